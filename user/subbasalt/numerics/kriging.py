"""The signal of a noisy trace, predicted from its neighbours one frequency at a time."""

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array

KRIGING_HALF_WIDTH = 6  # traces to each side that a prediction uses
_NUGGET = 0.01  # the share of power that no neighbour can predict; it keeps the systems well posed
_BLOCK = 4096  # systems solved at a time


def krige(spectra: Array, noise: Array) -> Array:
    """Replace each noisy value of spectra (window, trace, frequency) by the best linear estimate of its signal.

    That is c' (C + N)^-1 d, over the neighbours d, which lie at equal steps and have about equal power. noise is the
    power of the noise over that of the signal, 0 where a value is clean. The covariance C of the signal is measured
    across the clean traces, so it holds the slopes of the events.
    """
    half = KRIGING_HALF_WIDTH
    around = np.arange(-half, half + 1)
    size = fft.next_fast_len(spectra.shape[1] + 2 * half + 1)
    covariance = fft.ifft(np.abs(fft.fft(spectra * (noise == 0), size, axis=1)) ** 2, axis=1)
    covariance = (covariance / (covariance[:, :1].real + 1e-20)).swapaxes(1, 2)
    pad = (0, 0), (half, half), (0, 0)
    values = np.pad(spectra, pad)
    variances = np.pad(noise, pad, constant_values=1e6)
    result = spectra.copy()
    noisy = np.argwhere(noise > 0)
    for first in range(0, len(noisy), _BLOCK):
        window, trace, frequency = noisy[first : first + _BLOCK].T
        near = window[:, None], trace[:, None] + around + half, frequency[:, None]
        lags = covariance[window[:, None], frequency[:, None], np.arange(-2 * half, 2 * half + 1)]
        matrix = lags[:, around[:, None] - around + 2 * half]
        matrix[:, around + half, around + half] += variances[near] + _NUGGET
        weights = np.linalg.solve(matrix, values[near][..., None])[..., 0]
        result[window, trace, frequency] = np.sum(lags[:, 2 * half - around] * weights, axis=1)
    return result
