"""The water layer, from the ellipse of the seabed reflection in tau-p."""

from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.values import WATER_VELOCITY
from subbasalt.numerics.interpolate import read_at, refine_peaks
from subbasalt.numerics.taper import ramp

WAVELET_PERIODS = 1.5  # from the peak of a wavelet to where it has died away
_MAX_STREAMER_DEPTH = 0.05  # km; a deeper receiver lies on the seabed
_TRIAL_VELOCITIES = np.linspace(1.43, 1.57, 15)  # km/s
_TRIAL_PERIODS = np.linspace(-0.2, 0.2, 17)  # by which the seabed may move with each of them
_MIN_P, _MAX_P = 0.07, 0.62  # s/km, of the rays that give the velocity
_MIN_SINE, _MAX_SINE = 0.1, 0.7  # of the angles that give the time: above the noise at p = 0, and of one phase
_MIN_AMPLITUDE_SHARE = 0.1  # of the strongest: a weaker ellipse, or quarter of an ellipse, is not the seabed
_STACKED_ROWS = 80  # slownesses that are enough for a stack


@dataclass(frozen=True)
class Water:
    """The water layer: its velocity (km/s), and the depths of the seabed and of the receivers (km)."""

    velocity: float
    depth: float
    zrec: float = 0.0

    @property
    def on_seabed(self) -> bool:
        """Whether the receivers lie on the seabed."""
        return self.zrec > _MAX_STREAMER_DEPTH

    def vertical_slowness(self, p: Array) -> Array:
        """q = sqrt(1 / v^2 - p^2) in the water, s/km; 0 where the wave is evanescent."""
        return np.sqrt(np.maximum(self.velocity**-2 - p**2, 0))

    def delay(self, p: Array) -> Array:
        """The intercept time of the seabed reflection, (2 depth - zrec) q, s."""
        return (2 * self.depth - self.zrec) * self.vertical_slowness(p)

    def bounce(self, p: Array) -> Array:
        """The delay that one round trip in the water adds to a multiple, 2 depth q, s."""
        return 2 * self.depth * self.vertical_slowness(p)

    def direct_mute(self, p: Array, tau: Axis, period: float) -> Array:
        """Gains (p, tau) that mute the direct wave, which is all that precedes the seabed reflection."""
        seabed = self.delay(p)[:, None].astype(np.float32)
        return ramp(tau.values.astype(np.float32), seabed - WAVELET_PERIODS * period, seabed - period)


def find_water(
    waves: Array, tau: Axis, p: Array, period: float, velocity: float | None = None, zrec: float = 0.0
) -> Water:
    """Measure the water layer on the earliest strong ellipse of the analytic signal of a tau-p panel (p, tau).

    Its velocity (km/s), unless given, is the one that stacks the ellipse best. A seabed receiver gives its depth.
    """
    require(zrec >= 0, "zrec= cannot be negative")
    on_seabed = zrec > _MAX_STREAMER_DEPTH
    guess = velocity or WATER_VELOCITY
    if velocity and on_seabed:
        return Water(velocity, zrec, zrec)
    rows = _some_rows((p * guess > _MIN_SINE) & (p * guess < _MAX_SINE))
    times = tau.values[tau.values > 0]
    require(rows.size and times.size > 2, "the tau-p panel has too few slownesses or times to measure the seabed")
    cosine = np.sqrt(1 - (p[rows, None] * guess) ** 2)
    stack = np.abs(read_at(waves[rows], tau, cosine * times).mean(axis=0))
    earliest = 0.5 * zrec / guess if on_seabed else WAVELET_PERIODS * period  # a streamer's direct wave lies at time 0
    time = float(times[0] + tau.d * _first_strong_peak(stack, times > earliest))
    # A gap at near offsets leaves a straight artefact, which meets an ellipse only in part.
    along = read_at(waves[rows], tau, cosine * time)[:, 0]
    parts = [abs(part.mean()) for part in np.array_split(along, min(4, len(along)))]
    require(
        min(parts) >= _MIN_AMPLITUDE_SHARE * max(parts),
        "no seabed reflection: near offsets are missing or water is too shallow",
    )
    velocity = velocity or _best_velocity(waves, tau, p, time + period * _TRIAL_PERIODS)
    return Water(velocity, zrec if on_seabed else max(0.5 * (time * velocity + zrec), zrec), zrec)


def _some_rows(wanted: Array) -> Array:
    return np.flatnonzero(wanted)[:: max(wanted.sum() // _STACKED_ROWS, 1)]


def _first_strong_peak(stack: Array, allowed: Array) -> float:
    """The fractional sample of the first peak that is not faint, and reaches four medians or half the tallest."""
    peaks = 1 + np.flatnonzero((stack[1:-1] > stack[:-2]) & (stack[1:-1] >= stack[2:]) & allowed[1:-1])
    require(peaks.size, "no seabed reflection can be found")
    tallest = stack[peaks].max()
    strong = stack[peaks] >= max(_MIN_AMPLITUDE_SHARE * tallest, min(4 * float(np.median(stack)), 0.5 * tallest))
    return refine_peaks(stack[None], peaks[strong][:1])[0]


def _best_velocity(waves: Array, tau: Axis, p: Array, times: Array) -> float:
    """The velocity (km/s) whose ellipse stacks best at one of the times, by the envelope, since phase turns."""
    rows = _some_rows((p > _MIN_P) & (p < _MAX_P))
    envelope = np.abs(waves[rows])
    cosines = np.sqrt(1 - (p[rows, None] * _TRIAL_VELOCITIES[:, None, None]) ** 2)
    fits = [np.sqrt(read_at(envelope, tau, cosine * times).clip(0)).mean(axis=0).max() for cosine in cosines]
    best = refine_peaks(np.array([fits]), np.argmax(fits, keepdims=True))[0]
    return float(np.interp(best, np.arange(len(_TRIAL_VELOCITIES)), _TRIAL_VELOCITIES))
