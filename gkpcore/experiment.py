"""One Monte Carlo point: its settings, its numbered shots, and their counts (Appendix B).

A `Point` fixes an endless list of shots. `Point.sample` draws the noise of any of them, `Point.run`
decodes it, and `Stats` counts the failures. `simulate` does all three.
"""

import hashlib
import json
import math
import time
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from importlib import import_module
from numbers import Real
from statistics import NormalDist
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from gkpcore import _streams
from gkpcore._lattice_setting import Basis, built_lattice, check_lattice, lattice_in_words, standard_lattice
from gkpcore._settings import REQUIRED, check_keys, check_size, setting, settings_of, size_at, takes
from gkpcore._types import Bits, Floats, Ints, choice, floats, integer, real, rounded, truth
from gkpcore.decoding.decoder import MAX_CHI, REVISIONS, UNSURE, Decoder
from gkpcore.error_models import IdentifiedModel, check_model
from gkpcore.estimates import wilson_interval
from gkpcore.lattice import MAX_RATIO
from gkpcore.noise import MAPPINGS, MAX_SIGMA, MIN_SIGMA, DisplacementNoise
from gkpcore.rotated import RotatedCode
from gkpcore.surface import BITS_OF_PAULI, MAX_DISTANCE, SurfaceCode, pauli_bits

FORMAT = 1  # Of the results file, and of the way a seed becomes shifts.
MAX_SHOTS = 10**9
CODES: dict[str, type[SurfaceCode | RotatedCode]] = {"planar": SurfaceCode, "rotated": RotatedCode}

# The settings of release 0.1, which are always recorded. A later one is left out while it has its
# default, so that adding it changes no point's strong_id or shots. Never extend this list.
_ALWAYS_RECORDED = ("sigma", "d", "r", "lattice", "side_info", "mapping", "decoder", "chi", "seed")


def _digest(settings: object) -> bytes:
    return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).digest()


@lru_cache(maxsize=256)
def _noise(lattice: str | Basis, r: float, sigma: float, mapping: str) -> DisplacementNoise:
    return DisplacementNoise(built_lattice(lattice, r), sigma, mapping=mapping)


@lru_cache(maxsize=32)
def _code(name: str, d: int, width: int | str | None) -> SurfaceCode | RotatedCode:
    columns = size_at(width or d, d)
    try:
        return CODES[choice("code", name, CODES)](d, columns)
    except ValueError as error:
        rule = f" The width {width} gives {columns} at d={d}." if isinstance(width, str) else ""
        raise ValueError(f"{error}{rule}") from None


def _rounds() -> ModuleType:
    """Load the model of noisy checks, whose libraries the paper's model does not need."""
    return import_module("gkpcore.rounds.shots")


class Shots(NamedTuple):
    """What the noise did: `shifts` (shots, n, 2), qubit `errors` (shots, 2n), and the decoder's `priors`.

    An error model gives no shifts, so they then have the shape (shots, 0, 2).
    """

    shifts: Floats
    errors: Bits
    priors: Floats


@dataclass(frozen=True, kw_only=True)
class Point:
    """Everything that a shot's outcome depends on, apart from its number.

    ``Point.of(...)`` checks the settings of `simulate`, and gives a point that can be run.
    ``Point(...)`` takes them as they are, to label counts that were made elsewhere.

    Attributes
    ----------
    revision : int
        The revision of the decoding method, or 0 if another program made the counts.
    other_settings : tuple of (str, str)
        Any further metadata from a results file, as pairs of a key and its value in JSON.

    Examples
    --------
    >>> point = Point.of(sigma=0.5, d=3, r=2)
    >>> point.sample(first=0, count=10).shifts.shape
    (10, 13, 2)
    """

    sigma: float = setting(
        "real",
        "The standard deviation of the shifts, or the strength of an error model.",
        lambda name, value: rounded(real(name, value, MIN_SIGMA, MAX_SIGMA)),
        changes_shifts=True,
    )
    d: int = setting(
        "integer",
        "The code's distance.",
        lambda _, value: integer("The distance d", value, 2, MAX_DISTANCE),
        changes_shifts=True,
    )
    r: float = setting(
        "real",
        "The ratio by which the lattice is squeezed.",
        lambda _, value: rounded(real("The ratio r", value, 1 / MAX_RATIO, MAX_RATIO)),
        default=1.0,
        label="r={:g}".format,
        changes_shifts=True,
    )
    lattice: str | Basis = setting(
        "lattice",
        "rectangular, hexagonal, square, or a basis B. The ratio r turns B into B diag(r^0.5, r^-0.5).",
        check_lattice,
        default="rectangular",
        label=lattice_in_words,
        changes_shifts=True,
    )
    side_info: bool = setting(
        "flag",
        "Whether the decoder's priors use the GKP syndromes.",
        truth,
        default=False,
        label=lambda known: "side information" if known else "no side information",
    )
    mapping: str = setting(
        "word",
        f"How GKP errors become qubit errors, one of {', '.join(MAPPINGS)}. The first is the paper's.",
        lambda name, value: choice(name, value, MAPPINGS),
        default="biased",
    )
    decoder: str = setting(
        "word",
        f"The decoder's method, one of {', '.join(REVISIONS)}.",
        lambda _, value: choice("The decoder", value, REVISIONS),
        default="auto",
        label="decoder {}".format,
    )
    chi: int | None = setting(
        "integer",
        "The bond dimension. Without it, the decoder chooses.",
        lambda name, value: None if value is None else integer(name, value, 1, MAX_CHI),
        default=None,
        label="chi={}".format,
    )
    seed: int = setting(
        "integer",
        "The same seed gives the same shots, and a longer run begins with those of a shorter.",
        lambda name, value: integer(name, value, 0, 2**64 - 1),
        default=0,
        changes_shifts=True,
    )
    code: str = setting(
        "word",
        "The outer code: planar, as in the paper, or rotated, with half the modes.",
        lambda name, value: choice(name, value, CODES),
        default="planar",
        changes_shifts=True,
    )
    width: int | str | None = setting(
        "size",
        "The columns of a patch with d rows: a number, or a rule such as d-1 or 3d. By default it is square.",
        lambda name, value: None if value is None else check_size(name, value),
        default=None,
        label="width {}".format,
        changes_shifts=True,
    )
    rounds: int | str = setting(
        "size",
        "How often the checks are read: a number, or a rule such as d. Only the last reading is perfect.",
        check_size,
        default=1,
        label="{} rounds".format,
        changes_shifts=True,
    )
    check_sigma: float | None = setting(
        "real",
        "The standard deviation of the shifts of the GKP qubits that read the checks. By default it is "
        "sigma.",
        lambda name, value: None if value is None else rounded(real(name, value, MIN_SIGMA, MAX_SIGMA)),
        default=None,
        label="check_sigma={:g}".format,
    )
    error_model: Any = setting(
        "model",
        "Noise of your own: an object with a name, whose sample(point, rng) returns one shot's errors, 0 to "
        "3 for each qubit, and the priors.",
        check_model,
        default=None,
        label=str,
    )
    revision: int = 0
    other_settings: tuple[tuple[str, str], ...] = ()

    @classmethod
    def of(cls, **settings: Any) -> "Point":
        """Check the settings, as `simulate` describes them, and put each in its one standard form."""
        check_keys(settings, SETTINGS, error=TypeError)
        values = {}
        for name, declared in SETTINGS.items():
            value = settings.get(name, declared.default)
            if value is REQUIRED:
                raise TypeError(f"The setting {name} is missing. {declared.help}")
            values[name] = declared.check(name, value)
        values["lattice"], values["r"] = standard_lattice(values["lattice"], values["r"])
        if size_at(values["width"] or 0, values["d"]) == values["d"]:
            values["width"] = None
        if size_at(values["rounds"], values["d"]) == 1:
            values["rounds"], values["check_sigma"] = 1, None

        # Building the noise and the decoder refuses settings that do not go together.
        point = cls(**values)
        point.noise  # noqa: B018
        if point.rounds != 1:
            _rounds().require_possible(point)
        return replace(point, chi=point.outer_decoder.chi, revision=REVISIONS[point.decoder])

    @property
    def settings(self) -> dict[str, Any]:
        """The arguments of `simulate` that give this point."""
        return {name: getattr(self, name) for name in SETTINGS}

    def _later_settings(self) -> dict[str, Any]:
        """Return the settings added since release 0.1 that differ from their defaults."""
        return {
            name: value
            for name, value in plain_settings(self).items()
            if name not in _ALWAYS_RECORDED and value != SETTINGS[name].default
        }

    @cached_property
    def metadata(self) -> dict[str, Any]:
        """The settings as the results file records them."""
        first = {name: getattr(self, name) for name in _ALWAYS_RECORDED}
        other = {key: json.loads(text) for key, text in self.other_settings}
        return first | self._later_settings() | {"revision": self.revision, "format": FORMAT} | other

    @cached_property
    def strong_id(self) -> str:
        """A hash of `metadata`, by which the results file tells points apart."""
        return _digest(self.metadata).hex()

    @property
    def noise(self) -> DisplacementNoise:
        """The noise on each mode."""
        return _noise(self.lattice, self.r, self.sigma, self.mapping)

    @property
    def outer_code(self) -> SurfaceCode | RotatedCode:
        """The code whose qubits are the modes' GKP qubits."""
        return _code(self.code, self.d, self.width)

    @property
    def outer_decoder(self) -> Decoder:
        """The decoder of `outer_code`."""
        return Decoder(self.outer_code, self.decoder, self.chi)

    def _stream(self) -> int:
        """Return the key of the point's random numbers, which is a hash of its seed and its physics."""
        physics: list[object] = [self.seed, float(self.sigma), self.d, float(self.r), self.lattice]
        for name, value in sorted(self._later_settings().items()):
            if SETTINGS[name].changes_shifts:
                physics.append((name, size_at(value, self.d) if SETTINGS[name].kind == "size" else value))
        return int.from_bytes(_digest(physics)[:16], "little")

    def sample(self, first: int, count: int) -> Shots:
        """Return `count` shots, numbered from `first`: steps 1 to 5 of the paper's Figures 9 and 10.

        The shifts do not depend on the decoder, the mapping or the use of side information, so
        these can be compared on the same shots.
        """
        first, count = integer("first", first, 0, 2**63), integer("count", count, 0, MAX_SHOTS)
        if self.rounds != 1:
            raise ValueError("Shots hold only one round. For several, sample from detector_error_model().")
        key, n = self._stream(), self.outer_code.n
        if self.error_model is None:
            return self.shots_from(self.noise.shifts_from(_streams.normal_pairs(key, first, count, n)))
        generators = [_streams.generator(key, shot) for shot in range(first, first + count)]
        labels, priors = self.error_model.sample_many(self, n, generators)
        return Shots(np.empty((count, 0, 2)), pauli_bits(labels), priors)

    def shots_from(self, shifts: Floats) -> Shots:
        """Return the shots that the given shifts, of shape (shots, n, 2), would cause."""
        code = self.outer_code
        labels, gkp_syndromes = self.noise.recover(shifts, code=code)
        if self.side_info:
            priors = self.noise.priors_for(gkp_syndromes, code=code)
        else:
            priors = self.noise.qubit_probabilities(code=code)
        return Shots(shifts, pauli_bits(labels), priors)

    def shots_from_labels(self, gkp_errors: Ints) -> Shots:
        """Return the shots whose shifts are exactly these GKP errors (shots, n), 0 to 3 for I, X, Y, Z."""
        if self.side_info:
            raise ValueError("With side information the priors depend on the shifts: use shots_from.")
        code = self.outer_code
        errors = pauli_bits(self.noise.qubit_errors(gkp_errors, code=code))
        shifts = BITS_OF_PAULI[gkp_errors] @ self.noise.lattice.basis.T / 2
        return Shots(shifts, errors, self.noise.qubit_probabilities(code=code))

    def outcomes(self, shots: Shots) -> Bits:
        """Decode some shots, and return for each the number that `run` describes."""
        code = self.outer_code
        with threadpool_limits(1) if self.decoder in ("bsv", "quimb") else nullcontext():
            correction, unsure = self.outer_decoder.assess(code.syndrome(shots.errors), shots.priors)
        return (code.logical_class(correction ^ shots.errors) + UNSURE * unsure).astype(np.uint8)

    def run(self, first: int, count: int) -> bytes:
        """Decode `count` shots, numbered from `first`, and return a byte for each.

        The byte is the logical error that is left (0 to 3 for I, X, Y, Z), plus 4 if the decoder was unsure.
        """
        self._require_runnable()
        first, count = integer("first", first, 0, 2**63), integer("count", count, 0, MAX_SHOTS)
        batch = max(
            1, 20_000 // math.prod(self.outer_code.shape)
        )  # Bounds the memory, however many shots are run.
        if self.rounds != 1:
            return _rounds().run(self, self._stream(), first, count)
        outcomes = bytearray()
        for start in range(first, first + count, batch):
            outcomes += self.outcomes(self.sample(start, min(batch, first + count - start))).tobytes()
        return bytes(outcomes)

    def detector_error_model(self) -> Any:
        """Return the noise as a ``stim.DetectorErrorModel``, so that other decoders can be tried on it.

        Its observables are the x and the z bit of the logical error. It is the average over the GKP
        syndromes, and so has no side information.
        """
        return _rounds().detector_error_model(self)

    def _require_runnable(self) -> None:
        if self.other_settings:
            key, _ = self.other_settings[0]
            raise ValueError(f"This point has a setting {key!r} that this gkpcore cannot simulate.")
        if self.revision == 0:
            raise ValueError("This point has no revision of a decoder. To run one, make it with Point.of.")
        if self.revision != REVISIONS.get(self.decoder):
            raise ValueError(
                f"This point belongs to revision {self.revision} of the {self.decoder} decoder, which "
                "this gkpcore does not have. Install the same version everywhere."
            )


SETTINGS = settings_of(Point)
takes(SETTINGS)(Point.of.__func__)  # type: ignore[attr-defined]
_COUNTS = ("errors", "x_errors", "y_errors", "z_errors", "unsure")


def plain_settings(point: Point) -> dict[str, Any]:
    """Return a point's settings as JSON can hold them."""
    model: IdentifiedModel | None = point.error_model
    return point.settings | {"error_model": model and model.record}


@dataclass(frozen=True, kw_only=True)
class Stats:
    """The counts at one point. `errors` is the sum of `x_errors`, `y_errors` and `z_errors`.

    `unsure` counts the shots whose contraction had not converged; see `Decoder.assess`. With noisy checks, it
    counts those on which Tesseract's search stopped at its limit. Unsure shots are decoded and counted like
    any other. ``a + b`` pools counts whose points differ only in the seed.
    """

    point: Point
    shots: int
    errors: int
    x_errors: int = 0
    y_errors: int = 0
    z_errors: int = 0
    unsure: int = 0
    seconds: float = field(default=0.0, compare=False)

    def __post_init__(self) -> None:
        if not isinstance(self.point, Point):
            raise ValueError(f"point must be a Point, such as Point(sigma=0.5, d=9), not {self.point!r}.")
        if not isinstance(self.shots, Real) or not 0 <= self.shots < math.inf:
            raise ValueError(f"shots must be a count, not {self.shots!r}.")
        for name in _COUNTS:
            count = getattr(self, name)
            if not isinstance(count, Real) or not 0 <= float(count) <= self.shots:
                raise ValueError(f"{name} must be a count from 0 to shots={self.shots}, not {count!r}.")

    @classmethod
    def of(cls, point: Point, outcomes: bytes | ArrayLike, seconds: float = 0.0) -> "Stats":
        """Count outcomes: the bytes that `Point.run` returns, or the array that ``logical_class`` returns."""
        is_bytes = isinstance(outcomes, bytes | bytearray)
        values = np.frombuffer(outcomes, np.uint8) if is_bytes else floats("outcomes", outcomes).ravel()  # type: ignore[arg-type]
        if not np.isin(values, range(2 * UNSURE)).all():
            raise ValueError("outcomes must be 0, 1, 2 or 3 for I, X, Y or Z, plus 4 for an unsure shot.")
        # Failures fall on every eighth shot alone by a chance of 8^-6 at most.
        failed = np.flatnonzero(values)
        if is_bytes and len(values) % 8 == 0 and len(failed) >= 6 and not (failed % 8).any():
            raise ValueError(
                "These bytes seem to hold eight for each shot. Pass the array itself, and not its tobytes()."
            )
        return count_outcomes(point, values.astype(np.uint8).tobytes(), seconds)

    def __add__(self, other: "Stats") -> "Stats":
        if not isinstance(other, Stats):
            return NotImplemented
        if self.point != replace(other.point, seed=self.point.seed):
            ours, theirs = self.point.metadata, other.point.metadata
            differing = [key for key in ours | theirs if key != "seed" and ours.get(key) != theirs.get(key)]
            raise ValueError(
                f"Counts add up only at one point, and these differ in {', '.join(differing)}. "
                "Keep them in a list, and group it with split_series."
            )
        sums = {name: getattr(self, name) + getattr(other, name) for name in ("shots", *_COUNTS, "seconds")}
        return Stats(point=self.point, **sums)

    @property
    def sigma(self) -> float:
        """The standard deviation of the shifts."""
        return self.point.sigma

    @property
    def d(self) -> int:
        """The code's distance."""
        return self.point.d

    @property
    def r(self) -> float:
        """The lattice's ratio."""
        return self.point.r

    @property
    def rate(self) -> float:
        """The logical error rate, which is `errors` divided by `shots`."""
        return self.errors / self.shots if self.shots else math.nan

    @property
    def rate_error(self) -> float:
        """The standard error of `rate`, which is half the width of its 68 % interval."""
        low, high = wilson_interval(self.errors, self.shots, 1)
        return (high - low) / 2

    def confidence_interval(self, level: float = 0.95) -> tuple[float, float]:
        """Return Wilson's confidence interval for `rate`."""
        level = real("level", level, 0.01, 0.999999)
        return wilson_interval(self.errors, self.shots, z=NormalDist().inv_cdf((1 + level) / 2))


def count_outcomes(point: Point, outcomes: bytes, seconds: float = 0.0) -> Stats:
    """Do the work of `Stats.of`, for bytes that are known to come from `Point.run`."""
    counts = [outcomes.count(k) for k in range(2 * UNSURE)]
    x, y, z = (counts[k] + counts[k + UNSURE] for k in (1, 2, 3))
    return Stats(
        point=point,
        shots=len(outcomes),
        errors=x + y + z,
        x_errors=x,
        y_errors=y,
        z_errors=z,
        unsure=sum(counts[UNSURE:]),
        seconds=seconds,
    )


@takes(SETTINGS)
def simulate(*, shots: int = 1000, **settings: Any) -> Stats:
    """Estimate the logical error rate of the surface-GKP code, in this process.

    Parameters
    ----------
    **settings
    shots
        How many shots to run.

    Returns
    -------
    Stats
        The counts of shots and of failures, with the failure `rate` and its `rate_error`.

    Examples
    --------
    >>> simulate(sigma=0.2, d=3, r=2, shots=100, seed=1).errors
    0
    """
    check_keys(settings, [*SETTINGS, "shots"], error=TypeError)
    point = Point.of(**settings)
    shots = integer("shots", shots, 1, MAX_SHOTS)
    start = time.perf_counter()
    stats, batch = count_outcomes(point, b""), 100_000
    for first in range(0, shots, batch):
        stats += count_outcomes(point, point.run(first, min(batch, shots - first)))
    return replace(stats, seconds=time.perf_counter() - start)
