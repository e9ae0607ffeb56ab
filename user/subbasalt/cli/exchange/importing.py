"""A contractor's SEG-Y as it is to be used: with its navigation, and only the shots and the band that are wanted."""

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
from subbasalt.geometry.maps import MapLine, fit_cdp
from subbasalt.geometry.projection import utm_code
from subbasalt.numerics.spectrum import band_filter
from subbasalt.rsf.session import text_input
from subbasalt.runtime.stream import counted, stream
from subbasalt.signal.resampling import decimation
from subbasalt.taup.along import along_line

_PASSED = 0.97  # of the new Nyquist frequency, where the anti-alias filter ends
_SAMPLE = 400  # traces on which the band is measured
_WHOLE = 200  # a stated interval under this is in metres or feet, since no section has steps of 0.2 m or less


@dataclass(frozen=True, eq=False)
class FieldData:
    """The traces of a file, and what is done to them as they are read.

    Parameters
    ----------
    file : the SEG-Y.
    title : the name of the line and its coordinate system.
    unit : of the lengths in the trace headers, m or ft.
    table : all trace headers, if they differ from those of the file or only some are kept.
    kept : a mask of the traces to use; None for all.
    every, fmax : the samples that are kept, and the high cut before that, Hz.
    """

    file: SegyLine
    title: Title
    unit: str
    table: Array | None = None
    kept: Array | None = None
    every: int = 1
    fmax: float = np.inf

    @classmethod
    def of(cls, file: SegyLine, name: str | None = None) -> "FieldData":
        """As the file is. name replaces the line's own."""
        title = Title.of(file.preamble.text)
        return cls(file, replace(title, line=name or title.line), "ft" if file.preamble.feet else "m")

    def as_wanted(
        self, nav: str | None, shots: str | None, fmax: float | None, coarser: bool, report: Callable[[str], None]
    ) -> "FieldData":
        """After the keys nav=, shots=, fmax= and resample= of sfsegyimport."""
        line = self._between(shots) if shots else self
        line = line._navigated(nav, report) if nav else line
        line = line._resampled(fmax, coarser)
        if line.every > 1:
            steps = f"from {1e3 * self.time.d:g} to {1e3 * line.time.d:g} ms"
            report(f"resampled {steps}, with a high cut at {line.fmax:.0f} Hz")
        return line

    def _navigated(self, name: str, report: Callable[[str], None]) -> "FieldData":
        """With the places that a P1/90 file gives."""
        with about("nav="):
            navigation = read_navigation(text_input(name))
            table, line, notes = merged(self._whole_table(), self.unit, navigation, self.title.line)
        for text in notes:
            report(text)
        own = utm_code(navigation.system)
        stated = self.title.epsg
        if own and stated and own != stated:
            report(f"warning: the text header says EPSG:{stated}, but the navigation is in EPSG:{own}, which is used")
        system = self.title.system if own and own == stated else navigation.system or self.title.system
        return replace(
            self, title=Title(self.title.line or line, system, own or stated), unit=navigation.unit, table=table
        )

    def _between(self, shots: str) -> "FieldData":
        """With only the shot points from the first to the last of a text like 1001,1200."""
        require(re.fullmatch(r"-?\d+,-?\d+", shots), "shots= must be the first and last shot point, as shots=1001,1200")
        table = self._whole_table()
        first, last = sorted(map(int, shots.split(",")))
        points = headers.shot_points(table[:, headers.EP], table[:, headers.FLDR])
        kept = (points >= first) & (points <= last)
        require(kept.any(), f"shots={shots}: the shot points of the line are {points.min()} to {points.max()}")
        return replace(self, table=table, kept=kept)

    def _resampled(self, fmax: float | None, coarser: bool) -> "FieldData":
        """Under a high cut (Hz), and if coarser, with no more samples than the band needs."""
        time = self.file.axis
        require(not fmax or fmax * time.n * time.d > 4, f"fmax={fmax} leaves no band in this record: it is in Hz")
        every = decimation(self.file.some_traces(_SAMPLE), time.d, fmax) if coarser else 1
        while every > 1 and every * time.d > headers.LONGEST_INTERVAL:
            every //= 2
        return replace(
            self, every=every, fmax=min(fmax or np.inf, _PASSED * 0.5 / (every * time.d) if every > 1 else np.inf)
        )

    @property
    def time(self) -> Axis:
        """Of the traces as they are given out, s."""
        own = self.file.axis
        return replace(own, n=(own.n - 1) // self.every + 1, d=own.d * self.every)

    @property
    def count(self) -> int:
        """How many traces are given out."""
        return self.file.count if self.kept is None else int(self.kept.sum())

    def whole_line(self) -> MapLine | None:
        """If only some shots are kept, the map of them all, so that a part has the positions of the whole."""
        if self.kept is None or self.table is None:
            return None
        return place_traces(self.table[:, headers.GEOMETRY], Rulings(self.unit)).map

    def header_blocks(self) -> Iterator[Array]:
        """Their headers, a few at a time."""
        rows = slice(None) if self.kept is None else self.kept
        for block in self.file.header_blocks() if self.table is None else [self.table[rows]]:
            if self.every > 1:
                block[:, [headers.NS, headers.DT]] = self.time.n, round(1e6 * self.time.d)
            yield block

    def trace_blocks(self) -> Iterator[Array]:
        """Their samples, a few traces at a time."""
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
