"""Reading traces between their samples."""

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.runtime.jit import kernel
from subbasalt.runtime.simd import SHORT, load_short, total

_TAPS = SHORT  # samples that are read
_STEPS = 512  # places between two samples for which the weights are kept
_KAISER_BETA = 5.0


def sinc_weights(distance: Array) -> Array:
    """A Kaiser-windowed sinc at distances in samples. With 8 taps it errs by 0.5 % up to 0.6 Nyquist."""
    inside = np.clip(1 - (distance / (_TAPS // 2)) ** 2, 0, None)
    return np.sinc(distance) * np.i0(_KAISER_BETA * np.sqrt(inside)) / np.i0(_KAISER_BETA) * (inside > 0)


_TABLE = sinc_weights(np.arange(_TAPS) - (_TAPS // 2 - 1) - np.linspace(0, 1, _STEPS + 1)[:, None])
_TABLE = (_TABLE / _TABLE.sum(axis=1, keepdims=True)).astype(np.float32)
_TABLES = _TABLE, _TABLE.repeat(2, axis=1)  # for real and for complex traces
_REAL_LANES = np.tile(np.array([1, 0], np.float32), SHORT // 2)


def read_at(traces: Array, axis: Axis, places: Array) -> Array:
    """Sinc-interpolate real or complex traces at places (trace, place) in the unit of their axis; 0 outside it."""
    kind = np.complex64 if np.iscomplexobj(traces) else np.float32
    result = np.zeros(places.shape, kind)
    parts = np.dtype(kind).itemsize // 4
    samples = np.ascontiguousarray(traces, kind).view(np.float32)
    places = np.ascontiguousarray(places, np.float32)
    _read(samples, places, float(axis.o), 1 / axis.d, _TABLES[parts - 1], result.view(np.float32))
    return result


def refine_peaks(rows: Array, index: Array) -> Array:
    """The fractional index of the peak at an index in each row, by a parabola. One at an end, or on no peak, stays."""
    inner = np.clip(index, 1, rows.shape[1] - 2)
    before, at, after = (rows[np.arange(len(rows)), inner + step] for step in (-1, 0, 1))
    bend = before - 2 * at + after
    peaked = (inner == index) & (bend < 0) & (at >= np.maximum(before, after))
    return index + np.where(peaked, 0.5 * (before - after) / np.where(peaked, bend, 1), 0)


@kernel
def _read(traces: Array, places: Array, origin: float, rate: float, table: Array, result: Array) -> None:
    """A complex sample is two floats, and its table has each weight twice."""
    size = traces.shape[1]
    parts = table.shape[1] // _TAPS
    last = size // parts - 1
    real = load_short(_REAL_LANES, 0)
    for i in range(places.shape[0]):
        for j in range(places.shape[1]):
            where = (places[i, j] - origin) * rate
            if not -1e-3 <= where <= last + 1e-3:
                continue
            sample = int(max(where, 0.0))
            row = int(max(where - sample, 0.0) * _STEPS + 0.5)
            first = parts * (sample - (_TAPS // 2 - 1))
            if first < 0 or first + parts * _TAPS > size:
                for k in range(max(first, 0), min(first + parts * _TAPS, size)):
                    result[i, parts * j + k % parts] += table[row, k - first] * traces[i, k]
                continue
            sums = load_short(table, row * parts * _TAPS) * load_short(traces, i * size + first)
            if parts == 1:
                result[i, j] = total(sums)
            else:
                sums += load_short(table, (2 * row + 1) * _TAPS) * load_short(traces, i * size + first + _TAPS)
                result[i, 2 * j] = total(sums * real)
                result[i, 2 * j + 1] = total(sums * (1 - real))
