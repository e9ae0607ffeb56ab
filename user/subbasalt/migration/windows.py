"""Windows of traces, about a Fresnel zone long at each depth."""

import math
from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array

_ZONE = 0.6  # half a window, in units of velocity x sqrt(period x time)
_POINT = 0.05  # of half a window: traces with a smaller rms spread count as one place
_JOIN = 4  # rows of nodes over which one zone gives way to the next


@dataclass(frozen=True, eq=False)
class Zone:
    """A range of depth in which windows have one length.

    Parameters
    ----------
    rows : of nodes.
    half : the half length of its windows, which is also the distance between them, km.
    taper : a weight for each row, which joins it to the zones above and below.
    """

    rows: slice
    half: float
    taper: Array


@dataclass(frozen=True, eq=False)
class Window:
    """The traces of one local slant stack.

    Parameters
    ----------
    offset : the round offset under which it is filed in image gathers, km.
    traces, taper : their indices in the gather, and their weights.
    length : of the spread that they stand for, km.
    centre, spread : their mean offset, and their rms distance from it, km.
    """

    offset: float
    traces: Array
    taper: Array
    length: float
    centre: float
    spread: float


def zones(times: Array, depths: Array, period: float, shortest: float, longest: float) -> list[Zone]:
    """Divide the rows of an image into zones, whose windows double in length as the Fresnel zone grows with depth.

    Parameters
    ----------
    times : the vertical two-way time to each row, s.
    depths : of each row under the stations, km.
    period : the dominant period, s.
    shortest, longest : limits on the half length of a window, km.

    Returns
    -------
    The zones from the top down. They overlap, and their tapers sum to one.
    """
    wanted = _ZONE * 2 * depths * np.sqrt(period / times.clip(period))
    halvings = np.ceil(np.log2(longest / np.maximum.accumulate(wanted.clip(shortest)))).clip(0)
    tops = [0]
    for row in np.flatnonzero(np.diff(halvings)) + 1:
        if tops[-1] + 2 * _JOIN <= row < len(times) - 2 * _JOIN:
            tops.append(int(row))
    found = []
    rise = np.linspace(0, 1, _JOIN + 1, dtype=np.float32)
    for top, end in zip(tops, [*(top + _JOIN + 1 for top in tops[1:]), len(times)], strict=True):
        taper = np.ones(end - top, np.float32)
        if top:
            taper[: _JOIN + 1] = rise
        if end < len(times):
            taper[-_JOIN - 1 :] = rise[::-1]
        found.append(Zone(slice(top, end), float(longest / 2 ** halvings[min(top + 2 * _JOIN, end - 1)]), taper))
    return found


def windows(offsets: Array, lengths: Array, half: float, farthest: float) -> list[Window]:
    """Divide a gather into triangular windows that sum to one. The outermost take what lies beyond them.

    Parameters
    ----------
    offsets, lengths : of each trace, and the spread that it stands for, km.
    half : of a window, km. Their middles lie midway between its whole multiples.
    farthest : windows that lie wholly beyond this offset are left out, km.

    Returns
    -------
    The windows, in order of offset.
    """
    first, last = sorted(math.floor(edge / half) for edge in (offsets.min() + 1e-6, offsets.max() - 1e-6))
    where = (offsets / half - 0.5).clip(first, last)
    found = []
    for number in np.unique(np.r_[np.floor(where), np.ceil(where)]).tolist():
        taper = 1 - np.abs(where - number)
        inside = np.flatnonzero(taper > 1e-6)
        if len(inside) and np.abs(offsets[inside]).min() <= farthest:
            shares = taper[inside] * lengths[inside]
            x = offsets[inside]
            length = float(shares.sum())
            centre = float(x @ shares / length)
            spread = math.sqrt((x - centre) ** 2 @ shares / length)
            spread = spread * (spread > _POINT * half)
            taper = taper[inside].astype(np.float32)
            found.append(Window((number + 0.5) * half, inside, taper, length, centre, spread))
    return found
