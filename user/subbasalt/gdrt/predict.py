"""The slopes and curvatures that one wave mode has in a velocity model."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.values import Model
from subbasalt.gdrt.windows import EDGE, Selector, Window, within_error
from subbasalt.runtime.jit import inner, kernel
from subbasalt.runtime.simd import WIDTH, larger, load, smaller, splat, store
from subbasalt.traveltime.legs import Legs
from subbasalt.traveltime.modes import Earth, is_zero, seabed_along, thomsen_at
from subbasalt.traveltime.specular import reflections
from subbasalt.traveltime.vti import norm_squared

VERR = 0.01  # the default relative error of the velocities
_EARLY, _LATE = 0.5, 1.5  # periods by which a beam may miss the time of its event
_AHEAD = 1.0  # early, where wide angles count: they overtake the head wave of a model that is too slow
_FAR = 1 + 0.5 * EDGE  # errors from a primary, beyond which no part of a beam fits it
_CURVATURE = 0.1  # the relative error allowed in Q
_CUBIC = 0.25  # periods of the cubic term of a hyperbola, at the edge of a window, that double the errors allowed
_MARGIN, _DIP_STEP = 4.0, 3.0  # degrees: beyond the dips of the model, and between the dips that are tried
_MOST_DIP, _FLANK = 75.0, 30.0  # degrees: the steepest reflector allowed, and how far diffractions are kept
_USUAL = 95  # percent of the model's change of velocity with depth whose dip counts as the model's
_BLUR = 0.02  # of the depth of the model: the smoothing before its dips are measured
_MIGRATED = 0.59  # the cosine of incidence at which migration's stretch mute ends
_WIDEST = 0.4  # and that at which a reflection goes, though it is clear of any head wave
_MUD = 0.02  # the relative change of velocity that ends the water, since soft mud is no faster than water can be
_APART = 1e5  # km, beyond any depth, so that planes of all dips can share one sorted list
_DIP, _DEPTH, _TIME, _SLOPE, _VERTICAL, _POSITION = range(6)  # the columns of traveltime.specular.reflections


class ModeFit:
    """Predicts the (t, P, Q) of the primaries of a wave mode, from any depth and whether or not the model shows them.

    Droujinine et al. (2008) leave the ranges to the user. Here rays to planes of all depths and dips choose them.

    Parameters
    ----------
    earth : the velocities and their anisotropy.
    mode : PP, PS, SP, SS or PSPPSP.
    duration : the last time of the gathers, s.
    longest : their longest offset, km.
    frequency : their dominant frequency, Hz.
    dip : of the steepest reflector, degrees; by default a little more than the model has.
    verr : the relative error of the velocities.
    zsrc, zrec : the depths of source and receivers, km; zrec=None is the seabed.
    imaged : for PP, keep what a migration would use. That adds reflections close behind a head wave, and leaves out
        the widest angles and the water.
    diffractions : keep those of points too, as far down their flanks as dip.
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
        require(0 <= self.dip <= _MOST_DIP, f"dip= is in degrees, from 0 to {_MOST_DIP:g}")
        require(0 <= verr < 0.5, "verr= is a share of the velocity, from 0 to under 0.5")
        require(not imaged or mode == "PP", "only PP can be limited to what a migration images")
        self._vp = vp = earth.vp
        self._thomsen = earth.epsilon, earth.delta
        self._verr, self._imaged, self._diffractions = verr, imaged, diffractions
        self._dips = math.radians(self.dip) * np.linspace(-1, 1, 2 * math.ceil(self.dip / _DIP_STEP) + 1)
        changed = np.abs(vp.data / vp.data[:, :1] - 1) > _MUD
        self._seabed = seabed_along(replace(vp, data=np.where(changed, np.inf, vp.data)))
        # The record may outlast the model, whose last velocity then continues.
        time_left = duration - 2 * vp.depth.d * (1 / vp.data).sum(axis=1)
        bottom = vp.depth.last + 0.5 * float((time_left * vp.data[:, -1]).clip(0).max())
        self._aperture = bottom * max(0.5, math.tan(math.radians(self.dip)))
        reach = longest + self._aperture
        self._legs = Legs.through(earth, mode, 0.5 * frequency, reach, bottom, zsrc, zrec)  # coarser than an image's
        for tables in (self._legs.down, self._legs.up):
            tables.hold(2 * longest)

    def at(self, position: float, share: float = 0.0) -> Selector:
        """Make the selector of the primaries of one gather.

        Parameters
        ----------
        position : of the gather, km.
        share : 0 for a shot, 0.5 for a midpoint and 1 for a receiver.

        Returns
        -------
        A function from a window and rows of (time, Q, P) to the share of each of those beams to keep.
        """
        predicted = lru_cache(1)(partial(self._predicted, position, share))
        return partial(_fitting_share, predicted, _AHEAD if self._imaged else _EARLY)

    def _predicted(self, position: float, share: float, window: Window) -> Array:
        """Rows of time, Q, P and the inverse errors of Q and P, in order of time, for the primaries of a window."""
        depth = self._legs.down.depth
        offsets = window.centre + window.half * np.array([-0.5, 0, 0.5])
        before, points, after = (self._specular(position, share, offset) for offset in offsets.tolist())
        if not (len(before) and len(after)):
            return np.zeros((0, 5))
        reflected = _clear_of_refractions(points, len(self._dips), depth.n, window.period)
        points = points[self._migrated(points, reflected, window) if self._imaged else reflected]
        p_before, p_after = (_on_the_same_planes(points, end, self._dips, depth.d) for end in (before, after))
        t = points[:, _TIME]
        q = (p_after - p_before) / (2 * window.half)
        p = points[:, _SLOPE]
        if self._diffractions:
            # From a point, only the moving leg bends: twice as much as from a plane, unless both ends move.
            q = np.outer(1 + (1 - 2 * share) ** 2 * np.array([0, 0.5, 1]), q).ravel()
            t, p = np.tile(t, 3), np.tile(p, 3)
        # Where a parabola fits the event badly, its beams scatter.
        wider = 1 + (q * p / t * window.half**3 / (_CUBIC * window.period)) ** 2
        q_error = wider * window.curvature_error + (wider * _CURVATURE + self._verr) * np.abs(q)
        p_error = np.hypot(wider * window.slope_error, 2 * self._verr * p)
        return np.c_[t, q, p, 1 / q_error, 1 / p_error][np.argsort(t)]

    def _migrated(self, points: Array, reflected: Array, window: Window) -> Array:
        """Which specular points a migration uses: those under the water whose wavelet is not stretched too far."""
        x, z = points[:, _POSITION], self._legs.down.depth.values[points[:, _DEPTH].astype(int)]
        speed, floor = self._vp.at(x, z), self._seabed(x) + 0.5 * self._vp.depth.d  # its first sample of rock
        dips = self._dips[points[:, _DIP].astype(int)]
        cosine = 0.5 * speed * points[:, _VERTICAL] / np.cos(dips)
        if not all(map(is_zero, self._thomsen)):  # the stretch is judged by the phase velocity normal to the reflector
            epsilon, delta = (thomsen_at(values, self._vp, x, z) for values in self._thomsen)
            cosine = cosine * np.sqrt(norm_squared(np.sin(dips), np.cos(dips), epsilon, delta))
        # A window decides for all its traces, so one that starts near the source is judged at half its offset.
        if abs(window.centre) - window.half < 0.5 * window.half:
            cosine = cosine / np.sqrt(cosine**2 + 0.25 * (1 - cosine**2).clip(0))
        in_rock = (z > floor - 0.5 * window.period * speed) | (floor > self._vp.depth.last)  # or it shows no seabed
        return in_rock & (cosine > np.where(reflected, _WIDEST, _MIGRATED))

    def _specular(self, position: float, share: float, offset: float) -> Array:
        """The reflection points of one trace, on planes of every dip and depth."""
        down = self._legs.down
        up = self._legs.up
        source = position - share * offset
        aperture = max(min(self._aperture, down.reach.last - abs(offset)), down.reach.d)
        count = math.ceil((abs(offset) + 2 * aperture) / down.reach.d) + 1
        distance = Axis(count, down.reach.d, source + min(offset, 0) - aperture)
        (ts, ps), (tr, pr) = down.on(source, distance), up.on(source + offset, distance)
        return reflections(ts + tr, (1 - share) * pr - share * ps, distance, down.depth, self._dips)


def _fitting_share(predicted: Callable[[Window], Array], early: float, window: Window, beams: Array) -> Array:
    """Judge each beam by the nearest primary that it is no more than some periods early or late for."""
    primaries = predicted(window)
    if not len(primaries):
        return np.zeros(len(beams))
    columns = np.full((5, len(primaries) + WIDTH), 1e6, np.float32)
    columns[:, :-WIDTH] = primaries.T
    misfits = _least_misfits(
        np.ascontiguousarray(beams.T, float), columns, early * window.period, _LATE * window.period
    )
    return within_error(misfits)


def structural_dip(vp: Model) -> float:
    """Measure the dip that nearly all the layering of a velocity model stays within.

    Parameters
    ----------
    vp : km/s.

    Returns
    -------
    Degrees; 0 for a model without layers, or of fewer than three traces.
    """
    if vp.distance.n < 3:
        return 0.0
    steps = np.array([abs(vp.distance.d), vp.depth.d])
    reach = max(_BLUR * (vp.depth.last - vp.depth.o), 2 * steps.max())  # over the stairs of the grid
    across, down = np.abs(np.gradient(ndimage.gaussian_filter(np.log(vp.data), reach / steps, mode="nearest"), *steps))
    if not down.any():
        return 0.0
    dips = np.degrees(np.arctan2(across, down))
    return min(float(np.percentile(dips, _USUAL, weights=down**2, method="inverted_cdf")), _MOST_DIP - _MARGIN)


def _on_the_same_planes(points: Array, others: Array, dips: Array, step: float) -> Array:
    """The slopes that the planes through some specular points have at another offset, whose points are the others.

    dips are in radians, and step is that of depth, km.
    """

    def planes(rows: Array) -> Array:
        """Depth at distance 0, with each dip in a range of its own."""
        dip = rows[:, _DIP].astype(int)
        return _APART * dip + step * rows[:, _DEPTH] - np.tan(dips)[dip] * rows[:, _POSITION]

    known = planes(others)
    order = np.argsort(known, kind="stable")  # they come in runs, which this sort is quick on
    return np.interp(planes(points), known[order], others[order, _SLOPE])


def _clear_of_refractions(points: Array, dips: int, depths: int, period: float) -> Array:
    """Which points come a period or more after a head or diving wave, which is where time stops falling with depth."""
    dip, depth = points[:, [_DIP, _DEPTH]].T.astype(int)
    times, start = np.full((dips, depths), np.inf), np.full((dips, depths), -np.inf)
    np.minimum.at(times, (dip, depth), points[:, _TIME])
    for row, start_row in zip(times, start, strict=True):
        at = np.flatnonzero(np.isfinite(row))
        t = row[at]
        falls = np.diff(t, prepend=np.inf) < 0
        start_row[at] = t[np.maximum.accumulate(np.where(falls, np.arange(len(t)), 0))]
    return points[:, _TIME] > start[dip, depth] + period


@kernel
def _least_misfits(beams: Array, primaries: Array, early: float, late: float) -> Array:
    """For each beam, the errors in Q or P to the nearest primary that it is at most so early or late for (s).

    Beams come as rows of time, Q and P, and primaries as those and the inverse errors, with spare columns of no time.
    """
    count = primaries.shape[1] - WIDTH
    size = primaries.shape[1]
    least = np.full(beams.shape[1], _FAR, np.float32)
    lanes = np.empty(WIDTH, np.float32)
    start = primaries[0, 0] - early
    step = 0.25 * (early + late)
    ranges, boxes = _within_reach(primaries[:, :count], start, step, early, late)
    for n in range(beams.shape[1]):
        t, q, p = beams[0, n], beams[1, n], beams[2, n]
        at = int((t - start) / step) if t >= start else len(boxes)
        if at < len(boxes) and boxes[at, 2] < p < boxes[at, 3] and boxes[at, 0] < q < boxes[at, 1]:
            best = splat(_FAR)
            for i in range(ranges[at, 0], ranges[at, 1], WIDTH):
                ahead = load(primaries, i) - t
                q_misfit = (q - load(primaries, size + i)) * load(primaries, 3 * size + i)
                p_misfit = (p - load(primaries, 2 * size + i)) * load(primaries, 4 * size + i)
                misfit = larger(larger(q_misfit, 0 - q_misfit), larger(p_misfit, 0 - p_misfit))
                best = smaller(best, larger(misfit, 1e9 * larger(ahead - early, -late - ahead)))
            store(lanes, 0, best)
            for lane in range(WIDTH):
                least[n] = min(least[n], lanes[lane])
    return least


@inner
def _within_reach(primaries: Array, start: float, step: float, early: float, late: float) -> tuple[Array, Array]:
    """For each step of time, the range of the primaries that its beams may fit, and their box in Q and P."""
    times = start + step * np.arange(int((primaries[0, -1] + late - start) / step) + 1)
    ranges = np.empty((len(times), 2), np.int64)
    boxes = np.empty((len(times), 4), np.float32)
    ranges[:, 0] = np.searchsorted(primaries[0], times - late)
    ranges[:, 1] = np.searchsorted(primaries[0], times + step + early)
    boxes[:, ::2], boxes[:, 1::2] = 1e30, -1e30
    for at in range(len(times)):
        for i in range(ranges[at, 0], ranges[at, 1]):
            for axis in range(2):
                value = primaries[1 + axis, i]
                reach = _FAR / primaries[3 + axis, i]
                boxes[at, 2 * axis] = min(boxes[at, 2 * axis], value - reach)
                boxes[at, 2 * axis + 1] = max(boxes[at, 2 * axis + 1], value + reach)
    return ranges, boxes
