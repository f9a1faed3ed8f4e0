"""The interactive page. Every number is computed here, and ``explorer.js`` only draws."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from gkpcore.analysis.drift import is_premature
from gkpcore.analysis.series import phrases, split_series
from gkpcore.analysis.threshold import ThresholdFit, threshold_or_reason
from gkpcore.book.studies import data, rare_data
from gkpcore.estimates import Estimate
from gkpcore.experiment import Stats
from gkpcore.lattice import pauli_of_coordinates
from gkpcore.noise import MAPPINGS, squeezing_db
from gkpcore.plotting.style import PAULI_COLOURS, distance_style
from gkpcore.point import Point
from gkpcore.rare.rates import RareRate

_SIGMAS = range(20, 71)  # In hundredths, as the slider moves.
_REACH = 3.6  # Of the phase plane.
_MAPPINGS = {"biased": "the paper's mapping", "standard": "the usual mapping", "xzzx": "XZZX"}
# The style travels with the markup, since Jupyter does not load the site's.
_PAGE = """
<div class="gkp-explorer">
  <style>
    .gkp-explorer label {{ margin: 0.2em 0.9em 0.2em 0; white-space: nowrap; }}
    .gkp-explorer .gkp-notice {{ font-size: 0.9em; font-weight: bold; }}
    .gkp-explorer .gkp-bias span {{ white-space: nowrap; }}
    .gkp-explorer select {{ max-width: 62vw; }}
    .gkp-explorer .gkp-panes {{ display: flex; flex-wrap: wrap; gap: 0 1em; }}
    .gkp-explorer svg {{ display: block; width: 100%; background: white; font-size: 13px; }}
    .gkp-explorer p {{ min-height: 3em; margin: 0.3em 0; font-size: 0.9em; }}
  </style>
  <form autocomplete="off"><label>code <select name="code"></select></label>
    <label>variant <select name="info"></select></label> <label>ratio <select name="r"></select></label>
    <label>σ <input type="range" name="sigma" min="0.2" max="0.7" step="0.01" value="0.54"></label><br>
    <span class="gkp-distances"></span> <label><input type="checkbox" name="log"> logarithmic</label>
    <label><input type="checkbox" name="zoom"> zoom to the crossing</label></form>
  <div class="gkp-notice" role="status"></div>
  <div class="gkp-panes">
    <div style="flex: 520 1 340px">
      <svg class="gkp-curves" viewBox="0 0 520 340" role="group" aria-label="Error rates by sigma"></svg>
      <p class="gkp-readout" aria-live="polite"></p></div>
    <div style="flex: 340 1 222px">
      <svg class="gkp-plane" viewBox="0 0 340 340" role="img" aria-label="The lattice and the noise"></svg>
      <p class="gkp-bias" aria-live="polite"></p></div>
  </div>
  <script type="application/json">{data}</script>
  <script>{script}</script>
</div>
"""


def _short(values: Any) -> Any:
    """Return an array as lists of numbers with four digits, which keeps the page small."""
    return np.vectorize(lambda x: float(f"{x:.4g}"))(values).tolist()


@cache
def _plane(point: Point) -> dict[str, Any]:
    """Return a lattice's cells with the qubit error of each, and the errors' probabilities by sigma."""
    dual, mapping = point.noise.lattice.dual, MAPPINGS[point.mapping][0]
    coordinates = dual.coordinates_within(1.5 * _REACH + np.abs(dual.voronoi_cell).max())
    noise = {}
    for sigma in _SIGMAS:
        p = replace(point, sigma=sigma / 100).noise.gkp_probabilities()[np.argsort(mapping)]
        noise[sigma] = _short([*p[1:], squeezing_db(sigma / 100, point.r)])
    return {
        "cell": _short(dual.voronoi_cell),
        "centres": _short(dual.point(coordinates)),
        "errors": mapping[pauli_of_coordinates(coordinates)].tolist(),
        "noise": noise,
    }


def _fit(counted: Sequence[Stats]) -> list[Any] | None:
    """Return the crossing as a number and in words, and whether it is only one of small codes."""
    fit = threshold_or_reason(counted)
    if not isinstance(fit, ThresholdFit):
        return None
    words = f"{Estimate(fit.sigma_c, fit.widened_error):.3f}, d = {fit.distances[0]} to {fit.distances[-1]}"
    return [fit.sigma_c, words, is_premature(counted, fit)]


def _stored_series(shown: Sequence[Stats]) -> list[Stats]:
    """Return the stored points that `shown` lacks, but for those of an error model or another seed."""
    have = {entry.point for entry in shown}
    records = [x for x in data.published().values() if x.point not in have and x.point.seed == data.SEED]
    return [record.stats() for record in records if not record.point.error_model]


def _series(series: Sequence[Stats], rare: dict[Point, RareRate]) -> dict[str, Any]:
    point, counted = series[0].point, [s for s in series if s.shots]
    words = phrases(series)
    if words["decoder"] == "decoder auto":
        del words["decoder"]
    others = [text for name, text in words.items() if name not in ("r", "code", "mapping")]
    rates = [rare[key] for s in series if (key := replace(s.point, seed=0)) in rare]
    return {
        "code": point.code,
        "r": f"{point.r:g}",
        "info": ", ".join([_MAPPINGS[point.mapping], *others]),
        "points": [
            [s.d, s.sigma, s.errors, s.shots, *_short(s.confidence_interval()), s.unsure] for s in counted
        ],
        "rare": [[rate.point.d, rate.point.sigma, *_short(rate.estimate)] for rate in rates],
        "fit": _fit(counted),
        "plane": _plane(Point(sigma=1, d=2, r=point.r, lattice=point.lattice, mapping=point.mapping)),
    }


def markup(stats: Sequence[Stats], rare: Iterable[RareRate] = ()) -> str:
    """Return the explorer of these counts and `rare` rates as self-contained HTML."""
    rates = {rate.point: rate for rate in rare}
    everything = [*stats, *(rate.no_counts for rate in rates.values())]
    content: dict[str, Any] = {
        "series": [_series(series, rates) for series in split_series(everything)],
        "colours": {d: distance_style(d)["color"] for d in sorted({s.d for s in everything})},
        "paulis": PAULI_COLOURS,
        "reach": _REACH,
    }
    # The menus offer the series in this order, which starts with the paper's.
    content["series"].sort(
        key=lambda s: (s["code"], not s["info"].startswith(_MAPPINGS["biased"]), s["info"])
    )
    script = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
    return _PAGE.format(
        data=json.dumps(content, separators=(",", ":")).replace("<", "\\u003c"), script=script
    )


def explorer(stats: Sequence[Stats], *, with_stored: bool = False) -> str:
    """Return the explorer of these counts as HTML, and `with_stored` of all the book's other series too."""
    shown = {(entry.point.code, entry.r) for entry in stats}
    rare = [
        rate for point, rate in rare_data.stored().items() if with_stored or (point.code, point.r) in shown
    ]
    return markup([*stats, *(_stored_series(stats) if with_stored else ())], rare)
