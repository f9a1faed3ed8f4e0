"""auto beside the decoders that a user might try in its place, on the same shots and one core.

python benchmarks/rivals.py [planar] [rotated] [matching]
"""

import sys

import numpy as np
import stim
from decoders import CACHE, row, run, timed
from pymatching import Matching
from qecsim.models.planar import PlanarCode, PlanarMPSDecoder
from qecsim.models.rotatedplanar import RotatedPlanarCode, RotatedPlanarRMPSDecoder
from threadpoolctl import threadpool_limits

from gkpcore import Estimate, Point
from gkpcore.analysis.posterior import extra_failures, posteriors
from gkpcore.book.studies.convergence import reference_posteriors


def qecsim_posteriors(decoder, code, sample, shots):
    found = []
    for error in sample.errors[:shots]:
        cosets = decoder._coset_probabilities(tuple(sample.priors), code.new_pauli(error.astype(int)))[0]
        found.append([float(max(p, 0) / sum(max(q, 0) for q in cosets)) for p in cosets])
    return np.array(found)


def planar():
    """At r=3 and sigma=0.58. All but auto use the paper's chi, and truncate alike."""
    row("d | decoder | seconds a shot | speed | extra failures")
    for d, bsv_shots in (9, 150), (13, 50):
        points = {
            name: Point.of(sigma=0.58, d=d, r=3, decoder=name, seed=1) for name in ("quimb", "bsv", "auto")
        }
        theirs = PlanarMPSDecoder(points["bsv"].chi), PlanarCode(d, d), points["bsv"].sample(0, 1), 1
        slowest, found = timed(qecsim_posteriors, *theirs)
        row(
            d,
            "qecsim",
            f"{slowest:.3g}",
            1,
            f"within {np.abs(found - posteriors(points['bsv'], 0, 1)).max():.0e} of bsv",
        )
        for name, shots in ("quimb", 1), ("bsv", bsv_shots), ("auto", 400):
            seconds, outcomes = run(points[name], shots)
            extra = extra_failures(reference_posteriors(points[name], shots, CACHE), outcomes)
            row(
                d,
                name,
                f"{seconds:.3g}",
                f"{slowest / seconds:,.0f}",
                f"{extra:.4f} ({shots} shots)" if shots > 1 else "as bsv",
            )


def rotated():
    """At d=13, r=3 and sigma=0.57, against exact. qecsim's chi rises to auto's accuracy."""
    point, shots = Point.of(sigma=0.57, d=13, r=3, code="rotated", seed=1), 400
    sample, truth = (
        point.sample(0, shots),
        posteriors(Point.of(**point.settings | {"decoder": "exact"}), 0, shots),
    )
    ours, outcomes = run(point, shots)
    found = posteriors(point, 0, shots)
    # Extra failures would need hundreds of qecsim's shots. The error of the posterior needs a few.
    row("decoder | seconds a shot | times auto's | error of the posterior, on the first 8 shots")
    row("auto", f"{ours:.3g}", 1, f"{Estimate.of(np.abs(found - truth)[:8].sum(axis=1) / 2):.4f}")
    for chi in 8, 16, 32:
        seconds, found = timed(
            qecsim_posteriors, RotatedPlanarRMPSDecoder(chi), RotatedPlanarCode(13, 13), sample, 8
        )
        error = Estimate.of(np.abs(found - truth[:8]).sum(axis=1) / 2)
        row(f"qecsim, chi={chi}", f"{seconds / 8:.3g}", f"{seconds / 8 / ours:,.0f}", f"{error:.4f}")
    print(f"auto's extra failures on {shots} shots: {extra_failures(truth, outcomes):.4f}")


def correlated_matching(point, shots):
    """Return outcomes by PyMatching's correlated mode. A GKP qubit's two errors are its mechanisms."""
    code, sample = point.outer_code, point.sample(0, shots)
    _, p_x, p_y, p_z = sample.priors
    single = np.eye(2 * code.n, dtype=np.uint8)
    effects = []
    for syndrome, logical in zip(code.syndrome(single), code.logical_class(single), strict=True):
        effects.append(
            " ".join([f"D{k}" for k in np.flatnonzero(syndrome)] + [["", "L0", "", "L1"][logical]])
        )
    lines = []
    for x, z in zip(effects[: code.n], effects[code.n :], strict=True):
        lines += [f"error({p_y + p_x}) {x} ^ {z}", f"error({p_z + p_x}) {z}"]
    matching = Matching.from_detector_error_model(
        stim.DetectorErrorModel("\n".join(lines)), enable_correlations=True
    )
    seconds, flips = timed(matching.decode_batch, code.syndrome(sample.errors), enable_correlations=True)
    predicted = np.array([[0, 3], [1, 2]])[flips[:, 0], flips[:, 1]]
    return seconds / shots, (predicted ^ code.logical_class(sample.errors)).astype(np.uint8).tobytes()


def matching():
    """The planar code at d=13, in the paper's mapping: failure rates of 2,000 shots."""
    row("r | sigma | decoder | ms a shot | failure rate")
    for r, sigma in (1, 0.42), (1, 0.5), (2, 0.38), (2, 0.5):
        points = {
            name: Point.of(sigma=sigma, d=13, r=r, decoder=name, seed=1) for name in ("matching", "auto")
        }
        found = {name: run(point, 2000) for name, point in points.items()}
        found["correlated matching"] = correlated_matching(points["auto"], 2000)
        for name, (seconds, outcomes) in found.items():
            row(
                r,
                sigma,
                name,
                f"{1e3 * seconds:.2f}",
                f"{Estimate.of(np.frombuffer(outcomes, np.uint8) % 4 > 0):.3f}",
            )


if __name__ == "__main__":
    CACHE.parent.mkdir(exist_ok=True)
    with threadpool_limits(1):
        for part in planar, rotated, matching:
            if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
                print(f"\n{part.__doc__}\n")
                part()
