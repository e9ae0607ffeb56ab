"""Traces made ready for summing: muted, weighted for their spacing, filtered and finely sampled."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array, Axis
from subbasalt.migration.survey import Survey
from subbasalt.numerics.taper import band_pass, ramp

_FINE = 7  # samples in the shortest period, which are then read linearly
_DIRECT = 0.9, 1.6  # periods from the direct wave within which all is muted, and nothing
DIRECT_MUTE_WAVELENGTHS = 7  # wavelengths of offset to which it is muted in full
_STEEP = 3  # the same in depths of the receivers under the source, if that is more
_ALIASED = 0.3  # wavelengths in water: with traces farther apart the direct wave is muted at all offsets
_LEVELS = 12  # the most bands that a trace is filtered to against aliasing
_CUTOFF = 0.9  # cycles from trace to trace at which such a band ends; it is flat to the half cycle of Nyquist
_PADDING = 3  # dominant periods, for the tails of the filter
_HOLE = 3  # steps of offset: the widest gap that its two neighbours stand for
_EDGE = 0.08  # share of the spread that is tapered at a far end, and the most of the record


@dataclass(frozen=True, eq=False)
class Filter:
    """The way from the traces of a survey to the finely sampled banks that are summed, and its adjoint.

    Parameters
    ----------
    survey : the record and its band.
    size, fine : the samples of a padded trace, and of a row of a bank.
    time : of the samples of a bank that lie within the record, s.
    gain : the complex filter, at the frequencies under fmax.
    """

    survey: Survey
    size: int
    fine: int
    time: Axis
    gain: Array

    @classmethod
    def of(cls, survey: Survey, reads: int = 1) -> "Filter":
        """Design the filter that makes an image zero-phase: |f| for a line source, and a half derivative for a point.

        Parameters
        ----------
        survey : the record and its band.
        reads : how often a bank will be interpolated linearly; the high frequencies that this loses are made up for.

        Returns
        -------
        The filter.
        """
        record = survey.time
        top = min(survey.fmax, 0.5 / survey.time.d)
        size = fft.next_fast_len(record.n + math.ceil(_PADDING / (survey.frequency * record.d)), real=True)
        fine = fft.next_fast_len(math.ceil(_FINE * top * size * record.d), real=True)
        step = size * record.d / fine
        f = fft.rfftfreq(size, record.d)
        f = f[f < top]
        # The sum over receivers is a half integral, and so is the wave from a line source.
        gain = (f / survey.frequency + 0j if survey.source == "line" else np.sqrt(-1j * f / survey.frequency)) / size
        gain *= band_pass(f, 0, top) / np.sinc(f * step) ** (2 * reads)
        time = Axis(min(int((record.last - record.o) / step) + 3, fine), step, record.o)
        return cls(survey, size, fine, time, gain.astype(np.complex64))

    def levels(self, count: int) -> Array:
        """Design low-pass filters against aliasing. Level n suits a delay of n + 1 half cycles of fmax between traces.

        Parameters
        ----------
        count : the levels wanted; there is at least one, and at most twelve.

        Returns
        -------
        Gains (level, frequency).
        """
        f = np.arange(len(self.gain)) / (self.size * self.survey.time.d)
        cycles = np.outer(0.5 * np.arange(1, min(max(count, 1), _LEVELS) + 1), f / self.survey.fmax)
        return ramp(cycles, _CUTOFF, 0.5).astype(np.float32)

    def spectra(self, traces: Array) -> Array:
        """Transform and filter traces.

        Parameters
        ----------
        traces : (trace, time).

        Returns
        -------
        (trace, frequency).
        """
        return fft.rfft(traces, self.size)[..., : len(self.gain)] * self.gain

    def bank(self, spectra: Array) -> Array:
        """Transform spectra to finely sampled time.

        Parameters
        ----------
        spectra : (..., frequency).

        Returns
        -------
        (..., fine). Beyond the samples of time lies padding.
        """
        return fft.irfft(spectra, self.fine, norm="forward")

    def traces(self, bank: Array, gains: Array) -> Array:
        """Apply the adjoint of bank(spectra(trace) * gains).

        Parameters
        ----------
        bank : (level, fine).
        gains : from levels.

        Returns
        -------
        A trace of the record.
        """
        spectra = (fft.rfft(bank)[..., : len(self.gain)] * gains).sum(axis=-2) * self.gain.conj()
        return fft.irfft(spectra, self.size, norm="forward")[..., : self.survey.time.n]


@dataclass(frozen=True, eq=False)
class Spread:
    """The traces of a gather as the elements of an integral over offset.

    Parameters
    ----------
    offsets : km.
    step : the usual distance between them, km; 0 if all are one.
    lengths : of the spread that each stands for, less at tapered ends, km.
    weights : (trace, time), those lengths with the mutes, and with the gain for a point source.
    """

    offsets: Array
    step: float
    lengths: Array
    weights: Array

    @classmethod
    def of(cls, survey: Survey, offsets: Array, water: float | None, below: Array | float) -> "Spread":
        """Weigh the samples of a gather.

        Parameters
        ----------
        survey : the record and its band.
        offsets : km.
        water : the velocity of the direct wave that is to be muted, km/s, or None.
        below : how far the receivers lie below the source, km.

        Returns
        -------
        The spread.
        """
        places, which, copies = np.unique(offsets.round(5), return_inverse=True, return_counts=True)
        step = float(np.median(np.diff(places))) if len(places) > 1 else 0.0
        lengths = (_lengths(places, step) / copies)[which]
        t = survey.time.values
        period = 1 / survey.frequency
        along = ramp(t, t[-1], t[-1] - min(2 * period, _EDGE * np.ptp(t)))
        if survey.source == "point":
            along *= np.sqrt(t.clip(0))
        weights = np.outer(lengths.astype(np.float32), along.astype(np.float32))
        if water:
            _mute_direct(weights, survey, offsets, step, water, below)
        return cls(offsets, step, lengths, weights)


def _mute_direct(
    weights: Array, survey: Survey, offsets: Array, step: float, water: float, below: Array | float
) -> None:
    """Cut a gap into the weights about the direct wave."""
    time = survey.time
    period = 1 / survey.frequency
    direct = np.hypot(offsets, below)[:, None] / water
    # Far out it is too flat to be specular anywhere, unless aliased, and it crosses wanted reflections.
    start = np.maximum(DIRECT_MUTE_WAVELENGTHS * water * period, _STEEP * np.abs(below))
    strength = ramp(np.abs(offsets), 2 * start, start)[:, None] if step < _ALIASED * water * period else 1.0
    reach = math.ceil(_DIRECT[1] * period / time.d) + 1
    near = (((direct - time.o) // time.d).astype(int) + np.arange(-reach, reach + 1)).clip(0, time.n - 1)
    gap = 1 - ramp(np.abs(time.values[near] - direct) / period, *_DIRECT)
    weights[np.arange(len(near))[:, None], near] *= 1 - strength * gap


def _lengths(places: Array, step: float) -> Array:
    """The km that each of the sorted offsets stands for, tapered at an end that is far from the source."""
    if not step:
        return np.ones(1)
    gaps = np.r_[step, np.diff(places), step].clip(0, _HOLE * step)
    lengths = 0.5 * (gaps[1:] + gaps[:-1])
    edge = _EDGE * np.ptp(places)
    for end in (places[0], places[-1]):
        if abs(end) > 4 * edge:
            lengths *= ramp(np.abs(places - end), -step, edge)
    return lengths
