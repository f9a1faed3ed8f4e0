import numpy as np
import pytest
from constructed import NOISES, SHAPES, light_error, priors_for
from scipy.special import softmax

from gkpcore import Decoder, DisplacementNoise, Lattice, Point, RotatedCode, SurfaceCode, pauli_bits
from gkpcore.decoding import light_errors


def depolarizing(p):
    return [1 - p, p / 3, p / 3, p / 3]


def cases(code, noise, count):
    rng = np.random.default_rng([code.d, NOISES.index(noise), 1])
    for case in range(count):
        labels = light_error(code, rng, SHAPES[case % len(SHAPES)])
        assert 0 < np.count_nonzero(labels) < code.d / 2
        yield pauli_bits(labels), priors_for(labels, rng, noise)


def residual(decoder, errors, priors):
    return decoder.code.logical_class(decoder.decode(decoder.code.syndrome(errors), priors) ^ errors)


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize(
    ("code", "method", "count"),
    [
        (SurfaceCode(5), "bsv", 15),
        (SurfaceCode(7), "bsv", 10),
        (SurfaceCode(9), "bsv", 5),
        (SurfaceCode(8), "auto", 30),
        (SurfaceCode(9), "auto", 30),
        (RotatedCode(10), "auto", 30),
        (RotatedCode(11), "auto", 30),
    ],
    ids=str,
)
def test_a_light_error_is_decoded_as_exact_maximum_likelihood_decodes_it(code, method, count, noise):
    clear = 0
    for error, priors in cases(code, noise, count):
        posterior = softmax(Decoder(code, "exact").coset_log_probabilities(error, priors))
        if posterior.max() >= 0.9:
            clear += 1
            assert residual(Decoder(code, method), error, priors) == posterior.argmax()
    assert clear > count / 2


@pytest.mark.parametrize(
    "code", [SurfaceCode(13), SurfaceCode(25), RotatedCode(18), RotatedCode(25)], ids=str
)
def test_large_codes_correct_light_errors_under_depolarizing_noise(code):
    for error, priors in cases(code, "depolarizing", 15):
        assert residual(Decoder(code), error, priors) == 0


@pytest.mark.parametrize(
    ("method", "d", "weight", "pauli", "priors"),
    [
        ("auto", 13, 3, 1, depolarizing(1e-3)),
        ("auto", 13, 6, 1, depolarizing(1e-2)),
        ("auto", 21, 10, 3, DisplacementNoise(Lattice.square(), 0.45).qubit_probabilities()),
        ("bsv", 9, 4, 1, depolarizing(1e-3)),
    ],
)
def test_straight_chains_from_the_boundary_and_in_the_bulk(method, d, weight, pauli, priors):
    code, labels = SurfaceCode(d), []
    for line in range(d):
        along = np.arange(weight) + (line % 2) * (d - weight) // 2 * (method == "auto")
        labels.append(
            pauli * np.isin(np.arange(code.n), line + d * along if pauli == 1 else d * line + along)
        )
    assert not residual(Decoder(code, method), pauli_bits(labels), priors).any()


def test_a_chain_among_scattered_errors_is_corrected_too():
    code, rng = SurfaceCode(15), np.random.default_rng(0)
    labels = np.zeros((15, code.n), dtype=int)
    for column, row in enumerate(labels):
        row[15**2 + rng.choice(14**2, 16, replace=False)] = 3  # Z errors leave the X strings as they are.
        row[column + 15 * np.arange(6)] = 1
    errors = pauli_bits(labels)
    assert not light_errors.could_be_light(code, code.syndrome(errors)).all()
    assert not residual(Decoder(code), errors, depolarizing(3e-3)).any()


def test_a_chain_beyond_the_range_of_a_float_keeps_its_probability():
    code, p = SurfaceCode(13), 1e-70
    error = pauli_bits(np.isin(np.arange(code.n), 5 + 13 * np.arange(6)))
    logs = Decoder(code).coset_log_probabilities(error, [1, p, p, p])
    assert logs[:2] == pytest.approx(np.log(p) * np.array([6, 7]), rel=0.01)


def test_contractions_that_never_agree_are_reported(monkeypatch):
    rng = np.random.default_rng(0)
    monkeypatch.setattr(
        light_errors, "log_values", lambda networks, chi: -1e3 * rng.random(len(networks)) - 100
    )
    code = SurfaceCode(13)
    error = pauli_bits(np.isin(np.arange(code.n), 5 + 13 * np.arange(6)))
    correction, unsure = Decoder(code).assess(code.syndrome(error), depolarizing(1e-4))
    assert unsure and code.logical_class(correction ^ error) == 0


def test_light_errors_are_corrected_without_pymatching(monkeypatch):
    monkeypatch.setattr(light_errors, "find_spec", lambda name: None)
    for code in SurfaceCode(13), RotatedCode(15):
        for error, priors in cases(code, "depolarizing", 10):
            assert residual(Decoder(code), error, priors) == 0


def test_near_the_threshold_bsv_is_the_papers_contraction_alone(monkeypatch):
    monkeypatch.delattr(light_errors, "matched_errors")
    assert len(Point.of(sigma=0.54, d=9, decoder="bsv").run(0, 3)) == 3


@pytest.mark.slow
def test_a_run_of_y_errors_amid_many_others_does_not_drown():
    point, rng = Point.of(sigma=0.32, d=13, r=2), np.random.default_rng(0)
    code, gkp_errors = point.outer_code, 3 * (rng.random((150, 313)) < 0.05)
    for row in gkp_errors:
        i, j = 2 * rng.integers(0, 8, 2)
        row[[code.qubit_index(i + k, j + k) for k in range(10)]] = 3
    shots = point.shots_from_labels(gkp_errors)
    best = Decoder(code).coset_log_probabilities(shots.errors, shots.priors).max(axis=1)
    # The error itself is in one of the cosets.
    assert (best > np.log(point.noise.gkp_probabilities())[gkp_errors].sum(axis=1) - 1).all()
