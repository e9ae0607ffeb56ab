"""What the columns of an interpreter's table mean: places on the line, times, depths and velocities."""

import contextlib
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.errors import InputError, require
from subbasalt.core.nulls import NULL_MAGNITUDE, is_null
from subbasalt.core.units import LENGTHS, TIMES, Units
from subbasalt.formats.table import Table, read_table
from subbasalt.geometry.maps import MapLine

PLACES = {
    "x": "x easting east utmx xcoord cdpx cmpx",
    "y": "y northing north utmy ycoord cdpy cmpy",
    "distance": "distance position",
    "cdp": "cdp cmp cdpno trace",
    "shot": "sp shot shotpoint spn",
}
LEVELS = {"twt": "twt time t t0 two-way twoway tnmo", "owt": "owt one-way", "depth": "depth tvdss", "z": "z"}
_MAX_SECONDS = 30.0  # a column without a unit that goes beyond is in ms
_MAX_KM = 20.0  # a depth column without a unit that goes beyond is in m or ft


def plain_name(name: str) -> str:
    """A name without case or punctuation, for comparing names."""
    return re.sub(r"[\W_]", "", name).lower()


def rows_of_well(names: Array, well: str) -> Array:
    """A mask of the rows of one well, from the well name in each. A table of one well may name it differently."""
    wells = np.unique(names)
    own = np.array([plain_name(name) == plain_name(well) for name in names])
    message = f"it holds the wells {', '.join(wells[:8])}, but the log is of {well or 'an unnamed well'}"
    require(len(wells) == 1 or own.any(), message)
    return own | (len(wells) == 1)


@dataclass(frozen=True, eq=False)
class Places:
    """The positions of rows, in each form that their table has: map (x + i y in unit), distance (km), cdp or shot."""

    by: dict[str, Array]
    unit: str = ""

    def where(self, rows: Array) -> "Places":
        """The positions of some rows."""
        return Places({kind: values[rows] for kind, values in self.by.items()}, self.unit)

    def on(self, line: MapLine | None) -> tuple[Array, Array]:
        """Distances along a line and across it (km), from the first form that each row has; NaN if it has none."""
        count = len(next(iter(self.by.values())))
        usable = []
        along = np.full(count, np.nan)
        aside = np.zeros(count)
        numbers = {"cdp": line.numbered().cdp, "shot": line.shot} if line else {}
        for kind, values in self.by.items():
            rows = np.isnan(along) & np.isfinite(values)
            if kind == "distance":
                along[rows] = values[rows]
            elif kind == "map" and line:
                scale = LENGTHS[self.unit] / LENGTHS[line.unit] if self.unit and line.unit in LENGTHS else 1.0
                along[rows] = line.distances_of(scale * values[rows])
                aside[rows] = line.aside(scale * values[rows])
            elif numbering := numbers.get(kind):
                along[rows] = (values[rows] - numbering[0]) / numbering[1]
            else:
                continue
            usable.append(kind)
        words = {"map": "map coordinates", "cdp": "CDP numbers", "shot": "evenly spaced shot points"}
        lacking = " or ".join(words.get(kind, kind) for kind in self.by)
        require(usable, f"the line has no {lacking}: give a column distance(km)")
        return along, aside


@dataclass(frozen=True, eq=False)
class Columns:
    """A table, the column number of each meaning that it has, and the names of the columns that are not understood."""

    table: Table
    index: dict[str, int]
    unknown: list[str]

    @classmethod
    def read(cls, raw: bytes, meanings: Mapping[str, str], numbers: int = 2) -> "Columns":
        """Read a table. meanings maps each to its possible names, with spaces between; numbers is as in read_table."""
        names = {name: meaning for meaning, each in meanings.items() for name in each.split()}
        table = read_table(raw, names, numbers, any_header=True)
        index = {}
        unknown = []
        for column in range(len(table.names)):
            words = table.words(column)
            # The last word decides in "CDP X" and "depth error", and the first in "TWT picked".
            decisive = [word for word in words[1:] if names.get(word) in ("x", "y", "error", "owt", "vint", "tvdss")]
            if (meaning := names.get([*decisive, words[0]][0])) and meaning not in index:
                index[meaning] = column
            elif words[0]:
                unknown.append(" ".join(words))
        for row in table.rows if table.names else ():
            row.require_width(len(table.names))
        return cls(table, index, unknown)

    def need(self, meanings: Collection[str], what: str) -> str:
        """The first of some meanings that the table has. If it has none, the error names the columns that it does."""
        if found := next((meaning for meaning in meanings if meaning in self.index), None):
            return found
        hint = f"; not understood: {', '.join(self.unknown)}" if self.unknown else ""
        raise InputError(f"no column gives {what}{hint}")

    def notes(self) -> list[str]:
        """A note on the columns that are ignored, if there are any."""
        if not self.unknown:
            return []
        return [f"these columns are not understood, and are left out: {', '.join(self.unknown)}"]

    def values(self, meaning: str) -> Array:
        """The numbers of a column, with NaN for a null or an empty cell."""
        values = self.table.numbers([self.index[meaning]], NULL_MAGNITUDE)[:, 0]
        return np.where(is_null(values), np.nan, values)

    def texts(self, meaning: str) -> Array:
        """The cells of a column, without the apostrophe that marks text in a spreadsheet; empty if it is absent."""
        if meaning not in self.index:
            return np.full(len(self.table.rows), "")
        return np.array([row.text(self.index[meaning]).removeprefix("'") for row in self.table.rows])

    def unit(self, meaning: str, known: Collection[str]) -> str:
        """The unit that the header gives a column, as one of some known ones; empty if it gives none."""
        words = self.table.words(self.index[meaning])[1:] if self.table.names else []
        for word in words:
            for kind, units in (("length", LENGTHS), ("time", TIMES)):
                with contextlib.suppress(InputError):
                    if (unit := getattr(Units.named(**{kind: word}), kind)) in known and unit in units:
                        return unit
        return ""

    def places(self) -> Places:
        """The position of each row. A column x without y is distance along the line."""
        self.need(("x", "distance", "cdp", "shot"), "the position: use the headings X and Y, CDP, SP or distance(km)")
        by = dict[str, Array]()
        mapped = {"x", "y"} <= set(self.index)
        if mapped:
            by["map"] = self.values("x") + 1j * self.values("y")
        along = "distance" if mapped or "distance" in self.index else "x"
        if along in self.index:
            by["distance"] = self.values(along) * LENGTHS[self.unit(along, LENGTHS) or "km"]
        by |= {kind: self.values(kind) for kind in ("cdp", "shot") if kind in self.index}
        return Places(by, self.unit("x", LENGTHS) if mapped else "")

    def times(self, meaning: str) -> Array:
        """A column as two-way times, s."""
        values = _downward(self.values(meaning))
        unit = self.unit(meaning, TIMES) or ("ms" if np.any(values > _MAX_SECONDS) else "s")
        return values * TIMES[unit] * (2 if meaning == "owt" else 1)

    def depths(self, meaning: str, unit: str) -> Array:
        """A column as depths, km. unit is that of the line, m or ft, for a column that names none."""
        values = _downward(self.values(meaning))
        return values * LENGTHS[self.unit(meaning, LENGTHS) or (unit if np.any(values > _MAX_KM) else "km")]


def _downward(values: Array) -> Array:
    """Levels as positive numbers, since Petrel counts both time and depth upward."""
    return values if np.any(values > 1e-6) else np.abs(values)
