"""What `gkpcore.book.crosschecks` had in release 0.1."""

import itertools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gkpcore._types import Bits, Floats, Ints
from gkpcore.book.studies.crosschecks import class_densities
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


def hexagonal_as_printed(r: float, sigma: float, syndrome: ArrayLike) -> Floats:
    """Return the hexagonal conditional probabilities with the numerator e_hex(4r, ...) of Appendix A."""
    offsets = np.asarray(syndrome) + BITS_OF_PAULI @ Lattice.hexagonal(r).dual.basis.T
    # e_hex(u, .) sums over the dual lattice of ratio u, that is, over all four of its classes.
    numerators = class_densities(Lattice.hexagonal(4 * r), sigma, offsets).sum(axis=-1)
    return numerators / class_densities(Lattice.hexagonal(r), sigma, syndrome).sum()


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
