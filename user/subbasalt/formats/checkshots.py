"""Tables of check shots, plain or as Petrel exports them."""

import itertools

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.errors import InputError, require
from subbasalt.core.units import Units
from subbasalt.formats.columns import rows_of_well
from subbasalt.formats.exports import plain_table
from subbasalt.formats.table import read_table
from subbasalt.formats.welllog import CREDIBLE, SUBSEA, SonicLog

_DEPTHS = (*map(str.lower, SUBSEA), "depth", "z", "tvd", "tvdkb", "md")  # the surest first
_TIMES = {"twt": 1.0, "owt": 2.0, "time": 2.0}
_DATUMS = dict.fromkeys(("ss", "msl", "subsea"), "tvdss") | dict.fromkeys(("kb", "rkb", "rt", "tvd"), "tvd")
_DATUMS |= {"md": "md"}


def read_checkshots(raw: bytes, unit: str = "km", log: SonicLog | None = None) -> tuple[Array, Array]:
    """Depths (km) below sea level, and two-way vertical times (s). A column called time, or none, is one-way.

    Depths below the rig, true or measured, are taken to sea level as those of the log were.
    """
    table = read_table(plain_table(raw, depths=True), [*_DEPTHS, *_TIMES])
    names = [_meaning(table.words(column)) for column in range(len(table.names))] or ["depth", "time"]
    down, when = (next((names.index(name) for name in kind if name in names), -1) for kind in (_DEPTHS, _TIMES))
    require(min(down, when) >= 0, "the check shots need a column depth, and one of time, owt or twt")
    stated = [table.unit(column, (*_DATUMS, *_TIMES)) for column in (down, when)]
    units = Units.named(stated[0] or unit, stated[1], "a column of the check shots")
    rows = []
    column = names.index("well") if "well" in names else np.inf
    wells = np.array([row.cells[int(column)] if column < len(row.cells) else "" for row in table.rows])
    for row in itertools.compress(table.rows, rows_of_well(wells, log.name if log else "")):
        require(not any(row.cells[len(names) :]), f"line {row.line} has more cells than there are columns")
        depth = units.km(row.number(down))
        time = units.seconds(row.number(when))
        if depth is None or time is None:
            raise InputError(f"line {row.line} needs a depth and a time")
        if log and names[down] in ("tvd", "tvdkb", "md"):
            depth = log.below_sea(depth) if names[down] == "md" else depth - log.height
        depth = abs(depth) if names[down].upper() in SUBSEA else depth
        time = round(abs(time) * _TIMES[names[when]], 9)  # Petrel counts it upward
        if time or depth > 1e-6:  # a row for the datum itself says nothing
            credible = 0.5 * CREDIBLE[0] * time < depth < 0.5 * CREDIBLE[1] * time
            require(credible, f"line {row.line}: no rock is that fast or slow; head the columns like depth(m) twt(ms)")
        rows.append((depth, time) if time else (0.0, 0.0))
    depths, times = np.unique(rows, axis=0).T
    require(np.all(np.diff(times) > 0) and np.all(np.diff(depths) > 0), "check-shot times must rise with depth")
    return depths, times


def _meaning(words: list[str]) -> str:
    """As "TVD SS (m)" is tvdss, and "Time TWT" is twt."""
    if words[0] in _TIMES:
        return next((word for word in words[1:] if word in _TIMES), words[0])
    datums = [_DATUMS[word] for word in words[1:] if word in _DATUMS and words[0] in _DEPTHS]
    return words[0] if not datums or words[0] == "md" else "tvdss" if "tvdss" in datums else datums[0]
