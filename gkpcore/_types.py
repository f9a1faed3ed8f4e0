"""Array aliases, and the checks on arguments that several modules share."""

import math
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bits = NDArray[np.uint8]


def real(name: str, value: Any, low: float, high: float) -> float:
    """Return `value` as a float if it is a number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise ValueError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}.")
    return float(value)


def rounded(value: float) -> float:
    """Keep twelve digits, which makes 0.56 + 0.02 the same as 0.58, and -0.0 the same as 0.0."""
    return float(f"{value:.12g}") + 0.0


def integer(name: str, value: Any, low: int, high: int) -> int:
    """Return `value` as an int if it is a whole number from `low` to `high`."""
    whole = (
        isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value) and value % 1 == 0
    )
    if not whole or not low <= int(value) <= high:
        raise ValueError(f"{name} must be a whole number from {low} to {high:,}, not {value!r}.")
    return int(value)


def choice(name: str, value: Any, options: Any) -> str:
    """Return `value` if it is one of the strings `options`."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(options)}; not {value!r}.")
    return value


def truth(name: str, value: Any) -> bool:
    """Return `value` if it is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def _numeric(name: str, value: Any) -> np.ndarray:
    """Return nested lists, an array, a sparse matrix or a DataFrame as an array of real numbers."""
    try:
        array = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
    except ValueError:
        raise ValueError(f"{name} must be a rectangular array, but its rows differ in length.") from None
    if array.dtype.kind in "biuf":
        return array
    for entry in array.flat:
        if not isinstance(entry, Real | Decimal | np.bool_):
            shown = entry.item() if isinstance(entry, np.generic) else entry
            raise ValueError(f"{name} must hold real numbers, but holds {shown!r} (dtype {array.dtype}).")
    return array.astype(float)


def floats(name: str, value: ArrayLike) -> Floats:
    """Return `value` as an array of floats, of any shape. It may hold NaN."""
    return _numeric(name, value).astype(float, copy=False)


def bits(name: str, value: ArrayLike, length: int) -> Bits:
    """Return `value` as an array of zeros and ones of shape (..., length)."""
    array = _numeric(name, value)
    if array.ndim == 0 or array.shape[-1] != length:
        raise ValueError(f"{name} must have shape (..., {length}) for this code, not {array.shape}.")
    if ((array != 0) & (array != 1)).any():
        raise ValueError(f"{name} must hold only the bits 0 and 1.")
    return array.astype(np.uint8, copy=False)


def points(name: str, value: ArrayLike) -> Floats:
    """Return `value` as finite phase-space points of shape (..., 2)."""
    array = floats(name, value)
    if array.ndim == 0 or array.shape[-1] != 2:
        raise ValueError(f"{name} must have shape (..., 2), in (q, p) order, not {array.shape}.")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but holds NaN or infinity.")
    return array
