"""Specular points from a first image, as Druzhinin, House & Pajchel (2003) find them."""

from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.errors import require
from subbasalt.core.values import Model
from subbasalt.migration.grid import Grid
from subbasalt.numerics.taper import ramp

_REFLECTOR_WAVELENGTHS = 0.5  # over which a reflector is measured
_BACKGROUND_WAVELENGTHS = 4.0  # over which the image that it stands out from is measured
_CONTRAST_RANGE = 0.05, 0.3  # of the power around: from no reflector to a sure one


@dataclass(frozen=True, eq=False)
class Reflectors:
    """The reflectors of a first image, on which the specular points Q0 lie."""

    grid: Grid
    presence: Array  # at the nodes (column, row): how surely a reflector passes, from 0 to 1
    normal: Array  # the angle of its normal from the vertical, radians

    @classmethod
    def of(cls, image: Model, grid: Grid, wavelength: float) -> "Reflectors":
        """Find reflectors by the structure tensor. The paper's image is an exploding-reflector one; here any serves."""
        from scipy import ndimage  # slow to import, and most migrations do not need it

        require(min(image.data.shape) > 2, "guide= must be an image, of at least 3 depths and 3 positions")
        steps = np.array([image.distance.d, image.depth.d])
        across, down = np.gradient(image.data / (np.abs(image.data).max() + 1e-30), *steps)

        def mean(values: Array, wavelengths: float) -> Array:
            smooth = ndimage.gaussian_filter(values, wavelengths * wavelength / np.abs(steps))
            return Model(smooth, image.depth, image.distance).at(grid.columns.values[:, None], grid.rows.values)

        xx, xz, zz = (mean(a * b, _REFLECTOR_WAVELENGTHS) for a, b in ((across, across), (across, down), (down, down)))
        presence = ramp((xx + zz) / (mean(across**2 + down**2, _BACKGROUND_WAVELENGTHS) + 1e-30), *_CONTRAST_RANGE)
        require(presence.any(), "guide= shows no reflector where the image lies")
        return cls(grid, presence.astype(np.float32), (0.5 * np.arctan2(2 * xz, zz - xx)).astype(np.float32))

    def specular(self, times: Array, span: slice, rows: slice, period: float) -> Array:
        """Weights from 0 to 1 for whether the isochron of times t (s) at some nodes touches a reflector there.

        In the Fresnel zone of condition 2 of Druzhinin et al. (2003), |t - t0| < T / 2, the two part by about
        sqrt(T / t) radians at most, for the dominant period T. The weight falls to 0 at twice that.
        """
        across, down = np.gradient(times, self.grid.columns.d, self.grid.rows.d)
        apart = np.abs(np.sin(np.arctan2(across, down) - self.normal[span, rows]))
        return self.presence[span, rows] * ramp(apart * np.sqrt(times.clip(period) / period), 2.0, 1.0)
