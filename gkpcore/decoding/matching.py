"""Minimum-weight matching of the x and z bits separately, through PyMatching."""

from functools import lru_cache
from typing import Any

import numpy as np
from pymatching import Matching
from scipy.sparse import csc_matrix

from gkpcore._types import Bits, Floats
from gkpcore.surface import Code


@lru_cache(maxsize=8)
def _check_matrices(code: Code) -> tuple[Any, Any]:
    z_checks, x_checks = np.split(code.stabilizers, [len(code.checks[0])])
    return csc_matrix(z_checks[:, code.n :]), csc_matrix(x_checks[:, : code.n])


def match_bit(checks: Any, odds: Floats, defects: Bits) -> Bits:
    """Return the likeliest flips of one bit, given the log odds against a flip on each qubit.

    Two qubits on the rotated code's boundary can share their only check, and PyMatching keeps the one
    of lower weight. That is wrong for negative weights, so the likely flips are applied beforehand.
    """
    likely = (odds < 0).astype(np.uint8)
    if not defects.shape[1]:  # The repetition code has no checks on this bit.
        return np.tile(likely, (len(defects), 1))
    left = defects ^ (checks @ likely % 2).astype(np.uint8)
    return Matching(checks, weights=np.abs(odds)).decode_batch(left) ^ likely


def _match(code: Code, syndromes: Bits, priors: Floats) -> Bits:
    """Return corrections (shots, 2n) for syndromes (shots, n - 1) that share the priors (n, 4)."""
    i, x, y, z = np.maximum(priors.T, 1e-300)
    odds = np.log(i + z) - np.log(x + y), np.log(i + x) - np.log(y + z)
    defects = np.split(syndromes, [len(code.checks[0])], axis=1)
    halves = zip(_check_matrices(code), odds, defects, strict=True)
    return np.hstack([match_bit(*half) for half in halves])


def corrections(code: Code, syndromes: Bits, priors: Floats) -> Bits:
    """Return corrections (shots, 2n) for syndromes (shots, n - 1) and priors (shots, n, 4)."""
    if len(priors) and (priors == priors[0]).all():  # One graph serves all.
        return _match(code, syndromes, priors[0])
    result = np.empty((len(syndromes), 2 * code.n), dtype=np.uint8)
    for shot, table in enumerate(priors):
        result[shot] = _match(code, syndromes[shot : shot + 1], table)[0]
    return result
