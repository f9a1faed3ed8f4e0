"""The risks of `Decoder.weigh` against the exact ones, on ordinary shots and with planted errors.

python benchmarks/risk.py [SHOTS] [SEED]    # shots at each point: 40 take about five minutes
"""

import itertools
import sys
from pathlib import Path

import numpy as np

from gkpcore import Decoder, Point
from gkpcore.decoding.risk import from_exact_cosets

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from constructed import with_planted_errors  # noqa: E402

CODES = ("planar", 10), ("rotated", 15)
NOISES = (1, 0.35), (1, 0.52), (1.5, 0.45), (2, 0.38), (2, 0.55), (3, 0.35), (3, 0.48), (3, 0.58), (4, 0.45)

if __name__ == "__main__":
    count, seed = map(int, [*sys.argv[1:], *["40", "1"][len(sys.argv) - 1 :]])
    rng, totals = np.random.default_rng(seed), np.zeros(4, dtype=int)
    for (name, d), (r, sigma), side_info in itertools.product(CODES, NOISES, (False, True)):
        point = Point.of(code=name, d=d, r=r, sigma=sigma, side_info=side_info, seed=seed)
        code = point.outer_code
        for kind, shots in (
            ("ordinary", point.sample(0, count)),
            ("planted", with_planted_errors(point, rng, count // 2)),
        ):
            correction, risk, resolved = Decoder(code).weigh(code.syndrome(shots.errors), shots.priors)
            logs = Decoder(code, "exact").coset_log_probabilities(correction, shots.priors)
            ratio = risk / np.maximum(from_exact_cosets(logs, np.zeros(len(logs), dtype=int)), 1e-300)
            broken = np.where(resolved, (ratio > 3) | (ratio < 1 / 3), ratio < 1 - 1e-9)
            loose = ~resolved & (risk > 1e-2)
            totals += len(risk), resolved.sum(), loose.sum(), broken.sum()
            worst = np.exp(np.abs(np.log(ratio[resolved])).max(initial=0))
            print(
                f"{name} d={d} r={r} sigma={sigma} side_info={side_info} {kind}: {resolved.sum()} resolved, "
                f"within a factor of {worst:.2f}; {loose.sum()} bounds above 0.01; broken: {ratio[broken]}",
                flush=True,
            )
    print("{} shots: {} resolved, {} bounds above 0.01, and {} that break the promise".format(*totals))
