"""Image gathers, and the picks of residual moveout that are made on them."""

from dataclasses import dataclass, fields

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import Model

_NEAR_OFFSET_RATIO = 0.6  # to depth, up to which a near stack goes: short of the critical angle of basalt


@dataclass(frozen=True, eq=False)
class ImageGathers:
    """Common-image gathers in depth."""

    data: Array  # (distance, offset, depth), from sea level down, and 0 where an offset does not reach
    offsets: Axis  # the middles of the bins, km
    velocity: Model  # of the migration, on the same grid, km/s
    period: float  # the dominant one, s
    steepest: float = np.inf  # the slope beyond which a dip filter took events out of the shots, s/km

    def near_stack(self) -> Model:
        """The mean of the short offsets, or else of the nearest two."""
        live = np.asarray(self.data.any(axis=2))
        near = self.offsets.values[:, None] <= _NEAR_OFFSET_RATIO * self.velocity.depth.values
        used = live[:, :, None] & (near | (np.cumsum(live, axis=1) <= 2)[:, :, None])
        stack = np.sum(self.data, axis=1, where=used) / used.sum(axis=1).clip(1)
        return Model(stack.astype(np.float32), self.velocity.depth, self.velocity.distance)


@dataclass(frozen=True, eq=False)
class MoveoutPicks:
    """Picks of residual moveout, one for each offset of each event."""

    event: Array  # its number, from 0 and in order
    x: Array  # of the event, km
    time: Array  # of the event, vertical and two-way, s
    slope: Array  # its dip, s/km
    offset: Array  # rising within an event, km
    delay: Array  # how much later this offset was recorded than the model of the migration has it, s
    error: Array  # s
    spacing: Array  # of the supergathers that it was picked among, km

    @property
    def firsts(self) -> Array:
        """The index of the first pick of each event."""
        return np.flatnonzero(np.diff(self.event, prepend=-1))

    def less_event_means(self, values: Array) -> Array:
        """Values for each pick, less their mean over its event."""
        return values - (np.bincount(self.event, values) / np.bincount(self.event).clip(1))[self.event]

    @classmethod
    def joined(cls, parts: "list[MoveoutPicks]") -> "MoveoutPicks":
        """Several sets as one, in order of position."""
        tables = [np.array([getattr(part, field.name) for field in fields(cls)]) for part in parts]
        for number, table in enumerate(tables):
            table[0] = table[0] * len(tables) + number
        table = np.hstack([np.zeros((len(fields(cls)), 0)), *tables])
        table = table[:, np.lexsort((table[4], table[0], table[1]))]
        return cls(np.cumsum(np.diff(table[0], prepend=table[0, :1]) != 0), *table[1:])

    def where(self, kept: Array) -> "MoveoutPicks":
        """The picks that a mask selects, with their events numbered anew from 0."""
        own = [getattr(self, field.name)[kept] for field in fields(self)]
        return MoveoutPicks(np.unique(own[0], return_inverse=True)[1], *own[1:])
