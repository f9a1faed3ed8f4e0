"""What `gkpcore.plotting.curves` had in release 0.1."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gkpcore.analysis.series import differences, split_series
from gkpcore.experiment import Stats
from gkpcore.plotting.curves import _asides, draw_curve
from gkpcore.plotting.style import (
    GREY,
    RATE,
    SIGMA,
    grid,
    legend,
    legend_below,
    panels,
    ratio_style,
    variant_style,
)


def _by_ratio(stats: Sequence[Stats]) -> list[tuple[list[Stats], dict[str, Any]]]:
    """Return each series with its style: a colour for its ratio, and dashes for any other difference."""
    everything = split_series(stats)
    names = differences(everything, apart_from=["r"])
    variants = list(dict.fromkeys(names))
    return [
        (series, variant_style(ratio_style(series[0].r), variants.index(name), name))
        for series, name in zip(everything, names, strict=True)
    ]


def plot_by_distance(stats: Sequence[Stats], *, ax: Any = None) -> Figure:
    """Draw a panel for each distance, with a curve for each ratio (Figure 6)."""
    distances = sorted({s.d for s in stats})
    figure, axes = grid(len(distances), ax=ax, sharey=True)
    curves = _by_ratio(stats)
    for d, panel in zip(distances, axes, strict=True):
        for (series, style), aside in zip(curves, _asides(len(curves)), strict=True):
            draw_curve(panel, [s for s in series if s.d == d], style, aside=aside / 2)
        panel.set(xlabel=SIGMA, ylabel=RATE, title=f"$d={d}$", yscale="log")
    if ax is None:
        legend_below(figure, axes, 7)
    else:
        legend(axes[0], loc="lower right")
    return figure


def plot_against_smallest_ratio(stats: Sequence[Stats]) -> Figure:
    """Draw for each distance the rates over those of the smallest ratio, where both have 5 failures."""
    distances, smallest = sorted({s.d for s in stats}), min(s.r for s in stats)
    figure, axes = grid(len(distances), height=2.8, sharey=True)
    known = {s.point: s for s in stats if s.errors >= 5}
    for d, panel in zip(distances, axes, strict=True):
        for series, style in _by_ratio([s for s in stats if s.r > smallest]):
            rows = []
            for s in series:
                base = known.get(dataclasses.replace(s.point, r=smallest))
                if s.d == d and base and s.point in known:
                    spread = math.hypot(s.rate_error / s.rate, base.rate_error / base.rate)
                    rows.append((s.sigma, s.rate / base.rate, spread * s.rate / base.rate))
            panel.errorbar(*np.reshape(rows, (-1, 3)).T, markersize=3.5, linewidth=1, **style)
        panel.axhline(1, color="black", linewidth=0.8)
        panel.set(xlabel=SIGMA, ylabel=f"rate over that of $r={smallest:g}$", title=f"$d={d}$", yscale="log")
    legend_below(figure, axes, 6)
    return figure


def plot_decay(stats: Sequence[Stats], target: float, *, ax: Any = None) -> Figure:
    """Draw the error rate against d for each ratio, at one sigma, over a target rate."""
    figure, (ax,) = panels(height=3.8, ax=ax)
    for series, style in _by_ratio(stats):
        draw_curve(ax, series, style, "d")
    ax.axhline(target, color=GREY, linestyle="--", linewidth=0.8, label="target")
    ax.set(xlabel="distance $d$", ylabel=RATE, yscale="log", xticks=sorted({s.d for s in stats}))
    legend(ax, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure
