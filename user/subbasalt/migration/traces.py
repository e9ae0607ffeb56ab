"""Traces made ready for summing: muted, weighted for their spacing, filtered and finely sampled."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array, Axis
from subbasalt.migration.survey import Survey
from subbasalt.numerics.taper import band_pass, ramp

DIRECT_MUTE_WAVELENGTHS = 7  # of offset, to which the direct wave is muted in full
_DIRECT_MUTE_DEPTHS = 3  # the same in depths of the receivers under the source, if that is more
_DIRECT_MUTE_PERIODS = 0.9, 1.6  # from the direct wave, within which all is muted, and nothing
_ALIASED_WAVELENGTHS = 0.3  # in water: with traces farther apart the direct wave is muted at all offsets
_SAMPLES_PER_PERIOD = 7  # of the highest frequency, which are then read linearly
_MAX_LEVELS = 12  # bands that a trace is filtered to against aliasing
_CUTOFF_CYCLES = 0.9  # from trace to trace, at which such a band ends; it is flat to the half cycle of Nyquist
_PADDING_PERIODS = 3  # for the tails of the filter
_MAX_GAP_STEPS = 3  # of offset: the widest gap that its two neighbours stand for
_TAPER_SHARE = 0.08  # of the spread at a far end, and the most of the record


class Filter:
    """The filter that makes an image zero-phase: |f| for a line source, and a half derivative for a point.

    It leads from traces to finely sampled banks, and makes up for the high frequencies that so many linear reads of a
    bank will lose.
    """

    def __init__(self, survey: Survey, reads: int = 1) -> None:
        self._survey = survey
        record = survey.time
        top = min(survey.fmax, 0.5 / record.d)
        padding = math.ceil(_PADDING_PERIODS / (survey.frequency * record.d))
        self._size = size = fft.next_fast_len(record.n + padding, real=True)
        self.fine = fft.next_fast_len(math.ceil(_SAMPLES_PER_PERIOD * top * size * record.d), real=True)  # in a bank
        step = size * record.d / self.fine
        self.time = Axis(min(int((record.last - record.o) / step) + 3, self.fine), step, record.o)  # within the record
        f = fft.rfftfreq(size, record.d)
        f = f[f < top]
        # The sum over receivers is a half integral, and so is the wave from a line source.
        gain = (f / survey.frequency + 0j if survey.source == "line" else np.sqrt(-1j * f / survey.frequency)) / size
        gain *= band_pass(f, 0, top) / np.sinc(f * step) ** (2 * reads)
        self._gain = gain.astype(np.complex64)

    def levels(self, count: int) -> Array:
        """Anti-alias gains (level, frequency). Level n suits a delay of n + 1 half cycles of fmax between traces."""
        f = np.arange(len(self._gain)) / (self._size * self._survey.time.d)
        cycles = np.outer(0.5 * np.arange(1, min(max(count, 1), _MAX_LEVELS) + 1), f / self._survey.fmax)
        return ramp(cycles, _CUTOFF_CYCLES, 0.5).astype(np.float32)

    def spectra(self, traces: Array) -> Array:
        """The filtered spectra (trace, frequency) of traces, up to fmax."""
        return fft.rfft(traces, self._size)[..., : len(self._gain)] * self._gain

    def bank(self, spectra: Array) -> Array:
        """Spectra as finely sampled traces, with padding beyond the samples of time."""
        return fft.irfft(spectra, self.fine, norm="forward")

    def traces(self, bank: Array, gains: Array) -> Array:
        """The adjoint of bank(spectra(trace) * gains), for the gains of some levels."""
        spectra = (fft.rfft(bank)[..., : len(self._gain)] * gains).sum(axis=-2) * self._gain.conj()
        return fft.irfft(spectra, self._size, norm="forward")[..., : self._survey.time.n]


@dataclass(frozen=True, eq=False)
class Spread:
    """The traces of a gather as the elements of an integral over offset."""

    offsets: Array  # km
    step: float  # the usual distance between them, km; 0 if all are one
    lengths: Array  # of the spread that each stands for, less at tapered ends, km
    weights: Array  # (trace, time), those lengths with the mutes, and with the gain for a point source

    @classmethod
    def of(cls, survey: Survey, offsets: Array, water: float | None, below: Array | float) -> "Spread":
        """Weigh the samples of a gather. With a velocity of water (km/s), the direct wave is muted.

        below is how far the receivers lie below the source, km.
        """
        places, which, copies = np.unique(offsets.round(5), return_inverse=True, return_counts=True)
        step = float(np.median(np.diff(places))) if len(places) > 1 else 0.0
        lengths = (_lengths(places, step) / copies)[which]
        t = survey.time.values
        period = 1 / survey.frequency
        along = ramp(t, t[-1], t[-1] - min(2 * period, _TAPER_SHARE * np.ptp(t)))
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
    start = np.maximum(DIRECT_MUTE_WAVELENGTHS * water * period, _DIRECT_MUTE_DEPTHS * np.abs(below))
    strength = ramp(np.abs(offsets), 2 * start, start)[:, None] if step < _ALIASED_WAVELENGTHS * water * period else 1.0
    reach = math.ceil(_DIRECT_MUTE_PERIODS[1] * period / time.d) + 1
    near = (((direct - time.o) // time.d).astype(int) + np.arange(-reach, reach + 1)).clip(0, time.n - 1)
    gap = 1 - ramp(np.abs(time.values[near] - direct) / period, *_DIRECT_MUTE_PERIODS)
    weights[np.arange(len(near))[:, None], near] *= 1 - strength * gap


def _lengths(places: Array, step: float) -> Array:
    """The km that each of the sorted offsets stands for, tapered at an end that is far from the source."""
    if not step:
        return np.ones(1)
    gaps = np.r_[step, np.diff(places), step].clip(0, _MAX_GAP_STEPS * step)
    lengths = 0.5 * (gaps[1:] + gaps[:-1])
    edge = _TAPER_SHARE * np.ptp(places)
    for end in (places[0], places[-1]):
        if abs(end) > 4 * edge:
            lengths *= ramp(np.abs(places - end), -step, edge)
    return lengths
