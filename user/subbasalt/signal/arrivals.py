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
LEAD_PERIODS = 2.0  # by which a wavelet may begin before its peak
BUBBLE_TIME = 0.5  # s: by then the bubbles of an airgun have died
SAMPLES_PER_PERIOD = 16  # where wavelets are correlated
LOW_CUT = 0.3  # of the dominant frequency: lower ones are left out where arrivals are compared
_TAPER_START = 0.6  # of the lags to each side of a wavelet's peak
_BUBBLE_TAPER_START = 0.7  # the same after the peak, where the bubble is wanted
_MIN_SAMPLES = 32  # in a trace


def require_samples(time: Axis) -> None:
    """Refuse traces that are too short to hold a wavelet."""
    require(time.n >= _MIN_SAMPLES, f"the traces need at least {_MIN_SAMPLES} samples after the shot")


def nearest_traces(gather: Gather, count: int | None = None) -> Gather:
    """The live traces by rising magnitude of offset, up to a count of them."""
    live = np.flatnonzero(gather.live)
    order = live[np.argsort(np.abs(gather.offsets[live]), kind="stable")][:count]
    return Gather(gather.data[order], gather.time, gather.offsets[order])


def signal_part(shots: Sequence[Gather]) -> list[Gather]:
    """Cut off the end of the record in which none of the shots has signal."""
    count = max(signal_length(shot.data[shot.live]) for shot in shots)
    return [replace(shot, data=shot.data[:, :count], time=replace(shot.time, n=count)) for shot in shots]


def signal_period(shots: Sequence[Gather]) -> float:
    """The dominant period (s) of the near traces: the median over traces, so that swell does not move it."""
    traces = np.vstack([nearest_traces(shot, NEAR_TRACES).data for shot in signal_part(shots)])
    return 1 / float(np.median([dominant_frequency(trace[None], shots[0].time.d) for trace in traces]))


def lag_axis(step: float, before: float, after: float | None = None) -> Axis:
    """Times (s) about an arrival, with a sample at 0; symmetric unless after is given."""
    lead = round(before / step)
    return Axis(lead + round((after or before) / step) + 1, step, -lead * step)


def wavelet_lags(step: float, period: float, room: float) -> Axis:
    """The lags (s) that hold an airgun signature, with as much bubble as fits in the room (s) before the next event."""
    return lag_axis(step, LEAD_PERIODS * period, max(min(room, BUBBLE_TIME), LEAD_PERIODS * period))


def end_taper(lags: Axis, bubble: bool = False) -> Array:
    """Weights that taper a wavelet at both ends of its lags; with bubble, the tail is tapered later."""
    tail = _BUBBLE_TAPER_START if bubble else _TAPER_START
    return ramp(lags.values, lags.o, _TAPER_START * lags.o) * ramp(lags.values, lags.last, tail * lags.last)


def windows_along(traces: Array, time: Axis, arrival: Array, lags: Axis) -> Array:
    """Flatten an arrival that has a time (s) on each trace, to (trace, lag). Outside the record it is zero."""
    return read_at(traces, time, arrival[:, None] + lags.values)


def best_trial(scores: Array, trials: Axis) -> Array:
    """The value, between the trials, at which each scan of scores (scan, trial) peaks."""
    scores = np.atleast_2d(scores)
    return trials.o + trials.d * refine_peaks(scores, scores.argmax(axis=1))


def moveout_velocity(offsets: Array, times: Array) -> float:
    """The v (km/s) of the best hyperbola t^2 = t0^2 + c x + x^2 / v^2, in which c takes up dip or drift."""
    return float(np.polyfit(offsets, times**2, 2)[0].clip(1e-6) ** -0.5)  # 1000 if the times do not curve upward
