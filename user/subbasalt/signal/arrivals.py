"""Tools to time an arrival and to cut its wavelet out of the traces near the source."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.values import Gather
from subbasalt.numerics.interpolate import read_at, refine_peaks
from subbasalt.numerics.spectrum import dominant_frequency, signal_length
from subbasalt.numerics.taper import ramp

NEAR_TRACES = 12  # of a shot: those that its period and wavelet are measured on
LEAD = 2.0  # periods by which a wavelet may begin before its peak
BUBBLE_TIME = 0.5  # s: by then the bubbles of an airgun have died
FINE = 16  # samples in a period, where wavelets are correlated
LOW_END = 0.3  # of the dominant frequency: lower ones are left out where arrivals are compared
_UNTAPERED, _UNTAPERED_BUBBLE = 0.6, 0.7  # of the lags to each side of a wavelet's peak, and of its bubble
_FEWEST_SAMPLES = 32


def require_samples(time: Axis) -> None:
    """Refuse traces that are too short to hold a wavelet.

    Parameters
    ----------
    time : their axis, s.
    """
    require(time.n >= _FEWEST_SAMPLES, f"the traces need at least {_FEWEST_SAMPLES} samples after the shot")


def nearest_traces(gather: Gather, count: int | None = None) -> Gather:
    """The live traces by rising magnitude of offset.

    Parameters
    ----------
    gather : traces in any order.
    count : the most to take; by default all.

    Returns
    -------
    A gather of those traces.
    """
    live = np.flatnonzero(gather.live)
    order = live[np.argsort(np.abs(gather.offsets[live]), kind="stable")][:count]
    return Gather(gather.data[order], gather.time, gather.offsets[order])


def signal_part(shots: Sequence[Gather]) -> list[Gather]:
    """Without the end of the record in which there is only noise.

    Parameters
    ----------
    shots : each with live traces.

    Returns
    -------
    The shots, all as long as the signal of any.
    """
    count = max(signal_length(shot.data[shot.live]) for shot in shots)
    return [replace(shot, data=shot.data[:, :count], time=replace(shot.time, n=count)) for shot in shots]


def signal_period(shots: Sequence[Gather]) -> float:
    """The dominant period of the near traces, where signal is strongest. The median trace decides, so swell does not.

    Parameters
    ----------
    shots : each with live traces.

    Returns
    -------
    Seconds.
    """
    traces = np.vstack([nearest_traces(shot, NEAR_TRACES).data for shot in signal_part(shots)])
    return 1 / float(np.median([dominant_frequency(trace[None], shots[0].time.d) for trace in traces]))


def lag_axis(step: float, before: float, after: float | None = None) -> Axis:
    """Times about an arrival, with a sample at 0.

    Parameters
    ----------
    step : between samples, s.
    before, after : how far the axis reaches to each side, s. By default it is symmetric.

    Returns
    -------
    The axis, s.
    """
    lead = round(before / step)
    return Axis(lead + round((after or before) / step) + 1, step, -lead * step)


def wavelet_lags(step: float, period: float, room: float) -> Axis:
    """The lags that hold the signature of an airgun, with as much of its bubble as there is room for.

    Parameters
    ----------
    step : between samples, s.
    period : the dominant one, s.
    room : the time after the peak that is free of other arrivals, s.

    Returns
    -------
    The axis, s.
    """
    return lag_axis(step, LEAD * period, max(min(room, BUBBLE_TIME), LEAD * period))


def end_taper(lags: Axis, bubble: bool = False) -> Array:
    """Weights that fade a wavelet out toward both ends of its window.

    Parameters
    ----------
    lags : of the window, s, with the peak at 0.
    bubble : whether to fade the tail later, to keep more of a bubble.

    Returns
    -------
    A weight from 0 to 1 for each lag.
    """
    tail = _UNTAPERED_BUBBLE if bubble else _UNTAPERED
    return ramp(lags.values, lags.o, _UNTAPERED * lags.o) * ramp(lags.values, lags.last, tail * lags.last)


def windows_along(traces: Array, time: Axis, arrival: Array, lags: Axis) -> Array:
    """Flatten an arrival. The mean of the result over its traces is the stack along it.

    Parameters
    ----------
    traces : (trace, time).
    time : their axis, s.
    arrival : its time on each trace, s.
    lags : about those times, s.

    Returns
    -------
    (trace, lag), zero outside the record.
    """
    return read_at(traces, time, arrival[:, None] + lags.values)


def best_trial(scores: Array, trials: Axis) -> Array:
    """Where a scan peaks, between its samples.

    Parameters
    ----------
    scores : (scan, trial), or (trial) for one scan.
    trials : the values that were tried, in any unit.

    Returns
    -------
    One value for each scan, in that unit.
    """
    scores = np.atleast_2d(scores)
    return trials.o + trials.d * refine_peaks(scores, scores.argmax(axis=1))


def moveout_velocity(offsets: Array, times: Array) -> float:
    """The v of the least-squares hyperbola t^2 = t0^2 + c x + x^2 / v^2, in which c takes up dip or drift.

    Parameters
    ----------
    offsets : x, km.
    times : t, s.

    Returns
    -------
    km/s; 1000 if the times do not curve upward.
    """
    return float(np.polyfit(offsets, times**2, 2)[0].clip(1e-6) ** -0.5)
