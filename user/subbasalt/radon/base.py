"""What every Radon operator shares: its interface, and the padded spectra in which shifts are exact."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import fft
from scipy.sparse.linalg import LinearOperator

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.numerics.fourier import real_spectra
from subbasalt.runtime.memory import require_memory

_PAD_SAMPLES = 16  # for the tails of a shift by a fraction of a sample


class Radon(LinearOperator):  # type: ignore[misc]
    """A linear map from a panel (p, tau) to a gather (offset, time). As a LinearOperator it takes both flattened.

    Parameters
    ----------
    time : of both gather and panel, s.
    distances : for each trace, what p is multiplied by in its curve: x / x0, or the square of that.
    p : moveouts at offset x0, s.
    """

    def __init__(self, time: Axis, distances: Array, p: Axis) -> None:
        super().__init__(np.float32, (len(distances) * time.n, p.n * time.n))
        self.time = time
        self.distances = distances
        self.p = p

    def spread(self, panel: Array) -> Array:
        """Model a gather, in which each sample of the panel becomes its curve.

        Parameters
        ----------
        panel : (p, tau).

        Returns
        -------
        The gather (offset, time).
        """
        raise NotImplementedError

    def stack(self, data: Array) -> Array:
        """Sum a gather along each curve: the exact adjoint of spread.

        Parameters
        ----------
        data : (offset, time).

        Returns
        -------
        The panel (p, tau).
        """
        raise NotImplementedError

    def normal(self) -> Callable[[Array], Array]:
        """The operator of the normal equations, stack after spread, as a function from panel to panel."""
        return lambda panel: self.stack(self.spread(panel))

    def _matvec(self, x: Array) -> Array:
        return self.spread(x.reshape(self.p.n, self.time.n)).ravel()

    def _rmatvec(self, x: Array) -> Array:
        return self.stack(x.reshape(-1, self.time.n)).ravel()


@dataclass(frozen=True)
class Band:
    """A run of the frequencies of a record that is padded with zeros."""

    time: Axis  # of the record, s
    size: int  # its samples, with the padding
    first: int  # bin of the FFT
    count: int  # of bins

    @classmethod
    def padded(
        cls, time: Axis, shift: float, rows: int, remedy: str, fmin: float = 0.0, fmax: float | None = None
    ) -> Self:
        """The band from fmin to fmax (Hz), padded so that no shift (s) wraps round the record.

        If so many rows of gather and panel would not fit in memory, the error gives the remedy.
        """
        least = time.n + shift / time.d + _PAD_SAMPLES
        require_memory(24 * least * rows, f"a shift of {shift:.3g} s", remedy)
        size = fft.next_fast_len(math.ceil(least), real=True)
        step = 1 / (size * time.d)
        first = math.ceil(fmin / step)
        last = min(int((fmax or 1 / time.d) / step), size // 2)
        require(0 <= first <= last, "fmin= must lie between 0 and fmax, and below Nyquist")
        return cls(time, size, first, last + 1 - first)

    @property
    def frequencies(self) -> Axis:
        """The frequencies of the bins, Hz."""
        return Axis(self.count, 1 / (self.size * self.time.d), self.first / (self.size * self.time.d))

    def spectra(self, traces: Array) -> Array:
        """Transform traces (trace, time) to the band (frequency, trace), in single precision."""
        return real_spectra(traces, self.size, self.first, self.count)

    def traces(self, spectra: Array) -> Array:
        """Transform spectra back to time, and drop the padding."""
        full = np.zeros((spectra.shape[1], self.size // 2 + 1), np.complex64)
        full[:, self.first : self.first + self.count] = spectra.T
        return fft.irfft(full, self.size)[:, : self.time.n]
