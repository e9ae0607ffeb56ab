"""Best paths through a table of scores, by dynamic programming."""

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.jit import kernel


def best_paths(score: Array, steps: Array, costs: Array, start: Array | None = None) -> Array:
    """Row r of the result is the column, at each row up to r, of the best path that ends at row r.

    From row to row a path moves by one of steps (columns), which include 0, and pays that one's cost.
    start is added to the scores of the first row.
    """
    total = np.array(score, np.float64)
    if start is not None:
        total[0] += start
    return _paths(total, np.asarray(steps, np.int64), np.asarray(costs, np.float64))


@kernel
def _paths(total: Array, steps: Array, costs: Array) -> Array:
    rows, columns = total.shape
    came_from = np.zeros((rows, columns), np.int32)
    best = np.empty(columns)
    for row in range(1, rows):
        best[:] = -1e300
        for k, step in enumerate(steps):
            for column in range(max(step, 0), min(columns + step, columns)):
                value = total[row - 1, column - step] - costs[k]
                if value > best[column]:
                    best[column], came_from[row, column] = value, column - step
        total[row] += best
    paths = np.zeros((rows, rows), np.int32)
    for end in range(rows):
        paths[end, end] = np.argmax(total[end])
        for row in range(end, 0, -1):
            paths[end, row - 1] = came_from[row, paths[end, row]]
    return paths


def match_samples(first: Array, second: Array, stiffness: float) -> tuple[Array, Array]:
    """Indices that pair like values of two curves, in order, from their starts to their ends.

    Stretching one curve against the other costs stiffness for each sample.
    """
    return _warp(np.asarray(first, np.float64), np.asarray(second, np.float64), stiffness)


@kernel
def _warp(first: Array, second: Array, stiffness: float) -> tuple[Array, Array]:
    moves = np.zeros((len(first), len(second)), np.uint8)
    above, here = np.full(len(second) + 1, 1e300), np.full(len(second) + 1, 1e300)
    above[0] = 0.0
    for i in range(len(first)):
        here[0] = 1e300
        for j in range(len(second)):
            gap = abs(first[i] - second[j])
            cost, move = above[j] + 2 * gap, 0
            if above[j + 1] + gap + stiffness < cost:
                cost, move = above[j + 1] + gap + stiffness, 1
            if here[j] + gap + stiffness < cost:
                cost, move = here[j] + gap + stiffness, 2
            here[j + 1], moves[i, j] = cost, move
        above, here = here, above
    pairs = np.empty((2, len(first) + len(second)), np.int64)
    i, j, count = len(first) - 1, len(second) - 1, 0
    while i >= 0 and j >= 0:
        pairs[0, count], pairs[1, count] = i, j
        i, j, count = i - (moves[i, j] != 2), j - (moves[i, j] != 1), count + 1
    return pairs[0, :count][::-1], pairs[1, :count][::-1]


def steady_path(score: Array, expected: Array, cost: float) -> Array:
    """The column at each row of the best path, which pays cost for each column that a step strays from expected."""
    return _steady(np.array(score, np.float64), np.round(expected).astype(np.int64), cost)


@kernel
def _steady(total: Array, expected: Array, cost: float) -> Array:
    rows, columns = total.shape
    came_from, best = np.empty((rows, columns), np.int32), np.empty(columns)
    for row in range(1, rows):
        origin = came_from[row]
        for column in range(columns):
            origin[column] = min(max(column - expected[row - 1], 0), columns - 1)
            best[column] = total[row - 1, origin[column]] - cost * abs(column - expected[row - 1] - origin[column])
        for sweep in range(2 * columns - 2):  # forward, then back
            column, other = (
                (sweep + 1, sweep) if sweep < columns - 1 else (2 * columns - 3 - sweep, 2 * columns - 2 - sweep)
            )
            if best[other] - cost > best[column]:
                best[column], origin[column] = best[other] - cost, origin[other]
        total[row] += best
    path = np.empty(rows, np.int64)
    path[-1] = np.argmax(total[-1])
    for row in range(rows - 1, 0, -1):
        path[row - 1] = came_from[row, path[row]]
    return path
