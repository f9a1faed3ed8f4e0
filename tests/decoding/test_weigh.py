"""Measured data: priors from raw outcomes, and each correction's risk."""

import numpy as np
import pytest
from constructed import with_planted_errors

from gkpcore import Decoder, DisplacementNoise, Lattice, Point, RotatedCode


def exact_risk(code, correction, priors):
    logs = Decoder(code, "exact").coset_log_probabilities(correction, priors)
    return np.exp(np.logaddexp.reduce(logs[:, 1:], axis=1) - np.logaddexp.reduce(logs, axis=1))


@pytest.mark.parametrize(
    ("settings", "method"),
    [
        ({"d": 10, "sigma": 0.52, "r": 3}, "auto"),
        ({"d": 15, "sigma": 0.47, "r": 2, "code": "rotated", "side_info": True}, "auto"),
        ({"d": 14, "sigma": 0.42, "r": 1.5, "code": "rotated"}, "matching"),
        ({"d": 15, "sigma": 0.3, "mapping": "standard", "code": "rotated"}, "auto"),
        ({"d": 5, "width": 4, "sigma": 0.2, "r": 2, "side_info": True}, "exact"),
    ],
)
def test_a_risk_is_within_a_factor_of_3_or_an_upper_bound(settings, method):
    point = Point.of(**settings)
    code, shots = point.outer_code, with_planted_errors(point, np.random.default_rng(0), 12)
    decoder, syndromes = Decoder(code, method), code.syndrome(shots.errors)
    correction, risk, resolved = decoder.weigh(syndromes, shots.priors)
    truth = exact_risk(code, correction, shots.priors)
    assert (correction == decoder.decode(syndromes, shots.priors)).all()
    assert np.where(resolved, np.abs(np.log(risk / truth)) < np.log(3), risk >= truth).all()
    assert resolved.any() and (resolved | (truth < 1e-3)).mean() > 0.8


def test_one_shot_gives_scalars_and_a_tiny_risk_is_not_claimed():
    code = RotatedCode(17)
    found = Decoder(code).weigh(np.zeros(code.n - 1), [0.97, 0.01, 0.01, 0.01])
    assert found.risk.shape == () and not found.resolved and found.risk < 1e-3


@pytest.mark.parametrize(
    "lattice", [Lattice.rectangular(2), Lattice.hexagonal()], ids=["rectangular", "hexagonal"]
)
def test_outcomes_give_the_same_priors_however_they_are_reduced(lattice):
    noise, rng = DisplacementNoise(lattice, 0.5), np.random.default_rng(0)
    shifts = rng.normal(0, 0.5, (50, 2))
    raw = shifts + lattice.dual.point(rng.integers(-5, 5, (50, 2)))
    uncentred = (raw @ np.linalg.inv(lattice.dual.basis).T % 1) @ lattice.dual.basis.T
    expected = noise.qubit_probabilities(noise.recover(shifts)[1])
    for outcomes in raw, uncentred:
        np.testing.assert_allclose(noise.priors_for(outcomes), expected, rtol=1e-9)
        with pytest.warns(UserWarning, match="call priors_for"):
            noise.qubit_probabilities(outcomes)
