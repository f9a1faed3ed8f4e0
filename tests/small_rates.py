"""Tiny failure rates of small codes, by routes that share nothing with `gkpcore.rare`."""

import itertools
import math

import numba
import numpy as np
from scipy.special import softmax

from gkpcore import Estimate, pauli_bits


def _keys(point):
    """Return for each mode and GKP error a number: two bits for its coset, and above them its syndrome."""
    code = point.outer_code
    labels = np.arange(4)[None, :, None] * np.eye(code.n, dtype=int)[:, None, :]
    errors = pauli_bits(point.noise.qubit_errors(labels, code=code))
    syndromes = code.syndrome(errors).astype(np.int64)
    return 4 * (syndromes @ 2 ** np.arange(code.n - 1)) + code.logical_class(errors)


@numba.njit
def _every_coset(keys, p, size):
    table = np.zeros(size)
    table[0] = 1
    for _, x, y, z in keys:
        for k in range(size):
            if k < k ^ x and k < k ^ y and k < k ^ z:
                a, b, c, d = table[k], table[k ^ x], table[k ^ y], table[k ^ z]
                table[k] = p[0] * a + p[1] * b + p[2] * c + p[3] * d
                table[k ^ x] = p[0] * b + p[1] * a + p[2] * d + p[3] * c
                table[k ^ y] = p[0] * c + p[1] * d + p[2] * a + p[3] * b
                table[k ^ z] = p[0] * d + p[1] * c + p[2] * b + p[3] * a
    return table.reshape(-1, 4)


def _all_but_the_best(cosets):
    cosets[np.arange(len(cosets)), cosets.argmax(axis=1)] = 0
    return cosets.sum()


def summed(point):
    """Return the rate from every error: that of maximum likelihood, or of matching. Up to 25 modes."""
    code = point.outer_code
    cosets = _every_coset(_keys(point), point.noise.gkp_probabilities(), 2 ** (code.n + 1))
    if point.decoder != "matching":
        return _all_but_the_best(cosets)
    syndromes = (np.arange(len(cosets))[:, None] >> np.arange(code.n - 1)) & 1
    corrections = point.outer_decoder.decode(syndromes, point.noise.qubit_probabilities(code=code))
    return cosets[code.logical_class(corrections)[:, None] != np.arange(4)].sum()


def enumerated(point, errors=10**7):
    """Return a lower bound on the rate of maximum likelihood, from about so many of the likeliest errors."""
    n, p = point.outer_code.n, point.noise.gkp_probabilities()
    odds = p / p[0]
    listed = 0
    for counts in sorted(itertools.product(range(12), repeat=3), key=lambda k: -np.log(odds[1:]) @ k):
        listed += math.perm(n, sum(counts)) / math.prod(map(math.factorial, counts))
        if listed > errors:
            break
        least = np.prod(odds[1:] ** counts) * (1 - 1e-9)
    keys, weights = np.zeros(1, dtype=np.int64), np.ones(1)
    for mode in _keys(point):
        kept = [weights * odds[pauli] > least for pauli in range(4)]
        keys = np.concatenate([keys[kept[pauli]] ^ mode[pauli] for pauli in range(4)])
        weights = np.concatenate([weights[kept[pauli]] * odds[pauli] for pauli in range(4)])
    _, syndrome = np.unique(keys >> 2, return_inverse=True)
    cosets = np.bincount(4 * syndrome + keys % 4, weights, minlength=4 * syndrome.max() + 4)
    return p[0] ** n * _all_but_the_best(cosets.reshape(-1, 4))


def weighted(point, shots, seed=0):
    """Return the rate with side information, by importance sampling. Up to 13 modes.

    A shot is centred halfway along one of the shortest shifts that act as a logical operator of the code.
    """
    rng, n, dual = np.random.default_rng(seed), point.outer_code.n, point.noise.lattice.dual
    steps = np.array([(0, 0), *(step for step in itertools.product((-1, 0, 1), repeat=2) if any(step))])
    centres = steps @ dual.reduced_basis.T / 2
    squares = (centres**2).sum(axis=1)
    code = point.outer_code
    # Each step's Pauli error on each mode, and then every logical operator, as x + 2 z.
    errors = point.shots_from(np.repeat(2 * centres[:, None], n, axis=1)).errors
    paulis = (errors[:, :n] + 2 * errors[:, n:]).T
    generators = np.vstack([code.logicals[1:3], code.stabilizers]).astype(int)
    choices = (np.arange(2 ** (n + 1))[:, None] >> np.arange(n + 1)) & 1
    bits = choices[choices[:, :2].any(axis=1)] @ generators % 2
    lengths = np.where((bits[:, :n] + 2 * bits[:, n:])[..., None] == paulis, squares, np.inf)
    shortest = lengths.min(axis=2)
    kept = np.argsort(shortest.sum(axis=1))[:150]
    allowed = np.isclose(lengths[kept], shortest[kept, :, None])
    ways = allowed.sum(axis=2)
    chances = softmax(np.log(ways).sum(axis=1) - shortest[kept].sum(axis=1) / (2 * point.sigma**2))
    chances = 0.8 * chances + 0.2 / len(kept)
    picked = (allowed[rng.choice(len(kept), shots, p=chances)] * rng.random((shots, n, 9))).argmax(axis=2)
    shifts = centres[picked] + rng.normal(0, point.sigma, (shots, n, 2))
    failed = shifts[point.outcomes(point.shots_from(shifts)) % 4 > 0]
    odds = np.exp((failed @ centres.T - squares / 2) / point.sigma**2)
    proposed = np.einsum("snk,lnk->sln", odds, allowed / ways[..., None]).prod(axis=2) @ chances
    return Estimate.of([*(1 / proposed), *np.zeros(shots - len(failed))])
