"""The adviser's answers, against simulations that it has not seen."""

import math

import numpy as np
import pytest

import gkpcore
from gkpcore.analysis.repetition import repetition_rate
from gkpcore.book import advise, fits, missing_db, stored_results
from gkpcore.book.studies.adviser import MODELS


@pytest.mark.parametrize(
    ("model", "squeezing_db", "target"),
    [("circuit", 10.33, 3e-3), ("noisy checks", 7.3, 1e-2), ("perfect checks", 6.35, 2e-2)],
)
def test_a_simulation_with_another_seed_confirms_the_advice(model, squeezing_db, target):
    advice = [x for x in advise(squeezing_db=squeezing_db, target=target, model=model) if x["settings"]]
    assert [x["modes"] for x in advice] == sorted(x["modes"] for x in advice)
    answer = advice[0]
    (row,) = gkpcore.as_rows(gkpcore.simulate(**answer["settings"], shots=8000, seed=9))
    assert row["modes"] + row["check_modes"] == answer["modes"] and not answer["extrapolated"]
    doubt = math.hypot(math.log(answer["factor"]), row["rate_error"] / row["rate"])
    assert abs(math.log(row["rate_per_round"] / answer["rate"])) < 3 * doubt
    call = answer["check"].partition(".rate")[0]
    assert eval(call, vars(gkpcore)).point == gkpcore.Point.of(**answer["settings"])
    assert 0.5 < eval(answer["check"], vars(gkpcore)) / answer["rate"] < 2


def test_gates_are_noisy_by_default_and_cost_the_most():
    device = {"squeezing_db": 12, "target": 1e-7}
    gates, checks, perfect = (advise(**device, model=model)[0] for model in MODELS)
    assert advise(**device)[0] == gates and gates["extrapolated"] and gates["settings"]["circuit"]
    assert gates["modes"] > checks["modes"] > perfect["modes"]


@pytest.mark.parametrize("model", MODELS)
def test_better_states_never_need_more_modes(model):
    modes = [advise(squeezing_db=x, target=1e-6, model=model)[0]["modes"] for x in np.arange(11, 19, 0.25)]
    assert modes == sorted(modes, reverse=True) and modes[-1] == (3 if model == "circuit" else 1)


def test_where_nothing_reaches_the_target_the_missing_squeezing_would():
    device = {"loss": 0.06, "target": 1e-6}
    more = missing_db(squeezing_db=12, **device)
    with pytest.warns(UserWarning, match=f"{more:.1f} dB more"):
        assert advise(squeezing_db=12, **device) == []
    assert advise(squeezing_db=12 + more, **device) and missing_db(squeezing_db=11.9 + more, **device) == 0.1
    assert missing_db(squeezing_db=12, loss=0.2, target=1e-6) == math.inf
    with pytest.raises(ValueError, match="perfect checks"):
        advise(squeezing_db=12, target=1e-6, model="ideal")


def test_what_was_not_simulated_or_cannot_be_counted_is_said():
    with pytest.raises(ValueError, match="only perfect checks were simulated"):
        advise(squeezing_db=11, target=1e-3, side_info=False)
    assert "Too rare to count" in advise(squeezing_db=11, target=1e-9)[0]["check"]


def test_the_repetition_codes_formula_matches_counts_and_the_stored_rare_rates():
    for side_info in False, True:
        settings = {"sigma": 0.5, "d": 7, "r": 2.5, "side_info": side_info}
        stats = gkpcore.simulate(**settings, code="rotated", width=1, mapping="standard", shots=20_000)
        assert abs(stats.rate - repetition_rate(**settings)) < 3 * stats.rate_error
    rows = [row for row in stored_results() if row["width"] == 1]
    exact = [repetition_rate(row["d"], row["r"], row["sigma"], row["side_info"]) for row in rows]
    assert rows and all(
        abs(x - row["rate"]) < 5 * row["rate_error"] for x, row in zip(exact, rows, strict=True)
    )


@pytest.mark.parametrize(
    "design", [("centred", "biased", 1.25), ("hexagonal", "standard", 1), ("rectangular", "standard", 1)]
)
def test_with_perfect_checks_the_fit_predicts_rare_rates_five_powers_of_ten_further_down(design):
    wanted = dict(zip(("lattice", "mapping", "r"), design, strict=True))
    wanted |= {"rounds": 1, "side_info": True, "code": "rotated", "decoder": "auto"}
    rows = [x for x in stored_results() if wanted.items() <= x.items() and x["width"] == x["d"] <= 9]
    fit = fits.falloff(row for row in rows if row["rate"] > 3e-6)
    unseen = [row for row in rows if 1e-12 < row["rate"] < 3e-7 and row["d"] % 2]
    for row in unseen:
        value, error = fit.log_rate(row["sigma"], row["d"])
        assert abs(math.log(row["rate"]) - value) < min(error + 0.2, 1.1)
    assert len(unseen) >= 3
