"""Separation of the wanted events of a gather from the unwanted ones, window by window."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array
from subbasalt.core.errors import require, require_positive
from subbasalt.core.values import Gather
from subbasalt.gdrt.beams import Baseband, beams_for
from subbasalt.gdrt.events import events
from subbasalt.gdrt.focus import focus
from subbasalt.gdrt.windows import MAX_SLOPE, MIN_TRACES, Selector, Window, Windows, curvature_axis, slope_axis, spacing
from subbasalt.numerics.smooth import gaussian, running_mean
from subbasalt.numerics.spectrum import dominant_frequency, gather_frequency, highest_frequency, mean_power
from subbasalt.numerics.taper import band_pass, ramp
from subbasalt.radon.demultiple import unmuted

_FRESNEL_VELOCITY = 3.8  # km/s: times sqrt(record length x period), the length of the first window
_WINDOW_RATIO = 2.5  # the first window over the second
_SAMPLED_BAND = 1.7  # times the dominant frequency: what the steps in P and Q suit
_MAX_BAND = 3.2  # times the dominant frequency: the most that is modelled
_MIN_UNALIASED_BAND = 0.7  # times the dominant frequency: the least that counts as not aliased
_TAIL_ENERGY = 1e-4  # the share above the band
_BAND_MARGIN = 1.15  # the factor beyond the band, for its taper
_CROSSOVER = 0.2  # of a frequency, to each side: the taper between two bands that meet at it
_PADDING = 1.3  # times the delay of the steepest beam at the edge of a window
_SPECTRUM_EXPONENT = 0.35  # to which the power spectrum of the data gives the amplitude of a beam
_SPECTRUM_PARTS = 30  # the spectrum of the data is smoothed over Nyquist divided by this, to each side
_MATCH_PERIODS = 2  # over which a match is smooth
_MATCH_PARTS = 12  # and over a window divided by this
_RESIDUAL_WEIGHT = 0.1  # of its power, against a kept event that claims it
_LEAK_WINDOWS, _LEAK_PERIODS = 0.4, 0.7  # over which leaked signal is measured
_MIN_KEPT_POWER = 0.01  # of the local power: kept events that hold less are too faint to show their shape
_MAX_RESTORED = 3.0  # the most by which a kept event grows, over what was kept of it
_MAX_PROTECTED = 1 / 3  # the same with protect: favoured events lose no more, and beyond it noise returns
_KEPT_ODDS = 3.0  # how many times likelier a kept beam is taken to be than a rejected one


@dataclass(frozen=True, eq=False)
class Parts:
    """A gather as three arrays (offset, time) that sum to it.

    Parameters
    ----------
    signal : the kept events.
    noise : the rejected events.
    residual : what no beam explains.
    """

    signal: Array
    noise: Array
    residual: Array


@dataclass(frozen=True)
class Separator:
    """The wavefield separation of Droujinine et al. (2008), sections 2.1 and 3.3. Call it with a gather and a selector.

    Parameters
    ----------
    windows : traces in a window of each pass; the last serves any further passes. See window_lengths.
    passes : each works on what the last one left; by default one for each of the windows.
    split : frequencies between bands that are separated each alone, Hz.
    fmin, fmax : what lies outside is residual, Hz.
    pmax : the steepest slope of a beam, s/km.
    qmin : the lowest curvature of a beam, s/km^2.
    upward : without qmin, let beams bend upward a little.
    antialias : start from the semblance in the band that is not aliased.
    match : match the noise to the data in amplitude and phase.
    niter : conjugate-gradient steps in each window.
    restore : take back from the noise what has the shape of the kept events.
    protect : favour kept beams in the solution, and restore a little of what a weak event still loses.
    """

    windows: Sequence[int] = ()
    passes: int | None = None
    split: Sequence[float] = ()
    fmin: float = 0.0
    fmax: float | None = None
    pmax: float = MAX_SLOPE
    qmin: float | None = None
    upward: bool = True
    antialias: bool = True
    match: bool = True
    niter: int = 24
    restore: bool = False
    protect: bool = False

    def __post_init__(self) -> None:
        require_positive(passes=self.passes, niter=self.niter, pmax=self.pmax, fmax=self.fmax)
        require(all(n >= MIN_TRACES for n in self.windows), f"window= counts traces, and must be at least {MIN_TRACES}")
        require(0 <= self.fmin < (self.fmax or np.inf), "fmin= must lie between 0 and fmax")
        require(np.all(np.diff([self.fmin, *self.split, self.fmax or np.inf]) > 0), "split= must rise within the band")

    def __call__(self, gather: Gather, keep: Selector) -> Parts:
        """Separate a gather, of whose beams keep gives the shares to keep. Missing traces and muted zones stay zero."""
        live = gather.live
        require(live.sum() >= MIN_TRACES, f"fewer than {MIN_TRACES} traces hold data")
        scale = np.abs(gather.data).max()
        given = Gather((gather.data[live] / scale).astype(np.float32), gather.time, gather.offsets[live])
        signal, noise = np.zeros((2, *given.data.shape), np.float32)
        for part, low, high in self._bands(given):
            for traces in self.window_lengths(part):
                kept, removed = self._one_pass(part, keep, traces, low, high)
                noise += removed
                part = replace(part, data=part.data - removed)
            signal += kept
        signal += _missed_signal(signal, noise, given)
        if self.restore or self.protect:
            most = _MAX_RESTORED if self.restore else _MAX_PROTECTED
            leaked = _leaked_signal(signal, noise, given, min(self.window_lengths(given)), most)
            signal, noise = signal + leaked, noise - leaked
        parts = np.zeros((2, *gather.data.shape), np.result_type(scale, np.float32))
        parts[:, live] = scale * unmuted(gather.data[live]) * np.array([signal, noise])
        return Parts(parts[0], parts[1], gather.data - parts[0] - parts[1])

    def window_lengths(self, gather: Gather) -> list[int]:
        """Choose the windows. By default a Fresnel zone, which tells curvatures apart, and then a shorter one.

        Parameters
        ----------
        gather : gives the period, the record length and the trace spacing.

        Returns
        -------
        The traces in a window of each pass.
        """
        lengths = list(self.windows)
        if not lengths:
            period = 1 / gather_frequency(gather)
            zone = (
                _FRESNEL_VELOCITY
                * math.sqrt(gather.time.n * gather.time.d * period)
                / spacing(gather.offsets[gather.live])
            )
            zone = min(zone, gather.live.sum())
            lengths = [max(round(zone / part), 2 * MIN_TRACES) for part in (1, _WINDOW_RATIO)]
        count = self.passes or len(lengths)
        return [lengths[min(number, len(lengths) - 1)] for number in range(count)]

    def _bands(self, gather: Gather) -> list[tuple[Gather, float, float]]:
        """The gather in each band, with the frequencies (Hz) between which that is to be modelled."""
        top = min(self.fmax or np.inf, 0.5 / gather.time.d)
        require(max([self.fmin, *self.split]) < top, f"fmin= and split= must lie below Nyquist, {top:g} Hz")
        if not (self.split or self.fmin or self.fmax):
            return [(gather, 0.0, top)]
        size = fft.next_fast_len(2 * gather.time.n, real=True)
        f = fft.rfftfreq(size, gather.time.d)
        spectra = fft.rfft(gather.data, size) * band_pass(f, self.fmin, top)
        above = [np.ones(1), *(_high_pass(f, at) for at in self.split), np.zeros(1)]
        parts = [fft.irfft(spectra * (a - b), size)[:, : gather.time.n].astype(np.float32) for a, b in pairwise(above)]
        lows = [self.fmin, *((1 - _CROSSOVER) * at for at in self.split)]
        highs = [*((1 + _CROSSOVER) * at for at in self.split), top]
        return [
            (replace(gather, data=part), (1 - _CROSSOVER) * low, min(_BAND_MARGIN * high, 0.5 / gather.time.d))
            for part, low, high in zip(parts, lows, highs, strict=True)
        ]

    def _one_pass(self, gather: Gather, keep: Selector, traces: int, low: float, high: float) -> tuple[Array, Array]:
        """The kept and the rejected events between two frequencies (Hz), from windows of that many traces."""
        time, x = gather.time, gather.offsets
        peak = dominant_frequency(gather.data, time.d)
        windows = Windows.over(x, traces)
        high = min(_BAND_MARGIN * highest_frequency(gather.data, time.d, _TAIL_ENERGY), _MAX_BAND * peak, high)
        band = Baseband.of(time, low, high, _PADDING * self.pmax * windows.half)
        fine = min(_SAMPLED_BAND * peak, high)
        qmin = self.qmin if self.upward or self.qmin is not None else 0.0
        p = slope_axis(windows.half, fine, self.pmax)
        q = curvature_axis(windows.half, fine, qmin)
        wavelet = _beam_spectrum(gather, band, peak)
        aliased = max(0.5 / (spacing(x) * self.pmax), _MIN_UNALIASED_BAND * peak)
        lower = (wavelet * (1 - _high_pass(band.frequencies.values, aliased))).astype(np.float32)
        unaliased = lower if self.antialias and aliased < fine else None

        samples = band.pack(gather.data)
        times = band.times
        recorded = ((times >= time.o) & (times <= time.last))[:, None]
        kept, removed = np.zeros_like(samples), np.zeros_like(samples)
        for centre, taper in zip(windows.centres.values.tolist(), windows.tapers(x), strict=True):
            inside = np.flatnonzero(taper > 0)
            if len(inside) < MIN_TRACES or not samples[:, inside].any():
                continue
            beams = beams_for(band, x[inside] - centre, p, q)
            window = Window(centre, windows.half, 1 / peak)
            prior = _prior_weights(keep, window, times, q.values, p.values) if self.protect else None
            panel, modelled = focus(beams, samples[:, inside], recorded, wavelet, unaliased, self.niter, prior)
            index, centres = events(beams.panel(panel[:, :1] ** 2 + panel[:, 1:] ** 2), times, p, q)
            shares = np.zeros(beams.shape, np.float32)
            shares.reshape(-1)[index] = 1 - keep(window, centres)
            unwanted = beams.traces(beams.spread(panel * beams.lay_panel(shares), wavelet))
            kept[:, inside] += (modelled - unwanted) * taper[inside]
            removed[:, inside] += unwanted * taper[inside]
        if self.match:
            order = np.argsort(x)
            widths = (_MATCH_PERIODS / (peak * band.step), traces / _MATCH_PARTS)
            residual = (samples - kept - removed)[:, order] * recorded
            removed[:, order] *= matching_gain(removed[:, order] * recorded, residual, widths)
        return band.unpack(kept), band.unpack(removed)


def matching_gain(model: Array, residual: Array, widths: tuple[float, float]) -> Array:
    """The smooth complex gain with which a model of the noise (complex sample, trace) takes up most of the residual.

    It stands for the least-squares trace matching of Droujinine et al. (2008), section 3.3. Traces are in order of
    offset, and widths are those of a Gaussian, in samples and in traces.
    """
    local = partial(gaussian, widths=widths, ends=("wrap", "edge"), reach=3)
    power = local(np.abs(model) ** 2 + np.abs(residual) ** 2)
    return 1 + local(residual * model.conj()) / (power + 1e-12 * power.max() + 1e-30)


def _high_pass(frequencies: Array, edge: float) -> Array:
    return ramp(frequencies, (1 - _CROSSOVER) * edge, (1 + _CROSSOVER) * edge)


def _prior_weights(keep: Selector, window: Window, times: Array, q: Array, p: Array) -> Array:
    """Weights (time, Q, P) by which energy that either kind of beam could explain goes to the kept ones."""
    nodes = np.array(np.broadcast_arrays(times[:, None, None], q[:, None], p))
    return 1 + (_KEPT_ODDS - 1) * keep(window, nodes.reshape(3, -1).T).astype(np.float32).reshape(nodes.shape[1:])


def _beam_spectrum(gather: Gather, band: Baseband, peak: float) -> Array:
    """The amplitude of a beam at each frequency. With about the spectrum of the data, an event needs only one beam."""
    frequencies = band.frequencies.values
    f, power = mean_power(gather.data, gather.time.d)
    power = running_mean(power, len(power) // _SPECTRUM_PARTS).clip(0)
    edges = band_pass(frequencies, 0, frequencies[-1]) * ramp(frequencies, 0, 0.25 * peak)
    return ((np.interp(frequencies, f, power) / (power.max() + 1e-300)) ** _SPECTRUM_EXPONENT * edges).astype(
        np.float32
    )


def _missed_signal(signal: Array, noise: Array, gather: Gather) -> Array:
    """The part of the residual that lies where a kept event is strongest, and so is what the beams missed of it."""
    residual = gather.data - signal - noise
    period = 1 / (gather_frequency(gather) * gather.time.d)
    kept, others = (gaussian(power, (0, period)) for power in (signal**2, noise**2 + _RESIDUAL_WEIGHT * residual**2))
    return residual * kept / (kept + others + 1e-30)


def _leaked_signal(signal: Array, noise: Array, gather: Gather, traces: int, most: float) -> Array:
    """The part of the noise that has the shape of the kept events, over about a window of that many traces.

    Beams that are rejected take up part of a weak event beside a strong one. This is the local orthogonalisation of
    Chen & Fomel (2015), in which strong and weak events count alike. It is no more than most times the kept events.
    """
    order = np.argsort(gather.offsets)
    period = 1 / (gather_frequency(gather) * gather.time.d)
    kept, removed = signal[order], noise[order]
    weight = 1 / (gaussian(kept**2 + removed**2, (3, 0.5 * period)) + 1e-6 * np.mean(gather.data**2))
    local = partial(gaussian, widths=(_LEAK_WINDOWS * traces, _LEAK_PERIODS * period), reach=3)
    ratio = local(weight * kept * removed) / (local(weight * kept**2) + _MIN_KEPT_POWER)
    return signal * ratio.clip(0, most)[np.argsort(order)]
