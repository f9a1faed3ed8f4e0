"""The calculator of the chapter "What should I build?". ``calculator.js`` repeats `adviser.advise`."""

import json
from pathlib import Path
from typing import Any

from gkpcore.book.studies.adviser import MODELS, options

# The style travels with the markup, since Jupyter does not load the site's.
_PAGE = """
<div class="gkp-calculator">
  <style>
    .gkp-calculator label {{ margin: 0.2em 1em 0.2em 0; display: inline-block; }}
    .gkp-calculator input[type=text] {{ width: 6em; }}
    .gkp-calculator code {{ display: block; white-space: pre-wrap; }}
  </style>
  <form autocomplete="off">
    <label>squeezing in dB <input name="squeezing_db" type="text" data-range="[0, 120]"
      placeholder="11"></label>
    <label>loss per layer of gates <input name="loss" type="text" data-range="[0, 1]"
      placeholder="0.5%"></label>
    <label>target rate per round <input name="target" type="text" data-range="[1e-30, 0.5]"
      placeholder="1e-6"></label>
    <label>noise <select name="model">
      <option value="circuit">noisy gates</option><option>noisy checks</option><option>perfect checks</option>
    </select></label>
    <label><input name="side_info" type="checkbox"> side information</label>
  </form>
  <div aria-live="polite"><p></p><ul></ul></div>
  <script type="application/json">{data}</script>
  <script>{script}</script>
</div>
"""


def calculator(**start: Any) -> str:
    """Return a calculator as HTML that gives the answers of `advise`, and starts at these arguments."""
    listed = {
        model: [
            [(x.design, x.arguments, x.modes, x.extrapolated, x.curve) for x in options(model, side_info)]
            for side_info in (False, True)
        ]
        for model in MODELS
    }
    usual = {"squeezing_db": 12, "loss": 0, "target": 1e-7, "model": "circuit", "side_info": True}
    content = json.dumps({"options": listed, "start": usual | start}, separators=(",", ":"))
    script = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
    return _PAGE.format(data=content.replace("<", "\\u003c"), script=script)
