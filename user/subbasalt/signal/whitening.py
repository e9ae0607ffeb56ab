"""Flattening spectra: once for an ensemble, or afresh at every time."""

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array
from subbasalt.core.errors import require, require_positive
from subbasalt.numerics.smooth import running_mean
from subbasalt.numerics.solvers import solve_toeplitz
from subbasalt.numerics.spectrum import mean_power, unit_peak
from subbasalt.numerics.taper import band_pass, ramp


def spiking_decon(traces: Array, step: float, length: float, white: float = 0.001) -> Array:
    """One prediction-error filter, length (s) long, from the mean autocorrelation of the live traces.

    white is the share of white noise in its power. The rms of the ensemble is kept.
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
    """Split each trace into bands, level each over a running window (s), and add them up.

    The trace's own level at each time is then restored, so only its colour changes, not its decay
    or phase. By default the band (Hz) is where the mean spectrum is within 26 dB of its peak, and
    the window is four periods of its lowest frequency.
    """
    require_positive(fmin=fmin, fmax=fmax, nband=bands, window=window)
    live = traces[traces.any(axis=1)]
    if not live.size:
        return traces
    frequencies, power = mean_power(live, step)
    strong = frequencies[running_mean(power, 2) > 0.0025 * running_mean(power, 2).max()]
    high = min(fmax or strong[-1], frequencies[-1])
    low = fmin or max(strong[0], 0.05 * high)
    require(low < high, "fmin= must lie below fmax and below Nyquist")
    half = max(round(0.25 * (window or 4 / low) / step), 1)
    count = traces.shape[1]
    size = fft.next_fast_len(count + count // 2, real=True)
    f, scaled = fft.rfftfreq(size, step), unit_peak(traces)
    spectra = fft.rfft(scaled, size) * band_pass(f, 0.8 * low, high / 0.85).astype(np.float32)

    def level(values: Array) -> Array:
        rms = np.sqrt(running_mean(running_mean(values**2, half), half).clip(0))
        return rms + 1e-4 * rms.max(axis=1, keepdims=True) + 1e-30

    centres, spacing = low + (high - low) * (np.arange(bands) + 0.5) / bands, (high - low) / bands
    total = np.zeros(traces.shape)
    for centre in centres:  # the shapes sum to one
        shape = ramp(np.abs(f.clip(centres[0], centres[-1]) - centre), spacing, 0.0).astype(np.float32)
        part = fft.irfft(spectra * shape, size)[:, :count]
        total += part / level(part)
    return (total * level(scaled) / level(total) * np.abs(traces).max(axis=1, keepdims=True)).astype(np.float32)
