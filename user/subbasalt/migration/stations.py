"""Images from stations on the seabed, which lie too far apart for any one offset to make an image.

The shots of one station are dense, so each station makes a whole image, and a second through the sea surface as a
mirror. A ray that leaves a level reflector for a station at distance a and depth z, at an angle w
in the water, is that of a streamer at the offset 2 (a + z tan w). Sorted by that offset, the images make gathers.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import Gather, Model
from subbasalt.migration.coherence import agreement, local_rms
from subbasalt.migration.grid import Grid
from subbasalt.migration.migrate import Image, Migration
from subbasalt.migration.rays import Mutes
from subbasalt.migration.survey import Survey
from subbasalt.numerics.taper import ramp
from subbasalt.runtime.cluster import share
from subbasalt.runtime.stream import progress
from subbasalt.traveltime.legs import Legs
from subbasalt.traveltime.modes import Earth
from subbasalt.traveltime.tables import Tables

_OFFSET_SMOOTHING = 0.25  # of the station interval: half the usual gap between the offsets that a point is given
_FADING_WEIGHT = 0.05  # the summed weight under which an offset, far from any station's, fades
_MIN_WEIGHT = 0.005  # and under which it is left empty
_TABLE_WAVELENGTHS = 1.5  # between the tables of shots: the least that a window of them spans
_TAPER_SINE, _MAX_SINE = 0.8, 0.95  # of the angle in water, between which an image fades
_WATER_MUTE_WAVELENGTHS = 2.5, 1.5  # above the seabed, clear of its wavelet, between which an image begins


class StationMigration:
    """PP migration of receiver gathers from the seabed and of their mirrors. Call it with both wavefields.

    floor holds the rising positions of the stations and their depths (km), and the interval of the survey is theirs.
    vp is the vertical velocity (km/s), and epsilon and delta are as in Earth.
    """

    def __init__(
        self,
        vp: Model,
        survey: Survey,
        depth: Axis,
        distance: Axis,
        floor: tuple[Array, Array],
        mutes: Mutes,
        epsilon: Model | float = 0.0,
        delta: Model | float = 0.0,
    ) -> None:
        self._survey = survey
        self._floor = floor
        self._water = float(vp.data[:, 0].min())
        self._wavelength = wavelength = float(vp.data.min()) / survey.frequency
        self._grid = grid = Grid.of(depth, distance, wavelength)
        reach = survey.longest + mutes.aside(depth) + 3 * grid.columns.d

        def tables(side: int) -> Tables:
            """From the stations (1), their mirrors (-1), or the shots at sea level (0)."""

            def height(x: Array) -> Array:
                return side * np.interp(x, *floor)

            top = min(side * float(floor[1].max()), 0.0)
            only = floor[0] if side else None
            extent = wavelength, reach, top, grid.rows.last
            own = Tables.through(vp, *extent, height, apart=_TABLE_WAVELENGTHS, only=only, epsilon=epsilon, delta=delta)
            return own.at_depths(grid.rows)

        # A reflection point lies no farther from a station than from its shot, but for the way down from a mirror.
        self._reach = 0.5 * survey.longest + float(floor[1].max())
        shots = tables(0)
        self._stations = {side: tables(side) for side in (1, -1)}
        mutes = replace(mutes, direct=False)
        earth = Earth(vp, epsilon=epsilon, delta=delta)
        migration = partial(Migration, earth, survey, depth, distance, mutes=mutes, coherence=0)
        self._migrations = {side: migration(legs=Legs(shots, own)) for side, own in self._stations.items()}

    def __call__(
        self, up: Iterable[tuple[float, Gather]], mirror: Iterable[tuple[float, Gather]], offsets: Axis
    ) -> tuple[Image, Model]:
        """Migrate the upgoing and downgoing gathers of each station, into gathers in the offset of a streamer (km).

        Returns the image, whose stack is weighted by the agreement of the stations and whose illumination counts them,
        and that agreement.
        """
        grid = self._grid
        bins = offsets.values.astype(np.float32)[:, None]
        total, weights = np.zeros((2, grid.distance.n, offsets.n, grid.depth.n), np.float32)
        stack = np.zeros(grid.shape(), np.float32)
        fold = np.zeros((grid.distance.n, grid.depth.n), np.float32)
        summed_rms = np.zeros((grid.columns.n, grid.rows.n))
        width = np.float32(max(_OFFSET_SMOOTHING * self._survey.interval, 0.5 * offsets.d))
        jobs = ((side, *job) for pair in zip(up, mirror, strict=True) for side, job in zip((1, -1), pair, strict=True))
        images = share(lambda job: self._image(*job), jobs)
        for columns, image, own in progress(images, 2 * len(self._floor[0]), step="migrating"):
            weight = np.exp(-0.5 * np.minimum(((own[:, None] - bins) / width) ** 2, 50))  # or products would underflow
            total[columns] += weight * image[columns, None, : grid.depth.n]
            weights[columns] += weight
            fold[columns] += own < offsets.last
            stack += image
            summed_rms += local_rms(image, grid, self._wavelength)
        agreed = grid.filled(agreement(stack, summed_rms, grid, self._wavelength).astype(np.float32))
        section = partial(Model, depth=grid.depth, distance=grid.distance)
        gathers = total / np.maximum(weights, _FADING_WEIGHT) * (weights > _MIN_WEIGHT)
        stack = stack[: grid.distance.n, : grid.depth.n] * agreed
        return Image(section(stack), section(fold), gathers, offsets), section(agreed)

    def _image(self, side: int, position: float, gather: Gather) -> tuple[slice, Array, Array]:
        """The columns in reach, the image in whole cells, and the streamer offset (km) of each point of those columns.

        side is 1 for the station itself, and -1 for its mirror.
        """
        grid = self._grid
        height = side * float(np.interp(position, *self._floor))
        times, slopes = (grid.filled(each) for each in self._stations[side].on(position, grid.columns))
        distance = np.abs(grid.distance.values - position)[:, None]
        columns = slice(*np.searchsorted(grid.distance.values, position + self._reach * np.array([-1, 1])))
        sines = np.abs(slopes * self._water).clip(0, _MAX_SINE)
        cosines = np.sqrt(1 - sines**2)
        under = grid.depth.values - height
        offsets = np.where(under > 0, 2 * (distance + height * sines / cosines).clip(0), np.inf)
        # The weights of migration suit a sum in which both legs move, and here only that of the shot does.
        moving = times / (2 * times + height / self._water / cosines).clip(1e-6)
        above = (np.interp(grid.distance.values, *self._floor)[:, None] - grid.depth.values) / self._wavelength
        image = self._migrations[side].single_gather(position, gather) * moving.clip(0, 1)
        image = image * ramp(sines, _MAX_SINE, _TAPER_SINE) * ramp(above, *_WATER_MUTE_WAVELENGTHS)
        cells = np.zeros(grid.shape(), np.float32)
        cells[columns, : grid.depth.n] = image[columns]
        return columns, cells, offsets[columns].astype(np.float32)
