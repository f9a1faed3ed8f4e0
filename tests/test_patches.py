"""Oblong patches and the repetition code, against qecsim and against sums over every error."""

import numpy as np
import pytest
import small_rates
from qecsim.models.planar import PlanarCode, PlanarMPSDecoder
from qecsim.models.rotatedplanar import RotatedPlanarCode, RotatedPlanarRMPSDecoder
from scipy.special import softmax

from gkpcore import (
    Decoder,
    Point,
    RotatedCode,
    SurfaceCode,
    pauli_bits,
    rare_failure_rate,
    simulate,
    split_series,
    sweep,
)
from gkpcore.decoding.qecsim_plugin import PlanarGKPCoreDecoder

THEIRS = {
    SurfaceCode: (PlanarCode, PlanarMPSDecoder),
    RotatedCode: (RotatedPlanarCode, RotatedPlanarRMPSDecoder),
}
CODES = [
    *(SurfaceCode(*shape) for shape in [(2, 3), (4, 2), (3, 5), (5, 4)]),
    *(RotatedCode(*shape) for shape in [(3, 4), (4, 3), (5, 3), (3, 7), (4, 6), (6, 4), (5, 6), (6, 5)]),
]
# The failure rates of maximum likelihood, summed over every error with qecsim's stabilizers.
REFERENCE = [
    ("rotated", 5, 3, "standard", 1.5, 0.45, 0.0841208548919611),
    ("rotated", 3, 5, "standard", 1.5, 0.45, 0.21679994438261493),
    ("rotated", 4, 5, "xzzx", 2, 0.45, 0.09903760220259616),
    ("planar", 3, 4, "biased", 2, 0.5, 0.10980844715723498),
    ("planar", 5, 2, "biased", 2, 0.25, 3.7908908307828833e-06),
    ("rotated", 9, 1, "standard", 2.4, 0.3, 0.0001026011426361606),
]


@pytest.mark.parametrize("code", CODES, ids=repr)
def test_stabilizers_logicals_and_every_methods_cosets_are_qecsims(code):
    their_code, their_decoder = THEIRS[type(code)][0](*code.shape), THEIRS[type(code)][1]()
    assert (code.stabilizers == their_code.stabilizers).all()
    assert (code.logicals[[1, 3]] == their_code.logicals).all()
    error = pauli_bits(np.random.default_rng(0).choice(4, code.n, p=[0.7, 0.1, 0.1, 0.1]))
    assert (code.syndrome(code.error_for(code.syndrome(error))) == code.syndrome(error)).all()

    independent = (0.72, 0.08, 0.02, 0.18)
    for priors in (0.75, 0.02, 0.2, 0.03), (0.6, 0.001, 0.395, 0.004), independent:
        theirs, _ = their_decoder._coset_probabilities(priors, their_code.new_pauli(error.astype(int)))
        methods = [("exact", None), ("auto", None), ("auto", 64), ("quimb", 64)]
        methods += [("bsv", 64)] if isinstance(code, SurfaceCode) else []
        methods += [("matchgate", None)] if priors == independent else []
        for method in methods:
            ours = np.exp(Decoder(code, *method).coset_log_probabilities(error, priors))
            assert ours == pytest.approx(np.array(theirs, float), abs=2e-3 * float(max(theirs))), method
    for method in "auto", "matching":
        recovery = PlanarGKPCoreDecoder(method).decode(their_code, code.syndrome(error))
        assert not code.syndrome(recovery ^ error).any()


@pytest.mark.parametrize(("code", "d", "width", "mapping", "r", "sigma", "truth"), REFERENCE)
def test_failure_rates_match_the_reference(code, d, width, mapping, r, sigma, truth):
    settings = {"code": code, "d": d, "width": width, "mapping": mapping, "r": r, "sigma": sigma}
    assert small_rates.summed(Point.of(**settings)) == pytest.approx(truth, rel=1e-9)
    if truth > 0.01:
        stats = simulate(**settings, shots=3000)
        found = stats.rate, stats.rate_error
    else:
        found = rare_failure_rate(**settings, population=32, moves=3, workers=1, progress=False)
    assert abs(found[0] - truth) < 3 * found[1] < truth / 2


@pytest.mark.parametrize("method", ["auto", "exact", "matchgate", "matching"])
@pytest.mark.parametrize("d", [3, 8, 101])
def test_the_repetition_code_takes_a_majority_vote_on_z(d, method):
    code, rng = RotatedCode(d, width=1), np.random.default_rng(d)
    errors = pauli_bits([3 * (rng.permutation(d) < k) for k in ((d - 1) // 2, d // 2 + 1)])
    corrections = Decoder(code, method).decode(
        code.syndrome(errors), np.outer([0.999, 0.001], [0.9, 0.1]).ravel()[[0, 2, 3, 1]]
    )
    assert code.logical_class(corrections ^ errors).tolist() == [0, 3]


@pytest.mark.parametrize(
    ("code", "d", "width", "r", "sigma"),
    [
        ("planar", 9, 8, 3, 0.56),
        ("planar", 8, 11, 1.5, 0.55),
        ("rotated", 13, 10, 2, 0.55),
        ("rotated", 9, 15, 3, 0.5),
    ],
)
def test_auto_is_close_to_exact_on_patches_that_it_truncates(code, d, width, r, sigma):
    point = Point.of(code=code, d=d, width=width, r=r, sigma=sigma)
    _, errors, priors = point.sample(0, 40)
    exact = softmax(Decoder(point.outer_code, "exact").coset_log_probabilities(errors, priors), axis=1)
    chosen = np.frombuffer(point.run(0, 40), np.uint8) % 4
    assert (exact.max(axis=1) - exact[range(40), chosen]).mean() < 0.003


@pytest.mark.parametrize("code", [SurfaceCode(101, 3), RotatedCode(5, 101)], ids=repr)
@pytest.mark.parametrize("p", [1e-30, 0.1, 0.5])
def test_a_long_strip_neither_underflows_nor_overflows(code, p):
    error = pauli_bits(np.random.default_rng(0).choice(4, code.n, p=[0.85, 0.05, 0.05, 0.05]))
    priors = [(1 - p) ** 2, p * (1 - p), p * p, p * (1 - p)]
    strip, fermions = (
        Decoder(code, x).coset_log_probabilities(error, priors) for x in ("exact", "matchgate")
    )
    assert strip.max() == pytest.approx(fermions.max(), rel=1e-6)


def test_a_rule_keeps_a_series_whole_and_a_square_keeps_its_identity(tmp_path):
    run = {"sigma": 0.5, "shots": 50}
    stats = sweep(d=[3, 5], width="d - 1, 2d", out=tmp_path / "runs.csv", workers=1, progress=False, **run)
    assert [[s.point.outer_code.shape for s in series] for series in split_series(stats)] == [
        [(3, 6), (5, 10)],
        [(3, 2), (5, 4)],
    ]
    assert simulate(d=5, width=4, **run).errors == simulate(d=5, width="d-1", **run).errors
    assert (
        Point.of(sigma=0.5, d=5, width="d") == Point.of(sigma=0.5, d=5, width=5) == Point.of(sigma=0.5, d=5)
    )


@pytest.mark.parametrize(
    ("width", "cause"), [("d*d", "a rule in d"), ("d-4", "d-4 gives 1 at d=5"), (0, "from 1")]
)
def test_a_bad_width_is_named(width, cause):
    with pytest.raises(ValueError, match=cause):
        Point.of(sigma=0.5, d=5, width=width)
