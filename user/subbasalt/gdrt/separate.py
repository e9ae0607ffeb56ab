"""Wanted and unwanted events of a gather, parted window by window."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage

from subbasalt.core.axis import Array
from subbasalt.core.errors import require, require_positive
from subbasalt.core.values import Gather
from subbasalt.gdrt.beams import Band, beams_for
from subbasalt.gdrt.events import events
from subbasalt.gdrt.focus import focus
from subbasalt.gdrt.windows import FEWEST, STEEPEST, Selector, Window, Windows, curvature_axis, slope_axis, spacing
from subbasalt.numerics.smooth import running_mean
from subbasalt.numerics.spectrum import dominant_frequency, gather_frequency, highest_frequency, mean_power
from subbasalt.numerics.taper import ramp

_ZONE = 3.8  # km/s: times sqrt(record length x period), the length of the first window
_SHORTER = 2.5  # the second window
_FINE = 1.7  # times the dominant frequency: what the steps in P and Q are fit for
_COLOUR = 0.35  # the power to which the power spectrum of the data gives that of a beam
_KEPT = 0.01  # of the local power: kept events that hold less are too faint to show their shape
_RESTORED = 3.0  # the most by which a kept event grows, over what was kept of it
_PROTECTED = 1 / 3  # the same with protect: favoured events lose no more, and beyond it noise returns
_FAVOUR = 3.0  # how many times likelier a kept beam is taken to be than a rejected one


@dataclass(frozen=True, eq=False)
class Parts:
    """Kept events, rejected events, and what no beam explains. The three sum to the gather."""

    signal: Array
    noise: Array
    residual: Array


@dataclass(frozen=True)
class Separator:
    """How gathers are separated, in km, s and Hz.

    windows counts the traces in a window of each pass; the last serves any further passes. Bands that meet at
    the split frequencies are separated each alone, and what lies outside fmin to fmax is residual. Beams reach
    the slope pmax, and down to the curvature qmin; without that they bend upward a little only if upward is set.
    restore takes back from the noise what has the shape of the kept events. protect gives kept beams the benefit
    of the doubt in the solution, and restores what a weak event then still loses beside a strong one.
    """

    windows: Sequence[int] = ()
    passes: int | None = None
    split: Sequence[float] = ()
    fmin: float = 0.0
    fmax: float | None = None
    pmax: float = STEEPEST
    qmin: float | None = None
    upward: bool = True
    antialias: bool = True
    match: bool = True
    niter: int = 24
    restore: bool = False
    protect: bool = False

    def __post_init__(self) -> None:
        require_positive(passes=self.passes, niter=self.niter, pmax=self.pmax, fmax=self.fmax)
        require(all(n >= FEWEST for n in self.windows), f"window= counts traces, and must be at least {FEWEST}")
        require(0 <= self.fmin < (self.fmax or np.inf), "fmin= must lie between 0 and fmax")
        require(np.all(np.diff([self.fmin, *self.split, self.fmax or np.inf]) > 0), "split= must rise within the band")

    def __call__(self, gather: Gather, keep: Selector) -> Parts:
        """Missing traces and muted zones stay zero."""
        live = gather.live
        require(live.sum() >= FEWEST, f"fewer than {FEWEST} traces hold data")
        scale = np.abs(gather.data).max()
        given = Gather((gather.data[live] / scale).astype(np.float32), gather.time, gather.offsets[live])
        signal, noise = np.zeros((2, *gather.data.shape), np.float32)
        for band, low, high in self._bands(given):
            for traces in self.window_lengths(band):
                kept, removed = self._once(band, keep, traces, low, high)
                noise[live] += removed
                band = replace(band, data=band.data - removed)
            signal[live] += kept
        signal[live] += _leftover_of(signal[live], noise[live], given)
        if self.restore or self.protect:
            most = _RESTORED if self.restore else _PROTECTED
            leaked = _leaked(signal[live], noise[live], given, min(self.window_lengths(given)), most)
            signal[live], noise[live] = signal[live] + leaked, noise[live] - leaked
        sounding = gather.data != 0
        gain = scale * (np.cumsum(sounding, axis=1) > 0) * (np.cumsum(sounding[:, ::-1], axis=1) > 0)[:, ::-1]
        return Parts(signal * gain, noise * gain, gather.data - signal * gain - noise * gain)

    def window_lengths(self, gather: Gather) -> list[int]:
        """By default, first a Fresnel zone, which tells curvatures apart, and then less for tighter bends."""
        lengths = list(self.windows)
        if not lengths:
            period = 1 / gather_frequency(gather)
            zone = _ZONE * math.sqrt(gather.time.n * gather.time.d * period) / spacing(gather.offsets[gather.live])
            zone = min(zone, gather.live.sum())
            lengths = [max(round(zone / part), 2 * FEWEST) for part in (1, _SHORTER)]
        count = self.passes or len(lengths)
        return (lengths + lengths[-1:] * count)[:count]

    def _bands(self, gather: Gather) -> list[tuple[Gather, float, float]]:
        top = min(self.fmax or np.inf, 0.5 / gather.time.d)
        require(max([self.fmin, *self.split]) < top, f"fmin= and split= must lie below Nyquist, {top:g} Hz")
        if not (self.split or self.fmin or self.fmax):
            return [(gather, 0.0, top)]
        size = fft.next_fast_len(2 * gather.time.n, real=True)
        f, spectra = fft.rfftfreq(size, gather.time.d), fft.rfft(gather.data, size)
        edges = [(self.fmin, 1.25 * self.fmin), *((0.8 * at, 1.2 * at) for at in self.split), (0.85 * top, top)]
        above = [ramp(f, *edge).astype(np.float32) for edge in edges]
        parts = (fft.irfft(spectra * -gain, size)[:, : gather.time.n] for gain in np.diff(above, axis=0))
        return [
            (replace(gather, data=part), 0.8 * low, min(1.15 * high, 0.5 / gather.time.d))
            for part, (low, _), (_, high) in zip(parts, edges, edges[1:], strict=False)
        ]

    def _once(self, gather: Gather, keep: Selector, traces: int, low: float, high: float) -> tuple[Array, Array]:
        time, x = gather.time, gather.offsets
        peak = dominant_frequency(gather.data, time.d)
        high = min(1.15 * highest_frequency(gather.data, time.d, 1e-4), 3.2 * peak, high)
        windows = Windows.over(x, traces)
        band = Band.of(time, low, high, 1.3 * self.pmax * windows.half)
        fine, bent = min(_FINE * peak, high), 0.2 / windows.half
        lowest = min(-0.25 * bent * self.upward if self.qmin is None else self.qmin, -1e-3)
        p = slope_axis(windows.half, fine, -self.pmax, self.pmax)
        q = curvature_axis(windows.half, fine, lowest, bent)
        wavelet = _wavelet(gather, band.frequencies, peak)
        safe = max(0.5 / (spacing(x) * self.pmax), 0.7 * peak)
        lower = (wavelet * ramp(band.frequencies, 1.2 * safe, 0.8 * safe)).astype(np.float32)
        unaliased = lower if self.antialias and safe < fine else None

        samples, times = band.pack(gather.data), band.times
        known = ((times >= time.o) & (times <= time.last))[:, None]
        kept, removed = np.zeros_like(samples), np.zeros_like(samples)
        for centre, taper in zip(windows.centres.values.tolist(), windows.tapers(x), strict=True):
            inside = np.flatnonzero(taper > 0)
            if len(inside) < FEWEST or not samples[:, inside].any():
                continue
            beams = beams_for(band, x[inside] - centre, p, q)
            window = Window(centre, windows.half, 1 / peak)
            prior = _favoured(keep, window, times, q.values, p.values) if self.protect else None
            panel = focus(beams, samples[:, inside], known, wavelet, unaliased, self.niter, prior)
            index, places = events(panel, times, p, q)
            unwanted = np.zeros_like(panel)
            unwanted.flat[index] = panel.flat[index] * (1 - keep(window, places))
            kept[:, inside] += beams.spread(panel - unwanted, wavelet) * taper[inside]
            removed[:, inside] += beams.spread(unwanted, wavelet) * taper[inside]
        if self.match:
            order = np.argsort(x)
            left = (samples - kept - removed)[:, order] * known
            removed[:, order] *= _matching(removed[:, order] * known, left, (2 / (peak * band.step), traces / 12))
        return band.unpack(kept)[:, : time.n], band.unpack(removed)[:, : time.n]


def _favoured(keep: Selector, window: Window, times: Array, q: Array, p: Array) -> Array:
    """Weights (time, Q, P) by which energy that either kind of beam could explain goes to the kept ones."""
    nodes = np.stack(np.meshgrid(times, q, p, indexing="ij"), axis=-1)
    return (1 + (_FAVOUR - 1) * keep(window, nodes.reshape(-1, 3)).reshape(nodes.shape[:3])).astype(np.float32)


def _wavelet(gather: Gather, frequencies: Array, peak: float) -> Array:
    """With about the spectrum of the data in each beam, an event needs only one."""
    f, power = mean_power(gather.data, gather.time.d)
    power = running_mean(power, len(power) // 30).clip(0)
    edges = ramp(frequencies, frequencies[-1], 0.85 * frequencies[-1]) * ramp(frequencies, 0, 0.25 * peak)
    return ((np.interp(frequencies, f, power) / (power.max() + 1e-300)) ** _COLOUR * edges).astype(np.float32)


def _leftover_of(signal: Array, noise: Array, gather: Gather) -> Array:
    """What the beams miss of a kept event is still signal, so it goes back where that event is strongest."""
    left = gather.data - signal - noise
    span = round(2 / (gather_frequency(gather) * gather.time.d))
    kept, others = (ndimage.gaussian_filter1d(power, span / 2) for power in (signal**2, noise**2 + 0.1 * left**2))
    return left * kept / (kept + others + 1e-30)


def _leaked(signal: Array, noise: Array, gather: Gather, traces: int, most: float) -> Array:
    """The part of the noise that has the shape of the kept events, over about a window of that many traces.

    Beams that are rejected take up part of a weak event beside a strong one. This is the local orthogonalisation of
    Chen & Fomel (2015), in which strong and weak events count alike. It is at most that many times the kept events.
    """
    order, period = np.argsort(gather.offsets), 1 / (gather_frequency(gather) * gather.time.d)
    kept, removed = signal[order], noise[order]
    weight = 1 / (ndimage.gaussian_filter(kept**2 + removed**2, (3, 0.5 * period)) + 1e-6 * np.mean(gather.data**2))
    shared, own = (
        ndimage.gaussian_filter(weight * kept * each, (0.4 * traces, 0.7 * period), truncate=2.5)
        for each in (removed, kept)
    )
    return signal * (shared / (own + _KEPT)).clip(0, most)[np.argsort(order)]


def _matching(model: Array, left: Array, widths: tuple[float, float]) -> Array:
    """The smooth change of amplitude and phase that lets the model take up most of what is left unexplained."""

    def local(values: Array) -> Array:
        return ndimage.gaussian_filter(values, widths, mode=("wrap", "nearest"), truncate=3)

    power = local(np.abs(model) ** 2 + np.abs(left) ** 2)
    return 1 + local(left * model.conj()) / (power + 1e-12 * power.max() + 1e-30)
