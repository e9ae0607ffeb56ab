"""How well partial images agree."""

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.migration.grid import Grid
from subbasalt.runtime.jit import inner


def agreement(total: Array, summed_rms: Array, grid: Grid, wavelength: float) -> Array:
    """The power of a sum of images over that which it would have if all were in phase, from 0 to 1 at the nodes.

    summed_rms is the sum of the local_rms of each image. Unlike semblance it is 1 for any flat event, however few of
    the images it reaches and however its strength varies.
    """
    return (local_rms(total, grid, wavelength) ** 2 / (summed_rms**2 + 1e-300)).clip(0, 1)


def local_rms(image: Array, grid: Grid, wavelength: float) -> Array:
    """At the nodes, the amplitude of an image in whole cells, under a Gaussian about a wavelength (km) wide."""
    power = np.zeros((grid.columns.n, grid.rows.n))
    _add_power(image, grid.jx, grid.jz, power)
    for axis, spread in ((1, wavelength / 3 / grid.rows.d), (0, wavelength / 4 / grid.columns.d)):
        for _ in range(max(round(2 * spread**2), 1)):  # each adds half a cell squared to the variance
            lines = power.swapaxes(0, axis)
            flow = 0.25 * (lines[1:] - lines[:-1])
            lines[:-1] += flow
            lines[1:] -= flow
    return np.sqrt(power)


@inner
def _add_power(image: Array, jx: int, jz: int, power: Array) -> None:
    """Add the square of each sample to its nearest node."""
    for i in range(len(image)):
        nodes, column = power[(i + jx // 2) // jx], image[i]
        for k in range(len(nodes)):
            total = 0.0
            for j in range(np.uint64(max(k * jz - jz // 2, 0)), np.uint64(min((k + 1) * jz - jz // 2, len(column)))):
                total += np.float64(column[j]) ** 2
            nodes[k] += total
