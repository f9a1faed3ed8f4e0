"""Pictures of one mode: the paper's Figures 2 and 3, and the bias that squeezing creates."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Patch

from gkpcore._types import Floats
from gkpcore.book.studies.pictures import plot_conditional as plot_conditional
from gkpcore.lattice import Lattice, pauli_of_coordinates
from gkpcore.noise import squeezing_db
from gkpcore.plotting.style import (
    BLUE,
    GREY,
    PAULI_COLOURS,
    SIGMA,
    grid,
    legend,
    nth_style,
    panels,
    ratio_style,
)

_REACH = 8.0


def _phase_plane(ax: Any, title: str, reach: float) -> None:
    ax.set(
        xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal", xlabel="$q$", ylabel="$p$", title=title
    )


def plot_lattices(lattices: Mapping[str, Lattice], *, ax: Any = None) -> Figure:
    """Draw each lattice, its dual, the dual's Voronoi cell and the logical shifts (Figure 2)."""
    figure, axes = grid(len(lattices), height=4.2, ax=ax)
    for ax, (title, lattice) in zip(axes, lattices.items(), strict=True):
        for points, look in (
            (lattice.dual, {"color": BLUE, "markersize": 3, "label": "dual lattice"}),
            (
                lattice,
                {"color": "black", "markersize": 7, "fillstyle": "none", "label": "stabilizer lattice"},
            ),
        ):
            ax.plot(*points.point(points.coordinates_within(1.5 * _REACH)).T, "o", **look)
        ax.fill(
            *lattice.dual.voronoi_cell.T,
            facecolor=BLUE + "30",
            edgecolor=BLUE,
            label="Voronoi cell of the dual",
        )
        for name, vector, colour in zip("XZ", lattice.dual.basis.T, PAULI_COLOURS[1::2], strict=True):
            ax.annotate(
                "",
                vector,
                (0, 0),
                arrowprops={"arrowstyle": "->", "color": colour, "linewidth": 1.8, "shrinkA": 0},
            )
            ax.annotate(rf"$\bar {name}$", vector, (4, 3), textcoords="offset points")
        _phase_plane(ax, title, _REACH)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return figure


def plot_recovery(lattices: Mapping[str, Lattice], sigma: float, *, ax: Any = None) -> Figure:
    """Colour each shift by the logical error that recovery leaves (Figure 3), under rings of the noise."""
    figure, axes = grid(len(lattices), height=4.2, ax=ax)
    for ax, (title, lattice) in zip(axes, lattices.items(), strict=True):
        dual, reach = lattice.dual, 0.6 * _REACH
        coordinates = dual.coordinates_within(1.5 * reach + np.abs(dual.voronoi_cell).max())
        centres, classes = dual.point(coordinates), pauli_of_coordinates(coordinates)
        colours = [PAULI_COLOURS[k] for k in classes]
        ax.add_collection(
            PolyCollection(
                list(centres[:, None] + dual.voronoi_cell),
                facecolors=colours,
                edgecolors=GREY,
                linewidths=0.4,
                alpha=0.65,
            )
        )
        for centre, k in zip(centres, classes, strict=True):
            if np.abs(centre).max() < 0.95 * reach:
                ax.annotate("IXYZ"[k], centre, (5, 2), textcoords="offset points", fontsize=7)
        ax.plot(*centres.T, "o", color=BLUE, markersize=2.5, label="dual lattice")
        stabilizers = centres[classes == 0].T
        ax.plot(*stabilizers, "o", color="black", markersize=7, fillstyle="none", label="stabilizer lattice")
        for k in 1, 2, 3:
            ax.add_patch(Circle((0, 0), k * sigma, fill=False, linestyle="--", linewidth=0.8))
        _phase_plane(ax, title, reach)
    handles = [
        Patch(facecolor=c, edgecolor=GREY, alpha=0.65, label=rf"$\bar {p}$")
        for p, c in zip("IXYZ", PAULI_COLOURS, strict=True)
    ]
    handles += axes[0].get_legend_handles_labels()[0]
    figure.legend(handles=handles, loc="outside lower center", ncols=6, frameon=False, columnspacing=1)
    return figure


def plot_bias(ratios: Floats, probabilities: Floats, sigma: float, *, ax: Any = None) -> Figure:
    """Draw the qubit's error probabilities (ratios, 4), and their bias, against r and squeezing."""
    figure, (left, right) = panels(1, 2, ax=ax)
    for k, line in zip((1, 2, 3), (":", "-", "--"), strict=True):
        left.semilogy(ratios, probabilities[:, k], line, color=PAULI_COLOURS[k], label=f"$p_{'IXYZ'[k]}$")
    with np.errstate(all="ignore"):
        right.semilogy(
            ratios, probabilities[:, 2] / (probabilities[:, 1] + probabilities[:, 3]), color="black"
        )
    for ax, label in (left, "probability on a qubit"), (right, r"bias $\eta=p_Y/(p_X+p_Z)$"):
        ax.set(xlabel="ratio $r$", ylabel=label, xlim=(ratios[0], ratios[-1]))
        ticks = np.linspace(ratios[0], ratios[-1], 4)
        top = ax.secondary_xaxis("top")
        top.set_xticks(ticks, [f"{squeezing_db(sigma, r):.1f}" for r in ticks])
        top.set_xlabel("total squeezing (dB)")
    legend(left)
    return figure


def plot_squeezing(ratios: Sequence[float], sigmas: Floats, limit: float, *, ax: Any = None) -> Figure:
    """Draw the total squeezing against sigma for each ratio, under a limit in dB."""
    figure, (ax,) = panels(ax=ax)
    for r in ratios:
        ax.plot(
            sigmas, [squeezing_db(sigma, r) for sigma in sigmas], markevery=5, markersize=4, **ratio_style(r)
        )
    ax.axhline(limit, color=GREY, linestyle="--", linewidth=0.8)
    ax.set(xlabel=SIGMA, ylabel="total squeezing (dB)")
    legend(ax, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def plot_cutoff(kappas: Sequence[int], exponents: Mapping[str, Sequence[float]], *, ax: Any = None) -> Figure:
    """Draw log10 of relative errors against the cutoff."""
    figure, (ax,) = panels(ax=ax)
    for k, (label, values) in enumerate(exponents.items()):
        ax.plot(kappas, values, markersize=4, linewidth=1, label=label, **nth_style(k))
    ax.axhline(-16, color=GREY, linestyle="--", linewidth=0.8, label="double precision")
    ax.set(xlabel=r"cutoff $\kappa$", ylabel=r"$\log_{10}$ of the relative error")
    legend(ax)
    return figure


def plot_cells(lattice: Lattice, cells: Mapping[str, Floats], *, ax: Any = None) -> Figure:
    """Draw several fundamental cells, given by their corners, over the dual lattice."""
    figure, (ax,) = panels(ax=ax)
    reach = 1.6 * np.abs(np.vstack(list(cells.values()))).max()
    ax.plot(
        *lattice.dual.point(lattice.dual.coordinates_within(2 * reach)).T, "o", color="black", markersize=3
    )
    for k, (name, corners) in enumerate(cells.items()):
        ax.fill(
            *corners.T,
            fill=False,
            edgecolor=nth_style(k)["color"],
            linestyle="--" if k else "-",
            linewidth=1.5,
            label=name,
        )
    _phase_plane(ax, "", reach)
    legend(ax, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure
