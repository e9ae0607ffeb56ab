"""A velocity model as regions: smooth inside, and parted by boundaries."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import Model

_BATCH = 100_000  # cells, since a stencil takes 200 bytes for each
_SLICES = 48  # of the midpoint rule for the vertical time across a region
_ITERATIONS = 8  # of the fixed point for the thickness that has a given vertical time


@dataclass(frozen=True)
class Smoothness:
    """The prior statistics of ln(v) less its reference in one region.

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
    reference : the same for the prior model.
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
    regions : from the top down.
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
        """Add a region beneath the others.

        Parameters
        ----------
        name : what it is.
        top : its depth at each position, km. It is kept under the top before it.
        velocity : km/s, which broadcasts to (column, level). It is the reference too.
        smoothness : None if the velocity is known.
        levels : rising depths of the nodes under the datum, km; by default 0 and 1.
        datum : the depth at each position from which the nodes hang, km; by default the top.

        Returns
        -------
        The model with that region last.
        """
        levels = np.array([0.0, 1.0]) if levels is None else levels
        top = np.maximum(top, self.regions[-1].top) if self.regions else top
        nodes = np.log(np.broadcast_to(velocity, (self.columns.n, len(levels))).astype(float))
        region = Region(name, top, top if datum is None else datum, levels, nodes, nodes, smoothness)
        return replace(self, regions=(*self.regions, region))

    def upper(self, count: int) -> "Regions":
        """Drop the deeper regions, so that the last one kept floods.

        Parameters
        ----------
        count : how many to keep.

        Returns
        -------
        The model of those regions.
        """
        return replace(self, regions=self.regions[:count])

    def with_top(self, index: int, top: Array) -> "Regions":
        """Move one boundary, but not past its neighbours.

        Parameters
        ----------
        index : of the region.
        top : its new depth at each position, km.

        Returns
        -------
        The model with that boundary.
        """
        tops = self.tops()
        top = np.clip(top, tops[index - 1], tops[index + 1] if index + 1 < len(tops) else np.inf)
        moved = replace(self.regions[index], top=top)
        return replace(self, regions=(*self.regions[:index], moved, *self.regions[index + 1 :]))

    def tops(self, x: Array | None = None) -> Array:
        """The depths of the boundaries.

        Parameters
        ----------
        x : positions, km; by default the model's own.

        Returns
        -------
        (region, position), km.
        """
        own = self.distance.values
        return np.array([np.interp(own if x is None else x, own, region.top) for region in self.regions])

    @cached_property
    def unknowns(self) -> Array:
        """ln(km/s) at the nodes of all regions, as one vector."""
        return np.concatenate([region.log_velocity.ravel() for region in self.regions])

    @cached_property
    def starts(self) -> Array:
        """Where the nodes of each region begin among the unknowns, and where the last end."""
        return np.cumsum([0, *(region.log_velocity.size for region in self.regions)])

    def node_depths(self, index: int) -> Array:
        """The depths of the nodes of one region.

        Parameters
        ----------
        index : of the region.

        Returns
        -------
        (column, level), km.
        """
        region = self.regions[index]
        return np.interp(self.columns.values, self.distance.values, region.datum)[:, None] + region.levels

    def stencil(self, index: int, x: Array, z: Array) -> tuple[Array, Array]:
        """The bilinear interpolation of one region at any points.

        Parameters
        ----------
        index : of the region.
        x, z : positions and depths, km, which broadcast together.

        Returns
        -------
        The numbers of the four unknowns around each point, and their weights: both (4, ...).
        """
        region = self.regions[index]
        count = len(region.levels)
        across = ((x - self.columns.o) / self.columns.d).clip(0, self.columns.n - 1 - 1e-9)
        down = np.interp(z - np.interp(x, self.distance.values, region.datum), region.levels, np.arange(count))
        down = np.minimum(down, count - 1 - 1e-9)
        column, level = across.astype(int), down.astype(int)
        node, right, lower = self.starts[index] + count * column + level, across - column, down - level
        weights = [(1 - right) * (1 - lower), (1 - right) * lower, right * (1 - lower), right * lower]
        return np.array([node, node + 1, node + count, node + count + 1]), np.array(weights)

    def slowness(self, index: int, x: Array, z: Array) -> Array:
        """The slowness of one region at any points, inside it or not.

        Parameters
        ----------
        index : of the region.
        x, z : positions and depths, km, which broadcast together.

        Returns
        -------
        s/km at each point.
        """
        return self._slowness_of(*self.stencil(index, x, z))

    def _slowness_of(self, nodes: Array, weights: Array) -> Array:
        return np.exp(-np.sum(weights * self.unknowns[nodes], axis=0))

    def shares(self, depth: Axis, distance: Axis) -> Array:
        """The part of each cell of a grid that each region fills.

        Parameters
        ----------
        depth, distance : the grid, km.

        Returns
        -------
        (region, distance, depth), from 0 to 1.
        """
        shares = np.ones((len(self.regions), distance.n, depth.n), np.float32)
        for index, top in enumerate(self.tops(distance.values)[1:], 1):
            shares[index] = ((depth.values - top[:, None]) / depth.d + 0.5).clip(0, 1)
            shares[index - 1] -= shares[index]
        return shares

    def velocity(self, depth: Axis, distance: Axis | None = None) -> Model:
        """Sample the model. A cell that a boundary cuts has the mean slowness, so times do not jump with the grid.

        Parameters
        ----------
        depth, distance : the grid, km; by default at the model's own positions.

        Returns
        -------
        km/s.
        """
        distance = distance or self.distance
        slowness = np.zeros((distance.n, depth.n), np.float32)
        for index, share in enumerate(self.shares(depth, distance)):
            for i, k in filled_cells(share):
                slowness[i, k] += share[i, k] * self.slowness(index, distance.values[i], depth.values[k])
        return Model(1 / slowness, depth, distance)

    def updated(self, unknowns: Array) -> "Regions":
        """Change the velocities, and move each boundary so that it keeps its vertical time.

        Parameters
        ----------
        unknowns : the new ln(km/s) at all nodes.

        Returns
        -------
        The new model.
        """
        parts = zip(self.regions, np.split(unknowns, self.starts[1:-1]), strict=True)
        new = [replace(region, log_velocity=part.reshape(region.log_velocity.shape)) for region, part in parts]
        after = replace(self, regions=tuple(new))
        if np.array_equal(unknowns[: self.starts[-2]], self.unknowns[: self.starts[-2]]):
            return after  # only the last region has changed, and it has no base to move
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
        """Convert a horizon in the last region from time to depth.

        Parameters
        ----------
        times : vertical and two-way, from the top of the model, at each position, s.

        Returns
        -------
        Its depths, km.
        """
        top, left = self.regions[-1].top, (times - self.crossing_times().sum(axis=0)).clip(0)
        return top + self._thickness(len(self.regions) - 1, top, left)

    def _mean_slowness(self, index: int, top: Array, thickness: Array) -> Array:
        return self.slowness(index, self.distance.values[:, None], slice_depths(top, thickness)).mean(axis=1)

    def _thickness(self, index: int, top: Array, time: Array) -> Array:
        """Of a region under a top (km), for a vertical two-way time across it (s)."""
        thickness = np.zeros(len(top))
        for _ in range(_ITERATIONS):
            thickness = 0.5 * time / self._mean_slowness(index, top, thickness)
        return thickness

    def derivatives(self, depth: Axis, distance: Axis) -> sparse.csr_array:
        """How the slowness s in each cell of a grid changes with each unknown.

        Inside a region ds = -s d(ln v). A boundary that sinks by dz puts the slowness above it in place of that below.
        It sinks so as to keep the time across the region above: s(base) d(base) = s(top) d(top) - integral of ds dz.

        Parameters
        ----------
        depth, distance : the grid, km.

        Returns
        -------
        (cell, unknown), s/km for a unit change of ln(v). Cells run down each column in turn.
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
            at_top, at_base = (self.slowness(index, x, each) for each in (top, base))
            lengths = ((base - top) / _SLICES / at_base)[:, None]
            sinking = sparse.diags_array(at_top / at_base) @ sinking
            slices = slice_depths(top, base - top)
            sinking += self._weighted(index, x[:, None], slices, lengths, every[:, None], distance.n)
            row = np.round((base - depth.o) / depth.d).astype(int)
            jump = (at_base - self.slowness(index + 1, x, base)) / depth.d * (row >= 0) * (row < depth.n)
            cells = every * depth.n + row.clip(0, depth.n - 1)
            total += sparse.csr_array((jump, (cells, every)), (shape[0], distance.n)) @ sinking
        return total

    def _weighted(self, index: int, x: Array, z: Array, scale: Array, rows: Array, count: int) -> sparse.csr_array:
        """(row, unknown): sums of scale * s * d(ln v) over points of a region."""
        nodes, weights = self.stencil(index, x, z)
        values = weights * scale * self._slowness_of(nodes, weights)
        places = np.broadcast_to(rows, nodes.shape).ravel(), nodes.ravel()
        return sparse.csr_array((values.ravel(), places), (count, len(self.unknowns)))


def filled_cells(share: Array) -> Iterator[tuple[Array, Array]]:
    """List the cells of a grid that are not 0, in batches that bound the memory of their stencils.

    Parameters
    ----------
    share : (distance, depth), as one region of `Regions.shares`.

    Returns
    -------
    The columns and the rows of each batch.
    """
    width = max(_BATCH // share.shape[1], 1)
    for first in range(0, len(share), width):
        columns, rows = np.nonzero(share[first : first + width])
        if len(rows):
            yield first + columns, rows


def slice_depths(top: Array, thickness: Array, count: int = _SLICES) -> Array:
    """The points of the midpoint rule across intervals of depth.

    Parameters
    ----------
    top, thickness : of each interval, km.
    count : slices in each.

    Returns
    -------
    (interval, slice), km.
    """
    return top[:, None] + thickness[:, None] * (np.arange(count) + 0.5) / count
