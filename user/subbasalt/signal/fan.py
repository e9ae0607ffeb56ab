"""A filter on the slope of events, in frequency and wavenumber."""

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array
from subbasalt.core.values import Gather
from subbasalt.numerics.taper import ramp


def gentle_slopes(gather: Gather, kept: float, rejected: float) -> Array:
    """The traces with all slopes up to kept (s/km) and none beyond rejected.

    Each trace stands at the nearest multiple of the usual spacing, and gaps are interpolated.
    """
    places = np.unique(gather.offsets.round(5))
    if len(places) < 8:
        return gather.data
    step, order = float(np.median(np.diff(places))), np.argsort(gather.offsets)
    cells = np.round((gather.offsets - places[0]) / step).astype(int)
    # Mirrored ends, since a cut would spread a steep event over all slopes.
    count, pad = cells.max() + 1, 24
    where = np.interp(np.arange(count), cells[order], np.arange(len(order)))
    share = (where % 1)[:, None].astype(np.float32)
    grid = (1 - share) * gather.data[order[where.astype(int)]] + share * gather.data[order[np.ceil(where).astype(int)]]
    grid = np.pad(grid, ((pad, pad), (0, 0)), "reflect")
    edge = np.minimum(np.arange(len(grid)), np.arange(len(grid))[::-1])
    shape = fft.next_fast_len(len(grid)), fft.next_fast_len(gather.time.n * 9 // 8, real=True)
    slopes = np.abs(fft.fftfreq(shape[0], step))[:, None] / fft.rfftfreq(shape[1], gather.time.d).clip(1e-9)
    spectrum = fft.rfft2(grid * ramp(edge, 0, pad)[:, None].astype(np.float32), shape)
    spectrum *= ramp(slopes.astype(np.float32), rejected, kept)
    return fft.irfft2(spectrum, shape)[pad + cells, : gather.time.n]
