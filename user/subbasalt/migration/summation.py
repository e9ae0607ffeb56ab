"""The sum that both migrations share, and its adjoint.

    image(x, z) += weight * bank(row, time)

A bank holds versions of one trace: low-passed ones for Kirchhoff, or slant stacks for a wavepath.
Weight, row and time are given at the nodes, and are bilinear within each cell. Cells with no weight cost nothing.
"""

from typing import NamedTuple

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.runtime.jit import inner

TIME, ROW, WEIGHT = range(3)


class Term(NamedTuple):
    """A trace or a window of them: its offset (km), its columns and rows of nodes, those nodes, and its bank."""

    offset: float
    span: slice
    rows: slice
    nodes: Array
    bank: Array
    length: float  # km of spread that it stands for


def sum_cells(nodes: Array, bank: Array, image: Array, jx: int, jz: int, adjoint: bool = False) -> None:
    """Add the bank to the image, or the image to the bank.

    nodes is (3, column, row). It counts in samples of the bank, and stays short of its last time and of any last row
    but the first.
    """
    room = np.zeros((23, nodes.shape[2] + 16), np.float32)
    _cells(nodes, bank.reshape(-1), np.uint32(bank.shape[1]), image, jx, jz, adjoint, room, room[21:].view(np.uint32))


@inner
def _cells(
    nodes: Array,
    bank: Array,
    width: np.uint32,
    image: Array,
    jx: int,
    jz: int,
    adjoint: bool,
    room: Array,
    index: Array,
) -> None:
    corners, edges, parts, at, tops = room[:12], room[12:18], room[18:21], index[0], index[1]
    rows = 2 if len(bank) > width else 1
    for i in range(nodes.shape[1] - 1):
        count = _busy(nodes, i, jz, corners, tops)
        whole = (count + 15) // 16 * 16  # no scalar remainder
        for a in range(jx if count else 0):
            for q in range(6):
                _between(corners[2 * q], corners[2 * q + 1], np.float32(a / jx), whole, edges[q])
            for b in range(jz):
                down, column = np.float32(b / jz), image[i * jx + a, b:]
                if rows == 1 and not adjoint:
                    _times(edges, whole, down, at, parts)
                    _gather_one(bank, at, parts, tops, count, column)
                    continue
                _places(edges, whole, down, width, at, parts)
                if adjoint:
                    _scatter(bank, width, rows, at, parts, tops, count, column)
                else:
                    _gather(bank, width, at, parts, tops, count, column)


@inner
def _busy(nodes: Array, i: int, jz: int, corners: Array, tops: Array) -> int:
    """Pack the cells of a column that have weight, so that the arithmetic runs in vectors."""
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
    for n in range(count):
        t, r = edges[0, n] + down * edges[1, n], edges[2, n] + down * edges[3, n]
        w, sample, row = edges[4, n] + down * edges[5, n], np.int32(t), np.int32(r)
        at[n] = np.uint32(row) * width + np.uint32(sample)
        far = w * (r - np.float32(row))
        parts[0, n], parts[1, n], parts[2, n] = t - np.float32(sample), w - far, far


@inner
def _times(edges: Array, count: int, down: np.float32, at: Array, parts: Array) -> None:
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
