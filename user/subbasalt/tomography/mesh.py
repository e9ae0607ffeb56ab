"""Where the unknowns of tomography lie, and in what order.

Each column of the mesh has a node at every level, and then a step for each horizon that passes it. After the last
column comes the border: the few unknowns that any ray along the line may depend on.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from subbasalt.core.axis import Array, Axis
from subbasalt.core.horizon import Horizon
from subbasalt.core.values import Model


@dataclass(frozen=True, eq=False)
class Steps:
    """The steps of velocity along horizons: one for each column that a horizon passes, in order of column."""

    column: Array  # the number of its column
    horizon: Array  # the number of its horizon
    level: Array  # where it lies under the surface
    unknown: Array  # its number among the unknowns
    bedded: Array  # its level, except that the top of a thin fast bed has the level of the base, so that the two cancel


@dataclass(frozen=True, eq=False)
class Mesh:
    """Nodes that hang from the seabed or the ground.

    A level counts down from that surface: in vertical two-way time (s) if the mesh is timed, and else in depth (km).
    Reflectors keep their vertical time when velocity changes, so in a timed mesh horizons and beds stay in place.
    """

    distance: Axis  # the positions at which the surface is given, km
    columns: Axis  # the positions of the nodes, km
    levels: Array  # of the nodes, rising from 0
    surface: Array  # its time or depth at each position
    timed: bool = True
    horizons: tuple[Horizon, ...] = ()  # in time; velocity may step across each
    background: Model | None = None  # ln(km/s) against level and distance, to which the unknowns add
    coarse: tuple[Axis, Axis] = (Axis(1), Axis(1))  # the levels and the positions of the nodes of eta
    headroom: Array | float = 0.0  # how far above the surface the rock reaches, so that it holds the stations, km
    thin: float = 0.0  # the time thickness under which a bed is too thin for the nodes, s
    wells: tuple[float, ...] = ()  # the rising positions at which delta is solved for, km
    held: Model | None = None  # if waveforms gave the background, the spread of ln(v) about it that they leave

    def surface_at(self, x: Array) -> Array:
        """The time (s) or depth (km) of the surface at any positions (km)."""
        return np.interp(x, self.distance.values, self.surface)

    def level_of(self, horizon: Horizon, x: Array) -> Array:
        """How far under the surface a horizon lies at any positions (km). Past its ends it follows the surface."""
        return np.interp(x, horizon.x, horizon.level - self.surface_at(horizon.x)).clip(0)

    def background_at(self, x: Array, levels: Array) -> Array | float:
        """The background in ln(km/s), or 0, at positions (km) and levels that broadcast together."""
        return self.background.at(x, levels) if self.background else 0.0

    @cached_property
    def steps(self) -> Steps:
        """The steps of the horizons. Each fades out between the last column that it passes and the next."""
        rows = [np.zeros((0, 4))]
        for number, horizon in enumerate(self.horizons):
            ends = horizon.x[[0, -1]] + 0.5 * self.distance.d * np.array([-1, 1])
            own = np.arange(*np.searchsorted(self.columns.values, ends))
            x = self.columns.values[own]
            sizes = horizon.along(horizon.step, x)
            rows.append(np.c_[own, np.full(len(own), number), self.level_of(horizon, x), sizes])
        table = np.vstack(rows)
        column, number, level, size = table[np.lexsort((table[:, 2], table[:, 0]))].T
        thin = (np.diff(column) == 0) & (np.diff(level) < self.thin) & (size[:-1] > 0) & (size[1:] < 0)
        bedded = np.r_[np.where(thin, level[1:], level[:-1]), level[-1:]]
        column = column.astype(int)
        unknown = np.arange(len(column)) + (column + 1) * len(self.levels)
        return Steps(column, number.astype(int), level, unknown, bedded)

    @cached_property
    def starts(self) -> Array:
        """Where the unknowns of each column begin, and where those of the last end."""
        return np.r_[0, np.cumsum(len(self.levels) + np.bincount(self.steps.column, minlength=self.columns.n))]

    @cached_property
    def nodes(self) -> Array:
        """The numbers of the unknowns at (column, level): ln(km/s), less the background and the steps above."""
        return self.starts[:-1, None] + np.arange(len(self.levels))

    @property
    def water(self) -> int:
        """The number of ln(km/s) above the surface, which is the first unknown of the border."""
        return int(self.starts[-1])

    @property
    def compaction(self) -> int:
        """The number of the rate at which rock gains velocity with burial, per km."""
        return self.water + 1

    @cached_property
    def eta(self) -> Array:
        """The numbers of the unknowns of eta, at (coarse position, coarse level)."""
        down, across = self.coarse
        return self.compaction + 1 + np.arange(across.n * down.n).reshape(across.n, down.n)

    @property
    def stretch(self) -> Array:
        """The numbers of ln(NMO over vertical velocity) = ln(1 + 2 delta) / 2 at (well, level), or in one row."""
        return self.eta.max() + 1 + np.arange(max(len(self.wells), 1) * len(self.levels)).reshape(-1, len(self.levels))

    def well_shares(self, x: Array) -> Array:
        """The weights (position, well) that interpolate delta between the wells, at some positions (km)."""
        return hats(np.array(self.wells or (0.0,)), x).toarray()

    @property
    def size(self) -> int:
        """How many unknowns there are."""
        return int(self.stretch.max()) + 1

    def rows(self, unknowns: Array, weights: Array | float) -> sparse.csr_array:
        """A matrix (row, unknown) from the numbers and the weights of the few unknowns of each row: (entry, row)."""
        weights = np.broadcast_to(weights, unknowns.shape)
        count = unknowns[0].size
        places = np.tile(np.arange(count), len(unknowns)), unknowns.ravel()
        return sparse.csr_array((weights.ravel(), places), (count, self.size))

    def in_columns(self, column: Array, level: Array, origin: tuple[Array, Array] | None = None) -> sparse.csr_array:
        """The matrix (point, unknown) that gives ln(v), less the background and thin beds, at points in columns.

        origin is the column and level from which each point was reached along a bed. A bed does not cross a horizon,
        so the point counts as on the side of it that its origin is on.
        """
        steps = self.steps
        upper, share = between(self.levels, level)
        node = self.nodes[column, upper]
        pairs = sparse.csr_array(_members(column, self.columns.n) @ _members(steps.column, self.columns.n).T).tocoo()
        point, step = pairs.coords
        under = level[point] >= steps.bedded[step]
        if origin and len(step):
            known = np.full((len(self.horizons), self.columns.n), np.nan, np.float32)
            known[steps.horizon, steps.column] = steps.bedded
            there = known[steps.horizon[step], origin[0][point]]
            under = np.where(np.isnan(there), under, origin[1][point].astype(np.float32) >= there)
        stepped = np.ones(under.sum()), (point[under], steps.unknown[step[under]])
        smooth = self.rows(np.array([node, node + 1]), np.array([1 - share, share]))
        return smooth + sparse.csr_array(stepped, smooth.shape)

    def at(self, x: Array, level: Array) -> sparse.csr_array:
        """The same matrix as in_columns, for points at any positions (km)."""
        left, share = between(self.columns.values, x)
        own = sparse.diags_array(1 - share) @ self.in_columns(left, level)
        return sparse.csr_array(own + sparse.diags_array(share) @ self.in_columns(left + 1, level))

    def node_places(self) -> tuple[Array, Array]:
        """The number of the column and the level of every node, column by column."""
        return np.repeat(np.arange(self.columns.n), len(self.levels)), np.tile(self.levels, self.columns.n)

    def at_nodes(self, changes: Array) -> Array:
        """The change of ln(v) at (column, level, draw) that some changes (unknown, draw) make."""
        return (self.in_columns(*self.node_places()) @ changes).reshape(*self.nodes.shape, -1)


def between(nodes: Array, places: Array) -> tuple[Array, Array]:
    """For linear interpolation among rising nodes: the node before each place, and the share of the next."""
    where = np.interp(places, nodes, np.arange(len(nodes)))
    before = np.minimum(where.astype(int), max(len(nodes) - 2, 0))
    return before, where - before


def hats(nodes: Array, places: Array) -> sparse.csr_array:
    """The matrix (place, node) of linear interpolation, constant beyond the ends."""
    before, share = between(nodes, places)
    columns = np.r_[before, np.minimum(before + 1, len(nodes) - 1)]
    entries = np.r_[1 - share, share], (np.tile(np.arange(len(places)), 2), columns)
    return sparse.csr_array(entries, (len(places), len(nodes)))


def _members(column: Array, count: int) -> sparse.csr_array:
    """(item, column), 1 where the item lies in the column."""
    return sparse.csr_array((np.ones(len(column)), column, np.arange(len(column) + 1)), (len(column), count))
