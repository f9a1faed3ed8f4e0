"""The safety net of ``auto`` and ``bsv`` for sparse syndromes, which gives them the code's distance.

A chain of w errors leaves only two defects. Half way through the network, the boundary state
prefers to leave their strings open, and holds the chain at p^w of its largest amplitude: below
rounding, though the rest of the syndrome needs it. What then comes out is noise, and looks like
any other answer. In a dense syndrome, every defect has another close by to end its string.

So a sparse syndrome is also matched, which gives an error of known probability. Unless the
contraction bears that out, `contract_with_care` repeats it in a way that rounding cannot drown.
"""

import math
from importlib.util import find_spec

import numpy as np
from numpy.typing import NDArray

from gkpcore._types import Bits, Floats
from gkpcore.decoding import exact
from gkpcore.decoding.kernel.graded import log_values
from gkpcore.decoding.network import Cosets, coset_weights, grid, shifted
from gkpcore.surface import BITS_OF_PAULI, Code, SurfaceCode

# Up to this share of defects, matching rarely fails, so that a disagreement is worth a second look.
# Where a biased syndrome can drown as well, it is worth the cost of matching's failures up to the second.
_SPARSE, _SPARSE_IF_COLD = 0.15, 0.22
# A light error's coset exceeds the error itself by its few variants. More than e^5 may be noise.
_MOST_VARIANTS = 5.0
_SAME = 0.1  # In ln P. Two contractions that have both lost the answer all but never come this close.
_LADDER = (16, 32, 64)
# The weight on a leg that leaves matching's error. At d=21, for r up to 4, all from 0.3 to 0.03 found
# the chain; at 1e-3 the truncation began to invent weight.
_GUIDE = 0.1
_RANGE = 600.0  # The most that -ln P may be, with room to spare in a float64.


def _likeliest(weights: Floats) -> tuple[Bits, Bits]:
    """Return the x and z bits of each qubit's likeliest Pauli."""
    index = weights.reshape(*weights.shape[:-2], 4).argmax(axis=-1).astype(np.uint8)
    return index >> 1, index & 1


def defects(code: Code, weights: Floats) -> Bits:
    """Return the syndromes (shots, n - 1) that are left once each qubit has its likeliest Pauli."""
    return code.syndrome(np.concatenate(_likeliest(weights), axis=-1))


def could_be_light(code: Code, syndromes: Bits) -> NDArray[np.bool_]:
    """Return whether fewer than d / 2 errors, with four defects each, could have caused each syndrome."""
    return syndromes.sum(axis=-1) < 2 * max(code.shape)


def matched_errors(code: Code, weights: Floats, syndromes: Bits) -> Bits:
    """Return for each shot a Pauli without a syndrome whose weights are large, by matching its `defects`."""
    if not find_spec("pymatching"):  # Some platforms have no wheel. The reference is a poor guess, but safe.
        return np.zeros((len(weights), 2 * code.n), dtype=np.uint8)
    from gkpcore.decoding import matching

    x, z = _likeliest(weights)
    priors = shifted(weights, x, z)[..., *BITS_OF_PAULI.T]
    return matching.corrections(code, syndromes, priors) ^ np.concatenate([x, z], axis=-1)


def _log_weight(code: Code, weights: Floats, paulis: Bits) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(shifted(weights, paulis[..., : code.n], paulis[..., code.n :])[..., 0, 0]).sum(axis=-1)


def _correlated(code: Code, weights: Floats, guess: Bits) -> Bits:
    """Return the likeliest of one shot's `guess`, and of matching either bit again given the other."""
    x, z = guess[: code.n, None, None], guess[code.n :, None, None]
    given = np.array([weights * (np.arange(2)[:, None] == x), weights * (np.arange(2) == z)])
    guesses = np.array([guess, *matched_errors(code, given, defects(code, given))])
    return guesses[_log_weight(code, weights, guesses).argmax()]


def _both_directions(networks: Floats, chi: int, guide: float = 1.0) -> Floats:
    """Contract ``networks[k]`` by columns and by rows, shape (2, k).

    Each layer multiplies its outgoing legs that are 1 by `guide`, and the next divides that out.
    The value stays the same, but the truncation keeps what lies near the reference error.
    """
    leg = np.array([1.0, guide])
    directions = networks.transpose(0, 2, 1, 3, 4, 5, 6), networks.transpose(0, 1, 2, 4, 3, 6, 5)
    return np.array([log_values(layers * leg[:, None] / leg[:, None, None], chi) for layers in directions])


def _confirmed(found: Floats, floor: float) -> bool:
    """Whether two contractions (rows) give the best coset the same value, and that is at least `floor`."""
    best = found.max()
    return best > floor - _SAME and (found[:, found.max(axis=0).argmax()] > best - _SAME).sum() >= 2


def _exact_is_cheap(code: Code) -> bool:
    """Whether the state vector costs about what the last rung does."""
    return min(code.shape) <= (11 if isinstance(code, SurfaceCode) else 17)


def _climb(code: Code, weights: Floats, guess: Bits) -> tuple[Floats, bool]:
    floor = float(_log_weight(code, weights, guess))
    networks = np.array([grid(code, coset) for coset in coset_weights(code, weights)])
    around_guess = grid(code, shifted(weights, guess[: code.n], guess[code.n :]))[None]
    for chi in _LADDER:
        if chi == _LADDER[-1] and _exact_is_cheap(code):
            return exact.log_cosets(code, weights, best_only=True), False
        found = _both_directions(networks, chi)
        if not _confirmed(found, floor):
            guided = np.full((2, 4), -math.inf)
            guided[:, code.logical_class(guess)] = _both_directions(around_guess, chi, _GUIDE)[:, 0]
            found = np.concatenate([found, guided])
        # A truncation loses weight far more often than it invents any, so keep the largest value.
        if _confirmed(found, floor):
            return found.max(axis=0), False
    logs = found.max(axis=0)
    logs[code.logical_class(guess)] = max(logs[code.logical_class(guess)], floor)
    return logs, True


def contract_with_care(code: Code, weights: Floats, guess: Bits) -> tuple[Floats, bool]:
    """Return one shot's ln cosets, and whether they are in doubt. `guess` is its `matched_errors`."""
    guess = _correlated(code, weights, guess)
    rarest = -math.log(weights[weights > 0].min())
    allowed = _RANGE / (max(code.shape) // 2 + 1)  # For each error of the longest chain that matters.
    if rarest <= allowed or _log_weight(code, weights, guess) > -_RANGE:
        return _climb(code, weights, guess)
    if _exact_is_cheap(code):
        return exact.log_cosets(code, weights, best_only=True), False
    # Even float64 would underflow. Raise what lies below a knee to a power: ln P of such rare errors
    # is linear in that power, so two powers give the value at 1.
    knee = math.exp(-allowed / 2)
    power = min(allowed / (2 * rarest - allowed), 0.9)
    below_knee = np.minimum(weights / knee, 1)
    near, unsure = _climb(code, np.maximum(weights, knee * below_knee**power), guess)
    far, _ = _climb(code, np.maximum(weights, knee * below_knee ** (0.8 * power)), guess)
    best = near.argmax()
    if not -math.inf < near[best] < 0 or far[best] == -math.inf:
        return near, True
    slope = (near[best] - far[best]) / (0.2 * power)
    return near * (1 + slope * (1 - power) / near[best]), unsure  # The other cosets follow in proportion.


def checked(
    code: Code,
    weights: Floats,
    found: Cosets,
    syndromes: Bits,
    *,
    also: NDArray[np.bool_],
    cold: NDArray[np.bool_],
) -> Cosets:
    """Return `found`, with the shots mended that rounding may have spoilt.

    `syndromes` are the shots' `defects`. The shots marked `also` are contracted again in any case,
    and those marked `cold` are matched even if they are somewhat denser.
    """
    light = could_be_light(code, syndromes)
    sparse = syndromes.mean(axis=-1) < np.where(cold, _SPARSE_IF_COLD, _SPARSE)
    shots = np.flatnonzero(light | also | sparse)
    if not len(shots):
        return found
    guesses = matched_errors(code, weights[shots], syndromes[shots])
    floors = _log_weight(code, weights[shots], guesses)
    best = found.logs[shots].max(axis=1)
    borne_out = (found.logs[shots].argmax(axis=1) == code.logical_class(guesses)) & (best > floors - _SAME)
    borne_out &= ~light[shots] | (best < floors + _MOST_VARIANTS)
    again = ~borne_out | also[shots]

    logs, unsure = found.logs.copy(), found.unsure.copy()
    for shot, guess in zip(shots[again], guesses[again], strict=True):
        careful, unsure[shot] = contract_with_care(code, weights[shot], guess)
        same = careful.argmax() == logs[shot].argmax() and math.isclose(
            careful.max(), logs[shot].max(), abs_tol=_SAME
        )
        # In doubt, trust the careful contraction only on light errors: on others it truncates worse.
        if not same and (light[shot] or not unsure[shot] or logs[shot].max() == -math.inf):
            logs[shot] = careful
    return Cosets(logs, unsure)
