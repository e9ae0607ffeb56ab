"""From RSF traces, gathers or a section to the headers and traces of a SEG-Y file."""

import math
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from subbasalt import rsf
from subbasalt.cli.files import gather_offsets, gather_positions, positions_along
from subbasalt.cli.headerkeys import read_depths, read_map
from subbasalt.cli.prestack.traces import HeaderTable, open_tfile, read_geometry
from subbasalt.core.axis import Array
from subbasalt.core.errors import require
from subbasalt.core.units import Units
from subbasalt.formats import headers
from subbasalt.formats.segywriter import HeaderMaker, holds_depth_step, is_depth
from subbasalt.geometry.positions import Geometry, from_positions, is_numbered, receiver_share
from subbasalt.runtime.stream import progress

_SAMPLES_PER_WRITE = 1 << 18


@dataclass(frozen=True, eq=False)
class Export:
    """Traces to write as SEG-Y. rows gives the headers of traces by their numbers, and fold is the size of a gather."""

    traces: rsf.Input
    rows: Callable[[Array], Array]
    fold: int
    feet: bool

    @classmethod
    def of(cls, traces: rsf.Input, tfile: str | None) -> "Export":
        """Take the headers from the tfile, matched by position and offset after sorting, or else from the axes."""
        across = traces.axis(2)
        line = read_map(traces)
        gathers = "offset" in across.label.lower() or traces.size(2) > 1
        resorted = gathers and "sfgathers" in traces.text
        table = open_tfile(traces, tfile, any_count=resorted)
        axis_unit = "ft" if "ft" in (across.unit, traces.axis(1).unit) else "m"
        unit = axis_unit
        if table:
            unit = table.unit
        elif line and line.unit in ("m", "ft") and line.unit != axis_unit:
            if is_depth(traces.axis(1)) and not holds_depth_step(traces.axis(1), line.unit):
                rsf.say(f"SEG-Y cannot hold this depth step in {line.unit}, so depths and coordinates are in {unit}")
            else:
                unit = line.unit
        if table and not resorted:
            return cls(traces, _table_rows(table), across.n if gathers else _usual_fold(table), unit == "ft")
        geometry, by = _geometry(traces, gathers)
        fold = across.n if gathers else 1
        make_headers = HeaderMaker(geometry, fold, unit, by)
        return cls(
            traces,
            _recorded_rows(traces, table, geometry, by, make_headers) if table else make_headers,
            fold,
            unit == "ft",
        )

    def blocks(self) -> Iterator[tuple[Array, Array]]:
        """Blocks of trace headers, each with its traces."""
        count = self.traces.size(1)
        samples = self.traces.axis(1).n
        size = max(_SAMPLES_PER_WRITE // samples, 1)
        for first in progress(range(0, count, size), math.ceil(count / size), "block"):
            numbers = np.arange(first, min(first + size, count))
            yield self.rows(numbers), self.traces.floats((len(numbers), samples))


def require_traces(file: rsf.Input) -> None:
    """Refuse horizons and tables, whose first axis is neither time nor depth."""
    horizons = file.axis(1).label == "Distance" or file.axis(2).label == "Horizon"
    require(not horizons, "the input holds horizons, which cannot be written as traces: see table= of sfvelbuild")
    require(file.axis(1).label != "Column", "the input is a table, and cannot be written as traces")


def _geometry(traces: rsf.Input, gathers: bool) -> tuple[Geometry, str]:
    """The geometry that the axes give, and the kind of gather: shot, cmp or receiver."""
    down, across = traces.axis(1), traces.axis(2)
    in_depth = is_depth(down)
    unit = across.unit or (down.unit if in_depth else "")
    units = Units.named(unit if gathers or across.n > 1 else "", what="axis 2")
    if gathers:
        along = traces.axis(3)
        offsets = gather_offsets(traces, None)[0] * units.km_per_unit
        positions = gather_positions(traces, units.length)
    else:
        along = across
        offsets = np.zeros((1, 1))
        positions = positions_along(along, along.n, units.length)
    by = "cmp"
    if gathers and not in_depth:
        by = {0.0: "shot", 0.5: "cmp", 1.0: "receiver"}[receiver_share(along.label)]
    geometry = from_positions(np.broadcast_to(offsets, (len(positions), offsets.shape[1])), positions, by)
    if is_numbered(along):
        numbers = np.repeat(positions + 1 if along.label == "Trace" else positions, offsets.shape[1])
        return Geometry(geometry.offset, numbers, numbers, numbers, located=False), by
    depths = (0.0, 0.0) if in_depth else read_depths(traces, units)
    return replace(geometry, depths=depths, map=read_map(traces)), by


def _table_rows(table: HeaderTable) -> Callable[[Array], Array]:
    """A function that reads the headers of traces by their numbers."""
    file = table.file
    width = file.axis(1).n
    if not file.seekable:
        return table.columns(list(range(headers.COUNT))).__getitem__

    def rows(numbers: Array) -> Array:
        result = []
        wanted = numbers if table.rows is None else table.rows[numbers]
        for run in np.split(wanted, np.flatnonzero(np.diff(wanted) != 1) + 1):
            file.seek(int(run[0]) * width)
            result.append(file.read(shape=(len(run), width))[:, : headers.COUNT])
        return np.vstack(result)

    return rows


def _usual_fold(table: HeaderTable) -> int:
    """The longest run of traces with one field record number, or else with one CDP number."""
    for numbers in table.columns([headers.FLDR, headers.CDP]).T if table.file.seekable else ():
        if np.ptp(numbers):
            return int(np.diff(np.r_[-1, np.flatnonzero(np.diff(numbers)), len(numbers) - 1]).max())
    return 1


def _recorded_rows(
    traces: rsf.Input, table: HeaderTable, wanted: Geometry, by: str, make_headers: HeaderMaker
) -> Callable[[Array], Array]:
    """A function that gives each trace the recorded header at its position and offset, or else a new one."""
    require(table.file.seekable, "sorted traces need a tfile that is a binary file")
    recorded = read_geometry(traces, table, component=traces.string("component") or None)
    stored = _table_rows(table)
    recorded_depths = headers.usual_depths(table.columns(headers.GEOMETRY), Units(table.unit).km_per_unit)
    units = Units.named(traces.axis(2).unit)
    count = traces.axis(2).n
    steps = [abs(axis.d) * units.km_per_unit if axis.n > 1 else 1.0 for axis in (traces.axis(3), traces.axis(2))]
    tree = KDTree(np.c_[recorded.place(by), recorded.offset] / steps)
    cells_apart, nearest = tree.query(np.c_[wanted.place(by), wanted.offset] / steps, p=np.inf)
    found = cells_apart <= 0.501
    name = os.path.basename(table.file.name)
    require(
        recorded.located == wanted.located and found.reshape(-1, count).any(axis=1).mean() > 0.5,
        f"the sorted traces do not match the positions in {name}: leave out tfile=",
    )

    def rows(numbers: Array) -> Array:
        result = make_headers(numbers)
        known = found[numbers]
        if known.any():
            result[known] = stored(recorded.numbers(nearest[numbers[known]]))
        if any(recorded.depths) != any(recorded_depths):  # the traces have been moved to sea level
            result[:, [headers.GELEV, headers.SELEV, headers.SDEPTH]] = 0
        return result

    return rows
