"""Noise of a user's own, through every tool."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from distributed import LocalCluster

from gkpcore import (
    Point,
    as_rows,
    fit_threshold,
    merge_results,
    plot_results,
    rare_failure_rate,
    read_results,
    simulate,
    sweep,
)
from gkpcore.cli import main

QUIET = {"workers": 1, "progress": False}
# As in a notebook: the class belongs to no module that a worker could import.
NOTEBOOK = """
import numpy as np
import gkpcore

SHARE = 1 / 3
KINDS = {"x", "y", "z"}
NOISE = gkpcore.DisplacementNoise(gkpcore.Lattice.square(), 0.3)

def priors_at(p):
    return [1 - p, SHARE * p, (1 - 2 * SHARE) * p, SHARE * p]

class Depolarizing:
    name, axis = "=depolarizing $", "error rate $p"

    def __init__(self, scale=1):
        self.scale, self.calls = scale, 0

    def sample(self, point, rng):
        self.calls += len(KINDS) + NOISE.gkp_probabilities()[0]
        priors = priors_at(self.scale * point.sigma)
        return rng.choice(4, point.outer_code.n, p=priors), priors
"""


def defined(source=NOTEBOOK):
    scope = {"__name__": "__main__"}
    exec(source, scope)
    return scope["Depolarizing"]


class Erasure:
    name = "erasure"

    def sample(self, point, rng):
        lost = rng.random(point.outer_code.n) < point.sigma
        return lost * rng.integers(4, size=len(lost)), np.where(lost[:, None], 0.25, [1, 0, 0, 0])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "sigma", "known"),
    [(Erasure(), "0.42:0.58:0.04", 0.5), (defined()(), "0.16:0.22:0.015", 0.189)],
    ids=["erasure", "depolarizing"],
)
def test_known_thresholds(model, sigma, known, tmp_path):
    """Stace, Barrett and Doherty, arXiv:0904.3556; Bombin et al., arXiv:1202.1852."""
    stats = sweep(
        sigma=sigma,
        d=[5, 13],
        code="rotated",
        error_model=model,
        shots=4800,
        out=tmp_path / "runs.csv",
        **QUIET,
    )
    fit = fit_threshold(stats, resamples=50)
    assert abs(fit.sigma_c - known) < 3 * fit.sigma_c_error < 0.012


@pytest.mark.slow
def test_workers_dask_and_resuming_give_the_same_shots(tmp_path):
    run = {"sigma": 0.2, "d": 3, "error_model": defined()(), "shots": 300}
    whole = [simulate(**run)]
    sweep(**run | {"shots": 110}, out=tmp_path / "0.csv", **QUIET)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with LocalCluster(n_workers=1, **local) as cluster:
        for k, pool in enumerate([{"workers": 2}, {"scheduler": cluster}]):
            assert sweep(**run, out=tmp_path / f"{k}.csv", progress=False, **pool) == whole
            assert read_results(tmp_path / f"{k}.csv") == whole
    assert simulate(**run, seed=1).errors != whole[0].errors > 0


def test_a_model_is_the_same_in_another_process_and_after_it_has_run():
    call = "print(gkpcore.Point.of(sigma=0.1, d=3, error_model=Depolarizing()).strong_id)"
    environment = os.environ | {"PYTHONHASHSEED": "5"}
    theirs = subprocess.check_output(
        [sys.executable, "-c", "\n\n" + NOTEBOOK + call], env=environment, text=True
    )
    model = defined()()
    for _ in range(2):
        assert simulate(sigma=0.1, d=3, error_model=model, shots=2).point.strong_id == theirs.strip()


def test_rows_open_merge_and_plot_without_the_model(tmp_path, capsys):
    out = tmp_path / "runs.csv"
    sweep(sigma=[0.1, 0.2], d=3, error_model=[defined()(), Erasure()], shots=20, out=out, **QUIET)
    merge_results(out, out=out)
    stats = read_results(out)
    figure = plot_results(stats, bare=True)
    figure.savefig(tmp_path / "curves.png")
    assert {ax.get_xlabel() for ax in figure.axes} == {r"error rate \$p", "strength of the noise"}
    assert main(["threshold", str(out), "--json"]) == 0
    assert {x["error_model"]["name"] for x in json.loads(capsys.readouterr().out)} == {
        "=depolarizing $",
        "erasure",
    }
    assert as_rows(stats)[0]["error_model"][-8:-5] == " (#"
    with pytest.raises(ValueError, match="pass the object itself as error_model"):
        stats[0].point.run(0, 1)


@pytest.mark.parametrize(
    ("drawn", "cause"),
    [
        (np.zeros(13), "two arrays"),
        ((np.zeros(9), [1, 0, 0, 0]), r"shape \(13,\)"),
        ((np.full(13, 4), [1, 0, 0, 0]), "0, 1, 2 or 3"),
        ((np.zeros(13), np.full((4, 13), 0.25)), r"\(13, 4\), and not \(4, 13\)"),
        ((np.zeros(13), [0.9, 0.1, 0.1, 0.1]), "sum to 1"),
        ((np.zeros(13), [np.nan, 0, 0, 1]), "sum to 1"),
        ((np.ones(13), [1, 0, 0, 0]), "drew X on qubit 0"),
    ],
)
def test_a_wrong_shot_names_the_model(drawn, cause):
    class Broken:
        name = "broken"

        def sample(self, point, rng):
            return drawn

    with pytest.raises(ValueError, match=f"'broken'.*{cause}"):
        simulate(sigma=0.1, d=3, error_model=Broken())


def test_what_is_no_model_or_cannot_be_done_is_refused():
    for model, cause in (Erasure, r"Write Erasure\(\)"), ("erasure", "a Python object with a `name`"):
        with pytest.raises(ValueError, match=cause):
            Point.of(sigma=0.1, d=3, error_model=model)
    with pytest.raises(ValueError, match="'erasure' only draws shots"):
        rare_failure_rate(sigma=0.1, d=3, error_model=Erasure())
