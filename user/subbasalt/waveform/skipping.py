"""How early or late the first arrivals of a model are: the test for cycle skipping, and the misfit that mends it."""

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array
from subbasalt.numerics.interpolate import refine_peaks
from subbasalt.numerics.taper import ramp
from subbasalt.numerics.track import best_path
from subbasalt.waveform.band import Shot

_WINDOW_BEFORE, _WINDOW_AFTER = 1.5, 3.0  # periods about a predicted first arrival
_MAX_LAG = 2.5  # periods
_LAGS_PER_SAMPLE = 4
_LAG_CHANGE_COST = 4.0  # of one period between traces: as much as so many traces that correlate in full
_LINEAR_LAG = 0.25  # periods, from which the misfit grows only linearly


def first_arrival_lags(shot: Shot, predicted: Array) -> Array:
    """The periods by which each recorded first arrival is later, from its correlation, tracked along the gather."""
    time = shot.propagator.time
    window = _window(shot)
    size = fft.next_fast_len(2 * time.n, real=True)
    most = round(_LAGS_PER_SAMPLE * _MAX_LAG * shot.period / time.d)

    def correlated(one: Array, other: Array) -> Array:
        spectra = fft.rfft(one, size).conj() * fft.rfft(other, size)
        return _LAGS_PER_SAMPLE * fft.irfft(spectra, _LAGS_PER_SAMPLE * size)[:, np.arange(-most, most + 1)]

    modelled, observed = predicted.astype(float), shot.data.astype(float)
    power = correlated(window, observed**2).clip(0) * np.sum(window * modelled**2, axis=1, keepdims=True)
    score = correlated(window * modelled, observed) / np.sqrt(power + 1e-3 * power.max(axis=1, keepdims=True) + 1e-300)
    step = time.d / (_LAGS_PER_SAMPLE * shot.period)
    return step * (refine_peaks(score, best_path(score, _LAG_CHANGE_COST * step).clip(1, 2 * most - 1)) - most)


def skipped_share(shot: Shot, predicted: Array) -> float:
    """The share of the traces whose first arrival is more than half a period off."""
    return float(np.mean(np.abs(first_arrival_lags(shot, predicted)) > 0.5))


def traveltime_misfit(shot: Shot, predicted: Array) -> tuple[float, Array]:
    """A robust mean of the lags, and its derivative by the predicted traces (Luo & Schuster 1991)."""
    lags = first_arrival_lags(shot, predicted)[:, None]
    window = _window(shot)
    time = shot.propagator.time
    costs = np.hypot(lags, _LINEAR_LAG)
    turns = 2j * np.pi * shot.period * fft.rfftfreq(2 * time.n, time.d)
    rate = fft.irfft(turns * fft.rfft(predicted.astype(float), 2 * time.n))[:, : time.n]
    by_lag = window * rate / (np.sum(window * rate**2, axis=1, keepdims=True) + 1e-300)
    return float(costs.mean()), lags / costs * by_lag / len(lags)


def _window(shot: Shot) -> Array:
    """A taper (trace, time) about the modelled first arrivals, which is 0 outside the modelled times."""
    periods = (shot.propagator.time.values - shot.first[:, None]) / shot.period
    rise = ramp(periods, -_WINDOW_BEFORE, 0.5 - _WINDOW_BEFORE)
    return rise * ramp(periods, _WINDOW_AFTER, _WINDOW_AFTER - 1) * (shot.weights > 0)
