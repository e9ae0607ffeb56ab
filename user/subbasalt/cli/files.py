"""Gathers, panels and traces in RSF files, read into km and s."""

import contextlib
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import TypeVar

import numpy as np

from subbasalt import rsf
from subbasalt.cli.headerkeys import put_list, read_list
from subbasalt.cli.sidefiles import offsets_file, read_offsets, samples_of
from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import InputError, require
from subbasalt.core.units import Units
from subbasalt.core.values import Gather, Panel
from subbasalt.formats.headers import MAX_TOW_DEPTH
from subbasalt.formats.table import is_number
from subbasalt.geometry.positions import NO_COORDINATES_MESSAGE, is_numbered
from subbasalt.geometry.sorting import IRREGULAR_OFFSET_LABEL
from subbasalt.rsf.input import STANDARD_INPUT
from subbasalt.runtime.memory import require_memory
from subbasalt.runtime.world import world

Slice = TypeVar("Slice")
_POSITIONS_KEY = "gather_places"  # the positions of unevenly spaced gathers, km
_MAX_PIPED_GATHERS = 1 << 20  # the length of a pipe cannot be checked against its header
_ENSEMBLE_TRACES = 1000  # unsorted traces that are processed together

# Lengths in km that no survey exceeds, so that a larger one shows a wrong unit.
_MAX_OFFSET = 1000.0
_MAX_STEPS = {"dz": 2.0, "dx": 10.0, "dh": 5.0, "ds": 20.0}
_MAX_STATION_DEPTH = 11.0
_MAX_STREAMER_DEPTH = 1.0
_MAX_VELOCITY_TO_STATION = 3.0  # km/s, on average, from the surface down


def slice_loaders(file: rsf.Input, make: Callable[[int, Array], Slice]) -> Iterator[Callable[[], Slice]]:
    """For each 2-D slice, a function that reads it, so that the thread or rank that needs it does the reading."""
    if file.seekable:
        return (partial(lambda n: make(n, file.floats_at(n, 2)), index) for index in range(file.size(2)))
    require(not world.comm, f"each rank reads its own gathers, so {file.name} must be a binary file")
    return (partial(make, index, data) for index, data in enumerate(file.slices(2)))


class _Slices:
    """A file of 2-D slices, one for each position along the line."""

    units: Units

    def __init__(self, file: rsf.Input, what: str, single: bool = False) -> None:
        several = file.axis(2).n > 1 or (single and file.size(2) > 1)
        require(several, f"{file.name} has one trace (n2=1), but {what} are needed")
        require(file.axis(1).d > 0, f"{file.name} has d1={file.axis(1).d:g}, which must be above 0")
        self.file = file
        self.count = file.size(2)
        plausible = file.seekable or self.count <= _MAX_PIPED_GATHERS
        require(plausible, f"{file.name} claims {self.count} gathers, too many for a pipe: check n3")
        self.outer = list(file.axes[2:]) or [file.axis(3)]

    @cached_property
    def positions(self) -> Array:
        """The position of each slice, km. If axis 3 has no length unit, it takes that of axis 2."""
        return gather_positions(self.file, self.units.length)

    def section_axes(self, depth: Axis, *between: Axis) -> list[Axis]:
        """The output axes (depth, any between, distance) of a result at each position, in the units of the file."""
        along = replace(self.outer[0], label="Distance", unit=self.outer[0].unit or self.units.length)
        along = self.outer[0] if is_numbered(self.outer[0]) else along
        return [self.units.length_axis(replace(depth, label="Depth")), *between, along, *self.outer[1:]]


class GatherInput(_Slices):
    """Gathers (time, offset, position). offsets is (1 or count, trace) in km, from axis 2 or a file of offsets.

    any_unit skips the check of the offset unit, for programs that use only the ratio of offset to a key. single allows
    a line with one trace in each gather.
    """

    def __init__(
        self,
        file: rsf.Input,
        offset: str | None = None,
        half: bool = False,
        any_unit: bool = False,
        single: bool = False,
    ) -> None:
        super().__init__(file, "gathers of time and offset", single)
        across = file.axis(2)
        length = "" if any_unit and "/" in across.unit else across.unit  # sfradon leaves the unit of its input
        self.units = Units.named(length, file.axis(1).unit, f"an axis of {file.name}")
        self.time = self.units.in_seconds(file.axis(1))
        values, self.offset_file = gather_offsets(file, offset)
        self.offsets = values * self.units.km_per_unit * (2 if half else 1)
        self.nearest = float(np.abs(self.offsets).min())
        self.longest = float(np.abs(self.offsets).max())
        if not any_unit:
            require(self.longest < _MAX_OFFSET, f"offsets reach {self.longest:g} km: is unit2= right? No unit means km")
            require_key_lengths(file, self.units, self.time.last, self.units.km(file.float("receiver_depth", 0.0)))

    @property
    def fullest(self) -> Array:
        """The offsets (km) of the gather with the largest product of fold and longest offset."""
        distinct = (np.diff(self.offsets, axis=1) != 0).sum(axis=1) + 1
        return self.offsets[np.argmax(np.abs(self.offsets).max(axis=1) * distinct)]

    def loaders(self) -> Iterator[Callable[[], Gather]]:
        """For each gather, a function that reads it."""
        return slice_loaders(self.file, lambda n, data: Gather(data, self.time, self.offsets[n % len(self.offsets)]))

    def __iter__(self) -> Iterator[Gather]:
        return (load() for load in self.loaders())


class PanelInput(_Slices):
    """Tau-p panels (intercept time, slowness, position), or z-p panels if domain is depth."""

    def __init__(self, file: rsf.Input, domain: str = "time") -> None:
        super().__init__(file, "panels over slowness")
        down, across = file.axis(1), file.axis(2)
        require(
            across.unit.lower().startswith("s/") or (not across.unit and across.label not in ("Trace", "Offset")),
            f"axis 2 of {file.name} is {across.label} ({across.unit}), but slowness (s/km) is needed: see sftaup",
        )
        what = f"axis 1 of {file.name}"
        if domain == "time":
            self.units = Units.named(across.unit[2:], down.unit, what)
            self.vertical = self.units.in_seconds(down)
        else:
            self.units = Units.named(across.unit[2:] or down.unit, what=what)
            self.vertical = Units.named(down.unit, what=what).in_km(down)
        self.slowness = across.scaled(1 / self.units.km_per_unit, "s/km")
        require_key_lengths(file, self.units, self.vertical.last if domain == "time" else np.inf)

    def loaders(self) -> Iterator[Callable[[], Panel]]:
        """For each panel, a function that reads it."""
        return slice_loaders(self.file, lambda _, data: Panel(data, self.vertical, self.slowness))

    def __iter__(self) -> Iterator[Panel]:
        return (load() for load in self.loaders())


def gather_offsets(file: rsf.Input, name: str | None) -> tuple[Array, str | None]:
    """Offsets (1 or gathers, trace) in the unit of axis 2, and their file if any. name is the value of offset=."""
    across = file.axis(2)
    path = offsets_file(file, name)
    require(path or across.label != "Trace", "the traces have no offset axis: sort them with sfgathers")
    require(path or across.label != IRREGULAR_OFFSET_LABEL, "the offsets are irregular: give offset=")
    require_memory(8.0 * across.n, "one gather", "check n2")
    if not path:
        return across.values[None], path
    return read_offsets(path, across, file.axis(3), file.size(2), given=bool(name))[0], path


def require_distance(axis: Axis, what: str) -> None:
    """Refuse an axis of trace, record or CDP numbers where distance along the line is needed."""
    remedy = "dx= of sfsegyimport gives traces a distance" if axis.label == "Trace" else NO_COORDINATES_MESSAGE
    require(
        not is_numbered(axis),
        f"{what} is only a count ({axis.label.lower()}), with no distance along the line: {remedy}",
    )


def position_km(axis: Axis, index: int, fallback: str) -> float:
    """The position (km) of a sample on an axis. If the axis has no length unit, it takes fallback, or else km."""
    for unit in (axis.unit or fallback, fallback):
        with contextlib.suppress(InputError):
            return float(Units.named(unit).km(axis.o + axis.d * (index % axis.n)))
    return axis.o + axis.d * (index % axis.n)


def positions_along(axis: Axis, count: int, fallback: str) -> Array:
    """The positions (km) of count slices, which repeat the axis if they outnumber it. fallback is as in position_km."""
    require_memory(100.0 * count, f"a line of {count} gathers", "check n3")
    km_per_unit = position_km(Axis(1, o=1.0, unit=axis.unit), 0, fallback)
    return km_per_unit * (axis.o + axis.d * (np.arange(count) % axis.n))


def gather_positions(file: rsf.Input, fallback: str) -> Array:
    """The position of each gather (km): from axis 3, or as sfgathers recorded it if they are unevenly spaced."""
    along = file.axis(3)
    places = read_list(file, _POSITIONS_KEY)
    regular = positions_along(along, file.size(2), fallback)
    if len(places) < 2 or along.label != file.string(f"{_POSITIONS_KEY}_label"):
        return regular
    written = Axis(len(places), file.float(f"{_POSITIONS_KEY}_d", 1.0), file.float(f"{_POSITIONS_KEY}_o", 0.0))
    step = (regular[along.n - 1] - regular[0]) / max(along.n - 1, 1)
    kept = samples_of(Axis(along.n, step, regular[0]), written)
    remedy = f"sort them again, or add {_POSITIONS_KEY}=0 to treat them as evenly spaced"
    require(kept is not None, f"the gathers were unevenly spaced, and axis 3 no longer fits their places: {remedy}")
    return np.resize(places[kept], len(regular))


def put_positions(out: rsf.Output, along: Axis, places: Array) -> None:
    """Record the positions (km) of unevenly spaced gathers. places is empty if they lie on their axis."""
    put_list(out, _POSITIONS_KEY, places)
    for name in ("label", "o", "d") if len(places) else ():
        out.put(f"{_POSITIONS_KEY}_{name}", getattr(along, name))


class Ensembles:
    """Any traces in time, read a gather at a time, or in blocks if they are unsorted."""

    def __init__(self, file: rsf.Input) -> None:
        self.file = file
        self.units = Units.named(time=file.axis(1).unit, what=f"axis 1 of {file.name}")
        self.time = self.units.in_seconds(file.axis(1))
        require(self.time.d > 0 and self.time.n >= 16, f"{file.name} needs d1 above 0 and at least 16 samples a trace")
        unsorted = len(file.axes) == 2 and file.axis(2).label == "Trace"
        self._block_size = min(file.axis(2).n, _ENSEMBLE_TRACES) if unsorted else file.axis(2).n
        self.count = math.ceil(file.size(1) / self._block_size)

    def __iter__(self) -> Iterator[Array]:
        total = self.file.size(1)
        for first in range(0, total, self._block_size):
            yield self.file.floats((min(self._block_size, total - first), self.time.n))


def is_rsf(name: str) -> bool:
    """Whether a file begins with an RSF header."""
    with open(name, "rb") as file:
        return bool(re.search(rb"(?:^|\s)n1=\"?\d", file.read(1 << 16)))


def require_key_lengths(file: rsf.Input, units: Units, duration: float = math.inf, receiver_depth: float = 0.0) -> None:
    """Refuse length keys that are too large for the unit of standard input, as when metres are given for km.

    duration is the record length (s), and receiver_depth that of the header (km).
    """
    if file.name != STANDARD_INPUT:
        return
    towed = 0 < receiver_depth < MAX_TOW_DEPTH
    max_depth = min(_MAX_VELOCITY_TO_STATION * duration, _MAX_STREAMER_DEPTH if towed else _MAX_STATION_DEPTH)
    for key, limit in (_MAX_STEPS | {"zsrc": max_depth, "zrec": max_depth}).items():
        if is_number(text := rsf.Par().string(key, "")):
            message = f"{key}={text} is too large: lengths have the unit of the input, which is {units.length}"
            require(abs(units.km(float(text))) <= limit, message)


def image_gather_axes(file: rsf.Input) -> tuple[Units, Axis, Array, Array]:
    """The units of a file of image gathers, and its depth axis, offsets and positions in km."""
    down, across = file.axis(1), file.axis(2)
    require(across.label != "Distance" and across.n > 1, "the input is not image gathers: see cig= of sfwavepath")
    units = Units.named(down.unit, what=f"axis 1 of {file.name}")
    require(down.d > 0, "the depth step must be above 0")
    offsets = Units.named(across.unit or down.unit, what="axis 2").in_km(across).values
    return units, units.in_km(down), offsets, positions_along(file.axis(3), file.size(2), units.length)
