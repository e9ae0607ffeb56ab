"""The sum that both migrations share, and its adjoint.

    image(x, z) += weight * bank(row, time)

A bank holds versions of one trace: low-passed ones for Kirchhoff, or slant stacks for a wavepath.
Weight, row and time are given at the nodes, and are bilinear within each cell. Cells with no weight cost nothing.
"""

from typing import NamedTuple

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.runtime.jit import inner, kernel

TIME, ROW, WEIGHT = range(3)
END = 1.01  # a count less this is the last place that can be read linearly, with room for rounding in float32
_LANES = 16  # cells are taken in whole vector loops of this many


class Term(NamedTuple):
    """What a trace, or a window of them, adds to the image.

    Attributes
    ----------
    offset : km.
    span, rows : the columns and the rows of nodes that it reaches.
    nodes, bank : as for sum_cells.
    length : of the spread that it stands for, km.
    """

    offset: float
    span: slice
    rows: slice
    nodes: Array
    bank: Array
    length: float


@kernel
def sum_cells(nodes: Array, bank: Array, image: Array, jx: int, jz: int, adjoint: bool) -> None:
    """Add a bank to an image: the diffraction stack that is step 4 of Druzhinin et al. (2003).

    Parameters
    ----------
    nodes : (3, column, row), the TIME and ROW of the bank to read, in samples, and the WEIGHT. They stay END short of
        the size of the bank, but a bank of one row has ROW 0.
    bank : (row, time), float32 and contiguous.
    image : (distance, depth), float32, starting at the first node.
    jx, jz : samples from one node to the next.
    adjoint : add the image to the bank instead.
    """
    size, rows, width, samples = nodes.shape[2] + _LANES, min(len(bank), 2), np.uint32(bank.shape[1]), bank.reshape(-1)
    corners, edges = np.zeros((4 * 3, size), np.float32), np.zeros((2 * 3, size), np.float32)
    parts, at, tops = np.zeros((3, size), np.float32), np.zeros(size, np.uint32), np.zeros(size, np.uint32)
    for i in range(nodes.shape[1] - 1):
        count = _pack_cells(nodes, i, jz, corners, tops)
        whole = (count + _LANES - 1) // _LANES * _LANES
        for a in range(jx if count else 0):
            for q in range(len(edges)):
                _between(corners[2 * q], corners[2 * q + 1], np.float32(a / jx), whole, edges[q])
            for b in range(jz):
                down, column = np.float32(b / jz), image[i * jx + a, b:]
                if rows == 1 and not adjoint:
                    _times(edges, whole, down, at, parts)
                    _gather_one(samples, at, parts, tops, count, column)
                    continue
                _places(edges, whole, down, width, at, parts)
                if adjoint:
                    _scatter(samples, width, rows, at, parts, tops, count, column)
                else:
                    _gather(samples, width, at, parts, tops, count, column)


@inner
def _pack_cells(nodes: Array, i: int, jz: int, corners: Array, tops: Array) -> int:
    """List the cells of column i that have weight, so that the arithmetic runs in vectors. Returns their count.

    tops gets the first sample of each. corners gets, for each quantity, its left and right top and their rise downward.
    """
    count, left, right = 0, nodes[WEIGHT, i], nodes[WEIGHT, i + 1]
    for k in range(len(left) - 1):
        tops[np.uint64(count)] = k
        count += abs(left[k]) + abs(left[k + 1]) + abs(right[k]) + abs(right[k + 1]) > 0
    for q in range(3):
        for side in range(2):
            values, top, rise = nodes[q, i + side], corners[4 * q + side], corners[4 * q + 2 + side]
            for n in range(count):
                upper, lower = values[tops[n]], values[tops[n] + np.uint32(1)]
                top[n], rise[n] = upper, lower - upper
    for n in range(count):
        tops[n] *= jz
    return count


@inner
def _between(left: Array, right: Array, share: np.float32, count: int, result: Array) -> None:
    for n in range(count):
        result[n] = left[n] + share * (right[n] - left[n])


@inner
def _places(edges: Array, count: int, down: np.float32, width: np.uint32, at: Array, parts: Array) -> None:
    """At a share down each cell: the sample to read, the fraction beyond it, and the weights of two rows."""
    for n in range(count):
        t, r = edges[0, n] + down * edges[1, n], edges[2, n] + down * edges[3, n]
        w, sample, row = edges[4, n] + down * edges[5, n], np.int32(t), np.int32(r)
        at[n] = np.uint32(row) * width + np.uint32(sample)
        far = w * (r - np.float32(row))
        parts[0, n], parts[1, n], parts[2, n] = t - np.float32(sample), w - far, far


@inner
def _times(edges: Array, count: int, down: np.float32, at: Array, parts: Array) -> None:
    """The same for a bank of one row, where it saves a tenth of the time: the sample, and two weights."""
    for n in range(count):
        t, w = edges[0, n] + down * edges[1, n], edges[4, n] + down * edges[5, n]
        sample = np.int32(t)
        late = w * (t - np.float32(sample))
        at[n], parts[0, n], parts[1, n] = sample, w - late, late


@inner
def _gather_one(bank: Array, at: Array, parts: Array, tops: Array, count: int, column: Array) -> None:
    early, late, after = parts[0], parts[1], bank[1:]
    for n in range(count):
        column[tops[n]] += early[n] * bank[at[n]] + late[n] * after[at[n]]


@inner
def _gather(bank: Array, width: np.uint32, at: Array, parts: Array, tops: Array, count: int, column: Array) -> None:
    one = np.uint32(1)
    for n in range(count):
        near, far, late = at[n], at[n] + width, parts[0, n]
        first, second = bank[near] + late * (bank[near + one] - bank[near]), bank[far + one] - bank[far]
        column[tops[n]] += parts[1, n] * first + parts[2, n] * (bank[far] + late * second)


@inner
def _scatter(
    bank: Array, width: np.uint32, rows: int, at: Array, parts: Array, tops: Array, count: int, column: Array
) -> None:
    for n in range(count):
        for row in range(rows):
            value, sample = column[tops[n]] * parts[1 + row, n], at[n] + row * width
            bank[sample] += value - value * parts[0, n]
            bank[sample + 1] += value * parts[0, n]
