"""How far truncated decoders fall short of a reference decoder, on the same shots.

Reference posteriors are costly, so they are kept, in a file with a row for every few shots.
"""

import json
import math
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from gkpcore._types import Floats
from gkpcore.analysis import posterior
from gkpcore.book import paper
from gkpcore.book.studies import data
from gkpcore.decoding.methods import revision_of
from gkpcore.estimates import Estimate
from gkpcore.point import Point
from gkpcore.results.file import PathLike
from gkpcore.results.record import Record
from gkpcore.results.spreadsheet import Table, count_in
from gkpcore.results.storage import GrowingFile, Reader, locked

PUBLISHED = data.DATA / "posteriors.csv"
REFERENCE_CHI = 192
# The book's largest contraction near a crossing, where `auto` is often unsure, and the shots that judge it.
LARGEST, LARGEST_SHOTS = Point.of(sigma=0.57, d=49, r=3, code="rotated", seed=1), 400
_STEP = 10


def reference_of(point: Point) -> Point:
    """Return the point with the same shots and the reference decoder: exact up to d=11."""
    decoder, chi = ("exact", None) if point.d <= 11 else ("auto", REFERENCE_CHI)
    return replace(point, decoder=decoder, chi=chi, revision=revision_of(decoder))


class _PosteriorReader(Reader):
    """Gathers posteriors by the strong_id of their reference, from shot 0 on."""

    NAME = "file of posteriors"
    COLUMNS = ("first", "strong_id", "r", "d", "posteriors")
    REQUIRED = ("first", "strong_id", "posteriors")

    def __init__(self) -> None:
        self.batches: list[tuple[str, int, str]] = []

    def _is_incomplete(self, table: Table, cells: dict[str, str]) -> bool:
        return not cells.get("posteriors", "").endswith("]]")

    def _add(self, cells: dict[str, str], source: tuple[Path, int]) -> None:
        self.batches.append((cells["strong_id"], count_in(cells, "first"), cells["posteriors"]))


@lru_cache(maxsize=4)
def _batches(path: Path, modified: int, size: int) -> list[tuple[str, int, str]]:
    reader = _PosteriorReader()
    reader.read(path)
    return reader.batches


def stored(reference: Point, *paths: Path) -> Floats:
    """Return the posteriors that the files hold for a point, from shot 0 on.

    Those of an earlier revision count too: at a fixed χ, it contracted the same way.
    """
    ids = {replace(reference, revision=revision).strong_id for revision in range(1, reference.revision + 1)}
    rows: list[list[float]] = []
    for path in filter(Path.exists, paths):
        for strong_id, first, text in _batches(path, path.stat().st_mtime_ns, path.stat().st_size):
            if strong_id in ids and first <= len(rows):
                rows += json.loads(text)[len(rows) - first :]
    return np.array(rows).reshape(-1, 4)


def extend(reference: Point, have: int, shots: int, path: Path) -> None:
    """Add to a file the posteriors of the shots from `have` up to `shots`."""
    if have >= shots:
        return
    with locked(path):
        file = GrowingFile(path, _PosteriorReader)
        for first in tqdm(range(have, shots, _STEP), f"reference at r={reference.r:g}, d={reference.d}"):
            rows = posterior.posteriors(reference, first, min(_STEP, shots - first)).round(6).tolist()
            named = {"strong_id": reference.strong_id, "r": reference.r, "d": reference.d}
            file.add_row(named | {"first": first, "posteriors": json.dumps(rows, separators=(",", ":"))})


def reference_posteriors(point: Point, shots: int, results: PathLike) -> Floats:
    """Return the reference's posteriors for a point's first shots, computing those that no file holds."""
    reference = reference_of(point)
    if len(rows := stored(reference, PUBLISHED)) < shots:
        path = data.own_file(results, f"posteriors for {reference}").with_suffix(".posteriors.csv")
        extend(reference, len(stored(reference, PUBLISHED, path)), shots, path)
        rows = stored(reference, PUBLISHED, path)
    return rows[:shots]


@dataclass(frozen=True)
class Convergence:
    """Outcomes by (r, d, χ), and reference posteriors by (r, d). All χ share their shots."""

    outcomes: dict[tuple[float, int, Any], bytes]
    references: dict[tuple[float, int], Floats]
    # Any one of the study's points, for the settings that they share.
    point: Point = Point(sigma=paper.BOND_SIGMA, d=9, decoder="bsv")

    @classmethod
    def of(cls, *, shots: Any, results: PathLike, **settings: Any) -> "Convergence":
        """Gather a study at one sigma. The settings are those of `gkpcore.sweep`."""
        settings = data.as_stored(settings | {"shots": shots})
        shots = settings.pop("shots")
        found = data.records(data.points(**settings), shots, results)
        if len({replace(point, r=1, d=2, chi=None) for point in found}) > 1:
            raise ValueError("Only r, the distances and chi may be lists here. Give one value for the rest.")
        return cls._gather(found, results)

    @classmethod
    def published(cls) -> "Convergence":
        """Gather the published shots of Figure 11."""
        results = "gkpcore-results.csv"
        return cls._gather(data.records(data.campaign("bond_dimension"), None, results), results)

    @classmethod
    def _gather(cls, found: dict[Point, Record], results: PathLike) -> "Convergence":
        outcomes = {(p.r, p.d, p.chi): record.outcomes() for p, record in found.items()}
        common = {
            (p.r, p.d): min(len(o) for key, o in outcomes.items() if key[:2] == (p.r, p.d)) for p in found
        }
        references = {(p.r, p.d): reference_posteriors(p, common[p.r, p.d], results) for p in found}
        return cls({key: o[: common[key[:2]]] for key, o in outcomes.items()}, references, next(iter(found)))

    def as_in_the_paper(self) -> "Convergence":
        """Return the part of the study that the paper's Figure 11 covers, which may be none."""
        point = self.point
        alike = point.sigma == paper.BOND_SIGMA and point.decoder in ("bsv", "quimb") and not point.side_info
        outcomes = {
            (r, d, chi): found
            for (r, d, chi), found in self.outcomes.items()
            if alike
            and r in paper.BOND_RATIOS
            and chi in paper.BOND_DIMENSIONS
            and paper.ran(replace(point, r=r, d=d, chi=None))
        }
        return Convergence(outcomes, {(r, d): self.references[r, d] for r, d, _ in outcomes}, point)

    @property
    def shots(self) -> int:
        """The fewest shots at any point."""
        return min(map(len, self.references.values()))

    def failure_rates(self) -> dict[tuple[float, int, int], Estimate]:
        """Return the low-variance estimate of the logical error rate at each point."""
        return {key: posterior.failure_rate(self.references[key[:2]], o) for key, o in self.outcomes.items()}

    def extra_failures(self) -> dict[tuple[float, int, int], Estimate]:
        """Return the failures per shot beyond the reference's, at each point."""
        return {
            key: posterior.extra_failures(self.references[key[:2]], o) for key, o in self.outcomes.items()
        }

    def with_auto(self, results: PathLike) -> dict[tuple[float, int], tuple[Estimate, Estimate, Floats]]:
        """Return three results of ``auto`` for each (r, d).

        They are its counted error rate, its extra failures per shot over the reference decoder, and for each
        shot the probability that its correction is right.
        """
        found = {}
        for (r, d), reference in self.references.items():
            twin = data.current(replace(self.point, r=r, d=d, decoder="auto", chi=None))
            stored = data.published().get(twin.strong_id)
            shots = max(len(reference), stored.stats().shots if stored else 0)
            record = data.records([twin], shots, results)[twin]
            stats, outcomes = record.stats(), record.outcomes()
            extra = posterior.extra_failures(reference, outcomes)
            found[r, d] = stats.estimate, extra, posterior.chosen(reference, outcomes)
        return found

    def counted_rates(self, results: PathLike) -> dict[tuple[float, int, int], Estimate]:
        """Return each point's rate, as the counted rate of ``auto`` plus their difference on shared shots."""
        ours, rates = self.with_auto(results), {}
        for key, outcomes in self.outcomes.items():
            base, _, chances = ours[key[:2]]
            gap = posterior.mean_loss(chances - posterior.chosen(self.references[key[:2]], outcomes))
            rates[key] = Estimate(base.value + gap.value, math.hypot(base.error, gap.error))
        return rates

    def gain(self, r: float, d: int, small: int, large: int) -> Estimate:
        """Return how much the larger χ lowers the logical error rate, on the same shots."""
        before, after = (
            posterior.chosen(self.references[r, d], self.outcomes[r, d, chi]) for chi in (small, large)
        )
        return posterior.mean_loss(after - before)

    def mean_over_chi(self) -> dict[tuple[float, int], Estimate]:
        """Return the extra failures averaged over χ, shot by shot, as a measure of difficulty."""
        result = {}
        for key, p in self.references.items():
            chosen = [posterior.chosen(p, o) for other, o in self.outcomes.items() if other[:2] == key]
            result[key] = posterior.mean_loss(p.max(axis=1) - np.mean(chosen, axis=0))
        return result


def loss_at_largest() -> Estimate:
    """Return how much the logical error rate of ``auto`` exceeds that of the reference decoder.

    It is measured on 400 shots of the rotated code with d=49, at r=3 and sigma=0.57.
    """
    settings = {key: getattr(LARGEST, key) for key in ("sigma", "d", "r", "code", "seed")}
    study = Convergence.of(shots=LARGEST_SHOTS, results="gkpcore-results.csv", **settings)
    (loss,) = study.extra_failures().values()
    return loss
