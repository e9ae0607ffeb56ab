"""The images of several wave modes as one."""

from collections.abc import Sequence

import numpy as np
from scipy import fft, ndimage

from subbasalt.core.axis import Array
from subbasalt.core.errors import require
from subbasalt.core.values import Model
from subbasalt.signal.interpolate import read_at
from subbasalt.signal.smooth import running_mean
from subbasalt.signal.spectrum import analytic, dominant_frequency, mean_power

_NEAR, _FAR = (4.0, 0.7), (2.0, 3.0)  # wavelengths across and down over which phase, and then clarity, is judged
_BOOST = 3.0  # the most by which matching raises one wavenumber over the rest
_QUIET = 1e-3  # share of the mean power below which an image counts as no quieter


def stack_modes(images: Sequence[Model]) -> tuple[Model, Array]:
    """The sum on the grid of the first image, to which the others are matched, and the weight of each in it."""
    first = images[0]
    require(first.depth.n >= 16 and first.data.any(), "the first image must hold data, at 16 depths or more")
    scale = np.abs(first.data).max()
    reference = analytic(first.data / scale, first.depth.d)
    wavelength = 1 / dominant_frequency(reference.real[first.data.any(axis=1)], first.depth.d)
    cells = wavelength / np.abs([first.distance.d, first.depth.d])
    floor = _QUIET * np.mean(np.abs(reference) ** 2)
    parts, weights = [first.data / scale], [_clarity(reference, cells, floor)]
    for image in images[1:]:
        other = _regridded(image, first)
        require(other.any(), "an image is empty where the first one lies")
        other = _matched(_coloured(other / np.abs(other).max(), reference.real), reference, cells)
        parts.append(other.real)
        weights.append(_clarity(other, cells, floor))
    shares = np.array(weights) / np.sum(weights, axis=0)
    return Model(scale * np.sum(shares * parts, axis=0), first.depth, first.distance), shares


def _regridded(image: Model, like: Model) -> Array:
    """Zero where the image does not reach."""
    x, across = like.distance.values, image.distance
    inside = np.abs(x - 0.5 * (across.o + across.last)) <= 0.5 * across.n * abs(across.d)
    columns = np.array([image.column(at) for at in x]) * (inside | (across.n == 1))[:, None]
    return read_at(columns, image.depth, np.broadcast_to(like.depth.values, like.data.shape))


def _coloured(image: Array, reference: Array) -> Array:
    """The analytic image, with the smoothed depth spectrum of the reference."""
    (k, own), (_, wanted) = (mean_power(data[data.any(axis=1)], 1.0, 200) for data in (image, reference))
    half = max(round(0.5 * len(k) * np.average(k, weights=wanted**2) / k[-1]), 1)
    own, wanted = (running_mean(running_mean(power / power.sum(), half), half) for power in (own, wanted))
    size = fft.next_fast_len(2 * image.shape[1], real=True)
    gain = np.interp(fft.rfftfreq(size), k, np.sqrt(wanted / (own + 1e-30)).clip(0, _BOOST))
    return fft.ifft(2 * gain * fft.rfft(image, size), size)[:, : image.shape[1]]


def _matched(image: Array, reference: Array, cells: Array) -> Array:
    """In scale and phase. Each reflector has a phase of its own, and where the two share none the mean one serves."""
    product = _mean(reference * image.conj(), cells * _NEAR)
    own, wanted = (_mean(np.abs(data) ** 2, cells * _NEAR) for data in (image, reference))
    alike = np.abs(product) / (np.sqrt(np.abs(own * wanted)) + 1e-9 * wanted.max())
    trust = alike**4
    mean = np.sum(trust * product)
    turn = trust * product / (np.abs(product) + 1e-30) + 0.05 * mean / (abs(mean) + 1e-30) + 1e-9
    scale = np.sqrt(np.sum((trust + 1e-6) * wanted) / np.sum((trust + 1e-6) * own))
    return scale * image * turn / np.abs(turn)


def _clarity(image: Array, cells: Array, floor: float) -> Array:
    """How far the events that continue from trace to trace stand above the typical power about them."""
    lag = min(max(round(0.25 * cells[0]), 1), len(image) - 1)
    pairs = np.pad(image[lag:] * image[: len(image) - lag].conj(), ((lag // 2, lag - lag // 2), (0, 0)), "edge")
    coherent = np.abs(_mean(pairs, 0.5 * cells))
    typical = np.exp(_mean(np.log(_mean(np.abs(image) ** 2, 0.1 * cells) + floor), cells * _FAR))
    return (_mean(coherent, cells * _FAR) / typical) ** 2 + 1e-12


def _mean(values: Array, widths: Array) -> Array:
    """Close to a Gaussian of those widths, at a cost that does not grow with them."""
    for _ in range(3):
        values = ndimage.uniform_filter(values, 2 * np.round(widths).astype(int) + 1)
    return values
