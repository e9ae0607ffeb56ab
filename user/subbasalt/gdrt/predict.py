"""The slopes and curvatures that one wave mode has in a velocity model."""

import math
from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.values import Model
from subbasalt.gdrt.windows import Selector, Window
from subbasalt.runtime.jit import inner
from subbasalt.traveltime.legs import Legs
from subbasalt.traveltime.modes import Earth
from subbasalt.traveltime.specular import reflections

VERR = 0.01
_EARLY, _LATE = 0.5, 1.5  # periods by which a beam may miss the time of its event
_AHEAD = 1.0  # early, where wide angles count: they overtake the head wave of a model that is too slow
_CURVATURE = 0.1  # relative error allowed
_MARGIN = 4.0  # degrees beyond the dips of the model
_CUBIC = 0.1  # periods of misfit to a parabola that double the errors allowed
_MIGRATED = 0.59  # the cosine of incidence at which migration's stretch mute ends
_WIDEST = 0.4  # and that at which a reflection goes, though it is clear of any head wave
_FLANK = 30.0  # degrees to which diffractions are kept
_WATER, _MUD = 1.56, 0.02  # km/s that water stays under, and the relative change that ends it
_APART = 1e5  # km, beyond any depth, so that planes of all dips can share one sorted list


class ModeFit:
    """Keeps the beams that could be a primary reflection of a mode, from any depth and whether the model shows it.

    It serves gathers that last until duration (s), reach the offset longest (km) and have that dominant
    frequency (Hz). Reflectors dip by up to dip degrees, by default a little more than the model does.
    verr is the relative error of its velocities. imaged, for PP, keeps what a migration would use: that adds
    reflections close behind a head wave, and leaves out the widest angles and the water. diffractions keeps those
    of points too, as far down their flanks as dip.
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
        imaged: bool = False,
        diffractions: bool = False,
    ) -> None:
        self.dip = max(structural_dip(earth.vp) + _MARGIN, _FLANK * diffractions) if dip is None else dip
        require(0 <= self.dip <= 75, "dip= is in degrees, from 0 to 75")
        require(0 <= verr < 0.5, "verr= is a share of the velocity, from 0 to under 0.5")
        require(not imaged or mode == "PP", "only PP can be limited to what a migration images")
        vp, self._verr = earth.vp, verr
        self._vp, self._seabed = vp if imaged else None, _water_depth(vp)
        self._diffractions = diffractions
        unheard = duration - 2 * vp.depth.d * (1 / vp.data).sum(axis=1)
        bottom = vp.depth.last + 0.5 * float((unheard * vp.data[:, -1]).clip(0).max())
        self._aside = bottom * max(0.5, math.tan(math.radians(self.dip)))
        self._legs = Legs.through(earth, mode, 0.5 * frequency, 1.2 * longest + self._aside, bottom, zsrc, zrec)

    def at(self, position: float, share: float = 0.0) -> Selector:
        """For the gather at a position (km). share is 0 for a shot, 0.5 for a midpoint and 1 for a receiver."""
        return partial(_fits, lru_cache(1)(partial(self._predicted, position, share)), _AHEAD if self._vp else _EARLY)

    def _predicted(self, position: float, share: float, window: Window) -> Array:
        """Rows of time, Q, P and the inverse errors of Q and P, in order of time, for the primaries of a window."""
        dips = math.radians(self.dip) * np.linspace(-1, 1, 2 * math.ceil(self.dip / 3) + 1)
        points = self._specular(position, share, window.centre, dips)
        wanted = _reflected(points, len(dips), self._legs.down.depth.n, window.period)
        points = points[self._imaged(self._vp, points, dips, wanted, window) if self._vp else wanted]
        ends = [self._specular(position, share, window.centre + side * window.half, dips) for side in (-0.5, 0.5)]
        if not all(len(end) for end in ends):
            return np.zeros((0, 5))
        before, after = (_on_the_same_planes(points, end, dips, self._legs.down.depth.d) for end in ends)
        t, q, p = points[:, 2], (after - before) / (2 * window.half), points[:, 3]
        if self._diffractions:
            # From a point, only the moving leg bends: twice as much as from a plane, unless both ends move.
            t, p, q = (
                np.tile(t, 3),
                np.tile(p, 3),
                np.outer(1 + (1 - 2 * share) ** 2 * np.array([0, 0.5, 1]), q).ravel(),
            )
        # Where a parabola fits the event badly, its beams scatter.
        cubic = 0.4 * np.abs(q * p / t) * window.half**3 / window.period
        wider = 1 + (cubic / _CUBIC) ** 2
        errors = (
            wider * window.curvature_error + (wider * _CURVATURE + self._verr) * np.abs(q),
            np.hypot(wider * window.slope_error, 2 * self._verr * p),
        )
        return np.c_[t, q, p, 1 / errors[0], 1 / errors[1]][np.argsort(t)]

    def _imaged(self, vp: Model, points: Array, dips: Array, reflected: Array, window: Window) -> Array:
        """Which specular points a migration uses: those under the water whose wavelet is not stretched too far."""
        x, z = points[:, 5], self._legs.down.depth.values[points[:, 1].astype(int)]
        speed = vp.at(x, z)
        cosine = 0.5 * speed * points[:, 4] / np.cos(dips)[points[:, 0].astype(int)]
        # A window decides for all its traces, so one that starts near the source is judged by its inner ones.
        nearer = 0.5 if abs(window.centre) < 1.5 * window.half else 1.0
        cosine = cosine / np.sqrt(cosine**2 + nearer**2 * (1 - cosine**2).clip(0))
        return (cosine > np.where(reflected, _WIDEST, _MIGRATED)) & (
            z > self._seabed.at(x, 0 * x) - 0.5 * window.period * speed
        )

    def _specular(self, position: float, share: float, offset: float, dips: Array) -> Array:
        down, up, source = self._legs.down, self._legs.up, position - share * offset
        aside = max(min(self._aside, down.reach.last - abs(offset)), down.reach.d)
        count = math.ceil((abs(offset) + 2 * aside) / down.reach.d) + 1
        distance = Axis(count, down.reach.d, source + min(offset, 0) - aside)
        (ts, ps), (tr, pr) = down.on(source, distance), up.on(source + offset, distance)
        return reflections(ts + tr, (1 - share) * pr - share * ps, distance, down.depth, dips)


def _fits(predicted: Callable[[Window], Array], early: float, window: Window, beams: Array) -> Array:
    places, mask = predicted(window), np.zeros(len(beams), np.float32)
    first, end = (np.searchsorted(places[:, 0], beams[:, 0] + k * window.period) for k in (-_LATE, early))
    _nearness(beams, first, end, places, mask)
    return mask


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


def _water_depth(vp: Model) -> Model:
    """In km, one sample a column. Soft mud is nearly as slow as water, so any change ends it; 0 on land."""
    rock = (np.abs(vp.data / vp.data[:, :1] - 1) > _MUD) | (vp.data > _WATER)
    return Model(vp.depth.values[rock.argmax(axis=1)][:, None], Axis(1), vp.distance)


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
            if least < 2 / 3:
                break
        mask[n] = min(max(2.0 - 1.5 * least, 0.0), 1.0)
