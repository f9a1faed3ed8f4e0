"""A hash of an object's data and code, which is the same in every process until either is edited.

It follows the user's own functions and classes into the global variables that they read. Whatever is
installed counts by its name alone.
"""

import dis
import hashlib
import io
import pickle
import sys
import sysconfig
from functools import cache, cached_property
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

_KEPT_DUNDERS = ("__init__", "__post_init__", "__call__", "__getattr__", "__getitem__")


@cache
def is_installed(name: str) -> bool:
    """Whether a module is part of Python, gkpcore or an installed library, and so not the user's own."""
    if name.partition(".")[0] in (*sys.stdlib_module_names, "gkpcore"):
        return True
    path = Path(getattr(sys.modules.get(name), "__file__", None) or ".")
    in_library = path.is_relative_to(sysconfig.get_path("purelib")) or "site-packages" in path.parts
    return in_library and name != "__main__"


def _names(code: CodeType) -> list[str]:
    """Return the names of the globals and attributes that some code reads."""
    inner = [
        name for constant in code.co_consts if isinstance(constant, CodeType) for name in _names(constant)
    ]
    return sorted({*code.co_names, *inner})


def _globals(code: CodeType) -> set[str]:
    """Return those of the `_names` that are globals, so that ``code.n`` is not taken for a variable n."""
    own = {step.argval for step in dis.get_instructions(code) if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    return own.union(*(_globals(constant) for constant in code.co_consts if isinstance(constant, CodeType)))


class _Describer(pickle.Pickler):
    """Pickles code by what it does. The result is only hashed, and never loaded."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, protocol=4)
        self.fast = True  # Otherwise the bytes depend on which equal objects happen to be the same one.
        self._seen: set[int] = set()

    def _variables(self, scope: dict[str, Any], names: list[str]) -> list[tuple[str, Any]]:
        found = []
        for name in names:
            value = scope.get(name)
            if isinstance(value, ModuleType) and not is_installed(value.__name__):
                value = self._variables(vars(value), [other for other in names if other != name])
            if name in scope and not name.startswith("__"):
                found.append((name, value))
        return found

    def _definition(self, value: FunctionType | type) -> Any:
        library_code = is_installed(
            getattr(value, "__globals__", {}).get("__name__", value.__module__) or "_"
        )
        if id(value) in self._seen or library_code:
            return value.__qualname__
        self._seen.add(id(value))
        if isinstance(value, type):
            members = vars(value).items()
            own = [(k, v) for k, v in members if k in _KEPT_DUNDERS or not k.startswith(("__", "_abc_"))]
            return [value.__bases__, sorted(own)]
        closure = [cell.cell_contents for cell in value.__closure__ or ()]
        scope = {name: value.__globals__[name] for name in _globals(value.__code__) & set(value.__globals__)}
        read = self._variables(scope, _names(value.__code__))
        return [value.__code__, value.__defaults__, value.__kwdefaults__, closure, read]

    def persistent_id(self, value: Any) -> Any:
        """Return what stands for a value, or None to pickle it as usual."""
        if isinstance(value, FunctionType | type):
            return self._definition(value)
        if isinstance(value, CodeType):
            return [value.co_code, value.co_names, value.co_consts]
        if isinstance(value, ModuleType):
            return value.__name__
        if isinstance(value, set | frozenset):
            return sorted(map(fingerprint, value))
        if isinstance(value, property | cached_property):
            return [value.fget if isinstance(value, property) else value.func]
        if callable(value) or isinstance(value, classmethod):
            wrapped = getattr(value, "__wrapped__", None)  # As under a decorator that caches or compiles.
            if wrapped is not None:
                return [wrapped]
        state = getattr(value, "__dict__", {})
        members = [item for kind in type(value).__mro__ for item in vars(kind).items()] if state else []
        cached = [key for key, member in members if isinstance(member, cached_property)]
        if cached:  # Whether these have been computed yet makes no difference.
            return [type(value), {key: item for key, item in state.items() if key not in cached}]
        return None


def fingerprint(value: Any) -> str:
    """Return sixteen hexadecimal digits that change with the value's data or code."""
    file = io.BytesIO()
    _Describer(file).dump(value)
    return hashlib.sha256(file.getvalue()).hexdigest()[:16]
