"""Image gathers of a line through a model of regions."""

import gc
import math
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import Model
from subbasalt.migration import Image, Migration, Mutes, Survey
from subbasalt.migration.stations import StationMigration
from subbasalt.signal.fan import gentle_slopes
from subbasalt.tomography.moveout import ImageGathers
from subbasalt.tomography.regions import Regions
from subbasalt.traveltime import Earth
from subbasalt.velocity.line import Line
from subbasalt.velocity.seabed import SeabedLine

_STEEPEST = 50.0  # degrees of dip
_HIGHEST = 2.2  # times the dominant frequency, above which there is little but noise
_ASIDE = 0.6  # of the deepest depth: the aperture beyond source and receiver
_AGREED = 0.4  # twice the agreement that five unrelated images have
_NEAR = 0.4  # of the deepest depth: the offsets of a near stack


class Sampled(Protocol):
    """A model that can give its velocity on a grid."""

    def velocity(self, depth: Axis, distance: Axis | None = None) -> Model: ...


@dataclass(frozen=True, eq=False)
class Imager:
    """Migrates a line on the grid that analysis needs.

    Parameters
    ----------
    wavelength : the dominant one in water, km.
    distance : the midpoints of the nearest offsets, km.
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
        """The kind that suits the line."""
        if isinstance(line, SeabedLine):
            return StationImager(line, wavelength, distance, bottom)
        return Imager(line, wavelength, distance, bottom)

    def separated(self, model: Regions, error: float) -> "Imager":
        """If it has multiples, with only what could be a primary in a model that has that relative error."""
        if not self.multiples:
            return self
        return replace(self, line=self.line.separated(Earth(model.velocity(self.depth())), error), multiples=False)

    def within(self, slowness: float) -> "Imager":
        """Without events much steeper than a slowness (s/km): the wide-angle energy of slower rock above."""
        return replace(
            self,
            line=self.line.changed(lambda _, gather: gentle_slopes(gather, 1.1 * slowness, 1.5 * slowness)),
            steepest=1.4 * slowness,
        )

    def depth(self, bottom: float | None = None) -> Axis:
        step = self.wavelength / 8
        return Axis(math.ceil(min(bottom or np.inf, self.bottom) / step - 1e-6) + 1, step)

    def gathers(self, model: Sampled, top: float, bottom: float, longest: float, bins: int = 20) -> ImageGathers:
        """Between two depths, and out to an offset, all in km."""
        survey, depth = self._survey, self.depth(bottom)
        nearest = min(float(np.abs(offsets).min()) for offsets in self.line.spool.offsets)
        longest = min(max(longest, nearest + 6 * self.wavelength), survey.longest)
        step = (longest - nearest) / bins
        offsets, skipped = Axis(bins, step, nearest + 0.5 * step), min(max(int(top / depth.d), 0), depth.n - 8)
        mutes, part = Mutes(_STEEPEST, 3.5, _ASIDE * depth.last), Axis(depth.n - skipped, depth.d, skipped * depth.d)
        data = self._binned(model.velocity(depth), part, offsets, mutes)
        gc.collect()  # a migration refers to itself through its caches, and would keep its tables
        data = np.pad(data, ((0, 0), (0, 0), (skipped, 0)))
        return ImageGathers(
            data.astype(np.float32), offsets, model.velocity(depth, self.distance), self.line.period, self.steepest
        )

    def near_gathers(self, model: Regions, bottom: float | None = None) -> ImageGathers:
        """Of the short offsets alone, which image well through a poor model."""
        return self.gathers(model, 0.0, bottom or self.bottom, _NEAR * (bottom or self.bottom), 12)

    def confirms(self, model: Regions, depths: Array, seen: Array) -> bool:
        """Whether a boundary (km) of the near stack is a reflector, where it was seen. A streamer has fold enough."""
        return True

    def final_image(self, model: Regions, depth: Axis, distance: Axis, offsets: Axis) -> Image:
        """Of all offsets, on any grid (km), with gathers."""
        earth, mutes = Earth(model.velocity(self.depth())), Mutes(aperture=_ASIDE * depth.last)
        return Migration(earth, self._survey, depth, distance, mutes=mutes, offsets=offsets)(self.line)

    def _binned(self, vp: Model, depth: Axis, offsets: Axis, mutes: Mutes) -> Array:
        """(distance, offset, depth), for each km of offset."""
        survey = replace(self._survey, longest=offsets.last + 0.5 * offsets.d)
        image = Migration(Earth(vp), survey, depth, self.distance, mutes=mutes, offsets=offsets, coherence=0)(self.line)
        assert image.gathers is not None
        return image.gathers * (self._covered(offsets) / np.float32(offsets.d))[:, :, None]

    @property
    def _survey(self) -> Survey:
        survey = self.line.survey
        return replace(survey, fmax=min(survey.fmax, _HIGHEST * survey.frequency))

    def _covered(self, offsets: Axis) -> Array:
        """(distance, offset): whether midpoints of that offset lie to both sides. The nearest ones always count."""
        x, covered = self.distance.values[:, None], np.zeros((self.distance.n, offsets.n), bool)
        middles = np.concatenate([self.line.midpoints(n) for n in range(len(self.line))])
        bins = np.round((np.abs(np.concatenate(self.line.spool.offsets)) - offsets.o) / offsets.d)
        for n in range(offsets.n):
            if len(own := middles[bins == n]):
                margin = min(0.25 * n * offsets.d, 3 * self.wavelength) if n > 1 else -np.inf
                covered[:, n] = ((x >= own.min() + margin) & (x <= own.max() - margin))[:, 0]
        return covered


@dataclass(frozen=True, eq=False)
class StationImager(Imager):
    """The same for stations on the seabed. Offsets are those at which a streamer would have the same rays."""

    line: SeabedLine

    def near_gathers(self, model: Regions, bottom: float | None = None) -> ImageGathers:
        """Between stations even the nearest offset is nearly critical, and smears a fast top over the rock under it."""
        x = self.distance.values
        fastest = max(float(np.median(1 / model.slowness(n, x, top))) for n, top in enumerate(model.tops(x)))
        return Imager.near_gathers(replace(self, line=self.line.precritical(fastest)), model, bottom)

    def confirms(self, model: Regions, depths: Array, seen: Array) -> bool:
        """Only if the stations agree on it. So few of them make a near stack that their noise can line up by chance."""
        depth = self.depth(float(depths.max()) + 4 * self.wavelength)
        offsets, mutes = (
            Axis(1, _NEAR * depth.last, 0.5 * _NEAR * depth.last),
            Mutes(_STEEPEST, 3.5, _ASIDE * depth.last),
        )
        agreement = self._migrated(model.velocity(depth), depth, self.distance, offsets, mutes)[1]
        return bool(seen.any() and np.median(agreement.at(self.distance.values, depths)[seen]) > _AGREED)

    def final_image(self, model: Regions, depth: Axis, distance: Axis, offsets: Axis) -> Image:
        mutes = Mutes(_STEEPEST, aperture=_ASIDE * depth.last)
        return self._migrated(model.velocity(self.depth()), depth, distance, offsets, mutes)[0]

    def _binned(self, vp: Model, depth: Axis, offsets: Axis, mutes: Mutes) -> Array:
        return np.asarray(self._migrated(vp, depth, self.distance, offsets, mutes)[0].gathers)

    def _migrated(self, vp: Model, depth: Axis, distance: Axis, offsets: Axis, mutes: Mutes) -> tuple[Image, Model]:
        # A mirror needs longer offsets than a streamer, and every image needs a Fresnel zone beyond the last of them.
        line, fresnel = self.line, math.sqrt(4 * self.wavelength * depth.last)
        survey = replace(self._survey, longest=offsets.last + 0.5 * offsets.d + float(line.depths.max()) + fresnel)
        return StationMigration(vp, survey, depth, distance, line.floor, mutes)(line, line.mirror, offsets)
