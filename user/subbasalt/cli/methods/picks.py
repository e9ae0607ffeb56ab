"""Picks as an RSF table: six columns, one row a pick, with the length unit in the header."""

import numpy as np

from subbasalt import rsf
from subbasalt.cli.files import position_km
from subbasalt.cli.lengthkeys import require_key_lengths
from subbasalt.cli.prestack.marinefiles import WATER_KEY
from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.units import Units
from subbasalt.core.values import Picks
from subbasalt.geometry.positions import receiver_share
from subbasalt.signal.water import require_water

_LENGTHS = np.array([True, True, False, False, True, True])


def write_table(output: rsf.Output, rows: Array, what: str, columns: str, units: Units) -> None:
    """A table whose rows are in the length unit of units and in s. what labels a row, and columns names its cells."""
    output.put_axes([Axis(rows.shape[1], label="Column", unit=units.length), Axis(len(rows), label=what)])
    output.put("columns", columns)
    output.put("unit", units.length)
    output.write(rows)


def write_picks(output: rsf.Output, picks: Picks, units: Units, vwater: float | None = None) -> None:
    """The table of picks, in the length unit of units, with any velocity of water (km/s)."""
    if vwater:
        output.put(WATER_KEY, vwater / units.km_per_unit)
    rows = picks.table / np.where(_LENGTHS, units.km_per_unit, 1)
    write_table(output, rows, "Pick", "source,receiver,time,error,zsrc,zrec", units)


def read_water(file: rsf.Input, units: Units, given: float | None) -> float | None:
    """The velocity of water (km/s) from vwater=, or else from the header."""
    vwater = units.velocity(given or file.float(WATER_KEY), "vwater=")
    if vwater:
        require_water(vwater)
    return vwater


def to_picks(rows: Array, units: Units) -> Picks:
    """Picks in km, from six columns in the length unit of units."""
    return Picks.from_table(rows * np.where(_LENGTHS, units.km_per_unit, 1))


def read_picks(file: rsf.Input) -> tuple[Picks, Units]:
    """The picks in km, and the file's units. Three columns have no errors, and four no depths."""
    width = file.axis(1).n
    message = f"{file.name} has n1={width}, where picks have 6 columns: see sffirstbreak and sfpicksimport"
    require(width in (3, 4, 6), message)
    units = Units.named(file.string("unit") or file.axis(1).unit or file.axis(2).unit, what=file.name)
    require_key_lengths(file, units)
    return to_picks(np.pad(file.floats().reshape(-1, width), ((0, 0), (0, 6 - width))), units), units


def picks_of_gather(picks: Picks, along: Axis, position: float, vred: float | None, units: Units) -> Array:
    """(offset, time, error) in units, for the gather at position (km) on an axis of shots, receivers or midpoints."""
    places = picks.source + receiver_share(along.label) * picks.offset
    step = abs(position_km(along, 1, units.length) - position_km(along, 0, units.length)) if along.n > 1 else np.inf
    mine = np.abs(places - position) <= 0.5 * step
    times = picks.time - (np.abs(picks.offset) / vred if vred else 0)
    return np.c_[picks.offset / units.km_per_unit, times / units.seconds(1.0), picks.error / units.seconds(1.0)][mine]
