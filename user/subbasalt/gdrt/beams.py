"""The local Radon transform of one window, which the exact operator, the scan and the separation all use.

    d(w, x) = sum over P and Q of  m(w, Q, P) exp(-i w (P x + Q x^2)),    x = X - X0

This is equation A1 of Droujinine et al. (2008), at each angular frequency w.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Self

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.gdrt.sums import Phases, phase_table, spread_pairs, stack_pairs
from subbasalt.numerics.fourier import transform_columns
from subbasalt.radon.base import Band
from subbasalt.runtime.memory import require_memory
from subbasalt.runtime.simd import WIDTH, aligned_zeros, whole_vectors


class Baseband(Band):
    """A band whose n frequencies are held as n complex time samples, several times fewer than the real ones."""

    @classmethod
    def of(cls, time: Axis, low: float, high: float, padding: float) -> Self:
        """A band from low to high (Hz), for a record with at least so much padding (s).

        It leaves out 0 and Nyquist, and is widened to a count that suits the FFT, or narrowed near Nyquist.
        """
        size = fft.next_fast_len(time.n + math.ceil(padding / time.d), real=True)
        first = max(math.ceil(low * size * time.d), 1)
        last = min(int(high * size * time.d), (size - 1) // 2)
        require(first < last, "fmin= must lie below fmax, and below Nyquist")
        count = fft.next_fast_len(last + 1 - first)
        return cls(time, size, first, min(count, fft.prev_fast_len((size + 1) // 2 - first)))

    @property
    def step(self) -> float:
        """The time between complex samples, s."""
        return self.size * self.time.d / self.count

    @property
    def times(self) -> Array:
        """The time of each complex sample, s. The padding lies half after the record and half before it."""
        t = self.step * np.arange(self.count)
        record = self.time.n * self.time.d
        return self.time.o + np.where(t > 0.5 * (record + self.count * self.step), t - self.count * self.step, t)

    def pack(self, traces: Array) -> Array:
        """Traces (trace, time) as (complex sample, trace), whose magnitude follows the envelope."""
        return fft.ifft(self.spectra(traces), axis=0, norm="ortho")

    def unpack(self, samples: Array) -> Array:
        """The inverse of pack."""
        return self.traces(fft.fft(samples, axis=0, norm="ortho"))


class Beams:
    """The sums between the traces of a window, at distances X - X0 (km), and its beams in P (s/km) and Q (s/km^2).

    All curvatures share one table of the phases of P, where numerics.slant would make its phases anew for each.
    Traces and panels are held as planes: (sample, real or imaginary, column), in float32, with spare columns of zeros.
    """

    def __init__(self, band: Band, distances: Array, p: Axis, q: Axis) -> None:
        cells = (p.n + 2 * q.n) * len(distances) + 4 * p.n * q.n  # of the tables, and of the panels of a solver
        require_memory(16.0 * band.count * cells, "one window", "lower window=, np= or nq=")
        self.shape = (band.count, q.n, p.n)
        from_middle = p.d * (np.arange(p.n // 2, p.n) - 0.5 * (p.n - 1))
        middle = 0.5 * (p.o + p.last)
        u, self._slots = _paired(distances, abs(middle) < 1e-9 * abs(p.d))
        self._trace_columns = _padded(2 * whole_vectors(len(u)))
        self._panel_columns = _padded(q.n * p.n + WIDTH)
        transposed = _phases(band, np.outer(from_middle, u))
        transposed[:, :, : p.n % 2] *= 0.5
        bends = _phases(band, np.outer(q.values, u**2) + middle * u)
        self._phases = Phases(bends, _phases(band, np.outer(u, from_middle)), transposed, p.n)

    def lay(self, traces: Array) -> Array:
        """Traces (sample, trace) as planes: two if they are complex, and else one."""
        return _planes(traces, self._slots, self._trace_columns)

    def lay_panel(self, panel: Array) -> Array:
        """A panel (sample, Q, P) as planes: two if it is complex, and else one."""
        return _planes(panel.reshape(len(panel), -1), slice(panel[0].size), self._panel_columns)

    def traces(self, planes: Array) -> Array:
        """The inverse of lay."""
        return _values(planes.take(self._slots, axis=2))

    def panel(self, planes: Array) -> Array:
        """The inverse of lay_panel."""
        return _values(planes[:, :, : self.shape[1] * self.shape[2]]).reshape(self.shape)

    def stack(self, samples: Array, wavelet: Array | None = None, out: Array | None = None) -> Array:
        """Sum planes of traces, which may be overwritten, along each beam into planes of a panel (out, if given).

        Samples are frequencies or, given the amplitude of a beam at each frequency, the time samples of a Baseband.
        """
        return self._apply(stack_pairs, samples, wavelet, self._panel_columns, out)

    def spread(self, panel: Array, wavelet: Array | None = None, out: Array | None = None) -> Array:
        """Model traces from beams: the exact adjoint of stack. The spare columns of the result mean nothing."""
        return self._apply(spread_pairs, panel, wavelet, self._trace_columns, out)

    def _apply(
        self, sums: Callable[..., None], given: Array, wavelet: Array | None, columns: int, out: Array | None
    ) -> Array:
        out = aligned_zeros(len(given), 2, columns) if out is None else out
        if wavelet is None:
            sums(given, np.ones(len(given), np.float32), self._phases, out)
            return out
        sums(transform_columns(given), wavelet / np.float32(len(given)), self._phases, out)
        return transform_columns(out, inverse=True)


def beams_for(band: Band, distances: Array, p: Axis, q: Axis, decimals: int = 5) -> Beams:
    """New Beams, or those of a recent window whose distances (km) agree to so many decimals."""
    return _shared(band, tuple(np.round(distances, decimals).tolist()), p, q)


@lru_cache(maxsize=6)
def _shared(band: Band, distances: tuple[float, ...], p: Axis, q: Axis) -> Beams:
    return Beams(band, np.array(distances), p, q)


def _paired(distances: Array, symmetric: bool) -> tuple[Array, Array]:
    """The distance of each pair, and the slot of each trace. Only with symmetric slopes has a trace a partner."""
    first: list[float] = []
    waiting: dict[float, int] = {}
    places = []
    for x in distances.tolist():
        if symmetric and -x in waiting:
            places.append((waiting.pop(-x), 1))
        else:
            waiting[x] = len(first)
            places.append((len(first), 0))
            first.append(x)
    return np.array(first), np.array(places) @ [1, whole_vectors(len(first))]


def _padded(columns: int) -> int:
    """Whole vectors, and no multiple of four of them, whose rows would all fall in a few sets of the cache."""
    size = whole_vectors(columns)
    return size if size % (4 * WIDTH) else size + WIDTH


def _phases(band: Band, delays: Array) -> Array:
    """The table of exp(i w delay) over a band, for delays in s."""
    first, step = (np.exp(2j * np.pi * f * delays) for f in (band.frequencies.o, band.frequencies.d))
    return phase_table(first, step, band.count, whole_vectors(delays.shape[1]))


def _planes(values: Array, places: Array | slice, columns: int) -> Array:
    parts = (values.real, values.imag) if np.iscomplexobj(values) else (values,)
    planes = aligned_zeros(len(values), len(parts), columns)
    for number, part in enumerate(parts):
        planes[:, number, places] = part
    return planes


def _values(planes: Array) -> Array:
    if planes.shape[1] == 1:
        return planes[:, 0]
    values = np.empty(planes[:, 0].shape, np.complex64)
    values.real, values.imag = planes[:, 0], planes[:, 1]
    return values
