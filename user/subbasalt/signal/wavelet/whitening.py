"""Flattening spectra: once for an ensemble, or afresh at every time."""

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array
from subbasalt.core.errors import require, require_positive
from subbasalt.numerics.smooth import running_mean
from subbasalt.numerics.solvers import solve_toeplitz
from subbasalt.numerics.spectrum import mean_power, unit_peak
from subbasalt.numerics.taper import band_pass, ramp

_BAND_EDGE = 0.05  # of the peak amplitude (26 dB), and of the highest frequency: where the default band ends
_RMS_FLOOR = 1e-4  # of the peak rms of a band: what is quieter is not raised
_WINDOW_PERIODS = 4  # of the lowest frequency


def spiking_decon(traces: Array, step: float, length: float, white: float = 0.001) -> Array:
    """Spiking deconvolution with one prediction-error filter, from the mean autocorrelation of the live traces.

    Parameters
    ----------
    traces : (trace, time).
    step : between samples, s.
    length : of the filter, s.
    white : white noise that is added to the autocorrelation, as a share of its power.

    Returns
    -------
    The filtered traces, with the rms that the ensemble had.
    """
    require_positive(length=length, white=white)
    live = traces[traces.any(axis=1)]
    if not live.size:
        return traces
    count = min(max(round(length / step), 2), traces.shape[1])
    size = fft.next_fast_len(traces.shape[1] + count, real=True)
    power = np.abs(fft.rfft(unit_peak(live), size)) ** 2
    lags = fft.irfft((power / power.sum(axis=1, keepdims=True)).mean(axis=0), size)[:count].astype(np.float64)
    lags[0] *= 1 + white
    taps = solve_toeplitz(lags[None], np.eye(1, count))[0].real
    result = fft.irfft(fft.rfft(traces.astype(np.float64), size) * fft.rfft(taps, size), size)[:, : traces.shape[1]]
    return (result * traces.std(dtype=np.float64) / (result.std() or 1)).astype(np.float32)


def whiten(
    traces: Array,
    step: float,
    *,
    fmin: float | None = None,
    fmax: float | None = None,
    bands: int = 6,
    window: float | None = None,
) -> Array:
    """Time-variant spectral whitening: split each trace into bands, level each over a running window, and add them up.

    The trace's own level at each time is then restored, so only its colour changes, not its decay or phase.

    Parameters
    ----------
    traces : (trace, time).
    step : between samples, s.
    fmin, fmax : the frequencies to level, Hz; by default where the mean spectrum is within 26 dB of its peak.
    bands : how many parts of equal width they are split into.
    window : s; by default four periods of fmin.

    Returns
    -------
    The whitened traces.
    """
    require_positive(fmin=fmin, fmax=fmax, nband=bands, window=window)
    live = traces[traces.any(axis=1)]
    if not live.size:
        return traces
    frequencies, power = mean_power(live, step)
    power = running_mean(power, 2)
    strong = frequencies[power > _BAND_EDGE**2 * power.max()]
    high = min(fmax or strong[-1], frequencies[-1])
    low = fmin or max(strong[0], _BAND_EDGE * high)
    require(low < high, "fmin= must lie below fmax and below Nyquist")
    half = max(round(0.25 * (window or _WINDOW_PERIODS / low) / step), 1)
    size = fft.next_fast_len(traces.shape[1] * 3 // 2, real=True)
    f = fft.rfftfreq(size, step)
    scaled = unit_peak(traces)
    spectra = fft.rfft(scaled, size) * band_pass(f, 0.8 * low, high / 0.85).astype(np.float32)  # flat from low to high

    def level(values: Array) -> Array:
        rms = np.sqrt(running_mean(running_mean(values**2, half), half).clip(0))
        return rms + _RMS_FLOOR * rms.max(axis=1, keepdims=True) + 1e-30

    centres = low + (high - low) * (np.arange(bands) + 0.5) / bands
    spacing = (high - low) / bands
    total = np.zeros(traces.shape)
    for centre in centres:  # the shapes sum to one
        shape = ramp(np.abs(f.clip(centres[0], centres[-1]) - centre), spacing, 0.0).astype(np.float32)
        part = fft.irfft(spectra * shape, size)[:, : traces.shape[1]]
        total += part / level(part)
    return (total * level(scaled) / level(total) * np.abs(traces).max(axis=1, keepdims=True)).astype(np.float32)
