"""What chapters draw with: the book's look, and the figures that several of them show."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.transforms import offset_copy

from gkpcore.analysis.bounds import hashing_bound
from gkpcore.analysis.drift import is_premature
from gkpcore.analysis.series import differences, split_series
from gkpcore.analysis.threshold import ThresholdFit, threshold_or_reason
from gkpcore.book import paper
from gkpcore.book.studies import rare_data
from gkpcore.book.studies.calculator import calculator
from gkpcore.book.studies.explorer import explorer
from gkpcore.book.studies.pictures import (
    draw_code,
    draw_lattice,
    draw_pauli,
    draw_priors,
    plot_conditional,
    plot_decoding,
)
from gkpcore.estimates import Estimate
from gkpcore.experiment import Stats
from gkpcore.plotting.curves import axis_in_db, draw_curve, draw_series, plot_rates
from gkpcore.plotting.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PAULI_COLOURS,
    PINK,
    RATE,
    RED,
    SIGMA,
    distance_style,
    grid,
    legend,
    legend_below,
    nth_style,
    panels,
    ratio_style,
    variant_style,
)

__all__ = [
    "BLUE",
    "GREEN",
    "GREY",
    "ORANGE",
    "PAULI_COLOURS",
    "RATE",
    "RED",
    "SIGMA",
    "THRESHOLD",
    "axis_in_db",
    "calculator",
    "distance_style",
    "draw_code",
    "draw_crossings",
    "draw_curve",
    "draw_lattice",
    "draw_means",
    "draw_pauli",
    "draw_priors",
    "draw_series",
    "explorer",
    "grid",
    "legend",
    "legend_below",
    "nth_style",
    "panels",
    "plot_conditional",
    "plot_decoding",
    "plot_error_rates",
    "plot_thresholds",
    "ratio_style",
]
THRESHOLD = r"threshold $\sigma_c$"
Crossings = Mapping[tuple[int, int], Estimate]
_KIND_STYLES = (BLUE, "o"), (RED, "s"), (GREEN, "^")


def draw_means(ax: Any, means: Mapping[Any, Estimate], *, aside: float = 0, **style: Any) -> None:
    """Draw estimates with their standard errors against their keys.

    The argument `aside` shifts the markers sideways by that number of points, so that they do not overlap.
    """
    values, errors = np.array(list(means.values())).reshape(-1, 2).T
    drawn = ax.errorbar(
        list(means), values, errors, **{"markersize": 4, "linewidth": 1, "capsize": 2} | style
    )
    if aside:
        for artist in drawn.get_children():
            artist.set_transform(offset_copy(ax.transData, ax.figure.figure, x=aside, units="points"))


def _draw_thresholds(
    ax: Any, family: Sequence[Sequence[Stats]], k: int, name: str, style: dict[str, Any], logical: str | None
) -> None:
    """Draw the thresholds of series that differ only in r, as the k-th of such curves."""
    found, premature = {}, {}
    for series in family:
        fit = threshold_or_reason(series, logical)
        if isinstance(fit, ThresholdFit):
            found[series[0].r] = Estimate(fit.sigma_c, fit.widened_error)
            if is_premature(series, fit):
                premature[series[0].r] = fit.sigma_c
        else:
            place = {"x": series[0].r - 0.1, "y": 0.02, "transform": ax.get_xaxis_transform()}
            ax.text(s="no crossing found", rotation=90, ha="center", fontsize=7, color=GREY, **place)
    distances = sorted({s.d for series in family for s in series})
    label = f"ours, {family[0][0].point.code} code, $d={distances[0]}$ to ${distances[-1]}$"
    draw_means(ax, found, **variant_style(style | {"label": label}, k, name))
    if premature:
        look = {"linestyle": "", "markersize": 6.5, "markerfacecolor": "white", "zorder": 3}
        ax.plot(
            premature.keys(),
            premature.values(),
            label="codes too small to show the threshold",
            **look,
            **style,
        )


def plot_thresholds(
    stats: Sequence[Stats],
    *,
    hashing: bool = False,
    ax: Any = None,
    with_bsv: Mapping[float, Estimate] | None = None,
    true: Mapping[float, Estimate] | None = None,
    logical: str | None = None,
) -> Figure:
    """Draw the threshold against r, beside the values that the paper states (Figure 7).

    `with_bsv` are the crossings under the paper's decoder, and `true` the thresholds of large rotated codes.
    `logical` is that of `gkpcore.fit_threshold`.
    """
    own_figure = ax is None
    figure, (ax,) = panels(height=4.2, ax=ax)
    everything = split_series(stats)
    families = defaultdict(list)
    for series, name in zip(everything, differences(everything, apart_from=["r"]), strict=True):
        families[name].append(series)
    for k, (name, family) in enumerate(families.items()):
        # Blue circles stand for the paper's decoder if it is drawn, as on the first page.
        style = {"color": PINK, "marker": "D"} if with_bsv and not k else nth_style(k)
        _draw_thresholds(ax, family, k, name, style, logical)
    if with_bsv:
        draw_means(ax, with_bsv, aside=-5, label="ours, with the paper's decoder", color=BLUE, marker="o")
    if true:
        draw_means(ax, true, label="ours, for large codes", color=GREEN, marker="^", linewidth=2)

    stated = {series[0].r: value for series in everything if (value := paper.threshold_of(series))}
    if stated:
        # A value for which the paper gives no error is drawn without a bar.
        bars = {r: Estimate(value.value, value.error or np.nan) for r, value in stated.items()}
        draw_means(ax, bars, aside=5, label="the paper", color=RED, marker="s", linestyle="", markersize=6)
    low, high = everything[0][0].r, everything[-1][0].r
    if hashing:
        point = stats[0].point
        ratios = np.linspace(max(low - 0.1, 0.01), min(high + 0.1, 100), 15)
        lattices = [replace(point, r=float(r)).noise.lattice for r in ratios]
        bounds = [hashing_bound(lattice, side_info=point.side_info) for lattice in lattices]
        ax.plot(ratios, bounds, "--", color="black", linewidth=1, label="hashing bound")
    ax.set(
        xlabel="ratio $r$ of the lattice (1 is unsqueezed)", ylabel=THRESHOLD, xlim=(low - 0.25, high + 0.25)
    )
    if not any(len(line.get_xdata()) for line in ax.lines):
        ax.set_ylim(0.5, 0.62)
    if own_figure:
        legend_below(figure, [ax], 2)
    else:
        legend(ax, loc="upper left")
    return figure


def draw_crossings(
    ax: Any, kinds: Mapping[str, Crossings], pairs: Sequence[tuple[int, int]], bound: float
) -> None:
    """Draw where each pair of distances crosses, for up to three kinds of failure, and the hashing bound."""
    for (label, found), (colour, marker) in zip(kinds.items(), _KIND_STYLES[: len(kinds)], strict=True):
        means = {pairs.index(pair): value for pair, value in found.items()}
        draw_means(ax, means, color=colour, marker=marker, label=label)
    ax.axhline(bound, color="black", linestyle="--", linewidth=1, label="hashing bound")
    ax.set_xticks(range(len(pairs)), [f"{small}, {large}" for small, large in pairs], fontsize=8)
    ax.set(xlabel="pair of distances", ylabel=r"crossing $\sigma$", xlim=(-0.5, max(len(pairs), 1) - 0.5))


def plot_error_rates(stats: Sequence[Stats], *, logical: str | None = None) -> Figure:
    """Draw what `gkpcore.plot_results` does, with the bare qubit and the book's stored rare rates."""
    return plot_rates(stats, rare_data.continuing(stats), bare=True, logical=logical)
