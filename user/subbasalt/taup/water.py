"""The water layer, from the ellipse of the seabed reflection."""

from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.numerics.interpolate import read_at, refine_peaks

DEEPEST_STREAMER = 0.05  # km; a deeper receiver lies on the seabed
_SEA_WATER = np.linspace(1.43, 1.57, 15)  # km/s


@dataclass(frozen=True)
class Water:
    """The water layer: km/s, and the depths in km of the seabed and of the receivers."""

    velocity: float
    depth: float
    zrec: float = 0.0

    @property
    def on_seabed(self) -> bool:
        return self.zrec > DEEPEST_STREAMER

    def vertical_slowness(self, p: Array) -> Array:
        return np.sqrt(np.maximum(self.velocity**-2 - p**2, 0))

    def delay(self, p: Array) -> Array:
        """The intercept time of the seabed."""
        return (2 * self.depth - self.zrec) * self.vertical_slowness(p)

    def bounce(self, p: Array) -> Array:
        """The delay of a water-layer multiple."""
        return 2 * self.depth * self.vertical_slowness(p)


def find_water(
    waves: Array, tau: Axis, p: Array, period: float, velocity: float | None = None, zrec: float = 0.0
) -> Water:
    """From the analytic signal of a tau-p panel: the earliest ellipse that stands out.

    Without a velocity (km/s), the one that stacks that ellipse best.
    """
    require(zrec >= 0, "zrec= cannot be negative")
    if velocity and zrec > DEEPEST_STREAMER:
        return Water(velocity, zrec, zrec)
    guess = velocity or 1.5
    # Steep enough to be pre-critical, and so of one phase; the steepest stack noise along with it.
    steep = _some(np.flatnonzero((p * guess > 0.1) & (p * guess < 0.7)))
    times = tau.values[tau.values > 0]
    require(steep.size and times.size > 2, "the panel lacks the slownesses or times of a seabed reflection")
    strength = np.abs(read_at(waves[steep], tau, np.sqrt(1 - (p[steep, None] * guess) ** 2) * times).mean(axis=0))
    inner = strength[1:-1]
    peaks = 1 + np.flatnonzero((inner > strength[:-2]) & (inner >= strength[2:]))
    # The direct wave of a streamer lies at time 0.
    peaks = peaks[times[peaks] > (0.5 * zrec / guess if zrec > DEEPEST_STREAMER else 1.5 * period)]
    require(peaks.size, "no seabed reflection can be found")
    tallest = strength[peaks].max()
    first = peaks[strength[peaks] >= max(0.1 * tallest, min(4 * float(np.median(strength)), 0.5 * tallest))][:1]
    time = float(times[0] + tau.d * refine_peaks(strength[None], first)[0])
    along = read_at(waves[steep], tau, np.sqrt(1 - (p[steep, None] * guess) ** 2) * time)[:, 0]
    parts = [abs(part.mean()) for part in np.array_split(along, min(4, len(along)))]
    # What a gap at near offsets leaves behind is straight, and meets an ellipse only in part.
    require(min(parts) >= 0.1 * max(parts), "no seabed reflection: near offsets are missing or water is too shallow")
    velocity = velocity or _best_velocity(waves, tau, p, time, period)
    return Water(velocity, zrec if zrec > DEEPEST_STREAMER else max(0.5 * (time * velocity + zrec), zrec), zrec)


def _some(rows: Array) -> Array:
    return rows[:: max(len(rows) // 80, 1)]


def _best_velocity(waves: Array, tau: Axis, p: Array, time: float, period: float) -> float:
    # By the envelope, since phase turns past the critical angle.
    rows = _some(np.flatnonzero((p > 0.07) & (p < 0.62)))
    envelope = np.abs(waves[rows])
    times = time + period * np.linspace(-0.2, 0.2, 17)
    fits = []
    for velocity in _SEA_WATER:
        cosine = np.sqrt(1 - (p[rows, None] * velocity) ** 2)
        fits.append(np.sqrt(read_at(envelope, tau, cosine * times).clip(0)).mean(axis=0).max())
    best = refine_peaks(np.array([fits]), np.argmax(fits, keepdims=True))[0]
    return float(np.interp(best, np.arange(len(_SEA_WATER)), _SEA_WATER))
