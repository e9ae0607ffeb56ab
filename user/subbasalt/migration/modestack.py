"""The matching and summation of the images of several wave modes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array
from subbasalt.core.errors import require
from subbasalt.core.values import Model
from subbasalt.numerics.interpolate import read_at
from subbasalt.numerics.smooth import running_mean
from subbasalt.numerics.spectrum import analytic, dominant_frequency, mean_power
from subbasalt.numerics.taper import ramp

# Windows, in wavelengths across and down.
_EVENT_WINDOW = 1.0, 0.25
_PHASE_WINDOW = 4.0, 0.4
_BACKGROUND_WINDOW = 2.0, 2.0
_GAIN_WINDOW = 2.0, 0.7  # over which two images are levelled before they are compared
_CORRELATION_WINDOW = 4.0, 1.0  # over which they are compared
_CHANCE_CORRELATION = 0.45  # that unrelated images seldom exceed there
_SURE_CORRELATION = 0.6  # that they hardly ever reach
_BACKGROUND_SHARE = 0.15  # of the typical power: an event that is no stronger has half its weight
_LAG_WAVELENGTHS = 0.35  # between the traces that show whether an event continues
_CONTINUITY_RANGE = 0.35, 0.75  # their correlation, from no event to a certain one
_MIN_NOISE_SHARE = 0.02  # of the power of an event, however well it continues
_SIMILARITY_RANGE = 0.4, 0.9  # the correlation of two images, from where overall scale and phase serve to local ones
_OVERALL_PHASE_WEIGHT = 0.1  # beside a local phase
_MAX_BOOST = 3.0  # by which matching raises one wavenumber over the rest
# The best share for an image that correlates with the earth by 0.6, beside one that does so by 0.9.
# Each counts by c / (1 - c^2).
_ADDED_SHARE = 0.16


@dataclass(frozen=True)
class Patch:
    """A connected part in which an image agrees with the first: its bounds (km), and their mean correlation in it."""

    left: float
    right: float
    top: float
    bottom: float
    correlation: float


@dataclass(frozen=True)
class Agreement:
    """The parts of an image that agree with the first, and their share of all that it shows; None if it is empty."""

    patches: tuple[Patch, ...] = ()
    share: float | None = None

    def sentences(self, name: str, unit: str = "km", per_km: float = 1.0) -> list[str]:
        """Lines of a report on the image of that name, in a unit of length of which per_km make a km."""
        if self.share is None:
            return [f"{name} is empty, and adds nothing"]
        if not self.patches:
            return [f"warning: {name} agrees with the first image nowhere: it is noise, and adds nothing"]

        def span(first: float, last: float) -> str:
            return f"{round(first, 2) * per_km:g} to {round(last, 2) * per_km:g} {unit}"

        lines = [
            f"{name} agrees with the first image from {span(patch.left, patch.right)}, "
            f"at depths of {span(patch.top, patch.bottom)}: correlation {patch.correlation:.2f}"
            for patch in self.patches
        ]
        return [*lines, f"the other {100 * (1 - self.share):.0f} % of {name} counts as noise, and adds nothing"]


def stack_modes(images: Sequence[Model]) -> tuple[Model, Array]:
    """Match images to the first in spectrum, scale and phase, and sum them, each where it is coherent.

    Droujinine et al. (2008), section 3.5, sum their PP and PSPPSP images after matching; the weights are ours. Where
    no image is coherent, the sum fades.

    Parameters
    ----------
    images : in depth, each on any grid.

    Returns
    -------
    The sum on the grid of the first image, and the weights (image, distance, depth) in it.
    """
    first = images[0]
    reference, scale = _reference(first)
    reference.real = first.data / scale  # with its mean
    parts = [reference]
    cells = _wavelength_cells(reference.real, first)
    for image in images[1:]:
        parts.append(_match_locally(_match_spectrum(_regridded(image, first), reference.real), reference, cells))
    presence, quality = np.swapaxes([_event_weights(part, cells) for part in parts], 0, 1)
    weights = presence * quality / quality.sum(axis=0)
    return Model(scale * np.sum(weights * np.real(parts), axis=0), first.depth, first.distance), weights


def stack_agreeing(images: Sequence[Model]) -> tuple[Model, Array, list[Agreement]]:
    """Add to the first image a share of each other one, only where the two show the same reflectors.

    Returns the sum on the grid of the first, the weights (image, distance, depth), and the agreement of each other.
    """
    first = images[0]
    reference, scale = _reference(first)
    total = first.data.copy()
    weights = np.zeros((len(images), *first.data.shape), np.float32)
    found = []
    for image, weight in zip(images[1:], weights[1:], strict=True):
        if not image.data.any():
            found.append(Agreement())
            continue
        other = _regridded(image, first)
        live = other != 0
        cells = _wavelength_cells(other, first)
        shared = reference * live
        require(shared.any(), "the first image is empty where another one lies")
        edges = _mean(live.astype(np.float32), cells * _EVENT_WINDOW).clip(0, 1) ** 2  # no step where the image ends
        shaped = _match_spectrum(other, shared.real * edges) * live
        correlation = _correlation(shared, shaped, live, cells)
        agreed, patches = _patches(correlation, first)
        sureness = ramp(correlation, _CHANCE_CORRELATION, 2 * _SURE_CORRELATION - _CHANCE_CORRELATION)
        weight[:] = _ADDED_SHARE / (len(images) - 1) * agreed * edges * sureness
        total = total + weight * (scale * _match_locally(shaped, shared, cells).real - first.data)
        found.append(Agreement(patches, float(agreed.sum() / live.sum())))
    weights[0] = 1 - weights.sum(axis=0)
    return Model(total.astype(np.float32), first.depth, first.distance), weights, found


def _reference(first: Model) -> tuple[Array, float]:
    """The analytic image over its peak, and that peak."""
    require(first.depth.n >= 16 and first.data.any(), "the first image must hold data, at 16 depths or more")
    scale = np.abs(first.data).max()
    return analytic(first.data / scale, first.depth.d), scale


def _wavelength_cells(image: Array, grid: Model) -> Array:
    """The dominant vertical wavelength of an image, in samples across and down."""
    return 1 / dominant_frequency(image[image.any(axis=1)], grid.depth.d) / np.abs([grid.distance.d, grid.depth.d])


def _correlation(reference: Array, image: Array, live: Array, cells: Array) -> Array:
    """The local correlation of analytic images at even gain. One turn of phase serves all, or noise would agree."""

    def levelled(data: Array) -> Array:
        power = _power(data, cells * _GAIN_WINDOW)
        return data / np.sqrt(power + 1e-8 * power.max())

    reference, image = levelled(reference), levelled(image)
    own, wanted = (_power(data, cells * _CORRELATION_WINDOW) for data in (image, reference))
    product = live * _mean(reference * image.conj(), cells * _CORRELATION_WINDOW) / (np.sqrt(own * wanted) + 1e-3)
    return (product * np.exp(-1j * np.angle(np.sum(product * np.abs(product) ** 2)))).real


def _patches(correlation: Array, grid: Model) -> tuple[Array, tuple[Patch, ...]]:
    """The mask and the bounds of the connected parts that lie above chance, and somewhere well above."""
    from scipy import ndimage

    labels, _ = ndimage.label(correlation > _CHANCE_CORRELATION)
    kept = np.unique(labels[correlation > _SURE_CORRELATION])
    boxes = ndimage.find_objects(labels)
    patches = []
    for label in kept:
        across, down = box = boxes[label - 1]
        x, z = grid.distance.values[across], grid.depth.values[down]
        mean = correlation[box][labels[box] == label].mean()
        patches.append(Patch(*map(float, (x.min(), x.max(), z[0], z[-1], mean))))
    return np.isin(labels, kept), tuple(patches)


def _regridded(image: Model, like: Model) -> Array:
    """An image on the grid of another, over its peak, and zero where it does not reach."""
    x, across = like.distance.values, image.distance
    inside = np.abs(x - 0.5 * (across.o + across.last)) <= 0.5 * across.n * abs(across.d)
    columns = np.array([image.column(at) for at in x]) * (inside | (across.n == 1))[:, None]
    data = read_at(columns, image.depth, np.broadcast_to(like.depth.values, like.data.shape))
    require(data.any(), "an image is empty where the first one lies")
    return data / np.abs(data).max()


def _match_spectrum(image: Array, reference: Array) -> Array:
    """The analytic image, with the smoothed depth spectrum of the reference."""
    k, own = mean_power(image[image.any(axis=1)], 1.0, len(image))
    _, wanted = mean_power(reference[reference.any(axis=1)], 1.0, len(reference))
    half = max(round(0.5 * len(k) * np.average(k, weights=wanted**2) / k[-1]), 1)
    own, wanted = (running_mean(running_mean(power / power.sum(), half), half) for power in (own, wanted))
    size = fft.next_fast_len(2 * image.shape[1], real=True)
    gain = np.interp(fft.rfftfreq(size), k, np.sqrt(wanted / (own + 1e-30)).clip(0, _MAX_BOOST))
    return fft.ifft(2 * gain * fft.rfft(image, size), size)[:, : image.shape[1]]


def _match_locally(image: Array, reference: Array, cells: Array) -> Array:
    """An analytic image with the scale and phase of the reference, at each shared reflector or else overall."""
    product = _mean(reference * image.conj(), cells * _PHASE_WINDOW) + 1e-30
    own, wanted = (_power(data, cells * _PHASE_WINDOW) for data in (image, reference))
    own, wanted = own + 1e-6 * own.max(), wanted + 1e-6 * wanted.max()
    similarity = ramp(np.abs(product) / np.sqrt(own * wanted), *_SIMILARITY_RANGE) + 1e-9
    gain = 0.5 * np.log(wanted / own)
    turn = product / np.abs(product)
    weights = similarity * np.sqrt(own * wanted)
    gain = similarity * gain + (1 - similarity) * np.average(gain, weights=weights)
    turn = similarity * turn + _OVERALL_PHASE_WEIGHT * (1 - similarity) * np.exp(1j * np.angle(np.sum(weights * turn)))
    return image * np.exp(gain + 1j * np.angle(turn))


def _event_weights(image: Array, cells: Array) -> tuple[Array, Array]:
    """How surely each point belongs to an event, from 0 to 1, and the power of that event over its share of noise.

    An event continues from trace to trace at any dip, and stands above the quiet parts around it.
    """
    lag = min(max(round(_LAG_WAVELENGTHS * cells[0]), 1), len(image) - 1)
    pairs = np.pad(image[lag:] * image[: len(image) - lag].conj(), ((lag // 2, lag - lag // 2), (0, 0)), "edge")
    power = _power(image, cells * _EVENT_WINDOW)
    power += 1e-7 * power.max()
    continuing = (np.abs(_mean(pairs, cells * _EVENT_WINDOW)) / power).clip(0, 1)
    background = _BACKGROUND_SHARE * np.exp(_mean(np.log(power), cells * _BACKGROUND_WINDOW))
    presence = ramp(continuing, *_CONTINUITY_RANGE) * power / (power + background)
    return presence, presence * power / (1 + _MIN_NOISE_SHARE - continuing) + 1e-20


def _power(values: Array, widths: Array) -> Array:
    return np.abs(_mean(np.abs(values) ** 2, widths))


def _mean(values: Array, widths: Array) -> Array:
    """Smooth by nearly a Gaussian of those widths in samples, at a cost that does not grow with them."""
    from scipy import ndimage  # slow to import, and a migration does not need it

    for _ in range(3):
        values = ndimage.uniform_filter(values, 2 * np.round(widths).astype(int) + 1)
    return values
