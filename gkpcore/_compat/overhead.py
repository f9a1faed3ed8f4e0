"""How large a code must be to reach a target error rate, from the decay of the rate with d."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gkpcore._types import Floats, real
from gkpcore.experiment import Stats

_STEEPEST = 5.0  # Bounds b where only the smallest code has failed.


class Overhead(NamedTuple):
    """The distance at which a target is reached, as a real number, with its 68 % interval."""

    d: float
    low: float
    high: float
    extrapolated: bool


def whole_distance(d: float, code: str = "planar") -> float:
    """Return the distance of the smallest code that has at least this one."""
    return d if math.isinf(d) else max(math.ceil(d), 3 if code == "rotated" else 2)


def modes(d: float, code: str = "planar") -> float:
    """Return the number of modes in the smallest code of at least this distance."""
    whole = whole_distance(d, code)
    return whole**2 if code == "rotated" else whole**2 + (whole - 1) ** 2


def _line(d: Floats, errors: Floats, shots: Floats) -> tuple[float, float]:
    """Return the likeliest a and b ≥ 0 in ln P = a - b d. A Poisson fit needs no patch for counts of zero."""
    from scipy.optimize import brentq

    def score(b: float) -> float:
        return float(errors @ (d - np.average(d, weights=shots * np.exp(-b * (d - d.min())))))

    b = 0 if score(0) >= 0 else _STEEPEST if score(_STEEPEST) <= 0 else brentq(score, 0, _STEEPEST)
    return math.log(max(errors.sum(), 0.5) / (shots @ np.exp(-b * (d - d.min())))) + b * d.min(), b


def overhead(curve: Sequence[Stats], target: float) -> Overhead:
    """Fit ln P_err = a - b d to points that differ only in d. The distance is infinite unless b > 0."""
    d, errors, shots = np.array([(s.d, s.errors, s.shots) for s in curve], dtype=float).T
    target = real("The target", target, 1e-30, 0.5)
    if len(set(d[errors > 0])) < 2:
        return Overhead(math.inf, 0, math.inf, True)

    def distance(a: float, b: float) -> float:
        return (a - math.log(target)) / b if b else math.inf

    a, b = _line(d, errors, shots)
    draws = np.random.default_rng(0).binomial(shots.astype(int), np.exp(a - b * d).clip(0, 1), (400, len(d)))
    again = [distance(*_line(d, drawn, shots)) for drawn in draws]
    low, high = np.percentile(again, [15.87, 84.13], method="nearest")
    return Overhead(distance(a, b), float(low), float(high), not d.min() <= distance(a, b) <= d.max())
