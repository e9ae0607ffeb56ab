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
_MAX_LISTED = 8  # numbers in a message
_MAX_DISORDER = 0.02  # share of neighbouring channels that may lie in the wrong order of offset


def merged(table: Array, unit: str, navigation: Navigation, line: str) -> tuple[Array, str, list[str]]:
    """Trace headers with positions in the unit of the navigation, the name of its line, and notes on the merge.

    unit is that of the lengths in the table, and line the name in the SEG-Y. A shot without a fix is interpolated
    between its neighbours. A trace that still has no position is marked dead.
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
    source = _interpolated(np.where(fixed, navigation.source[fixes], np.nan), points[starts])
    receivers[~fixed] = np.transpose([_interpolated(each, points[starts])[~fixed] for each in receivers.T])
    source = source[record]
    receiver = receivers[record, known]
    has_groups = bool(np.isfinite(receivers).any())
    placed = np.isfinite(source + receiver if has_groups else source)
    stated = has_groups or table[:, headers.OFFSET].any()
    require(stated, "it has no receiver records (R), and the trace headers have no offsets")
    require(placed.any(), "none of its groups has the channel number of a trace (bytes 13 to 16)")

    result = table.copy()
    factor = LENGTHS[unit] / LENGTHS[navigation.unit]
    offsets = np.nan_to_num(abs(receiver - source)) if has_groups else table[:, headers.OFFSET] * factor
    result[:, headers.OFFSET] = np.round(offsets)
    _put_places(result, source * placed, receiver * placed)
    _put_depths(result, factor, depths[record, known], np.where(fixed, navigation.water[fixes], np.nan)[record])
    lost = ~placed & np.isin(table[:, headers.TRID], (0, 1, 11))
    result[lost, headers.TRID] = _DEAD

    notes = [f"the navigation of line {name} has a fix for {fixed.sum()} of {len(fixed)} shots"]
    notes += _missing_fix_warnings(points[starts], fixed, np.isfinite(source[starts]))
    if len(channels := np.unique(channel[lost & np.isfinite(source)])):
        notes.append(f"warning: channels without a position are left out: {_listed(channels)}")
    if has_groups:
        notes += _streamer_notes(source[placed], receiver[placed], record[placed], channel[placed])
    return result, name, notes


def _chosen_line(table: Array, navigation: Navigation, line: str) -> tuple[Array, str]:
    """The shot point of each trace, and the line of the navigation that has them."""
    names = np.unique(navigation.line).tolist()
    wanted = {plain_name(line), plain_name(line[:12])} - {""}  # P1/90 has 12 columns for the name
    names = [name for name in names if plain_name(name) in wanted] or names
    for column in (headers.EP, headers.SHOT_POINT, headers.FLDR):
        points = np.unique(table[:, column])
        counts = np.array([np.isin(points, navigation.point[navigation.line == name]).sum() for name in names])
        if points.any() and counts.any():
            best = [name for name, count in zip(names, counts, strict=True) if count > 0.5 * counts.max()]
            listed = ", ".join(best[:_MAX_LISTED])
            require(len(best) == 1, f"the lines {listed} have these shot points: name one with line=")
            return table[:, column], best[0]
    points = headers.shot_points(table[:, headers.EP], table[:, headers.FLDR])
    theirs, ours = (f"{each.min():.0f} to {each.max():.0f}" for each in (navigation.point, points))
    raise InputError(f"its shot points are {theirs}, and those of the traces {ours}")


def _fixes(points: Array, fixes: Array, fix_points: Array) -> Array:
    """The fix of each record, or -1. A point that was shot twice has its fixes in turn, or else the last."""
    found = np.full(len(points), -1)
    for point in np.intersect1d(points, fix_points):
        records = np.flatnonzero(points == point)
        own = fixes[fix_points == point]
        found[records] = own if len(own) == len(records) else own[-1]
    return found


def _by_channel(navigation: Navigation, fixes: Array) -> tuple[Array, Array]:
    """Receiver positions and depths as (record, channel). Streamers that each count from 1 are numbered in turn."""
    own = np.isin(navigation.fix, fixes) & (navigation.number > 0) & (navigation.receiver != 0)
    number = navigation.number[own]
    streamer = navigation.streamer[own]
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


def _interpolated(places: Array, points: Array) -> Array:
    """Positions with their NaN interpolated by shot point, except beyond the first and last that are known."""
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
    """Store group and water depths, and convert all elevations to hundredths of the new unit; factor is old to new."""
    values = table[:, headers.GELEV : headers.SCALEL] * (factor * headers.scale(table[:, headers.SCALEL]))[:, None]
    np.copyto(values[:, 0], -np.abs(group), where=np.abs(group) > 0)
    np.copyto(values[:, headers.SWDEP - headers.GELEV], water, where=water > 0)
    table[:, headers.GELEV : headers.SCALEL] = np.round(100 * values).clip(-(2**31), 2**31 - 1)
    table[:, headers.SCALEL] = -100


def _missing_fix_warnings(points: Array, fixed: Array, placed: Array) -> list[str]:
    outcomes = {"are interpolated between their neighbours": ~fixed & placed, "are left out": ~placed}
    return [
        f"warning: shots without a fix {outcome}: shot point {_listed(points[mask])}"
        for outcome, mask in outcomes.items()
        if mask.any()
    ]


def _streamer_notes(source: Array, receiver: Array, record: Array, channel: Array) -> list[str]:
    """The feathering, and a warning if the numbers of the groups do not follow the streamer."""
    order = np.lexsort((channel, record))
    steps = np.diff(np.abs(receiver - source)[order])[np.diff(record[order]) == 0]
    scrambled = len(steps) and min(np.mean(steps < 0), np.mean(steps > 0)) > _MAX_DISORDER
    notes = feathering(source, receiver, record).sentences()
    if scrambled:
        return ["warning: the groups of the navigation are not numbered in order of offset: check them", *notes]
    return notes


def _listed(numbers: Array) -> str:
    listed = ", ".join(map(str, numbers[:_MAX_LISTED]))
    return f"{listed} and {len(numbers) - _MAX_LISTED} more" if len(numbers) > _MAX_LISTED else listed
