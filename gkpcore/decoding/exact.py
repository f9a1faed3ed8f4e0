"""Exact coset probabilities, from a state vector over the legs that cross one line of the network.

A square planar code is summed from two corners, which keeps the vector short for most of the way. Any
other patch is one of the `strips`.
"""

import math

import numpy as np

from gkpcore._types import Floats
from gkpcore.decoding import strips
from gkpcore.decoding.kernel.dense import apply_line
from gkpcore.decoding.kernel.scratch import scratch
from gkpcore.decoding.lines import crossings, vertex_table
from gkpcore.decoding.network import Cosets
from gkpcore.surface import BITS_OF_PAULI, Code, SurfaceCode


def _planar(code: SurfaceCode, weights: Floats, logs: bool) -> Floats:
    """Return the four cosets; with `logs`, sum them as logarithms and return those."""
    (d, _), lines = code.shape, vertex_table(weights)[crossings(code, 0)]
    lines = np.log(lines) if logs else lines
    zero, one = (-math.inf, 0.0) if logs else (0.0, 1.0)
    size = 2 ** (2 * d - 1)
    memory = scratch(4 * size, np.float64)
    upper, lower, work = memory[:size], memory[size : 2 * size], memory[2 * size :]
    for state, half in zip((upper, lower), lines, strict=True):
        state[:2] = one, zero
        for k in range(d - 1):
            # The line starts as a copy of the new first leg.
            grown = state[: 8 << 2 * k].reshape(4, -1)
            grown[1:3], grown[3] = zero, grown[0]
            apply_line(grown.ravel(), half[k + 1, d - k : d + k + 1], logs)
    # Reversing the vector flips every leg, which gives the SE corner its other value.
    lower[:] = (np.logaddexp if logs else np.add)(lower, lower[::-1], out=work[:size])
    result = np.empty((2, 2))
    for x in range(2):
        work.reshape(2, -1)[x], work.reshape(2, -1)[1 - x] = upper, zero
        apply_line(work, lines[0, d, 1:], logs)
        ends = work.reshape(-1, 2).T
        result[x] = [np.logaddexp.reduce(end + lower) for end in ends] if logs else ends @ lower
    return result[*BITS_OF_PAULI.T]


def log_cosets(code: Code, weights: Floats, *, best_only: bool = False) -> Floats:
    """Return ln of the I, X, Y, Z cosets for one shot's weights (n, 2, 2), none of them above 1.

    With `best_only`, cosets far below the best may underflow, which saves summing logarithms.
    """
    rows, columns = code.shape
    if not isinstance(code, SurfaceCode) or rows != columns:
        return strips.log_cosets(code, weights, best_only=best_only)
    with np.errstate(divide="ignore"):
        result = np.log(_planar(code, weights, logs=False))
        # Underflow loses under 1e-308 times the number of terms, at most 2^440, from any sum.
        if (result.max() if best_only else result.min()) < math.log(1e-160):
            result = _planar(code, weights, logs=True)
    return result


def decode(code: Code, weights: Floats, chi: None) -> Cosets:
    """Return the cosets for weights (shots, n, 2, 2)."""
    return Cosets.sure(log_cosets(code, shot) for shot in weights)
