"""Tables of numbers as people and spreadsheets save them."""

import codecs
import csv
import re
from collections.abc import Collection
from dataclasses import dataclass
from itertools import islice

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.errors import InputError, require
from subbasalt.core.limits import MAX_ROWS, MAX_TITLE_LINES

_MISSING = ("", "-", "na", "n/a", "nan", "none", "null")
_UNIT = re.compile(r"[(\[]?((?:k?m|ft|feet|met(?:er|re)s?|m?s|m?sec|deg\w*|1|k?g)(?:/\w+)?|-?)[)\]]?")
MAX_MAGNITUDE = 1e30  # no length or time is near it, and its square is still finite
_BYTE_ORDER_MARKS = ((codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"))


_Heading = list[tuple[str, str]]  # the name and unit of each column


@dataclass(frozen=True)
class Row:
    """The cells of one line of a table, and the number of that line."""

    line: int
    cells: list[str]
    decimal_comma: bool

    def require_width(self, columns: int) -> None:
        """Refuse a row with cells beyond so many columns."""
        require(not any(self.cells[columns:]), f"line {self.line} has more cells than there are columns")

    def text(self, column: int) -> str:
        """The cell in a column; empty if the row ends before it."""
        return self.cells[column] if column < len(self.cells) else ""

    def holds_number(self, column: int) -> bool:
        """Whether that column is present and numeric."""
        return _number(self.text(column)) is not None

    def number(self, column: int, null: float | None = None) -> float | None:
        """The number in a column. None for an empty cell, and for one whose magnitude is at least null."""
        cell = self.text(column)
        if cell.lower() in _MISSING:
            return None
        if null and is_number(plain := cell.replace(",", ".")) and abs(float(plain)) >= null:
            return None
        if re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+", cell) and not self.decimal_comma:
            raise InputError(f"line {self.line}: {cell} may have a decimal comma or a thousands mark: write it without")
        value = _number(cell)
        require(value is not None, f"line {self.line}: {cell} is not a number")
        return value


@dataclass(frozen=True)
class Table:
    """Column names in lower case and their units, both empty if there is no header, and the rows below."""

    names: list[str]
    units: list[str]
    rows: list[Row]

    def words(self, column: int) -> list[str]:
        """All that a header says of a column: "Source z (m)" gives source, z and m."""
        return [self.names[column], *filter(None, re.split(r"[ /()\[\]]+", self.units[column]))]

    def unit(self, column: int, known: Collection[str]) -> str:
        """The last word of a column's header, unless that is its name, or one of known."""
        words = self.words(column)[1:] if column < len(self.names) else []
        return words[-1] if words and words[-1] not in known else ""

    def numbers(self, columns: Collection[int], null: float | None = None) -> Array:
        """Those columns as (row, column), with NaN where Row.number gives None."""
        return np.array([[row.number(column, null) for column in columns] for row in self.rows], np.float64)


def read_table(raw: bytes, known: Collection[str], numbers: int = 2, any_header: bool = False) -> Table:
    """Read a table whose rows hold at least so many numbers, skipping titles, blank lines, comments and totals.

    The header is a line with two of the known names. With any_header, it may also be any line right above the rows that
    has a word for each column.
    """
    texts = decode(raw).splitlines()
    require(len(texts) <= MAX_ROWS, f"a table may have {MAX_ROWS:,} lines, and this has {len(texts):,}")
    lines = [(number, line.replace("\u2212", "-").strip(" \xa0\x1a")) for number, line in enumerate(texts, 1)]
    plain = [line.partition("#")[0] for _, line in lines]
    delimiter = _delimiter(plain, numbers)
    heading: _Heading = []  # with any row of units joined to it
    named: _Heading = []  # the header line alone, which files that were joined repeat
    above: _Heading = []  # the last line of text
    found: list[tuple[int, list[str]]] = []
    for (number, line), data in zip(lines, plain, strict=True):
        spreadsheet_error = re.search(r"#(DIV/0!|N/A|NAME\?|NUM!|REF!|VALUE!)", line)
        require(not spreadsheet_error, f"line {number} holds a spreadsheet error")
        require(found or number <= MAX_TITLE_LINES, f"the table has no row of numbers in its first {number - 1} lines")
        cells = split_cells(data, delimiter)
        if cells and cells[0].lower() in ("total", "sum", "mean", "average"):
            continue
        if heading and not found and (units := _units(line, delimiter, len(heading))):
            heading = [(name, f"{old} {unit}".strip()) for (name, old), unit in zip(heading, units, strict=True)]
        elif found and _units(line, delimiter, len(heading)):
            continue  # under the header of a file that was joined on
        elif _count_numbers(cells) >= numbers and (heading or _number(cells[0]) is not None):
            if any_header and not (heading or found) and len(above) == len(cells):
                heading = named = above
            found.append((number, cells))
        elif len({name for name, _ in _heading(line, delimiter)} & set(known)) >= 2:
            require(not found or _heading(line, delimiter) == named, f"line {number}: a second, different header")
            named = _heading(line, delimiter)
            heading = heading if found else named
        else:
            above = _heading(line, delimiter) if any(cells) else above
            is_title = not (found or heading)
            require(is_title or not any(cells), f"line {number} is not a row of numbers: {line.strip()[:40]}")
    require(found, "the table has no row of numbers")
    decimal_comma = any(
        re.fullmatch(r"[-+]?(0,\d+|\d+,(\d{1,2}|\d{4,}))", cell) for _, cells in found for cell in cells
    )
    rows = [Row(number, cells, decimal_comma) for number, cells in found]
    return Table([name for name, _ in heading], [unit for _, unit in heading], rows)


def _delimiter(lines: list[str], numbers: int) -> str | None:
    """What separates cells, judged by the last two lines that hold so many numbers. None means white space."""
    from_end = (line for line in reversed(lines) if len(re.findall(r"(?<![\w.])\d[\d.]*", line)) >= numbers)
    samples = list(islice(from_end, 2))
    for mark in ";\t|":  # among far more commas, such a mark is part of a name
        if samples and all(line.count(",") < 4 * line.strip().count(mark) for line in samples):
            return mark
    # "1,5 2,5" has decimal commas; "1.5, 2.5" and "1,5,2,5" do not.
    if any(re.search(r",(?!\d)|(?<!\d),|,\S*,|\.\S*,|,\S*\.|^\S*,\S*$", line) for line in samples):
        return ","
    return None


def _count_numbers(cells: list[str]) -> int:
    return sum(is_number(cell) or _number(cell) is not None for cell in cells)


def decode(raw: bytes) -> str:
    """Text from UTF-8, UTF-16 or UTF-32, whichever the bytes are."""
    for mark, name in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return raw.decode(name, "replace")
    if b"\0" in raw[:200]:
        return raw.decode("utf-16-be" if raw[::2].count(0) > raw[1::2].count(0) else "utf-16-le", "replace")
    return raw.decode("utf-8-sig", "replace")  # only names can be beyond ASCII


def split_cells(line: str, delimiter: str | None) -> list[str]:
    """The cells of a line, which may be quoted. Without a delimiter they are split at white space."""
    try:
        text = line if delimiter else re.sub(r"\s+", " ", line.strip())
        cells = next(csv.reader([text], delimiter=delimiter or " ", skipinitialspace=True), [])
        return [cell.strip() for cell in cells]
    except csv.Error as error:
        raise InputError(f"the table is not text: {error}") from None


def _heading(line: str, delimiter: str | None) -> _Heading:
    """(name, unit) of each cell, from forms like "Top (m)", "top [m]" and "top_m"."""
    cells = split_cells(re.sub(r"\s+(?=[(\[])", "", line.lstrip("# ").lower()), delimiter)
    parts = (re.match(r"([^(\[_ ]*)[(\[_ ]*([^)\]]*)", cell) for cell in cells)
    return [(part[1], part[2].replace("_", "/").strip()) for part in parts if part]


def _units(line: str, delimiter: str | None, count: int) -> list[str]:
    """The cells of a row that holds only the units of that many columns, or else nothing."""
    cells = split_cells(line.lstrip("# ").lower(), delimiter)
    known = [_UNIT.fullmatch(cell) for cell in cells]
    units = [match[1].strip("-") if match else cell for match, cell in zip(known, cells, strict=True)]
    named = sum(bool(match and match[1].strip("-1")) for match in known)
    # A column of remarks may have anything there, and a comment is no row of units.
    if named <= known.count(None) or (None in known and line.startswith("#")):
        return []
    if any(_number(unit) not in (None, 1) for unit in units):
        return []
    fits = not count or len(units) == count or delimiter
    require(fits, f"the row of units has {len(units)} cells, for {count} columns")
    return (units + [""] * count)[:count]


def _number(cell: str) -> float | None:
    try:
        value = float(cell.replace(",", "."))
    except ValueError:
        return None
    return value if abs(value) < MAX_MAGNITUDE and "_" not in cell else None


def is_number(text: str) -> bool:
    """Whether a text is a plain number, as opposed to a file name."""
    return re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text) is not None
