"""`auto` on oblong patches: its time against that of the enclosing square, and its extra failures.

python benchmarks/patches.py [SHOTS]    # 100 shots take about three minutes
"""

import sys
import time
from dataclasses import replace

from gkpcore import Point
from gkpcore.analysis import posterior

PATCHES = [
    *(("planar", d, width, 1.5, 0.55) for d, width in [(7, 6), (8, 7), (5, 15), (13, 12), (9, 17)]),
    *(("planar", d, width, 3, 0.58) for d, width in [(11, 10), (17, 16), (9, 17)]),
    *(
        ("rotated", d, width, 2, 0.55)
        for d, width in [(7, 5), (9, 7), (15, 14), (21, 13), (12, 25), (101, 1)]
    ),
]


def measured(point, shots):
    """Return the seconds that a shot takes, and the failures a shot beyond the reference's."""
    point.run(0, 2)
    start = time.process_time()
    outcomes = point.run(0, shots)
    seconds = (time.process_time() - start) / shots
    if point.outer_code.n > 600:
        return seconds, None
    small = min(point.outer_code.shape) <= (9 if point.code == "planar" else 14)
    reference = replace(point, decoder="exact") if small else replace(point, chi=128)
    return seconds, posterior.extra_failures(posterior.posteriors(reference, 0, shots), outcomes)


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    for code, d, width, r, sigma in PATCHES:
        settings = {"code": code, "r": r, "sigma": sigma, "seed": 3}
        time_here, loss = measured(Point.of(d=d, width=width, **settings), count)
        time_there, square_loss = measured(Point.of(d=max(d, width), **settings), count if d < 50 else 2)
        print(
            f"{code} {d} x {width}, r={r}: {1000 * time_here:.2f} ms, {time_here / time_there:.2f} of the "
            f"square's; extra failures {loss:.4f}"
            + (f", the square's {square_loss:.4f}" if square_loss else ""),
            flush=True,
        )
