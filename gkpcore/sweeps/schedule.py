"""Which shots a sweep runs next, and how long the rest will take."""

import heapq
import math
import time
from collections import deque
from functools import cache

import numpy as np
from threadpoolctl import threadpool_limits

from gkpcore.experiment import Point, Stats
from gkpcore.results.record import Record
from gkpcore.results.rows import MAX_ROW_SHOTS, Run
from gkpcore.sweeps.settings import Plan

_FIRST_CHECK = 100
_MULTIPLY_ADDS = 7.8e9  # A second in float64, on the core that `typical_seconds` describes.


@cache
def machine_factor() -> float:
    """Return how much longer this machine takes than the one that `typical_seconds` describes.

    It times a matrix product, which takes a few hundredths of a second.
    """
    left, right, product = np.ones((3, 256, 256))
    best = math.inf
    with threadpool_limits(1):
        for _ in range(20):
            start = time.perf_counter()
            np.matmul(left, right, out=product)
            best = min(best, time.perf_counter() - start)
    # The decoders gain less than in proportion from wider vectors.
    return (best * _MULTIPLY_ADDS / 256**3) ** 0.8


def typical_seconds(point: Point) -> float:
    """Guess one shot's time before any has run. The constants are fitted to ``benchmarks/dry_run.py``."""
    code, method = point.outer_code, point.decoder
    area = code.n / 841  # Of the planar code at d=21.
    legs = 2 * point.d - 1 if point.code == "planar" else point.d + 2  # Across the network.
    if method == "auto" and not point.chi:
        independent = point.mapping != "biased" and point.lattice == "rectangular"
        method = "exact" if point.d <= 7 else "matchgate" if independent else method
    if method == "matching":
        return area * (7e-3 if point.side_info else 5e-4)
    if method == "exact":
        return 2e-4 + 5e-10 * code.n * 2.0**legs * (1 if point.code == "planar" else 7)
    if method == "matchgate":
        return 3e-4 + 4e-3 * (point.d / 21) ** 3.6
    if method != "auto":
        chi = min(point.chi or 1, 2 ** (legs // 2))
        return area * (0.3 + 14 * (chi / 100) ** 2.5) * (1 if method == "bsv" else 6)
    folded = point.code == "planar" and point.r > 2.7
    if point.chi:
        return area * (0.01 + 0.25 * (point.chi / 128) ** 2.5) * (2 if folded else 1)
    # Shots climb the ladder from the threshold on, and the more so for large codes and strong bias.
    near = 1 / (1 + math.exp(min(((0.6 if point.side_info else 0.55) - point.sigma) / 0.02, 50)))
    climb = 0.009 * min(point.r, 3) ** 2 * near * area * (1 if point.code == "planar" else 0.25)
    if folded:
        climb *= area**0.5 * (1.5 if point.r < 3.7 else 1)
    return area * (0.005 * (2 if folded else 1) + climb)


def forecast_seconds(point: Point) -> float:
    """Return `typical_seconds` on this machine. Matching and large state vectors follow its speed less."""
    follows_less = point.decoder == "matching" or (point.decoder == "exact" and point.d > 7)
    return typical_seconds(point) * (math.sqrt(machine_factor()) if follows_less else machine_factor())


class _Job:
    """One point's way to its goal."""

    def __init__(self, record: Record, limit: int, target_error: float | None) -> None:
        self.record, self.limit, self.target_error = record, limit, target_error
        self.stats = record.stats()
        self.goal = min(_FIRST_CHECK, limit) if target_error else limit
        self.todo = deque(record.gaps(self.goal))
        self.missing = sum(map(len, self.todo))
        self.advance()

    def advance(self) -> None:
        """Raise the goal until its shots meet the target.

        Goals are fixed shot numbers, and each is judged on exactly the shots below it, so the
        stopping point does not depend on workers or interruptions.
        """
        while self.target_error and not self.missing and self.goal < self.limit:
            if self.record.stats(self.goal).rate_error <= self.target_error:
                return
            self.goal = min(self.goal * 5 // 4, self.limit)
            self.todo = deque(self.record.gaps(self.goal))
            self.missing = sum(map(len, self.todo))

    def expected(self) -> int:
        """Return about how many shots are still to run."""
        if not (self.target_error and self.missing):
            return self.missing
        rate = (self.stats.errors + 2) / (self.stats.shots + 8)
        return max(
            self.missing, int(min(rate * (1 - rate) / self.target_error**2, self.limit)) - self.stats.shots
        )

    def seconds_per_shot(self) -> float:
        """Return the measured time once start-up costs have washed out of it, and a guess before."""
        guess = forecast_seconds(self.record.point)
        if not self.stats.seconds:
            return guess
        measured = self.stats.seconds / self.stats.shots
        return measured if self.stats.shots >= 64 or self.stats.seconds > 60 else min(measured, 3 * guess)


class Schedule:
    """Hands out batches, always for the point that is furthest from its goal."""

    def __init__(self, plan: Plan, records: dict[str, Record], target_error: float | None) -> None:
        self._jobs = {}
        for point, shots in plan.items():
            known = records.get(point.strong_id, Record(point))
            if known.unnumbered:
                raise ValueError(
                    f"The rows for sigma={point.sigma:g}, d={point.d} have lost their custom_counts, so "
                    "nothing can be added to them. Use a new file."
                )
            self._jobs[point] = _Job(Record(point, list(known.runs)), shots, target_error)
        self._order = {point: k for k, point in enumerate(plan)}
        self._queue: list[tuple[float, int, Point]] = []
        for point in plan:
            self._enqueue(point)

    def _enqueue(self, point: Point) -> None:
        job = self._jobs[point]
        if job.todo:
            heapq.heappush(
                self._queue,
                (1 - sum(map(len, job.todo)) / job.limit if job.missing else 1, self._order[point], point),
            )

    def take(self, seconds: float) -> tuple[Point, range] | None:
        """Return the next batch, meant to last about `seconds`, or None if all are handed out."""
        while self._queue:
            point = heapq.heappop(self._queue)[2]
            job = self._jobs[point]
            if job.todo:
                # Batches start small, so that every point soon has a rough answer.
                size = max(
                    1, min(int(seconds / job.seconds_per_shot()), max(3 * job.stats.shots, 64), MAX_ROW_SHOTS)
                )
                gap = job.todo.popleft()
                if gap[size:]:
                    job.todo.appendleft(gap[size:])
                self._enqueue(point)
                return point, gap[:size]
        return None

    def give_back(self, point: Point, batch: range) -> None:
        """Take back a batch that was not run."""
        self._jobs[point].todo.appendleft(batch)
        self._enqueue(point)

    def finish(self, point: Point, run: Run) -> None:
        """Record a batch."""
        job = self._jobs[point]
        job.record.runs.append(run)
        job.stats += Stats.of(point, run.outcomes, run.seconds)
        job.missing -= len(run.outcomes)
        if not job.missing:
            job.advance()
            self._enqueue(point)

    def remaining(self) -> tuple[int, float]:
        """Return about how many shots are still to run, and their time on one core."""
        left = [(job.expected(), job) for job in self._jobs.values()]
        return sum(shots for shots, _ in left), sum(
            shots * job.seconds_per_shot() for shots, job in left if shots
        )

    def results(self) -> list[Stats]:
        """Return each point's counts, over the shots that the plan asks for."""
        return [job.record.stats(job.goal) for job in self._jobs.values()]
