"""The lattices that the chapter on the best lattice simulates, and how they compare."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from gkpcore.book.studies import data
from gkpcore.estimates import Estimate, rate_difference
from gkpcore.experiment import Stats
from gkpcore.lattice import Lattice
from gkpcore.sweeps.values import is_none, numbers

Families = Mapping[str, Sequence[Stats]]
_CLEAR = 3  # Standard errors; two would find a difference somewhere in a table by chance.


def centred_angle(r: float) -> float:
    """Return the angle in degrees at which the two longer logical shifts have the same length.

    >>> round(centred_angle(1))
    60
    """
    if not r >= 1:
        raise ValueError(f"This chapter takes ratios of at least 1, not {r:g}.")
    return math.degrees(math.acos(1 / (2 * r)))


def families(*, r: Any, lattice: Any = None, **settings: Any) -> Families:
    """Return the counts for the rectangular and the centred lattice at each ratio, and for `lattice`."""
    centred = {ratio: Lattice.oblique(1, centred_angle(ratio)) for ratio in numbers("r", r)}
    found = {
        "rectangular": data.counts(r=r, **settings),
        "centred": [s for x, shape in centred.items() for s in data.counts(r=x, lattice=shape, **settings)],
    }
    if not is_none(lattice):
        found["yours"] = data.counts(r=r, lattice=lattice, **settings)
    return found


def _rate(stats: Stats) -> Estimate:
    return Estimate(stats.rate, stats.rate_error)


def difference_rows(found: Families) -> Iterator[tuple[object, ...]]:
    """Yield each lattice's rate minus the rectangular one's, and whether that is 3 standard errors."""
    rectangular = {(s.sigma, s.d, s.r): s for s in found["rectangular"]}
    for name in list(found)[1:]:
        for s in sorted(found[name], key=lambda s: (s.r, s.sigma, s.d)):
            if (s.sigma, s.d, s.r) not in rectangular:  # A basis with a ratio of its own.
                yield name, f"{s.r:g}", f"{s.sigma:g}", s.d, f"{_rate(s):.4f}", "", "not run at this r"
                continue
            gap = rate_difference(s, rectangular[s.sigma, s.d, s.r])
            verdict = "no clear difference" if abs(gap.value) < _CLEAR * gap.error else "worse"
            verdict = "better" if gap.value <= -_CLEAR * gap.error else verdict
            yield name, f"{s.r:g}", f"{s.sigma:g}", s.d, f"{_rate(s):.4f}", f"{gap:+.4f}", verdict


def best_in_words(found: Families) -> str:
    """Name the lattice with the lowest rate at the smallest sigma and largest d, and its lead."""
    sigma, d = min(s.sigma for s in found["rectangular"]), max(s.d for s in found["rectangular"])
    here = [(name, s) for name, stats in found.items() for s in stats if (s.sigma, s.d) == (sigma, d)]
    (name, best), *others = sorted(here, key=lambda entry: entry[1].rate)
    close = [
        f"{other}, r={s.r:g}"
        for other, s in others
        if (gap := rate_difference(s, best)).value < _CLEAR * gap.error
    ]
    rivals = f"Within {_CLEAR} standard errors of it: {'; '.join(close)}." if close else "Its lead is clear."
    return (
        f"At σ={sigma:g} and d={d} the best lattice tried is {name}, r={best.r:g}, with an error rate of "
        f"{_rate(best):.4f}. {rivals}"
    )
