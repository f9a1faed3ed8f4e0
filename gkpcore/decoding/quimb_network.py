"""The network of the paper's Figure 1, built and contracted by quimb as an independent check."""

import math

import numpy as np
import quimb.tensor as qtn

from gkpcore._types import Floats
from gkpcore.decoding.network import Cosets, columns, coset_weights
from gkpcore.surface import Code


def coset_network(code: Code, weights: Floats) -> qtn.TensorNetwork2D:
    """Return the network whose value is one coset's probability, for qubit weights (n, 2, 2)."""
    arrays = columns(code, weights)
    rows, width = len(arrays[0]), len(arrays)
    tensors = []
    for row, column in np.ndindex(rows, width):
        legs = f"v{row},{column}", f"h{row},{column}", f"h{row},{column + 1}", f"v{row + 1},{column}"
        tags = f"I{row},{column}", f"X{row}", f"Y{column}"
        tensors.append(qtn.Tensor(arrays[column][row], legs, tags).squeeze())
    return qtn.TensorNetwork(tensors).view_as(
        qtn.TensorNetwork2D, Lx=rows, Ly=width, site_tag_id="I{},{}", x_tag_id="X{}", y_tag_id="Y{}"
    )


def log_cosets(code: Code, weights: Floats, chi: int) -> Floats:
    """Return ln of the I, X, Y, Z cosets for one shot's weights (n, 2, 2)."""
    result = np.full(4, -math.inf)
    for k, coset in enumerate(coset_weights(code, weights)):
        network = coset_network(code, coset)
        try:
            with np.errstate(divide="raise", invalid="raise"):
                # Reversed, quimb cuts the bonds from the bottom up, as `bsv` does.
                network.contract_boundary_from_ymin_(
                    (0, network.Ly - 2), max_bond=chi, cutoff=0.0, equalize_norms=1.0, sweep_reverse=True
                )
                value, exponent = network.contract(all, optimize="greedy", strip_exponent=True)
        except FloatingPointError:  # quimb divides by the norm of a state that has vanished.
            continue
        if value > 0:
            result[k] = math.log(value) + exponent * math.log(10)
    return result


def decode(code: Code, weights: Floats, chi: int) -> Cosets:
    """Return the cosets for weights (shots, n, 2, 2)."""
    return Cosets.sure(log_cosets(code, shot, chi) for shot in weights)
