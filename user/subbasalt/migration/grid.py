"""The image grid, and the coarser nodes at which times and weights are computed."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require


@dataclass(frozen=True)
class Grid:
    """A node lies at every jz-th depth and jx-th position, and on to the first beyond the image."""

    depth: Axis
    distance: Axis
    jz: int
    jx: int

    @classmethod
    def of(cls, depth: Axis, distance: Axis, wavelength: float) -> "Grid":
        """With nodes close enough for the shortest dominant wavelength (km)."""
        require(depth.d > 0 and distance.d > 0, "dz= and dx= must be above 0")
        jz, jx = (max(round(wavelength / part / axis.d), 1) for part, axis in ((7, depth), (3.5, distance)))
        return cls(depth, distance, jz, jx)

    @cached_property
    def rows(self) -> Axis:
        return Axis(max(math.ceil(self.depth.n / self.jz) + 1, 3), self.jz * self.depth.d, self.depth.o)

    @cached_property
    def columns(self) -> Axis:
        return Axis(math.ceil(self.distance.n / self.jx) + 1, self.jx * self.distance.d, self.distance.o)

    def between(self, left: float, right: float) -> slice:
        """The columns of nodes that enclose two positions. Fewer than two means none."""
        columns = self.columns
        first, last = (left - columns.o) / columns.d, (right - columns.o) / columns.d
        return slice(min(max(math.floor(first), 0), columns.n), min(max(math.ceil(last) + 1, 0), columns.n))

    def cells(self, span: slice, rows: slice) -> tuple[slice, slice]:
        """The samples between those columns and rows. At the far edges they run past the image."""
        return slice(span.start * self.jx, (span.stop - 1) * self.jx), slice(
            rows.start * self.jz, (rows.stop - 1) * self.jz
        )

    def shape(self, span: slice | None = None, rows: slice | None = None) -> tuple[int, int]:
        """Of those cells, or of all."""
        across, down = self.cells(span or slice(0, self.columns.n), rows or slice(0, self.rows.n))
        return across.stop - across.start, down.stop - down.start

    def filled(self, nodes: Array) -> Array:
        """Values at the nodes, interpolated to the image."""
        for axis, step, count in ((1, self.jz, self.depth.n), (0, self.jx, self.distance.n)):
            cell, part = np.divmod(np.arange(count), step)
            share = np.expand_dims(part / step, 1 - axis).astype(np.float32)
            nodes = nodes.take(cell, axis) + share * np.diff(nodes, axis=axis).take(cell, axis)
        return nodes
