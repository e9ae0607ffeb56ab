"""Prestack depth migration of a line through a trial model: the image gathers that all picks are made on."""

import math
from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array, Axis, samples_to
from subbasalt.core.values import Gather, Model
from subbasalt.interpretation.image import TimeImage
from subbasalt.migration import Image, Migration, Mutes, Survey
from subbasalt.migration.stations import StationMigration
from subbasalt.signal.fan import gentle_slopes
from subbasalt.tomography.gathers import ImageGathers
from subbasalt.tomography.model import Subsurface
from subbasalt.traveltime import Earth
from subbasalt.velocity.survey.line import Line
from subbasalt.velocity.survey.seabed import SeabedLine

HIGHEST = 2.2  # times the dominant frequency, above which there is little but noise
MARGIN = 3  # wavelengths from the edge of an image or of its coverage, within which a reflector is distorted
BINS, _NEAR_BINS = 20, 12  # of offset, in a full gather and in one of near offsets
_ANALYSIS_BINS = 24  # of offset, in the gathers that are picked
_SAMPLES = 8  # depths in a wavelength in water, and the fewest that are migrated
_DIP, _STRETCH = 50.0, 3.5  # the steepest dip (degrees) and the largest stretch of the wavelet that are imaged
_APERTURE = 0.6  # of the deepest depth: how far the image reaches beyond source and receiver
_WIDEST_APERTURE = 64.0  # wavelengths in water, unless the spread is longer
_NEAR = 0.4  # of the deepest depth: the offsets of a near stack
_SHORTEST_SPREAD = 6  # wavelengths in water: the least range of offsets in a gather
_SLOPE_TAPER = 1.1, 1.5  # times the steepest wanted slope: where the dip filter begins to reject, and rejects all
_COARSE = 1.1  # under a dip filter, times are computed for this many of the shortest wavelengths along the surface
_UNALIASED = 0.4  # of that wavelength at the highest frequency: the interval of the traces that are then kept
_REJECTED = 1.4  # times that slope, from which picking takes an event to be gone


@dataclass(frozen=True, eq=False)
class Imager:
    """A streamer line, and the coarse grid on which it is migrated for velocity analysis.

    Parameters
    ----------
    line : the gathers.
    wavelength : the dominant one in water, km.
    distance : the positions of the image, km.
    bottom : the deepest depth wanted, km.
    multiples : whether the line has sea-surface multiples that are to be separated from it.
    steepest : the slope (s/km) beyond which events have been filtered out.
    """

    line: Line
    wavelength: float
    distance: Axis
    bottom: float
    multiples: bool = False
    steepest: float = np.inf

    @staticmethod
    def of(line: Line, wavelength: float, distance: Axis, bottom: float) -> "Imager":
        """Choose the kind of imager that suits a line.

        Parameters
        ----------
        line, wavelength, distance, bottom : as in the class.

        Returns
        -------
        A StationImager for a SeabedLine, else an Imager.
        """
        kind: type[Imager] = StationImager if isinstance(line, SeabedLine) else Imager
        return kind(line, wavelength, distance, bottom)

    def separated(self, model: Subsurface, error: float) -> "Imager":
        """Keep only what could be a PP primary, if the line has multiples.

        Parameters
        ----------
        model : predicts the primaries.
        error : its relative error.

        Returns
        -------
        An imager of the separated line, or this one.
        """
        if not self.multiples:
            return self
        return replace(self, line=self.line.separated(earth_of(model, self.depth()), error), multiples=False)

    def dip_filtered(self, slowness: float) -> "Imager":
        """Filter out steep events: the wide-angle energy of slower rock above, which crosses every deep gather.

        Parameters
        ----------
        slowness : the steepest slope that is wanted, s/km.

        Returns
        -------
        An imager of the filtered line.
        """
        interval = _UNALIASED / (_REJECTED * slowness * self._survey.fmax)

        def gentle(_: float, gather: Gather) -> Array:
            kept = np.unique(np.floor(gather.offsets / interval), return_index=True)[1]
            every = max(len(gather.offsets) // len(kept), 1)
            filtered = gentle_slopes(gather, *(each * slowness for each in _SLOPE_TAPER))
            return filtered * (np.arange(len(filtered)) % every == 0)[:, None]

        return replace(self, line=self.line.changed(gentle), steepest=_REJECTED * slowness)

    def depth(self, bottom: float = np.inf) -> Axis:
        """The depths of an image.

        Parameters
        ----------
        bottom : where to stop, if that is above the imager's own bottom, km.

        Returns
        -------
        An axis from sea level, km.
        """
        step = self.wavelength / _SAMPLES
        return Axis(samples_to(min(bottom, self.bottom), step), step)

    def gathers(
        self, model: Subsurface, top: float, bottom: float, longest: float, bins: int = _ANALYSIS_BINS
    ) -> ImageGathers:
        """Migrate the line into common-image gathers.

        Parameters
        ----------
        model : the velocity of the migration.
        top, bottom : the depths to image, km.
        longest : the longest offset wanted, km.
        bins : how many offsets a gather has.

        Returns
        -------
        Gathers from sea level down, which are 0 above top.
        """
        nearest = min(float(np.abs(offsets).min()) for offsets in self.line.spool.offsets)
        longest = min(max(longest, nearest + _SHORTEST_SPREAD * self.wavelength), self.line.survey.longest)
        step = (longest - nearest) / bins
        depth = self.depth(bottom)
        offsets = Axis(bins, step, nearest + 0.5 * step)
        skipped = min(max(int(top / depth.d), 0), depth.n - _SAMPLES)
        data = self._binned(earth_of(model, depth), Axis(depth.n - skipped, depth.d, skipped * depth.d), offsets)
        data = np.pad(data, ((0, 0), (0, 0), (skipped, 0))).astype(np.float32, copy=False)
        return ImageGathers(data, offsets, model.velocity(depth, self.distance), self.line.period, self.steepest)

    def near_gathers(self, model: Subsurface) -> ImageGathers:
        """Migrate the short offsets alone, which image well through a poor model.

        Parameters
        ----------
        model : the velocity of the migration.

        Returns
        -------
        Gathers from sea level to the bottom.
        """
        return self.gathers(model, 0.0, self.bottom, _NEAR * self.bottom, _NEAR_BINS)

    def in_time(self, gathers: ImageGathers) -> TimeImage:
        """The near stack of some gathers, against vertical time."""
        return TimeImage.of(gathers.near_stack(), gathers.velocity, gathers.period, self.wavelength)

    def final_image(self, earth: Earth, depth: Axis, distance: Axis, offsets: Axis, coarse: float = 1.0) -> Image:
        """Migrate all offsets on the user's grid.

        Parameters
        ----------
        earth : the velocity of the migration.
        depth, distance : the grid, km.
        offsets : the middles of the bins of the gathers, km.
        coarse : how many times as far apart as usual times are computed.

        Returns
        -------
        The stack and its gathers.
        """
        mutes = Mutes(
            aperture=min(_APERTURE * depth.last, max(self.line.survey.longest, _WIDEST_APERTURE * self.wavelength))
        )
        line = self.line.near(distance.o - mutes.aside(depth), distance.last + mutes.aside(depth))
        return line.migrated(
            Migration(earth, self._survey, depth, distance, mutes=mutes, offsets=offsets, coarse=coarse)
        )

    def _binned(self, earth: Earth, depth: Axis, offsets: Axis) -> Array:
        """Gathers (distance, offset, depth), for each km of offset."""
        survey = replace(self._survey, longest=offsets.last + 0.5 * offsets.d)
        mutes = _mutes(earth.vp.depth)
        coarse = float(np.clip(_COARSE / (self.steepest * self.wavelength * survey.frequency), 1, 2))
        migration = Migration(
            earth, survey, depth, self.distance, mutes=mutes, offsets=offsets, coherence=0, coarse=coarse
        )
        image = self.line.migrated(migration)
        return np.asarray(image.gathers) * (self._coverage(offsets) / np.float32(offsets.d))[:, :, None]

    @property
    def _survey(self) -> Survey:
        survey = self.line.survey
        return replace(survey, fmax=min(survey.fmax, HIGHEST * survey.frequency))

    def _coverage(self, offsets: Axis) -> Array:
        """(distance, offset): whether midpoints of that offset lie to both sides. The nearest two always count."""
        x = self.distance.values
        covered = np.zeros((self.distance.n, offsets.n), bool)
        midpoints = np.concatenate([self.line.midpoints(n) for n in range(len(self.line))])
        bins = np.round((np.abs(np.concatenate(self.line.spool.offsets)) - offsets.o) / offsets.d)
        for n in range(offsets.n):
            if len(own := midpoints[bins == n]):
                margin = min(0.25 * n * offsets.d, MARGIN * self.wavelength) if n > 1 else -np.inf
                covered[:, n] = (x >= own.min() + margin) & (x <= own.max() - margin)
        return covered


@dataclass(frozen=True, eq=False)
class StationImager(Imager):
    """An imager of stations on the seabed. Its offsets are those at which a streamer would have the same rays.

    Parameters
    ----------
    line : the stations and their mirrors.
    """

    line: SeabedLine

    def near_gathers(self, model: Subsurface) -> ImageGathers:
        """Migrate the short offsets, without their wide angles.

        Between stations even the nearest offset is nearly critical, and would smear a fast top over the rock under it.

        Parameters
        ----------
        model : the velocity of the migration.

        Returns
        -------
        Gathers from sea level to the bottom.
        """
        fastest = float(np.median(model.velocity(self.depth(), self.distance).data, axis=0).max())
        return Imager.near_gathers(replace(self, line=self.line.precritical(fastest)), model)

    def final_image(self, earth: Earth, depth: Axis, distance: Axis, offsets: Axis, coarse: float = 1.0) -> Image:
        """Migrate the stations and their mirrors on the user's grid.

        Parameters
        ----------
        earth : the velocity of the migration.
        depth, distance : the grid, km.
        offsets : the middles of the bins of the gathers, km.
        coarse : not used, since stations have few tables.

        Returns
        -------
        The stack and its gathers.
        """
        return self._migrated(earth, depth, distance, offsets, _mutes(depth, None))[0]

    def _binned(self, earth: Earth, depth: Axis, offsets: Axis) -> Array:
        return np.asarray(self._migrated(earth, depth, self.distance, offsets, _mutes(earth.vp.depth))[0].gathers)

    def _migrated(self, earth: Earth, depth: Axis, distance: Axis, offsets: Axis, mutes: Mutes) -> tuple[Image, Model]:
        """The image, and how well the stations agree on it."""
        # A mirror needs longer offsets than a streamer, and every image needs a Fresnel zone beyond the last of them.
        line = self.line
        fresnel = math.sqrt(4 * self.wavelength * depth.last)
        survey = replace(self._survey, longest=offsets.last + 0.5 * offsets.d + float(line.depths.max()) + fresnel)
        migration = StationMigration(
            earth.vp, survey, depth, distance, line.floor, mutes, epsilon=earth.epsilon, delta=earth.delta
        )
        return migration(line, line.mirror, offsets)


def earth_of(model: Subsurface, depth: Axis) -> Earth:
    """The NMO velocity and eta of a model, at some depths (km)."""
    eta = model.eta(depth)
    return Earth(model.velocity(depth), epsilon=eta if eta.data.any() else 0.0)


def _mutes(depth: Axis, stretch: float | None = _STRETCH) -> Mutes:
    return Mutes(_DIP, stretch, _APERTURE * depth.last)
