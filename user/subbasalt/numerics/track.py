"""The one tracker: best paths through a table of scores, by dynamic programming."""

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.runtime.jit import kernel


def best_path(score: Array, cost: float) -> Array:
    """The path from the first row to the last that gathers most score, less what it pays for moving sideways.

    Parameters
    ----------
    score : (row, column), in any unit.
    cost : of a move by one column between two rows, in the unit of the score. Longer moves cost in proportion.

    Returns
    -------
    The column at each row.
    """
    total = np.array(score, np.float64)
    return _trace_back(total, _accumulate(total, np.zeros(1), float(cost), True))


def rising_paths(score: Array, costs: Array) -> list[Array]:
    """For each row, the best path that ends there, among those that never move to a lower column.

    Parameters
    ----------
    score : (row, column), in any unit.
    costs : of a move by 0, 1, 2 ... columns between two rows, in the unit of the score. No move is longer.

    Returns
    -------
    Item r holds the column at each row up to r.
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
        best[:], origin = -1e300, origins[row]
        for step in range(len(costs)):
            for column in range(step, columns):
                if total[row - 1, column - step] - costs[step] > best[column]:
                    best[column], origin[column] = total[row - 1, column - step] - costs[step], column - step
        for sweep in range((2 * columns - 2) * sideways):  # one sweep each way tries moves of every length
            column = sweep + 1 if sweep < columns - 1 else 2 * columns - 3 - sweep
            other = column - 1 if sweep < columns - 1 else column + 1
            if best[other] - cost > best[column]:
                best[column] = best[other] - cost
                origin[column] = origin[other]
        total[row] += best
    return origins


@kernel
def _trace_back(total: Array, origins: Array) -> Array:
    path = np.empty(len(total), np.int64)
    path[-1] = np.argmax(total[-1])
    for row in range(len(total) - 1, 0, -1):
        path[row - 1] = origins[row, path[row]]
    return path
