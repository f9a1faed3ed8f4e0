"""``Decoder(method="bsv")``: the paper's contraction, with a safety net where its rounding fails."""

import numpy as np

from gkpcore._types import Floats
from gkpcore.decoding import light_errors
from gkpcore.decoding.decoder import paper_chi
from gkpcore.decoding.kernel.columns import log_cosets
from gkpcore.decoding.kernel.simd import require_compiler
from gkpcore.decoding.network import Cosets
from gkpcore.surface import SurfaceCode


def decode(code: SurfaceCode, weights: Floats, chi: int) -> Cosets:
    """Return the cosets for weights (shots, n, 2, 2)."""
    require_compiler()
    found = Cosets.sure(log_cosets(code, shot, chi) for shot in weights)
    if chi < paper_chi(
        max(code.shape)
    ):  # A smaller χ is chosen to see what truncation does, so leave that in view.
        return found
    none = np.zeros(len(weights), dtype=bool)
    return light_errors.checked(
        code, weights, found, light_errors.defects(code, weights), also=none, cold=none
    )
