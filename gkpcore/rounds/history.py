"""What happens in the rounds of a shot, and what a decoder learns of it.

In each round every mode is shifted and GKP-corrected. Every check is then read through a square GKP qubit of
its own, which misreads if its shift rounds to an odd multiple of √π. The last round is read perfectly.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gkpcore._types import Bits, Floats, Ints
from gkpcore.lattice import Lattice
from gkpcore.noise import DisplacementNoise
from gkpcore.surface import Code


class Priors(NamedTuple):
    """The chances of I, X, Y, Z on the `qubits` (shots, rounds, n, 4), and of a misread at the `checks`.

    Those have the shape (shots, rounds - 1, n - 1). Both have 1 in place of `shots` if all shots share them.
    """

    qubits: Floats
    checks: Floats

    def of_shots(self, shots: Ints | slice) -> "Priors":
        """Return those of some shots."""
        return Priors(*(part if len(part) == 1 else part[shots] for part in self))


class History(NamedTuple):
    """The qubits' new `errors` in each round (shots, rounds, 2n), and the `misreads` of the checks."""

    errors: Bits
    misreads: Bits
    priors: Priors

    def readings(self, code: Code) -> Bits:
        """Return the syndrome that is read in each round, shape (shots, rounds, n - 1)."""
        syndromes = code.syndrome(np.bitwise_xor.accumulate(self.errors, axis=1))
        syndromes[:, :-1] ^= self.misreads
        return syndromes

    def logical_class(self, code: Code) -> Ints:
        """Return the coset of all of each shot's errors together, which the decoder is to find."""
        return code.logical_class(np.bitwise_xor.reduce(self.errors, axis=1))


@lru_cache(maxsize=64)
def _check_noise(check_sigma: float) -> DisplacementNoise:
    return DisplacementNoise(Lattice.square(), check_sigma, mapping="standard")


def misread_rate(check_sigma: float) -> float:
    """Return the chance of a misread, averaged over its remainder."""
    return float(_check_noise(check_sigma).gkp_probabilities()[1:3].sum())


def read_checks(check_sigma: float, normals: Floats, side_info: bool) -> tuple[Bits, Floats]:
    """Return the misreads and their priors, given a standard normal number for each reading."""
    noise = _check_noise(check_sigma)
    # Only q is read. On a square lattice the other quadrature has no effect on it.
    labels, remainders = noise.recover(
        noise.shifts_from(np.stack([normals, np.zeros_like(normals)], axis=-1))
    )
    if side_info:
        priors = noise.gkp_probabilities(remainders)[..., 1:3].sum(axis=-1)
    else:
        priors = np.full((1, *normals.shape[1:]), misread_rate(check_sigma))
    return (labels == 1).astype(np.uint8), priors
