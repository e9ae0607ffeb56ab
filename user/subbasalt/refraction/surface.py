"""The datum from which intercept times are measured, and the velocity there."""

from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.values import MAX_VELOCITY, MIN_VELOCITY, Picks
from subbasalt.numerics.smooth import running_median
from subbasalt.refraction.gathers import SIGNIFICANT_SIGMAS, TIME_TOLERANCE

_KNOTS = 80  # along the line
_NEAR_SHARE = 0.05  # of the rays: the shortest, which give the velocity
_LENGTH_TOLERANCE = 0.01  # relative, within which a ray is as long as those
_MIN_DIRECT_MOVEOUT = 0.25  # of that of a direct wave: nearest picks with less are a reflection
_MAX_SURFACE_GAP = 0.25  # of their relief: how far apart in depth two kinds of station may lie on one surface


@dataclass(frozen=True, eq=False)
class Surface:
    """The datum of intercept times.

    Parameters
    ----------
    distance : places along the line, km.
    depth : of the upper stations at each, km.
    velocity : just under them, km/s.
    """

    distance: Axis
    depth: Array
    velocity: Array

    def at(self, places: Array) -> tuple[Array, Array]:
        """Interpolate the datum.

        Parameters
        ----------
        places : along the line, km.

        Returns
        -------
        The depth (km) and the velocity (km/s) at each.
        """
        knots = self.distance.values
        return np.interp(places, knots, self.depth), np.interp(places, knots, self.velocity)


def find_surface(picks: Picks) -> Surface:
    """A smooth datum through the stations, with the velocity of the shortest rays, taken to be straight.

    Barton & Barker start from 1.5 km/s at sea level. Measuring both serves land surveys too.

    Parameters
    ----------
    picks : first arrivals.

    Returns
    -------
    The datum: through all stations if they lie on one surface, and otherwise through the upper kind.
    """
    ends = np.r_[picks.source, picks.receiver]
    left = float(ends.min())
    span = float(np.ptp(ends))
    require(span > 0, "all sources and receivers lie at one place")
    distance = Axis(_KNOTS, span / (_KNOTS - 1), left)

    def along(places: Array, values: Array) -> Array:
        cell = np.unique(np.round((places - left) / distance.d), return_inverse=True)[1]
        count = np.bincount(cell)
        return np.interp(distance.values, np.bincount(cell, places) / count, np.bincount(cell, values) / count)

    sources = along(picks.source, picks.zsrc)
    receivers = along(picks.receiver, picks.zrec)
    apart = on_two_levels(sources, receivers)
    depth = np.minimum(sources, receivers) if apart else along(ends, np.r_[picks.zsrc, picks.zrec])
    length = straight_distance(picks)
    usable = (picks.time > SIGNIFICANT_SIGMAS * picks.error) & (picks.time > 0) & (length > 0)
    require(usable.any(), "no pick has a time above its error")
    near = usable & (length <= (1 + _LENGTH_TOLERANCE) * np.quantile(length[usable], _NEAR_SHARE))
    middle = 0.5 * (picks.source + picks.receiver)[near]
    speeds = running_median(along(middle, length[near]) / along(middle, picks.time[near]), 3)
    typical = float(np.median(length[usable] / picks.time[usable]))
    require(MIN_VELOCITY <= typical <= MAX_VELOCITY, f"the picks travel at {typical:.4g} km/s: are their units right?")
    return Surface(distance, depth, speeds.clip(MIN_VELOCITY, MAX_VELOCITY))


def sea_surface(picks: Picks, vwater: float) -> Surface:
    """The datum of a survey at sea, which needs no direct wave: the velocity under it is that of water (km/s)."""
    return replace(find_surface(picks), velocity=np.full(_KNOTS, vwater))


def ahead_of_water(picks: Picks, vwater: float) -> Picks:
    """The picks that clearly precede the direct wave. Where that was removed, the others follow the seabed."""
    direct = straight_distance(picks) / vwater
    ahead = picks.time < direct - SIGNIFICANT_SIGMAS * picks.error - TIME_TOLERANCE * picks.time
    require(ahead.sum() >= 3, "no pick comes ahead of the water wave: is vwater= right?")
    return Picks.from_table(picks.table[ahead])


def lacks_direct_wave(picks: Picks) -> bool:
    """Whether the nearest picks hardly move out, as a reflection does."""
    length = straight_distance(picks)
    near = length <= np.quantile(length, _NEAR_SHARE)
    t, x = picks.time[near], length[near]
    return bool(np.ptp(t) * x.mean() < _MIN_DIRECT_MOVEOUT * np.ptp(x) * t.mean())


def on_two_levels(sources: Array, receivers: Array) -> bool:
    """Whether one kind of station lies far below the other, as at sea, from their depths (km) at the same places."""
    return bool(abs(np.median(sources - receivers)) > _MAX_SURFACE_GAP * max(np.ptp(sources), np.ptp(receivers), 1e-9))


def straight_distance(picks: Picks) -> Array:
    """The length (km) of the straight line from source to receiver."""
    return np.hypot(picks.offset, picks.zrec - picks.zsrc)
