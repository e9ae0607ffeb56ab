"""Predictive deconvolution in tau-p, where the water layer rings at one period on each trace."""

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array
from subbasalt.core.errors import require_positive
from subbasalt.core.values import Acquisition, Panel
from subbasalt.taup.water import WAVELET
from subbasalt.taup.wavefield import measure_panel


def water_reverberation(panel: Panel, survey: Acquisition, length: float | None = None, white: float = 0.01) -> Array:
    """Predict each plane wave from itself, one and two water-layer bounces earlier, by a Wiener filter.

    Slownesses whose bounce is shorter than the wavelet are left alone.

    Parameters
    ----------
    panel : plane waves in intercept time.
    survey : gives the receiver depth, and perhaps the velocity of water.
    length : of the filter about each of the two lags, s; by default two periods.
    white : share of white noise that steadies the filter.

    Returns
    -------
    The reverberation (slowness, tau), ready to subtract.
    """
    require_positive(length=length, white=white)
    scale = float(np.abs(panel.data).max())
    if scale == 0:
        return np.zeros_like(panel.data, np.float32)
    _, period, water = measure_panel(panel, survey)
    tau, p = panel.vertical, panel.slowness.values
    half = max(round(0.5 * (length or 2 * period) / tau.d), 1)
    size = fft.next_fast_len(2 * tau.n + 2 * half + 2, real=True)
    spectra = fft.rfft(panel.data.astype(np.float64) / scale * water.direct_mute(p, tau, period), size)
    correlations = fft.irfft(np.abs(spectra) ** 2, size)
    taps = np.zeros((len(p), size))
    for row, bounce in enumerate(water.bounce(p)):
        centres = np.round(np.array([1, 2]) * bounce / tau.d).astype(int)
        lags = np.unique(centres[:, None] + np.arange(-half, half + 1))
        lags = lags[(lags * tau.d > WAVELET * period) & (lags < tau.n)]
        own = correlations[row]
        if bounce < WAVELET * period or not lags.size or own[0] <= 0:
            continue
        normal = own[np.abs(lags[:, None] - lags)] + white * own[0] * np.eye(len(lags))
        taps[row, lags] = np.linalg.solve(normal, own[lags])
    return (scale * fft.irfft(spectra * fft.rfft(taps), size)[:, : tau.n]).astype(np.float32)
