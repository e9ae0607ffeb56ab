"""The water wave, which comes straight down to stations on the seabed, and what it says of the survey.

Its time is t0 + sqrt(z^2 + (h - h0)^2) / v at offset h. Its first multiple travels 3 z instead of z, which parts the
delay t0 of the gun from the depth z. Its moveout gives the velocity v, and the drift h0 of a station.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.values import MIN_WATER_VELOCITY, WATER_VELOCITY, Gather, Signature
from subbasalt.numerics.spectrum import analytic
from subbasalt.signal import arrivals
from subbasalt.signal.arrivals import LEAD_PERIODS, LOW_CUT, SAMPLES_PER_PERIOD, best_trial, windows_along

_MAX_OFFSET_TO_DEPTH = 0.9  # within which no refraction overtakes the water wave
_MIN_TRACES = 5  # that are picked or stacked, however wide their angles
_ONSET_AMPLITUDE = 0.4  # of the strongest peak of a trace: the first that is as strong is the water wave
_PICK_ERROR = 0.002  # s: a pick that misses the hyperbola by more counts less
_MAX_MOVEOUT_VELOCITY = 1.6  # km/s
_MIN_REFLECTION, _MAX_REFLECTION = 0.04, 0.7  # the range of the reflection coefficient of a seabed
_MIN_CORRELATION = 0.75  # of the water wave with its multiple, unless one is distorted
_MAX_CUSP_SLOPE = 0.06  # s/km: a sharper cusp at the apex is no error of the picks, but of the time reduction


@dataclass(frozen=True, eq=False)
class WaterWave:
    """What the water wave says of a line of stations."""

    velocity: float  # of the water, km/s
    depths: Array  # of the stations, km
    drifts: Array  # the offsets at which they are nearest to a shot, km; 0 if their positions are right
    reflection: float  # the coefficient of the seabed, from the first multiple; 0 where there is no sea surface
    period: float  # the dominant one, s
    spreading: float  # the power of time by which it fades: 1 from a point source, and 1/2 from a line
    distorted: bool = False  # whether it is unlike its multiple, as when it overloads the recorders


def find_water_wave(gathers: Sequence[Gather], period: float, vwater: float | None, spreading: float) -> WaterWave:
    """Pick the water wave of each station, fit its hyperbola, and time its first multiple.

    Each gather is the nearest traces of a hydrophone, in true time, by rising magnitude of offset.
    """
    velocity = vwater or WATER_VELOCITY
    delay = 0.0
    picks = [_pick(gather, period, velocity) for gather in gathers]
    for number, (x, t) in enumerate(picks, 1):
        above = len(x) >= _MIN_TRACES and abs(x[0]) < 0.5 * WATER_VELOCITY * t[0]
        require(above, f"station {number} along the line has no shots above it, so its direct wave cannot be measured")
    cusp = float(np.median([_fit_hyperbola(x, t, velocity, cusp=True)[2] for x, t in picks]))
    require(cusp < _MAX_CUSP_SLOPE, "the direct wave has a cusp: is time reduced at vred=?")
    reduction = f"as if time were reduced at about {-1 / (cusp or 1):.1f} km/s"
    require(cusp > -_MAX_CUSP_SLOPE, f"the direct wave has a cusp, {reduction}: give vred=")
    for _ in range(2):  # the delay and the velocity each need the other
        if not vwater:
            velocity = float(np.median([arrivals.moveout_velocity(x, t - delay) for x, t in picks]))
            is_water = MIN_WATER_VELOCITY < velocity < _MAX_MOVEOUT_VELOCITY
            require(
                is_water,
                f"the first arrival at the stations travels at {velocity:.2f} km/s, so it is not the direct wave",
            )
        apexes, drifts = np.array([_fit_hyperbola(x, t - delay, velocity) for x, t in picks]).T
        trial = WaterWave(velocity, velocity * apexes, drifts, 0.0, period, spreading)
        late, reflection, distorted = _first_multiple(gathers, trial, delay)
        delay += late
    return WaterWave(velocity, velocity * (apexes - late), drifts, reflection, period, spreading, distorted)


def water_wave_signature(gathers: Sequence[Gather], wave: WaterWave) -> tuple[Signature, Array]:
    """The signature with its source ghost, and its signed strength at each station: the first singular vector."""
    room = 2 * float(wave.depths.min()) / wave.velocity - LEAD_PERIODS * wave.period
    lags = arrivals.wavelet_lags(gathers[0].time.d, wave.period, room)
    stacks = np.array([_stack(gather, wave, n, lags) for n, gather in enumerate(gathers)])
    stacks *= arrivals.end_taper(lags, bubble=True)
    wavelet = np.linalg.svd(stacks / np.linalg.norm(stacks, axis=1, keepdims=True), full_matrices=False)[2][0]
    wavelet *= np.sign(np.median(stacks @ wavelet))
    return Signature(wavelet, lags), stacks @ wavelet


def _pick(gather: Gather, period: float, vwater: float) -> tuple[Array, Array]:
    """Offsets (km) near the station, and the time (s) of the first strong peak of the envelope at each."""
    x = gather.offsets
    time = gather.time
    envelope = np.abs(analytic(gather.data, time.d, LOW_CUT / period))
    onsets = (envelope > _ONSET_AMPLITUDE * envelope.max(axis=1, keepdims=True)).argmax(axis=1)
    within = np.abs(np.arange(time.n) - onsets[:, None] - 0.5 * period / time.d) <= 0.5 * period / time.d + 1
    times = best_trial(envelope * within, time)
    near = np.abs(x) <= max(_MAX_OFFSET_TO_DEPTH * vwater * times[0], np.abs(x[:_MIN_TRACES]).max())
    return x[near], times[near]


def _fit_hyperbola(x: Array, t: Array, velocity: float, cusp: bool = False) -> Array:
    """The time (s) and offset (km) of the apex, and with cusp the slope (s/km) of a further term in |x|."""

    def misfit(m: Array) -> Array:
        return np.hypot(m[0], (x - m[1]) / velocity) + (m[2] * np.abs(x) if cusp else 0) - t

    start = [t.min(), 0, 0] if cusp else [t.min(), 0]
    return optimize.least_squares(misfit, start, loss="soft_l1", f_scale=_PICK_ERROR).x


def _stack(gather: Gather, wave: WaterWave, station: int, lags: Axis, bounces: int = 0) -> Array:
    """The mean of the steep traces along the water wave, or a multiple of it, at lags (s), without their spreading."""
    x = gather.offsets - wave.drifts[station]
    depth = wave.depths[station]
    steep = gather.live & (np.abs(x) <= max(0.5 * depth, np.abs(gather.offsets[:_MIN_TRACES]).max()))
    times = np.hypot((2 * bounces + 1) * depth, x[steep]) / wave.velocity
    windows = windows_along(gather.data[steep], gather.time, times, lags)
    return np.mean(windows * times[:, None] ** wave.spreading, axis=0, dtype=float)


def _first_multiple(gathers: Sequence[Gather], wave: WaterWave, delay: float) -> tuple[float, float, bool]:
    """How much later than delay (s) the gun is, the seabed's reflection coefficient, and whether the wave is distorted.

    Where each depth is too great by v dt, the multiple is looked for 2 dt too late. dt may be up to LEAD_PERIODS.
    """
    step = wave.period / SAMPLES_PER_PERIOD
    early = round(2 * LEAD_PERIODS * SAMPLES_PER_PERIOD)
    matches = []
    onsets = []
    lags = Axis(2 * SAMPLES_PER_PERIOD + 1, step, delay - SAMPLES_PER_PERIOD * step)
    wide = Axis(lags.n + early + SAMPLES_PER_PERIOD, step, lags.o - early * step)
    for n, gather in enumerate(gathers):
        direct = _stack(gather, wave, n, lags)
        multiple = _stack(gather, wave, n, wide, 1)
        power = np.correlate(multiple**2, np.ones(lags.n)).max()
        match = -np.correlate(multiple, direct)
        matches.append([match / (direct @ direct), match / np.sqrt(direct @ direct * power + 1e-300)])
        first, second = (np.argmax(np.abs(each) > _ONSET_AMPLITUDE * np.abs(each).max()) for each in (direct, multiple))
        onsets.append(second - first)
    coefficient, correlation = np.median(matches, axis=0)
    # A clear copy that keeps its sign is a primary.
    if np.abs(coefficient).max() < _MIN_REFLECTION or -correlation.min() > max(_MIN_CORRELATION, correlation.max()):
        return 0.0, 0.0, False
    distorted = bool(correlation.max() < _MIN_CORRELATION)
    lag = np.median(onsets) if distorted else best_trial(coefficient, Axis(len(coefficient)))[0]
    return float(0.5 * step * (early - lag)), min(float(np.abs(coefficient).max()), _MAX_REFLECTION), distorted
