"""A filter on the slope of events, in frequency and wavenumber."""

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array
from subbasalt.core.values import Gather
from subbasalt.numerics.taper import ramp

_MIN_OFFSETS = 8  # that can show a slope
_PAD_TRACES = 24  # mirrored at each end, since a cut would spread a steep event over all slopes
_FFT_RECORDS = 1.125  # the length of the FFT over that of the record


def gentle_slopes(gather: Gather, kept: float, rejected: float) -> Array:
    """Dip-filter a gather in f-k: slopes (s/km) of either sign pass up to kept, and are gone from rejected.

    Each trace stands at the nearest multiple of the usual spacing, and gaps are interpolated.
    """
    places = np.unique(gather.offsets.round(5))
    if len(places) < _MIN_OFFSETS:
        return gather.data
    step = float(np.median(np.diff(places)))
    order = np.argsort(gather.offsets)
    cells = np.round((gather.offsets - places[0]) / step).astype(int)
    where = np.interp(np.arange(cells.max() + 1), cells[order], np.arange(len(order)))
    share = (where % 1)[:, None].astype(np.float32)
    grid = (1 - share) * gather.data[order[where.astype(int)]] + share * gather.data[order[np.ceil(where).astype(int)]]
    grid = np.pad(grid, ((_PAD_TRACES, _PAD_TRACES), (0, 0)), "reflect")
    edge = np.minimum(np.arange(len(grid)), np.arange(len(grid))[::-1])
    shape = fft.next_fast_len(len(grid)), fft.next_fast_len(int(_FFT_RECORDS * gather.time.n), real=True)
    slopes = np.abs(fft.fftfreq(shape[0], step))[:, None] / fft.rfftfreq(shape[1], gather.time.d).clip(1e-9)
    spectrum = fft.rfft2(grid * ramp(edge, 0, _PAD_TRACES)[:, None].astype(np.float32), shape)
    spectrum *= ramp(slopes.astype(np.float32), rejected, kept)
    return fft.irfft2(spectrum, shape)[_PAD_TRACES + cells, : gather.time.n]
