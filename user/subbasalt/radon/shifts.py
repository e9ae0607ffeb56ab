"""The linear and parabolic transforms, whose curves are the same at every time.

d(t, x) = sum over p of  m(t - p g(x), p),    g(x) = x / x0  or  (x / x0)^2
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.numerics import slant
from subbasalt.numerics.solvers import ToeplitzInverse, solve_toeplitz
from subbasalt.radon.base import Radon
from subbasalt.runtime.memory import require_memory

_DAMPED = 3e-3  # of the number of traces: with less, a kept inverse needs double precision


class ShiftRadon(Radon):
    """Shifts are exact, in frequency, and time is padded so that none wraps. distances holds g(x)."""

    def __init__(self, time: Axis, distances: Array, p: Axis, fmin: float = 0.0, fmax: float | None = None) -> None:
        super().__init__(time, distances, p)
        longest = max(abs(p.o), abs(p.last)) * float(np.abs(distances).max(initial=0))
        size = time.n + longest / time.d + 16
        require_memory(24 * size * (p.n + len(distances)), f"a shift of {longest:.3g} s", "check dp=, np= and x0=")
        self._size = fft.next_fast_len(math.ceil(size), real=True)
        step = 1 / (self._size * time.d)
        first, last = math.ceil(fmin / step), min(int((fmax or 1 / time.d) / step), self._size // 2)
        require(0 <= first <= last, "fmin= must lie between 0 and fmax, and below Nyquist")
        self._inverse: tuple[float, ToeplitzInverse | None] = 0.0, None
        self._bins = slice(first, last + 1)
        self._omega = Axis(last + 1 - first, 2 * np.pi * step, 2 * np.pi * step * first)

    def spread(self, panel: Array) -> Array:
        return self._to_time(slant.spread(self._to_frequency(panel), self._omega, self.distances, self.p))

    def stack(self, data: Array) -> Array:
        return self._to_time(self._stacked(data))

    def least_squares(self, data: Array, damping: float) -> Array:
        """The panel that minimises |spread(m) - data|^2 + damping |m|^2, frequency by frequency."""
        known, inverse = self._inverse
        if inverse is None or known != damping:
            lags = self._lags(damping < _DAMPED * len(self.distances)).astype(np.complex128)
            lags[:, 0] += damping
            if damping < _DAMPED * len(self.distances):
                return self._to_time(solve_toeplitz(lags, self._stacked(data)))
            self._inverse = known, inverse = damping, ToeplitzInverse(lags)
        return self._to_time(inverse(self._stacked(data)))

    def normal(self) -> Callable[[Array], Array]:
        """A convolution over p at each frequency, whatever the number of traces.

        Unlike stack after spread, it counts what is shifted past the ends of the record.
        """
        lags, count = self._lags(True), self.p.n
        size = fft.next_fast_len(2 * count - 1)
        wrapped = np.zeros((len(lags), size), np.complex64)
        wrapped[:, :count], wrapped[:, size - count + 1 :] = lags, lags[:, :0:-1].conj()
        response = fft.fft(wrapped).real
        return lambda panel: self._to_time(fft.ifft(fft.fft(self._to_frequency(panel), size) * response)[:, :count])

    def _lags(self, exact: bool) -> Array:
        ones = np.ones((self._omega.n, len(self.distances)), np.complex64)
        return slant.stack(ones, self._omega, self.distances, Axis(self.p.n, self.p.d), exact=exact)

    def _stacked(self, data: Array) -> Array:
        return slant.stack(self._to_frequency(data), self._omega, self.distances, self.p)

    def _to_frequency(self, traces: Array) -> Array:
        return fft.rfft(np.asarray(traces, np.float32), self._size)[:, self._bins].T

    def _to_time(self, spectra: Array) -> Array:
        full = np.zeros((spectra.shape[1], self._size // 2 + 1), np.complex64)
        full[:, self._bins] = spectra.T
        return fft.irfft(full, self._size)[:, : self.time.n]
