"""The earliest arrival that a gather shares with its neighbours, however weak it is on one trace."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import FASTEST, Gather
from subbasalt.numerics.interpolate import read_at, refine_peaks
from subbasalt.numerics.smooth import running_max, running_mean
from subbasalt.numerics.spectrum import unit_peak
from subbasalt.refraction.gathers import nearest
from subbasalt.runtime.jit import kernel

PER_PERIOD = 8  # samples of a beam
LAGS = np.arange(-4 * PER_PERIOD, 8 * PER_PERIOD)  # its samples, from the start of the coherent arrival
APERTURE = 6  # traces to each side
_DIPS = np.arange(-2, 3)  # samples from gather to gather: beyond a quarter period, a cycle is ambiguous
_QUIET = 3e-4  # of a trace's peak: what is weaker is not gained up, or rounding errors would be coherent
_COHERENT = 0.25  # semblance above that of the noise
_FOOT = 0.1  # of the power within two periods after it: a lesser peak is part of that wave
_ONSET = 0.04  # of the power of a peak
_CLEAR = 4.0  # power of an own trace's arrival over that of its noise, from which it needs no help


@dataclass(frozen=True, eq=False)
class Beams:
    """The first coherent arrival of each trace, in the time of the record.

    Attributes
    ----------
    start : when the semblance rises, s; NaN where it never does.
    onset : when the stack reaches a fifth of the amplitude of its first peak, s; NaN where it has none.
    peak : the onset plus the rise time of the gather's simplest arrivals, s.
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
    """Slant stacks over shot and common-offset neighbours, and the earliest that is coherent.

    Parameters
    ----------
    gather : live traces of one side, in order of distance.
    others : its neighbours, each with how many gathers later it comes.
    slopes : those to try, toward longer offset, s/km.
    period : of the wavelet, s.
    reduction : the slowness at which time was reduced, s/km. slopes are in reduced time too.
    """
    from scipy import ndimage  # slow to load

    step, x = period / PER_PERIOD, np.abs(gather.offsets)
    time = Axis(int((gather.time.last - gather.time.o) / step) + 1, step, gather.time.o)
    members = [(0, gather), *others]
    traces = np.array([_at_offsets(other, gather.offsets, time, period) for _, other in members])
    apart = np.array([index for index, _ in members])
    # With every sample gained to one level, a weak wave is as coherent as the direct wave behind it.
    gained = traces / np.sqrt(ndimage.uniform_filter1d(traces**2, PER_PERIOD + 1).clip(0) + _QUIET**2)
    fold = traces.any(axis=2).sum(axis=0).astype(np.float32)
    semblance, best = _scan(gained, fold, apart, _DIPS, x / step, slopes, APERTURE, PER_PERIOD // 2)

    floor = np.quantile(semblance[semblance > 0.1 / (len(members) * APERTURE)], 0.1) if semblance.max() > 0.1 else 1
    # No first arrival is much steeper than the line from the origin to it, or faster than any rock.
    steepness = np.maximum(slopes[best % len(slopes)] + reduction - (slopes[1] - slopes[0]), 1 / FASTEST)
    possible = time.values + 4 * period > (steepness - reduction) * x[:, None]
    labels, _ = ndimage.label(possible & (semblance > floor + _COHERENT))
    # One burst of noise is coherent over one aperture; an arrival runs on.
    long = np.array([False] + [rows.stop - rows.start > 4 * APERTURE for rows, _ in ndimage.find_objects(labels)])
    first, seen = long[labels].argmax(axis=1), long[labels].any(axis=1)
    rows = np.arange(len(x))
    chosen = best[rows, np.minimum(first + PER_PERIOD // 2, time.n - 1)]
    slope, dip, start = slopes[chosen % len(slopes)], step * _DIPS[chosen // len(slopes)], time.values[first]

    stack, count = np.zeros((len(x), len(LAGS))), np.zeros(len(x))
    for move in range(-APERTURE, APERTURE + 1):
        # Symmetric about the trace, so that an error in slope does not shift it.
        inside = np.minimum(rows, rows[::-1]) >= abs(move)
        other = np.where(inside, rows + move, rows)
        count += inside * fold[other]
        for index, member in zip(apart, traces, strict=True):
            at = start + slope * (x[other] - x) + dip * index
            stack += inside[:, None] * read_at(member[other], time, at[:, None] + step * LAGS)
    own = read_at(traces[0], time, start[:, None] + step * LAGS)
    onset, peak, found = _first_peak(stack / np.maximum(count, 1)[:, None], own)
    wave = np.where(_noise(own, peak)[:, None] ** -2 > _CLEAR**2, own, stack)
    start = np.where(seen, start, np.nan)
    # Waves that follow closely, as from the flows of a lava pile, delay a peak but not an onset.
    rise = step * np.quantile((peak - onset)[found], 0.2) if found.any() else 0.0
    onset = np.where(found, start + step * (onset + LAGS[0]), np.nan)
    return Beams(start, onset, onset + rise, slope, dip, wave.astype(np.float32), _noise(wave, peak), step)


def _at_offsets(gather: Gather, offsets: Array, time: Axis, period: float) -> Array:
    """The traces at these offsets, or zeros. The band-pass filter is short, or a strong wave would ring ahead."""
    from scipy.ndimage import convolve1d, uniform_filter1d  # slow to load

    rows, found = nearest(gather.offsets, offsets)
    traces = unit_peak(gather.data[rows]) * found[:, None]
    half = max(round(period / 8 / gather.time.d), 0)
    smooth = convolve1d(traces, np.bartlett(4 * half + 3)[1:-1] / (2 * half + 1))
    smooth -= uniform_filter1d(smooth, 2 * max(round(0.75 * period / gather.time.d), 1) + 1)
    return read_at(smooth.astype(np.float32), gather.time, np.broadcast_to(time.values, (len(rows), time.n)))


def _first_peak(stack: Array, own: Array) -> tuple[Array, Array, Array]:
    """The samples of the onset and of the first peak of power, and whether there is one soon after the start."""
    power, own_power = running_mean(running_mean(np.array([stack, own]) ** 2, PER_PERIOD // 2), PER_PERIOD // 4)
    crest = (power >= np.roll(power, 1, axis=1)) & (power > np.roll(power, -1, axis=1))
    # A wave of another slope, as behind a crossover, is far weaker in the stack than on the trace.
    along = power > 0.5 * (own_power - _CLEAR * np.mean(own_power[:, LAGS < -PER_PERIOD], axis=1, keepdims=True))
    crest &= along & (LAGS >= 0) & (LAGS <= 6 * PER_PERIOD)
    noise = np.mean(power[:, LAGS < -PER_PERIOD], axis=1, keepdims=True)
    crest &= power > _CLEAR * noise + _QUIET**2
    # The foot of a strong wave has ripples of its own, and far ahead of it they still share its slope.
    crest &= power > _FOOT * np.roll(running_max(power, PER_PERIOD), -PER_PERIOD, axis=1)
    crest &= power > _FOOT**3 * np.max(power * along, axis=1, keepdims=True)
    found = crest.any(axis=1)
    rows, first = np.arange(len(power)), np.where(found, crest.argmax(axis=1), PER_PERIOD - LAGS[0])
    level, samples = (power - 2 * noise) / (power[rows, first, None] + 1e-30) - _ONSET, np.arange(len(LAGS))
    below = np.where((level < 0) & (samples < first[:, None]), samples, 0).max(axis=1)
    part = level[rows, below] / np.minimum(level[rows, below] - level[rows, below + 1], -1e-9)
    return below + part.clip(0, 1), refine_peaks(power, first), found


def _noise(wave: Array, peak: Array) -> Array:
    arrival = np.abs(np.arange(len(LAGS)) - peak[:, None]) <= PER_PERIOD / 2
    power = np.sum(wave**2 * arrival, axis=1) / arrival.sum(axis=1)
    return np.sqrt((np.mean(wave[:, LAGS < -PER_PERIOD] ** 2, axis=1) + 1e-30) / (power + 1e-30))


@kernel
def _scan(
    traces: Array, fold: Array, apart: Array, dips: Array, x: Array, slopes: Array, aperture: int, half: int
) -> tuple[Array, Array]:
    """The greatest mean square of a stack at each sample, and its index among (dips, slopes)."""
    members, count, n = traces.shape
    semblance, best = np.zeros((count, n), np.float32), np.zeros((count, n), np.int32)
    mixed, beam, power = np.empty((count, n), np.float32), np.empty(n, np.float32), np.empty(n, np.float32)
    for d in range(len(dips)):
        mixed[:] = 0
        for member in range(members):
            for i in range(count):
                _add(mixed[i], traces[member, i], dips[d] * apart[member])
        for i in range(count):
            # The window keeps its width at the ends, so that noise is no more coherent there.
            low = max(min(i - aperture, count - 2 * aperture - 1), 0)
            high = min(low + 2 * aperture + 1, count)
            scale = np.float32(1 / (max(fold[low:high].sum(), 1) ** 2 * (2 * half + 1)))
            for s in range(len(slopes)):
                beam[:], power[:] = 0, 0
                for j in range(low, high):
                    _add(beam, mixed[j], round(slopes[s] * (x[j] - x[i])))
                for t in range(n):
                    beam[t] *= beam[t] * scale
                for lag in range(-half, half + 1):
                    _add(power, beam, lag)
                for t in range(n):
                    if power[t] > semblance[i, t]:
                        semblance[i, t], best[i, t] = power[t], d * len(slopes) + s
    return semblance, best


@kernel
def _add(total: Array, trace: Array, shift: int) -> None:
    """Add the trace as it is shift samples later."""
    into, source = total[max(-shift, 0) :], trace[max(shift, 0) :]
    for t in range(min(len(into), len(source))):
        into[t] += source[t]
