"""Wells, soundings and given horizons as evidence. Each fixes the time along a vertical ray."""

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.numerics.robust import robust_spread
from subbasalt.tomography.regions import Regions, slice_depths
from subbasalt.tomography.sensitivity import Sensitivity
from subbasalt.tomography.solver import Evidence

_ANISOTROPY = 0.05  # the share by which the velocity in a well may differ from the seismic one
_SOUNDING_ERROR = 0.007  # the relative error of a velocity from diving waves, over flat layers
_HORIZON_ERROR = 0.002  # km: how closely the velocity must put a reflection on a given horizon
_CLEARANCE = 1.5  # cells above a horizon at which its ray ends, to miss the cells that the boundary cuts


def well_evidence(model: Regions, sensitivity: Sensitivity, position: float, depths: Array, times: Array) -> Evidence:
    """The time across each interval of a well, but for those at a boundary, whose depth may differ in the well.

    The intervals of a region share its anisotropy, and so together count as one. Those of the last region count in
    full, since the well is all that is known there.

    Parameters
    ----------
    model : about which the times are linearised.
    sensitivity : its derivatives.
    position : of the well, km.
    depths, times : the ends of the intervals, km, and their one-way times, s.

    Returns
    -------
    One datum for each interval that is used.
    """
    middle, tops = 0.5 * (depths[1:] + depths[:-1]), model.tops(np.array([position]))[:, 0]
    clear = (np.abs(middle[:, None] - tops).min(axis=1) > np.diff(depths)) & (middle > tops[1])
    region, observed = np.searchsorted(tops, middle[clear]) - 1, np.diff(times)[clear]
    ends = np.full(len(region), position), depths[:-1][clear], depths[1:][clear]
    shared = np.where(region == len(tops) - 1, 1, np.bincount(region)[region])
    residual, errors = observed - _interval_times(model, *ends), _ANISOTROPY * observed * np.sqrt(shared)
    return Evidence(sensitivity.vertical(*ends), residual, errors, model.unknowns, tail=0.5)


def sounding_evidence(
    model: Regions, sensitivity: Sensitivity, x: Array, top: Array, base: Array, times: Array
) -> Evidence:
    """Interval times from the 1-D velocities of diving waves.

    They assume flat layers, so the worse they fit as a whole, the less they count.

    Parameters
    ----------
    model : about which the times are linearised.
    sensitivity : its derivatives.
    x, top, base : the position and the two depths of each interval, km. Each lies in one region.
    times : one-way, across each interval, s.

    Returns
    -------
    One datum for each interval.
    """
    residual = times - _interval_times(model, x, top, base)
    errors = times * max(_SOUNDING_ERROR, 2 * (robust_spread(residual / times) - _SOUNDING_ERROR))
    return Evidence(sensitivity.vertical(x, top, base), residual, errors, model.unknowns)


def horizon_evidence(model: Regions, sensitivity: Sensitivity, index: int, depths: Array) -> Evidence:
    """Ask for the velocity that puts the top of a region at given depths.

    A boundary keeps its vertical time, so a delay dt above it lifts it by v dt.

    Parameters
    ----------
    model : about which the times are linearised.
    sensitivity : its derivatives.
    index : of the region.
    depths : one for each position of the model, km.

    Returns
    -------
    One datum for each column of nodes.
    """
    x = model.columns.values
    top, given = model.tops(x)[index], np.interp(x, model.distance.values, depths)
    slowness = model.slowness(index - 1, x, top)
    rays = sensitivity.vertical(x, np.zeros(len(x)), (top - _CLEARANCE * sensitivity.depth.d).clip(0))
    return Evidence(rays, slowness * (top - given), slowness * _HORIZON_ERROR, model.unknowns, tail=0.0)


def _interval_times(model: Regions, x: Array, top: Array, base: Array) -> Array:
    """One-way vertical times (s) across intervals that each lie in one region."""
    depths = slice_depths(top, base - top, 10)
    means = np.array([model.slowness(n, x[:, None], depths).mean(axis=1) for n in range(len(model.regions))])
    region = np.sum(model.tops(x) <= 0.5 * (top + base), axis=0) - 1
    return (base - top) * means[region, np.arange(len(x))]
