"""The look that every figure shares: sizes, and the colour and marker of each d, r and Pauli."""

import math
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's palette, which colour-blind readers can tell apart. Markers repeat it for print.
BLUE, ORANGE, GREEN, RED, PINK, SKY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9"
GREY = "#555555"
PAULI_COLOURS = ("#FFFFFF", RED, GREEN, SKY)
_CYCLE = BLUE, ORANGE, GREEN, RED, PINK, SKY, "#000000", "#8C6D31", "#6A3D9A", "#999999", "#B2B200"
_MARKERS = "os^DPXph*<>"
_DASHES = "-", "--", ":", "-."
_DISTANCES = 9, 13, 17, 21, 5, 7, 25, 33, 51, 11, 3, 2, 4, 6, 8
_RATIOS = 1, 1.5, 2, 2.5, 3, 3.5, 4
_ARROW = [(-0.25, 0), (0.25, 0), (0, 0), (0, 1), (-0.25, 0.6), (0, 1), (0.25, 0.6)]  # It stands on its point.
LOWER_BOUND = {"marker": _ARROW, "markersize": 18, "fillstyle": "none", "linestyle": "none"}
CREATOR = "Drawn by gkpcore"  # In the metadata of a saved figure, which tells it from other files.
SIGMA, RATE = r"shift standard deviation $\sigma$", r"logical error rate $P_\mathrm{err}$"
IN_DB = "squeezing (dB)"


def nth_style(k: int) -> dict[str, Any]:
    """Return the colour and marker of the k-th of several curves."""
    return {"color": _CYCLE[k % len(_CYCLE)], "marker": _MARKERS[(k + k // len(_CYCLE)) % len(_MARKERS)]}


def variant_style(style: dict[str, Any], k: int, name: str) -> dict[str, Any]:
    """Return a curve's style for the k-th of several variants: its own dashes, and its name in the label."""
    label = ", ".join(part for part in (style.get("label"), name.replace("$", r"\$")) if part)
    return style | {"linestyle": _DASHES[k % len(_DASHES)], "label": label}


def distance_style(d: int) -> dict[str, Any]:
    """Return the colour, marker and label of a distance."""
    return nth_style(_DISTANCES.index(d) if d in _DISTANCES else len(_CYCLE) + d) | {"label": f"$d={d}$"}


def callers_style(ax: Any) -> Callable[[int], dict[str, Any]]:
    """Return a `distance_style` that gives each distance the axes' next colour, and the caller's sizes."""

    @cache
    def style(d: int) -> dict[str, Any]:
        (probe,) = ax.plot([], [])
        probe.remove()
        own = {
            "color": probe.get_color(),
            "markersize": probe.get_markersize(),
            "linewidth": probe.get_linewidth(),
        }
        return distance_style(d) | own

    return style


def ratio_style(r: float) -> dict[str, Any]:
    """Return the colour, marker and label of a ratio."""
    place = _RATIOS.index(r) if r in _RATIOS else len(_RATIOS) + round(4 * r) // 2 % 4
    return nth_style(place) | {"label": f"$r={r:g}$"}


def callers_axes(ax: Any, *counts: int) -> tuple[Figure, Any]:
    """Return the figure and the flat array of a caller's axes, which must number one of `counts`."""
    axes = np.ravel(np.array(ax, dtype=object))
    if len(axes) not in counts or not all(isinstance(each, Axes) for each in axes):
        wanted = " or ".join(map(str, sorted(set(counts))))
        raise ValueError(f"ax must be {wanted} matplotlib Axes for this plot, not {ax!r}.")
    return axes[0].figure.figure, axes  # Twice, in case they lie in a subfigure.


def panels(
    rows: int = 1, columns: int = 1, height: float = 3.3, *, ax: Any = None, **options: Any
) -> tuple[Figure, Any]:
    """Return a figure as wide as a page of the book and its flat array of axes; or else the caller's `ax`."""
    if ax is not None:
        return callers_axes(ax, rows * columns)
    figure = Figure(
        figsize=(7.6 if columns > 1 else 6, height * rows), dpi=150, layout="constrained", facecolor="white"
    )
    axes = figure.subplots(rows, columns, squeeze=False, **options).ravel()
    for each in axes:
        each.spines[["top", "right"]].set_visible(False)
    return figure, axes


def grid(count: int, height: float = 3.3, *, ax: Any = None, **options: Any) -> tuple[Figure, Any]:
    """Return `count` panels, two to a row; or else the caller's `ax`."""
    if ax is not None:
        return callers_axes(ax, count)
    figure, axes = panels(math.ceil(count / 2), min(count, 2), height, **options)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def legend(ax: Any, **options: Any) -> None:
    """Add a legend, if anything has a label."""
    handles, labels = ax.get_legend_handles_labels()
    distinct = dict(zip(labels, handles, strict=True))
    if distinct:
        ax.legend(
            distinct.values(),
            distinct,
            **{"frameon": False, "fontsize": 8, "handlelength": 1.8, "labelspacing": 0.3} | options,
        )


def legend_below(figure: Figure, axes: Any, columns: int = 4) -> None:
    """Add one legend for all these axes under the figure, where it hides nothing. Distances come first."""
    entries: dict[str, Any] = {}
    for ax in axes:
        handles, labels = ax.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    if entries:
        labels = sorted(entries, key=lambda label: not label.startswith("$d="))
        figure.legend(
            [entries[label] for label in labels],
            labels,
            loc="outside lower center",
            ncols=columns,
            frameon=False,
            fontsize=9,
        )


def save(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write a figure as PNG, PDF or SVG, by the file's ending."""
    if Path(path).suffix.lower() not in (".png", ".pdf", ".svg"):
        raise ValueError(f"A figure's name must end in .png, .pdf or .svg, unlike {path}.")
    figure.savefig(path, metadata={"Creator": CREATOR})
