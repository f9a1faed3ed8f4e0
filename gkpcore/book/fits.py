"""Thresholds of the book's counts, as values and as tables. A series without a threshold gives None.

`logical` is that of `gkpcore.fit_threshold`: the chapters that reproduce the paper ask for "XYZ".
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from gkpcore.analysis import drift
from gkpcore.analysis.drift import is_premature
from gkpcore.analysis.falloff import Falloff, falloff
from gkpcore.analysis.kinds import ALL, BITS
from gkpcore.analysis.scaling import POOR_FIT, Curves, failures, fit_scaling
from gkpcore.analysis.series import describe, split_series, typical_point
from gkpcore.analysis.threshold import ThresholdFit, quiet_fit, threshold_or_reason
from gkpcore.book.kit.verdicts import OPEN
from gkpcore.estimates import Estimate, decimals_for
from gkpcore.experiment import Stats
from gkpcore.finite_squeezing import estimate_in_db
from gkpcore.settings import SETTINGS

__all__ = [
    "Falloff",
    "falloff",
    "fit_numbers",
    "fit_rows",
    "fitted",
    "large_code_threshold",
    "only",
    "pair_crossings",
    "polynomial_fit",
    "small_code_threshold",
    "threshold",
    "thresholds_by_ratio",
]


def threshold(series: Sequence[Stats], *, logical: str | None = None) -> Estimate | None:
    """Return a series' threshold, with its widened error."""
    if not isinstance(fit := threshold_or_reason(series, logical), ThresholdFit):
        return None
    return Estimate(fit.sigma_c, fit.widened_error)


def thresholds_by_ratio(stats: Iterable[Stats], *, logical: str | None = None) -> dict[float, Estimate]:
    """Return the thresholds that exist, for series that differ only in r."""
    found = {series[0].r: threshold(series, logical=logical) for series in split_series(stats)}
    return {r: value for r, value in found.items() if value}


def large_code_threshold(series: Sequence[Stats], smallest_d: int = 13) -> Estimate | None:
    """Return the lower of the two logical bits' thresholds, with an error that includes its drift with d.

    The value is fitted from `smallest_d` on. The error adds three parts in quadrature: the statistical error,
    the distance to the threshold that a fit of all distances extrapolates to, and that extrapolation's error.
    Where the larger distances alone resolve a drift, the error is at least their `systematic_error`.
    """
    large = [entry for entry in series if entry.d >= smallest_d]
    by_bit = [threshold_or_reason(large, bit) for bit in BITS]
    found = [fit for fit in by_bit if isinstance(fit, ThresholdFit)]
    if len(found) < len(BITS):
        return None
    lower = min(found, key=lambda fit: fit.sigma_c)
    whole = threshold_or_reason(series, lower.logical)
    if not isinstance(whole, ThresholdFit) or not whole.drift:
        return None
    distance = whole.sigma_c + whole.drift.value - lower.sigma_c
    error = math.hypot(lower.widened_error, distance, whole.drift.error)
    if math.isfinite(lower.systematic_error):
        error = max(error, lower.systematic_error)
    return Estimate(lower.sigma_c, error)


def small_code_threshold(series: Sequence[Stats], *, db: bool = False) -> Estimate | None:
    """Return the threshold without the smallest of three or more codes, for series too short to extrapolate.

    The error adds in quadrature the fit's own, and how far the threshold moves when that code is left out.
    Where the rest show no crossing, or no fit can include the smallest code, the error comes from leaving out
    the largest instead. If that gives no fit either, the drift is unknown, and so is the threshold.
    With `db`, it is the states' squeezing in dB, and not sigma.
    """
    found, distances = threshold(series), sorted({entry.d for entry in series})
    if len(distances) > 2:
        larger = threshold([entry for entry in series if entry.d > distances[0]])
        whole = threshold_or_reason(series)
        moves = larger and isinstance(whole, ThresholdFit) and distances[0] in whole.distances
        other = found if moves else threshold([entry for entry in series if entry.d < distances[-1]])
        found = larger or found
        if not (found and other):
            return None
        found = Estimate(found.value, math.hypot(found.error, found.value - other.value))
    return estimate_in_db(found) if found and db else found


def polynomial_fit(series: Sequence[Stats], degree: int) -> ThresholdFit:
    """Return the paper's fit with a polynomial of another degree in place of the parabola.

    Only `sigma_c`, `chi_squared` and `degrees_of_freedom` are fitted again.
    """
    other = fit_scaling(Curves.of(series), degree=degree)
    refitted = {name: getattr(other, name) for name in ("sigma_c", "chi_squared", "degrees_of_freedom")}
    return replace(quiet_fit(series, ALL, 20), **refitted)


def only(stats: Iterable[Stats], kinds: str) -> list[Stats]:
    """Count as failures only the logical errors in a word such as ``"Y"`` or ``"XZ"``."""
    others = {f"{kind}_errors": 0 for kind in "xyz" if kind not in kinds.lower()}
    return [replace(entry, errors=failures(entry, kinds), **others) for entry in stats]  # type: ignore[arg-type]


def pair_crossings(
    series: Sequence[Stats], pairs: Iterable[tuple[int, int]] | None = None
) -> dict[tuple[int, int], Estimate]:
    """Return where pairs of distances clearly cross. By default, each has a partner about half as large."""
    if pairs is None:
        pairs = drift.size_pairs(entry.d for entry in series)
    found = {pair: drift.crossing(series, pair) for pair in pairs}
    return {pair: crossing for pair, crossing in found.items() if crossing}


def fitted(stats: Iterable[Stats], *, logical: str | None = None) -> list[Stats]:
    """Return the points that the series' fits rest on, and all points of a series that has none."""
    found = []
    for series in split_series(stats):
        fit = threshold_or_reason(series, logical)
        low, high = fit.window if isinstance(fit, ThresholdFit) else (0, math.inf)
        found += [s for s in series if low <= s.sigma <= high]
    return found


def fit_rows(stats: Iterable[Stats], *, logical: str | None = None) -> list[Sequence[object]]:
    """Return a header and a row for each series' fit, with the share of unsure shots at its largest d."""
    rows: list[Sequence[object]] = [
        ("Series", "Crossing σc", "Systematic", "μ", "χ² / freedom", "Unsure", "Remark")
    ]
    everything = split_series(stats)
    names = [describe(series, decoder=False) for series in everything]
    if len(set(names)) < len(names):
        names = [describe(series) for series in everything]
    for series, name in zip(everything, names, strict=True):
        if not isinstance(fit := threshold_or_reason(series, logical), ThresholdFit):
            rows.append((name, fit, *[""] * 5))
            continue
        top = [s for s in fitted(series, logical=logical) if s.d == fit.distances[-1]]
        remarks = []
        if is_premature(series, fit):
            remarks.append("small codes")
        if fit.p_value < POOR_FIT:
            remarks.append(f"poor fit, p={fit.p_value:.1g}")
        rows.append(
            (
                name,
                f"{Estimate(fit.sigma_c, fit.widened_error):.4f}",
                f"{fit.systematic_error:.{decimals_for(fit.systematic_error, 3)}f}"
                if math.isfinite(fit.systematic_error)
                else OPEN,
                f"{Estimate(fit.mu, fit.mu_error):.2f}",
                f"{fit.chi_squared:.0f} / {fit.degrees_of_freedom}",
                f"{100 * sum(s.unsure for s in top) / sum(s.shots for s in top):.0f} %",
                "; ".join(remarks),
            )
        )
    return rows


def fit_numbers(stats: Iterable[Stats], *, logical: str | None = None) -> list[Sequence[object]]:
    """Return a header and a row of plain numbers for each series that has a fit, to download."""
    settings = [name for name in SETTINGS if name not in ("sigma", "d", "chi", "seed", "error_model")]
    results = ["sigma_c", "sigma_c_error", "widened_error", "systematic_error", "mu", "mu_error", "p_value"]
    rows: list[Sequence[object]] = [[*settings, *results, "smallest_d", "largest_d", "small_codes"]]
    for series in split_series(stats):
        if isinstance(fit := threshold_or_reason(series, logical), ThresholdFit):
            row = [getattr(typical_point(series), name) for name in settings] + [
                getattr(fit, name) for name in results
            ]
            rows.append([*row, fit.distances[0], fit.distances[-1], is_premature(series, fit)])
    return rows
