"""RSF traces with their geometry, read in any order without holding them in memory."""

import os
import tempfile
import threading
import zlib
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from subbasalt import rsf
from subbasalt.cli.files import gather_offsets, gather_positions, put_positions, require_key_lengths
from subbasalt.cli.headerkeys import PART_KEY, put_depths, put_map, read_depths, read_map, read_towing
from subbasalt.cli.sidefiles import CHECKSUM, find_side_file, name_side_file, samples_of
from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require, writing
from subbasalt.core.units import Units
from subbasalt.formats import headers
from subbasalt.formats.identification import choose_traces
from subbasalt.geometry.evidence import Rulings, locate
from subbasalt.geometry.positions import Geometry, from_positions
from subbasalt.geometry.sorting import Sorting
from subbasalt.rsf.datapath import scratch_folder
from subbasalt.runtime.memory import require_memory

_HEADERS_PER_READ = 65536


@dataclass(frozen=True, eq=False)
class HeaderTable:
    """A tfile. If a stock program has windowed or reversed the traces, rows has the table row of each."""

    file: rsf.Input
    rows: Array | None = None

    @property
    def unit(self) -> str:
        """The length unit of the headers: m or ft."""
        return Units.named(self.file.string("length_unit") or "m").length

    def columns(self, wanted: list[int]) -> Array:
        """Those header words as (trace, column), in the order of the traces."""
        count = self.file.size(1)
        width = self.file.axis(1).n
        require_memory(4.0 * len(wanted) * count, "the trace headers", "split the line")
        if self.file.seekable:
            self.file.seek(0)
        sizes = (min(_HEADERS_PER_READ, count - first) for first in range(0, count, _HEADERS_PER_READ))
        table = np.vstack([self.file.read(shape=(size, width))[:, wanted] for size in sizes])
        return table if self.rows is None else table[self.rows]


def open_tfile(traces: rsf.Input, name: str | None, any_count: bool = False) -> HeaderTable | None:
    """The tfile of that name, or else the one that head= of unsorted traces names. any_count allows any size."""
    unsorted = len(traces.axes) <= 2 and traces.axis(2).label == "Trace"
    if not (name := name or (find_side_file(traces, "head") if unsorted else None)):
        return None
    table = rsf.Input(Path(name))
    usable = table.dtype.kind == "i" and table.axis(1).n >= headers.COUNT
    require(usable, f"{name} is not a tfile, which has {headers.COUNT} integers for each trace")
    along = traces.axis(2)
    original = table.axis(2)
    changed = unsorted and along.n <= original.n and (along.n, along.d, along.o) != (original.n, original.d, original.o)
    rows = samples_of(along, original) if changed else None
    fits = rows is not None or any_count or table.size(1) == traces.size(1)
    require(fits, f"{name} has {table.size(1)} headers for {traces.size(1)} traces")
    return HeaderTable(table, rows)


def read_geometry(
    traces: rsf.Input, table: HeaderTable | None, rulings: Rulings | None = None, component: str | None = None
) -> Geometry:
    """The geometry of all traces (km), from their tfile, or else from the axes of gathers."""
    if table is None:
        require(traces.axis(2).label != "Trace", "tfile= is needed: the traces have no offset axis")
        units = Units.named(traces.axis(2).unit, what=f"axis 2 of {traces.name}")
        offsets = gather_offsets(traces, None)[0] * units.km_per_unit
        offsets = np.broadcast_to(offsets, (traces.size(2), traces.axis(2).n))
        geometry = from_positions(offsets, gather_positions(traces, units.length), traces.axis(3).label)
        return replace(geometry, depths=read_depths(traces, units), towing=read_towing(traces), map=read_map(traces))
    require_key_lengths(traces, Units())
    geometry = place_traces(table.columns(headers.GEOMETRY), rulings or Rulings(table.unit), component)
    if traces.string(PART_KEY) and (whole_line := read_map(traces)):
        geometry = geometry.on_line(whole_line)
    # The RSF header comes first, since sfmarineprep records there that it moved the traces to sea level.
    depths = read_depths(traces, Units(), geometry.depths)
    return replace(geometry, depths=depths, towing=geometry.towing if any(depths) else None)


def place_traces(columns: Array, rulings: Rulings, component: str | None = None) -> Geometry:
    """The geometry (km) of the live traces of one component, from the GEOMETRY columns of their headers."""
    km_per_unit = Units(rulings.unit).km_per_unit
    live, notes = choose_traces(columns[:, headers.GEOMETRY.index(headers.TRID)], component)
    depths = headers.usual_depths(columns[live], km_per_unit)
    towed = 0 < depths[1] < headers.MAX_TOW_DEPTH
    geometry = locate(headers.geometry_words(columns[live]), replace(rulings, towed=towed))
    numbers = live if geometry.traces is None else live[geometry.traces]
    towing = headers.towing_of(columns[numbers], geometry.offset, km_per_unit) if towed else None
    return replace(geometry, depths=depths, towing=towing, traces=numbers, notes=(*geometry.notes, *notes))


class TraceStore:
    """Reads traces by number. A pipe is first copied to a scratch file."""

    def __init__(self, traces: rsf.Input) -> None:
        self._traces = traces
        self._copy: int | None = None
        self._lock = threading.Lock()

    def __call__(self, numbers: Array) -> Array:
        result = np.empty((len(numbers), self._traces.axis(1).n), np.float32)
        for row, number in zip(result, numbers.tolist(), strict=True):
            if self._traces.seekable:
                row[:] = self._traces.floats_at(number, 1)
            else:
                os.preadv(self._scratch(), [row.data], number * row.nbytes)
        return result

    def _scratch(self) -> int:
        with self._lock:
            if self._copy is None:
                place = f"the scratch folder {scratch_folder()}, which TMPDATAPATH sets"
                with writing(place), tempfile.TemporaryFile(dir=scratch_folder()) as file:
                    for trace in self._traces.slices(1):
                        file.write(trace.data)
                    file.flush()
                    self._copy = os.dup(file.fileno())
        return self._copy


def describe_gathers(out: rsf.Output, time: Axis, plan: Sorting, geometry: Geometry, offsets: str | None) -> None:
    """Fill in the header of sorted gathers, and write their offsets to the file that offset= names, if any.

    The offsets are written before any gather, so that the next program in a pipe finds them.
    """
    out.put_axes([time, plan.offset, plan.position])
    out.put("head", "")
    put_map(out, geometry.map)
    put_positions(out, plan.position, plan.places)
    if geometry.notes or any(geometry.depths):
        put_depths(out, *geometry.depths, towing=geometry.towing)
    if offsets:
        checksum = 0
        file = rsf.Output("offset")
        for row in plan.offset_rows():
            checksum = zlib.crc32(row.tobytes(), checksum)
        file.put_axes([Axis(plan.offset.n, label="Trace"), plan.position])
        file.put("unit", "km")
        file.put(CHECKSUM, checksum)
        file.write_each(plan.offset_rows())
        name_side_file(out, "offset_file", offsets, checksum)
