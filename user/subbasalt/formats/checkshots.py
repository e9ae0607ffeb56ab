"""Tables of check shots, plain or as Petrel exports them."""

import itertools

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.errors import InputError, require
from subbasalt.core.units import Units
from subbasalt.formats.columns import rows_of_well
from subbasalt.formats.exports import plain_table
from subbasalt.formats.table import read_table
from subbasalt.formats.welllog import SUBSEA, VELOCITY_LIMITS, SonicLog

_DEPTHS = (*map(str.lower, SUBSEA), "depth", "z", "tvd", "tvdkb", "md")  # the least ambiguous first
_TWO_WAY_FACTORS = {"twt": 1.0, "owt": 2.0, "time": 2.0}
_DATUMS = dict.fromkeys(("ss", "msl", "subsea"), "tvdss") | dict.fromkeys(("kb", "rkb", "rt", "tvd"), "tvd")
_DATUMS["md"] = "md"


def read_checkshots(raw: bytes, unit: str = "km", log: SonicLog | None = None) -> tuple[Array, Array]:
    """Depths (km) below sea level, and two-way vertical times (s). A column called time, or none, is one-way.

    Depths below the rig, true or measured, are taken to sea level as those of the log were.
    """
    table = read_table(plain_table(raw, depths=True), [*_DEPTHS, *_TWO_WAY_FACTORS])
    names = [_meaning(table.words(column)) for column in range(len(table.names))] or ["depth", "time"]
    depth_name = next((name for name in _DEPTHS if name in names), "")
    time_name = next((name for name in _TWO_WAY_FACTORS if name in names), "")
    require(depth_name and time_name, "the check shots need a column depth, and one of time, owt or twt")
    depth_column, time_column = names.index(depth_name), names.index(time_name)
    stated = [table.unit(column, (*_DATUMS, *_TWO_WAY_FACTORS)) for column in (depth_column, time_column)]
    units = Units.named(stated[0] or unit, stated[1], "a column of the check shots")
    rows = []
    wells = np.array([row.text(names.index("well")) if "well" in names else "" for row in table.rows])
    for row in itertools.compress(table.rows, rows_of_well(wells, log.name if log else "")):
        row.require_width(len(names))
        depth = units.km(row.number(depth_column))
        time = units.seconds(row.number(time_column))
        if depth is None or time is None:
            raise InputError(f"line {row.line} needs a depth and a time")
        if log and depth_name == "md":
            depth = log.below_sea(depth)
        elif log and depth_name in ("tvd", "tvdkb"):
            depth -= log.height
        elif depth_name.upper() in SUBSEA:
            depth = abs(depth)
        time = round(abs(time) * _TWO_WAY_FACTORS[time_name], 9)  # Petrel counts it upward
        if time or depth > 1e-6:  # a row for the datum itself says nothing
            credible = 0.5 * VELOCITY_LIMITS[0] * time < depth < 0.5 * VELOCITY_LIMITS[1] * time
            require(credible, f"line {row.line}: impossible average velocity; head the columns like depth(m) twt(ms)")
        rows.append((depth, time) if time else (0.0, 0.0))
    depths, times = np.unique(rows, axis=0).T
    require(np.all(np.diff(times) > 0) and np.all(np.diff(depths) > 0), "check-shot times must rise with depth")
    return depths, times


def _meaning(words: list[str]) -> str:
    """The standard name of a column from the words of its header: "TVD SS (m)" is tvdss, and "Time TWT" is twt."""
    if words[0] in _TWO_WAY_FACTORS:
        return next((word for word in words[1:] if word in _TWO_WAY_FACTORS), words[0])
    datums = [_DATUMS[word] for word in words[1:] if word in _DATUMS and words[0] in _DEPTHS]
    if not datums or words[0] == "md":
        return words[0]
    return "tvdss" if "tvdss" in datums else datums[0]
