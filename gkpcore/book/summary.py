"""The book's answer, on its first page and in the README. It always comes from the stored data."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from functools import cache
from typing import Any

from matplotlib.figure import Figure

from gkpcore.analysis.series import split_series
from gkpcore.book import claims, fits, paper
from gkpcore.book.figures import THRESHOLD, draw_means
from gkpcore.book.kit.chapter import guarded
from gkpcore.book.kit.verdicts import AGREES, DIFFERS, OPEN, Claim, exceeds, times
from gkpcore.book.papers_decoder import Shift, shifts_by_ratio, truncation
from gkpcore.book.studies import data
from gkpcore.book.studies.convergence import Convergence
from gkpcore.estimates import Estimate
from gkpcore.experiment import Stats
from gkpcore.plotting.style import BLUE, GREEN, RED, legend, panels

__all__ = [
    "answer",
    "figure",
    "gain_with_gates",
    "large_codes",
    "planar",
    "scorecard",
    "shifts",
    "table",
    "true_thresholds",
    "usual_threshold",
    "with_the_papers_decoder",
]
ROTATED_DISTANCES = (9, 13, 17, 25, 33)  # For the threshold of large codes. At r=1, d=49 is stored too.
FIGURE = data.SOURCE / "docs" / "figure-7.png"


def planar() -> list[Stats]:
    """Return the counts behind Figure 7."""
    return data.counts(r=paper.RATIOS, d=paper.DISTANCES, seed=1)


def informed() -> list[Stats]:
    """Return the counts with side information behind Figure 8."""
    return data.counts(r=2, d=paper.DISTANCES, lattice=["rectangular", "hexagonal"], side_info=True, seed=1)


def large_codes(ratios: tuple[float, ...] = paper.RATIOS) -> list[Stats]:
    """Return the counts behind `true_thresholds`."""
    stats = data.counts(r=ratios, d=ROTATED_DISTANCES, code="rotated", seed=1)
    return stats + data.counts(r=1, d=49, code="rotated", seed=1) if 1 in ratios else stats


@cache
def true_thresholds(ratios: tuple[float, ...] = paper.RATIOS) -> dict[float, Estimate]:
    """Return the thresholds of large codes without side information, by ratio, with their whole errors."""
    found = {series[0].r: fits.large_code_threshold(series) for series in split_series(large_codes(ratios))}
    return {r: threshold for r, threshold in found.items() if threshold}


@cache
def shifts() -> dict[float, Shift]:
    """Return what `papers_decoder.shifts_by_ratio` does, for the stored shots."""
    study = truncation(r=paper.RATIOS, d=paper.DISTANCES, seed=1, shots=None, results="gkpcore-results.csv")
    return shifts_by_ratio(planar(), study)


def with_the_papers_decoder() -> dict[float, Estimate]:
    """Return where the planar code's curves cross under the paper's decoder, by ratio."""
    return {r: shift.with_bsv for r, shift in shifts().items() if shift.with_bsv}


def usual_threshold(*, side_info: bool = False) -> Estimate:
    """Return the threshold of the best unsqueezed code: the square lattice in the usual mapping."""
    found = fits.threshold(
        data.counts(mapping="standard", d=paper.DISTANCES, side_info=side_info, seed=1), logical="XYZ"
    )
    assert found is not None
    return found


def figure() -> Figure:
    """Return the thresholds against the ratio: the paper's, ours by its method, and ours for large codes."""
    drawn, (ax,) = panels(height=3.9)
    given = {r: paper.THRESHOLDS[r, "rectangular", False] for r in (1, 2, 3)}
    stated = {r: Estimate(x.value, x.error or math.nan) for r, x in given.items()}
    look: dict[str, Any] = {"color": RED, "marker": "s", "linestyle": "", "markersize": 6}
    draw_means(ax, stated, aside=5, label="the paper", **look)
    look = {"color": BLUE, "marker": "o"}
    draw_means(ax, with_the_papers_decoder(), label="ours, with the paper's codes and decoder", **look)
    look = {"color": GREEN, "marker": "^", "linestyle": "--"}
    draw_means(ax, true_thresholds(), aside=-5, label="ours, for large codes", **look)
    ax.set(xlabel="squeezing ratio $r$ (1 is unsqueezed)", ylabel=THRESHOLD)
    legend(ax, loc="upper left")
    return drawn


def gain_with_gates(**rival: Any) -> Estimate:
    """Return how many times less often the centred lattice fails than a rival, at 10 dB and d=5."""
    usual: Any = {"squeezing_db": 10, "d": 5, "circuit": True, "code": "rotated", "side_info": True}
    (ours,), (theirs,) = data.counts(lattice="centred", r=1.2, **usual), data.counts(**rival, **usual)
    return times(theirs.estimate, ours.estimate)


def answer() -> str:
    """Return three points in Markdown: whether the paper reproduces, and what we found beyond it."""
    alike, true, usual = with_the_papers_decoder(), true_thresholds(), usual_threshold()
    verdicts = {x.claim: x.verdict for x in claims.threshold_claims(planar() + informed(), alike)}
    square, hexagonal = (gain_with_gates(mapping="standard", lattice=x) for x in ("square", "hexagonal"))
    return guarded(
        "- **The effect is real.** Squeezing raises the threshold of the paper's design. Three of its five "
        "thresholds agree with ours, one is 1 % lower, and one matches too loosely to count.\n"
        f"- **The gain is small.** Large codes reach {true[3]:.3f}. The ordinary code, which neither "
        f"squeezes nor relabels, has {usual:.3f}, so we cannot tell that the design beats it.\n"
        "- **Bias pays below the threshold, even with noisy gates.** This takes a new lattice, with states "
        f"as good as square ones. At 10 dB and distance 5 it fails {square:.1f} times less often than the "
        f"ordinary code, and {hexagonal:.1f} times less often than the best unbiased one.",
        sorted(verdicts.values()) == [AGREES] * 3 + [DIFFERS, OPEN],
        (verdicts["Threshold for r=1"], verdicts["Threshold for r=3"]) == (DIFFERS, OPEN),
        0.005 < alike[1].value / paper.threshold(1).value - 1 < 0.015,
        exceeds(true[3], true[1]) and not exceeds(true[3], usual),
        exceeds(square, hexagonal) and exceeds(hexagonal, 1),
    )


def _verdict(judged: Sequence[Claim]) -> str:
    tally = Counter(claim.verdict for claim in judged)
    if len(tally) == 1:
        return judged[0].verdict
    words = {AGREES: "agree", DIFFERS: "differ", OPEN: "not resolved"}
    return ", ".join(f"{tally[x]} {x if tally[x] == 1 else words[x]}" for x in words if tally[x])


def scorecard() -> str:
    """Return a Markdown table of the paper's figures and appendices, with the verdicts of `claims`."""
    alike, plain = with_the_papers_decoder(), planar()
    crossings, sides = list(claims.threshold_claims(plain, alike)), list(claims.threshold_claims(informed()))
    orderings, trends = list(claims.ordering_claims(plain)), list(claims.trend_claims(plain, alike))
    formulas, study = list(claims.formula_claims(2, 0.58, 1)), Convergence.published()
    bonds, strict = list(claims.plateau_claims(study)), list(claims.bond_dimension_claims(study))

    def values(judged: Sequence[Claim], remark: str = "") -> tuple[str, str]:
        theirs, ours = zip(*((x.paper, f"{float(x.ours.split()[0]):.3f}") for x in judged), strict=True)
        return "thresholds " + "; ".join(theirs), "; ".join(ours) + remark

    drawn = "drawn by running code"
    rows: list[tuple[str, str, str, str, Sequence[Claim]]] = [
        ("Figure 1", "surface_code", "the surface code", drawn, []),
        ("Figure 2", "lattices", "the GKP lattices", drawn, []),
        ("Figure 3", "recovery", "recovery, and its error rates", "the same flip rates", formulas[:2]),
        ("Figure 4", "concatenation", "the concatenated code", drawn, []),
        ("Figure 5", "error_rates", *values(crossings, " (the last inferred for its decoder)"), crossings),
        (
            "Figure 6",
            "distances",
            "up to r=2 or 2.5, squeezing helps at any noise",
            "only near the threshold; below it, mild squeezing is best",
            orderings,
        ),
        ("Figure 7", "thresholds", "a rise, and a peak near r=3", "a rise; the peak is uncertain", trends),
        ("Figure 8", "side_information", *values(sides), sides),
        ("Figure 9", "concatenation", "one shot", "followed step by step", []),
        ("Figure 10", "concatenation", "the same with side information", "followed step by step", []),
        (
            "Figure 11",
            "appendix_d",
            "trends of the bond dimension needed",
            "tested on its decoder",
            bonds[4:],
        ),
        (
            "Appendix A",
            "appendix_a",
            "closed forms of probabilities",
            "equal to lattice sums, but for a misprint",
            formulas[2:5],
        ),
        ("Appendix B", "appendix_b", "two equivalent samplings", "tested on 100,000 samples", formulas[5:6]),
        (
            "Appendix C",
            "appendix_c",
            "a bound on a cutoff's error",
            "recomputed to high precision",
            formulas[6:8],
        ),
        (
            "Appendix D",
            "appendix_d",
            "its bond dimensions and squeezing suffice",
            "not refuted by its criterion; by ours, too small at r=3 and 4",
            bonds[:4] + formulas[8:],
        ),
    ]
    lines = ["| In the paper | It finds | We find | Verdict |", "| --- | --- | --- | --- |"]
    for name, chapter, theirs, ours, judged in rows:
        verdict = f"[{_verdict(judged)}](claims.ipynb)" if judged else "no claim"
        lines.append(f"| [{name}]({chapter}.ipynb) | {theirs} | {ours} | {verdict} |")
    return guarded(
        "\n".join(lines),
        {claim.verdict for claim in formulas} == {AGREES} and (len(formulas), len(bonds)) == (11, 6),
        DIFFERS not in {x.verdict for x in bonds} and DIFFERS in {x.verdict for x in strict},
        [claim.verdict for claim in trends] == [AGREES, OPEN],
        not any(0.54 <= x.sigma < 0.6 for x in claims.reversals(plain)) and bool(claims.reversals(plain)),
    )


def table() -> str:
    """Return the thresholds at a glance, as a Markdown table."""
    alike, true = with_the_papers_decoder(), true_thresholds()
    stated = {r: paper.threshold(r).value for r in (1, 3)}
    rows = [
        ("Threshold of the design", "ratio 1", "ratio 3"),
        ("---", "---", "---"),
        ("The paper", f"{stated[1]:.3f}", f"{stated[3]:.3f}"),
        ("Ours, with the paper's codes and decoder", f"{alike[1]:.3f}", f"{alike[3]:.3f}"),
        ("Ours, for large codes", f"{true[1]:.3f}", f"{true[3]:.3f}"),
    ]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def holdings() -> str:
    """Say how many shots the book rests on."""
    held, planned = data.holdings()
    return f"The book rests on {held:,} shots" + ("." if held == planned else f", of {planned:,} planned.")


def in_readme(readme: str) -> str:
    """Return the README with its computed parts brought up to date."""
    for name, text in ("answer", answer()), ("table", f"{table()}\n\n{holdings()}"):
        start, _, end = re.split(rf"(?s)(?<=<!-- {name} -->\n)(.*?)(?=\n<!-- end -->)", readme, maxsplit=1)
        readme = start + text + end
    return readme


def write_readme() -> None:
    """Rewrite the README's computed parts, and the figure that it shows."""
    path = data.SOURCE / "README.md"
    path.write_text(in_readme(path.read_text(encoding="utf-8")), encoding="utf-8")
    figure().savefig(FIGURE, dpi=120)
