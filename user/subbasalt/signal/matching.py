"""Fitting predicted multiples to the data without fitting the primaries.

One filter serves the whole line, so no primary can pull it. Local filters then correct what is left, and are
held near it. Both fits are reweighted, so that a part counts little where primaries are strong.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import fft, ndimage

from subbasalt.core.axis import Array
from subbasalt.core.values import Gather
from subbasalt.numerics.filtering import filtered, padded_size
from subbasalt.runtime.stream import stream

_SMOOTH = 0.05  # of the dominant frequency: the detail in the line's filter, which must follow what a bubble left
_LEFT = 0.05  # of the data: the least that a prediction is expected to leave
_PASSES = 3
_BLOCK = 6  # periods, and wavelengths in water, between local filters
_PRIOR = 0.2  # how far the terms of a local filter are expected to lie from those of the line's


@dataclass(frozen=True, eq=False)
class SurfaceFilter:
    """The inverse of the wavelet, times the reflection at the sea surface, at the frequencies of padded_size.

    alike is the correlation of the data with the prediction, whatever its phase.
    """

    response: Array
    alike: float

    @classmethod
    def fit(cls, shots: Sequence[Gather], predictions: Sequence[Gather], period: float) -> "SurfaceFilter":
        """To some shots of the line and their predicted multiples. period (s) is that of the signal."""
        pairs, time, response = list(zip(shots, predictions, strict=True)), shots[0].time, None
        width = padded_size(time.n, time.d) * time.d / period  # frequencies up to the dominant one
        for _ in range(_PASSES):
            spectra = np.sum(list(stream(partial(_cross_spectra, known=response, period=period), pairs)), axis=0)
            if response is None:
                alike = _correlation(spectra, 0.1 * width)
            cross, _, model = ndimage.gaussian_filter1d(spectra, _SMOOTH * width, axis=1)
            response = cross / (model.real + 1e-4 * model.real.max() + 1e-300)
        return cls(np.asarray(response), alike)


def _correlation(spectra: Array, width: float) -> float:
    """At no delay, once both have the same broad spectrum. A long filter could match a primary by chance."""
    data, model = ndimage.gaussian_filter1d(spectra[1:].real, width, axis=1)
    gain = np.sqrt(data / (model + 1e-3 * model.max() + 1e-300))
    return float(np.abs(spectra[0] @ gain) / np.sqrt(spectra[1].real.sum() * (spectra[2].real @ gain**2) + 1e-300))


def _cross_spectra(pair: tuple[Gather, Gather], known: Array | None, period: float) -> Array:
    """Rows of data times prediction, and the power of each. Each part counts by the inverse of its primaries."""
    shot, predicted = pair
    primaries = shot.data - filtered(predicted, known).data if known is not None else shot.data
    size, level = padded_size(shot.time.n, shot.time.d), np.abs(shot.data).max()
    doubt = np.hypot(*(_envelope(each / level, 8 * period / shot.time.d, 9) for each in (primaries, _LEFT * shot.data)))
    gain = (predicted.data != 0) / doubt / level
    d, m = (fft.rfft(each.data * gain, size).astype(np.complex128) for each in (shot, predicted))
    return np.sum([d * m.conj(), np.abs(d) ** 2, np.abs(m) ** 2], axis=1)


def match_locally(shot: Gather, multiples: Gather, period: float, wavelength: float) -> Gather:
    """Multiples that fit the line, with their strength, phase and delay corrected from place to place.

    The traces are in order of offset. period is in s, and the wavelength in water is in traces.
    """
    peak, samples = np.abs(shot.data).max(), period / shot.time.d
    model, left = multiples.data / peak, (shot.data - multiples.data) / peak
    slope = 2 * (fft.rfftfreq(padded_size(shot.time.n, shot.time.d), shot.time.d) * period - 1)
    terms = (filtered(replace(shot, data=model), each).data for each in (np.full(len(slope), 1j), slope, 1j * slope))
    bases = np.array([model, *terms])
    weighted = np.concatenate([bases, left[None]]) / _envelope(left, 1.5 * samples, wavelength)
    across, down = max(round(_BLOCK * wavelength), 1), max(round(_BLOCK * samples), 1)
    weighted = np.pad(weighted, ((0, 0), (0, -len(left) % across), (0, -shot.time.n % down)))
    blocks = weighted.reshape(len(weighted), -1, across, weighted.shape[2] // down, down).transpose(1, 3, 0, 2, 4)
    blocks = blocks.reshape(*blocks.shape[:3], -1)
    gram = (blocks @ blocks.swapaxes(2, 3)).astype(np.float64)
    for axis in (0, 1):
        gram = ndimage.convolve1d(gram, [0.5, 1, 0.5], axis=axis, mode="constant")
    # The samples within a period and a wavelength are one datum.
    damping = samples * wavelength / _PRIOR**2 * np.eye(len(bases))
    fitted = np.linalg.solve(gram[..., :-1, :-1] + damping, gram[..., :-1, -1:])[..., 0].astype(np.float32)
    changes = _hats(len(left), across) @ np.moveaxis(fitted, 2, 0) @ _hats(shot.time.n, down).T
    return replace(shot, data=(model + np.sum(bases * changes, axis=0)) * peak)


def _envelope(data: Array, samples: float, traces: float) -> Array:
    power = ndimage.uniform_filter(data**2, (max(round(traces), 1), max(round(samples), 1)))
    return np.sqrt(power.clip(0) + 1e-8 * power.max() + 1e-35)


def _hats(count: int, block: int) -> Array:
    """(sample, block): linear interpolation between the centres of blocks."""
    blocks = -(-count // block)
    where = ((np.arange(count) + 0.5) / block - 0.5).clip(0, blocks - 1)
    return (1 - np.abs(where[:, None] - np.arange(blocks))).clip(0).astype(np.float32)
