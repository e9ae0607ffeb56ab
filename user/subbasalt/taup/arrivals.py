"""First arrivals in offset, which show where the diving path ends and whether a model is credible."""

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.values import MAX_VELOCITY
from subbasalt.numerics.interpolate import read_at
from subbasalt.numerics.smooth import running_mean
from subbasalt.numerics.taper import ramp
from subbasalt.taup.water import WAVELET_PERIODS
from subbasalt.taup.wavefield import Wavefield

CLEAR_CONTRAST = 0.7  # of an arrival twice as strong as what precedes it
UNTAPERED_SPREAD = 0.95  # of the longest offset: beyond it the taper of the transform leaves too little to judge by
_UNTAPERED_RECORD = 0.97  # the same for the length of the record
_ARTEFACT_SHARE = 0.003  # of a trace's peak: the transforms leave this much ahead of any arrival
_MIN_BACKGROUND = 0.01  # of a trace's peak: the least amplitude that is assumed before an onset
_ONSET_RANGE = 0.4, 0.7  # a / (a + 2 b), of an amplitude a after b, at which it starts to count and counts fully
_BACKGROUND_PERIODS = np.arange(1.25, 3.1, 0.35)  # ahead of an arrival, at which the background is read
_STACK_PARTS = 40  # the spread over the half-width of the stack that tells coherent arrivals from noise


def onsets(field: Wavefield) -> Array:
    """Real traces (offset, reduced time) with only the events far stronger than all before them, at unit amplitude."""
    envelope = np.abs(field.traces) + np.float32(1e-30)
    lag = min(int(WAVELET_PERIODS * field.trace_period / field.tau.d) + 1, field.tau.n - 1)
    so_far = np.maximum.accumulate(envelope, axis=1)
    earlier = np.maximum(np.pad(so_far[:, :-lag], ((0, 0), (lag, 0))), _MIN_BACKGROUND * so_far[:, -1:])
    # Nothing outruns the fastest rock, and at the start of the record everything would be an onset.
    soonest = field.water.delay(np.zeros(1)) + field.offsets[:, None] * (1 / MAX_VELOCITY - field.reduction)
    first = np.maximum(soonest - field.trace_period, field.tau.o + 2 * WAVELET_PERIODS * field.trace_period)
    onset = ramp(envelope / (envelope + 2 * earlier), *_ONSET_RANGE) * (field.tau.values > first)
    return field.traces.real / envelope * onset


def first_times(p: Array, tau: Array, offsets: Array) -> Array:
    """First-arrival times (s) of a tau(p) curve at offsets (km): the least tau + p x (Jones et al. 2007, eq. 2)."""
    return (tau[:, None] + p[:, None] * offsets).min(axis=0)


def contrast(field: Wavefield, times: Array) -> Array:
    """The log of the coherent amplitude on curves of unreduced time (curve, offset), over that before them.

    It is 0 where a curve runs with the water waves or in the tapers of the record.
    """
    x, period = field.offsets, field.trace_period
    reduced = times - field.reduction * x
    usable = (times < x / field.water.velocity - period) & (reduced < _UNTAPERED_RECORD * field.tau.last)
    usable &= x < UNTAPERED_SPREAD * field.longest
    scaled = field.traces / (_ARTEFACT_SHARE * np.abs(field.traces).max(axis=1, keepdims=True) + np.float32(1e-30))
    places = reduced.T[:, :, None] - period * np.r_[0, _BACKGROUND_PERIODS]
    read = read_at(scaled, field.tau, places.reshape(len(x), -1)).reshape(places.shape) * usable.T[:, :, None]
    coherent = np.abs(running_mean(read.transpose(1, 2, 0), max(len(x) // _STACK_PARTS, 1)))
    return np.log((coherent[:, 0] + 1) / (coherent[:, 1:].mean(axis=1) + 1)) * usable
