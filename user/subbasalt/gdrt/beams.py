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
        """Choose a band without 0 and Nyquist, widened to a count that suits the FFT, or narrowed near Nyquist.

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
        """Of the complex samples, s. The padding lies half after the record and half before it."""
        t = self.step * np.arange(self.count)
        record = self.time.n * self.time.d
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
        return fft.ifft(self.spectra(traces), axis=0, norm="ortho")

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

    All curvatures share one table of the phases of P, where numerics.slant would make its phases anew for each.
    Traces and panels are held as planes: (sample, real or imaginary, column), in float32, with spare columns of zeros.

    Parameters
    ----------
    band : the frequencies.
    distances : X - X0 of each trace, km.
    p, q : slopes, s/km, and curvatures, s/km^2.
    """

    def __init__(self, band: Band, distances: Array, p: Axis, q: Axis) -> None:
        cells = (p.n + 2 * q.n) * len(distances) + 4 * p.n * q.n  # of the tables, and of the panels of a solver
        require_memory(16.0 * band.count * cells, "one window", "lower window=, np= or nq=")
        self.shape = (band.count, q.n, p.n)
        from_middle = p.d * (np.arange(p.n // 2, p.n) - 0.5 * (p.n - 1))
        middle = 0.5 * (p.o + p.last)
        u, self._slots = _paired(distances, abs(middle) < 1e-9 * abs(p.d))
        self._columns = _padded(2 * whole_vectors(len(u))), _padded(q.n * p.n + WIDTH)
        transposed = _phases(band, np.outer(from_middle, u))
        transposed[:, :, : p.n % 2] *= 0.5
        bends = _phases(band, np.outer(q.values, u**2) + middle * u)
        self._phases = Phases(bends, _phases(band, np.outer(u, from_middle)), transposed, p.n)

    def lay(self, traces: Array) -> Array:
        """Hold traces as planes.

        Parameters
        ----------
        traces : (sample, trace), complex, or real for one plane.

        Returns
        -------
        The planes.
        """
        return _planes(traces, self._slots, self._columns[0])

    def lay_panel(self, panel: Array) -> Array:
        """Hold a panel as planes.

        Parameters
        ----------
        panel : (sample, Q, P), complex, or real for one plane.

        Returns
        -------
        The planes.
        """
        return _planes(panel.reshape(len(panel), -1), slice(panel[0].size), self._columns[1])

    def traces(self, planes: Array) -> Array:
        """Undo lay.

        Parameters
        ----------
        planes : of traces.

        Returns
        -------
        (sample, trace), complex64.
        """
        return _values(planes.take(self._slots, axis=2))

    def panel(self, planes: Array) -> Array:
        """Undo lay_panel.

        Parameters
        ----------
        planes : of a panel, one or two.

        Returns
        -------
        (sample, Q, P), real or complex.
        """
        return _values(planes[:, :, : self.shape[1] * self.shape[2]]).reshape(self.shape)

    def stack(self, samples: Array, wavelet: Array | None = None, out: Array | None = None) -> Array:
        """Sum traces along each beam.

        Parameters
        ----------
        samples : planes of traces, which may be overwritten.
        wavelet : the amplitude of a beam at each frequency, for the complex time samples of a Baseband. Without one,
            the samples are frequencies.
        out : planes of a panel, to reuse for the result.

        Returns
        -------
        Planes of the panel.
        """
        return self._apply(stack_pairs, samples, wavelet, self._columns[1], out)

    def spread(self, panel: Array, wavelet: Array | None = None, out: Array | None = None) -> Array:
        """Model traces from beams: the exact adjoint of stack. The spare columns of the result mean nothing.

        Parameters
        ----------
        panel : planes of a panel, which may be overwritten.
        wavelet : as in stack.
        out : planes of traces, to reuse for the result.

        Returns
        -------
        Planes of the traces.
        """
        return self._apply(spread_pairs, panel, wavelet, self._columns[0], out)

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
    return whole_vectors(columns) + WIDTH * (whole_vectors(columns) % (4 * WIDTH) == 0)


def _phases(band: Band, delays: Array) -> Array:
    """The table of delays (s)."""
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
