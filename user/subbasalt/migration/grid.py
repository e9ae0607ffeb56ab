"""The image grid, and the coarser nodes at which times and weights are computed."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.runtime.simd import SHORT

_ROWS_PER_WAVELENGTH = 7
_COLUMNS_PER_WAVELENGTH = 3.5


@dataclass(frozen=True)
class Grid:
    """The samples of an image (km), and nodes at every jz-th and jx-th, to the first beyond it. Four enclose a cell."""

    depth: Axis
    distance: Axis
    jz: int
    jx: int

    @classmethod
    def of(cls, depth: Axis, distance: Axis, wavelength: float) -> "Grid":
        """Place nodes so close, for the shortest dominant wavelength (km), that times can be interpolated."""
        require(depth.d > 0 and distance.d > 0, "dz= and dx= must be above 0")
        jz = max(round(wavelength / _ROWS_PER_WAVELENGTH / depth.d), 1)
        jx = max(round(wavelength / _COLUMNS_PER_WAVELENGTH / distance.d), 1)
        return cls(depth, distance, jz, jx)

    @cached_property
    def rows(self) -> Axis:
        """The depths of the nodes, km."""
        return Axis(max(math.ceil(self.depth.n / self.jz) + 1, SHORT), self.jz * self.depth.d, self.depth.o)

    @cached_property
    def columns(self) -> Axis:
        """The positions of the nodes, km."""
        return Axis(math.ceil(self.distance.n / self.jx) + 1, self.jx * self.distance.d, self.distance.o)

    def between(self, left: float, right: float) -> slice:
        """The columns of nodes that enclose a stretch of the line (km); fewer than two if it misses the image."""
        columns = self.columns
        first, last = (left - columns.o) / columns.d, (right - columns.o) / columns.d
        return slice(min(max(math.floor(first), 0), columns.n), min(max(math.ceil(last) + 1, 0), columns.n))

    def cells(self, span: slice, rows: slice) -> tuple[slice, slice]:
        """The samples across and down between some columns and rows of nodes. At the far edges they pass the image."""
        across = slice(span.start * self.jx, (span.stop - 1) * self.jx)
        return across, slice(rows.start * self.jz, (rows.stop - 1) * self.jz)

    def shape(self, span: slice | None = None, rows: slice | None = None) -> tuple[int, int]:
        """The shape (distance, depth) of the whole cells between some columns and rows of nodes, by default all."""
        across, down = self.cells(span or slice(0, self.columns.n), rows or slice(0, self.rows.n))
        return across.stop - across.start, down.stop - down.start

    def filled(self, nodes: Array) -> Array:
        """Values at the nodes (column, row), interpolated bilinearly to the samples (distance, depth)."""
        for axis, step, count in ((1, self.jz, self.depth.n), (0, self.jx, self.distance.n)):
            cell, part = np.divmod(np.arange(count), step)
            share = np.expand_dims(part / step, 1 - axis).astype(np.float32)
            nodes = nodes.take(cell, axis) + share * np.diff(nodes, axis=axis).take(cell, axis)
        return nodes
