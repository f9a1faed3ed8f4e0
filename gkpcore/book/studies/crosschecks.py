"""Slow, literal routes to what the package computes faster. The book and the tests compare the two."""

import itertools
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gkpcore._gaussian import comb
from gkpcore._types import Bits, Floats, Ints
from gkpcore.experiment import CODES
from gkpcore.lattice import Lattice
from gkpcore.noise import DisplacementNoise
from gkpcore.surface import BITS_OF_PAULI, PAULI_OF_BITS, SurfaceCode


def brute_force_cosets(code: SurfaceCode, pauli: Bits, priors: ArrayLike) -> Floats:
    """Return the probabilities of the four cosets by listing every stabilizer. For d up to 3."""
    if code.d > 3:
        raise ValueError(f"Brute force would list 2^{code.n - 1} stabilizers at d={code.d}. Use d of 2 or 3.")
    group = np.array(list(itertools.product((0, 1), repeat=code.n - 1))) @ code.stabilizers % 2
    members = group ^ (pauli ^ code.logicals)[:, None]
    labels = PAULI_OF_BITS[members[..., : code.n], members[..., code.n :]]
    return np.broadcast_to(priors, (code.n, 4))[np.arange(code.n), labels].prod(axis=-1).sum(axis=-1)


def class_densities(lattice: Lattice, sigma: float, syndrome: ArrayLike, reach: int = 20) -> Floats:
    """Return the density of a syndrome together with each logical error, by a plain double sum."""
    k = np.arange(-reach, reach + 1)
    coordinates = np.stack(np.meshgrid(k, k), axis=-1).reshape(-1, 2) + BITS_OF_PAULI[:, None] / 2
    shifts = np.asarray(syndrome)[..., None, None, :] + coordinates @ lattice.basis.T
    return np.exp(-(shifts**2).sum(axis=-1) / (2 * sigma**2)).sum(axis=-1) / (2 * math.pi * sigma**2)


def cell_quadrature(corners: Floats, order: int = 24) -> tuple[Floats, Floats]:
    """Return Gauss-Legendre points and weights for a convex polygon around the origin."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    s, t = (axis.reshape(-1, 1, 1) for axis in np.meshgrid((nodes + 1) / 2, (nodes + 1) / 2))
    a, b = corners, np.roll(corners, -1, axis=0)
    areas = np.abs(a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0])
    return (s * (a + t * (b - a))).reshape(-1, 2), (
        np.outer(weights, weights).reshape(-1, 1) / 4 * s[:, 0] * areas
    ).ravel()


def averaged_by_quadrature(noise: DisplacementNoise, corners: Floats | None = None) -> Floats:
    """Average the conditional probabilities over the syndromes in a cell, by default the Voronoi cell."""
    syndromes, weights = cell_quadrature(noise.lattice.dual.voronoi_cell if corners is None else corners)
    density = class_densities(noise.lattice, noise.sigma, syndromes, reach=8).sum(axis=-1)
    return (weights * density) @ noise.gkp_probabilities(syndromes)


def rectangular_conditional(r: float, sigma: float, syndrome: ArrayLike, kappa: int = 15) -> Floats:
    """Return the conditional probabilities in the paper's closed form, from e(u, w)."""
    x, z = np.moveaxis(np.asarray(syndrome, dtype=float), -1, 0)
    q_x = 1 - comb(4 * r, x, sigma, kappa) / comb(r, x, sigma, kappa)
    q_z = 1 - comb(4 / r, z, sigma, kappa) / comb(1 / r, z, sigma, kappa)
    return np.stack([(1 - q_x) * (1 - q_z), q_x * (1 - q_z), q_x * q_z, (1 - q_x) * q_z], axis=-1)


def comb_identity(r: float, sigma: float, x: Floats) -> tuple[Floats, Floats]:
    """Return the two sides of e(r, x) - e(4r, x + √(πr)) = e(4r, x)."""
    return comb(r, x, sigma) - comb(4 * r, x + math.sqrt(math.pi * r), sigma), comb(4 * r, x, sigma)


def hexagonal_as_printed(r: float, sigma: float, syndrome: ArrayLike) -> Floats:
    """Return the hexagonal conditional probabilities with the numerator e_hex(4r, ...) of Appendix A."""
    offsets = np.asarray(syndrome) + BITS_OF_PAULI @ Lattice.hexagonal(r).dual.basis.T
    # e_hex(u, .) sums over the dual lattice of ratio u, that is, over all four of its classes.
    numerators = class_densities(Lattice.hexagonal(4 * r), sigma, offsets).sum(axis=-1)
    return numerators / class_densities(Lattice.hexagonal(r), sigma, syndrome).sum()


def square_lattice_classes(r: float, shifts: Floats) -> Ints:
    """Return the logical errors of the square lattice under shifts squeezed to variances σ²/r, rσ²."""
    steps = np.rint(shifts * [1 / math.sqrt(r), math.sqrt(r)] / math.sqrt(math.pi)).astype(int)
    return PAULI_OF_BITS[steps[..., 0] % 2, steps[..., 1] % 2]


def squeezing_of(lattice: Lattice, sigma: float) -> float:
    """Return the squeezing in dB of the shifts' q, in the coordinates in which `lattice` is square."""
    to_square = Lattice.square().basis @ np.linalg.inv(lattice.basis)
    covariance = sigma**2 * to_square @ to_square.T
    return -10 * math.log10(covariance[0, 0] / 0.5)


def alphas(ratios: ArrayLike, sigmas: ArrayLike) -> Floats:
    """Return √(2πr)/σ and √(2π/r)/σ for every pair. Appendix C's α₊ and α₋ are their extremes."""
    r, sigma = np.meshgrid(np.asarray(ratios, dtype=float), np.asarray(sigmas, dtype=float))
    return np.sqrt(2 * math.pi * np.concatenate([r, 1 / r]).ravel()) / np.tile(sigma.ravel(), 2)


def cutoff_errors(alpha: Floats, kappa: int) -> dict[str, Any]:
    """Return relative errors of 1 - q cut off at kappa: Appendix C's three bounds, and the worst actual."""
    import mpmath as mp

    def tail(step: Any, half_width: Any) -> Any:
        return mp.fsum(
            mp.erfc(step * n - half_width) - mp.erfc(step * n + half_width) for n in range(kappa, kappa + 40)
        )

    with mp.workdps(150):
        low, high = mp.mpf(alpha.min()), mp.mpf(alpha.max())
        gap, floor = low * kappa - high / 4, mp.erf(low / 4)
        return {
            "bound": mp.exp(-(gap**2)) / (mp.sqrt(mp.pi) * gap * floor) if gap > 0 else mp.inf,
            "integral": mp.erfc(gap) / floor,
            "sum": tail(low, high / 4) / floor,
            "actual": max(tail(mp.mpf(a), mp.mpf(a) / 4) / mp.erf(a / 4) for a in alpha),
        }


def conditional_cutoff_error(lattice: Lattice, sigma: float, kappa: int) -> Any:
    """Return the largest share of any class's sum that the cutoff drops, at the cell's corners or centre."""
    import mpmath as mp
    from scipy.special import logsumexp

    k = np.arange(-kappa - 10, kappa + 11)
    n = np.stack(np.meshgrid(k, k), axis=-1).reshape(-1, 2)
    syndromes = np.vstack([lattice.dual.voronoi_cell, [0, 0]])[:, None, None]
    logs = -((syndromes + (n + BITS_OF_PAULI[:, None] / 2) @ lattice.basis.T) ** 2).sum(axis=-1) / (
        2 * sigma**2
    )
    return mp.exp(
        (logsumexp(logs[..., np.abs(n).max(axis=1) >= kappa], axis=-1) - logsumexp(logs, axis=-1)).max()
    )


def failures_from_sampled_paulis(
    noise: DisplacementNoise, d: int, shots: int, seed: int, code: str = "planar"
) -> Ints:
    """Count residual I, X, Y, Z with errors drawn from π itself, as the footnote of Appendix B does."""
    from gkpcore.decoding import Decoder
    from gkpcore.surface import pauli_bits

    outer, priors = CODES[code](d), noise.qubit_probabilities()
    errors = pauli_bits(np.random.default_rng(seed).choice(4, (shots, outer.n), p=priors))
    corrections = Decoder(outer).decode(outer.syndrome(errors), priors)
    return np.bincount(outer.logical_class(corrections ^ errors), minlength=4)
