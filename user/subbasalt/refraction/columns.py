"""From the tau image to one rising curve of velocity against intercept time for each column.

Barton & Barker convert the bins of a column as they stand, less velocity inversions. Bins are sparse and scattered,
so here the points near a column are first averaged in cells of like velocity. A cell's weight says how many it holds.
"""

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.numerics.smooth import running_max, running_mean
from subbasalt.numerics.track import rising_paths
from subbasalt.refraction.cloud import SAME_LAYER
from subbasalt.refraction.image import TauImage
from subbasalt.runtime.jit import kernel

# How far along the line a point serves
_NEAR_POINTS = 3  # of like tau, that a column reaches for to make its own cells
_FAR_POINTS = 30  # the same for deeper cells
_TAU_BANDS = 20  # points within a 20th of the image's height are of like tau
_MIN_REACH_COLUMNS = 1.5
_MAX_REACH_SHARE = 0.3  # of the line
_RAY_REACH = 0.35  # of tau v: how far a ray runs near its deepest
_MAX_RAY_REACH = 0.15  # the same, of the longest offset
_EDGE_WEIGHT = 0.02  # of a point at the end of its reach
# Which points and cells are dropped
_MULTIPLE_TAU_RATIO = 1.15  # a gap in tau of this ratio,
_MULTIPLE_ROWS = 10  # plus these rows, sets multiples apart
_MIN_OFF_CENTRE = 0.2  # of the reach: the mean distance to one side from which a cell may belong to another place
_LAYER_TAU_RATIO = 1.5  # from which two intercept times belong to different layers
_LIKE_CELLS = 3  # between like velocities
_MIN_TAU_RATIO, _MAX_TAU_RATIO = 0.7, 1.7  # between cells that compete
_STRAY_WEIGHT = 0.3  # of that of a competing cell
_FASTER_WEIGHT = 0.2  # the share with which a faster cell competes
_INVERSION_TAU_RATIO = 1.05  # by which tau may fall as velocity rises, without being an inversion
_CROSSOVER_RATIO = 1.5  # the least, of the velocities of two branches that cross over
_CROSSOVER_WEIGHT = 0.7  # of theirs: the most that the cells between may have
_CHORD_TOLERANCE = 0.04  # of their difference in tau: how near those cells lie to one line


def column_curves(image: TauImage, width: float) -> list[tuple[Array, Array]]:
    """The rising velocities (km/s) and intercept times (s) of each column, from cells of a width in ln(velocity).

    A point serves the columns over which its ray runs near its deepest, and more where points of its tau are few.
    Points from farther still may only add what lies deeper. Stretches of the line count alike, however many points
    they hold. Multiples, strays, velocity inversions and rounded crossovers are dropped.
    """
    row, column = np.nonzero(image.data.T)
    tau = image.tau.values[row]
    speed = image.data[column, row].astype(np.float64)
    count = image.distance.n
    cell = np.round(np.log(speed / speed.min()) / width).astype(np.int64)
    band = max(image.tau.n // _TAU_BANDS, 1)
    slack = 2 * image.tau.d
    in_band = running_mean(np.bincount(row, minlength=image.tau.n), band)[row] * (2 * band + 1)
    along_ray = np.minimum(_RAY_REACH * tau * speed, _MAX_RAY_REACH * image.longest) / abs(image.distance.d)
    in_column = running_max(np.bincount(column), count // 100 + 1)[column]

    def cells(points: int) -> list[Array]:
        reach = np.maximum(along_ray, np.clip(points / in_band, _MIN_REACH_COLUMNS / count, _MAX_REACH_SHARE) * count)
        means = _cell_means(column, tau, 1 / speed, cell, reach, in_column, count, image.tau.d)
        return [_without_inversions(_sound_cells(each, slack), slack) for each in means]

    curves = []
    for near, far in zip(cells(_NEAR_POINTS), cells(_FAR_POINTS), strict=True):
        if near.size:
            far = far[:, (far[1] > _LAYER_TAU_RATIO * near[1, -1] + slack) & (far[2] < (1 - SAME_LAYER) * near[2, -1])]
        weights, times, p = np.hstack([near, far])
        kept = ~_crossovers(weights, times, p, slack)
        curves.append((1 / p[kept], times[kept]))
    return curves


@kernel
def _cell_means(
    column: Array, tau: Array, p: Array, cell: Array, reach: Array, in_column: Array, count: int, step: float
) -> Array:
    """(column, [weight, tau, p, aside], cell) from the points within reach, which come in order of tau.

    Once a cell has a quarter of its weight, points beyond a wide gap in tau are multiples and are left out.
    aside is the mean distance of a cell's points from the column, as a signed share of their reach.
    """
    total = np.zeros((count, cell.max() + 1))
    latest = np.zeros((count, cell.max() + 1))
    sums = np.zeros((count, 4, cell.max() + 1))
    for stage in range(2):
        for k in range(len(tau)):
            c = cell[k]
            wide = int(reach[k])
            for i in range(max(column[k] - wide, 0), min(column[k] + wide + 1, count)):
                w = (1 + _EDGE_WEIGHT - abs(i - column[k]) / reach[k]) / (reach[k] * in_column[k])
                gap_end = _MULTIPLE_TAU_RATIO * latest[i, c] + _MULTIPLE_ROWS * step
                if stage == 0:
                    total[i, c] += w
                elif sums[i, 0, c] < 0.25 * total[i, c] or tau[k] < gap_end:
                    latest[i, c] = tau[k]
                    sums[i, 0, c] += w
                    sums[i, 1, c] += w * tau[k]
                    sums[i, 2, c] += w * p[k]
                    sums[i, 3, c] += w * (column[k] - i) / reach[k]
    sums[:, 1:] /= np.maximum(sums[:, :1], 1e-30)
    return sums


def _sound_cells(means: Array, slack: float) -> Array:
    """The cells ([weight, tau, p], cell) of a column that are no strays, and belong to its place."""
    weight, tau, p, aside = means
    return means[:3, _not_stray(weight, tau, slack) & _centred(weight, p, aside)]


@kernel
def _centred(weight: Array, p: Array, aside: Array) -> Array:
    """False for a cell whose points lie to one side, if one of like velocity is nearer: it is that layer farther on."""
    kept = np.ones(len(weight), np.bool_)
    for c in range(len(weight)):
        for other in range(max(c - _LIKE_CELLS, 0), min(c + _LIKE_CELLS + 1, len(weight))):
            rival = weight[other] > _STRAY_WEIGHT * weight[c] and abs(p[other] - p[c]) < SAME_LAYER * p[c]
            kept[c] &= not (rival and abs(aside[c]) > max(abs(aside[other]), _MIN_OFF_CENTRE))
    return kept


@kernel
def _not_stray(weight: Array, tau: Array, slack: float) -> Array:
    """True for each cell that is not far lighter than a rival.

    Rivals are cells of like velocity, slower cells of like tau, and faster cells that are not much later:
    a few strays must not push a well sampled refractor down.
    """
    rival = np.zeros(len(weight))
    for c in range(len(weight)):
        earliest, latest = _MIN_TAU_RATIO * tau[c] - slack, _LAYER_TAU_RATIO * tau[c] + slack
        for other in range(len(weight)):
            if other > c + _LIKE_CELLS:
                rival[c] = max(rival[c], _FASTER_WEIGHT * weight[other] * (tau[other] < _MAX_TAU_RATIO * tau[c]))
            elif other >= c - _LIKE_CELLS or earliest < tau[other] < latest:
                rival[c] = max(rival[c], weight[other])
    return weight > _STRAY_WEIGHT * rival


def _without_inversions(cells: Array, slack: float) -> Array:
    """Of cells ([weight, tau, p], cell) in order of velocity, the heaviest set that a rising tau passes through."""
    weight, tau = cells[0], cells[1]
    if (tau[1:] >= tau[:-1]).all():
        return cells
    levels = np.sort(tau)
    passes = (levels >= tau[:, None]) & (levels <= _INVERSION_TAU_RATIO * tau[:, None] + slack)
    path = rising_paths(passes * np.sqrt(weight[:, None]), np.zeros(len(levels)))[-1]
    return cells[:, passes[np.arange(len(tau)), path]]


@kernel
def _crossovers(weight: Array, tau: Array, p: Array, slack: float) -> Array:
    """True for light cells on the straight line in tau-p between two distant heavy ones.

    They are rays through one crossover, where rounded picks take every slope between those of two branches.
    """
    found = np.zeros(len(tau), np.bool_)
    for a in range(len(tau)):
        for b in range(a + 2, len(tau)):
            heaviest = _CROSSOVER_WEIGHT * min(weight[a], weight[b])
            if p[a] > _CROSSOVER_RATIO * p[b] and weight[a + 1 : b].max() < heaviest:
                chord = tau[a] + (tau[b] - tau[a]) * (p[a] - p[a + 1 : b]) / (p[a] - p[b])
                if np.abs(tau[a + 1 : b] - chord).max() < slack + _CHORD_TOLERANCE * (tau[b] - tau[a]):
                    found[a + 1 : b] = True
    return found
