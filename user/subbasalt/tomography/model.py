"""The model that tomography solves for.

    ln(v) = background + smooth nodes + a step under each horizon

v is the NMO velocity, and eta the anellipticity (Alkhalifah & Tsvankin 1995). Surface data depend on nothing else, so
depths here are those of an earth with no delta. A well then gives delta, which only stretches them.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import Model
from subbasalt.tomography.mesh import Mesh, hats

_SLICES = 12  # between the two nearest levels of nodes, in which velocity is taken as constant
_MOST_SLICES = 1200  # in a column
_FAR = 1e3  # km above the surface and under the last level, to which their velocities continue
_RIDGE = 1e-6  # keeps the steps of two horizons that coincide from growing without bound


@dataclass(frozen=True, eq=False)
class Columns:
    """A model under some positions, in thin slices from its surface down.

    Parameters
    ----------
    distance : the positions, km.
    levels : of the edges of the slices, under the surface.
    depths, times : of those edges, (position, edge): km, and vertical two-way s.
    """

    distance: Axis
    levels: Array
    depths: Array
    times: Array

    @property
    def velocity(self) -> Array:
        """(position, slice), km/s."""
        return 2 * np.diff(self.depths, axis=1) / np.diff(self.times, axis=1)

    def depth_of(self, times: Array) -> Array:
        """The depths (km) of vertical two-way times (s), which have a row for each position or serve all."""
        return each_row(times, self.times, self.depths)

    def time_of(self, depths: Array) -> Array:
        """The vertical two-way times (s) of depths (km), which have a row for each position or serve all."""
        return each_row(depths, self.depths, self.times)

    def level_of(self, depths: Array) -> Array:
        """The levels of depths (km), which are negative above the surface."""
        return each_row(depths, self.depths, np.broadcast_to(self.levels, self.depths.shape))

    def on(self, depth: Axis) -> Model:
        """Velocity on a grid, km/s. A cell has its mean slowness, so times do not jump when a step crosses it."""
        edges = depth.o + depth.d * (np.arange(depth.n + 1) - 0.5)
        return Model((2 * depth.d / np.diff(self.time_of(edges), axis=1)).astype(np.float32), depth, self.distance)


@dataclass(frozen=True, eq=False)
class Subsurface:
    """Rock under water or air.

    Parameters
    ----------
    mesh : where the unknowns lie.
    unknowns : their values.
    """

    mesh: Mesh
    unknowns: Array

    @classmethod
    def of(cls, mesh: Mesh, water: float, rock: Array | float) -> "Subsurface":
        """An isotropic model with no steps, from velocities (km/s): above the surface, and at (column, level)."""
        unknowns = np.zeros(mesh.size)
        unknowns[mesh.nodes] = np.log(rock) - _background(mesh, mesh.columns.values, mesh.levels)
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
        return np.linspace(0, levels[-1], min(round(_SLICES * levels[-1] / levels[1]), _MOST_SLICES) + 1)

    def departure(self, x: Array) -> Array:
        """ln(v) less the background, at (position, slice)."""
        mesh, edges, steps = self.mesh, self.edges, self.mesh.steps
        across = hats(mesh.columns.values, x)
        smooth = across @ (hats(mesh.levels, _middles(edges)) @ self.unknowns[mesh.nodes].T).T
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
        return self.departure(x) + _background(self.mesh, x, _middles(self.edges))

    def columns(self, distance: Axis | None = None) -> Columns:
        """The model under some positions; by default those of its surface."""
        if distance is None or distance == self.mesh.distance:
            return self._own_columns
        return self._sliced(distance)

    @cached_property
    def _own_columns(self) -> Columns:
        return self._sliced(self.mesh.distance)

    def _sliced(self, distance: Axis) -> Columns:
        """With a slice of water, one of the headroom, and one that continues the last velocity."""
        mesh, x = self.mesh, distance.values
        rock = np.exp(self.log_velocity(x))
        velocity = np.c_[np.full(len(x), self.water), rock[:, 0], rock, rock[:, -1]]
        headroom = np.interp(x, mesh.distance.values, np.broadcast_to(mesh.headroom, mesh.surface.shape)) + 1e-9
        levels = np.r_[-_FAR, -float(np.mean(headroom)), self.edges, _FAR]
        own = mesh.surface_at(x)[:, None] + levels
        own[:, 1] = own[:, 2] - headroom
        rates = 0.5 * velocity if mesh.timed else 2 / velocity
        other = np.cumsum(np.c_[own[:, 0] * rates[:, 0], np.diff(own, axis=1) * rates], axis=1)
        return Columns(distance, levels, *((other, own) if mesh.timed else (own, other)))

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

    def with_horizons(self, mesh: Mesh) -> "Subsurface":
        """The nearest model on a mesh that differs in its horizons or wells, by least squares in each column."""
        middles = _middles(self.edges)
        wanted = self.departure(mesh.columns.values)
        smooth = hats(mesh.levels, middles).toarray()
        unknowns = np.zeros(mesh.size)
        for column, (first, end) in enumerate(zip(mesh.starts[:-1], mesh.starts[1:], strict=True)):
            levels = mesh.steps.level[mesh.steps.column == column]
            basis = np.c_[smooth, ((middles[:, None] - levels) / self.edges[1] + 0.5).clip(0, 1)]
            ridge = np.diag(np.r_[np.full(len(mesh.levels), _RIDGE), np.full(len(levels), 0.5)])
            unknowns[first:end] = np.linalg.solve(basis.T @ basis + ridge, basis.T @ wanted[column])
        unknowns[mesh.water : mesh.stretch.min()] = self.unknowns[self.mesh.water : self.mesh.stretch.min()]
        unknowns[mesh.stretch] = (
            self.mesh.well_shares(np.array(mesh.wells or (0.0,))) @ self.unknowns[self.mesh.stretch]
        )
        return replace(self, mesh=mesh, unknowns=unknowns)


def each_row(places: Array, known: Array, values: Array) -> Array:
    """Interpolate each row of values, given at its own rising places, at a row of new places or at one for all."""
    places = np.broadcast_to(places, (len(known), np.shape(places)[-1]))
    return np.array([np.interp(*row) for row in zip(places, known, values, strict=True)])


def _middles(edges: Array) -> Array:
    return 0.5 * (edges[1:] + edges[:-1])


def _background(mesh: Mesh, x: Array, levels: Array) -> Array | float:
    return mesh.background.at(x[:, None], levels) if mesh.background else 0.0
