"""The direct wave of a streamer as a clock: its path is known, and it is the same in every shot."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import MAX_WATER_VELOCITY, MIN_WATER_VELOCITY, WATER_VELOCITY, Gather
from subbasalt.numerics.smooth import running_max
from subbasalt.numerics.spectrum import analytic, unit_peak
from subbasalt.signal.arrivals import SAMPLES_PER_PERIOD, best_trial, lag_axis, nearest_traces, windows_along

MIN_TRACES, _MAX_TRACES = 8, 24  # the nearest of a shot, on which it is measured
_MAX_GUN_DELAY = 0.5  # s by which a line or a shot may be fired early or late, and be found
_SLOWNESSES = 0.4 / WATER_VELOCITY, 2.5 / WATER_VELOCITY  # s/km: how water would seem under a wrong group interval
_MIN_PEAK_TO_NOISE = 5.0  # the envelope of an arrival over its lower quartile
_TOLERANCE_PERIODS = 0.25  # within which a peak lies on a line
_MIN_TRACE_SHARE = 0.75  # that must have a peak there
_ONSET_AMPLITUDE = 0.3  # of the peak


@dataclass(frozen=True, eq=False)
class FirstArrival:
    """The earliest straight event on the near traces of a line."""

    slowness: float  # s/km
    intercept: float  # of the peak of its envelope, s
    offsets: Array  # the usual ones of those traces, km
    pilot: Array  # (trace, lag): the event in a typical shot
    lags: Axis  # about the peak, s
    period: float  # the dominant one, s

    @property
    def in_water(self) -> bool:
        """Whether it has the velocity of water, as far as its offsets can tell."""
        resolution = _TOLERANCE_PERIODS * self.period / np.ptp(self.offsets)
        return bool(1 / MAX_WATER_VELOCITY - resolution < self.slowness < 1 / MIN_WATER_VELOCITY + resolution)

    @property
    def onset(self) -> float:
        """The time (s) at which it begins at zero offset."""
        return self.intercept + onset_of(unit_peak(self.pilot), self.lags)

    def compare(self, shot: Gather) -> tuple[float, float]:
        """By how much it is later in a shot (s), and its correlation there, which is negative if it is reversed."""
        near = nearest_traces(shot, len(self.pilot))
        shifts = lag_axis(self.lags.d, _MAX_GUN_DELAY)
        reach = Axis(self.lags.n + shifts.n - 1, self.lags.d, self.lags.o + shifts.o)
        traces = _flattened(near, self.period, self.slowness, self.intercept, reach).real
        trials = np.lib.stride_tricks.sliding_window_view(traces, self.lags.n, axis=1)
        pilot = self.pilot[: len(traces)]
        norms = np.sqrt(np.einsum("ksl,ksl->ks", trials, trials)) * np.linalg.norm(pilot, axis=1, keepdims=True)
        scores = np.mean(np.einsum("ksl,kl->ks", trials, pilot) / (norms + 1e-9 * norms.max() + 1e-300), axis=0)
        return float(best_trial(np.abs(scores), shifts)[0]), float(scores[np.abs(scores).argmax()])


def onset_of(traces: Array, time: Axis) -> float:
    """The time (s) at which a wavelet that some traces share begins. Their polarities may differ."""
    level = np.sqrt(np.mean(traces**2, axis=0))
    return float(time.values[np.argmax(level >= _ONSET_AMPLITUDE * level.max())])


def first_arrival(shots: Sequence[Gather], period: float) -> FirstArrival | None:
    """The earliest straight event, if any, in the median envelope of shots, which a few faulty ones cannot move."""
    shots = [shot for shot in shots if shot.live.sum() >= MIN_TRACES]
    if not shots:
        return None
    count = min(int(np.median([shot.live.sum() for shot in shots])), _MAX_TRACES)
    nears = [nearest_traces(shot, count) for shot in shots if shot.live.sum() >= count]
    x = np.median([np.abs(near.offsets) for near in nears], axis=0)
    if not np.ptp(x):
        return None
    before = _MAX_GUN_DELAY + x[-1] / WATER_VELOCITY
    reduced = lag_axis(period / SAMPLES_PER_PERIOD, before, 2 * _MAX_GUN_DELAY + x[-1] * _SLOWNESSES[1])
    envelope = np.median([np.abs(_flattened(near, period, 1 / WATER_VELOCITY, 0.0, reduced)) for near in nears], axis=0)
    line = _earliest_line(_peaks(envelope), reduced, x)
    if not line:
        return None
    line = _refit(*line, envelope, reduced, x)
    lags = lag_axis(reduced.d, 1.5 * period, period)
    events = np.array([_flattened(near, period, *line, lags) for near in nears])
    shapes = unit_peak(np.abs(events))
    typical = np.abs(shapes - np.median(shapes, axis=0)).sum(axis=(1, 2)).argmin()
    return FirstArrival(*line, x, events[typical].real, lags, period)


def neighbour_lag(first: Gather, second: Gather, period: float) -> tuple[float, float]:
    """By how much the near traces of the second shot are later (s), and their correlation there, of either sign."""
    count = min(first.live.sum(), second.live.sum(), _MAX_TRACES)
    time = first.time
    if count < MIN_TRACES:
        return 0.0, 0.0
    nears = (unit_peak(nearest_traces(shot, count).data) for shot in (first, second))
    one, other = (analytic(traces, time.d, low=0.5 / period).real for traces in nears)
    cross = np.sum(fft.rfft(other, 2 * time.n) * fft.rfft(one, 2 * time.n).conj(), axis=0)
    scores = fft.fftshift(fft.irfft(cross)) / np.linalg.norm(one) / np.linalg.norm(other)
    best = int(np.abs(scores).argmax())
    return (best - time.n) * time.d, float(scores[best])


def contrast(shot: Gather, period: float) -> float:
    """The peak of the mean envelope of the near traces over its median: about 1.5 for noise alone."""
    near = nearest_traces(shot, _MAX_TRACES)
    envelope = np.mean(unit_peak(np.abs(analytic(near.data, shot.time.d, low=0.5 / period))), axis=0)
    edge = min(round(2 * period / shot.time.d), shot.time.n // 4)  # where swell ends abruptly
    return float(envelope[edge : len(envelope) - edge].max() / (np.median(envelope) + 1e-12))


def _flattened(near: Gather, period: float, slowness: float, intercept: float, lags: Axis) -> Array:
    """The analytic traces without swell, about a straight line."""
    traces = analytic(near.data / np.abs(near.data).max(), near.time.d, low=0.5 / period)
    return windows_along(traces, near.time, intercept + slowness * np.abs(near.offsets), lags).astype(complex)


def _peaks(envelope: Array) -> Array:
    """1 where an envelope (trace, time) has a clear peak, falling to 0 within _TOLERANCE_PERIODS of it."""
    noise = np.array([np.quantile(row[row > 0], 0.25) if row.any() else np.inf for row in envelope])[:, None]
    peaks = (envelope > _MIN_PEAK_TO_NOISE * noise) & (envelope >= running_max(envelope, SAMPLES_PER_PERIOD))
    reach = round(_TOLERANCE_PERIODS * SAMPLES_PER_PERIOD)
    return np.mean([running_max(peaks, half) for half in range(reach + 1)], axis=0)


def _refit(slowness: float, intercept: float, envelope: Array, reduced: Axis, offsets: Array) -> tuple[float, float]:
    """The line through the peaks of the envelope that lie near a first one, by medians (Theil and Sen)."""
    rough = intercept + (slowness - 1 / WATER_VELOCITY) * offsets
    lags = lag_axis(reduced.d, 2 * _TOLERANCE_PERIODS * SAMPLES_PER_PERIOD * reduced.d)
    times = rough + best_trial(windows_along(envelope, reduced, rough, lags), lags) + offsets / WATER_VELOCITY
    one, other = np.nonzero(offsets[:, None] > offsets)
    slowness = float(np.median((times[one] - times[other]) / (offsets[one] - offsets[other])))
    return slowness, float(np.median(times - slowness * offsets))


def _earliest_line(peaks: Array, reduced: Axis, offsets: Array) -> tuple[float, float] | None:
    """The slowness (s/km) and intercept (s) of the first line through peaks whose time is reduced at WATER_VELOCITY."""
    middle = offsets.mean()
    rows = np.arange(len(offsets))[:, None]
    slownesses = np.arange(*_SLOWNESSES, reduced.d / np.ptp(offsets))
    shares, scores = np.zeros((2, len(slownesses), reduced.n))
    for n, slowness in enumerate(slownesses):
        shifts = np.round((slowness - 1 / WATER_VELOCITY) * (offsets - middle) / reduced.d).astype(int)
        along = peaks[rows, (np.arange(reduced.n) + shifts[:, None]).clip(0, reduced.n - 1)]
        shares[n] = np.mean(along > 0, axis=0)
        scores[n] = along.mean(axis=0)
    samples = np.flatnonzero(np.any(shares >= _MIN_TRACE_SHARE, axis=0))
    if not samples.size:
        return None
    first_period = scores[:, samples[0] : samples[0] + SAMPLES_PER_PERIOD]
    best, lag = np.unravel_index(first_period.argmax(), first_period.shape)
    slowness = float(slownesses[best])
    return slowness, float(reduced.values[samples[0] + lag] - (slowness - 1 / WATER_VELOCITY) * middle)
