"""Figures for the questions that the paper leaves open."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gkpcore._compat.bounds import LatticeMap
from gkpcore.book.studies.figures import THRESHOLD, draw_crossings
from gkpcore.estimates import Estimate
from gkpcore.experiment import Stats
from gkpcore.plotting.curves import draw_curve
from gkpcore.plotting.style import RATE, grid, legend, nth_style, panels, ratio_style

Crossings = Mapping[tuple[int, int], Estimate]


def plot_drift(ratios: Mapping[float, tuple[Crossings, Crossings, float]], *, ax: Any = None) -> Figure:
    """Draw for each ratio the crossings of all failures and of the rare ones, and the hashing bound."""
    figure, axes = grid(len(ratios), height=2.8, sharey=True, ax=ax)
    pairs = sorted({pair for total, rare, _ in ratios.values() for pair in (*total, *rare)}, key=math.prod)
    for (r, (total, rare, bound)), ax in zip(ratios.items(), axes, strict=True):
        draw_crossings(ax, {"all failures": total, "X and Z only": rare}, pairs, bound)
        ax.set_title(f"$r={r:g}$")
    legend(axes[0], loc="best")
    return figure


def plot_variants(thresholds: Mapping[tuple[object, float], Estimate | None], *, ax: Any = None) -> Figure:
    """Draw a row for each variant, with its threshold at each ratio."""
    figure, (ax,) = panels(height=4.4, ax=ax)
    names = list(dict.fromkeys(name for name, _ in thresholds))
    for r in sorted({r for _, r in thresholds}):
        rows = [(*value, k) for k, name in enumerate(names) if (value := thresholds.get((name, r)))]
        values, errors, places = np.array(rows).reshape(-1, 3).T
        ax.errorbar(values, places, xerr=errors, linestyle="", markersize=5, capsize=2, **ratio_style(r))
    labels = [str(name).replace(", ", ",\n", 1) for name in names]
    ax.set_yticks(range(len(names)), labels, fontsize=8)
    ax.set(xlabel=THRESHOLD, ylim=(len(names) - 0.5, -0.5))
    ax.grid(axis="y", linewidth=0.4)
    legend(ax, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4)
    return figure


def plot_lattice_map(found: LatticeMap, centred: Sequence[float], *, ax: Any = None) -> Figure:
    """Draw the hashing bound and the bare error rate, with the angle of the centred lattice at each ratio."""
    figure, axes = panels(1, 2, height=3.6, sharey=True, ax=ax)
    maps = (found.hashing, "hashing bound", "viridis"), (found.bare_rate, "bare error rate", "viridis_r")
    for (values, title, colours), ax in zip(maps, axes, strict=True):
        filled = ax.contourf(found.ratios, found.angles, values, 12, cmap=colours)
        figure.colorbar(filled, ax=ax)
        ax.plot(found.ratios, centred, color="white", linewidth=2.5)
        ax.plot(found.ratios, centred, "--", color="black", linewidth=1)
        ax.set(xlabel="ratio $r$", title=title)
    axes[0].set_ylabel("angle between the basis vectors (degrees)")
    return figure


def plot_families(families: Mapping[str, Sequence[Stats]], *, ax: Any = None) -> Figure:
    """Draw the error rate against the ratio for each family of lattices, a panel for each sigma and d."""
    keys = sorted({(s.sigma, s.d) for stats in families.values() for s in stats})
    figure, axes = grid(len(keys), height=2.7, ax=ax)
    for (sigma, d), ax in zip(keys, axes, strict=True):
        for k, (name, stats) in enumerate(families.items()):
            here = [s for s in stats if (s.sigma, s.d) == (sigma, d)]
            draw_curve(ax, here, nth_style(k + 5) | {"label": name}, "r")
        ax.set(xlabel="ratio $r$", ylabel=RATE, title=rf"$\sigma={sigma:g}$, $d={d}$")
    legend(axes[0])
    return figure
