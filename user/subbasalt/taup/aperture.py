"""A gather made ready for an integral over offset: folded, sorted, carried to zero offset and weighted."""

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.values import WATER_VELOCITY, Gather
from subbasalt.numerics.interpolate import read_at
from subbasalt.numerics.taper import ramp

END_TAPER = 0.1  # of the spread
_MAX_GAP_SPACINGS = 3  # that neighbouring traces may stand in for
_TAPERED_GAP_SPACINGS = 12  # beyond which the edges of a gap would ring as the end of a spread does
_MAX_NEAR_SHARE = 0.15  # of the longest offset: the widest near gap that is filled
_MAX_NEAR_KM = 1.0  # the same in km
_MAX_NEAR_TRACES = 64  # that fill it
_GAP_QUANTILE = 0.9  # of the intervals, above which one is a gap, as between two streamers, and not the sampling


def typical_spacing(distances: Array) -> float:
    """The trace interval (km) at which, or finer, half of the spread is sampled; 0 if all lie at one offset."""
    gaps = np.sort(np.diff(np.sort(distances)))
    if not gaps.size or gaps[-1] <= 0:
        return 0.0
    length = np.cumsum(np.minimum(gaps, np.quantile(gaps[gaps > 0], _GAP_QUANTILE, method="lower")))
    return float(gaps[np.searchsorted(length, 0.5 * length[-1])])


def fold(gather: Gather) -> Gather:
    """The live traces of both sides of a spread, in order of distance from the source."""
    live = np.flatnonzero(gather.live)
    order = live[np.argsort(np.abs(gather.offsets[live]), kind="stable")]
    unchanged = np.array_equal(order, np.arange(len(gather.offsets)))
    return Gather(gather.data if unchanged else gather.data[order], gather.time, np.abs(gather.offsets[order]))


def near_traces(folded: Gather, reduction: float) -> Gather:
    """Traces for the gap before the first receiver, unless it is wide: the nearest, moved out at water velocity.

    Otherwise the first Fresnel zone is cut, and steep rays lose their phase. Time is reduced at a slowness (s/km).
    """
    first = folded.offsets[0]
    spacing = typical_spacing(folded.offsets)
    fillable = spacing > 0 and first <= min(_MAX_NEAR_SHARE * folded.offsets[-1], _MAX_NEAR_KM)
    count = min(round(first / spacing), _MAX_NEAR_TRACES) if fillable else 0
    offsets = np.linspace(0, first, count, endpoint=False)
    true_time = folded.time.values + reduction * offsets[:, None]
    seen = np.sqrt(true_time**2 + (first**2 - offsets[:, None] ** 2) / WATER_VELOCITY**2) - reduction * first
    traces = read_at(np.repeat(folded.data[:1], count, axis=0), folded.time, seen) * (true_time >= 0)
    return Gather(traces, folded.time, offsets)


def offset_weights(distances: Array) -> Array:
    """The dx (km) of an integral over rising distances, tapered where the spread ends and beside a wide gap."""
    spacing = typical_spacing(distances)
    if spacing == 0:
        return np.full(len(distances), 1 / len(distances))
    places, which, copies = np.unique(np.round(distances / spacing, 3), return_inverse=True, return_counts=True)
    places = places * spacing
    half = 0.5 * np.minimum(np.diff(places), _MAX_GAP_SPACINGS * spacing)
    reaches_zero = places[0] <= spacing
    width = np.r_[places[0] if reaches_zero else 0.5 * spacing, half] + np.r_[half, 0.5 * spacing]
    edge = END_TAPER * (places[-1] - places[0])
    width *= ramp(places, places[-1] + spacing, places[-1] - edge)
    if not reaches_zero:
        width *= ramp(places, places[0] - spacing, places[0] + edge)
    for before in np.flatnonzero(np.diff(places) > _TAPERED_GAP_SPACINGS * spacing):
        left, right = places[before : before + 2]
        outside = np.maximum(left - places, places - right)
        width *= ramp(outside, -spacing, min(right - left, edge))
    return (width / copies)[which]
