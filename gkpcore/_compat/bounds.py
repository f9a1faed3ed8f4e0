"""What `gkpcore.analysis.bounds` had in release 0.1."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gkpcore._types import Floats
from gkpcore.analysis.bounds import hashing_bound
from gkpcore.lattice import Lattice
from gkpcore.noise import DisplacementNoise


class LatticeMap(NamedTuple):
    """Figures of merit of `Lattice.oblique`, as arrays ``[angle, ratio]``."""

    ratios: Floats
    angles: Floats
    hashing: Floats
    bare_rate: Floats

    def rows(self) -> list[tuple[object, ...]]:
        """Return a header and a row for each lattice."""
        columns = *np.meshgrid(self.ratios, self.angles), self.hashing, self.bare_rate
        return [
            ("r", "angle", "hashing_bound", "bare_rate"),
            *zip(*(x.ravel() for x in columns), strict=True),
        ]


def map_lattices(ratios: Sequence[float], angles: Sequence[float], sigma: float) -> LatticeMap:
    """Return each lattice's hashing bound, and its error rate at `sigma` without a surface code."""
    lattices = [[Lattice.oblique(r, angle) for r in ratios] for angle in angles]
    return LatticeMap(
        np.array(ratios, dtype=float),
        np.array(angles, dtype=float),
        np.array([[hashing_bound(lattice) for lattice in row] for row in lattices]),
        np.array([[1 - DisplacementNoise(x, sigma).gkp_probabilities()[0] for x in row] for row in lattices]),
    )
