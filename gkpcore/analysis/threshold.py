"""The threshold by finite-size scaling (Section V A), with a statistical and a systematic error.

Near the threshold, P = A + B x + C x² with x = (sigma - sigma_c) d^(1/mu). The window of sigma is
set by a rule that no result can influence: see `fit_threshold`.
"""

import contextlib
import math
import warnings
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gkpcore._types import Floats, choice, integer, rounded
from gkpcore.analysis.kinds import KINDS, kinds_disagree
from gkpcore.analysis.series import require_one_series
from gkpcore.estimates import Estimate
from gkpcore.experiment import Stats

WINDOW_VALUES = 5
_RELATIVE_REACH = 0.02 / 0.56  # The paper's spacing of sigma, over a typical threshold.
_NARROW_SHARE = 0.6  # Of the window's values of sigma, in the narrower one: three of five.
_EVIDENCE = 2.5  # Standard deviations by which larger codes must win below, and lose above.
TYPICAL_INVERSE_MU = 2 / 3  # Where a fit starts: the surface code's mu is near 1.5.
_CONVERGED = (1, 2, 3, 4)  # MINPACK's codes for success.
_ONE_SIGMA = 0.6826  # The share of a Gaussian within one standard deviation.


class NoThresholdError(ValueError):
    """The data give no threshold; the message says why."""


@dataclass(frozen=True)
class ThresholdFit:
    """A threshold and how well the scaling form fits.

    `sigma_c_error` and `mu_error` are statistical, one standard deviation. A small `p_value` means
    that the form does not describe these distances.

    Attributes
    ----------
    systematic_error : float
        The sum of how far `sigma_c` moves under a better form, in a narrower window, and without the
        smallest d. Two distances cannot show a drift with d, so it then leaves that out.
    logical : str or None
        The kind of failure that was fitted, or None for all.
    warning : str or None
        Says so if logical X, Y and Z failures cross at different sigma.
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
    systematic_error: float = math.inf  # Unbounded, in a fit that was made without one.
    logical: str | None = None
    warning: str | None = None

    @property
    def widened_error(self) -> float:
        """`sigma_c_error` times the root of the reduced χ², where that exceeds 1. Figures show this."""
        return self.sigma_c_error * max(1, self.chi_squared / self.degrees_of_freedom) ** 0.5

    def scaled(self, sigma: ArrayLike, d: ArrayLike) -> Floats:
        """Return the scaling variable x."""
        return (np.asarray(sigma) - self.sigma_c) * np.asarray(d, dtype=float) ** (1 / self.mu)

    def rate(self, x: ArrayLike) -> Floats:
        """Return the fitted error rate at the scaling variable `x`."""
        return np.polynomial.polynomial.polyval(np.asarray(x, dtype=float), self.coefficients)


@dataclass(frozen=True)
class Curves:
    """The counts of one series as arrays, with one entry for each (sigma, d)."""

    sigma: Floats
    d: Floats
    errors: Floats
    shots: Floats

    @classmethod
    def of(cls, stats: Iterable[Stats], logical: str | None = None) -> "Curves":
        """Pool the counts at each (sigma, d): of all failures, or of the kind `logical`."""
        counted = f"{logical.lower()}_errors" if logical else "errors"
        counts: dict[tuple[float, int], Floats] = defaultdict(lambda: np.zeros(2))
        for entry in stats:
            counts[rounded(entry.sigma), entry.d] += getattr(entry, counted), entry.shots
        if len({d for _, d in counts}) < 2:
            raise NoThresholdError(
                "No threshold: it takes at least two distances for curves to cross. Add another d."
            )
        keys = sorted(counts)
        sigma, d = np.array(keys, dtype=float).T
        errors, shots = np.array([counts[key] for key in keys]).T
        return cls(sigma, d, errors, shots)

    @property
    def rate(self) -> Floats:
        """The measured error rates."""
        return self.errors / self.shots

    @property
    def spread(self) -> Floats:
        """The rates' standard errors. Laplace's rule keeps a count of zero from weighing infinitely."""
        smoothed = (self.errors + 1) / (self.shots + 2)
        return np.sqrt(smoothed * (1 - smoothed) / self.shots)


def rough_crossing(curves: Curves) -> tuple[float, str]:
    """Return the sigma where larger codes turn from better to worse, and any reason to doubt that they do."""
    # Score each sigma by the slope of the rate against ln d, in standard errors.
    levels, level_of, distances = np.unique(curves.sigma, return_inverse=True, return_counts=True)
    weights, log_d = curves.spread**-2, np.log(curves.d)
    x = log_d - (np.bincount(level_of, weights * log_d) / np.bincount(level_of, weights))[level_of]
    slopes, variances = (
        np.bincount(level_of, weights * x * curves.rate),
        np.bincount(level_of, weights * x**2),
    )
    shared = distances > 1
    levels, z = levels[shared], slopes[shared] / np.sqrt(variances[shared])
    if len(levels) < 3:
        return np.nan, "a fit needs at least three values of sigma that two distances share. Add more."

    # Divide the falling slopes from the rising ones, and interpolate between the two neighbours.
    split = 1 + int(np.argmin(np.cumsum(z)[:-1]))
    low, high = abs(z[split - 1]) + 1e-9, abs(z[split]) + 1e-9
    crossing = levels[split - 1] + (levels[split] - levels[split - 1]) * low / (low + high)

    better_below, worse_above = _evidence(-z[:split][::-1]), _evidence(z[split:])
    if min(better_below, worse_above) >= _EVIDENCE:
        return crossing, ""
    if better_below >= _EVIDENCE:
        cause = "larger codes are nowhere clearly worse. Add larger sigma, or more shots."
    elif worse_above >= _EVIDENCE:
        cause = "larger codes are nowhere clearly better. Add smaller sigma, or more shots."
    else:
        cause = "the distances cannot be told apart. Take more shots, or a wider range."
    span = f"sigma={levels[0]:g} and {levels[-1]:g}"
    return crossing, f"the curves do not cross significantly between {span}: {cause}"


def _evidence(scores: Floats) -> float:
    """Return the best combined score, in standard deviations, of the first few of independent scores."""
    return float((np.cumsum(scores) / np.sqrt(np.arange(1, len(scores) + 1))).max())


@dataclass(frozen=True)
class Scaling:
    """One least-squares fit of the scaling form. `inside` marks the points that its window holds."""

    sigma_c: float
    inverse_mu: float
    coefficients: tuple[float, ...]
    chi_squared: float
    degrees_of_freedom: int
    linearized_error: float  # Of sigma_c, from the curvature of χ².
    window: tuple[float, float]
    inside: NDArray[np.bool_]

    @property
    def crosses(self) -> bool:
        """Whether the fitted curves cross inside the window, and steepen with d."""
        return self.window[0] <= self.sigma_c <= self.window[1] and self.inverse_mu > 0


def _reach(curves: Curves, centre: float) -> float:
    """Return how far from the crossing a fine grid is fitted, whatever the unit of sigma.

    That is 3.6 % of sigma, or less if the largest code's rate changes by half its value sooner.
    """
    largest = curves.d == curves.d.max()
    sigma, rate = curves.sigma[largest], np.sort(curves.rate[largest])  # Sorting smooths a rising curve.
    central = np.interp(centre, sigma, rate)
    low, high = np.interp([0.5 * central, 1.5 * central], rate, sigma)
    return min(_RELATIVE_REACH * centre, max(centre - low, high - centre))


def fit_scaling(
    curves: Curves, *, reach: float | None = None, prior: Estimate | None = None, degree: int = 2
) -> Scaling:
    """Fit P = A + B x + C x² with x = (sigma - sigma_c) d^(1/mu), near where the curves cross.

    The window holds the five sigmas nearest to the `rough_crossing`, and any others within `reach`,
    which by default suits the curves. It is then centred once on the fitted sigma_c. A `prior` for
    1/mu counts as one more measurement. A `degree` above 2 adds further powers of x.
    """
    levels = np.unique(curves.sigma)
    centre, _ = rough_crossing(curves)
    fit = None
    for _ in range(2):
        nearest = np.sort(np.abs(levels - centre))[:WINDOW_VALUES][-1]
        half_width = max(nearest, _reach(curves, centre) if reach is None else reach)
        inside = np.abs(curves.sigma - centre) <= half_width * (1 + 1e-10)
        if not _enough(curves, inside):
            raise NoThresholdError(
                "No threshold: a fit of five parameters needs six points, of two distances, near the "
                "crossing."
            )
        if fit is None or (inside != fit.inside).any():
            fit = _least_squares(curves, inside, centre, prior, degree=degree)
        centre = float(np.clip(fit.sigma_c, levels[0], levels[-1]))
    assert fit is not None
    return fit


def _enough(curves: Curves, inside: NDArray[np.bool_]) -> bool:
    return inside.sum() >= 6 and len(np.unique(curves.d[inside])) >= 2


def _least_squares(
    curves: Curves,
    inside: NDArray[np.bool_],
    guess: float,
    prior: Estimate | None = None,
    *,
    degree: int = 2,
    correction: bool = False,
) -> Scaling:
    """Minimize χ² over the points `inside`, in the parameters (sigma_c, 1/mu, A, B, C, ...).

    The form is a polynomial of this `degree` in x, plus D/√d with a `correction` to scaling.
    """
    from scipy.optimize import leastsq

    sigma, d, rate, weight = (
        curves.sigma[inside],
        curves.d[inside],
        curves.rate[inside],
        1 / curves.spread[inside],
    )

    def stretch(inverse_mu: float) -> Floats:
        return d ** min(max(inverse_mu, -20), 20)  # A trial step must not overflow.

    def terms(x: Floats) -> Floats:
        powers = np.vander(x, degree + 1, increasing=True)
        return np.column_stack([powers, d**-0.5]) if correction else powers

    def residuals(parameters: Floats) -> Floats:
        sigma_c, inverse_mu = parameters[:2]
        x = (sigma - sigma_c) * stretch(inverse_mu)
        misses = (terms(x) @ parameters[2:] - rate) * weight
        return np.append(misses, (inverse_mu - prior.value) / prior.error) if prior else misses

    def jacobian(parameters: Floats) -> Floats:
        sigma_c, inverse_mu = parameters[:2]
        x = (sigma - sigma_c) * stretch(inverse_mu)
        linear = terms(x)
        slope = linear[:, :degree] @ (parameters[3 : 3 + degree] * np.arange(1, degree + 1))
        columns = [-slope * stretch(inverse_mu), slope * x * np.log(d), linear]
        rows = np.column_stack(columns) * weight[:, None]
        return np.vstack([rows, np.eye(len(parameters))[1] / prior.error]) if prior else rows

    design = terms((sigma - guess) * stretch(TYPICAL_INVERSE_MU)) * weight[:, None]
    start = [guess, TYPICAL_INVERSE_MU, *np.linalg.lstsq(design, rate * weight, rcond=None)[0]]
    best, covariance, _, _, status = leastsq(residuals, start, Dfun=jacobian, full_output=True)
    if status not in _CONVERGED or not np.isfinite(best).all():
        raise NoThresholdError(
            "No threshold: the fit did not converge. Add sigma near the crossing, or more shots."
        )
    misses = residuals(best)
    return Scaling(
        sigma_c=float(best[0]),
        inverse_mu=float(best[1]),
        coefficients=tuple(best[2:].tolist()),
        chi_squared=float(misses @ misses),
        degrees_of_freedom=len(misses) - len(best),
        linearized_error=math.inf if covariance is None else math.sqrt(abs(covariance[0, 0])),
        window=(float(sigma.min()), float(sigma.max())),
        inside=inside,
    )


def systematic_moves(curves: Curves, fit: Scaling) -> dict[str, float]:
    """Return how far sigma_c moves under each change of the fit that the data allow.

    - ``form``: P = A + B x + C x² + E x³ + D/√d. The cubic follows the curves' bend. The last term
      is a correction to scaling, which takes the crossing to infinite d, and needs three distances.
      Its power is not known, so it is a slow one: with D/d, slower drifts in synthetic curves were
      not covered. Dropping the smallest of d = 9 to 21 shows only about a quarter of a drift.
    - ``window``: only the nearest three fifths of the window's values of sigma.
    - ``distance``: without the smallest d.

    A fit that fails counts as half the window's width.
    """
    levels, distances = np.unique(curves.sigma[fit.inside]), np.unique(curves.d[fit.inside])

    def move(inside: NDArray[np.bool_], degree: int = 2, correction: bool = False) -> float:
        try:
            other = _least_squares(curves, inside, fit.sigma_c, degree=degree, correction=correction)
        except NoThresholdError:
            return (fit.window[1] - fit.window[0]) / 2
        return abs(other.sigma_c - fit.sigma_c)

    moves = {"form": move(fit.inside, degree=3, correction=len(distances) > 2 and fit.inside.sum() > 6)}
    nearest = levels[np.argsort(np.abs(levels - fit.sigma_c))][: max(3, round(_NARROW_SHARE * len(levels)))]
    subsets = {"window": np.isin(curves.sigma, nearest), "distance": curves.d > distances[0]}
    for name, kept in subsets.items():
        if _enough(curves, fit.inside & kept):
            moves[name] = move(fit.inside & kept)
    return moves


def half_spread(values: Sequence[float], tried: int) -> float:
    """Return half the width of the central 68 % of `tried` resamples, of which `values` could be fitted.

    A resample without a fit counts as lying outside, so that failures widen the error.
    """
    if len(values) <= _ONE_SIGMA * tried:
        raise NoThresholdError(
            f"No threshold: the fit fails on {tried - len(values)} of {tried} resamples of these counts, so "
            "it has no error. Add sigma near the crossing, or more shots."
        )
    share = _ONE_SIGMA * tried / len(values)
    low, high = np.quantile(values, [(1 - share) / 2, (1 + share) / 2])
    return float(high - low) / 2


def _hidden_by_small_codes(curves: Curves) -> str | None:
    """Say so if the larger codes alone would cross."""
    for smallest in np.unique(curves.d)[1:-1]:
        kept = curves.d >= smallest
        larger = Curves(curves.sigma[kept], curves.d[kept], curves.errors[kept], curves.shots[kept])
        crossing, doubt = rough_crossing(larger)
        if not doubt:
            return (
                f"the codes from d={smallest:g} on cross near sigma={crossing:.3g}, but the smaller ones do "
                "not cross them there. Leave the smaller ones out (--d)."
            )
    return None


def _crossing_fit(curves: Curves) -> Scaling:
    """Return the fit, if the curves do cross."""
    if not curves.errors.any():
        raise NoThresholdError("No threshold: there are no errors at all. Add larger sigma, or more shots.")
    _, doubt = rough_crossing(curves)
    if doubt:
        raise NoThresholdError(f"No threshold: {_hidden_by_small_codes(curves) or doubt}")
    fit = fit_scaling(curves)
    if not fit.crosses:
        raise NoThresholdError(
            "No threshold: the fit puts it outside its own window. Add sigma near the crossing, or more "
            "shots."
        )
    return fit


def _warning_of_kinds(stats: Sequence[Stats], curves: Curves, fit: Scaling) -> str | None:
    """Return a warning if logical X, Y and Z failures do not all cross where `fit` does."""
    kinds = {kind: Curves.of(stats, kind) for kind in KINDS}
    d = curves.d[fit.inside]
    x = (curves.sigma[fit.inside] - fit.sigma_c) * d**fit.inverse_mu
    if not kinds_disagree(x, d, {kind: each.errors[fit.inside] for kind, each in kinds.items()}):
        return None
    crossings = []
    for kind, each in kinds.items():
        try:
            own = _crossing_fit(each)
            crossings.append(f"{kind} at {own.sigma_c:.4g} +/- {own.linearized_error:.1g}")
        except NoThresholdError:
            crossings.append(f"{kind} nowhere clearly")
    return (
        f"The kinds of logical failure cross at different sigma ({', '.join(crossings)}), so these codes "
        "are too small to show the true threshold, which may lie beyond both errors. Add larger d."
    )


def fit_threshold(
    stats: Iterable[Stats], *, logical: str | None = None, resamples: int = 200, seed: int = 0
) -> ThresholdFit:
    """Fit the threshold of one series, that is, of points that differ only in sigma, d, and χ by d.

    The form is the paper's, P = A + B x + C x² with x = (sigma - sigma_c) d^(1/mu). The window
    holds the five values of sigma nearest to where the curves cross. On a fine grid it holds all
    within 3.6 %, or until the largest code's rate has changed by half if that is sooner. It is
    centred once more on the fitted threshold, and the fit repeated.

    Parameters
    ----------
    stats : list of Stats
    logical : {"X", "Y", "Z"}, optional
        Count only the shots that end in this logical error.
    resamples : int
        The statistical errors are half the central 68 % of so many fits to counts drawn anew.
    seed : int
        The seed of those draws.

    Returns
    -------
    ThresholdFit
        The threshold `sigma_c` with its errors, the exponent `mu`, and how well the form fits.

    Raises
    ------
    NoThresholdError
        Unless larger codes are significantly better below some sigma and worse above it, and the
        fit converges.

    Warns
    -----
    UserWarning
        If logical X, Y and Z failures cross at different sigma. The codes are then too small.
    """
    fit = _fit_threshold(stats, logical, resamples, seed)
    if fit.warning:
        warnings.warn(fit.warning, stacklevel=2)
    return fit


def _fit_threshold(
    stats: Iterable[Stats], logical: str | None, resamples: int = 200, seed: int = 0
) -> ThresholdFit:
    from scipy.special import chdtrc

    resamples = integer("resamples", resamples, 20, 10**5)
    if logical is not None:
        logical = choice("logical", logical.upper() if isinstance(logical, str) else logical, KINDS)
    stats = [entry for entry in stats if entry.shots]
    ours = all(isinstance(entry, Stats) for entry in stats)
    if ours:
        require_one_series(stats)
    has_kinds = ours and all(math.isclose(s.x_errors + s.y_errors + s.z_errors, s.errors) for s in stats)
    if logical and not has_kinds:
        raise NoThresholdError(
            f"No threshold for logical {logical}: not all of these counts say which kind each failure was. "
            "Fit all failures, or only the rows that have X, Y and Z counts."
        )
    curves = Curves.of(stats, logical)
    fit = _crossing_fit(curves)

    rng, refits = np.random.default_rng(seed), []
    for errors in rng.binomial(curves.shots.astype(int), curves.rate, (resamples, len(curves.shots))):
        with contextlib.suppress(NoThresholdError):
            refits.append(fit_scaling(replace(curves, errors=errors)))
    return ThresholdFit(
        sigma_c=fit.sigma_c,
        sigma_c_error=half_spread([refit.sigma_c for refit in refits], resamples),
        mu=1 / fit.inverse_mu,
        mu_error=half_spread([1 / max(refit.inverse_mu, 1e-3) for refit in refits], resamples),
        chi_squared=fit.chi_squared,
        degrees_of_freedom=fit.degrees_of_freedom,
        p_value=float(chdtrc(fit.degrees_of_freedom, fit.chi_squared)),
        window=fit.window,
        distances=tuple(int(d) for d in np.unique(curves.d[fit.inside])),
        coefficients=fit.coefficients,
        systematic_error=sum(systematic_moves(curves, fit).values()),
        logical=logical,
        warning=_warning_of_kinds(stats, curves, fit) if has_kinds else None,
    )


def threshold_or_reason(series: Iterable[Stats], logical: str | None = None) -> ThresholdFit | str:
    """Return the fit of a series, or the reason why it has none. Any warning stays in the fit."""
    return _remembered_fit(tuple(series), logical)


@lru_cache(maxsize=64)
def _remembered_fit(series: tuple[Stats, ...], logical: str | None) -> ThresholdFit | str:
    try:
        return _fit_threshold(series, logical)
    except NoThresholdError as error:
        return str(error)
