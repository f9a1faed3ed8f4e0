import math
import re

import numpy as np
import pytest

from gkpcore import Stats, SurfaceCode
from gkpcore._compat.overhead import modes, overhead
from gkpcore._compat.which_ratio import modes_needed
from gkpcore.experiment import Point


def curve(rate):
    rng = np.random.default_rng(0)
    return [
        Stats(point=Point(sigma=0.5, d=d), shots=10**6, errors=int(rng.binomial(10**6, rate(d))))
        for d in (9, 13, 17, 21)
    ]


@pytest.mark.parametrize(("d", "extrapolated"), [(15, False), (30, True)])
def test_finds_the_distance_of_a_known_decay(d, extrapolated):
    found = overhead(curve(lambda d: 0.5 * math.exp(-d / 4)), 0.5 * math.exp(-d / 4))
    assert found.d == pytest.approx(d, abs=2 * (found.high - found.low)) and found.high - found.low < 0.2
    assert found.extrapolated == extrapolated


@pytest.mark.parametrize("rate", [lambda d: 0.01 * d, lambda d: 0])
def test_no_decay_gives_no_distance(rate):
    assert modes(overhead(curve(rate), 1e-3).d) == math.inf


def test_modes_round_the_distance_up():
    assert modes(8.2) == SurfaceCode(9).n


@pytest.mark.slow
def test_the_interval_covers_when_the_larger_codes_never_fail():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(60):
        counts = [
            Stats(
                point=Point(sigma=0.5, d=d), shots=shots, errors=int(rng.binomial(shots, math.exp(-d / 2.5)))
            )
            for d, shots in [(9, 10_000), (13, 3000), (17, 100), (21, 100)]
        ]
        found = overhead(counts, math.exp(-10))
        covered += found.low <= 25 <= found.high
    assert 32 <= covered <= 50


@pytest.mark.parametrize("target", [1e-2, 1e-3, 1e-4, 1e-5, 1e-6])
def test_the_table_gives_the_modes_of_the_distances_beside_them(target):
    [row], _ = modes_needed(curve(lambda d: math.exp(-d / 3)), target)
    distances, counts = ([int(x) for x in re.findall(r"\d+", cell.replace(",", ""))] for cell in row[2:4])
    assert len(counts) == 3
    assert [SurfaceCode(d).n for d in distances] == counts
