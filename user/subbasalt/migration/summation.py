"""The sum that both migrations share, and its adjoint.

    image(x, z) += weight * bank(row, time)

A bank holds versions of one trace: low-passed ones for Kirchhoff, or slant stacks for a wavepath.
Weight, row and time are given at the nodes, and are bilinear within each cell. Cells with no weight cost nothing.
"""

from typing import NamedTuple

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.runtime.jit import inner, kernel
from subbasalt.runtime.simd import WIDTH, Vector, between, floor, load, store, total

TIME, ROW, WEIGHT = range(3)
END = 1.01  # a count less this is the last place that can be read linearly, with room for rounding in float32


class Term(NamedTuple):
    """What a trace, or a window of them, adds to the image."""

    offset: float  # km
    span: slice  # the columns of nodes that it reaches
    rows: slice
    nodes: Array  # as for sum_cells
    bank: Array
    length: float  # of the spread that it stands for, km


@kernel
def sum_cells(nodes: Array, bank: Array, image: Array, jx: int, jz: int, adjoint: bool) -> None:
    """Add a bank (row, time) to an image, or the adjoint: the diffraction stack, step 4 of Druzhinin et al. (2003).

    nodes (3, column, row) hold the TIME and ROW of the bank to read, in samples, and the WEIGHT. They stay END short of
    its size, but a bank of one row has ROW 0. They lie jx and jz samples apart, from the first of the image.
    """
    cells = nodes.shape[2] - 1
    width = bank.shape[1]
    size = (cells // WIDTH + 2) * WIDTH
    sides = np.zeros((2, 3, size), np.float32)
    sums = np.zeros((jx, jz, size), np.float32)
    lanes = np.empty((4, WIDTH), np.float32)
    for i in range(-1, nodes.shape[1] - 1):
        left = 3 * size * (i % 2)
        right = 3 * size * ((i + 1) % 2)
        for q in range(3):
            _copy(nodes[q, i + 1], sides[(i + 1) % 2, q])
        first, end = _weighted_cells(sides, cells) if i >= 0 else (0, 0)
        for a in range(jx if end and adjoint else 0):
            _read_column(image[i * jx + a], first, end, sums[a])
        for k in range(first, end, WIDTH):
            for a in range(jx):
                across = np.float32(a / jx)
                t, t_rise = _edge(sides, left + TIME * size + k, right + TIME * size + k, across)
                r, r_rise = _edge(sides, left + ROW * size + k, right + ROW * size + k, across)
                w, w_rise = _edge(sides, left + WEIGHT * size + k, right + WEIGHT * size + k, across)
                for b in range(jz):
                    down = np.float32(b / jz)
                    into = (a * jz + b) * size + k
                    time, row, weight = t + down * t_rise, r + down * r_rise, w + down * w_rise
                    at = floor(row) * width + floor(time)
                    late = time - floor(time)
                    far = row - floor(row)
                    if adjoint:
                        _scatter(bank, at, late, far, weight * load(sums, into), min(end - k, WIDTH), lanes)
                        continue
                    value = between(bank, at, late)
                    if len(bank) > 1:
                        value += far * (between(bank, at + width, late) - value)
                    store(sums, into, weight * value)
        for a in range(jx if end and not adjoint else 0):
            _add_to_column(sums[a], first, end, image[i * jx + a])


@inner
def _copy(values: Array, into: Array) -> None:
    for k in range(len(values)):
        into[k] = values[k]


@inner
def _weighted_cells(sides: Array, cells: int) -> tuple[int, int]:
    """The range of the cells between two columns of nodes that holds all their weight; 0 to 0 if there is none."""
    size = sides.shape[2]
    first = end = 0
    for k in range(0, cells + 1, WIDTH):
        left = load(sides, WEIGHT * size + k)
        right = load(sides, (3 + WEIGHT) * size + k)
        if total(left * left + right * right) > 0:
            first = first if end else max(k - 1, 0)
            end = min(k + WIDTH, cells)
    return first, end


@inner
def _edge(sides: Array, left: int, right: int, across: np.float32) -> tuple[Vector, Vector]:
    """A share of the way across some cells: the value at their tops, and its rise to their bottoms."""
    top, bottom = load(sides, left), load(sides, left + 1)
    top = top + across * (load(sides, right) - top)
    bottom = bottom + across * (load(sides, right + 1) - bottom)
    return top, bottom - top


@inner
def _add_to_column(sums: Array, first: int, end: int, column: Array) -> None:
    """Add sums (sample within a cell, cell) to a column of the image."""
    jz = np.uint64(len(sums))
    for b in range(jz):
        for k in range(np.uint64(first), np.uint64(end)):
            column[k * jz + b] += sums[b, k]


@inner
def _read_column(column: Array, first: int, end: int, sums: Array) -> None:
    for b in range(len(sums)):
        for k in range(first, end):
            sums[b, k] = column[k * len(sums) + b]


@inner
def _scatter(bank: Array, at: Vector, late: Vector, far: Vector, value: Vector, count: int, lanes: Array) -> None:
    """The adjoint of reading the bank, for the first lanes."""
    store(lanes, 0, at)
    store(lanes, WIDTH, late)
    store(lanes, 2 * WIDTH, value - value * far)
    store(lanes, 3 * WIDTH, value * far)
    for n in range(count):
        top, sample = divmod(int(lanes[0, n]), bank.shape[1])
        for row in range(min(len(bank), 2)):
            bank[top + row, sample] += lanes[2 + row, n] * (1 - lanes[1, n])
            bank[top + row, sample + 1] += lanes[2 + row, n] * lanes[1, n]


@kernel
def add_weights(nodes: Array, length: float, weights: Array) -> None:
    """Add to the illumination (column, row) the weights of a term that stands for a length of spread (km)."""
    for i in range(nodes.shape[1]):
        own, into = nodes[WEIGHT, i], weights[i]
        for k in range(len(own)):
            into[k] += np.float32(length) * abs(own[k])
