"""Traces made ready for summing: muted, weighted for their spacing, filtered and finely sampled."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array, Axis
from subbasalt.migration.survey import Survey
from subbasalt.numerics.taper import ramp

_FINE = 7  # samples in the shortest period, which are then read linearly
_DIRECT = 0.9, 1.6  # periods from the direct wave within which all is muted, and nothing
DIRECT_REACH = 7  # wavelengths of offset to which it is muted in full
_LEVELS = 12
_EDGE = 0.08  # share of the spread that is tapered at a far end


@dataclass(frozen=True, eq=False)
class Filter:
    """Between the traces of a survey and spectra of the banks that are summed, whose samples lie on time."""

    survey: Survey
    size: int
    fine: int
    time: Axis
    gain: Array

    @classmethod
    def of(cls, survey: Survey, reads: int = 1) -> "Filter":
        """It makes up for the high frequencies that so many linear reads lose."""
        record, top = survey.time, min(survey.fmax, 0.5 / survey.time.d)
        size = fft.next_fast_len(record.n + math.ceil(3 / (survey.frequency * record.d)), real=True)
        fine = fft.next_fast_len(math.ceil(_FINE * top * size * record.d), real=True)
        step = size * record.d / fine
        f = fft.rfftfreq(size, record.d)
        f = f[f < top]
        # The sum over receivers is a half integral, and so is the wave from a line source.
        gain = (f / survey.frequency + 0j if survey.source == "line" else np.sqrt(-1j * f / survey.frequency)) / size
        gain *= ramp(f, top, 0.85 * top) / np.sinc(f * step) ** (2 * reads)
        time = Axis(min(int((record.last - record.o) / step) + 3, fine), step, record.o)
        return cls(survey, size, fine, time, gain.astype(np.complex64))

    def levels(self, count: int) -> Array:
        """Gains (level, frequency). Level n suits a delay of n + 1 half cycles of fmax from trace to trace."""
        f = np.arange(len(self.gain)) / (self.size * self.survey.time.d)
        cycles = np.outer(0.5 * np.arange(1, min(max(count, 1), _LEVELS) + 1), f / self.survey.fmax)
        return ramp(cycles, 0.9, 0.5).astype(np.float32)

    def spectra(self, traces: Array) -> Array:
        return fft.rfft(traces, self.size)[..., : len(self.gain)] * self.gain

    def bank(self, spectra: Array) -> Array:
        """Beyond the samples of time lies padding."""
        return fft.irfft(spectra, self.fine, norm="forward")

    def traces(self, bank: Array, gains: Array) -> Array:
        """The adjoint of bank(spectra(traces)[:, None] * gains)."""
        spectra = (fft.rfft(bank)[..., : len(self.gain)] * gains).sum(axis=-2) * self.gain.conj()
        return fft.irfft(spectra, self.size, norm="forward")[..., : self.survey.time.n]


@dataclass(frozen=True, eq=False)
class Spread:
    """Offsets, their usual step (0 if all are one), the km that each stands for, and the weight of each sample."""

    offsets: Array
    step: float
    lengths: Array
    weights: Array

    @classmethod
    def of(cls, survey: Survey, offsets: Array, water: float | None, below: Array | float) -> "Spread":
        """With tapered ends and, given the water velocity, a gap at the direct wave. Receivers lie below the source."""
        places, which, copies = np.unique(offsets.round(5), return_inverse=True, return_counts=True)
        step = float(np.median(np.diff(places))) if len(places) > 1 else 0.0
        lengths = (_lengths(places, step) / copies)[which]
        t, period = survey.time.values, 1 / survey.frequency
        along = ramp(t, t[-1], t[-1] - min(2 * period, 0.1 * np.ptp(t)))
        if survey.source == "point":
            along *= np.sqrt(t.clip(0))
        weights = np.outer(lengths.astype(np.float32), along.astype(np.float32))
        if water:
            direct = np.hypot(offsets, below) / water
            # Far out it is too flat to be specular anywhere, unless aliased, and it crosses wanted reflections.
            start = np.maximum(DIRECT_REACH * water * period, 3 * np.abs(below))
            depth = ramp(np.abs(offsets), 2 * start, start) if step < 0.3 * water * period else np.ones(len(offsets))
            reach = math.ceil(_DIRECT[1] * period / survey.time.d) + 1
            near = ((direct - t[0]) // survey.time.d).astype(int)[:, None] + np.arange(-reach, reach + 1)
            near = near.clip(0, len(t) - 1)
            gap = 1 - ramp(np.abs(t[near] - direct[:, None]) / period, *_DIRECT)
            weights[np.arange(len(near))[:, None], near] *= 1 - depth[:, None] * gap
        return cls(offsets, step, lengths, weights)


def _lengths(places: Array, step: float) -> Array:
    if not step:
        return np.ones(1)
    gaps = np.r_[step, np.diff(places), step].clip(0, 3 * step)  # neighbours fill a small hole only
    lengths, edge = 0.5 * (gaps[1:] + gaps[:-1]), _EDGE * np.ptp(places)
    for end in (places[0], places[-1]):
        if abs(end) > 4 * edge:
            lengths *= ramp(np.abs(places - end), -step, edge)
    return lengths
