"""What `gkpcore.noise` had in release 0.1."""

import numpy as np

from gkpcore._types import Floats, real


def biased_priors(p: float, eta: float) -> Floats:
    """Return I, X, Y, Z for the error rate `p` and the bias eta = p_Y / (p_X + p_Z), with p_X = p_Z."""
    rare = real("p", p, 0, 1) / (2 + 2 * real("eta", eta, 0, 1e12))
    return np.array([1 - p, rare, p - 2 * rare, rare])
