"""The wave that comes straight down to stations on the seabed, and what it says of the survey.

Its time is t0 + sqrt(z^2 + (h - h0)^2) / v at offset h. Its first multiple travels 3 z instead of z, which parts the
delay t0 of the gun from the depth z. Its moveout gives the velocity v, and how far a station has drifted.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.values import Gather, Signature
from subbasalt.numerics.interpolate import read_at, refine_peaks
from subbasalt.numerics.spectrum import analytic
from subbasalt.numerics.taper import ramp
from subbasalt.signal.water import WATER

LEAD = 2.0  # periods of wavelet before its peak
_WIDEST = 0.9  # offset over depth, within which no refraction overtakes it
_FIRST = 0.4  # of the strongest peak of a trace: the first that is as strong is the water wave
_BUBBLES = 0.5  # s, by which those of an airgun have died
_MULTIPLE = 0.04  # the least reflection coefficient of a seabed under a sea surface
_HARDEST = 0.7  # and the greatest
_ALIKE = 0.75  # the correlation of the water wave with its multiple, unless one is distorted
_LATEST = 2  # periods by which the peak of a gun may follow time 0
_FINE = 16  # samples in a period
_REDUCED = 0.06  # s/km: a cusp of this slope at the apex is no error of the picks


@dataclass(frozen=True, eq=False)
class WaterWave:
    """What the water wave gives.

    Parameters
    ----------
    velocity : of the water, km/s.
    depths : of the stations, km.
    drifts : the offsets at which they are nearest to a shot, km; 0 if their positions are right.
    reflection : the coefficient of the seabed, from the first multiple; 0 where there is no sea surface.
    period : the dominant one, s.
    spreading : the power of time by which it fades: 1 from a point source, and 1/2 from a line.
    distorted : whether it is unlike its multiple, as when it overloads the recorders.
    """

    velocity: float
    depths: Array
    drifts: Array
    reflection: float
    period: float
    spreading: float = 1.0
    distorted: bool = False

    def times(self, station: int, offsets: Array, bounces: int = 0) -> Array:
        """Of the water wave (s) at offsets (km), or of the multiple that has met the sea surface so many times."""
        return np.hypot((2 * bounces + 1) * self.depths[station], offsets - self.drifts[station]) / self.velocity

    def stack(self, station: int, gather: Gather, lags: Axis, bounces: int = 0) -> Array:
        """The mean of the steep traces about those times, at lags (s), without their spreading."""
        near = gather.live & (
            np.abs(gather.offsets - self.drifts[station]) <= _steep(gather, self.depths[station], 0.5)
        )
        times = self.times(station, gather.offsets[near], bounces)[:, None]
        return np.mean(
            read_at(gather.data[near], gather.time, times + lags.values) * times**self.spreading, axis=0, dtype=float
        )

    def lags(self, step: float) -> Axis:
        """Those (s) that hold the signature of an airgun, and end before the first multiple."""
        lead, room = LEAD * self.period, 2 * float(self.depths.min()) / self.velocity - LEAD * self.period
        return Axis(
            round((lead + np.clip(room, lead, max(_BUBBLES, lead))) / step) + 1, step, -round(lead / step) * step
        )

    def signature(self, gathers: Sequence[Gather]) -> tuple[Signature, Array]:
        """The wavelet with its source ghost, from a gather of each station, and its signed strength at each."""
        lags = self.lags(gathers[0].time.d)
        stacks = np.array([self.stack(n, gather, lags) for n, gather in enumerate(gathers)])
        stacks *= ramp(lags.values, lags.o, 0.6 * lags.o) * ramp(lags.values, lags.last, 0.7 * lags.last)
        wavelet = np.linalg.svd(stacks / np.linalg.norm(stacks, axis=1, keepdims=True), full_matrices=False)[2][0]
        wavelet *= np.sign(np.median(stacks @ wavelet))
        return Signature(wavelet, lags), stacks @ wavelet


def find_water_wave(
    gathers: Sequence[Gather], period: float, vwater: float | None = None, spreading: float = 1.0
) -> WaterWave:
    """Fit the water wave of each station.

    Parameters
    ----------
    gathers : of one hydrophone or vertical geophone each, in true time.
    period : the dominant one, s.
    vwater : km/s; by default it is measured.
    spreading : as in WaterWave.
    """
    picks = [_pick(gather, period, vwater or WATER) for gather in gathers]
    for number, (x, t) in enumerate(picks, 1):
        above = len(x) >= 5 and abs(x[0]) < 0.5 * WATER * t[0]
        require(above, f"station {number} along the line has no shots above it, so its water wave cannot be measured")
    cusp = float(np.median([_fit(*each, vwater or WATER, cusp=True)[2] for each in picks]))
    require(
        abs(cusp) < _REDUCED,
        f"the water wave has a cusp, as if time were reduced at about {-1 / (cusp or 1):.1f} km/s: give vred="
        if cusp < 0
        else "the water wave has a cusp: is time reduced at vred=?",
    )
    velocity, delay, reflection = vwater or WATER, 0.0, 0.0
    for _ in range(2):  # the delay and the velocity each need the other
        if not vwater:
            velocity = float(np.median([_moveout_velocity(x, t - delay) for x, t in picks]))
            require(1.4 < velocity < 1.6, f"the first arrival at the stations travels at {velocity:.2f} km/s: no water")
        apexes, drifts = np.array([_fit(x, t - delay, velocity)[:2] for x, t in picks]).T
        late, reflection, distorted = _first_multiple(
            gathers, WaterWave(velocity, velocity * apexes, drifts, 0.0, period, spreading), delay
        )
        delay += late
    return WaterWave(velocity, velocity * (apexes - late), drifts, reflection, period, spreading, distorted)


def _steep(gather: Gather, depth: float, ratio: float) -> float:
    """That many depths (km), or the offset of the fifth nearest trace if it is more."""
    return max(ratio * depth, float(np.sort(np.abs(gather.offsets[gather.live]))[:5].max()))


def _pick(gather: Gather, period: float, vwater: float) -> tuple[Array, Array]:
    """Offsets (km) near the station, and the time (s) of the first strong peak of the envelope at each."""
    order = np.flatnonzero(gather.live)[np.argsort(np.abs(gather.offsets[gather.live]))]
    x, time = gather.offsets[order], gather.time
    envelope = np.abs(analytic(gather.data[order[:64]], time.d, 0.3 / period))
    rising = (envelope > _FIRST * envelope.max(axis=1, keepdims=True)).argmax(axis=1)
    within = np.abs(np.arange(time.n) - rising[:, None] - 0.5 * period / time.d) <= 0.5 * period / time.d + 1
    times = time.o + time.d * refine_peaks(envelope, (envelope * within).argmax(axis=1))
    near = np.abs(x[: len(times)]) <= _steep(gather, vwater * times[0], _WIDEST)
    return x[: len(times)][near], times[near]


def _fit(x: Array, t: Array, velocity: float, cusp: bool = False) -> Array:
    """The time (s) and offset (km) of the apex, and the slope (s/km) of a further term in the distance from it."""

    def misfit(m: Array) -> Array:
        return np.hypot(m[0], (x - m[1]) / velocity) + (m[2] * np.abs(x) if cusp else 0) - t

    return optimize.least_squares(misfit, [t.min(), 0, 0][: 2 + cusp], loss="soft_l1", f_scale=0.002).x


def _moveout_velocity(x: Array, t: Array) -> float:
    return float(np.polyfit(x, t**2, 2)[0].clip(1e-6) ** -0.5)


def _first_multiple(gathers: Sequence[Gather], wave: WaterWave, delay: float) -> tuple[float, float, bool]:
    """How much later than delay (s) the gun is, the seabed's reflection coefficient, and whether the wave is distorted.

    Where each depth is too great by v dt, the multiple is looked for 2 dt too late.
    """
    step, early, matches, onsets = wave.period / _FINE, 2 * _LATEST * _FINE, [], list[Array]()
    lags = Axis(2 * _FINE + 1, step, delay - _FINE * step)
    wide = Axis(lags.n + early + _FINE, step, lags.o - early * step)
    for n, gather in enumerate(gathers):
        direct, multiple = wave.stack(n, gather, lags), wave.stack(n, gather, wide, 1)
        power, match = np.correlate(multiple**2, np.ones(lags.n)).max(), -np.correlate(multiple, direct)
        matches.append([match / (direct @ direct), match / np.sqrt(direct @ direct * power + 1e-300)])
        onsets.append(np.diff([np.argmax(np.abs(each) > _FIRST * np.abs(each).max()) for each in (direct, multiple)]))
    match, likeness = np.median(matches, axis=0)
    # A clear copy that keeps its sign is a primary.
    if np.abs(match).max() < _MULTIPLE or -likeness.min() > max(_ALIKE, likeness.max()):
        return 0.0, 0.0, False
    distorted = bool(likeness.max() < _ALIKE)
    lag = float(np.median(onsets)) if distorted else refine_peaks(match[None], np.r_[match.argmax()])[0]
    return float(0.5 * step * (early - lag)), min(float(np.abs(match).max()), _HARDEST), distorted
