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
from subbasalt.gdrt.windows import FIT_TAPER_WIDTH, Selector, Window, within_error
from subbasalt.runtime.jit import inner, kernel
from subbasalt.runtime.simd import WIDTH, larger, load, smaller, splat, store
from subbasalt.traveltime.legs import Legs
from subbasalt.traveltime.modes import Earth, is_zero, seabed_along, thomsen_at
from subbasalt.traveltime.specular import DEPTH, DIP, POSITION, SLOPE, TIME, VERTICAL, reflections
from subbasalt.traveltime.vti import norm_squared

VERR = 0.01  # the default relative error of the velocities
_EARLY_PERIODS, _LATE_PERIODS = 0.5, 1.5  # by which a beam may miss the time of its event
_WIDE_EARLY_PERIODS = 1.0  # where wide angles count: they overtake the head wave of a model that is too slow
_MAX_MISFIT = 1 + 0.5 * FIT_TAPER_WIDTH  # errors from a primary, beyond which no part of a beam fits it
_CURVATURE_ERROR = 0.1  # relative
_CUBIC_PERIODS = 0.25  # of the cubic term of a hyperbola, at the edge of a window, that double the errors allowed
_MAX_DIP_DEGREES = 75.0
_DIP_MARGIN_DEGREES = 4.0  # beyond the dips of the model
_DIP_STEP_DEGREES = 3.0  # between the dips that are tried
_DIFFRACTION_DEGREES = 30.0  # how far down their flanks diffractions are kept
_DIP_PERCENTILE = 95  # of the model's change of velocity with depth, whose dip counts as the model's
_DIP_SMOOTHING = 0.02  # of the depth of the model, before its dips are measured
_STRETCH_MUTE_COSINE = 0.59  # of incidence, at which migration's stretch mute ends
_MIN_COSINE = 0.4  # of incidence, at which a reflection is rejected though it is clear of any head wave
_SEABED_CONTRAST = 0.02  # the relative change of velocity that ends the water; soft mud is no faster than water can be
_DIP_SHIFT_KM = 1e5  # beyond any depth, so that planes of all dips can share one sorted list
_T, _Q, _P, _PER_Q_ERROR, _PER_P_ERROR = range(5)  # the rows of a table of primaries; one of beams has the first three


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
        if dip is None:
            dip = structural_dip(earth.vp) + _DIP_MARGIN_DEGREES
            if diffractions:
                dip = max(dip, _DIFFRACTION_DEGREES)
        self.dip = dip
        require(0 <= self.dip <= _MAX_DIP_DEGREES, f"dip= is in degrees, from 0 to {_MAX_DIP_DEGREES:g}")
        require(0 <= verr < 0.5, "verr= is a share of the velocity, from 0 to under 0.5")
        require(not imaged or mode == "PP", "imaged=True needs mode=PP")
        self._vp = vp = earth.vp
        self._thomsen = earth.epsilon, earth.delta
        self._verr = verr
        self._imaged = imaged
        self._diffractions = diffractions
        self._dips = math.radians(dip) * np.linspace(-1, 1, 2 * math.ceil(dip / _DIP_STEP_DEGREES) + 1)
        is_rock = np.abs(vp.data / vp.data[:, :1] - 1) > _SEABED_CONTRAST
        self._seabed = seabed_along(replace(vp, data=np.where(is_rock, np.inf, vp.data)))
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
        predicted = lru_cache(1)(partial(self._primaries, position, share))
        return partial(_fitting_share, predicted, _WIDE_EARLY_PERIODS if self._imaged else _EARLY_PERIODS)

    def _primaries(self, position: float, share: float, window: Window) -> Array:
        """The primaries of a window in order of time, as rows of time, Q, P and the inverse errors of Q and P."""
        depth = self._legs.down.depth
        offsets = window.centre + window.half * np.array([-0.5, 0, 0.5])
        before, points, after = (self._specular_points(position, share, offset) for offset in offsets.tolist())
        if not (len(before) and len(after)):
            return np.zeros((0, 5))
        wanted = _clear_of_refractions(points, len(self._dips), depth.n, window.period)
        if self._imaged:
            wanted = self._used_by_migration(points, wanted, window)
        points = points[wanted]

        time, slope = points[:, TIME], points[:, SLOPE]
        slope_before = _slopes_of_same_planes(points, before, self._dips, depth.d)
        slope_after = _slopes_of_same_planes(points, after, self._dips, depth.d)
        curvature = (slope_after - slope_before) / (2 * window.half)
        if self._diffractions:
            # From a point, only the moving leg bends: twice as much as from a plane, unless both ends move.
            factors = 1 + (1 - 2 * share) ** 2 * np.array([0, 0.5, 1])
            curvature = np.outer(factors, curvature).ravel()
            time, slope = np.tile(time, 3), np.tile(slope, 3)

        # Where a parabola fits the event badly, its beams scatter.
        cubic_term = curvature * slope / time * window.half**3
        scatter = 1 + (cubic_term / (_CUBIC_PERIODS * window.period)) ** 2
        relative_error = scatter * _CURVATURE_ERROR + self._verr
        curvature_error = scatter * window.curvature_error + relative_error * np.abs(curvature)
        slope_error = np.hypot(scatter * window.slope_error, 2 * self._verr * slope)
        return np.c_[time, curvature, slope, 1 / curvature_error, 1 / slope_error][np.argsort(time)]

    def _used_by_migration(self, points: Array, reflected: Array, window: Window) -> Array:
        """Which specular points a migration uses: those under the water whose wavelet is not stretched too far."""
        x = points[:, POSITION]
        z = self._legs.down.depth.values[points[:, DEPTH].astype(int)]
        speed = self._vp.at(x, z)
        dips = self._dips[points[:, DIP].astype(int)]
        cosine = 0.5 * speed * points[:, VERTICAL] / np.cos(dips)
        if not all(map(is_zero, self._thomsen)):  # the stretch is judged by the phase velocity normal to the reflector
            epsilon, delta = (thomsen_at(values, self._vp, x, z) for values in self._thomsen)
            cosine = cosine * np.sqrt(norm_squared(np.sin(dips), np.cos(dips), epsilon, delta))
        # A window decides for all its traces, so one that starts near the source is judged at half its offset.
        if abs(window.centre) - window.half < 0.5 * window.half:
            cosine = cosine / np.sqrt(cosine**2 + 0.25 * (1 - cosine**2).clip(0))
        first_rock = self._seabed(x) + 0.5 * self._vp.depth.d
        no_seabed = first_rock > self._vp.depth.last
        in_rock = (z > first_rock - 0.5 * window.period * speed) | no_seabed
        return in_rock & (cosine > np.where(reflected, _MIN_COSINE, _STRETCH_MUTE_COSINE))

    def _specular_points(self, position: float, share: float, offset: float) -> Array:
        """The reflection points of one trace, on planes of every dip and depth."""
        down, up = self._legs.down, self._legs.up
        source = position - share * offset
        aperture = max(min(self._aperture, down.reach.last - abs(offset)), down.reach.d)
        count = math.ceil((abs(offset) + 2 * aperture) / down.reach.d) + 1
        distance = Axis(count, down.reach.d, source + min(offset, 0) - aperture)
        source_times, source_slopes = down.on(source, distance)
        receiver_times, receiver_slopes = up.on(source + offset, distance)
        slopes = (1 - share) * receiver_slopes - share * source_slopes
        return reflections(source_times + receiver_times, slopes, distance, down.depth, self._dips)


def _fitting_share(predicted: Callable[[Window], Array], early: float, window: Window, beams: Array) -> Array:
    """The share of each beam that fits the nearest primary, among those that it is not too early or late for."""
    primaries = predicted(window)
    if not len(primaries):
        return np.zeros(len(beams))
    padded = np.full((5, len(primaries) + WIDTH), 1e6, np.float32)
    padded[:, :-WIDTH] = primaries.T
    limits = early * window.period, _LATE_PERIODS * window.period
    return within_error(_least_misfits(np.ascontiguousarray(beams.T, float), padded, *limits))


def structural_dip(vp: Model) -> float:
    """The dip (degrees) that nearly all the layering of a model stays within; 0 without layers or three traces."""
    if vp.distance.n < 3:
        return 0.0
    steps = np.array([abs(vp.distance.d), vp.depth.d])
    reach = max(_DIP_SMOOTHING * (vp.depth.last - vp.depth.o), 2 * steps.max())  # over the stairs of the grid
    smooth = ndimage.gaussian_filter(np.log(vp.data), reach / steps, mode="nearest")
    across, down = np.abs(np.gradient(smooth, *steps))
    if not down.any():
        return 0.0
    dips = np.degrees(np.arctan2(across, down))
    usual = float(np.percentile(dips, _DIP_PERCENTILE, weights=down**2, method="inverted_cdf"))
    return min(usual, _MAX_DIP_DEGREES - _DIP_MARGIN_DEGREES)


def _slopes_of_same_planes(points: Array, others: Array, dips: Array, step: float) -> Array:
    """The slopes that the planes through some specular points have at another offset, whose points are the others.

    dips are in radians, and step is that of depth, km.
    """

    def planes(rows: Array) -> Array:
        """Depth at distance 0, with each dip in a range of its own."""
        dip = rows[:, DIP].astype(int)
        return _DIP_SHIFT_KM * dip + step * rows[:, DEPTH] - np.tan(dips)[dip] * rows[:, POSITION]

    known = planes(others)
    order = np.argsort(known, kind="stable")  # they come in runs, which this sort is quick on
    return np.interp(planes(points), known[order], others[order, SLOPE])


def _clear_of_refractions(points: Array, dips: int, depths: int, period: float) -> Array:
    """Which points come a period or more after a head or diving wave, which is where time stops falling with depth."""
    dip, depth = points[:, [DIP, DEPTH]].T.astype(int)
    times = np.full((dips, depths), np.inf)
    np.minimum.at(times, (dip, depth), points[:, TIME])
    refraction = np.full((dips, depths), -np.inf)
    for row in range(dips):
        reached = np.flatnonzero(np.isfinite(times[row]))
        time = times[row, reached]
        falls = np.diff(time, prepend=np.inf) < 0
        last_fall = np.maximum.accumulate(np.where(falls, np.arange(len(time)), 0))
        refraction[row, reached] = time[last_fall]
    return points[:, TIME] > refraction[dip, depth] + period


@kernel
def _least_misfits(beams: Array, primaries: Array, early: float, late: float) -> Array:
    """For each beam, the errors in Q or P to the nearest primary that it is at most so early or late for (s).

    The table of primaries ends in a vector of spare columns, at a time that no beam has.
    """
    size = primaries.shape[1]
    least = np.full(beams.shape[1], _MAX_MISFIT, np.float32)
    lanes = np.empty(WIDTH, np.float32)
    start = primaries[_T, 0] - early
    step = 0.25 * (early + late)
    ranges, boxes = _candidates(primaries[:, : size - WIDTH], start, step, early, late)
    for beam in range(beams.shape[1]):
        t, q, p = beams[_T, beam], beams[_Q, beam], beams[_P, beam]
        at = int((t - start) / step) if t >= start else len(boxes)
        if at < len(boxes) and boxes[at, 2] < p < boxes[at, 3] and boxes[at, 0] < q < boxes[at, 1]:
            best = splat(_MAX_MISFIT)
            for i in range(ranges[at, 0], ranges[at, 1], WIDTH):
                lead = load(primaries, _T * size + i) - t
                q_misfit = (q - load(primaries, _Q * size + i)) * load(primaries, _PER_Q_ERROR * size + i)
                p_misfit = (p - load(primaries, _P * size + i)) * load(primaries, _PER_P_ERROR * size + i)
                misfit = larger(larger(q_misfit, 0 - q_misfit), larger(p_misfit, 0 - p_misfit))
                mistimed = 1e9 * larger(lead - early, -late - lead)  # negative within the limits
                best = smaller(best, larger(misfit, mistimed))
            store(lanes, 0, best)
            for lane in range(WIDTH):
                least[beam] = min(least[beam], lanes[lane])
    return least


@inner
def _candidates(primaries: Array, start: float, step: float, early: float, late: float) -> tuple[Array, Array]:
    """For each step of time, the range of the primaries that its beams may fit, and their least and most Q and P."""
    times = start + step * np.arange(int((primaries[_T, -1] + late - start) / step) + 1)
    ranges = np.empty((len(times), 2), np.int64)
    boxes = np.empty((len(times), 4), np.float32)
    ranges[:, 0] = np.searchsorted(primaries[_T], times - late)
    ranges[:, 1] = np.searchsorted(primaries[_T], times + step + early)
    boxes[:, ::2], boxes[:, 1::2] = 1e30, -1e30
    for at in range(len(times)):
        for i in range(ranges[at, 0], ranges[at, 1]):
            for axis in range(2):
                value = primaries[_Q + axis, i]
                reach = _MAX_MISFIT / primaries[_PER_Q_ERROR + axis, i]
                boxes[at, 2 * axis] = min(boxes[at, 2 * axis], value - reach)
                boxes[at, 2 * axis + 1] = max(boxes[at, 2 * axis + 1], value + reach)
    return ranges, boxes
