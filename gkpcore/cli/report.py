"""Thresholds and rare failure rates, in words and as JSON."""

import dataclasses
import itertools
from collections.abc import Collection, Iterable
from typing import Any

from gkpcore.analysis.series import describe, series_settings, split_series
from gkpcore.analysis.threshold import ThresholdFit, threshold_or_reason
from gkpcore.estimates import decimals_for
from gkpcore.experiment import Stats, plain_settings
from gkpcore.rare.rates import RareRate


def _of_distances(stats: list[Stats], distances: Collection[int]) -> list[Stats]:
    present = sorted({entry.d for entry in stats})
    for d in distances:
        if d not in present:
            raise ValueError(f"There are no shots at d={d}. Choose among {', '.join(map(str, present))}.")
    return [entry for entry in stats if entry.d in distances]


def threshold_report(
    stats: Iterable[Stats], *, logical: str | None = None, distances: Collection[int] | None = None
) -> list[dict[str, Any]]:
    """Return each series' settings and fit. Where there is no threshold, `reason` says why.

    `logical` chooses one kind of failure, and `distances` the codes.
    """
    if distances is not None:
        stats = _of_distances(list(stats), distances)
    report = []
    for series in split_series(stats):
        entry = series_settings(series)
        entry["series"] = describe(series)
        entry["shots"] = sum(s.shots for s in series)
        entry["unsure"] = sum(s.unsure for s in series)
        fit = threshold_or_reason(series, logical)
        if isinstance(fit, ThresholdFit):
            entry |= dataclasses.asdict(fit) | {"reason": None}
        else:
            entry |= {field.name: None for field in dataclasses.fields(ThresholdFit)}
            entry |= {"logical": logical, "reason": fit}
        report.append(entry)
    return report


def format_entry(entry: dict[str, Any]) -> str:
    """Put one entry of `threshold_report` into words."""
    name = f"{entry['series']}: logical {entry['logical']}" if entry["logical"] else entry["series"]
    if entry["reason"]:
        return f"{name}\n  {entry['reason']}"
    decimals = {
        "n": max(decimals_for(entry[error], 4) for error in ("sigma_c_error", "systematic_error")),
        "m": decimals_for(entry["mu_error"], 2),
    }
    text = (
        "{name}\n  sigma_c = {sigma_c:.{n}f} +/- {sigma_c_error:.{n}f} (statistical) "
        "+/- {systematic_error:.{n}f} (systematic), mu = {mu:.{m}f} +/- {mu_error:.{m}f}\n"
        "  fitted to d = {d} and sigma = {window[0]:g} to {window[1]:g}: "
        "chi squared {chi_squared:.1f} for {degrees_of_freedom} degrees of freedom, p = {p_value:.2g}"
    ).format_map(entry | decimals | {"name": name, "d": ", ".join(map(str, entry["distances"]))})
    if entry["p_value"] < 0.01:
        text += (
            "\n  The scaling form fits poorly, so heed the systematic error. Try larger d or closer sigma."
        )
    if len(entry["distances"]) < 3:
        text += "\n  Two distances show no drift with d, so the systematic error leaves it out. Add a third."
    if entry["warning"]:
        text += f"\n  Warning: {entry['warning']}"
    if entry["unsure"]:
        text += f"\n  The decoder was unsure of {entry['unsure']:,} of {entry['shots']:,} shots."
    return text


def rare_report(rates: Iterable[RareRate]) -> list[dict[str, Any]]:
    """Return each rate with its settings, its error, and the number of populations behind it."""
    return [
        plain_settings(rate.point)
        | {
            "series": rate.series,
            "rate": rate.estimate.value,
            "error": rate.estimate.error,
            "populations": len(rate.populations),
            "mixed": rate.unmixed() is None,
        }
        for rate in rates
    ]


def format_rare(report: Iterable[dict[str, Any]]) -> str:
    """Put `rare_report` into a table for each curve."""
    lines = []
    for (series, d, seed), curve in itertools.groupby(report, lambda e: (e["series"], e["d"], e["seed"])):
        lines.append(f"d={d}, {series}" + (f", seed {seed}" if seed else ""))
        for entry in curve:
            line = (
                "  sigma = {sigma:<6g} {rate:.2e} +/- {error:.1e} from {populations} populations".format_map(
                    entry
                )
            )
            lines.append(line if entry["mixed"] else f"{line}, not mixed")
    return "\n".join(lines)
