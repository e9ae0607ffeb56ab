"""The wells that las=, checkshots= and markers= name, and their positions on a line."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from subbasalt import rsf
from subbasalt.cli.headerkeys import line_unit, read_map, read_title
from subbasalt.core.axis import Axis
from subbasalt.core.errors import InputError, about, require
from subbasalt.core.units import LENGTHS, Units
from subbasalt.formats.checkshots import read_checkshots
from subbasalt.formats.columns import Places
from subbasalt.formats.table import is_number
from subbasalt.formats.tops import read_tops
from subbasalt.formats.welllog import SonicLog, read_sonic
from subbasalt.geometry.maps import MapLine
from subbasalt.geometry.projection import projected
from subbasalt.rsf.session import file_list, text_input
from subbasalt.velocity import Well

WELL_KEYS = "las", "checkshots", "markers", "wellx", "wellxy", "kb", "curve"
_WARNING_DISTANCE = 0.5  # km from the line, beyond which dip spoils a tie
_MAX_DISTANCE = 5.0  # km from the line, beyond which the coordinates of a well must be wrong


@dataclass(frozen=True, eq=False)
class SuppliedWell:
    """A well with its log and its formation tops (km below sea level).

    x is its distance along the line (km) from wellx=, and point its easting + i northing from wellxy=.
    """

    well: Well
    log: SonicLog
    tops: list[tuple[str, float]]
    x: float | None
    point: complex | None
    notes: list[str]

    def placed(self, line: MapLine | None, epsg: int | None, extent: tuple[float, float]) -> tuple[float, list[str]]:
        """Its distance along a line that spans extent (km), and notes on where it lies."""
        subject = f"the well {self.log.name}".strip()
        if self.x is not None:
            span = f"{extent[0]:.2f} to {extent[1]:.2f} km"
            require(extent[0] <= self.x <= extent[1], f"wellx= lies outside the line, which runs from {span}")
            return self.x, [f"{subject} lies at {self.x:.3f} km along the line", *self.notes]
        require(line, f"{subject} needs wellx=, since the line has no map coordinates")
        assert line
        along, aside = (float(each[0]) for each in self.on_map(line, epsg).on(line))
        x = float(np.clip(along, *extent))
        distance = float(np.hypot(aside, along - x))
        advice = "check its coordinate system, or give wellxy= or wellx="
        require(distance < _MAX_DISTANCE, f"{subject} lies {distance:.1f} km from the line: {advice}")
        where = f"{subject} lies {1e3 * distance:.0f} m from the line, at {x:.3f} km along it"
        if distance > _WARNING_DISTANCE:
            where = f"warning: {where}, so any dip between them looks like anisotropy"
        return x, [where, *self.notes]

    def on_map(self, line: MapLine, epsg: int | None) -> Places:
        """Its map coordinates, from wellxy=, or else from the header of its log."""
        log = self.log
        angular = line.unit not in LENGTHS
        unit = ""
        if self.point is not None:
            point = self.point
        elif log.point is not None and not angular:
            point = log.point
            unit = log.unit
        elif log.degrees is not None and angular:
            point = log.degrees * (3600 if line.unit == "arcsec" else 1)
        elif log.degrees is not None and epsg:
            point = projected(log.degrees.real, log.degrees.imag, epsg)
        else:
            raise InputError("the LAS header has no coordinates in the system of the line: give wellxy= or wellx=")
        return Places({"map": np.array([point])}, unit)


def read_wells(keys: Mapping[str, str], units: Units, unit: str = "m") -> list[SuppliedWell]:
    """The wells that the keys name. units are those of the keys, and unit that of the SEG-Y, m or ft.

    Each key has an item for each log, or one file for all.
    """
    logs = file_list(keys.get("las", ""))
    for key in WELL_KEYS:
        require(logs or key not in keys, f"{key}= needs a well: give its log with las=")
    require(not ("wellx" in keys and "wellxy" in keys), "give wellx= or wellxy=, not both")
    checkshots = _file_per_well(keys, "checkshots", len(logs))
    tops = _file_per_well(keys, "markers", len(logs))
    positions = _numbers_per_well(keys, "wellx", 1, len(logs))
    points = _numbers_per_well(keys, "wellxy", 2, len(logs))
    heights = _numbers_per_well(keys, "kb", 1, len(logs))
    wells = []
    for n, name in enumerate(logs):
        with about("las="):
            log = read_sonic(text_input(name), keys.get("curve"), units.km(heights[n][0]) if heights else None)
        with about("checkshots="):
            times = read_checkshots(text_input(checkshots[n]), units.length, log) if checkshots[n] else None
        with about("the formation tops"):
            markers, notes = read_tops(text_input(tops[n]), log, unit) if tops[n] else ([], [])
        notes = [log.words, *(f"formation tops: {text}" for text in notes)]
        x = units.km(positions[n][0]) if positions else None
        point = complex(*points[n]) if points else None
        wells.append(SuppliedWell(Well(log.depth, log.velocity, times), log, markers, x, point, notes))
    return wells


def _file_per_well(keys: Mapping[str, str], key: str, count: int) -> list[str]:
    names = file_list(keys.get(key, ""))
    require(len(names) in (0, 1, count), f"{key}= names {len(names)} files for {count} logs")
    return names if len(names) == count else (names or [""]) * count


def _numbers_per_well(keys: Mapping[str, str], key: str, size: int, count: int) -> list[list[float]]:
    """A row of size numbers for each well, or no rows if the key is absent."""
    items = keys[key].split(",") if key in keys else []
    valid = all(map(is_number, items)) and len(items) in (0, size * count)
    noun = "number" if size == 1 else "numbers"
    require(valid, f"{key}= needs {size} {noun} for each log, with commas between")
    return np.array(list(map(float, items))).reshape(-1, size).tolist()


def given_keys(names: Iterable[str]) -> dict[str, str]:
    """Those of the named keys that the command line has, with their values."""
    return {name: value for name in names if (value := rsf.Par().string(name))}


def read_well(model: rsf.Input, distance: Axis, units: Units) -> tuple[Well, float | None, str]:
    """The first well that the keys name, its position on a model (km) if that is known, and a note on it."""
    drilled = read_wells(given_keys(WELL_KEYS), units, line_unit(model))[0]
    line = read_map(model)
    if drilled.x is not None or distance.n == 1 or not line:
        return drilled.well, drilled.x, drilled.log.words
    extent = min(distance.o, distance.last), max(distance.o, distance.last)
    x, notes = drilled.placed(line, read_title(model).epsg, extent)
    return drilled.well, x, "; ".join(notes)
