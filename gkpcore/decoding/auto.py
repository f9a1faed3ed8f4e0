"""The default decoder: contract cheaply, and raise χ only while the decision is in doubt.

The constants here decide only what a shot costs and how close it comes to maximum likelihood.
``benchmarks/decoders.py`` measures both, on other shots than those that they were tuned on.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gkpcore._types import Floats
from gkpcore.decoding import exact, light_errors, matchgate
from gkpcore.decoding.kernel.orders import Contracted, contract
from gkpcore.decoding.network import Cosets
from gkpcore.surface import Code, SurfaceCode

Flags = NDArray[np.bool_]

EXACT_UP_TO = 7  # The state vector is the faster up to here.
FIRST_CHI = 32  # Each of a bond's four sectors then fills one vector of the kernel. Less saves little.


class Rung(NamedTuple):
    """One more contraction of the shots still in doubt."""

    chi: int
    weaker: bool  # Whether in the orientation that has so far kept less weight, or else in the other.
    tolerance: float  # A shot stops here if its `_doubt` is below this.


# Tuned at d=21, on 400 shots of seed 2 at each of six points near the threshold, for the least time
# at a given rate of extra failures. The optimum is flat: a tolerance can move by a third. When
# folded, one orientation is often far the better, so that it pays to raise that one first.
UNFOLDED = (
    Rung(32, True, 0.3),
    Rung(64, False, 0.2),
    Rung(64, True, 0.3),
    Rung(128, False, 0.5),
    Rung(128, True, 1),
)
FOLDED = (
    Rung(32, True, 0.2),
    Rung(64, False, 0.2),
    Rung(96, False, 0.3),
    Rung(96, True, 0.7),
    Rung(128, False, 1),
)
_UNSURE = 0.3  # The doubt at which a shot is reported, whatever rung it stopped on.
_SMALL_CODE, _SMALL_CODE_FACTOR = 250, 1 / 3  # Up to this many qubits, tighter tolerances cost little.

# Where the rarest errors have smaller odds than this, it is rounding that keeps a shot in doubt.
_RARE = 1e-4
# Below these rates of Y and of other errors, a shot is cold: even a dense syndrome can drown in rounding.
# The Y errors on one diagonal see nothing of the rest, so a long run is a chain as in `light_errors`. One
# orientation then never suffices, nor two whose best cosets are further apart than this in ln P.
_COLD_Y, _COLD_OTHER, _APART = 0.2, 3e-3, 2.0


def _error_rates(weights: Floats) -> tuple[Floats, Floats]:
    """Return each shot's mean chance of a Y error, and of an X or Z error.

    Taking the smaller of each pair makes them independent of the reference Pauli.
    """
    i, z, x, y = weights[..., 0, 0], weights[..., 0, 1], weights[..., 1, 0], weights[..., 1, 1]
    total = i + x + y + z
    y_rate = (np.minimum(i, y) + np.minimum(x, z)) / total
    other_rate = np.minimum(i + y, x + z) / total
    return y_rate.mean(axis=1), other_rate.mean(axis=1)


def _prefers_folded(y_rate: Floats, other_rate: Floats) -> Flags:
    """Fold where Y errors dominate: they tie slot j to slot -j, which the fold makes neighbours.

    A folded contraction costs twice as much. The two lines mark where it gains more than that. The
    first passes between r=2.5 and r=3 at the threshold. The second serves far below it, where Y is
    itself uncommon, and only its ratio to the other errors counts.
    """
    return y_rate > np.minimum(0.29 + 3.3 * other_rate, 150 * other_rate)


def regime(code: Code, weights: Floats) -> tuple[Flags, Flags, Flags]:
    """Return which shots are folded, which are cold, and in which the X and Z errors are `_RARE`."""
    y_rate, other_rate = _error_rates(weights)
    folded = _prefers_folded(y_rate, other_rate) & isinstance(code, SurfaceCode)
    return folded, (y_rate < _COLD_Y) & (other_rate < _COLD_OTHER), other_rate < _RARE


def _settled(found: Contracted) -> Flags:
    """Whether one orientation has truncated so little, for the best coset's lead, as to suffice.

    The error of a coset grows about in proportion to `lost`, and a lead of L nats forgives about
    e^L times more. Below e^-8 of the best, a coset shows float32's noise, and no further lead.
    """
    order = np.argsort(np.abs(found.values), axis=1)  # A negative coset shows the error's size.
    runner_up, winner = np.take_along_axis(found.values, order[:, 2:], axis=1).T
    ratio = np.maximum(np.abs(runner_up) / np.maximum(winner, 1e-300), math.exp(-8))
    return (winner > 0) & (found.lost < 3e-6 * ratio**-0.9)


def _posterior(logs: Floats) -> Floats:
    shares = np.exp(logs - logs.max(axis=1, keepdims=True))
    return shares / shares.sum(axis=1, keepdims=True)


def _doubt(first: Floats, second: Floats) -> Floats:
    """Return how far two contractions of each shot disagree, discounted by the lead. From 0 to 2.

    The gap adds the share of weight that either has lost to the distance between their posteriors.
    A lead outweighs it once it is well above 2 gaps, plus 0.2 nats for what both may have missed.
    """
    with np.errstate(invalid="ignore"):
        larger = np.maximum(first, second)
        lost = np.nansum(_posterior(larger) * -np.expm1(-np.abs(first - second)), axis=1)
        gap = lost + np.abs(_posterior(first) - _posterior(second)).sum(axis=1) / 2
        runner_up, winner = np.sort(larger, axis=1)[:, 2:].T
        doubt = gap * np.exp((runner_up - winner) / (0.2 + 2 * gap))
    return np.where(np.isnan(doubt), 2.0, doubt)  # One of them has no positive coset.


def _climb(code: Code, weights: Floats, chi: int | None, folded: bool, once: Flags, cold: Flags) -> Cosets:
    """Contract every shot, then those in doubt again, rung by rung. Those marked `once` never are."""
    shots, doubt = np.arange(len(weights)), np.zeros(len(weights))
    first = contract(code, weights, chi or FIRST_CHI, folded=folded, mirrored=np.zeros_like(shots))
    logs = first.logs
    latest = np.stack([logs, np.full_like(logs, -math.inf)], axis=1)  # [shot, orientation, coset]
    if chi is None:
        shots = shots[~(_settled(first) & ~cold | once)]

    for rung in [Rung(chi, True, 1)] if chi else FOLDED if folded else UNFOLDED:
        if not len(shots):
            break
        orientation = latest[shots].max(axis=2).argmax(axis=1) ^ rung.weaker
        new = contract(code, weights[shots], rung.chi, folded=folded, mirrored=orientation).logs
        doubt[shots] = _doubt(new, logs[shots])
        best, best_before = new.max(axis=1), logs[shots].max(axis=1)
        doubt[shots[cold[shots] & ((best > best_before + _APART) | (best < best_before - _APART))]] = 2
        worked = best > -math.inf  # One that has failed outright replaces nothing.
        latest[shots[worked], orientation[worked]] = new[worked]
        # A truncation loses weight far more often than it invents any, so keep the larger value of
        # each coset. But a smaller χ can overshoot, so leave out an orientation that this one has passed.
        other = latest[shots, 1 - orientation]
        passed = (best > other.max(axis=1)) & (not rung.weaker)
        logs[shots] = np.where(passed[:, None], new, latest[shots].max(axis=1))
        shots = shots[doubt[shots] >= rung.tolerance * (_SMALL_CODE_FACTOR if code.n <= _SMALL_CODE else 1)]
    return Cosets(logs, doubt >= _UNSURE)


def contracted(code: Code, weights: Floats, chi: int | None) -> Cosets:
    """Return the cosets for weights (shots, n, 2, 2) from the tensor network, whatever the priors."""
    folded, cold, rare = regime(code, weights)
    syndromes = light_errors.defects(code, weights)
    light = light_errors.could_be_light(code, syndromes)  # More χ would not save these from rounding.
    found = Cosets.empty(len(weights))
    for fold in set(folded.tolist()):
        shots = folded == fold
        found.logs[shots], found.unsure[shots] = _climb(
            code, weights[shots], chi, fold, light[shots], cold[shots]
        )
    return light_errors.checked(code, weights, found, syndromes, also=found.unsure & rare, cold=cold)


def decode(code: Code, weights: Floats, chi: int | None) -> Cosets:
    """Return the cosets for weights (shots, n, 2, 2), of which each qubit's largest is 1."""
    if chi is not None:
        return contracted(code, weights, chi)
    if code.d <= EXACT_UP_TO:
        return exact.decode(code, weights, None)
    found = Cosets.empty(len(weights))
    independent = matchgate.independent(weights[:, 0])  # The first qubit rules most shots out.
    independent[independent] = matchgate.independent(weights[independent]).all(axis=1)
    for shots, method in (independent, matchgate.decode), (~independent, contracted):
        if shots.any():
            found.logs[shots], found.unsure[shots] = method(code, weights[shots], None)
    return found
