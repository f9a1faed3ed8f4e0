"""Tiny failure rates of small codes, by routes that share nothing with `gkpcore.rare`."""

import itertools
import math

import numba
import numpy as np
from scipy.special import logsumexp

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
    """Return the rate with side information, by importance sampling that knows nothing of the code.

    Each mode is centred on 0, or on half of one of the dual lattice's short vectors. A shot takes those of
    one direction, or of all.
    """
    rng, n, dual = np.random.default_rng(seed), point.outer_code.n, point.noise.lattice.dual
    steps = np.array([step for step in itertools.product((-1, 0, 1), repeat=2) if any(step)])
    centres = np.vstack([[0, 0], steps @ dual.reduced_basis.T / 2])
    shares = [
        np.exp(-2 * (centres[1:] ** 2).sum(axis=1)),
        *(np.abs(steps @ [[0, 1], [-1, 0]] @ x) == 0 for x in steps[:4]),
    ]
    moved = [(point.d + 0.5) / n] + [0.36] * 4
    proposals = [np.append(1 - m, m * share / share.sum()) for m, share in zip(moved, shares, strict=True)]
    samples = []
    for chances in proposals * (shots // 50_000):
        shifts = centres[rng.choice(9, (10_000, n), p=chances)] + rng.normal(0, point.sigma, (10_000, n, 2))
        failed = shifts[point.outcomes(point.shots_from(shifts)) % 4 > 0]
        exponents = (failed @ centres.T - (centres**2).sum(axis=1) / 2) / point.sigma**2
        logs = [logsumexp(exponents, b=each, axis=-1).sum(axis=1) for each in proposals]
        ratios = len(proposals) * np.exp(-logsumexp(logs, axis=0))
        samples += [*ratios, *np.zeros(10_000 - len(ratios))]
    return Estimate.of(samples)
