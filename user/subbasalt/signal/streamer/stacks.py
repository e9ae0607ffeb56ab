"""The seabed reflection and the direct wave, each stacked over some shots of a line."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import MAX_WATER_VELOCITY, MIN_WATER_VELOCITY, WATER_VELOCITY, Gather, Signature
from subbasalt.numerics.spectrum import analytic
from subbasalt.signal import arrivals
from subbasalt.signal.arrivals import BUBBLE_TIME, LEAD_PERIODS, SAMPLES_PER_PERIOD, lag_axis, windows_along
from subbasalt.signal.water import cosine, earliest_arrival, seabed_time

_MAX_ANGLE_DEGREES = 40  # the seabed keeps its phase up to here, unless it is faster than 2.3 km/s
_MAX_SHIFT_PERIODS = 0.3  # by which a pick of the seabed is moved to match others
_SHIFT_STEP_PERIODS = 0.05  # between the shifts that are tried
_ANGLE_CLASSES = 6
_MIN_OFFSETS = 10  # whose moveout gives a velocity
_VELOCITY_STEP = 0.002  # km/s, in the scan of the direct wave
_MIN_SEMBLANCE = 0.5  # from which a stack is an arrival
_MIN_DIRECT_STRENGTH = 0.003  # of that of the seabed: the least that its ghost leaves of a direct wave
_BUBBLE_QUANTILE = 0.85  # of the times to the next arrival, which sets the length of the bubble


@dataclass(frozen=True, eq=False)
class SeabedStacks:
    """The seabed reflection, stacked in classes of angle that hold equally many traces."""

    wavelets: list[Signature]  # steepest first
    cosines: Array  # of their angles in the water
    strength: float  # the median over traces of peak amplitude times traveltime
    vwater: float | None  # from its moveout, km/s; None if that gives no velocity of water

    def spectra(self, frequencies: Array) -> Array:
        """The spectra (angle, frequency) of the stacks."""
        return np.array([wavelet.spectrum(frequencies) for wavelet in self.wavelets])


@dataclass(frozen=True, eq=False)
class DirectWave:
    """The direct wave, stacked with time 0 at offset over vwater."""

    wavelet: Signature
    vwater: float  # km/s
    strength: float  # as in SeabedStacks
    with_bubble: Signature | None  # a longer stack, where the water is deep enough for the bubble to come alone too


def stack_water_arrivals(
    shots: Sequence[Gather], period: float, low: float, vwater: float | None, streamer: bool
) -> tuple[SeabedStacks | None, DirectWave | None, float | None]:
    """Stack the seabed reflection and the direct wave, and measure vwater (km/s); each is None if the data lack it.

    Swell is filtered out under low (Hz). For receivers on the seabed, the water wave stands for the seabed reflection.
    """
    apexes = np.array([seabed_time(shot, period, vwater or WATER_VELOCITY) for shot in shots])
    seabed = _stack_seabed(shots, apexes, period, vwater or WATER_VELOCITY)
    if not streamer:
        return seabed, None, vwater
    velocity = vwater or (seabed.vwater if seabed else None)
    alone, room = _isolated_direct(shots, apexes, period, velocity or WATER_VELOCITY)
    direct = _stack_direct(alone, room, period, low, velocity or WATER_VELOCITY, scan=not vwater)
    if direct and seabed and direct.strength < _MIN_DIRECT_STRENGTH * seabed.strength:
        direct = None
    if direct and direct.vwater != WATER_VELOCITY:  # the scan moved it
        velocity = direct.vwater
    return seabed, direct, velocity


def _stack_seabed(shots: Sequence[Gather], apexes: Array, period: float, vwater: float) -> SeabedStacks | None:
    """The stacks, to just before the first multiple. None if the near gap hides the seabed, or it does not stack."""
    lags = arrivals.wavelet_lags(shots[0].time.d, period, np.median(apexes) - period)
    picks = [_pick_seabed(shot, apex, period, vwater) for shot, apex in zip(shots, apexes, strict=True)]
    picks = [(near, times) for near, times in picks if len(times) >= 2]
    if 2 * len(picks) < len(shots):
        return None
    picks = _in_phase(picks, period)
    windows = np.vstack([windows_along(near.data, near.time, times, lags) for near, times in picks], dtype=float)
    strength = np.median(np.abs(windows).max(axis=1) * np.concatenate([times for _, times in picks]))
    pulse = np.abs(lags.values) < LEAD_PERIODS * period
    windows /= np.linalg.norm(windows[:, pulse], axis=1, keepdims=True) + 1e-300
    if np.sum(windows[:, pulse].mean(axis=0) ** 2) <= _MIN_SEMBLANCE:
        return None

    cosines = np.concatenate([cosine(near.offsets / vwater / times) for near, times in picks])
    classes = np.array_split(np.argsort(-cosines), min(_ANGLE_CLASSES, len(cosines)))
    wavelets = [Signature(windows[rows].mean(axis=0) * arrivals.end_taper(lags, bubble=True), lags) for rows in classes]
    means = np.array([cosines[rows].mean() for rows in classes])
    velocity = seabed_velocity(picks)
    is_water = MIN_WATER_VELOCITY < velocity < MAX_WATER_VELOCITY
    return SeabedStacks(wavelets, means, float(strength), velocity if is_water else None)


def _pick_seabed(shot: Gather, apex: float, period: float, vwater: float) -> tuple[Gather, Array]:
    """The precritical traces, and the time (s) on each that best correlates with the stack of the nearer ones."""
    x = np.abs(shot.offsets)
    widest = np.tan(np.radians(_MAX_ANGLE_DEGREES)) * vwater * apex
    precritical = shot.live & (x <= widest) & (np.hypot(apex, x / vwater) < shot.time.last)
    near = arrivals.nearest_traces(shot, precritical.sum())
    lags = lag_axis(period / SAMPLES_PER_PERIOD, period)
    shifts = lag_axis(_SHIFT_STEP_PERIODS * period, _MAX_SHIFT_PERIODS * period)
    times = np.hypot(apex, near.offsets / vwater)
    pilot = np.zeros(lags.n)
    delays = {-1: 0.0, 0: 0.0, 1: 0.0}  # by the sign of offset
    for row, side in enumerate(np.sign(near.offsets)):
        tried = times[row] + delays[side] + shifts.values
        trials = windows_along(near.data[[row] * shifts.n], near.time, tried, lags).astype(np.float64)
        correlation = trials @ pilot if row else -np.abs(shifts.values)
        delays[side] += arrivals.best_trial(correlation, shifts)[0]
        times[row] += delays[side]
        pilot += trials[correlation.argmax()] / (np.linalg.norm(trials[correlation.argmax()]) + 1e-300)
    return near, times


def _in_phase(picks: list[tuple[Gather, Array]], period: float) -> list[tuple[Gather, Array]]:
    """The picks of each shot, delayed so that its stack matches those of the others: envelopes do not fix the phase."""
    lags = lag_axis(picks[0][0].time.d, LEAD_PERIODS * period)
    shifts = lag_axis(_SHIFT_STEP_PERIODS * period, _MAX_SHIFT_PERIODS * period)
    stacks = np.array([windows_along(near.data, near.time, t, lags).mean(axis=0, dtype=float) for near, t in picks])
    stacks /= np.linalg.norm(stacks, axis=1, keepdims=True) + 1e-300
    trials = np.array([windows_along(stacks, lags, np.full(len(picks), shift), lags) for shift in shifts.values])
    delays = arrivals.best_trial((trials @ stacks.mean(axis=0)).T, shifts)
    return [(near, times + delay) for (near, times), delay in zip(picks, delays, strict=True)]


def seabed_curves(shots: Sequence[Gather], period: float) -> list[tuple[Gather, Array]]:
    """The precritical traces of each shot, and the time (s) of the seabed reflection on them."""
    return [_pick_seabed(shot, seabed_time(shot, period, WATER_VELOCITY), period, WATER_VELOCITY) for shot in shots]


def seabed_velocity(picks: list[tuple[Gather, Array]], delay: float = 0.0) -> float:
    """The median moveout velocity (km/s) of such picks, once they are delayed (s); NaN if they are too few."""
    curves = [(np.abs(near.offsets), times + delay) for near, times in picks]
    found = [arrivals.moveout_velocity(x, t) for x, t in curves if len(np.unique(x)) >= _MIN_OFFSETS]
    return float(np.median(found)) if found else np.nan


def _isolated_direct(shots: Sequence[Gather], apexes: Array, period: float, v: float) -> tuple[Gather, Array]:
    """The unclipped traces on which the direct wave comes alone, and their room: the time (s) to the next arrival."""
    parts = []
    for shot, apex in zip(shots, apexes, strict=True):
        x = np.abs(shot.offsets)
        size = np.abs(shot.data)
        room = earliest_arrival(x, apex, v) - x / v
        # A clipped or dead trace has several samples at its largest magnitude.
        kept = (room > LEAD_PERIODS * period) & (x > 0) & (np.sum(size == size.max(axis=1, keepdims=True), axis=1) < 2)
        parts.append((shot.data[kept], x[kept], room[kept]))
    traces, x, room = (np.concatenate(each) for each in zip(*parts, strict=True))
    return Gather(traces, shots[0].time, x), room


def _stack_direct(alone: Gather, room: Array, period: float, low: float, v: float, scan: bool) -> DirectWave | None:
    """The stack at velocity v (km/s), or with scan at the best, if the offsets can tell. None if nothing stacks."""
    time = alone.time
    x = alone.offsets
    if len(x) < 4:
        return None
    traces = analytic(alone.data, time.d, low).real
    lags = lag_axis(time.d, LEAD_PERIODS * period)

    def windows(velocity: float, lags: Axis = lags, bubble: bool = False) -> Array:
        return windows_along(traces, time, x / velocity, lags) * arrivals.end_taper(lags, bubble)

    norms = np.linalg.norm(windows(v), axis=1, keepdims=True) + 1e-300
    if scan and np.ptp(x) > 3 * v * period:
        trials = np.r_[v, np.arange(MIN_WATER_VELOCITY, MAX_WATER_VELOCITY, _VELOCITY_STEP)].tolist()
        v = max(trials, key=lambda trial: np.sum(np.mean(windows(trial) / norms, axis=0) ** 2))
    stack = np.mean(windows(v) / norms, axis=0)
    if np.sum(stack**2) < _MIN_SEMBLANCE:
        return None
    strength = np.median(np.abs(windows(v)).max(axis=1) * x / v)
    length = min(BUBBLE_TIME, float(np.quantile(room, _BUBBLE_QUANTILE)) - period)
    with_bubble = None
    if length > 0.5 * BUBBLE_TIME:
        long = lag_axis(time.d, LEAD_PERIODS * period, length)
        with_bubble = Signature(np.mean((windows(v, long, bubble=True) / norms)[room >= length + period], axis=0), long)
    return DirectWave(Signature(stack, lags), v, float(strength), with_bubble)
