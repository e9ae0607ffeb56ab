"""Plane-wave decomposition of a gather over flat layers, and its inverse.

    line source:   m(w, p) = iw  integral of  2 cos(w p x) d(w, x) dx
    point source:  m(w, p) = iw  integral of  x J0(w p x) d(w, x) dx

Either kernel is an outgoing wave plus an incoming one. The incoming half matters only within two
horizontal wavelengths of the source. Farther out it adds noise and aliases, so it is faded away.
"""

import math
from dataclasses import replace
from functools import cache

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array, Axis, round_step, samples_to
from subbasalt.core.errors import require, require_choice, require_positive
from subbasalt.core.values import WATER_VELOCITY, Gather, Panel
from subbasalt.numerics import slant
from subbasalt.numerics.spectrum import highest_frequency
from subbasalt.numerics.taper import band_pass, ramp
from subbasalt.runtime.memory import require_memory
from subbasalt.taup.aperture import fold, near_traces, offset_weights, typical_spacing

SOURCES = ("point", "line")
_MAX_SLOWNESS = 0.74  # s/km: a tenth beyond the slowest sea water
_MIN_SLOWNESSES = 64
_MAX_BAND = 0.4  # of the sampling rate: the highest frequency that a record is taken to hold
_PASS_SHARE = 0.85  # of fmax, up to which numerics.taper.band_pass passes all
_ANTIALIAS_SHARE = 0.75  # of the frequency at which a slowness is aliased, up to which antialias passes all
_END_TAPER = 0.02  # of the record: waves cut by its end would ring at every slowness
_MIN_PADDING = 0.1  # of the record, against wrap-around
_SIZE_MARGIN = 1.02  # a factor on the padded length
_BYTES_PER_SAMPLE = 24.0  # of the padded traces
_KERNEL_SAMPLES = 4096  # near the source


def slowness_axis(
    time: Axis,
    offsets: Array,
    *,
    n: int | None = None,
    d: float | None = None,
    o: float = 0.0,
    fmax: float | None = None,
) -> Axis:
    """Slownesses out to that of water, fine enough to invert the transform.

    The samples play no part, so every piece of a split line gets the same axis.

    Parameters
    ----------
    time : of the gather, s.
    offsets : of its traces, km.
    n, d, o : number of slownesses, their step and the first (s/km), in place of the defaults.
    fmax : highest frequency to serve, Hz; by default the highest that the sampling in time and offset can carry.

    Returns
    -------
    The slowness axis, s/km.
    """
    require_positive(np=n, dp=d, fmax=fmax)
    require(o >= 0, "p0= cannot be negative: offsets are folded, so slowness is a magnitude")
    span = _MAX_SLOWNESS - o
    require(span > 0 or (n and d), "p0= lies beyond the slowness of water: give np= and dp= too")
    if d is None and n is not None:
        d = span / max(n - 1, 1)
    if d is None:
        distances = np.abs(offsets)
        unaliased = WATER_VELOCITY / max(typical_spacing(distances), 1e-9)
        highest = min(fmax or _MAX_BAND / time.d, unaliased)
        d = round_step(min(1 / max(highest * float(distances.max()), 1e-9), span / _MIN_SLOWNESSES))
    return Axis(n or samples_to(span, d), d, o, "Slowness", "s/km")


def intercept_axis(time: Axis, tau0: float = 0.0) -> Axis:
    """The time axis carried back to tau0 (s), since oblique rays have intercepts before a delayed record starts."""
    extra = max(math.floor((time.o - tau0) / time.d + 1e-6), 0)
    return Axis(time.n + extra, time.d, time.o - extra * time.d, "Intercept time", "s")


def band_limit(gather: Gather) -> float:
    """The default fmax of the transform (Hz): where the signal ends, plus room for the taper."""
    live = gather.live
    return highest_frequency(gather.data[live], gather.time.d) / _PASS_SHARE if live.any() else 0.5 / gather.time.d


def to_taup(
    gather: Gather,
    slowness: Axis | None = None,
    *,
    source: str = "point",
    vred: float | None = None,
    fmin: float = 0.0,
    fmax: float | None = None,
    tau0: float = 0.0,
    antialias: bool = True,
) -> Panel:
    """Decompose a gather into plane waves along the lines t = tau + p x (equation 2 of Jones et al. 2007).

    Their equation 1 is the plain slant stack, which turns the phase of the wavelet, and so shifts depths. This is
    the exact transform for the source, as at the top of this file: a zero-phase wavelet stays zero-phase.

    Parameters
    ----------
    gather : traces at any offsets, which are folded to their magnitude.
    slowness : of the result, s/km; by default from slowness_axis.
    source : "point" for field data, "line" for 2-D synthetics.
    vred : velocity at which the time of the gather is reduced, km/s. Intercept time is never reduced.
    fmin, fmax : the band, Hz; by default up to where the signal ends.
    tau0 : first intercept time, s, unless the record starts earlier.
    antialias : whether to cut, at each slowness, the frequencies at which a wave as slow as water, or a flat one,
        would pass for that slowness.

    Returns
    -------
    The panel (slowness, intercept time).
    """
    require_choice("source", source, SOURCES)
    slowness = slowness or slowness_axis(gather.time, gather.offsets, fmax=fmax)
    tau = intercept_axis(gather.time, tau0)
    folded = fold(gather)
    reduction = 1 / vred if vred else 0.0
    plan = _Plan(tau, slowness, folded.offsets, reduction, fmin, fmax or band_limit(folded) + fmin)
    if not len(folded.offsets):
        return Panel(np.zeros((slowness.n, tau.n), np.float32), tau, slowness)
    x, traces = _weighted_traces(folded, reduction, source, tau.n - gather.time.n, plan.size)
    spectra = fft.rfft(traces)[:, plan.bins].T
    if reduction:
        spectra = spectra * plan.delay(x).conj()
    waves = slant.stack(spectra, plan.omega, x, slowness, _wave(source), plan.live(x)).T
    waves = waves * (1j * plan.omega.values * plan.gain).astype(np.complex64)
    if antialias and (spacing := typical_spacing(x)):
        limit = 1 / (spacing * np.maximum(slowness.values, 1 / WATER_VELOCITY - slowness.values))[:, None]
        if limit.min() * _ANTIALIAS_SHARE < plan.frequencies[-1]:
            waves *= ramp(plan.frequencies, limit, _ANTIALIAS_SHARE * limit).astype(np.float32)
    return Panel(plan.to_time(waves)[:, : tau.n], tau, slowness)


def _weighted_traces(folded: Gather, reduction: float, source: str, start: int, size: int) -> tuple[Array, Array]:
    """Offsets from 0, and their traces times dx or x dx, placed from sample start in rows of size samples."""
    near = near_traces(folded, reduction)
    count = folded.time.n
    x = np.r_[near.offsets, folded.offsets]
    weights = offset_weights(x)
    if source == "point":  # at zero offset, the end correction of the trapezoid rule
        least = 1.0 if x[-1] == 0 else typical_spacing(x) / 6
        weights = weights * np.maximum(x, least)
    padded = np.zeros((len(x), size), np.float32)
    weights = weights.astype(np.float32)[:, None]
    record = padded[:, start : start + count]
    np.multiply(near.data, weights[: len(near.data)], out=record[: len(near.data)])
    np.multiply(folded.data, weights[len(near.data) :], out=record[len(near.data) :])
    fade = max(int(_END_TAPER * count), 1)
    record[:, -fade:] *= ramp(np.arange(fade), fade, -1).astype(np.float32)
    return x, padded


def from_taup(
    panel: Panel,
    offsets: Array,
    time: Axis | None = None,
    *,
    source: str = "point",
    vred: float | None = None,
    fmin: float = 0.0,
    fmax: float | None = None,
) -> Gather:
    """Sum plane waves into a gather: the inverse of to_taup.

    Parameters
    ----------
    panel : plane waves in intercept time.
    offsets : of the result, km.
    time : of the result, a stretch of the intercept axis, s; by default all of it.
    source : "point" for field data, "line" for 2-D synthetics.
    vred : velocity at which the time of the gather is reduced, km/s. Intercept time is never reduced.
    fmin, fmax : the band, Hz; by default up to where the signal ends.

    Returns
    -------
    The gather.
    """
    require_choice("source", source, SOURCES)
    tau, slowness = panel.vertical, panel.slowness
    time = time or replace(tau, label="Time")
    skip = round((time.o - tau.o) / tau.d)
    require(0 <= skip <= tau.n - time.n, "the time axis must lie within the intercept axis")
    order = np.argsort(np.abs(offsets), kind="stable")
    x = np.abs(offsets)[order]
    fmax = fmax or band_limit(Gather(panel.data, tau, slowness.values)) + fmin
    plan = _Plan(tau, slowness, x, 1 / vred if vred else 0.0, fmin, fmax)
    p = slowness.values
    if source == "point":  # at p = 0, the end correction of the trapezoid rule
        weights = slowness.d * np.maximum(p, slowness.d / 12)
        filter_ = plan.omega.values / 1j
    else:
        weights = slowness.d * np.where(p == 0, 0.5, 1)
        filter_ = np.full(plan.omega.n, 1 / (2j * np.pi))
    spectra = fft.rfft(panel.data * weights[:, None].astype(np.float32), plan.size)[:, plan.bins]
    spectra *= (filter_ * plan.gain).astype(np.complex64)
    traces = slant.spread(spectra.T, plan.omega, x, slowness, _wave(source), plan.live(x))
    if plan.reduction:
        traces *= plan.delay(x)
    data = np.empty((len(x), time.n), np.float32)
    data[order] = plan.to_time(traces.T)[:, skip : skip + time.n]
    return Gather(data, time, np.asarray(offsets))


class _Plan:
    """The Fourier grid of a transform: long enough that nothing wraps, and cut to the band."""

    def __init__(self, tau: Axis, slowness: Axis, x: Array, reduction: float, fmin: float, fmax: float) -> None:
        require(slowness.o >= 0 and slowness.d > 0, "slownesses must rise, from 0 or more")
        require(0 <= fmin < min(fmax, 0.5 / tau.d), f"fmin={fmin:g} must lie below fmax and below Nyquist")
        self.reduction = reduction
        self._length = tau.n * tau.d
        self._slowness = slowness
        longest = float(x.max(initial=0))
        advance = min((slowness.last - reduction) * longest, self._length)
        pad = max(advance, reduction * longest, _MIN_PADDING * self._length)
        self.size = fft.next_fast_len(math.ceil(_SIZE_MARGIN * (self._length + pad) / tau.d), real=True)
        require_memory(
            _BYTES_PER_SAMPLE * self.size * (slowness.n + len(x)), "the transform", "lower np=, or raise dp="
        )
        step = 1 / (self.size * tau.d)
        first = min(max(math.ceil(fmin / step), 1), self.size // 2)
        self.bins = slice(first, max(min(int(fmax / step), self.size // 2), first) + 1)
        self.frequencies = step * np.arange(self.bins.start, self.bins.stop)
        self.omega = Axis(len(self.frequencies), 2 * np.pi * step, 2 * np.pi * step * first)
        self.gain = band_pass(self.frequencies, fmin, fmax)

    def live(self, x: Array) -> Array:
        """How many traces each slowness takes: the others would be shifted by more than the record."""
        slope = np.maximum(self._slowness.values - self.reduction, 1e-12)
        return np.searchsorted(x, self._length / slope, side="right")

    def delay(self, x: Array) -> Array:
        """The factor (frequency, offset) that turns true time into reduced time."""
        phase = np.outer(self.omega.values, x * self.reduction).astype(np.float32)
        return np.cos(phase) + 1j * np.sin(phase)

    def to_time(self, spectra: Array) -> Array:
        """Traces from spectra (trace, frequency) within the band."""
        full = np.zeros((len(spectra), self.size // 2 + 1), np.complex64)
        full[:, self.bins] = spectra
        return fft.irfft(full, self.size)


@cache
def _wave(source: str) -> slant.Wave:
    """The kernel as a function of u = w p x, with its incoming half faded out over two wavelengths."""
    reach = 4 * np.pi
    u = np.linspace(0, reach, _KERNEL_SAMPLES)
    incoming = ramp(u, reach, 0.0)
    if source == "line":
        return slant.Wave(np.exp(1j * u) + incoming * np.exp(-1j * u), reach)
    from scipy.special import j0

    scale = np.exp(-0.25j * np.pi) / np.sqrt(2 * np.pi)
    outgoing = scale * np.exp(1j * u) / np.sqrt(np.maximum(u, u[1]))
    return slant.Wave(incoming * j0(u) + (1 - incoming) * outgoing, reach, scale, 0.5)
