"""Pick files of other programs. Each reader gives rows of source, receiver, time (s), error (s), zsrc and zrec."""

import re
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.errors import InputError, require
from subbasalt.core.units import Units
from subbasalt.formats.table import MAX_MAGNITUDE, decode
from subbasalt.geometry.maps import along_line

_SGT_BLOCKS: list[tuple[str, tuple[str, ...]]] = [("stations", ("x", "y", "z")), ("picks", ("s", "g", "t", "err"))]
# A y that exceeds either of these is a northing, and not an elevation.
_MAX_ELEVATION = 9000.0  # m
_MAX_SLOPE = 0.5
_NULL_TIMES = (999.0, 9999.0, 99999.0)


def kind_of(name: str, raw: bytes) -> str:
    """The format of a pick file, from its name and first line: sgt, tx or table."""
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
    require(np.all(np.abs(values) < MAX_MAGNITUDE), f"line {line} is not a row of numbers: {' '.join(words)[:40]}")
    return values


def read_sgt(raw: bytes, tunit: str | None = None) -> Array:
    """Read pyGIMLi's format: a count and that many stations, then a count and that many picks, with named columns."""
    lines = [(number, line.strip()) for number, line in enumerate(decode(raw).splitlines(), 1) if line.strip()]
    blocks = []
    index = 0
    for what, names in _SGT_BLOCKS:
        while index < len(lines) and lines[index][1].startswith("#"):
            index += 1
        count = lines[index][1].partition("#")[0].strip() if index < len(lines) else ""
        is_count = count.isascii() and count.isdigit() and len(count) < 12 and int(count)
        require(is_count, f"the number of {what} is missing")
        values: list[list[float]] = []
        while len(values) < int(count):
            index += 1
            require(index < len(lines), f"the file ends after {len(values)} of {count} {what}")
            number, text = lines[index]
            if not text.startswith("#"):
                values.append(_numbers(text.partition("#")[0].split(), number))
                width = len(values[-1])
                require(width == len(values[0]), f"line {number} has {width} values, not {len(values[0])}")
            elif not values and names[0] in re.split(r"[\s/]+", text[1:].lower()):
                names, units = zip(*(word.partition("/")[::2] for word in text[1:].lower().split()), strict=True)
                tunit = dict(zip(names, units, strict=True)).get("t") or tunit
        blocks.append(dict(zip(names, np.array(values).T, strict=False)))
        index += 1
    stations, picks = blocks
    require("x" in stations and {"s", "g", "t"} <= picks.keys(), "the columns x, s, g and t are needed")
    x, y, z = (stations.get(name, 0 * stations["x"]) for name in "xyz")
    if not z.any() and np.abs(y).max() < _MAX_ELEVATION and np.ptp(y) <= _MAX_SLOPE * np.ptp(x):
        y, z = z, y  # a 2-D file has its elevations under y
    valid = picks.get("valid", np.ones(len(picks["t"]))) != 0
    seconds = Units.named(time=tunit or "", what="tunit=").seconds(1.0)
    geometry = dict(enumerate(np.c_[along_line(x + 1j * y), -z].tolist(), 1))
    source, zsrc = located(picks["s"][valid], geometry, "s")
    receiver, zrec = located(picks["g"][valid], geometry, "g")
    rows = np.c_[source, receiver, picks["t"][valid], picks.get("err", 0 * picks["t"])[valid], zsrc, zrec]
    return picked(rows * [1, 1, seconds, seconds, 1, 1], seconds)


def located(numbers: Array, stations: Mapping[int, Sequence[float]], what: str) -> Array:
    """The coordinates (coordinate, pick) of the stations with those numbers. what names them in the error."""
    try:
        return np.array([stations[number] for number in numbers.tolist()]).T if len(numbers) else np.empty((2, 0))
    except KeyError as error:
        raise InputError(f"{what} {error.args[0]:g} is not among the stations") from None


def read_tx(raw: bytes, phases: Collection[int] | None = None, tunit: str | None = None) -> Array:
    """Read rayinvr's tx.in, which has no depths. A row of phase 0 starts each shot, and phase -1 ends each file."""
    rows = []
    shot = None
    seen = set()
    ended = False
    for number, line in enumerate(decode(raw).splitlines(), 1):
        words = line.split()
        if not words or (ended and not re.fullmatch(r"[-+.\d\seE]+", line)):  # remarks may follow the end
            continue
        if len(words) != 4:  # wide values touch in its fixed columns
            words = [line[start : start + 10] for start in range(0, 40, 10)]
        place, time, error, phase = _numbers(words, number)
        if phase <= 0:
            shot = None if phase else place
            ended = bool(phase)
            continue
        if ended:
            continue
        require(shot is not None, f"line {number} comes before any shot")
        seen.add(int(phase))
        if phases is None or phase in phases:
            rows.append([shot, place, time, error, 0, 0])
    require(rows, f"no pick is left: the phases in the file are {sorted(seen)}")
    table = np.array(rows, np.float64)
    seconds = Units.named(time=tunit or "", what="tunit=").seconds(1.0)
    return picked(table * [1, 1, seconds, seconds, 1, 1], seconds)


def picked(rows: Array, seconds: float = 1.0) -> Array:
    """The rows that have a pick. Their times are in s, and seconds is the time unit that the file had, in s.

    A time of 999, or of 0 or less, means no pick, except that at zero offset a pick may be slightly negative.
    """
    time = rows[:, 2]
    at_shot = rows[:, 0] == rows[:, 1]
    marked = np.isin(np.round(time / seconds, 3), _NULL_TIMES)
    return rows[~marked & ((time > 0) | (at_shot & (time > -0.01)))]
