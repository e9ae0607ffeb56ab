"""The model that tomography solves for.

    ln(v) = background + smooth nodes + a step under each horizon

v is the NMO velocity, and eta the anellipticity (Alkhalifah & Tsvankin 1995). Surface data depend on nothing else, so
depths here are those of an earth with no delta. A well then gives delta, which only stretches them.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import Model
from subbasalt.tomography.mesh import Mesh, hats

_SLICES_PER_LEVEL = 12  # of constant velocity, between the first two levels of nodes
_MAX_SLICES = 1200  # in a column
_HALF_SPACE = 1e3  # levels above the surface and under the last node, through which their velocities continue
_NODE_DAMPING = 1e-6
_STEP_DAMPING = 0.5  # keeps the steps of two horizons that coincide from growing without bound


@dataclass(frozen=True, eq=False)
class Columns:
    """A model under some positions, in thin slices from its surface down."""

    distance: Axis  # km
    levels: Array  # of the edges of the slices, under the surface
    depths: Array  # (position, edge), km
    times: Array  # (position, edge), vertical and two-way, s

    @property
    def velocity(self) -> Array:
        """The velocity at (position, slice), km/s."""
        return 2 * np.diff(self.depths, axis=1) / np.diff(self.times, axis=1)

    def depth_of(self, times: Array) -> Array:
        """The depths (km) of vertical two-way times (s), which have a row for each position or serve all."""
        return each_row(times, self.times, self.depths)

    def time_of(self, depths: Array) -> Array:
        """The vertical two-way times (s) of depths (km), which have a row for each position or serve all."""
        return each_row(depths, self.depths, self.times)

    def level_of(self, depths: Array) -> Array:
        """The levels of depths (km), which are negative above the surface."""
        return each_row(depths, self.depths, self.levels)

    def on(self, depth: Axis) -> Model:
        """Velocity on a grid, km/s. A cell has its mean slowness, so times do not jump when a step crosses it."""
        edges = depth.o + depth.d * (np.arange(depth.n + 1) - 0.5)
        return Model((2 * depth.d / np.diff(self.time_of(edges), axis=1)).astype(np.float32), depth, self.distance)


@dataclass(frozen=True, eq=False)
class Subsurface:
    """Rock under water or air: a mesh, and the values of its unknowns."""

    mesh: Mesh
    unknowns: Array

    @classmethod
    def of(cls, mesh: Mesh, water: float, rock: Array | float) -> "Subsurface":
        """An isotropic model with no steps, from velocities (km/s): above the surface, and at (column, level)."""
        unknowns = np.zeros(mesh.size)
        unknowns[mesh.nodes] = np.log(rock) - mesh.background_at(mesh.columns.values[:, None], mesh.levels)
        unknowns[mesh.water] = np.log(water)
        return cls(mesh, unknowns)

    @property
    def water(self) -> float:
        """The velocity above the surface, km/s."""
        return float(np.exp(self.unknowns[self.mesh.water]))

    @cached_property
    def edges(self) -> Array:
        """The levels between the slices in which the model is sampled."""
        levels = self.mesh.levels
        return np.linspace(0, levels[-1], min(round(_SLICES_PER_LEVEL * levels[-1] / levels[1]), _MAX_SLICES) + 1)

    @property
    def middles(self) -> Array:
        """The level at the middle of each slice."""
        return 0.5 * (self.edges[1:] + self.edges[:-1])

    @property
    def slices(self) -> Axis:
        """The same as an axis."""
        return Axis(len(self.edges) - 1, self.edges[1], 0.5 * self.edges[1])

    def in_slices(self, nodes: Array) -> Array:
        """Interpolate values from the levels of the nodes, along their first axis, to the slices."""
        return hats(self.mesh.levels, self.middles) @ nodes

    def departure(self, x: Array) -> Array:
        """ln(v) less the background, at (position, slice)."""
        mesh, edges, steps = self.mesh, self.edges, self.mesh.steps
        across = hats(mesh.columns.values, x)
        smooth = across @ self.in_slices(self.unknowns[mesh.nodes].T).T
        sizes = np.zeros((mesh.columns.n, len(mesh.horizons)))
        sizes[steps.column, steps.horizon] = self.unknowns[steps.unknown]
        jumps = np.zeros((len(x), len(edges) + 1))
        for horizon, size in zip(mesh.horizons, (across @ sizes).T, strict=True):
            own = np.flatnonzero(size)
            cut, above = np.divmod(np.minimum(mesh.level_of(horizon, x[own]), edges[-1]) / edges[1], 1)
            jumps[own, cut.astype(int)] += size[own] * (1 - above)
            jumps[own, cut.astype(int) + 1] += size[own] * above
        return smooth + np.cumsum(jumps, axis=1)[:, :-2]

    def log_velocity(self, x: Array) -> Array:
        """ln(km/s) at (position, slice)."""
        return self.departure(x) + self.mesh.background_at(x[:, None], self.middles)

    def columns(self, distance: Axis | None = None) -> Columns:
        """The model under some positions; by default those of its surface."""
        if distance is None or distance == self.mesh.distance:
            return self._own_columns
        return self._sliced(distance)

    @cached_property
    def _own_columns(self) -> Columns:
        return self._sliced(self.mesh.distance)

    def _sliced(self, distance: Axis) -> Columns:
        """The slices of rock, with one above for the water, one for the headroom, and a half-space beneath."""
        mesh = self.mesh
        x = distance.values
        rock = np.exp(self.log_velocity(x))
        velocity = np.c_[np.full(len(x), self.water), rock[:, 0], rock, rock[:, -1]]
        headroom = np.interp(x, mesh.distance.values, np.broadcast_to(mesh.headroom, mesh.surface.shape)) + 1e-9
        levels = np.r_[-_HALF_SPACE, -float(np.mean(headroom)), self.edges, _HALF_SPACE]
        own = mesh.surface_at(x)[:, None] + levels
        own[:, 1] = own[:, 2] - headroom
        rates = 0.5 * velocity if mesh.timed else 2 / velocity  # of depth with time, or of time with depth
        other = np.cumsum(np.c_[own[:, 0] * rates[:, 0], np.diff(own, axis=1) * rates], axis=1)
        return Columns(distance, levels, other, own) if mesh.timed else Columns(distance, levels, own, other)

    def velocity(self, depth: Axis, distance: Axis | None = None) -> Model:
        """The NMO velocity on a grid, km/s."""
        return self.columns(distance).on(depth)

    def eta_at(self, x: Array, levels: Array) -> Array:
        """Eta at positions (km) and levels that broadcast together. It is 0 above the surface."""
        return Model(self.unknowns[self.mesh.eta], *self.mesh.coarse).at(x, levels) * (levels > 0)

    def eta(self, depth: Axis, distance: Axis | None = None) -> Model:
        """Eta on a grid."""
        columns = self.columns(distance)
        values = self.eta_at(columns.distance.values[:, None], columns.level_of(depth.values))
        return Model(values.astype(np.float32), depth, columns.distance)

    def on_mesh(self, mesh: Mesh) -> "Subsurface":
        """The nearest model on a mesh that differs in its horizons or wells, by least squares in each column."""
        wanted = self.departure(mesh.columns.values)
        smooth = hats(mesh.levels, self.middles).toarray()
        unknowns = np.zeros(mesh.size)
        for column, (first, end) in enumerate(zip(mesh.starts[:-1], mesh.starts[1:], strict=True)):
            levels = mesh.steps.level[mesh.steps.column == column]
            basis = np.c_[smooth, ((self.middles[:, None] - levels) / self.edges[1] + 0.5).clip(0, 1)]
            damping = np.diag(np.r_[np.full(len(mesh.levels), _NODE_DAMPING), np.full(len(levels), _STEP_DAMPING)])
            unknowns[first:end] = np.linalg.solve(basis.T @ basis + damping, basis.T @ wanted[column])
        unknowns[mesh.water : mesh.stretch.min()] = self.unknowns[self.mesh.water : self.mesh.stretch.min()]
        between_wells = self.mesh.well_shares(np.array(mesh.wells or (0.0,)))
        unknowns[mesh.stretch] = between_wells @ self.unknowns[self.mesh.stretch]
        return Subsurface(mesh, unknowns)


def each_row(places: Array, known: Array, values: Array) -> Array:
    """np.interp for each row. Any one of known and values, and places too, may be a single row that serves all."""
    known, values = np.broadcast_arrays(known, values)
    places = np.broadcast_to(places, (len(known), np.shape(places)[-1]))
    return np.array([np.interp(*row) for row in zip(places, known, values, strict=True)])
