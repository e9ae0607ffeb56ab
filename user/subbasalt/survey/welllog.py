"""Sonic logs in LAS files, and tables of check shots."""

import io
import logging
import re
from typing import Any

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.errors import InputError, require
from subbasalt.core.units import LENGTHS, Units
from subbasalt.survey.table import decode, read_table

_SONIC = ("DT", "DTC", "DTCO", "DTP", "DT4P", "DTLN", "AC", "SONIC", "VP", "VELP", "PVEL")
_HEIGHTS = ("EKB", "KB", "APD", "EDF", "EREF")
_DEPTHS, _TIMES = ("depth", "z", "tvd", "tvdss"), {"time": 2.0, "owt": 2.0, "twt": 1.0}
_CREDIBLE = 1.3, 8.5  # km/s: beyond these a reading is a skipped cycle or a washout


def read_sonic(raw: bytes, curve: str | None = None, height: float | None = None) -> tuple[Array, Array]:
    """Depths (km) below sea level, rising, and velocities (km/s). Nulls and spikes are left out.

    height (km) is that of the zero of the log above the sea, by default from its header.
    """
    import lasio  # slow to import

    logging.getLogger("lasio").setLevel(logging.CRITICAL)
    try:  # as a stream, since lasio takes a string for a path or an address
        las = lasio.read(io.StringIO(decode(raw), newline=None))
    except Exception as error:
        raise InputError(f"the log is not a LAS file that can be read: {str(error).strip()[-80:]}") from None
    curves = {item.original_mnemonic.upper(): item for item in reversed(las.curves)}
    name = next((name for name in ([curve.upper()] if curve else _SONIC) if name in curves), None)
    require(name, f"the log has no curve {curve or 'DT'}: choose curve= from {', '.join(reversed(curves))}")
    index = las.curves[0]
    stated = index.unit or (las.well["STRT"].unit if "STRT" in las.well else "")
    scale = _length(stated, "the depth of the log")
    depth = _numbers(curves.get("TVD", index)) * scale - (_height(las, stated) if height is None else height)
    with np.errstate(divide="ignore"):
        velocity = _velocity(_numbers(curves[name]), curves[name].unit)
    known = np.isfinite(depth) & np.isfinite(velocity)
    good = known & (velocity > _CREDIBLE[0]) & (velocity < _CREDIBLE[1])
    require(
        good.sum() >= max(10, 0.5 * known.sum()), f"the curve {name} holds too few credible values: is its unit right?"
    )
    depth, first = np.unique(depth[good], return_index=True)
    return depth, velocity[good][first]


def read_checkshots(raw: bytes, unit: str = "km") -> tuple[Array, Array]:
    """Depths (km) below sea level, and two-way vertical times (s). A column called time, or none, is one-way."""
    table = read_table(raw, [*_DEPTHS, *_TIMES])
    names, stated = table.names or ["depth", "time"], table.units or ["", ""]
    down, when = (next((n for n, name in enumerate(names) if name in kind), -1) for kind in (_DEPTHS, _TIMES))
    require(min(down, when) >= 0, "the check shots need a column depth, and one of time, owt or twt")
    units, rows = Units.named(stated[down] or unit, stated[when], "a column of the check shots"), []
    for row in table.rows:
        require(not any(row.cells[len(names) :]), f"line {row.line} has more cells than there are columns")
        depth, time = units.km(row.number(down)), units.seconds(row.number(when))
        if depth is None or time is None:
            raise InputError(f"line {row.line} needs a depth and a time")
        time *= _TIMES[names[when]]
        credible = depth == time == 0 or 0.5 * _CREDIBLE[0] * time < depth < 0.5 * _CREDIBLE[1] * time
        require(credible, f"line {row.line}: no rock is that fast or slow; head the columns like depth(m) twt(ms)")
        rows.append((depth, time))
    depths, times = np.unique(rows, axis=0).T
    require(np.all(np.diff(times) > 0) and np.all(np.diff(depths) > 0), "check-shot times must rise with depth")
    return depths, times


def _numbers(curve: Any) -> Array:
    require(np.asarray(curve.data).dtype.kind in "fi", f"the curve {curve.mnemonic} holds text where numbers are due")
    return np.asarray(curve.data, float)


def _length(unit: str, what: str) -> float:
    require(unit.strip(), f"{what} has no unit")
    return LENGTHS["ft"] if unit.strip().lower() == "f" else Units.named(unit, what=what).km_per_unit


def _height(las: Any, unit: str) -> float:
    items = {item.mnemonic.upper(): item for section in (las.well, las.params) for item in section}
    for item in (items[name] for name in _HEIGHTS if name in items):
        if isinstance(item.value, int | float | np.number) and item.value > -900:
            return float(item.value) * _length(item.unit or unit, item.mnemonic)
    return 0.0


def _velocity(values: Array, unit: str) -> Array:
    text = unit.lower().replace("\xb5", "u").replace("\u03bc", "u")
    if slow := re.fullmatch(r"us(?:ec)?[/p]?(\w+)", text):
        return 1e6 * _length(slow[1], "the sonic curve") / values
    fast = re.fullmatch(r"(\w+)/s(?:ec)?", text)
    require(fast, f"the sonic curve has the unit {unit or 'none'}, where us/ft, us/m or m/s is needed")
    assert fast
    return values * _length(fast[1], "the sonic curve")
