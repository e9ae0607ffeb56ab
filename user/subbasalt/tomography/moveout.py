"""Residual moveout, picked on every coherent event of image gathers.

A relative error e in velocity delays a reflection by e p h, where p is its slope at offset h. A scan along such curves
finds the events. Each offset is then timed on its own against their stack, so that the picks need not follow any curve.
All this is done after the stretch of migration is undone, so that a step of velocity does not distort the wavelet.
"""

from dataclasses import dataclass, fields

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import Model
from subbasalt.numerics.interpolate import read_at, refine_peaks
from subbasalt.numerics.smooth import running_max
from subbasalt.numerics.spectrum import analytic
from subbasalt.runtime.cluster import share
from subbasalt.runtime.jit import kernel
from subbasalt.runtime.stream import progress
from subbasalt.tomography.gathers import ImageGathers, MoveoutPicks
from subbasalt.tomography.model import each_row
from subbasalt.traveltime.vertical import vertical_times

MAX_SINE = 0.9  # of the angle of incidence
_RAYS = 200  # slownesses at which rays through flat layers are tabulated
_ROWS, _SAMPLES = 8, 16  # in a period: of vertical time, and of the traces that are scanned
_GRAZING = 0.99  # the sine beyond which a ray is taken not to pass a layer
_LEAST_COSINE = 0.3  # of the angle, in undoing the stretch
_PRECRITICAL = 0.8  # of the critical slowness, beyond which a reflection turns in phase
_WEAK_RISE = 1.08  # a ratio of velocities whose critical angle lies beyond the widest that is used
_NEAR_CRITICAL = 0.3  # periods of error there for a unit step in ln(v), which moves picks alike all along the line
_STRONG_RISE = 1.15  # a ratio of velocities whose wide-angle reflection is far stronger than those that it crosses
_CROSSING = 1.0  # periods to each side of a crossing wave that are not used
_RESOLUTION = 0.7  # wavelengths between supergathers, and periods of the window in which an event must be the peak
_TRIAL = 0.1  # periods of moveout from one trial curve to the next
_LARGEST = 4  # periods of moveout that a scan can reach
_COHERENT = 0.75  # the least coherence of an event, and of one offset with the rest
_IN_PHASE = 0.3  # the least real part of that of one offset, which bounds its delay
_FOLD, _AGREEING = 4, 0.6  # the least number of offsets of an event, and their least share of the usable ones
_LOBES = 0.5  # the side lobes of an event n periods away are this over 1 + n^2
_LEAK_DELAY = 3.0  # radians of error where side lobes are as strong as the event. They move it alike all along the line
_TIMING = 0.012  # periods: the error of a perfect pick, from interference that changes with angle
_LAGS = np.linspace(-0.6, 0.6, 9)  # periods about an event over which it is timed
_TAPER = np.cos(0.4 * np.pi * _LAGS / _LAGS[-1])


@dataclass(frozen=True, eq=False)
class Window:
    """Where in image gathers moveout is picked.

    Parameters
    ----------
    top, base : the vertical two-way times between which events are sought, at each position of the gathers, s.
    search : the largest relative error of the rms velocity.
    widest : the sine of the widest angle of incidence.
    beneath : the velocity under the events, if the model does not show it, km/s. It sets their critical angle.
    rises : the same as steps of ln(v), against vertical time and position.
    """

    top: Array
    base: Array
    search: float
    widest: float = MAX_SINE
    beneath: float = 0.0
    rises: Model | None = None


def pick_moveout(gathers: ImageGathers, slope: Model, window: Window) -> MoveoutPicks:
    """Pick the delay of each offset of each coherent event, in supergathers under a wavelength apart.

    slope is the dip of the beds (s/km) against vertical time and position, along which neighbouring gathers are summed.
    """
    velocity, period, distance = gathers.velocity, gathers.period, gathers.velocity.distance
    times = vertical_times(velocity)
    inside = (times > window.top[:, None]) & (times < window.base[:, None])
    usual = float(np.median(velocity.data[inside])) if inside.any() else 0.0
    half = max(round(_RESOLUTION * usual * period / distance.d), 1)
    none = np.zeros((len(fields(MoveoutPicks)), 0))

    def column(i: int) -> Array:
        x = distance.values[i]
        step = period / _ROWS
        time = Axis(int(min(window.base[i] + _LARGEST * period, times[i, -1]) / step), step)
        if time.last < window.top[i] + period:
            return none
        depths = np.interp(step * np.arange(time.n + 1), times[i], velocity.depth.values)
        rays = _rays(gathers, time, 2 * np.diff(depths).clip(1e-6) / step, window, i)
        if len(rays.rows) < 3:
            return none
        dips = slope.column(x, time)
        offset, row, exact, delay, error = _picks(
            _unstretched(_supergather(gathers, times, time, dips, i, half), rays), rays
        )
        place, spacing = (np.full(len(row), each) for each in (x, half * distance.d))
        return np.array(
            [
                i * times.size + row,
                place,
                step * exact,
                dips[row],
                gathers.offsets.values[offset],
                delay,
                error,
                spacing,
            ]
        )

    columns = range(min(half // 2, distance.n // 2), distance.n, half)
    table = np.hstack([none, *progress(share(column, columns), len(columns), step="picking")])
    return MoveoutPicks(*table).where(np.ones(table.shape[1], bool))


@dataclass(frozen=True, eq=False)
class _Rays:
    """The geometry of one gather.

    Parameters
    ----------
    period : the dominant one, s.
    rows : the samples of vertical time at which events are sought.
    usable : (offset, row), True where a sample may be picked.
    clock : (offset, row), a time that runs down each trace as fast as the recorded time does, periods.
    curve : (offset, row), the shape of a residual moveout, which is 1 at the last usable offset.
    reach : the largest moveout to look for at each row, periods.
    turning : (offset, row), the error of a pick whose phase has begun to turn before the critical angle, periods.
    """

    period: float
    rows: Array
    usable: Array
    clock: Array
    curve: Array
    reach: Array
    turning: Array


def _rays(gathers: ImageGathers, time: Axis, v: Array, window: Window, i: int) -> _Rays:
    """Which samples of gather i can be used and how they move, as if its velocities v (km/s) were flat layers."""
    period = gathers.period
    half = _ROWS // 2
    p, t = _flat_rays(v, time.d, gathers.offsets.values)
    beneath = np.maximum(running_max(np.r_[v[half:], np.full(half, v[-1])], half)[: len(v)], window.beneath)
    above = np.r_[np.full(half, v[0]), v[:-half]]
    if window.rises:
        beneath = np.maximum(beneath, above * np.exp(window.rises.column(gathers.velocity.distance.values[i], time)))
    usable = (p * v < window.widest) & (p * np.maximum.accumulate(v) < _GRAZING)
    critical = p * beneath * (beneath > _WEAK_RISE * above)
    usable &= gathers.data[i].any(axis=1)[:, None] & (critical < _PRECRITICAL)
    turning = _NEAR_CRITICAL * np.log(beneath / above) * (critical / _PRECRITICAL) ** 3

    rises = np.r_[np.zeros(half), np.log(v[half:] / v[:-half])]
    for row in np.flatnonzero((rises > np.log(_STRONG_RISE)) & (rises >= running_max(rises, _ROWS))).tolist():
        over = max(row - half + 1, 0)
        under = slice(row + 1, None)
        reflected = (np.abs(t[:, under] - t[:, over, None]) < _CROSSING * period) & (
            p[:, over, None] < gathers.steepest
        )
        refracted = (np.abs(t[:, under] - t[:, row, None]) < _CROSSING * period) & (p[:, row, None] * v[row] > MAX_SINE)
        usable[:, under] &= ~(reflected | refracted)

    inside = (time.values > window.top[i]) & (time.values < window.base[i])
    clock = np.cumsum(np.sqrt((1 - (p * v) ** 2).clip(_LEAST_COSINE**2)), axis=1) / _ROWS
    curve = p * gathers.offsets.values[:, None] * usable / period
    reach = np.minimum(window.search * curve.max(axis=0) + 3 * _TRIAL, _LARGEST)
    rows = np.flatnonzero(inside & (usable.sum(axis=0) >= _FOLD))
    return _Rays(period, rows, usable, clock, curve / (curve.max(axis=0) + 1e-30), reach, turning)


def _flat_rays(velocity: Array, step: float, offsets: Array) -> tuple[Array, Array]:
    """The slowness p (s/km) and time (s) at (offset, row) of the reflection from the base of each step of time.

    h = sum of dt p v^2 / cos and t = p h + sum of dt cos, with cos = sqrt(1 - (p v)^2).
    """
    p = np.linspace(0, 1 / float(velocity.min()), _RAYS)
    sines = (velocity[:, None] * p).clip(0, 1 - 1e-8)
    cosines = np.sqrt(1 - sines**2)
    reach, tau = (step * np.cumsum(each, axis=0) for each in (velocity[:, None] * sines / cosines, cosines))
    return _invert_rows(reach, tau, p, offsets)


@kernel
def _invert_rows(reach: Array, tau: Array, p: Array, offsets: Array) -> tuple[Array, Array]:
    slowness, time = np.empty((2, len(offsets), len(reach)))
    for row in range(len(reach)):
        k = 0
        for n in range(len(offsets)):
            while k < len(p) - 2 and reach[row, k + 1] < offsets[n]:
                k += 1
            part = min((offsets[n] - reach[row, k]) / (reach[row, k + 1] - reach[row, k] + 1e-30), 1.0)
            slowness[n, row] = p[k] + part * (p[k + 1] - p[k])
            time[n, row] = slowness[n, row] * offsets[n] + tau[row, k] + part * (tau[row, k + 1] - tau[row, k])
    return slowness, time


def _supergather(gathers: ImageGathers, times: Array, time: Axis, dips: Array, column: int, half: int) -> Array:
    """(offset, vertical time): the gathers around a column, summed along the beds."""
    depth, distance = gathers.velocity.depth, gathers.velocity.distance
    total = np.zeros((gathers.offsets.n, time.n), np.float32)
    reach = min(half, column, distance.n - 1 - column)
    for step in range(-reach, reach + 1):
        depths = np.interp(time.values + step * distance.d * dips, times[column + step], depth.values)
        own = read_at(gathers.data[column + step], depth, np.broadcast_to(depths, total.shape))
        total += np.float32(1 - abs(step) / (half + 1)) * own
    return total / (np.abs(total).max() + np.float32(1e-30))


def _unstretched(traces: Array, rays: _Rays) -> Array:
    """The analytic signal of each offset against its own clock."""
    ticks = np.arange(0, rays.clock.max(), 1 / _SAMPLES)
    rows = each_row(ticks, rays.clock, np.broadcast_to(np.arange(traces.shape[1]), traces.shape))
    return analytic(read_at(traces, Axis(traces.shape[1]), rows) * (ticks < rays.clock[:, -1:]), 1 / _SAMPLES)


def _picks(waves: Array, rays: _Rays) -> tuple[Array, ...]:
    """The offset bin of each pick, the row of its scan and its own place among the rows, its delay and its error, s."""
    rows, curves = _events(waves, rays)
    usable = rays.usable[:, rows]
    leak = _leakage(waves, rays, rows)
    curves, windows = _centred_windows(waves, rays, rows, curves)
    match, angular = _correlate(windows, usable, rays.period)
    delay = -np.angle(match) / angular
    coherence = np.abs(match)
    good = usable & (coherence > _COHERENT) & (match.real > _IN_PHASE)
    good &= (good.sum(axis=0) >= np.maximum(_FOLD, _AGREEING * usable.sum(axis=0))) & (leak < 1)
    event, offset = np.nonzero(good.T)
    noise = np.sqrt((coherence[offset, event] ** -2 - 1).clip(0))
    errors = np.hypot(_TIMING * rays.period, np.hypot(0.5 * noise, _LEAK_DELAY * leak[event] ** 2) / angular[event])
    errors = np.hypot(errors, rays.period * rays.turning[offset, rows[event]])
    # Each event is put where its nearest offset has it.
    clocks = rays.clock[:, rows] + curves + delay / rays.period
    every = np.arange(rays.clock.shape[1])
    places = np.array(
        [np.interp(own[n], rays.clock[n], every) for own, n in zip(clocks.T, good.argmax(axis=0), strict=True)]
    )
    # An event just under a step is the reflection of that step, so its last quarter period counts as rock above.
    above = (every - _ROWS // 4).clip(0)
    carried = rays.clock[:, above] + (every - above) * np.gradient(rays.clock, axis=1)[:, above]
    clocks -= each_row(places, np.broadcast_to(every, carried.shape), carried)
    return offset, rows[event], places[event], rays.period * clocks[offset, event], errors


def _centred_windows(waves: Array, rays: _Rays, rows: Array, curves: Array) -> tuple[Array, Array]:
    """The curves (periods) moved to the peak of their stack's envelope, and the samples (offset, event, lag) there."""

    def around(delays: Array) -> Array:
        places = (rays.clock[:, rows] + delays)[:, :, None] + _LAGS
        return read_at(waves, Axis(waves.shape[1], 1 / _SAMPLES), places.reshape(len(waves), -1)).reshape(places.shape)

    envelope = np.abs(np.sum(around(curves) * rays.usable[:, rows, None], axis=0))
    crest = 2 + envelope[:, 2:-2].argmax(axis=1)
    lags = np.interp(refine_peaks(envelope, crest), np.arange(len(_LAGS)), _LAGS)
    # A reflector that lies lower delays each offset by the cosine of its angle.
    curves = curves + lags * _ROWS * np.gradient(rays.clock, axis=1)[:, rows]
    return curves, around(curves)


def _correlate(windows: Array, usable: Array, period: float) -> tuple[Array, Array]:
    """The complex correlation (offset, event) of each offset with the rest, and each event's frequency, radians/s.

    An offset is first mixed with its two neighbours, which takes out most of any steep event that crosses it.
    """
    windows *= _TAPER
    windows *= usable[:, :, None] / (np.linalg.norm(windows, axis=2, keepdims=True) + 1e-30)
    mixed = ndimage.convolve1d(windows, [1, 1, 1], axis=0, mode="constant")
    pilot = windows.sum(axis=0) - mixed
    mixed /= np.linalg.norm(mixed, axis=2, keepdims=True) + 1e-30
    match = np.sum(mixed * pilot.conj(), axis=2) / (np.linalg.norm(pilot, axis=2) + 1e-30)
    turn = np.angle(np.sum(mixed[..., 1:] * mixed[..., :-1].conj(), axis=(0, 2))) / (period * (_LAGS[1] - _LAGS[0]))
    return match, turn.clip(np.pi / period)


def _leakage(waves: Array, rays: _Rays, rows: Array) -> Array:
    """The amplitude of the side lobes of other events at each of the rows, over that of what is there.

    A lobe keeps its delay behind its event at all offsets, and so has a false moveout.
    """
    nearest = np.flatnonzero(waves.any(axis=1))[:_FOLD]
    envelope = np.abs(read_at(waves[nearest], Axis(waves.shape[1], 1 / _SAMPLES), rays.clock[nearest]).sum(axis=0))
    apart = np.abs(rows[:, None] - np.arange(len(envelope))) / _ROWS
    return np.max(envelope * _LOBES / (1 + apart**2) * (apart > 0.5), axis=1, initial=0) / (envelope[rows] + 1e-30)


def _events(waves: Array, rays: _Rays) -> tuple[Array, Array]:
    """The rows at which the stack along some curve peaks, and those curves as delays (offset, event), periods.

    Samples are stacked at the root of their magnitude, so that a strong event that crosses does not dominate.
    """
    rows = np.arange(max(rays.rows[0] - 1, 0), min(rays.rows[-1] + 2, len(rays.reach)))
    roots = waves / np.sqrt(np.abs(waves) + np.float32(1e-30))
    score, coherence, moveout = _scan(roots, np.abs(roots), rays.clock, rays.curve, rays.usable, rays.reach, rows)
    peaks = (score >= running_max(score, round(0.5 * _RESOLUTION * _ROWS))) & np.isin(rows, rays.rows)
    peaks &= (coherence > _COHERENT) & (np.abs(moveout) < rays.reach[rows] - _TRIAL)
    return rows[peaks], rays.curve[:, rows[peaks]] * moveout[peaks]


@kernel
def _scan(waves: Array, sizes: Array, clock: Array, curve: Array, usable: Array, reach: Array, rows: Array) -> Array:
    """For each row, the best trial curve: its stack times its coherence, that coherence, and its moveout in periods."""
    best = np.zeros((3, len(rows)))
    for n, row in enumerate(rows):
        offsets = np.flatnonzero(usable[:, row])
        count = int(reach[row] / _TRIAL)
        for trial in range(-count, count + 1):
            stack = np.complex64(0)
            total = 1e-30
            for h in offsets:
                at = int((clock[h, row] + trial * _TRIAL * curve[h, row]) * _SAMPLES + 0.5)
                if 0 <= at < waves.shape[1]:
                    stack += waves[h, at]
                    total += sizes[h, at]
            score = abs(stack) ** 2 / total / max(len(offsets), 1)
            if score > best[0, n]:
                best[0, n] = score
                best[1, n] = abs(stack) / total
                best[2, n] = trial * _TRIAL
    return best
