"""Rare failure rates against independent sums, across the settings.

python benchmarks/rare_exact.py                 # everything: about an hour of one core
python benchmarks/rare_exact.py small shifts    # or some of: small, large, matching, shifts
"""

import argparse
import itertools
import math
import sys
import warnings
from pathlib import Path

import numpy as np

from gkpcore import Estimate, Point, rare_failure_rate

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import small_rates  # noqa: E402

LATTICES, MAPPINGS = ("rectangular", "hexagonal"), ("biased", "standard", "xzzx")
SMALL = ("rotated", 3), ("planar", 3), ("rotated", 4)
LARGE = ("planar", 4), ("rotated", 5), ("planar", 5)


def grid(codes, ratios, mappings=MAPPINGS, **fixed):
    for (code, d), lattice, mapping, r in itertools.product(codes, LATTICES, mappings, ratios):
        yield {"code": code, "d": d, "lattice": lattice, "mapping": mapping, "r": r, **fixed}


def reference(point):
    if point.side_info:
        return small_rates.weighted(point, 10_000)
    if point.outer_code.n <= 25:
        return Estimate(small_rates.summed(point), 0)
    rough, fine = (small_rates.enumerated(point, errors) for errors in (10**6, 10**7))
    return Estimate(fine, fine - rough)


def compare(name, cases, rates):
    """Compare at the sigmas of a fixed ladder whose rates come nearest to `rates`."""
    scores, ratios, warned = [], [], 0
    for seed, settings in enumerate(cases):
        ladder = np.geomspace(0.3, 0.05, 25).round(3).tolist()
        points = [Point.of(sigma=sigma, **settings) for sigma in ladder]
        # A rough rate, to choose sigma by: half of a string of the likeliest error, or of all its shift.
        strings = settings["d"] / 2 if settings.get("side_info") else math.ceil(settings["d"] / 2)
        logs = np.array([strings * math.log(p.noise.gkp_probabilities()[1:].max()) for p in points])
        chosen = [points[np.abs(logs - math.log(rate)).argmin()] for rate in rates]
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            sigmas = [point.sigma for point in chosen]
            found = rare_failure_rate(sigma=sigmas, **settings, seed=seed, workers=1, progress=False)
        warned += bool(caught)
        for point, rate in zip(chosen, found, strict=True):
            truth = reference(point)
            scores.append((rate.value - truth.value) / math.hypot(rate.error, truth.error))
            ratios.append(rate.value / truth.value)
            print(
                *settings.values(),
                f"sigma={point.sigma}: {rate:.2e} against {truth:.2e}, {scores[-1]:+.1f} errors",
                "warned" if caught else "",
                flush=True,
            )
    within = [int((np.abs(scores) < k).sum()) for k in (1, 2, 4)]
    print(
        f"{name}: {len(scores)} rates, of which {within} lie within 1, 2 and 4 errors; ratio to the "
        f"reference {Estimate.of(ratios):.3f}, from {min(ratios):.2f} to {max(ratios):.2f}; {warned} warned"
    )


PARTS = {
    "small": (grid(SMALL, (1, 1.25, 2, 3)), (1e-6, 1e-12, 1e-22)),
    "large": (grid(LARGE, (1, 1.5, 3)), (1e-11, 1e-22)),
    "matching": (grid(SMALL[:2], (1, 2), MAPPINGS[:2], decoder="matching"), (1e-9, 1e-22)),
    "shifts": (grid(SMALL[:2], (1, 1.5), MAPPINGS[:2], side_info=True), (1e-8, 1e-20)),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS))
    for part in parser.parse_args().parts:
        compare(part, *PARTS[part])
