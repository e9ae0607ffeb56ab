"""An interpreter's named picks, put in the place of those that were found."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.horizon import BASE, BASEMENT, TOP, Horizon
from subbasalt.interpretation.names import Names
from subbasalt.interpretation.tie import Tied

_JOIN_SLOPE = 0.15  # s/km: how fast a horizon returns from the end of a given piece to where it was found


def in_time(pieces: Sequence[Horizon], tied: Tied, covered: Axis) -> list[Horizon]:
    """Given pieces at the covered positions (km) that they pass, in vertical two-way time through a model."""
    x, found = covered.values, []
    columns = tied.columns(covered) if any(not piece.timed for piece in pieces) else None
    for piece in pieces:
        own = (x > piece.x[0] - 0.5 * covered.d) & (x <= piece.x[-1] + 0.5 * covered.d)
        times = columns.time_of(piece.at(x)[:, None])[:, 0] if columns and not piece.timed else piece.at(x)
        if own.any():
            found.append(Horizon(x[own], times[own], name=piece.name))
    return found


def levels_of(pieces: Sequence[Horizon], name: str, x: Array) -> Array:
    """The levels that the pieces of one name give at some positions (km), and NaN where none does."""
    levels = np.full(len(x), np.nan)
    for piece in pieces:
        own = piece.at(x, np.nan)
        levels = np.where(np.isfinite(own) & (piece.name == name), own, levels)
    return levels


def overruled(names: Names, given: Sequence[Horizon], covered: Axis, period: float) -> Names:
    """With pieces in time at the covered positions. Where no pile was found, one needs both its top and its base."""
    x = covered.values
    top, base, basement = (levels_of(given, name, x) for name in (TOP, BASE, BASEMENT))
    if np.isfinite(basement).any():
        own = np.where(np.isin(x, names.basement.x), names.basement.at(x), np.nan) if names.basement else np.nan * x
        levels = _joined(x, own, basement)
        names = replace(names, basement=Horizon(x[np.isfinite(levels)], levels[np.isfinite(levels)], name=BASEMENT))
    if names.top and names.base:
        own_top, own_base = names.top.at(x), names.base.at(x)
    elif (both := np.isfinite(top + base)).any():
        own_top = own_base = np.interp(x, x[both], top[both])
    else:
        return names
    if not np.isfinite(np.fmin(top, base)).any():
        return names
    upper = _joined(x, own_top, top)
    lower = _joined(x, np.where(own_base > own_top, own_base, upper), base)
    upper = np.where(np.isfinite(top), upper, np.minimum(upper, lower))
    return names.with_pile(x, upper, np.maximum(lower, upper), period)


def _joined(x: Array, own: Array, given: Array) -> Array:
    """The given times where there are any, and beside them the others, bent so that the two meet."""
    known = np.isfinite(given)
    if not (shared := known & np.isfinite(own)).any():
        return np.where(known, given, own)
    places, shifts = x[shared], (given - own)[shared]
    before, after = (np.searchsorted(places, x) + side for side in (-1, 0))
    bends = []
    for side in (before, after):
        end = side.clip(0, len(places) - 1)
        bends.append(np.sign(shifts[end]) * (np.abs(shifts[end]) - _JOIN_SLOPE * np.abs(x - places[end])).clip(0))
    share = np.interp(x, places, np.arange(len(places))) % 1
    return np.where(known, given, own + (1 - share) * bends[0] + share * bends[1])
