"""The water layer of a shallow sea, whose own reflection falls in the near gap: its depth, and its Green's function."""

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array
from subbasalt.core.values import Gather
from subbasalt.numerics.interpolate import refine_peaks
from subbasalt.numerics.smooth import running_mean
from subbasalt.numerics.taper import ramp
from subbasalt.signal.water import nearest_traces
from subbasalt.signal.wavefield import Grid

_NEAR = 8  # traces
_STEEP = 3.0  # times that of the direct wave, after which arrivals are within 20 degrees of the vertical


def reverberation_time(shot: Gather, longest: float, period: float, vwater: float) -> float:
    """The two-way time (s) through the water, up to longest, from the ripple that it leaves in the spectrum.

    Steep arrivals ring as 1 / (1 + R exp(-i w t))^2, which is a trough at t in the cepstrum. period is that of
    the signal (s), and vwater is in km/s.
    """
    near, t = nearest_traces(shot, _NEAR), shot.time.values
    start = _STEEP * np.abs(near.offsets).max() / vwater
    traces = near.data.astype(np.float64) * ramp(t, 0.5 * start, start) * ramp(t, t[-1], 0.9 * t[-1]) * t
    f, power = fft.rfftfreq(len(t), shot.time.d)[1:], np.mean(np.abs(fft.rfft(traces)) ** 2, axis=0)[1:]
    power = running_mean(power / (power.max() + 1e-300), int(0.05 / longest / f[0])).clip(1e-8)
    weight = running_mean(power, int(0.3 / period / f[0])) ** 0.25 * (power > 1e-4)
    # The wavelet is what a few smooth terms explain.
    terms = np.c_[np.log(f * period), (f[:, None] * period) ** np.arange(3)] * weight[:, None]
    lags = np.linspace(0.5 * period, max(longest, period), 101)
    ripples = np.c_[np.log(power), -np.cos(2 * np.pi * np.outer(f, lags))] * weight[:, None]
    ripples -= terms @ np.linalg.lstsq(terms, ripples)[0]
    alike = ripples[:, 0] @ ripples[:, 1:] / (np.linalg.norm(ripples[:, 1:], axis=0) + 1e-300)
    return float(lags[0] + (lags[1] - lags[0]) * refine_peaks(alike[None], alike.argmax()[None])[0])


def water_layer(grid: Grid, apexes: Array) -> Array:
    """(offset, frequency): a pulse from the surface to the seabed and back, but for the strength of the seabed.

    apexes are the vertical two-way times (s) at the midpoint of each offset of the grid.
    """
    h = np.abs(grid.offsets.values)
    times = np.hypot(apexes, h / grid.vwater)
    # Slopes that the offsets alias would sum to false events.
    cycles = np.outer(h / times / grid.vwater**2, grid.frequencies) * grid.offsets.d
    strength = (ramp(h, grid.aperture, 0.5 * grid.aperture) / np.sqrt(times))[:, None] * ramp(cycles, 0.75, 0.5)
    return (strength * np.exp(-2j * np.pi * np.outer(times, grid.frequencies))).astype(np.complex64)
