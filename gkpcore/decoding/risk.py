"""The chance that a correction fails, given the syndrome: one minus the posterior of its coset.

Small codes and independent bits have exact cosets. Otherwise a truncated contraction gives the small cosets
with an error that is a share of the largest, so a small risk may be noise. Two orientations err differently,
and a risk counts as resolved only where they agree on it, well above the noise.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from gkpcore._types import Floats, Ints
from gkpcore.decoding import auto, exact, matchgate
from gkpcore.decoding.kernel.orders import contract
from gkpcore.surface import Code, SurfaceCode

Risks = tuple[Floats, NDArray[np.bool_]]  # Each shot's risk or a bound on it, and whether it is resolved.

# These were tuned against `exact`, on ordinary shots and planted errors. ``benchmarks/risk.py`` tests them.
_LADDER = (32, 64, 128)
_NOISE = 3e-5  # Below this share of the best coset, float32 resolves nothing.
_SAME_BEST = 0.1  # The most by which two contractions may differ in ln of the best coset,
_SAME_RISK = 1.5  # and the factor by which their risks may.
_MARGIN = 10  # A bound is so many times the larger of their risks.


def _others(shares: Floats, chosen: Ints) -> Floats:
    """Sum the shares of the three cosets that were not chosen. Unlike 1 - p, this keeps a tiny sum."""
    return (shares * (np.arange(4) != chosen[:, None])).sum(axis=-1)


def from_exact_cosets(logs: Floats, chosen: Ints) -> Floats:
    """Return the risks of the `chosen` cosets, given ln of all four."""
    return _others(softmax(logs, axis=1), chosen)


def _contracted(code: Code, weights: Floats, chosen: Ints) -> Risks:
    risk, resolved = np.ones(len(weights)), np.zeros(len(weights), dtype=bool)
    folded, _, _ = auto.regime(code, weights)
    # Rounding can spoil both orientations alike. The decoder has a safety net against that, so they must also
    # find what it does.
    known_best = auto.contracted(code, weights, None).logs.max(axis=1)
    for fold in set(folded.tolist()):
        shots = np.flatnonzero(folded == fold)
        for chi in _LADDER:
            both = [
                contract(code, weights[shots], chi, folded=fold, mirrored=np.full(len(shots), orientation))
                for orientation in (0, 1)
            ]
            sizes = np.abs([each.values for each in both]) + 1e-300  # A negative coset shows the noise.
            risks = _others(sizes / sizes.sum(axis=-1, keepdims=True), chosen[shots])
            best = np.array([each.logs.max(axis=1) for each in both])
            sound = best.min(axis=0) > np.maximum(best.max(axis=0), known_best[shots]) - _SAME_BEST
            low, high = risks.min(axis=0), risks.max(axis=0)
            agreed = sound & (low > _NOISE) & (high < _SAME_RISK * low)

            bound = np.where(sound, np.minimum(_MARGIN * np.maximum(high, _NOISE), 1), 1)
            risk[shots], resolved[shots] = np.where(agreed, np.sqrt(low * high), bound), agreed
            shots = shots[~agreed & ~(sound & (high < _NOISE))]
    return risk, resolved


def risks(code: Code, weights: Floats, chosen: Ints) -> Risks:
    """Return the risks of the `chosen` cosets, for weights (shots, n, 2, 2)."""
    risk, resolved = np.ones(len(weights)), np.zeros(len(weights), dtype=bool)
    if min(code.shape) <= (9 if isinstance(code, SurfaceCode) else 13):  # It then takes a few milliseconds.
        return from_exact_cosets(exact.decode(code, weights, None).logs, chosen), ~resolved
    for shot in np.flatnonzero(matchgate.independent(weights).all(axis=1)):
        logs, unsure = matchgate.log_cosets(code, weights[shot])
        if not unsure and logs.max() > -math.inf:
            (risk[shot],), resolved[shot] = from_exact_cosets(logs[None], chosen[[shot]]), True
    if (left := ~resolved).any():
        risk[left], resolved[left] = _contracted(code, weights[left], chosen[left])
    return risk, resolved
