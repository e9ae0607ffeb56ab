"""First arrivals: the evidence for where the diving path ends."""

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.numerics.interpolate import read_at
from subbasalt.numerics.smooth import running_mean
from subbasalt.numerics.taper import ramp
from subbasalt.taup.wavefield import Wavefield

CLEAR = 0.7  # contrast of an arrival twice as strong as what precedes it
_FLOOR = 0.003  # of a trace's peak: the transforms leave this much ahead of any arrival
_BEFORE = np.arange(1.25, 3.1, 0.35)  # periods


def onsets(field: Wavefield) -> Array:
    """Traces that keep, at unit amplitude, only the events far stronger than all before them."""
    envelope = np.abs(field.traces) + np.float32(1e-30)
    lag = min(int(1.5 * field.trace_period / field.tau.d) + 1, field.tau.n - 1)
    record = np.maximum.accumulate(envelope, axis=1)
    earlier = np.maximum(np.pad(record[:, :-lag], ((0, 0), (lag, 0))), 0.01 * record[:, -1:])
    time, x = field.tau.values, field.offsets[:, None]
    soonest = field.water.delay(np.zeros(1)) + x * (1 / 12 - field.reduction) - field.trace_period
    possible = (time > soonest) & (time > field.tau.o + 3 * field.trace_period)
    return field.traces.real / envelope * ramp(envelope / (envelope + 2 * earlier), 0.4, 0.7) * possible


def first_times(p: Array, tau: Array, offsets: Array) -> Array:
    """The earliest of the rays of a path, at each offset."""
    return (tau[:, None] + p[:, None] * offsets).min(axis=0)


def contrast(field: Wavefield, times: Array) -> Array:
    """For curves (curve, offset) of true time: the log of the coherent amplitude on each over that before it.

    Zero where a curve says nothing: with the water waves, or in the tapers of the record.
    """
    x, period = field.offsets, field.trace_period
    reduced = times - field.reduction * x
    usable = (times < x / field.water.velocity - period) & (reduced < 0.97 * field.tau.last) & (x < 0.95 * x[-1])
    scaled = field.traces / (_FLOOR * np.abs(field.traces).max(axis=1, keepdims=True) + np.float32(1e-30))
    places = reduced.T[:, :, None] - period * np.r_[0, _BEFORE]
    read = read_at(scaled, field.tau, places.reshape(len(x), -1)).reshape(places.shape) * usable.T[:, :, None]
    coherent = np.abs(running_mean(read.transpose(1, 2, 0), max(len(x) // 40, 1)))
    return np.log((coherent[:, 0] + 1) / (coherent[:, 1:].mean(axis=1) + 1)) * usable
