"""Time stepping of the 2-D viscoelastic wave equation: velocity and stress on a staggered grid, eighth order in space.

Arrays are (x, z). Normal stresses lie on the nodes, vx half a cell on in x, vz half a cell on in z, and
shear stress half a cell on in both. Edges absorb through convolutional perfectly matched layers.
The solid is transversely isotropic with a vertical axis (VTI). It attenuates as one standard linear solid, alike for
P and S (Robertsson, Blanch & Symes 1994). The scheme is reciprocal, so run backward in time it is its own adjoint.
"""

from typing import NamedTuple

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.runtime.jit import borrowed, inner, kernel
from subbasalt.runtime.simd import LINE, Vector, load_line, slid, store, total

HALO = 4  # cells that a derivative reaches
_C1, _C2, _C3, _C4 = (np.float32(c) for c in (1225 / 1024, -245 / 3072, 49 / 5120, -5 / 7168))
COURANT = 1 / float(abs(_C1) + abs(_C2) + abs(_C3) + abs(_C4))
VX, VZ, SXX, SZZ, SXZ = range(5)  # planes of the fields, which the memory variables of the three stresses follow
PLANES = 5
_RELAXING = 3  # planes from a stress to its memory variable
_BX, _BZ, _C11, _C13, _C33, _C55, _TAU = range(7)  # planes of the medium
_ONE = np.float32(1)


class Wavefield(NamedTuple):
    """All that time stepping reads and changes. The count of z is a multiple of the length of a long vector.

    The medium is the buoyancy at vx and vz and the relaxed c11, c13, c33 and c55, each times the time step, and the
    share of a change of stress that is added and then relaxes. At the edges, memory = decay memory + gain derivative.
    """

    fields: Array  # (8, x, z): vx, vz, sxx, szz, sxz, and a memory variable of each stress
    memory: Array  # (8, x, z): what the absorbing layers keep of each derivative
    medium: Array  # (7, x, z); 0 in HALO rows at each end
    edge_x: Array  # (node or half node, decay or gain, cell)
    edge_z: Array
    per_x: np.float32  # cells in a km
    per_z: np.float32
    keep: np.float32  # the share of a memory variable that is left after a step
    surface: bool  # whether row HALO is free of pressure, by mirror images above it
    top: int  # the rows between which nothing absorbs
    bottom: int
    solid: int  # the first row that has shear strength or attenuation
    lossy: bool  # whether any has attenuation


class Points(NamedTuple):
    """Sources or receivers between the nodes, as weights on long vectors of a plane of the fields."""

    columns: Array  # for each x, and one more, the number of its first vector
    cells: Array  # the index of each vector in a plane
    terms: Array  # for each vector, and one more, the number of its first term
    traces: Array  # the point to which each term belongs
    weights: Array  # (term, lane)
    size: int  # the number of points
    lateral: np.float32  # the share of sxx in their pressure; szz has the rest


@kernel
def run_forward(
    wave: Wavefield,
    spans: Array,
    sources: Points,
    amounts: Array,
    receivers: Points,
    plane: int,
    record: Array,
    held: Array,
) -> None:
    """Step through some samples in place, each over its span of columns, injecting amounts (sample, step, source).

    At the start of each sample, record (sample, receiver) gains a plane of the fields, where SXX stands for pressure,
    and held (column, PLANES, z), unless it is empty, receives those columns of the wavefield.
    """
    fields = wave.fields
    size = fields.shape[1] * fields.shape[2]
    at = 0
    for sample in range(len(spans)):
        first, end = spans[sample]
        for vector in range(receivers.columns[first], receivers.columns[end]):
            value = load_line(fields, plane * size + receivers.cells[vector])
            if plane == SXX:
                down = load_line(fields, SZZ * size + receivers.cells[vector])
                value = receivers.lateral * (down - value) - down
            for term in range(receivers.terms[vector], receivers.terms[vector + 1]):
                record[sample, receivers.traces[term]] += total(value * load_line(receivers.weights, LINE * term))
        _advance(wave, first, end, sources, amounts[sample], held[at:], held[:0])
        at += end - first


@kernel
def run_backward(wave: Wavefield, spans: Array, sources: Points, amounts: Array, held: Array, sums: Array) -> None:
    """Step through the samples of run_forward from the last to the first, and correlate with what it held.

    amounts are in the order in which they are injected. sums, of (x, PLANES + 1, z), gains what _correlate lists.
    """
    at = len(held)
    for sample in range(len(spans)):
        first, end = spans[len(spans) - 1 - sample]
        at -= end - first
        _advance(wave, first, end, sources, amounts[sample], held[at:], sums)


@kernel
def _advance(wave: Wavefield, first: int, end: int, sources: Points, amounts: Array, held: Array, sums: Array) -> None:
    """The steps of a sample cross the grid together, each close behind the last, and so share the cache."""
    wave, sources, amounts, held, sums = borrowed((wave, sources, amounts, held, sums))
    fields = wave.fields
    steps = len(amounts)
    for lead in range(first, end + 2 * HALO * steps):
        for step in range(steps):
            i = lead - 2 * HALO * step
            if first <= i < end:
                _step_velocity(wave, i)
                if step == 0 and len(held) and not len(sums):
                    _hold(wave, i, held, i - first)
                for k in range(HALO * wave.surface):
                    fields[VZ, i, HALO - 1 - k] = fields[VZ, i, HALO + k]
            i -= HALO
            if first <= i < end:
                _step_stress(wave, i)
                _inject(wave, i, sources, amounts, step)
                for k in range(1, 1 + HALO * wave.surface):
                    fields[SZZ, i, HALO - k] = -fields[SZZ, i, HALO + k]
                if step == steps - 1 and len(sums):
                    _correlate(fields, i, held, i - first, sums)


@inner
def _step_velocity(wave: Wavefield, i: int) -> None:
    """Newton's law in column i."""
    fields, memory, medium, edge_x, edge_z = wave.fields, wave.memory, wave.medium, wave.edge_x, wave.edge_z
    nz = fields.shape[2]
    plane = fields.shape[1] * fields.shape[2]
    beside = edge_x[0, 1, i] + edge_x[1, 1, i] != 0
    for j in range(0, nz, LINE):
        k = i * nz + j
        edge = (j < wave.top) | (j + LINE > wave.bottom)
        along = wave.per_x * _along(fields, SXX * plane + k, nz)
        down = wave.per_z * _under(fields, SZZ * plane + k)
        if beside:
            along = _absorbed_along(along, memory, k, edge_x, 1, i)
        if edge:
            down = _absorbed_down(down, memory, plane + k, edge_z, 2 * nz + j)
        if j + LINE + HALO > wave.solid:
            sxz_x = wave.per_x * _along(fields, SXZ * plane + k - nz, nz)
            sxz_z = wave.per_z * _over(fields, SXZ * plane + k)
            if beside:
                sxz_x = _absorbed_along(sxz_x, memory, 2 * plane + k, edge_x, 0, i)
            if edge:
                sxz_z = _absorbed_down(sxz_z, memory, 3 * plane + k, edge_z, j)
            along, down = along + sxz_z, down + sxz_x
        _add(fields, VX * plane + k, load_line(medium, _BX * plane + k) * along)
        _add(fields, VZ * plane + k, load_line(medium, _BZ * plane + k) * down)


@inner
def _step_stress(wave: Wavefield, i: int) -> None:
    """Hooke's law in column i."""
    fields, memory, medium, edge_x, edge_z = wave.fields, wave.memory, wave.medium, wave.edge_x, wave.edge_z
    nz = fields.shape[2]
    plane = fields.shape[1] * fields.shape[2]
    beside = edge_x[0, 1, i] + edge_x[1, 1, i] != 0
    for j in range(0, nz, LINE):
        k = i * nz + j
        edge = (j < wave.top) | (j + LINE > wave.bottom)
        solid = j + LINE > wave.solid
        vx_x = wave.per_x * _along(fields, VX * plane + k - nz, nz)
        vz_z = wave.per_z * _over(fields, VZ * plane + k)
        if beside:
            vx_x = _absorbed_along(vx_x, memory, 4 * plane + k, edge_x, 0, i)
        if edge:
            vz_z = _absorbed_down(vz_z, memory, 5 * plane + k, edge_z, j)
        _strain(fields, medium, k, vx_x, vz_z, wave.keep, solid & wave.lossy)
        if solid:
            vz_x = wave.per_x * _along(fields, VZ * plane + k, nz)
            vx_z = wave.per_z * _under(fields, VX * plane + k)
            if beside:
                vz_x = _absorbed_along(vz_x, memory, 6 * plane + k, edge_x, 1, i)
            if edge:
                vx_z = _absorbed_down(vx_z, memory, 7 * plane + k, edge_z, 2 * nz + j)
            _stress(fields, medium, SXZ, k, load_line(medium, _C55 * plane + k) * (vz_x + vx_z), wave.keep, wave.lossy)


@inner
def _inject(wave: Wavefield, i: int, sources: Points, amounts: Array, step: int) -> None:
    """A source of volume is the transpose of a hydrophone."""
    for vector in range(sources.columns[i], sources.columns[i + 1]):
        first = sources.terms[vector]
        rate = amounts[step, sources.traces[first]] * load_line(sources.weights, LINE * first)
        for term in range(first + 1, sources.terms[vector + 1]):
            rate = rate + amounts[step, sources.traces[term]] * load_line(sources.weights, LINE * term)
        along = -sources.lateral * rate
        down = (sources.lateral - _ONE) * rate
        _strain(wave.fields, wave.medium, sources.cells[vector], along, down, wave.keep, wave.lossy, 0)


@inner
def _strain(
    fields: Array, medium: Array, k: int, along: Vector, down: Vector, keep: np.float32, lossy: bool, steps: int = 1
) -> None:
    """Change the normal stresses by rates of strain. With 0 steps, these add to those of the last step."""
    plane = fields.shape[1] * fields.shape[2]
    c13 = load_line(medium, _C13 * plane + k)
    _stress(fields, medium, SXX, k, load_line(medium, _C11 * plane + k) * along + c13 * down, keep, lossy, steps)
    _stress(fields, medium, SZZ, k, c13 * along + load_line(medium, _C33 * plane + k) * down, keep, lossy, steps)


@inner
def _stress(
    fields: Array, medium: Array, stress: int, k: int, change: Vector, keep: np.float32, lossy: bool, steps: int = 1
) -> None:
    """Add a relaxed change to a stress. Its memory variable holds the excess that has yet to relax."""
    plane = fields.shape[1] * fields.shape[2]
    if lossy:
        at = (stress + _RELAXING) * plane + k
        excess = load_line(medium, _TAU * plane + k) * change
        if steps:
            excess = excess + (keep - _ONE) * load_line(fields, at)
        _add(fields, at, excess)
        change = change + excess
    _add(fields, stress * plane + k, change)


@inner
def _hold(wave: Wavefield, i: int, held: Array, column: int) -> None:
    """Copy the velocities and the relaxed stresses of column i."""
    fields = wave.fields
    nz = fields.shape[2]
    plane = fields.shape[1] * fields.shape[2]
    for field in range(PLANES):
        for j in range(0, nz, LINE):
            value = load_line(fields, field * plane + i * nz + j)
            if wave.lossy & (field >= SXX):
                value = value - load_line(fields, (field + _RELAXING) * plane + i * nz + j)
            store(held, (column * PLANES + field) * nz + j, value)


@inner
def _correlate(fields: Array, i: int, held: Array, column: int, sums: Array) -> None:
    """Add the products of each of the PLANES with its like, and last sxx szz + szz sxx."""
    nz = fields.shape[2]
    plane = fields.shape[1] * fields.shape[2]
    for j in range(0, nz, LINE):
        k = i * nz + j
        own = column * PLANES * nz + j
        at = i * (PLANES + 1) * nz + j
        for field in range(PLANES):
            _add(sums, at + field * nz, load_line(fields, field * plane + k) * load_line(held, own + field * nz))
        crossed = load_line(fields, SXX * plane + k) * load_line(held, own + SZZ * nz)
        _add(sums, at + PLANES * nz, crossed + load_line(fields, SZZ * plane + k) * load_line(held, own + SXX * nz))


@inner
def _along(fields: Array, k: int, nz: int) -> Vector:
    """The difference in x, half a cell on from index k."""
    return (
        _C1 * (load_line(fields, k + nz) - load_line(fields, k))
        + _C2 * (load_line(fields, k + 2 * nz) - load_line(fields, k - nz))
        + _C3 * (load_line(fields, k + 3 * nz) - load_line(fields, k - 2 * nz))
        + _C4 * (load_line(fields, k + 4 * nz) - load_line(fields, k - 3 * nz))
    )


@inner
def _under(fields: Array, k: int) -> Vector:
    """The difference in z, half a cell under index k. To slide three vectors costs less than to load eight."""
    before = load_line(fields, k - LINE)
    here = load_line(fields, k)
    after = load_line(fields, k + LINE)
    return (
        _C1 * (slid(here, after, 1) - here)
        + _C2 * (slid(here, after, 2) - slid(before, here, 15))
        + _C3 * (slid(here, after, 3) - slid(before, here, 14))
        + _C4 * (slid(here, after, 4) - slid(before, here, 13))
    )


@inner
def _over(fields: Array, k: int) -> Vector:
    """The same half a cell over index k."""
    before = load_line(fields, k - LINE)
    here = load_line(fields, k)
    after = load_line(fields, k + LINE)
    return (
        _C1 * (here - slid(before, here, 15))
        + _C2 * (slid(here, after, 1) - slid(before, here, 14))
        + _C3 * (slid(here, after, 2) - slid(before, here, 13))
        + _C4 * (slid(here, after, 3) - slid(before, here, 12))
    )


@inner
def _absorbed_along(derivative: Vector, memory: Array, k: int, edge: Array, half: int, i: int) -> Vector:
    kept = edge[half, 0, i] * load_line(memory, k) + edge[half, 1, i] * derivative
    store(memory, k, kept)
    return derivative + kept


@inner
def _absorbed_down(derivative: Vector, memory: Array, k: int, edge: Array, at: int) -> Vector:
    kept = load_line(edge, at) * load_line(memory, k) + load_line(edge, at + edge.shape[2]) * derivative
    store(memory, k, kept)
    return derivative + kept


@inner
def _add(fields: Array, k: int, change: Vector) -> None:
    store(fields, k, load_line(fields, k) + change)
