"""The import paths of earlier releases, and the code that only saved copies of their notebooks need.

Nothing else in the package uses them. A module is loaded only when its old path is asked for.
"""

import importlib
import sys
from collections.abc import Callable
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "gkpcore.accuracy": "gkpcore._compat.accuracy",
    "gkpcore.analysis.estimates": "gkpcore.estimates",
    "gkpcore.analysis.overhead": "gkpcore._compat.overhead",
    "gkpcore.analysis.report": "gkpcore.cli.report",
    "gkpcore.book.advice": "gkpcore._compat.which_ratio",
    "gkpcore.book.best_lattice": "gkpcore._compat.best_lattice",
    "gkpcore.book.build": "gkpcore.book.machinery.build",
    "gkpcore.book.candidates": "gkpcore._compat.best_lattice",
    "gkpcore.book.chapter": "gkpcore.book.machinery.chapter",
    "gkpcore.book.chapters": "gkpcore.book.machinery.notebooks",
    "gkpcore.book.claims": "gkpcore.book.studies.claims",
    "gkpcore.book.convergence": "gkpcore.book.studies.convergence",
    "gkpcore.book.crosschecks": "gkpcore.book.studies.crosschecks",
    "gkpcore.book.data": "gkpcore.book.studies.data",
    "gkpcore.book.data_check": "gkpcore.book.studies.data_check",
    "gkpcore.book.explorer": "gkpcore.book.studies.explorer",
    "gkpcore.book.figures": "gkpcore.book.studies.figures",
    "gkpcore.book.fits": "gkpcore.book.studies.fits",
    "gkpcore.book.findings": "gkpcore._compat.findings",
    "gkpcore.book.gain": "gkpcore._compat.gain",
    "gkpcore.book.launch": "gkpcore.book.machinery.launch",
    "gkpcore.book.orderings": "gkpcore.book.studies.orderings",
    "gkpcore.book.page": "gkpcore.book.machinery.page",
    "gkpcore.book.paper": "gkpcore.book.studies.paper",
    "gkpcore.book.papers_decoder": "gkpcore.book.studies.papers_decoder",
    "gkpcore.book.parameters": "gkpcore.book.machinery.parameters",
    "gkpcore.book.peak": "gkpcore._compat.peak",
    "gkpcore.book.rare_data": "gkpcore.book.studies.rare_data",
    "gkpcore.book.sphinx_extension": "gkpcore.book.machinery.sphinx_extension",
    "gkpcore.book.summary": "gkpcore.book.studies.summary",
    "gkpcore.book.trust": "gkpcore.book.studies.data_check",
    "gkpcore.book.typography": "gkpcore.book.machinery.typography",
    "gkpcore.book.verdicts": "gkpcore.book.machinery.verdicts",
    "gkpcore.book.which_ratio": "gkpcore._compat.which_ratio",
    "gkpcore.bounds": "gkpcore.analysis.bounds",
    "gkpcore.crosschecks": "gkpcore.book.studies.crosschecks",
    "gkpcore.drift": "gkpcore.analysis.drift",
    "gkpcore.gaussian": "gkpcore._gaussian",
    "gkpcore.overhead": "gkpcore._compat.overhead",
    "gkpcore.paper": "gkpcore.book.studies.paper",
    "gkpcore.plotting.beyond": "gkpcore._compat.open_questions",
    "gkpcore.plotting.diagrams": "gkpcore._compat.diagrams",
    "gkpcore.plotting.open_questions": "gkpcore._compat.open_questions",
    "gkpcore.plotting.phase_space": "gkpcore._compat.phase_space",
    "gkpcore.plotting.thresholds": "gkpcore._compat.thresholds",
    "gkpcore.qecsim_decoder": "gkpcore.decoding.qecsim_plugin",
    "gkpcore.report": "gkpcore.cli.report",
    "gkpcore.rows": "gkpcore.results.rows",
    "gkpcore.schedule": "gkpcore._compat.schedule",
    "gkpcore.settings": "gkpcore._compat.settings",
    "gkpcore.spreadsheet": "gkpcore.results.spreadsheet",
    "gkpcore.sweeping": "gkpcore.sweeps.run",
    "gkpcore.sweeps.descents": "gkpcore.sweeps.populations",
    "gkpcore.threshold": "gkpcore.analysis.threshold",
    "gkpcore.workers": "gkpcore.sweeps.workers",
}


def old_module(package: str, name: str) -> ModuleType:
    """Return a moved module as an attribute of its old package, or raise AttributeError."""
    if f"{package}.{name}" not in MOVED:
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    return importlib.import_module(f"{package}.{name}")


def old_names(module: str) -> Callable[[str], Any]:
    """Return a module's ``__getattr__``, which finds the names that it has lost in its namesake here."""

    def look_up(name: str) -> Any:
        if not name.startswith("_"):
            leftovers = importlib.import_module(f"{__name__}.{module.rpartition('.')[2]}")
            if name in vars(leftovers):
                return vars(leftovers)[name]
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return look_up


class _OldPaths(MetaPathFinder, Loader):
    """Answers the import of an old path with the very module that now does its job."""

    def find_spec(self, fullname: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(fullname, self) if fullname in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        # Python hands out whatever is in sys.modules after this, and makes it the parent's attribute.
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])


sys.meta_path.insert(0, _OldPaths())
