"""Picks as an RSF table: six columns, one row a pick, with the length unit in the header."""

import os

import numpy as np

from subbasalt import rsf
from subbasalt.cli.files import require_key_lengths
from subbasalt.cli.headerkeys import WATER_KEY
from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require, require_choice
from subbasalt.core.units import Units
from subbasalt.core.values import MAX_VELOCITY, MIN_VELOCITY, Picks
from subbasalt.formats import pickfiles, picktables
from subbasalt.rsf.session import text_input
from subbasalt.signal.water import require_water

_LENGTHS = np.array([True, True, False, False, True, True])
Key = str | None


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


def read_pick_file(
    name: Key, kind: Key, unit: Key, tunit: Key, phases: list[int] | None, ends: tuple[Key, Key]
) -> tuple[Array, str, Units]:
    """Its rows in its own length unit and s, its kind, and that unit. The arguments are the keys of sfpicksimport."""
    raw = text_input(name)
    kind = kind or pickfiles.kind_of(name or "", raw)
    require_choice("format", kind, ("sgt", "tx", "table"))
    require(kind == "tx" or not phases, "phases= applies only to a tx.in file")
    if kind != "table":
        rows = pickfiles.read_sgt(raw, tunit) if kind == "sgt" else pickfiles.read_tx(raw, phases, tunit)
        return rows, kind, Units.named(unit or ("m" if kind == "sgt" else "km"), what="unit=")
    beside = [os.path.join(os.path.dirname(name or ""), f"{end}.geo") for end in ("shots", "receivers")]
    found = beside if name and all(map(os.path.isfile, beside)) else []
    files = [ends[0] or ends[1], ends[1] or ends[0]] if any(ends) else found
    stations = [picktables.read_stations(text_input(file), unit) for file in files]
    default = stations[0][1] if stations else unit or "km"
    rows, own = picktables.read_pick_table(raw, [each for each, _ in stations], default, tunit)
    rows[:, [0, 1, 4, 5]] /= Units(own).km_per_unit
    return rows, kind, Units(own)


def join_files(files: list[tuple[Array, str, Units]], first: bool) -> Picks:
    """The results of read_pick_file as one set in km; with first, only the earliest pick between two places."""
    rows = np.vstack([to_picks(rows, units).table for rows, _, units in files])
    if first:
        rows = rows[np.argsort(rows[:, 2], kind="stable")]
        rows = rows[np.unique(rows[:, :2], axis=0, return_index=True)[1]]
    require(len(rows), "no row has a pick")
    return Picks.from_table(rows)


def require_units(picks: Picks, units: Units) -> None:
    """Refuse picks that travel at an impossible speed in the units that they were read in."""
    require(np.any(picks.time > 0), "no pick has a time above 0")
    speed = float(np.median(np.abs(picks.offset[picks.time > 0]) / picks.time[picks.time > 0]))
    message = f"in {units.length} and s the picks travel at {speed:.3g} km/s: set unit= or tunit="
    require(MIN_VELOCITY <= speed <= MAX_VELOCITY, message)
