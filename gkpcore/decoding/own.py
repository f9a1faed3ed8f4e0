"""A decoder of a user's own: any object with a `name` and a method ``decode(graph, events, chances)``.

As for an error model, its fingerprint goes into the results file. `gkpcore.probes` takes it from its answers.
"""

from typing import Any

import numpy as np

from gkpcore._parcel import Parcel
from gkpcore._types import Bits, Floats, bits, choice
from gkpcore.decoding.methods import NAMES
from gkpcore.error_models import Identified, check_own


class IdentifiedDecoder(Identified):
    """A user's decoder, as a point holds it."""

    SETTING = "decoder"

    def decode(self, graph: Any, events: Bits, chances: Floats) -> Bits:
        """Return the user's answers (shots, 2). The decoder gets copies, and a row of chances a shot."""
        decode, shape = self.original.decode, (len(events), len(graph.logicals))
        try:
            answer = decode(
                graph, events.copy(), np.broadcast_to(chances, (shape[0], chances.shape[1])).copy()
            )
        except Exception as error:
            raise ValueError(f"The decoder {self.name!r} raised {error!r} on {graph}.") from error
        wanted = f"The decoder {self.name!r} must return the logical flips as bits of shape {shape}"
        try:
            flips = bits("its answer", answer, shape[1])
        except ValueError as error:
            raise ValueError(f"{wanted}: {error}") from None
        if flips.shape != shape:
            raise ValueError(f"{wanted}, and not {flips.shape}.")
        return flips


def check_decoder(name: str, decoder: Any) -> str | IdentifiedDecoder:
    """Return the name of one of our methods, or a user's decoder as a point holds it."""
    if isinstance(decoder, str) or decoder is None:
        return choice("The decoder", decoder, NAMES)
    if isinstance(decoder, IdentifiedDecoder):
        decoder = decoder.original
    title = check_own(f"A {name} of your own", decoder, "decode(graph, events, chances)")
    return IdentifiedDecoder(title, "", Parcel(f"The decoder {title!r}", decoder))
