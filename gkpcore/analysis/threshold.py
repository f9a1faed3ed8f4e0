"""The threshold by finite-size scaling (Section V A), with a statistical and a systematic error.

`scaling` has the fit itself. Here it is applied to the logical bit that is lost first, repeated on
redrawn counts for the statistical error, and corrected for the codes' finite size for the systematic one.
"""

import contextlib
import math
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from gkpcore._types import Floats, integer
from gkpcore.analysis.kinds import ALL, BITS, check_logical, crossings_of, has_kinds, warning_of, weaker_bit
from gkpcore.analysis.scaling import (
    Curves,
    MisfitError,
    NoThresholdError,
    Scaling,
    best_fit,
    crossing_fit,
    failures,
    fit_scaling,
    half_spread,
    least_squares,
)
from gkpcore.analysis.series import of_one_parity, require_one_series, typical_point
from gkpcore.estimates import Estimate
from gkpcore.experiment import Stats
from gkpcore.finite_squeezing import estimate_in_db

# Both were set on synthetic curves. A drift is resolved if it is so many of its standard errors, or if that
# error is so small a share of sigma_c that the drift could not show in four digits.
_CLEAR_DRIFT, _NO_DRIFT = 2.5, 2e-4
_REJECTED = 0.001  # A fit with a smaller p-value gives no number.
FIXED_WIDTH = (
    "No threshold: at a fixed width, a longer patch loses one logical bit more often at every sigma. Give "
    "the width as a rule such as d-2, or fit one bit with logical (--logical)."
)


@dataclass(frozen=True)
class ThresholdFit:
    """A threshold and how well the scaling form fits.

    `sigma_c_error` and `mu_error` are statistical, one standard deviation. `p_value` is the chance of
    so large a χ² if the form describes the `distances`, which are those that were fitted.

    Attributes
    ----------
    systematic_error : float
        How far `sigma_c` may lie from the threshold of large codes: the size of the `drift` plus its error.
        It is infinite, and reported as "not resolved", where the counts cannot tell the drift from noise.
        After a `warning` of finite-size effects, it reaches at least to the crossing of X and Z failures.
    drift : Estimate or None
        How far the crossing moves between these codes and infinitely large ones. It takes three distances.
    logical : str or None
        The kinds of failure that were fitted, and that `rate` counts. By default it is the weaker logical
        bit, "XY" or "YZ", or None for all failures if the counts single out neither.
    bits : dict
        The crossing of the logical bit flips under the key "XY", and that of the logical phase flips under
        "YZ". A value is None if its curves do not cross in the data. It is empty if only some kinds of
        failure were asked for, or if the counts lack the kinds.
    warning : str or None
        A message if the fitted failures are of kinds that cross at different sigma.
    """

    sigma_c: float
    sigma_c_error: float
    mu: float
    mu_error: float
    chi_squared: float
    degrees_of_freedom: int
    p_value: float
    window: tuple[float, float]
    distances: tuple[int, ...]
    coefficients: tuple[float, ...]
    systematic_error: float = math.inf
    logical: str | None = None
    warning: str | None = None
    drift: Estimate | None = None
    bits: dict[str, Estimate | None] = field(default_factory=dict, hash=False)

    @property
    def widened_error(self) -> float:
        """The error bar that figures show.

        It is `sigma_c_error`, multiplied by the square root of the reduced χ² if that exceeds 1.
        """
        return self.sigma_c_error * max(1, self.chi_squared / self.degrees_of_freedom) ** 0.5

    @property
    def squeezing_db(self) -> Estimate:
        """The threshold as the states' squeezing in dB if there is no loss, with the `widened_error`."""
        return estimate_in_db(Estimate(self.sigma_c, self.widened_error))

    def scaled(self, sigma: ArrayLike, d: ArrayLike) -> Floats:
        """Return the scaling variable x."""
        return (np.asarray(sigma) - self.sigma_c) * np.asarray(d, dtype=float) ** (1 / self.mu)

    def rate(self, x: ArrayLike) -> Floats:
        """Return the fitted error rate at the scaling variable `x`."""
        return np.polynomial.polynomial.polyval(np.asarray(x, dtype=float), self.coefficients)


def _drift(curves: Curves, fit: Scaling) -> Estimate | None:
    """Return how far sigma_c moves under the form P = A + B x + C x² + E x³ + D/√d.

    The cubic follows the curves' bend. The last term is a correction to scaling, which takes the crossing to
    infinite d. Its power is not known, so it is a slow one: with D/d, slower drifts in synthetic curves were
    not covered.
    """
    inside = (fit.window[0] <= curves.sigma) & (curves.sigma <= fit.window[1])
    if len(np.unique(curves.d[inside])) < 3 or inside.sum() < 8:
        return None
    try:
        better = least_squares(curves, inside, fit.sigma_c, degree=3, correction=True)
    except NoThresholdError:
        return None
    return Estimate(better.sigma_c - fit.sigma_c, better.estimate.error)


def _systematic_error(drifts: Iterable[Estimate | None], sigma_c: float) -> float:
    """Return the size of the largest drift that the counts resolve, or infinity if they resolve none."""
    sizes = [
        abs(drift.value) + drift.error
        for drift in drifts
        if drift and (abs(drift.value) >= _CLEAR_DRIFT * drift.error or drift.error <= _NO_DRIFT * sigma_c)
    ]
    return max(sizes, default=math.inf)


def _with_unresolved_gap(sigma_c: float, error: float, bits: Iterable[Estimate | None]) -> float:
    """Return the error of a fit of all failures, as an estimate of where the weaker bit crosses.

    The lower of the `bits` scatters about that fit with the difference of their variances. Whatever its
    squared gap has beyond that may be real, and is added to the variance.
    """
    lower = min((bit for bit in bits if bit and bit.value < sigma_c), default=Estimate(sigma_c, error))
    excess = (sigma_c - lower.value) ** 2 - max(lower.error**2 - error**2, 0)
    return math.sqrt(error**2 + max(excess, 0))


def fit_threshold(
    stats: Iterable[Stats], *, logical: str | None = None, resamples: int = 200, seed: int = 0
) -> ThresholdFit:
    r"""Fit the threshold of one series.

    A series is a set of points that differ only in sigma and d. Each d may have its own χ.

    A code is safe only while both of its logical bits are. If they cross at different sigma, the threshold is
    the lower crossing. If the counts cannot tell them apart, all failures are fitted together.

    The scaling form is the paper's, :math:`P = A + B x + C x^2` with :math:`x = (\sigma - \sigma_c)
    d^{1/\mu}`. The fit uses a window that holds the five values of sigma nearest to where the curves cross.
    On a fine grid, the window also takes every other sigma within 3.6 % of the crossing. That range ends
    earlier if the largest code's error rate has already changed by half. The window is then centred on the
    fitted threshold, and the fit is repeated once.

    If χ² finds the parabola poor, higher powers of x are added, and then the smallest codes are left out.
    Even and odd distances are never fitted together, because their curves are offset from each other.

    Parameters
    ----------
    stats : list of Stats
    logical : {"X", "Y", "Z", "XY", "YZ", "XYZ"}, optional
        Count only the shots that end in these logical errors. "XY" and "YZ" each flip one logical bit.
        "XYZ" is the paper's fit: a parabola through all failures, whatever its χ².
    resamples : int
        The number of fits to randomly redrawn counts. Their spread gives the statistical errors.
    seed : int
        The seed of those draws.

    Returns
    -------
    ThresholdFit
        The threshold `sigma_c` with its errors, the exponent `mu`, and how well the form fits.

    Raises
    ------
    NoThresholdError
        Unless larger codes are significantly better below some sigma and worse above it, in two
        distances of one parity, and a fit converges that its χ² does not reject.

    Warns
    -----
    UserWarning
        If the two logical bits agree but logical X, Y and Z failures cross at different sigma, which is a
        finite-size effect. With `logical`, it also warns if the bits differ, unless one bit is asked for.
    """
    fit = quiet_fit(stats, logical, resamples, seed)
    if fit.warning:
        warnings.warn(fit.warning, stacklevel=2)
    return fit


def quiet_fit(
    stats: Iterable[Stats], logical: str | None, resamples: int = 200, seed: int = 0
) -> ThresholdFit:
    """Do the work of `fit_threshold`, and leave any warning in the result."""
    resamples = integer("resamples", resamples, 20, 10**5)
    logical = check_logical(logical)
    stats = [entry for entry in stats if entry.shots]
    if all(isinstance(entry, Stats) for entry in stats):
        require_one_series(stats)
    stats = of_one_parity(stats)
    if logical not in (None, ALL) and not has_kinds(stats):
        raise NoThresholdError(
            f"No threshold for logical {logical}: not all of these counts say which kind each failure was. "
            "Fit all failures, or only the rows that have X, Y and Z counts."
        )
    bits = crossings_of(stats, BITS) if has_kinds(stats) else {}
    uncrossed = [bit for bit in bits if not bits[bit] and any(failures(entry, bit) for entry in stats)]
    if uncrossed and not logical and isinstance(typical_point(stats).width, int):
        raise NoThresholdError(FIXED_WIDTH)
    fitted = logical or weaker_bit(stats)
    whole = Curves.of(stats, fitted)
    try:
        curves, fit = (whole, crossing_fit(whole)) if logical == ALL else best_fit(whole)
    except NoThresholdError as reason:
        if fitted != logical:
            reason.args = (f"{reason} These are the curves of logical {fitted}, the bit that is lost first.",)
        raise
    if logical != ALL and fit.p_value < _REJECTED:
        raise MisfitError(
            f"No threshold: the curves cross near sigma={fit.sigma_c:.3g}, but chi squared rejects every fit "
            f"of the scaling form (p = {fit.p_value:.1g} at best). Take larger d, or values of sigma closer "
            "to the crossing."
        )

    rng, refits = np.random.default_rng(seed), []
    for errors in rng.binomial(curves.shots.astype(int), curves.rate, (resamples, len(curves.shots))):
        with contextlib.suppress(NoThresholdError):
            refits.append(fit_scaling(replace(curves, errors=errors), degree=len(fit.coefficients) - 1))
    error = half_spread([refit.sigma_c for refit in refits], resamples)
    drift = _drift(whole, fit)
    systematic_error = _systematic_error([drift], fit.sigma_c)

    warning = warning_of(stats, fit, bits) if bits and fitted not in BITS else None
    if fitted in bits:
        bits[fitted] = Estimate(fit.sigma_c, error)
    if fitted is None:
        error = _with_unresolved_gap(fit.sigma_c, error, bits.values())
    if fitted is None and warning:
        # Y failures hold the crossing up in small codes, and the others show how far it may yet move.
        others = crossings_of(stats, ["XZ"])["XZ"]
        drifts = [drift, Estimate(others.value - fit.sigma_c, others.error)] if others else []
        systematic_error = _systematic_error(drifts, fit.sigma_c)
    return ThresholdFit(
        sigma_c=fit.sigma_c,
        sigma_c_error=error,
        mu=1 / fit.inverse_mu,
        mu_error=half_spread([1 / max(refit.inverse_mu, 1e-3) for refit in refits], resamples),
        chi_squared=fit.chi_squared,
        degrees_of_freedom=fit.degrees_of_freedom,
        p_value=fit.p_value,
        window=fit.window,
        distances=tuple(int(d) for d in np.unique(curves.d[fit.inside])),
        coefficients=fit.coefficients,
        systematic_error=systematic_error,
        logical=fitted,
        warning=warning,
        drift=drift,
        bits=bits if logical in (None, ALL) else {},
    )


def threshold_or_reason(series: Iterable[Stats], logical: str | None = None) -> ThresholdFit | str:
    """Return the fit of a series, or the reason why it has none. Any warning stays in the fit."""
    return _remembered_fit(tuple(series), logical)


@lru_cache(maxsize=64)
def _remembered_fit(series: tuple[Stats, ...], logical: str | None) -> ThresholdFit | str:
    try:
        return quiet_fit(series, logical)
    except NoThresholdError as error:
        return str(error)
