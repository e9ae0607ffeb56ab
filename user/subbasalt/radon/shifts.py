"""The linear and parabolic transforms, whose curves are the same at every time.

d(t, x) = sum over p of  m(t - p g(x), p),    g(x) = x / x0  or  (x / x0)^2
"""

from collections.abc import Callable

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array, Axis
from subbasalt.numerics import slant
from subbasalt.numerics.solvers import ToeplitzInverse, solve_toeplitz
from subbasalt.radon.base import Band, Radon

_MIN_KEPT_DAMPING = 3e-3  # of the number of traces: with less damping, a kept inverse needs double precision


class ShiftRadon(Radon):
    """The Radon operator along lines or parabolae, by exact phase shifts from fmin to fmax (Hz)."""

    def __init__(self, time: Axis, distances: Array, p: Axis, fmin: float = 0.0, fmax: float | None = None) -> None:
        super().__init__(time, distances, p)
        longest = max(abs(p.o), abs(p.last)) * float(np.abs(distances).max(initial=0))
        self._band = Band.padded(time, longest, p.n + len(distances), "check dp=, np= and x0=", fmin, fmax)
        self._omega = self._band.frequencies.scaled(2 * np.pi, "rad/s")
        self._inverse: tuple[float, ToeplitzInverse | None] = 0.0, None

    def spread(self, panel: Array) -> Array:
        """Delay each trace of a panel (p, tau) along its curve, and add them up."""
        return self._band.traces(slant.spread(self._band.spectra(panel), self._omega, self.distances, self.p))

    def stack(self, data: Array) -> Array:
        """Sum a gather along each curve: the exact adjoint of spread."""
        return self._band.traces(self._stacked(data))

    def least_squares(self, data: Array, damping: float) -> Array:
        """The panel m that minimises |spread(m) - data|^2 + damping |m|^2: a Toeplitz system in p at each frequency.

        The inverse of those systems is kept for the next gather, unless the damping is very light.
        """
        kept_damping, inverse = self._inverse
        if inverse is None or kept_damping != damping:
            exact = damping < _MIN_KEPT_DAMPING * len(self.distances)
            lags = self._lags(exact).astype(np.complex128)
            lags[:, 0] += damping
            if exact:
                return self._band.traces(solve_toeplitz(lags, self._stacked(data)))
            inverse = ToeplitzInverse(lags)
            self._inverse = damping, inverse
        return self._band.traces(inverse(self._stacked(data)))

    def normal(self) -> Callable[[Array], Array]:
        """The operator of the normal equations, as a convolution over p whose cost is the same for any spread.

        Unlike stack after spread, it counts what is shifted past the ends of the record.
        """
        lags = self._lags(exact=True)
        count = self.p.n
        band = self._band
        size = fft.next_fast_len(2 * count - 1)
        wrapped = np.zeros((len(lags), size), np.complex64)
        wrapped[:, :count] = lags
        wrapped[:, size - count + 1 :] = lags[:, :0:-1].conj()
        response = fft.fft(wrapped).real
        return lambda panel: band.traces(fft.ifft(fft.fft(band.spectra(panel), size) * response)[:, :count])

    def _lags(self, exact: bool) -> Array:
        """The first column (frequency, p) of the normal equations."""
        ones = np.ones((self._omega.n, len(self.distances)), np.complex64)
        return slant.stack(ones, self._omega, self.distances, Axis(self.p.n, self.p.d), exact=exact)

    def _stacked(self, data: Array) -> Array:
        return slant.stack(self._band.spectra(data), self._omega, self.distances, self.p)
