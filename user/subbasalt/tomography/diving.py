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

_LEAST_COSINE = 0.15  # bounds the derivative at a turning point, where it grows without limit over no distance
_HEAD_WAVE_ERROR = 0.06  # relative: the top of fast rock is seldom as flat as a supergather needs
_REDUNDANCY = 4.0  # slownesses of one supergather that share one error
_LEAST_ETA = -0.4  # a wild trial step must still have a misfit, by which it is turned down


@dataclass(frozen=True, eq=False)
class DivingWaves:
    """Intercept times. Call it with a model for their evidence.

    Parameters
    ----------
    x : the position of each, km.
    slowness : s/km.
    intercept, error : s.
    """

    x: Array
    slowness: Array
    intercept: Array
    error: Array

    def __call__(self, model: Subsurface) -> Evidence:
        """One column of the model serves each position."""
        mesh, step = model.mesh, model.edges[1]
        levels, down, across = model.edges[1:] - 0.5 * step, *mesh.coarse
        times = np.zeros(len(self.x))
        rows = [sparse.csr_array((0, mesh.size))]
        order = [np.zeros(0, int)]
        for x in np.unique(self.x):
            own = np.flatnonzero(self.x == x)
            p = self.slowness[own, None]
            at = np.full(len(levels), x)
            squares = (p * np.exp(model.log_velocity(at[:1]))) ** 2
            eta = model.eta_at(at, levels)
            widened = (1 - 2 * eta * squares).clip(1e-3)
            sines = squares / widened
            cosines = np.sqrt(1 - np.maximum.accumulate(sines >= 1, axis=1).choose([sines, 1.0]))
            rates = -step * sines * (cosines > 0) / cosines.clip(_LEAST_COSINE)
            water = np.sqrt((1 - (p[:, 0] * model.water) ** 2).clip(_LEAST_COSINE**2))
            times[own] = mesh.surface_at(x) * water + step * cosines.sum(axis=1)
            by_eta = sparse.kron(hats(across.values, at[:1]), hats(down.values, levels)) @ mesh.rows(
                mesh.eta[None], 1.0
            )
            by_water = mesh.rows(np.full((1, len(own)), mesh.water), mesh.surface_at(x) * (water - 1 / water))
            rows.append(
                sparse.csr_array(rates / widened) @ mesh.at(at, levels)
                + sparse.csr_array(rates * sines) @ by_eta
                + by_water
            )
            order.append(own)
        jacobian = sparse.vstack(rows, "csr")[np.argsort(np.concatenate(order))]
        return Evidence(jacobian, self.intercept - times, self.error, redundancy=_REDUNDANCY)


@dataclass(frozen=True, eq=False)
class HeadWaves:
    """The velocity along the top of fast rock, from the same plane waves. Call it with a model for its evidence.

    Parameters
    ----------
    x, time : the position (km) and vertical two-way time (s) of points just under that top.
    velocity : horizontal, km/s.
    """

    x: Array
    time: Array
    velocity: Array

    def __call__(self, model: Subsurface) -> Evidence:
        """The horizontal velocity is the NMO velocity times sqrt(1 + 2 eta). Eta is too small to be solved for here."""
        mesh = model.mesh
        levels = self.time - mesh.surface_at(self.x)
        rows = mesh.at(self.x, levels)
        background = mesh.background.at(self.x, levels) if mesh.background else 0.0
        modelled = (
            rows @ model.unknowns + background + 0.5 * np.log1p(2 * model.eta_at(self.x, levels).clip(_LEAST_ETA))
        )
        return Evidence(rows, np.log(self.velocity) - modelled, np.full(len(levels), _HEAD_WAVE_ERROR), tail=0.5)
