"""The steps of `exact`, on a vector with an entry for every value of some legs or stabilizer bits.

With `logs`, the vector and the weights hold logarithms, which is slow but cannot underflow.
"""

from typing import Any

import numpy as np

from gkpcore._compiled import compiled


@compiled
def apply_line(state: Any, vertices: Any, logs: bool) -> None:
    """Run a line across ``state[..., line, slot 0, slot 1, ...]``, leaving it as the last axis.

    The line moves one axis on with each vertex, so that it is always next to the slot it meets.
    """
    for j in range(len(vertices)):
        inner = 1 << (len(vertices) - 1 - j)
        i, z, x, y = vertices[j, 0, 0], vertices[j, 0, 1], vertices[j, 1, 0], vertices[j, 1, 1]
        for start in range(0, len(state), 4 * inner):
            for offset in range(inner):
                # Unsigned, to spare numba the check for negative indices that stops vectorisation.
                k, step = np.uintp(start + offset), np.uintp(inner)
                k1, k2, k3 = k + step, k + step + step, k + step + step + step
                a, b, c, e = state[k], state[k1], state[k2], state[k3]
                if logs:
                    state[k], state[k3] = np.logaddexp(i + a, z + e), np.logaddexp(z + a, i + e)
                    state[k1], state[k2] = np.logaddexp(x + b, y + c), np.logaddexp(y + b, x + c)
                else:
                    state[k], state[k3] = i * a + z * e, z * a + i * e
                    state[k1], state[k2] = x * b + y * c, y * b + x * c


@compiled
def apply_row(state: Any, qubits: Any, first: int, logs: bool) -> None:
    """Take a planar code's row of qubits into a state, whose bit c is the latest stabilizer's in column c.

    The qubits sit in every other column from `first`, with weights ``[column, west ^ east, north ^ south]``.
    Each sums over the stabilizer to its north, and puts that to its south in its place.
    """
    for column in range(first, len(qubits), 2):
        step = 1 << column
        run = max(step >> 1, 1)  # So many entries in a row share their west and east bits.
        for block in range(0, len(state), 2 * step):
            for start in range(block, block + step, run):
                across = (start >> (column + 1) ^ (start << 1) >> column) & 1
                same, flipped = qubits[column, across, 0], qubits[column, across, 1]
                for entry in range(start, start + run):
                    low, high = np.uintp(entry), np.uintp(entry + step)
                    a, b = state[low], state[high]
                    if logs:
                        state[low] = np.logaddexp(same + a, flipped + b)
                        state[high] = np.logaddexp(flipped + a, same + b)
                    else:
                        state[low], state[high] = same * a + flipped * b, flipped * a + same * b
