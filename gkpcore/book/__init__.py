"""What chapters are written with, and the book's stored results.

The modules in this folder are public. Beneath them, `kit` has the parts of a chapter, and `studies` the
stored data and the analyses that chapters share. Above them, `machinery` builds and reruns the notebooks.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gkpcore.book.kit.verdicts import at_most, compatible, equality, exceeds, minus, times
from gkpcore.book.studies.adviser import advise, missing_db
from gkpcore.book.studies.data import counts
from gkpcore.book.studies.rare_data import rare_rates, stored_results
from gkpcore.estimates import rate_difference

if TYPE_CHECKING:
    from gkpcore.book import claims, crosschecks, figures, fits, page, paper, papers_decoder, summary
    from gkpcore.book.kit.chapter import Chapter

__all__ = [
    "Chapter",
    "advise",
    "at_most",
    "claims",
    "compatible",
    "counts",
    "crosschecks",
    "equality",
    "exceeds",
    "figures",
    "fits",
    "minus",
    "missing_db",
    "page",
    "paper",
    "papers_decoder",
    "rare_rates",
    "rate_difference",
    "stored_results",
    "summary",
    "times",
]


def __getattr__(name: str) -> Any:
    """Load `Chapter` and the modules on first use: the stored results need neither Jupyter nor matplotlib."""
    if name == "Chapter":
        return import_module(f"{__name__}.kit.chapter").Chapter
    if name in __all__:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
