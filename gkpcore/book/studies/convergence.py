"""How far truncated decoders fall short of a reference decoder, on the same shots.

Reference posteriors are costly, so they are kept: one line of JSON for each point and few shots.
``python -m gkpcore.book.studies.convergence`` adds those that the published ``bsv`` shots and `LARGEST` lack.
"""

import contextlib
import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from gkpcore._types import Floats
from gkpcore.analysis import posterior
from gkpcore.analysis.posterior import UNSEEN_LOSS as UNSEEN_LOSS
from gkpcore.book.studies import data, paper
from gkpcore.decoding.decoder import REVISIONS
from gkpcore.estimates import Estimate
from gkpcore.experiment import Point
from gkpcore.results.file import PathLike
from gkpcore.results.record import Record

PUBLISHED = data.DATA / "posteriors.jsonl"
REFERENCE_CHI = 192
# The book's largest contraction near a crossing, where `auto` is often unsure, and the shots that judge it.
LARGEST, LARGEST_SHOTS = Point.of(sigma=0.57, d=49, r=3, code="rotated", seed=1), 400
_STEP = 10


def reference_of(point: Point) -> Point:
    """Return the point with the same shots and the reference decoder: exact up to d=11."""
    decoder, chi = ("exact", None) if point.d <= 11 else ("auto", REFERENCE_CHI)
    return replace(point, decoder=decoder, chi=chi, revision=REVISIONS[decoder])


def stored(reference: Point, *paths: Path) -> Floats:
    """Return the posteriors that the files hold for a point, from shot 0 on.

    Those of an earlier revision count too: at a fixed χ, it contracted the same way.
    """
    ids = {replace(reference, revision=revision).strong_id for revision in range(1, reference.revision + 1)}
    rows: list[list[float]] = []
    for path in filter(Path.exists, paths):
        for line in path.read_text().splitlines():
            with contextlib.suppress(json.JSONDecodeError):  # An interrupted run leaves half a line.
                entry = json.loads(line)
                if entry["strong_id"] in ids and entry["first"] <= len(rows):
                    rows += entry["posteriors"][len(rows) - entry["first"] :]
    return np.array(rows).reshape(-1, 4)


def _extend(reference: Point, have: int, shots: int, path: Path) -> None:
    for first in tqdm(
        range(have, shots, _STEP), f"reference at r={reference.r:g}, d={reference.d}", disable=have >= shots
    ):
        rows = posterior.posteriors(reference, first, min(_STEP, shots - first)).round(6).tolist()
        entry = {
            "strong_id": reference.strong_id,
            "r": reference.r,
            "d": reference.d,
            "first": first,
            "posteriors": rows,
        }
        unended = path.exists() and not path.read_bytes().endswith(b"\n")
        with path.open("a") as file:
            file.write("\n" * unended + json.dumps(entry) + "\n")


def reference_posteriors(point: Point, shots: int, results: PathLike) -> Floats:
    """Return the reference's posteriors for a point's first shots, computing those that no file holds."""
    reference = reference_of(point)
    if len(rows := stored(reference, PUBLISHED)) < shots:
        path = data.own_file(results, f"posteriors for {reference}").with_suffix(".posteriors.jsonl")
        _extend(reference, len(stored(reference, PUBLISHED, path)), shots, path)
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
        """Gather a study at one sigma. The settings are those of `data.points`."""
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
        """Return the low-variance estimate of P_err at each point."""
        return {key: posterior.failure_rate(self.references[key[:2]], o) for key, o in self.outcomes.items()}

    def extra_failures(self) -> dict[tuple[float, int, int], Estimate]:
        """Return the failures per shot beyond the reference's, at each point."""
        return {
            key: posterior.extra_failures(self.references[key[:2]], o) for key, o in self.outcomes.items()
        }

    def gain(self, r: float, d: int, small: int, large: int) -> Estimate:
        """Return how many fewer failures a shot the larger χ makes, shot by shot."""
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
    """Return how many more failures a shot `auto` makes than the reference, at the point `LARGEST`."""
    settings = {key: getattr(LARGEST, key) for key in ("sigma", "d", "r", "code", "seed")}
    study = Convergence.of(shots=LARGEST_SHOTS, results="gkpcore-results.csv", **settings)
    (loss,) = study.extra_failures().values()
    return loss


if __name__ == "__main__":
    wanted = {x.point: x.stats().shots for x in data.published().values() if x.point.decoder == "bsv"}
    for judged, count in (wanted | {LARGEST: LARGEST_SHOTS}).items():
        target = reference_of(judged)
        _extend(target, len(stored(target, PUBLISHED)), count, PUBLISHED)
