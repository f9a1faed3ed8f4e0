"""Read a CSV table however it was last saved, and remember how, so that rows can be added in kind."""

import codecs
import csv
import io
import json
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
_LONGEST_NOTE = 50  # Lines that one quoted cell may span.


def decode(data: bytes) -> str:
    """Return a file's text. What we read is ASCII, so nothing is lost with an unknown code page."""
    return data.decode(json.detect_encoding(data), "replace")


def encoding_to_add(data: bytes) -> str:
    """Return the encoding in which to add to a file: its own, without a second byte-order mark."""
    encoding = json.detect_encoding(data).removesuffix("-sig")
    if encoding in ("utf-16", "utf-32"):
        encoding += "-le" if data.startswith(codecs.BOM_LE) else "-be"
    return encoding


def _name(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", cell.strip("\ufeff\u200b \t\xa0#").lower())


@dataclass
class Table:
    """A CSV text whose header holds the `required` columns. Iterate over it once for its rows.

    Blank rows, comments, titles and repeated headers are passed over. A header takes effect from
    its own line, so concatenated files may differ in separator and in the order of their columns.
    """

    text: str
    required: Sequence[str]
    columns: list[str] = field(default_factory=list)
    delimiter: str = ","
    newline: str = "\n"
    headers: int = 0  # How many have been passed.

    def _take_header(self, line: str) -> bool:
        lowered = line.lower()
        if not all(name.split("_")[0] in lowered for name in self.required):
            return False
        for delimiter in ",;\t|":
            names = [
                _name(cell)
                for cell in next(
                    csv.reader([line.lstrip("\ufeff")], delimiter=delimiter, skipinitialspace=True)
                )
            ]
            if set(self.required) <= set(names):
                self.columns, self.delimiter = names, delimiter
                self.newline = line[len(line.rstrip("\r\n")) :] or "\n"
                self.headers += 1
                return True
        return False

    def has_header(self) -> bool:
        """Whether any line of the text names the required columns."""
        return any(self._take_header(line) for _, line in self._lines())

    def _lines(self) -> Iterator[tuple[int, str]]:
        """Yield numbered lines, parting a header from an unended row that ``cat`` has glued it to."""
        glued = re.compile("\ufeff|" + rf"{self.required[0]}[,;\t]\s*{self.required[1]}[,;\t]")
        for number, match in enumerate(_LINE.finditer(self.text), 1):
            line = match.group()
            if (
                self.columns
                and (self.required[1] in line or "\ufeff" in line)
                and (found := glued.search(line))
            ):
                before = line[: found.start()]
                if (
                    before.strip()
                    and not set(self.required[2:]) & set(map(_name, re.split(r"[,;\t]", before)))
                    and any(c.isdigit() for c in before)
                ):
                    yield number, before
                    line = line[found.start() :]
            yield number, line

    def __iter__(self) -> Iterator[tuple[int, dict[str, str], str]]:
        """Yield (line number, cells by column, raw text). A row that may be cut short has no line end."""
        csv.field_size_limit(max(csv.field_size_limit(), 2**30))
        pending, start = "", 0
        for number, line in self._lines():
            if self._take_header(line):
                if pending:
                    raise ValueError(
                        f"line {start}: a quotation mark is never closed. Repair or delete that line."
                    )
                if repeated := [name for name in self.required if self.columns.count(name) > 1]:
                    raise ValueError(f"line {number}: the column {repeated[0]} appears twice. Delete one.")
                continue
            if not pending and (
                not self.columns or not line.strip('\ufeff\r\n\t\0\x1a\xa0 ,;|"') or line.lstrip()[0] == "#"
            ):
                continue
            start, line, pending = start if pending else number, pending + line, ""
            if line.count('"') % 2 and line.endswith(("\n", "\r")):
                if number - start > _LONGEST_NOTE:
                    break
                pending = line
                continue
            try:
                cells = next(
                    csv.reader(io.StringIO(line, newline=""), delimiter=self.delimiter, skipinitialspace=True)
                )
            except csv.Error:
                raise ValueError(
                    f"line {start}: this is not one row of a table. Repair or delete that line."
                ) from None
            yield start, dict(zip(self.columns, (cell.strip() for cell in cells), strict=False)), line
        else:
            if not pending:
                return
        raise ValueError(f"line {start}: a quotation mark is never closed. Repair or delete that line.")

    def format(self, cells: dict[str, object]) -> str:
        """Return one row in this table's own column order, separator and line end."""
        text = io.StringIO()
        writer = csv.writer(text, delimiter=self.delimiter, lineterminator=self.newline)
        writer.writerow([cells.get(column, "") for column in self.columns])
        return text.getvalue()


def whole_numbers(cell: str) -> set[int]:
    """Return the counts that a cell could mean: 1.000 is one or a thousand, by the locale."""
    if cell.isascii() and cell.isdigit():
        return {int(cell)}
    cell = cell.lstrip("'+")
    readings = set()
    if re.fullmatch(r"[1-9]\d{0,2}([,.'’ \xa0\u202f]\d{3})+([.,]0{1,2})?", cell):
        readings.add(int(re.sub(r"\D", "", re.sub(r"[.,]0{1,2}$", "", cell))))
    if (
        re.fullmatch(r"\d+([.,]\d*)?([eE]\+?\d{1,2})?", cell)
        and (value := float(cell.replace(",", "."))).is_integer()
    ):
        readings.add(int(value))
    return readings


def count_in(cells: dict[str, str], column: str, expected: int | None = None) -> int:
    """Read a count. If the cell could mean several, only an `expected` one is taken."""
    readings = whole_numbers(cells[column])
    if expected in readings:
        return expected
    if len(readings) != 1:
        cause = f"could mean {' or '.join(map(str, sorted(readings)))}" if readings else "is not a count"
        raise ValueError(f"{column} {cells[column][:40]!r} {cause}. Write it in plain digits.")
    return readings.pop()


def number_in(cells: dict[str, str], column: str) -> float:
    """Read a number below a thousand, however a spreadsheet has spelt it. Return NaN for anything else."""
    text = cells.get(column, "").lstrip("'").replace(",", ".").replace("\u2212", "-")
    try:
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        return math.nan


def seconds_in(cells: dict[str, str]) -> float:
    """Read a row's time, or 0 if it is unreadable. Only estimates use it."""
    seconds = number_in(cells, "seconds")
    return seconds if 0 <= seconds < 1e15 else 0.0
