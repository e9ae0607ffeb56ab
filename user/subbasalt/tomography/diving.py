"""The waves that dive in the cover, as a term. They seldom arrive first, but a supergather's plane waves show them.

Over flat layers the wave of slowness p has the intercept time

    tau = integral of sqrt(1 - y / (1 - 2 eta y)) dt,    y = (p v)^2

over vertical two-way time t, down to where it turns.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from subbasalt.core.axis import Array
from subbasalt.tomography.mesh import hats
from subbasalt.tomography.model import Subsurface
from subbasalt.tomography.solver import Evidence

_MIN_COSINE = 0.15  # bounds the derivative at a turning point, where it grows without limit over no distance
_HEAD_WAVE_ERROR = 0.06  # relative: the top of fast rock is seldom as flat as a supergather needs
_REDUNDANCY = 4.0  # slownesses of one supergather that share one error
_MIN_ETA = -0.4  # a wild trial step must still have a misfit, by which it is turned down


@dataclass(frozen=True, eq=False)
class DivingWaves:
    """Intercept times of diving waves, as a term."""

    x: Array  # the position of each, km
    slowness: Array  # s/km
    intercept: Array  # s
    error: Array  # s

    def __call__(self, model: Subsurface) -> Evidence:
        times = np.zeros(len(self.x))
        rows = [sparse.csr_array((0, model.mesh.size))]
        for x in np.unique(self.x):
            times[self.x == x], derivatives = _intercept_times(model, x, self.slowness[self.x == x])
            rows.append(derivatives)
        jacobian = sparse.vstack(rows, "csr")[np.argsort(np.argsort(self.x, kind="stable"))]
        return Evidence(jacobian, self.intercept - times, self.error, redundancy=_REDUNDANCY)


@dataclass(frozen=True, eq=False)
class HeadWaves:
    """The velocity along the top of fast rock, from the same plane waves, as a term."""

    x: Array  # of points just under that top, km
    time: Array  # vertical and two-way, s
    velocity: Array  # horizontal, km/s

    def __call__(self, model: Subsurface) -> Evidence:
        """The horizontal velocity is the NMO velocity times sqrt(1 + 2 eta). Eta is too small to be solved for here."""
        mesh = model.mesh
        levels = self.time - mesh.surface_at(self.x)
        rows = mesh.at(self.x, levels)
        horizontal = 0.5 * np.log1p(2 * model.eta_at(self.x, levels).clip(_MIN_ETA))
        modelled = rows @ model.unknowns + mesh.background_at(self.x, levels) + horizontal
        return Evidence(rows, np.log(self.velocity) - modelled, np.full(len(levels), _HEAD_WAVE_ERROR), tail=0.5)


def _intercept_times(model: Subsurface, x: float, p: Array) -> tuple[Array, sparse.csr_array]:
    """The equation above for some slownesses (s/km) under one position (km), and its derivatives."""
    mesh = model.mesh
    step = model.edges[1]
    levels = model.edges[1:] - 0.5 * step
    at = np.full(len(levels), x)
    y = (p[:, None] * np.exp(model.log_velocity(at[:1]))) ** 2
    divisor = (1 - 2 * model.eta_at(at, levels) * y).clip(1e-3)
    sine_squared = y / divisor
    turned = np.logical_or.accumulate(sine_squared >= 1, axis=1)
    cosines = np.sqrt(1 - np.where(turned, 1.0, sine_squared))
    in_water = np.sqrt((1 - (p * model.water) ** 2).clip(_MIN_COSINE**2))
    seabed = mesh.surface_at(at[0])

    down, across = mesh.coarse
    eta_rows = sparse.kron(hats(across.values, at[:1]), hats(down.values, levels)) @ mesh.rows(mesh.eta[None], 1.0)
    rates = -step * sine_squared * (cosines > 0) / cosines.clip(_MIN_COSINE)
    by_velocity = sparse.csr_array(rates / divisor) @ mesh.at(at, levels)
    by_eta = sparse.csr_array(rates * sine_squared) @ eta_rows
    by_water = mesh.rows(np.full((1, len(p)), mesh.water), seabed * (in_water - 1 / in_water))
    return seabed * in_water + step * cosines.sum(axis=1), by_velocity + by_eta + by_water
