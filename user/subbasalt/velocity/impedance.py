"""Steps in impedance, from a near-offset image.

Thin beds reflect high frequencies, and a step reflects all alike. Sparse deconvolution takes off the side lobes and
restores the lowest frequencies, so that the base of a lava pile stands out from the flows inside it. The paper leaves
this to an interpreter.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage

from subbasalt.core.axis import Array, Axis
from subbasalt.numerics.interpolate import read_at
from subbasalt.tomography.moveout import ImageGathers
from subbasalt.traveltime.vertical import vertical_times

_SAMPLES = 12  # in a period
_WAVELET = 5  # periods to each side of the seabed that hold its wavelet
_RIPPLES = 0.06  # of the dominant frequency: smooths out what beds under the seabed add to the wavelet's spectrum
_SPARSE = 0.015  # of the seabed: weaker spikes are dropped
_ITERATIONS = 150


@dataclass(frozen=True, eq=False)
class TimeImage:
    """A near-offset depth image, stretched to vertical two-way time, in which a wavelet has one length everywhere.

    Parameters
    ----------
    data : (distance, time), scaled to a peak of about 1.
    depths : of each of those samples, km.
    time, distance : the axes, s and km.
    period : the dominant one, s.
    wavelength : the dominant one in water, km.
    """

    data: Array
    depths: Array
    time: Axis
    distance: Axis
    period: float
    wavelength: float

    @classmethod
    def of(cls, gathers: ImageGathers, wavelength: float) -> "TimeImage":
        """Stack the near offsets of image gathers, and stretch them to time with the velocity of their migration.

        Parameters
        ----------
        gathers : from sea level down.
        wavelength : the dominant one in water, km.

        Returns
        -------
        The image.
        """
        image, step = gathers.near_stack(), gathers.period / _SAMPLES
        times = vertical_times(gathers.velocity)
        time = Axis(int(times.max() / step), step)
        depths = np.array([np.interp(time.values, own, image.depth.values) for own in times])
        data = read_at(image.data / (np.abs(image.data).max() + 1e-30), image.depth, depths)
        return cls(data * (time.values < times[:, -1:]), depths, time, image.distance, gathers.period, wavelength)

    def depth_of(self, times: Array) -> Array:
        """Convert a horizon to depth.

        Parameters
        ----------
        times : at each position, s.

        Returns
        -------
        Its depths, km.
        """
        return np.array([np.interp(t, self.time.values, z) for t, z in zip(times, self.depths, strict=True)])

    def time_of(self, depths: Array) -> Array:
        """Convert a horizon to time.

        Parameters
        ----------
        depths : at each position, km.

        Returns
        -------
        Its vertical two-way times, s.
        """
        return np.array([np.interp(z, own, self.time.values) for z, own in zip(depths, self.depths, strict=True)])

    def along(self, values: Array, times: Array) -> Array:
        """Read a section along a horizon.

        Parameters
        ----------
        values : (distance, time), on the grid of the image.
        times : of the horizon at each position, s.

        Returns
        -------
        A value for each position.
        """
        return read_at(values, self.time, times[:, None])[:, 0]

    def deconvolved(self, seabed: Array) -> Array:
        """The fewest spikes that give the image with the seabed's wavelet, by iterative soft thresholding (FISTA).

        Parameters
        ----------
        seabed : the time of its peak at each position, s.

        Returns
        -------
        Spikes (distance, time). Those of the seabed sum to about 1.
        """
        lags = self.time.d * np.arange(-_WAVELET * _SAMPLES, _WAVELET * _SAMPLES + 1)
        wavelet = np.median(read_at(self.data, self.time, seabed[:, None] + lags), axis=0) * np.hanning(len(lags))
        size = fft.next_fast_len(self.time.n + len(lags), real=True)
        gain = ndimage.gaussian_filter1d(np.abs(fft.rfft(wavelet, size)), _RIPPLES * size / _SAMPLES).astype(np.float32)
        target, gain = fft.rfft(self.data, size) / (gain.max() + 1e-30), gain / (gain.max() + 1e-30)
        threshold = np.float32(_SPARSE * fft.irfft(gain**2, size)[0])
        spikes = ahead = np.zeros((self.distance.n, size), np.float32)
        for n in range(_ITERATIONS):
            moved = ahead + fft.irfft(gain * (target - gain * fft.rfft(ahead)), size)
            moved -= moved.clip(-threshold, threshold)
            spikes, ahead = moved, moved + np.float32(n / (n + 3)) * (moved - spikes)
        return spikes[:, : self.time.n]


@dataclass(frozen=True, eq=False)
class Reflectivity:
    """A near-offset image and its sparse deconvolution.

    Parameters
    ----------
    image : against vertical time.
    spikes : (distance, time), in units of the seabed's reflection.
    gain : the change of ln(v) that a unit spike stands for.
    """

    image: TimeImage
    spikes: Array
    gain: float

    def steps(self, width: float) -> Array:
        """The net change of impedance across each time: the sum of the spikes under a Gaussian of height 1.

        Parameters
        ----------
        width : its standard deviation, periods. Four times as many traces are averaged along the line.

        Returns
        -------
        (distance, time), in units of the seabed's step, and positive where impedance rises.
        """
        sigma = width * _SAMPLES
        return ndimage.gaussian_filter(self.spikes, (4 * width, sigma), mode="nearest") * np.sqrt(2 * np.pi) * sigma

    def spliced(self, upper: "Reflectivity", times: Array) -> "Reflectivity":
        """Take the spikes above a horizon from another migration.

        Parameters
        ----------
        upper : the reflectivity of that migration.
        times : of the horizon at each position, s.

        Returns
        -------
        This image, with the joined spikes.
        """
        count, spikes = min(self.image.time.n, upper.image.time.n), self.spikes.copy()
        np.copyto(spikes[:, :count], upper.spikes[:, :count], where=self.image.time.values[:count] < times[:, None])
        return replace(self, spikes=spikes)
