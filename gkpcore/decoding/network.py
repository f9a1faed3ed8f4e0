"""The tensor network whose value is the probability of a coset (the paper's Figure 1).

The coset of a Pauli E has the probability ::

    P(E) = Σ_S Π_qubits prior(E S on that qubit),

where S runs over all products of stabilizers, one bit for each. A qubit's factor depends only on
the bits of the four stabilizers around it, so the sum is a grid of tensors with legs of dimension
2. `grid` builds it for either code::

        planar, as in the paper                    rotated, in eight-vertex form

        q -- S -- q     S hands its bit to          a | b       a leg is the XOR of the two
        |    |    |       all its neighbours       ---q---      stabilizer bits beside it, so
        S -- q -- S     q is its weight at          c | d       the S tensors drop out; q is its
        |    |    |       west ^ east and                       weight at a ^ d and b ^ c
        q -- S -- q       north ^ south

An *eight-vertex* tensor is zero unless its legs have even parity. The planar code has that form
too, along its diagonals: see `gkpcore.decoding.lines`.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gkpcore._types import Bits, Floats, Ints
from gkpcore.rotated import RotatedCode
from gkpcore.surface import PAULI_OF_BITS, Code


class Cosets(NamedTuple):
    """What a method finds: ln of the I, X, Y, Z cosets (shots, 4), and which shots are in doubt."""

    logs: Floats
    unsure: NDArray[np.bool_]

    @classmethod
    def empty(cls, shots: int) -> "Cosets":
        """Return arrays for a method to fill in."""
        return cls(np.empty((shots, 4)), np.empty(shots, dtype=bool))

    @classmethod
    def sure(cls, rows: Iterable[Floats]) -> "Cosets":
        """Gather each shot's four logarithms, from a method that has no way to doubt them."""
        logs = np.array(list(rows)).reshape(-1, 4)
        return cls(logs, np.zeros(len(logs), dtype=bool))


def qubit_weights(paulis: Bits, priors: Floats) -> Floats:
    """Return ``weights[..., qubit, x, z]``, the prior of the given Pauli times X^x Z^z there."""
    n = priors.shape[-2]
    return shifted(priors[..., PAULI_OF_BITS], paulis[..., :n], paulis[..., n:])


def shifted(weights: Floats, x: Bits, z: Bits) -> Floats:
    """Return weights (..., n, 2, 2) as seen from a reference Pauli that differs by these bits (..., n)."""
    flat = weights.reshape(-1, 4)
    first = 4 * np.arange(len(flat)).reshape(weights.shape[:-2]) + 2 * x + z
    return flat.take(first[..., None] ^ np.arange(4)).reshape(*first.shape, 2, 2)


def coset_weights(code: Code, weights: Floats) -> Floats:
    """Return one shot's weights for the cosets I, X, Y and Z, shape (4, n, 2, 2)."""
    return shifted(weights, code.logicals[:, : code.n], code.logicals[:, code.n :])


def grid(code: Code, weights: Floats) -> Floats:
    """Return the tensors ``[row, column, north, west, east, south]`` for one coset's weights (n, 2, 2).

    The legs that leave the grid are fixed at 0.
    """
    return np.append(weights, [0.0, 1.0])[_entries(code)]


def columns(code: Code, weights: Floats) -> list[list[Floats]]:
    """Return `grid` column by column, with dimension 1 for the legs that leave it."""
    result = [list(column) for column in grid(code, weights).swapaxes(0, 1)]
    for column in result:
        column[0], column[-1] = column[0][:1], column[-1][..., :1]
    result[0] = [tensor[:, :1] for tensor in result[0]]
    result[-1] = [tensor[:, :, :1] for tensor in result[-1]]
    return result


@lru_cache(maxsize=16)
def _entries(code: Code) -> Ints:
    """Number each entry of `grid`: the weights come first, then a zero and a one."""
    return _rotated_entries(code) if isinstance(code, RotatedCode) else _planar_entries(code)


def _planar_entries(code: Code) -> Ints:
    rows, columns = (2 * size - 1 for size in code.shape)
    zero = 4 * code.n
    legs = north, west, east, south = np.indices((2, 2, 2, 2))
    entries = np.full((rows, columns, 2, 2, 2, 2), zero)
    for row, column in np.ndindex(rows, columns):  # Stabilizers everywhere, for now.
        entries[row, column, 0, 0, 0, 0] = zero + 1
        inside = [row > 0, column > 0, column < columns - 1, row < rows - 1]
        entries[row, column][(legs.transpose(1, 2, 3, 4, 0) == inside).all(axis=-1)] = zero + 1
    for qubit, (row, column) in enumerate(code.qubit_sites.tolist()):
        x, z = (north ^ south, west ^ east) if row % 2 else (west ^ east, north ^ south)
        entries[row, column] = 4 * qubit + 2 * x + z
    return entries


def _rotated_entries(code: RotatedCode) -> Ints:
    (d, width), zero = code.shape, 4 * code.n
    north, west, east, south = np.indices((2, 2, 2, 2))
    even = north ^ west ^ east ^ south == 0
    # A ring of wires around the qubits. They run straight, to the fixed legs, unless ...
    straight = zero + ((north == south) & (west == east))
    entries = np.tile(straight, (d + 2, width + 2, 1, 1, 1, 1))
    rising, falling = zero + (even & (north == west)), zero + (even & (north == east))
    for x, y in code.stabilizer_sites.tolist():
        # ... two turns join the legs on either side of a stabilizer that has two qubits.
        row, column = d - y, x + 1
        if y == d - 1:
            entries[0, column], entries[0, column + 1] = rising, falling
        elif y == -1:
            entries[-1, column], entries[-1, column + 1] = falling, rising
        elif x == -1:
            entries[row - 1, 0], entries[row, 0] = rising, falling
        elif x == width - 1:
            entries[row - 1, -1], entries[row, -1] = falling, rising
    for qubit, (x, y) in enumerate(code.qubit_sites.tolist()):
        first, second = (north ^ west, north ^ east) if (x + y) % 2 else (north ^ east, north ^ west)
        entries[d - y, x + 1] = np.where(even, 4 * qubit + 2 * first + second, zero)
    return entries
