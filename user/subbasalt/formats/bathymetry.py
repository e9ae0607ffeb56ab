"""The depth of the seabed along a line, and the stations that lie on it."""

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.errors import InputError, about, require
from subbasalt.core.nulls import NULL_MAGNITUDE, is_null
from subbasalt.core.units import Units
from subbasalt.core.values import Picks
from subbasalt.formats.table import read_table

_DISTANCE = "distance", "x", "position"
_DEPTH = "depth", "z", "seabed", "water", "bathymetry"
_MAX_WATER_DEPTH = 11.1  # km: the deepest ocean
_MAX_OVERHANG = 0.02  # share of the line by which stations may lie beyond the ends of the table
# A step between soundings that exceeds both of these is taken for a null value.
_MAX_SLOPE = 2.0
_MAX_STEP_SHARE = 0.25  # of the median depth


def read_seabed(raw: bytes, unit: str, picks: Picks) -> tuple[Array, Array]:
    """Increasing positions and their water depths (km), from a table that covers the picks. unit is the default."""
    with about("seabed="):
        table = read_table(raw, _DISTANCE + _DEPTH)
    columns = [
        next((n for n, name in enumerate(table.names) if name in names), usual)
        for usual, names in enumerate((_DISTANCE, _DEPTH))
    ]
    require(table.names or len(table.rows[0].cells) == 2, "seabed= needs two columns, or a header: distance and depth")
    stated = [table.units[n].rpartition(" ")[2].strip("([/") if table.units else "" for n in columns]
    stated = [unit if own in ("", "depth") else own for own in stated]
    scales = [Units.named(own, what="a column of seabed=").km_per_unit for own in stated]
    rows = table.numbers(columns, NULL_MAGNITUDE)
    rows = rows[np.isfinite(rows[:, 0]) & ~is_null(rows[:, 1], depths=True)] * scales
    require(len(rows) >= 2, "seabed= needs at least two rows of distance and depth")
    require(rows[:, 1].min() >= 0, "seabed= holds negative depths: give depth under sea level, not elevation")
    require(
        rows[:, 1].max() < _MAX_WATER_DEPTH,
        f"seabed= is over 11 km deep in {unit}: give its unit in the header, as depth(m)",
    )
    x, depth = rows[np.argsort(rows[:, 0], kind="stable")].T
    max_steps = np.maximum(_MAX_SLOPE * np.diff(x), _MAX_STEP_SHARE * np.median(depth))
    for n in np.flatnonzero(np.abs(np.diff(depth)) > max_steps):
        jump = f"from {1e3 * depth[n]:g} to {1e3 * depth[n + 1]:g} m at {x[n + 1]:g} km"
        raise InputError(f"seabed= jumps {jump}, too steep for a seabed: if that is a null, write it as -999.25")
    ends = np.r_[picks.source, picks.receiver]
    overhang = _MAX_OVERHANG * np.ptp(ends)
    require(
        x[0] - overhang <= ends.min() and ends.max() <= x[-1] + overhang,
        f"seabed= covers {x[0]:g} to {x[-1]:g} km, and the stations lie from {ends.min():g} to {ends.max():g} km",
    )
    return x, depth


def on_seabed(picks: Picks, seabed: tuple[Array, Array], sources: bool | None = None) -> Picks:
    """Picks with their sources, or else their receivers, on the seabed. By default, whichever have fewer positions."""
    if sources is None:
        sources = len(np.unique(picks.source)) < len(np.unique(picks.receiver))
    rows = picks.table
    rows[:, 4 if sources else 5] = np.interp(picks.source if sources else picks.receiver, *seabed)
    return Picks.from_table(rows)
