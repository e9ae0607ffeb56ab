"""Any prestack traces as gathers that share a shot, or a receiver."""

import copy
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

import numpy as np

from subbasalt import rsf
from subbasalt.cli.files import GatherInput, on_demand, require_places
from subbasalt.cli.headerkeys import put_map, read_depths, read_map, read_towing
from subbasalt.cli.prestack.traces import TraceStore, open_tfile, read_geometry
from subbasalt.core.axis import Array
from subbasalt.core.errors import require
from subbasalt.core.units import Units
from subbasalt.core.values import Gather
from subbasalt.formats.headers import TOWED, TRID
from subbasalt.formats.identification import COMPONENTS
from subbasalt.geometry.positions import NO_COORDINATES_MESSAGE, Geometry, from_positions, receiver_share
from subbasalt.geometry.sorting import same_place
from subbasalt.runtime.memory import require_memory
from subbasalt.runtime.spool import Spool
from subbasalt.runtime.stream import progress
from subbasalt.runtime.world import world
from subbasalt.signal.streamer.repair import repaired_line


class StationGathers:
    """Yields (position, gather), in km and s. common says whether a gather shares its shot or its receiver.

    Shot and receiver gathers stream as they are. Other traces are grouped by whichever station there are fewer of.
    depths are those of the source and the receivers, as far as the headers give them, and map is the line on the map.
    """

    def __init__(
        self,
        file: rsf.Input,
        tfile: str | None = None,
        offset: str | None = None,
        half: bool = False,
        placed: bool = True,
    ) -> None:
        """Without placed, gathers that are only numbered serve too."""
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
            self.depths, self.towing, self.map = geometry.depths, geometry.towing, geometry.map
            for text in geometry.notes[1:]:
                if self.depths[1] <= TOWED or "component=" not in text:  # the geophones of stations are read later
                    rsf.say(text)
        else:
            self._gathers = GatherInput(file, offset, half, single=True)
            label = file.axis(3).label
            self.positions, count, self.units = self._gathers.positions, self._gathers.count, self._gathers.units
            self.offsets = list(np.broadcast_to(self._gathers.offsets, (count, file.axis(2).n)))
            self.depths = read_depths(file, self.units)
            self.towing = read_towing(file)
            self.map = read_map(file)
            if placed or receiver_share(label) == 0.5:
                require_places(file.axis(3), "the position of the gathers")
            if receiver_share(label) != 0.5:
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

    def component(self, name: str) -> "StationGathers | None":
        """The same for the traces of a geophone, if the file has a tfile and holds any beside its hydrophones."""
        codes = self._table.columns([TRID]) if self._table else ()
        if COMPONENTS[name] not in codes:
            return None
        require(len(np.unique(codes)) > 1, f"{self.file.name} holds only geophones, and stations need hydrophones too")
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
        """The usual distance between gathers."""
        gaps = np.diff(np.unique(self.positions))
        return float(np.median(gaps)) if len(gaps) else 0.0

    @property
    def extent(self) -> tuple[float, float]:
        """From the first station of either kind to the last."""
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
        """Traces in the order of the file. Those that were regrouped are all held in memory."""
        self.write_parts([out], ([data] for data in gathers))

    def write_parts(self, outputs: Sequence[rsf.Output | None], gathers: Iterable[Sequence[Array]]) -> None:
        """The same where each gather has a part for each output. Standard output is first, and ends last."""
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
            return zip(self.positions.tolist(), on_demand(self.file, make), strict=True)
        require(
            self.file.seekable or not world.comm, "each rank reads its own traces, so they must be in a binary file"
        )
        loads = (partial(lambda n: make(n, self._store(members[n])), index) for index in range(self.count))
        return zip(self.positions.tolist(), loads, strict=True)

    @property
    def reread(self) -> Callable[[int], Gather] | None:
        """Gives any gather by its number, unless the traces come through a pipe."""
        if not self.file.seekable:
            return None
        loads = [load for _, load in self.loaders()]
        return lambda index: loads[index]()

    def __iter__(self) -> Iterator[tuple[float, Gather]]:
        return ((position, load()) for position, load in progress(self.loaders(), self.count, step="reading"))


def repaired_shots(file: rsf.Input) -> Iterator[Array]:
    """The traces of each shot gather of a file, with the accidents of the line undone. Nothing is said of them."""
    require(file.axis(2).label != "Trace" and not receiver_share(file.axis(3).label), "repair=y needs shot gathers")
    shots = StationGathers(file, placed=False)
    return (shot.data for shot in repaired_line(Spool(shots, whole=True), shots.depths[1] <= TOWED)[0])
