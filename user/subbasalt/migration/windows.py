"""Windows of traces, about a Fresnel zone long at each depth."""

import math
from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array

_FRESNEL_FACTOR = 0.6  # half a window, in units of velocity x sqrt(period x time)
_MIN_SPREAD_SHARE = 0.05  # of half a window: traces with a smaller rms spread count as one place
_TAPER_ROWS = 4  # of nodes, over which one zone gives way to the next


@dataclass(frozen=True, eq=False)
class Zone:
    """A range of depth in which windows have one length."""

    rows: slice  # of nodes
    half: float  # the half length of its windows, which is also the distance between them, km
    taper: Array  # a weight for each row, which joins it to the zones above and below


@dataclass(frozen=True, eq=False)
class Window:
    """The traces of one local slant stack. Lengths are in km."""

    offset: float  # the round one under which it is filed in image gathers
    traces: Array  # their indices in the gather
    taper: Array  # their weights
    length: float  # of the spread that they stand for
    centre: float  # their mean offset
    spread: float  # their rms distance from it


def zones(times: Array, depths: Array, period: float, shortest: float, longest: float) -> list[Zone]:
    """Overlapping zones of rows, whose half windows (km) double from shortest to longest as the Fresnel zone grows.

    Each row has a vertical two-way time (s) and a depth under the stations (km). The tapers sum to one.
    """
    wanted = _FRESNEL_FACTOR * 2 * depths * np.sqrt(period / times.clip(period))
    halvings = np.ceil(np.log2(longest / np.maximum.accumulate(wanted.clip(shortest)))).clip(0)
    tops = [0]
    for row in np.flatnonzero(np.diff(halvings)) + 1:
        if tops[-1] + 2 * _TAPER_ROWS <= row < len(times) - 2 * _TAPER_ROWS:
            tops.append(int(row))
    found = []
    rise = np.linspace(0, 1, _TAPER_ROWS + 1, dtype=np.float32)
    for top, end in zip(tops, [*(top + _TAPER_ROWS + 1 for top in tops[1:]), len(times)], strict=True):
        taper = np.ones(end - top, np.float32)
        if top:
            taper[: _TAPER_ROWS + 1] = rise
        if end < len(times):
            taper[-_TAPER_ROWS - 1 :] = rise[::-1]
        halved = halvings[min(top + 2 * _TAPER_ROWS, end - 1)]
        found.append(Zone(slice(top, end), float(longest / 2**halved), taper))
    return found


def windows(offsets: Array, lengths: Array, half: float, farthest: float) -> list[Window]:
    """Triangular windows of a half length (km) that sum to one, in order of offset, but for those beyond farthest.

    lengths are the spread that each trace stands for. The outermost windows take what lies beyond them.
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
            if spread <= _MIN_SPREAD_SHARE * half:
                spread = 0.0
            taper = taper[inside].astype(np.float32)
            found.append(Window((number + 0.5) * half, inside, taper, length, centre, spread))
    return found
