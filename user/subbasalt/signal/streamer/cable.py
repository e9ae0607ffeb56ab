"""A spread that is not uniform: a slanted streamer, or two ships with their own depths and gains."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.values import Gather
from subbasalt.geometry.positions import LEVEL_TOLERANCE, Towing
from subbasalt.numerics.robust import robust_spread
from subbasalt.numerics.smooth import running_max, running_mean, running_median
from subbasalt.signal.arrivals import NEAR_TRACES, nearest_traces
from subbasalt.signal.noise import NoiseLevel
from subbasalt.signal.wavelet.ghosts import Ghosts, deghost

_DEPTH_STEP = (
    0.02  # wavelengths in water between the depths that are used: a ghost is then within a seventh of a radian
)
_MARGIN = 32  # traces to each side of a piece of the spread, which show its angles
_SECTION = 3  # channels to each side in the median level: a step in gain holds for more of them
_LEAST_STEP, _SIGNIFICANT = np.log(1.2), 4.0  # in ln(amplitude), and over its error
_SIDE = 8  # channels: the least to each side of a step, and the least in a gap
_WINDOW, _REFRACTOR = 3.0, 4.5  # periods to each side in a window of time, and the velocity (km/s) that it follows
_FIRST_WINDOWS = 3
_OVER_NOISE, _RANGE = 4.0, 1e-6  # in power: what is signal, and the least noise over the peak of a trace


def level_part(shots: Sequence[Gather], towing: Towing) -> tuple[list[Gather], float, float]:
    """The near traces of shots, as far as they lie at about one depth, and that of source and receivers (km)."""
    depths = np.array([towing.zsrc, towing.zrec])
    level = np.all(np.abs(depths - depths[:, :1]) <= 2 * LEVEL_TOLERANCE * depths[:, :1], axis=0)
    count = max(int(np.logical_and.accumulate(level).sum()), NEAR_TRACES)
    zsrc, zrec = np.median(depths[:, :count], axis=1)
    return [nearest_traces(shot, count) for shot in shots], float(zsrc), float(zrec)


def deghost_along(
    shot: Gather, towing: Towing, vwater: float, noise: NoiseLevel, tilt: Array, period: float, apex: float
) -> Gather:
    """Deghost each piece of the spread for its own depths. The other arguments are those of deghost."""
    order = np.argsort(np.abs(shot.offsets), kind="stable")
    depths = towing.at(shot.offsets[order])
    data = np.zeros_like(shot.data)
    levels = np.round(depths / (_DEPTH_STEP * vwater * period))
    changes = np.abs(np.diff(levels)).max(axis=0)
    cable = np.r_[0, np.cumsum(changes > 1)]  # a jump in depth begins another, whose ghosts are not these
    for piece in np.split(np.arange(len(order)), np.flatnonzero(changes) + 1):
        own = np.flatnonzero(cable == cable[piece[0]])
        first = max(piece[0] - _MARGIN, own[0])
        end = min(piece[-1] + _MARGIN, own[-1]) + 1
        rows = order[first:end]
        zsrc, zrec = depths[:, piece].mean(axis=1)
        if shot.live[order[piece]].any():
            around = replace(shot, data=shot.data[rows], offsets=shot.offsets[rows])
            data[order[piece]] = deghost(around, Ghosts(zsrc, zrec, vwater), noise, tilt, period, apex).data[
                piece - first
            ]
    return replace(shot, data=data)


def gain_steps(shots: Sequence[Gather], period: float) -> list[tuple[float, float]]:
    """Each offset (km) from which all shots are louder or weaker than before it, with that factor.

    They are sought at gaps in the spread and at sudden changes, where the trend of each side is carried to the other.
    """
    offsets = np.unique(np.abs(max(shots, key=lambda shot: shot.live.sum()).offsets))
    if len(offsets) < 4 * _SIDE:
        return []
    by_shot = [_window_levels(shot, offsets, period) for shot in shots]
    apart = np.diff(offsets)
    levels = np.vstack(by_shot)
    rises = np.array(
        [np.median(each[np.isfinite(each)]) if np.isfinite(each).any() else 0.0 for each in np.diff(levels).T]
    )
    rises -= running_median(rises / apart, 2 * _SECTION) * apart
    sudden = np.abs(np.diff(running_median(np.r_[0, np.cumsum(rises)], _SECTION)))
    sought = (sudden > max(_LEAST_STEP, _SIGNIFICANT * robust_spread(rises))) | (apart > _SIDE * np.median(apart))
    steps = []
    for n in np.flatnonzero(sought & (np.abs(rises) >= running_max(np.abs(rises) * sought, _SIDE))):
        middle = offsets[n : n + 2].mean()
        reach = max(_SIDE * np.median(apart), 1.5 * apart[n]) + 0.5 * apart[n]
        near = np.abs(offsets - middle) <= reach
        x = offsets[near] - middle
        # Later windows hold slow waves, which cross them.
        own = np.vstack([each[:, near][np.isfinite(each[:, near]).all(axis=1)][:_FIRST_WINDOWS] for each in by_shot])
        weights = np.linalg.pinv(np.c_[x > 0, x, np.ones(len(x))])[0]
        if len(found := own @ weights) > 2 and abs(step := np.median(found)) > _LEAST_STEP:
            by_channels = robust_spread(rises) * np.linalg.norm(weights) / np.sqrt(2)
            error = np.hypot(by_channels, robust_spread(found - step) / np.sqrt(len(found)))
            steps += [(float(middle), float(np.exp(step)))] * bool(abs(step) > _SIGNIFICANT * error)
    return steps


def _window_levels(shot: Gather, offsets: Array, period: float) -> Array:
    """ln(rms) as (window, offset), in windows that follow refractions; NaN where there is no signal or no record."""
    near = nearest_traces(shot)
    half = _WINDOW * period
    x = np.abs(near.offsets)
    starts = np.arange(0, shot.time.last, half)
    power = running_mean((near.data / np.abs(near.data).max()).astype(float) ** 2, round(half / shot.time.d))
    times = starts[:, None] + x / _REFRACTOR
    samples = np.round((times - shot.time.o) / shot.time.d).astype(int).clip(0, shot.time.n - 1)
    own = power[np.arange(len(x)), samples]
    inside = times + half < shot.time.last
    noise = np.maximum(np.quantile(power, 0.1, axis=1), _RANGE * power.max(axis=1))
    levels = np.where(inside & (own > _OVER_NOISE * noise), 0.5 * np.log(own.clip(1e-300)), np.nan)
    return levels[:, np.interp(offsets, x, np.arange(len(x))).round().astype(int)]


def without_steps(shot: Gather, steps: Sequence[tuple[float, float]]) -> Gather:
    """With the gain of its nearest traces at all offsets."""
    factors = np.prod([np.where(np.abs(shot.offsets) > offset, factor, 1) for offset, factor in steps], axis=0)
    return replace(shot, data=shot.data / factors.astype(np.float32)[:, None]) if steps else shot
