"""A near-offset image in vertical time, and what it shows of the beds."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import Model
from subbasalt.numerics.interpolate import read_at
from subbasalt.numerics.smooth import gaussian
from subbasalt.tomography.model import each_row
from subbasalt.traveltime.vertical import vertical_times

SAMPLES_PER_PERIOD = 12
_MAX_DIP = 0.5  # s/km
_DIP_WAVELENGTHS, _DIP_PERIODS = 3.0, 1.0  # the half widths, along and down, over which a dip is measured
_DIP_DAMPING = 0.05  # of the mean power of the gradient: where the image is weaker, the dip tends to 0
_LEVEL_WAVELENGTHS, _LEVEL_PERIODS = 30.0, 3.0  # the same for the usual amplitude
_USUAL_STEP = 0.06  # of ln(v), between beds that reflect with the usual amplitude
_SEABED_STEP = 0.75  # the largest step between rocks that reflects no more than the seabed does
_MIN_LEVEL = 0.025  # of the amplitude of the seabed: the least usual amplitude,
_MIN_Q = 60.0  # which fades with time as at this quality factor


@dataclass(frozen=True, eq=False)
class TimeImage:
    """A near-offset depth image, stretched to vertical two-way time, in which a wavelet has one length everywhere."""

    data: Array  # (distance, time), scaled to a peak of about 1
    depths: Array  # of each of those samples, km
    time: Axis  # s
    distance: Axis  # km
    period: float  # the dominant one, s
    wavelength: float  # the dominant one in water, km
    gain: Array | float = 0.0  # once it is levelled, the step of ln(v) that a unit amplitude stands for at each sample

    @classmethod
    def of(cls, image: Model, velocity: Model, period: float, wavelength: float) -> "TimeImage":
        """Stretch a depth image to time with the velocity of its migration (km/s), which is on the same grid."""
        times = vertical_times(velocity)
        time = Axis(int(times.max() * SAMPLES_PER_PERIOD / period), period / SAMPLES_PER_PERIOD)
        depths = each_row(time.values, times, image.depth.values)
        data = read_at(image.data / (np.abs(image.data).max() + 1e-30), image.depth, depths)
        return cls(data * (time.values < times[:, -1:]), depths, time, image.distance, period, wavelength)

    def depth_of(self, times: Array) -> Array:
        """The depths (km) of a horizon, from its time at each position (s)."""
        return each_row(times[:, None], self.time.values, self.depths)[:, 0]

    def along(self, values: Array, times: Array) -> Array:
        """A section (distance, time) on the grid of the image, read at a time (s) for each position."""
        return read_at(values, self.time, times[:, None])[:, 0]

    def section(self, values: Array) -> Model:
        """Values (distance, time) with the axes of the image."""
        return Model(values, self.time, self.distance)

    def levelled(self, seabed: Array) -> "TimeImage":
        """Divide by the usual amplitude around each sample, and mute above the seabed (s at each position)."""
        under = self.time.values - seabed[:, None]
        live = (under > self.period) & (self.data != 0)
        # The mean of roots is nearly a median: the few strong horizons hardly count.
        widths = _LEVEL_WAVELENGTHS * self.wavelength / self.distance.d, _LEVEL_PERIODS * SAMPLES_PER_PERIOD
        usual = (gaussian(np.sqrt(np.abs(self.data)) * live, widths) / (gaussian(1.0 * live, widths) + 1e-9)) ** 2
        # Soft mud reflects little, and the hard ground just under it stands for the seabed.
        peak = np.median(np.max(np.abs(self.data), axis=1, where=np.abs(under) < self.period, initial=0))
        strongest = peak * np.exp(-np.pi * under.clip(0) / self.period / _MIN_Q)
        usual = usual.clip(_MIN_LEVEL * strongest, _USUAL_STEP / _SEABED_STEP * peak)
        gain = np.minimum(_USUAL_STEP, _SEABED_STEP * usual / strongest)
        return replace(self, data=(self.data / usual * (under > -self.period)).astype(np.float32), gain=gain)

    def dips(self) -> Model:
        """The dip of the reflectors, -<I_x I_t> / <I_t^2> in s/km: the structure tensor after a gain control."""
        widths = _DIP_WAVELENGTHS * self.wavelength / self.distance.d, _DIP_PERIODS * SAMPLES_PER_PERIOD
        data = self.data / np.sqrt(gaussian(self.data**2, widths) + 1e-8)
        across = ndimage.gaussian_filter(data, 1.0, (1, 0), mode="nearest") / self.distance.d
        down = ndimage.gaussian_filter(data, 1.0, (0, 1), mode="nearest") / self.time.d
        mixed, vertical = (gaussian(down * each, widths) for each in (across, down))
        dips = -mixed / (vertical + _DIP_DAMPING * vertical.mean() + 1e-30)
        return self.section(dips.clip(-_MAX_DIP, _MAX_DIP))

    def along_beds(self, dips: Model, reach: float) -> Array:
        """The image, averaged along the beds under a triangle that reaches so many wavelengths to each side."""
        half = max(round(reach * self.wavelength / self.distance.d), 1)
        total = np.zeros_like(self.data)
        every = np.arange(self.distance.n)
        for step in range(-half, half + 1):
            beside = self.data[(every + step).clip(0, self.distance.n - 1)]
            times = self.time.values + step * self.distance.d * dips.data
            total += (half + 1 - abs(step)) * read_at(beside, self.time, times)
        return total / (half + 1) ** 2
