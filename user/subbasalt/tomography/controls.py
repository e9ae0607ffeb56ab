"""A well and given horizons as terms. Each ties some vertical times to depths."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from subbasalt.core.axis import Array
from subbasalt.core.horizon import Horizon
from subbasalt.tomography.mesh import between
from subbasalt.tomography.model import Subsurface
from subbasalt.tomography.solver import Evidence

_WELL_TIME_ERROR = 0.02  # of the gap between levels of nodes: how closely their smooth velocity can follow a well
_DEPTH_ERROR = 0.002  # km: of a depth in a well, and the least of a given horizon


def true_depths(model: Subsurface, x: float, times: Array) -> tuple[Array, sparse.csr_array]:
    """The depths (km) of vertical two-way times (s) under a position (km), with delta, and their derivatives."""
    mesh, edges = model.mesh, model.edges
    well_shares = mesh.well_shares(np.array([x]))[0]
    stretch = model.in_slices(well_shares @ model.unknowns[mesh.stretch])
    thickness = 0.5 * edges[1] * np.exp(model.log_velocity(np.array([x]))[0] - stretch)
    seabed = float(mesh.surface_at(np.array(x)))
    levels = times - seabed
    water = np.full(len(times), 0.5 * seabed * model.water)
    depths = water + np.interp(levels, edges, np.r_[0, np.cumsum(thickness)])

    by_slice = sparse.csr_array(((levels[:, None] - edges[:-1]) / edges[1]).clip(0, 1) * thickness)
    log_thickness = mesh.at(np.full(len(thickness), x), model.middles)
    upper, share = between(mesh.levels, model.middles)
    for numbers, weight in zip(mesh.stretch, well_shares, strict=True):
        log_thickness -= mesh.rows(numbers[np.array([upper, upper + 1])], weight * np.array([1 - share, share]))
    by_water = mesh.rows(np.full((1, len(times)), mesh.water), water)
    return depths, sparse.csr_array(by_slice @ log_thickness + by_water)


@dataclass(frozen=True, eq=False)
class WellTimes:
    """The time-depth curve of a vertical well, as a term.

    It fixes vertical velocity, and reflections fix NMO velocity, so together they give delta.
    """

    position: float  # km
    depths: Array  # rising, below sea level, km
    times: Callable[[float], Array]  # gives their two-way times (s), from that of the first if there are no check shots

    def times_in(self, model: Subsurface) -> Array:
        """The times of the depths, s. A log without check shots hangs where the model reaches its top."""
        levels = model.mesh.surface_at(np.array(self.position)) + model.edges
        return self.times(float(np.interp(self.depths[0], true_depths(model, self.position, levels)[0], levels)))

    def __call__(self, model: Subsurface) -> Evidence:
        """The misfit in depth. A log without check shots may shift as a whole."""
        mesh = model.mesh
        times = self.times_in(model)
        depths, rows = true_depths(model, self.position, times)
        level = times - mesh.surface_at(np.array(self.position))
        errors = np.hypot(_DEPTH_ERROR, _WELL_TIME_ERROR * mesh.levels[1] * np.gradient(self.depths, times))
        errors[(level < 0) | (level > mesh.levels[-1])] = np.inf
        if self.times(0.0)[0] == self.times(1.0)[0]:
            return Evidence(rows, self.depths - depths, errors, tail=0.5)
        return Evidence(rows, self.depths - depths, errors, np.zeros(len(times), int), np.ones(len(times)), tail=0.5)


@dataclass(frozen=True, eq=False)
class HorizonDepths:
    """Depths that are given for a reflection, as a term."""

    reflection: Horizon  # its times in the image
    given: Horizon  # its depths, km

    def __call__(self, model: Subsurface) -> Evidence:
        """One datum for each column of nodes that both horizons pass."""
        x = model.mesh.columns.values
        x = x[np.isfinite(self.reflection.at(x, np.nan) + self.given.at(x, np.nan))]
        found = [true_depths(model, at, self.reflection.at(np.array([at]))) for at in x]
        rows = sparse.vstack([sparse.csr_array((0, model.mesh.size)), *(each[1] for each in found)], "csr")
        residual = self.given.at(x) - np.array([each[0][0] for each in found])
        errors = np.hypot(_DEPTH_ERROR, self.given.along(self.given.error, x))
        return Evidence(rows, residual, errors, tail=0.0)
