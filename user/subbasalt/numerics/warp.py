"""Dynamic time warping. Unlike a tracker it treats its two curves alike, and uses every sample of both."""

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.runtime.jit import kernel


def match_samples(first: Array, second: Array, stiffness: float) -> tuple[Array, Array]:
    """Pair like values of two curves, in order, from their starts to their ends.

    Parameters
    ----------
    first, second : the curves, in one unit.
    stiffness : the cost, in that unit, of stretching one against the other by a sample.

    Returns
    -------
    The index of each pair in the first curve, and in the second.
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
            cost = above[j] + 2 * gap
            move = 0
            if above[j + 1] + gap + stiffness < cost:
                cost = above[j + 1] + gap + stiffness
                move = 1
            if here[j] + gap + stiffness < cost:
                cost = here[j] + gap + stiffness
                move = 2
            here[j + 1], moves[i, j] = cost, move
        above, here = here, above
    pairs = np.empty((2, len(first) + len(second)), np.int64)
    i = len(first) - 1
    j = len(second) - 1
    count = 0
    while i >= 0 and j >= 0:
        pairs[0, count], pairs[1, count] = i, j
        i, j, count = i - (moves[i, j] != 2), j - (moves[i, j] != 1), count + 1
    return pairs[0, :count][::-1], pairs[1, :count][::-1]
