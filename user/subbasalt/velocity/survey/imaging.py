"""Prestack depth migration of a line through a trial model: the image gathers that all picks are made on."""

import math
from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array, Axis, round_step, samples_to
from subbasalt.core.values import Gather
from subbasalt.interpretation.image import TimeImage
from subbasalt.migration import Image, Migration, Mutes, Survey
from subbasalt.migration.stations import StationMigration
from subbasalt.signal.fan import gentle_slopes
from subbasalt.tomography.gathers import ImageGathers
from subbasalt.tomography.model import Subsurface
from subbasalt.traveltime import Earth
from subbasalt.velocity.survey.line import Line
from subbasalt.velocity.survey.seabed import SeabedLine

MAX_FREQUENCY_RATIO = 2.2  # to the dominant frequency, above which there is little but noise
EDGE_WAVELENGTHS = 3  # from the edge of an image or of its coverage, within which a reflector is distorted
GATHER_BINS = 20  # of offset, in the final gathers
_ANALYSIS_BINS = 24  # in the gathers that are picked
_NEAR_BINS = 12  # in gathers of near offsets
_NEAR_OFFSET_RATIO = 0.4  # to the deepest depth, up to which those go
_MIN_OFFSET_RANGE = 6  # in a gather, wavelengths in water
_DEPTHS_PER_WAVELENGTH = 8  # in water; also the fewest depths that are migrated
_MAX_DIP_DEGREES = 50.0
_MAX_STRETCH = 3.5  # of the wavelet
_APERTURE_RATIO = 0.6  # to the deepest depth: how far the image reaches beyond source and receiver
_MAX_APERTURE = 64.0  # wavelengths in water, unless the spread is longer
_SLOPE_TAPER = 1.1, 1.5  # times the steepest wanted slope: where the dip filter begins to reject, and rejects all
_REJECTED_SLOPE = 1.4  # times that slope, from which picking takes an event to be gone
_TABLE_STEP = 1.1  # of traveltimes after a dip filter, in the shortest dominant wavelength along the surface
_TRACE_STEP = 0.4  # of the traces that it keeps, in that wavelength at the highest frequency


@dataclass(frozen=True, eq=False)
class Imager:
    """A streamer line, and the coarse grid on which it is migrated for velocity analysis."""

    line: Line
    wavelength: float  # the dominant one in water, km
    distance: Axis  # the positions of the image, km
    bottom: float  # the deepest depth wanted, km
    multiples: bool = False  # whether the line has sea-surface multiples that are to be separated from it
    steepest: float = np.inf  # the slope beyond which events have been filtered out, s/km

    @staticmethod
    def of(line: Line, wavelength: float, distance: Axis, bottom: float) -> "Imager":
        """A StationImager for a SeabedLine, else an Imager."""
        kind: type[Imager] = StationImager if isinstance(line, SeabedLine) else Imager
        return kind(line, wavelength, distance, bottom)

    @staticmethod
    def along(line: Line, vwater: float, bottom: float) -> "Imager":
        """One with positions half a wavelength in water (km/s) apart, down to a bottom (km) or the record's end."""
        wavelength = vwater * line.period
        deepest = min(bottom, 0.5 * vwater * line.survey.time.last)
        return Imager.of(line, wavelength, line.covered(round_step(0.5 * wavelength)), deepest)

    def of_line(self, line: Line) -> "Imager":
        """An imager of another line, on the same grid."""
        return Imager.of(line, self.wavelength, self.distance, self.bottom)

    def thinned(self) -> "Imager":
        """Keep as few shots, channels and samples as velocity analysis needs. Stations are too few already."""
        line = self.line if isinstance(self.line, SeabedLine) else self.line.sparser(self.wavelength)
        return replace(self, line=line.thinned(MAX_FREQUENCY_RATIO / line.period))

    def separated(self, model: Subsurface, error: float) -> "Imager":
        """If the line has multiples, keep only what could be a PP primary in a model with that relative error."""
        if not self.multiples:
            return self
        return replace(self, line=self.line.separated(_earth_of(model, self.depth()), error), multiples=False)

    def dip_filtered(self, slowness: float) -> "Imager":
        """Filter out events steeper than a slope (s/km): the wide-angle energy of slower rock above."""
        interval = _TRACE_STEP / (_REJECTED_SLOPE * slowness * self._survey.fmax)

        def gentle(_: float, gather: Gather) -> Array:
            kept = np.unique(np.floor(gather.offsets / interval), return_index=True)[1]
            every = max(len(gather.offsets) // len(kept), 1)
            filtered = gentle_slopes(gather, *(each * slowness for each in _SLOPE_TAPER))
            return filtered * (np.arange(len(filtered)) % every == 0)[:, None]

        return replace(self, line=self.line.changed(gentle), steepest=_REJECTED_SLOPE * slowness)

    def depth(self, bottom: float = np.inf) -> Axis:
        """The depths of an image (km), from sea level to the imager's bottom or to a shallower one."""
        step = self.wavelength / _DEPTHS_PER_WAVELENGTH
        return Axis(samples_to(min(bottom, self.bottom), step), step)

    def gathers(
        self, model: Subsurface, top: float, bottom: float, longest: float, bins: int = _ANALYSIS_BINS
    ) -> ImageGathers:
        """Migrate offsets up to the longest into common-image gathers, which are 0 from sea level to top (all km)."""
        nearest = min(float(np.abs(offsets).min()) for offsets in self.line.spool.offsets)
        longest = min(max(longest, nearest + _MIN_OFFSET_RANGE * self.wavelength), self.line.survey.longest)
        step = (longest - nearest) / bins
        depth = self.depth(bottom)
        offsets = Axis(bins, step, nearest + 0.5 * step)
        skipped = min(max(int(top / depth.d), 0), depth.n - _DEPTHS_PER_WAVELENGTH)
        data = self._binned(_earth_of(model, depth), Axis(depth.n - skipped, depth.d, skipped * depth.d), offsets)
        data = np.pad(data, ((0, 0), (0, 0), (skipped, 0))).astype(np.float32, copy=False)
        return ImageGathers(data, offsets, model.velocity(depth, self.distance), self.line.period, self.steepest)

    def near_gathers(self, model: Subsurface) -> ImageGathers:
        """Migrate the short offsets alone, which image well through a poor model."""
        return self.gathers(model, 0.0, self.bottom, _NEAR_OFFSET_RATIO * self.bottom, _NEAR_BINS)

    def in_time(self, gathers: ImageGathers) -> TimeImage:
        """The near stack of some gathers, against vertical time."""
        return TimeImage.of(gathers.near_stack(), gathers.velocity, gathers.period, self.wavelength)

    def final_image(self, earth: Earth, depth: Axis, distance: Axis, offsets: Axis, coarse: float = 1.0) -> Image:
        """Migrate all offsets on a grid (km), with traveltimes that are coarse times as far apart as usual."""
        widest = max(self.line.survey.longest, _MAX_APERTURE * self.wavelength)
        mutes = Mutes(aperture=min(_APERTURE_RATIO * depth.last, widest))
        line = self.line.near(distance.o - mutes.aside(depth), distance.last + mutes.aside(depth))
        migration = Migration(earth, self._survey, depth, distance, mutes=mutes, offsets=offsets, coarse=coarse)
        return line.migrated(migration)

    def _binned(self, earth: Earth, depth: Axis, offsets: Axis) -> Array:
        """Gathers (distance, offset, depth), for each km of offset."""
        survey = replace(self._survey, longest=offsets.last + 0.5 * offsets.d)
        mutes = _mutes(earth.vp.depth)
        coarse = float(np.clip(_TABLE_STEP / (self.steepest * self.wavelength * survey.frequency), 1, 2))
        grid = depth, self.distance
        image = self.line.migrated(
            Migration(earth, survey, *grid, mutes=mutes, offsets=offsets, coherence=0, coarse=coarse)
        )
        return np.asarray(image.gathers) * (self._coverage(offsets) / np.float32(offsets.d))[:, :, None]

    @property
    def _survey(self) -> Survey:
        survey = self.line.survey
        return replace(survey, fmax=min(survey.fmax, MAX_FREQUENCY_RATIO * survey.frequency))

    def _coverage(self, offsets: Axis) -> Array:
        """(distance, offset): whether midpoints of that offset lie to both sides. The nearest two always count."""
        x = self.distance.values
        covered = np.zeros((self.distance.n, offsets.n), bool)
        midpoints = np.concatenate([self.line.midpoints(n) for n in range(len(self.line))])
        bins = np.round((np.abs(np.concatenate(self.line.spool.offsets)) - offsets.o) / offsets.d)
        for n in range(offsets.n):
            if len(own := midpoints[bins == n]):
                margin = min(0.25 * n * offsets.d, EDGE_WAVELENGTHS * self.wavelength) if n > 1 else -np.inf
                covered[:, n] = (x >= own.min() + margin) & (x <= own.max() - margin)
        return covered


@dataclass(frozen=True, eq=False)
class StationImager(Imager):
    """An imager of stations on the seabed. Its offsets are those at which a streamer would have the same rays."""

    line: SeabedLine

    def near_gathers(self, model: Subsurface) -> ImageGathers:
        """Migrate the short offsets, without their wide angles.

        Between stations even the nearest offset is nearly critical, and would smear a fast top over the rock under it.
        """
        fastest = float(np.median(model.velocity(self.depth(), self.distance).data, axis=0).max())
        return Imager.near_gathers(replace(self, line=self.line.precritical(fastest)), model)

    def final_image(self, earth: Earth, depth: Axis, distance: Axis, offsets: Axis, coarse: float = 1.0) -> Image:
        """Migrate the stations and their mirrors on a grid (km). They have few tables, so coarse is not used."""
        return self._migrated(earth, depth, distance, offsets, _mutes(depth, None))

    def _binned(self, earth: Earth, depth: Axis, offsets: Axis) -> Array:
        return np.asarray(self._migrated(earth, depth, self.distance, offsets, _mutes(earth.vp.depth)).gathers)

    def _migrated(self, earth: Earth, depth: Axis, distance: Axis, offsets: Axis, mutes: Mutes) -> Image:
        # A mirror needs longer offsets than a streamer, and every image needs a Fresnel zone beyond the last of them.
        line = self.line
        fresnel = math.sqrt(4 * self.wavelength * depth.last)
        survey = replace(self._survey, longest=offsets.last + 0.5 * offsets.d + float(line.depths.max()) + fresnel)
        migration = StationMigration(
            earth.vp, survey, depth, distance, line.floor, mutes, epsilon=earth.epsilon, delta=earth.delta
        )
        return migration(line, line.mirror, offsets)[0]


def _earth_of(model: Subsurface, depth: Axis) -> Earth:
    """The NMO velocity and eta of a model, at some depths (km)."""
    eta = model.eta(depth)
    return Earth(model.velocity(depth), epsilon=eta if eta.data.any() else 0.0)


def _mutes(depth: Axis, stretch: float | None = _MAX_STRETCH) -> Mutes:
    return Mutes(_MAX_DIP_DEGREES, stretch, _APERTURE_RATIO * depth.last)
