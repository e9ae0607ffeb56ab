"""A gather made ready for an integral over offset: folded, sorted, carried to zero offset and weighted."""

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.values import WATER_VELOCITY, Gather
from subbasalt.numerics.interpolate import read_at
from subbasalt.numerics.taper import ramp

END_TAPER = 0.1  # of the spread
_WIDEST_GAP = 3  # typical spacings that neighbours may stand in for
_WIDEST_HOLE = 12  # the same, beyond which the edges of a hole would ring as the end of a spread does
_NEAR_SHARE, _NEAR_GAP = 0.15, 1.0  # the widest near gap that is filled: share of the longest offset, and km
_MOST_NEAR = 64  # traces that fill it
_HOLE = 0.9  # quantile of the intervals above which one is a hole, as between two streamers, and not the sampling


def typical_spacing(distances: Array) -> float:
    """The trace interval at which, or finer, half of the spread is sampled. Traces at one offset count as one.

    Parameters
    ----------
    distances : magnitudes of the offsets, km.

    Returns
    -------
    The interval, km; 0 if there is none.
    """
    gaps = np.sort(np.diff(np.sort(distances)))
    if not gaps.size or gaps[-1] <= 0:
        return 0.0
    length = np.cumsum(np.minimum(gaps, np.quantile(gaps[gaps > 0], _HOLE, method="lower")))
    return float(gaps[np.searchsorted(length, 0.5 * length[-1])])


def fold(gather: Gather) -> Gather:
    """Put both sides of a spread on one.

    Parameters
    ----------
    gather : with signed offsets.

    Returns
    -------
    Its live traces, in order of distance from the source.
    """
    live = np.flatnonzero(gather.live)
    order = live[np.argsort(np.abs(gather.offsets[live]), kind="stable")]
    unchanged = np.array_equal(order, np.arange(len(gather.offsets)))
    return Gather(gather.data if unchanged else gather.data[order], gather.time, np.abs(gather.offsets[order]))


def near_traces(folded: Gather, reduction: float) -> Gather:
    """Fill the gap before the first receiver with the nearest trace, moved out at the velocity of water.

    Otherwise the first Fresnel zone is cut, and steep rays lose their phase.

    Parameters
    ----------
    folded : a folded gather.
    reduction : the slowness at which its time is reduced, s/km.

    Returns
    -------
    The new traces, from offset 0; none if the gap is wide.
    """
    first = folded.offsets[0]
    spacing = typical_spacing(folded.offsets)
    fillable = spacing > 0 and first <= min(_NEAR_SHARE * folded.offsets[-1], _NEAR_GAP)
    count = min(round(first / spacing), _MOST_NEAR) if fillable else 0
    offsets = np.linspace(0, first, count, endpoint=False)
    true_time = folded.time.values + reduction * offsets[:, None]
    seen = np.sqrt(true_time**2 + (first**2 - offsets[:, None] ** 2) / WATER_VELOCITY**2) - reduction * first
    traces = read_at(np.repeat(folded.data[:1], count, axis=0), folded.time, seen) * (true_time >= 0)
    return Gather(traces, folded.time, offsets)


def offset_weights(distances: Array) -> Array:
    """The dx of an integral over offset, tapered where the spread ends, and beside a gap between two streamers.

    Parameters
    ----------
    distances : of the traces from the source, rising, km.

    Returns
    -------
    The stretch of offset that each trace stands for, km.
    """
    spacing = typical_spacing(distances)
    if spacing == 0:
        return np.full(len(distances), 1 / len(distances))
    places, which, twins = np.unique(np.round(distances / spacing, 3), return_inverse=True, return_counts=True)
    places = places * spacing
    half = 0.5 * np.minimum(np.diff(places), _WIDEST_GAP * spacing)
    reaches_zero = places[0] <= spacing
    width = np.r_[places[0] if reaches_zero else 0.5 * spacing, half] + np.r_[half, 0.5 * spacing]
    edge = END_TAPER * (places[-1] - places[0])
    width *= ramp(places, places[-1] + spacing, places[-1] - edge)
    if not reaches_zero:
        width *= ramp(places, places[0] - spacing, places[0] + edge)
    for before in np.flatnonzero(np.diff(places) > _WIDEST_HOLE * spacing):
        left, right = places[before : before + 2]
        outside = np.maximum(left - places, places - right)
        width *= ramp(outside, -spacing, min(right - left, edge))
    return (width / twins)[which]
