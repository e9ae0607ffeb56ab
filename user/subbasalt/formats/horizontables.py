"""Horizons as interpreters export them, and the table that they are delivered in."""

import csv
import io
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.errors import require
from subbasalt.core.horizon import BASE, BASEMENT, SEABED, TOP, Horizon
from subbasalt.core.nulls import NULL_MAGNITUDE
from subbasalt.core.units import LENGTHS, TIMES
from subbasalt.formats.columns import LEVELS, PLACES, Columns, Places, plain_name
from subbasalt.formats.exports import plain_table
from subbasalt.geometry.maps import ALONG_X, MapLine

_MEANINGS = PLACES | LEVELS | {"name": "name horizon surface", "line": "line", "error": "error", "original": "original"}
_MEANINGS |= {"inline": "inline il iline", "crossline": "crossline xl xline"}  # of a 3-D survey, and of no use here
_ROCK = "(?:of)?(?:the)?(?:basalts?|lavas?|volcanics?)"
_NAMES = {
    TOP: f"top(?:{_ROCK})?|{_ROCK}top",
    BASE: f"base(?:{_ROCK})?|{_ROCK}base",
    BASEMENT: "(?:top)?(?:of)?basement",
    SEABED: "seabed|seafloor|waterbottom",
}
_MAX_ROUNDING = 0.51  # ms or m by which a spreadsheet may change a value that was not edited


@dataclass(frozen=True, eq=False)
class HorizonPicks:
    """The rows of a table. A level is a two-way time (s) where timed is set, else a depth (km), and NaN for a null.

    names and lines are empty where the table gives none. edited tells whether a delivered table has been changed.
    """

    places: Places
    level: Array
    timed: Array
    names: Array
    lines: Array
    notes: tuple[str, ...] = ()
    edited: bool = False

    def where(self, rows: Array) -> "HorizonPicks":
        """The picks of some rows."""
        own = {name: getattr(self, name)[rows] for name in ("level", "timed", "names", "lines")}
        return replace(self, places=self.places.where(rows), **own)


def usual_name(name: str) -> str:
    """The standard name of a horizon such as Top_Basalt. Any other name is returned unchanged."""
    return next((usual for usual, pattern in _NAMES.items() if re.fullmatch(pattern, plain_name(name))), name)


def read_horizon_table(raw: bytes, unit: str = "m", domain: str | None = None) -> HorizonPicks:
    """Read plain columns, Petrel IESX or OpendTect. unit (m or ft) and domain (time or depth) are defaults."""
    columns = Columns.read(plain_table(raw), _MEANINGS)
    notes = columns.notes()
    if not columns.table.names:
        columns, notes = _without_header(columns)
    columns.need(LEVELS, "the time or depth: use the heading TWT(ms) or depth(m)")
    time: str | None = next((kind for kind in ("twt", "owt") if kind in columns.index), None)
    depth = "depth" if "depth" in columns.index else None
    if not (time or depth):
        stated = columns.unit("z", (*TIMES, *LENGTHS))
        if stated in LENGTHS or (not stated and domain == "depth"):
            depth = "z"
        else:
            time = "z"
        if not stated and not domain:
            notes.append(
                "warning: its levels have no unit, and are read as two-way times; for depths give domain=depth"
            )

    none = np.full(len(columns.table.rows), np.nan)
    times = columns.times(time) if time else none
    depths = columns.depths(depth, unit) if depth else none
    for row, own in zip(columns.table.rows, np.fmin(times, depths), strict=True):
        require(not own < 0, f"line {row.line} lies above sea level; if that is a null, write it as -999.25")
    new_time, new_depth = _edits(columns.texts("original"), times, depths)
    prefers_depth = new_depth | ((domain == "depth") & np.isfinite(depths))
    timed = np.isfinite(times) & (new_time | ~prefers_depth) & ~((domain == "depth") & np.isfinite(depths) & ~new_time)
    if time and depth and "original" not in columns.index and not domain:
        notes.append("it has both times and depths, and the times are used; domain=depth uses the depths")
    levels = np.where(timed, times, depths)
    require(np.isfinite(levels).any(), "it holds only nulls")
    edited = bool(np.any(new_time | new_depth))
    names = columns.texts("name")
    return HorizonPicks(columns.places(), levels, timed, names, columns.texts("line"), tuple(notes), edited)


def _without_header(columns: Columns) -> tuple[Columns, list[str]]:
    """Take the columns as OpendTect writes them: x, y, perhaps the inline and crossline, z, and then attributes."""
    count = min(len(row.cells) for row in columns.table.rows)
    values = columns.table.numbers(range(min(count, 5)), NULL_MAGNITUDE)
    has_map_coordinates = count > 2 and np.nanmin(np.abs(values[:, :2])) > 1e4
    require(has_map_coordinates, "its columns need a header, such as CDP TWT(ms) or X Y depth(m)")
    level = 4 if count > 4 and np.all(values[:, 2:4] % 1 == 0) else 2
    notes = [f"it has no header, so columns 1, 2 and {level + 1} are read as X, Y and the level"]
    return replace(columns, index={"x": 0, "y": 1, "z": level}), notes


def _edits(originals: Array, times: Array, depths: Array) -> tuple[Array, Array]:
    """Masks of the times (s) and of the depths (km) that differ from the column original, and so were edited."""
    written = np.array([(re.findall(r"\d+\.?\d*", text) + ["nan"] * 2)[:2] for text in originals], float).T
    return np.abs(1e3 * times - written[0]) > _MAX_ROUNDING, np.abs(1e3 * depths - written[1]) > _MAX_ROUNDING


def as_text(name: str) -> str:
    """A name for a spreadsheet cell, which would otherwise run one like =A1, and read 1-2 as a date."""
    return name if name[:1].isalpha() else f"'{name}"


def read_delivered(raw: bytes, line: MapLine | None) -> list[Horizon]:
    """The horizons that horizon_table wrote, in depth with their errors (km)."""
    columns = Columns.read(raw, _MEANINGS)
    columns.need(["depth"], "the depth")
    x = columns.places().on(line or ALONG_X)[0]
    names = columns.texts("name")
    depths = columns.depths("depth", "m")
    errors = 1e-3 * columns.values(columns.need(["error"], "the error"))
    rows = {name: names == name for name in names.tolist()}
    return [Horizon(x[own], depths[own], errors[own], name=name, timed=False) for name, own in rows.items()]


def horizon_table(horizons: Iterable[tuple[Horizon, Array]], line: MapLine) -> str:
    """CSV from horizons in depth (km), each with its two-way times (s), on a line that has CDP numbers.

    The last column repeats the time and the depth, which shows later which of the two was edited.
    """
    assert line.cdp
    text = io.StringIO()
    digits = 2 if line.unit in LENGTHS else 7
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["name", "cdp", "x", "y", "twt_ms", "depth_m", "error_m", "original"])
    for horizon, times in horizons:
        cdps = np.round(line.cdp[0] + line.cdp[1] * horizon.x)
        errors = horizon.along(horizon.error, horizon.x)
        for cdp, point, *levels in zip(cdps, line.at(horizon.x), times, horizon.level, errors, strict=True):
            time, depth, error = (f"{1e3 * each:.1f}" if np.isfinite(each) else "" for each in levels)
            place = f"{point.real:.{digits}f}", f"{point.imag:.{digits}f}"
            writer.writerow([as_text(horizon.name), int(cdp), *place, time, depth, error, f"at {time} ms {depth} m"])
    return text.getvalue()
