"""An interpreter's named picks, put in the place of the automatic ones."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.horizon import BASE, BASEMENT, TOP, Horizon
from subbasalt.interpretation.image import TimeImage
from subbasalt.interpretation.names import Names
from subbasalt.interpretation.pieces import BED_SMOOTHING, MIN_AMPLITUDE
from subbasalt.interpretation.tie import Tied

_POLARITY = {TOP: 1, BASE: -1, BASEMENT: 1}
_TRIAL_SHIFTS = np.linspace(
    -0.1, 0.1, 9
)  # periods by which a reflection may leave the dip from one position to the next
_JOIN_SLOPE = 0.15  # s/km: how fast a horizon returns from the end of a given piece to where it was found


def in_time(pieces: Sequence[Horizon], tied: Tied, covered: Axis) -> list[Horizon]:
    """Sample given pieces at the covered positions (km) that they pass, in vertical two-way time through a model."""
    x = covered.values
    found = []
    columns = tied.columns(covered) if any(not piece.timed for piece in pieces) else None
    for piece in pieces:
        own = (x > piece.x[0] - 0.5 * covered.d) & (x <= piece.x[-1] + 0.5 * covered.d)
        times = columns.time_of(piece.at(x)[:, None])[:, 0] if columns and not piece.timed else piece.at(x)
        if own.any():
            found.append(Horizon(x[own], times[own], name=piece.name))
    return found


def levels_of(pieces: Sequence[Horizon], name: str, x: Array) -> Array:
    """The levels that the pieces of one name give at some positions (km), and NaN where none does. The last counts."""
    levels = np.full(len(x), np.nan)
    for piece in pieces:
        own = piece.at(x, np.nan)
        levels = np.where(np.isfinite(own) & (piece.name == name), own, levels)
    return levels


def reflection_share(piece: Horizon, image: TimeImage) -> float:
    """The share of a named piece in time along which a levelled image has a reflection of its polarity."""
    around = piece.level[:, None] + image.period * np.linspace(-0.25, 0.25, 7)
    signed = _POLARITY[piece.name] * image.section(image.data).at(piece.x[:, None], around)
    return float(np.mean(signed.max(axis=1) > 0.5 * MIN_AMPLITUDE))


def extend_given(given: Sequence[Horizon], names: Names, image: TimeImage, covered: Axis) -> list[Horizon]:
    """Add stretches that continue given pieces along their reflections in a levelled image, up to the automatic pick.

    A piece that lies on another reflection than that pick shows the pick to be wrong beyond its ends too. One that
    lies on no reflection is not continued.
    """
    follow = _follower(image)
    x = covered.values
    added = []
    for piece in given:
        automatic = names.main[piece.name]
        if not automatic or reflection_share(piece, image) < 0.5:
            continue
        for end, beyond in ((0, x[x < piece.x[0]][::-1]), (-1, x[x > piece.x[-1]])):
            places, times = [piece.x[end]], [piece.level[end]]
            for place in beyond:
                no_pile = names.top and names.base and names.base.at(place) <= names.top.at(place)
                if (no_pile and piece.name != BASEMENT) or abs(automatic.at(place) - times[-1]) < 0.25 * image.period:
                    break
                times.append(follow(piece.name, places[-1], times[-1], place))
                places.append(place)
            if len(places) > 1:
                order = np.argsort(places)
                added.append(Horizon(np.array(places)[order], np.array(times)[order], name=piece.name))
    return [*added, *given]


def base_from_well(top: Horizon, base: Horizon, position: float, drilled: float, image: TimeImage) -> Array:
    """The times of the base of a pile, carried both ways from the time (s) at which a well (km) drills it.

    The automatic pick is taken wherever it continues the horizon. Where it leaps to another bed, as from the base of
    the debris to that of the flows, the reflection is followed. A fault moves the top too, and so is no such leap.
    """
    follow = _follower(image)
    x = base.x
    times = base.level.copy()
    for side in (np.flatnonzero(x >= position), np.flatnonzero(x < position)[::-1]):
        place, time = position, drilled
        for n in side[np.logical_and.accumulate(base.level[side] > top.level[side])]:
            leaps = base.level[n] - time - np.array([0, top.level[n] - top.at(np.array(place))])
            if np.abs(leaps).min() > 0.5 * image.period:
                times[n] = max(follow(BASE, place, time, x[n]), top.level[n])
            place, time = x[n], times[n]
    return times


def _follower(image: TimeImage) -> Callable[[str, float, float, float], float]:
    """A function that gives the time (s) of a named reflection at the next place (km), from its place and time."""
    dips = image.dips()
    smooth = image.section(image.along_beds(dips, BED_SMOOTHING))

    def follow(name: str, place: float, time: float, to: float) -> float:
        trials = time + (to - place) * dips.at(np.array(to), np.array(time)) + image.period * _TRIAL_SHIFTS
        amplitudes = _POLARITY[name] * smooth.at(np.array(to), trials)
        best = amplitudes.argmax() if amplitudes.max() > 0.5 * MIN_AMPLITUDE else len(trials) // 2
        return float(trials[best])

    return follow


def overrule_names(names: Names, given: Sequence[Horizon], covered: Axis, period: float) -> Names:
    """Replace automatic picks by given pieces in time. Where no pile was found, one needs both its top and its base."""
    x = covered.values
    top, base, basement = (levels_of(given, name, x) for name in (TOP, BASE, BASEMENT))
    if np.isfinite(basement).any():
        own = np.where(np.isin(x, names.basement.x), names.basement.at(x), np.nan) if names.basement else np.nan * x
        levels = _spliced(x, own, basement)
        names = replace(names, basement=Horizon(x[np.isfinite(levels)], levels[np.isfinite(levels)], name=BASEMENT))
    if names.top and names.base:
        own_top, own_base = names.top.at(x), names.base.at(x)
    elif (both := np.isfinite(top + base)).any():
        own_top = own_base = np.interp(x, x[both], top[both])
    else:
        return names
    if not np.isfinite(np.fmin(top, base)).any():
        return names
    upper = _spliced(x, own_top, top)
    lower = _spliced(x, np.where(own_base > own_top, own_base, upper), base)
    upper = np.where(np.isfinite(top), upper, np.minimum(upper, lower))
    return names.with_pile(x, upper, np.maximum(lower, upper), period)


def _spliced(x: Array, own: Array, given: Array) -> Array:
    """The given times where there are any, and beside them the others, bent so that the two meet."""
    known = np.isfinite(given)
    if not (shared := known & np.isfinite(own)).any():
        return np.where(known, given, own)
    places, shifts = x[shared], (given - own)[shared]
    bends = []
    for side in (-1, 0):  # from the given time before each position, and from that after it
        end = (np.searchsorted(places, x) + side).clip(0, len(places) - 1)
        bends.append(np.sign(shifts[end]) * (np.abs(shifts[end]) - _JOIN_SLOPE * np.abs(x - places[end])).clip(0))
    share = np.interp(x, places, np.arange(len(places))) % 1
    return np.where(known, given, own + (1 - share) * bends[0] + share * bends[1])
