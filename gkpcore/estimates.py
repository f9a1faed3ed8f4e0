"""Numbers with their uncertainties: means, binomial intervals and differences."""

import math
import re
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike


class Estimate(NamedTuple):
    """A measured `value` and its standard `error`.

    A format applies to both, and gains decimals where the error would otherwise be printed as zero.

    Examples
    --------
    >>> f"{Estimate(0.5812, 0.0019):.3f}", f"{Estimate(0.5812, 0.0003):.3f}"
    ('0.581 ± 0.002', '0.5812 ± 0.0003')
    """

    value: float
    error: float

    @classmethod
    def of(cls, samples: ArrayLike) -> "Estimate":
        """Return the mean of independent samples."""
        x = np.asarray(samples, dtype=float)
        if x.ndim != 1 or not len(x):
            raise ValueError(f"A mean needs a flat list of one or more samples, not the shape {x.shape}.")
        error = float(x.std(ddof=1)) / math.sqrt(len(x)) if len(x) > 1 else math.inf
        return cls(float(x.mean()), error)

    def __format__(self, spec: str) -> str:
        if self.error == 0:
            return f"{self.value:{spec}} ± 0"
        if fixed := re.fullmatch(r"(.*\.)(\d+)([f%])", spec):
            start, decimals, kind = fixed.groups()
            needed = decimals_for(100 * self.error if kind == "%" else self.error, int(decimals))
            if needed > int(decimals) + 3:
                return f"{self.value:{spec}} ± {self.error:.0e}"
            spec = f"{start}{needed}{kind}"
        return f"{self.value:{spec}} ± {self.error:{spec.lstrip('+')}}"


def decimals_for(error: float, least: int) -> int:
    """Return how many decimals keep an error from being printed as zero, and at least `least`.

    >>> decimals_for(0.0004, 3), decimals_for(0.0006, 3)
    (4, 3)
    """
    while error > 0 and round(error, least) == 0:
        least += 1
    return least


def wilson_interval(errors: int, shots: int, z: float) -> tuple[float, float]:
    """Return Wilson's interval for a binomial rate, `z` standard deviations to each side.

    For k errors in n shots it is (k + z²/2 ± z √(k (n - k) / n + z²/4)) / (n + z²).
    """
    centre = (errors + z * z / 2) / (shots + z * z)
    half = z * math.sqrt(errors * (shots - errors) / max(shots, 1) + z * z / 4) / (shots + z * z)
    return (centre - half if errors else 0.0), (centre + half if errors < shots else 1.0)


class Counts(Protocol):
    """Failures among shots, as `gkpcore.Stats` has them."""

    @property
    def shots(self) -> int: ...  # noqa: D102
    @property
    def errors(self) -> int: ...  # noqa: D102
    @property
    def rate(self) -> float: ...  # noqa: D102


def rate_difference(first: Counts, second: Counts) -> Estimate:
    """Return the rate of `first` minus that of `second`, for independent shots.

    The standard error is computed as if the two rates were equal, as a significance test requires. Each
    count's own error would make a few lucky shots without a failure look like a precise zero. The standard
    error is widened where the counts are so small that it would promise more than Fisher's exact test
    (mid-p) allows.
    """
    from scipy.stats import hypergeom, norm

    pooled = (first.errors + second.errors + 0.5) / (first.shots + second.shots + 1)
    error = math.sqrt(pooled * (1 - pooled) * (1 / first.shots + 1 / second.shots))
    gap = first.rate - second.rate
    if abs(gap) > error:
        higher = first if gap > 0 else second
        split = first.shots + second.shots, first.errors + second.errors, higher.shots
        p = hypergeom.sf(higher.errors, *split) + hypergeom.pmf(higher.errors, *split) / 2
        error = max(error, abs(gap) / float(norm.isf(p)))
    return Estimate(gap, error)
