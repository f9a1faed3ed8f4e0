"""What `gkpcore.book.page` had in release 0.1."""

from collections.abc import Iterable, Sequence

from gkpcore.analysis.series import describe, split_series
from gkpcore.book.machinery.page import table
from gkpcore.book.studies import claims
from gkpcore.book.studies.claims import threshold
from gkpcore.book.studies.fits import fit_numbers, fit_rows, fitted  # noqa: F401
from gkpcore.experiment import SETTINGS, Stats


class _Text(str):
    """Text that `glue` shows without quotation marks or escapes."""

    __repr__ = str.__str__


def paste(**texts: str) -> None:
    """Make texts available as ``{glue:text}`name` ``, for the notebooks of release 0.1."""
    from myst_nb import glue

    for name, text in texts.items():
        glue(name, _Text(text), display=False)


def count_rows(stats: Iterable[Stats]) -> list[Sequence[object]]:
    """Return a header and a row for each point."""
    settings = tuple(SETTINGS)
    counts = "shots", "errors", "x_errors", "y_errors", "z_errors", "unsure", "rate", "rate_error"
    return [
        settings + counts,
        *([getattr(s.point, key) for key in settings] + [getattr(s, key) for key in counts] for s in stats),
    ]


def own_test(rows: Iterable[claims.Claim]) -> None:
    """Show verdicts by a criterion of ours, without setting them against the paper."""
    words = {claims.AGREES: "holds", claims.DIFFERS: "fails"}
    table(
        ["Statement", "Measured", "By our stricter test"],
        [(row.claim, row.ours, words.get(row.verdict, row.verdict)) for row in rows],
    )


def thresholds_in_words(stats: Iterable[Stats]) -> str:
    """Return each series' threshold as a phrase, for the notebooks of release 0.1."""
    phrases = []
    for series in split_series(stats):
        name, value = describe(series, decoder=False), threshold(series)
        phrases.append(f"{value:.4f} ({name})" if value else f"not found ({name})")
    return "; ".join(phrases)
