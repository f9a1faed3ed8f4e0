"""Where a chapter's counts come from: the published data if it has them, and else the user's own file."""

import os
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from gkpcore._types import integer
from gkpcore.analysis.bounds import hashing_bound, separate_bound
from gkpcore.analysis.series import split_series
from gkpcore.book import paper
from gkpcore.book.kit.source import BUILDING, KEEP_COSTLY, SOURCE
from gkpcore.book.studies import equal_rates
from gkpcore.experiment import Stats
from gkpcore.point import MAX_SHOTS, Point, present_revision
from gkpcore.results.file import PathLike, read_records
from gkpcore.results.record import Record
from gkpcore.settings import FOR_SIGMA
from gkpcore.sweeps.find import all_series, run_searches
from gkpcore.sweeps.run import counted, duration, run_plan
from gkpcore.sweeps.settings import Plan, plan, read_settings
from gkpcore.sweeps.values import is_none, numbers, optional_number
from gkpcore.sweeps.workers import count_workers

DATA = SOURCE / "book" / "data"
SEED = 1  # Of all that is stored.
# All that the book has stored, in the order in which ``make data`` runs it.
RUNS = (
    "campaign",
    "published",
    "peak",
    "square",
    "gain",
    "best_lattice",
    "rotated",
    "xzzx",
    "two_bits",
    "rare",
    "rare_patches",
    "rare_centred",
    "rare_large",
    "rare_figure_5",
    "noisy_checks",
    "gate_choices",
    "noisy_gates",
    "equal_rates",
    "truncation",
    "bond_dimension",
)
COSTLY_DECODERS = ("bsv", "quimb")
_ANY_THRESHOLD = "0.40:0.68:0.02, 0.53:0.61:0.02"


def current(point: Point) -> Point:
    """Return the point with the present revision of its decoder, and the present form of its error model."""
    if point.error_model:  # Its fingerprint can change with NumPy. The build checks its stored shots.
        return Point.of(**point.settings | {"error_model": equal_rates.EqualRates()})
    return replace(point, revision=present_revision(point))


@cache
def published() -> dict[str, Record]:
    """Return the published records, by the strong_id of the point that each one serves.

    Shots of a decoder's earlier revision serve the present one, until it has as many of its own.
    """
    found: dict[str, Record] = {}
    records = read_records(DATA / "published.csv").values()
    for record in sorted(records, key=lambda record: (record.stats().shots, record.point.revision)):
        point = current(record.point)
        found[point.strong_id] = Record(point, list(record.distinct(MAX_SHOTS)))
    return found


@cache
def campaign(name: str) -> Plan:
    """Return the points of one of the `RUNS`, or of another settings file in the book's data."""
    if name == "equal_rates":  # A settings file cannot hold an error model.
        return equal_rates.campaign()
    return plan(*read_settings(DATA / f"{name}.yml"))


def campaigns() -> list[str]:
    """Return the names of the `RUNS` that count failures, and whose shots are in published.csv."""
    return [name for name in RUNS if not name.startswith("rare")]


def holdings() -> tuple[int, int]:
    """Return how many of the shots that the `campaigns` plan are stored, and how many they plan."""
    planned: dict[Point, int] = {}
    for name in campaigns():
        for each, shots in campaign(name).items():
            planned[each] = max(shots, planned.get(each, 0))
    held = (published().get(each.strong_id, Record(each)).stats(shots) for each, shots in planned.items())
    return sum(stats.shots for stats in held), sum(planned.values())


def own_file(results: PathLike, what: str) -> Path:
    """Return the path that new simulations go to, after checking that they may start."""
    if os.environ.get(BUILDING):
        raise ValueError(f"The book's data lacks {what}. Run `make data`.")
    if (path := Path(str(results)).expanduser().resolve()).is_relative_to(DATA.resolve()):
        raise ValueError(f"{path} lies in the book's data. Set the parameter `results` to a file elsewhere.")
    return path


def as_stored(settings: dict[str, Any]) -> dict[str, Any]:
    """Return the settings of a costly study. A rerun of the book leaves its seed and shots as stored."""
    if not os.environ.get(KEEP_COSTLY):
        return settings
    return settings | {"seed": SEED} | ({"shots": None} if "shots" in settings else {})


def refuse_if_kept(what: str) -> None:
    """Raise if this is a rerun of the whole book that is to measure nothing costly."""
    if os.environ.get(KEEP_COSTLY):
        raise ValueError(
            f"It needs {what} that are not stored, which can take hours. Add --everything to run them."
        )


def _uses_bias(point: Point) -> bool:
    return point.mapping == "xzzx" or (point.mapping == "biased" and point.decoder != "matching")


def bound(point: Point) -> float:
    """Return the entropy bound for a point's noise: the hashing bound if its decoder can use correlations."""
    if _uses_bias(point):
        return hashing_bound(point.noise.lattice, side_info=point.side_info)
    return separate_bound(point.noise.lattice, side_info=point.side_info, mapping=point.mapping)


def window(point: Point) -> list[float]:
    """Return seven sigmas around the `bound`, which matching misses by about 0.01."""
    centre = round(bound(point) - (0.01 if point.decoder == "matching" else 0), 2)
    return [round(centre + step / 100, 2) for step in (-4, -2, -1, 0, 1, 2, 4) if centre + step / 100 > 0.005]


def _default_sigmas(point: Point) -> list[float]:
    """Return sigmas that span a point's threshold: the published ones, if there are any for its noise."""
    if not _uses_bias(point):
        return window(point)
    if (
        point.r < 1 and point.mapping == "biased"
    ):  # The frequent error is not Y, so the threshold lies somewhere between the two bounds.
        low = separate_bound(point.noise.lattice, side_info=point.side_info)
        return np.unique(np.linspace(0.9 * low, bound(point) + 0.02, 15).round(2)).tolist()
    noise = attrgetter("r", "lattice", "side_info", "mapping")
    files = ("campaign", "published", "peak") if point.code == "planar" else ("rotated", "two_bits", "xzzx")
    planned = [p for name in files for p in campaign(name) if noise(p) == noise(point)]
    sigmas = {p.sigma for p in planned if p.d == point.d} or {p.sigma for p in planned}
    if not sigmas and all(
        replace(point, sigma=each, seed=SEED).strong_id in published() for each in window(point)
    ):
        return window(point)
    return sorted(sigmas or numbers("sigma", _ANY_THRESHOLD))


def quick_shots(point: Point) -> int:
    """Return few enough shots that a whole figure takes minutes."""
    if point.rounds != 1 or point.circuit:
        return min(max(40 if point.circuit else 100, 30_000 // point.d**3), 1000)
    return 20 if point.decoder in COSTLY_DECODERS else min(max(100, 50_000 // point.d**2), 1000)


def records(points: Iterable[Point], shots: Any, results: PathLike) -> dict[Point, Record]:
    """Return each point's first `shots` shots; without `shots`, all that are published, or a quick few."""
    if (shots := optional_number("shots", shots)) is not None:
        shots = integer("shots", shots, 1, MAX_SHOTS)
    found, missing = {}, {}
    for point in points:
        known = published().get(point.strong_id)
        if known and not (shots and known.gaps(shots)):
            found[point] = Record(point, list(known.distinct(shots or MAX_SHOTS)))
        else:
            found[point], missing[point] = Record(point), shots or quick_shots(point)
    if missing:
        if any(point.decoder in COSTLY_DECODERS for point in missing):
            refuse_if_kept("shots of the paper's decoder")
        lacking = counted(len(missing), "point")
        path = own_file(results, f"{lacking}, such as {next(iter(missing))}")
        print(f"The book's data does not cover {lacking}. Simulating what {results} lacks.")
        ran, own = run_plan(missing, path), read_records(path)
        found |= {
            point: Record(point, list(own[stats.point.strong_id].distinct(count)))
            for (point, count), stats in zip(missing.items(), ran, strict=True)
        }
    return found


def points(*, sigma: Any = None, **settings: Any) -> list[Point]:
    """Return every combination of the settings of `gkpcore.sweep`. Without `sigma`, span the threshold.

    Without `chi`, the paper's decoder gets the paper's, which for r=1 is not its default.
    """
    if is_none(sigma) and settings.keys() & FOR_SIGMA:
        return list(plan(settings | {"shots": 1}))
    found = list(plan(settings | {"sigma": 0.5 if is_none(sigma) else sigma, "shots": 1}))
    if is_none(settings.get("chi")):
        found = [replace(point, chi=paper.chi(point.d, point.r)) if point.chi else point for point in found]
    if is_none(sigma):
        return [replace(point, sigma=s) for point in found for s in _default_sigmas(point)]
    return found


def papers_method(code: str) -> str:
    """Return the method that truncates as the paper's decoder does. ``bsv`` takes only the planar code."""
    return "bsv" if code == "planar" else "quimb"


def _searched(wanted: list[Point], error: float, results: PathLike) -> list[Stats]:
    """Search for the threshold of each series that is not wholly stored, and return the searches' counts."""
    series: dict[Point, list[Point]] = {}
    for each in wanted:
        series.setdefault(replace(each, sigma=0, d=0, chi=None), []).append(each)
    searches = []
    for members in series.values():
        distances = sorted({each.d for each in members})
        one_chi = len({each.chi for each in members}) == 1
        if len(distances) > 1 and not all(each.strong_id in published() for each in members):
            own = {"sigma": None, "d": distances, "chi": members[0].chi if one_chi else None}
            searches += all_series(members[0].settings | own, error, "XYZ")
            if members[0].decoder in COSTLY_DECODERS:
                refuse_if_kept("shots of the paper's decoder")
    if not searches:
        return []
    lacking = counted(len(searches), "threshold")
    path = own_file(results, f"{lacking}, such as that of {searches[0].name}")
    seconds = sum(search.expected_seconds() for search in searches) / count_workers(None)
    print(
        f"The book's data does not cover {lacking}. A search to ±{error:g} takes about {duration(seconds)}."
    )
    return [stats for found in run_searches(searches, path) for stats in found.stats if stats.shots]


def counts(
    *,
    shots: Any = None,
    results: PathLike = "gkpcore-results.csv",
    error: float | None = None,
    whole_curves: bool = False,
    **settings: Any,
) -> list[Stats]:
    """Return the same as `sweep`, but reuse the book's stored shots instead of running them again.

    Parameters
    ----------
    shots : int, optional
        For each point. By default, all that are stored; or for a new point, few enough for a first look.
    results : path
        The results file for shots that are not stored.
    error : float, optional
        Without `sigma` and `shots`, a series that is not stored is run as `find_threshold` would run it,
        until the paper's fit of all failures has this error.
    whole_curves : bool
        Add to such a search a few shots far from the threshold.
    **settings
        Those of `sweep`, but the `seed` is 1 by default. Without `sigma`, the points span the threshold.
        Without `chi`, the decoder ``bsv`` has the paper's.

    Returns
    -------
    list of Stats
    """
    wanted = points(**{"seed": SEED} | settings)
    may_search = is_none(shots) and all(is_none(settings.get(key)) for key in ("sigma", *FOR_SIGMA))
    searched = _searched(wanted, error, results) if error and may_search else []

    reach: dict[Point, list[float]] = {}
    for stats in searched:
        reach.setdefault(replace(stats.point, sigma=0, d=0, chi=None), []).append(stats.sigma)

    def is_needed(point: Point) -> bool:
        sigmas = reach.get(replace(point, sigma=0, d=0, chi=None))
        return not sigmas or (whole_curves and not min(sigmas) - 0.015 < point.sigma < max(sigmas) + 0.015)

    found = [record.stats() for record in records(filter(is_needed, wanted), shots, results).values()]
    return [stats for series in split_series(found + searched) for stats in series] if searched else found
