"""The counts and tables of the chapter on where the gain comes from."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from gkpcore.analysis import posterior
from gkpcore.analysis.series import split_series
from gkpcore.book.machinery.verdicts import OPEN, Claim
from gkpcore.book.studies import claims, data
from gkpcore.estimates import Estimate
from gkpcore.experiment import Point, Stats
from gkpcore.noise import square_flip_rate
from gkpcore.results.record import Record


class Variant(NamedTuple):
    """One way to use the same modes."""

    mapping: str
    decoder: str
    side_info: bool

    @classmethod
    def of(cls, point: Point) -> "Variant":
        """Return a point's variant."""
        return cls(point.mapping, point.decoder, point.side_info)

    def __str__(self) -> str:
        mapping = "the paper's mapping" if self.mapping == "biased" else "the usual mapping"
        decoder = "matching" if self.decoder == "matching" else "maximum likelihood"
        return f"{mapping}, {decoder}" + ", side information" * self.side_info


VARIANTS = [
    Variant(mapping, decoder, side_info)
    for side_info in (False, True)
    for decoder in ("auto", "matching")
    for mapping in ("biased", "standard")
]
PAPERS = VARIANTS[0]
Thresholds = Mapping[tuple[Variant, float], Estimate | None]

# At r=1: a flip rate q or a sigma, with half a unit of its last digit as the error.
_KNOWN = {
    Variant("standard", "auto", False): ("q", Estimate(0.109, 0.0005)),
    Variant("standard", "matching", False): ("q", Estimate(0.103, 0.0005)),
    Variant("standard", "auto", True): ("σ", Estimate(0.6065, 0.00005)),
}


def series(
    variants: Sequence[Variant],
    *,
    r: Any,
    seed: Any,
    shots: Any = None,
    results: Any = "gkpcore-results.csv",
    **settings: Any,
) -> list[Stats]:
    """Return each variant's counts at each ratio: on the paper's grid, or else in `data.window`."""
    points = []
    for variant in variants:
        for point in data.points(r=r, sigma=0.5, d=2, **variant._asdict()):
            papers = variant[:2] == PAPERS[:2] and (not variant.side_info or point.r == 2)
            sigma = None if papers else data.window(point)
            points += data.points(r=point.r, sigma=sigma, seed=seed, **variant._asdict(), **settings)
    # All at once, so that whatever is not published is simulated by one set of workers.
    return [record.stats() for record in data.records(points, shots, results).values()]


def thresholds(stats: Sequence[Stats]) -> Thresholds:
    """Return the threshold by variant and ratio, in the order of `VARIANTS`."""
    found = {(Variant.of(each[0].point), each[0].r): claims.threshold(each) for each in split_series(stats)}
    return {key: found[key] for key in sorted(found, key=lambda key: (VARIANTS.index(key[0]), key[1]))}


def threshold_rows(stats: Sequence[Stats]) -> Iterator[tuple[object, ...]]:
    """Yield each variant's threshold beside its bound."""
    points = {(Variant.of(s.point), s.r): s.point for s in stats}
    for (variant, r), value in thresholds(stats).items():
        yield (
            str(variant),
            f"{r:g}",
            f"{value:.4f}" if value else OPEN,
            f"{data.bound(points[variant, r]):.4f}",
        )


def paired_rows(records: Mapping[Point, Record]) -> Iterator[tuple[object, ...]]:
    """Yield each variant's rate, and its excess over the paper's setup on the shots that both ran."""
    if len({(point.sigma, point.d) for point in records}) > 1:
        raise ValueError("The variants are compared at one sigma and one distance. Give one value of each.")
    by_key = {(point.r, Variant.of(point)): record for point, record in records.items()}
    for r in sorted({r for r, _ in by_key}):
        for variant in VARIANTS:
            stats = by_key[r, variant].stats()
            excess = posterior.paired_difference(by_key[r, variant].outcomes(), by_key[r, PAPERS].outcomes())
            rate = f"{Estimate(stats.rate, stats.rate_error):.4f}"
            yield f"{r:g}", str(variant), f"{stats.shots:,}", rate, f"{excess:+.4f}" * (variant != PAPERS)


def outside_checks(found: Thresholds) -> Iterator[Claim]:
    """Compare the usual mapping at r=1 with the thresholds known from other work."""
    for variant, (symbol, known) in _KNOWN.items():
        if (variant, 1) not in found:
            continue
        if (ours := found[variant, 1]) and symbol == "q":
            q = square_flip_rate(ours.value)
            ours = Estimate(q, square_flip_rate(ours.value + ours.error) - q)
        result = (f"{ours:.4f}", claims.equality(ours, known)) if ours else ("no crossing found", OPEN)
        yield Claim(f"Threshold {symbol} for {variant}", f"{known.value}", *result)


def gain_in_words(found: Thresholds, variants: Sequence[Variant]) -> str:
    """Say what squeezing from the smallest ratio to the largest does to each variant's threshold."""
    low, high = min(r for _, r in found), max(r for _, r in found)
    if low == high:
        return "It takes two ratios to see a gain."
    phrases = []
    for variant in variants:
        before, after = found[variant, low], found[variant, high]
        change = f"{claims.minus(after, before):+.3f}" if before and after else "an unresolved amount"
        phrases.append(f"{change} ({variant})")
    return f"Going from r={low:g} to r={high:g} moves the threshold by {'; '.join(phrases)}."
