"""gkpcore's decoders as qecsim plug-ins: ``planar.gkpcore`` and ``rotated_planar.gkpcore``."""

import sys
from typing import Any

from qecsim import paulitools
from qecsim.model import Decoder as QecsimDecoder
from qecsim.model import cli_description
from qecsim.models.generic import DepolarizingErrorModel
from qecsim.models.planar import PlanarCode
from qecsim.models.rotatedplanar import RotatedPlanarCode

from gkpcore.decoding import Decoder
from gkpcore.rotated import RotatedCode
from gkpcore.surface import SurfaceCode

_CODES: dict[Any, type[SurfaceCode | RotatedCode]] = {
    PlanarCode: SurfaceCode,
    RotatedPlanarCode: RotatedCode,
}

if "qecsim.cli" in sys.modules:
    # With NumPy 2, qecsim 1.0b9's weights are NumPy integers, on which its command fails as it prints
    # the results, whatever the decoder. So for the command, and only then, they become the plain
    # integers that it documents.
    _weight = paulitools.bsf_wt
    paulitools.bsf_wt = lambda bsf: int(_weight(bsf))


def _ours(code: Any) -> SurfaceCode | RotatedCode:
    for theirs, ours in _CODES.items():
        if isinstance(code, theirs):
            return ours(*code.size)
    raise ValueError(f"gkpcore decodes codes such as planar(9,7) or rotated_planar(9,9), not {code!r}.")


@cli_description("gkpcore ([method] STR, [chi] INT)")
class PlanarGKPCoreDecoder(QecsimDecoder):
    """Decodes a ``PlanarCode`` or ``RotatedPlanarCode``; see `gkpcore.Decoder`."""

    def __init__(self, method: str = "auto", chi: int | None = None) -> None:
        Decoder(SurfaceCode(2), method, chi)  # Refuses bad arguments before any run starts.
        self._method, self._chi = method, chi
        self._decoders: dict[Any, Decoder] = {}

    def decode(
        self,
        code: Any,
        syndrome: Any,
        error_model: Any = None,
        error_probability: float | None = None,
        **_: Any,
    ) -> Any:
        """Return a recovery, with the priors of qecsim's error model.

        As in qecsim's own decoders, they default to depolarizing noise with probability 0.1.
        qecsim also passes the error itself, which is ignored.
        """
        if code not in self._decoders:
            self._decoders[code] = Decoder(_ours(code), self._method, self._chi)
        model = DepolarizingErrorModel() if error_model is None else error_model
        priors = model.probability_distribution(0.1 if error_probability is None else error_probability)
        return self._decoders[code].decode(syndrome, priors).astype(int)

    @property
    def label(self) -> str:
        """The name in qecsim's results."""
        return f"Planar gkpcore (method={self._method}, chi={self._chi})"

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._method!r}, {self._chi!r})"
