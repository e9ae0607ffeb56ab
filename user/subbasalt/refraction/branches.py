"""The refractions of a zero-phase marine gather as branches: unbroken events, which are never joined over a step back.

Local slant stacks give the time, slope and phase of each coherent arrival ahead of the water wave. The earliest, and
the strongest close behind it, are linked from window to window where their times agree with their slopes.
"""

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import Gather
from subbasalt.numerics.interpolate import read_at, refine_peaks
from subbasalt.numerics.smooth import running_max
from subbasalt.numerics.spectrum import analytic
from subbasalt.refraction.picking import MAX_RAY_VELOCITY
from subbasalt.runtime.jit import kernel

_SAMPLES_PER_PERIOD = 16
_MIN_TRACES = 6  # in a window
_MIN_WINDOWS = 3  # in a branch
_MIN_LEAD_PERIODS = 1.5  # of an arrival on the water wave
_MIN_COHERENCE = 0.8  # the magnitude of a stack, over the sum of those of its traces
_PRECURSOR_SAMPLES = 6 * _SAMPLES_PER_PERIOD  # behind an arrival, in which a far stronger one makes it a precursor
_PRECURSOR_AMPLITUDE = 0.2  # of that one's
_MIN_AMPLITUDE = 0.02  # of the strongest arrival of a window
_MIN_AMPLITUDE_TO_WATER = 1e-3  # of the water wave
_LINK_PERIODS = 0.4  # by which the next window may miss the time that the slopes predict
_PICK_ERROR_PERIODS = 0.04  # of any pick
_NOISE_ERROR_PERIODS = 0.15  # more, for noise as strong as the arrival


def pick_branches(gather: Gather, centres: Array, width: float, period: float, vwater: float) -> list[Array]:
    """For each branch, rows of signed offset (km), time and error (s).

    centres are the offsets of the windows, which reach a width to each side, km.
    """
    step = period / _SAMPLES_PER_PERIOD
    time = Axis(int((gather.time.last - gather.time.o) / step), step, gather.time.o)
    fine = read_at(gather.data, gather.time, np.broadcast_to(time.values, (len(gather.data), time.n)))
    waves = analytic(fine / (np.abs(fine).max() + np.float32(1e-30)), step).astype(np.complex64)
    branches = []
    for side in (-1, 1):
        own = np.sort(side * centres[side * centres > width])
        found = [_arrivals(waves, time, side * gather.offsets, centre, width, period, vwater) for centre in own]
        for rows in _linked(found, period):
            offset, times, _, phase, coherence = rows.T
            turns = np.angle(np.exp(1j * phase) * np.mean(np.exp(-1j * phase))) / (2 * np.pi)
            errors = period * np.hypot(_PICK_ERROR_PERIODS, _NOISE_ERROR_PERIODS * np.sqrt((coherence**-2 - 1).clip(0)))
            branches.append(np.c_[side * offset, times - turns * period, errors])
    return branches


def _arrivals(waves: Array, time: Axis, x: Array, centre: float, width: float, period: float, vwater: float) -> Array:
    """Rows of offset, time, slope, phase and coherence of at most two arrivals in one window."""
    traces = np.flatnonzero(np.abs(x - centre) < width)
    first, end = np.searchsorted(time.values, [centre / MAX_RAY_VELOCITY, centre / vwater - _MIN_LEAD_PERIODS * period])
    short = end - first < 2 * _SAMPLES_PER_PERIOD
    if short or len(traces) < _MIN_TRACES or abs(np.mean(x[traces]) - centre) > width / 3:
        return np.zeros((0, 5))
    slopes = np.arange(1 / MAX_RAY_VELOCITY - period / width / 6, 1 / vwater, period / width / 6)
    weights = np.cos(0.5 * np.pi * (x[traces] - centre) / width).astype(np.float32)
    delays = np.round(np.outer(slopes, x[traces] - centre) / time.d).astype(np.int64)
    own = waves[traces] * weights[:, None]
    stacks, sizes = _slant_stacks(own, np.abs(own), first + delays, end - first)
    power = np.abs(stacks).T
    best = power.argmax(axis=1)
    envelope = power.max(axis=1)
    every = np.arange(len(best))
    coherence = envelope / (sizes[best, every] + 1e-30)
    times = time.values[first:end]
    slope = np.interp(refine_peaks(power, best), np.arange(len(slopes)), slopes)
    ahead = running_max(np.r_[envelope, np.zeros(_PRECURSOR_SAMPLES)], _PRECURSOR_SAMPLES // 2)
    floor = max(_MIN_AMPLITUDE * envelope.max(), _MIN_AMPLITUDE_TO_WATER * np.abs(own).max(axis=1).sum())
    strong = envelope > np.maximum(_PRECURSOR_AMPLITUDE * ahead[_PRECURSOR_SAMPLES // 2 :][: len(best)], floor)
    peaks = strong & (envelope >= running_max(envelope, _SAMPLES_PER_PERIOD // 2)) & (coherence > _MIN_COHERENCE)
    peaks = np.flatnonzero(peaks & (every > 0) & (every < len(best) - 1) & (best > 0) & (slope * centre < times))
    if len(peaks):
        # A later wave that is faster than the first has been deeper.
        later = peaks[(peaks > peaks[0] + 2 * _SAMPLES_PER_PERIOD) & (slope[peaks] < slope[peaks[0]])]
        later = later[(envelope[later] > envelope[peaks[0]]) & (later < peaks[0] + 2 * _PRECURSOR_SAMPLES)]
        peaks = np.r_[peaks[0], later[:1]]
    return np.c_[np.full(len(best), centre), times, slope, np.angle(stacks[best, every]), coherence][peaks]


def _linked(windows: list[Array], period: float) -> list[Array]:
    """Chains of arrivals from window to window, those that are long enough."""
    chains: list[list[Array]] = []
    growing: list[list[Array]] = []
    for arrivals in windows:
        reached = []
        for arrival in arrivals:
            ends = np.reshape([chain[-1] for chain in growing], (-1, 5))
            misses = np.abs(arrival[1] - ends[:, 1] - 0.5 * (arrival[2] + ends[:, 2]) * (arrival[0] - ends[:, 0]))
            if misses.min(initial=np.inf) < _LINK_PERIODS * period:
                chain = growing.pop(int(misses.argmin()))
            else:
                chain = []
                chains.append(chain)
            chain.append(arrival)
            reached.append(chain)
        growing = reached
    return [np.array(chain) for chain in chains if len(chain) >= _MIN_WINDOWS]


@kernel
def _slant_stacks(waves: Array, magnitudes: Array, starts: Array, count: int) -> tuple[Array, Array]:
    """(slope, time): the sums of the traces, and of their magnitudes, from a first sample for each slope and trace."""
    stacks = np.zeros((len(starts), count), np.complex64)
    sizes = np.zeros((len(starts), count), np.float32)
    for slope in range(len(starts)):
        for trace in range(len(waves)):
            start = starts[slope, trace]
            first = max(-start, 0)
            end = min(count, waves.shape[1] - start)
            if first < end:
                stacks[slope, first:end] += waves[trace, start + first : start + end]
                sizes[slope, first:end] += magnitudes[trace, start + first : start + end]
    return stacks, sizes
