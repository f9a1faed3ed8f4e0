"""Noise of a user's own: any object with a `name` and a method ``sample(point, rng)``.

A point holds such a model as an `IdentifiedModel`. Its fingerprint, which `gkpcore.probes` takes from what it
draws, goes into the results file, so that an edited model never adds to the rows of its earlier self.
"""

import inspect
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from types import SimpleNamespace
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from gkpcore._parcel import Parcel
from gkpcore._types import Floats, Ints, floats

MAX_NAME = 200


@dataclass(frozen=True)
class Identified:
    """A user's object, known by its name and fingerprint. One that was read from a file has no `parcel`."""

    SETTING: ClassVar[str]
    name: str
    fingerprint: str
    parcel: Parcel | None = field(default=None, compare=False, repr=False)

    def __str__(self) -> str:
        return f"{self.name} (#{self.fingerprint[:4]})"

    @property
    def record(self) -> dict[str, str]:
        """What the results file keeps."""
        return {each.name: getattr(self, each.name) for each in fields(self) if each.compare}

    @property
    def original(self) -> Any:
        """The user's object."""
        if self.parcel is None:
            raise ValueError(
                f"A results file keeps only the name of the {self.SETTING.replace('_', ' ')} {self.name!r}. "
                f"To run more shots, pass the object itself as {self.SETTING}."
            )
        return self.parcel.content


@dataclass(frozen=True)
class IdentifiedModel(Identified):
    """An error model, with the label of its `axis`."""

    SETTING = "error_model"
    axis: str = field(kw_only=True)

    def sample(self, point: Any, rounds: int, generators: Sequence[Generator]) -> tuple[Ints, Floats]:
        """Return a shot for each generator: errors (shots, rounds, n), and priors (shots, rounds, n, 4)."""
        draw, shape = self.original.sample, (len(generators), rounds, point.outer_code.n)
        remembers = "shot" in inspect.signature(draw).parameters
        labels, priors = np.empty(shape, dtype=np.intp), np.empty((*shape, 4))
        for k, rng in enumerate(generators):
            shot = SimpleNamespace(rounds=rounds)
            for t in range(rounds):
                shot.round = t
                drawn = draw(point, rng, shot=shot) if remembers else draw(point, rng)
                try:
                    labels[k, t], priors[k, t] = _checked(drawn, shape[2])
                except ValueError as error:
                    raise ValueError(f"The error model {self.name!r}: {error}") from None
        return labels, priors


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


def check_own(name: str, value: Any, method: str) -> str:
    """Return the name of a user's object, if it has one and the `method`, given as it is called."""
    if isinstance(value, type):
        raise ValueError(f"{name} must be an object, and not its class. Write {value.__name__}().")
    title = getattr(value, "name", None)
    has_method = callable(getattr(value, method.partition("(")[0], None))
    if not (has_method and isinstance(title, str) and 0 < len(title) <= MAX_NAME):
        raise ValueError(
            f"{name} must be a Python object with a `name` of up to {MAX_NAME} characters and a method "
            f"`{method}`, unlike {value!r}."
        )
    return title


def check_model(name: str, model: Any) -> IdentifiedModel | None:
    """Return a user's model as a point holds it, as yet without a fingerprint."""
    if model is None:
        return None
    if isinstance(model, IdentifiedModel):
        model = model.original
    title = check_own(name, model, "sample(point, rng)")
    axis = str(getattr(model, "axis", None) or "strength of the noise")[:MAX_NAME]
    return IdentifiedModel(title, "", Parcel(f"The error model {title!r}", model), axis=axis)
