"""Pick files of other programs. Each reader gives rows of source, receiver, time (s), error (s), zsrc and zrec."""

import re
from collections.abc import Collection

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.errors import InputError, require
from subbasalt.core.units import Units
from subbasalt.survey.table import Table, decode, read_table

_NAMES = {
    "source": ("source", "shot", "sx", "xs", "src", "s"),
    "receiver": ("receiver", "geophone", "gx", "rx", "xr", "rec", "g"),
    "time": ("time", "t", "pick", "traveltime"),
    "error": ("error", "err", "sigma", "uncertainty"),
    "zsrc": ("zsrc", "sz", "zs"),
    "zrec": ("zrec", "gz", "rz", "zr"),
    "lower": ("lower", "tmin"),
    "upper": ("upper", "tmax"),
}
_MEANING = {name: meaning for meaning, names in _NAMES.items() for name in names}


def kind_of(name: str, raw: bytes) -> str:
    """sgt, tx or table."""
    lines = [words for line in decode(raw[:8192]).splitlines() if (words := line.partition("#")[0].split())]
    if name.lower().endswith(".sgt") or (lines and len(lines[0]) == 1 and lines[0][0].isdigit()):
        return "sgt"
    starts_shot = lines and re.fullmatch(r"\S+ -?1\.0* 0?\.0* 0", " ".join(lines[0]))
    return "tx" if starts_shot or name.lower().endswith(".in") else "table"


def _numbers(words: list[str], line: int) -> list[float]:
    try:
        values = [float(word) for word in words]
    except ValueError:
        values = [np.nan]
    require(np.isfinite(values).all(), f"line {line} is not a row of numbers: {' '.join(words)[:40]}")
    return values


def read_sgt(raw: bytes) -> Array:
    """pyGIMLi's format: a count and that many stations, then a count and that many picks, each with named columns."""
    lines = [(number, line.strip()) for number, line in enumerate(decode(raw).splitlines(), 1) if line.strip()]
    blocks, place = [], 0
    for what, names in (("stations", ["x", "y", "z"]), ("picks", ["s", "g", "t", "err"])):
        while place < len(lines) and lines[place][1].startswith("#"):
            place += 1
        count = lines[place][1].partition("#")[0].strip() if place < len(lines) else ""
        require(count.isdigit() and int(count), f"the number of {what} is missing")
        rows: list[list[float]] = []
        while len(rows) < int(count):
            place += 1
            require(place < len(lines), f"the file ends after {len(rows)} of {count} {what}")
            number, text = lines[place]
            if not text.startswith("#"):
                rows.append(_numbers(text.partition("#")[0].split(), number))
                require(len(rows[-1]) == len(rows[0]), f"line {number} has {len(rows[-1])} values, not {len(rows[0])}")
            elif not rows and names[0] in text[1:].lower().split():
                names = text[1:].lower().split()
        blocks.append(dict(zip(names, np.array(rows).T, strict=False)))
        place += 1
    stations, picks = blocks
    require("x" in stations and {"s", "g", "t"} <= picks.keys(), "the columns x, s, g and t are needed")
    # A 2-D file has its elevations under y or z, whichever is not zero throughout.
    height = stations["z"] if np.any(stations.get("z", 0)) else stations.get("y", 0 * stations["x"])
    valid = picks.get("valid", picks["t"] * 0 + 1) != 0
    geometry = dict(enumerate(zip(stations["x"], -height, strict=True), 1))
    (source, zsrc), (receiver, zrec) = (_located(picks[key][valid], geometry, key) for key in "sg")
    return np.c_[source, receiver, picks["t"][valid], picks.get("err", 0 * picks["t"])[valid], zsrc, zrec]


def read_tx(raw: bytes, phases: Collection[int] | None = None) -> Array:
    """rayinvr's tx.in: a row of phase 0 starts each shot, and phase -1 ends the file. It holds no depths."""
    rows, shot, seen = [], None, set()
    for number, line in enumerate(decode(raw).splitlines(), 1):
        words = line.split()
        if not words:
            continue
        if len(words) != 4:  # wide values touch in its fixed columns
            words = [line[start : start + 10] for start in range(0, 40, 10)]
        place, time, error, phase = _numbers(words, number)
        if phase < 0:
            break
        if phase == 0:
            shot = place
            continue
        require(shot is not None, f"line {number} comes before any shot")
        seen.add(int(phase))
        if phases is None or phase in phases:
            rows.append([shot, place, time, error, 0, 0])
    require(rows, f"no pick is left: the phases in the file are {sorted(seen)}")
    return np.array(rows, np.float64)


def read_geometry(raw: bytes) -> dict[int, tuple[float, float]]:
    """Place and depth by station, from rows of number and x, then elevation, or y and elevation."""
    table = read_table(raw, ("station", "number", "x", "y", "z", "elevation"))
    rows = _array(table, range(len(table.rows[0].cells)))
    require(np.isfinite(rows).all(), "a station lacks a coordinate")
    along = rows[:, 1]
    require(rows.shape[1] < 4 or np.ptp(rows[:, 2]) <= 0.1 * np.ptp(along), "the stations must lie along x")
    stations: dict[int, tuple[float, float]] = {}
    for row, values in zip(table.rows, rows, strict=True):
        place = (values[1], -values[min(len(values), 4) - 1] if len(values) > 2 else 0.0)
        require(stations.setdefault(int(values[0]), place) == place, f"line {row.line} moves station {values[0]:g}")
    return stations


def _array(table: Table, columns: Collection[int]) -> Array:
    return np.array([[row.number(column) for column in columns] for row in table.rows], np.float64)


def _located(numbers: Array, stations: dict[int, tuple[float, float]], what: str) -> Array:
    try:
        return np.array([stations[number] for number in numbers.tolist()]).reshape(-1, 2).T
    except KeyError as error:
        raise InputError(f"{what} {error.args[0]:g} is not among the stations") from None


def read_pick_table(
    raw: bytes, geometry: list[dict[int, tuple[float, float]]] | None, tunit: str | None
) -> tuple[Array, str]:
    """The rows, and the length unit that the header names, if any. With geometry, the ends are station numbers.

    Without a header the columns are source, receiver, time, and then error, or lower and upper bound,
    or error, zsrc and zrec. A row with no time is no pick.
    """
    table = read_table(raw, _MEANING)
    width = len(table.rows[0].cells)
    plain = ["source", "receiver", "time", *(["lower", "upper"] if width == 5 else ["error", "zsrc", "zrec"])]
    # "Source z (m)" reads as the name source with the unit "z (m".
    parts = [(name, re.split(r"[ /(\[]+", unit)) for name, unit in zip(table.names, table.units, strict=True)]
    names = [_MEANING.get(name, "") for name, _ in parts] or plain[:width]
    for column, (_, words) in enumerate(parts):
        if words[0] in ("z", "depth") and names[column] in ("source", "receiver"):
            names[column] = "zsrc" if names[column] == "source" else "zrec"
    stated = {
        name: words[-1] for name, (_, words) in zip(names, parts, strict=False) if words[-1] not in ("x", "z", "depth")
    }
    used = [column for column, name in enumerate(names) if name]
    require({"source", "receiver", "time"} <= set(names), "the columns source, receiver and time are needed")
    require(len({names[column] for column in used}) == len(used), "a column is there twice")
    for row in table.rows:
        require(not any(row.cells[len(names) :]), f"line {row.line} has more cells than there are columns")
    values = _array(table, used)
    lines = np.array([row.line for row in table.rows])
    timed = np.isfinite(values[:, [names[column] for column in used].index("time")])
    columns = {names[column]: each[timed] for column, each in zip(used, values.T, strict=True)}
    lost = ~np.isfinite(columns["source"] + columns["receiver"])
    require(
        timed.any() and not lost.any(),
        f"line {lines[timed][lost][:1].sum()} lacks a source or a receiver" if lost.any() else "no row has a time",
    )
    for name in {"time", "error", "lower", "upper"} & columns.keys():
        unit = stated.get(name) or stated.get("time") or tunit or ""
        columns[name] = columns[name] * Units.named(time=unit, what=f"the column {name}").seconds(1.0)
    zero = 0 * columns["time"]
    if "lower" in columns and "upper" in columns:
        inside = (columns["lower"] <= columns["time"]) & (columns["time"] <= columns["upper"])
        require(
            inside.mean() > 0.9, "five columns must end in a lower and an upper time; otherwise name them in a header"
        )
        columns["error"] = 0.5 * np.abs(columns["upper"] - columns["lower"])
    for index, (end, depth) in enumerate((("source", "zsrc"), ("receiver", "zrec"))):
        if geometry:
            columns[end], columns[depth] = _located(columns[end], geometry[index], end)
    rows = np.array([columns.get(name, zero) for name in list(_NAMES)[:6]]).T
    return np.nan_to_num(rows), "" if geometry else stated.get("source", "")
