"""Images from stations on the seabed, which lie too far apart for any one offset to make an image.

The shots of one station are dense, so each station makes a whole image, and a second through the sea surface as a
mirror. A ray that leaves a level reflector for a station at distance a and depth z, at an angle w
in the water, is that of a streamer at the offset 2 (a + z tan w). Sorted by that offset, the images make gathers.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import Gather, Model
from subbasalt.migration.coherence import local_power
from subbasalt.migration.grid import Grid
from subbasalt.migration.migrate import Image, Migration
from subbasalt.migration.rays import Mutes
from subbasalt.migration.survey import Survey
from subbasalt.numerics.taper import ramp
from subbasalt.runtime.stream import stream
from subbasalt.traveltime.legs import Legs
from subbasalt.traveltime.modes import Earth
from subbasalt.traveltime.tables import Tables

_BLUR = 0.25  # of the station interval: half the usual gap between the offsets that stations and mirrors give a point
_ALONE = 0.05  # the weight under which an offset is too far from any station's to be filled
_APART = 1.5  # wavelengths between the tables of shots: the least that a window of them spans
_GRAZING = 0.95  # the sine of the widest angle in water


class StationMigration:
    """PP migration of receiver gathers from the seabed onto a grid (km).

    Parameters
    ----------
    vp : km/s.
    floor : rising positions of the stations, and their depths, km.
    """

    def __init__(
        self, vp: Model, survey: Survey, depth: Axis, distance: Axis, floor: tuple[Array, Array], mutes: Mutes
    ) -> None:
        self._survey, self._floor, self._water = survey, floor, float(vp.data[:, 0].min())
        self._wavelength = wavelength = float(vp.data.min()) / survey.frequency
        self._grid = grid = Grid.of(depth, distance, wavelength)
        self._water_mute = 2.5 * wavelength, 1.5 * wavelength  # above the seabed, clear of its wavelet
        reach = survey.longest + mutes.aside(depth) + 3 * grid.columns.d

        def tables(side: int) -> Tables:
            def height(x: Array) -> Array:
                return side * np.interp(x, *floor)

            top, only = min(side * float(floor[1].max()), 0.0), floor[0] if side else None
            own = Tables.through(vp, wavelength, reach, top, grid.rows.last, height, apart=_APART, only=only, sides=2)
            return own.at_depths(grid.rows)

        # A reflection point lies no farther from a station than from its shot, but for the way down from a mirror.
        self._reach = 0.5 * survey.longest + float(floor[1].max())
        shots, self._stations = tables(0), {side: tables(side) for side in (1, -1)}
        self._migrations = {
            side: Migration(
                Earth(vp),
                survey,
                depth,
                distance,
                mutes=replace(mutes, direct=False),
                coherence=0,
                legs=Legs(shots, own),
            )
            for side, own in self._stations.items()
        }

    def __call__(
        self, up: Iterable[tuple[float, Gather]], mirror: Iterable[tuple[float, Gather]], offsets: Axis
    ) -> tuple[Image, Model]:
        """From the position (km) and the traces of each station, for both of its wavefields.

        Each of the offsets (km) of the gathers is the mean of the images nearest to it. The stack is the sum of the
        images, weighted by how well they agree, and the illumination counts them. That agreement comes back too: the
        power of their sum, over its power if all were in phase.
        """
        grid, bins = self._grid, offsets.values.astype(np.float32)[:, None]
        total, weights = np.zeros((2, grid.distance.n, offsets.n, grid.depth.n), np.float32)
        stack, fold = np.zeros(grid.shape(), np.float32), np.zeros((grid.distance.n, grid.depth.n), np.float32)
        most, width = np.zeros((grid.columns.n, grid.rows.n)), max(_BLUR * self._survey.interval, 0.5 * offsets.d)
        jobs = ((side, *job) for pair in zip(up, mirror, strict=True) for side, job in zip((1, -1), pair, strict=True))
        for columns, image, own in stream(lambda job: self._image(*job), jobs):
            weight = np.exp(-0.5 * np.minimum(((own[:, None] - bins) / np.float32(width)) ** 2, 50))
            total[columns] += weight * image[columns, None, : grid.depth.n]
            weights[columns] += weight
            fold[columns] += own < offsets.last
            stack += image
            most += np.sqrt(local_power(image, grid, self._wavelength))
        agreed = grid.filled((local_power(stack, grid, self._wavelength) / (most**2 + 1e-300)).astype(np.float32))
        stacked, lit, agreement = (
            Model(each, grid.depth, grid.distance)
            for each in (stack[: len(fold), : grid.depth.n] * agreed, fold, agreed)
        )
        return Image(stacked, lit, total / np.maximum(weights, _ALONE) * (weights > 0.1 * _ALONE), offsets), agreement

    def _image(self, side: int, position: float, gather: Gather) -> tuple[slice, Array, Array]:
        """The columns in reach, the image in whole cells, and the streamer offset (km) of each point of those columns.

        side is 1 for the station itself, and -1 for its mirror.
        """
        grid, height = self._grid, side * float(np.interp(position, *self._floor))
        times, slopes = (grid.filled(each) for each in self._stations[side].on(position, grid.columns))
        distance = np.abs(grid.distance.values - position)[:, None]
        columns = slice(*np.searchsorted(grid.distance.values, position + self._reach * np.array([-1, 1])))
        sines = np.abs(slopes * self._water).clip(0, _GRAZING)
        cosines, under = np.sqrt(1 - sines**2), grid.depth.values - height
        offsets = np.where(under > 0, 2 * (distance + height * sines / cosines).clip(0), np.inf)
        # The weights of migration suit a sum in which both legs move, and here only that of the shot does.
        share = times / (2 * times + height / self._water / cosines).clip(1e-6)
        image = self._migrations[side].alone(position, gather) * share.clip(0, 1) * ramp(sines, _GRAZING, 0.8)
        image *= ramp(np.interp(grid.distance.values, *self._floor)[:, None] - grid.depth.values, *self._water_mute)
        cells = np.zeros(grid.shape(), np.float32)
        cells[columns, : grid.depth.n] = image[columns]
        return columns, cells, offsets[columns].astype(np.float32)
