"""The layering that an image shows."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from subbasalt.core.values import Model

_STEEPEST = 1.0  # dz/dx
_ALONG, _DOWN = 2.0, 0.7  # wavelengths: the half widths of the Gaussian over which a slope is measured
_DAMPING = 0.02  # of the mean power of the gradient: where the image is weaker, the slope tends to 0


def bed_slope(image: Model, wavelength: float) -> Model:
    """The slope of the reflectors, -<I_x I_z> / <I_z^2>: the structure tensor of the image I after a gain control.

    Parameters
    ----------
    image : in depth, in any unit.
    wavelength : its dominant one, km.

    Returns
    -------
    dz/dx on the grid of the image.
    """
    steps = np.array([image.distance.d, image.depth.d])
    data = image.data.astype(float) / (np.abs(image.data).max() + 1e-30)
    data /= np.sqrt(ndimage.gaussian_filter(data**2, _ALONG * wavelength / steps) + 1e-8)
    across = ndimage.gaussian_filter(data, 1.0, (1, 0)) / steps[0]
    down = ndimage.gaussian_filter(data, 1.0, (0, 1)) / steps[1]
    window = wavelength * np.array([_ALONG, _DOWN]) / steps
    mixed, vertical = (ndimage.gaussian_filter(down * each, window) for each in (across, down))
    return replace(image, data=(-mixed / (vertical + _DAMPING * vertical.mean() + 1e-30)).clip(-_STEEPEST, _STEEPEST))
