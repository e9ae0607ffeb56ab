"""From SEG-Y to RSF: field data with their navigation, shot range and band, and depth sections with their axes."""

import math
import re
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from subbasalt import rsf
from subbasalt.cli.headerkeys import PART_KEY, put_map, put_title
from subbasalt.cli.prestack.traces import place_traces
from subbasalt.cli.sidefiles import CHECKSUM, name_side_file
from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import about, require
from subbasalt.core.units import Units
from subbasalt.formats import headers
from subbasalt.formats.navigation import read_navigation
from subbasalt.formats.navmerge import merged
from subbasalt.formats.segy import SegyLine
from subbasalt.formats.segytext import DEPTH_MARK, Title, read_axes
from subbasalt.geometry.coordinates import as_declared
from subbasalt.geometry.evidence import Rulings
from subbasalt.geometry.maps import MapLine, along_line, fit_cdp
from subbasalt.geometry.projection import utm_code
from subbasalt.numerics.spectrum import band_filter
from subbasalt.rsf.session import text_input
from subbasalt.runtime.stream import counted, stream
from subbasalt.signal.resampling import decimation

_ANTIALIAS_SHARE = 0.97  # of the new Nyquist frequency, where the anti-alias filter ends
_SPECTRUM_TRACES = 400  # on which the band is measured
_MIN_DEPTH_INTERVAL = 200  # thousandths of a metre or foot; a smaller header value counts whole metres or feet


@dataclass(frozen=True, eq=False)
class FieldData:
    """The traces of a SEG-Y line, and how they are selected and resampled as they are read."""

    file: SegyLine
    title: Title
    unit: str  # of lengths in the trace headers: m or ft
    table: Array | None = None  # all trace headers, if navigation has changed them or only some are kept
    kept: Array | None = None  # a mask of the traces to use; None for all
    every: int = 1  # decimation factor
    fmax: float = np.inf  # high cut before decimation, Hz

    @classmethod
    def of(cls, file: SegyLine, name: str | None = None) -> "FieldData":
        """All of a file, unchanged. name replaces the line name of its text header."""
        title = Title.of(file.file_header.text)
        return cls(file, replace(title, line=name or title.line), "ft" if file.file_header.feet else "m")

    def selected(
        self, nav: str | None, shots: str | None, fmax: float | None, resample: bool, report: Callable[[str], None]
    ) -> "FieldData":
        """Apply the keys nav=, shots=, fmax= and resample= of sfsegyimport."""
        line = self._with_shots(shots) if shots else self
        line = line._with_navigation(nav, report) if nav else line
        line = line._resampled(fmax, resample)
        if line.every > 1:
            steps = f"from {1e3 * self.time.d:g} to {1e3 * line.time.d:g} ms"
            report(f"resampled {steps}, with a high cut at {line.fmax:.0f} Hz")
        return line

    def _with_navigation(self, name: str, report: Callable[[str], None]) -> "FieldData":
        """Merge the positions of a P1/90 file into the trace headers."""
        with about("nav="):
            navigation = read_navigation(text_input(name))
            table, line, notes = merged(self._whole_table(), self.unit, navigation, self.title.line)
        for text in notes:
            report(text)
        code = utm_code(navigation.system)
        stated = self.title.epsg
        if code and stated and code != stated:
            report(f"warning: the text header says EPSG:{stated}, but the navigation is in EPSG:{code}, which is used")
        system = self.title.system if code and code == stated else navigation.system or self.title.system
        title = Title(self.title.line or line, system, code or stated)
        return replace(self, title=title, unit=navigation.unit, table=table)

    def _with_shots(self, shots: str) -> "FieldData":
        """Keep only the shot points in a range like 1001,1200."""
        require(re.fullmatch(r"-?\d+,-?\d+", shots), "shots= must be the first and last shot point, as shots=1001,1200")
        table = self._whole_table()
        first, last = sorted(map(int, shots.split(",")))
        points = headers.shot_points(table[:, headers.EP], table[:, headers.FLDR])
        kept = (points >= first) & (points <= last)
        require(kept.any(), f"shots={shots}: the shot points of the line are {points.min()} to {points.max()}")
        return replace(self, table=table, kept=kept)

    def _resampled(self, fmax: float | None, resample: bool) -> "FieldData":
        """Apply a high cut (Hz), and with resample the coarsest sampling that holds the band."""
        time = self.file.axis
        require(not fmax or fmax * time.n * time.d > 4, f"fmax={fmax} is too low for the record length: it is in Hz")
        every = decimation(self.file.some_traces(_SPECTRUM_TRACES), time.d, fmax) if resample else 1
        while every > 1 and every * time.d > headers.MAX_INTERVAL:
            every //= 2
        antialias = _ANTIALIAS_SHARE * 0.5 / (every * time.d) if every > 1 else np.inf
        return replace(self, every=every, fmax=min(fmax or np.inf, antialias))

    @property
    def time(self) -> Axis:
        """The time axis after resampling, s."""
        own = self.file.axis
        return replace(own, n=(own.n - 1) // self.every + 1, d=own.d * self.every)

    @property
    def count(self) -> int:
        """The number of traces that are kept."""
        return self.file.count if self.kept is None else int(self.kept.sum())

    def whole_line(self) -> MapLine | None:
        """If only some shots are kept, the map of the whole line, so that the part keeps its distances along it."""
        if self.kept is None or self.table is None:
            return None
        return place_traces(self.table[:, headers.GEOMETRY], Rulings(self.unit)).map

    def header_blocks(self) -> Iterator[Array]:
        """The headers of the kept traces, in blocks."""
        rows = slice(None) if self.kept is None else self.kept
        for block in self.file.header_blocks() if self.table is None else [self.table[rows]]:
            if self.every > 1:
                block[:, [headers.NS, headers.DT]] = self.time.n, round(1e6 * self.time.d)
            yield block

    def trace_blocks(self) -> Iterator[Array]:
        """The kept traces, filtered and resampled, in blocks."""
        blocks = self.file.trace_blocks(self.kept)
        if not np.isfinite(self.fmax):
            return blocks
        return stream(lambda block: band_filter(block, self.file.axis.d, 0.0, self.fmax)[:, :: self.every], blocks)

    def _whole_table(self) -> Array:
        return np.vstack(list(self.file.header_blocks())) if self.table is None else self.table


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
    unchanged = line.table is None and line.fmax == np.inf
    require(unchanged or not section, "nav=, shots= and fmax= are for traces in time")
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
    if tfile:  # written before any trace, so that the next program in a pipe finds it
        table = rsf.Output("tfile", "int")
        table.put_axes([Axis(headers.COUNT), along])
        checksum = line.file.checksum if line.table is None else zlib.crc32(next(line.header_blocks()).tobytes())
        table.put("length_unit", line.unit)
        table.put(CHECKSUM, checksum)
        table.write_each(line.header_blocks())
        name_side_file(out, "head", tfile, checksum)
    out.write_each(block * scale for block in counted(line.trace_blocks(), line.count, "trace"))


def as_section(line: SegyLine, unit: str | None, dz: float | None, dx: float | None) -> Section | None:
    """The axes and map of a depth section; None for traces in time. unit is depth=, and the unit of dz and dx."""
    ours = DEPTH_MARK in line.file_header.text
    axes, quantity = read_axes(line.file_header.text)
    if not (ours or unit):
        require(dz is None and dx is None, "dz= and dx= need depth=, the unit of a depth section")
        return None
    words = headers.geometry_words(np.vstack([block[:, headers.GEOMETRY] for block in line.header_blocks()]))
    ends = max(int(words.source.any()) + int(words.receiver.any()), 1)
    raw = words.midpoint if words.midpoint.any() else (words.source + words.receiver) / ends
    reading = as_declared(raw, words.scale, int(np.median(words.code)), "ft" if line.file_header.feet else "m")
    points = reading.on_map(raw, words.scale)
    depth_stated = bool(axes) and axes[0].n == line.axis.n
    if depth_stated and math.prod(axis.n for axis in axes[1:]) == line.count and not (unit or dz or dx):
        along = axes[-1] if len(axes) in (2, 3) and raw.any() else Axis(1)
        places = np.repeat(along.values * Units.named(along.unit or axes[0].unit).km_per_unit, line.count // along.n)
    else:
        if depth_stated and not unit:
            units = Units.named(axes[0].unit)
            depth = axes[0]
        else:
            units = Units.named(unit or ("ft" if line.file_header.feet else "km"), what="depth=")
            depth = _depth_axis(line.axis, units.length, ours)
        along = _distance_axis(along_line(reading.in_km(points)), units, dx, required=bool(unit))
        axes = [replace(depth, d=dz or depth.d), along]
        places = along.values * units.km_per_unit
    located = along.n > 1 and along.label != "Trace" and np.any(raw != raw[0])
    on_map = MapLine.through(places, points, reading.map_unit, fit_cdp(places, words.cdp)) if located else None
    return Section(axes, quantity, on_map)


def _depth_axis(time: Axis, unit: str, ours: bool) -> Axis:
    """The depth axis of a file in which a millisecond stands for a metre or a foot."""
    axis = replace(time.scaled(1 if unit == "km" else 1000, unit), label="Depth")
    if 1e6 * time.d < _MIN_DEPTH_INTERVAL and not ours:
        return replace(axis, d=axis.d * 1000)
    return axis


def _distance_axis(places: Array, units: Units, dx: float | None, required: bool) -> Axis:
    """The distance axis of traces at places (km). If those are uneven, it is trace number, unless it is required."""
    count = len(places)
    scale = 1 / units.km_per_unit
    if dx or count == 1:
        return Axis(count, dx or 1.0, float(places[0]) * scale, "Distance", units.length)
    step = (places[-1] - places[0]) / (count - 1)
    even = step and np.abs(places[0] + step * np.arange(count) - places).max() <= 0.5 * abs(step)
    require(even or not required, "the traces have no evenly spaced coordinates: give their spacing with dx=")
    if not even:
        return Axis(count, 1.0, 0.0, "Trace")
    return Axis(count, round(float(step) * scale, 9), round(float(places[0]) * scale, 9), "Distance", units.length)
