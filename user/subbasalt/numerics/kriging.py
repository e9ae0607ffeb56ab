"""The signal of a spoilt trace, predicted from its neighbours one frequency at a time."""

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array

KRIGING_HALF_WIDTH = 6  # traces to each side that a prediction uses
_NUGGET = 0.01  # the share of power that no neighbour can predict; it keeps the systems well posed
_BLOCK = 4096  # systems solved at a time


def krige(spectra: Array, noise: Array) -> Array:
    """Replace each value that has noise by the best linear estimate of its signal.

    That is c' (C + N)^-1 d, over the traces d within KRIGING_HALF_WIDTH. The covariance C of the signal is measured across the clean
    traces, so it knows the slopes of the events.

    Parameters
    ----------
    spectra : (window, trace, frequency), with traces at equal steps and of about equal power.
    noise : the same shape; the power of the noise over that of the signal, 0 where a value is clean.

    Returns
    -------
    The spectra with their noisy values replaced.
    """
    count = spectra.shape[1]
    around = np.arange(-KRIGING_HALF_WIDTH, KRIGING_HALF_WIDTH + 1)
    size = fft.next_fast_len(count + 2 * KRIGING_HALF_WIDTH + 1)
    covariance = fft.ifft(np.abs(fft.fft(spectra * (noise == 0), size, axis=1)) ** 2, axis=1)
    covariance = (covariance / (covariance[:, :1].real + 1e-20)).swapaxes(1, 2)
    pad = (0, 0), (KRIGING_HALF_WIDTH, KRIGING_HALF_WIDTH), (0, 0)
    values = np.pad(spectra, pad)
    variances = np.pad(noise, pad, constant_values=1e6)
    result = spectra.copy()
    spoilt = np.argwhere(noise > 0)
    for first in range(0, len(spoilt), _BLOCK):
        window, trace, frequency = spoilt[first : first + _BLOCK].T
        near = window[:, None], trace[:, None] + around + KRIGING_HALF_WIDTH, frequency[:, None]
        lags = covariance[
            window[:, None], frequency[:, None], np.arange(-2 * KRIGING_HALF_WIDTH, 2 * KRIGING_HALF_WIDTH + 1)
        ]
        matrix = lags[:, around[:, None] - around + 2 * KRIGING_HALF_WIDTH]
        matrix[:, around + KRIGING_HALF_WIDTH, around + KRIGING_HALF_WIDTH] += variances[near] + _NUGGET
        weights = np.linalg.solve(matrix, values[near][..., None])[..., 0]
        result[window, trace, frequency] = np.sum(lags[:, 2 * KRIGING_HALF_WIDTH - around] * weights, axis=1)
    return result
