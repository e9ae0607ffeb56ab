"""Gathers, panels and models in RSF files. Reading converts to km and s; the axes given back undo that."""

import contextlib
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
from subbasalt.formats.headers import TOWED
from subbasalt.formats.table import is_number
from subbasalt.geometry.positions import NO_COORDINATES_MESSAGE, is_numbered
from subbasalt.geometry.sorting import IRREGULAR_OFFSET_LABEL
from subbasalt.rsf.input import STANDARD_INPUT
from subbasalt.runtime.memory import require_memory
from subbasalt.runtime.world import world

Slice = TypeVar("Slice")
PLACES_KEY = "gather_places"
_MOST = 1 << 20  # gathers in a pipe, whose length cannot be checked against its header
_LONGEST_OFFSET = 1000.0  # km; beyond this the unit label is wrong
_LONGEST = {"dz": 2.0, "dx": 10.0, "dh": 5.0, "ds": 20.0, "zsrc": 11.0, "zrec": 11.0}  # km, in any survey
_DEEP = 1.0  # km: a key that puts towed equipment this deep is in metres
_FASTEST_DOWN = 3.0  # km/s, on average, from the surface to a station


def on_demand(file: rsf.Input, make: Callable[[int, Array], Slice]) -> Iterator[Callable[[], Slice]]:
    """For each 2-D slice, a function that gives it. A file is read only then, by the thread or rank that asks."""
    if file.seekable:
        return (partial(lambda n: make(n, file.floats_at(n, 2)), index) for index in range(file.size(2)))
    require(not world.comm, f"each rank reads its own gathers, so {file.name} must be a binary file")
    return (partial(make, index, data) for index, data in enumerate(file.slices(2)))


class _Slices:
    """A file of 2-D slices, one for each position along the line."""

    units: Units

    def __init__(self, file: rsf.Input, what: str, single: bool = False) -> None:
        several = file.axis(2).n > 1 or (single and file.size(2) > 1)
        require(several, f"{file.name} has one trace (n2=1), where {what} are needed")
        require(file.axis(1).d > 0, f"{file.name} has d1={file.axis(1).d:g}, which must be above 0")
        self.file = file
        self.count = file.size(2)
        plausible = file.seekable or self.count <= _MOST
        require(plausible, f"{file.name} claims {self.count} gathers, too many for a pipe: check n3")
        self.outer = list(file.axes[2:]) or [file.axis(3)]

    @cached_property
    def positions(self) -> Array:
        """Of each slice, in km. With no length unit of its own, axis 3 has the unit of axis 2."""
        return gather_positions(self.file, self.units.length)

    def section_axes(self, depth: Axis, *between: Axis) -> list[Axis]:
        """The axes of a result with one depth trace, or one for each sample of between, at each position."""
        along = replace(self.outer[0], label="Distance", unit=self.outer[0].unit or self.units.length)
        along = self.outer[0] if is_numbered(self.outer[0]) else along
        return [self.units.length_axis(replace(depth, label="Depth")), *between, along, *self.outer[1:]]


class GatherInput(_Slices):
    """Time, offset, position. offsets is (1 or count, trace), from axis 2 or a file of irregular offsets.

    With any_unit the unit of offset is not checked, for programs that use only its ratio to a key.
    With single, a line may have one trace in each gather.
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
        self.nearest, self.longest = float(np.abs(self.offsets).min()), float(np.abs(self.offsets).max())
        plausible = any_unit or self.longest < _LONGEST_OFFSET
        require(plausible, f"offsets reach {self.longest:g} km: is unit2= right? No unit means km")
        if not any_unit:
            require_key_lengths(file, self.units, self.time.last, self.units.km(file.float("receiver_depth", 0.0)))

    @property
    def fullest(self) -> Array:
        """The offsets of the gather that reaches farthest with most traces."""
        distinct = (np.diff(self.offsets, axis=1) != 0).sum(axis=1) + 1
        return self.offsets[np.argmax(np.abs(self.offsets).max(axis=1) * distinct)]

    def loaders(self) -> Iterator[Callable[[], Gather]]:
        """For each gather, a function that reads it."""
        return on_demand(self.file, lambda n, data: Gather(data, self.time, self.offsets[n % len(self.offsets)]))

    def __iter__(self) -> Iterator[Gather]:
        return (load() for load in self.loaders())


class PanelInput(_Slices):
    """Intercept time or depth, slowness, position."""

    def __init__(self, file: rsf.Input, domain: str = "time") -> None:
        super().__init__(file, "panels over slowness")
        down, across = file.axis(1), file.axis(2)
        require(
            across.unit.lower().startswith("s/") or (not across.unit and across.label not in ("Trace", "Offset")),
            f"axis 2 of {file.name} is {across.label} ({across.unit}), where slowness (s/km) is needed: see sftaup",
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
        return on_demand(self.file, lambda _, data: Panel(data, self.vertical, self.slowness))

    def __iter__(self) -> Iterator[Panel]:
        return (load() for load in self.loaders())


def gather_offsets(file: rsf.Input, name: str | None) -> tuple[Array, str | None]:
    """(1 or gathers, trace) in the unit of axis 2, and the file that they come from: name, or the one in the header."""
    across = file.axis(2)
    given = bool(name)
    name = offsets_file(file, name)
    require(name or across.label != "Trace", "the traces have no offset axis: sort them with sfgathers")
    require(name or across.label != IRREGULAR_OFFSET_LABEL, "the offsets are irregular: give offset=")
    require_memory(8.0 * across.n, "one gather", "check n2")
    return read_offsets(name, across, file.axis(3), file.size(2), given)[0] if name else across.values[None], name


def require_places(axis: Axis, what: str) -> None:
    """Refuse an axis that counts, where distance along the line is needed."""
    remedy = "dx= of sfsegyimport gives traces a distance" if axis.label == "Trace" else NO_COORDINATES_MESSAGE
    require(not is_numbered(axis), f"{what} is the {axis.label.lower()}, and no distance: {remedy}")


def position_km(axis: Axis, index: int, fallback: str) -> float:
    """A place on an axis whose unit, if it names no length, is fallback or else km."""
    for unit in (axis.unit or fallback, fallback):
        with contextlib.suppress(InputError):
            return float(Units.named(unit).km(axis.o + axis.d * (index % axis.n)))
    return axis.o + axis.d * (index % axis.n)


def positions_along(axis: Axis, count: int, fallback: str) -> Array:
    """The same for count slices, which repeat the axis."""
    require_memory(100.0 * count, f"a line of {count} gathers", "check n3")
    return position_km(Axis(1, 1.0, 1.0, unit=axis.unit), 0, fallback) * (axis.o + axis.d * (np.arange(count) % axis.n))


def gather_positions(file: rsf.Input, fallback: str) -> Array:
    """Of each gather (km): on axis 3, or at the places that sfgathers recorded for unevenly spaced ones."""
    along = file.axis(3)
    places = read_list(file, PLACES_KEY)
    regular = positions_along(along, file.size(2), fallback)
    if len(places) < 2 or along.label != file.string(f"{PLACES_KEY}_label"):
        return regular
    first = file.float(f"{PLACES_KEY}_o", 0.0)
    step = file.float(f"{PLACES_KEY}_d", 1.0)
    kept = samples_of(
        Axis(along.n, (regular[along.n - 1] - regular[0]) / max(along.n - 1, 1), regular[0]),
        Axis(len(places), step, first),
    )
    remedy = f"sort them again, or add {PLACES_KEY}=0 to take them as even"
    require(kept is not None, f"the gathers were unevenly spaced, and axis 3 no longer fits their places: {remedy}")
    return np.resize(places[kept], len(regular))


def put_places(out: rsf.Output, along: Axis, places: Array) -> None:
    """The places (km) of gathers that do not lie on their axis; none for those that do."""
    put_list(out, PLACES_KEY, places)
    for name in ("label", "o", "d") if len(places) else ():
        out.put(f"{PLACES_KEY}_{name}", getattr(along, name))


class Ensembles:
    """Any traces in time, a gather at a time; long unsorted files come in runs of 1000 traces."""

    def __init__(self, file: rsf.Input) -> None:
        self.file = file
        self.units = Units.named(time=file.axis(1).unit, what=f"axis 1 of {file.name}")
        self.time = self.units.in_seconds(file.axis(1))
        require(self.time.d > 0 and self.time.n >= 16, f"{file.name} needs d1 above 0 and at least 16 samples a trace")
        unsorted = len(file.axes) == 2 and file.axis(2).label == "Trace"
        self._each = min(file.axis(2).n, 1000) if unsorted else file.axis(2).n
        self.count = -(-file.size(1) // self._each)

    def __iter__(self) -> Iterator[Array]:
        total = self.file.size(1)
        for first in range(0, total, self._each):
            yield self.file.floats((min(self._each, total - first), self.time.n))


def is_rsf(name: str) -> bool:
    """Whether a file begins with an RSF header."""
    with open(name, "rb") as file:
        return bool(re.search(rb"(?:^|\s)n1=\"?\d", file.read(1 << 16)))


def require_key_lengths(file: rsf.Input, units: Units, record: float = float("inf"), towed: float = 0.0) -> None:
    """Refuse keys that cannot be in the units of a file, if it is standard input.

    record is the length of its traces (s), and towed the depth of its receivers (km).
    """
    if file.name != STANDARD_INPUT:
        return
    deepest = min(_FASTEST_DOWN * record, _DEEP if 0 < towed < TOWED else _LONGEST["zrec"])
    for key, longest in (_LONGEST | {"zsrc": deepest, "zrec": deepest}).items():
        if is_number(text := rsf.Par().string(key, "")):
            message = f"{key}={text} is too large: lengths have the unit of the input, which is {units.length}"
            require(abs(units.km(float(text))) <= longest, message)


def image_gather_axes(file: rsf.Input) -> tuple[Units, Axis, Array, Array]:
    """The units of image gathers and, in km, their depths, their offsets and the position of each."""
    down, across = file.axis(1), file.axis(2)
    require(across.label != "Distance" and across.n > 1, "the input is not image gathers: see cig= of sfwavepath")
    units = Units.named(down.unit, what=f"axis 1 of {file.name}")
    require(down.d > 0, "the depth step must be above 0")
    offsets = Units.named(across.unit or down.unit, what="axis 2").in_km(across).values
    return units, units.in_km(down), offsets, positions_along(file.axis(3), file.size(2), units.length)
