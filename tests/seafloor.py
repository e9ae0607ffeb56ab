"""A station on a flat seabed, by the reflectivity method for fluid layers and a line source, in NumPy alone."""

from functools import cache

import numpy as np

from subbasalt import Axis, Gather, Station

WATER, GUN = 1.49, 0.008
# Thickness, velocity and density under the seabed: a cover, lava, slow rock and basement.
LAYERS = [*((0.1, 1.8 + 0.08 * n, 1.85 + 0.03 * n) for n in range(7)), (0.6, 4.5, 2.65), (0.8, 3.2, 2.3), (1, 5.2, 2.7)]


@cache
def plane_waves(depth, surface=True, frequency=9.0):
    """Pressure and upward velocity (wavenumber, frequency) at the station."""
    f = np.fft.rfftfreq(640, 0.012)
    w, k = 2 * np.pi * f - 0.6j, 2 * np.pi * np.fft.fftfreq(640, 0.04)[:, None]

    def vertical(v):
        return -1j * np.sqrt(k**2 - (w / v) ** 2)

    def coefficient(upper, lower):
        a, b = (vertical(v) / density for _, v, density in (upper, lower))
        return (a - b) / (a + b)

    layers, below = [(depth, WATER, 1.03), *LAYERS], 0
    for upper, lower in list(zip(layers, layers[1:], strict=False))[::-1]:
        r, below = coefficient(upper, lower), below * np.exp(-2j * vertical(lower[1]) * lower[0])
        below = (r + below) / (1 + r * below)
    kz, peak = vertical(WATER), 2 * np.pi * frequency
    # A causal pulse with a bubble, fired late.
    gun = (w / peak) * np.exp(-((w / peak) ** 2) - 0.02j * w) / (1 + 1j * w / peak) / (1 - 0.2 * np.exp(-0.13j * w))
    direct = gun * (2j * np.sin(kz * GUN) if surface else 1j * w / peak) * np.exp(-1j * kz * depth) / (1j * kz)
    down = direct / (1 + surface * below * np.exp(-2j * kz * depth))
    return down * (1 + below), down * (below - 1) * kz * WATER / w


def station(position, depth=0.6, vred=None, drift=0.0, gain=-300.0, surface=True, longest=6.0):
    """Shots lie 40 m apart. The station lies drift (km) beyond its stated position."""
    offsets, time = 0.04 * np.arange(-round(longest / 0.04), round(longest / 0.04) + 1), Axis(340, 0.012)
    f, late = np.fft.rfftfreq(640, time.d), np.abs(offsets)[:, None] / (vred or np.inf)

    def gather(waves):
        shifted = waves * np.exp(2j * np.pi * np.fft.fftfreq(640, 0.04) * drift)[:, None]
        spectra = np.fft.ifft(shifted, axis=0)[np.round(offsets / 0.04).astype(int)] * np.exp(2j * np.pi * f * late)
        traces = np.fft.irfft(spectra)[:, : time.n] * np.exp(0.6 * (time.values + late))
        return Gather(traces.astype(np.float32), time, offsets)

    pressure, upward = plane_waves(depth, surface)
    return Station(position, gather(pressure), gather(gain * upward))
