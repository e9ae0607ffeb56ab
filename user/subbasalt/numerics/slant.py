"""Phase-shifted sums between irregular positions and regular slopes, frequency by frequency.

    stack:   m(w, p) = sum over x of  d(w, x) K(w p x)
    spread:  d(w, x) = sum over p of  m(w, p) conj K(w p x)

The two are adjoint. K(u) is exp(iu), or a Wave that tends to it. The phase advances from one slope to the
next by a complex product, so the inner loops hold no sine and vectorise over x. Large sums go to gridding.py.
"""

from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.numerics import gridding
from subbasalt.runtime.jit import inner, kernel

_MIN_GRIDDED = 64  # positions and slopes, from which the non-uniform FFT is faster
_POLE_RADIANS = 0.25  # u, below which a decaying wave changes too fast for its table
_LANES = 32  # rows are padded to whole vector loops


@dataclass(frozen=True, eq=False)
class Wave:
    """The kernel K(u) of a sum: a table at equal steps from 0 to reach (radians), then scale exp(iu) / u**decay."""

    table: Array
    reach: float
    scale: complex = 1.0
    decay: float = 0.0  # 1/2 for a point source


PLANE = Wave(np.ones(1, np.complex64), 0.0)


def stack(
    spectra: Array,
    omega: Axis,
    positions: Array,
    slopes: Axis,
    wave: Wave = PLANE,
    live: Array | None = None,
    exact: bool = False,
) -> Array:
    """Slant-stack spectra (frequency, position) to (frequency, slope), with axes in rad/s, km and s/km.

    With a wave other than PLANE, positions ascend, and neither they nor the slopes are negative. live counts the first
    positions that each slope takes, and never rises. exact forgoes the non-uniform FFT and its error of 1e-5.
    """
    if not exact and _gridded(positions, slopes, live):
        if wave is PLANE:
            return gridding.stack(spectra, omega, positions, slopes)
        split = _Split(omega, positions, slopes, wave)
        spectra = np.ascontiguousarray(spectra, np.complex64)
        result = gridding.stack(spectra * split.gain, omega, positions, slopes) * split.far
        _add_near(spectra, result, True, *split.near)
        return result
    result = np.zeros((omega.n, slopes.n), np.complex64)
    _sum(np.ascontiguousarray(spectra, np.complex64), result, True, *_plan(omega, positions, slopes, wave, live))
    return result


def spread(
    spectra: Array, omega: Axis, positions: Array, slopes: Axis, wave: Wave = PLANE, live: Array | None = None
) -> Array:
    """The adjoint of stack."""
    if _gridded(positions, slopes, live):
        if wave is PLANE:
            return gridding.spread(spectra, omega, positions, slopes)
        split = _Split(omega, positions, slopes, wave)
        spectra = np.ascontiguousarray(spectra, np.complex64)
        far_field = gridding.spread(spectra * split.far.conj(), omega, positions, slopes)
        result = np.multiply(far_field, split.gain, order="C")
        _add_near(result, spectra, False, *split.near)
        return result
    result = np.zeros((omega.n, len(positions)), np.complex64)
    _sum(result, np.ascontiguousarray(spectra, np.complex64), False, *_plan(omega, positions, slopes, wave, live))
    return result


def _gridded(positions: Array, slopes: Axis, live: Array | None) -> bool:
    whole = live is None or live[-1] == len(positions)
    return bool(whole and min(len(positions), slopes.n) >= _MIN_GRIDDED)


class _Split:
    """A wave as far(k) gain(x) exp(iu), which can be gridded, and the rest of it near u = 0."""

    def __init__(self, omega: Axis, positions: Array, slopes: Axis, wave: Wave) -> None:
        k = np.outer(omega.values, slopes.values)
        u = np.linspace(0, wave.reach, len(wave.table))
        self.far = (wave.scale * np.where(k > 0, k, 1.0) ** -wave.decay).astype(np.complex64)
        self.gain = (np.where(positions > 0, positions, 1.0) ** -wave.decay).astype(np.float32)
        rest = wave.table - wave.scale * np.exp(1j * u) * u.clip(_POLE_RADIANS) ** -wave.decay
        tables = np.array([rest, wave.table], np.complex64)
        pole = _POLE_RADIANS if wave.decay > 0 else 0.0
        self.near = positions.astype(np.float32), self.gain, k, self.far, tables, wave.reach, pole


@inner
def _add_near(
    traces: Array,
    panel: Array,
    to_panel: bool,
    x: Array,
    gain: Array,
    k: Array,
    far: Array,
    tables: Array,
    reach: float,
    pole: float,
) -> None:
    """Add the part of the sum that gridding leaves out, where u = k x lies within the reach of the table."""
    for i in range(len(traces)):
        near = close = len(x)
        for m in range(panel.shape[1]):
            while near > 0 and k[i, m] * x[near - 1] >= reach:
                near -= 1
            while close > 0 and k[i, m] * x[close - 1] >= pole:
                close -= 1
            rate = np.float32(k[i, m] * (tables.shape[1] - 1) / reach)
            if to_panel:
                panel[i, m] += _near_stack(traces[i, close:near], x[close:], rate, tables[0])
            else:
                _near_spread(panel[i, m], traces[i, close:near], x[close:], rate, tables[0])
            for j in range(close):  # too near the pole for a table
                u = k[i, m] * x[j]
                turn = complex(1 - u * u * (1 / 2 - u * u / 24), u * (1 - u * u / 6))
                rest = tables[1, np.uint32(rate * x[j] + np.float32(0.5))] - far[i, m] * gain[j] * turn
                if to_panel:
                    panel[i, m] += traces[i, j] * rest
                else:
                    traces[i, j] += panel[i, m] * np.conj(rest)


def _plan(
    omega: Axis, positions: Array, slopes: Axis, wave: Wave, live: Array | None
) -> tuple[Array, Array, Array, Array, Array, Array, float, complex, float]:
    x = np.asarray(positions, np.float64)
    # Rows: the phase at the first slope and its step in slope, each at the first frequency and its step.
    turns = np.exp(1j * np.outer(np.outer([slopes.o, slopes.d], [omega.o, omega.d]), x))
    counts = np.full(slopes.n, len(x)) if live is None else live
    gain = np.where(x > 0, x, 1.0) ** -wave.decay
    grid = np.array([omega.o, omega.d, slopes.o, slopes.d], np.float64)
    table = np.ascontiguousarray(wave.table, np.complex64)
    return x, gain, turns, counts.astype(np.int64), grid, table, wave.reach, complex(wave.scale), wave.decay


@kernel
def _sum(
    traces: Array,
    panel: Array,
    to_panel: bool,
    x: Array,
    gain: Array,
    turns: Array,
    live: Array,
    grid: Array,
    table: Array,
    reach: float,
    scale: complex,
    decay: float,
) -> None:
    """The direct sum from traces to panel, or its adjoint. grid holds the origins and steps of frequency and slope."""
    count = len(x)
    padded = (count + _LANES - 1) // _LANES * _LANES
    re, im = np.zeros(padded, np.float32), np.zeros(padded, np.float32)
    step_re, step_im = np.zeros(padded, np.float32), np.zeros(padded, np.float32)
    sum_re, sum_im = np.zeros(padded, np.float32), np.zeros(padded, np.float32)
    first, step = turns[0].copy(), turns[2].copy()  # the phase at the first slope, and from slope to slope
    short_x = x.astype(np.float32)
    for i in range(traces.shape[0]):
        row = traces[i]
        for j in range(count):
            value = first[j] * gain[j] * (row[j] if to_panel else 1.0)
            re[j], im[j] = value.real, value.imag
            step_re[j], step_im[j] = step[j].real, step[j].imag
            first[j] *= turns[1, j]
            step[j] *= turns[3, j]
        sum_re[:] = 0
        sum_im[:] = 0
        near = count if reach > 0 else 0
        alive = count
        for m in range(panel.shape[1]):
            k = (grid[0] + i * grid[1]) * (grid[2] + m * grid[3])
            while alive > live[m]:
                alive -= 1
                re[alive] = im[alive] = 0
            while near > 0 and (near > alive or k * x[near - 1] >= reach):
                near -= 1
            far = scale / k**decay if decay > 0 and k > 0 else scale
            rate = np.float32(k * (len(table) - 1) / reach if near else 0.0)
            # Whole vector loops: the far sum starts at a multiple of the lanes, within the near zone.
            start = near // _LANES * _LANES
            end = (alive + _LANES - 1) // _LANES * _LANES
            if to_panel:
                total = _total(re[start:end], im[start:end]) - _total(re[start:near], im[start:near])
                panel[i, m] = far * total + _near_stack(row[:near], short_x, rate, table)
            else:
                weight = np.complex64(panel[i, m] * np.conj(far))
                _add(weight, re[near:end], im[near:end], sum_re[near:end], sum_im[near:end])
                _near_spread(panel[i, m], row[:near], short_x, rate, table)
            _turn(re[:end], im[:end], step_re, step_im)
        if not to_panel:
            for j in range(count):
                row[j] += complex(sum_re[j], sum_im[j])


@inner
def _turn(re: Array, im: Array, step_re: Array, step_im: Array) -> None:
    for j in range(len(re)):
        a, b = re[j], im[j]
        re[j] = a * step_re[j] - b * step_im[j]
        im[j] = a * step_im[j] + b * step_re[j]


@inner
def _total(re: Array, im: Array) -> complex:
    a = b = np.float32(0)
    for j in range(len(re)):
        a += re[j]
        b += im[j]
    return complex(a, b)


@inner
def _add(weight: np.complex64, re: Array, im: Array, sum_re: Array, sum_im: Array) -> None:
    for j in range(len(re)):
        sum_re[j] += weight.real * re[j] + weight.imag * im[j]
        sum_im[j] += weight.imag * re[j] - weight.real * im[j]


@inner
def _near_stack(row: Array, x: Array, rate: np.float32, table: Array) -> np.complex64:
    total = np.complex64(0)
    for j in range(len(row)):
        total += row[j] * table[np.uint32(rate * x[j] + np.float32(0.5))]
    return total


@inner
def _near_spread(weight: np.complex64, row: Array, x: Array, rate: np.float32, table: Array) -> None:
    for j in range(len(row)):
        row[j] += weight * np.conj(table[np.uint32(rate * x[j] + np.float32(0.5))])
