import itertools
from dataclasses import replace

import numpy as np
import pytest
from helpers import synthetic
from scipy.stats import binom, chi2_contingency, norm

from gkpcore import Point, fit_threshold
from gkpcore.book import claims, counts, fits
from gkpcore.book.claims import AGREES, DIFFERS, OPEN
from gkpcore.book.studies.convergence import Convergence
from gkpcore.estimates import Estimate, rate_difference


def series(r, sigma_c, shots=50_000):
    return [
        replace(s, point=replace(s.point, r=r))
        for s in synthetic(np.random.default_rng(int(2 * r)), shots, sigma_c)
    ]


@pytest.mark.parametrize(
    ("sigma_c", "shots", "verdict"), [(0.562, 50_000, AGREES), (0.575, 50_000, DIFFERS), (0.562, 200, OPEN)]
)
def test_a_threshold_is_judged_by_its_distance_and_its_precision(sigma_c, shots, verdict):
    assert [claim.verdict for claim in claims.threshold_claims(series(2, sigma_c, shots))] == [verdict]


@pytest.mark.parametrize(
    ("at_four", "verdicts"),
    [(0.565, [AGREES, AGREES]), (0.578, [AGREES, DIFFERS]), (0.54, [DIFFERS, AGREES])],
)
def test_trends(at_four, verdicts):
    stats = series(1, 0.55) + series(2, 0.56) + series(3, 0.57) + series(4, at_four)
    assert [claim.verdict for claim in claims.trend_claims(stats)] == verdicts


def test_one_clear_exception_refutes_an_ordering():
    stats = series(1, 0.55) + series(1.5, 0.56)
    assert next(claims.ordering_claims(stats)).verdict == AGREES
    stats[-1] = replace(stats[-1], errors=stats[-1].shots)
    assert next(claims.ordering_claims(stats)).verdict == DIFFERS


def test_reversals_lists_each_clear_exception_once():
    def at(r, d, sigma, errors):
        base = series(r, 0.55)[0]
        return replace(base, point=replace(base.point, d=d, sigma=sigma), shots=10_000, errors=errors)

    square = [at(1, d, sigma, 1000) for d in (9, 21) for sigma in (0.5, 0.6)]
    squeezed = [
        at(1.5, 21, 0.6, 1200),  # Two of the paper's statements cover this one.
        at(1.5, 21, 0.5, 1110),  # Under 3.5 standard errors.
        at(2.5, 9, 0.5, 1200),  # The paper claims nothing here.
        at(3.5, 21, 0.5, 1300),
    ]
    found = claims.reversals(square + squeezed)
    assert [x[:4] for x in found] == [(21, 1.5, 1, 0.6), (21, 3.5, 1, 0.5)]
    assert [x.excess.value for x in found] == pytest.approx([0.02, 0.03])


@pytest.mark.parametrize(("errors", "verdict"), [(1050, AGREES), (1110, OPEN), (1170, DIFFERS)])
def test_a_doubtful_exception_leaves_an_ordering_open(errors, verdict):
    square, squeezed = series(1, 0.55), series(1.5, 0.56)
    square[-1] = replace(square[-1], shots=10_000, errors=1000)
    squeezed[-1] = replace(squeezed[-1], shots=10_000, errors=errors)
    assert next(claims.ordering_claims(square + squeezed)).verdict == verdict


def test_no_evidence_resolves_nothing():
    assert claims.positive() == claims.positive(Estimate(0, 0)) == claims.positive(Estimate(1, 1)) == OPEN
    assert claims.sampling_claim([900, 100, 0, 0], [800, 200, 0, 0]).verdict == DIFFERS


def test_a_few_shots_without_a_failure_refute_nothing():
    lucky, precise = (
        replace(series(r, 0.55)[0], shots=shots, errors=errors)
        for r, shots, errors in [(1.5, 256, 0), (2, 10_000, 203)]
    )
    gap = rate_difference(precise, lucky)
    table = [[203, 10_000 - 203], [0, 256]]
    assert (gap.value / gap.error) ** 2 == pytest.approx(
        chi2_contingency(table, correction=False)[0], rel=0.01
    )
    assert next(claims.ordering_claims([lucky, precise])).verdict == OPEN


def test_one_unlucky_shot_refutes_nothing():
    unlucky, precise = (
        replace(series(r, 0.55)[0], shots=shots, errors=errors)
        for r, shots, errors in [(1.5, 500, 1), (1, 30_000, 0)]
    )
    gap = rate_difference(unlucky, precise)
    assert norm.sf(gap.value / gap.error) == pytest.approx(500 / 30_500 / 2)
    assert rate_difference(precise, unlucky) == Estimate(-gap.value, gap.error)
    assert next(claims.ordering_claims([unlucky, precise])).verdict == OPEN


@pytest.mark.parametrize("rate", [1e-5, 1e-4, 1e-3, 1e-2])
def test_equal_rates_rarely_differ_however_unequal_the_shots(rate):
    base, alarms = series(1, 0.55)[0], 0
    for few, many in itertools.product(range(20), range(int(45_000 * rate) + 8)):
        if (chance := binom.pmf(few, 500, rate) * binom.pmf(many, 30_000, rate)) > 1e-7:
            gap = rate_difference(
                replace(base, shots=500, errors=few), replace(base, shots=30_000, errors=many)
            )
            alarms += chance * (gap.value > 3.5 * gap.error)
    assert alarms < 2 * norm.sf(3.5)


def changed(stats, **settings):
    return [replace(s, point=replace(s.point, **settings)) for s in stats]


def verdicts(stats):
    found = *claims.threshold_claims(stats), *claims.trend_claims(stats), *claims.ordering_claims(stats)
    return [claim.verdict for claim in found]


@pytest.mark.parametrize(
    "settings",
    [
        {"mapping": "standard"},
        {"code": "rotated"},
        {"lattice": "hexagonal"},
        {"decoder": "matching"},
        {"decoder": "bsv", "chi": 8},
    ],
)
def test_settings_that_the_paper_never_ran_get_no_verdict(settings):
    stats = series(1, 0.55) + series(2, 0.56)
    assert len(verdicts(stats)) == 5
    assert verdicts(changed(stats, **settings)) == []
    assert verdicts(stats + changed(stats, **settings)) == verdicts(stats)


def test_other_distances_and_ratios_get_no_verdict():
    stats = series(1, 0.55) + series(2, 0.56)
    assert verdicts([replace(s, point=replace(s.point, d=s.d - 2)) for s in stats]) == []
    assert list(claims.threshold_claims([s for s in stats if s.d > 9])) == []
    assert list(claims.trend_claims(series(0.5, 0.53) + series(1, 0.55))) == []


def test_an_ordering_must_hold_for_every_pair_of_ratios():
    stats = [
        replace(series(r, 0.55)[0], shots=10_000, errors=k) for r, k in [(1, 1000), (1.5, 1100), (2, 1200)]
    ]
    assert next(claims.ordering_claims(stats)).verdict == DIFFERS


def test_the_paper_is_quoted_without_an_error_where_it_gives_none():
    quoted = [claim.paper for claim in claims.threshold_claims(series(2, 0.562) + series(3, 0.57))]
    assert quoted == ["0.562", "0.581 ± 0.0019"]


def study(extra, sigma=0.58):
    """Return a study of 2,000 shots in which the decoder adds `extra(r, d)` failures a shot, at every chi."""
    keys = list(itertools.product((2, 3, 4), (9, 13, 17, 21)))
    outcomes = {
        (r, d, chi): bytes([1] * round(2000 * extra(r, d))).ljust(2000, b"\0")
        for r, d in keys
        for chi in (36, 48, 60, 72)
    }
    certain = dict.fromkeys(keys, np.tile([1.0, 0, 0, 0], (2000, 1)))
    return Convergence(outcomes, certain, Point.of(sigma=sigma, d=9, r=2, decoder="bsv"))


@pytest.mark.parametrize(
    ("extra", "expected"),
    [
        (lambda r, d: 0.05 * ((r, d) == (3, 21)), [AGREES] * 6),
        (lambda r, d: 0, [AGREES, AGREES, AGREES, DIFFERS, OPEN, OPEN]),
        (
            lambda r, d: 0.05 * (d == 9 or (r, d) == (4, 21)),
            [DIFFERS, AGREES, AGREES, AGREES, DIFFERS, DIFFERS],
        ),
        (lambda r, d: 0.01, [OPEN] * 6),
    ],
)
def test_bond_dimensions(extra, expected):
    assert [claim.verdict for claim in claims.bond_dimension_claims(study(extra))] == expected
    assert list(claims.bond_dimension_claims(study(extra, sigma=0.4))) == []


def test_the_claim_on_squeezing_looks_at_the_lattice(monkeypatch):
    assert list(claims.formula_claims(3, 0.58, 1))[-1].verdict == AGREES
    monkeypatch.setattr("gkpcore.lattice.squeezing_matrix", lambda r: np.diag([r, 1 / r]))
    assert list(claims.formula_claims(3, 0.58, 1))[-1].verdict == DIFFERS


def test_a_truncated_threshold_is_compared_with_the_estimate_for_the_papers_decoder():
    stats = series(2, 0.562) + series(3, 0.57)
    found = list(claims.threshold_claims(stats, {2: Estimate(0.9, 0.001), 3: Estimate(0.58, 0.001)}))
    assert [claim.verdict for claim in found] == [AGREES, AGREES] and "paper's decoder" in found[1].ours
    assert [claim.verdict for claim in claims.threshold_claims(stats, {})] == [AGREES, OPEN]
    own = changed(series(3, 0.57), decoder="bsv", chi=100)
    assert next(claims.threshold_claims(own, {3: Estimate(0.58, 0.001)})).verdict == DIFFERS


def plateau_verdicts(found):
    return [claim.verdict for claim in claims.plateau_claims(found)]


def test_a_plateau_is_judged_by_the_gain_and_not_by_its_height():
    level = study(lambda r, d: 0.05)
    assert plateau_verdicts(level)[:4] == [AGREES, AGREES, AGREES, DIFFERS]
    falling = replace(
        level, outcomes={key: bytes(2000) if key[2] == 72 else x for key, x in level.outcomes.items()}
    )
    assert plateau_verdicts(falling)[:4] == [DIFFERS, DIFFERS, DIFFERS, AGREES]


@pytest.mark.parametrize(
    ("hardest", "expected"),
    [((3, 21), [AGREES, AGREES]), ((3, 9), [DIFFERS, OPEN]), ((4, 21), [OPEN, DIFFERS])],
)
def test_the_trends_of_figure_11_are_judged_by_the_gain_too(hardest, expected):
    level = study(lambda r, d: 0.05 * ((r, d) == hardest))
    assert plateau_verdicts(level)[4:] == [OPEN, OPEN]
    falling = replace(
        level, outcomes={key: x if key[2] == 36 else bytes(2000) for key, x in level.outcomes.items()}
    )
    assert plateau_verdicts(falling)[4:] == expected


def test_the_error_of_a_small_codes_threshold_holds_its_drift_even_if_the_larger_codes_do_not_cross():
    rng = np.random.default_rng(0)
    drifting = synthetic(rng, 10**6, 0.561, distances=[5]) + synthetic(rng, 10**6, distances=[9])
    stats = drifting + synthetic(rng, 3, distances=[13])
    assert fits.threshold([s for s in stats if s.d > 5]) is None
    whole, pair = fits.threshold(stats), fits.threshold(drifting)
    assert fits.small_code_threshold(stats).error == pytest.approx(np.hypot(whole.error, whole[0] - pair[0]))
    in_db = fits.small_code_threshold(stats, db=True)
    assert 10 ** (-in_db.value / 20) == pytest.approx(whole.value)


def test_it_also_holds_the_drift_if_no_fit_can_include_the_smallest_code():
    rng = np.random.default_rng(0)
    stats = synthetic(rng, 10**5, 0.55, distances=[5]) + synthetic(rng, 10**5, distances=[9, 13, 17])
    assert fit_threshold(stats).distances == (9, 13, 17)
    assert fits.small_code_threshold(stats) is None  # Nor can one without the largest.
    gates = {"circuit": True, "side_info": True, "code": "rotated", "squeezing_db": "9.4:10.1:0.1"}
    stats = counts(r=1.3, d=[5, 7, 9, 11], **gates)
    assert fit_threshold(stats).distances == (7, 9, 11)
    assert fits.small_code_threshold(stats).error > 2 * fits.threshold(stats).error
