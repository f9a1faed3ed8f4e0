"""What a chapter shows beside its prose: figures, tables and checks. All text is escaped."""

import base64
import html
import io
import math
import os
from collections.abc import Iterable, Sequence
from typing import Any
from urllib.parse import quote

import numpy as np
from IPython.display import display
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from gkpcore._version import stamp
from gkpcore.book.kit.plotted import plotted_rows
from gkpcore.book.kit.source import BUILDING
from gkpcore.book.kit.typography import in_html
from gkpcore.book.kit.verdicts import AGREES, DIFFERS, OPEN
from gkpcore.estimates import Estimate
from gkpcore.experiment import Stats
from gkpcore.rare.rates import LowerBound
from gkpcore.results.table import as_lines, as_rows, csv_text

__all__ = ["check", "provenance", "require", "reserve", "resolved", "scientific", "show", "table"]
Rows = Iterable[Sequence[object]]
FAILED = "✗ This check fails:"
# Styles are inline, since Jupyter does not load the site's.
_BADGE = "color: white; border-radius: 0.3em; padding: 0.1em 0.45em; white-space: nowrap; background: {}"
_VERDICTS = {AGREES: "#00704f", DIFFERS: "#b3400a", OPEN: "#5f6670"}


def _show_html(markup: str, plain: str) -> None:
    display({"text/html": markup, "text/plain": plain}, raw=True)


def _download(name: str, kind: str, content: bytes, label: str) -> str:
    address = f"data:{kind};base64,{base64.b64encode(content).decode()}"
    return f'<a download="{html.escape(name)}" href="{address}">{label}</a>'


def _table_link(name: str, rows: Rows, label: str) -> str:
    header, *body = rows
    stamped = [(*header, "source"), *((*row, stamp()) for row in body)]
    return _download(f"{name}.csv", "text/csv", csv_text(stamped).encode("utf-8-sig"), label)


def reserve() -> list[Any]:
    """Keep a place for a figure that is computed further down, and that `show` then puts here."""
    return [display({"text/plain": ""}, raw=True, display_id=True) for _ in ("figure", "caption")]


def show(
    figure: Figure,
    name: str,
    caption: str,
    data: Rows | Sequence[Stats] | None = None,
    *,
    place: Sequence[Any] = (),
) -> None:
    """Show a figure over its caption, with links to download it and all that it plots.

    The downloads take the `name`. One more holds the `data`: a list of `Stats`, or a header and rows.
    A `place` comes from `reserve`.
    """
    picture, words = [handle.update for handle in place] or [display, display]
    png, pdf = io.BytesIO(), io.BytesIO()
    figure.savefig(png, format="png", metadata={"Source": stamp()})
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None, "Creator": stamp()})
    picture(
        {"image/png": base64.b64encode(png.getvalue()).decode(), "text/plain": caption},
        raw=True,
        metadata={"image/png": {"alt": caption}},
    )
    links = [_download(f"{name}.pdf", "application/pdf", pdf.getvalue(), "PDF")]
    plotted = plotted_rows(figure)
    if len(plotted) > 1:
        links.append(_table_link(name, plotted, "plotted values"))
    if data is not None:
        rows: list[Any] = list(data)
        rows = as_lines(as_rows(rows)) if isinstance(rows[0], Stats) else rows
        links.append(_table_link(f"{name}-data", rows, "underlying data"))
    offer = f'<span class="gkp-downloads">Download: {", ".join(links)}.</span>'
    words(
        {"text/html": f'<p class="gkp-caption">{in_html(caption)} {offer}</p>', "text/plain": caption},
        raw=True,
    )


def _cell(text: str) -> str:
    if text in _VERDICTS:
        return f'<span class="gkp-verdict" style="{_BADGE.format(_VERDICTS[text])}">{text}</span>'
    return in_html(text)


def _cells(header: Sequence[str], row: Sequence[str], chapter: str | None) -> str:
    """Return a row's cells. Each carries its column's name, which a narrow screen shows beside it."""
    cells = [_cell(text) for text in row]
    if chapter:
        cells[0] = f'<a href="{quote(chapter)}.ipynb">{cells[0]}</a>'
    return "".join(
        f'<td style="text-align: left" data-column="{html.escape(column)}"><div>{cell}</div></td>'
        for column, cell in zip(header, cells, strict=False)
    )


def table(header: Sequence[str], rows: Rows, *, links: Iterable[str] = ()) -> None:
    """Show a table, or say that it is empty. `links` names a chapter for each row to link to."""
    body = [[str(cell) for cell in row] for row in rows]
    if not body:
        notice = "Nothing to compare for these parameters."
        _show_html(f'<p class="gkp-check">{notice}</p>', notice)
        return
    head = "".join(f"<th>{in_html(cell)}</th>" for cell in header)
    targets = iter(links)
    lines = "".join(f"<tr>{_cells(header, row, next(targets, None))}</tr>" for row in body)
    parts = f"<thead><tr>{head}</tr></thead><tbody>{lines}</tbody>"
    markup = f'<div class="gkp-table"><table class="table">{parts}</table></div>'
    _show_html(markup, "\n".join(" | ".join(row) for row in [header, *body]))


def check(what: str, ours: ArrayLike, other: ArrayLike, tolerance: float = 1e-9) -> None:
    """Show that two routes agree, relative to the largest value, or that they do not."""
    deviation = np.abs(np.subtract(ours, other)).max() / (np.abs(other).max() or 1)
    require(f"{what} (relative deviation {deviation:.0e})" if deviation else what, deviation <= tolerance)


def require(what: str, holds: Any) -> None:
    """Show whether a statement holds. If the statement is false, a build of the book stops."""
    if not holds and os.environ.get(BUILDING):
        raise AssertionError(f"Failed: {what}.")
    mark, verdict = ("✓", AGREES) if holds else (FAILED, DIFFERS)
    badge = f'<span style="{_BADGE.format(_VERDICTS[verdict])}">{mark}</span>'
    _show_html(f'<p class="gkp-check">{badge} {in_html(what)}</p>', f"{mark} {what}")


def span(values: Iterable[float]) -> str:
    """Return "3" or "3 to 7"."""
    values = list(values)
    return " to ".join(dict.fromkeys(f"{value:,}" for value in (min(values), max(values))))


def provenance(stats: Sequence[Stats], *, bars: bool = True) -> str:
    """Return the sentences that a caption needs on the decoder and the shots."""
    decoders = " and ".join(dict.fromkeys(str(s.point.decoder) for s in stats))
    chis = [s.point.chi for s in stats if s.point.chi]
    spans = {d: span(s.shots for s in stats if s.d == d) for d in sorted({s.d for s in stats})}
    shots = "; ".join(f"{text} at d={d}" for d, text in spans.items())
    if len(set(spans.values())) == 1:
        shots = span(s.shots for s in stats)
    sentences = [
        f"Decoder: {decoders}{f' with χ = {span(chis)}' if chis else ''}.",
        f"Shots for each point: {shots}.",
    ]
    if bars:
        sentences.append("Bars are 68 % intervals.")
    worst = max(stats, key=lambda s: s.unsure / s.shots)
    if worst.unsure:
        sentences.append(
            f"At worst, the decoder was unsure of {100 * worst.unsure / worst.shots:.2g} % of a point's "
            f"shots (r={worst.r:g}, d={worst.d}, σ={worst.sigma:g})."
        )
    return " ".join(sentences)


def resolved(estimate: Estimate | None, spec: str = ".3f") -> str:
    """Return an estimate in a format, or "not resolved" if there is none."""
    return format(estimate, spec) if estimate else OPEN


def scientific(estimate: Estimate) -> str:
    """Return an estimate with one power of ten for its value and its error.

    >>> scientific(Estimate(2.53e-7, 4e-8))
    '(2.5 ± 0.4)e-7'
    """
    power = math.floor(math.log10(estimate.value or estimate.error or 1))
    digits = 1 if estimate.error >= 0.1 * 10.0**power else 2
    scaled = Estimate(estimate.value / 10.0**power, estimate.error / 10.0**power)
    return f"{'at least ' if isinstance(estimate, LowerBound) else ''}({scaled:.{digits}f})e{power:+d}"
