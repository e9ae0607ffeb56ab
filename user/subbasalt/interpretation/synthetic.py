"""A well against a depth image: its synthetic seismogram, and its mis-ties."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array, Axis
from subbasalt.core.horizon import BASE, TOP, Horizon
from subbasalt.core.values import Model
from subbasalt.interpretation.pile import find_pile
from subbasalt.numerics.interpolate import read_at
from subbasalt.numerics.smooth import gaussian
from subbasalt.numerics.spectrum import dominant_frequency
from subbasalt.traveltime.vertical import vertical_times

_TIME_STEP = 0.001  # s, at which the log is sampled
_SPECTRUM_REACH = 0.25  # km to each side of the well, over which the spectrum of the image is taken
_SPECTRUM_SMOOTHING = 0.25  # of the dominant frequency: so smooth a spectrum is that of the wavelet, not of the beds
_AGC_PERIODS = 4.0  # over which both traces are balanced, so that one reflection does not decide
_TIME_MARKERS = 6  # depths at which the time of a well is compared


@dataclass(frozen=True, eq=False)
class Synthetic:
    """The trace that a log predicts, and how it compares with the image at the well."""

    depths: Array  # of its samples, km
    trace: Array
    correlation: float  # with no shift
    shift: float  # how much later the image is, where the two correlate best, s
    period: float  # the dominant one there, s


@dataclass(frozen=True)
class Mistie:
    """A marker, its depth in a well and in the result, and the stated error of that, km. The error may be NaN."""

    marker: str
    drilled: float
    imaged: float
    error: float = np.nan


def synthetic_seismogram(depths: Array, times: Array, impedance: Array, image: Model, vp: Model, x: float) -> Synthetic:
    """Reflectivity under the zero-phase wavelet of the image, for a well at a position (km).

    The log has rising depths (km), and their two-way times (s) and impedances.
    """
    time = Axis(int(np.ptp(times) / _TIME_STEP), _TIME_STEP, float(times[0]))
    sums = np.r_[0, np.cumsum(np.diff(times) * np.log(impedance[1:]))]
    reflectivity = 0.5 * np.gradient(np.gradient(np.interp(time.values, times, sums))) / _TIME_STEP

    apart = np.abs(image.distance.values - x)
    near = np.flatnonzero(apart <= max(_SPECTRUM_REACH, apart.min()))
    at = np.interp(time.values, _times_at(vp, x), vp.depth.values)
    traces = read_at(image.data[near], image.depth, np.tile(at, (len(near), 1)))
    period = 1 / dominant_frequency(traces, _TIME_STEP)
    size = fft.next_fast_len(2 * time.n)
    power = np.mean(np.abs(fft.rfft(traces * np.hanning(time.n), size)) ** 2, axis=0)
    wavelet = np.sqrt(gaussian(power, (_SPECTRUM_SMOOTHING / period * size * _TIME_STEP,)))
    trace = fft.irfft(fft.rfft(reflectivity, size) * wavelet, size)[: time.n]

    own, seen = (_with_agc(each, _AGC_PERIODS * period / _TIME_STEP) for each in (trace, traces[apart[near].argmin()]))
    reach = min(round(0.5 * period / _TIME_STEP), time.n - 1)
    lags = np.arange(-reach, reach + 1)
    products = np.correlate(seen, own, "full")[time.n - 1 + lags]
    shift = _TIME_STEP * lags[products.argmax()]
    return Synthetic(np.interp(time.values, times, depths), trace, float(products[reach]), shift, period)


def misties(
    depths: Array,
    times: Array,
    tops: Sequence[tuple[str, float]],
    named: Sequence[Horizon],
    vp: Model,
    x: float,
    period: float,
) -> list[Mistie]:
    """The mis-ties from the top down, of a well at a position (km) whose depths (km) have those two-way times (s).

    A formation top, or the pile in the log, is compared with the horizon of its name. Other markers are compared with
    the depth that the model gives their time.
    """
    position = np.array(x)
    logged = np.interp(np.arange(times[0], times[-1], _TIME_STEP), times, depths)
    samples = find_pile(np.log(2 * np.diff(logged) / _TIME_STEP), period / _TIME_STEP)
    pile = zip((TOP, BASE), np.interp(samples, np.arange(len(logged)), logged), strict=True)
    horizons = {each.name: each for each in named if np.isfinite(each.at(position, np.nan))}
    markers = {name: depth for name, depth in pile if name in horizons and np.isfinite(depth)} | dict(tops)
    regular = np.unique(np.linspace(depths[0], depths[-1], _TIME_MARKERS + 2)[1:-1].round(1))
    found = []
    for name, depth in [*markers.items(), *(("time-depth curve", each) for each in regular)]:
        if horizon := horizons.get(name):
            error = horizon.along(horizon.error, position)
            found.append(Mistie(name, depth, float(horizon.at(position)), float(error)))
        else:
            time = np.interp(depth, depths, times, np.nan, np.nan)
            found.append(Mistie(name, depth, float(np.interp(time, _times_at(vp, x), vp.depth.values, right=np.nan))))
    return sorted(found, key=lambda each: each.drilled)


def _times_at(vp: Model, x: float) -> Array:
    return vertical_times(Model(vp.column(x)[None], vp.depth, Axis(1)))[0]


def _with_agc(trace: Array, width: float) -> Array:
    levelled = trace / np.sqrt(gaussian(trace.astype(float) ** 2, (width,)) + 1e-300)
    return levelled / (np.linalg.norm(levelled) + 1e-300)
