"""The layering that an image shows."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from subbasalt.core.values import Model

_STEEPEST = 1.0  # dz/dx


def bed_slope(image: Model, wavelength: float) -> Model:
    """dz/dx of the reflectors, from the structure tensor over a few wavelengths (km)."""
    steps = np.array([image.distance.d, image.depth.d])
    data = image.data.astype(float) / (np.abs(image.data).max() + 1e-30)
    data /= np.sqrt(ndimage.gaussian_filter(data**2, 2 * wavelength / steps) + 1e-8)
    across, down = (
        ndimage.gaussian_filter(data, 1.0, order) / step for order, step in zip(((1, 0), (0, 1)), steps, strict=True)
    )
    mixed, vertical = (
        ndimage.gaussian_filter(down * each, wavelength * np.array([2, 0.7]) / steps) for each in (across, down)
    )
    return replace(image, data=(-mixed / (vertical + 0.02 * vertical.mean() + 1e-30)).clip(-_STEEPEST, _STEEPEST))
