"""How early or late the first arrivals of a model are: the test for cycle skipping, and the misfit that mends it."""

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array
from subbasalt.numerics.interpolate import refine_peaks
from subbasalt.numerics.taper import ramp
from subbasalt.numerics.track import best_path
from subbasalt.waveform.band import Shot

_WINDOW = 1.5, 3.0  # periods before and after a predicted first arrival
_LONGEST_LAG = 2.5  # periods
_FINER = 4  # lags to a sample
_JUMP = 4.0  # what a change of lag by one period costs: so many traces that correlate in full
_LINEAR = 0.25  # periods of lag from which the misfit grows only linearly


def first_arrival_lags(shot: Shot, predicted: Array) -> Array:
    """The periods by which each recorded first arrival is later, from its correlation, tracked along the gather."""
    time = shot.propagator.time
    window = _window(shot)
    size = fft.next_fast_len(2 * time.n, real=True)
    most = round(_FINER * _LONGEST_LAG * shot.period / time.d)

    def correlated(one: Array, other: Array) -> Array:
        spectra = fft.rfft(one, size).conj() * fft.rfft(other, size)
        return _FINER * fft.irfft(spectra, _FINER * size)[:, np.arange(-most, most + 1)]

    ours, theirs = predicted.astype(float), shot.data.astype(float)
    power = correlated(window, theirs**2).clip(0) * np.sum(window * ours**2, axis=1, keepdims=True)
    score = correlated(window * ours, theirs) / np.sqrt(power + 1e-3 * power.max(axis=1, keepdims=True) + 1e-300)
    step = time.d / (_FINER * shot.period)
    return step * (refine_peaks(score, best_path(score, _JUMP * step).clip(1, 2 * most - 1)) - most)


def skipped_share(shot: Shot, predicted: Array) -> float:
    """Of the traces, those whose first arrival is more than half a period off."""
    return float(np.mean(np.abs(first_arrival_lags(shot, predicted)) > 0.5))


def traveltime_misfit(shot: Shot, predicted: Array) -> tuple[float, Array]:
    """A robust mean of the lags, and its derivative by the predicted traces (Luo & Schuster 1991)."""
    lags = first_arrival_lags(shot, predicted)[:, None]
    window = _window(shot)
    time = shot.propagator.time
    costs = np.hypot(lags, _LINEAR)
    turns = 2j * np.pi * shot.period * fft.rfftfreq(2 * time.n, time.d)
    rate = fft.irfft(turns * fft.rfft(predicted.astype(float), 2 * time.n))[:, : time.n]
    by_lag = window * rate / (np.sum(window * rate**2, axis=1, keepdims=True) + 1e-300)
    return float(costs.mean()), lags / costs * by_lag / len(lags)


def _window(shot: Shot) -> Array:
    """About the first arrivals of the model, and 0 where it is not stepped."""
    t, (before, after) = shot.propagator.time.values, _WINDOW
    periods = (t - shot.first[:, None]) / shot.period
    return ramp(periods, -before, 0.5 - before) * ramp(periods, after, after - 1) * (shot.weights > 0)
