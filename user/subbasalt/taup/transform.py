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
from subbasalt.core.values import Gather, Panel
from subbasalt.numerics import slant
from subbasalt.numerics.spectrum import highest_frequency
from subbasalt.numerics.taper import band_pass, ramp
from subbasalt.runtime.memory import require_memory
from subbasalt.taup.aperture import WATER, fold, near_traces, offset_weights, typical_spacing

SOURCES = ("point", "line")
LARGEST_SLOWNESS = 0.74  # s/km: a tenth beyond the slowest sea water


def slowness_axis(
    time: Axis,
    offsets: Array,
    *,
    n: int | None = None,
    d: float | None = None,
    o: float = 0.0,
    fmax: float | None = None,
) -> Axis:
    """Slownesses (s/km) out to that of water, fine enough to invert up to fmax (Hz).

    Samples play no part, so every piece of a split line gets the same axis. Without fmax it
    serves the highest frequency that the sampling in time and offset can carry.
    """
    require_positive(np=n, dp=d, fmax=fmax)
    require(o >= 0, "p0= cannot be negative: offsets are folded, so slowness is a magnitude")
    span = LARGEST_SLOWNESS - o
    require(span > 0 or (n and d), "p0= lies beyond the slowness of water: give np= and dp= too")
    if d is None and n is not None:
        d = span / max(n - 1, 1)
    if d is None:
        distances = np.abs(offsets)
        unaliased = WATER / max(typical_spacing(distances), 1e-9)
        highest = min(fmax or 0.4 / time.d, unaliased)
        d = round_step(min(1 / max(highest * float(distances.max()), 1e-9), span / 64))
    return Axis(n or samples_to(span, d), d, o, "Slowness", "s/km")


def intercept_axis(time: Axis, tau0: float = 0.0) -> Axis:
    """The time axis carried back to tau0, since oblique rays have intercepts before a delayed record."""
    extra = max(math.floor((time.o - tau0) / time.d + 1e-6), 0)
    return Axis(time.n + extra, time.d, time.o - extra * time.d, "Intercept time", "s")


def band_limit(gather: Gather) -> float:
    """The default fmax (Hz): where the signal ends, plus room for the taper."""
    live = np.flatnonzero(gather.live)
    some = gather.data[live[:: max(len(live) // 24, 1)]]
    return highest_frequency(some, gather.time.d) / 0.85 if len(live) else 0.5 / gather.time.d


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
    """The plane waves of a gather. A zero-phase source wavelet stays zero-phase.

    vred (km/s) is the velocity at which time was reduced; the result is in true intercept time.
    fmin and fmax are in Hz. Intercepts start at tau0 (s), or with the record if that is earlier.
    antialias cuts, at each slowness, the frequencies at which a wave as slow as water, or a flat
    one, would pass for that slowness.
    """
    require_choice("source", source, SOURCES)
    slowness = slowness or slowness_axis(gather.time, gather.offsets, fmax=fmax)
    tau, folded = intercept_axis(gather.time, tau0), fold(gather)
    reduction = 1 / vred if vred else 0.0
    plan = _Plan(tau, slowness, folded.offsets, reduction, fmin, fmax or band_limit(folded) + fmin)
    if not len(folded.offsets):
        return Panel(np.zeros((slowness.n, tau.n), np.float32), tau, slowness)
    near = near_traces(folded, reduction)
    x = np.r_[near.offsets, folded.offsets]
    weights = offset_weights(x)
    if source == "point":  # at zero offset, the end correction of the trapezoid rule
        weights = weights * np.maximum(x, typical_spacing(x) / 6 or 1.0 * (x[-1] == 0))
    padded = np.zeros((len(x), plan.size), np.float32)
    record = padded[:, tau.n - gather.time.n : tau.n]
    weights = weights.astype(np.float32)[:, None]
    np.multiply(near.data, weights[: len(near.data)], out=record[: len(near.data)])
    np.multiply(folded.data, weights[len(near.data) :], out=record[len(near.data) :])
    fade = max(gather.time.n // 50, 1)  # waves cut by the end of the record would ring at every slowness
    record[:, -fade:] *= ramp(np.arange(fade), fade, -1).astype(np.float32)
    spectra = fft.rfft(padded)[:, plan.bins].T
    if reduction:
        spectra = spectra * plan.delay(x).conj()
    waves = slant.stack(spectra, plan.omega, x, slowness, _wave(source), plan.live(x)).T
    waves = waves * (1j * plan.omega.values * plan.gain).astype(np.complex64)
    if antialias and (spacing := typical_spacing(x)):
        limit = 1 / (spacing * np.maximum(slowness.values, 1 / WATER - slowness.values))[:, None]
        if limit.min() * 0.75 < plan.frequencies[-1]:
            waves *= ramp(plan.frequencies, limit, 0.75 * limit).astype(np.float32)
    return Panel(plan.to_time(waves)[:, : tau.n], tau, slowness)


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
    """The gather at those offsets (km) whose plane waves are the panel: the inverse of to_taup.

    time is a stretch of the intercept axis; by default all of it.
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
    if source == "point":
        weights, filter_ = slowness.d * np.maximum(p, slowness.d / 12), plan.omega.values / 1j
    else:
        weights, filter_ = slowness.d * np.where(p == 0, 0.5, 1), np.full(plan.omega.n, 1 / (2j * np.pi))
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
        self.reduction, self._length, self._slowness = reduction, tau.n * tau.d, slowness
        longest = float(x.max(initial=0))
        advance = min((slowness.last - reduction) * longest, self._length)
        pad = max(advance, reduction * longest, 0.1 * self._length)
        self.size = fft.next_fast_len(math.ceil(1.02 * (self._length + pad) / tau.d), real=True)
        require_memory(24.0 * self.size * (slowness.n + len(x)), "the transform", "lower np=, or raise dp=")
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
        full = np.zeros((len(spectra), self.size // 2 + 1), np.complex64)
        full[:, self.bins] = spectra
        return fft.irfft(full, self.size)


@cache
def _wave(source: str) -> slant.Wave:
    reach = 4 * np.pi
    u = np.linspace(0, reach, 4096)
    incoming = ramp(u, reach, 0.0)
    if source == "line":
        return slant.Wave(np.exp(1j * u) + incoming * np.exp(-1j * u), reach)
    from scipy.special import j0

    scale = np.exp(-0.25j * np.pi) / np.sqrt(2 * np.pi)
    outgoing = scale * np.exp(1j * u) / np.sqrt(np.maximum(u, u[1]))
    return slant.Wave(incoming * j0(u) + (1 - incoming) * outgoing, reach, scale, 0.5)
