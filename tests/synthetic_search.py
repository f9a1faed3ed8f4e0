"""Run a search for a threshold on curves whose crossing is known, without decoding anything."""

import numpy as np

from gkpcore import Point, Stats
from gkpcore.analysis.search import Search


def sigmoid(truth, level=0.25, steepness=5):
    return lambda sigma, d: (
        0.75 / (1 + (0.75 / level - 1) * np.exp(-steepness * (sigma - truth) * d ** (2 / 3)))
    )


def searched(rate, seed, error=0.002, distances=(9, 13, 17, 21), start=0.5):
    """Return the fit, and the cost in shots weighted by d squared."""
    rng, taken = np.random.default_rng(seed), {}
    stages = Search(distances, error, lambda sigma, d: d**2).run(start)
    wanted = next(stages)
    while True:
        counts = {}
        for (sigma, d), shots in wanted.items():
            before, errors = taken.get((sigma, d), (0, 0))
            taken[sigma, d] = (
                max(shots, before),
                errors + rng.binomial(max(shots - before, 0), rate(sigma, d)),
            )
            counts[sigma, d] = Stats(
                point=Point(sigma=sigma, d=d), shots=taken[sigma, d][0], errors=taken[sigma, d][1]
            )
        try:
            wanted = stages.send(counts)
        except StopIteration as stop:
            return stop.value, sum(shots * d**2 for (_, d), (shots, _) in taken.items())
