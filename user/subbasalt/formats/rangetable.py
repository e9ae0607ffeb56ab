"""Ranges of slope, curvature and velocity, as a list of numbers or a text table."""

import re
from pathlib import Path

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.errors import InputError, about, require
from subbasalt.core.units import Units
from subbasalt.formats.table import is_number, read_table

_BOX = ["pmin", "pmax", "qmin", "qmax", "tmin", "tmax", "xmin", "xmax"]
_COLUMNS = ["time", "offset", *_BOX[:4], "vmin", "vmax", *_BOX[4:]]
_OTHER_NAMES = {"t": "time", "x": "offset"}
_POWERS = {"p": (1, -1), "q": (1, -2), "v": (0, 1), "t": (1, 0), "x": (0, 1), "o": (0, 1)}  # of time and length


def read_range(text: str, units: Units) -> dict[str, Array]:
    """The limits of a range by name, in km and s, from pmin,pmax,qmin,qmax,tmin,tmax,xmin,xmax or a table's name.

    An entry that is empty or left out is no limit.
    """
    cells = text.split(",")
    if not all(is_number(cell) or not cell for cell in cells):
        try:
            with about(text):
                return _from_table(Path(text).read_bytes(), units)
        except FileNotFoundError:
            raise InputError(f"{text} is neither a file nor numbers pmin,pmax,qmin,qmax") from None
    require(2 <= len(cells) <= len(_BOX), f"{text}: a range is {','.join(_BOX)}, of which the first two are needed")
    limits = {name: float(cell) for name, cell in zip(_BOX, cells, strict=False) if cell}
    return {name: np.array([value * _scale(name, units)]) for name, value in limits.items()}


def _from_table(raw: bytes, units: Units) -> dict[str, Array]:
    table = read_table(raw, [*_COLUMNS, *_OTHER_NAMES])
    require(table.names, f"a header must name the columns, from {', '.join(_COLUMNS)}")
    names = [_OTHER_NAMES.get(name, name) for name in table.names]
    columns = {}
    for row in table.rows:
        row.require_width(len(names))
    for column, (name, unit) in enumerate(zip(names, table.units, strict=True)):
        if name not in _COLUMNS:
            remark = not any(row.holds_number(column) for row in table.rows)
            require(remark, f"unknown column {name}: choose from {', '.join(_COLUMNS)}")
            continue
        require(name not in columns, f"the column {name} is there twice")
        values = [row.number(column) for row in table.rows]
        own = _stated(name, unit, units)
        for row, value in zip(table.rows, values, strict=True):
            require(value is not None, f"line {row.line} has no {name}")
            if name[0] == "v" and value:
                own.velocity(value, f"{name} on line {row.line}")
        columns[name] = np.array(values) * _scale(name, own)
    knots = np.column_stack([columns.get(name, np.zeros(len(table.rows))) for name in ("time", "offset")])
    require(len(np.unique(knots, axis=0)) == len(knots), "two rows have the same time and offset")
    return columns


def _stated(name: str, unit: str, units: Units) -> Units:
    """The units that a heading like "pmin (ms/m)" names, or else those of the gathers."""
    words = re.findall(r"[a-z]+", unit)
    if not words:
        return units
    what = f"the column {name}"
    time, length = _POWERS[name[0]]
    require(len(words) == (1 if name[0] in "txo" else 2), f"{what} cannot have the unit {unit}")
    if not time:  # a length, or a velocity
        require(name[0] != "v" or Units.named(time=words[1], what=what).time == "s", f"{what} must be per second")
        return Units.named(words[0], what=what)
    return Units.named(words[-1] if length else "", words[0], what)


def _scale(name: str, units: Units) -> float:
    time, length = _POWERS[name[0]]
    return units.seconds(1.0) ** time * units.km_per_unit**length
