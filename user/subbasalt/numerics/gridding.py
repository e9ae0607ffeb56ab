"""The plane-wave sums of slant.py by a non-uniform FFT, at a cost that hardly grows with the number of slopes.

Over regular slopes, each position is a sinusoid. It is laid onto a twice finer grid of phase steps with a bump six
cells wide, the grid is transformed, and the spectrum of the bump is divided out. The error is about 1e-5, and
the two directions stay exact adjoints.
"""

from functools import cache

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array, Axis
from subbasalt.runtime.jit import inner, kernel

_TAPS, _DEGREE = 6, 7  # cells under the bump, and the degree of the polynomials that stand for it
_SHAPE = 2.3  # for each cell of its width: the exponent of the bump that suits a twice finer grid
_POINTS = 64  # in a cell, at which the bump is sampled


def stack(spectra: Array, omega: Axis, x: Array, slopes: Axis) -> Array:
    """The plane-wave sum of slant.stack.

    Parameters
    ----------
    spectra : (frequency, position).
    omega : rad/s.
    x : positions, km.
    slopes : s/km.

    Returns
    -------
    (frequency, slope).
    """
    size, cells, gain = _layout(slopes.n)
    grid = np.zeros((omega.n, size + _TAPS), np.complex64)
    _exchange(np.asarray(spectra.T, np.complex64), grid.view(np.float32), True, *_plan(omega, x, slopes, size))
    grid[:, :_TAPS] += grid[:, size:]
    return fft.ifft(grid[:, :size], norm="forward").take(cells, axis=1) * gain


def spread(spectra: Array, omega: Axis, x: Array, slopes: Axis) -> Array:
    """The adjoint of stack.

    Parameters
    ----------
    spectra : (frequency, slope).
    omega, x, slopes : as in stack.

    Returns
    -------
    (frequency, position).
    """
    size, cells, gain = _layout(slopes.n)
    grid, traces = np.zeros((omega.n, size + _TAPS), np.complex64), np.empty((len(x), omega.n), np.complex64)
    grid[:, cells] = spectra * gain.conj()
    grid[:, :size] = fft.fft(grid[:, :size])
    grid[:, size:] = grid[:, :_TAPS]
    _exchange(traces, grid.view(np.float32), False, *_plan(omega, x, slopes, size))
    return traces.T


def _bump(cells: Array) -> Array:
    return np.exp(_SHAPE * _TAPS * (np.sqrt((1 - (2 * cells / _TAPS) ** 2).clip(0)) - 1))


@cache
def _layout(count: int) -> tuple[int, Array, Array]:
    """The size of the grid, the cell of each slope in its transform, and the factor for that slope."""
    size, k = fft.next_fast_len(2 * count), np.arange(count) - count // 2
    u = (np.arange(_POINTS * _TAPS) + 0.5) / _POINTS - _TAPS / 2
    response = np.cos(2 * np.pi * np.outer(k, u) / size) @ _bump(u) / _POINTS
    return size, k % size, (np.exp(-2j * np.pi * k * (_TAPS // 2 - 1) / size) / response).astype(np.complex64)


@cache
def _polynomials() -> Array:
    """(tap, power), in the distance from the middle of a cell."""
    u = 0.5 * np.cos(np.pi * (np.arange(_POINTS) + 0.5) / _POINTS)
    taps = _bump(np.arange(_TAPS) - (_TAPS // 2 - 1) - (u[:, None] + 0.5))
    return np.array(np.polynomial.polynomial.polyfit(u, taps, _DEGREE).T, np.float32, order="C")


def _plan(omega: Axis, x: Array, slopes: Axis, size: int) -> tuple[Array, Array, Array, int]:
    """For the first frequency and its step: the phase at the middle slope, and the cycles from slope to slope."""
    products = np.outer([omega.o, omega.d], x)
    turns = np.exp(1j * products * (slopes.o + slopes.d * (slopes.n // 2)))
    return np.array([turns.real, turns.imag]), products * slopes.d / (2 * np.pi), _polynomials(), size


@kernel
def _exchange(traces: Array, grid: Array, to_grid: bool, turns: Array, cycles: Array, powers: Array, size: int) -> None:
    count = len(traces)
    weights, room = np.empty((_TAPS, count), np.float32), np.empty((3, count), np.float32)
    cell = np.empty(count, np.int32)
    for i in range(len(grid)):
        _locate(cycles[0], cycles[1], float(i), float(size), cell, room[0])
        for tap in range(_TAPS):
            _evaluate(powers[tap], room[0], weights[tap])
        _advance(turns[0, 0], turns[1, 0], turns[0, 1], turns[1, 1], room[1], room[2])
        if to_grid:
            _lay(traces[:, i], room[1], room[2], weights, cell, grid[i])
        else:
            _lift(traces[:, i], room[1], room[2], weights, cell, grid[i])


@inner
def _locate(first: Array, step: Array, index: float, size: float, cell: Array, part: Array) -> None:
    for j in range(len(cell)):
        turn = first[j] + index * step[j]
        place = min((turn - np.floor(turn)) * size, size - 1e-6)
        cell[j], part[j] = 2 * np.int32(place), place - np.floor(place) - 0.5


@inner
def _evaluate(c: Array, part: Array, result: Array) -> None:
    c0, c1, c2, c3, c4, c5, c6, c7 = c[0], c[1], c[2], c[3], c[4], c[5], c[6], c[7]
    for j in range(len(part)):
        u = part[j]
        result[j] = c0 + u * (c1 + u * (c2 + u * (c3 + u * (c4 + u * (c5 + u * (c6 + u * c7))))))


@inner
def _advance(re: Array, im: Array, step_re: Array, step_im: Array, now_re: Array, now_im: Array) -> None:
    for j in range(len(re)):
        now_re[j], now_im[j] = re[j], im[j]
    for j in range(len(re)):
        a, b = re[j], im[j]
        re[j], im[j] = a * step_re[j] - b * step_im[j], a * step_im[j] + b * step_re[j]


@inner
def _lay(row: Array, re: Array, im: Array, weights: Array, cell: Array, grid: Array) -> None:
    for j in range(len(cell)):
        value, at = row[j], np.uint64(cell[j])
        a, b = value.real * re[j] - value.imag * im[j], value.real * im[j] + value.imag * re[j]
        for tap in range(_TAPS):
            weight = weights[tap, j]
            grid[at + np.uint64(2 * tap)] += weight * a
            grid[at + np.uint64(2 * tap + 1)] += weight * b


@inner
def _lift(row: Array, re: Array, im: Array, weights: Array, cell: Array, grid: Array) -> None:
    for j in range(len(cell)):
        a, b, at = np.float32(0), np.float32(0), np.uint64(cell[j])
        for tap in range(_TAPS):
            a += weights[tap, j] * grid[at + np.uint64(2 * tap)]
            b += weights[tap, j] * grid[at + np.uint64(2 * tap + 1)]
        row[j] = complex(a * re[j] + b * im[j], b * re[j] - a * im[j])
