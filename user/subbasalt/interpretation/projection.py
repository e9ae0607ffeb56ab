"""An interpreter's picks, from the map to pieces of horizon on the line."""

import numpy as np
from scipy import spatial

from subbasalt.core.axis import Array
from subbasalt.core.horizon import Horizon

CORRIDOR = 0.5  # km to each side of a line, within which a pick is taken to lie on it
_MIN_GAP = 0.25  # km: a gap as short as this never ends a piece
_GAP_INTERVALS = 5.0  # times the usual interval of the picks: a longer gap ends a piece, as does a null


def pieces_on_line(x: Array, aside: Array, levels: Array, timed: Array, name: str) -> list[Horizon]:
    """Make pieces from picks along and beside a line (km), with NaN for a null. Of a 3-D horizon, the nearest count.

    levels are two-way times (s) where timed is set, and else depths (km). A piece ends where that changes.
    """
    rows = np.flatnonzero(np.isfinite(x) & (aside <= CORRIDOR))
    rows = rows[_nearest(x[rows], aside[rows])] if len(rows) > 1 else rows
    rows = rows[np.lexsort((np.isnan(levels[rows]), x[rows]))]
    rows = rows[np.diff(x[rows], prepend=-np.inf) > 1e-6]
    picked = np.flatnonzero(np.isfinite(levels[rows]))
    rows = rows[picked]
    after_null = np.diff(picked) > 1
    gaps = np.diff(x[rows])
    usual = np.median(gaps) if len(gaps) else 0.0
    ends = ((gaps > _MIN_GAP) & (after_null | (gaps > _GAP_INTERVALS * usual))) | (np.diff(timed[rows]) != 0)
    runs = np.split(rows, np.flatnonzero(ends) + 1) if len(rows) else []
    return [Horizon(x[run], levels[run], name=name, timed=bool(timed[run[0]])) for run in runs]


def _nearest(x: Array, aside: Array) -> Array:
    """A mask of the picks that have no neighbour along the line which lies clearly nearer to it."""
    points = np.unique(np.c_[x, aside].round(4), axis=0)
    spacing = float(np.median(spatial.KDTree(points).query(points, [2])[0])) if len(points) > 1 else 0.0
    order = np.argsort(x)
    firsts = np.searchsorted(x[order], x - 2 * spacing)
    ends = np.searchsorted(x[order], x + 2 * spacing, "right")
    least = np.array([aside[order[first:end]].min() for first, end in zip(firsts, ends, strict=True)])
    return aside <= least + spacing
