"""Windows of traces, about a Fresnel zone long at each depth."""

import math
from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array

_ZONE = 0.75  # half a window, in units of velocity x sqrt(period x time)
_JOIN = 4  # rows of nodes over which one zone gives way to the next


@dataclass(frozen=True, eq=False)
class Zone:
    """Rows of nodes that share windows half (km) apart, with a taper that joins them to the next."""

    rows: slice
    half: float
    taper: Array


@dataclass(frozen=True, eq=False)
class Window:
    """Some traces with their taper and the km of spread that they stand for.

    It is filed under a round offset. centre is their true mean offset, and spread the rms distance from it.
    """

    offset: float
    traces: Array
    taper: Array
    length: float
    centre: float
    spread: float


def zones(times: Array, depths: Array, period: float, shortest: float, longest: float) -> list[Zone]:
    """From vertical two-way times to the rows, and their depths under the stations. Windows double in length."""
    wanted = _ZONE * 2 * depths * np.sqrt(period / times.clip(period))
    halvings = np.ceil(np.log2(longest / np.maximum.accumulate(wanted.clip(shortest)))).clip(0)
    tops = [0]
    for row in np.flatnonzero(np.diff(halvings)) + 1:
        if tops[-1] + 2 * _JOIN <= row < len(times) - 2 * _JOIN:
            tops.append(int(row))
    found, rise = [], np.linspace(0, 1, _JOIN + 1, dtype=np.float32)
    for top, end in zip(tops, [*(top + _JOIN + 1 for top in tops[1:]), len(times)], strict=True):
        taper = np.ones(end - top, np.float32)
        if top:
            taper[: _JOIN + 1] = rise
        if end < len(times):
            taper[-_JOIN - 1 :] = rise[::-1]
        found.append(Zone(slice(top, end), float(longest / 2 ** halvings[min(top + 2 * _JOIN, end - 1)]), taper))
    return found


def windows(offsets: Array, lengths: Array, half: float, farthest: float) -> list[Window]:
    """Triangles that sum to one, between whole multiples of half. The outermost take what lies beyond them."""
    first, last = sorted(math.floor(edge / half) for edge in (offsets.min() + 1e-6, offsets.max() - 1e-6))
    where, found = (offsets / half - 0.5).clip(first, last), []
    for number in np.unique(np.r_[np.floor(where), np.ceil(where)]).tolist():
        taper = 1 - np.abs(where - number)
        inside = np.flatnonzero(taper > 1e-6)
        if len(inside) and np.abs(offsets[inside]).min() <= farthest:
            shares, x = taper[inside] * lengths[inside], offsets[inside]
            length = float(shares.sum())
            centre = float(x @ shares / length)
            spread = math.sqrt((x - centre) ** 2 @ shares / length)
            taper = taper[inside].astype(np.float32)
            found.append(Window((number + 0.5) * half, inside, taper, length, centre, spread * (spread > 0.05 * half)))
    return found
