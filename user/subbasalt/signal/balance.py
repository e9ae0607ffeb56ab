"""Amplitude across the gap between two streamers."""

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.values import Gather

_FEWEST = 4  # traces to each side


def gap_gains(gather: Gather, gap: float | None = None, window: float | None = None) -> Array:
    """A gain for each trace that joins the far streamer to the near one. All are 1 if there is no gap.

    gap is the distance (km) at which they meet, by default the widest hole among the live traces.
    Over window (km) to each side, log rms is fitted with one trend and a step; the gain undoes the step.
    """
    distance, live = np.abs(gather.offsets), gather.live
    gains, places = np.ones(len(distance)), np.unique(distance[live])
    if len(places) < 2 * _FEWEST:
        return gains
    holes = np.diff(places)
    if gap is None:
        inner = holes[_FEWEST - 1 : len(holes) - _FEWEST + 1]
        if inner.max() < 2.5 * np.quantile(holes, 0.75):
            return gains
        gap = float(places[_FEWEST - 1 + inner.argmax()] + 0.5 * inner.max())
    before, after = places[places < gap], places[places >= gap]
    if min(len(before), len(after)) < _FEWEST:
        return gains
    reach = window or 0.12 * float(np.ptp(places))
    start, end = min(before[-1] - reach, before[-_FEWEST]), max(after[0] + reach, after[_FEWEST - 1])
    used = live & (distance >= start) & (distance <= end)
    levels = np.log(np.sqrt(np.mean(gather.data[used].astype(np.float64) ** 2, axis=1)))
    terms = np.c_[np.ones(used.sum()), distance[used] - gap, distance[used] >= gap]
    weight = np.ones(len(levels))
    for _ in range(8):  # a noisy channel must not tilt the trend
        fit = np.linalg.lstsq(terms * weight[:, None], levels * weight)[0]
        weight = (np.abs(terms @ fit - levels) + 0.02) ** -0.5
    gains[distance >= gap] = np.exp(-fit[2])
    return gains
