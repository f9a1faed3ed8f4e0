"""The tables of the chapter on which ratio to build."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from gkpcore._compat.overhead import Overhead, modes, overhead, whole_distance
from gkpcore._types import real
from gkpcore.estimates import rate_difference
from gkpcore.experiment import Stats
from gkpcore.noise import squeezing_db
from gkpcore.sweeps.values import numbers


def ratios_within(r: Any, sigma: float, max_db: float) -> list[float]:
    """Return the ratios whose total squeezing is at most `max_db`."""
    ratios = numbers("r", r)
    if not (allowed := [x for x in ratios if squeezing_db(sigma, x) <= real("max_db", max_db, -100, 100)]):
        raise ValueError(
            f"Even r={min(ratios):g} takes {squeezing_db(sigma, min(ratios)):.1f} dB at this sigma. Raise "
            "max_db."
        )
    return allowed


def best_ratios(stats: Sequence[Stats]) -> Iterator[tuple[object, ...]]:
    """Yield for each distance the best ratio, its rate, and the ratios that are not clearly worse."""
    for d in sorted({s.d for s in stats}):
        best, *others = sorted((s for s in stats if s.d == d), key=lambda s: s.rate)
        close = sorted(s.r for s in others if (gap := rate_difference(s, best)).value < 2 * gap.error)
        yield (
            d,
            f"{best.r:g}",
            f"{best.rate:.4f} ± {best.rate_error:.4f}",
            ", ".join(f"{r:g}" for r in close) or "none",
        )


def _interval(size: Callable[[float, str], float], need: Overhead, code: str) -> str:
    value, low, high = (size(d, code) for d in (need.d, need.low, need.high))
    return f"{value:,.0f} ({low:,.0f} to {high:,.0f})".replace("inf", "∞")


def modes_needed(stats: Sequence[Stats], target: float) -> tuple[list[tuple[object, ...]], str]:
    """Return a row for each ratio, with its saving against the smallest ratio, and the answer in words."""
    needs = {r: overhead([s for s in stats if s.r == r], target) for r in sorted({s.r for s in stats})}
    first, best = min(needs), min(needs, key=lambda r: needs[r].high)
    code = stats[0].point.code
    rows: list[tuple[object, ...]] = []
    for r, need in needs.items():
        cells = ["not resolved", "", "", ""]
        if math.isfinite(need.d):
            saved = (
                f"{1 - modes(need.d, code) / modes(needs[first].d, code):.0%}"
                if r != first and math.isfinite(needs[first].d)
                else ""
            )
            cells = [
                _interval(whole_distance, need, code),
                _interval(modes, need, code),
                saved,
                "yes" if need.extrapolated else "no",
            ]
        rows.append((f"{r:g}", f"{squeezing_db(stats[0].sigma, r):.1f} dB", *cells))
    if math.isinf(needs[best].high):
        return rows, "the data do not resolve how the error rate falls with the distance."
    count = _interval(modes, needs[best], code)
    answer = f"the safest choice is r={best:g}, which reaches {target:g} with {count} modes"
    if best != first and math.isfinite(needs[first].d):
        answer += f", against {_interval(modes, needs[first], code)} at r={first:g}"
    return rows, answer + (
        ", by extrapolation." if needs[best].extrapolated or needs[first].extrapolated else "."
    )
