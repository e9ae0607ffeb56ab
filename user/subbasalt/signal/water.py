"""The two arrivals that never leave the water: the direct wave and the seabed reflection."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import Gather
from subbasalt.numerics.interpolate import read_at, refine_peaks
from subbasalt.numerics.spectrum import analytic, dominant_frequency
from subbasalt.numerics.taper import ramp

WATER = 1.5  # km/s, until it is measured
PRECRITICAL = np.radians(40)  # the seabed keeps its phase up to here, unless it is faster than 2.3 km/s
_FASTEST_ROCK = 7.0  # km/s
_NEAR = 8  # traces that are stacked to find the seabed
_FIRST = 0.25  # of the strongest reflection: the least that the seabed has
_HALF_WIDTH = 1.5  # periods from the middle of a zero-phase wavelet to its end


def nearest_traces(gather: Gather, count: int | None = None) -> Gather:
    """The live traces by rising magnitude of offset, or the first count of them."""
    live = np.flatnonzero(gather.live)
    order = live[np.argsort(np.abs(gather.offsets[live]), kind="stable")][:count]
    return Gather(gather.data[order], gather.time, gather.offsets[order])


def moved_out(near: Gather, offsets: Array, vwater: float) -> Array:
    """The mean of some near traces as it would be at still nearer offsets (km), by the moveout of water (km/s)."""
    t, h = near.time.values, offsets[:, None]
    moved = np.zeros((len(offsets), len(t)), np.float32)
    for trace, x in zip(near.data, near.offsets, strict=True):
        times = np.sqrt(t**2 + (x**2 - h**2).clip(0) / vwater**2)
        moved += read_at(np.tile(trace, (len(h), 1)), near.time, times) * (t > np.abs(h) / vwater)
    return moved / len(near.offsets)


def signal_period(shots: Sequence[Gather]) -> float:
    """The dominant period (s) of the near traces, where signal is strongest. The median trace decides, not swell."""
    traces = np.vstack([nearest_traces(shot, 12).data for shot in shots])
    return 1 / float(np.median([dominant_frequency(trace[None], shots[0].time.d) for trace in traces]))


def seabed_time(gather: Gather, period: float, vwater: float = WATER) -> float:
    """The time (s) at zero offset of the envelope of the first strong arrival that is not the direct wave.

    period is that of the signal (s), and vwater is in km/s.
    """
    near = nearest_traces(gather, _NEAR)
    direct, apexes = np.abs(near.offsets)[:, None] / vwater, gather.time.values[gather.time.values >= 0]
    times = np.hypot(apexes, direct)
    traces = analytic(near.data / np.abs(near.data).max(), gather.time.d, low=0.5 / period)
    # A dipping seabed would not stack across a wide spread of short traces.
    envelope = np.abs(np.mean(read_at(traces, gather.time, times) * times, axis=0))
    behind = np.median(times - direct, axis=0) / period
    peaks = np.flatnonzero(envelope >= ndimage.maximum_filter1d(envelope, 2 * round(period / gather.time.d) + 1))
    peaks = peaks[behind[peaks] > 0.3] if np.any(behind[peaks] > 0.3) else peaks
    first = peaks[envelope[peaks] >= _FIRST * envelope[peaks].max()][:1]
    return float(apexes[0] + gather.time.d * refine_peaks(envelope[None], first)[0])


def first_possible(offsets: Array, apex: float, vwater: float) -> Array:
    """The time (s) before which nothing can come from the seabed, whose reflection has that apex (s), or from below."""
    x, sine = np.abs(offsets), vwater / _FASTEST_ROCK
    reflected = np.hypot(apex, x / vwater)
    return np.where(x < sine * vwater * reflected, reflected, x / _FASTEST_ROCK + apex * np.sqrt(1 - sine**2))


def remove_direct_wave(gather: Gather, apex: float, period: float, vwater: float) -> Gather:
    """Take the direct wave out of a zero-phase shot, as far out as it is apart from the seabed reflection.

    All that comes before anything can come from the seabed is muted. Beyond that, head waves cross the
    direct wave, so it is measured by a running median along its own slope, and subtracted.

    Parameters
    ----------
    apex : the time of the seabed reflection at zero offset, s.
    period : of the signal, s.
    vwater : km/s.
    """
    t, direct, data = gather.time.values, np.abs(gather.offsets) / vwater, gather.data.copy()
    width, reflected = _HALF_WIDTH * period, np.hypot(apex, direct)
    for side in (gather.offsets < 0, gather.offsets >= 0):
        rows = np.flatnonzero(side & gather.live & (reflected - direct > 2 * width))
        if len(rows) > 2 * _NEAR:
            rows = rows[np.argsort(direct[rows])]
            reach = round(2 * width / gather.time.d)
            lags = Axis(2 * reach + 1, gather.time.d, -reach * gather.time.d)
            aligned = read_at(data[rows], gather.time, direct[rows, None] + lags.values)
            wave = ndimage.median_filter(aligned, (2 * _NEAR + 1, 1), mode="nearest")
            wave = read_at(wave * ramp(np.abs(lags.values), 2 * width, width), lags, t - direct[rows, None])
            apart = ramp(reflected[rows] - direct[rows], 2 * width, 3 * width)[:, None]
            data[rows] -= wave * apart * ramp(reflected[rows, None] - t, width, 1.5 * width)
    return mute_water(replace(gather, data=data), apex, period, vwater)


def mute_water(gather: Gather, apex: float, period: float, vwater: float) -> Gather:
    """Without what comes before the zero-phase wavelet of the first possible arrival. See remove_direct_wave."""
    ahead = (first_possible(gather.offsets, apex, vwater)[:, None] - gather.time.values) / (_HALF_WIDTH * period)
    return replace(gather, data=gather.data * ramp(ahead.astype(np.float32), 1.7, 1.0))


@dataclass(frozen=True, eq=False)
class Arrivals:
    """One event on some traces: a window (trace, lag) about it, its time (s), and the offset's magnitude (km)."""

    windows: Array
    times: Array
    offsets: Array


def follow_seabed(gather: Gather, apex: float, period: float, vwater: float, lags: Axis) -> Arrivals:
    """The reflection with that apex (s) on the precritical traces, each aligned with those nearer the source.

    period is in s, vwater in km/s, and lags are the times (s) of the windows.
    """
    near = nearest_traces(gather)
    x = np.abs(near.offsets)
    count = int(np.sum((x <= np.tan(PRECRITICAL) * vwater * apex) & (np.hypot(apex, x / vwater) < gather.time.last)))
    times, short = np.hypot(apex, x[:count] / vwater), period * np.linspace(-1, 1, 33)
    shifts, late, pilot = period * np.linspace(-0.3, 0.3, 13), {-1.0: 0.0, 0.0: 0.0, 1.0: 0.0}, np.zeros(len(short))
    for row in range(count):
        side = float(np.sign(near.offsets[row]))
        trials = (times[row] + late[side] + shifts[:, None] + short).reshape(1, -1)
        trials = read_at(near.data[row : row + 1], gather.time, trials).reshape(len(shifts), -1).astype(np.float64)
        alike = trials @ pilot if row else -np.abs(shifts)
        late[side] += shifts[0] + (shifts[1] - shifts[0]) * refine_peaks(alike[None], np.r_[alike.argmax()])[0]
        times[row] += late[side]
        pilot += trials[alike.argmax()] / (np.linalg.norm(trials[alike.argmax()]) + 1e-300)
    return Arrivals(read_at(near.data[:count], gather.time, times[:, None] + lags.values), times, x[:count])
