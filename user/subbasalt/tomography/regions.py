"""A velocity model as regions: smooth inside, and parted by boundaries."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import Model

_BATCH = 100_000
_SLICES = 48  # of the midpoint rule for the vertical time across a region


@dataclass(frozen=True)
class Smoothness:
    """What is believed, before any data, of ln(v) less its reference in one region.

    Parameters
    ----------
    spread : its standard deviation.
    along, across : the distances along and across the beds over which it changes by that much, km.
    finest : the length along the beds under which a change is unlikely, in gaps between the levels of the nodes.
    """

    spread: float
    along: float
    across: float
    finest: float


@dataclass(frozen=True, eq=False)
class Region:
    """Rock, water or air from its top down to the top of the next region. Where those meet, it is absent.

    Parameters
    ----------
    name : what it is.
    top : its depth at each position of the model, km.
    datum : the depth from which its nodes hang, at the same positions, km. Beds are taken to follow it.
    levels : rising depths of the nodes under the datum, km.
    log_velocity : ln(km/s) at (column, level): bilinear between nodes, and constant beyond them.
    reference : the same for the model that is believed before any data.
    smoothness : None if the velocity is known.
    """

    name: str
    top: Array
    datum: Array
    levels: Array
    log_velocity: Array
    reference: Array
    smoothness: Smoothness | None = None


@dataclass(frozen=True, eq=False)
class Regions:
    """Regions from the top down. The first also fills all above it, and the last floods all below.

    The unknowns of tomography are the nodes of each region in turn. A boundary was picked on an image, so when the
    velocity above it changes it keeps its vertical time and moves in depth.

    Parameters
    ----------
    distance : the positions at which boundaries are given, km.
    columns : the positions of the nodes, km.
    """

    distance: Axis
    columns: Axis
    regions: tuple[Region, ...] = ()

    def over(
        self,
        name: str,
        top: Array,
        velocity: Array | float,
        smoothness: Smoothness | None = None,
        levels: Array | None = None,
        datum: Array | None = None,
    ) -> "Regions":
        """With a new last region, whose velocity (km/s) broadcasts to (column, level). The default datum is its top."""
        levels = np.array([0.0, 1.0]) if levels is None else levels
        top = np.maximum(top, self.regions[-1].top) if self.regions else top
        nodes = np.log(np.broadcast_to(velocity, (self.columns.n, len(levels))).astype(float))
        region = Region(name, top, top if datum is None else datum, levels, nodes, nodes, smoothness)
        return replace(self, regions=(*self.regions, region))

    def upper(self, count: int) -> "Regions":
        """The first regions alone, so that the last of them floods."""
        return replace(self, regions=self.regions[:count])

    def with_top(self, index: int, top: Array) -> "Regions":
        """With one boundary at other depths (km), between its neighbours."""
        tops = self.tops()
        top = np.clip(top, tops[index - 1], tops[index + 1] if index + 1 < len(tops) else np.inf)
        moved = replace(self.regions[index], top=top)
        return replace(self, regions=(*self.regions[:index], moved, *self.regions[index + 1 :]))

    def tops(self, x: Array | None = None) -> Array:
        """Depths (region, position), km."""
        own = self.distance.values
        return np.array([np.interp(own if x is None else x, own, region.top) for region in self.regions])

    @cached_property
    def unknowns(self) -> Array:
        return np.concatenate([region.log_velocity.ravel() for region in self.regions])

    @cached_property
    def starts(self) -> Array:
        """Where the nodes of each region begin among the unknowns, and where the last end."""
        return np.cumsum([0, *(region.log_velocity.size for region in self.regions)])

    def node_depths(self, index: int) -> Array:
        """(column, level), km."""
        region = self.regions[index]
        return np.interp(self.columns.values, self.distance.values, region.datum)[:, None] + region.levels

    def stencil(self, index: int, x: Array, z: Array) -> tuple[Array, Array]:
        """The numbers of the four unknowns of a region around each point (km), and their weights: both (4, ...)."""
        region = self.regions[index]
        count = len(region.levels)
        across = ((x - self.columns.o) / self.columns.d).clip(0, self.columns.n - 1 - 1e-9)
        down = np.interp(z - np.interp(x, self.distance.values, region.datum), region.levels, np.arange(count))
        down = np.minimum(down, count - 1 - 1e-9)
        node, right, lower = self.starts[index] + count * across.astype(int) + down.astype(int), across % 1, down % 1
        weights = [(1 - right) * (1 - lower), (1 - right) * lower, right * (1 - lower), right * lower]
        return np.array([node, node + 1, node + count, node + count + 1]), np.array(weights)

    def slowness(self, index: int, x: Array, z: Array) -> Array:
        """That of one region at any points (km), inside it or not, s/km."""
        nodes, weights = self.stencil(index, x, z)
        return np.exp(-np.sum(weights * self.unknowns[nodes], axis=0))

    def shares(self, depth: Axis, distance: Axis) -> Array:
        """(region, distance, depth): the part of each cell of a grid that a region fills."""
        under = ((depth.values - self.tops(distance.values)[:, :, None]) / depth.d + 0.5).clip(0, 1)
        under[0] = 1
        return -np.diff(under.astype(np.float32), axis=0, append=np.float32(0))

    def velocity(self, depth: Axis, distance: Axis | None = None) -> Model:
        """On a grid. A cell that a boundary cuts has the mean slowness, so that times do not jump with the grid."""
        distance = distance or self.distance
        slowness = np.zeros((distance.n, depth.n), np.float32)
        for index, share in enumerate(self.shares(depth, distance)):
            for i, k in filled_cells(share):
                slowness[i, k] += share[i, k] * self.slowness(index, distance.values[i], depth.values[k])
        return Model(1 / slowness, depth, distance)

    def updated(self, unknowns: Array) -> "Regions":
        """With new values at the nodes, and each boundary at its old vertical time."""
        parts = zip(self.regions, np.split(unknowns, self.starts[1:-1]), strict=True)
        new = [replace(region, log_velocity=part.reshape(region.log_velocity.shape)) for region, part in parts]
        after = replace(self, regions=tuple(new))
        for index, time in enumerate(self.crossing_times()):
            new[index + 1] = replace(new[index + 1], top=new[index].top + after._thickness(index, new[index].top, time))
        return replace(self, regions=tuple(new))

    def crossing_times(self) -> Array:
        """(region, distance): the vertical two-way time (s) across each region but the last."""
        tops = self.tops()
        pairs = enumerate(zip(tops, np.diff(tops, axis=0), strict=False))
        times = [2 * thickness * self._mean_slowness(n, top, thickness) for n, (top, thickness) in pairs]
        return np.reshape(times, (-1, self.distance.n))

    def depth_at(self, times: Array) -> Array:
        """Of a horizon in the last region (km), from its vertical two-way time (s) under the top of the model."""
        top, left = self.regions[-1].top, (times - self.crossing_times().sum(axis=0)).clip(0)
        return top + self._thickness(len(self.regions) - 1, top, left)

    def _mean_slowness(self, index: int, top: Array, thickness: Array) -> Array:
        return self.slowness(index, self.distance.values[:, None], _slices(top, thickness)).mean(axis=1)

    def _thickness(self, index: int, top: Array, time: Array) -> Array:
        thickness = np.zeros(len(top))
        for _ in range(8):
            thickness = 0.5 * time / self._mean_slowness(index, top, thickness)
        return thickness

    def derivatives(self, depth: Axis, distance: Axis) -> sparse.csr_array:
        """(cell, unknown): how the slowness (s/km) in each cell of a grid changes with each unknown.

        Inside a region ds = -s d(ln v). A boundary that sinks by dz puts the slowness above it in place of that below.
        """
        x, z, shape = distance.values, depth.values, (distance.n * depth.n, len(self.unknowns))
        total = sparse.csr_array(shape)
        for index, share in enumerate(self.shares(depth, distance)):
            if self.regions[index].smoothness:
                i, k = np.nonzero(share)
                total += self._weighted(index, x[i], z[k], -share[i, k], i * depth.n + k, shape[0])
        tops, every = self.tops(x), np.arange(distance.n)
        sinking = sparse.csr_array((distance.n, shape[1]))
        for index, (top, base) in enumerate(zip(tops, tops[1:], strict=False)):
            if not self.regions[index].smoothness:
                continue
            # The vertical time across the region is kept: s(base) d(base) = s(top) d(top) - integral of ds.
            at_top, at_base = (self.slowness(index, x, each) for each in (top, base))
            lengths = ((base - top) / _SLICES / at_base)[:, None]
            sinking = sparse.diags_array(at_top / at_base) @ sinking
            sinking += self._weighted(index, x[:, None], _slices(top, base - top), lengths, every[:, None], distance.n)
            row = np.round((base - depth.o) / depth.d).astype(int)
            jump = (at_base - self.slowness(index + 1, x, base)) / depth.d * (row >= 0) * (row < depth.n)
            cells = every * depth.n + row.clip(0, depth.n - 1)
            total += sparse.csr_array((jump, (cells, every)), (shape[0], distance.n)) @ sinking
        return total

    def _weighted(self, index: int, x: Array, z: Array, scale: Array, rows: Array, count: int) -> sparse.csr_array:
        """(row, unknown): sums of scale * s * d(ln v) over points of a region."""
        nodes, weights = self.stencil(index, x, z)
        values = weights * scale * self.slowness(index, x, z)
        places = np.broadcast_to(rows, nodes.shape).ravel(), nodes.ravel()
        return sparse.csr_array((values.ravel(), places), (count, len(self.unknowns)))


def filled_cells(share: Array) -> Iterator[tuple[Array, Array]]:
    """The columns and rows of the cells that are not 0, in batches, since a stencil takes 200 bytes a cell."""
    columns, rows = np.nonzero(share)
    return ((columns[n : n + _BATCH], rows[n : n + _BATCH]) for n in range(0, len(rows), _BATCH))


def _slices(top: Array, thickness: Array) -> Array:
    return top[:, None] + thickness[:, None] * (np.arange(_SLICES) + 0.5) / _SLICES
