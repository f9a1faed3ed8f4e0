"""The numbers that a figure plots. They are read off the figure itself, so that no series can be missing."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.collections import PathCollection
from matplotlib.container import BarContainer, ErrorbarContainer
from matplotlib.figure import Figure
from matplotlib.patches import Polygon

from gkpcore.plotting.style import IN_DB, SIGMA

HEADER = ("panel", "series", "x_axis", "y_axis", "x", "y", "x_low", "x_high", "y_low", "y_high")
Series = tuple[str, Sequence[Sequence[Any]]]  # A name, and rows from the column x on.


def _plain(text: str) -> str:
    """Return a label without its markup for formulas."""
    return " ".join(re.sub(r"\\mathrm|[$\\{}]", "", text.replace(r"\pm", " ± ")).split())


def _name(artist: Any) -> str:
    """Return an artist's entry in the legend, if it has one."""
    label = artist.get_label() or ""
    return _plain("" if label.startswith("_") else label)


def _with_bars(points: Any, container: ErrorbarContainer) -> list[list[float]]:
    """Return the points, each followed by the ends of its error bars."""
    bars = container.lines[2]
    ends = np.full((len(points), 2, 2), np.nan)  # [point, axis, low or high]
    for axis, collection in zip(np.flatnonzero([container.has_xerr, container.has_yerr]), bars, strict=True):
        for k, segment in enumerate(collection.get_segments()):
            if len(segment) == 2:
                ends[k, axis] = segment[:, axis]
    return np.hstack([points, ends.reshape(-1, 4)]).tolist()


def _line(ax: Any, line: Any) -> Series:
    points = line.get_xydata().tolist()
    if line.get_transform() is ax.get_xaxis_transform("grid"):  # It spans the panel, so only x has a meaning.
        points = [[points[0][0], np.nan]]
    elif line.get_transform() is ax.get_yaxis_transform("grid"):
        points = [[np.nan, points[0][1]]]
    return _name(line) or line.get_gid() or "", points


def _series(ax: Any) -> Iterator[Series]:
    in_containers = set()
    for container in ax.containers:
        in_containers.update(container.get_children())
        if isinstance(container, BarContainer):
            points = [[bar.get_center()[0], bar.get_height()] for bar in container]
            yield _name(container), _with_bars(points, container.errorbar) if container.errorbar else points
        elif isinstance(container, ErrorbarContainer) and container.lines[0]:
            line = container.lines[0]
            yield _name(container) or line.get_gid() or "", _with_bars(line.get_xydata(), container)
    for line in ax.lines:
        if line not in in_containers:
            yield _line(ax, line)
    for patch in ax.patches:
        if isinstance(patch, Polygon):
            yield _name(patch) or "outline", patch.get_xy().tolist()
    for points in ax.collections:
        if isinstance(points, PathCollection):
            yield _name(points) or "points", np.asarray(points.get_offsets()).tolist()


def plotted_rows(figure: Figure) -> list[Sequence[object]]:
    """Return a header, and a row for each point of each curve. Drawings without axes have none."""
    rows: list[Sequence[object]] = [HEADER]
    for number, ax in enumerate(figure.axes, 1):
        row = [x for x in figure.axes if np.allclose(x.get_position().intervaly, ax.get_position().intervaly)]
        titles = [text for x in (ax, *row) for text in (x.get_title(), x.get_title("left"))]
        title = _plain(next(filter(None, titles), ""))  # A logarithmic panel has its neighbour's.
        panel = f"{number}: {title}" if title else str(number)
        axes = _plain(ax.get_xlabel()), _plain(ax.get_ylabel() or row[0].get_ylabel())
        if axes[0] == IN_DB:  # Its ticks are relabelled, and its data remain in sigma.
            axes = _plain(SIGMA), axes[1]
        for place, (name, points) in enumerate(_series(ax) if ax.axison else (), 1):
            for point in points:
                values = ["" if np.isnan(value) else float(f"{value:.8g}") for value in point]
                rows.append((panel, name or f"line {place}", *axes, *values, *[""] * (6 - len(values))))
    return rows
