"""How well each velocity and depth of a finished model is known."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array, Axis
from subbasalt.core.horizon import Horizon
from subbasalt.core.values import Model, column_blocks
from subbasalt.interpretation.tie import Tied
from subbasalt.tomography.inversion import Fit
from subbasalt.tomography.rocks import anisotropy_scale
from subbasalt.tomography.solver import solve

_MIN_DELTA_SPREAD, _MAX_DELTA_SPREAD = 0.03, 0.05  # of an unknown delta in sediments; the least is where eta is 0
_DELTA_BY_ETA = 0.5  # the layering that makes eta makes delta too
_DELTA_DRIFT = 0.005  # its change in a km along the beds, which grows as the root of distance from a well
_GIVEN_DELTA_SHARE = 0.25  # of the spread of an unknown delta, which a given one leaves
_PICK_VARIANCE = 2.0  # over what the fit takes, since interference moves picks alike along a line
_ROCK_VARIANCE = 4.0  # of real rock over that of the prior, which is kept low to steady the fit
_THIN_BED_SPREAD = 0.015  # of ln(v), from beds too thin for the nodes, once they are averaged
_UNSEEN_SPREAD = 0.2  # of ln(v), in rock that no ray passes through


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Standard errors against level and position."""

    velocity: Model  # relative
    depth: Model  # km
    floor: Horizon  # the vertical two-way time under which no ray passes

    @classmethod
    def of(cls, fit: Fit, delta_given: bool, copies: float = 1.0) -> "Uncertainty":
        """What the data leave open of rock as rough as real rock, and what is not known of delta.

        copies is how many times the fit had each trace.
        """
        model, mesh = fit.model, fit.model.mesh
        x = mesh.columns.values
        weights = [each.weights() / (_PICK_VARIANCE * max(copies, 1.0)) for each in fit.data]
        weights += [each.weights() / _ROCK_VARIANCE for each in fit.prior[:-1]]
        draws = solve([*fit.data, *fit.prior], [*weights, fit.prior[-1].weights()], mesh.water)[1].draws()
        stretches = np.tensordot(mesh.well_shares(x), draws[mesh.stretch], 1)
        changes = ndimage.gaussian_filter1d(mesh.at_nodes(draws) - stretches, 0.8, axis=1)  # (column, level, draw)

        levels = Axis(len(mesh.levels), mesh.levels[1])
        seabed = mesh.surface_at(x)
        thickness = np.gradient(model.columns(mesh.columns).depth_of(seabed[:, None] + mesh.levels), axis=1)
        delta = _delta_spread(fit, draws, delta_given) * anisotropy_scale(2 * thickness / levels.d)
        velocity = np.sqrt(np.mean(changes**2, axis=2) + delta**2 + _THIN_BED_SPREAD**2)

        crossed = fit.crossed_nodes()
        last = np.where(crossed.any(axis=1), levels.n - 1 - crossed[:, ::-1].argmax(axis=1), 0)
        last = ndimage.median_filter(last, 3, mode="nearest")
        unseen = np.arange(levels.n) >= last[:, None]
        variance = np.mean(np.cumsum(thickness[:, :, None] * changes, axis=1) ** 2, axis=2)
        variance += np.cumsum(thickness * delta, axis=1) ** 2
        variance += np.cumsum(thickness * unseen * _UNSEEN_SPREAD, axis=1) ** 2
        floor = Horizon(x, seabed + levels.d * (last - 0.25).clip(0))
        return cls(Model(velocity, levels, mesh.columns), Model(np.sqrt(variance), levels, mesh.columns), floor)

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
        own = np.isin(x, horizon.x)
        depths = columns.depth_of(times[:, None] + period / 8 * np.array([0, -1]))
        errors: Array = np.hypot(self.depth.at(x, times - tied.model.mesh.surface_at(x)), depths[:, 0] - depths[:, 1])
        return Horizon(x[own], depths[own, 0], errors[own], name=horizon.name, timed=False)


def _delta_spread(fit: Fit, draws: Array, delta_given: bool) -> Array:
    """The standard error of delta in sediments, against level and, where there are wells, column."""
    mesh = fit.model.mesh
    eta_error = np.interp(mesh.levels, mesh.coarse[0].values, draws[mesh.eta].std(axis=(0, 2)))
    eta = np.hypot(np.median(fit.model.unknowns[mesh.eta].max(axis=1)), eta_error)
    unknown = np.minimum(np.hypot(_MIN_DELTA_SPREAD, _DELTA_BY_ETA * eta), _MAX_DELTA_SPREAD)
    if mesh.wells:
        to_well = np.abs(mesh.columns.values[:, None] - mesh.wells).min(axis=1)
        return np.minimum(_DELTA_DRIFT * np.sqrt(to_well)[:, None], unknown)
    return _GIVEN_DELTA_SHARE * unknown if delta_given else unknown
