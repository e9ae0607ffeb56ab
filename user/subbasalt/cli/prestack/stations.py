"""Any prestack traces as common-shot or common-receiver gathers."""

import copy
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

import numpy as np

from subbasalt import rsf
from subbasalt.cli.files import GatherInput, require_distance, slice_loaders
from subbasalt.cli.headerkeys import put_map, read_depths, read_map, read_towing
from subbasalt.cli.prestack.traces import TraceStore, open_tfile, read_geometry
from subbasalt.core.axis import Array
from subbasalt.core.errors import require
from subbasalt.core.units import Units
from subbasalt.core.values import Gather
from subbasalt.formats.headers import MAX_TOW_DEPTH, TRID
from subbasalt.formats.identification import COMPONENTS
from subbasalt.geometry.positions import NO_COORDINATES_MESSAGE, Geometry, from_positions, receiver_share
from subbasalt.geometry.sorting import same_place
from subbasalt.runtime.memory import require_memory
from subbasalt.runtime.spool import Spool
from subbasalt.runtime.stream import progress
from subbasalt.runtime.world import world
from subbasalt.signal.streamer.repair import repaired_line


class StationGathers:
    """Iterates over (position, gather), in km and s. common is "shot" or "receiver".

    Shot and receiver gathers are read as they are. CMP gathers and unsorted traces are regrouped by shot or by
    receiver, whichever gives fewer gathers. depths are those of source and receivers (km), 0 if the headers have none.
    """

    def __init__(
        self,
        file: rsf.Input,
        tfile: str | None = None,
        offset: str | None = None,
        half: bool = False,
        placed: bool = True,
    ) -> None:
        """With placed=False, gathers that have numbers but no positions are accepted."""
        self.file = file
        table = open_tfile(file, tfile)
        self.time = Units.named(time=file.axis(1).unit, what=f"axis 1 of {file.name}").in_seconds(file.axis(1))
        self._store = TraceStore(file)
        self.units = Units()
        self._table = table
        self._members: list[Array] | None = None
        if table:
            geometry = read_geometry(file, table)
            require(geometry.located, f"the traces have no positions: {NO_COORDINATES_MESSAGE}")
            self.depths = geometry.depths
            self.towing = geometry.towing
            self.map = geometry.map
            for text in geometry.notes[1:]:
                if (
                    self.depths[1] <= MAX_TOW_DEPTH or "component=" not in text
                ):  # the geophones of stations are read later
                    rsf.say(text)
        else:
            gathers = GatherInput(file, offset, half, single=True)
            label = file.axis(3).label
            by_midpoint = receiver_share(label) == 0.5
            self.positions = gathers.positions
            self.units = gathers.units
            self.offsets = list(np.broadcast_to(gathers.offsets, (gathers.count, file.axis(2).n)))
            self.depths = read_depths(file, self.units)
            self.towing = read_towing(file)
            self.map = read_map(file)
            if placed or by_midpoint:
                require_distance(file.axis(3), "the position of the gathers")
            if not by_midpoint:
                self.common = "receiver" if receiver_share(label) else "shot"
                return
            geometry = from_positions(np.array(self.offsets), self.positions, label)
        self._group(geometry)

    def _group(self, geometry: Geometry) -> None:
        groups = {by: same_place(geometry.place(by)) for by in ("shot", "receiver")}
        self.common = min(groups, key=lambda by: len(groups[by]))
        self.positions = np.array([geometry.place(self.common)[traces[0]] for traces in groups[self.common]])
        self.offsets = [geometry.offset[traces] for traces in groups[self.common]]
        self._members = [geometry.numbers(traces) for traces in groups[self.common]]

    def depths_with(self, zsrc: float | None, zrec: float | None) -> tuple[float, float]:
        """The depths of source and receivers (km): those given in the units of the file, or else the headers'."""
        source = self.depths[0] if zsrc is None else self.units.km(zsrc)
        return source, self.depths[1] if zrec is None else self.units.km(zrec)

    def component(self, name: str) -> "StationGathers | None":
        """The gathers of a geophone component, if the file has a tfile and holds that component."""
        codes = self._table.columns([TRID]) if self._table else ()
        if COMPONENTS[name] not in codes:
            return None
        require(len(np.unique(codes)) > 1, f"{self.file.name} holds only geophones: hydrophone traces are needed too")
        other = copy.copy(self)
        other._group(read_geometry(self.file, self._table, component=name))
        return other

    @property
    def count(self) -> int:
        """The number of gathers."""
        return len(self.positions)

    @property
    def longest(self) -> float:
        """The longest offset, km."""
        return max(float(np.abs(offsets).max()) for offsets in self.offsets)

    @property
    def interval(self) -> float:
        """The median distance between gathers, km."""
        gaps = np.diff(np.unique(self.positions))
        return float(np.median(gaps)) if len(gaps) else 0.0

    @property
    def extent(self) -> tuple[float, float]:
        """The first and last position of any source or receiver, km."""
        side = 1 if self.common == "shot" else -1
        ends = [at + side * np.array([0, x.min(), x.max()]) for at, x in zip(self.positions, self.offsets, strict=True)]
        return float(np.min(ends)), float(np.max(ends))

    def describe(self, out: rsf.Output) -> None:
        """Give an output the axes of these traces, and their side files."""
        out.put_axes(self.file.axes)
        put_map(out, self.map)
        for key in ("offset_file", "offset_file_origin", "head", "head_origin"):
            if value := self.file.string(key):
                out.put(key, value)

    def write(self, out: rsf.Output, gathers: Iterable[Array]) -> None:
        """Write the traces of each gather in the order of the input. Regrouped traces are all held in memory."""
        self.write_parts([out], ([data] for data in gathers))

    def write_parts(self, outputs: Sequence[rsf.Output | None], gathers: Iterable[Sequence[Array]]) -> None:
        """Like write, where each gather has one part for each output. Standard output is given first and ends last."""
        wanted = [(part, out) for part, out in enumerate(outputs) if out][::-1]
        if self._members is None:
            for _, out in wanted:
                out.begin()
            for parts in gathers:
                for part, out in wanted:
                    out.write(parts[part])
            return
        require_memory(4.0 * len(wanted) * self.file.size(), "unsorted traces", "sort them into shots with sfgathers")
        traces = np.zeros((len(wanted), self.file.size(1), self.time.n), np.float32)
        for members, parts in zip(self._members, gathers, strict=True):
            traces[:, members] = [parts[part] for part, _ in wanted]
        for (_, out), data in zip(wanted, traces, strict=True):
            out.write(data)

    def loaders(self) -> Iterator[tuple[float, Callable[[], Gather]]]:
        """Each position, with a function that gives its gather."""
        members = self._members

        def make(index: int, data: Array) -> Gather:
            return Gather(data, self.time, self.offsets[index])

        if members is None:
            return zip(self.positions.tolist(), slice_loaders(self.file, make), strict=True)
        require(self.file.seekable or not world.comm, "under MPI the traces must be in a binary file, not a pipe")
        loads = (partial(lambda n: make(n, self._store(members[n])), index) for index in range(self.count))
        return zip(self.positions.tolist(), loads, strict=True)

    @property
    def reread(self) -> Callable[[int], Gather] | None:
        """A function that reads a gather by its number; None if the traces come through a pipe."""
        if not self.file.seekable:
            return None
        loads = [load for _, load in self.loaders()]
        return lambda index: loads[index]()

    def __iter__(self) -> Iterator[tuple[float, Gather]]:
        return ((position, load()) for position, load in progress(self.loaders(), self.count, step="reading"))


def repaired_shots(file: rsf.Input) -> Iterator[Array]:
    """Each shot gather with DC bias, gun delays and faulty shots corrected, without a report."""
    require(file.axis(2).label != "Trace" and not receiver_share(file.axis(3).label), "repair=y needs shot gathers")
    shots = StationGathers(file, placed=False)
    return (shot.data for shot in repaired_line(Spool(shots, whole=True), shots.depths[1] <= MAX_TOW_DEPTH)[0])
