"""One window as a sum of parabolic beams, over the band of the data only.

A band of n frequencies is held as n complex time samples, several times fewer than the real ones.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.runtime.jit import kernel
from subbasalt.runtime.memory import require_memory


@dataclass(frozen=True)
class Band:
    """count frequencies from bin first, of a record padded to size samples."""

    time: Axis
    size: int
    first: int
    count: int

    @classmethod
    def of(cls, time: Axis, low: float, high: float, padding: float) -> "Band":
        size = fft.next_fast_len(time.n + math.ceil(padding / time.d), real=True)
        first, last = max(math.ceil(low * size * time.d), 1), min(int(high * size * time.d), (size - 1) // 2)
        require(first < last, "fmin= must lie below fmax, and below Nyquist")
        count = fft.next_fast_len(last + 1 - first)
        return cls(time, size, first, count if first + count <= (size + 1) // 2 else last + 1 - first)

    @property
    def frequencies(self) -> Array:
        return (self.first + np.arange(self.count)) / (self.size * self.time.d)

    @property
    def step(self) -> float:
        return self.size * self.time.d / self.count

    @property
    def times(self) -> Array:
        """Of the complex samples. The padding lies half after the record and half before it."""
        t, record = self.step * np.arange(self.count), self.time.n * self.time.d
        return self.time.o + np.where(t > 0.5 * (record + self.count * self.step), t - self.count * self.step, t)

    def pack(self, traces: Array) -> Array:
        """(trace, time) to (complex sample, trace)."""
        spectra = fft.rfft(np.asarray(traces, np.float32), self.size)[:, self.first : self.first + self.count]
        return fft.ifft(np.ascontiguousarray(spectra.T), axis=0, norm="ortho")

    def unpack(self, samples: Array) -> Array:
        """Back to (trace, time), with the padding at the end."""
        spectra = np.zeros((samples.shape[1], self.size // 2 + 1), np.complex64)
        spectra[:, self.first : self.first + self.count] = fft.fft(samples, axis=0, norm="ortho").T
        return fft.irfft(spectra, self.size)


class Beams:
    """Between traces (sample, trace) and a panel (sample, Q, P), where the phase is w (P x + Q x^2).

    Slopes to either side of the middle one share their cosines and sines, which halves the work.
    """

    def __init__(self, band: Band, beside: Array, p: Axis, q: Axis) -> None:
        require_memory(64.0 * band.count * p.n * (len(beside) + q.n), "one window", "lower window=, np= or nq=")
        self.band, self.p, self.q = band, p, q
        omega = (2 * np.pi * band.frequencies[:, None, None]).astype(np.float32)
        apart = p.d * (np.arange(p.n // 2, p.n) - 0.5 * (p.n - 1))
        phase = omega * np.outer(beside, apart).astype(np.float32)
        self._waves = np.concatenate([np.cos(phase), np.sin(phase)], axis=2)
        self._back = np.ascontiguousarray(self._waves.swapaxes(1, 2))
        phase = omega * (np.outer(q.values, beside**2) + 0.5 * (p.o + p.last) * beside).astype(np.float32)
        self._bends = np.stack([np.cos(phase), np.sin(phase)], axis=2)

    def panel(self) -> Array:
        return np.zeros((self.band.count, self.q.n, self.p.n), np.complex64)

    def stack(self, traces: Array, wavelet: Array, panel: Array | None = None) -> Array:
        """wavelet is the amplitude of a beam at each frequency. The room of panel is used if it is given."""
        panel = self.panel() if panel is None else panel
        _stack(fft.fft(traces, axis=0, norm="ortho") * wavelet[:, None], self._bends, self._waves, panel)
        return fft.ifft(panel, axis=0, norm="ortho", overwrite_x=True)

    def spread(self, panel: Array, wavelet: Array) -> Array:
        """The adjoint of stack. It overwrites the panel."""
        spectra = _spread(fft.fft(panel, axis=0, norm="ortho", overwrite_x=True), self._bends, self._back)
        return fft.ifft(spectra * wavelet[:, None], axis=0, norm="ortho", overwrite_x=True)


def beams_for(band: Band, beside: Array, p: Axis, q: Axis) -> Beams:
    """Windows whose traces lie alike, to a centimetre, share one operator."""
    return _shared(band, tuple(np.round(beside, 5).tolist()), p, q)


@lru_cache(maxsize=6)
def _shared(band: Band, beside: tuple[float, ...], p: Axis, q: Axis) -> Beams:
    return Beams(band, np.array(beside), p, q)


@kernel
def _stack(spectra: Array, bends: Array, waves: Array, panel: Array) -> None:
    (count, nq, slopes), traces, half = panel.shape, spectra.shape[1], waves.shape[2] // 2
    bent, sums = np.empty((2 * nq, traces), np.float32), np.empty((2 * nq, 2 * half), np.float32)
    for f in range(count):
        for q in range(nq):
            for x in range(traces):
                a, b, c, s = spectra[f, x].real, spectra[f, x].imag, bends[f, q, 0, x], bends[f, q, 1, x]
                bent[2 * q, x], bent[2 * q + 1, x] = a * c - b * s, a * s + b * c
        np.dot(bent, waves[f], sums)
        for q in range(nq):
            re, im, row = sums[2 * q], sums[2 * q + 1], panel[f, q]
            for k in range(np.uint64(half)):
                sine = k + np.uint64(half)
                row[np.uint64(half - 1) - k] = complex(re[k] + im[sine], im[k] - re[sine])
                row[np.uint64(slopes - half) + k] = complex(re[k] - im[sine], im[k] + re[sine])


@kernel
def _spread(panel: Array, bends: Array, waves: Array) -> Array:
    (count, nq, slopes), traces, half = panel.shape, waves.shape[2], waves.shape[1] // 2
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
        np.dot(sums, waves[f], bent)
        total[:] = 0
        for q in range(nq):
            for x in range(traces):
                a, b, c, s = bent[2 * q, x], bent[2 * q + 1, x], bends[f, q, 0, x], bends[f, q, 1, x]
                total[0, x] += a * c + b * s
                total[1, x] += b * c - a * s
        for x in range(traces):
            spectra[f, x] = complex(total[0, x], total[1, x])
    return spectra
