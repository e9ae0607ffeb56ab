"""A well against a depth image: its synthetic seismogram, and its mis-ties."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array, Axis
from subbasalt.core.horizon import BASE, TOP, Horizon
from subbasalt.core.values import Model
from subbasalt.interpretation.names import find_pile
from subbasalt.numerics.interpolate import read_at
from subbasalt.numerics.smooth import gaussian
from subbasalt.numerics.spectrum import dominant_frequency
from subbasalt.traveltime.vertical import vertical_times

_STEP = 0.001  # s, at which the log is sampled
_BESIDE = 0.25  # km to each side of the well, over which the spectrum of the image is taken
_SMOOTHING = 0.25  # of the dominant frequency: so smooth a spectrum is that of the wavelet, and not of the beds
_LEVELLED = 4.0  # periods over which both traces are levelled, so that one reflection does not decide
_INTERVALS = 6  # between the depths at which the time of a well is compared


@dataclass(frozen=True, eq=False)
class Synthetic:
    """The trace that a log predicts, at its depths (km), and how it compares with the image at the well.

    shift is how much later (s) the image is, where the two correlate best; period is the dominant one there (s).
    """

    depths: Array
    trace: Array
    correlation: float
    shift: float
    period: float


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
    time = Axis(int(np.ptp(times) / _STEP), _STEP, float(times[0]))
    sums = np.r_[0, np.cumsum(np.diff(times) * np.log(impedance[1:]))]
    reflectivity = 0.5 * np.gradient(np.gradient(np.interp(time.values, times, sums))) / _STEP

    apart = np.abs(image.distance.values - x)
    near = np.flatnonzero(apart <= max(_BESIDE, apart.min()))
    at = np.interp(time.values, _times_at(vp, x), vp.depth.values)
    traces = read_at(image.data[near], image.depth, np.tile(at, (len(near), 1)))
    period = 1 / dominant_frequency(traces, _STEP)
    size = fft.next_fast_len(2 * time.n)
    power = np.mean(np.abs(fft.rfft(traces * np.hanning(time.n), size)) ** 2, axis=0)
    wavelet = np.sqrt(gaussian(power, (_SMOOTHING / period * size * _STEP,)))
    trace = fft.irfft(fft.rfft(reflectivity, size) * wavelet, size)[: time.n]

    own, seen = (_levelled(each, _LEVELLED * period / _STEP) for each in (trace, traces[apart[near].argmin()]))
    lags = np.arange(-(reach := min(round(0.5 * period / _STEP), time.n - 1)), reach + 1)
    products = np.correlate(seen, own, "full")[time.n - 1 + lags]
    return Synthetic(
        np.interp(time.values, times, depths), trace, float(products[reach]), _STEP * lags[products.argmax()], period
    )


def misties(
    depths: Array,
    times: Array,
    tops: Sequence[tuple[str, float]],
    named: Sequence[Horizon],
    vp: Model,
    x: float,
    period: float,
) -> list[Mistie]:
    """From the top down, for a well at a position (km) whose depths (km) have those two-way times (s).

    A formation top, or the pile in the log, is compared with the horizon of its name. Other markers are compared with
    the depth that the model gives their time.
    """
    even = np.arange(times[0], times[-1], _STEP)
    logged = np.interp(even, times, depths)
    pile = np.interp(find_pile(np.log(2 * np.diff(logged) / _STEP), period / _STEP), np.arange(len(even)), logged)
    horizons = {each.name: each for each in named if np.isfinite(each.at(np.array(x), np.nan))}
    markers = {
        name: depth for name, depth in zip((TOP, BASE), pile, strict=True) if name in horizons and np.isfinite(depth)
    }
    regular = np.unique(np.linspace(depths[0], depths[-1], _INTERVALS + 2)[1:-1].round(1))
    found = []
    for name, depth in [*(markers | dict(tops)).items(), *(("time-depth curve", each) for each in regular)]:
        if horizon := horizons.get(name):
            found.append(
                Mistie(name, depth, float(horizon.at(np.array(x))), float(horizon.along(horizon.error, np.array(x))))
            )
        else:
            time = np.interp(depth, depths, times, np.nan, np.nan)
            found.append(Mistie(name, depth, float(np.interp(time, _times_at(vp, x), vp.depth.values, right=np.nan))))
    return sorted(found, key=lambda each: each.drilled)


def _times_at(vp: Model, x: float) -> Array:
    return vertical_times(Model(vp.column(x)[None], vp.depth, Axis(1)))[0]


def _levelled(trace: Array, width: float) -> Array:
    levelled = trace / np.sqrt(gaussian(trace.astype(float) ** 2, (width,)) + 1e-300)
    return levelled / (np.linalg.norm(levelled) + 1e-300)
