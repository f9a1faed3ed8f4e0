"""The tables and sentences of the chapter on whether the threshold's peak is real."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from gkpcore._compat.drift import rare_failures
from gkpcore.analysis import drift
from gkpcore.analysis.bounds import hashing_bound
from gkpcore.analysis.series import split_series
from gkpcore.book.machinery.verdicts import AGREES
from gkpcore.book.studies import claims
from gkpcore.book.studies.papers_decoder import Study, shifts_by_ratio
from gkpcore.book.studies.papers_decoder import truncation as truncation  # Release 0.1 has it here.
from gkpcore.estimates import Estimate
from gkpcore.experiment import Stats

Crossings = dict[tuple[int, int], Estimate]


def in_words(value: Estimate | None, spec: str = ".4f") -> str:
    """Return an estimate with its error, or say that there is none."""
    return f"{value:{spec}}" if value else "not resolved"


@dataclass(frozen=True)
class Drift:
    """Where pairs of distances cross at one ratio: counting all failures, and only logical X and Z."""

    series: list[Stats]
    hashing: float
    total: Crossings
    rare: Crossings

    @classmethod
    def of(cls, series: list[Stats]) -> "Drift":
        """Find the crossings of one series."""
        pairs = drift.size_pairs(s.d for s in series)
        total, rare = (
            {pair: value for pair in pairs if (value := drift.crossing(counted, pair))}
            for counted in (series, rare_failures(series))
        )
        return cls(series, hashing_bound(series[0].point.noise.lattice), total, rare)

    def rows(self) -> Iterator[tuple[object, ...]]:
        """Yield a row for each pair, with the share of unsure shots near the crossing in its larger code."""
        for pair in drift.size_pairs(s.d for s in self.series):
            centre = self.total.get(pair, Estimate(self.hashing, 0)).value
            near = min((s for s in self.series if s.d == pair[1]), key=lambda s: abs(s.sigma - centre))
            found = in_words(self.total.get(pair)), in_words(self.rare.get(pair))
            yield f"{near.r:g}", "{} and {}".format(*pair), *found, f"{near.unsure / near.shots:.0%}"

    def verdict(self) -> str:
        """Say whether the largest pair that gives both crossings has settled on one value."""
        r = self.series[0].r
        if not (pairs := [pair for pair in self.total if pair in self.rare]):
            return (
                f"At r={r:g}, no pair of distances gives both kinds of crossing: the limit is not resolved."
            )
        pair = pairs[-1]
        apart = claims.positive(claims.minus(self.total[pair], self.rare[pair])) == AGREES
        return (
            f"At r={r:g}, d={pair[0]} and {pair[1]} cross at {self.total[pair]:.3f} counting all failures, "
            f"and at {self.rare[pair]:.3f} counting logical X and Z alone. "
        ) + (
            "A true threshold gives one value, so these codes are too small to show it."
            if apart
            else "The first is not clearly the higher, so this test sees no effect of size."
        )


def drifts(stats: Sequence[Stats]) -> dict[float, Drift]:
    """Return the crossings for each ratio."""
    return {series[0].r: Drift.of(series) for series in split_series(stats)}


def peak_in_words(stats: Sequence[Stats]) -> str:
    """Say where the fitted threshold is highest, and how clearly it falls towards the largest ratio."""
    if not (found := claims.thresholds_by_ratio(stats)):
        return "No ratio gives a threshold."
    top, last = max(found, key=lambda r: found[r].value), max(found)
    bound = hashing_bound(next(s for s in stats if s.r == top).point.noise.lattice)
    text = (
        f"For d={min(s.d for s in stats)} to {max(s.d for s in stats)} the fitted threshold is highest at "
        f"r={top:g}: {found[top]:.3f}, against a hashing bound of {bound:.3f}. "
    )
    if top == last:
        return text + "No larger ratio gives a threshold, so there is no peak to see."
    fall = claims.minus(found[top], found[last])
    clear = "a clear peak" if claims.positive(fall) == AGREES else "so a peak is not resolved"
    return text + f"By r={last:g} it falls by {fall:.3f}, {clear}."


def shifts(stats: Sequence[Stats], sigma: float, study: Study) -> tuple[list[tuple[object, ...]], str]:
    """Return `shifts_by_ratio` as the rows of a table, and in words. The study knows its own `sigma`."""
    found = shifts_by_ratio(stats, study)
    rows: list[tuple[object, ...]] = [
        (
            f"{r:g}",
            in_words(shift.ours),
            in_words(shift.to_reference, "+.4f"),
            in_words(shift.to_bsv, "+.4f"),
            in_words(shift.with_bsv),
            f"{shift.stated:.4f}" if shift.stated else "not stated",
        )
        for r, shift in found.items()
    ]
    phrases = [f"{in_words(shift.to_bsv, '+.3f')} at r={r:g}" for r, shift in found.items()]
    return rows, " and ".join(phrases) or "not resolved"
