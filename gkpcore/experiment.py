"""The Monte Carlo experiment (Appendix B): `simulate` runs a point's shots, and `Stats` counts them."""

import math
import time
from dataclasses import dataclass, field, replace
from numbers import Real
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gkpcore._settings import check_keys, takes
from gkpcore._types import floats, integer, real
from gkpcore.estimates import Estimate, wilson_interval
from gkpcore.finite_squeezing import in_db
from gkpcore.models.base import UNSURE
from gkpcore.point import MAX_SHOTS, Point
from gkpcore.settings import ARGUMENTS

_COUNTS = ("errors", "x_errors", "y_errors", "z_errors", "unsure")


@dataclass(frozen=True, kw_only=True)
class Stats:
    """The counts at one point. `errors` is the sum of `x_errors`, `y_errors` and `z_errors`.

    `unsure` counts the shots whose contraction had not converged; see `Decoder.assess`. Over several rounds,
    it counts those on which the sampler had not settled; see `Prediction`. Unsure shots are decoded and
    counted like any other. ``a + b`` pools counts whose points differ only in the seed.
    """

    point: Point
    shots: int
    errors: int
    x_errors: int = 0
    y_errors: int = 0
    z_errors: int = 0
    unsure: int = 0
    seconds: float = field(default=0.0, compare=False)

    def __post_init__(self) -> None:
        if not isinstance(self.point, Point):
            raise ValueError(f"point must be a Point, such as Point(sigma=0.5, d=9), not {self.point!r}.")
        if not isinstance(self.shots, Real) or not 0 <= self.shots < math.inf:
            raise ValueError(f"shots must be a count, not {self.shots!r}.")
        for name in _COUNTS:
            count = getattr(self, name)
            if not isinstance(count, Real) or not 0 <= float(count) <= self.shots:
                raise ValueError(f"{name} must be a count from 0 to shots={self.shots}, not {count!r}.")

    @classmethod
    def of(cls, point: Point, outcomes: bytes | ArrayLike, seconds: float = 0.0) -> "Stats":
        """Count outcomes: the bytes that `Point.run` returns, or the array that ``logical_class`` returns."""
        is_bytes = isinstance(outcomes, bytes | bytearray)
        values = np.frombuffer(outcomes, np.uint8) if is_bytes else floats("outcomes", outcomes).ravel()  # type: ignore[arg-type]
        if not np.isin(values, range(2 * UNSURE)).all():
            raise ValueError("outcomes must be 0, 1, 2 or 3 for I, X, Y or Z, plus 4 for an unsure shot.")
        # Failures fall on every eighth shot alone by a chance of 8^-6 at most.
        failed = np.flatnonzero(values)
        if is_bytes and len(values) % 8 == 0 and len(failed) >= 6 and not (failed % 8).any():
            raise ValueError(
                "These bytes seem to hold eight for each shot. Pass the array itself, and not its tobytes()."
            )
        return count_outcomes(point, values.astype(np.uint8).tobytes(), seconds)

    def __add__(self, other: "Stats") -> "Stats":
        if not isinstance(other, Stats):
            return NotImplemented
        if self.point == other.point and self.point.probe != other.point.probe:
            raise ValueError(
                f"The counts at sigma={self.sigma:g}, d={self.d} come from two versions of your error model "
                "or decoder. Keep their files apart, or give each version a name of its own."
            )
        if self.point != replace(other.point, seed=self.point.seed):
            ours, theirs = self.point.metadata, other.point.metadata
            differing = [key for key in ours | theirs if key != "seed" and ours.get(key) != theirs.get(key)]
            raise ValueError(
                f"Counts add up only at one point, and these differ in {', '.join(differing)}. "
                "Keep them in a list, and group it with split_series."
            )
        sums = {name: getattr(self, name) + getattr(other, name) for name in ("shots", *_COUNTS, "seconds")}
        return Stats(point=self.point, **sums)

    @property
    def sigma(self) -> float:
        """The standard deviation of the shifts."""
        return self.point.sigma

    @property
    def squeezing_db(self) -> float:
        """The squeezing of the states that alone, without loss, gives `sigma`."""
        return in_db(self.sigma)

    @property
    def d(self) -> int:
        """The code's distance."""
        return self.point.d

    @property
    def r(self) -> float:
        """The lattice's ratio."""
        return self.point.r

    @property
    def rate(self) -> float:
        """The logical error rate, which is `errors` divided by `shots`."""
        return self.errors / self.shots if self.shots else math.nan

    @property
    def rate_error(self) -> float:
        """The standard error of `rate`, which is half the width of its 68 % interval."""
        low, high = wilson_interval(self.errors, self.shots, 1)
        return (high - low) / 2

    @property
    def estimate(self) -> Estimate:
        """The `rate` with its `rate_error`."""
        return Estimate(self.rate, self.rate_error)

    def confidence_interval(self, level: float = 0.95) -> tuple[float, float]:
        """Return Wilson's confidence interval for `rate`."""
        level = real("level", level, 0.01, 0.999999)
        return wilson_interval(self.errors, self.shots, z=NormalDist().inv_cdf((1 + level) / 2))


def count_outcomes(point: Point, outcomes: bytes, seconds: float = 0.0) -> Stats:
    """Do the work of `Stats.of`, for bytes that are known to come from `Point.run`."""
    counts = [outcomes.count(k) for k in range(2 * UNSURE)]
    x, y, z = (counts[k] + counts[k + UNSURE] for k in (1, 2, 3))
    return Stats(
        point=point,
        shots=len(outcomes),
        errors=x + y + z,
        x_errors=x,
        y_errors=y,
        z_errors=z,
        unsure=sum(counts[UNSURE:]),
        seconds=seconds,
    )


@takes(ARGUMENTS)
def simulate(*, shots: int = 1000, **settings: Any) -> Stats:
    """Estimate the logical error rate of the surface-GKP code, in this process.

    Parameters
    ----------
    **settings
    shots
        How many shots to run.

    Returns
    -------
    Stats
        The counts of shots and of failures, with the failure `rate` and its `rate_error`.

    Examples
    --------
    >>> simulate(sigma=0.2, d=3, r=2, shots=100, seed=1).errors
    0
    """
    check_keys(settings, [*ARGUMENTS, "shots"], error=TypeError)
    point = Point.of(**settings)
    shots = integer("shots", shots, 1, MAX_SHOTS)
    start = time.perf_counter()
    stats, batch = count_outcomes(point, b""), 100_000
    for first in range(0, shots, batch):
        stats += count_outcomes(point, point.run(first, min(batch, shots - first)))
    return replace(stats, seconds=time.perf_counter() - start)
