"""Maximum likelihood over the rounds, by a forward sum over every syndrome and coset of a small code."""

from typing import Any

import numpy as np

from gkpcore._compiled import compiled
from gkpcore._types import Bits, Floats
from gkpcore.rounds.history import Priors
from gkpcore.surface import Code, pauli_bits


@compiled
def _forward(keys: Any, qubits: Any, checks: Any, readings: Any) -> Any:
    """Return the posterior of one shot's four cosets.

    The state has an entry for each error so far, by its key: its coset, and above that its syndrome's bits.
    """
    state, spare = np.zeros(4 << readings.shape[1]), np.zeros(4 << readings.shape[1])
    likelihood = np.empty(1 << readings.shape[1])
    state[0] = 1
    for t in range(len(readings)):
        for qubit in range(len(keys)):
            x, y, z = np.uintp(keys[qubit, 0]), np.uintp(keys[qubit, 1]), np.uintp(keys[qubit, 2])
            p_i, p_x, p_y, p_z = qubits[t, qubit]
            for entry in range(len(state)):
                key = np.uintp(entry)
                spare[key] = (
                    p_i * state[key] + p_x * state[key ^ x] + p_y * state[key ^ y] + p_z * state[key ^ z]
                )
            state, spare = spare, state

        # The chance of this round's reading, given each syndrome, is built up one check at a time.
        likelihood[0] = 1
        for check in range(readings.shape[1]):
            misread = checks[t, check] if t < len(checks) else 0.0
            if_clear, if_set = (misread, 1 - misread) if readings[t, check] else (1 - misread, misread)
            for syndrome in range(1 << check):
                likelihood[syndrome + (1 << check)] = likelihood[syndrome] * if_set
                likelihood[syndrome] *= if_clear
        for entry in range(len(state)):
            state[entry] *= likelihood[entry >> 2]
        state /= state.sum() + 1e-300
    return state.reshape(-1, 4).sum(axis=0)


def posteriors(code: Code, readings: Bits, priors: Priors) -> Floats:
    """Return the posterior of the cosets I, X, Y and Z for each shot, shape (shots, 4)."""
    singles = pauli_bits(np.kron(np.eye(code.n, dtype=int), [[1], [2], [3]]))
    keys = code.logical_class(singles) + 4 * (code.syndrome(singles) @ 2 ** np.arange(code.n - 1))
    result = np.empty((len(readings), 4))
    for shot in range(len(readings)):
        qubits, checks = (part[0].copy() for part in priors.of_shots(slice(shot, shot + 1)))
        result[shot] = _forward(keys.reshape(-1, 3), qubits, checks, readings[shot])
    return result
