"""The orders of contraction: which vertices make up each gate, and how to read the result."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gkpcore._types import Floats, Ints
from gkpcore.decoding.kernel.contract import evaluate, memory_needed, random_needed
from gkpcore.decoding.kernel.scratch import scratch
from gkpcore.decoding.kernel.simd import require_compiler
from gkpcore.decoding.lines import crossings, rotated_crossings, vertex_table
from gkpcore.decoding.padding import padding
from gkpcore.rotated import RotatedCode
from gkpcore.surface import Code, SurfaceCode


class Order(NamedTuple):
    """A network cut into two halves of layers of gates; `gates` has pictures.

    Each half's last layer is the one that joins them, as seen from that half.
    """

    vertices: Ints  # [vertex of a gate, x, z, gate] indexes a vertex table. Gates are listed as in `spans`.
    spans: Ints  # [half, layer] is the first site that has a gate, and one past the last.
    corner: int  # The site whose first slot carries a corner leg.
    readout: Floats  # [coset, charge] turns the network's four values into the cosets I, X, Y, Z.
    log_scale: float  # ln of the constant that the network leaves out.


def _listed(vertices: Ints, spans: Ints) -> Ints:
    """Keep, of ``vertices[half, layer, site, ...]``, the gates inside the spans, as the last axis."""
    site = np.arange(vertices.shape[2])
    inside = (spans[..., :1] <= site) & (site < spans[..., 1:])
    return np.ascontiguousarray(np.moveaxis(vertices[inside], 0, -1))


def _in_pairs(lines: Ints) -> Ints:
    """Group ``[half, line, slot, x, z]`` by two lines and two slots, as ``[half, layer, site, 4, x, z]``."""
    sites = lines.shape[2] // 2
    return lines.reshape(2, -1, 2, sites, 2, 2, 2).swapaxes(2, 3).reshape(2, -1, sites, 4, 2, 2)


def _planar(code: SurfaceCode, folded: bool, mirrored: bool) -> Order:
    d, _ = code.shape
    if folded:  # The NE arm is walked from the centre outwards, against its line.
        corner, lines = 0, crossings(code, d - 1, mirrored)[:, 1:]
        vertices = np.stack([lines[:, :, d - 1 :: -1].swapaxes(-1, -2), lines[:, :, d:]], axis=3)
    else:
        corner = (d - 1) // 2
        lines = crossings(code, 2 * corner, mirrored)
        # The joining line has no partner, so a line that crosses nothing carries the NE corner to SW.
        # For odd d, a site's initial state already ties the corner to slot 0, as line -1 would.
        idle = np.broadcast_to(lines[0, 0, -1], lines[:, :1].shape)
        vertices = _in_pairs(np.concatenate([lines[:, d % 2 : -1], idle, lines[:, -1:]], axis=1))
    # The lines grow from the corner, so the early layers leave the chain's ends alone.
    margins = np.maximum(np.arange(vertices.shape[1])[::-1] - 1, 0)
    spans = np.array([[(0 if folded else margin, d - margin) for margin in margins]] * 2)
    # Charge 2t + p weighs the classes with x ^ z = p by (-1)^(t x).
    readout = np.array([[1, 0, 1, 0], [0, 1, 0, -1], [1, 0, -1, 0], [0, 1, 0, 1]]) / 2
    # A Bell state that stands for a plain join of two legs is too small by √2.
    return Order(_listed(vertices, spans), spans, corner, readout, math.log(2) * (d if folded else d % 2))


def _rotated(code: RotatedCode, turned: bool) -> Order:
    lines = rotated_crossings(code, turned)
    layers, sites = len(lines) // 2, lines.shape[1] // 2
    joining = (layers - 1) // 2
    # The second corner leg takes a detour through the joining layer's end, where the charge acts on it.
    start, end = np.arange(4 * code.n + 4, 4 * code.n + 12).reshape(2, 2, 2)
    lines[2 * joining, -1], lines[2 * joining + 1, -1] = end, start
    upper, lower = lines[: 2 * joining + 2], lines[2 * joining :][::-1].swapaxes(-1, -2)
    spans = np.tile([0, sites], (2, len(lower) // 2, 1))
    if len(upper) < len(lower):  # Its first layer is then empty.
        upper, spans[0, 0] = np.concatenate([upper[:2], upper]), 0
    # Charge 2t + p weighs the classes with x = p by (-1)^(t z). Turning the code swaps x and z.
    readout = np.array([[1, 0, 1, 0], [0, 1, 0, 1], [0, 1, 0, -1], [1, 0, -1, 0]]) / 2
    # Each join of two outer legs is too small by √2. Each closed loop of wire counts twice, and so
    # does every term, since the corner legs can all be flipped.
    loops = layers + 1 if code.shape[0] % 2 else 2 * layers if turned else 0
    log_scale = math.log(2) * (sites + layers - loops - 1)
    vertices = _listed(_in_pairs(np.stack([upper, lower])), spans)
    return Order(vertices, spans, 0, readout[[0, 3, 2, 1]] if turned else readout, log_scale)


@lru_cache(maxsize=32)
def order_of(code: Code, folded: bool, mirrored: bool) -> Order:
    """Return an order. `mirrored` starts from the other two corners, or sides; only planar codes fold."""
    if isinstance(code, SurfaceCode):
        return _planar(code, folded, mirrored)
    assert isinstance(code, RotatedCode) and not folded
    return _rotated(code, mirrored)


@lru_cache(maxsize=8)
def _sketch_numbers(count: int) -> np.ndarray:
    """The same random numbers for every shot, so that a result depends on its own shot alone."""
    return np.random.RandomState(0).standard_normal(count).astype(np.float32)


class Contracted(NamedTuple):
    """The cosets of each shot are ``values * exp(log)``. Truncation can leave one negative."""

    values: Floats  # (shots, 4), for I, X, Y, Z.
    log: Floats  # (shots,)
    lost: Floats  # (shots,), a gauge of the weight that was truncated.

    @property
    def logs(self) -> Floats:
        """The ln of each coset, or -inf unless it is positive."""
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(self.values, 0)) + self.log[:, None]


def contract(code: Code, weights: Floats, chi: int, *, folded: bool, mirrored: Ints) -> Contracted:
    """Contract each shot's network, for weights (shots, n, 2, 2) of at most 1, mirrored or not (shots,)."""
    require_compiler()
    padded = padding(code)
    if padded:
        found = contract(padded.code, padded.weights(weights), chi, folded=folded, mirrored=mirrored)
        return found._replace(log=found.log - padded.log_factor)
    size, tables = -(-chi // 4), vertex_table(weights)
    charges = np.empty((len(weights), 4, 2))
    values, (log, lost) = np.empty((len(weights), 4)), np.empty((2, len(weights)))
    for mirror in set(mirrored.tolist()):
        order, shots = order_of(code, folded, bool(mirror)), np.flatnonzero(mirrored == mirror)
        layers, sites = order.spans.shape[1], int(order.spans.max())
        memory = scratch(memory_needed(sites, size), np.float32)
        random = _sketch_numbers(random_needed(layers, sites, size))
        for shot in shots.tolist():
            lost[shot] = evaluate(
                tables[shot], order.vertices, order.spans, order.corner, size, random, memory, charges[shot]
            )
        scales = charges[shots, :, 1]
        largest = np.maximum(scales.max(axis=1, keepdims=True), -1e300)  # -inf where a state has vanished.
        scaled = charges[shots, :, 0] * np.exp(scales - largest)
        values[shots] = (scaled[:, None] * order.readout).sum(axis=-1)
        log[shots] = largest[:, 0] + order.log_scale
    return Contracted(values, log, lost)
