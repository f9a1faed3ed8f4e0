"""Thresholds and convergence: the paper's Figures 7 and 11, and the scaling collapse."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.transforms import offset_copy

from gkpcore.analysis.bounds import hashing_bound
from gkpcore.analysis.drift import is_premature
from gkpcore.analysis.series import describe, differences, split_series
from gkpcore.analysis.threshold import ThresholdFit, threshold_or_reason
from gkpcore.book.studies import paper
from gkpcore.estimates import Estimate
from gkpcore.experiment import Stats
from gkpcore.noise import square_flip_rate
from gkpcore.plotting.style import (
    GREEN,
    GREY,
    PINK,
    RATE,
    RED,
    distance_style,
    grid,
    legend,
    legend_below,
    nth_style,
    panels,
    ratio_style,
    variant_style,
)

THRESHOLD = r"threshold $\sigma_c$"


def draw_means(ax: Any, means: Mapping[Any, Estimate], *, aside: float = 0, **style: Any) -> None:
    """Draw estimates with their standard errors against their keys, moved `aside` by so many points."""
    values, errors = np.array(list(means.values())).reshape(-1, 2).T
    drawn = ax.errorbar(
        list(means), values, errors, **{"markersize": 4, "linewidth": 1, "capsize": 2} | style
    )
    if aside:
        for artist in drawn.get_children():
            artist.set_transform(offset_copy(ax.transData, ax.figure.figure, x=aside, units="points"))


def _draw_thresholds(ax: Any, family: Sequence[Sequence[Stats]], k: int, name: str) -> None:
    """Draw the thresholds of series that differ only in r, as the k-th of such curves."""
    found, premature = {}, {}
    for series in family:
        fit = threshold_or_reason(series)
        if isinstance(fit, ThresholdFit):
            found[series[0].r] = Estimate(fit.sigma_c, fit.widened_error)
            if is_premature(series, fit):
                premature[series[0].r] = fit.sigma_c
        else:
            place = {"x": series[0].r - 0.1, "y": 0.02, "transform": ax.get_xaxis_transform()}
            ax.text(s="no crossing found", rotation=90, ha="center", fontsize=7, color=GREY, **place)
    distances = sorted({s.d for series in family for s in series})
    label = f"ours, {family[0][0].point.code} code, $d={distances[0]}$ to ${distances[-1]}$"
    style = nth_style(k)
    draw_means(ax, found, **variant_style(style | {"label": label}, k, name))
    if premature:
        look = {"linestyle": "", "markersize": 6.5, "markerfacecolor": "white", "zorder": 3}
        ax.plot(premature.keys(), premature.values(), label="only a crossing of small codes", **look, **style)


def plot_thresholds(
    stats: Sequence[Stats],
    *,
    hashing: bool = False,
    ax: Any = None,
    with_bsv: Mapping[float, Estimate] | None = None,
    true: Mapping[float, Estimate] | None = None,
) -> Figure:
    """Draw the threshold against r, beside the values that the paper states (Figure 7).

    `with_bsv` are the crossings under the paper's decoder, and `true` the thresholds of large rotated codes.
    """
    own_figure = ax is None
    figure, (ax,) = panels(height=4.2, ax=ax)
    everything = split_series(stats)
    families = defaultdict(list)
    for series, name in zip(everything, differences(everything, apart_from=["r"]), strict=True):
        families[name].append(series)
    for k, (name, family) in enumerate(families.items()):
        _draw_thresholds(ax, family, k, name)
    if with_bsv:
        draw_means(
            ax, with_bsv, aside=-5, label="ours, the paper's decoder", color=PINK, marker="D", linestyle=":"
        )
    if true:
        draw_means(ax, true, label="ours, best estimate (rotated code)", color=GREEN, marker="^", linewidth=2)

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

    sigmas = np.linspace(0.2, 1.2, 400)
    flips = [100 * square_flip_rate(sigma) for sigma in sigmas]
    right = ax.secondary_yaxis(
        "right", functions=(lambda s: np.interp(s, sigmas, flips), lambda q: np.interp(q, flips, sigmas))
    )
    right.set_ylabel("flip rate of a square GKP qubit (%)")
    if own_figure:
        legend_below(figure, [ax], 2)
    else:
        legend(ax, loc="upper left")
    return figure


def plot_collapse(stats: Sequence[Stats], *, ax: Any = None) -> Figure:
    """Draw each series' fitted points against the scaling variable, where they should share one curve."""
    everything = split_series(stats)
    own_figure = ax is None
    figure, axes = grid(len(everything), height=2.3, ax=ax)
    for series, ax in zip(everything, axes, strict=True):
        ax.set(xlabel=r"$x=(\sigma-\sigma_c)\,d^{1/\mu}$", ylabel=RATE)
        ax.locator_params(axis="x", nbins=5)
        ax.set_title(describe(series), fontsize=9, loc="left", parse_math=False)
        if not isinstance(fit := threshold_or_reason(series), ThresholdFit):
            ax.text(0.5, 0.5, "no crossing found", ha="center", transform=ax.transAxes)
            continue
        for d in fit.distances:
            inside = [s for s in series if s.d == d and fit.window[0] <= s.sigma <= fit.window[1]]
            draw_means(
                ax,
                {float(fit.scaled(s.sigma, d)): Estimate(s.rate, s.rate_error) for s in inside},
                linestyle="",
                capsize=0,
                **distance_style(d),
            )
        x = fit.scaled(np.linspace(*fit.window, 50), max(fit.distances))
        ax.plot(x, fit.rate(x), color=GREY, linewidth=0.8)
    if own_figure:
        legend_below(figure, axes)
    else:
        legend(axes[0], loc="upper left")
    return figure


def plot_bond_dimensions(rates: Mapping[Any, Estimate], ylabel: str = RATE) -> Figure:
    """Draw estimates keyed by (r, d, χ): above, a panel for each r; below, one for each d (Figure 11)."""
    ratios, distances, chis = (sorted({key[k] for key in rates}) for k in range(3))
    figure = Figure(figsize=(7.6, 6.4), dpi=150, layout="constrained", facecolor="white")
    halves: Any = figure.subfigures(2)
    for by_distance, (fixed, varied) in enumerate([(ratios, distances), (distances, ratios)]):
        axes = halves[by_distance].subplots(1, len(fixed), sharey=True, squeeze=False)[0]
        for value, ax in zip(fixed, axes, strict=True):
            for k, other in enumerate(varied):
                r, d = (other, value) if by_distance else (value, other)
                aside = 3 * (k - (len(varied) - 1) / 2)
                curve = {chi: rates[r, d, chi] for chi in chis if (r, d, chi) in rates}
                style = ratio_style(r) if by_distance else distance_style(d)
                draw_means(ax, curve, aside=aside, capsize=0, elinewidth=0.6, linewidth=1.5, **style)
            ax.spines[["top", "right"]].set_visible(False)
            ax.set(xlabel=r"bond dimension $\chi$", xticks=chis, title=f"${'rd'[by_distance]}={value:g}$")
        axes[0].set_ylabel(ylabel)
        legend_below(halves[by_distance], axes)
    return figure
