"""Filters in frequency and wavenumber that do not wrap round a gather."""

from dataclasses import replace

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array
from subbasalt.core.values import Gather
from subbasalt.numerics.taper import ramp


def padded_size(count: int, step: float) -> int:
    """An FFT length in which a second of filter does not wrap round a trace of count samples of step (s)."""
    return int(fft.next_fast_len(count + max(round(1 / step), 8), real=True))


def filtered(gather: Gather, response: Array) -> Gather:
    """A gather filtered by complex gains, (frequency) or (trace, frequency), at the frequencies of padded_size."""
    size = padded_size(gather.time.n, gather.time.d)
    spectra = padded_spectra(gather.data, size) * response.astype(np.complex64)
    return replace(gather, data=fft.irfft(spectra, size)[:, : gather.time.n])


def padded_spectra(traces: Array, size: int) -> Array:
    """The real FFT of traces whose end is mirrored and faded, since a cut would ring in a filter that boosts."""
    extra = min((size - traces.shape[1]) // 2, traces.shape[1] - 1)
    fade = ramp(np.arange(extra), extra, 0).astype(np.float32)
    return fft.rfft(np.hstack([traces, traces[:, -2 : -2 - extra : -1] * fade]), size)


def wavenumbers(count: int, step: float, grazing: Array) -> Array:
    """The wavenumbers (count, frequency), in cycles/km, of an FFT across traces that lie a step (km) apart.

    Waves travel away from the source, so each takes the alias on that side. grazing is the signed wavenumber of the
    slowest wave at each frequency, or 0 for a split spread.
    """
    centre = np.clip(-0.5 * grazing, -0.25 / step, 0.25 / step)
    return (fft.fftfreq(count, step)[:, None] - centre + 0.5 / step) % (1 / step) - 0.5 / step + centre
