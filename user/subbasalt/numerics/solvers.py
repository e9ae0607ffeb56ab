"""Linear systems."""

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array
from subbasalt.runtime.jit import inner, kernel


class ToeplitzInverse:
    """The systems of solve_toeplitz, for many targets: each costs six FFTs, by the formula of Gohberg and Semencul."""

    def __init__(self, columns: Array) -> None:
        self._count = columns.shape[1]
        self._size = fft.next_fast_len(2 * columns.shape[1] - 1)
        first = solve_toeplitz(columns, np.broadcast_to(np.eye(1, self._count), columns.shape))
        first /= np.sqrt(first[:, :1].real)
        second = np.pad(first[:, :0:-1].conj(), ((0, 0), (1, 0)))
        self._factors = fft.fft([first, second], self._size).astype(np.complex64)
        self._conjugates = self._factors.conj()

    def __call__(self, targets: Array) -> Array:
        halves = fft.ifft(self._conjugates * fft.fft(targets, self._size), overwrite_x=True)
        halves[..., self._count :] = 0
        both = fft.fft(halves, overwrite_x=True)
        both *= self._factors
        return fft.ifft(both[0] - both[1], overwrite_x=True)[:, : self._count]


def solve_toeplitz(columns: Array, targets: Array) -> Array:
    """Solve positive Hermitian Toeplitz systems, given the first column (system, lag) of each matrix.

    It is Levinson's recursion, seven times as fast as a loop over scipy.linalg.solve_toeplitz.
    """
    return _levinson(np.ascontiguousarray(columns, np.complex128), np.ascontiguousarray(targets, np.complex128))


@kernel
def _levinson(columns: Array, targets: Array) -> Array:
    count = columns.shape[1]
    result = np.zeros_like(targets)
    # Real and imaginary parts apart, and the reversed filter beside the forward one, so that all loops run forward.
    lags = np.empty((2, count))
    forward = np.empty((2, count))
    backward = np.empty((2, count))
    x = np.empty((2, count))
    for row in range(len(columns)):
        for j in range(count):
            lags[0, j], lags[1, j] = columns[row, count - 1 - j].real, columns[row, count - 1 - j].imag
        forward[:] = backward[:] = x[:] = 0.0
        forward[0, 0] = backward[0, count - 1] = 1.0
        error = columns[row, 0].real
        for n in range(count):
            start = count - 1 - n
            if n:
                reflection = -_product(lags[0, start:], lags[1, start:], forward[0, :n], forward[1, :n]) / error
                _mix(reflection, forward[0], forward[1], backward[0, start:], backward[1, start:])
                error *= 1 - abs(reflection) ** 2
            shortfall = (targets[row, n] - _product(lags[0, start:], lags[1, start:], x[0, :n], x[1, :n])) / error
            _accumulate(shortfall, backward[0, start:], backward[1, start:], x[0], x[1])
        for j in range(count):
            result[row, j] = complex(x[0, j], x[1, j])
    return result


@inner
def _product(a_re: Array, a_im: Array, b_re: Array, b_im: Array) -> complex:
    re = im = 0.0
    for j in range(len(b_re)):
        re += a_re[j] * b_re[j] - a_im[j] * b_im[j]
        im += a_re[j] * b_im[j] + a_im[j] * b_re[j]
    return complex(re, im)


@inner
def _mix(k: complex, f_re: Array, f_im: Array, b_re: Array, b_im: Array) -> None:
    for j in range(len(b_re)):
        f, b = complex(f_re[j], f_im[j]), complex(b_re[j], b_im[j])
        f, b = f + k * b, b + k.conjugate() * f
        f_re[j], f_im[j] = f.real, f.imag
        b_re[j], b_im[j] = b.real, b.imag


@inner
def _accumulate(k: complex, b_re: Array, b_im: Array, x_re: Array, x_im: Array) -> None:
    for j in range(len(b_re)):
        x_re[j] += k.real * b_re[j] - k.imag * b_im[j]
        x_im[j] += k.real * b_im[j] + k.imag * b_re[j]
