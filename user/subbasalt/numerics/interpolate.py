"""Reading traces between their samples."""

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.runtime.jit import kernel

_TAPS, _STEPS = 8, 512  # samples that are read, and places between two for which their weights are kept
_KAISER = 5.0  # the shape of the window


def sinc_weights(distance: Array, half: int = _TAPS // 2) -> Array:
    """A Kaiser-windowed sinc. With 8 taps it errs by 0.5 % up to 0.6 Nyquist.

    Parameters
    ----------
    distance : from the point wanted, samples.
    half : of the number of taps.

    Returns
    -------
    The weight at each distance.
    """
    inside = np.clip(1 - (distance / half) ** 2, 0, None)
    return np.sinc(distance) * np.i0(_KAISER * np.sqrt(inside)) / np.i0(_KAISER) * (inside > 0)


_TABLE = sinc_weights(np.arange(_TAPS) - (_TAPS // 2 - 1) - np.linspace(0, 1, _STEPS + 1)[:, None])
_TABLE = (_TABLE / _TABLE.sum(axis=1, keepdims=True)).astype(np.float32)


def read_at(traces: Array, axis: Axis, places: Array) -> Array:
    """Interpolate each trace at places of its own, by a windowed sinc.

    Parameters
    ----------
    traces : (trace, sample), real or complex.
    axis : of the samples.
    places : (trace, place), in the unit of the axis.

    Returns
    -------
    (trace, place), and 0 outside the axis.
    """
    if np.iscomplexobj(traces):
        return read_at(traces.real, axis, places) + 1j * read_at(traces.imag, axis, places)
    result = np.zeros(places.shape, np.float32)
    padded = np.zeros((len(traces), traces.shape[1] + _TAPS - 1), np.float32)
    padded[:, _TAPS // 2 - 1 : -_TAPS // 2] = traces
    _read(padded, np.ascontiguousarray(places, np.float32), axis.o, 1 / axis.d, _TABLE, result)
    return result


def refine_peaks(rows: Array, index: Array) -> Array:
    """Locate peaks between samples, by a parabola through three.

    Parameters
    ----------
    rows : (row, sample).
    index : of the peak sample in each row.

    Returns
    -------
    A fractional index for each row. One at an end, or on no peak, stays as it is.
    """
    inner = np.clip(index, 1, rows.shape[1] - 2)
    before, at, after = (rows[np.arange(len(rows)), inner + step] for step in (-1, 0, 1))
    bend = before - 2 * at + after
    peaked = (inner == index) & (bend < 0) & (at >= np.maximum(before, after))
    return index + np.where(peaked, 0.5 * (before - after) / np.where(peaked, bend, 1), 0)


@kernel
def _read(padded: Array, places: Array, origin: float, rate: float, table: Array, result: Array) -> None:
    last = padded.shape[1] - _TAPS
    for i in range(places.shape[0]):
        for j in range(places.shape[1]):
            where = (places[i, j] - origin) * rate
            if -1e-3 <= where <= last + 1e-3:
                sample = np.uint64(max(where, 0.0))
                row = np.uint64(max(where - sample, 0.0) * _STEPS + 0.5)
                total = np.float32(0)
                for tap in range(np.uint64(_TAPS)):
                    total += table[row, tap] * padded[i, sample + tap]
                result[i, j] = total
