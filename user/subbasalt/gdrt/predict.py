"""The slopes and curvatures that one wave mode has in a velocity model."""

import math
from functools import partial

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.jit import inner
from subbasalt.core.values import Model
from subbasalt.gdrt.windows import Selector, Window
from subbasalt.traveltime.legs import Legs
from subbasalt.traveltime.modes import Earth
from subbasalt.traveltime.specular import reflections

VERR = 0.01
_EARLY, _LATE = 0.5, 1.5  # periods by which a beam may miss the time of its event
_CURVATURE = 0.1  # relative error allowed
_MARGIN = 4.0  # degrees beyond the dips of the model
_CUBIC = 0.1  # periods of misfit to a parabola that double the errors allowed
_APART = 1e5  # km, beyond any depth, so that planes of all dips can share one sorted list


class ModeFit:
    """Keeps the beams that could be a primary reflection of a mode, from any depth and whether the model shows it.

    It serves gathers that last until duration (s), reach the offset longest (km) and have that dominant
    frequency (Hz). Reflectors dip by up to dip degrees, by default a little more than the model does.
    verr is the relative error of its velocities.
    """

    def __init__(
        self,
        earth: Earth,
        mode: str,
        duration: float,
        longest: float,
        frequency: float,
        dip: float | None = None,
        verr: float = VERR,
        zsrc: float = 0.0,
        zrec: float | None = 0.0,
    ) -> None:
        self.dip = structural_dip(earth.vp) + _MARGIN if dip is None else dip
        require(0 <= self.dip <= 75, "dip= is in degrees, from 0 to 75")
        require(0 <= verr < 0.5, "verr= is a share of the velocity, from 0 to under 0.5")
        vp, self._verr = earth.vp, verr
        unheard = duration - 2 * vp.depth.d * (1 / vp.data).sum(axis=1)
        bottom = vp.depth.last + 0.5 * float((unheard * vp.data[:, -1]).clip(0).max())
        self._aside = bottom * max(0.5, math.tan(math.radians(self.dip)))
        self._legs = Legs.through(earth, mode, 0.5 * frequency, 1.2 * longest + self._aside, bottom, zsrc, zrec)

    def at(self, position: float, share: float = 0.0) -> Selector:
        """For the gather at a position (km). share is 0 for a shot, 0.5 for a midpoint and 1 for a receiver."""
        return partial(self._fits, position, share)

    def _fits(self, position: float, share: float, window: Window, beams: Array) -> Array:
        dips = math.radians(self.dip) * np.linspace(-1, 1, 2 * math.ceil(self.dip / 3) + 1)
        points = self._specular(position, share, window.centre, dips)
        points = points[_reflected(points, len(dips), self._legs.down.depth.n, window.period)]
        ends = [self._specular(position, share, window.centre + side * window.half, dips) for side in (-0.5, 0.5)]
        mask = np.zeros(len(beams), np.float32)
        if not all(len(end) for end in ends):
            return mask
        before, after = (_on_the_same_planes(points, end, dips, self._legs.down.depth.d) for end in ends)
        t, q, p = points[:, 2], (after - before) / (2 * window.half), points[:, 3]
        # Where a parabola fits the event badly, its beams scatter.
        cubic = 0.4 * np.abs(q * p / t) * window.half**3 / window.period
        wider = 1 + (cubic / _CUBIC) ** 2
        errors = (
            wider * window.curvature_error + (wider * _CURVATURE + self._verr) * np.abs(q),
            np.hypot(wider * window.slope_error, 2 * self._verr * p),
        )
        places = np.c_[t, q, p, 1 / errors[0], 1 / errors[1]][np.argsort(t)]
        first, end = (np.searchsorted(places[:, 0], beams[:, 0] + k * window.period) for k in (-_LATE, _EARLY))
        _nearness(beams, first, end, places, mask)
        return mask

    def _specular(self, position: float, share: float, offset: float, dips: Array) -> Array:
        down, up, source = self._legs.down, self._legs.up, position - share * offset
        aside = max(min(self._aside, down.reach.last - abs(offset)), down.reach.d)
        count = math.ceil((abs(offset) + 2 * aside) / down.reach.d) + 1
        distance = Axis(count, down.reach.d, source + min(offset, 0) - aside)
        (ts, ps), (tr, pr) = down.on(source, distance), up.on(source + offset, distance)
        return reflections(ts + tr, (1 - share) * pr - share * ps, distance, down.depth, dips)


def structural_dip(vp: Model) -> float:
    """In degrees, what 95 % of the change of velocity with depth stays within."""
    if vp.distance.n < 3:
        return 0.0
    steps = np.array([abs(vp.distance.d), vp.depth.d])
    reach = max(0.02 * (vp.depth.last - vp.depth.o), 2 * steps.max())  # over the stairs of the grid
    across, down = np.abs(np.gradient(ndimage.gaussian_filter(np.log(vp.data), reach / steps, mode="nearest"), *steps))
    if not down.any():
        return 0.0
    dips = np.degrees(np.arctan2(across, down))
    return min(float(np.percentile(dips, 95, weights=down**2, method="inverted_cdf")), 70.0)


def _on_the_same_planes(points: Array, others: Array, dips: Array, step: float) -> Array:
    """The slopes that the planes through some specular points have at another offset, whose points are the others.

    dips are in radians, and step is that of depth, km.
    """

    def planes(rows: Array) -> Array:
        """Depth at distance 0, with each dip in a range of its own."""
        return _APART * rows[:, 0].astype(float) + step * rows[:, 1] - np.tan(dips)[rows[:, 0].astype(int)] * rows[:, 5]

    order = np.argsort(planes(others))
    return np.interp(planes(points), planes(others)[order], others[order, 3])


def _reflected(points: Array, dips: int, depths: int, period: float) -> Array:
    """A head wave or diving wave is where time stops falling with depth. A reflection comes a period or more after."""
    dip, depth = points[:, :2].T.astype(int)
    times, start = np.full((dips, depths), np.inf), np.full((dips, depths), -np.inf)
    np.minimum.at(times, (dip, depth), points[:, 2])
    for row, start_row in zip(times, start, strict=True):
        at = np.flatnonzero(np.isfinite(row))
        t = row[at]
        falls = np.diff(t, prepend=np.inf) < 0
        start_row[at] = t[np.maximum.accumulate(np.where(falls, np.arange(len(t)), 0))]
    return points[:, 2] > start[dip, depth] + period


@inner
def _nearness(beams: Array, first: Array, end: Array, places: Array, mask: Array) -> None:
    for n in range(len(beams)):
        least = 2.0
        for i in range(first[n], end[n]):
            miss = max(abs(beams[n, 1] - places[i, 1]) * places[i, 3], abs(beams[n, 2] - places[i, 2]) * places[i, 4])
            least = min(least, miss)
        mask[n] = min(max(2.0 - 1.5 * least, 0.0), 1.0)
