"""Reverse-time migration of P waves: the derivative of the records by impedance, from the propagator of modelling.

Impedance at fixed velocity scatters only backward, so the image has none of the smooth noise that correlating
wavefields leaves above a sharp boundary. Rock is a fluid with the anisotropy of P waves, which costs a third less.
"""

import math

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import Model
from subbasalt.migration.survey import Survey
from subbasalt.modelling.elastic import HALO, SZZ, VX, VZ
from subbasalt.modelling.medium import Medium, fastest_wave
from subbasalt.modelling.propagator import Propagator, retimed, rows_for, stable_step
from subbasalt.numerics.interpolate import read_at
from subbasalt.numerics.smooth import gaussian
from subbasalt.numerics.taper import ramp
from subbasalt.runtime.memory import require_memory
from subbasalt.traveltime.modes import Earth, seabed_along, thomsen_at

_CELLS_PER_WAVELENGTH = 3.0, 4.0  # along and down, in the slowest rock at the highest frequency; an image needs 4 down
_SAMPLES_PER_PERIOD = 2.3  # of that frequency
_MAX_BAND = 2.2  # times the dominant frequency, above which little is lost, and cost grows as the cube
_ABSORBING_CELLS = 14
_LEAD_PERIODS = 2.5  # before the shot, from which the wavelet is modelled
_LAYERS_PER_CELL = 4  # which are averaged
_APERTURE_SHARE = 0.4  # of the deepest depth: how far the image reaches beyond a spread, by default
_MUTE_OFFSET_RATIOS = 2.0, 3.0  # offset over the depth of a reflection, from which it fades, and is muted
_TIME_MARGIN = 1.4  # times the flat reflection from the bottom: steep ones and those in slower columns come by then
_BYTES_PER_CELL = 300.0


class ReverseTime:
    """Migrates gathers through an earth (km/s) onto a grid (km). aperture is the distance beyond each spread, km."""

    def __init__(self, earth: Earth, survey: Survey, depth: Axis, distance: Axis, aperture: float | None) -> None:
        self._earth = earth
        self._survey = survey
        self._depth, self._distance = depth, distance
        self._high = min(survey.fmax, _MAX_BAND * survey.frequency)
        self._aperture = _APERTURE_SHARE * depth.last if aperture is None else aperture
        vp = earth.vp
        self._seabed = seabed_along(vp)
        dx, dz = (float(vp.data.min()) / (count * self._high) for count in _CELLS_PER_WAVELENGTH)
        reach = survey.longest + 2 * self._aperture + (2 * HALO + _ABSORBING_CELLS + 2) * dx
        x = Axis(math.ceil((distance.last - distance.o + 2 * reach) / dx), dx, distance.o - reach)
        z = rows_for(min(depth.o, survey.zsrc, survey.zrec or 0.0), depth.last, dz, _ABSORBING_CELLS, False)
        require_memory(_BYTES_PER_CELL * x.n * z.n, "reverse-time migration", "lower fmax=, nz= or nx=")

        along = x.values[:, None, None]
        layers = z.values[:, None] + dz * ((np.arange(_LAYERS_PER_CELL) + 0.5) / _LAYERS_PER_CELL - 0.5)
        speed = vp.at(along, layers).astype(np.float32)
        zero = np.zeros_like(speed)
        epsilon, delta = (thomsen_at(each, vp, along, layers) + zero for each in (earth.epsilon, earth.delta))
        # Where delta exceeds epsilon, such a fluid is unstable.
        self._medium = Medium.averaged(speed, zero, zero + 1, np.minimum(delta, epsilon), epsilon, zero)
        fastest = fastest_wave(speed, epsilon, epsilon)
        every = max(int(1 / (_SAMPLES_PER_PERIOD * self._high * stable_step(fastest, dx, dz))), 1)
        step = every * stable_step(fastest, dx, dz)
        lead = math.ceil(_LEAD_PERIODS / survey.frequency / step)
        time = Axis(lead + int(survey.time.last / step) + 1, step, -lead * step)
        self._propagator = Propagator(x, z, time, every, fastest, survey.frequency, _ABSORBING_CELLS, False)

    def __call__(self, position: float, traces: Array, offsets: Array) -> tuple[Model, Model] | None:
        """The image of weighted traces and the energy of their source, at the grid's depths; None if they miss it."""
        used = np.abs(offsets) <= max(_MUTE_OFFSET_RATIOS[1] * self._depth.last, np.abs(offsets).min())
        survey = self._survey
        traces, offsets = traces[used], offsets[used]
        places = survey.stations(position, offsets)
        left = min(position, places.min()) - self._aperture
        right = max(position, places.max()) + self._aperture
        if right < self._distance.o or left > self._distance.last:
            return None
        grid, columns = self._propagator.around(left, right)
        depths = (survey.zsrc, survey.zrec) if survey.common == "shot" else (survey.zrec, survey.zsrc)
        ends = zip((np.array([position]), places), depths, strict=True)
        source, receivers = (grid.points(x, self._seabed(x) if z is None else z) for x, z in ends)
        wavelet = retimed(np.ones((1, 1)), Axis(1, grid.step), grid.time, grid.true_frequency, self._band)
        medium = self._medium.columns(columns)
        energy = np.zeros((grid.x.n, grid.z.n), np.float32)

        def add_energy(held: Array, spans: Array) -> None:
            for (first, end), stress in zip(spans, np.split(held[:, SZZ], np.cumsum(np.diff(spans))[:-1]), strict=True):
                energy[first:end] += stress**2

        bottom_times = self._reflection_times(offsets, self._depth.last)
        spans = grid.spans(position, places, _TIME_MARGIN * bottom_times + _LEAD_PERIODS / survey.frequency)
        amounts = grid.injected(wavelet / np.abs(wavelet).max())
        residual = self._shaped(grid, traces, offsets)
        by = grid.gradient(medium, source, amounts, receivers, spans, lambda _: residual, add_energy)
        by_density = _at_nodes(by[VX], 0) + _at_nodes(by[VZ], 1)
        illumination = gaussian(energy, (3.0, 4.0))
        water_level = 1e-4 * illumination[:, 2 * _ABSORBING_CELLS :].mean()
        image = (by_density - by[SZZ] / medium.c33) / (illumination + water_level)
        x = grid.x.values[:, None]
        fading = 0.5 * self._aperture
        inside = ramp(x, left, left + fading) * ramp(x, right, right - fading)
        # Wide angles in slow rock come late, so the mute of the traces leaves them: they are muted in the image.
        inside = inside * ramp(2 * np.abs(x - position) / grid.z.values.clip(grid.z.d), *_MUTE_OFFSET_RATIOS[::-1])
        rows = np.tile(self._depth.values, (grid.x.n, 1))
        image = read_at((image * inside).astype(np.float32), grid.z, rows)
        illumination = read_at((illumination * inside).astype(np.float32), grid.z, rows)
        return Model(image, self._depth, grid.x), Model(illumination.clip(0), self._depth, grid.x)

    def _reflection_times(self, offsets: Array, depths: Array | float) -> Array:
        """The times (s) of flat reflectors (km) in the usual column of the model, on hyperbolas."""
        vp = self._earth.vp
        column = np.median(vp.data, axis=0)
        z = vp.depth.values + vp.depth.d
        times = 2 * vp.depth.d * np.cumsum(1 / column)
        rms = np.sqrt(2 * vp.depth.d * np.cumsum(column) / times)
        vertical = np.interp(depths, z, times) + 2 * np.maximum(depths - z[-1], 0) / column[-1]
        return np.hypot(vertical, offsets / np.interp(depths, z, rms))

    def _band(self, frequencies: Array) -> Array:
        return ramp(frequencies / self._high, 0.0, 0.15) * ramp(frequencies / self._high, 1.0, 0.75)

    def _shaped(self, grid: Propagator, traces: Array, offsets: Array) -> Array:
        """Traces muted at wide angles, and phased for a zero-phase image that is positive where impedance rises."""
        survey = self._survey
        x = np.abs(offsets)[:, None]
        whole, muted = (self._reflection_times(x, x / ratio) for ratio in _MUTE_OFFSET_RATIOS)
        weights = ramp(survey.time.values, np.minimum(muted, whole) - 1 / survey.frequency, whole)

        def gain(stepped: Array) -> Array:
            true = grid.true_frequency(stepped)
            to_line = (2j * np.pi * true.clip(1e-3)) ** -0.5 if survey.source == "point" else 1.0
            return 1j * self._band(true) * to_line

        return retimed((traces * weights).astype(np.float32), survey.time, grid.time, grid.true_frequency, gain)


def _at_nodes(values: Array, axis: int) -> Array:
    """Values of the staggered grid, moved half a cell back along an axis, to fourth order."""
    return ndimage.correlate1d(values, np.array([-1, 9, 9, -1]) / 16, axis)
