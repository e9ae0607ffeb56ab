"""A gather made ready for an integral over offset: folded, sorted, carried to zero offset and weighted."""

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.values import Gather
from subbasalt.numerics.interpolate import read_at
from subbasalt.numerics.taper import ramp

WATER = 1.5  # km/s, where a few percent do not matter
_END_TAPER = 0.1  # of the spread
_WIDEST_GAP = 3  # typical spacings that neighbours may stand in for
_NEAR_GAP = 0.15, 1.0  # the widest that is filled: as a share of the longest offset, and in km


def typical_spacing(distances: Array) -> float:
    """The interval in which half of the spread is sampled or better. Twins from a folded spread add nothing."""
    gaps = np.sort(np.diff(np.sort(distances)))
    if not gaps.size or gaps[-1] <= 0:
        return 0.0
    # One wide hole, as between two streamers, is not the sampling.
    length = np.cumsum(np.minimum(gaps, np.quantile(gaps[gaps > 0], 0.9, method="lower")))
    return float(gaps[np.searchsorted(length, 0.5 * length[-1])])


def fold(gather: Gather) -> Gather:
    """The live traces in order of distance from the source."""
    live = np.flatnonzero(gather.live)
    order = live[np.argsort(np.abs(gather.offsets[live]), kind="stable")]
    unchanged = np.array_equal(order, np.arange(len(gather.offsets)))
    return Gather(gather.data if unchanged else gather.data[order], gather.time, np.abs(gather.offsets[order]))


def near_traces(folded: Gather, reduction: float) -> Gather:
    """Traces for the gap before the first receiver: the nearest one, moved out at water velocity.

    Without them the first Fresnel zone is cut, and steep rays lose their phase. A wide gap gets none.
    """
    first, spacing = folded.offsets[0], typical_spacing(folded.offsets)
    fillable = spacing > 0 and first <= min(_NEAR_GAP[0] * folded.offsets[-1], _NEAR_GAP[1])
    count = min(round(first / spacing), 64) if fillable else 0
    offsets = np.linspace(0, first, count, endpoint=False)
    true_time = folded.time.values + reduction * offsets[:, None]
    seen = np.sqrt(true_time**2 + (first**2 - offsets[:, None] ** 2) / WATER**2) - reduction * first
    traces = read_at(np.repeat(folded.data[:1], count, axis=0), folded.time, seen) * (true_time >= 0)
    return Gather(traces, folded.time, offsets)


def offset_weights(distances: Array) -> Array:
    """The stretch of offset (km) that each sorted trace stands for, tapered where the spread ends."""
    spacing = typical_spacing(distances)
    if spacing == 0:
        return np.full(len(distances), 1 / len(distances))
    places, which, twins = np.unique(np.round(distances / spacing, 3), return_inverse=True, return_counts=True)
    places = places * spacing
    half = 0.5 * np.minimum(np.diff(places), _WIDEST_GAP * spacing)
    reaches_zero = places[0] <= spacing
    width = np.r_[places[0] if reaches_zero else 0.5 * spacing, half] + np.r_[half, 0.5 * spacing]
    edge = _END_TAPER * (places[-1] - places[0])
    width *= ramp(places, places[-1] + spacing, places[-1] - edge)
    if not reaches_zero:
        width *= ramp(places, places[0] - spacing, places[0] + edge)
    return (width / twins)[which]
