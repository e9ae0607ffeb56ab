"""The image of velocity against intercept time and turning place."""

from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array, Axis, round_step, samples_to
from subbasalt.core.errors import require, require_positive
from subbasalt.core.values import Picks
from subbasalt.refraction.cloud import MAX_VELOCITY_ERROR, Cloud, tau_cloud
from subbasalt.refraction.dip import DIP_ERROR
from subbasalt.refraction.gathers import TIME_SHARE, interval
from subbasalt.refraction.surface import Surface, find_surface
from subbasalt.refraction.timeterms import follow_refractors
from subbasalt.runtime.memory import require_memory

CELL_BYTES = 32.0  # of memory for each sample of an image
_MAX_TAU_ERROR = 0.3  # s, as in the paper
_FEW_APPARENT = 0.2  # a smaller share of apparent velocities, as from the ends of a line, is left out
_ROWS, _COLUMNS = 150, 500  # by default: at least so many down to the usual last tau, and about so many at most
_LAST = 0.999  # the quantile of tau that counts as the usual last
_MARGIN = 0.05  # of the last tau, left empty beneath it; and of the last time, the least height of the image
_BOXES, _ISOLATED = 25, 3  # a point is isolated if under 3 lie within a 25th of the image to each side


@dataclass(frozen=True, eq=False)
class TauImage:
    """Velocity in bins of turning place and intercept time.

    Parameters
    ----------
    data : (distance, tau), km/s, and 0 where no ray turns.
    tau, distance : its axes, s and km.
    surface : the datum of tau.
    longest : the longest offset of its points, km.
    resolution : the median of their relative bounds on velocity.
    """

    data: Array
    tau: Axis
    distance: Axis
    surface: Surface
    longest: float
    resolution: float


def tau_image(
    picks: Picks,
    surface: Surface | None = None,
    *,
    maxerr: float | None = None,
    maxverr: float = MAX_VELOCITY_ERROR,
    timeterms: bool = True,
    dx: float | None = None,
    dtau: float | None = None,
) -> tuple[TauImage, Cloud]:
    """All the steps from picks to the tau image: sftauvel.

    Parameters
    ----------
    picks : of refracted arrivals.
    surface : the datum; by default from `find_surface`.
    maxerr : the largest error of tau, s; by default the paper's 0.3, or a third of the last time if that is less.
    maxverr : the largest relative error of velocity.
    timeterms : whether to correct head waves by `follow_refractors`, which the paper does not do.
    dx, dtau : the size of a bin, km and s, as for `bin_cloud`.

    Returns
    -------
    The image, and the points that were binned.
    """
    surface = surface or find_surface(picks)
    cloud = tau_cloud(picks, surface).certain(maxerr or min(_MAX_TAU_ERROR, picks.time.max() / 3), maxverr)
    cloud = follow_refractors(cloud, picks, surface) if timeterms else cloud
    return bin_cloud(cloud, picks, surface, dx, dtau), cloud


def bin_cloud(
    cloud: Cloud, picks: Picks, surface: Surface, dx: float | None = None, dtau: float | None = None
) -> TauImage:
    """Keep the most certain point of each bin, and drop isolated points (Barton & Barker, "Depth conversion").

    Parameters
    ----------
    cloud : the points. Those that lie clearly above the datum are left out.
    picks, surface : those that it was made from.
    dx : the width of a bin, km; by default about the interval of the stations.
    dtau : its height, s; by default for about 200 rows.

    Returns
    -------
    The image, over the whole line.
    """
    require_positive(dx=dx, dtau=dtau)
    cloud = cloud.where(cloud.tau > -cloud.tau_error - TIME_SHARE * picks.time.max())
    require(cloud.tau.size, "no pick gives a velocity within maxerr= and maxverr=")
    if cloud.apparent.mean() < _FEW_APPARENT:
        cloud = cloud.where(~cloud.apparent)
    tau, distance = _axes(cloud, picks, surface.distance, dx, dtau)
    require_memory(CELL_BYTES * distance.n * tau.n, "the image", "raise dx= or dtau=")

    column = np.round((cloud.place - distance.o) / distance.d).astype(int).clip(0, distance.n - 1)
    cell = column * tau.n + np.round(cloud.tau / tau.d).astype(int).clip(0)
    error = 1 - cloud.lowest / cloud.velocity + DIP_ERROR * cloud.apparent
    least = np.full(distance.n * tau.n, np.inf)
    np.minimum.at(least, cell, error)
    data = np.zeros((distance.n, tau.n), np.float32)
    data.flat[cell[error == least[cell]]] = cloud.velocity[error == least[cell]]
    nearby = _box_sums(_box_sums(np.bincount(cell, minlength=data.size).reshape(data.shape)).T).T
    data *= nearby >= min(_ISOLATED, nearby.max())
    return TauImage(data, tau, distance, surface, float(np.abs(cloud.offset).max()), float(np.median(error)))


def _axes(cloud: Cloud, picks: Picks, line: Axis, dx: float | None, dtau: float | None) -> tuple[Axis, Axis]:
    """Intercept times and places that hold all points, with round steps where none are given."""
    span = line.last - line.o
    spacings = [step for step in (interval(ends, 1e-5 * span) for ends in (picks.source, picks.receiver)) if step]
    dx = dx or round_step((1 + 1e-3) * max(min(spacings, default=span / 10), span / _COLUMNS))
    dtau = dtau or round_step(max(float(np.quantile(cloud.tau, _LAST)), _MARGIN * picks.time.max()) / _ROWS)
    left = dx * np.floor(line.o / dx + 1e-6)
    tau = Axis(samples_to((1 + _MARGIN) * max(cloud.tau.max(), 0) + 4 * dtau, dtau), dtau, 0.0, "Intercept time", "s")
    return tau, Axis(samples_to(line.last - left, dx), dx, left, "Distance", "km")


def _box_sums(counts: Array) -> Array:
    """Each row summed with its neighbours, over the box in which isolation is judged."""
    half = max(len(counts) // _BOXES, 2)
    total = np.pad(counts, ((half + 1, half), (0, 0))).cumsum(axis=0)
    return total[2 * half + 1 :] - total[: -2 * half - 1]
