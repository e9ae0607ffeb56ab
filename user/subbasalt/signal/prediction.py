"""Multiples as two wavefields joined at the sea surface (Verschuur, Berkhout & Wapenaar 1992)."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array
from subbasalt.numerics.filtering import wavenumbers
from subbasalt.runtime.jit import inner
from subbasalt.signal.wavefield import Grid, between


def join_at_surface(
    first: Array, second: Callable[[int], Array], position: float, positions: Array, grid: Grid
) -> Array:
    """M(r) = integral over x of first(x) cos(angle) second(x, r), for one shot and each frequency.

    It lacks the inverse of the wavelet, which matching supplies. Between shots, the second wavefield is
    interpolated at constant offset.

    Parameters
    ----------
    first : (offset, frequency) on the grid: the waves that come up to the surface from the shot at position (km).
    second : gives the same for each of the shots at positions (km).

    Returns
    -------
    The spectra (offset, frequency) of the multiples.
    """
    f, count = grid.frequencies, grid.offsets.n
    waves = fft.fft(first, fft.next_fast_len(count + count // 4), axis=0)
    side = np.sign(grid.offsets.o + grid.offsets.last) * (abs(grid.offsets.o + grid.offsets.last) > grid.aperture)
    sines = grid.vwater * wavenumbers(len(waves), grid.offsets.d, side * f / grid.vwater) / f.clip(1e-9)
    down = fft.ifft(waves * np.sqrt(1 - sines.clip(-1, 1) ** 2).astype(np.float32), axis=0)[:count]
    pairs, weights = between(positions, position + grid.offsets.values)
    total = np.zeros_like(first)
    for shot in np.unique(pairs).tolist():
        share = np.sum(weights * (pairs == shot), axis=1)
        rows = np.flatnonzero(share)
        _add_products(down[rows] * share[rows, None], rows - grid.zero, second(shot), total)
    return total * ((1j * f) ** (0.5 if grid.point else 1)).astype(np.complex64)


@inner
def _add_products(down: Array, shifts: Array, second: Array, total: Array) -> None:
    for r in range(len(total)):
        sums = total[r]
        for n in range(len(shifts)):
            if 0 <= r - shifts[n] < len(second):
                a, b = down[n], second[r - shifts[n]]
                for k in range(len(sums)):
                    sums[k] += a[k] * b[k]
