"""Picks as an RSF table of six columns with the length unit in its header, and their import from text files."""

import os
from collections.abc import Sequence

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

_IS_LENGTH = np.array([True, True, False, False, True, True])  # of source, receiver, time, error, zsrc and zrec


def write_table(output: rsf.Output, rows: Array, what: str, columns: str, units: Units) -> None:
    """Write rows that are already in the units of the file. what labels a row, and columns names its cells."""
    output.put_axes([Axis(rows.shape[1], label="Column", unit=units.length), Axis(len(rows), label=what)])
    output.put("columns", columns)
    output.put("unit", units.length)
    output.write(rows)


def write_picks(output: rsf.Output, picks: Picks, units: Units, vwater: float | None = None) -> None:
    """Write picks in the length unit of units, with the water velocity (km/s) if it is known."""
    if vwater:
        output.put(WATER_KEY, vwater / units.km_per_unit)
    rows = picks.table / np.where(_IS_LENGTH, units.km_per_unit, 1)
    write_table(output, rows, "Pick", "source,receiver,time,error,zsrc,zrec", units)


def read_water(file: rsf.Input, units: Units, given: float | None) -> float | None:
    """The velocity of water (km/s) from vwater=, or else from the header."""
    vwater = units.velocity(given or file.float(WATER_KEY), "vwater=")
    if vwater:
        require_water(vwater)
    return vwater


def _to_picks(rows: Array, units: Units) -> Picks:
    """Picks in km, from six columns in the length unit of units."""
    return Picks.from_table(rows * np.where(_IS_LENGTH, units.km_per_unit, 1))


def read_picks(file: rsf.Input) -> tuple[Picks, Units]:
    """The picks in km, and the units of the file. Three columns have no errors, and four have no depths."""
    width = file.axis(1).n
    message = f"{file.name} has n1={width}, but picks have 6 columns: see sffirstbreak and sfpicksimport"
    require(width in (3, 4, 6), message)
    units = Units.named(file.string("unit") or file.axis(1).unit or file.axis(2).unit, what=file.name)
    require_key_lengths(file, units)
    return _to_picks(np.pad(file.floats().reshape(-1, width), ((0, 0), (0, 6 - width))), units), units


def read_pick_file(
    name: str | None,
    kind: str | None,
    unit: str | None,
    tunit: str | None,
    phases: list[int] | None,
    shots: str | None,
    receivers: str | None,
) -> tuple[Array, str, Units]:
    """The rows of a pick file (in its length unit and s), its format and its units, given the keys of sfpicksimport."""
    raw = text_input(name)
    kind = kind or pickfiles.kind_of(name or "", raw)
    require_choice("format", kind, ("sgt", "tx", "table"))
    require(kind == "tx" or not phases, "phases= applies only to a tx.in file")
    if kind == "sgt":
        return pickfiles.read_sgt(raw, tunit), kind, Units.named(unit or "m", what="unit=")
    if kind == "tx":
        return pickfiles.read_tx(raw, phases, tunit), kind, Units.named(unit or "km", what="unit=")
    files = _station_files(name, shots, receivers)
    stations = [picktables.read_stations(text_input(file), unit) for file in files]
    default_unit = stations[0][1] if stations else unit or "km"
    rows, length = picktables.read_pick_table(raw, [each for each, _ in stations], default_unit, tunit)
    rows[:, _IS_LENGTH] /= Units(length).km_per_unit
    return rows, kind, Units(length)


def _station_files(name: str | None, shots: str | None, receivers: str | None) -> Sequence[str | None]:
    """The geometry files of sources and receivers: those given, else the two beside the pick file, else none."""
    if shots or receivers:
        return [shots or receivers, receivers or shots]
    beside = [os.path.join(os.path.dirname(name or ""), file) for file in ("shots.geo", "receivers.geo")]
    return beside if name and all(map(os.path.isfile, beside)) else []


def join_files(files: list[tuple[Array, str, Units]], first: bool) -> Picks:
    """The results of read_pick_file as one set in km. first keeps the earliest pick of each source-receiver pair."""
    rows = np.vstack([_to_picks(rows, units).table for rows, _, units in files])
    if first:
        rows = rows[np.argsort(rows[:, 2], kind="stable")]
        rows = rows[np.unique(rows[:, :2], axis=0, return_index=True)[1]]
    require(len(rows), "no row has a pick")
    return Picks.from_table(rows)


def require_units(picks: Picks, units: Units) -> None:
    """Refuse picks whose apparent velocity is impossible in the units that they were read in."""
    positive = picks.time > 0
    require(positive.any(), "no pick has a time above 0")
    velocity = float(np.median(np.abs(picks.offset[positive]) / picks.time[positive]))
    message = f"read in {units.length} and s, the picks have a velocity of {velocity:.3g} km/s: set unit= or tunit="
    require(MIN_VELOCITY <= velocity <= MAX_VELOCITY, message)
