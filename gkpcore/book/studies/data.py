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
from gkpcore.book.studies import paper
from gkpcore.decoding.decoder import REVISIONS
from gkpcore.experiment import MAX_SHOTS, Point, Stats
from gkpcore.lattice import Lattice
from gkpcore.results.file import PathLike, read_records
from gkpcore.results.record import Record
from gkpcore.sweeps.run import counted, run_plan
from gkpcore.sweeps.settings import Plan, plan, read_settings
from gkpcore.sweeps.values import is_none, numbers, optional_number

_INSTALLED = Path(__file__).parents[1] / "source"
SOURCE = _INSTALLED if _INSTALLED.is_dir() else Path(__file__).parents[3]
DATA = SOURCE / "book" / "data"
SEED = 1  # Of all that is stored.
BUILDING = "GKPCORE_BUILDING"  # Set while the book is built, which must never start a simulation.
# The settings files whose shots `make data` puts into published.csv.
CAMPAIGNS = (
    "published",
    "bond_dimension",
    "peak",
    "truncation",
    "gain",
    "best_lattice",
    "square",
    "rotated",
    "xzzx",
    "campaign",
)
_ANY_THRESHOLD = "0.40:0.68:0.02, 0.53:0.61:0.02"


def current(point: Point) -> Point:
    """Return the point with the present revision of its decoder."""
    return replace(point, revision=REVISIONS[point.decoder])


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
    """Return the points of one of the settings files behind the published data."""
    return plan(*read_settings(DATA / f"{name}.yml"))


def holdings() -> tuple[int, int]:
    """Return how many of the shots that `CAMPAIGNS` plan are stored, and how many they plan."""
    planned: dict[Point, int] = {}
    for name in CAMPAIGNS:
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
    files = ("campaign", "published", "peak") if point.code == "planar" else ("rotated", "xzzx")
    planned = [p for name in files for p in campaign(name) if noise(p) == noise(point)]
    sigmas = {p.sigma for p in planned if p.d == point.d} or {p.sigma for p in planned}
    return sorted(sigmas or numbers("sigma", _ANY_THRESHOLD))


def _quick_shots(point: Point) -> int:
    """Return few enough shots that a whole figure takes minutes."""
    return 20 if point.decoder in ("bsv", "quimb") else min(max(100, 50_000 // point.d**2), 1000)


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
            found[point], missing[point] = Record(point), shots or _quick_shots(point)
    if missing:
        lacking = counted(len(missing), "point")
        path = own_file(results, f"{lacking}, such as {next(iter(missing))}")
        print(f"The book's data does not cover {lacking}. Simulating what {results} lacks.")
        run_plan(missing, path)
        own = read_records(path)
        found |= {
            point: Record(point, list(own[point.strong_id].distinct(count)))
            for point, count in missing.items()
        }
    return found


def points(*, sigma: Any = None, **settings: Any) -> list[Point]:
    """Return every combination of the settings of `gkpcore.sweep`. Without `sigma`, span the threshold.

    Without `chi`, the paper's decoder gets the paper's, which for r=1 is not its default.
    """
    found = list(plan(settings | {"sigma": 0.5 if is_none(sigma) else sigma, "shots": 1}))
    if is_none(settings.get("chi")):
        found = [replace(point, chi=paper.chi(point.d, point.r)) if point.chi else point for point in found]
    if is_none(sigma):
        return [replace(point, sigma=s) for point in found for s in _default_sigmas(point)]
    return found


def papers_method(code: str) -> str:
    """Return the method that truncates as the paper's decoder does. ``bsv`` takes only the planar code."""
    return "bsv" if code == "planar" else "quimb"


def counts(*, shots: Any = None, results: PathLike = "gkpcore-results.csv", **settings: Any) -> list[Stats]:
    """Return what `sweep` does, but take the shots that the book has stored, all of seed 1, as run.

    Parameters
    ----------
    shots : int, optional
        For each point. By default, all that are stored; or for a new point, few enough for a first look.
    results : path
        The results file for shots that are not stored.
    **settings
        Those of `sweep`, but the `seed` is 1 by default. Without `sigma`, the points span the threshold.
        Without `chi`, the decoder ``bsv`` has the paper's.

    Returns
    -------
    list of Stats
    """
    found = records(points(**{"seed": SEED} | settings), shots, results)
    return [record.stats() for record in found.values()]


def point(**settings: Any) -> Point:
    """Return the one point that these settings name."""
    if len(found := points(**settings)) != 1:
        raise ValueError("This chapter follows one point. Give one value for each parameter.")
    return found[0]


def lattices(*, lattice: Any, r: Any) -> dict[str, Lattice]:
    """Return a lattice at each ratio, by a name for a title."""
    found = {}
    for each in points(lattice=lattice, r=r, sigma=0.5, d=2):
        kind = each.lattice if isinstance(each.lattice, str) else "custom"
        found[f"r={each.r:g}" if kind == "rectangular" else f"r={each.r:g}, {kind}"] = each.noise.lattice
    return found
