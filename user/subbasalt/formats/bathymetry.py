"""The depth of the seabed along a line, and the stations that lie on it."""

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.errors import InputError, require
from subbasalt.core.nulls import NULL_MAGNITUDE, is_null
from subbasalt.core.units import Units
from subbasalt.core.values import Picks
from subbasalt.formats.table import read_table

_DISTANCE, _DEPTH = ("distance", "x", "position"), ("depth", "z", "seabed", "water", "bathymetry")
_BEYOND = 0.02  # share of the line by which stations may lie beyond the ends of the table
_CLIFF, _JUMP = 2.0, 0.25  # a slope, and a share of the usual depth, that no step between soundings exceeds both of


def read_seabed(raw: bytes, unit: str, picks: Picks) -> tuple[Array, Array]:
    """Rising positions and water depths (km), from a table that covers the picks. unit is the default."""
    try:
        table = read_table(raw, _DISTANCE + _DEPTH)
    except InputError as error:
        raise InputError(f"seabed=: {error}") from None
    columns = [
        next((n for n, name in enumerate(table.names) if name in names), usual)
        for usual, names in enumerate((_DISTANCE, _DEPTH))
    ]
    require(table.names or len(table.rows[0].cells) == 2, "seabed= needs two columns, or a header: distance and depth")
    stated = [table.units[n].rpartition(" ")[2].strip("([/") if table.units else "" for n in columns]
    scales = [Units.named(own * (own != "depth") or unit, what="a column of seabed=").km_per_unit for own in stated]
    rows = table.numbers(columns, NULL_MAGNITUDE)
    rows = rows[np.isfinite(rows[:, 0]) & ~is_null(rows[:, 1], depths=True)] * scales
    require(len(rows) >= 2, "seabed= needs at least two rows of distance and depth")
    require(rows[:, 1].min() >= 0, "seabed= holds negative depths: give depth under sea level, not elevation")
    require(rows[:, 1].max() < 11.1, f"seabed= is over 11 km deep in {unit}: name its unit in a header, as depth(m)")
    x, depth = rows[np.argsort(rows[:, 0], kind="stable")].T
    for n in np.flatnonzero(np.abs(np.diff(depth)) > np.maximum(_CLIFF * np.diff(x), _JUMP * np.median(depth))):
        jump = f"from {1e3 * depth[n]:g} to {1e3 * depth[n + 1]:g} m at {x[n + 1]:g} km"
        raise InputError(f"seabed= jumps {jump}, too steep for a seabed: if that is a null, write it as -999.25")
    ends = np.r_[picks.source, picks.receiver]
    spare = _BEYOND * np.ptp(ends)
    require(
        x[0] - spare <= ends.min() and ends.max() <= x[-1] + spare,
        f"seabed= covers {x[0]:g} to {x[-1]:g} km, and the stations lie from {ends.min():g} to {ends.max():g} km",
    )
    return x, depth


def on_seabed(picks: Picks, seabed: tuple[Array, Array], sources: bool | None = None) -> Picks:
    """With the sources, or else the receivers, at the depth of the water. By default, the end that has fewer places."""
    if sources is None:
        sources = len(np.unique(picks.source)) < len(np.unique(picks.receiver))
    rows = picks.table
    rows[:, 4 if sources else 5] = np.interp(picks.source if sources else picks.receiver, *seabed)
    return Picks.from_table(rows)
