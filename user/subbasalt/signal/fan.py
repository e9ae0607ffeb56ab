"""A filter on the slope of events, in frequency and wavenumber."""

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array
from subbasalt.core.values import Gather
from subbasalt.numerics.taper import ramp

_FEWEST = 8  # offsets that can show a slope
_MIRRORED = 24  # traces at each end, since a cut would spread a steep event over all slopes
_PADDED = 1.125  # records in the FFT


def gentle_slopes(gather: Gather, kept: float, rejected: float) -> Array:
    """Keep the events of gentle slope, of either sign, and fade out the steeper ones.

    Each trace stands at the nearest multiple of the usual spacing, and gaps are interpolated.

    Parameters
    ----------
    gather : traces in any order. With fewer than 8 offsets they come back as they are.
    kept : the slope up to which all passes, s/km.
    rejected : the slope from which nothing does, s/km.

    Returns
    -------
    The filtered traces (offset, time).
    """
    places = np.unique(gather.offsets.round(5))
    if len(places) < _FEWEST:
        return gather.data
    step = float(np.median(np.diff(places)))
    order = np.argsort(gather.offsets)
    cells = np.round((gather.offsets - places[0]) / step).astype(int)
    where = np.interp(np.arange(cells.max() + 1), cells[order], np.arange(len(order)))
    share = (where % 1)[:, None].astype(np.float32)
    grid = (1 - share) * gather.data[order[where.astype(int)]] + share * gather.data[order[np.ceil(where).astype(int)]]
    grid = np.pad(grid, ((_MIRRORED, _MIRRORED), (0, 0)), "reflect")
    edge = np.minimum(np.arange(len(grid)), np.arange(len(grid))[::-1])
    shape = fft.next_fast_len(len(grid)), fft.next_fast_len(int(_PADDED * gather.time.n), real=True)
    slopes = np.abs(fft.fftfreq(shape[0], step))[:, None] / fft.rfftfreq(shape[1], gather.time.d).clip(1e-9)
    spectrum = fft.rfft2(grid * ramp(edge, 0, _MIRRORED)[:, None].astype(np.float32), shape)
    spectrum *= ramp(slopes.astype(np.float32), rejected, kept)
    return fft.irfft2(spectrum, shape)[_MIRRORED + cells, : gather.time.n]
