"""Noise of a user's own: any object with a `name` and a method ``sample(point, rng)``.

A point holds such a model as an `IdentifiedModel`. Its fingerprint goes into the results file, so that an
edited model never adds to the rows of its earlier self.
"""

import copy
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.random import Generator

from gkpcore._fingerprint import fingerprint, is_installed
from gkpcore._types import Floats, Ints, floats

MAX_NAME = 200
# A copy of each model that this process has met, by its fingerprint. Only the copies are ever run, so a model
# that changes itself, as by filling a cache, leaves its original and so its fingerprint as they were.
_COPIES: dict[str, Any] = {}


@dataclass(frozen=True)
class IdentifiedModel:
    """A model's name, fingerprint and axis label. One that was read from a file has no `original`."""

    name: str
    fingerprint: str
    axis: str
    original: Any = field(default=None, compare=False, repr=False)

    def __str__(self) -> str:
        return f"{self.name} (#{self.fingerprint[:4]})"

    @property
    def record(self) -> dict[str, str]:
        """What the results file keeps."""
        return {"name": self.name, "fingerprint": self.fingerprint, "axis": self.axis}

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpacked, (self.record, None if self.original is None else _packed(_COPIES[self.fingerprint]))

    def sample(self, point: Any, rng: Generator) -> tuple[Ints, Floats]:
        """Return one shot's errors (n,) and priors (n, 4), after checking them."""
        if self.original is None:
            raise self._missing()
        n = point.outer_code.n
        drawn = _COPIES[self.fingerprint].sample(point, rng)
        try:
            return _checked(drawn, n)
        except ValueError as error:
            raise ValueError(f"The error model {self.name!r}: {error}") from None

    def sample_many(self, point: Any, n: int, generators: Sequence[Generator]) -> tuple[Ints, Floats]:
        """Return a shot for each generator: errors (shots, n), and priors (shots, n, 4)."""
        labels, priors = np.empty((len(generators), n), dtype=np.intp), np.empty((len(generators), n, 4))
        for shot, rng in enumerate(generators):
            labels[shot], priors[shot] = self.sample(point, rng)
        return labels, priors

    def _missing(self) -> ValueError:
        return ValueError(
            f"A results file keeps only the name of the error model {self.name!r}. To run more shots, pass "
            "the model itself as error_model."
        )


def _checked(drawn: Any, n: int) -> tuple[Ints, Floats]:
    if not isinstance(drawn, tuple | list) or len(drawn) != 2:
        raise ValueError("sample must return two arrays, as in `return labels, priors`.")
    labels, priors = floats("its labels", drawn[0]), floats("its priors", drawn[1])
    if labels.shape != (n,):
        raise ValueError(
            f"its labels must have the shape ({n},), one for each qubit, and not {labels.shape}."
        )
    if not ((labels >= 0) & (labels <= 3) & (labels % 1 == 0)).all():
        raise ValueError("its labels must be 0, 1, 2 or 3, for I, X, Y and Z.")
    if priors.shape not in ((4,), (n, 4)):
        raise ValueError(f"its priors must have the shape (4,) or ({n}, 4), and not {priors.shape}.")
    if not ((priors >= 0).all() and (np.abs(priors.sum(axis=-1) - 1) <= 1e-6).all()):
        raise ValueError("its priors of I, X, Y and Z must be probabilities that sum to 1 for each qubit.")
    errors, table = labels.astype(np.intp), np.broadcast_to(priors, (n, 4))
    impossible = np.flatnonzero(table[np.arange(n), errors] == 0)
    if len(impossible):
        qubit = impossible[0]
        raise ValueError(f"it drew {'IXYZ'[errors[qubit]]} on qubit {qubit}, but its priors rule that out.")
    return errors, table


def check_model(name: str, model: Any) -> IdentifiedModel | None:
    """Identify a model as it is now."""
    if isinstance(model, IdentifiedModel):
        if model.original is None:
            raise model._missing()
        model = model.original
    if model is None:
        return None
    if isinstance(model, type):
        raise ValueError(f"{name} must be an object, and not its class. Write {model.__name__}().")
    title, axis = getattr(model, "name", None), getattr(model, "axis", None)
    if (
        not isinstance(title, str)
        or not 0 < len(title) <= MAX_NAME
        or not callable(getattr(model, "sample", 0))
    ):
        raise ValueError(
            f"{name} must be a Python object with a `name` of up to {MAX_NAME} characters and a method "
            f"`sample(point, rng)`, unlike {model!r}."
        )
    try:
        identity = fingerprint(model)
        if identity not in _COPIES:
            _COPIES[identity] = copy.deepcopy(model)
    except Exception as error:  # Pickling runs the user's code, which can raise anything.
        raise ValueError(
            f"The error model {title!r} cannot be copied to workers ({error}). Let it hold only data and "
            "functions, and no open file or reference to itself."
        ) from None
    return IdentifiedModel(title, identity, str(axis or "strength of the noise")[:MAX_NAME], model)


def _packed(model: Any) -> bytes:
    """Pickle a model with its code, which a worker could not import from a notebook or a script."""
    import cloudpickle

    module = sys.modules.get(type(model).__module__)
    if module is None or is_installed(module.__name__):
        return cloudpickle.dumps(model)
    cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(model)
    finally:
        cloudpickle.unregister_pickle_by_value(module)


def _unpacked(record: dict[str, str], packed: bytes | None) -> IdentifiedModel:
    import cloudpickle

    if packed is None:
        return IdentifiedModel(**record)
    if record["fingerprint"] not in _COPIES:  # Unpickling a class that is here already would overwrite it.
        _COPIES[record["fingerprint"]] = cloudpickle.loads(packed)
    return IdentifiedModel(**record, original=_COPIES[record["fingerprint"]])
