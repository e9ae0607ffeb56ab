"""Wells and given horizons as evidence. Both fix the time along a vertical ray."""

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.tomography.regions import Regions
from subbasalt.tomography.sensitivity import Sensitivity
from subbasalt.tomography.solver import Evidence

_ANISOTROPIC = 0.05  # by which the velocity in a well may differ from the seismic one
_HELD = 0.002  # km: how closely the velocity must put a reflection on a given horizon


def well_evidence(model: Regions, sensitivity: Sensitivity, position: float, depths: Array, times: Array) -> Evidence:
    """The time across each interval of a well, but for those at a boundary, whose depth may differ in the well.

    Parameters
    ----------
    position : of the well, km.
    depths, times : the ends of the intervals, km, and their one-way times, s.
    """
    middle, thickness, tops = 0.5 * (depths[1:] + depths[:-1]), np.diff(depths), model.tops(np.array([position]))[:, 0]
    region = np.searchsorted(tops, middle) - 1
    clear = (np.abs(middle[:, None] - tops).min(axis=1) > thickness) & (region > 0)
    x, observed = np.full(len(middle), position), np.diff(times)
    modelled = thickness * np.array([model.slowness(n, x, middle) for n in range(len(tops))])[region, np.arange(len(x))]
    # The intervals of a region share its anisotropy, so together they count as one.
    errors = _ANISOTROPIC * observed * np.sqrt(np.bincount(region[clear], minlength=len(tops)))[region]
    errors = np.where(region == len(tops) - 1, _ANISOTROPIC * observed, errors)
    rays = sensitivity.vertical(x[clear], depths[:-1][clear], depths[1:][clear])
    return Evidence(rays, (observed - modelled)[clear], errors[clear], model.unknowns, tail=0.5)


def horizon_evidence(model: Regions, sensitivity: Sensitivity, index: int, depths: Array) -> Evidence:
    """The top of a region should lie at given depths (km; one for each position of the model).

    It keeps its vertical time, so a delay dt above it lifts it by v dt.
    """
    x = model.columns.values
    top, given = model.tops(x)[index], np.interp(x, model.distance.values, depths)
    slowness = model.slowness(index - 1, x, top)
    rays = sensitivity.vertical(x, np.zeros(len(x)), (top - 1.5 * sensitivity.depth.d).clip(0))
    return Evidence(rays, slowness * (top - given), slowness * _HELD, model.unknowns, tail=0.0)
