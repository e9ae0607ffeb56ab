"""Each pick as a point of intercept time, velocity and turning place."""

from dataclasses import dataclass, fields

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.errors import require
from subbasalt.core.values import MAX_VELOCITY, MIN_VELOCITY, Picks
from subbasalt.refraction.dip import correct_dip, end_slopes, turning_shift, vertical_slowness
from subbasalt.refraction.pooling import pool
from subbasalt.refraction.surface import Surface, find_surface, straight_distance

CONFIDENCE = 0.95  # of the bounds
SIGMAS = 1.96  # their width to each side, in standard errors
MAX_VELOCITY_ERROR = 0.2  # relative
SAME_LAYER = 0.05  # velocities closer than this share are one layer's
_PHASE_COLUMNS = 12  # cells along the line in which points join up into phases
_PHASE_ROWS = 30  # the same down to the last tau
_DEEP_STATION_SLOPE = 0.1  # the difference in depth of two stations over their offset, to set the direct wave apart
_DIRECT_TOLERANCE = 0.03  # of its time, beyond two errors: how closely a pick must match the direct wave


@dataclass(frozen=True, eq=False)
class Cloud:
    """One point for each pick that has a slope. Bounds and tau_error hold the truth 95 times in 100.

    Parameters
    ----------
    place : where the ray turns, along the line, km.
    tau : its intercept time from the datum, s.
    velocity, lowest, highest : 1 / p, and its bounds, km/s.
    tau_error : the bound on tau to each side, s.
    apparent : True for a velocity measured from one direction only, whose bounds leave out dip.
    offset : of the pick, km.
    pick : its row among the picks.
    """

    place: Array
    tau: Array
    velocity: Array
    lowest: Array
    highest: Array
    tau_error: Array
    apparent: Array
    offset: Array
    pick: Array

    def where(self, kept: Array) -> "Cloud":
        """Select points.

        Parameters
        ----------
        kept : a mask or indices.

        Returns
        -------
        Those points.
        """
        return Cloud(*(getattr(self, field.name)[kept] for field in fields(self)))

    def certain(self, maxerr: float, maxverr: float = MAX_VELOCITY_ERROR) -> "Cloud":
        """Drop the points with large errors, as Barton & Barker do before depth conversion.

        Parameters
        ----------
        maxerr : the largest tau_error, s. The paper takes 0.3.
        maxverr : the largest share by which the lower bound may fall short of the velocity.

        Returns
        -------
        The other points.
        """
        return self.where((self.tau_error <= maxerr) & (self.velocity - self.lowest <= maxverr * self.velocity))

    def phases(self) -> Array:
        """A number for each point, from 1 in order of tau, shared by those that join up in place, tau and velocity."""
        from scipy import ndimage  # slow to load

        width = max(float(np.ptp(self.place)) / _PHASE_COLUMNS, 1e-9)
        height = max(self.tau.max() / _PHASE_ROWS, 1e-9)
        cells = self.place / width, self.tau / height, np.log(self.velocity) / SAME_LAYER
        index = tuple((values - values.min()).astype(int) for values in cells)
        filled = np.zeros([values.max() + 1 for values in index], bool)
        filled[index] = True
        labels = ndimage.label(filled, np.ones((3, 3, 3)))[0][index] - 1
        return np.argsort(np.argsort(np.bincount(labels, self.tau) / np.bincount(labels)))[labels] + 1


def tau_cloud(picks: Picks, surface: Surface | None = None) -> Cloud:
    """Map each pick from time and offset to tau, velocity and turning place (Barton & Barker, "Velocity imaging").

    With p from `dip.correct_dip`, the velocity is 1 / p and tau = t - p |x|. The paper bounds both by extra curves
    through the errors of the picks. Here the standard error of the fitted slope does, so that of tau grows with
    offset as theirs does. The direct wave to a deep station has every slope, and is put at tau = 0.

    Parameters
    ----------
    picks : of any refracted arrivals, which need not be sorted into phases.
    surface : the datum to which tau is corrected; by default from `find_surface`.

    Returns
    -------
    A point for each pick whose slope gives a possible velocity.
    """
    require(len(picks.time) >= 3, "at least three picks are needed")
    require(picks.error.min() >= 0, "a pick has a negative error")
    surface = surface or find_surface(picks)
    distance = np.abs(picks.offset)
    middle = 0.5 * (picks.source + picks.receiver)
    top = 1 / surface.at(middle)[1]

    slopes, errors, time, time_error = end_slopes(picks, top)
    p, p_error, apparent = correct_dip(slopes, errors, distance)
    kept = np.flatnonzero(np.isfinite(p_error) & (p * MAX_VELOCITY > 1) & (p * MIN_VELOCITY < 1) & (distance > 0))
    require(kept.size, "no pick has enough neighbours to give a slope")
    p[kept], p_error[kept] = pool(middle[kept], distance[kept], p[kept], p_error[kept])

    direct = np.abs(time - straight_distance(picks) * top) < 2 * picks.error + _DIRECT_TOLERANCE * time
    direct &= np.abs(picks.zrec - picks.zsrc) > _DEEP_STATION_SLOPE * distance
    tau = np.where(direct, 0, time - p * distance)
    p = np.where(direct, top, p)
    shift = np.where(apparent, 0, turning_shift(slopes, p, tau, top)).clip(-0.5 * distance, 0.5 * distance)
    place = middle + np.sign(picks.offset) * shift
    tau += (picks.zsrc + picks.zrec - 2 * surface.at(place)[0]) * vertical_slowness(top, p)

    p = p[kept]
    bound = SIGMAS * p_error[kept]
    lowest = 1 / (p + bound)
    highest = 1 / np.maximum(p - bound, 1 / MAX_VELOCITY)
    tau_error = np.hypot(bound * distance[kept], SIGMAS * time_error[kept])
    return Cloud(place[kept], tau[kept], 1 / p, lowest, highest, tau_error, apparent[kept], picks.offset[kept], kept)
