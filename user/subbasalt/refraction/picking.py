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
from subbasalt.refraction.gathers import SIGNIFICANT_SIGMAS, sides

FEATURES = ("peak", "onset")
MAX_RAY_VELOCITY = 8.5  # km/s, from source to receiver
NOISE_QUANTILE = 0.1  # of a running level
_SAMPLES_PER_PERIOD = 16
_MIN_RECORD_PERIODS = 6  # no shorter record is picked
_SMOOTHING_DIVISOR = 12  # traces are averaged over a period divided by this, to each side
# Tracking rough onsets
_AMPLITUDE_FLOOR = 1e-3  # of a trace's peak: nothing weaker counts as an arrival
_MIN_RISE = 0.4  # in ln(amplitude), that scores
_RISE_SCALE = 1.2  # the same, over which the score saturates
_EARLIER_RISE = 0.6  # the same over noise, that shows an earlier arrival
_EARLIER_PENALTY = 0.6  # the most that an earlier arrival costs
_PERIODS_BEFORE, _PERIODS_AFTER = 12, 4  # about one track, in which the next is sought
_FIRST_COST = 0.5  # of moving by a period between traces, on the first track
_GUIDED_COST = 3.0  # the same about a guide
# Timing each trace against its pilot
_PILOT_TRACES = 6  # to each side
_LAGS = np.arange(-3 * _SAMPLES_PER_PERIOD, 3 * _SAMPLES_PER_PERIOD) / _SAMPLES_PER_PERIOD  # periods from a rough onset
_ARRIVAL_LAGS = (_LAGS > -0.3) & (_LAGS < 0.8)  # that are correlated
_NOISE_LAGS = _LAGS < -0.6
_MAX_PEAK_PERIODS = 1.4  # after the rough onset
_ONSET_AMPLITUDE = 0.15  # of the first peak, at the least
_PICK_ERROR_PERIODS = 0.03  # of any pick
_NOISE_ERROR_PERIODS = 0.08  # more, for noise as strong as the arrival
_SHAPE_ERROR_PERIODS = 0.1  # more, for a shape unlike the pilot's
# Which picks are kept
_MIN_PILOT_SNR = 2.0
_MAX_TRACE_NOISE = 0.7  # over its signal
_MIN_CORRELATION = 0.5  # of a trace with its pilot
_MAX_SHIFT_PERIODS = 0.2  # of its last move toward the pilot
_MIN_GOOD_SHARE = 0.4  # of its neighbours: fewer good picks may be chance


@dataclass(frozen=True, eq=False)
class Breaks:
    """The first breaks of one gather.

    Parameters
    ----------
    traces : the rising indices of those that were picked.
    time, error : their true times and standard errors, s.
    period : the dominant one of the gather, s.
    """

    traces: Array
    time: Array
    error: Array
    period: float


def pick_first_breaks(gather: Gather, *, vred: float | None = None, feature: str = "peak") -> Breaks:
    """Track the earliest arrival outward on each side of a gather, then time each trace against its neighbours' stack.

    Parameters
    ----------
    gather : a shot, receiver or CMP gather.
    vred : the velocity at which time was reduced, km/s.
    feature : "peak" of the envelope, which is the arrival of a zero-phase wavelet, or "onset", that of a raw one.

    Returns
    -------
    The picks. Doubtful traces have none.
    """
    require_choice("pick", feature, FEATURES)
    live = gather.live
    if not live.any():
        return Breaks(np.zeros(0, int), np.zeros(0), np.zeros(0), 0.0)
    period = 1 / dominant_frequency(gather.data[live], gather.time.d)
    found = [np.zeros((3, 0))]
    for side in sides(gather.offsets):
        rows = side[live[side]]
        if len(rows) >= 4 and gather.time.n * gather.time.d > _MIN_RECORD_PERIODS * period:
            x = np.abs(gather.offsets[rows])
            traces = unit_peak(gather.data[rows])
            traces = traces - np.median(traces, axis=1, keepdims=True)
            traces = running_mean(traces, int(period / _SMOOTHING_DIVISOR / gather.time.d)).astype(np.float32)
            reduction = x / vred if vred else 0
            onsets = _track(traces, gather.time, x, x / MAX_RAY_VELOCITY - reduction, period)
            times, errors, good = _refine(traces, gather.time, onsets, period, feature)
            found.append(np.array([rows, times + reduction, errors])[:, good])
    rows, times, errors = np.hstack(found)
    order = np.argsort(rows)
    return Breaks(rows[order].astype(int), times[order], errors[order], period)


def _onset_score(traces: Array, period: int) -> Array:
    """A score up to 1: high where a trace rises clear of all before it, and low after an earlier arrival.

    The noise is how the trace starts, unless the arrival is there already, and no less than its quietest stretch.
    period is in samples.
    """
    power = traces.astype(np.float64) ** 2
    half = max(period // 3, 1)
    level = running_mean(power, half).clip(0)
    long = running_mean(power, period).clip(0)
    quietest, usual = _quantiles(long, (NOISE_QUANTILE, 0.5))
    noise = np.maximum(2 * quietest, np.minimum(long[:, period : period + 1], usual)) + _AMPLITUDE_FLOOR**2
    after = np.pad(level[:, half:], ((0, 0), (0, half)))
    past = np.pad(running_mean(power, 2 * half)[:, : -2 * half - 1], ((0, 0), (2 * half + 1, 0)))
    before = np.maximum.accumulate(np.maximum(past, 0.5 * level[:, :1]), axis=1)
    rise = 0.5 * np.log((after + noise) / (before + noise))
    earlier = 0.5 * np.log((before + noise) / noise)
    penalty = _EARLIER_PENALTY * np.tanh((earlier - _EARLIER_RISE).clip(0))
    return np.tanh((rise - _MIN_RISE).clip(0) / _RISE_SCALE) - penalty


def _quantiles(levels: Array, shares: tuple[float, ...]) -> Array:
    """Of the positive values of each row, as columns; NaN if it has none. NumPy's nanquantile goes row by row."""
    ordered = np.sort(levels, axis=1)
    zeros = np.sum(levels <= 0, axis=1)
    last = levels.shape[1] - 1
    rank = (zeros + np.outer(shares, last - zeros)).clip(0, last)
    below, above = (ordered[np.arange(len(levels)), each(rank).astype(int)] for each in (np.floor, np.ceil))
    return np.where(zeros > last, np.nan, below + rank % 1 * (above - below))[..., None]


def _track(traces: Array, time: Axis, x: Array, soonest: Array, period: float) -> Array:
    """Rough onsets (s), none much before soonest.

    Each of two further tracks takes the last as its guide, and stacks neighbours along it to lift a weak arrival.
    The stack does not score at the start of the record, where there is no quiet to rise from.
    """
    step = max(period / _SAMPLES_PER_PERIOD, time.d)
    times = np.arange(time.o, time.last, step)
    samples = max(round(period / step), 3)
    score = _onset_score(read_at(traces, time, np.broadcast_to(times, (len(x), len(times)))), samples)
    score[times < soonest[:, None] - period] = -2
    onsets = times[best_path(score, _FIRST_COST / samples)]
    lags = step * np.arange(-_PERIODS_BEFORE * samples, _PERIODS_AFTER * samples)
    for _ in range(2):
        places = _smooth_curve(x, onsets)[:, None] + lags
        flat = read_at(traces, time, places)
        flat /= np.abs(flat[:, : (_PERIODS_BEFORE + 1) * samples]).max(axis=1, keepdims=True) + np.float32(1e-20)
        stacked = _onset_score(running_mean(flat.T, 2).T + 1e-9, samples) * (places > time.o + 2 * period)
        both = read_at(score, Axis(len(times), step, time.o), places) + stacked
        path = best_path(np.where((places >= time.o) & (places <= time.last), both, -1), _GUIDED_COST / samples)
        onsets = places[np.arange(len(x)), path]
    return onsets


def _smooth_curve(x: Array, times: Array) -> Array:
    """Times against offset without stray picks and jitter, and with their slope kept to the ends."""
    slope = running_median(np.diff(times) / np.maximum(np.diff(x), 1e-9), _PILOT_TRACES)
    slope = running_mean(slope, 4) * (np.diff(x) > 1e-9)
    trend = np.r_[0, np.cumsum(slope * np.diff(x))]
    return trend + running_mean(running_median(times - trend, 3), 2)


def _refine(traces: Array, time: Axis, onsets: Array, period: float, feature: str) -> tuple[Array, Array, Array]:
    """Align each trace with its pilot, the stack of its neighbours: times and errors (s), and which are good."""
    moves = np.arange(-_SAMPLES_PER_PERIOD // 4, _SAMPLES_PER_PERIOD // 4 + 1)
    for _ in range(4):
        flat = read_at(traces, time, onsets[:, None] + period * _LAGS)
        flat /= _rms(flat, _ARRIVAL_LAGS)[:, None] + np.float32(1e-20)
        pilot = running_mean(running_mean(flat.T, _PILOT_TRACES // 2), _PILOT_TRACES // 2).T
        shifted = np.stack([np.roll(flat, -move, axis=1)[:, _ARRIVAL_LAGS] for move in moves], axis=1)
        arrival = pilot[:, _ARRIVAL_LAGS]
        correlation = np.einsum("tml,tl->tm", shifted, arrival)
        correlation /= np.linalg.norm(shifted, axis=2) * np.linalg.norm(arrival, axis=1)[:, None] + 1e-20
        shift = (refine_peaks(correlation, correlation.argmax(axis=1)) + moves[0]) / _SAMPLES_PER_PERIOD
        onsets = onsets + period * shift
    times = onsets + period * _feature_lag(pilot, feature)
    noise = _rms(flat, _NOISE_LAGS)
    unlike = (1 - correlation.max(axis=1) ** 2).clip(0)
    variance = _PICK_ERROR_PERIODS**2 + (_NOISE_ERROR_PERIODS * noise) ** 2 + _SHAPE_ERROR_PERIODS**2 * unlike
    good = _rms(pilot, _ARRIVAL_LAGS) > _MIN_PILOT_SNR * _rms(pilot, _NOISE_LAGS)
    good &= (noise < _MAX_TRACE_NOISE) & (np.abs(shift) < _MAX_SHIFT_PERIODS)
    good &= (correlation.max(axis=1) > _MIN_CORRELATION) & (times < time.last - 0.5 * period)
    return times, period * np.sqrt(variance), good & (running_mean(good, _PILOT_TRACES) > _MIN_GOOD_SHARE)


def _feature_lag(pilot: Array, feature: str) -> Array:
    """Periods from the rough onset to the feature.

    The peak is the onset plus the usual rise time of the gather: a later wave moves a single peak, but not an onset.
    """
    envelope = np.abs(analytic(pilot * np.hanning(len(_LAGS)) ** 0.25, 1 / _SAMPLES_PER_PERIOD))
    window = (_LAGS > 0) & (_LAGS < _MAX_PEAK_PERIODS)
    peaks = (envelope >= np.roll(envelope, 1, axis=1)) & (envelope > np.roll(envelope, -1, axis=1)) & window
    peaks &= envelope > 0.5 * envelope[:, window].max(axis=1, keepdims=True)
    first = peaks.argmax(axis=1)
    seen = peaks.any(axis=1)
    size = np.where(seen, envelope[np.arange(len(pilot)), first], np.abs(pilot[:, _LAGS < 0.5]).max(axis=1))
    threshold = np.clip(SIGNIFICANT_SIGMAS * _rms(pilot, _NOISE_LAGS), _ONSET_AMPLITUDE * size, 0.5 * size)
    crossing = _LAGS[((np.abs(pilot) > threshold[:, None]) & ~_NOISE_LAGS).argmax(axis=1)] - 0.5 / _SAMPLES_PER_PERIOD
    onset = running_mean(running_median(crossing, 2 * _PILOT_TRACES), _PILOT_TRACES)
    if feature == "onset":
        return onset
    rise = (_LAGS[0] + refine_peaks(envelope, first) / _SAMPLES_PER_PERIOD - onset)[seen]
    return onset + (np.median(rise) if seen.any() else 0.5)


def _rms(traces: Array, window: Array) -> Array:
    return np.sqrt(np.mean(traces[:, window] ** 2, axis=1))
