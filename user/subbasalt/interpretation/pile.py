"""The volcanic pile in a column of velocity, and along a line of such columns. Times are in samples."""

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.values import MIN_BASALT_CONTRAST, MIN_BASALT_VELOCITY
from subbasalt.interpretation.tracking import follow_ridge
from subbasalt.numerics.smooth import running_median

BASALT_STEP = np.log(MIN_BASALT_CONTRAST)  # the least rise of ln(v) at the top of basalt
MIN_FALL = 0.07  # in ln(v), by which the rock under a pile is slower than the pile: twice its usual error
MEDIAN_POSITIONS = 4  # to each side, whose median steadies a thickness
_BASE_LEVEL = 0.35  # of the fall under a pile, counted up to BASALT_STEP, that is left at its base
_MIN_THICKNESS = 1.2  # periods, which lava exceeds somewhere and a sill does not
_STRICTNESS = 1.0, 0.75, 1.25, 0.5, 1.5  # factors on the thresholds that are tried, the likeliest first
_THICKNESS_COST = 1.5  # of a change by one period along the line: as much as so many wavelengths on which all agree


def find_pile(logs: Array, period: float, strictness: float = 1.0) -> tuple[float, float]:
    """The top and base of the fast rock in one column of ln(km/s), or NaN.

    It lies under a large step, and on slower rock. The strongest fall is often a flow inside it, so the base is where
    velocity has come down to that of the rock beneath. Salt passes for lava. A stricter reading finds less of it.
    """
    above, under = means_beside(logs, 0.5 * period)
    far_above, far_under = means_beside(logs, period)  # the top flows may be thin, and the rise gradual
    rises = under - above
    entering = np.maximum(rises, far_under - far_above) > strictness * BASALT_STEP
    entering &= under > np.log(MIN_BASALT_VELOCITY)
    reach = max(round(0.75 * period), 1)
    bodies = []
    base = 0
    while len(entries := np.flatnonzero(entering[base:])):
        top = base + entries[0]
        top += int(rises[top : top + reach].argmax())
        falls = np.maximum.accumulate(under[top:]) - under[top:]
        slowest = top + int(falls.argmax())
        fastest = top + int(under[top : slowest + 1].argmax())
        level = under[slowest] + strictness * _BASE_LEVEL * min(falls.max(), BASALT_STEP)
        # An interbed may be as slow as the rock beneath the pile, but does not stay so for a period.
        slow = under[fastest:] <= level
        lasting = slow & (far_under[fastest:] <= level)
        rough_base = fastest + int(np.argmax(lasting if lasting.any() else slow))
        first = max(rough_base - reach, top + 1)
        base = first + int(np.argmin(np.r_[rises[first : rough_base + reach], np.inf]))
        if np.mean(logs[top:base]) - under[slowest] < strictness * MIN_FALL:
            break
        bodies.append((top, base))
    thick = [(top, base) for top, base in bodies if base - top > _MIN_THICKNESS * period]  # the others are sills
    bodies = thick or bodies[:1]
    return (bodies[0][0], bodies[-1][1]) if bodies else (np.nan, np.nan)


def track_pile(columns: list[Array], period: float, wavelength: float) -> Array:
    """The top and base (2, position) of the pile in columns of ln(km/s), or NaN. wavelength is in positions.

    A column near a threshold could be read either way, so each is read with several, and the readings are taken whose
    thickness is most continuous. Neighbours also bridge a column that has no such reading.
    """
    piles = np.array([[find_pile(logs, period, strictness) for strictness in _STRICTNESS] for logs in columns])
    thickness = np.nan_to_num(piles[..., 1] - piles[..., 0])
    votes = (1 - np.abs(thickness[..., None] - np.arange(thickness.max() + 2)) / period).clip(0).mean(axis=1)
    misses = np.abs(thickness - follow_ridge(votes, _THICKNESS_COST * wavelength / period)[:, None])
    every = np.arange(len(piles))
    chosen = piles[every, (misses <= misses.min(axis=1, keepdims=True) + 0.5 * period).argmax(axis=1)]
    read = misses.min(axis=1) < period
    return np.array([np.interp(every, every[read], each[read]) for each in chosen.T])


def thick_stretches(top: Array, base: Array, period: float) -> tuple[Array, Array]:
    """Keep a pile only in the stretches where it gets thicker than a sill, and bridge its holes; NaN elsewhere."""
    every = np.arange(len(top))
    thickness = running_median(np.nan_to_num(base - top), MEDIAN_POSITIONS)
    present = thickness > 0
    for run in np.split(every, np.flatnonzero(np.diff(present)) + 1):
        present[run] &= np.percentile(thickness[run], 75) > _MIN_THICKNESS * period
    if not present.any():
        return top * np.nan, top * np.nan
    known = present & np.isfinite(top)
    top, base = (np.where(present, np.interp(every, every[known], each[known]), np.nan) for each in (top, base))
    return top, base


def means_beside(logs: Array, length: float) -> tuple[Array, Array]:
    """The means over a length above, and over as much under, the upper edge of each sample of the last axis."""
    count = max(round(length), 1)
    sums = np.cumsum(np.pad(logs, [(0, 0)] * (logs.ndim - 1) + [(count + 1, count)], "edge"), axis=-1)
    means = (sums[..., count:] - sums[..., :-count]) / count
    return means[..., : logs.shape[-1]], means[..., count : count + logs.shape[-1]]
