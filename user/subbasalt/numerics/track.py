"""Best paths through a table of scores, by dynamic programming: tracking and dynamic time warping."""

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.runtime.jit import kernel


def best_path(score: Array, cost: float) -> Array:
    """The column in each row of the path that gathers most score, less a cost for each column that it moves."""
    total = np.array(score, np.float64)
    return _trace_back(total, _accumulate(total, np.zeros(1), float(cost), True))


def rising_paths(score: Array, costs: Array) -> list[Array]:
    """For each row, the columns of the best path that ends there and never moves to a lower column.

    costs are those of a move by 0, 1, 2 ... columns between two rows. No move is longer.
    """
    total = np.array(score, np.float64)
    origins = _accumulate(total, np.asarray(costs, np.float64), 0.0, False)
    return [_trace_back(total[:end], origins) for end in range(1, len(total) + 1)]


@kernel
def _accumulate(total: Array, costs: Array, cost: float, sideways: bool) -> Array:
    """Add to each score that of the best path to it, and return the column which that path came from."""
    rows, columns = total.shape
    origins = np.zeros((rows, columns), np.int32)
    best = np.empty(columns)
    for row in range(1, rows):
        best[:] = -1e300
        origin = origins[row]
        for step in range(len(costs)):
            for column in range(step, columns):
                reached = total[row - 1, column - step] - costs[step]
                if reached > best[column]:
                    best[column] = reached
                    origin[column] = column - step
        if sideways:  # one sweep each way tries moves of every length
            for column in range(1, columns):
                if best[column - 1] - cost > best[column]:
                    best[column], origin[column] = best[column - 1] - cost, origin[column - 1]
            for column in range(columns - 2, -1, -1):
                if best[column + 1] - cost > best[column]:
                    best[column], origin[column] = best[column + 1] - cost, origin[column + 1]
        total[row] += best
    return origins


@kernel
def _trace_back(total: Array, origins: Array) -> Array:
    path = np.empty(len(total), np.int64)
    path[-1] = np.argmax(total[-1])
    for row in range(len(total) - 1, 0, -1):
        path[row - 1] = origins[row, path[row]]
    return path


@kernel
def match_samples(first: Array, second: Array, stiffness: float) -> tuple[Array, Array]:
    """Dynamic time warping: the indices that pair like values of two curves, in order, using every sample of both.

    stiffness is the cost, in the unit of the curves, of stretching one against the other by a sample.
    """
    moves = np.zeros((len(first), len(second)), np.uint8)  # 0 along both curves, 1 along the first, 2 along the second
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
    i, j = len(first) - 1, len(second) - 1
    count = 0
    while i >= 0 and j >= 0:
        pairs[0, count], pairs[1, count] = i, j
        count += 1
        move = moves[i, j]
        if move != 2:
            i -= 1
        if move != 1:
            j -= 1
    return pairs[0, :count][::-1], pairs[1, :count][::-1]
