"""Fitting predicted multiples to the data without fitting the primaries.

One filter serves the whole line, so no primary can pull it. Local filters then correct what is left, and are
held near it. Both fits are weighted, so that a part counts little where primaries are strong.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from subbasalt.core.axis import Array
from subbasalt.core.values import Gather
from subbasalt.numerics.filtering import filtered, padded_size
from subbasalt.numerics.robust import reweighted
from subbasalt.runtime.stream import stream
from subbasalt.signal.filters import damped_ratio, matching_filter

_SMOOTHING_WIDTH = 0.05  # of the dominant frequency: narrow, since the line's filter must follow what a bubble left
_MIN_RESIDUAL = 0.05  # of the data: the least that a prediction is expected to leave
_ROUNDS = 3  # of reweighting
_LINE_WINDOW_PERIODS = 8  # over which primaries are measured, to weight the fit of the line's filter
_LINE_WINDOW_TRACES = 9
_LOCAL_WINDOW_PERIODS = 1.5  # the same in the local fits, which take one wavelength of traces
_BLOCK_CYCLES = 6  # periods, and wavelengths in water, between local filters
_LOCAL_PRIOR_ERROR = 0.2  # how far the terms of a local filter are expected to lie from those of the line's


def fit_surface_filter(pairs: Sequence[tuple[Gather, Gather]], period: float) -> tuple[Array, float]:
    """The matching filter of a line, from pairs of shot and prediction, and the correlation of the two.

    The filter, at the frequencies of padded_size, is the sea-surface reflection over the wavelet. Each part of the data
    counts by the inverse of the primaries that the last round left there.
    """
    time = pairs[0][0].time
    width = _SMOOTHING_WIDTH * padded_size(time.n, time.d) * time.d / period  # in frequency samples

    def weighted_spectra(response: Array | None) -> Array:
        return np.sum(list(stream(lambda pair: _weighted_spectra(*pair, response, period), pairs)), axis=0)

    first = weighted_spectra(None)
    response = reweighted(lambda sums: matching_filter(sums[0], sums[2], width), weighted_spectra, first, _ROUNDS)
    return response, _correlation(first, 2 * width)


def _weighted_spectra(shot: Gather, predicted: Gather, response: Array | None, period: float) -> Array:
    """Three rows: the cross spectrum of data and prediction, and the power of each, weighted against primaries."""
    primaries = shot.data if response is None else shot.data - filtered(predicted, response).data
    size = padded_size(shot.time.n, shot.time.d)
    peak = np.abs(shot.data).max()
    window = _LINE_WINDOW_PERIODS * period / shot.time.d, _LINE_WINDOW_TRACES
    error = np.hypot(*(_running_rms(each / peak, *window) for each in (primaries, _MIN_RESIDUAL * shot.data)))
    weights = (predicted.data != 0) / error / peak
    d, m = (fft.rfft(each.data * weights, size).astype(np.complex128) for each in (shot, predicted))
    return np.sum([d * m.conj(), np.abs(d) ** 2, np.abs(m) ** 2], axis=1)


def _correlation(spectra: Array, width: float) -> float:
    """The zero-lag correlation, at any phase, once both have one broad spectrum. A long filter could fit a primary."""
    gain = np.sqrt(damped_ratio(*ndimage.gaussian_filter1d(spectra[1:].real, width, axis=1)))
    return float(np.abs(spectra[0] @ gain) / np.sqrt(spectra[1].real.sum() * (spectra[2].real @ gain**2) + 1e-300))


def match_locally(shot: Gather, multiples: Gather, period: float, wavelength: float) -> Gather:
    """Adapt the amplitude, phase, colour and delay of multiples that are about right, by damped least squares.

    Traces are in order of offset, and the wavelength in water is in traces. Each block of traces and samples gets four
    coefficients, which are interpolated between the blocks.
    """
    peak = np.abs(shot.data).max()
    samples = period / shot.time.d
    model = multiples.data / peak
    left = (shot.data - multiples.data) / peak
    slope = 2 * (fft.rfftfreq(padded_size(shot.time.n, shot.time.d), shot.time.d) * period - 1)
    terms = (filtered(replace(shot, data=model), each).data for each in (np.full(len(slope), 1j), slope, 1j * slope))
    bases = np.array([model, *terms])
    across = max(round(_BLOCK_CYCLES * wavelength), 1)
    down = max(round(_BLOCK_CYCLES * samples), 1)
    error = _running_rms(left, _LOCAL_WINDOW_PERIODS * samples, wavelength)
    gram = _block_products(np.concatenate([bases, left[None]]) / error, across, down)
    # The samples within a period and a wavelength are one datum.
    damping = samples * wavelength / _LOCAL_PRIOR_ERROR**2 * np.eye(len(bases))
    fitted = np.linalg.solve(gram[..., :-1, :-1] + damping, gram[..., :-1, -1:])[..., 0].astype(np.float32)
    changes = _between_blocks(len(left), across) @ np.moveaxis(fitted, 2, 0) @ _between_blocks(shot.time.n, down).T
    return replace(shot, data=(model + np.sum(bases * changes, axis=0)) * peak)


def _block_products(panels: Array, across: int, down: int) -> Array:
    """(block of traces, block of samples, panel, panel): their dot products, with half of those of the next blocks."""
    panels = np.pad(panels, ((0, 0), (0, -panels.shape[1] % across), (0, -panels.shape[2] % down)))
    blocks = panels.reshape(len(panels), -1, across, panels.shape[2] // down, down).transpose(1, 3, 0, 2, 4)
    blocks = blocks.reshape(*blocks.shape[:3], -1)
    gram = (blocks @ blocks.swapaxes(2, 3)).astype(np.float64)
    for axis in (0, 1):
        gram = ndimage.convolve1d(gram, [0.5, 1, 0.5], axis=axis, mode="constant")
    return gram


def _running_rms(data: Array, samples: float, traces: float) -> Array:
    """The rms in a moving window of so many samples and traces; never 0."""
    power = ndimage.uniform_filter(data**2, (max(round(traces), 1), max(round(samples), 1)))
    return np.sqrt(power.clip(0) + 1e-8 * power.max() + 1e-35)


def _between_blocks(count: int, block: int) -> Array:
    """(sample, block): linear interpolation between the centres of blocks."""
    blocks = -(-count // block)
    where = ((np.arange(count) + 0.5) / block - 0.5).clip(0, blocks - 1)
    return (1 - np.abs(where[:, None] - np.arange(blocks))).clip(0).astype(np.float32)
