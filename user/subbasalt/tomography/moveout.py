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
from subbasalt.traveltime.flatlayers import reflection_rays
from subbasalt.traveltime.vertical import vertical_times

MAX_SINE = 0.9  # of the angle of incidence
_ROWS_PER_PERIOD = 8  # of vertical time
_SAMPLES_PER_PERIOD = 16  # of the traces that are scanned
_RESOLUTION = 0.7  # wavelengths between supergathers, and periods of the window in which an event must be the peak
# Which samples are used
_GRAZING_SINE = 0.99  # beyond which a ray is taken not to pass a layer
_MIN_COSINE = 0.3  # of the angle, in undoing the stretch
_MAX_CRITICAL_SHARE = 0.8  # of the critical slowness, beyond which a reflection turns in phase
_MIN_CRITICAL_CONTRAST = 1.08  # of velocities: a smaller one has its critical angle beyond the widest that is used
_CROSSING_CONTRAST = 1.15  # of velocities, whose wide-angle reflection is far stronger than those that it crosses
_CROSSING_PERIODS = 1.0  # to each side of such a wave, which are not used
# Which events are picked
_TRIAL_STEP = 0.1  # periods of moveout from one trial curve to the next
_MAX_MOVEOUT = 4  # periods
_MIN_COHERENCE = 0.75  # of an event, and of one offset with the rest
_MIN_CORRELATION = 0.3  # the real part of the latter, which bounds the delay of an offset
_MIN_FOLD = 4  # offsets of an event
_MIN_FOLD_SHARE = 0.6  # of those that are usable
_SIDE_LOBE = 0.5  # the side lobes of an event n periods away are this over 1 + n^2
_LAGS = np.linspace(-0.6, 0.6, 9)  # periods about an event over which it is timed
_TAPER = np.cos(0.4 * np.pi * _LAGS / _LAGS[-1])
# Their errors
_MIN_ERROR = 0.012  # periods: that of a perfect pick, from interference that changes with angle
_CRITICAL_ERROR = 0.3  # periods at the widest precritical angle, for a unit step in ln(v)
_SIDE_LOBE_ERROR = 3.0  # radians where side lobes are as strong as the event: they move it alike all along the line


@dataclass(frozen=True, eq=False)
class Window:
    """Where in image gathers moveout is picked."""

    top: Array  # the vertical two-way time from which events are sought, at each position of the gathers, s
    base: Array
    search: float  # the largest relative error of the rms velocity
    widest: float = MAX_SINE  # the sine of the widest angle of incidence
    beneath: float = 0.0  # a velocity under the events that the model lacks, which sets their critical angle, km/s
    rises: Model | None = None  # the same as steps of ln(v), against vertical time and position


def pick_moveout(gathers: ImageGathers, slope: Model, window: Window) -> MoveoutPicks:
    """Pick the delay of each offset of each coherent event, in supergathers under a wavelength apart.

    slope is the dip of the beds (s/km) against vertical time and position, along which neighbouring gathers are summed.
    """
    velocity, period = gathers.velocity, gathers.period
    distance = velocity.distance
    times = vertical_times(velocity)
    inside = (times > window.top[:, None]) & (times < window.base[:, None])
    usual = float(np.median(velocity.data[inside])) if inside.any() else 0.0
    half = max(round(_RESOLUTION * usual * period / distance.d), 1)
    none = np.zeros((len(fields(MoveoutPicks)), 0))

    def column(i: int) -> Array:
        x = distance.values[i]
        step = period / _ROWS_PER_PERIOD
        time = Axis(int(min(window.base[i] + _MAX_MOVEOUT * period, times[i, -1]) / step), step)
        if time.last < window.top[i] + period:
            return none
        depths = np.interp(step * np.arange(time.n + 1), times[i], velocity.depth.values)
        geometry = _geometry(gathers, time, 2 * np.diff(depths).clip(1e-6) / step, window, i)
        if len(geometry.rows) < 3:
            return none
        dips = slope.column(x, time)
        waves = _unstretched(_supergather(gathers, times, time, dips, i, half), geometry)
        offset, row, exact, delay, error = _picks(waves, geometry)
        event = [i * times.size + row, np.full(len(row), x), step * exact, dips[row]]
        return np.array([*event, gathers.offsets.values[offset], delay, error, np.full(len(row), half * distance.d)])

    columns = range(min(half // 2, distance.n // 2), distance.n, half)
    table = np.hstack([none, *progress(share(column, columns), len(columns), step="picking")])
    return MoveoutPicks(*table).where(np.ones(table.shape[1], bool))


@dataclass(frozen=True, eq=False)
class _Geometry:
    """What rays through flat layers say of one gather. Its rows are samples of vertical time."""

    period: float  # the dominant one, s
    rows: Array  # those at which events are sought
    usable: Array  # (offset, row), True where a sample may be picked
    clock: Array  # (offset, row), a time that runs down each trace as fast as the recorded time does, periods
    curve: Array  # (offset, row), the shape of a residual moveout, which is 1 at the last usable offset
    reach: Array  # the largest moveout to look for at each row, periods
    phase_error: Array  # (offset, row), of a pick whose phase has begun to turn before the critical angle, periods


def _geometry(gathers: ImageGathers, time: Axis, v: Array, window: Window, i: int) -> _Geometry:
    """Which samples of gather i can be used and how they move, as if its velocities v (km/s) were flat layers."""
    period = gathers.period
    half = _ROWS_PER_PERIOD // 2
    p, t = reflection_rays(v, time.d, gathers.offsets.values)
    above = np.r_[np.full(half, v[0]), v[:-half]]
    beneath = np.maximum(running_max(np.r_[v[half:], np.full(half, v[-1])], half)[: len(v)], window.beneath)
    if window.rises:
        beneath = np.maximum(beneath, above * np.exp(window.rises.column(gathers.velocity.distance.values[i], time)))
    critical = p * beneath * (beneath > _MIN_CRITICAL_CONTRAST * above)
    phase_error = _CRITICAL_ERROR * np.log(beneath / above) * (critical / _MAX_CRITICAL_SHARE) ** 3

    usable = (p * v < window.widest) & (p * np.maximum.accumulate(v) < _GRAZING_SINE)
    usable &= gathers.data[i].any(axis=1)[:, None] & (critical < _MAX_CRITICAL_SHARE)
    usable &= ~_crossed(gathers, v, p, t)

    inside = (time.values > window.top[i]) & (time.values < window.base[i])
    rows = np.flatnonzero(inside & (usable.sum(axis=0) >= _MIN_FOLD))
    clock = np.cumsum(np.sqrt((1 - (p * v) ** 2).clip(_MIN_COSINE**2)), axis=1) / _ROWS_PER_PERIOD
    curve = p * gathers.offsets.values[:, None] * usable / period
    reach = np.minimum(window.search * curve.max(axis=0) + 3 * _TRIAL_STEP, _MAX_MOVEOUT)
    return _Geometry(period, rows, usable, clock, curve / (curve.max(axis=0) + 1e-30), reach, phase_error)


def _crossed(gathers: ImageGathers, v: Array, p: Array, t: Array) -> Array:
    """(offset, row): True where the reflection or the head wave of a strong step above arrives at the same time."""
    half = _ROWS_PER_PERIOD // 2
    reach = _CROSSING_PERIODS * gathers.period
    rises = np.r_[np.zeros(half), np.log(v[half:] / v[:-half])]
    steps = (rises > np.log(_CROSSING_CONTRAST)) & (rises >= running_max(rises, _ROWS_PER_PERIOD))
    crossed = np.zeros(p.shape, bool)
    for row in np.flatnonzero(steps).tolist():
        over = max(row - half + 1, 0)
        later = t[:, row + 1 :]
        reflected = (np.abs(later - t[:, over, None]) < reach) & (p[:, over, None] < gathers.steepest)
        refracted = (np.abs(later - t[:, row, None]) < reach) & (p[:, row, None] * v[row] > MAX_SINE)
        crossed[:, row + 1 :] |= reflected | refracted
    return crossed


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


def _unstretched(traces: Array, geometry: _Geometry) -> Array:
    """The analytic signal of each offset against its own clock."""
    ticks = np.arange(0, geometry.clock.max(), 1 / _SAMPLES_PER_PERIOD)
    rows = each_row(ticks, geometry.clock, np.arange(traces.shape[1]))
    resampled = read_at(traces, Axis(traces.shape[1]), rows) * (ticks < geometry.clock[:, -1:])
    return analytic(resampled, 1 / _SAMPLES_PER_PERIOD)


def _picks(waves: Array, geometry: _Geometry) -> tuple[Array, ...]:
    """The offset bin of each pick, the row of its scan and its own place among the rows, its delay and its error, s."""
    period, clock = geometry.period, geometry.clock
    rows, curves = _events(waves, geometry)
    usable = geometry.usable[:, rows]
    lobes = _side_lobes(waves, geometry, rows)
    curves, windows = _centred_windows(waves, geometry, rows, curves)
    match, angular = _correlate(windows, usable, period)
    delay = -np.angle(match) / angular
    coherence = np.abs(match)
    good = usable & (coherence > _MIN_COHERENCE) & (match.real > _MIN_CORRELATION)
    good &= (good.sum(axis=0) >= np.maximum(_MIN_FOLD, _MIN_FOLD_SHARE * usable.sum(axis=0))) & (lobes < 1)
    event, offset = np.nonzero(good.T)

    noise = np.sqrt((coherence[offset, event] ** -2 - 1).clip(0))
    radians = np.hypot(0.5 * noise, _SIDE_LOBE_ERROR * lobes[event] ** 2)
    errors = np.hypot(_MIN_ERROR * period, radians / angular[event])
    errors = np.hypot(errors, period * geometry.phase_error[offset, rows[event]])

    # Each event is put where its nearest offset has it.
    picked = clock[:, rows] + curves + delay / period
    every = np.arange(clock.shape[1])
    nearest = good.argmax(axis=0)
    places = np.array([np.interp(own[n], clock[n], every) for own, n in zip(picked.T, nearest, strict=True)])
    # An event just under a step is the reflection of that step, so its last quarter period counts as rock above.
    above = (every - _ROWS_PER_PERIOD // 4).clip(0)
    carried = clock[:, above] + (every - above) * np.gradient(clock, axis=1)[:, above]
    picked -= each_row(places, every, carried)
    return offset, rows[event], places[event], period * picked[offset, event], errors


def _centred_windows(waves: Array, geometry: _Geometry, rows: Array, curves: Array) -> tuple[Array, Array]:
    """The curves (periods) moved to the peak of their stack's envelope, and the samples (offset, event, lag) there."""

    def around(delays: Array) -> Array:
        places = (geometry.clock[:, rows] + delays)[:, :, None] + _LAGS
        return _read(waves, places.reshape(len(waves), -1)).reshape(places.shape)

    envelope = np.abs(np.sum(around(curves) * geometry.usable[:, rows, None], axis=0))
    crest = 2 + envelope[:, 2:-2].argmax(axis=1)
    lags = np.interp(refine_peaks(envelope, crest), np.arange(len(_LAGS)), _LAGS)
    # A reflector that lies lower delays each offset by the cosine of its angle.
    curves = curves + lags * _ROWS_PER_PERIOD * np.gradient(geometry.clock, axis=1)[:, rows]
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


def _side_lobes(waves: Array, geometry: _Geometry, rows: Array) -> Array:
    """The amplitude of the side lobes of other events at each of the rows, over that of what is there.

    A lobe keeps its delay behind its event at all offsets, and so has a false moveout.
    """
    nearest = np.flatnonzero(waves.any(axis=1))[:_MIN_FOLD]
    envelope = np.abs(_read(waves[nearest], geometry.clock[nearest]).sum(axis=0))
    apart = np.abs(rows[:, None] - np.arange(len(envelope))) / _ROWS_PER_PERIOD
    lobes = envelope * _SIDE_LOBE / (1 + apart**2) * (apart > 0.5)
    return np.max(lobes, axis=1, initial=0) / (envelope[rows] + 1e-30)


def _read(waves: Array, clock: Array) -> Array:
    return read_at(waves, Axis(waves.shape[1], 1 / _SAMPLES_PER_PERIOD), clock)


def _events(waves: Array, geometry: _Geometry) -> tuple[Array, Array]:
    """The rows at which the stack along some curve peaks, and those curves as delays (offset, event), periods.

    Samples are stacked at the root of their magnitude, so that a strong event that crosses does not dominate.
    """
    rows = np.arange(max(geometry.rows[0] - 1, 0), min(geometry.rows[-1] + 2, len(geometry.reach)))
    roots = waves / np.sqrt(np.abs(waves) + np.float32(1e-30))
    curves = geometry.clock, geometry.curve, geometry.usable, geometry.reach
    score, coherence, moveout = _scan(roots, np.abs(roots), *curves, rows)
    peaks = (score >= running_max(score, round(0.5 * _RESOLUTION * _ROWS_PER_PERIOD))) & np.isin(rows, geometry.rows)
    peaks &= (coherence > _MIN_COHERENCE) & (np.abs(moveout) < geometry.reach[rows] - _TRIAL_STEP)
    return rows[peaks], geometry.curve[:, rows[peaks]] * moveout[peaks]


@kernel
def _scan(waves: Array, sizes: Array, clock: Array, curve: Array, usable: Array, reach: Array, rows: Array) -> Array:
    """For each row, the best trial curve: its stack times its coherence, that coherence, and its moveout in periods."""
    best = np.zeros((3, len(rows)))
    for n, row in enumerate(rows):
        offsets = np.flatnonzero(usable[:, row])
        count = int(reach[row] / _TRIAL_STEP)
        for trial in range(-count, count + 1):
            stack = np.complex64(0)
            total = 1e-30
            for h in offsets:
                at = int((clock[h, row] + trial * _TRIAL_STEP * curve[h, row]) * _SAMPLES_PER_PERIOD + 0.5)
                if 0 <= at < waves.shape[1]:
                    stack += waves[h, at]
                    total += sizes[h, at]
            score = abs(stack) ** 2 / total / max(len(offsets), 1)
            if score > best[0, n]:
                best[0, n] = score
                best[1, n] = abs(stack) / total
                best[2, n] = trial * _TRIAL_STEP
    return best
