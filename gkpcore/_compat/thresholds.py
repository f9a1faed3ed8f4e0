"""What `gkpcore.plotting.thresholds` had in release 0.1."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gkpcore.analysis.series import describe, split_series
from gkpcore.analysis.threshold import ThresholdFit, threshold_or_reason
from gkpcore.book.studies.figures import THRESHOLD, draw_means, plot_thresholds  # noqa: F401
from gkpcore.estimates import Estimate
from gkpcore.experiment import Stats
from gkpcore.plotting.style import (
    GREY,
    RATE,
    distance_style,
    grid,
    legend,
    legend_below,
    ratio_style,
)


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
