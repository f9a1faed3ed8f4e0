"""Results as a flat table, with one row for each point."""

import csv
import io
import json
import os
import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gkpcore._settings import size_at
from gkpcore.estimates import Estimate
from gkpcore.experiment import Stats
from gkpcore.finite_squeezing import in_db
from gkpcore.models import model_of
from gkpcore.point import Point
from gkpcore.rare.rates import LowerBound, doubts, pooled_rates
from gkpcore.results.file import read_records
from gkpcore.results.rare_file import is_rare_file, read_populations
from gkpcore.results.spreadsheet import decode
from gkpcore.results.storage import PathLike, replacing
from gkpcore.settings import SETTINGS

_KINDS = ("x_errors", "y_errors", "z_errors")
_COUNTS = ("shots", "errors", *_KINDS, "unsure", "seconds")
Row = dict[str, Any]


def _per_round(rate: Estimate, rounds: int, kinds: Sequence[int]) -> Estimate:
    """Return the rate of the Pauli channel that, repeated `rounds` times, fails as the shots did.

    A channel shrinks the Bloch vector's component k by λ = 1 - 2 (P - P_k), where P_k is the part of its
    rate P that is of the kind k. These factors multiply from round to round, and P = Σ (1 - λ) / 4.
    """
    if rounds == 1:
        return rate
    shares = np.divide(kinds, sum(kinds)) if any(kinds) else np.full(3, 1 / 3)
    slopes = 2 * (1 - shares)
    with np.errstate(divide="ignore"):  # A component that has been lost altogether has λ = 0.
        logs = np.log1p(-np.minimum(slopes * rate.value, 1))
    value = -np.expm1(logs / rounds).sum() / 4
    derivative = slopes @ np.exp(logs * (1 / rounds - 1)) / (4 * rounds)
    return Estimate(float(value) + 0.0, float(derivative * rate.error))


def _settings(point: Point) -> Row:
    row = point.settings | {"width": point.width or "d"}
    for name, declared in SETTINGS.items():
        if declared.kind == "size":  # The number, and beside it any rule that gave it.
            row[name], row[f"{name}_rule"] = (
                size_at(row[name], point.d),
                row[name] if isinstance(row[name], str) else None,
            )
    if not isinstance(point.lattice, str):
        row["lattice"] = " ".join(map(str, np.ravel(point.lattice)))
    row["error_model"] = point.error_model and str(point.error_model)
    return row | {"decoder": str(point.decoder), "revision": point.revision}


def _row(point: Point, rate: Estimate, counts: Stats | None, keys: Collection[str] | None = None) -> Row:
    """Return a point's row. `keys` are those of its metadata, if another program's file is their source."""
    row, tallies = _settings(point), {key: getattr(counts, key, None) for key in _COUNTS}
    kinds = [tallies[key] or 0 for key in _KINDS]
    if sum(kinds) != tallies["errors"]:  # The file did not tell them apart.
        tallies, kinds = tallies | dict.fromkeys(_KINDS), [0, 0, 0]

    modes = check_modes = decibels = None
    per_round: Sequence[float | None] = None, None
    if keys is not None or not point.revision:
        # Another program's point has our defaults wherever its file was silent.
        changed = [name for name, value in point.settings.items() if value != SETTINGS[name].default]
        stated = {*changed, *(keys or ())} - dict(point.other_settings).keys()
        row = {key: value if key in stated and value != "" else None for key, value in row.items()}
        tallies |= {key: tallies[key] or None for key in ("unsure", "seconds")}
    elif not point.other_settings:
        model = model_of(point)
        modes, check_modes = point.outer_code.n, model.check_modes
        per_round = _per_round(rate, model.rounds, kinds)
        decibels = None if point.error_model else in_db(point.sigma)
    row |= {"squeezing_db": decibels, "modes": modes}
    results = {
        "check_modes": check_modes,
        "rate": rate.value,
        "rate_error": rate.error,
        "lower_bound": isinstance(rate, LowerBound),
        "rate_per_round": per_round[0],
        "rate_per_round_error": per_round[1],
    } | tallies

    for key, text in point.other_settings:
        value = json.loads(text)
        row[f"metadata_{key}" if key in results else key] = text if isinstance(value, list | dict) else value
    return row | results


def _counted_row(stats: Stats, keys: Collection[str] | None = None) -> Row:
    return _row(stats.point, stats.estimate, stats, keys)


def _from_files(paths: Sequence[PathLike]) -> list[Row]:
    rare = [path for path in paths if is_rare_file(path)]
    records = read_records(*(path for path in paths if path not in rare)).values()
    counts = [(stats, record.foreign_keys) for record in records if (stats := record.stats()).shots]
    rates = pooled_rates(read_populations(rare))
    for message in doubts(rates, [stats for stats, _ in counts]):
        warnings.warn(message, stacklevel=3)
    rows = [_counted_row(stats, keys) for stats, keys in counts]
    return rows + [_row(rate.point, rate.estimate, None) | {"seed": None} for rate in rates]


def as_rows(results: Iterable[Stats | PathLike] | Mapping[Point, Estimate] | Stats | PathLike) -> list[Row]:
    """Return one flat dictionary for each point, which ``pandas.DataFrame`` takes as it is.

    Parameters
    ----------
    results
        A list of `Stats`; rare rates by their `Point`; or the paths of results files and files of rare rates.

    Returns
    -------
    list of dict
        The settings, `modes` and `check_modes`, the `rate` and the `rate_per_round` with their errors,
        whether they are only a `lower_bound`, and the counts. What is not known is None, such as the counts
        of a rare rate, or a setting that another program's file does not give.

    Examples
    --------
    >>> point = Point.of(sigma=0.5, d=5, width="d-1")
    >>> (row,) = as_rows([Stats(point=point, shots=100, errors=7)])
    >>> row["width"], row["modes"], row["rate"]
    (4, 32, 0.07)
    """
    if isinstance(results, Mapping):
        return [_row(point, rate, None) for point, rate in results.items()]
    items = [results] if isinstance(results, str | os.PathLike | Stats) else list(results)
    paths = [item for item in items if isinstance(item, str | os.PathLike)]
    counts = [item for item in items if isinstance(item, Stats)]
    if len(paths) + len(counts) < len(items):
        raise ValueError(
            "as_rows takes Stats, files, or rates by their Point. An Estimate does not know its settings: "
            "give rare_failure_rate a file as `out`, and pass that file."
        )
    rows = [_counted_row(stats) for stats in counts]
    return rows + _from_files(paths) if paths else rows


def as_lines(rows: Sequence[Row]) -> list[Sequence[object]]:
    """Return a header with every key of the rows, and their values under it."""
    header = list(dict.fromkeys(key for row in rows for key in row))
    return [header, *([row.get(key) for key in header] for row in rows)]


def csv_text(lines: Iterable[Sequence[object]]) -> str:
    """Return a CSV in which no text can pass for a spreadsheet's formula."""
    text = io.StringIO()
    csv.writer(text).writerows(
        [
            f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell
            for cell in line
        ]
        for line in lines
    )
    return text.getvalue()


def write_table(lines: Sequence[Sequence[object]], path: Path) -> None:
    """Write `as_lines` to a new file, or over an earlier table that has no other columns."""
    if path.suffix.lower() != ".csv":
        raise ValueError(f"A table is written as CSV, which spreadsheets open. Name it {path.stem}.csv.")
    if path.exists() and (earlier := decode(path.read_bytes()).splitlines()):
        columns = set(earlier[0].split(","))
        if not {"modes", "rate_error", *_COUNTS} <= columns <= set(lines[0]):
            raise ValueError(
                f"This would overwrite {path}, which holds more than an earlier table of these columns. "
                "Choose another name with --out, or delete the file."
            )
    with replacing(path) as draft:
        draft.write_bytes(csv_text(lines).encode("utf-8-sig"))
