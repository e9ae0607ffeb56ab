"""From RSF traces, gathers or a section to the headers and traces of a SEG-Y file."""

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

_BLOCK = 1 << 18  # samples written at a time


@dataclass(frozen=True, eq=False)
class Export:
    """rows gives the headers of the traces with some numbers. fold is the size of a gather."""

    traces: rsf.Input
    rows: Callable[[Array], Array]
    fold: int
    feet: bool

    @classmethod
    def of(cls, traces: rsf.Input, tfile: str | None) -> "Export":
        """Headers are those of the tfile, found again by place and offset if the traces were sorted, or are made."""
        across = traces.axis(2)
        line = read_map(traces)
        gathers = "offset" in across.label.lower() or traces.size(2) > 1
        resorted = gathers and "sfgathers" in traces.text
        table = open_tfile(traces, tfile, any_count=resorted)
        own = "ft" if "ft" in (across.unit, traces.axis(1).unit) else "m"
        unit = table.unit if table else line.unit if line and line.unit in ("m", "ft") else own
        if is_depth(traces.axis(1)) and not table and unit != own and not holds_depth_step(traces.axis(1), unit):
            rsf.say(f"the headers cannot hold the depth step in {unit}, so the coordinates too are written in {own}")
            unit = own
        if table and not resorted:
            return cls(traces, _table_rows(table), across.n if gathers else _usual_fold(table), unit == "ft")
        geometry, by = _geometry(traces, gathers)
        fold = across.n if gathers else 1
        made = HeaderMaker(geometry, fold, unit, by)
        return cls(traces, _matched(traces, table, geometry, by, made) if table else made, fold, unit == "ft")

    def blocks(self) -> Iterator[tuple[Array, Array]]:
        """Rows of trace headers with their traces, a few at a time."""
        count = self.traces.size(1)
        samples = self.traces.axis(1).n
        each = max(_BLOCK // samples, 1)
        for first in progress(range(0, count, each), -(-count // each), "block"):
            numbers = np.arange(first, min(first + each, count))
            yield self.rows(numbers), self.traces.floats((len(numbers), samples))


def require_traces(file: rsf.Input) -> None:
    """Refuse horizons and tables, whose first axis is no time or depth."""
    horizons = file.axis(1).label == "Distance" or file.axis(2).label == "Horizon"
    require(
        not horizons,
        "the input runs along the line, as horizons do, and cannot be written as traces: see table= of sfvelbuild",
    )
    require(file.axis(1).label != "Column", "the input is a table, and cannot be written as traces")


def _geometry(traces: rsf.Input, gathers: bool) -> tuple[Geometry, str]:
    """From the axes, and what the position of a gather is that of."""
    across = traces.axis(2)
    vertical = traces.axis(1).unit if is_depth(traces.axis(1)) else ""
    along, count = (traces.axis(3), traces.size(2)) if gathers else (across, across.n)
    units = Units.named((across.unit or vertical) * (gathers or across.n > 1), what="axis 2")
    offsets = gather_offsets(traces, None)[0] * units.km_per_unit if gathers else np.zeros((1, 1))
    share = 0.5 if is_depth(traces.axis(1)) or not gathers else receiver_share(along.label)
    by = {0.0: "shot", 0.5: "cmp", 1.0: "receiver"}[share]
    places = positions_along(along, count, units.length)
    places = gather_positions(traces, units.length) if gathers else places
    geometry = from_positions(np.broadcast_to(offsets, (count, offsets.shape[1])), places, by)
    if is_numbered(along):
        numbers = np.repeat(places + (along.label == "Trace"), offsets.shape[1])
        return Geometry(geometry.offset, numbers, numbers, numbers, located=False), by
    depths = (0.0, 0.0) if is_depth(traces.axis(1)) else read_depths(traces, units)
    return replace(geometry, depths=depths, map=read_map(traces)), by


def _table_rows(table: HeaderTable) -> Callable[[Array], Array]:
    file, width = table.file, table.file.axis(1).n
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
    """The most traces that follow each other in one record, or else in one CDP."""
    for numbers in table.columns([headers.FLDR, headers.CDP]).T if table.file.seekable else ():
        if np.ptp(numbers):
            return int(np.diff(np.r_[-1, np.flatnonzero(np.diff(numbers)), len(numbers) - 1]).max())
    return 1


def _matched(
    traces: rsf.Input, table: HeaderTable, wanted: Geometry, by: str, made: HeaderMaker
) -> Callable[[Array], Array]:
    """Each trace gets the header of the recorded one at its place and offset. One in a hole gets a new one."""
    require(table.file.seekable, "sorted traces need a tfile that is a binary file")
    recorded = read_geometry(traces, table, component=traces.string("component") or None)
    stored = _table_rows(table)
    recorded_depths = headers.usual_depths(table.columns(headers.GEOMETRY), Units(table.unit).km_per_unit)
    units = Units.named(traces.axis(2).unit)
    count = traces.axis(2).n
    steps = [abs(axis.d) * units.km_per_unit if axis.n > 1 else 1.0 for axis in (traces.axis(3), traces.axis(2))]
    tree = KDTree(np.c_[recorded.place(by), recorded.offset] / steps)
    apart, nearest = tree.query(np.c_[wanted.place(by), wanted.offset] / steps, p=np.inf)
    found = apart <= 0.501
    name = os.path.basename(table.file.name)
    require(
        recorded.located == wanted.located and found.reshape(-1, count).any(axis=1).mean() > 0.5,
        f"the sorted traces do not lie where {name} has any: leave out tfile=",
    )

    def rows(numbers: Array) -> Array:
        result = made(numbers)
        known = found[numbers]
        if known.any():
            result[known] = stored(recorded.numbers(nearest[numbers[known]]))
        if any(recorded.depths) != any(recorded_depths):  # the traces have been moved to sea level
            result[:, [headers.GELEV, headers.SELEV, headers.SDEPTH]] = 0
        return result

    return rows
