"""The water layer of a shallow sea, whose own reflection falls in the near gap: its depth, and its Green's function."""

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import Gather
from subbasalt.numerics.smooth import running_mean
from subbasalt.numerics.taper import ramp
from subbasalt.signal.arrivals import SAMPLES_PER_PERIOD, best_trial, nearest_traces
from subbasalt.signal.filters import WATER_LEVEL
from subbasalt.signal.multiples.prediction import Grid
from subbasalt.signal.water import COHERENT_TRACES

_START_DIRECT_TIMES = 3.0  # after so many times that of the direct wave, arrivals are within 20 degrees of the vertical
_TAPER_START = 0.9  # of the record
_SCAN_MARGIN = 1.5  # the longest time that is tried, over the longest that is expected
_SPECTRUM_SMOOTHING = 0.05  # of the finest ripple: the half width over which the spectrum is smoothed
_WEIGHT_SMOOTHING = 0.3  # of the dominant frequency: the same for the weights
_ALIAS_CYCLES = 0.75, 0.5  # cycles from trace to trace: from which a slope is left out, and up to which it is kept


def reverberation_time(shot: Gather, longest: float, period: float, vwater: float) -> float:
    """The two-way time (s) through the water, up to somewhat beyond longest, from the spectrum of the near traces.

    Steep arrivals ring as 1 / (1 + R exp(-i w t))^2, which is a trough at t in the cepstrum.
    """
    near = nearest_traces(shot, COHERENT_TRACES)
    t = shot.time.values
    last = _SCAN_MARGIN * longest
    start = _START_DIRECT_TIMES * np.abs(near.offsets).max() / vwater
    traces = near.data.astype(np.float64) * ramp(t, 0.5 * start, start) * ramp(t, t[-1], _TAPER_START * t[-1]) * t
    f = fft.rfftfreq(len(t), shot.time.d)[1:]
    power = np.mean(np.abs(fft.rfft(traces)) ** 2, axis=0)[1:]
    power = running_mean(power / (power.max() + 1e-300), int(_SPECTRUM_SMOOTHING / last / f[0])).clip(1e-8)
    weight = running_mean(power, int(_WEIGHT_SMOOTHING / period / f[0])) ** 0.25 * (power > WATER_LEVEL)
    # The wavelet is what a few smooth terms explain.
    terms = np.c_[np.log(f * period), (f[:, None] * period) ** np.arange(3)] * weight[:, None]
    count = round(SAMPLES_PER_PERIOD * max(last / period, 1)) - SAMPLES_PER_PERIOD // 2 + 1
    trials = Axis(count, period / SAMPLES_PER_PERIOD, 0.5 * period)
    ripples = np.c_[np.log(power), -np.cos(2 * np.pi * np.outer(f, trials.values))] * weight[:, None]
    ripples -= terms @ np.linalg.lstsq(terms, ripples)[0]
    correlation = ripples[:, 0] @ ripples[:, 1:] / (np.linalg.norm(ripples[:, 1:], axis=0) + 1e-300)
    return float(best_trial(correlation, trials)[0])


def water_layer(grid: Grid, apexes: Array) -> Array:
    """The seabed reflection (offset, frequency) of a pulse, from its zero-offset time (s) at each offset's midpoint."""
    h = np.abs(grid.offsets.values)
    times = np.hypot(apexes, h / grid.vwater)
    # Slopes that the offsets alias would sum to false events.
    cycles = np.outer(h / times / grid.vwater**2, grid.frequencies) * grid.offsets.d
    strength = (ramp(h, grid.aperture, 0.5 * grid.aperture) / np.sqrt(times))[:, None] * ramp(cycles, *_ALIAS_CYCLES)
    return (strength * np.exp(-2j * np.pi * np.outer(times, grid.frequencies))).astype(np.complex64)
