"""GKP states of finite squeezing, as the ideal model at another sigma and r.

A finite state is taken as an ideal one with Gaussian shifts, whose covariance Σ is that of its
peaks. Each mode is corrected by teleportation through a GKP Bell pair::

    data ------ noise σ² ---[BS]--- measure q
    qunaught ---[BS]--------[BS]--- measure p
    qunaught ---[BS]--------------- the data of the next round

The first beam splitter turns two independent shifts of covariance Σ into two more. The measurements
then see the sum of three: the channel's, that of the pair's upper half, and that which the data
brought along as the lower half of the pair before. So a round has the shifts σ² + 2Σ, and shares
none with another round. ``docs/finite-squeezing.md`` gives the steps, the limits and the sources.
"""

import math

from gkpcore._types import choice, real
from gkpcore.estimates import Estimate
from gkpcore.lattice import MAX_RATIO
from gkpcore.noise import MAX_SIGMA

STATES = ("equal", "squeezed")


def effective_noise(
    sigma: float = 0, r: float = 1, *, squeezing_db: float = math.inf, states: str = "equal", loss: float = 0
) -> tuple[float, float]:
    r"""Return the sigma and r of the ideal model that has the same errors as real states with loss.

    With the peaks' variance :math:`\Delta^2 = \tfrac12 \cdot 10^{-\mathrm{dB}/10}`::

        equal:      σ'² = σ² + 2Δ²,       r' = r
        squeezed:   σ'² / r' = σ²/r + 2Δ²,   σ'² r' = σ² r + 2Δ²

    A `loss` γ first adds γ to σ². This holds for correction by teleportation, with ideal checks of the
    surface code.

    Parameters
    ----------
    sigma : float
        The standard deviation of the channel's shifts. It may be 0.
    r : float
        The lattice's ratio.
    squeezing_db : float
        The squeezing of the states' peaks, in dB below the vacuum's variance of ½. By default they
        are ideal.
    states : {"equal", "squeezed"}
        ``equal`` states, on any lattice, have peaks of variance Δ² in both quadratures. ``squeezed``
        states are square ones with such peaks, then squeezed to the rectangular lattice of ratio r.
        Their own noise is squeezed with them, and so carries no bias.
    loss : float
        The share of its photons that a mode loses in each round, after it was amplified to make up for it.

    Examples
    --------
    >>> sigma, r = effective_noise(
    ...     sigma=0.4, r=3, squeezing_db=12, states="squeezed"
    ... )
    >>> round(sigma, 4), round(r, 4)
    (0.5015, 2.1598)
    """
    sigma, r = real("sigma", sigma, 0, MAX_SIGMA), real("The ratio r", r, 1 / MAX_RATIO, MAX_RATIO)
    sigma = math.sqrt(sigma**2 + real("loss", loss, 0, 1))
    peaks = 0.5 * 10 ** (-real("squeezing_db", squeezing_db, 0, math.inf) / 10)
    if choice("states", states, STATES) == "equal" or peaks == 0:
        return math.sqrt(sigma**2 + 2 * peaks), r

    # Undo the squeezing: the lattice is then square, and the states' noise round.
    variance_q, variance_p = sigma**2 / r + 2 * peaks, sigma**2 * r + 2 * peaks
    return (variance_q * variance_p) ** 0.25, math.sqrt(variance_p / variance_q)


def in_db(sigma: float) -> float:
    """Return the `squeezing_db` for which `effective_noise` gives this sigma, with no other noise.

    >>> in_db(effective_noise(squeezing_db=10.5)[0])
    10.5
    """
    return round(-20 * math.log10(sigma), 9) if sigma else math.inf


def estimate_in_db(sigma: Estimate) -> Estimate:
    """Return `in_db` of an estimate, with its error."""
    return Estimate(in_db(sigma.value), 20 / math.log(10) * sigma.error / sigma.value)
