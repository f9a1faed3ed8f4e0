"""The import paths of release 0.1, on which its notebooks and its users' scripts rely.

Nothing else in the package uses them. A module is loaded only when its old path is asked for.
"""

import importlib
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "gkpcore.accuracy": "gkpcore._compat.accuracy",
    "gkpcore.book.advice": "gkpcore.book.which_ratio",
    "gkpcore.book.candidates": "gkpcore.book.best_lattice",
    "gkpcore.book.findings": "gkpcore._compat.findings",
    "gkpcore.book.trust": "gkpcore.book.data_check",
    "gkpcore.bounds": "gkpcore.analysis.bounds",
    "gkpcore.crosschecks": "gkpcore.book.crosschecks",
    "gkpcore.drift": "gkpcore.analysis.drift",
    "gkpcore.gaussian": "gkpcore._gaussian",
    "gkpcore.overhead": "gkpcore.analysis.overhead",
    "gkpcore.paper": "gkpcore.book.paper",
    "gkpcore.plotting.beyond": "gkpcore.plotting.open_questions",
    "gkpcore.qecsim_decoder": "gkpcore.decoding.qecsim_plugin",
    "gkpcore.report": "gkpcore.analysis.report",
    "gkpcore.rows": "gkpcore.results.rows",
    "gkpcore.schedule": "gkpcore._compat.schedule",
    "gkpcore.settings": "gkpcore._compat.settings",
    "gkpcore.spreadsheet": "gkpcore.results.spreadsheet",
    "gkpcore.sweeping": "gkpcore.sweeps.run",
    "gkpcore.threshold": "gkpcore.analysis.threshold",
    "gkpcore.workers": "gkpcore.sweeps.workers",
}


def old_module(package: str, name: str) -> ModuleType:
    """Return a moved module as an attribute of its old package, or raise AttributeError."""
    if f"{package}.{name}" not in MOVED:
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    return importlib.import_module(f"{package}.{name}")


class _OldPaths(MetaPathFinder, Loader):
    """Answers the import of an old path with the very module that now does its job."""

    def find_spec(self, fullname: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(fullname, self) if fullname in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        # Python hands out whatever is in sys.modules after this, and makes it the parent's attribute.
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])


sys.meta_path.insert(0, _OldPaths())
