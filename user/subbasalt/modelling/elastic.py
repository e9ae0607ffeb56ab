"""Time stepping of the 2-D elastic wave equation: velocity and stress on a staggered grid, eighth order in space.

Arrays are (x, z). Normal stresses lie on the nodes, vx half a cell on in x, vz half a cell on in z, and
shear stress half a cell on in both. Edges absorb through convolutional perfectly matched layers.
"""

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.runtime.jit import inner, kernel

HALO = 4  # cells that a derivative reaches
ABSORBING = 20  # cells
_C1, _C2, _C3, _C4 = (np.float32(c) for c in (1225 / 1024, -245 / 3072, 49 / 5120, -5 / 7168))
COURANT = 1 / float(abs(_C1) + abs(_C2) + abs(_C3) + abs(_C4))
_ATTENUATION = 1e8  # of a wave that crosses an edge and returns: high, since the direct wave grazes the top for km
_SHIFT_FALL = 0.9  # share by which the frequency shift of the absorbing layer falls toward the outside


def absorbing_profile(count: int, h: float, step: float, speed: float, frequency: float, first: bool) -> Array:
    """The coefficients of the absorbing layers along one axis: memory = decay memory + gain derivative.

    Parameters
    ----------
    count : cells along the axis.
    h : size of a cell, km.
    step : time step, s.
    speed : the highest velocity in the model, km/s.
    frequency : peak frequency of the source, Hz.
    first : whether the first edge absorbs; the last always does.

    Returns
    -------
    (node or half node, decay or gain, cell), without a unit.
    """
    start = HALO + ABSORBING
    cells = np.arange(count) + np.array([[0.0], [0.5]])
    into = (np.maximum((start - cells) * first, cells - (count - 1 - start)) / ABSORBING).clip(0, 1)
    damping = 3 * speed * np.log(_ATTENUATION) / (2 * ABSORBING * h) * into**2
    shift = np.pi * frequency * (1 - _SHIFT_FALL * into)
    decay = np.exp(-(damping + shift) * step)
    return np.stack([decay, damping / (damping + shift) * (decay - 1)], axis=1).astype(np.float32)


@kernel
def advance(fields: Array, memory: Array, medium: Array, edge_x: Array, edge_z: Array, h: Array, surface: bool) -> None:
    """Advance the wavefield by one time step, in place.

    Parameters
    ----------
    fields : (5, x, z), the particle velocities vx, vz and the stresses sxx, szz, sxz.
    memory : (8, x, z), what the absorbing layers keep of each derivative.
    medium : (5, x, z), the buoyancy at vx and at vz, lambda + 2 mu, lambda and mu, each times the time step.
    edge_x, edge_z : the absorbing_profile of each axis.
    h : size of a cell in x and in z, km.
    surface : whether row HALO is free of pressure, by mirror images above it.
    """
    vx, vz, sxx, szz, sxz = fields[0], fields[1], fields[2], fields[3], fields[4]
    a, b = np.zeros(vx.shape[1], np.float32), np.zeros(vx.shape[1], np.float32)
    per_x, per_z = np.float32(1 / h[0]), np.float32(1 / h[1])
    if surface:
        for i in range(HALO, vx.shape[0] - HALO):
            sxx[i, HALO] = szz[i, HALO] = 0
            for k in range(1, HALO + 1):
                szz[i, HALO - k] = -szz[i, HALO + k]
    for i in range(HALO, vx.shape[0] - HALO):
        _along_x(sxx, i, 1, per_x, memory[0, i], edge_x, a)
        _along_z(sxz[i], 0, per_z, memory[1, i], edge_z, b)
        _add(vx[i], medium[0, i], a, medium[0, i], b)
        _along_x(sxz, i, 0, per_x, memory[2, i], edge_x, a)
        _along_z(szz[i], 1, per_z, memory[3, i], edge_z, b)
        _add(vz[i], medium[1, i], a, medium[1, i], b)
        if surface:
            for k in range(HALO):
                vz[i, HALO - 1 - k] = vz[i, HALO + k]
    for i in range(HALO, vx.shape[0] - HALO):
        _along_x(vx, i, 0, per_x, memory[4, i], edge_x, a)
        _along_z(vz[i], 0, per_z, memory[5, i], edge_z, b)
        _add(sxx[i], medium[2, i], a, medium[3, i], b)
        _add(szz[i], medium[3, i], a, medium[2, i], b)
        _along_x(vz, i, 1, per_x, memory[6, i], edge_x, a)
        _along_z(vx[i], 1, per_z, memory[7, i], edge_z, b)
        _add(sxz[i], medium[4, i], a, medium[4, i], b)


@inner
def _along_x(field: Array, i: int, half: int, scale: np.float32, memory: Array, edge: Array, out: Array) -> None:
    """The derivative at column i, or half a cell on."""
    k = i + half
    for j in range(len(out)):
        out[j] = 0
    # Two passes: with all eight columns in one loop, the compiler does not vectorise.
    _differences(field[k], field[k - 1], scale * _C1, field[k + 1], field[k - 2], scale * _C2, out)
    _differences(field[k + 2], field[k - 3], scale * _C3, field[k + 3], field[k - 4], scale * _C4, out)
    decay, gain = edge[half, 0, i], edge[half, 1, i]
    if gain != 0:
        for j in range(len(out)):
            memory[j] = decay * memory[j] + gain * out[j]
            out[j] += memory[j]


@inner
def _differences(a: Array, b: Array, first: np.float32, c: Array, d: Array, second: np.float32, out: Array) -> None:
    for j in range(len(out)):
        out[j] += first * (a[j] - b[j]) + second * (c[j] - d[j])


@inner
def _along_z(column: Array, half: int, scale: np.float32, memory: Array, edge: Array, out: Array) -> None:
    """The derivative down a column, at the nodes or half a cell on."""
    f, middle = column[half:], out[HALO:-HALO]
    for j in range(len(middle)):
        middle[j] = scale * (
            _C1 * (f[j + 4] - f[j + 3])
            + _C2 * (f[j + 5] - f[j + 2])
            + _C3 * (f[j + 6] - f[j + 1])
            + _C4 * (f[j + 7] - f[j])
        )
    for first in (HALO, len(out) - HALO - ABSORBING - 1):
        strip = slice(first, first + ABSORBING + 1)
        kept, value, decay, gain = memory[strip], out[strip], edge[half, 0, strip], edge[half, 1, strip]
        for j in range(len(kept)):
            kept[j] = decay[j] * kept[j] + gain[j] * value[j]
            value[j] += kept[j]


@inner
def _add(field: Array, first: Array, a: Array, second: Array, b: Array) -> None:
    for j in range(len(field) - 2 * HALO):
        field[j + HALO] += first[j + HALO] * a[j + HALO] + second[j + HALO] * b[j + HALO]
