"""Imaging with the wave that crosses the basalt both ways as S: PSPPSP, the event C2 of the paper's table 2.

The paper isolates it by the local Radon transform. Here a band of slopes does: those at which P is post-critical at
the top of the basalt, and S is not.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.values import Gather, Model
from subbasalt.migration import Migration, Mutes, Survey
from subbasalt.numerics.interpolate import read_at
from subbasalt.numerics.spectrum import analytic
from subbasalt.numerics.taper import ramp
from subbasalt.signal.fan import gentle_slopes
from subbasalt.traveltime import Earth
from subbasalt.velocity.survey.imaging import EDGE_WAVELENGTHS, MAX_FREQUENCY_RATIO
from subbasalt.velocity.survey.line import BAND_GATHERS, Line

USUAL_VPVS = 1.85  # of basalt, for wavelengths before it is measured
# Slopes, times Vp of the basalt, between which all is passed. Below 1, P enters the basalt. At Vp/Vs the S wave grazes,
# and the reflection from the top is far stronger. So the band rises from 1, and has fallen by the usual ratio.
PASSED_SLOPES = 1.15, 1.6
_IMAGE_TAPER = 1.45, 1.7  # where it falls for the image, since that reflection would streak the lava above the base
WAVELET_LENGTH = 0.6  # S wavelengths under the base that its own wavelet reaches
_DEPTHS_PER_WAVELENGTH = 12  # of S
_RAY_COSINE = 0.6  # of the S ray to the vertical, where the converted wave is strong
_MAX_DIP_DEGREES = 25.0  # steeper beds turn the S ray out of the band
_MAX_STRETCH = 3.0  # of the wavelet
_MIN_WAVENUMBER = 0.7  # of the image, in cycles to an S wavelength
_MAX_WAVENUMBER = 0.3  # in cycles to a sample
_MIN_FOLD = 15  # enough, since the band of slopes rejects most noise
_MIN_THICK_SHARE = 0.1  # of the line, which must have thick basalt


@dataclass(frozen=True, eq=False)
class ConvertedWaves:
    """A line with only the slopes at which S crosses the basalt and P cannot."""

    line: Line  # filtered
    earth: Earth  # P velocity, and the top and base of the basalt
    distance: Axis  # the stretch of thick basalt, km
    wavelength: float  # the dominant one of S in the basalt, km
    vp: float  # the typical P velocity of the basalt, km/s
    basalt: Array  # (2, distance), its top and base along that stretch, km

    @classmethod
    def of(cls, line: Line, earth: Earth) -> "ConvertedWaves":
        """Filter a line to the band of slopes of the converted wave."""
        require(earth.basalt is not None, "basalt= is needed: its top and base")
        stretch = thick_stretch(line, earth)
        vp = _basalt_velocity(earth)
        require(stretch, "the basalt is too thin for this band")
        assert stretch

        def in_band(_: float, gather: Gather) -> Array:
            upper = gentle_slopes(gather, PASSED_SLOPES[1] / vp, USUAL_VPVS / vp)
            return upper - gentle_slopes(gather, 1 / vp, PASSED_SLOPES[0] / vp)

        # The direct wave is so strong at the first channels that its lowest frequencies would fill the band.
        water = float(np.median(earth.vp.data[:, 0]))
        line = line.without_direct_wave(water).sparser(water * line.period).changed(in_band)
        frequency = float(np.median([Survey.band(line.spool[index])[0] for index in line.spool.sample(BAND_GATHERS)]))
        wavelength = vp / USUAL_VPVS / frequency
        line = line.sparser(wavelength, _MIN_FOLD)  # the slopes that are left need fewer traces
        # Oblique rays need coarser tables, and longer windows tell their slopes apart better.
        fmax = min(line.survey.fmax, MAX_FREQUENCY_RATIO * frequency)
        survey = replace(line.survey, frequency=_RAY_COSINE * frequency, fmax=fmax)
        distance = _resampled(stretch, wavelength / 4)
        return cls(replace(line, survey=survey), earth, distance, wavelength, vp, _basalt_depths(earth, distance))

    def image(self, ratio: Array, positions: Array, across: Axis) -> Model:
        """Migrate the converted wave to some positions (km), with Vp/Vs of the basalt given at others.

        The image is 0 down to the top of the basalt and where that is thin or absent, since all that arrives is P.
        """
        slopes = np.divide(_IMAGE_TAPER, self.vp)
        waves = replace(self, line=self.line.changed(lambda _, gather: gentle_slopes(gather, *slopes)))
        z = self.earth.vp.depth.values
        top, base = _basalt_depths(self.earth, across)[:, :, None]

        def through(earth: Earth) -> Array:
            along = earth.vp.distance if earth.vp.distance.n > 1 else self.distance
            shear = Model(earth.vp.data / np.interp(along.values, positions, ratio)[:, None], earth.vp.depth, along)
            data, depth = waves.migrated(replace(earth, vs=shear), float(top.min()), 0.5 * base.max())
            columns = np.array([Model(data.real, depth, self.distance).column(x) for x in across.values])
            return read_at(columns, depth, np.broadcast_to(z, (across.n, len(z))))

        # P is post-critical under the base over much of the band, and the true model would mute half of its wavelet.
        deep = ramp((z - base) / self.wavelength - WAVELET_LENGTH, -WAVELET_LENGTH / 2, WAVELET_LENGTH / 2)
        data = (1 - deep) * through(self.flooded()) + deep * through(self.earth)
        inside = np.abs(across.values - across.values.clip(self.distance.o, self.distance.last)) < self.distance.d
        data *= self.clear_of_top(np.minimum(z, base) - top) * inside[:, None]
        return Model(data.astype(np.float32), self.earth.vp.depth, across)

    def clear_of_top(self, under: Array) -> Array:
        """A taper at depths (km) under the top of the basalt, which takes out the P reflection from that top."""
        return ramp(under / self.wavelength - 1, -0.5, 0.5)

    def migrated(self, earth: Earth, first: float, aperture: float, offsets: Axis | None = None) -> tuple[Array, Axis]:
        """Migrate as PSPPSP from a first depth down, through an earth with the Vs of the basalt. Lengths are in km.

        Returns the analytic signal of the stack, or with offsets that of gathers (distance, offset, depth), and depths.
        """
        first = max(first, 0.0)
        survey = self.line.survey
        mutes = Mutes(_MAX_DIP_DEGREES, _MAX_STRETCH, aperture)
        depth = _resampled(Axis(2, earth.vp.depth.last - first, first), self.wavelength / _DEPTHS_PER_WAVELENGTH)
        survey = replace(survey, longest=min(survey.longest, offsets.n * offsets.d)) if offsets else survey
        migration = Migration(earth, survey, depth, self.distance, "PSPPSP", mutes=mutes, offsets=offsets, coherence=0)
        image = self.line.migrated(migration)
        data = image.stack.data if image.gathers is None else image.gathers
        # Refractions and grazing rays leave waves far longer than those of a reflection.
        return analytic(data, depth.d, _MIN_WAVENUMBER / self.wavelength, _MAX_WAVENUMBER / depth.d), depth

    def flooded(self) -> Earth:
        """The earth with basalt that goes on down, so that no step at its base distorts the wavelet there."""
        vp = self.earth.vp
        along = vp.distance if vp.distance.n > 1 else self.earth.along
        along = _resampled(along, self.distance.d) if 0 < along.d < self.distance.d else along
        top, base = _basalt_depths(self.earth, along)
        down = replace(vp.depth, n=int((base.max() + EDGE_WAVELENGTHS * self.wavelength - vp.depth.o) / vp.depth.d))
        held = np.minimum(down.values, np.maximum(base - 2 * vp.depth.d, 0.5 * (top + base))[:, None])

        def sampled(section: Model, depths: Array) -> Model:
            return Model(section.at(along.values[:, None], depths).astype(np.float32), down, along)

        thomsen = self.earth.epsilon, self.earth.delta
        epsilon, delta = (sampled(own, down.values) if isinstance(own, Model) else own for own in thomsen)
        return Earth(sampled(vp, held), None, np.array([top, top + down.last]), along, epsilon, delta)


def thick_stretch(line: Line, earth: Earth) -> Axis | None:
    """The positions (km) that span the basalt thicker than an S wavelength, or None if there is too little of it.

    In thinner basalt, top and base merge and P tunnels through.
    """
    covered = line.fine_positions
    top, base = _basalt_depths(earth, covered)
    thick = np.flatnonzero(base - top > _basalt_velocity(earth) / USUAL_VPVS * line.period)
    if len(thick) <= _MIN_THICK_SHARE * covered.n:
        return None
    return replace(covered, n=int(thick[-1] - thick[0]) + 1, o=float(covered.values[thick[0]]))


def _basalt_depths(earth: Earth, distance: Axis) -> Array:
    """The top and base of the basalt (2, distance) at other positions, km."""
    horizons = Model(np.asarray(earth.basalt).T, Axis(2), earth.along)
    return np.array([horizons.column(x) for x in distance.values]).T


def _basalt_velocity(earth: Earth) -> float:
    return replace(earth, vs=USUAL_VPVS).basalt_velocity()


def _resampled(axis: Axis, step: float) -> Axis:
    """The same span, at that step or a little less."""
    count = max(math.ceil((axis.last - axis.o) / step), 1)
    return replace(axis, n=count + 1, d=(axis.last - axis.o) / count or step)
