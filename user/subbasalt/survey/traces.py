"""RSF traces with their geometry, read in any order without holding them in memory."""

import os
import tempfile
import threading
from dataclasses import replace

import numpy as np

from subbasalt import rsf
from subbasalt.core.axis import Array
from subbasalt.core.errors import require
from subbasalt.core.units import Units
from subbasalt.rsf.datapath import scratch_folder
from subbasalt.survey import geometry, headers
from subbasalt.survey.files import GatherInput
from subbasalt.survey.marinefiles import read_depths


def open_tfile(traces: rsf.Input, name: str | None) -> rsf.Input | None:
    """The header table that name gives, or else the one that the head= of unsorted traces gives."""
    name = name or (traces.string("head") if len(traces.axes) <= 2 and traces.axis(2).label == "Trace" else None)
    if not name:
        return None
    table = rsf.Input(os.path.join(".", name))
    require(
        table.dtype.kind == "i" and table.axis(1).n >= headers.COUNT,
        f"{name} is not a tfile: that holds integers, {headers.COUNT} for each trace",
    )
    require(table.size(1) == traces.size(1), f"{name} has {table.size(1)} headers for {traces.size(1)} traces")
    return table


def read_geometry(traces: rsf.Input, table: rsf.Input | None, unit: str) -> geometry.Geometry:
    """From a tfile whose lengths are in unit, or else from the axes of gathers."""
    if table is None:
        require(traces.axis(2).label != "Trace", "tfile= is needed: the traces have no offset axis")
        gathers = GatherInput(traces)
        offsets = np.broadcast_to(gathers.offsets, (gathers.count, gathers.offsets.shape[1]))
        placed = geometry.from_positions(offsets, gathers.positions, traces.axis(3).label)
        return replace(placed, depths=read_depths(traces, gathers.units))
    count, width = table.size(1), table.axis(1).n
    blocks = (table.read(shape=(min(65536, count - first), width)) for first in range(0, count, 65536))
    placed = geometry.from_headers(np.vstack([b[:, geometry.COLUMNS] for b in blocks]), Units.named(unit).km_per_unit)
    # A program that moved the traces to sea level has said so in their own header.
    return replace(placed, depths=read_depths(traces, Units(), placed.depths))


class TraceStore:
    """Reads traces by number. A pipe is first copied to a scratch file."""

    def __init__(self, traces: rsf.Input) -> None:
        self._traces, self._samples = traces, traces.axis(1).n
        self._copy: int | None = None
        self._lock = threading.Lock()

    def __call__(self, numbers: Array) -> Array:
        result = np.empty((len(numbers), self._samples), np.float32)
        for row, number in zip(result, numbers.tolist(), strict=True):
            if self._traces.seekable:
                row[:] = self._traces.floats_at(number, 1)
            else:
                os.preadv(self._scratch(), [row.data], number * row.nbytes)
        return result

    def _scratch(self) -> int:
        with self._lock:
            if self._copy is None:
                with tempfile.TemporaryFile(dir=scratch_folder()) as file:
                    for trace in self._traces.slices(1):
                        file.write(trace.data)
                    file.flush()
                    self._copy = os.dup(file.fileno())
        return self._copy
