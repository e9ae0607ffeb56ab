"""Rays through flat isotropic layers.

A ray of horizontal slowness p crosses a layer of velocity v at an angle whose sine is p v. Over a thickness dz it gains
the offset dz tan(angle) and the intercept time dz cos(angle) / v. Its traveltime is t = tau + p h. For a reflection,
dz is twice the thickness of the layer.
"""

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.runtime.jit import kernel

_TABULATED_RAYS = 200


def ray_cosines(sines: Array) -> Array:
    """The cosines of the angles of rays, from their p v. They are 0 where a ray has turned."""
    return np.sqrt((1 - sines**2).clip(0))


def layer_offsets(sines: Array, thickness: Array) -> Array:
    """The offsets that rays gain across layers, from their p v, which must be under 1."""
    return thickness * sines / ray_cosines(sines)


def layer_intercepts(p: Array | float, velocity: Array, thickness: float) -> Array:
    """The intercept times (s) that rays (s/km) gain across layers (km/s and km), or 0 where they have turned."""
    return thickness * np.sqrt((velocity**-2 - p**2).clip(0))


def reflection_rays(velocity: Array, step: float, offsets: Array) -> tuple[Array, Array]:
    """The slowness (s/km) and time (s) at (offset, layer) of the reflection from the base of each layer.

    The layers have those velocities (km/s) and are all one step of two-way time thick (s). Offsets rise, km.
    """
    p = np.linspace(0, 1 / float(velocity.min()), _TABULATED_RAYS)
    sines = (velocity[:, None] * p).clip(0, 1 - 1e-8)
    reach = step * np.cumsum(layer_offsets(sines, velocity[:, None]), axis=0)
    return _at_offsets(reach, step * np.cumsum(ray_cosines(sines), axis=0), p, offsets)


@kernel
def _at_offsets(reach: Array, tau: Array, p: Array, offsets: Array) -> tuple[Array, Array]:
    """Interpolate tables (layer, ray) of offset and intercept time to the wanted offsets."""
    slowness, time = np.empty((2, len(offsets), len(reach)))
    for row in range(len(reach)):
        k = 0
        for n in range(len(offsets)):
            while k < len(p) - 2 and reach[row, k + 1] < offsets[n]:
                k += 1
            part = min((offsets[n] - reach[row, k]) / (reach[row, k + 1] - reach[row, k] + 1e-30), 1.0)
            slowness[n, row] = p[k] + part * (p[k + 1] - p[k])
            time[n, row] = slowness[n, row] * offsets[n] + tau[row, k] + part * (tau[row, k + 1] - tau[row, k])
    return slowness, time
