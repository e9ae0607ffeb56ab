"""How well each velocity and depth of a finished model is known."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array, Axis
from subbasalt.core.horizon import Horizon
from subbasalt.core.values import Model, column_blocks
from subbasalt.interpretation.tie import Tied
from subbasalt.tomography.errors import crossed_nodes, node_changes
from subbasalt.tomography.inversion import Fit
from subbasalt.tomography.rocks import porous
from subbasalt.tomography.solver import solve

_UNKNOWN_DELTA = 0.03, 0.05  # its rms in sediments: where they are seen to have no eta, and at the most
_DELTA_BY_ETA = 0.5  # the layering that makes eta makes delta too
_DELTA_DRIFT = 0.005  # its change in a km along them, which grows as the root of distance from a well
_BIASED = 2.0  # the variance of picks over what the fit takes, since interference moves them alike along a line
_ROUGHER = 4.0  # the variance of real rock over that of the prior, which is kept low to steady the fit
_UNRESOLVED = 0.015  # the spread of ln(v) that beds too thin for the nodes leave, once they are averaged
_UNSEEN = 0.2  # the spread of ln(v) in rock that no ray passes through


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Standard errors against level and position.

    Parameters
    ----------
    velocity : relative, and 1 where no ray passes.
    depth : km.
    floor : the vertical two-way time at each of their positions, under which no ray passes, s.
    """

    velocity: Model
    depth: Model
    floor: Horizon

    @classmethod
    def of(cls, fit: Fit, delta_given: bool, copies: float = 1.0) -> "Uncertainty":
        """What the data leave open of rock as rough as real rock, and what is not known of delta.

        copies is how many times the fit had each trace.
        """
        model, mesh = fit.model, fit.model.mesh
        weights = [each.weights() / (_BIASED * copies) for each in fit.data] + [
            each.weights() / _ROUGHER for each in fit.prior[:-1]
        ]
        draws = solve([*fit.data, *fit.prior], [*weights, fit.prior[-1].weights()], mesh.water)[1].draws()
        stretches = np.tensordot(mesh.well_shares(mesh.columns.values), draws[mesh.stretch], 1)
        changes = ndimage.gaussian_filter1d(node_changes(mesh, draws) - stretches, 0.8, axis=1)

        x = mesh.columns.values
        levels = Axis(len(mesh.levels), mesh.levels[1])
        seabed = mesh.surface_at(x)
        thickness = np.gradient(model.columns(mesh.columns).depth_of(seabed[:, None] + mesh.levels), axis=1)
        unmeasured = np.interp(mesh.levels, mesh.coarse[0].values, draws[mesh.eta].std(axis=(0, 2)))
        eta = np.hypot(np.median(model.unknowns[mesh.eta].max(axis=1)), unmeasured)
        unknown = np.minimum(np.hypot(_UNKNOWN_DELTA[0], _DELTA_BY_ETA * eta), _UNKNOWN_DELTA[1])
        if mesh.wells:
            spread = np.minimum(_DELTA_DRIFT * np.sqrt(np.abs(x[:, None] - mesh.wells).min(axis=1))[:, None], unknown)
        else:
            spread = 0.25 * unknown if delta_given else unknown
        delta = spread * porous(2 * thickness / levels.d)

        crossed = crossed_nodes(fit)
        last = np.where(crossed.any(axis=1), levels.n - 1 - crossed[:, ::-1].argmax(axis=1), 0)
        last = ndimage.median_filter(last, 3, mode="nearest")
        velocity = np.sqrt(np.mean(changes**2, axis=2) + delta**2 + _UNRESOLVED**2)
        under = np.arange(levels.n) >= last[:, None]
        sunk = np.mean(np.cumsum(thickness[:, :, None] * changes, axis=1) ** 2, axis=2)
        depth = np.sqrt(
            sunk + np.cumsum(thickness * delta, axis=1) ** 2 + np.cumsum(thickness * under * _UNSEEN, axis=1) ** 2
        )
        floor = Horizon(x, seabed + levels.d * (last - 0.25).clip(0))
        return cls(Model(velocity, levels, mesh.columns), Model(depth, levels, mesh.columns), floor)

    def section(self, tied: Tied, covered: Axis, depth: Axis, distance: Axis) -> Model:
        """The relative error of velocity on a grid: 0 in water, and 1 beyond the covered positions and the rays."""
        errors = np.empty((distance.n, depth.n), np.float32)
        for rows, along in column_blocks(distance):
            x = along.values
            levels = tied.columns(along).level_of(depth.values)
            blind = levels > tied.model.mesh.level_of(self.floor, x)[:, None]
            blind |= ((x < covered.o - 1e-6) | (x > covered.last + 1e-6))[:, None]
            errors[rows] = np.where(blind, 1, self.velocity.at(x[:, None], levels).clip(0, 1)) * (levels > 0)
        return Model(errors, depth, distance)

    def in_depth(self, horizon: Horizon, tied: Tied, covered: Axis, period: float) -> Horizon:
        """A horizon of time at its true depths over the covered positions, with their errors, km."""
        x = covered.values
        columns = tied.columns(covered)
        times = horizon.at(x)
        own = np.isin(x, horizon.x) if len(horizon.x) > 2 else np.isfinite(horizon.at(x, np.nan))
        depths = columns.depth_of(times[:, None] + period / 8 * np.array([0, -1]))
        errors: Array = np.hypot(self.depth.at(x, times - tied.model.mesh.surface_at(x)), depths[:, 0] - depths[:, 1])
        return Horizon(x[own], depths[own, 0], errors[own], name=horizon.name, timed=False)
