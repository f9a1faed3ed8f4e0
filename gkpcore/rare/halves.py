"""GKP errors that half complete an operator, drawn exactly as often as they cause a failure.

Let λ(ν) be the log odds that the decoder gives the rival νL against the shot ν. It is a sum over the
modes of the operator L. The shots are drawn from ::

    p(ν) min(1, exp λ(ν)) / M(L),

where the normalization M(L) is about twice the chance of mistaking one for the other. The odds are
rounded to whole steps, so that the distribution of their sum can be built up mode by mode.
"""

import numpy as np
from numpy.random import Generator
from scipy.special import logsumexp, softmax

from gkpcore._types import Floats, Ints

PRODUCTS = np.arange(4)[:, None] ^ np.arange(4)  # Multiplying Paulis is the XOR of their labels.
# The largest odds have between these numbers of steps, and the smallest at least four if that allows.
_FEWEST_STEPS, _MOST_STEPS = 128, 2048


class Halves:
    """The distribution above, for errors of probabilities exp(`logs`) that the decoder takes as `believed`.

    Attributes
    ----------
    odds : ndarray of shape (4, 4)
        The rounded λ of one mode, by the operator's Pauli and the shot's.
    log_overlaps : ndarray of shape (4,)
        For each Pauli, ln of the mean of exp(λ/2). Their sum over an operator is at least ln M.
    """

    def __init__(self, logs: Floats, believed: Floats) -> None:
        odds = believed[PRODUCTS] - believed
        largest, smallest = max(np.abs(odds).max(), 1e-3), np.abs(odds[1:, 0]).min()
        self._step = float(np.clip(smallest / 4, largest / _MOST_STEPS, largest / _FEWEST_STEPS))
        self._steps = np.round(odds / self._step).astype(np.intp)
        self._reach = np.abs(self._steps).max(axis=1)
        self.odds = self._steps * self._step
        # Tilting each mode by exp(λ/2) centres the sum on 0, so that nothing of interest underflows.
        self.log_overlaps = logsumexp(logs + self.odds / 2, axis=1)
        self._tilted = softmax(logs + self.odds / 2, axis=1)

    def _sums(self, paulis: Ints) -> list[Floats]:
        """Return the tilted distribution of the steps' sum over the first 0, 1, ... modes, centred on 0."""
        sums = [np.ones(1)]
        for pauli in paulis:
            before, reach = sums[-1], self._reach[pauli]
            after = np.zeros(len(before) + 2 * reach)
            for first, chance in zip(reach + self._steps[pauli], self._tilted[pauli], strict=True):
                after[first : first + len(before)] += chance * before
            sums.append(after)
        return sums

    def _untilted(self, total: Floats) -> Floats:
        """Return the weight of each value of the whole sum: min(1, exp λ) is exp(λ/2) exp(-|λ|/2)."""
        return total * np.exp(-self._step * np.abs(np.arange(len(total)) - len(total) // 2) / 2)

    def log_mass(self, paulis: Ints) -> float:
        """Return ln M for an operator with these Paulis, in any order."""
        share = self._untilted(self._sums(paulis)[-1]).sum()
        return float(self.log_overlaps[paulis].sum() + np.log(max(share, 1e-300)))

    def draw(self, rng: Generator, paulis: Ints, count: int) -> Ints:
        """Return the errors on these Paulis' modes, shape (count, modes): first their sum, then backwards."""
        sums = self._sums(paulis)
        weights = self._untilted(sums[-1])
        index = rng.choice(len(weights), count, p=weights / weights.sum())
        errors = np.empty((count, len(paulis)), dtype=np.intp)
        for mode in reversed(range(len(paulis))):
            pauli, before = paulis[mode], sums[mode]
            earlier = index[:, None] - self._reach[pauli] - self._steps[pauli]
            possible = (earlier >= 0) & (earlier < len(before))
            errors[:, mode] = choose(rng, possible * before.take(earlier, mode="clip") * self._tilted[pauli])
            index = earlier[np.arange(count), errors[:, mode]]
        return errors


def choose(rng: Generator, weights: Floats) -> Ints:
    """Return an index along the last axis, drawn in proportion to the `weights`."""
    edges = np.cumsum(weights, axis=-1)
    return (rng.random((*edges.shape[:-1], 1)) * edges[..., -1:] >= edges[..., :-1]).sum(axis=-1)
