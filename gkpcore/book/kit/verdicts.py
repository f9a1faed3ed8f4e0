"""The rules by which an estimate agrees with a claim, differs from it, or leaves it open."""

import math
from typing import NamedTuple

from gkpcore.estimates import Estimate

AGREES, DIFFERS, OPEN = "agrees", "differs", "not resolved"
RESOLUTION = 0.003  # A threshold with a larger error cannot confirm another.


class Claim(NamedTuple):
    """One row of the table of claims."""

    claim: str
    paper: str
    ours: str
    verdict: str


def score(difference: Estimate) -> float:
    """Return a difference in its standard errors."""
    return difference.value / difference.error if difference.error else 0.0


def minus(a: Estimate, b: Estimate) -> Estimate:
    """Return the difference of two independent estimates."""
    return Estimate(a.value - b.value, math.hypot(a.error, b.error))


def times(a: Estimate, b: Estimate) -> Estimate:
    """Return how many times as large one of two independent estimates is as the other."""
    ratio = a.value / b.value
    return Estimate(ratio, math.hypot(a.error, ratio * b.error) / abs(b.value))


def equality(ours: Estimate, theirs: Estimate, resolution: float = RESOLUTION) -> str:
    """Agree within 2 standard errors if precise enough, and differ beyond 3."""
    gap = abs(score(minus(ours, theirs)))
    return DIFFERS if gap > 3 else AGREES if gap <= 2 and ours.error <= resolution else OPEN


def positive(*differences: Estimate) -> str:
    """Agree if all exceed zero by 2 standard errors, and differ if any falls short of it by 3."""
    least = min(map(score, differences), default=0)
    return AGREES if least >= 2 else DIFFERS if least < -3 else OPEN


def _difference(first: Estimate | float, second: Estimate | float) -> Estimate:
    return minus(*(x if isinstance(x, Estimate) else Estimate(x, 0) for x in (first, second)))


def exceeds(larger: Estimate | float, smaller: Estimate | float) -> bool:
    """Whether one of two independent values exceeds the other by 2 standard errors.

    A result of False does not show that the value is smaller or equal. To test that, use `at_most` or
    `compatible`.
    """
    gap, error = _difference(larger, smaller)
    if math.isnan(gap) or math.isnan(error):
        raise ValueError(f"There is no comparing {larger} with {smaller}.")
    return gap > 0 and gap >= 2 * error


def at_most(first: Estimate | float, second: Estimate | float, resolution: float = 0.01) -> bool:
    """Whether `first` does not exceed `second`, and the error of their difference is within `resolution`."""
    gap, error = _difference(first, second)
    return gap <= 2 * error and error <= resolution


def compatible(first: Estimate | float, second: Estimate | float, resolution: float = 0.01) -> bool:
    """Whether two independent values differ by at most 2 standard errors.

    The standard error of their difference must also be at most `resolution`.
    """
    return at_most(first, second, resolution) and at_most(second, first, resolution)
