"""Every chapter's "Try it" shows what it says. These are also the tests of reruns with other parameters."""

import numpy as np
import pytest
from notebooks import cells, execute, try_it

from gkpcore import fit_threshold, split_series
from gkpcore.book import claims, counts, exceeds, minus, summary
from gkpcore.book.machinery import notebooks as chapters
from gkpcore.book.studies import data, rare_data
from gkpcore.estimates import rate_difference

pytestmark = pytest.mark.slow


def at(stats, **settings):
    (found,) = (s for s in stats if all(getattr(s.point, key) == value for key, value in settings.items()))
    return found


def drop_without_the_smallest_code(page, r):
    before, after = (claims.thresholds_by_ratio(x, logical="XYZ")[r] for x in (summary.planar(), page.stats))
    return minus(before, after).value


def side_information_always_helps(page):
    plain, informed, _ = split_series(page.stats)
    return all(a.rate > b.rate for a, b in zip(plain, informed, strict=True))


# What each says, in its own words, and the same as a test of the rerun's variables.
PROMISES = {
    "oscillator": ("-0.572", lambda p: np.allclose(p.measured, -0.572, atol=1e-3)),
    "lattices": (
        "only four",
        lambda p: [len(each.dual.voronoi_cell) for each in p.lattices.values()][:2] == [6, 4],
    ),
    "recovery": ("one in nine", lambda p: p.x < 0.01 and round(1 / p.z) == 9),
    "surface_code": ("decoding fails", lambda p: p.left != 0 and p.cosets.argmax() != 0),
    "bias": ("fails more often", lambda p: exceeds(p.rates["biased", 6], p.rates["biased", 1])),
    "concatenation": ("loses shot 11", lambda p: p.verdict == 0 and p.informed_verdict != 0),
    "phase_transition": (
        "still grows",
        lambda p: exceeds(p.wall[0.085, 21], p.wall[0.085, 5]) and exceeds(p.wall[0.14, 5], p.wall[0.14, 21]),
    ),
    "fast_decoder": ("within 0.01", lambda p: p.miss["bsv", 16].value < 0.01),
    "tutorial": ("asks for larger", lambda p: "Add larger sigma" in p.shown),
    "own_noise": ("removes most failures", lambda p: p.failed[p.kept].sum() < p.failed.sum() / 2),
    "error_rates": ("near 0.56", lambda p: abs(fit_threshold(p.stats).sigma_c - 0.56) < 0.02),
    "distances": (
        "clearly worse than none",
        lambda p: exceeds(rate_difference(*(at(p.stats, r=r, sigma=0.45) for r in (3, 1))), 0),
    ),
    "thresholds": (
        "by about 0.005",
        lambda p: [round(drop_without_the_smallest_code(p, r), 3) for r in (2, 3)] == [0, 0.005],
    ),
    "side_information": ("at every point", side_information_always_helps),
    "claims": ("all still agree", lambda p: set(p.verdicts["formulas"]) == {"agrees"}),
    "square": ("under 1 %", lambda p: p.low_ones[0.52, 0.56, True] + p.low_ones[0.52, 0.56, False] < 10),
    "others": ('no rate "differs"', lambda p: len(p.verdicts) == 9 and "differs" not in p.verdicts),
    "misprints": ("a hexagon again", lambda p: len(p.lattice.dual.voronoi_cell) == 6),
    "true_threshold": (
        "more than 0.02 apart",
        lambda p: np.ptp([fit.sigma_c for fit in p.bits[1, False]]) > 0.02,
    ),
    "what_to_build": ("how much squeezing is missing", lambda p: not p.advice and 0 < p.more < 9),
    "noisy_gates": (
        "more often than the hexagonal",
        lambda p: exceeds(rate_difference(*p.stats["bias, centred"], *p.stats["hexagonal"]), 0),
    ),
    "noisy_checks": ("fails most often", lambda p: max(p.means, key=p.means.get)[0].startswith("square")),
    "best_lattice": ('"yours"', lambda p: {s.r for s in p.families["yours"]} == {1, 2}),
    "finite_squeezing": ("$r'=1$", lambda p: "squeezed: sigma' = 0.251, r' = 1.000" in p.shown),
    "explorer": (
        "$r=1.25$",
        lambda p: {(s.r, s.d) for s in p.stats if not s.point.side_info} == {(1.25, 3), (1.25, 5)},
    ),
    "appendix_a": ("same probability", lambda p: np.ptp(p.both["hexagonal"][0][1:]) < 1e-9),
    "appendix_b": ('"differs"', lambda p: p.surface.n == 49 and "differs" not in p.shown),
    "appendix_c": ("below 0.001 %", lambda p: max(p.conditional[4], p.averaged[4]["actual"]) < 1e-5),
    "appendix_d": ("none", lambda p: p.extra[3, 5, 2].value > 0.02 and p.extra[3, 5, 16].value < 1e-6),
}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("gkpcore.sweeps.workers.default_workers", lambda: 1)


@pytest.mark.parametrize("name", [name for name in chapters.chapters() if name != "index"])
def test_try_it_does_what_it_says(name):
    words, holds = PROMISES[name]
    assert words in cells(name)[-1].source.partition("## Try it")[2]
    before = {path: path.stat().st_mtime_ns for path in data.DATA.iterdir()}
    page = execute(name, try_it(name))
    assert holds(page)
    assert "This is a rerun" in page.shown and "**" not in page.shown
    written = [output.data["text/markdown"] for output in page.outputs if "text/markdown" in output.data]
    assert written == ["*The answer appears here once the whole chapter has run.*"]  # The banner replaces it.
    assert before == {path: path.stat().st_mtime_ns for path in data.DATA.iterdir()}


def test_the_first_page_follows_its_parameters():
    page = execute("index", {"r": 2, "distances": 13 * 3600 + 21 * 60 + 4})  # How YAML 1.1 reads 13:21:4.
    assert f"{claims.threshold(counts(r=2, d=[13, 17, 21], seed=1)):.4f}" in page.shown
    assert "distances = 13, 17, 21 (the book has 9, 13, 17, 21)" in page.shown


def test_a_rerun_of_figure_6_names_its_variants_and_judges_each_by_itself():
    values = {"r": [1, 2], "distances": 3, "sigma": 0.5, "side_info": [False, True], "shots": 300}
    page = execute("distances", values)
    names = {row["series"] for row in page.files["figure-6.csv"]}
    assert names == {f"r={r}, auto{more}" for r in (1, 2) for more in ("", ", side information")}
    assert page.shown.count("Best r") == 2


def test_the_plotted_values_hold_outlines_and_name_every_panel():
    cells = execute("misprints", {}).files["cells.csv"]
    assert sum(row["series"] == "Voronoi cell" and "r=1" in row["panel"] for row in cells) == 6 + 1
    rates = execute("side_information", {}).files["figure-8.csv"]
    assert all("r=2" in row["panel"] and row["y_axis"] for row in rates)


def test_another_spelling_of_the_defaults_is_no_rerun():
    page = execute("lattices", {"r": "[1.0, 4]", "lattice": "Rectangular"})
    assert "This is a rerun" not in page.shown and "stores a qubit" in page.shown


def test_the_downloads_of_figures_5_and_7_hold_the_rare_rates_and_the_headline_values():
    five, first = execute("error_rates", {}), execute("index", {}).files
    seven = first["figure-7.csv"]
    assert {row["code"] for row in first["figure-7-data.csv"]} == {"planar", "rotated"}
    rare = [float(row["y"]) for row in five.files["figure-5.csv"] if row["series"].startswith("rare")]
    assert sorted(rare) == pytest.approx(
        sorted(x.estimate.value for x in rare_data.continuing(five.stats).values())
    )
    at_3 = {row["series"]: float(row["y"]) for row in seven if row["x"] == "3.0"}
    assert at_3["the paper"] == 0.581
    assert at_3["ours, with the paper's codes and decoder"] == pytest.approx(
        summary.with_the_papers_decoder()[3].value
    )
    assert all(row["source"].startswith("gkpcore 0.") for row in seven)


@pytest.mark.parametrize(("name", "parameter"), [("surface_code", "chi"), ("others", "shots")])
def test_a_parameter_that_cannot_be_none_says_so(name, parameter):
    with pytest.raises(ValueError, match=f"{parameter} cannot be None"):
        execute(name, {parameter: None})


def test_a_single_distance_gives_no_threshold():
    ratios = dict.fromkeys(("r", "informed_r", "planar_r", "variant_r"), 2)
    page = execute("true_threshold", ratios | {"distances": 3, "planar_distances": 3, "shots": 30})
    assert "not resolved" in page.shown and not page.bits
