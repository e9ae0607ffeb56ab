"""The wave that crosses the basalt both ways as S: the ratio of P to S velocity that it gives, and its image."""

import gc
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.values import Gather, Model
from subbasalt.migration import Migration, Mutes, Survey
from subbasalt.numerics.interpolate import read_at, refine_peaks
from subbasalt.numerics.spectrum import analytic
from subbasalt.numerics.taper import ramp
from subbasalt.signal.fan import gentle_slopes
from subbasalt.traveltime import Earth
from subbasalt.traveltime.modes import seabed_along
from subbasalt.velocity.line import Line

_USUAL = 1.85  # Vp/Vs of basalt, for wavelengths before it is measured
# Slopes, times Vp of the basalt, over which the pass band rises and falls. Below 1, P enters the basalt.
# Toward Vp/Vs the S wave grazes, and the reflection from the top is far stronger.
_RISE, _FALL = (1.0, 1.15), (1.6, 1.85)
_IMAGED = 1.45, 1.7  # where it falls for the image, since that reflection would streak the lava above the base
_COSINE = 0.6  # of the S ray to the vertical, where the converted wave is strong
_HIGHEST = 2.2  # times the dominant frequency, above which there is little but noise
_MUTES = 25.0, 3.0  # degrees of dip, and stretch: steeper beds turn the S ray out of the band
_THINNEST = 1.0  # S wavelengths: in thinner basalt, top and base merge and P tunnels through
_BENEATH = np.linspace(0.6, 1.8, 13)  # S wavelengths under the base, clear of its own wavelet
_LAGS = np.r_[0, -0.1, 0.1, _BENEATH]
_BINS = 16  # of offset
_FLATNESS = 3  # the power of the agreement between offsets that weights a stack
_STANDING = 3.0  # times what the scan, or the image beneath the base, has without the event


@dataclass(frozen=True, eq=False)
class VpVs:
    """The ratio at each position, and for each trial ratio the strength of the converted wave at the base.

    beneath is the strength of what lies just under the base at the best trial, on the same scale.
    multiple is whether the P wave that crosses the cover twice more would arrive just then.
    """

    ratio: Array
    distance: Axis
    trials: Array
    strength: Array
    beneath: float = 0.0
    multiple: bool = False

    @property
    def clear(self) -> bool:
        """Whether the scan has a peak that stands out on both sides and above what follows, and is no multiple."""
        best = self.strength.argmax()
        flanks = self.strength[: best + 1].min(), self.strength[best:].min()
        floor = max(*flanks, np.median(self.strength), self.beneath)
        return bool(self.strength[best] > _STANDING * floor and not self.multiple)


def scan_vpvs(line: Line, earth: Earth, lowest: float = 1.5, highest: float = 2.2) -> VpVs:
    """Vp/Vs of the basalt, as the ratio that images the converted wave on its base.

    Parameters
    ----------
    line : gathers with offsets beyond the critical angle of P at the top of the basalt.
    earth : P velocity, and the top and base of the basalt.
    lowest, highest : the range of trial ratios.
    """
    return ConvertedWaves.of(line, earth).scan(lowest, highest)


def converted_waves(
    line: Line, earth: Earth, lowest: float, highest: float, imaged: bool = True
) -> tuple[Array, Model | None, str]:
    """Scan Vp/Vs as scan_vpvs does, and migrate with it if it is clear and imaged is set.

    Returns
    -------
    The ratio at line.fine_positions, which is 0 if the basalt is too thin; the PSPPSP image if there is one;
    and a sentence on what was found.
    """
    if not _thick_stretch(line, earth):
        return np.zeros(line.fine_positions.n), None, "the basalt is too thin for this band, so no Vp/Vs"
    waves = ConvertedWaves.of(line, earth)
    found = waves.scan(lowest, highest)
    ratio = np.interp(line.fine_positions.values, found.distance.values, found.ratio)
    summary = f"Vp/Vs {np.median(found.ratio):.2f}, from {found.ratio.min():.2f} to {found.ratio.max():.2f}"
    if found.clear:
        return ratio, waves.image(found) if imaged else None, summary
    # The scan puts its strongest event on the base, so even a multiple would seem to agree with PP there.
    cause = "no converted wave stands out within rmin and rmax"
    doubt = f"warning: {summary}; doubtful, since {'a multiple of the cover fits as well' if found.multiple else cause}"
    return ratio, None, doubt + ". Its image would be noise, and is left empty" * imaged


@dataclass(frozen=True, eq=False)
class ConvertedWaves:
    """A line with only the slopes at which S crosses the basalt and P cannot.

    Parameters
    ----------
    earth : P velocity, and the top and base of the basalt.
    distance : the stretch of thick basalt, km.
    wavelength : the dominant one of S in the basalt, km.
    """

    line: Line
    earth: Earth
    distance: Axis
    wavelength: float

    @classmethod
    def of(cls, line: Line, earth: Earth) -> "ConvertedWaves":
        """From gathers with all their slopes."""
        require(earth.basalt is not None, "basalt= is needed: its top and base")
        stretch, vp = _thick_stretch(line, earth), _basalt_velocity(earth)
        require(stretch, "the basalt is too thin for this band")
        assert stretch

        def in_band(_: float, gather: Gather) -> Array:
            upper, lower = (gentle_slopes(gather, first / vp, last / vp) for first, last in (_FALL, _RISE))
            return upper - lower

        # The direct wave is so strong at the first channels that its lowest frequencies would fill the band.
        line = line.without_direct_wave(float(np.median(earth.vp.data[:, 0]))).changed(in_band)
        frequency = float(np.median([Survey.band(line.spool[index])[0] for index in line.spool.sample(5)]))
        wavelength = vp / _USUAL / frequency
        # Oblique rays need coarser tables, and longer windows tell their slopes apart better.
        survey = replace(line.survey, frequency=_COSINE * frequency, fmax=min(line.survey.fmax, _HIGHEST * frequency))
        return cls(replace(line, survey=survey), earth, _resampled(stretch, wavelength / 4), wavelength)

    def scan(self, lowest: float = 1.5, highest: float = 2.2) -> VpVs:
        """Migrates with each trial ratio, and stacks along the base.

        That stack is strong where the gathers are flat, and the event has both the depth and the shape of the base.
        Beds inside the lava follow its top instead. Its envelope is taken, since conversion turns the phase.
        """
        require(1.2 <= lowest < 0.9 * highest, "rmin= must be at least 1.2, and well below rmax")
        top, base = _horizons(self.earth, self.distance)
        # The event moves by twice the thickness times the relative change of ratio: a sixth of a wavelength a trial.
        count = 12 * math.log(highest / lowest) * np.median(base - top) / self.wavelength
        trials, flood = np.geomspace(lowest, highest, int(np.clip(count, 13, 40))), self._flooded()
        near, far = (self._offset_of_base(flood, base, slope) for slope in (_RISE[1], _FALL[0]))
        offsets = Axis(_BINS, 1.5 * far / _BINS, 0.75 * far / _BINS)
        # Conversions in the cover are strongest at the near end of the band, and the S wave at the far end.
        weights = ramp(offsets.values, near, far)[:, None] * self._under_the_top(top, base)[:, None, None]
        found = [self._along_base(replace(flood, vs=float(ratio)), base, offsets, weights) for ratio in trials]
        stacks, flatness = np.swapaxes(found, 0, 1)
        flat = stacks * flatness**_FLATNESS
        flat /= flat[:, :, 0].mean(axis=1).max() + 1e-300
        local, strength = flat[:, :, 0].T, flat[:, :, 0].mean(axis=1)
        best = int(strength.argmax())
        beneath = np.sqrt(np.mean(flat[best, :, 3:].mean(axis=0) ** 2))
        # With the whole line added, a stretch that shows nothing takes its ratio.
        above, below = (
            np.log(side.T + 0.5 * side.mean(axis=1) + 1e-300) for side in (stacks[:, :, 1], stacks[:, :, 2])
        )
        rows = np.log(local + 0.5 * strength + 1e-9)
        index = _climbed(rows, best)
        # The peak lies too high, since a higher ratio lets more of the band through. The ratio that centres the
        # envelope on the base lies too low, since the beds above it add to the envelope.
        index = 0.5 * (refine_peaks(rows, index) + _zero_beside(below - above, index))
        ratio = np.interp(index, np.arange(len(trials)), trials)
        multiple = local[self._meets_multiple(ratio, top, base), best].sum() > 0.5 * local[:, best].sum()
        return VpVs(ratio, self.distance, trials, strength, float(beneath), bool(multiple))

    def image(self, found: VpVs) -> Model:
        """The PSPPSP image, on the grid of the P velocity, or at the positions covered if that is one trace.

        It is 0 down to the top of the basalt and where that is thin or absent, since all that arrives there is P.
        """
        vp, flood, slopes = self.earth.vp, self._flooded(), np.divide(_IMAGED, _basalt_velocity(self.earth))
        waves = replace(self, line=self.line.changed(lambda _, gather: gentle_slopes(gather, *slopes)))
        across = vp.distance if vp.distance.n > 1 else self.line.fine_positions
        z, (top, base) = vp.depth.values, _horizons(self.earth, across)[:, :, None]

        def on_grid(earth: Earth) -> Array:
            along = earth.vp.distance if earth.vp.distance.n > 1 else self.distance
            ratio = np.interp(along.values, found.distance.values, found.ratio)
            shear = Model(earth.vp.data / ratio[:, None], earth.vp.depth, along)
            data, depth = waves._migrated(replace(earth, vs=shear), float(top.min()), 0.5 * base.max())
            image = Model(data.real, depth, self.distance)
            columns = np.array([image.column(x) for x in across.values])
            return read_at(columns, depth, np.broadcast_to(z, (across.n, len(z))))

        # P is post-critical under the base over much of the band, and the true model would mute half of its wavelet.
        deep = ramp((z - base) / self.wavelength, 0.5 * _BENEATH[0], 1.5 * _BENEATH[0])
        data = (1 - deep) * on_grid(flood) + deep * on_grid(self.earth)
        inside = np.abs(across.values - across.values.clip(self.distance.o, self.distance.last)) < self.distance.d
        data *= self._under_the_top(top, np.minimum(z, base)) * inside[:, None]
        return Model(data.astype(np.float32), vp.depth, across)

    def _under_the_top(self, top: Array, depth: Array) -> Array:
        """From 0 in the reflection from the top, which is P, to 1 clear of it."""
        return ramp((depth - top) / self.wavelength, 0.5 * _THINNEST, 1.5 * _THINNEST)

    def _meets_multiple(self, ratio: Array, top: Array, base: Array) -> Array:
        """Where the converted wave comes within half a period of the multiple between seabed and top basalt.

        P in the cover is about as fast as S in the basalt, so moveout cannot tell the two apart.
        """
        model, vp, x = self.earth.vp, _basalt_velocity(self.earth), self.distance.values[:, None]
        slowness, z = 0.5 * (_RISE[1] + _FALL[0]) / vp, model.depth.values
        cover = (z > seabed_along(model)(x)) & (z < top[:, None])
        multiple = 2 * model.depth.d * np.sum(cover * np.sqrt((model.at(x, z) ** -2 - slowness**2).clip(0)), axis=1)
        converted = 2 * (base - top) * np.sqrt(((ratio / vp) ** 2 - slowness**2).clip(0))
        return np.abs(multiple - converted) < 0.5 * self.wavelength * _USUAL / vp

    def _offset_of_base(self, flood: Earth, base: Array, slope: float) -> float:
        """The typical one (km) of the converted wave that has that slope, times Vp of the basalt."""
        velocity = replace(flood, vs=_USUAL).velocity("PSP")
        z = velocity.depth.values
        sines = (slope / _basalt_velocity(self.earth) * velocity.at(self.distance.values[:, None], z)).clip(0, 0.95)
        return float(np.median(2 * velocity.depth.d * np.sum(np.tan(np.arcsin(sines)) * (z < base[:, None]), axis=1)))

    def _along_base(self, earth: Earth, base: Array, offsets: Axis, weights: Array) -> Array:
        """The envelope of the stack along the base, and how well its offsets agree (0 to 1), each (distance, lag)."""
        gathers, depth = self._migrated(earth, base.min() - 2 * self.wavelength, self.wavelength, offsets)
        depths = np.repeat(base[:, None] + self.wavelength * _LAGS, offsets.n, axis=0)
        found = weights * read_at(gathers.reshape(-1, depth.n), depth, depths).reshape(len(base), offsets.n, -1)
        # Rays reach the base from about its depth to each side, so nothing shorter is resolved.
        found = ndimage.gaussian_filter1d(found, np.median(base) / self.distance.d, axis=0, mode="constant")
        stack = np.abs(found.sum(axis=1))
        return np.array([stack, stack / (np.abs(found).sum(axis=1) + 1e-300)])

    def _migrated(self, earth: Earth, first: float, aperture: float, offsets: Axis | None = None) -> tuple[Array, Axis]:
        """The analytic stack or, with offsets, gathers, and their depths from first (km) to the bottom of the earth."""
        first, survey = max(first, 0.0), self.line.survey
        depth = _resampled(Axis(2, earth.vp.depth.last - first, first), self.wavelength / 12)
        survey = replace(survey, longest=min(survey.longest, offsets.n * offsets.d)) if offsets else survey
        mutes = Mutes(*_MUTES, aperture)
        image = Migration(earth, survey, depth, self.distance, "PSPPSP", mutes=mutes, offsets=offsets, coherence=0)(
            self.line
        )
        gc.collect()  # a migration refers to itself through its caches, and would keep its tables
        data = image.stack.data if image.gathers is None else image.gathers
        # Refractions and grazing rays leave waves far longer than those of a reflection.
        return analytic(data, depth.d, 0.7 / self.wavelength, 0.3 / depth.d), depth

    def _flooded(self) -> Earth:
        """With basalt that goes on down, so that no step at its base distorts the wavelet."""
        vp = self.earth.vp
        along = vp.distance if vp.distance.n > 1 else self.earth.along
        top, base = _horizons(self.earth, along)
        down = replace(vp.depth, n=int((base.max() + 3 * self.wavelength - vp.depth.o) / vp.depth.d))
        held = np.minimum(down.values, np.maximum(base - 2 * vp.depth.d, 0.5 * (top + base))[:, None])
        flood = Model(vp.at(along.values[:, None], held).astype(np.float32), down, along)
        return Earth(flood, None, np.array([top, top + down.last]), along)


def _thick_stretch(line: Line, earth: Earth) -> Axis | None:
    """The stretch of the line (km) whose basalt is thick enough for converted waves, if there is one."""
    covered = line.fine_positions
    top, base = _horizons(earth, covered)
    thick = np.flatnonzero(base - top > _THINNEST * _basalt_velocity(earth) / _USUAL * line.period)
    if len(thick) <= 0.1 * covered.n:
        return None
    return replace(covered, n=int(thick[-1] - thick[0]) + 1, o=float(covered.values[thick[0]]))


def _climbed(rows: Array, start: int) -> Array:
    """In each row, the index of the peak that lies uphill from start."""
    index, padded = np.full(len(rows), start), np.pad(rows, ((0, 0), (1, 1)), constant_values=-np.inf)
    for _ in range(rows.shape[1]):
        index += np.array([0, -1, 1])[np.take_along_axis(padded, index[:, None] + [1, 0, 2], 1).argmax(axis=1)]
    return index


def _zero_beside(rows: Array, index: Array) -> Array:
    """In each row, the fractional index at which it falls through 0, within one of the index given."""
    inner = index.clip(1, rows.shape[1] - 2)
    before, at, after = np.take_along_axis(rows, inner[:, None] + [-1, 0, 1], 1).T
    fall = np.where(at > 0, at - after, before - at)
    return np.where(fall > 0, inner + at / fall.clip(1e-9), index).clip(index - 1, index + 1)


def _horizons(earth: Earth, distance: Axis) -> Array:
    """Top and base of the basalt (km) at those positions."""
    assert earth.basalt is not None
    horizons = Model(earth.basalt.T, Axis(2), earth.along)
    return np.array([horizons.column(x) for x in distance.values]).T


def _basalt_velocity(earth: Earth) -> float:
    return replace(earth, vs=_USUAL).basalt_velocity()


def _resampled(axis: Axis, step: float) -> Axis:
    """The same span, at that step or a little less."""
    count = max(math.ceil((axis.last - axis.o) / step), 1)
    return replace(axis, n=count + 1, d=(axis.last - axis.o) / count or step)
