"""Time stepping of the 2-D elastic wave equation: velocity and stress on a staggered grid, eighth order in space.

Arrays are (x, z). Normal stresses lie on the nodes, vx half a cell on in x, vz half a cell on in z, and
shear stress half a cell on in both. Edges absorb through convolutional perfectly matched layers.
The solid is isotropic, or transversely isotropic with a vertical axis (VTI).
"""

from typing import NamedTuple

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.runtime.jit import inner, kernel
from subbasalt.runtime.simd import WIDTH, Vector, load, splat, store

HALO = 4  # cells that a derivative reaches
ABSORBING = 20  # cells
_C1, _C2, _C3, _C4 = (np.float32(c) for c in (1225 / 1024, -245 / 3072, 49 / 5120, -5 / 7168))
COURANT = 1 / float(abs(_C1) + abs(_C2) + abs(_C3) + abs(_C4))
_ATTENUATION = 1e8  # of a wave that crosses an edge and returns: high, since the direct wave grazes the top for km
_SHIFT_FALL = 0.9  # share by which the frequency shift of the absorbing layer falls toward the outside
_VX, _VZ, _SXX, _SZZ, _SXZ = range(5)
_C33, _C13, _C55, _C11 = range(2, 6)  # planes of the medium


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


class Wavefield(NamedTuple):
    """All that time stepping reads and changes. The count of z is a multiple of the vector width.

    Attributes
    ----------
    fields : (5, x, z), the particle velocities vx, vz and the stresses sxx, szz, sxz.
    memory : (8, x, z), what the absorbing layers keep of each derivative.
    medium : (5 or 6, x, z), the buoyancy at vx and at vz, and the stiffnesses c33, c13, c55 and c11, each times the
        time step. An isotropic solid leaves out c11, which equals c33.
    edge_x, edge_z : the absorbing_profile of each axis.
    per_x, per_z : cells in a km.
    surface : whether row HALO is free of pressure, by mirror images above it.
    """

    fields: Array
    memory: Array
    medium: Array
    edge_x: Array
    edge_z: Array
    per_x: np.float32
    per_z: np.float32
    surface: bool


@kernel
def advance(wave: Wavefield, first: int, end: int, amounts: Array, source: Array, column: int, row: int) -> None:
    """Advance the wavefield by some time steps, in place.

    The steps cross the grid together, each as close behind the last as its derivatives allow, and so share the cache.

    Parameters
    ----------
    wave : the fields and their medium.
    first, end : the range of columns that waves can have reached.
    amounts : for each step, the factor of the source.
    source : (x, z), what is taken from both normal stresses.
    column, row : the first cell of the source.
    """
    fields = wave.fields
    for lead in range(first, end + 2 * HALO * len(amounts)):
        for step in range(len(amounts)):
            i = lead - 2 * HALO * step
            if first <= i < end:
                _step_velocity(wave, i)
                for k in range(HALO * wave.surface):
                    fields[_VZ, i, HALO - 1 - k] = fields[_VZ, i, HALO + k]
            i -= HALO
            if first <= i < end:
                _step_stress(wave, i)
                for k in range(source.shape[1] * (0 <= i - column < len(source))):
                    fields[_SXX, i, row + k] -= amounts[step] * source[i - column, k]
                    fields[_SZZ, i, row + k] -= amounts[step] * source[i - column, k]
                if wave.surface:
                    fields[_SXX, i, HALO] = fields[_SZZ, i, HALO] = 0
                    for k in range(1, HALO + 1):
                        fields[_SZZ, i, HALO - k] = -fields[_SZZ, i, HALO + k]


@kernel
def _step_velocity(wave: Wavefield, i: int) -> None:
    """Newton's law in column i."""
    fields, memory, medium, edge_x, edge_z, per_x, per_z, _ = wave
    nz, plane, beside = fields.shape[2], fields[0].size, edge_x[0, 1, i] + edge_x[1, 1, i] != 0
    for j in range(HALO, nz - HALO, WIDTH):
        k = i * nz + j
        sxx_x, sxz_z = per_x * _ahead(fields, _SXX * plane + k, nz), per_z * _ahead(fields, _SXZ * plane + k - 1, 1)
        sxz_x, szz_z = per_x * _ahead(fields, _SXZ * plane + k - nz, nz), per_z * _ahead(fields, _SZZ * plane + k, 1)
        if beside:
            sxx_x = _absorbed(sxx_x, memory, k, splat(edge_x[1, 0, i]), splat(edge_x[1, 1, i]))
            sxz_x = _absorbed(sxz_x, memory, plane + k, splat(edge_x[0, 0, i]), splat(edge_x[0, 1, i]))
        if _in_layer(j, nz):
            sxz_z = _absorbed(sxz_z, memory, 2 * plane + k, load(edge_z, j), load(edge_z, nz + j))
            szz_z = _absorbed(szz_z, memory, 3 * plane + k, load(edge_z, 2 * nz + j), load(edge_z, 3 * nz + j))
        _add(fields, _VX * plane + k, load(medium, k) * (sxx_x + sxz_z))
        _add(fields, _VZ * plane + k, load(medium, plane + k) * (sxz_x + szz_z))


@kernel
def _step_stress(wave: Wavefield, i: int) -> None:
    """Hooke's law in column i."""
    fields, memory, medium, edge_x, edge_z, per_x, per_z, _ = wave
    nz, plane, beside = fields.shape[2], fields[0].size, edge_x[0, 1, i] + edge_x[1, 1, i] != 0
    anisotropic = len(medium) > _C11
    for j in range(HALO, nz - HALO, WIDTH):
        k = i * nz + j
        vx_x, vz_z = per_x * _ahead(fields, _VX * plane + k - nz, nz), per_z * _ahead(fields, _VZ * plane + k - 1, 1)
        vz_x, vx_z = per_x * _ahead(fields, _VZ * plane + k, nz), per_z * _ahead(fields, _VX * plane + k, 1)
        if beside:
            vx_x = _absorbed(vx_x, memory, 4 * plane + k, splat(edge_x[0, 0, i]), splat(edge_x[0, 1, i]))
            vz_x = _absorbed(vz_x, memory, 5 * plane + k, splat(edge_x[1, 0, i]), splat(edge_x[1, 1, i]))
        if _in_layer(j, nz):
            vz_z = _absorbed(vz_z, memory, 6 * plane + k, load(edge_z, j), load(edge_z, nz + j))
            vx_z = _absorbed(vx_z, memory, 7 * plane + k, load(edge_z, 2 * nz + j), load(edge_z, 3 * nz + j))
        c13 = load(medium, _C13 * plane + k)
        c33 = load(medium, _C33 * plane + k)
        c11 = load(medium, _C11 * plane + k) if anisotropic else c33
        _add(fields, _SXX * plane + k, c11 * vx_x + c13 * vz_z)
        _add(fields, _SZZ * plane + k, c13 * vx_x + c33 * vz_z)
        _add(fields, _SXZ * plane + k, load(medium, _C55 * plane + k) * (vz_x + vx_z))


@inner
def _ahead(fields: Array, k: int, stride: int) -> Vector:
    """The difference half a cell on from index k, along the axis that has this stride."""
    return (
        _C1 * (load(fields, k + stride) - load(fields, k))
        + _C2 * (load(fields, k + 2 * stride) - load(fields, k - stride))
        + _C3 * (load(fields, k + 3 * stride) - load(fields, k - 2 * stride))
        + _C4 * (load(fields, k + 4 * stride) - load(fields, k - 3 * stride))
    )


@inner
def _in_layer(j: int, nz: int) -> bool:
    """Whether the vector at row j touches the absorbing layer at the top or at the bottom."""
    return (j <= HALO + ABSORBING) | (j + WIDTH >= nz - HALO - ABSORBING)


@inner
def _absorbed(derivative: Vector, memory: Array, k: int, decay: Vector, gain: Vector) -> Vector:
    kept = decay * load(memory, k) + gain * derivative
    store(memory, k, kept)
    return derivative + kept


@inner
def _add(fields: Array, k: int, change: Vector) -> None:
    store(fields, k, load(fields, k) + change)
