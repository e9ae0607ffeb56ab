"""First breaks of one gather."""

from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require_choice
from subbasalt.core.values import Gather
from subbasalt.numerics.interpolate import read_at, refine_peaks
from subbasalt.numerics.smooth import running_mean, running_median
from subbasalt.numerics.spectrum import analytic, dominant_frequency, unit_peak
from subbasalt.numerics.track import best_path

FEATURES = ("peak", "onset")
_PER_PERIOD = 16
_QUIET = 1e-3  # of a trace's peak: nothing weaker counts as an arrival
_FASTEST = 8.5  # km/s, from source to receiver
_NEIGHBOURS = 6  # traces to each side that make a pilot


@dataclass(frozen=True, eq=False)
class Breaks:
    """The traces of a gather that were picked, their true times and errors (s), and the period of the wavelet."""

    traces: Array
    time: Array
    error: Array
    period: float


def pick_first_breaks(gather: Gather, *, vred: float | None = None, feature: str = "peak") -> Breaks:
    """Track the earliest arrival outward on each side, then time each trace against its neighbours' stack.

    feature is the peak of the envelope, which is the arrival of a zero-phase wavelet, or the onset, which is
    that of a raw one. vred (km/s) is the velocity at which time was reduced. Doubtful traces are left out.
    """
    require_choice("pick", feature, FEATURES)
    live, found = gather.live, [np.zeros((3, 0))]
    if not live.any():
        return Breaks(np.zeros(0, int), np.zeros(0), np.zeros(0), 0.0)
    period = 1 / dominant_frequency(gather.data[live], gather.time.d)
    for side in (gather.offsets >= 0, gather.offsets < 0):
        rows = np.flatnonzero(live & side)
        rows = rows[np.argsort(np.abs(gather.offsets[rows]), kind="stable")]
        if len(rows) >= 4 and gather.time.n * gather.time.d > 6 * period:
            x = np.abs(gather.offsets[rows])
            traces = unit_peak(gather.data[rows])
            traces = traces - np.median(traces, axis=1, keepdims=True)
            onsets = _track(traces, gather.time, x, x * (1 / _FASTEST - (1 / vred if vred else 0)), period)
            times, errors, sure = _time(traces, gather.time, onsets, period, feature)
            times += x / vred if vred else 0
            found.append(np.array([rows, times, errors])[:, sure])
    rows, times, errors = np.hstack(found)
    order = np.argsort(rows)
    return Breaks(rows[order].astype(int), times[order], errors[order], period)


def _breaking(traces: Array, period: int) -> Array:
    """High where a trace rises clear of all before it, and low once anything has risen clear of its noise."""
    power = traces.astype(np.float64) ** 2
    half = max(period // 3, 1)
    level = running_mean(power, half).clip(0)
    # The noise is how the trace starts, unless the arrival is there already, and no less than its quietest stretch.
    long = running_mean(power, period).clip(0)
    quietest, usual = _quantiles(long, (0.1, 0.5))
    noise = np.maximum(2 * quietest, np.minimum(long[:, period : period + 1], usual)) + _QUIET**2
    after = np.pad(level[:, half:], ((0, 0), (0, half)))
    past = np.pad(running_mean(power, 2 * half)[:, : -2 * half - 1], ((0, 0), (2 * half + 1, 0)))
    before = np.maximum.accumulate(np.maximum(past, 0.5 * level[:, :1]), axis=1)
    rise = 0.5 * np.log((after + noise) / (before + noise))
    spoilt = 0.5 * np.log((before + noise) / noise)
    return np.tanh((rise - 0.4).clip(0) / 1.2) - 0.6 * np.tanh((spoilt - 0.6).clip(0))


def _quantiles(levels: Array, shares: tuple[float, ...]) -> Array:
    """Of the positive values of each row, as columns; NaN if it has none. NumPy's nanquantile goes row by row."""
    ordered, zeros, last = np.sort(levels, axis=1), np.sum(levels <= 0, axis=1), levels.shape[1] - 1
    rank = (zeros + np.outer(shares, last - zeros)).clip(0, last)
    below, above = (ordered[np.arange(len(levels)), each(rank).astype(int)] for each in (np.floor, np.ceil))
    return np.where(zeros > last, np.nan, below + rank % 1 * (above - below))[..., None]


def _track(traces: Array, time: Axis, x: Array, soonest: Array, period: float) -> Array:
    """Rough onsets. Each pass follows the slope of the last, and stacks neighbours along it to lift a weak arrival."""
    step = max(period / _PER_PERIOD, time.d)
    smooth = running_mean(traces, int(period / 12 / time.d)).astype(np.float32)
    times = np.arange(time.o, time.last, step)
    samples = max(round(period / step), 3)
    score = _breaking(read_at(smooth, time, np.broadcast_to(times, (len(x), len(times)))), samples)
    score[times < soonest[:, None] - period] = -2
    onsets = times[best_path(score, 0.5 / samples)]
    for _ in range(2):
        guide = _smooth_curve(x, onsets)
        lags = step * np.arange(-12 * samples, 4 * samples)
        flat = read_at(smooth, time, guide[:, None] + lags)
        flat /= np.abs(flat[:, : 13 * samples]).max(axis=1, keepdims=True) + np.float32(1e-20)
        own = read_at(score, Axis(len(times), step, time.o), guide[:, None] + lags)
        inside = (guide[:, None] + lags >= time.o) & (guide[:, None] + lags <= time.last)
        # Before the record starts there is no quiet to rise from.
        stacked = _breaking(running_mean(flat.T, 2).T + 1e-9, samples) * (guide[:, None] + lags > time.o + 2 * period)
        onsets = guide + lags[best_path(np.where(inside, own + stacked, -1), 3 / samples)]
    return onsets


def _smooth_curve(x: Array, times: Array) -> Array:
    """Rid of stray picks and jitter, with the slope kept to the ends."""
    slope = running_median(np.diff(times) / np.maximum(np.diff(x), 1e-9), 6)
    slope = running_mean(slope, 4) * (np.diff(x) > 1e-9)
    trend = np.r_[0, np.cumsum(slope * np.diff(x))]
    return trend + running_mean(running_median(times - trend, 3), 2)


def _time(traces: Array, time: Axis, onsets: Array, period: float, feature: str) -> tuple[Array, Array, Array]:
    """Times, errors, and which of them to trust."""
    step = period / _PER_PERIOD
    lags = step * np.arange(-3 * _PER_PERIOD, 3 * _PER_PERIOD)
    early, quiet = (lags > -0.3 * period) & (lags < 0.8 * period), lags < -0.6 * period
    moves = np.arange(-4, 5)
    smooth = running_mean(traces, int(period / 12 / time.d)).astype(np.float32)
    for _ in range(4):
        flat = read_at(smooth, time, onsets[:, None] + lags)
        flat /= np.sqrt(np.mean(flat[:, early] ** 2, axis=1, keepdims=True)) + np.float32(1e-20)
        pilot = running_mean(running_mean(flat.T, _NEIGHBOURS // 2), _NEIGHBOURS // 2).T
        shifted = np.stack([np.roll(flat, -move, axis=1)[:, early] for move in moves], axis=1)
        likeness = np.einsum("tml,tl->tm", shifted, pilot[:, early])
        likeness /= np.linalg.norm(shifted, axis=2) * np.linalg.norm(pilot[:, early], axis=1, keepdims=True) + 1e-20
        shift = step * (refine_peaks(likeness, likeness.argmax(axis=1)) + moves[0])
        onsets = onsets + shift
    match = likeness.max(axis=1)
    clear = np.sqrt(np.mean(pilot[:, early] ** 2, axis=1) / (np.mean(pilot[:, quiet] ** 2, axis=1) + 1e-20))
    noise = np.sqrt(np.mean(flat[:, quiet] ** 2, axis=1))

    lag = _feature_lag(pilot, lags, period, feature)
    errors = period * np.sqrt(0.03**2 + (0.08 * noise) ** 2 + 0.01 * (1 - match**2).clip(0))
    sure = (
        (match > 0.5)
        & (clear > 2)
        & (noise < 0.7)
        & (np.abs(shift) < 0.2 * period)
        & (onsets + lag < time.last - 0.5 * period)
    )
    return onsets + lag, errors, sure & (running_mean(sure, _NEIGHBOURS) > 0.4)  # a few good ones may be luck


def _feature_lag(pilot: Array, lags: Array, period: float, feature: str) -> Array:
    """From the rough onset to the feature.

    The peak is the onset plus the usual rise time of the gather: a later wave moves a single peak, but not an onset.
    """
    index, step = np.arange(len(pilot)), lags[1] - lags[0]
    envelope = np.abs(analytic(pilot * np.hanning(len(lags)) ** 0.25, step))
    window = (lags > 0.05 * period) & (lags < 1.4 * period)
    peaks = (envelope >= np.roll(envelope, 1, axis=1)) & (envelope > np.roll(envelope, -1, axis=1)) & window
    peaks &= envelope > 0.5 * envelope[:, window].max(axis=1, keepdims=True)
    first, seen = peaks.argmax(axis=1), peaks.any(axis=1)
    size = np.where(seen, envelope[index, first], np.abs(pilot[:, lags < 0.5 * period]).max(axis=1))
    floor = 3 * np.sqrt(np.mean(pilot[:, lags < -0.6 * period] ** 2, axis=1))
    loud = (np.abs(pilot) > np.clip(floor, 0.15 * size, 0.5 * size)[:, None]) & (lags > -0.6 * period)
    onset = running_mean(running_median(lags[loud.argmax(axis=1)] - 0.5 * step, 2 * _NEIGHBOURS), _NEIGHBOURS)
    if feature == "onset":
        return onset
    rise = (lags[0] + step * refine_peaks(envelope, first) - onset)[seen]
    return onset + (np.median(rise) if seen.any() else 0.5 * period)
