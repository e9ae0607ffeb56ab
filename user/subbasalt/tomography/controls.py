"""Wells, soundings and given horizons as evidence. Each fixes the time along a vertical ray."""

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.numerics.robust import robust_spread
from subbasalt.tomography.regions import Regions
from subbasalt.tomography.sensitivity import Sensitivity
from subbasalt.tomography.solver import Evidence

_ANISOTROPIC = 0.05  # by which the velocity in a well may differ from the seismic one
_SOUNDED = 0.007  # the error of a velocity from diving waves, over flat layers
_HELD = 0.002  # km: how closely the velocity must put a reflection on a given horizon


def well_evidence(model: Regions, sensitivity: Sensitivity, position: float, depths: Array, times: Array) -> Evidence:
    """The time across each interval of a well, but for those at a boundary, whose depth may differ in the well.

    Parameters
    ----------
    position : of the well, km.
    depths, times : the ends of the intervals, km, and their one-way times, s.
    """
    middle, tops = 0.5 * (depths[1:] + depths[:-1]), model.tops(np.array([position]))[:, 0]
    clear = (np.abs(middle[:, None] - tops).min(axis=1) > np.diff(depths)) & (middle > tops[1])
    region, observed = np.searchsorted(tops, middle[clear]) - 1, np.diff(times)[clear]
    ends = np.full(len(region), position), depths[:-1][clear], depths[1:][clear]
    # The intervals of a region share its anisotropy, and so count as one. In the last, the well is all there is.
    shared = np.where(region == len(tops) - 1, 1, np.bincount(region)[region])
    residual, errors = observed - _vertical_times(model, *ends), _ANISOTROPIC * observed * np.sqrt(shared)
    return Evidence(sensitivity.vertical(*ends), residual, errors, model.unknowns, tail=0.5)


def sounding_evidence(
    model: Regions, sensitivity: Sensitivity, x: Array, top: Array, base: Array, times: Array
) -> Evidence:
    """One-way times (s) across intervals, each at a position and between two depths (km), from diving waves.

    They assume flat layers, so the worse they fit as a whole, the less they count.
    """
    residual = times - _vertical_times(model, x, top, base)
    errors = times * max(_SOUNDED, 2 * robust_spread(residual / times) - 2 * _SOUNDED)
    return Evidence(sensitivity.vertical(x, top, base), residual, errors, model.unknowns)


def horizon_evidence(model: Regions, sensitivity: Sensitivity, index: int, depths: Array) -> Evidence:
    """The top of a region should lie at given depths (km; one for each position of the model).

    It keeps its vertical time, so a delay dt above it lifts it by v dt.
    """
    x = model.columns.values
    top, given = model.tops(x)[index], np.interp(x, model.distance.values, depths)
    slowness = model.slowness(index - 1, x, top)
    rays = sensitivity.vertical(x, np.zeros(len(x)), (top - 1.5 * sensitivity.depth.d).clip(0))
    return Evidence(rays, slowness * (top - given), slowness * _HELD, model.unknowns, tail=0.0)


def _vertical_times(model: Regions, x: Array, top: Array, base: Array) -> Array:
    """One-way (s), across intervals that each lie in one region."""
    depths = top[:, None] + (base - top)[:, None] * np.linspace(0.05, 0.95, 10)
    means = np.array([model.slowness(n, x[:, None], depths).mean(axis=1) for n in range(len(model.regions))])
    region = np.sum(model.tops(x) <= 0.5 * (top + base), axis=0) - 1
    return (base - top) * means[region, np.arange(len(x))]
