"""How long a shot will take, before any has run."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from threadpoolctl import threadpool_limits

from gkpcore._settings import size_at
from gkpcore.experiment import Point
from gkpcore.rare.descent import Descent
from gkpcore.surface import PAULI_OF_BITS

_MULTIPLY_ADDS = 7.8e9  # A second in float64, on the core that `typical_seconds` describes.
# Planar shots are dearest near the threshold. By r: the extra seconds at d=21, their sigma and their width.
_PEAKS = {
    1.5: (0, 0.56, 0.03),
    2: (0.004, 0.57, 0.03),
    2.5: (0.035, 0.59, 0.03),
    3: (0.2, 0.605, 0.045),
    3.5: (0.1, 0.6, 0.055),
    4: (0.1, 0.555, 0.04),
}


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
    if point.rounds != 1:
        return _seconds_with_rounds(point)
    code, method = point.outer_code, point.decoder
    area, short, long = code.n / 841, min(code.shape), max(code.shape)  # The planar code of d=21 has area 1.
    legs = 2 * short - 1 if point.code == "planar" else short + 2  # Across the network.
    if method == "auto" and not point.chi:
        independent = _has_independent_bits(point)
        method = "exact" if long <= 7 or short <= 5 else "matchgate" if independent else method
    if method == "matching":
        return area * (7e-3 if point.side_info else 5e-4)
    if method == "exact":
        return 2e-4 + 5e-10 * code.n * 2.0**legs * (1 if point.code == "planar" else 7)
    if method == "matchgate":
        return 3e-4 + 4e-3 * (long / 21) ** 3.6
    if method != "auto":
        chi = min(point.chi or 1, 2 ** (legs // 2))
        return area * (0.3 + 14 * (chi / 100) ** 2.5) * (1 if method == "bsv" else 6)
    folded = point.code == "planar" and point.r > 2.7
    if point.chi:
        return area * (0.01 + 0.25 * (point.chi / 128) ** 2.5) * (2 if folded else 1)
    ladder = _ladder_seconds(point, area, folded) * (1.3 if point.side_info else 1)
    return area * (ladder if point.error_model else max(ladder, _cold_seconds(point)))


def _has_independent_bits(point: Point) -> bool:
    return point.mapping != "biased" and point.lattice == "rectangular" and not point.error_model


def _seconds_with_rounds(point: Point) -> float:
    """Guess a shot's time near the threshold. With side information, each shot needs a decoder of its own."""
    n = point.outer_code.n
    volume = n * size_at(point.rounds, point.d)
    if point.decoder == "matching" or (point.decoder == "auto" and _has_independent_bits(point)):
        return 1e-3 + 1.5e-5 * volume if point.side_info else 1.5e-6 * volume
    if point.decoder == "exact" or n <= 9:
        return 8e-9 * volume * 2.0**n
    return 6e-5 * volume * point.side_info + 4e-3 * (volume / 125) ** 3


def _cold_seconds(point: Point) -> float:
    """Guess a shot's time over the code's area where errors are so rare that `auto` checks it twice, or 0."""
    from gkpcore.decoding import auto  # It loads numba, which importing the package must not.

    priors = point.noise.qubit_probabilities(code=point.outer_code).reshape(1, -1, 4)
    folded, cold, _ = auto.regime(point.outer_code, priors[..., PAULI_OF_BITS])
    return (0.025 if folded[0] else 0.014) if cold[0] else 0


def _ladder_seconds(point: Point, area: float, folded: bool) -> float:
    """Guess a shot's time on the ladder of bond dimensions, over the code's `area`."""
    # Shots climb from the threshold on, and the more so for large codes and strong bias.
    sigma = point.sigma - (0.05 if point.side_info else 0)
    near = 1 / (1 + math.exp(min((0.55 - sigma) / 0.02, 50)))
    if point.code != "planar":
        return 0.005 + 0.00225 * min(point.r, 3) ** 2 * near * area
    columns = zip(*_PEAKS.values(), strict=True)
    seconds, centre, width = (float(np.interp(point.r, list(_PEAKS), column)) for column in columns)
    peak = seconds * math.exp(-0.5 * ((sigma - centre) / width) ** 2) * min(area, 1.3) ** 2
    return 0.0055 * (2 if folded else 1) * (1 + near) + peak


def forecast_seconds(point: Point) -> float:
    """Return `typical_seconds` on this machine. Matching and large state vectors follow its speed less."""
    follows_less = point.decoder == "matching" or (point.decoder == "exact" and point.d > 7)
    return typical_seconds(point) * (math.sqrt(machine_factor()) if follows_less else machine_factor())


def population_seconds(descent: Descent, sigmas: Sequence[float]) -> float:
    """Guess the time that one population of rare failures takes on this machine."""
    point = replace(descent.point, sigma=(0.5 + min(sigmas)) / 2)
    # Larger codes take shorter steps, and each sigma costs a short step aside.
    steps = (
        max(math.log(0.5 / min(sigmas)), 0) * max(12, 1.3 * math.sqrt(point.outer_code.n)) + len(sigmas) / 2
    )
    decodings = descent.shots * (20 + steps * (descent.moves + 4))
    if point.decoder == "auto" and point.outer_code.n > 100:
        decodings *= 2.5  # Failing shots are close calls, on which it climbs further than on typical ones.
    return decodings * forecast_seconds(point) + steps * 0.03 * machine_factor() * math.sqrt(
        point.outer_code.n
    )


def search_seconds(small: Point, large: Point, error: float) -> float:
    """Guess the time of a search for the crossing of these two codes, near their sigma, to this error.

    The rates' slopes are those of the stored counts. Under strong bias the planar code's curves are flatter.
    """
    slope = 0.8 / (max(small.r / 1.5, 1) ** (1 if small.code == "planar" else 0.5))
    separation = slope * (large.d ** (2 / 3) - small.d ** (2 / 3))
    roots = math.sqrt(forecast_seconds(small)) + math.sqrt(forecast_seconds(large))
    return 0.3 * (roots / separation / error) ** 2
