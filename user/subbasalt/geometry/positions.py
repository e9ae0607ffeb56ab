"""Where each trace was shot and recorded, along a 2-D line."""

from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require, require_positive
from subbasalt.geometry.maps import MapLine
from subbasalt.runtime.memory import require_memory

NUMBERED = {"shot": "Shot number", "receiver": "Receiver number", "cmp": "CDP number"}
LEVEL_TOLERANCE = 0.1  # of its depth, to each side: a streamer that keeps within this is level
NO_COORDINATES_MESSAGE = (
    "the headers gave no usable coordinates; give P1/90 navigation with nav=, or the shot interval with ds="
)


@dataclass(frozen=True, eq=False)
class Towing:
    """The depths of source and receiver against rising magnitude of offset, all in km, where a spread is not level."""

    offsets: Array
    zsrc: Array
    zrec: Array

    def at(self, offsets: Array) -> Array:
        """The depths ([source, receiver], trace) of the channels nearest to some offsets, all in km."""
        nearest = np.interp(np.abs(offsets), self.offsets, np.arange(len(self.offsets))).round().astype(int)
        return np.array([self.zsrc, self.zrec])[:, nearest]


@dataclass(frozen=True, eq=False)
class Geometry:
    """Where traces were shot and recorded, with one element of each array for each trace."""

    offset: Array  # receiver less source, km
    source: Array  # along the line, km
    receiver: Array
    midpoint: Array
    located: bool = True  # if False, those three hold the numbers of the field record, the channel and the CDP
    depths: tuple[float, float] = (0.0, 0.0)  # the usual ones of source and receivers, km; 0 if the headers give none
    traces: Array | None = None  # their numbers in the file, if it has others that are not data or have no place
    map: MapLine | None = None
    notes: tuple[str, ...] = ()  # what was concluded from the headers, for the log
    towing: Towing | None = None  # the depths by offset, if they change with it

    def place(self, by: str) -> Array:
        """The positions (km) by which traces are sorted into shot, receiver or cmp gathers."""
        return {"shot": self.source, "receiver": self.receiver, "cmp": self.midpoint}[by]

    def on_line(self, whole: MapLine) -> "Geometry":
        """Measure the same traces along a longer line, of which they are a part."""
        if not self.map or self.map.unit != whole.unit:
            return self
        ends = self.map.distances[[0, -1]]
        there = whole.distances_of(self.map.at(ends))
        sign = np.sign(there[1] - there[0])
        places = (there.mean() + sign * (each - ends.mean()) for each in (self.source, self.receiver, self.midpoint))
        source, receiver, midpoint = places
        return replace(self, offset=sign * self.offset, source=source, receiver=receiver, midpoint=midpoint, map=whole)

    def respaced(self, nearest: float | None, interval: float | None) -> "Geometry":
        """Move the receivers of a streamer to another near offset or group interval (km), where one is given."""
        if nearest is None and interval is None:
            return self
        require_positive(h0=nearest, dh=interval)
        end_on = self.offset.min() * self.offset.max() > 0
        require(self.located and end_on, "h0= and dh= need a streamer with coordinates")
        size = np.abs(self.offset)
        shots = np.unique(self.source, return_inverse=True)[1]
        order = np.lexsort((size, shots))
        first = float(np.median(size[order][np.diff(shots[order], prepend=-1) > 0]))
        stated = float(np.median(np.diff(size[order])[np.diff(shots[order]) == 0]))

        def true(offsets: Array) -> Array:
            return (nearest or first) + (offsets - first) * (interval / stated if interval else 1)

        moved = np.copysign(true(size), self.offset) - self.offset
        towing = self.towing and replace(self.towing, offsets=true(self.towing.offsets))
        places = {"receiver": self.receiver + moved, "midpoint": self.midpoint + 0.5 * moved}
        return replace(self, offset=self.offset + moved, towing=towing, **places)

    def numbers(self, members: Array) -> Array:
        """The numbers in the file, from 0, of the traces at some indices of these arrays."""
        return members if self.traces is None else self.traces[members]


def receiver_share(label: str) -> float:
    """How far from source (0) to receiver (1) the position of a gather lies, by the label of its axis."""
    if label.lower().startswith("rec"):
        return 1
    return 0.5 if label.lower().startswith(("mid", "cmp", "cdp")) else 0


def is_numbered(axis: Axis) -> bool:
    """Whether an axis counts traces or records, and so is no length."""
    return axis.label in ("Trace", *NUMBERED.values()) and not axis.unit


def from_positions(offsets: Array, positions: Array, label: str) -> Geometry:
    """The geometry of sorted gathers, from their offsets (gather, trace) and labelled positions, in km."""
    require_memory(100.0 * offsets.size, "the geometry", "check n2 and n3")
    if label in NUMBERED.values():
        numbers = np.repeat(positions, offsets.shape[1])
        return Geometry(offsets.ravel(), numbers, numbers, numbers, located=False)
    source = (positions[:, None] - receiver_share(label) * offsets).ravel()
    return Geometry(offsets.ravel(), source, source + offsets.ravel(), source + 0.5 * offsets.ravel())
