"""The images of several wave modes as one."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array
from subbasalt.core.errors import require
from subbasalt.core.values import Model
from subbasalt.signal.interpolate import read_at
from subbasalt.signal.smooth import running_mean
from subbasalt.signal.spectrum import analytic, dominant_frequency, mean_power
from subbasalt.signal.taper import ramp

# Wavelengths across and down, over which are judged: an event, its phase, and the background.
_EVENT, _NEAR, _AROUND = (1.0, 0.25), (4.0, 0.4), (2.0, 2.0)
_BACKGROUND = 0.15  # of the typical power
_BOOST = 3.0  # the most by which matching raises one wavenumber over the rest


def stack_modes(images: Sequence[Model]) -> tuple[Model, Array]:
    """The sum on the grid of the first image, to which the others are matched, and the weight of each in it."""
    first = images[0]
    require(first.depth.n >= 16 and first.data.any(), "the first image must hold data, at 16 depths or more")
    scale = np.abs(first.data).max()
    reference = analytic(first.data / scale, first.depth.d)
    reference.real = first.data / scale  # with its mean
    wavelength = 1 / dominant_frequency(reference.real[first.data.any(axis=1)], first.depth.d)
    cells = wavelength / np.abs([first.distance.d, first.depth.d])
    parts = [reference]
    for image in images[1:]:
        other = _regridded(image, first)
        require(other.any(), "an image is empty where the first one lies")
        parts.append(_matched(_coloured(other / np.abs(other).max(), reference.real), reference, cells))
    sure, claims = np.swapaxes([_coherent(part, cells) for part in parts], 0, 1)
    weights = sure * claims / claims.sum(axis=0)
    return Model(scale * np.sum(weights * np.real(parts), axis=0), first.depth, first.distance), weights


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
    """In scale and phase. Each reflector has its own, and where the two share none the usual ones serve."""
    product = _mean(reference * image.conj(), cells * _NEAR) + 1e-30
    own, wanted = (np.abs(_mean(np.abs(data) ** 2, cells * _NEAR)) for data in (image, reference))
    own, wanted = own + 1e-6 * own.max(), wanted + 1e-6 * wanted.max()
    trust = ramp(np.abs(product) / np.sqrt(own * wanted), 0.4, 0.9) + 1e-9
    gain, turn, votes = 0.5 * np.log(wanted / own), product / np.abs(product), trust * np.sqrt(own * wanted)
    gain = trust * gain + (1 - trust) * np.average(gain, weights=votes)
    turn = trust * turn + 0.1 * (1 - trust) * np.exp(1j * np.angle(np.sum(votes * turn)))
    return image * np.exp(gain + 1j * np.angle(turn))


def _coherent(image: Array, cells: Array) -> tuple[Array, Array]:
    """How surely each point belongs to an event, from 0 to 1, and the claim of that event on the sum.

    An event continues from trace to trace at any dip, and stands above the quiet parts around it.
    """
    lag = min(max(round(0.35 * cells[0]), 1), len(image) - 1)
    pairs = np.pad(image[lag:] * image[: len(image) - lag].conj(), ((lag // 2, lag - lag // 2), (0, 0)), "edge")
    power = np.abs(_mean(np.abs(image) ** 2, cells * _EVENT))
    power += 1e-7 * power.max()
    continuing = (np.abs(_mean(pairs, cells * _EVENT)) / power).clip(0, 1)
    background = _BACKGROUND * np.exp(_mean(np.log(power), cells * _AROUND))
    sure = ramp(continuing, 0.35, 0.75) * power / (power + background)
    return sure, sure * power / (1.02 - continuing) + 1e-20


def _mean(values: Array, widths: Array) -> Array:
    """Close to a Gaussian of those widths, at a cost that does not grow with them."""
    from scipy import ndimage  # slow to import, and a migration does not need it

    for _ in range(3):
        values = ndimage.uniform_filter(values, 2 * np.round(widths).astype(int) + 1)
    return values
