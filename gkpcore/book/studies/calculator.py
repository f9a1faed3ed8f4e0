"""The calculator of the chapter "What should I build?". ``calculator.js`` repeats that chapter's code."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

Design = tuple[str, str, float | None, str]
Points = Sequence[tuple[float, float, float, float]]  # Sigma, the rate, its relative error, and the ratio.

# The style travels with the markup, since Jupyter does not load the site's.
_PAGE = """
<div class="gkp-calculator">
  <style>
    .gkp-calculator label {{ margin: 0.2em 1em 0.2em 0; white-space: nowrap; }}
    .gkp-calculator input[type=number] {{ width: 6em; }}
  </style>
  <form autocomplete="off">
    <label>loss in each round <input name="loss" type="number" min="0" max="0.99" step="any" required></label>
    <label>squeezing in dB
      <input name="squeezing_db" type="number" min="5" max="20" step="any" required></label>
    <label>target error rate
      <input name="target" type="number" min="1e-30" max="0.5" step="any" required></label>
    <label><input name="side_info" type="checkbox"> side information</label>
  </form>
  <div aria-live="polite"><p></p><ul></ul></div>
  <script type="application/json">{data}</script>
  <script>{script}</script>
</div>
"""


def calculator(
    families: Mapping[str, Sequence[Design]],
    measured: Mapping[tuple[Design, bool], Mapping[int, Points]],
    limits: Mapping[bool, float],
    start: Mapping[str, Any],
) -> str:
    """Return the calculator of "What should I build?" as HTML, from that chapter's variables."""
    content = {
        "families": {
            name: [
                {
                    "code": design[3],
                    "sizes": [sorted(measured[design, side_info].items()) for side_info in (False, True)],
                }
                for design in designs
            ]
            for name, designs in families.items()
        },
        "limits": [limits[False], limits[True]],
        "start": start,
    }
    script = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
    return _PAGE.format(
        data=json.dumps(content, separators=(",", ":")).replace("<", "\\u003c"), script=script
    )
