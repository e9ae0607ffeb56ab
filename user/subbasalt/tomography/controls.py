"""A well and given horizons as terms. Each says how deep some vertical times lie."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from subbasalt.core.axis import Array
from subbasalt.core.horizon import Horizon
from subbasalt.tomography.model import Subsurface
from subbasalt.tomography.sensitivity import depth_derivatives, slice_values
from subbasalt.tomography.solver import Evidence

_TIMING = 0.02  # of the gap between levels of nodes: how closely their smooth velocity can follow the times of a well
_DEPTH_ERROR = 0.002  # km: of a depth in a well, and the least of a given horizon


def true_depths(model: Subsurface, x: float, times: Array) -> tuple[Array, sparse.csr_array]:
    """The depths (km) of vertical two-way times (s) under a position (km), with delta, and their derivatives."""
    mesh = model.mesh
    stretch = slice_values(model, mesh.well_shares(np.array([x]))[0] @ model.unknowns[mesh.stretch])
    seabed = float(mesh.surface_at(np.array(x)))
    thickness = 0.5 * model.edges[1] * np.exp(model.log_velocity(np.array([x]))[0] - stretch)
    water = np.full(len(times), 0.5 * seabed * model.water)
    depths = water + np.interp(times - seabed, model.edges, np.r_[0, np.cumsum(thickness)])
    by_water = mesh.rows(np.full((1, len(times)), mesh.water), water)
    return depths, sparse.csr_array(depth_derivatives(model, x, times - seabed, stretch) + by_water)


@dataclass(frozen=True, eq=False)
class WellTimes:
    """The time-depth curve of a vertical well. Call it with a model for its evidence.

    It fixes vertical velocity, and reflections fix NMO velocity, so together they give delta.

    Parameters
    ----------
    position : km.
    depths : rising, below sea level, km.
    times : gives their vertical two-way times (s), from that of the first if the well does not know it.
    """

    position: float
    depths: Array
    times: Callable[[float], Array]

    def times_in(self, model: Subsurface) -> Array:
        """The times of the depths, s. A log without check shots hangs where the model reaches its top."""
        levels = model.mesh.surface_at(np.array(self.position)) + model.edges
        return self.times(float(np.interp(self.depths[0], true_depths(model, self.position, levels)[0], levels)))

    def __call__(self, model: Subsurface) -> Evidence:
        """A log that hangs has an unknown depth as a whole."""
        mesh = model.mesh
        times = self.times_in(model)
        depths, rows = true_depths(model, self.position, times)
        level = times - mesh.surface_at(np.array(self.position))
        errors = np.hypot(_DEPTH_ERROR, _TIMING * mesh.levels[1] * np.gradient(self.depths, times))
        errors[(level < 0) | (level > mesh.levels[-1])] = np.inf
        if self.times(0.0)[0] == self.times(1.0)[0]:
            return Evidence(rows, self.depths - depths, errors, tail=0.5)
        return Evidence(rows, self.depths - depths, errors, np.zeros(len(times), int), np.ones(len(times)), tail=0.5)


@dataclass(frozen=True, eq=False)
class HorizonDepths:
    """Depths that are given for a reflection. Call it with a model for their evidence.

    Parameters
    ----------
    reflection : its times in the image.
    given : its depths, km.
    """

    reflection: Horizon
    given: Horizon

    def __call__(self, model: Subsurface) -> Evidence:
        """One datum for each column of nodes that both horizons pass."""
        x = model.mesh.columns.values
        x = x[np.isfinite(self.reflection.at(x, np.nan) + self.given.at(x, np.nan))]
        found = [true_depths(model, at, self.reflection.at(np.array([at]))) for at in x]
        rows = sparse.vstack([sparse.csr_array((0, model.mesh.size)), *(each[1] for each in found)], "csr")
        residual = self.given.at(x) - np.array([each[0][0] for each in found])
        errors = np.hypot(_DEPTH_ERROR, self.given.along(self.given.error, x))
        return Evidence(rows, residual, errors, tail=0.0)
