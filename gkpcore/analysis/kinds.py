"""Whether the two logical bits, and logical X, Y and Z failures, cross at the same sigma.

A failure flips one logical bit (X or Y), the other (Y or Z), or both. Each bit can have a transition of its
own, and a code is safe only below both. Where the two agree, small codes under strong bias still fail mostly
in one way, which may fall with d where the others already grow. Xiao, Srivastava and Granath
(arXiv:2401.04008) therefore follow each kind by itself.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from gkpcore._types import Floats, choice
from gkpcore.analysis.scaling import Curves, NoThresholdError, Scaling, crossing_fit
from gkpcore.estimates import Estimate
from gkpcore.experiment import Stats

KINDS, BITS = ("X", "Y", "Z"), ("XY", "YZ")
WARNING = "The kinds of logical failure cross at different sigma"
_EVIDENCE = 3  # Standard deviations. Kinds that do cross together pass it in under 1 % of data sets.
Crossings = dict[str, Estimate | None]


def check_logical(logical: Any) -> str | None:
    """Return one of `KINDS` or `BITS`, however it is spelt, or None for all failures."""
    if logical is None:
        return None
    return choice(
        "logical", "".join(sorted(logical.upper())) if isinstance(logical, str) else logical, KINDS + BITS
    )


def crossings_of(stats: Sequence[Stats], logicals: Iterable[str]) -> Crossings:
    """Return where each of these sorts of failure crosses, with the error of the linearized fit."""
    found: Crossings = {}
    for logical in logicals:
        try:
            fit = crossing_fit(Curves.of(stats, logical))
        except NoThresholdError:
            found[logical] = None
            continue
        widening = math.sqrt(max(1, fit.chi_squared / fit.degrees_of_freedom))
        found[logical] = Estimate(fit.sigma_c, fit.linearized_error * widening)
    return found


def in_words(crossings: Crossings) -> str:
    """List the crossings."""
    places = {
        key: f"at {x:.4f}".replace("±", "+/-") if x else "nowhere clearly" for key, x in crossings.items()
    }
    return ", ".join(f"{' or '.join(key)} {place}" for key, place in places.items())


def warning_of(stats: Sequence[Stats], fit: Scaling, bits: Crossings) -> str | None:
    """Return a warning if the two `bits`, or else the three kinds, do not all cross where `fit` does."""
    kinds = {kind: Curves.of(stats, kind) for kind in KINDS}
    sigma, d = kinds["X"].sigma[fit.inside], kinds["X"].d[fit.inside]
    x = (sigma - fit.sigma_c) * d**fit.inverse_mu
    errors = {kind: each.errors[fit.inside] for kind, each in kinds.items()}

    # The bits differ only through the failures that flip just one of them.
    first, second = bits.values()
    apart = (
        first
        and second
        and abs(first.value - second.value) > _EVIDENCE * math.hypot(first.error, second.error)
    )
    if apart or (not (first and second) and kinds_disagree(x, d, {kind: errors[kind] for kind in "XZ"})):
        return (
            f"{WARNING} ({in_words(bits)}). Each of these pairs flips one logical bit, and the lower "
            f"crossing is the threshold of large codes. Fit it with logical= (--logical)."
        )
    if kinds_disagree(x, d, errors):
        return (
            f"{WARNING} ({in_words(crossings_of(stats, KINDS))}), though the two logical bits agree. This is "
            f"a finite-size effect, and the threshold of large codes may lie beyond both errors. Add larger "
            f"d."
        )
    return None


def kinds_disagree(x: Floats, d: Floats, failures: Mapping[str, Floats]) -> bool:
    """Return whether any kind's share of the failures depends on d at the crossing, x = 0.

    If all kinds cross there, none does. Each share is fitted by a + b x + c x² + (e + f x) ln d, and
    e is tested. Unlike a comparison of fitted crossings, this also finds a kind that crosses far
    outside the data.
    """
    total = np.sum(list(failures.values()), axis=0)
    seen = total > 0
    x, log_d, total = x[seen] / np.abs(x).max(), np.log(d[seen]), total[seen]
    terms = np.column_stack([log_d, x * log_d, np.ones_like(x), x, x**2])
    if len(terms) <= terms.shape[1] or np.linalg.matrix_rank(terms) < terms.shape[1]:
        return False
    for counts in failures.values():
        smoothed = (counts[seen] + 1) / (total + 2)
        weight = np.sqrt(total / (smoothed * (1 - smoothed)))
        design, shares = terms * weight[:, None], counts[seen] / total * weight
        solver = np.linalg.pinv(design)
        best = solver @ shares
        reduced_chi_squared = np.sum((design @ best - shares) ** 2) / (len(shares) - len(best))
        error = np.linalg.norm(solver[0]) * np.sqrt(max(1, reduced_chi_squared))
        if abs(best[0]) > _EVIDENCE * error:
            return True
    return False
