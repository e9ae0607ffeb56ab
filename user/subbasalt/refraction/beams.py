"""The earliest arrival that a gather shares with its neighbours, however weak it is on one trace."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import MAX_VELOCITY, Gather
from subbasalt.numerics.interpolate import read_at, refine_peaks
from subbasalt.numerics.smooth import running_max, running_mean
from subbasalt.numerics.spectrum import unit_peak
from subbasalt.refraction.gathers import nearest
from subbasalt.refraction.picking import QUIETEST
from subbasalt.runtime.jit import kernel

PER_PERIOD = 8  # samples of a beam
LAGS = np.arange(-4 * PER_PERIOD, 8 * PER_PERIOD)  # its samples, from the start of the coherent arrival
APERTURE = 6  # traces to each side
_DIPS = np.arange(-2, 3)  # samples from gather to gather: beyond a quarter period, a cycle is ambiguous
_QUIET = 3e-4  # of a trace's peak: what is weaker is not gained up, or rounding errors would be coherent
_HIGH_PASS = 0.75  # periods to each side of the running mean that is taken off a trace
_MUTED = 0.2  # of the semblance of noise: less shows a muted stretch
_COHERENT = 0.25  # semblance above that of the noise
_LATEST = 6  # periods after the rise of semblance, within which the first peak lies
_FOOT = 0.1  # of the power within two periods after it: a lesser peak is part of that wave
_ONSET = 0.04  # of the power of a peak
_SIMPLEST = 0.2  # the quantile of rise times that is taken for the wavelet's own
_CLEAR = 4.0  # an arrival over its noise: in power for a stack to show it, in amplitude for a trace to need no stack


@dataclass(frozen=True, eq=False)
class Beams:
    """The first coherent arrival of each trace, in the time of the record.

    Parameters
    ----------
    start : when the semblance rises, s; NaN where it never does.
    onset : when the stack reaches a fifth of the amplitude of its first peak, s; NaN where it has none.
    peak : the onset plus the rise time of the gather's simplest arrivals, s. Waves that follow closely, as from the
        flows of a lava pile, would delay a trace's own peak.
    slope : toward longer offset, s/km.
    dip : at constant offset, s for each gather.
    wave : (trace, LAGS): the stack, or the trace itself where that is clear of its noise.
    noise : rms of wave before the arrival, over that of the arrival.
    step : the sample interval of wave, s.
    """

    start: Array
    onset: Array
    peak: Array
    slope: Array
    dip: Array
    wave: Array
    noise: Array
    step: float


def first_beams(
    gather: Gather, others: Sequence[tuple[int, Gather]], slopes: Array, period: float, reduction: float
) -> Beams:
    """Slant stack over neighbouring offsets and gathers, and time the earliest arrival that is coherent.

    Every sample is first gained to one level, so that a weak wave is as coherent as the direct wave behind it.
    No first arrival is much steeper than the line from the origin to it, or faster than any rock.

    Parameters
    ----------
    gather : live traces of one side, in order of distance.
    others : its neighbours, each with how many gathers later it comes.
    slopes : those to try, toward longer offset and in reduced time, s/km.
    period : of the wavelet, s.
    reduction : the slowness at which time was reduced, s/km.

    Returns
    -------
    The arrival on each trace.
    """
    from scipy.ndimage import uniform_filter1d  # slow to load

    step = period / PER_PERIOD
    x = np.abs(gather.offsets)
    time = Axis(int((gather.time.last - gather.time.o) / step) + 1, step, gather.time.o)
    traces = np.array([_at_offsets(each, gather.offsets, time, period) for _, each in [(0, gather), *others]])
    apart = np.array([0, *(index for index, _ in others)])
    fold = traces.any(axis=2).sum(axis=0).astype(np.float32)
    gained = traces / np.sqrt(uniform_filter1d(traces**2, PER_PERIOD + 1).clip(0) + _QUIET**2)
    semblance, best = _scan(gained, fold, apart, x / step, slopes)

    steepness = np.maximum(slopes[best % len(slopes)] + reduction - (slopes[1] - slopes[0]), 1 / MAX_VELOCITY)
    possible = time.values + 4 * period > (steepness - reduction) * x[:, None]
    first, seen = _first_coherent(semblance, possible, len(apart))
    chosen = best[np.arange(len(x)), np.minimum(first + PER_PERIOD // 2, time.n - 1)]
    slope = slopes[chosen % len(slopes)]
    dip = step * _DIPS[chosen // len(slopes)]
    start = time.values[first]

    stack, count = _stack(traces, time, x, fold, start + dip * apart[:, None], slope)
    own = read_at(traces[0], time, start[:, None] + step * LAGS)
    onset, peak, found = _first_peak(stack / np.maximum(count, 1)[:, None], own)
    wave = np.where(_CLEAR * _noise(own, peak)[:, None] < 1, own, stack)
    start = np.where(seen, start, np.nan)
    rise = step * np.quantile((peak - onset)[found], _SIMPLEST) if found.any() else 0.0
    onset = np.where(found, start + step * (onset + LAGS[0]), np.nan)
    return Beams(start, onset, onset + rise, slope, dip, wave.astype(np.float32), _noise(wave, peak), step)


def _first_coherent(semblance: Array, possible: Array, gathers: int) -> tuple[Array, Array]:
    """The first sample of each trace at which an arrival is coherent, and whether there is one.

    A burst of noise is coherent over one window of traces, so an arrival must run on over two.
    """
    from scipy import ndimage  # slow to load

    live = semblance[semblance > _MUTED / (gathers * 2 * APERTURE)]
    labels, _ = ndimage.label(possible & (semblance > _COHERENT + (np.quantile(live, QUIETEST) if live.size else 0)))
    long = np.array([False] + [rows.stop - rows.start > 4 * APERTURE for rows, _ in ndimage.find_objects(labels)])
    return long[labels].argmax(axis=1), long[labels].any(axis=1)


def _stack(traces: Array, time: Axis, x: Array, fold: Array, starts: Array, slope: Array) -> tuple[Array, Array]:
    """The sum (trace, LAGS) along each trace's slope from its starts (gather, trace), and how many traces it holds.

    The window is symmetric about the trace, so that an error in slope does not shift the sum. Traces are read by a
    sinc, since they have only eight samples to a period.
    """
    stack = np.zeros((len(x), len(LAGS)))
    count = np.zeros(len(x))
    rows = np.arange(len(x))
    for move in range(-APERTURE, APERTURE + 1):
        inside = np.minimum(rows, rows[::-1]) >= abs(move)
        other = np.where(inside, rows + move, rows)
        count += inside * fold[other]
        for member, at in zip(traces, starts + slope * (x[other] - x), strict=True):
            stack += inside[:, None] * read_at(member[other], time, at[:, None] + time.d * LAGS)
    return stack, count


def _at_offsets(gather: Gather, offsets: Array, time: Axis, period: float) -> Array:
    """The traces at these offsets, or zeros. The band-pass filter is short, or a strong wave would ring ahead."""
    from scipy.ndimage import convolve1d, uniform_filter1d  # slow to load

    rows, found = nearest(gather.offsets, offsets)
    traces = unit_peak(gather.data[rows]) * found[:, None]
    half = round(time.d / gather.time.d)
    smooth = convolve1d(traces, np.bartlett(4 * half + 3)[1:-1] / (2 * half + 1))
    smooth -= uniform_filter1d(smooth, 2 * max(round(_HIGH_PASS * period / gather.time.d), 1) + 1)
    return read_at(smooth.astype(np.float32), gather.time, np.broadcast_to(time.values, (len(rows), time.n)))


def _first_peak(stack: Array, own: Array) -> tuple[Array, Array, Array]:
    """The samples of the onset and of the first peak of power, and whether there is one soon after the start.

    A peak does not count if it is far weaker in the stack than on the own trace: that is a wave of another slope, as
    behind a crossover. Nor does a ripple on the foot of a strong wave, which shares its slope even far ahead of it.
    """
    power, own_power = running_mean(running_mean(np.array([stack, own]) ** 2, PER_PERIOD // 2), PER_PERIOD // 4)
    crest = (power >= np.roll(power, 1, axis=1)) & (power > np.roll(power, -1, axis=1))
    along = power > 0.5 * (own_power - _CLEAR * np.mean(own_power[:, LAGS < -PER_PERIOD], axis=1, keepdims=True))
    crest &= along & (LAGS >= 0) & (LAGS <= _LATEST * PER_PERIOD)
    noise = np.mean(power[:, LAGS < -PER_PERIOD], axis=1, keepdims=True)
    crest &= power > _CLEAR * noise + _QUIET**2
    crest &= power > _FOOT * np.roll(running_max(power, PER_PERIOD), -PER_PERIOD, axis=1)
    crest &= power > _FOOT**3 * np.max(power * along, axis=1, keepdims=True)
    found = crest.any(axis=1)
    rows = np.arange(len(power))
    first = np.where(found, crest.argmax(axis=1), PER_PERIOD - LAGS[0])
    level = (power - 2 * noise) / (power[rows, first, None] + 1e-30) - _ONSET
    samples = np.arange(len(LAGS))
    below = np.where((level < 0) & (samples < first[:, None]), samples, 0).max(axis=1)
    part = level[rows, below] / np.minimum(level[rows, below] - level[rows, below + 1], -1e-9)
    return below + part.clip(0, 1), refine_peaks(power, first), found


def _noise(wave: Array, peak: Array) -> Array:
    """The rms of each wave well before its start, over that around its peak."""
    arrival = np.abs(np.arange(len(LAGS)) - peak[:, None]) <= PER_PERIOD / 2
    power = np.sum(wave**2 * arrival, axis=1) / arrival.sum(axis=1)
    return np.sqrt((np.mean(wave[:, LAGS < -PER_PERIOD] ** 2, axis=1) + 1e-30) / (power + 1e-30))


@kernel
def _scan(traces: Array, fold: Array, apart: Array, x: Array, slopes: Array) -> tuple[Array, Array]:
    """The greatest mean square over a period of a slant stack at each sample, and its index among (_DIPS, slopes).

    traces is (gather, trace, time), and slopes times x is in samples. The window of traces keeps its width at the ends,
    so that noise is no more coherent there. This does not use `numerics.delay.delay_and_sum`, which must store each
    stack before its power is taken: on 5 gathers of 320 traces that took 80 ms against 52, a tenth of all picking.
    """
    members, count, n = traces.shape
    semblance = np.zeros((count, n), np.float32)
    best = np.zeros((count, n), np.int32)
    mixed = np.empty((count, n), np.float32)
    beam = np.empty(n, np.float32)
    power = np.empty(n, np.float32)
    for d in range(len(_DIPS)):
        mixed[:] = 0
        for member in range(members):
            for i in range(count):
                _add(mixed[i], traces[member, i], _DIPS[d] * apart[member])
        for i in range(count):
            low = max(min(i - APERTURE, count - 2 * APERTURE - 1), 0)
            high = min(low + 2 * APERTURE + 1, count)
            scale = np.float32(1 / (max(fold[low:high].sum(), 1) ** 2 * (PER_PERIOD + 1)))
            for s in range(len(slopes)):
                beam[:], power[:] = 0, 0
                for j in range(low, high):
                    _add(beam, mixed[j], round(slopes[s] * (x[j] - x[i])))
                for t in range(n):
                    beam[t] *= beam[t] * scale
                for lag in range(-PER_PERIOD // 2, PER_PERIOD // 2 + 1):
                    _add(power, beam, lag)
                for t in range(n):
                    if power[t] > semblance[i, t]:
                        semblance[i, t] = power[t]
                        best[i, t] = d * len(slopes) + s
    return semblance, best


@kernel
def _add(total: Array, trace: Array, shift: int) -> None:
    """Add the trace as it is shift samples later."""
    into, source = total[max(-shift, 0) :], trace[max(shift, 0) :]
    for t in range(min(len(into), len(source))):
        into[t] += source[t]
