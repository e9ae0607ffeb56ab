"""Plain tables of picks, and of the stations that they name by number."""

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.errors import require
from subbasalt.core.units import Units
from subbasalt.formats.pickfiles import located, picked
from subbasalt.formats.table import Table, read_table
from subbasalt.geometry.maps import along_line

Stations = dict[int, tuple[float, ...]]  # x, y and depth by number, km
_NAMES = {
    "source": ("source", "shot", "sx", "xs", "src", "s"),
    "receiver": ("receiver", "geophone", "gx", "rx", "xr", "rec", "g"),
    "time": ("time", "t", "pick", "traveltime"),
    "error": ("error", "err", "sigma", "uncertainty"),
    "zsrc": ("zsrc", "sz", "zs"),
    "zrec": ("zrec", "gz", "rz", "zr"),
    "ysrc": ("sy", "ys"),
    "yrec": ("gy", "ry", "yr"),
    "hsrc": ("selev",),
    "hrec": ("gelev",),
    "lower": ("lower", "tmin"),
    "upper": ("upper", "tmax"),
}
_MEANING = {name: meaning for meaning, names in _NAMES.items() for name in names}
_TIMES = {"time", "error", "lower", "upper"}
# The second word of "Source z (m)".
_PARTS = {"z": "z", "depth": "z", "y": "y", "northing": "y", "elevation": "h", "elev": "h", "x": "", "easting": ""}
_STATION = {
    "number": ("station", "number", "no", "id", "shot", "receiver", "geophone"),
    "x": ("x", "easting", "east", "distance"),
    "y": ("y", "northing", "north"),
    "height": ("z", "elevation", "elev", "height"),
    "depth": ("depth",),
}


def read_stations(raw: bytes, unit: str | None) -> tuple[Stations, str]:
    """Stations by number, and the unit of x: that of the header, else unit, else m.

    Without a header the columns are number, x and elevation, or number, x, y and elevation.
    """
    meaning = {name: key for key, names in _STATION.items() for name in names}
    table = read_table(raw, meaning)
    plain = ["number", "x", "height"] if len(table.rows[0].cells) == 3 else ["number", "x", "y", "height"]
    names = [meaning.get(name, "") for name in table.names] or plain[: len(table.rows[0].cells)]
    require({"number", "x"} <= set(names), "the stations need the columns station and x")
    columns = _columns(table, names)
    require(np.isfinite(list(columns.values())).all(), "a station lacks a coordinate")
    own = Units.named(table.unit(names.index("x"), ()) or unit or "m", what="the column x").length
    for name in columns.keys() - {"number"}:
        columns[name] *= Units.named(table.unit(names.index(name), ()) or own, what=f"the column {name}").km_per_unit
    zero = 0 * columns["x"]
    stations = Stations()
    places = np.c_[columns["x"], columns.get("y", zero), columns.get("depth", -columns.get("height", zero))]
    for row, number, place in zip(table.rows, columns["number"], map(tuple, places.tolist()), strict=True):
        require(stations.setdefault(int(number), place) == place, f"line {row.line} moves station {number:g}")
    return stations, own


def read_pick_table(raw: bytes, stations: list[Stations], unit: str, tunit: str | None) -> tuple[Array, str]:
    """Rows of source, receiver, time, error, zsrc and zrec, in km and s, and the unit of the places.

    With the stations of sources and receivers, the ends are their numbers. unit and tunit serve where the header names
    none. Without a header the columns are source, receiver, time, and then error, or lower and upper bound, or error,
    zsrc and zrec.
    """
    table = read_table(raw, _MEANING)
    width = len(table.rows[0].cells)
    plain = ["source", "receiver", "time", *(["lower", "upper"] if width == 5 else ["error", "zsrc", "zrec"])]
    names = [_meaning(table.words(column)) for column in range(len(table.names))] or plain[:width]
    require({"source", "receiver", "time"} <= set(names), "the columns source, receiver and time are needed")
    for row in table.rows:
        row.require_width(len(names))
    columns = _columns(table, names)
    stated = {name: table.unit(n, (*_PARTS, "number", "no", "id")) for n, name in enumerate(names)}
    timed = np.isfinite(columns["time"])
    lost = timed & ~np.isfinite(columns["source"] + columns["receiver"])
    require(not lost.any(), f"line {table.rows[int(lost.argmax())].line} lacks a source or a receiver")
    require(timed.any(), "no row has a time")
    unit = unit if stations else stated["source"] or unit
    columns = {name: each[timed] for name, each in columns.items()}
    for name in columns.keys() - ({"source", "receiver"} if stations else set()):
        what = f"the column {name}"
        if name in _TIMES:
            columns[name] *= Units.named(time=stated[name] or stated["time"] or tunit or "", what=what).seconds(1.0)
        else:
            columns[name] *= Units.named(stated[name] or unit, what=what).km_per_unit
    if "lower" in columns and "upper" in columns:
        inside = (columns["lower"] <= columns["time"]) & (columns["time"] <= columns["upper"])
        require(
            inside[columns["time"] > 0].sum() >= 0.9 * np.sum(columns["time"] > 0),
            "five columns must end in a lower and an upper time; otherwise name them in a header",
        )
        columns["error"] = 0.5 * np.abs(columns["upper"] - columns["lower"])
    rows = _rows({name: np.nan_to_num(each) for name, each in columns.items()}, stations)
    seconds = Units.named(time=stated["time"] or tunit or "").seconds(1.0)
    return picked(rows, seconds), Units.named(unit, what="the table").length


def _meaning(words: list[str]) -> str:
    """The standard name of a column from the words of its header: "Source z (m)" is zsrc."""
    name = _MEANING.get(words[0], "")
    part = _PARTS.get("".join(words[1:2]), "")
    if part and name in ("source", "receiver"):
        return part + ("src" if name == "source" else "rec")
    return name


def _columns(table: Table, names: list[str]) -> dict[str, Array]:
    used = [column for column, name in enumerate(names) if name]
    require(len({names[column] for column in used}) == len(used), "a column is there twice")
    return dict(zip((names[column] for column in used), table.numbers(used).T, strict=True))


def _rows(columns: dict[str, Array], stations: list[Stations]) -> Array:
    """Rows of source, receiver, time, error, zsrc and zrec, with map coordinates as distance along the line."""
    zero = 0 * columns["time"]
    ends = []
    for index, (end, short) in enumerate((("source", "src"), ("receiver", "rec"))):
        depth = columns.get(f"z{short}", -columns.get(f"h{short}", zero))
        given = [columns[end], columns.get(f"y{short}", zero), depth]
        ends.append(located(columns[end], stations[index], end) if stations else given)
    x, y, depths = np.array(ends).swapaxes(0, 1)
    # A line that runs along x keeps its x, though its stations stray a little.
    places = x if np.ptp(y) <= 0.01 * np.ptp(x) else along_line(x + 1j * y)
    return np.c_[places.T, columns["time"], columns.get("error", zero), depths.T]
