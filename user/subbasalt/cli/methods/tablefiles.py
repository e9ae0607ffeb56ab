"""Traveltime tables in RSF files, from sfmodetime or sfeikonal."""

import threading
from dataclasses import replace
from pathlib import Path

import numpy as np

from subbasalt import rsf
from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.units import Units
from subbasalt.numerics.interpolate import refine_peaks
from subbasalt.traveltime import Traveltimes
from subbasalt.traveltime.tables import Stored

_RELATIVE_LABEL = "Offset"  # of an axis 2 that is measured from each source


def describe_tables(out: rsf.Output, tables: Traveltimes, sources: Axis, units: Units, relative: bool) -> None:
    """Write the header of traveltime tables. relative says that distance is measured from each source."""
    across = replace(tables.distance, label=_RELATIVE_LABEL if relative else "Distance")
    out.put_axes([units.length_axis(axis) for axis in (replace(tables.depth, label="Depth"), across, sources)])
    out.put("quantity", "Time (s)")
    out.begin()


def read_tables(name: str, unit: str) -> Stored:
    """Traveltime tables, each read when it is needed. unit is for a file that gives none."""
    file = rsf.Input(Path(name))
    lock = threading.Lock()
    units = Units.named(file.axis(1).unit or unit, what=f"axis 1 of {name}")
    depth = units.in_km(file.axis(1))
    across = units.in_km(file.axis(2))
    count = file.size(2)
    complete = min(depth.n, across.n, count) > 1 and depth.d > 0
    require(complete, f"{name} must have depth, distance and two or more sources")
    require(file.seekable, f"{name} must be a file, not a pipe")

    def read(number: int) -> Array:
        with lock:
            file.seek(number * depth.n * across.n)
            return file.floats((across.n, depth.n))

    stations = replace(units.in_km(file.axis(3 if file.axis(3).n > 1 else 4)), n=count)
    if across.label != _RELATIVE_LABEL:
        # sfeikonal does not record where its sources are, but each table shows it.
        first, last = (_source_position(read(number), across) for number in (0, count - 1))
        if max(abs(first - stations.o), abs(last - stations.last)) > abs(across.d):
            stations = Axis(count, (last - first) / (count - 1), first)
        misfit = _source_position(read(count // 2), across) - stations.values[count // 2]
        require(stations.d and abs(misfit) <= abs(across.d), f"the sources of {name} are not evenly spaced")
    return Stored(stations, across, depth, across.label == _RELATIVE_LABEL, read)


def _source_position(times: Array, across: Axis) -> float:
    """The source position of a table (km), as the vertex of the parabola that squared time makes there."""
    column, row = np.unravel_index(times.argmin(), times.shape)
    squared = times[None, :, row].astype(float) ** 2
    return across.o + across.d * float(refine_peaks(-squared, np.array([column]))[0])
