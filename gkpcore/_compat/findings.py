"""The findings that the first page of release 0.1 shows."""

from typing import Any

from gkpcore._compat import best_lattice, gain, peak, which_ratio
from gkpcore.book.machinery.notebooks import defaults
from gkpcore.book.studies import data, summary
from gkpcore.book.studies.papers_decoder import shifts_by_ratio

_HEADLINE_RATIO = 3


def _run(values: dict[str, Any]) -> dict[str, Any]:
    return {name: values[name] for name in ("code", "shots", "seed", "results")}


def with_the_papers_decoder() -> str:
    """Say what the paper's decoder would make of our threshold at r=3."""
    values, r = defaults("peak"), _HEADLINE_RATIO
    sigma, sized = values["truncation_sigma"], {"r": r, "d": values["distances"], **_run(values)}
    stats = data.counts(sigma=values["sigma"], **sized)
    shift = shifts_by_ratio(stats, peak.truncation(sigma=sigma, **sized))[r]
    return (
        f"At r={r}, the extra failures of the paper's decoder take our "
        f"{peak.in_words(shift.ours)} to {peak.in_words(shift.with_bsv)}. The paper has {shift.stated:.4f}."
    )


def _peak(values: dict[str, Any]) -> str:
    stats = data.counts(r=values["r"], d=values["distances"], sigma=values["sigma"], **_run(values))
    sizes = data.counts(r=_HEADLINE_RATIO, d=values["drift_distances"], sigma=values["sigma"], **_run(values))
    return f"{peak.peak_in_words(stats)} {peak.Drift.of(sizes).verdict()}"


def _gain(values: dict[str, Any]) -> str:
    variants = gain.VARIANTS[:3]
    stats = gain.series(variants, r=values["r"], d=values["distances"], **_run(values))
    return gain.gain_in_words(gain.thresholds(stats), variants)


def _best_lattice(values: dict[str, Any]) -> str:
    settings = {name: values[name] for name in ("r", "lattice", "sigma")}
    return best_lattice.best_in_words(
        best_lattice.families(d=values["distances"], **settings, **_run(values))
    )


def _which_ratio(values: dict[str, Any]) -> str:
    ratios = which_ratio.ratios_within(values["r"], values["sigma"], values["max_db"])
    settings = {name: values[name] for name in ("sigma", "side_info", "decoder", "chi")}
    stats = data.counts(r=ratios, d=values["distances"], **settings, **_run(values))
    _, answer = which_ratio.modes_needed(stats, values["target"])
    return f"At σ={values['sigma']} and within {values['max_db']} dB, {answer}"


def published() -> dict[str, str]:
    """Return each chapter's answer for the parameters in its notebook, by the chapter's name."""
    answers = {"peak": _peak, "gain": _gain, "best_lattice": _best_lattice, "which_ratio": _which_ratio}
    return {name: answer(defaults(name)) for name, answer in answers.items()}


def completeness() -> str:
    """Say how many of the planned shots the stored data holds."""
    return summary.holdings()
