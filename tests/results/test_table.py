import json

import pandas as pd
import pytest
from helpers import ROOT

from gkpcore import Estimate, Lattice, Point, Stats, as_rows, read_results, split_series, sweep
from gkpcore.cli import main


def foreign(path, **metadata):
    rows = [
        {
            "shots": 100,
            "errors": d,
            "strong_id": d,
            "json_metadata": json.dumps({"sigma": 0.5, "d": d} | metadata),
        }
        for d in (3, 5)
    ]
    pd.DataFrame(rows).to_csv(path, index=False)
    return path


def test_the_command_writes_counts_and_rare_rates_as_pandas_reads_them(tmp_path, capsys):
    runs, tidy = tmp_path / "runs.csv", tmp_path / "tidy.csv"
    lattice = Lattice.oblique(1, 70)
    stats = sweep(
        sigma=0.6, d=[3, 4], width="d+1", lattice=lattice, shots=70, out=runs, workers=1, progress=False
    )
    assert main(["table", str(runs), str(ROOT / "tests/data/rare-version-1.csv"), "--out", str(tidy)]) == 0
    table = pd.read_csv(tidy)
    assert table.width.tolist() == [4, 5, 2, 2] and table.modes.tolist() == [18, 32, 5, 5]
    assert sorted(table.rate) == pytest.approx(
        [0.006449143625, 0.01710577125, *sorted(s.rate for s in stats)]
    )
    assert table.shots.isna().tolist() == [False, False, True, True]
    assert pd.DataFrame(as_rows(stats)).errors.tolist() == table.errors[:2].tolist()

    before = runs.read_bytes()
    assert main(["table", str(runs), "--out", str(runs)]) == 1 and runs.read_bytes() == before
    assert "would overwrite" in capsys.readouterr().err
    assert main(["table", str(runs)]) == 0 and capsys.readouterr().out.startswith("sigma,d,r,")


def test_another_programs_keys_stay_its_own_and_its_text_stays_text(tmp_path, capsys):
    path = foreign(tmp_path / "theirs.csv", rounds=7, width=3, error_model="=1+1", rate=0.1, check_sigma=0.2)
    stats = read_results(path)
    assert stats[0].point.width is None and len(stats[0].point.other_settings) == 5
    assert len(split_series(stats)) == 1
    row = as_rows(path)[0]
    assert (row["rounds"], row["width"], row["metadata_rate"], row["rate"]) == (7, 3, 0.1, 0.03)
    main(["table", str(path)])
    assert ",'=1+1," in capsys.readouterr().out


def test_rates_by_point_have_the_columns_of_counts():
    point = Point.of(sigma=0.3, d=3)
    (rare,), (counted,) = (
        as_rows({point: Estimate(1e-9, 1e-10)}),
        as_rows(Stats(point=point, shots=1, errors=0)),
    )
    assert rare.keys() == counted.keys() and (rare["rate"], rare["rate_error"]) == (1e-9, 1e-10)
    with pytest.raises(ValueError, match="does not know its settings"):
        as_rows([Estimate(1e-9, 1e-10)])


def test_kinds_of_failure_that_were_not_recorded_are_blank_and_not_zero():
    (row,) = as_rows(Stats(point=Point.of(sigma=0.5, d=5), shots=100, errors=7))
    assert (row["errors"], row["x_errors"], row["y_errors"], row["z_errors"]) == (7, None, None, None)
