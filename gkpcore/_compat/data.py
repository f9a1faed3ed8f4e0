"""What `gkpcore.book.data` had in release 0.1."""

from typing import Any

from gkpcore.book.studies.data import points
from gkpcore.experiment import Point
from gkpcore.lattice import Lattice


def point(**settings: Any) -> Point:
    """Return the one point that these settings name."""
    if len(found := points(**settings)) != 1:
        raise ValueError("This chapter follows one point. Give one value for each parameter.")
    return found[0]


def lattices(*, lattice: Any, r: Any) -> dict[str, Lattice]:
    """Return a lattice at each ratio, by a name for a title."""
    found = {}
    for each in points(lattice=lattice, r=r, sigma=0.5, d=2):
        kind = each.lattice if isinstance(each.lattice, str) else "custom"
        found[f"r={each.r:g}" if kind == "rectangular" else f"r={each.r:g}, {kind}"] = each.noise.lattice
    return found
