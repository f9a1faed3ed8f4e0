"""Time and accuracy of the decoders, side by side, on one core.

    python benchmarks/decoders.py [PART ...] [--shots 400] [--against FOLDER]

Times are processor time, and each ratio is taken within one run. The reference's posteriors are
costly and deterministic, so they are kept in _build/, and not computed twice.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.special import softmax
from threadpoolctl import threadpool_limits

from gkpcore import Estimate, Point, RotatedCode, Stats, SurfaceCode
from gkpcore.analysis.posterior import extra_failures, posteriors, residuals
from gkpcore.book.studies.convergence import REFERENCE_CHI, reference_of, reference_posteriors
from gkpcore.decoding import auto
from gkpcore.decoding.kernel import orders
from gkpcore.decoding.network import qubit_weights

CACHE = Path(__file__).parents[1] / "_build" / "benchmark.csv"
ROWS = [
    {"r": 1, "sigma": 0.54},
    {"r": 2, "sigma": 0.56},
    {"r": 2, "sigma": 0.6, "side_info": True},
    {"r": 2.5, "sigma": 0.565},
    {"r": 3, "sigma": 0.57},
    {"r": 4, "sigma": 0.57},
]
# Runs in another checkout, of any release, and prints its time and outcomes.
OTHER = """
import json, sys, time
from gkpcore.experiment import Point
settings, first, count = json.loads(sys.argv[1])
Point.of(**settings | {"d": 8}).run(0, 1)
start = time.process_time()
outcomes = Point.of(**settings).run(first, count)
print(time.process_time() - start, outcomes.hex())
"""


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def name(settings):
    return f"{settings['r']}{', side information' if settings.get('side_info') else ''} | {settings['sigma']}"


def timed(function, *arguments, **options):
    start = time.process_time()
    result = function(*arguments, **options)
    return time.process_time() - start, result


def run(point, shots):
    """Return seconds a shot and the outcomes, after a small code has loaded whatever is compiled."""
    replace(point, d=8, chi=point.chi and 16).run(0, 1)
    seconds, outcomes = timed(point.run, 0, shots)
    return seconds / shots, outcomes


def weights_of(point, shots):
    sample, code = point.sample(0, shots), point.outer_code
    priors = np.broadcast_to(sample.priors, (shots, code.n, 4))
    return qubit_weights(sample.errors, priors / priors.max(axis=-1, keepdims=True))


def beyond(point, ours, theirs):
    """Return each shot's extra failures beyond another decoder's. They are 0 where both decide alike."""
    ours, theirs = residuals(ours), residuals(theirs)
    gaps = np.zeros(len(ours))
    for shot in np.flatnonzero(ours != theirs):
        (posterior,) = posteriors(reference_of(point), shot, 1)
        gaps[shot] = posterior[theirs[shot]] - posterior[ours[shot]]
    return gaps


def planar(args):
    """auto at d=21, and with --against also that of another checkout on the same shots."""
    row("r | sigma | ms | unsure | extra, d=11 | extra, d=21 | the other's ms | extra beyond the other's")
    times, gaps = np.zeros(2), []
    for settings in ROWS:
        point, small = (Point.of(**settings, d=d, seed=1) for d in (21, 11))
        seconds, outcomes = run(point, args.shots)
        if args.against:
            task = json.dumps([settings | {"d": 21, "seed": 1}, 0, args.shots])
            environment = os.environ | {"PYTHONPATH": str(args.against), "OPENBLAS_NUM_THREADS": "1"}
            command = [sys.executable, "-P", "-c", OTHER, task]
            total, theirs = subprocess.check_output(command, env=environment, text=True).split()
            gaps.append(beyond(point, outcomes, bytes.fromhex(theirs)))
            times += seconds, float(total) / args.shots
        cells = [f"{1e3 * seconds:.0f}", f"{Stats.of(point, outcomes).unsure / args.shots:.0%}"]
        for each, shots in (small, args.shots // 4), (point, args.shots // 2):  # The reference is costly.
            found = outcomes[:shots] if each is point else each.run(0, shots)
            cells.append(f"{extra_failures(reference_posteriors(each, shots, CACHE), found):.4f}")
        if args.against:
            cells += [f"{1e3 * float(total) / args.shots:.0f}", f"{Estimate.of(gaps[-1]):+.4f}"]
        row(name(settings), *cells)
    if args.against:
        print(f"{times[1] / times[0]:.2f} times as fast, extra failures {Estimate.of(np.ravel(gaps)):+.4f}")


def rotated(args):
    """auto on the rotated code, near the threshold."""
    row("d | r | sigma | shots | ms | unsure | extra failures")
    for d, shots in (21, args.shots), (33, args.shots // 2):
        for r, sigma in (1, 0.545), (2, 0.563), (3, 0.57), (4, 0.57):
            point = Point.of(sigma=sigma, d=d, r=r, code="rotated", seed=1)
            seconds, outcomes = run(point, shots)
            extra = extra_failures(reference_posteriors(point, shots, CACHE), outcomes)
            unsure = Stats.of(point, outcomes).unsure / shots
            row(d, r, sigma, shots, f"{1e3 * seconds:.0f}", f"{unsure:.0%}", f"{extra:.4f}")


def exact(args):
    """The tensor network's own error, where matchgates give the exact cosets."""
    row("d | noise | contraction | shots | extra failures | mean error of the best coset's ln P")
    for d in 21, 41:
        for settings in {"r": 1, "sigma": 0.55}, {"r": 1, "sigma": 0.6, "side_info": True}:
            point = Point.of(**settings, d=d, mapping="standard", seed=1)
            for chi, shots in (None, args.shots * 21 // d), (REFERENCE_CHI, 400 // d):
                weights = weights_of(point, shots)
                truth = auto.decode(point.outer_code, weights, None).logs
                found = auto.contracted(point.outer_code, weights, chi).logs
                extra = extra_failures(
                    softmax(truth, axis=1), found.argmax(axis=1).astype(np.uint8).tobytes()
                )
                error = Estimate.of(np.abs(found.max(axis=1) - truth.max(axis=1)))
                row(d, name(settings), chi or "ladder", shots, f"{extra:.4f}", f"{error:.4f}")
    for d, shots in (21, 50), (41, 10), (101, 2):
        point = Point.of(sigma=0.55, d=d, mapping="standard", decoder="matchgate")
        print(f"matchgate at d={d}: {1e3 * run(point, shots)[0]:.3g} ms a shot")


def overhead(args):
    """The share of a shot at d=9 that is spent outside the compiled contraction."""
    evaluate, inside = orders.evaluate, []

    def counted(*arguments):
        start = time.perf_counter()
        lost = evaluate(*arguments)
        inside.append(time.perf_counter() - start)
        return lost

    orders.evaluate = counted
    for settings in ROWS:
        point, shares = Point.of(**settings, d=9), []
        for _ in range(5):
            inside.clear()
            start = time.perf_counter()
            point.run(0, 500)
            shares.append(1 - sum(inside) / (time.perf_counter() - start))
        row(name(settings), f"{np.median(shares):.0%}")
    orders.evaluate = evaluate


def multiply_adds(d, chi, folded):
    """Count those in the kernel's matrix products alone: none of the gates, Gram-Schmidt or padding."""
    bonds, total = np.ones(d + 1), 0
    for margin in reversed(range(d - 1 if folded else d // 2)):
        first, last = 0 if folded else margin, d - margin
        depth = np.minimum(np.arange(last - first + 1), np.arange(last - first, -1, -1))
        old, new = bonds[first : last + 1], np.minimum(chi // 4, 4.0 ** np.maximum(depth - 1, 0))
        a, b, alpha, beta = old[:-1], old[1:], new[:-1], new[1:]
        absorbing = (a * b * new.max())[:-1].sum() + (a * b * beta)[1:].sum() + (a * b * alpha).sum()
        total += 2 * 64 * (absorbing + 2 * (a * alpha * beta)[1:].sum() + 2 * (b * alpha * beta).sum())
        old[:] = new
    joining = 64 * bonds[:-1] * bonds[1:] * (bonds[:-1] + bonds[1:])
    return total + joining.sum() + 3 * joining[0 if folded else (d - 1) // 2 :].sum()


def kernel(args):
    """One contraction, best of five, beside BLAS."""
    square = np.ones((1024, 1024), dtype=np.float32)
    peak = 1024**3 / min(timed(np.matmul, square, square)[0] for _ in range(8))
    print(f"BLAS multiplies float32 matrices at {peak / 1e9:.1f} G multiply-adds a second.")
    row("d | chi | diagonal: ms | share of BLAS | folded: ms | share of BLAS | rotated: ms | times as fast")
    for d, chi in (13, 32), (21, 32), (21, 64), (33, 64), (21, 128):
        cells, times = [], []
        for code, folded in (SurfaceCode(d), False), (SurfaceCode(d), True), (RotatedCode(d), False):
            name = "planar" if isinstance(code, SurfaceCode) else "rotated"
            weights = weights_of(Point.of(sigma=0.57, d=d, r=3, code=name), 1)
            order = {"folded": folded, "mirrored": np.array([0])}
            times.append(min(timed(orders.contract, code, weights, chi, **order)[0] for _ in range(5)))
            share = multiply_adds(d, chi, folded) / times[-1] / peak
            cells += [
                f"{1e3 * times[-1]:.1f}",
                f"{share:.0%}" if name == "planar" else f"{times[0] / times[2]:.1f}",
            ]
        row(d, chi, *cells)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (kernel, overhead, planar, rotated, exact)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)}; by default all")
    parser.add_argument("--shots", type=int, default=400)
    parser.add_argument("--against", type=Path, metavar="FOLDER", help="a checkout of another release")
    args = parser.parse_args()
    if not set(args.parts) <= set(parts):
        parser.error(f"the parts are {', '.join(parts)}")
    CACHE.parent.mkdir(exist_ok=True)
    with threadpool_limits(1):
        for part in args.parts or parts:
            print(f"\n{parts[part].__doc__}\n")
            parts[part](args)
