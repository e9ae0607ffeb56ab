"""The image of velocity against intercept time and turning place."""

from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array, Axis, round_step, samples_to
from subbasalt.core.errors import require, require_positive
from subbasalt.core.values import Picks
from subbasalt.refraction.cloud import MAX_VELOCITY_ERROR, Cloud, tau_cloud
from subbasalt.refraction.dip import DIP_ERROR
from subbasalt.refraction.gathers import TIME_TOLERANCE, interval
from subbasalt.refraction.surface import Surface, find_surface
from subbasalt.refraction.timeterms import follow_refractors
from subbasalt.runtime.memory import require_memory

CELL_BYTES = 32.0  # of memory for each sample of an image
_MAX_TAU_ERROR = 0.3  # s, as in the paper
_MIN_APPARENT_SHARE = 0.2  # fewer apparent velocities, as from the ends of a line, are left out
_MIN_ROWS = 150  # by default, down to the usual last tau
_MAX_COLUMNS = 500  # by default, roughly
_LAST_TAU_QUANTILE = 0.999  # that counts as the usual last
_TAU_MARGIN = 0.05  # of the last tau, left empty beneath it; and of the last time, the least height of the image
_BOXES = 25  # the box about a point reaches a 25th of the image to each side
_MIN_BOX_POINTS = 3  # with fewer, the point is isolated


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
    """All the steps from picks to the tau image and its points: sftauvel.

    maxerr (s) is by default the paper's 0.3, or a third of the last time if that is less.
    """
    surface = surface or find_surface(picks)
    cloud = tau_cloud(picks, surface).certain(maxerr or min(_MAX_TAU_ERROR, picks.time.max() / 3), maxverr)
    if timeterms:
        cloud = follow_refractors(cloud, picks, surface)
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
    cloud = cloud.where(cloud.tau > -cloud.tau_error - TIME_TOLERANCE * picks.time.max())
    require(cloud.tau.size, "no pick gives a velocity within maxerr= and maxverr=")
    if cloud.apparent.mean() < _MIN_APPARENT_SHARE:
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
    data *= nearby >= min(_MIN_BOX_POINTS, nearby.max())
    return TauImage(data, tau, distance, surface, float(np.abs(cloud.offset).max()), float(np.median(error)))


def _axes(cloud: Cloud, picks: Picks, line: Axis, dx: float | None, dtau: float | None) -> tuple[Axis, Axis]:
    """Intercept times and places that hold all points, with round steps where none are given."""
    span = line.last - line.o
    spacings = [step for step in (interval(ends, 1e-5 * span) for ends in (picks.source, picks.receiver)) if step]
    dx = dx or round_step((1 + 1e-3) * max(min(spacings, default=span / 10), span / _MAX_COLUMNS))
    usual_last = max(float(np.quantile(cloud.tau, _LAST_TAU_QUANTILE)), _TAU_MARGIN * picks.time.max())
    dtau = dtau or round_step(usual_last / _MIN_ROWS)
    left = dx * np.floor(line.o / dx + 1e-6)
    height = (1 + _TAU_MARGIN) * max(cloud.tau.max(), 0) + 4 * dtau
    tau = Axis(samples_to(height, dtau), dtau, 0.0, "Intercept time", "s")
    return tau, Axis(samples_to(line.last - left, dx), dx, left, "Distance", "km")


def _box_sums(counts: Array) -> Array:
    """Each row summed with its neighbours, over the box in which isolation is judged."""
    half = max(len(counts) // _BOXES, 2)
    total = np.pad(counts, ((half + 1, half), (0, 0))).cumsum(axis=0)
    return total[2 * half + 1 :] - total[: -2 * half - 1]
