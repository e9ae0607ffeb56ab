"""The local Radon transform of one window, which the exact operator, the scan and the separation all use.

    d(w, x) = sum over P and Q of  m(w, Q, P) exp(-i w (P x + Q x^2)),    x = X - X0

This is equation A1 of Droujinine et al. (2008), at each angular frequency w.
"""

import math
from functools import lru_cache
from typing import Self

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.radon.base import Band
from subbasalt.runtime.jit import kernel
from subbasalt.runtime.memory import require_memory


class Baseband(Band):
    """A band whose n frequencies are held as n complex time samples, several times fewer than the real ones."""

    @classmethod
    def of(cls, time: Axis, low: float, high: float, padding: float) -> Self:
        """Choose a band without 0 and Nyquist, widened to a count that suits the FFT.

        Parameters
        ----------
        time : of the record, s.
        low, high : the frequencies to cover, Hz.
        padding : the least time to add to the record, s.

        Returns
        -------
        The band.
        """
        size = fft.next_fast_len(time.n + math.ceil(padding / time.d), real=True)
        first, last = max(math.ceil(low * size * time.d), 1), min(int(high * size * time.d), (size - 1) // 2)
        require(first < last, "fmin= must lie below fmax, and below Nyquist")
        count = fft.next_fast_len(last + 1 - first)
        return cls(time, size, first, count if first + count <= (size + 1) // 2 else last + 1 - first)

    @property
    def step(self) -> float:
        """The time between complex samples, s."""
        return self.size * self.time.d / self.count

    @property
    def times(self) -> Array:
        """Of the complex samples, s. The padding lies half after the record and half before it."""
        t, record = self.step * np.arange(self.count), self.time.n * self.time.d
        return self.time.o + np.where(t > 0.5 * (record + self.count * self.step), t - self.count * self.step, t)

    def pack(self, traces: Array) -> Array:
        """Turn traces into complex samples, whose magnitude follows the envelope.

        Parameters
        ----------
        traces : (trace, time).

        Returns
        -------
        (complex sample, trace).
        """
        return fft.ifft(np.ascontiguousarray(self.spectra(traces)), axis=0, norm="ortho")

    def unpack(self, samples: Array) -> Array:
        """Undo pack.

        Parameters
        ----------
        samples : (complex sample, trace).

        Returns
        -------
        (trace, time).
        """
        return self.traces(fft.fft(samples, axis=0, norm="ortho"))


class Beams:
    """The sums between the traces of a window and its parabolic beams.

    All curvatures share one table of the phases of P, so each frequency is one matrix product, and slopes to either
    side of the middle one share their cosines and sines. For windows of 100 and 40 traces that is 1.7 and 7 times
    as fast as numerics.slant once for each curvature, which makes its phases anew in every call.

    Parameters
    ----------
    band : the frequencies.
    distances : X - X0 of each trace, km.
    p, q : slopes, s/km, and curvatures, s/km^2.
    """

    def __init__(self, band: Band, distances: Array, p: Axis, q: Axis) -> None:
        cells = (p.n + 2 * q.n) * len(distances) + 4 * p.n * q.n  # of the tables, and of the panels of a solver
        require_memory(16.0 * band.count * cells, "one window", "lower window=, np= or nq=")
        self.shape, from_middle = (band.count, q.n, p.n), p.d * (np.arange(p.n // 2, p.n) - 0.5 * (p.n - 1))
        self._slants = np.concatenate(_cos_sin(band, np.outer(distances, from_middle)), axis=2)
        self._transposed = np.ascontiguousarray(self._slants.swapaxes(1, 2))
        bends = np.outer(q.values, distances**2) + 0.5 * (p.o + p.last) * distances
        self._bends = np.stack(_cos_sin(band, bends), axis=2)

    def stack_spectra(self, spectra: Array, out: Array | None = None) -> Array:
        """Sum traces along each beam.

        Parameters
        ----------
        spectra : (frequency, trace), complex64.
        out : an array to reuse for the result.

        Returns
        -------
        The panel (frequency, Q, P).
        """
        panel = np.empty(self.shape, np.complex64) if out is None else out
        _stack(np.ascontiguousarray(spectra), self._bends, self._slants, panel)
        return panel

    def spread_spectra(self, panel: Array) -> Array:
        """Model traces from beams: the exact adjoint of stack_spectra.

        Parameters
        ----------
        panel : (frequency, Q, P), complex64. It may be overwritten.

        Returns
        -------
        Spectra (frequency, trace).
        """
        return _spread(np.ascontiguousarray(panel), self._bends, self._transposed)

    def stack(self, samples: Array, wavelet: Array, out: Array | None = None) -> Array:
        """Sum traces along each beam, in the complex time samples of a Baseband.

        Parameters
        ----------
        samples : (complex sample, trace).
        wavelet : the amplitude of a beam at each frequency.
        out : an array to reuse for the result.

        Returns
        -------
        The panel (complex sample, Q, P).
        """
        panel = self.stack_spectra(fft.fft(samples, axis=0, norm="ortho") * wavelet[:, None], out)
        return fft.ifft(panel, axis=0, norm="ortho", overwrite_x=True)

    def spread(self, panel: Array, wavelet: Array) -> Array:
        """Model traces from beams: the exact adjoint of stack.

        Parameters
        ----------
        panel : (complex sample, Q, P). It is overwritten.
        wavelet : the amplitude of a beam at each frequency.

        Returns
        -------
        (complex sample, trace).
        """
        spectra = self.spread_spectra(fft.fft(panel, axis=0, norm="ortho", overwrite_x=True))
        return fft.ifft(spectra * wavelet[:, None], axis=0, norm="ortho", overwrite_x=True)


def beams_for(band: Band, distances: Array, p: Axis, q: Axis, decimals: int = 5) -> Beams:
    """Make Beams, or take those of a recent window whose traces lie alike.

    Parameters
    ----------
    band, distances, p, q : as for Beams.
    decimals : to which distances in km are rounded; by default to a centimetre.

    Returns
    -------
    The beams.
    """
    return _shared(band, tuple(np.round(distances, decimals).tolist()), p, q)


@lru_cache(maxsize=6)
def _shared(band: Band, distances: tuple[float, ...], p: Axis, q: Axis) -> Beams:
    return Beams(band, np.array(distances), p, q)


def _cos_sin(band: Band, delays: Array) -> tuple[Array, Array]:
    """Of the phases of delays (s) at each frequency. Whole cycles go first, so that float32 is enough."""
    cycles = band.frequencies.values[:, None, None] * delays
    phase = np.float32(2 * np.pi) * (cycles - np.rint(cycles)).astype(np.float32)
    return np.cos(phase), np.sin(phase)


@kernel
def _stack(spectra: Array, bends: Array, slants: Array, panel: Array) -> None:
    """Take out each curvature, then sum for all slopes. Real and imaginary parts lie in alternate rows."""
    (count, nq, slopes), traces, half = panel.shape, spectra.shape[1], slants.shape[2] // 2
    bent, sums = np.empty((2 * nq, traces), np.float32), np.empty((2 * nq, 2 * half), np.float32)
    for f in range(count):
        for q in range(nq):
            for x in range(traces):
                a, b, c, s = spectra[f, x].real, spectra[f, x].imag, bends[f, q, 0, x], bends[f, q, 1, x]
                bent[2 * q, x], bent[2 * q + 1, x] = a * c - b * s, a * s + b * c
        np.dot(bent, slants[f], sums)
        for q in range(nq):
            re, im, row = sums[2 * q], sums[2 * q + 1], panel[f, q]
            for k in range(np.uint64(half)):
                sine = k + np.uint64(half)
                row[np.uint64(half - 1) - k] = complex(re[k] + im[sine], im[k] - re[sine])
                row[np.uint64(slopes - half) + k] = complex(re[k] - im[sine], im[k] + re[sine])


@kernel
def _spread(panel: Array, bends: Array, slants: Array) -> Array:
    """The steps of _stack, transposed and in reverse order."""
    (count, nq, slopes), traces, half = panel.shape, slants.shape[2], slants.shape[1] // 2
    bent, sums = np.empty((2 * nq, traces), np.float32), np.empty((2 * nq, 2 * half), np.float32)
    spectra, total = np.empty((count, traces), np.complex64), np.empty((2, traces), np.float32)
    for f in range(count):
        for q in range(nq):
            re, im, row = sums[2 * q], sums[2 * q + 1], panel[f, q]
            if slopes % 2:  # the middle slope is read as both of a pair
                row[half - 1] *= np.float32(0.5)
            for k in range(np.uint64(half)):
                down, up, sine = row[np.uint64(half - 1) - k], row[np.uint64(slopes - half) + k], k + np.uint64(half)
                re[k], im[k] = up.real + down.real, up.imag + down.imag
                re[sine], im[sine] = up.imag - down.imag, down.real - up.real
        np.dot(sums, slants[f], bent)
        total[:] = 0
        for q in range(nq):
            for x in range(traces):
                a, b, c, s = bent[2 * q, x], bent[2 * q + 1, x], bends[f, q, 0, x], bends[f, q, 1, x]
                total[0, x] += a * c + b * s
                total[1, x] += b * c - a * s
        for x in range(traces):
            spectra[f, x] = complex(total[0, x], total[1, x])
    return spectra
