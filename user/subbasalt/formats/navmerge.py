"""Navigation merged into trace headers, by line, shot point, streamer and channel."""

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.errors import InputError, require
from subbasalt.core.units import LENGTHS
from subbasalt.formats import headers
from subbasalt.formats.columns import plain_name
from subbasalt.formats.navigation import Navigation
from subbasalt.geometry.feathering import feathering

_DEAD = 2  # the identification code of a trace that is left out
_LISTED = 8  # numbers that a message names
_SCRAMBLED = 0.02  # the share of neighbouring channels that may lie in the wrong order


def merged(table: Array, unit: str, navigation: Navigation, line: str) -> tuple[Array, str, list[str]]:
    """Trace headers with their places, in the unit of the navigation; the name of its line; and notes on them.

    unit is that of the lengths in the table, and line the name that the file gives itself. A shot without a fix is
    interpolated between its neighbours. A trace that still has no place is marked dead.
    """
    points, name = _chosen_line(table, navigation, line)
    starts = np.r_[True, (np.diff(points) != 0) | (np.diff(table[:, headers.FLDR]) != 0)]
    record = np.cumsum(starts) - 1
    channel = table[:, headers.TRACF]
    own = np.flatnonzero((navigation.line == name) & np.isfinite(navigation.source) & (navigation.source != 0))
    fixes = _fixes(points[starts], own, navigation.point[own])
    receivers, depths = _by_channel(navigation, fixes)
    known = np.where((channel > 0) & (channel < receivers.shape[1]), channel, 0)

    fixed = fixes >= 0
    source = _between(np.where(fixed, navigation.source[fixes], np.nan), points[starts])
    receivers[~fixed] = np.transpose([_between(each, points[starts])[~fixed] for each in receivers.T])
    source, receiver = source[record], receivers[record, known]
    has_groups = bool(np.isfinite(receivers).any())
    placed = np.isfinite(source + receiver if has_groups else source)
    stated = has_groups or table[:, headers.OFFSET].any()
    require(stated, "it has no receiver records (R), and the trace headers have no offsets")
    require(placed.any(), "none of its groups has the channel number of a trace (bytes 13 to 16)")

    result = table.copy()
    factor = LENGTHS[unit] / LENGTHS[navigation.unit]
    result[:, headers.OFFSET] = np.round(
        np.nan_to_num(abs(receiver - source)) if has_groups else table[:, headers.OFFSET] * factor
    )
    _put_places(result, source * placed, receiver * placed)
    _put_depths(result, factor, depths[record, known], np.where(fixed, navigation.water[fixes], np.nan)[record])
    lost = ~placed & np.isin(table[:, headers.TRID], (0, 1, 11))
    result[lost, headers.TRID] = _DEAD

    notes = [f"the navigation of line {name} has a fix for {fixed.sum()} of {len(fixed)} shots"]
    notes += _without_fix(points[starts], fixed, np.isfinite(source[starts]))
    if len(channels := np.unique(channel[lost & np.isfinite(source)])):
        notes.append(f"warning: channels without a position are left out: {_listed(channels)}")
    if has_groups:
        notes += _of_streamer(source[placed], receiver[placed], record[placed], channel[placed])
    return result, name, notes


def _chosen_line(table: Array, navigation: Navigation, line: str) -> tuple[Array, str]:
    """The shot point of each trace, and the line of the navigation that has them."""
    names = np.unique(navigation.line).tolist()
    names = [
        name for name in names if plain_name(name) and plain_name(name) in (plain_name(line), plain_name(line[:12]))
    ] or names
    for column in (headers.EP, headers.SHOT_POINT, headers.FLDR):
        points = np.unique(table[:, column])
        counts = np.array([np.isin(points, navigation.point[navigation.line == name]).sum() for name in names])
        if points.any() and counts.any():
            best = [name for name, count in zip(names, counts, strict=True) if count > 0.5 * counts.max()]
            require(
                len(best) == 1, f"the lines {', '.join(best[:_LISTED])} have these shot points: name one with line="
            )
            return table[:, column], best[0]
    points = headers.shot_points(table[:, headers.EP], table[:, headers.FLDR])
    theirs, ours = (f"{each.min():.0f} to {each.max():.0f}" for each in (navigation.point, points))
    raise InputError(f"its shot points are {theirs}, and those of the traces {ours}")


def _fixes(points: Array, fixes: Array, their_points: Array) -> Array:
    """The fix of each record, or -1. A point that was shot twice has its fixes in turn, or else the last."""
    found = np.full(len(points), -1)
    for point in np.intersect1d(points, their_points):
        records = np.flatnonzero(points == point)
        own = fixes[their_points == point]
        found[records] = own if len(own) == len(records) else own[-1]
    return found


def _by_channel(navigation: Navigation, fixes: Array) -> tuple[Array, Array]:
    """The place and the depth of (record, channel). Where each streamer counts from 1, channels run on through them."""
    own = np.isin(navigation.fix, fixes) & (navigation.number > 0) & (navigation.receiver != 0)
    number, streamer = navigation.number[own], navigation.streamer[own]
    channel = number.copy()
    last = 0
    for name in np.unique(streamer):
        groups = streamer == name
        channel[groups] += last if number[groups].min() <= last else 0
        last = int(channel[groups].max())
    receivers = np.full((len(navigation.source) + 1, last + 1), np.nan, complex)  # the last row serves for no fix
    depths = np.full(receivers.shape, np.nan)
    receivers[navigation.fix[own], channel] = navigation.receiver[own]
    depths[navigation.fix[own], channel] = navigation.depth[own]
    return receivers[fixes], depths[fixes]


def _between(places: Array, points: Array) -> Array:
    """With those that are NaN interpolated by shot point, unless they lie beyond the first or last that is known."""
    known = np.flatnonzero(np.isfinite(places))
    if not len(known):
        return places
    known = known[np.argsort(points[known])]
    return np.where(np.isfinite(places), places, np.interp(points, points[known], places[known], np.nan, np.nan))


def _put_places(table: Array, source: Array, receiver: Array) -> None:
    ends = np.nan_to_num(np.c_[source, receiver, 0.5 * (source + receiver)]).view(float)
    divisor = 100 if np.abs(ends).max() < 2**31 / 100 else 10
    table[:, headers.COORDINATES] = np.round(divisor * ends)
    table[:, [headers.SCALCO, headers.COUNIT]] = -divisor, 1


def _put_depths(table: Array, factor: float, group: Array, water: Array) -> None:
    """All elevations go into hundredths of the new unit, which is factor times the old."""
    values = table[:, headers.GELEV : headers.SCALEL] * (factor * headers.scale(table[:, headers.SCALEL]))[:, None]
    np.copyto(values[:, 0], -np.abs(group), where=np.abs(group) > 0)
    np.copyto(values[:, headers.SWDEP - headers.GELEV], water, where=water > 0)
    table[:, headers.GELEV : headers.SCALEL] = np.round(100 * values).clip(-(2**31), 2**31 - 1)
    table[:, headers.SCALEL] = -100


def _without_fix(points: Array, fixed: Array, placed: Array) -> list[str]:
    outcomes = {"are placed between their neighbours": ~fixed & placed, "are left out": ~placed}
    return [
        f"warning: shots without a fix {outcome}: shot point {_listed(points[mask])}"
        for outcome, mask in outcomes.items()
        if mask.any()
    ]


def _of_streamer(source: Array, receiver: Array, record: Array, channel: Array) -> list[str]:
    """The feathering, and a warning if the numbers of the groups do not follow the streamer."""
    order = np.lexsort((channel, record))
    steps = np.diff(np.abs(receiver - source)[order])[np.diff(record[order]) == 0]
    scrambled = len(steps) and min(np.mean(steps < 0), np.mean(steps > 0)) > _SCRAMBLED
    notes = ["warning: the groups of the navigation are not numbered in order of offset: check them"] * bool(scrambled)
    return notes + feathering(source, receiver, record).sentences()


def _listed(numbers: Array) -> str:
    return ", ".join(map(str, numbers[:_LISTED])) + f" and {len(numbers) - _LISTED} more" * (len(numbers) > _LISTED)
