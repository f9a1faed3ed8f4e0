"""Pictures of a code, of one decoding, and of one mode's side information."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from gkpcore._types import Bits, Floats
from gkpcore.lattice import Lattice
from gkpcore.noise import DisplacementNoise
from gkpcore.plotting.style import BLUE, GREY, PAULI_COLOURS, grid, panels
from gkpcore.rotated import RotatedCode
from gkpcore.surface import PAULI_OF_BITS, Code, SurfaceCode


def places(code: Code) -> tuple[Floats, Floats]:
    """Return where to draw the qubits and the stabilizers, as (across, down) from 0 to 2d - 2."""
    if isinstance(code, RotatedCode):
        corner, step = np.array([[0, 2.0 * code.d - 2], [2, -2]])
        return corner + step * code.qubit_sites, corner + step * (code.stabilizer_sites + 0.5)
    assert isinstance(code, SurfaceCode)
    return code.qubit_sites[:, ::-1].astype(float), code.stabilizer_sites[:, ::-1].astype(float)


def draw_code(ax: Any, code: Code, title: str) -> None:
    """Draw a square code. Its qubits are the edges of a lattice whose vertices are the X stabilizers."""
    qubits, _ = places(code)
    for (across, down), turned in zip(qubits, code.alternate_qubits.tolist(), strict=True):
        dx, dy = (1, 1 - 2 * turned) if isinstance(code, RotatedCode) else (1 - turned, turned)
        ax.plot([across - dx, across + dx], [down - dy, down + dy], color="#BBBBBB", linewidth=0.8, zorder=0)
    margin = 1.3 if isinstance(code, RotatedCode) else 1  # Its outer stabilizers lie beyond the qubits.
    last = 2 * code.d - 2
    ax.set(aspect="equal", xlim=(-margin - 0.2, last + margin + 0.2), ylim=(last + margin, -margin))
    ax.set_title(title, fontsize=10)
    ax.axis("off")
    ax.scatter(*qubits.T, s=250 / code.d**2, color=GREY)


def draw_pauli(ax: Any, code: Code, pauli: Bits, *, syndrome: bool = False) -> None:
    """Draw a Pauli on the code, and with `syndrome` the stabilizers that it violates."""
    if syndrome:
        ax.scatter(
            *places(code)[1][code.syndrome(pauli) == 1].T, s=900 / code.d**2, color="black", marker="s"
        )
    for place, k in zip(places(code)[0], PAULI_OF_BITS[pauli[: code.n], pauli[code.n :]], strict=True):
        if k:
            ax.scatter(*place, s=3000 / code.d**2, color=PAULI_COLOURS[k], zorder=2)
            ax.text(*place, "IXYZ"[k], ha="center", va="center_baseline", fontsize=min(36 / code.d, 11))


def draw_priors(ax: Any, code: Code, priors: Floats) -> None:
    """Shade each qubit of a drawn code by its probability of an error. `priors` has a row for each qubit."""
    look = {"cmap": "Purples", "vmin": 0, "vmax": 0.75, "edgecolors": GREY, "linewidths": 0.5}
    discs = ax.scatter(*places(code)[0].T, s=3000 / code.d**2, c=1 - priors[:, 0], **look)
    ax.figure.colorbar(discs, cax=ax.inset_axes((1.02, 0.1, 0.04, 0.8)), label="probability of an error")


def plot_decoding(
    code: Code, error: Bits, correction: Bits, shifts: Floats | None = None, lattice: Any = None
) -> Figure:
    """Draw an error with its syndrome, the correction, and their product; first the shifts, if given."""
    figure, axes = grid(4, height=3.5)
    left = "IXYZ"[code.logical_class(error ^ correction)]
    steps = [
        ("error and syndrome", error),
        ("correction", correction),
        (f"error times correction: logical {left}", error ^ correction),
    ]
    defects = places(code)[1][code.syndrome(error) == 1].T
    for ax, (title, pauli) in zip(axes[1:], steps, strict=True):
        draw_code(ax, code, title)
        draw_pauli(ax, code, pauli)
    if shifts is None:
        draw_code(axes[0], code, "all that the decoder sees")
    else:
        labels = PAULI_OF_BITS[error[: code.n], error[code.n :]]
        axes[0].fill(*lattice.dual.voronoi_cell.T, fill=False, edgecolor=BLUE)
        axes[0].scatter(
            *shifts.T, s=16, c=[PAULI_COLOURS[k] for k in labels], edgecolors=GREY, linewidths=0.5
        )
        axes[0].set(xlabel="$q$", ylabel="$p$")
        axes[0].axis("equal")
        axes[0].set_title("each mode's shift, and the Voronoi cell", fontsize=10)
    for ax in axes[int(shifts is not None) : 3]:
        ax.scatter(*defects, s=900 / code.d**2, color="black", marker="s")
    figure.legend(
        [Line2D([], [], color="black", marker="s", linestyle="")],
        ["violated stabilizer"],
        loc="outside lower center",
        frameon=False,
    )
    return figure


def draw_lattice(ax: Any, lattice: Lattice, reach: float, title: str) -> None:
    """Draw the points of a lattice and of its dual, as far as `reach` from the origin of phase space."""
    dual, own = (each.point(each.coordinates_within(1.5 * reach)).T for each in (lattice.dual, lattice))
    ax.plot(*dual, "o", color=BLUE, markersize=3, label="dual lattice")
    ax.plot(*own, "ko", markersize=7, fillstyle="none", label="stabilizer lattice")
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    ax.set(xlabel="$q$", ylabel="$p$", title=title)


def plot_conditional(noise: DisplacementNoise, *, ax: Any = None) -> Figure:
    """Draw the probability that recovery leaves an error, for each GKP syndrome in the Voronoi cell."""
    figure, (ax,) = panels(ax=ax)
    corners = noise.lattice.dual.voronoi_cell
    q, p = np.meshgrid(*np.linspace(corners.min(axis=0), corners.max(axis=0), 161).T)
    risk = 1 - noise.gkp_probabilities(np.stack([q, p], axis=-1))[..., 0]
    image = ax.imshow(
        risk, extent=(q.min(), q.max(), p.min(), p.max()), origin="lower", cmap="viridis", vmin=0, vmax=0.75
    )
    image.set_clip_path(ax.fill(*corners.T, fill=False)[0])
    ax.set(xlabel="syndrome $q$", ylabel="syndrome $p$")
    figure.colorbar(image, ax=ax, label="probability that recovery\nleaves an error on the qubit", shrink=0.9)
    return figure
