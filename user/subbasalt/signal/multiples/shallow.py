"""The water layer of a shallow sea, whose own reflection falls in the near gap: its depth, and its Green's function."""

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import Gather
from subbasalt.numerics.smooth import running_mean
from subbasalt.numerics.taper import ramp
from subbasalt.signal.arrivals import FINE, best_trial, nearest_traces
from subbasalt.signal.filters import WATER_LEVEL
from subbasalt.signal.multiples.prediction import Grid
from subbasalt.signal.water import NEIGHBOURS

_STEEP = 3.0  # times that of the direct wave, after which arrivals are within 20 degrees of the vertical
_UNTAPERED = 0.9  # of the record
_OVERSHOOT = 1.5  # the longest time that is tried, over the longest that is expected
_NARROW = 0.05  # of the finest ripple: the half width over which the spectrum is smoothed
_BROAD = 0.3  # of the dominant frequency: the same for the weights
_ALIASED = 0.75, 0.5  # cycles from trace to trace: from which a slope is left out, and up to which it is kept


def reverberation_time(shot: Gather, longest: float, period: float, vwater: float) -> float:
    """The two-way time through the water, from the ripple that it leaves in the spectrum of the near traces.

    Steep arrivals ring as 1 / (1 + R exp(-i w t))^2, which is a trough at t in the cepstrum.

    Parameters
    ----------
    shot : with live traces.
    longest : the greatest time that is expected, s.
    period : the dominant one, s.
    vwater : km/s.

    Returns
    -------
    Seconds, from half a period to somewhat beyond longest.
    """
    near = nearest_traces(shot, NEIGHBOURS)
    t = shot.time.values
    last = _OVERSHOOT * longest
    start = _STEEP * np.abs(near.offsets).max() / vwater
    traces = near.data.astype(np.float64) * ramp(t, 0.5 * start, start) * ramp(t, t[-1], _UNTAPERED * t[-1]) * t
    f, power = fft.rfftfreq(len(t), shot.time.d)[1:], np.mean(np.abs(fft.rfft(traces)) ** 2, axis=0)[1:]
    power = running_mean(power / (power.max() + 1e-300), int(_NARROW / last / f[0])).clip(1e-8)
    weight = running_mean(power, int(_BROAD / period / f[0])) ** 0.25 * (power > WATER_LEVEL)
    # The wavelet is what a few smooth terms explain.
    terms = np.c_[np.log(f * period), (f[:, None] * period) ** np.arange(3)] * weight[:, None]
    trials = Axis(round(FINE * max(last / period, 1)) - FINE // 2 + 1, period / FINE, 0.5 * period)
    ripples = np.c_[np.log(power), -np.cos(2 * np.pi * np.outer(f, trials.values))] * weight[:, None]
    ripples -= terms @ np.linalg.lstsq(terms, ripples)[0]
    correlation = ripples[:, 0] @ ripples[:, 1:] / (np.linalg.norm(ripples[:, 1:], axis=0) + 1e-300)
    return float(best_trial(correlation, trials)[0])


def water_layer(grid: Grid, apexes: Array) -> Array:
    """A pulse from the surface to the seabed and back, but for the strength of the seabed, which matching supplies.

    Parameters
    ----------
    grid : to put it on.
    apexes : the vertical two-way time to the seabed at the midpoint of each offset of the grid, s.

    Returns
    -------
    Spectra (offset, frequency).
    """
    h = np.abs(grid.offsets.values)
    times = np.hypot(apexes, h / grid.vwater)
    # Slopes that the offsets alias would sum to false events.
    cycles = np.outer(h / times / grid.vwater**2, grid.frequencies) * grid.offsets.d
    strength = (ramp(h, grid.aperture, 0.5 * grid.aperture) / np.sqrt(times))[:, None] * ramp(cycles, *_ALIASED)
    return (strength * np.exp(-2j * np.pi * np.outer(times, grid.frequencies))).astype(np.complex64)
