"""Pictures of the code and its decoding: the paper's Figures 1 and 4, and one shot."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gkpcore._types import Bits
from gkpcore.book.studies.pictures import draw_code as _draw_code
from gkpcore.book.studies.pictures import draw_pauli as _draw_pauli
from gkpcore.book.studies.pictures import places as _places
from gkpcore.book.studies.pictures import plot_decoding as plot_decoding
from gkpcore.plotting.style import BLUE, GREY, ORANGE, PAULI_COLOURS, grid, nth_style, panels
from gkpcore.surface import Code, SurfaceCode


def _draw_tensor(ax: Any, x: float, title: str, entry: str, look: dict[str, Any]) -> None:
    for name, (dx, dy) in zip("nwes", ((0, 1), (-1, 0), (1, 0), (0, -1)), strict=True):
        ax.plot([x, x + 0.7 * dx], [0, 0.7 * dy], color=GREY, zorder=0)
        ax.text(x + 0.9 * dx, 0.9 * dy, f"${name}$", ha="center", va="center")
    ax.scatter(x, 0, s=250, **look)
    ax.text(x, 1.35, title, ha="center", fontsize=9)
    ax.text(x, -1.6, entry, ha="center", fontsize=10)


def plot_network(code: SurfaceCode, network: Any) -> Figure:
    """Draw the code, the quimb `network` that is contracted for it, and its bulk tensors (Figure 1)."""
    figure = Figure(figsize=(7.6, 6), dpi=150, layout="constrained", facecolor="white")
    axes: Any = figure.subplot_mosaic("ab;cc", height_ratios=(3, 2))
    _draw_code(axes["a"], code, "(a) two stabilizers and the logicals")
    sites = code.stabilizer_sites.tolist()
    shown = [sites.index([1, 2] if code.d > 2 else [1, 0])] + ([sites.index([4, 1])] if code.d > 3 else [])
    for k in shown:
        _draw_pauli(axes["a"], code, code.stabilizers[k])
        row, column = sites[k]
        axes["a"].text(
            column + 0.25 * (1 - row % 2),
            row - 0.25 * (1 - row % 2),
            "$B_p$" if row % 2 else "$A_v$",
            ha="center" if row % 2 else "left",
            va="center",
        )
    _draw_pauli(axes["a"], code, code.logicals[2])
    last = 2 * code.d - 2
    axes["a"].text(last, -0.6, r"$\bar X$", ha="center", color=PAULI_COLOURS[1])
    axes["a"].text(-1, last - 0.2, r"$\bar Z$", ha="center", color=BLUE)

    looks = {
        "QUBIT": {"color": ORANGE, "marker": "o"},
        "X_CHECK": {"color": "black", "marker": "s"},
        "Z_CHECK": {"color": GREY, "marker": "s"},
    }
    places = {
        next(iter(network.tag_map[network.site_tag(row, column)])): (column, row)
        for row, column in network.gen_site_coos()
    }
    for ends in network.ind_map.values():
        axes["b"].plot(*zip(*(places[end] for end in ends), strict=True), color=GREY, linewidth=1, zorder=0)
    for tag, look in looks.items():
        axes["b"].scatter(
            *np.array([places[k] for k in network.tag_map[tag]]).T,
            s=(2000 if tag == "QUBIT" else 700) / code.d**2,
            **look,
        )
    axes["b"].set(aspect="equal", xlim=axes["a"].get_xlim(), ylim=axes["a"].get_ylim())
    axes["b"].set_title("(b) the network of one coset", fontsize=10)

    _draw_tensor(
        axes["c"], 0, "qubit in an even row", r"$\pi(E\,X^{w\oplus e}Z^{n\oplus s})$", looks["QUBIT"]
    )
    _draw_tensor(
        axes["c"], 3.4, "qubit in an odd row", r"$\pi(E\,X^{n\oplus s}Z^{w\oplus e})$", looks["QUBIT"]
    )
    _draw_tensor(axes["c"], 6.8, "stabilizer", "1 if $n=w=e=s$, else 0", looks["X_CHECK"])
    axes["c"].set(aspect="equal", xlim=(-1.6, 8.4), ylim=(-1.9, 1.8))
    axes["c"].set_title("(c) the tensors", fontsize=10)
    for key in "bc":
        axes[key].axis("off")
    return figure


def plot_errors(code: Code, errors: Mapping[str, Bits]) -> Figure:
    """Draw each error with the stabilizers that it violates, two to a row."""
    figure, axes = grid(len(errors), height=3)
    for ax, (title, pauli) in zip(axes, errors.items(), strict=True):
        _draw_code(ax, code, title)
        _draw_pauli(ax, code, pauli)
        ax.scatter(
            *_places(code)[1][code.syndrome(pauli) == 1].T, s=900 / code.d**2, color="black", marker="s"
        )
    return figure


def loop_of_y(code: SurfaceCode) -> Bits:
    """Return a stabilizer of Y errors alone: a loop that reflects just outside the four sides."""
    row, column = code.qubit_sites.T
    on_loop = (abs(row - column) == 4) | (row + column == 2) | (row + column == 4 * code.d - 6)
    return np.tile(on_loop, 2).astype(np.uint8)


def plot_orders(code: SurfaceCode) -> Figure:
    """Draw the order in which ``bsv`` contracts, that of ``auto``, and the loop of Y for which it folds."""
    figure, axes = panels(1, 3, height=3)
    last, near, far = 2 * code.d - 2, -0.5, 2 * code.d - 1.5
    titles = "(a) bsv: column by column", "(b) auto: from two corners", "(c) why auto folds its chain"
    for ax, title in zip(axes, titles, strict=True):
        _draw_code(ax, code, title)
    done: dict[str, Any] = {"color": BLUE, "alpha": 0.15, "linewidth": 0}
    chain: dict[str, Any] = {"color": BLUE, "linewidth": 3}
    arrow = {"arrowstyle": "-|>", "color": "black", "linewidth": 1.5}

    edge = last / 2 - 0.5
    axes[0].fill([near, edge, edge, near], [near, near, far, far], **done)
    axes[0].plot([edge, edge], [near, far], **chain)
    axes[0].annotate("", (edge + 3, last / 2), (edge, last / 2), arrowprops=arrow)

    for corner, sign in (near, 1), (far, -1):
        end, middle = corner + sign * 0.7 * last, corner + sign * 0.35 * last
        axes[1].fill([corner, end, corner], [corner, corner, end], **done)
        axes[1].plot([end, corner], [corner, end], **chain)
        axes[1].annotate("", (middle + sign * 1.8,) * 2, (middle, middle), arrowprops=arrow)

    axes[2].plot([3, last + 1, last - 3, -1, 3], [-1, last - 3, last + 1, 3, -1], color=PAULI_COLOURS[2])
    _draw_pauli(axes[2], code, loop_of_y(code))
    axes[2].plot([last, 0], [0, last], zorder=1, **chain)
    return figure


def plot_pipelines() -> Figure:
    """Draw the flow of information in decoding, without and with side information (Figure 4)."""
    figure, axes = panels(1, 2, height=3.8)
    for ax, side_info in zip(axes, (False, True), strict=True):
        prior = (
            "a prior for each\nqubit, from its\nGKP syndrome"
            if side_info
            else "one averaged\nprior for\nall qubits"
        )
        texts = (
            "Gaussian shift\non each mode",
            "GKP syndrome,\nthen recovery",
            "surface code\nsyndrome",
            "tensor network\ndecoder",
            "correction",
            prior,
        )
        places = [(0, -k) for k in range(5)] + [(1, -2)]
        boxes = [
            ax.text(
                *place,
                text,
                ha="center",
                va="center",
                fontsize=9,
                bbox={
                    "boxstyle": "round,pad=0.4",
                    "facecolor": (ORANGE if text == prior else BLUE) + "30",
                    "edgecolor": GREY,
                },
            )
            for place, text in zip(places, texts, strict=True)
        ]
        for a, b in [(0, 1), (1, 2), (2, 3), (3, 4), (5, 3)] + [(1, 5)] * side_info:
            route = "arc3" if 5 not in (a, b) else f"angle,angleA={90 * (a == 5)},angleB={90 * (b == 5)}"
            arrow = {
                "arrowstyle": "->",
                "patchA": boxes[a].get_bbox_patch(),
                "patchB": boxes[b].get_bbox_patch(),
                "connectionstyle": route,
            }
            ax.annotate("", places[b], places[a], arrowprops=arrow, zorder=4)
        ax.set(xlim=(-0.55, 1.55), ylim=(-4.4, 0.5))
        ax.set_title(
            "(b) with side information" if side_info else "(a) without side information", fontsize=10
        )
        ax.axis("off")
    return figure


def plot_shares(counts: Mapping[str, Sequence[int]], ylabel: str, *, ax: Any = None) -> Figure:
    """Draw the share of I, X, Y and Z in each set of counts, with its standard error."""
    figure, (ax,) = panels(height=2.8, ax=ax)
    for k, (label, row) in enumerate(counts.items()):
        shares = np.array(row) / sum(row)
        ax.bar(
            np.arange(4) + (k - (len(counts) - 1) / 2) * 0.3,
            shares,
            0.28,
            yerr=np.sqrt(shares * (1 - shares) / sum(row)),
            label=label,
            color=nth_style(k)["color"],
        )
    ax.set(xticks=range(4), xticklabels=list("IXYZ"), xlabel="Pauli operator", ylabel=ylabel)
    ax.legend(frameon=False)
    return figure
