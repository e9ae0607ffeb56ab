"""Sound in sea water: its velocity and angles, the time of the seabed, and the removal of the direct wave."""

from dataclasses import replace

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.errors import require
from subbasalt.core.values import MAX_WATER_VELOCITY, MIN_WATER_VELOCITY, Gather
from subbasalt.numerics.interpolate import read_at, refine_peaks
from subbasalt.numerics.smooth import running_max, running_median
from subbasalt.numerics.spectrum import analytic
from subbasalt.numerics.taper import ramp
from subbasalt.signal.arrivals import lag_axis, nearest_traces, windows_along

GRAZING_SINE = 0.85  # of the angle in water from which filters taper a plane wave off
HALF_WIDTH_PERIODS = 1.5  # from the middle of a zero-phase wavelet to its end
COHERENT_TRACES = 8  # adjacent ones over which an arrival is taken to keep its shape
_MAX_ROCK_VELOCITY = 7.0  # km/s
_MIN_SEABED_AMPLITUDE = 0.25  # of the strongest reflection
_MUTE_HALF_WIDTHS = 1.7  # ahead of the earliest arrival, from which nothing is kept
_SEABED_HALF_WIDTHS = 1.5  # ahead of the seabed reflection, within which the direct wave is not fully subtracted
_DIRECT_PERIODS = 0.3  # after the direct wave, within which a peak is taken to be that wave


def require_water(vwater: float) -> None:
    """Refuse a velocity (km/s) that sea water cannot have."""
    message = f"vwater= must lie between {MIN_WATER_VELOCITY} and {MAX_WATER_VELOCITY} km/s"
    require(MIN_WATER_VELOCITY <= vwater <= MAX_WATER_VELOCITY, message)


def cosine(sines: Array) -> Array:
    """The cosines of the angles of plane waves; 0 for evanescent ones."""
    return np.sqrt(1 - sines.clip(-1, 1) ** 2)


def moved_out(near: Gather, offsets: Array, vwater: float) -> Array:
    """Fill the near gap: move the near traces to still nearer offsets (km) along hyperbolae, and average them."""
    t = near.time.values
    h = offsets[:, None]
    moved = np.zeros((len(offsets), len(t)), np.float32)
    for trace, x in zip(near.data, near.offsets, strict=True):
        times = np.sqrt(t**2 + (x**2 - h**2).clip(0) / vwater**2)
        moved += read_at(np.tile(trace, (len(h), 1)), near.time, times) * (t > np.abs(h) / vwater)
    return moved / len(near.offsets)


def seabed_time(gather: Gather, period: float, vwater: float) -> float:
    """The zero-offset time (s) of the seabed: the first strong peak after the direct wave in the near stack."""
    near = nearest_traces(gather, COHERENT_TRACES)
    time = gather.time
    direct = np.abs(near.offsets)[:, None] / vwater
    apexes = time.values[time.values >= 0]
    hyperbolae = np.hypot(apexes, direct)
    traces = analytic(near.data / np.abs(near.data).max(), time.d, low=0.5 / period)
    envelope = np.abs(np.mean(read_at(traces, time, hyperbolae) * hyperbolae, axis=0))
    peaks = np.flatnonzero(envelope >= running_max(envelope, round(period / time.d)))
    behind = np.median(hyperbolae - direct, axis=0)[peaks] > _DIRECT_PERIODS * period
    peaks = peaks[behind] if behind.any() else peaks
    first = peaks[envelope[peaks] >= _MIN_SEABED_AMPLITUDE * envelope[peaks].max()][:1]
    return float(apexes[0] + time.d * refine_peaks(envelope[None], first)[0])


def earliest_arrival(offsets: Array, apex: float, vwater: float) -> Array:
    """The time (s) before which nothing comes from a seabed at that apex (s): its reflection, or a head wave."""
    x = np.abs(offsets)
    sine = vwater / _MAX_ROCK_VELOCITY
    reflected = np.hypot(apex, x / vwater)
    return np.where(x < sine * vwater * reflected, reflected, x / _MAX_ROCK_VELOCITY + apex * np.sqrt(1 - sine**2))


def remove_direct_wave(gather: Gather, apex: float, period: float, vwater: float) -> Gather:
    """Remove the direct wave from a zero-phase shot, as far out as it is apart from the seabed at that apex (s).

    Near the source it is muted. Further out head waves cross it, so a running median along it is subtracted.
    """
    time = gather.time
    direct = np.abs(gather.offsets) / vwater
    data = gather.data.copy()
    width = HALF_WIDTH_PERIODS * period
    reflected = np.hypot(apex, direct)
    lags = lag_axis(time.d, 2 * width)
    for side in (gather.offsets < 0, gather.offsets >= 0):
        rows = np.flatnonzero(side & gather.live & (reflected - direct > 2 * width))
        if len(rows) > 2 * COHERENT_TRACES:
            rows = rows[np.argsort(direct[rows])]
            flattened = windows_along(data[rows], time, direct[rows], lags)
            wave = running_median(flattened, COHERENT_TRACES, 0, "edge")
            wave = read_at(wave * ramp(np.abs(lags.values), 2 * width, width), lags, time.values - direct[rows, None])
            apart = ramp(reflected[rows] - direct[rows], 2 * width, 3 * width)[:, None]
            data[rows] -= wave * apart * ramp(reflected[rows, None] - time.values, width, _SEABED_HALF_WIDTHS * width)
    return mute_water(replace(gather, data=data), apex, period, vwater)


def mute_water(gather: Gather, apex: float, period: float, vwater: float) -> Gather:
    """Mute a zero-phase shot ahead of the earliest arrival from a seabed at that apex (s)."""
    earliest = earliest_arrival(gather.offsets, apex, vwater)[:, None]
    ahead = (earliest - gather.time.values) / (HALF_WIDTH_PERIODS * period)
    return replace(gather, data=gather.data * ramp(ahead.astype(np.float32), _MUTE_HALF_WIDTHS, 1))
