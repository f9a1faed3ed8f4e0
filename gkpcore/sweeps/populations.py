"""Rare failure rates: lower independent populations on the workers, until their mean is good enough."""

import math
import time
import warnings
from collections import deque
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import Any

from gkpcore._settings import check_keys, takes
from gkpcore._types import integer, real
from gkpcore.estimates import Estimate
from gkpcore.experiment import SETTINGS, Point, Stats
from gkpcore.rare.clock import time_limit
from gkpcore.rare.descent import (
    METHOD,
    MOVES,
    SHOTS,
    Descent,
    Measured,
    Population,
    lower,
    require_reachable,
    start,
)
from gkpcore.rare.rates import Measurements, RareRate, doubts, unbroken
from gkpcore.results.rare_file import RareReader, cells_of, read_populations, rounded
from gkpcore.results.storage import GrowingFile, PathLike, locked
from gkpcore.sweeps.dispatch import Dispatcher
from gkpcore.sweeps.forecast import population_seconds
from gkpcore.sweeps.run import counted, duration, progress_bar
from gkpcore.sweeps.settings import LIMITS, plan, read_settings
from gkpcore.sweeps.values import numbers
from gkpcore.sweeps.workers import WORKER_TIMEOUT, Pool, choose_pool, require_known_settings

RELATIVE_ERROR = 0.2
FIRST_POPULATIONS = 8
MAX_STATES = 2 * 10**7  # Modes in all the chains of a population, which then take up to 320 MB.


@dataclass(frozen=True)
class _Task:
    """A population on its way down, and the `sigmas` that it has yet to pass."""

    descent: Descent
    number: int
    sigmas: tuple[float, ...]
    population: Population | None = None
    seconds: float = 0.0
    allowance: float = math.inf  # The seconds after which the next rung is given up.

    @property
    def point(self) -> Point:
        return self.descent.point


def _run_rung(task: _Task) -> tuple[_Task, dict[float, Measured]]:
    """Lower a population by one rung, on a worker. Return the task that is left, and what it measured."""
    require_known_settings(task.point)
    # This refuses another revision of the decoder, and compiles it before the clock starts.
    task.point.run(0, 0 if task.population else 1)
    if task.descent.method != METHOD:
        raise ValueError(
            "A worker has another method for rare failures. Install the same gkpcore everywhere."
        )
    began = time.perf_counter()
    population = task.population
    passed: dict[float, Population] = {}
    with time_limit(task.allowance):
        if population is None:
            population, passed = start(task.descent, task.number, task.sigmas)
        else:
            population, passed = lower(task.descent, task.number, population, task.sigmas)
    seconds = task.seconds + time.perf_counter() - began
    left = tuple(sigma for sigma in task.sigmas if sigma not in passed)
    measured = {sigma: rounded(Measured(at.rate, at.memory, seconds)) for sigma, at in passed.items()}
    return replace(task, sigmas=left, population=population, seconds=seconds), measured


class _Curve:
    """The populations of one descent, which are run in stages.

    A stage's size follows from the populations before it alone, and none beyond it is started. So
    neither the workers nor an interruption can change which are run.
    """

    def __init__(self, descent: Descent, sigmas: Iterable[float], found: Measurements, target: float) -> None:
        self.descent, self.target = descent, target
        self.measured = {sigma: found.get(descent, {}).get(sigma, {}) for sigma in sigmas}
        self.stage = self.expected = FIRST_POPULATIONS  # How many are called for, now and in the end.
        self.done = 0  # All populations before this one have passed every sigma.
        self.handed_out = 0
        self.update()

    def rates(self) -> list[RareRate]:
        """Return the rate at each sigma that two populations have reached."""
        found = {sigma: unbroken(numbered, self.stage) for sigma, numbered in self.measured.items()}
        point = self.descent.point
        return [RareRate(replace(point, sigma=sigma), some) for sigma, some in found.items() if len(some) > 1]

    def _missing(self, number: int) -> tuple[float, ...]:
        return tuple(sigma for sigma, numbered in self.measured.items() if number not in numbered)

    def update(self) -> None:
        """Count the populations that have ended, and open the next stage if their error is too large."""
        while self.done < self.stage and not self._missing(self.done):
            self.done += 1
            if self.done == self.stage:
                worst = max(rate.estimate.error / rate.estimate.value for rate in self.rates())
                if worst > self.target:
                    self.expected = 4 * math.ceil(self.stage * (worst / self.target) ** 2 / 4)
                    self.stage = min(self.expected, 3 * self.stage)

    def take(self) -> _Task | None:
        """Return a population that this stage still lacks."""
        while self.handed_out < self.stage:
            number = self.handed_out
            self.handed_out += 1
            if self._missing(number):
                return _Task(self.descent, number, self._missing(number))
        return None


def _new_task(curves: Iterable[_Curve]) -> _Task | None:
    """Return a population to start, for the curve that has had the fewest."""
    for curve in sorted(curves, key=lambda curve: curve.handed_out):
        if task := curve.take():
            return task
    return None


def _show(
    bar: Any, curves: Collection[_Curve], latest: _Task, elapsed: float, before: int, budget: float
) -> None:
    done, expected = sum(curve.done for curve in curves), sum(curve.expected for curve in curves)
    text = f"{done} of about {expected} populations"
    if latest.population:
        text += f", one at sigma={latest.population.sigma:.3f} and {latest.population.rate:.0e}"
    if done > before:
        left = min(elapsed * (expected - done) / (done - before), budget - elapsed)
        text += f", about {duration(max(left, 0))} left"
    bar.set_postfix_str(text, refresh=False)
    bar.update(min(max(done / expected, elapsed / budget), 1) - bar.n)


def _run(
    curves: dict[Descent, _Curve], file: GrowingFile[RareReader] | None, pool: Pool, budget: float, bar: Any
) -> None:
    """Keep the pool busy with rungs and write each rate as it comes, until the curves or the time run out."""
    waiting: deque[_Task] = deque()
    dispatcher = Dispatcher(pool, _run_rung, budget)
    before, started = sum(curve.done for curve in curves.values()), False

    def next_task() -> _Task | None:
        task = waiting.popleft() if waiting else _new_task(curves.values())
        return task and replace(task, allowance=budget - dispatcher.elapsed)

    # Against the clock, a few populations that arrive are worth more than many that are half way.
    for ended in dispatcher.run(next_task, short_queue=budget < math.inf):
        for _, (task, measured) in ended:
            if not started:  # Starting the workers and compiling are not on the clock.
                dispatcher.began, started = time.monotonic() - task.seconds, True
            curve = curves[task.descent]
            for sigma, each in measured.items():
                if file:
                    file.add_row(cells_of(task.descent, sigma, task.number, each))
                curve.measured[sigma][task.number] = each
            curve.update()
            if task.sigmas:
                waiting.append(task)
            _show(bar, curves.values(), task, dispatcher.elapsed, before, budget)
        if started and dispatcher.overdue:
            break
    bar.set_postfix_str("out of time" if dispatcher.overdue else "done", refresh=False)
    bar.update(1 - bar.n)


def _descents(points: Iterable[Point], shots: int, moves: int) -> dict[Descent, list[float]]:
    """Group the points' sigmas by the descent that passes them, and refuse what none could do."""
    shots, moves = integer("population", shots, 16, 10**5), integer("moves", moves, 1, 10**4)
    descents: dict[Descent, list[float]] = {}
    for point in points:
        require_reachable(point)
        if shots * moves * point.outer_code.n > MAX_STATES:
            raise ValueError(
                f"A population of {shots} with {moves} moves at d={point.d} holds more than the limit of "
                f"{MAX_STATES:,} modes. Lower population or moves."
            )
        descents.setdefault(Descent.of(point, shots, moves), []).append(point.sigma)
    return descents


def rare_points(file: PathLike | None, settings: Mapping[str, Any]) -> list[Point]:
    """Return the points that a settings file names, with `settings` in place of its own."""
    blocks = read_settings(file) if file else [{}]
    for key in "shots", *LIMITS:
        if any(key in block for block in blocks):
            raise ValueError(
                f"{file} sets {key}, which only a sweep takes. Delete it, and use --relative-error or "
                "--max-seconds."
            )
    return list(plan(*({**block, **settings, "shots": 1} for block in blocks)))


def measure_rare(
    points: Iterable[Point],
    *,
    relative_error: float = RELATIVE_ERROR,
    max_seconds: float | None = None,
    population: int = SHOTS,
    moves: int = MOVES,
    counts: Iterable[Stats] = (),
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = True,
    worker_timeout: float = WORKER_TIMEOUT,
) -> dict[Point, RareRate]:
    """Do the work of `rare_failure_rate` for any points. Leave out those that the time did not reach."""
    descents = _descents(points, population, moves)
    target = real("relative_error", relative_error, 0.001, 1)
    budget = math.inf if max_seconds is None else real("max_seconds", max_seconds, 1e-9, math.inf)
    open_pool = choose_pool(workers, scheduler, worker_timeout)
    counts = list(counts) if isinstance(counts, Iterable) else [counts]
    if not all(isinstance(entry, Stats) for entry in counts):
        raise ValueError("counts must be a list of Stats, such as read_results or sweep returns.")

    with ExitStack() as stack:
        file = None
        if out is not None:
            stack.enter_context(locked(Path(out)))
            file = GrowingFile(Path(out), RareReader)
        found = file.found.measurements if file else {}
        curves = {descent: _Curve(descent, sigmas, found, target) for descent, sigmas in descents.items()}
        if any(curve.done < curve.stage for curve in curves.values()):
            pool = stack.enter_context(open_pool())
            _run(curves, file, pool, budget, stack.enter_context(progress_bar(progress)))

    rates = [rate for curve in curves.values() for rate in curve.rates()]
    messages = doubts(rates, counts)
    unfinished = [rate for curve in curves.values() if curve.done < curve.stage for rate in curve.rates()]
    if unfinished:
        worst = max(unfinished, key=lambda rate: rate.estimate.error / rate.estimate.value)
        messages.append(
            f"The time ran out: at {worst.name}, the rate {worst.estimate:.1e} rests on only "
            f"{counted(len(worst.populations), 'population')}. Raise max_seconds (--max-seconds)."
        )
    for message in messages:
        warnings.warn(message, stacklevel=3)
    return {rate.point: rate for rate in rates}


def expected_seconds(points: Iterable[Point], population: int, moves: int, out: PathLike | None) -> float:
    """Guess the time on one core of each curve's first populations, less those that `out` holds."""
    found = read_populations([out]) if out and Path(out).exists() else {}
    seconds = 0.0
    for descent, sigmas in _descents(points, population, moves).items():
        missing = FIRST_POPULATIONS - min(_Curve(descent, sigmas, found, 1).done, FIRST_POPULATIONS)
        seconds += missing * population_seconds(descent, sigmas)
    return seconds


def require_all(points: Sequence[Point], rates: dict[Point, RareRate]) -> None:
    """Raise if the time ran out before every point had a rate."""
    missed = [point for point in points if point not in rates]
    if missed:
        first = max(missed, key=lambda point: point.sigma)
        raise ValueError(
            f"The time ran out before two populations reached sigma={first.sigma:g} at d={first.d}, so it "
            "has no rate. Raise max_seconds (--max-seconds), or sigma."
        )


@takes(SETTINGS)
def rare_failure_rate(
    *,
    relative_error: float = RELATIVE_ERROR,
    max_seconds: float | None = None,
    population: int = SHOTS,
    moves: int = MOVES,
    counts: Iterable[Stats] = (),
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = True,
    worker_timeout: float = WORKER_TIMEOUT,
    **settings: Any,
) -> Estimate | list[Estimate]:
    """Estimate a logical error rate that is too small to count, by sequential Monte Carlo.

    It collects a population of failing shots at a sigma where failures are common, and follows them while
    it lowers sigma in small steps. Several independent populations give the rate and its error.
    `sigma` may be a list or a range like ``"0.3:0.5:0.02"``, and one descent then gives the whole curve.
    Unless the time runs out, the result depends on neither the workers nor any interruption.

    Parameters
    ----------
    **settings
    relative_error : float
        Add populations until the error at every sigma is at most this share of the rate.
    max_seconds : float, optional
        Stop after about this long, and warn if that is too soon.
    population : int
        The number of failing shots in each population.
    moves : int
        How often part of each shot's noise is redrawn at each step of sigma. Large codes need more.
    counts : list of Stats, optional
        Counted shots to compare with, at the points that they share.
    out : path, optional
        A CSV file that keeps every population. A later call goes on from it.
    workers, scheduler, progress, worker_timeout
        As for `sweep`.

    Returns
    -------
    Estimate, or a list with one for each sigma
        The populations' mean, and half the width of its 68 % interval.

    Raises
    ------
    ValueError
        If a sigma is out of reach, or the time runs out before two populations have reached it.

    Warns
    -----
    UserWarning
        If the shots have changed too little for the error to be trusted, or the rate contradicts `counts`.

    Examples
    --------
    >>> rate = rare_failure_rate(
    ...     sigma=0.2, d=3, r=2, population=16, workers=1, progress=False
    ... )
    >>> abs(rate.value - 1.03e-7) < 3 * rate.error  # The exact rate.
    True
    """
    if "shots" in settings:
        raise TypeError("rare_failure_rate takes no shots: it runs until relative_error or max_seconds.")
    own = ("relative_error", "max_seconds", "population", "moves", "counts", "out", "workers", "scheduler")
    check_keys(settings, [*SETTINGS, *own, "progress", "worker_timeout"], error=TypeError)
    sigma = settings.get("sigma")
    single = sigma is None or isinstance(sigma, Real)
    if single:
        points = [Point.of(**settings)]
    else:
        points = [Point.of(**settings | {"sigma": each}) for each in numbers("sigma", sigma)]
    rates = measure_rare(
        points,
        relative_error=relative_error,
        max_seconds=max_seconds,
        population=population,
        moves=moves,
        counts=counts,
        out=out,
        workers=workers,
        scheduler=scheduler,
        progress=progress,
        worker_timeout=worker_timeout,
    )
    require_all(points, rates)
    estimates = [rates[point].estimate for point in points]
    return estimates[0] if single else estimates
