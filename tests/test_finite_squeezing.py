"""`effective_noise` against positions and momenta sent through the teleportation circuit."""

import math

import numpy as np
import pytest

from gkpcore import DisplacementNoise, Lattice, effective_noise, squeezing_db

SHOTS = 40_000


def beam_splitter(first, second):
    return (first - second) / math.sqrt(2), (first + second) / math.sqrt(2)


def teleport(rng, lattice, sigma, peak_widths, rounds=3):
    """Return each round's logical errors (0 to 3) and syndromes. A mode is a point (q, p) near its comb."""
    dual = lattice.dual

    def mirror(round_):  # Each teleportation leaves the data on the mirror image of their lattice.
        return np.array([1, (-1) ** round_])

    def bell_pair(round_):
        # A qunaught state's peaks lie on √2 times the dual lattice.
        a, b = rng.integers(-5, 6, (2, SHOTS, 2))
        combs = [math.sqrt(2) * dual.point(k) * mirror(round_) for k in (a, b)]
        return *beam_splitter(*(rng.normal(comb, peak_widths) for comb in combs)), a + b

    _, data, peak = bell_pair(0)
    history = []
    for round_ in range(rounds):
        upper, lower, lower_peak = bell_pair(round_ + 1)
        minus, plus = beam_splitter(rng.normal(data, sigma), upper)
        measured = math.sqrt(2) * np.column_stack([minus[:, 0], plus[:, 1]]) * mirror(round_)
        # The closest point says which Pauli the output needs, to carry the input's logical value.
        frame = dual.closest_coordinates(measured)
        history.append((lattice.logical_class(dual.point(lower_peak + frame - peak)), dual.mod(measured)))
        data, peak = lower, lower_peak
    return history


@pytest.mark.parametrize(
    ("family", "states", "sigma", "r", "db"),
    [
        (Lattice.rectangular, "equal", 0.4, 3, 9),
        (Lattice.hexagonal, "equal", 0.35, 2, 8),
        (Lattice.rectangular, "squeezed", 0.4, 3, 9),
        (Lattice.rectangular, "squeezed", 0.3, 0.5, 7),
        (Lattice.rectangular, "squeezed", 0, 4, 7),
    ],
)
def test_the_circuit_suffers_what_the_ideal_model_does(family, states, sigma, r, db):
    width = math.sqrt(0.5 / 10 ** (db / 10))
    widths = width * np.array([r**0.5, r**-0.5] if states == "squeezed" else [1, 1])
    history = teleport(np.random.default_rng(0), family(r), sigma, widths)
    ideal_sigma, ideal_r = effective_noise(sigma=sigma, r=r, squeezing_db=db, states=states)
    ideal = DisplacementNoise(family(ideal_r), ideal_sigma)

    expected = ideal.gkp_probabilities()
    for errors, _ in history:
        assert (
            np.abs(np.bincount(errors, minlength=4) - SHOTS * expected) < 4 * np.sqrt(SHOTS * expected)
        ).all()

    # Side information: the ideal model's priors are right for the doubtful syndromes and for the clear ones.
    errors, syndromes = history[-1]
    stretch = math.sqrt(ideal_r / r)
    doubt = 1 - ideal.gkp_probabilities(syndromes * [stretch, 1 / stretch])[:, 0]
    for group in doubt > 0.2, doubt <= 0.2:
        assert np.count_nonzero(errors[group]) == pytest.approx(
            doubt[group].sum(), abs=4 * doubt[group].sum() ** 0.5
        )

    # One round's errors say nothing of the next one's.
    assert abs(np.corrcoef(history[0][0] > 0, history[1][0] > 0)[0, 1]) < 4 / math.sqrt(SHOTS)


def test_limits_and_order():
    rng = np.random.default_rng(0)
    for sigma, r, db in rng.uniform([0.1, 1.1, 3], [0.7, 10, 20], (50, 3)):
        equal, squeezed = (
            effective_noise(sigma, r, squeezing_db=db, states=s) for s in ("equal", "squeezed")
        )
        assert sigma < equal[0] < squeezed[0] and 1 < squeezed[1] < equal[1] == r
        assert effective_noise(sigma, r, squeezing_db=math.inf, states="squeezed") == (sigma, r)
        assert effective_noise(sigma, squeezing_db=db, states="squeezed") == pytest.approx((equal[0], 1))
        alone, _ = effective_noise(0, squeezing_db=db)
        assert squeezing_db(alone / math.sqrt(2)) == pytest.approx(db)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"sigma": -1}, "sigma"),
        ({"r": 0}, "ratio"),
        ({"squeezing_db": -12}, "squeezing_db"),
        ({"squeezing_db": math.nan}, "squeezing_db"),
        ({"states": "square"}, "equal, squeezed"),
    ],
)
def test_bad_input_is_named(change, cause):
    with pytest.raises(ValueError, match=cause):
        effective_noise(**{"sigma": 0.4, "r": 2, "squeezing_db": 12} | change)


@pytest.mark.parametrize("loss", [0.02, 0.3])
def test_loss_after_amplification_adds_its_value_to_the_variance(loss):
    shifts, idler, vacuum = np.random.default_rng(0).normal(0, [[0.2], [0.5**0.5], [0.5**0.5]], (3, 400_000))
    gain = 1 / (1 - loss)
    amplified = gain**0.5 * (5 + shifts) + (gain - 1) ** 0.5 * idler
    received = (1 - loss) ** 0.5 * amplified + loss**0.5 * vacuum
    assert received.mean() == pytest.approx(5, abs=0.005)
    assert effective_noise(0.2, loss=loss) == pytest.approx((received.std(), 1), rel=0.005)
    real = {"r": 2, "squeezing_db": 12, "states": "squeezed"}
    assert effective_noise(sigma=0, loss=loss, **real) == pytest.approx(effective_noise(loss**0.5, **real))
