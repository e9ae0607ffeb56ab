"""From a SEG-Y file to RSF: the axes and map of a depth section, and the table of trace headers."""

import math
import zlib
from dataclasses import dataclass, replace

import numpy as np

from subbasalt import rsf
from subbasalt.cli.exchange.fielddata import FieldData
from subbasalt.cli.mapkeys import PART_KEY, put_map, put_title
from subbasalt.cli.sidefiles import CHECKSUM, name_side_file
from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.units import Units
from subbasalt.formats import headers
from subbasalt.formats.segy import SegyLine
from subbasalt.formats.segytext import DEPTH_MARK, read_axes
from subbasalt.geometry.coordinates import as_declared
from subbasalt.geometry.maps import MapLine, along_line, fit_cdp
from subbasalt.runtime.stream import counted

_WHOLE = 200  # a stated interval under this is in metres or feet, since no section has steps of 0.2 m or less


@dataclass(frozen=True, eq=False)
class Section:
    """The axes of a section in its own units, what its values are, and where it lies on the map."""

    axes: list[Axis]
    quantity: str
    map: MapLine | None


def write_traces(
    out: rsf.Output, line: FieldData, section: Section | None, vunit: str | None, tfile: str | None
) -> None:
    """Write the traces, and their headers if tfile= is given. vunit is the unit of a section of velocities."""
    require(section or not vunit, "vunit= needs depth=")
    require(
        not section or (line.table is None and line.fmax == np.inf), "nav=, shots= and fmax= are for traces in time"
    )
    along = Axis(line.count, 1.0, 0.0, "Trace")
    scale = 1.0
    out.put_axes(section.axes if section else [line.time, along])
    put_title(out, line.title, line.unit)
    if whole := line.whole_line():
        put_map(out, whole)
        out.put(PART_KEY, "y")
    if section:
        put_map(out, section.map)
        out.put("quantity", section.quantity)
        own = Units.named(section.axes[0].unit)
        scale = Units.named((vunit or own.length).removesuffix("/s"), what="vunit=").km_per_unit / own.km_per_unit
    if tfile:  # whole before any trace is sent, so that the next program in a pipe finds it
        table = rsf.Output("tfile", "int")
        table.put_axes([Axis(headers.COUNT), along])
        checksum = line.file.checksum if line.table is None else zlib.crc32(next(line.header_blocks()).tobytes())
        table.put("length_unit", line.unit)
        table.put(CHECKSUM, checksum)
        table.write_each(line.header_blocks())
        name_side_file(out, "head", tfile, checksum)
    out.write_each(block * scale for block in counted(line.trace_blocks(), line.count, "trace"))


def as_section(line: SegyLine, unit: str | None, dz: float | None, dx: float | None) -> Section | None:
    """None for traces in time. unit is that of the depths in another program's file, and of dz and dx."""
    ours = DEPTH_MARK in line.preamble.text
    axes, quantity = read_axes(line.preamble.text)
    if not (ours or unit):
        require(dz is None and dx is None, "dz= and dx= need depth=, the unit of a depth section")
        return None
    words = headers.geometry_words(np.vstack([block[:, headers.GEOMETRY] for block in line.header_blocks()]))
    ends = max(int(words.source.any()) + int(words.receiver.any()), 1)
    raw = words.midpoint if words.midpoint.any() else (words.source + words.receiver) / ends
    reading = as_declared(raw, words.scale, int(np.median(words.code)), "ft" if line.preamble.feet else "m")
    points = reading.on_map(raw, words.scale)
    whole = bool(axes) and axes[0].n == line.axis.n
    if whole and math.prod(axis.n for axis in axes[1:]) == line.count and not (unit or dz or dx):
        along = axes[-1] if len(axes) in (2, 3) and raw.any() else Axis(1)
        places = np.repeat(along.values * Units.named(along.unit or axes[0].unit).km_per_unit, line.count // along.n)
    else:
        own = unit or (Units.named(axes[0].unit).length if whole else "ft" if line.preamble.feet else "km")
        depth = axes[0] if whole and not unit else _depth(line.axis, Units.named(own, what="depth=").length, ours)
        places = along_line(reading.in_km(points))
        along = _distance(places, Units.named(own), dx, bool(unit))
        axes = [replace(depth, d=dz or depth.d), along]
        places = along.values * Units.named(own).km_per_unit
    located = along.n > 1 and along.label != "Trace" and np.any(raw != raw[0])
    on_map = MapLine.through(places, points, reading.map_unit, fit_cdp(places, words.cdp)) if located else None
    return Section(axes, quantity, on_map)


def _depth(time: Axis, unit: str, ours: bool) -> Axis:
    """A millisecond stands for a metre or a foot."""
    axis = time.scaled(1 if unit == "km" else 1000, unit)
    return replace(axis, d=axis.d * (1000 if 1e6 * time.d < _WHOLE and not ours else 1), label="Depth")


def _distance(places: Array, units: Units, dx: float | None, needed: bool) -> Axis:
    """From where the traces lie along the line (km), which must be evenly."""
    count = len(places)
    scale = 1 / units.km_per_unit
    if dx or count == 1:
        return Axis(count, dx or 1.0, float(places[0]) * scale, "Distance", units.length)
    step = (places[-1] - places[0]) / (count - 1)
    even = step and np.abs(places[0] + step * np.arange(count) - places).max() <= 0.5 * abs(step)
    require(even or not needed, "the traces have no evenly spaced coordinates: give their distance with dx=")
    if not even:
        return Axis(count, 1.0, 0.0, "Trace")
    return Axis(count, round(float(step) * scale, 9), round(float(places[0]) * scale, 9), "Distance", units.length)
