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

GRAZING = 0.85  # the sine of the angle in water from which filters fade a plane wave out
HALF_WIDTH = 1.5  # periods from the middle of a zero-phase wavelet to its end
NEIGHBOURS = 8  # adjacent traces over which an arrival is taken to keep its shape
_FASTEST_ROCK = 7.0  # km/s
_WEAKEST_SEABED = 0.25  # of the strongest reflection
_MUTED = 1.7  # half widths ahead of the earliest arrival, from which nothing is kept
_SPARED = 1.5  # half widths ahead of the seabed reflection, within which the direct wave is not fully subtracted
_BEHIND_DIRECT = 0.3  # periods after the direct wave, within which a peak is taken to be that wave


def require_water(vwater: float) -> None:
    """Refuse a velocity that sea water cannot have.

    Parameters
    ----------
    vwater : km/s.
    """
    message = f"vwater= must lie between {MIN_WATER_VELOCITY} and {MAX_WATER_VELOCITY} km/s"
    require(MIN_WATER_VELOCITY <= vwater <= MAX_WATER_VELOCITY, message)


def cosine(sines: Array) -> Array:
    """The cosines of the angles of plane waves.

    Parameters
    ----------
    sines : velocity times horizontal slowness.

    Returns
    -------
    Values from 0 to 1; 0 for evanescent waves.
    """
    return np.sqrt(1 - sines.clip(-1, 1) ** 2)


def moved_out(near: Gather, offsets: Array, vwater: float) -> Array:
    """Fill the near gap: move the nearest traces to still nearer offsets along hyperbolae, and average them.

    Parameters
    ----------
    near : a few of the nearest traces.
    offsets : those to fill, km.
    vwater : the velocity of the hyperbolae, km/s.

    Returns
    -------
    (offset, time), zero before the direct wave.
    """
    t, h = near.time.values, offsets[:, None]
    moved = np.zeros((len(offsets), len(t)), np.float32)
    for trace, x in zip(near.data, near.offsets, strict=True):
        times = np.sqrt(t**2 + (x**2 - h**2).clip(0) / vwater**2)
        moved += read_at(np.tile(trace, (len(h), 1)), near.time, times) * (t > np.abs(h) / vwater)
    return moved / len(near.offsets)


def seabed_time(gather: Gather, period: float, vwater: float) -> float:
    """The apex of the seabed reflection: the first strong peak after the direct wave in a stack of the near traces.

    Parameters
    ----------
    gather : a shot with live traces.
    period : the dominant one, s.
    vwater : km/s.

    Returns
    -------
    The time of the peak of its envelope at zero offset, s.
    """
    near = nearest_traces(gather, NEIGHBOURS)
    time = gather.time
    direct = np.abs(near.offsets)[:, None] / vwater
    apexes = time.values[time.values >= 0]
    hyperbolae = np.hypot(apexes, direct)
    traces = analytic(near.data / np.abs(near.data).max(), time.d, low=0.5 / period)
    envelope = np.abs(np.mean(read_at(traces, time, hyperbolae) * hyperbolae, axis=0))
    peaks = np.flatnonzero(envelope >= running_max(envelope, round(period / time.d)))
    behind = np.median(hyperbolae - direct, axis=0)[peaks] > _BEHIND_DIRECT * period
    peaks = peaks[behind] if behind.any() else peaks
    first = peaks[envelope[peaks] >= _WEAKEST_SEABED * envelope[peaks].max()][:1]
    return float(apexes[0] + time.d * refine_peaks(envelope[None], first)[0])


def earliest_arrival(offsets: Array, apex: float, vwater: float) -> Array:
    """The time before which nothing comes from the seabed or below: its reflection, or a head wave in the fastest rock.

    Parameters
    ----------
    offsets : km.
    apex : the time of the seabed reflection at zero offset, s.
    vwater : km/s.

    Returns
    -------
    Seconds at each offset.
    """
    x = np.abs(offsets)
    sine = vwater / _FASTEST_ROCK
    reflected = np.hypot(apex, x / vwater)
    return np.where(x < sine * vwater * reflected, reflected, x / _FASTEST_ROCK + apex * np.sqrt(1 - sine**2))


def remove_direct_wave(gather: Gather, apex: float, period: float, vwater: float) -> Gather:
    """Take the direct wave out of a shot, as far out as it is apart from the seabed reflection.

    Near the source it is muted. Further out head waves cross it, so it is measured by a running median along its own
    slope, and subtracted.

    Parameters
    ----------
    gather : a zero-phase shot.
    apex : the time of the seabed reflection at zero offset, s.
    period : the dominant one, s.
    vwater : km/s.

    Returns
    -------
    The shot without it.
    """
    time = gather.time
    direct = np.abs(gather.offsets) / vwater
    data = gather.data.copy()
    width = HALF_WIDTH * period
    reflected = np.hypot(apex, direct)
    lags = lag_axis(time.d, 2 * width)
    for side in (gather.offsets < 0, gather.offsets >= 0):
        rows = np.flatnonzero(side & gather.live & (reflected - direct > 2 * width))
        if len(rows) > 2 * NEIGHBOURS:
            rows = rows[np.argsort(direct[rows])]
            flattened = windows_along(data[rows], time, direct[rows], lags)
            wave = running_median(flattened, NEIGHBOURS, 0, "edge")
            wave = read_at(wave * ramp(np.abs(lags.values), 2 * width, width), lags, time.values - direct[rows, None])
            apart = ramp(reflected[rows] - direct[rows], 2 * width, 3 * width)[:, None]
            data[rows] -= wave * apart * ramp(reflected[rows, None] - time.values, width, _SPARED * width)
    return mute_water(replace(gather, data=data), apex, period, vwater)


def mute_water(gather: Gather, apex: float, period: float, vwater: float) -> Gather:
    """Mute what comes before the wavelet of the earliest arrival from the seabed.

    Parameters
    ----------
    gather : a zero-phase shot.
    apex : the time of the seabed reflection at zero offset, s.
    period : the dominant one, s.
    vwater : km/s.

    Returns
    -------
    The muted shot.
    """
    ahead = (earliest_arrival(gather.offsets, apex, vwater)[:, None] - gather.time.values) / (HALF_WIDTH * period)
    return replace(gather, data=gather.data * ramp(ahead.astype(np.float32), _MUTED, 1))
