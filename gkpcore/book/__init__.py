"""The kit that chapters are written with, and the book's stored results.

`machinery` builds and reruns the notebooks, and `studies` has the data and the analyses that they share.
"""

from importlib import import_module
from typing import Any

from gkpcore import _compat
from gkpcore.book.machinery.verdicts import at_most, compatible, equality, exceeds, minus
from gkpcore.book.studies.data import counts
from gkpcore.book.studies.rare_data import rare_rates, stored_results
from gkpcore.estimates import rate_difference

# These are loaded on first use, since the stored results need neither Jupyter nor matplotlib.
_MODULES = {
    "page": "machinery",
    "claims": "studies",
    "crosschecks": "studies",
    "figures": "studies",
    "fits": "studies",
    "paper": "studies",
    "papers_decoder": "studies",
    "summary": "studies",
}
__all__ = [
    "Chapter",
    "at_most",
    "compatible",
    "counts",
    "equality",
    "exceeds",
    "minus",
    "rare_rates",
    "rate_difference",
    "stored_results",
    *_MODULES,
]  # noqa: F822


def __getattr__(name: str) -> Any:
    if name == "Chapter":
        return import_module("gkpcore.book.machinery.chapter").Chapter
    if name in _MODULES:
        return import_module(f"gkpcore.book.{_MODULES[name]}.{name}")
    return _compat.old_module(__name__, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
