"""Errors of weight below d / 2 that are built to be hard, and priors to decode them with."""

import numpy as np

from gkpcore import DisplacementNoise, Lattice, SurfaceCode

SHAPES = ("straight", "broken", "diagonal", "wandering", "cluster")
NOISES = ("depolarizing", "gkp", "side information")


def _along_a_line(code, rng, weight, shape, pauli):
    """Return qubits in one row, column or diagonal. Mostly, this Pauli's logical runs along it."""
    sites = code.qubit_sites
    if shape == "diagonal":
        lines = sites @ [1, rng.choice([-1, 1])]
    else:
        runs_down = (pauli == 1) == isinstance(code, SurfaceCode)
        lines = sites[:, int(runs_down ^ (rng.random() < (0.15 if pauli in (1, 3) else 0.5)))]
    line = np.flatnonzero(lines == lines[rng.integers(code.d**2)])
    line = line[np.lexsort(sites[line].T)][:: rng.choice([-1, 1])]
    weight = min(weight, len(line))
    if shape == "broken":
        return rng.choice(line[: weight + rng.integers(1, code.d)], weight, replace=False)
    start = 0 if rng.random() < 0.3 else rng.integers(len(line) - weight + 1)
    return line[start : start + weight]


def _wandering(code, rng, weight, pauli):
    """Return a walk from check to check, which has a drift of its own."""
    checks = code.checks[int(pauli == 3)]
    check, odds, path = rng.integers(len(checks)), rng.dirichlet([0.5] * 4) + 0.03, []
    while len(path) < weight:
        free = odds * (checks[check] >= 0) * ~np.isin(checks[check], path)
        if not free.any():
            break
        path.append(rng.choice(checks[check], p=free / free.sum()))
        beyond = [other for other in np.flatnonzero((checks == path[-1]).any(axis=1)) if other != check]
        if not beyond:
            break
        check = beyond[0]
    return np.array(path)


def light_error(code, rng, shape):
    """Return each qubit's error, 0 to 3."""
    heaviest = (code.d - 1) // 2
    weight = heaviest if rng.random() < 0.6 else rng.integers(1, heaviest + 1)
    pauli = rng.choice([1, 2, 3, 0], p=[0.3, 0.2, 0.35, 0.15])  # 0 stands for a mixture.
    if shape == "wandering":
        qubits = _wandering(code, rng, weight, pauli)
    elif shape == "cluster":
        distances = np.abs(code.qubit_sites - rng.choice(code.qubit_sites)).sum(axis=1)
        qubits = np.argsort(distances + rng.random(code.n) * rng.choice([3, 8, 20]))[:weight]
    else:
        qubits = _along_a_line(code, rng, weight, shape, pauli)
    labels = np.zeros(code.n, dtype=int)
    labels[qubits] = pauli or rng.integers(1, 4, len(qubits))
    return labels


def priors_for(labels, rng, noise):
    """Return priors of shape (4,) or (n, 4), at a random strength and ratio."""
    if noise == "depolarizing":
        p = 10 ** rng.uniform(-6, np.log10(0.05))
        return np.array([1 - p, p / 3, p / 3, p / 3])
    gkp = DisplacementNoise(Lattice.rectangular(rng.choice([1, 1.5, 2, 3, 4])), rng.uniform(0.2, 0.45))
    if noise == "gkp":
        return gkp.qubit_probabilities()
    # Half the time the GKP syndromes give an error away, as they would. Otherwise they hide it.
    syndromes = rng.uniform(-1, 1, (2000, 2)) * np.abs(gkp.lattice.dual.voronoi_cell).max(axis=0)
    priors = gkp.qubit_probabilities(syndromes)
    density = np.exp(-(syndromes**2).sum(axis=1) / (2 * gkp.sigma**2)) / priors[:, 0]
    hidden, result = rng.random() < 0.5, np.empty((len(labels), 4))
    for label in range(4):
        odds = density * priors[:, 0 if hidden else label]
        result[labels == label] = priors[rng.choice(len(odds), (labels == label).sum(), p=odds / odds.sum())]
    return result


def with_planted_errors(point, rng, count):
    """Return ordinary shots, each with one to four more GKP errors of any one kind, close together.

    Most are of the two kinds that bias makes improbable, and the GKP syndromes do not give them away.
    """
    code = point.outer_code
    shifts = point.sample(int(rng.integers(10**6)), count).shifts
    logical_x, logical_z = point.noise.lattice.dual.basis.T
    for shot in shifts:
        modes = np.flatnonzero(light_error(code, rng, rng.choice(SHAPES)))
        kind = rng.choice([logical_x, logical_x + logical_z, logical_z], p=[0.6, 0.3, 0.1])
        shot[modes[: rng.integers(1, 5)]] += kind
    return point.shots_from(shifts)
