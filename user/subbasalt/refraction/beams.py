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
from subbasalt.refraction.picking import NOISE_QUANTILE
from subbasalt.runtime.jit import kernel

BEAM_SAMPLES = 8  # in a period
LAGS = np.arange(-4 * BEAM_SAMPLES, 8 * BEAM_SAMPLES)  # the samples of a beam, from the start of the coherent arrival
APERTURE = 6  # traces to each side
_DIPS = np.arange(-2, 3)  # samples from gather to gather: beyond a quarter period, a cycle is ambiguous
_AMPLITUDE_FLOOR = 3e-4  # of a trace's peak: what is weaker is not gained up, or rounding errors would be coherent
_HIGH_PASS_PERIODS = 0.75  # to each side, of the running mean that is taken off a trace
_MUTED_SEMBLANCE = 0.2  # of that of noise: less shows a muted stretch
_MIN_SEMBLANCE = 0.25  # above that of the noise
_MAX_PEAK_PERIODS = 6  # after the rise of semblance, within which the first peak lies
_PRECURSOR_POWER = 0.1  # of that within two periods after it: a lesser peak is part of that wave
_ONSET_POWER = 0.04  # of that of a peak
_RISE_QUANTILE = 0.2  # of rise times, taken for the wavelet's own: waves that follow closely delay a trace's peak
_MIN_SNR = 4.0  # in power for a stack to show an arrival, and in amplitude for a trace to need no stack


@dataclass(frozen=True, eq=False)
class Beams:
    """The first coherent arrival of each trace, in the time of the record."""

    start: Array  # when the semblance rises, s; NaN where it never does
    onset: Array  # when the stack reaches a fifth of its first peak, s; NaN where it has none
    peak: Array  # the onset plus the rise time of the wavelet, s
    slope: Array  # toward longer offset, s/km
    dip: Array  # at constant offset, s for each gather
    wave: Array  # (trace, LAGS): the stack, or the trace itself where that is clear of its noise
    noise: Array  # the rms of wave before the arrival, over that of the arrival
    step: float  # the sample interval of wave, s


def first_beams(
    gather: Gather, others: Sequence[tuple[int, Gather]], slopes: Array, period: float, reduction: float
) -> Beams:
    """Slant stack one side of a gather, in order of distance, with others, and time the first coherent arrival.

    others come with how many gathers later they are. slopes are in time reduced at a slowness, both in s/km. Every
    sample is first gained to one level, so that a weak wave is as coherent as the direct wave behind it.
    """
    from scipy.ndimage import uniform_filter1d  # slow to load

    step = period / BEAM_SAMPLES
    x = np.abs(gather.offsets)
    time = Axis(int((gather.time.last - gather.time.o) / step) + 1, step, gather.time.o)
    traces = np.array([_at_offsets(each, gather.offsets, time, period) for _, each in [(0, gather), *others]])
    apart = np.array([0, *(index for index, _ in others)])
    fold = traces.any(axis=2).sum(axis=0).astype(np.float32)
    gained = traces / np.sqrt(uniform_filter1d(traces**2, BEAM_SAMPLES + 1).clip(0) + _AMPLITUDE_FLOOR**2)
    semblance, best = _scan(gained, fold, apart, x / step, slopes)

    # No first arrival is much steeper than the line from the origin to it, or faster than any rock.
    steepness = np.maximum(slopes[best % len(slopes)] + reduction - (slopes[1] - slopes[0]), 1 / MAX_VELOCITY)
    possible = time.values + 4 * period > (steepness - reduction) * x[:, None]
    first, seen = _first_coherent(semblance, possible, len(apart))
    chosen = best[np.arange(len(x)), np.minimum(first + BEAM_SAMPLES // 2, time.n - 1)]
    slope = slopes[chosen % len(slopes)]
    dip = step * _DIPS[chosen // len(slopes)]
    start = time.values[first]

    stack, count = _stack(traces, time, x, fold, start + dip * apart[:, None], slope)
    own = read_at(traces[0], time, start[:, None] + step * LAGS)
    onset, peak, found = _first_peak(stack / np.maximum(count, 1)[:, None], own)
    wave = np.where(_MIN_SNR * _noise(own, peak)[:, None] < 1, own, stack)
    start = np.where(seen, start, np.nan)
    rise = step * np.quantile((peak - onset)[found], _RISE_QUANTILE) if found.any() else 0.0
    onset = np.where(found, start + step * (onset + LAGS[0]), np.nan)
    return Beams(start, onset, onset + rise, slope, dip, wave.astype(np.float32), _noise(wave, peak), step)


def _first_coherent(semblance: Array, possible: Array, gathers: int) -> tuple[Array, Array]:
    """The first sample of each trace at which an arrival is coherent, and whether there is one.

    A burst of noise is coherent over one window of traces, so an arrival must run on over two.
    """
    from scipy import ndimage  # slow to load

    live = semblance[semblance > _MUTED_SEMBLANCE / (gathers * 2 * APERTURE)]
    noise = np.quantile(live, NOISE_QUANTILE) if live.size else 0
    labels, _ = ndimage.label(possible & (semblance > _MIN_SEMBLANCE + noise))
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
    smooth -= uniform_filter1d(smooth, 2 * max(round(_HIGH_PASS_PERIODS * period / gather.time.d), 1) + 1)
    return read_at(smooth.astype(np.float32), gather.time, np.broadcast_to(time.values, (len(rows), time.n)))


def _first_peak(stack: Array, own: Array) -> tuple[Array, Array, Array]:
    """The samples of the onset and of the first peak of power, and whether there is one soon after the start.

    A peak does not count if it is far weaker in the stack than on the own trace: that is a wave of another slope, as
    behind a crossover. Nor does a ripple on the foot of a strong wave, which shares its slope even far ahead of it.
    """
    power, own_power = running_mean(running_mean(np.array([stack, own]) ** 2, BEAM_SAMPLES // 2), BEAM_SAMPLES // 4)
    crest = (power >= np.roll(power, 1, axis=1)) & (power > np.roll(power, -1, axis=1))
    noise, own_noise = (np.mean(each[:, LAGS < -BEAM_SAMPLES], axis=1, keepdims=True) for each in (power, own_power))
    along = power > 0.5 * (own_power - _MIN_SNR * own_noise)
    crest &= along & (LAGS >= 0) & (LAGS <= _MAX_PEAK_PERIODS * BEAM_SAMPLES)
    crest &= power > _MIN_SNR * noise + _AMPLITUDE_FLOOR**2
    crest &= power > _PRECURSOR_POWER * np.roll(running_max(power, BEAM_SAMPLES), -BEAM_SAMPLES, axis=1)
    crest &= power > _PRECURSOR_POWER**3 * np.max(power * along, axis=1, keepdims=True)
    found = crest.any(axis=1)
    rows = np.arange(len(power))
    first = np.where(found, crest.argmax(axis=1), BEAM_SAMPLES - LAGS[0])
    level = (power - 2 * noise) / (power[rows, first, None] + 1e-30) - _ONSET_POWER
    samples = np.arange(len(LAGS))
    below = np.where((level < 0) & (samples < first[:, None]), samples, 0).max(axis=1)
    part = level[rows, below] / np.minimum(level[rows, below] - level[rows, below + 1], -1e-9)
    return below + part.clip(0, 1), refine_peaks(power, first), found


def _noise(wave: Array, peak: Array) -> Array:
    """The rms of each wave well before its start, over that around its peak."""
    arrival = np.abs(np.arange(len(LAGS)) - peak[:, None]) <= BEAM_SAMPLES / 2
    power = np.sum(wave**2 * arrival, axis=1) / arrival.sum(axis=1)
    return np.sqrt((np.mean(wave[:, LAGS < -BEAM_SAMPLES] ** 2, axis=1) + 1e-30) / (power + 1e-30))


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
            scale = np.float32(1 / (max(fold[low:high].sum(), 1) ** 2 * (BEAM_SAMPLES + 1)))
            for s in range(len(slopes)):
                beam[:] = 0
                power[:] = 0
                for j in range(low, high):
                    _add(beam, mixed[j], round(slopes[s] * (x[j] - x[i])))
                for t in range(n):
                    beam[t] *= beam[t] * scale
                for lag in range(-BEAM_SAMPLES // 2, BEAM_SAMPLES // 2 + 1):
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
