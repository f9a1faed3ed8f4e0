"""Exact cosets at any d, where each qubit's x and z bits are independent.

A coset's probability is then a product of two sums, one over strings of X errors and one over
strings of Z errors. Each is a circuit of matchgates, which free fermions simulate in O(d⁴) steps:
the first algorithm of Bravyi, Suchara and Vargo, arXiv:1405.4883. A mode says whether a string
crosses the front there::

        planar                                rotated

    |     |     |    WEIGH each mode      o   *   o   *    LINK each neighbouring pair by a
    q     q     q                          q   q   q       qubit, then close the stabilizers o
    +--q--+--q--+    LINK neighbours      *   o   *   o    that have all four of theirs
"""

import decimal
from decimal import Decimal
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from gkpcore._types import Floats, Ints
from gkpcore.decoding.kernel.pfaffian import LINK, WEIGH, log_amplitude, run
from gkpcore.decoding.network import Cosets
from gkpcore.rotated import RotatedCode
from gkpcore.surface import BITS_OF_PAULI, Code

_INDEPENDENT = 1e-6  # As loose as the check that priors sum to 1.
_CANCELLED = 1e-13  # A few hundred roundings of a float64.
_AGREE, _DOUBT = 1e-7, 1e-2  # Gaps in ln P: beyond which to take more digits, and to be unsure.
_DIGITS = (50, 200)
_DECIMALS_UP_TO = 41  # They cost a second at d=21, and grow as d⁴.
_FREE, _EMPTY = -2, -1  # Two rows after the qubits' weights: (1, 1) and (1, 0).


def independent(weights: Floats) -> NDArray[np.bool_]:
    """Return, for weights (..., 2, 2), whether P(I) P(Y) = P(X) P(Z)."""
    even, odd = weights[..., 0, 0] * weights[..., 1, 1], weights[..., 0, 1] * weights[..., 1, 0]
    return np.abs(even - odd) <= _INDEPENDENT * even + 1e-300


@lru_cache(maxsize=16)
def _circuits(code: Code, bit: int) -> tuple[Ints, Ints]:
    """Return the steps for the x (0) or z (1) strings, from one of their boundaries and from the other."""
    steps = []
    if isinstance(code, RotatedCode):
        modes = code.shape[bit] + 1
        qubits = np.arange(code.n).reshape(code.shape)
        for layer, line in enumerate([[], *(qubits if bit else qubits.T).tolist()]):
            steps += [(LINK, mode, qubit) for mode, qubit in enumerate(line)]
            steps += [(WEIGH, mode, _EMPTY) for mode in range((layer + 1 + bit) % 2, modes, 2)]
    else:
        modes = code.shape[1 - bit]
        sites = code.qubit_sites[:, ::-1] if bit else code.qubit_sites
        for (along, across), qubit in sorted(zip(sites.tolist(), range(code.n), strict=True)):
            steps.append((LINK if along % 2 else WEIGH, across // 2, qubit))
    # At a boundary, any even number of strings may end.
    boundary = [(LINK, mode, _FREE) for mode in range(modes - 1)]
    close = [(WEIGH, mode, _EMPTY) for mode in range(modes)]
    return np.array(boundary + steps + boundary + close), np.array(boundary + steps[::-1] + boundary + close)


def _in_decimals(steps: Ints, weights: Floats, modes: int, digits: int) -> float:
    """Return what `log_amplitude` does, with more digits and no underflow."""
    with decimal.localcontext(prec=digits, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX):
        factors = np.full((len(steps), 2), Decimal(1))
        table = np.array([[+Decimal(weight) for weight in pair] for pair in weights.tolist()])
        run(steps, table, np.full((modes + 2, modes), Decimal(0)), Decimal(10) ** (3 - digits), 0, factors)
        return float(factors.prod().ln())


def _gap(forward: float, backward: float) -> float:
    return 0.0 if forward == backward else abs(forward - backward)


def _log_sum(code: Code, bit: int, weights: Floats) -> tuple[float, bool]:
    """Return ln of the sum over the even class of strings, for weights (n, 2), and whether it is in doubt.

    The two directions round differently, and one rounds underflow up. So their gap shows what is lost.
    """
    circuits, table = _circuits(code, bit), np.concatenate([weights, [[1, 1], [1, 0]]])
    modes = int(circuits[0][:, 1].max()) + 1
    floor = 1e-300 if weights.all() else 0.0  # With zero priors, a zero may be exact.
    found = [
        log_amplitude(circuits[0], table, modes, _CANCELLED, 0.0),
        log_amplitude(circuits[1], table, modes, _CANCELLED, floor),
    ]
    for digits in _DIGITS if max(code.shape) <= _DECIMALS_UP_TO else ():
        if _gap(*found) > _AGREE:
            found = [_in_decimals(steps, table, modes, digits) for steps in circuits]
    return found[0] if found[0] > -np.inf else found[1], _gap(*found) > _DOUBT


def log_cosets(code: Code, weights: Floats) -> tuple[Floats, bool]:
    """Return ln of the I, X, Y, Z cosets for one shot's `independent` weights (n, 2, 2), and any doubt."""
    total = weights.sum(axis=(1, 2))
    sums, doubts = np.empty((2, 2)), np.empty((2, 2), dtype=bool)
    for bit, logical in enumerate(code.logicals[2].astype(bool).reshape(2, -1, 1)):
        marginals = weights.sum(axis=2 - bit) / total[:, None]
        sums[bit, 0], doubts[bit, 0] = _log_sum(code, bit, marginals)
        sums[bit, 1], doubts[bit, 1] = _log_sum(code, bit, np.where(logical, marginals[:, ::-1], marginals))
    x, z = BITS_OF_PAULI.T
    return sums[0, x] + sums[1, z] + np.log(total).sum(), bool(doubts.any())


def decode(code: Code, weights: Floats, chi: None) -> Cosets:
    """Return the cosets for weights (shots, n, 2, 2)."""
    correlated = ~independent(weights).all(axis=0)
    if correlated.any():
        raise ValueError(
            "The matchgate decoder needs each qubit's x and z bits to be independent, P(I) P(Y) = P(X) P(Z), "
            f"and those of qubit {correlated.argmax()} are correlated. A rectangular lattice gives such "
            "priors in the standard and xzzx mappings. For others, use auto."
        )
    found = Cosets.empty(len(weights))
    for shot in range(len(weights)):
        found.logs[shot], found.unsure[shot] = log_cosets(code, weights[shot])
    return found
