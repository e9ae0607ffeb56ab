"""Predicted shots for a user to look at: among the recorded traces that were left out, and as a whole line."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array, Axis, round_step, samples_to
from subbasalt.modelling.propagator import retimed
from subbasalt.runtime.cluster import deal
from subbasalt.waveform.band import Band, Shot
from subbasalt.waveform.inversion import Inverted
from subbasalt.waveform.recorded import Recorded, signal_spectrum
from subbasalt.waveform.trial import Prediction, left_out_shots

_BLOCKS_PER_GATHER = 24  # across a gather, which are recorded and predicted in turn
_SAMPLES_PER_PERIOD = 6  # to a period of the highest frequency, which look smooth


@dataclass(frozen=True, eq=False)
class Compared:
    """The left-out gathers, filtered, windowed and gained, with blocks of recorded and of predicted traces in turn."""

    data: Array  # (gather, offset, time); the block at the lowest offset is recorded
    time: Axis  # s
    offsets: Axis  # km
    fit: float  # the mean correlation of recorded and predicted traces


def compared_shots(recorded: Recorded, inverted: Inverted) -> Compared:
    """Interleave the left-out shots with those that the result of an inversion predicts, in its last band."""
    band = _last_band(recorded, inverted)
    prediction = Prediction.of(band, band.medium, left_out_shots(band))
    every = np.concatenate([shot.offsets for shot in prediction.shots])
    gap = max(float(np.median(np.abs(np.diff(every)))), band.propagator.x.d)
    offsets = Axis(samples_to(float(np.ptp(every)), gap), gap, float(every.min()), "Offset")
    step = round_step(1 / (_SAMPLES_PER_PERIOD * band.high))
    time = Axis(samples_to(max(shot.propagator.time.last for shot in prediction.shots), step), step, 0.0, "Time", "s")
    turns = (_BLOCKS_PER_GATHER * np.arange(offsets.n) // offsets.n % 2)[:, None]

    def interleaved(shot: Shot, predicted: Array) -> Array:
        apart = np.abs(offsets.values[:, None] - shot.offsets)
        observed, modelled = ((shot.weights * each)[apart.argmin(axis=1)] for each in (shot.data, predicted))
        traces = np.where(turns, modelled, observed) * (apart.min(axis=1) < gap)[:, None]
        traces /= np.linalg.norm(traces, axis=1, keepdims=True) + 1e-30
        return retimed(traces, shot.propagator.time, time, shot.propagator.stepped_frequency, np.ones_like)

    gathers = [interleaved(*pair) for pair in zip(prediction.shots, prediction.traces, strict=True)]
    return Compared(np.array(gathers), time, offsets, prediction.fit)


def predicted_gathers(recorded: Recorded, inverted: Inverted) -> Iterator[Array]:
    """Every gather (trace, time) as it was recorded, in the last band. Each trace is as strong as the recorded one."""
    band = _last_band(recorded, inverted)
    wavelet = Prediction.of(band, band.medium, left_out_shots(band)).wavelet
    return deal(lambda index: band.as_recorded(index, wavelet), range(len(recorded.spool)))


def _last_band(recorded: Recorded, inverted: Inverted) -> Band:
    return Band(recorded, inverted.rocks, inverted.low, inverted.high, signal_spectrum(recorded), inverted.surface)
