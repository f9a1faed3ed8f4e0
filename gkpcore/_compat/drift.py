"""What `gkpcore.analysis.drift` had in release 0.1."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gkpcore._types import Floats
from gkpcore.analysis.scaling import (
    Curves,
    fit_scaling,
)
from gkpcore.experiment import Stats


def without(stats: Iterable[Stats], logical: str) -> list[Stats]:
    """Count the shots that end in the `logical` "X", "Y" or "Z" as successes."""
    field = f"{logical.lower()}_errors"
    return [replace(s, **{field: 0, "errors": s.errors - getattr(s, field)}) for s in stats]


def rare_failures(stats: Iterable[Stats]) -> list[Stats]:
    """Keep the logical X and Z as the only failures. Y errors alone cannot cause those."""
    return without(stats, "Y")


def frequent_failures(stats: Iterable[Stats]) -> list[Stats]:
    """Keep the logical Y as the only failure: those that `rare_failures` leaves out."""
    return without(without(stats, "X"), "Z")


class FreeScaling(NamedTuple):
    """A fit in which each distance has its own `steepness`, relative to the smallest code's."""

    sigma_c: float
    steepness: dict[int, float]
    chi_squared: float
    degrees_of_freedom: int


def fit_free_scaling(curves: Curves) -> FreeScaling:
    """Repeat the cubic `fit_scaling`, with a factor for each distance in place of the power d^(1/mu)."""
    from scipy.optimize import least_squares

    power = fit_scaling(curves, degree=3)
    sigma, rate, spread = (values[power.inside] for values in (curves.sigma, curves.rate, curves.spread))
    distances, index = np.unique(curves.d[power.inside], return_inverse=True)
    smallest, *others = distances**power.inverse_mu
    terms = len(power.coefficients)

    def residuals(parameters: Floats) -> Floats:
        x = (sigma - parameters[0]) * np.append(smallest, parameters[1 + terms :])[index]
        misses: Floats = np.polynomial.polynomial.polyval(x, parameters[1 : 1 + terms]) - rate
        return misses / spread

    fit = least_squares(residuals, [power.sigma_c, *power.coefficients, *others], x_scale="jac")
    steepness = np.append(1, fit.x[1 + terms :] / smallest).tolist()
    by_distance = dict(zip(map(int, distances), steepness, strict=True))
    return FreeScaling(float(fit.x[0]), by_distance, float(2 * fit.cost), len(sigma) - len(fit.x))
