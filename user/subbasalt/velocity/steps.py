"""Steps in impedance, from a near-offset image.

Thin beds reflect high frequencies, and a step reflects all alike. Sparse deconvolution takes off the side lobes and
restores the lowest frequencies, so that the base of a lava pile stands out from the flows inside it.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import Model
from subbasalt.numerics.interpolate import read_at
from subbasalt.tomography.moveout import ImageGathers

_SAMPLES = 12  # in a period
_WAVELET = 5  # periods to each side of the seabed that hold its wavelet
_SPARSE = 0.015  # of the seabed: weaker spikes are dropped
_ROUNDS = 150


@dataclass(frozen=True, eq=False)
class TimeImage:
    """A near stack against vertical two-way time.

    Parameters
    ----------
    data : (distance, time).
    depths : of each of those samples, km.
    period : the dominant one, s.
    """

    data: Array
    depths: Array
    time: Axis
    distance: Axis
    period: float

    @classmethod
    def of(cls, gathers: ImageGathers) -> "TimeImage":
        image, step = gathers.near_stack(), gathers.period / _SAMPLES
        times = vertical_times(gathers.velocity)
        time = Axis(int(times.max() / step), step)
        depths = np.array([np.interp(time.values, own, image.depth.values) for own in times])
        data = read_at(image.data / (np.abs(image.data).max() + 1e-30), image.depth, depths)
        return cls(data * (time.values < times[:, -1:]), depths, time, image.distance, gathers.period)

    def depth_of(self, times: Array) -> Array:
        """Of a horizon (s), km."""
        return np.array([np.interp(t, self.time.values, z) for t, z in zip(times, self.depths, strict=True)])

    def time_of(self, depths: Array) -> Array:
        """Of a horizon (km), s."""
        return np.array([np.interp(z, own, self.time.values) for z, own in zip(depths, self.depths, strict=True)])

    def along(self, values: Array, times: Array) -> Array:
        """Values (distance, time) on a horizon (s)."""
        return read_at(values, self.time, times[:, None])[:, 0]

    def spikes(self, seabed: Array) -> Array:
        """The fewest spikes that give the image, with the wavelet of the seabed, whose times (s) are given.

        By iterative soft thresholding (FISTA). The seabed itself comes out as a sum of about 1.
        """
        lags = self.time.d * np.arange(-_WAVELET * _SAMPLES, _WAVELET * _SAMPLES + 1)
        wavelet = np.median(read_at(self.data, self.time, seabed[:, None] + lags), axis=0) * np.hanning(len(lags))
        size = fft.next_fast_len(self.time.n + len(lags), real=True)
        # Beds under the seabed leave ripples in the spectrum of the window, which the wavelet has not.
        gain = ndimage.gaussian_filter1d(np.abs(fft.rfft(wavelet, size)), 0.06 * size / _SAMPLES).astype(np.float32)
        target, gain = fft.rfft(self.data, size) / (gain.max() + 1e-30), gain / (gain.max() + 1e-30)
        threshold = np.float32(_SPARSE * fft.irfft(gain**2, size)[0])
        spikes = ahead = np.zeros((self.distance.n, size), np.float32)
        for n in range(_ROUNDS):
            moved = ahead + fft.irfft(gain * (target - gain * fft.rfft(ahead)), size)
            moved -= moved.clip(-threshold, threshold)
            spikes, ahead = moved, moved + np.float32(n / (n + 3)) * (moved - spikes)
        return spikes[:, : self.time.n]


def net_steps(spikes: Array, width: float) -> Array:
    """The change of impedance across each time, under a Gaussian of that width in periods."""
    sigma = width * _SAMPLES
    return ndimage.gaussian_filter(spikes, (min(4 * width, 2), sigma), mode="nearest") * np.sqrt(2 * np.pi) * sigma


def vertical_times(velocity: Model) -> Array:
    """Two-way times (distance, depth) from the top of a model, s."""
    slowness = 1 / velocity.data.astype(float)
    return velocity.depth.d * (2 * np.cumsum(slowness, axis=1) - slowness - slowness[:, :1])
