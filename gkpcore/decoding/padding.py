"""An oblong patch as part of a larger one, which the kernel of ``auto`` can lay out.

Each added qubit forbids one of its two bits, and leaves the other free. A logical operator then crosses the
added rows or columns at no cost, and every coset is only multiplied by a power of two.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gkpcore._types import Floats, Ints
from gkpcore.rotated import RotatedCode
from gkpcore.surface import Code


class Padding(NamedTuple):
    """A larger `code`, the `places` of the patch's qubits in it, and the weights (2, 2) of all the others."""

    code: Code
    places: Ints
    filler: Floats
    log_factor: float

    def weights(self, own: Floats) -> Floats:
        """Return the larger code's weights, given the patch's of shape (shots, n, 2, 2)."""
        result = np.tile(self.filler, (len(own), self.code.n, 1, 1))
        result[:, self.places] = own
        return result


@lru_cache(maxsize=32)
def padding(code: Code) -> Padding | None:
    """Return the smallest code around this one that the kernel takes, or None if it takes this one.

    That is a square planar code, or a rotated one whose sides are both odd or both even.
    """
    rows, columns = code.shape
    rotated = isinstance(code, RotatedCode)
    missing = abs(rows - columns) % 2 if rotated else abs(rows - columns)
    if not missing:
        return None
    widened = columns < rows
    larger = type(code)(rows, columns + missing) if widened else type(code)(rows + missing, columns)
    index = {tuple(site): k for k, site in enumerate(larger.qubit_sites.tolist())}
    places = np.array([index[tuple(site)] for site in code.qubit_sites.tolist()])

    # The free bit is that of the logical which gets longer. Each added stabilizer of its kind doubles the
    # sum.
    x_is_free = widened == rotated
    filler = np.array([[1.0, 0.0], [1.0, 0.0]] if x_is_free else [[1.0, 1.0], [0.0, 0.0]])
    added = len(larger.checks[x_is_free]) - len(code.checks[x_is_free])
    return Padding(larger, places, filler, added * math.log(2))
