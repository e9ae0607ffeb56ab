"""The plane-wave sums of slant.py by a non-uniform FFT, at a cost that hardly grows with the number of slopes.

Over regular slopes, each position is a sinusoid. It is laid onto a twice finer grid of phase steps with a bump eight
cells wide, the grid is transformed, and the spectrum of the bump is divided out. The error is about 1e-5, and
the two directions stay exact adjoints.
"""

from functools import cache

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array, Axis
from subbasalt.runtime.jit import inner, kernel
from subbasalt.runtime.simd import SHORT, Vector, load_short, store, total

_TAPS = SHORT  # cells under the bump
_DEGREE = 6  # of the polynomials that stand for it
_EXPONENT_PER_TAP = 2.3  # of the bump that suits a twice finer grid
_BLOCK = 32  # frequencies whose grids are held at once
_POINTS_PER_CELL = 64  # at which the bump is sampled


def stack(spectra: Array, omega: Axis, x: Array, slopes: Axis) -> Array:
    """The plane-wave sum of slant.stack, from (frequency, position) to (frequency, slope), in rad/s, km and s/km."""
    size, cells, gain = _layout(slopes.n)
    grid = np.empty((omega.n, size), np.complex64)
    _exchange(np.asarray(spectra.T, np.complex64), grid, True, *_plan(omega, x, slopes))
    return fft.ifft(grid, norm="forward", overwrite_x=True).take(cells, axis=1) * gain


def spread(spectra: Array, omega: Axis, x: Array, slopes: Axis) -> Array:
    """The adjoint of stack."""
    size, cells, gain = _layout(slopes.n)
    grid = np.zeros((omega.n, size), np.complex64)
    traces = np.empty((len(x), omega.n), np.complex64)
    grid[:, cells] = spectra * gain.conj()
    _exchange(traces, fft.fft(grid, overwrite_x=True), False, *_plan(omega, x, slopes))
    return traces.T


def _bump(cells: Array) -> Array:
    return np.exp(_EXPONENT_PER_TAP * _TAPS * (np.sqrt((1 - (2 * cells / _TAPS) ** 2).clip(0)) - 1))


@cache
def _layout(count: int) -> tuple[int, Array, Array]:
    """The size of the grid, the cell of each slope in its transform, and the factor for that slope."""
    size = fft.next_fast_len(2 * count)
    k = np.arange(count) - count // 2
    u = (np.arange(_POINTS_PER_CELL * _TAPS) + 0.5) / _POINTS_PER_CELL - _TAPS / 2
    response = np.cos(2 * np.pi * np.outer(k, u) / size) @ _bump(u) / _POINTS_PER_CELL
    return size, k % size, (np.exp(-2j * np.pi * k * (_TAPS // 2 - 1) / size) / response).astype(np.complex64)


@cache
def _polynomials() -> Array:
    """The coefficients (power, tap) of the bump, in the distance from the middle of a cell."""
    u = 0.5 * np.cos(np.pi * (np.arange(_POINTS_PER_CELL) + 0.5) / _POINTS_PER_CELL)
    taps = _bump(np.arange(_TAPS) - (_TAPS // 2 - 1) - (u[:, None] + 0.5))
    return np.array(np.polynomial.polynomial.polyfit(u, taps, _DEGREE), np.float32, order="C")


def _plan(omega: Axis, x: Array, slopes: Axis) -> tuple[Array, Array, Array]:
    """For the first frequency and its step: the phase at the middle slope, and the cycles from slope to slope."""
    products = np.outer([omega.o, omega.d], x)
    turns = np.exp(1j * products * (slopes.o + slopes.d * (slopes.n // 2)))
    return turns, products * slopes.d / (2 * np.pi), _polynomials()


@kernel
def _exchange(traces: Array, grid: Array, to_grid: bool, turns: Array, cycles: Array, powers: Array) -> None:
    """Add traces (position, frequency) onto a circular grid (frequency, cell), or read them from it.

    Frequency runs fastest, since the bumps of neighbouring traces overlap, and each would wait for the last.
    """
    count, size = grid.shape
    width = size + _TAPS
    planes = np.empty((_BLOCK, 2, width), np.float32)
    cell, part = np.empty(_BLOCK, np.int32), np.empty(_BLOCK, np.float32)
    for first in range(0, count, _BLOCK):
        rows = grid[first : first + _BLOCK]
        if to_grid:
            planes[:] = 0
        else:
            _unroll(rows, planes)
        for j in range(len(traces)):
            _locate(cycles[0, j] + first * cycles[1, j], cycles[1, j], size, cell, part)
            turn, step = turns[0, j], turns[1, j]
            for i in range(np.uint64(len(rows))):
                at = 2 * width * np.int64(i) + cell[i]
                f = np.uint64(first) + i
                bump = _bump_at(powers, part[i])
                if to_grid:
                    value = traces[j, f] * np.complex64(turn)
                    store(planes, at, load_short(planes, at) + value.real * bump)
                    store(planes, at + width, load_short(planes, at + width) + value.imag * bump)
                else:
                    real = total(load_short(planes, at) * bump)
                    imaginary = total(load_short(planes, at + width) * bump)
                    traces[j, f] = np.complex64(complex(real, imaginary)) * np.conj(np.complex64(turn))
                turn *= step
            turns[0, j] = turn
        if to_grid:
            _roll_up(planes, rows)


@inner
def _locate(first: float, step: float, size: int, cell: Array, part: Array) -> None:
    for i in range(_BLOCK):
        turn = first + np.int32(i) * step
        place = min((turn - np.floor(turn)) * size, size - 1e-6)
        cell[i] = np.int32(place)
        part[i] = place - np.floor(place) - 0.5


@inner
def _bump_at(powers: Array, part: np.float32) -> Vector:
    bump = load_short(powers, _DEGREE * _TAPS)
    for power in range(1, _DEGREE + 1):
        bump = bump * part + load_short(powers, (_DEGREE - power) * _TAPS)
    return bump


@inner
def _unroll(rows: Array, planes: Array) -> None:
    """Part real from imaginary, and repeat the first cells after the last."""
    size = rows.shape[1]
    for i in range(len(rows)):
        for k in range(size):
            planes[i, 0, k], planes[i, 1, k] = rows[i, k].real, rows[i, k].imag
        for k in range(_TAPS):
            planes[i, 0, size + k], planes[i, 1, size + k] = rows[i, k].real, rows[i, k].imag


@inner
def _roll_up(planes: Array, rows: Array) -> None:
    """The adjoint of _unroll."""
    size = rows.shape[1]
    for i in range(len(rows)):
        for k in range(size):
            rows[i, k] = complex(planes[i, 0, k], planes[i, 1, k])
        for k in range(_TAPS):
            rows[i, k] += complex(planes[i, 0, size + k], planes[i, 1, size + k])
