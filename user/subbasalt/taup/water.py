"""The water layer, from the ellipse of the seabed reflection in tau-p."""

from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.values import WATER_VELOCITY
from subbasalt.numerics.interpolate import read_at, refine_peaks
from subbasalt.numerics.taper import ramp

WAVELET = 1.5  # periods from the peak of a wavelet to where it has died away
DEEPEST_STREAMER = 0.05  # km; a deeper receiver lies on the seabed
_SEA_WATER = np.linspace(1.43, 1.57, 15)  # km/s, the velocities tried
_TIME_SHIFTS = np.linspace(-0.2, 0.2, 17)  # periods, by which the seabed may move with each of them
_LEAST_P, _LARGEST_P = 0.07, 0.62  # s/km, of the rays that give the velocity
_NOISY, _PRECRITICAL = 0.1, 0.7  # sines of the angles that give the time: above the noise at p = 0, and of one phase
_FAINT = 0.1  # of the strongest: a weaker ellipse, or quarter of an ellipse, is not the seabed
_MOST_ROWS = 80  # slownesses that are enough for a stack


@dataclass(frozen=True)
class Water:
    """The water layer.

    Parameters
    ----------
    velocity : km/s.
    depth, zrec : depths of the seabed and of the receivers, km.
    """

    velocity: float
    depth: float
    zrec: float = 0.0

    @property
    def on_seabed(self) -> bool:
        """Whether the receivers lie on the seabed."""
        return self.zrec > DEEPEST_STREAMER

    def vertical_slowness(self, p: Array) -> Array:
        """q = sqrt(1 / v^2 - p^2) in the water.

        Parameters
        ----------
        p : horizontal slownesses, s/km.

        Returns
        -------
        q in s/km; 0 where the wave is evanescent.
        """
        return np.sqrt(np.maximum(self.velocity**-2 - p**2, 0))

    def delay(self, p: Array) -> Array:
        """The intercept time of the seabed reflection, (2 depth - zrec) q.

        Parameters
        ----------
        p : horizontal slownesses, s/km.

        Returns
        -------
        Seconds for each p.
        """
        return (2 * self.depth - self.zrec) * self.vertical_slowness(p)

    def bounce(self, p: Array) -> Array:
        """The delay that one round trip in the water adds to a multiple, 2 depth q.

        Parameters
        ----------
        p : horizontal slownesses, s/km.

        Returns
        -------
        Seconds for each p.
        """
        return 2 * self.depth * self.vertical_slowness(p)

    def direct_mute(self, p: Array, tau: Axis, period: float) -> Array:
        """A mute of all that precedes the seabed reflection, which is the direct wave.

        Parameters
        ----------
        p : horizontal slownesses, s/km.
        tau : intercept times, s.
        period : dominant period, s.

        Returns
        -------
        Gains from 0 to 1, (p, tau).
        """
        seabed = self.delay(p)[:, None].astype(np.float32)
        return ramp(tau.values.astype(np.float32), seabed - WAVELET * period, seabed - period)


def find_water(
    waves: Array, tau: Axis, p: Array, period: float, velocity: float | None = None, zrec: float = 0.0
) -> Water:
    """Measure the water layer on the earliest reflection ellipse that stands out in a stack over slowness.

    Parameters
    ----------
    waves : the analytic signal of a tau-p panel, (p, tau).
    tau : its intercept times, s.
    p : its slownesses, s/km.
    period : dominant period, s.
    velocity : of the water, km/s; by default the one that stacks the ellipse best.
    zrec : receiver depth, km. If it is on the seabed, it is the depth of the water.

    Returns
    -------
    The water layer.
    """
    require(zrec >= 0, "zrec= cannot be negative")
    on_seabed = zrec > DEEPEST_STREAMER
    guess = velocity or WATER_VELOCITY
    if velocity and on_seabed:
        return Water(velocity, zrec, zrec)
    rows = _some_rows((p * guess > _NOISY) & (p * guess < _PRECRITICAL))
    times = tau.values[tau.values > 0]
    require(rows.size and times.size > 2, "the panel lacks the slownesses or times of a seabed reflection")
    cosine = np.sqrt(1 - (p[rows, None] * guess) ** 2)
    stack = np.abs(read_at(waves[rows], tau, cosine * times).mean(axis=0))
    earliest = 0.5 * zrec / guess if on_seabed else WAVELET * period  # a streamer's direct wave lies at time 0
    time = float(times[0] + tau.d * _first_strong_peak(stack, times > earliest))
    # A gap at near offsets leaves a straight artefact, which meets an ellipse only in part.
    along = read_at(waves[rows], tau, cosine * time)[:, 0]
    parts = [abs(part.mean()) for part in np.array_split(along, min(4, len(along)))]
    require(min(parts) >= _FAINT * max(parts), "no seabed reflection: near offsets are missing or water is too shallow")
    velocity = velocity or _best_velocity(waves, tau, p, time + period * _TIME_SHIFTS)
    return Water(velocity, zrec if on_seabed else max(0.5 * (time * velocity + zrec), zrec), zrec)


def _some_rows(wanted: Array) -> Array:
    return np.flatnonzero(wanted)[:: max(wanted.sum() // _MOST_ROWS, 1)]


def _first_strong_peak(stack: Array, allowed: Array) -> float:
    """Its place in samples. It is not faint, and it reaches four times the median or half the tallest."""
    peaks = 1 + np.flatnonzero((stack[1:-1] > stack[:-2]) & (stack[1:-1] >= stack[2:]) & allowed[1:-1])
    require(peaks.size, "no seabed reflection can be found")
    tallest = stack[peaks].max()
    strong = stack[peaks] >= max(_FAINT * tallest, min(4 * float(np.median(stack)), 0.5 * tallest))
    return refine_peaks(stack[None], peaks[strong][:1])[0]


def _best_velocity(waves: Array, tau: Axis, p: Array, times: Array) -> float:
    """Of an ellipse at one of those vertical times, by the envelope, since phase turns past the critical angle."""
    rows = _some_rows((p > _LEAST_P) & (p < _LARGEST_P))
    envelope = np.abs(waves[rows])
    cosines = np.sqrt(1 - (p[rows, None] * _SEA_WATER[:, None, None]) ** 2)
    fits = [np.sqrt(read_at(envelope, tau, cosine * times).clip(0)).mean(axis=0).max() for cosine in cosines]
    best = refine_peaks(np.array([fits]), np.argmax(fits, keepdims=True))[0]
    return float(np.interp(best, np.arange(len(_SEA_WATER)), _SEA_WATER))
