"""Exact cosets of a patch, summed row by row along its longer side. Only the shorter one limits the size."""

import math

import numpy as np

from gkpcore._types import Floats
from gkpcore.decoding.kernel.dense import apply_line, apply_row
from gkpcore.decoding.kernel.scratch import scratch
from gkpcore.decoding.network import coset_weights, grid
from gkpcore.rotated import RotatedCode
from gkpcore.surface import Code

_RESCALE_EVERY = 8  # Rows. A long strip would leave the range of a float.


class _Strip:
    """The steps of the sum for one code, in numbers or in their logarithms."""

    def __init__(self, code: Code, tensors: Floats, logs: bool) -> None:
        self.rotated, self.logs = isinstance(code, RotatedCode), logs
        self.zero, self.one = (-math.inf, 0.0) if logs else (0.0, 1.0)
        if self.rotated:  # [coset, row, column, north ^ west, north ^ east], read off where north is 0.
            rows = tensors[..., 0, [[0, 0], [1, 1]], [[0, 1], [0, 1]], [[0, 1], [1, 0]]]
        else:  # [coset, row, column, west ^ east, north ^ south]
            rows = tensors[..., 0, 0].swapaxes(-1, -2)
        self.rows = np.ascontiguousarray(np.log(rows) if logs else rows)

        # At either end the outer legs are 0, and the planar code's stabilizers in odd columns are free.
        columns = self.rows.shape[2]
        self.ends = np.zeros(1, dtype=np.intp)
        for column in () if self.rotated else range(1, columns, 2):
            self.ends = np.concatenate([self.ends, self.ends + 2**column])
        self.start = np.full(2**columns, self.zero)
        self.start[self.ends] = self.one

    def advance(self, state: Floats, coset: int, numbers: range) -> tuple[Floats, float]:
        """Return the state after these rows, and ln of the scale that was taken out of it."""
        state, scale = state.copy(), 0.0
        for number in numbers:
            if self.rotated:  # A line enters and leaves with the value 0.
                work = scratch(2 * len(state), np.float64)
                work[: len(state)], work[len(state) :] = state, self.zero
                apply_line(work, self.rows[coset, number], self.logs)
                state[:] = work[::2]
            else:
                apply_row(state, self.rows[coset, number], number % 2, self.logs)
            if not self.logs and number % _RESCALE_EVERY == _RESCALE_EVERY - 1:
                largest = max(state.max(), 1e-300)
                state /= largest
                scale += math.log(largest)
        return state, scale

    def log_value(self, state: Floats) -> float:
        """Return ln of the network's value, given the state after its last row."""
        return np.logaddexp.reduce(state[self.ends]) if self.logs else np.log(state[self.ends].sum())


def _summed(strip: _Strip, pairs: tuple[tuple[int, int], ...]) -> Floats:
    """Return ln of the four cosets. The two of each pair differ only in the last two rows."""
    count, result = strip.rows.shape[1], np.empty(4)
    for pair in pairs:
        shared, shared_scale = strip.advance(strip.start, pair[0], range(count - 2))
        for coset in pair:
            state, scale = strip.advance(shared, coset, range(count - 2, count))
            result[coset] = shared_scale + scale + strip.log_value(state)
    return result


def log_cosets(code: Code, weights: Floats, *, best_only: bool = False) -> Floats:
    """Return what `exact.log_cosets` does."""
    tensors = np.array([grid(code, coset) for coset in coset_weights(code, weights)])
    rows, columns = code.shape
    if columns > rows:
        tensors = tensors.transpose(0, 2, 1, 4, 3, 6, 5)
    x_in_last_row = isinstance(code, RotatedCode) != (columns > rows)
    pairs = ((0, 1), (3, 2)) if x_in_last_row else ((0, 3), (1, 2))

    with np.errstate(divide="ignore"):
        result = _summed(_Strip(code, tensors, logs=False), pairs)
        # Underflow has lost nothing that matters if the result is far above it. Nor has it if the weights
        # are so alike that no entry of a state can fall that far behind, until the next rescaling.
        far_above = (result.max() if best_only else result.min()) > math.log(1e-160)
        alike = np.log(weights.min()) * 3 * min(code.shape) > -600 and result.min() > -math.inf
        return result if far_above or alike else _summed(_Strip(code, tensors, logs=True), pairs)
