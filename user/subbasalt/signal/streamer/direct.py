"""The direct wave of a streamer as a clock: its path is known, and it is the same in every shot."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import MAX_WATER_VELOCITY, MIN_WATER_VELOCITY, WATER_VELOCITY, Gather
from subbasalt.numerics.smooth import running_max
from subbasalt.numerics.spectrum import analytic, unit_peak
from subbasalt.signal.arrivals import FINE, best_trial, lag_axis, nearest_traces, windows_along

MAX_DELAY = 0.5  # s by which a line or a shot may be fired early or late, and be found
MIN_TRACES, _TRACES = 8, 24  # the nearest of a shot, on which it is measured
_SLOWNESSES = 0.4 / WATER_VELOCITY, 2.5 / WATER_VELOCITY  # s/km: how water would seem under a wrong group interval
_OVER_NOISE, _FAINTEST = 5.0, 0.003  # an arrival exceeds so many lower quartiles of its envelope, and this of its peak
_ON_LINE = 0.25  # periods within which a peak lies on a line
_MOST_TRACES = 0.75  # the share of the traces that must have one there
_SIDE_LOBE = 0.9  # of the peak of a correlation
_ONSET = 0.3  # of the peak amplitude


@dataclass(frozen=True, eq=False)
class FirstArrival:
    """The earliest straight event on the near traces of a line.

    Parameters
    ----------
    slowness, intercept : of the peak of its envelope, s/km and s.
    offsets : the usual ones of those traces, km.
    pilot : the event on each of them in a typical shot, (trace, lag).
    lags : about the peak, s.
    period : the dominant one, s.
    """

    slowness: float
    intercept: float
    offsets: Array
    pilot: Array
    lags: Axis
    period: float

    @property
    def in_water(self) -> bool:
        """Whether it has the velocity of water, as far as its offsets can tell."""
        resolution = _ON_LINE * self.period / np.ptp(self.offsets)
        return bool(1 / MAX_WATER_VELOCITY - resolution < self.slowness < 1 / MIN_WATER_VELOCITY + resolution)

    @property
    def onset(self) -> float:
        """The time (s) at which it begins at zero offset."""
        return self.intercept + onset_of(unit_peak(self.pilot), self.lags)

    def compare(self, shot: Gather) -> tuple[float, float]:
        """By how much it is later in a shot (s), and its correlation there, which is negative if it is reversed."""
        near = nearest_traces(shot, len(self.pilot))
        shifts = lag_axis(self.lags.d, MAX_DELAY)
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
    return float(time.values[np.argmax(level >= _ONSET * level.max())])


def first_arrival(shots: Sequence[Gather], period: float) -> FirstArrival | None:
    """From the median envelope of some shots, which a minority of faulty ones cannot move. None if there is no line."""
    shots = [shot for shot in shots if shot.live.sum() >= MIN_TRACES]
    count = min(int(np.median([shot.live.sum() for shot in shots] or 0)), _TRACES)
    nears = [nearest_traces(shot, count) for shot in shots if shot.live.sum() >= count]
    if not nears or not np.ptp(x := np.median([np.abs(near.offsets) for near in nears], axis=0)):
        return None
    reduced = lag_axis(period / FINE, MAX_DELAY + x[-1] / WATER_VELOCITY, 2 * MAX_DELAY + x[-1] * _SLOWNESSES[1])
    envelope = np.median([np.abs(_flattened(near, period, 1 / WATER_VELOCITY, 0.0, reduced)) for near in nears], axis=0)
    if not (line := _earliest_line(_peaks(envelope), reduced, x, period)):
        return None
    lags = lag_axis(reduced.d, 1.5 * period, period)
    line = _refined(*line, envelope, reduced, x)
    events = np.array([_flattened(near, period, *line, lags) for near in nears])
    shapes = unit_peak(np.abs(events))
    typical = np.abs(shapes - np.median(shapes, axis=0)).sum(axis=(1, 2)).argmin()
    return FirstArrival(*line, x, events[typical].real, lags, period)


def neighbour_lag(first: Gather, second: Gather, period: float) -> tuple[float, float]:
    """By how much the near traces of the second shot are later (s), and their correlation there, of either sign."""
    count = min(first.live.sum(), second.live.sum(), _TRACES)
    time = first.time
    if count < MIN_TRACES:
        return 0.0, 0.0
    nears = (unit_peak(nearest_traces(shot, count).data) for shot in (first, second))
    one, other = (analytic(traces, time.d, low=0.5 / period).real for traces in nears)
    cross = np.sum(fft.rfft(other, 2 * time.n) * fft.rfft(one, 2 * time.n).conj(), axis=0)
    scores = fft.fftshift(fft.irfft(cross)) / np.linalg.norm(one) / np.linalg.norm(other)
    best = int(np.abs(scores).argmax())
    opposite = np.max(-np.sign(scores[best]) * scores)  # a side lobe as strong leaves the polarity open
    return (best - time.n) * time.d, float(scores[best]) * bool(opposite < _SIDE_LOBE * abs(scores[best]))


def contrast(shot: Gather, period: float) -> float:
    """The peak of the mean envelope of the near traces over its median: about 1.5 for noise alone."""
    near = nearest_traces(shot, _TRACES)
    envelope = np.mean(unit_peak(np.abs(analytic(near.data, shot.time.d, low=0.5 / period))), axis=0)
    edge = min(round(2 * period / shot.time.d), shot.time.n // 4)  # where swell ends abruptly
    return float(envelope[edge : len(envelope) - edge].max() / (np.median(envelope) + 1e-12))


def _flattened(near: Gather, period: float, slowness: float, intercept: float, lags: Axis) -> Array:
    """The analytic traces without swell, about a straight line."""
    traces = analytic(near.data / np.abs(near.data).max(), near.time.d, low=0.5 / period)
    return windows_along(traces, near.time, intercept + slowness * np.abs(near.offsets), lags).astype(complex)


def _peaks(envelope: Array) -> Array:
    """1 where an envelope (trace, FINE samples in a period) has a clear peak, falling to 0 within _ON_LINE of it."""
    noise = np.array([np.quantile(row[row > 0], 0.25) if row.any() else np.inf for row in envelope])[:, None]
    clear = envelope > np.maximum(_OVER_NOISE * noise, _FAINTEST * envelope.max(axis=1, keepdims=True))
    peaks = clear & (envelope >= running_max(envelope, FINE))
    return np.mean([running_max(peaks, half) for half in range(round(_ON_LINE * FINE) + 1)], axis=0)


def _refined(slowness: float, intercept: float, envelope: Array, reduced: Axis, offsets: Array) -> tuple[float, float]:
    """The line through the peaks of the envelope that lie near a first one, by medians (Theil and Sen)."""
    rough = intercept + (slowness - 1 / WATER_VELOCITY) * offsets
    lags = lag_axis(reduced.d, 2 * _ON_LINE * FINE * reduced.d)
    times = rough + best_trial(windows_along(envelope, reduced, rough, lags), lags) + offsets / WATER_VELOCITY
    one, other = np.nonzero(offsets[:, None] > offsets)
    slowness = float(np.median((times[one] - times[other]) / (offsets[one] - offsets[other])))
    return slowness, float(np.median(times - slowness * offsets))


def _earliest_line(peaks: Array, reduced: Axis, offsets: Array, period: float) -> tuple[float, float] | None:
    """The slowness (s/km) and intercept (s) of the first line through peaks whose time is reduced at WATER_VELOCITY."""
    middle = offsets.mean()
    rows = np.arange(len(offsets))[:, None]
    slownesses = np.arange(*_SLOWNESSES, period / FINE / np.ptp(offsets))
    counts, scores = np.zeros((2, len(slownesses), reduced.n))
    for n, slowness in enumerate(slownesses):
        shifts = np.round((slowness - 1 / WATER_VELOCITY) * (offsets - middle) / reduced.d).astype(int)
        along = peaks[rows, (np.arange(reduced.n) + shifts[:, None]).clip(0, reduced.n - 1)]
        counts[n], scores[n] = np.mean(along > 0, axis=0), along.mean(axis=0)
    if not (found := np.any(counts >= _MOST_TRACES, axis=0)).any():
        return None
    own = scores[:, found.argmax() :][:, :FINE]
    best, lag = divmod(int(own.argmax()), own.shape[1])
    slowness = float(slownesses[best])
    return slowness, float(reduced.values[found.argmax() + lag] - (slowness - 1 / WATER_VELOCITY) * middle)
