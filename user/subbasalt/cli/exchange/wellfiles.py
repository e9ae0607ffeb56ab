"""The wells that las=, checkshots= and tops= name, and their places on a line."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from subbasalt import rsf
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
_NEAR, _FARTHEST = (
    0.5,
    5.0,
)  # km from the line: beyond the first a well gets a warning, and beyond the second is refused


@dataclass(frozen=True, eq=False)
class Drilled:
    """A well with its log and formation tops (km below sea level), and the place that a key gives it, if any.

    x is its distance along the line (km), and point its easting + i northing.
    """

    well: Well
    log: SonicLog
    tops: list[tuple[str, float]]
    x: float | None
    point: complex | None
    notes: list[str]

    def placed(self, line: MapLine | None, epsg: int | None, extent: tuple[float, float]) -> tuple[float, list[str]]:
        """Its distance along a line that has midpoints over an extent (km), and sentences on where it lies."""
        subject = f"the well {self.log.name}".strip()
        if self.x is not None:
            span = f"{extent[0]:.2f} to {extent[1]:.2f} km"
            require(extent[0] <= self.x <= extent[1], f"wellx= lies outside the line, which runs from {span}")
            return self.x, [f"{subject} lies at {self.x:.3f} km along the line", *self.notes]
        require(line, f"{subject} needs wellx=, since the line has no map coordinates")
        assert line
        along, aside = (float(each[0]) for each in self.on_map(line, epsg).on(line))
        x = float(np.clip(along, *extent))
        apart = float(np.hypot(aside, along - x))
        advice = "check its coordinate system, or give wellxy= or wellx="
        require(apart < _FARTHEST, f"{subject} lies {apart:.1f} km from the line: {advice}")
        where = f"{subject} lies {1e3 * apart:.0f} m from the line, at {x:.3f} km along it"
        return x, [
            f"warning: {where}, so dip between the two passes for anisotropy" if apart > _NEAR else where,
            *self.notes,
        ]

    def on_map(self, line: MapLine, epsg: int | None) -> Places:
        """From wellxy=, or else from the header of its log."""
        log = self.log
        angular = line.unit not in LENGTHS
        if self.point is not None:
            point, unit = self.point, ""
        elif log.point is not None and not angular:
            point, unit = log.point, log.unit
        elif log.degrees is not None and angular:
            point = log.degrees * (3600 if line.unit == "arcsec" else 1)
            unit = ""
        elif log.degrees is not None and epsg:
            point = projected(log.degrees.real, log.degrees.imag, epsg)
            unit = ""
        else:
            raise InputError("the header of the log does not place it on the map of the line: give wellxy= or wellx=")
        return Places({"map": np.array([point])}, unit)


def read_wells(keys: Mapping[str, str], units: Units, unit: str = "m") -> list[Drilled]:
    """Each key has an item for each log, or one file for all. units are those of keys, and unit that of the SEG-Y."""
    logs = file_list(keys.get("las", ""))
    for key in WELL_KEYS:
        require(logs or key not in keys, f"{key}= needs a well: give its log with las=")
    require(not ("wellx" in keys and "wellxy" in keys), "give wellx= or wellxy=, not both")
    shots, tops = (_for_each(key, file_list(keys.get(key, "")), len(logs)) for key in ("checkshots", "markers"))
    places, points, heights = (
        _numbers(keys, key, size, len(logs)) for key, size in (("wellx", 1), ("wellxy", 2), ("kb", 1))
    )
    wells = []
    for name, checked, marked, x, point, height in zip(logs, shots, tops, places, points, heights, strict=True):
        with about("las="):
            log = read_sonic(text_input(name), keys.get("curve"), units.km(height[0]) if height else None)
        with about("checkshots="):
            times = read_checkshots(text_input(checked), units.length, log) if checked else None
        with about("the formation tops"):
            markers, notes = read_tops(text_input(marked), log, unit) if marked else ([], [])
        well = Well(log.depth, log.velocity, times)
        notes = [log.words, *(f"of the formation tops, {text}" for text in notes)]
        wells.append(
            Drilled(well, log, markers, units.km(x[0]) if x else None, complex(*point) if point else None, notes)
        )
    return wells


def _for_each(key: str, names: list[str], count: int) -> list[str]:
    require(len(names) in (0, 1, count), f"{key}= names {len(names)} files for {count} logs")
    return names if len(names) == count else (names or [""]) * count


def _numbers(keys: Mapping[str, str], key: str, size: int, count: int) -> list[list[float]]:
    """So many for each well, or none."""
    items = keys[key].split(",") if key in keys else []
    right = all(map(is_number, items)) and len(items) in (0, size * count)
    require(right, f"{key}= needs {size} number{'s' * (size > 1)} for each log, with commas between")
    return [list(map(float, items[size * n : size * (n + 1)])) for n in range(count)]


def given_keys(names: Iterable[str]) -> dict[str, str]:
    """Those of some keys that the command line has."""
    return {name: value for name in names if (value := rsf.Par().string(name))}
