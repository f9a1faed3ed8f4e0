"""`advise`: the designs that reach a logical error rate with the fewest modes, by the stored results.

Each size of each design is an `Option` with a curve of rates. ``calculator.js`` reads the same curves.
"""

import math
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from gkpcore._types import choice, real, truth
from gkpcore.analysis.falloff import HIGHEST_RATE, falloff
from gkpcore.analysis.repetition import repetition_rate
from gkpcore.book.studies.rare_data import stored_results
from gkpcore.finite_squeezing import effective_noise
from gkpcore.lattice import Lattice
from gkpcore.models import model_of
from gkpcore.noise import DisplacementNoise
from gkpcore.point import Point

MODELS: dict[str, dict[str, Any]] = {
    "circuit": {"circuit": True},
    "noisy checks": {"rounds": "d"},
    "perfect checks": {},
}
_SIGMAS = np.round(10 ** (-np.arange(20, 4.9, -0.5) / 20), 4).tolist()  # From 20 dB to 5 dB.
_LARGEST_D, _FEWEST_FAILURES, _DEEP = 15, 8, 3e-3
Row = dict[str, Any]


class Option(NamedTuple):
    """The `curve` lists sigma, in rising order, with the logarithm of the rate per round and its error."""

    design: str
    settings: dict[str, Any] | None
    modes: int
    extrapolated: bool
    curve: list[tuple[float, float, float]]

    @property
    def arguments(self) -> str:
        """The settings as Python writes them."""
        return ", ".join(f"{name}={value!r}" for name, value in (self.settings or {}).items())


def _design(row: Row) -> str:
    if row["mapping"] == "xzzx":
        return "XZZX"
    if row["mapping"] == "biased":
        return f"designed bias, {row['lattice']} lattice"
    return (
        "square lattice" if (row["lattice"], row["r"]) == ("rectangular", 1) else f"{row['lattice']} lattice"
    )


def _option(design: str, settings: dict[str, Any], extrapolated: bool, curve: Sequence[Any]) -> Option:
    point = Point(sigma=1, **{"rounds": "d"} | settings if settings.get("circuit") else settings)
    modes = point.outer_code.n + model_of(point).check_modes
    return Option(
        design, settings, modes, extrapolated, [(x, round(y, 3), round(dy, 3)) for x, y, dy in curve]
    )


def _of_one_design(design: str, settings: dict[str, Any], rows: list[Row]) -> Iterator[Option]:
    """Yield each measured size. Where a square patch has been followed far down, the fit continues it."""
    curves: dict[int, dict[float, tuple[float, float, float]]] = defaultdict(dict)
    clear = [
        row
        for row in rows
        if (row["shots"] is None or row["errors"] >= _FEWEST_FAILURES) and row["rate"] < 0.4
    ]
    for row in sorted(clear, key=lambda row: -row["rate_error"] / row["rate"]):  # The most precise stays.
        rate, error = row["rate_per_round"], row["rate_per_round_error"]
        curves[row["d"]][row["sigma"]] = row["sigma"], math.log(rate), error / rate
    for d, curve in curves.items():
        yield _option(design, settings | {"d": d}, False, sorted(curve.values()))

    step = 1 if settings["side_info"] else 2  # Without side information, an even code meets ties.
    fitted = [row for row in rows if (row["d"] - 1) % step == 0 and row["rate"] <= HIGHEST_RATE]
    if "width" not in settings and any(row["rate"] < _DEEP for row in clear) and (fit := falloff(fitted)):
        # Even codes can lie above the fit, by a factor that grows as the noise falls.
        for d in range(min(row["d"] for row in fitted) | 1, _LARGEST_D + 1, 2):
            edge = min(curves[d], default=max(row["sigma"] for row in fitted))
            sigmas = [sigma for sigma in _SIGMAS if sigma < edge] + [edge]
            yield _option(design, settings | {"d": d}, True, [(x, *fit.log_rate(x, d)) for x in sigmas])


def _exact_options(model: str, side_info: bool) -> Iterator[Option]:
    """Yield one bare mode, which teleportation makes three, and with perfect checks the repetition code."""
    bare = [DisplacementNoise(Lattice.hexagonal(), sigma).gkp_probabilities()[1:].sum() for sigma in _SIGMAS]
    curve = [(sigma, round(math.log(rate), 3), 0.0) for sigma, rate in zip(_SIGMAS, bare, strict=True)]
    yield Option("one hexagonal GKP qubit", None, 3 if model == "circuit" else 1, False, curve)
    if model == "perfect checks":
        lengths, sigmas = np.array([3, 5, 7, 9, 13, 17, 25, 33, 41, 49, 65, 81]), _SIGMAS[10::2]
        for r in 1.5, 2, 2.5, 3, 3.5, 4, 5:
            logs = np.log([repetition_rate(lengths, r, sigma, side_info) for sigma in sigmas]).T.tolist()
            for d, own in zip(lengths.tolist(), logs, strict=True):
                settings = {"code": "rotated", "mapping": "standard", "r": r, "side_info": side_info}
                curve = [(sigma, value, 0.0) for sigma, value in zip(sigmas, own, strict=True)]
                yield _option("repetition code", settings | {"width": 1, "d": d}, False, curve)


@cache
def _rows() -> list[Row]:
    usual = {"decoder": "auto", "chi": None, "error_model": None, "check_sigma": None, "lower_bound": False}
    rows = [row for row in stored_results() if all(row[key] == value for key, value in usual.items())]
    # Other seeds hold the trials from which designs were chosen, so their best rates are too good.
    return [row for row in rows if row["seed"] == 1 and row["width"] > 1 and row["lattice"].isalpha()]


@cache
def options(model: str, side_info: bool) -> list[Option]:
    """Return all that can be advised: first by the number of modes, and then the measured before the rest."""
    alike: dict[tuple[Any, ...], list[Row]] = defaultdict(list)
    for row in _rows():
        own = "circuit" if row["circuit"] else "perfect checks" if row["rounds"] == 1 else "noisy checks"
        if (own, row["side_info"]) == (model, side_info):
            names = ["code", "lattice", "r", "mapping", "side_info"] + ["width"] * (row["width"] != row["d"])
            alike[tuple((name, row[name]) for name in names)].append(row)
    found = list(_exact_options(model, side_info))
    for settings, rows in alike.items():
        found += _of_one_design(_design(rows[0]), MODELS[model] | dict(settings), rows)
    return sorted(found, key=lambda option: (option.modes, option.extrapolated))


def _reaching(choices: Sequence[Option], sigma: float, target: float) -> list[tuple[Option, float, float]]:
    """Return each design's cheapest option whose rate is below the target by a standard error or more."""
    found = []
    for option in (option for option in choices if sigma <= option.curve[-1][0]):
        sigmas, *columns = np.transpose(option.curve[::-1])
        value, error = (float(np.interp(sigma**-2, sigmas**-2, column)) for column in columns)
        if value + error <= math.log(target):
            found.append((option, value, error))
    best: dict[str, tuple[Option, float, float]] = {}
    for each in sorted(found, key=lambda each: (each[0].modes, each[0].extrapolated, each[1])):
        best.setdefault(each[0].design, each)
    return list(best.values())


def _check(option: Option, noise: str, sigma: float, rate: float) -> str:
    """Return the call that measures an option's rate."""
    if option.settings is None:
        return f"DisplacementNoise(Lattice.hexagonal(), {sigma:.4f}).gkp_probabilities()"
    rounds = option.settings["d"] if option.settings.keys() & {"circuit", "rounds"} else 1
    if rate < 1e-4 and rounds == 1:
        return f"rare_failure_rate({noise}, {option.arguments})"
    power = math.ceil(1 - math.log10(rate * rounds))  # For ten failures or more.
    remark = "  # Too rare to count on a laptop." if power > 6 else ""
    return f"simulate({noise}, {option.arguments}, shots=10**{min(power, 9)}).rate / {rounds}{remark}"


def _checked(squeezing_db: float, loss: float, target: float, model: str, side_info: bool) -> Any:
    numbers = (
        real("squeezing_db", squeezing_db, 0, 120),
        real("loss", loss, 0, 1),
        real("target", target, 1e-30, 0.5),
    )
    model, side_info = choice("model", model, MODELS), truth("side_info", side_info)
    if model != "perfect checks" and not side_info:
        raise ValueError(
            "Without side information, only perfect checks were simulated. Change one of the two."
        )
    return *numbers, options(model, side_info)


def missing_db(
    *, squeezing_db: float, loss: float = 0, target: float, model: str = "circuit", side_info: bool = True
) -> float:
    """Return how many more dB of squeezing `advise` needs for an answer, or infinity if none will do."""
    squeezing_db, loss, target, choices = _checked(squeezing_db, loss, target, model, side_info)
    sigmas = {k / 10: effective_noise(squeezing_db=squeezing_db + k / 10, loss=loss)[0] for k in range(201)}
    return next((more for more, sigma in sigmas.items() if _reaching(choices, sigma, target)), math.inf)


def advise(
    *, squeezing_db: float, loss: float = 0, target: float, model: str = "circuit", side_info: bool = True
) -> list[dict[str, Any]]:
    """Return the smallest code of each design that reaches a target, with the cheapest first.

    A code reaches the target if its rate lies below it by at least one standard error. Between measured
    points the logarithm of the rate is interpolated in 1/σ². Beyond them `fits.falloff` extrapolates, to
    odd distances up to 15.

    Parameters
    ----------
    squeezing_db, loss : float
        As for `gkpcore.simulate`.
    target : float
        The logical error rate per round.
    model : {"circuit", "noisy checks", "perfect checks"}
        Only the first has noisy gates, as a real device does.
    side_info : bool
        Whether the decoder uses the GKP syndromes. Only perfect checks were also simulated without.

    Returns
    -------
    list of dict
        Each has the `design`, all the `modes` that it takes, its `rate` per round and the `factor` of its
        standard error, whether it is `extrapolated`, and whether it is an `upper_bound` from stronger
        noise. `settings` are for `gkpcore.simulate`, or None for one bare qubit, and `check` is a call that
        tests it. If nothing reaches the target the list is empty, and a warning gives the `missing_db`.
    """
    squeezing_db, loss, target, choices = _checked(squeezing_db, loss, target, model, side_info)
    noise: dict[str, Any] = {"squeezing_db": squeezing_db, "loss": loss}
    sigma, _ = effective_noise(**noise)
    answers = [
        {
            "design": option.design,
            "modes": option.modes,
            "rate": math.exp(value),
            "factor": math.exp(error),
            "extrapolated": option.extrapolated,
            "upper_bound": sigma < option.curve[0][0],
            "settings": option.settings and noise | option.settings,
            "check": _check(option, f"squeezing_db={squeezing_db:g}, loss={loss:g}", sigma, math.exp(value)),
        }
        for option, value, error in _reaching(choices, sigma, target)
    ]
    if not answers:
        more = missing_db(**noise, target=target, model=model, side_info=side_info)
        remedy = (
            f"It takes {more:.1f} dB more squeezing."
            if more < math.inf
            else "No squeezing makes up for the loss."
        )
        warnings.warn(
            f"No design reaches {target:g} in our data, extrapolated to d={_LARGEST_D}. {remedy}",
            stacklevel=2,
        )
    return answers
