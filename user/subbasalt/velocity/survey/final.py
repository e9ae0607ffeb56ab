"""The image that is delivered: all offsets at the full band, with its angle stacks, corrected for attenuation."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import Model, column_blocks
from subbasalt.migration import Image
from subbasalt.migration.angles import angle_stacks
from subbasalt.numerics.interpolate import read_at
from subbasalt.numerics.taper import ramp
from subbasalt.signal.wavelet.attenuation import Attenuation, measure_attenuation
from subbasalt.tomography.model import each_row
from subbasalt.traveltime import Earth
from subbasalt.traveltime.vertical import vertical_times
from subbasalt.velocity.checks.quality import STACKING_PERIODS
from subbasalt.velocity.survey.imaging import MAX_FREQUENCY_RATIO, Imager

_PANEL_BYTES = 5e8  # of the gathers of one panel, which is migrated on its own
_PANEL_OVERLAP = 12.0  # wavelengths in water by which panels overlap, for the weight for coherence
_MIN_UNCHANGED_SHARE = 0.95  # of the picks, whose moveout must stay as it was for an image to be kept
_SAMPLES_PER_PERIOD = 8  # in a period, on which attenuation is measured and undone
_FINE_TABLE_DEPTH = 64.0  # wavelengths in water, down to which traveltimes have their usual sampling
_SAMPLES_PER_WAVELENGTH = 2.6  # in the shortest wavelength of a panel, from which it is interpolated to the grid
_SINC_REACH = 4  # samples that interpolation needs beyond each end
_WATER_MUTE = 0.5, 0.25  # wavelengths above the seabed, at which the image is gone and at which it is whole
_BLOCK_GATHERS = 48  # gathers whose stretch of the line is worked on at a time
_SPECTRUM_GATHERS = 256  # gathers that are enough for spectra


@dataclass(frozen=True, eq=False)
class FinalImage:
    """The image, with gathers at every so many positions, and its angle stacks (near middle far, distance, depth)."""

    image: Image
    every: int
    angles: Array

    @property
    def gather_positions(self) -> Axis:
        """The positions of the gathers, km."""
        return strided(self.image.stack.distance, self.every)

    @property
    def offsets(self) -> Axis:
        """The middles of their bins, km."""
        assert self.image.offsets
        return self.image.offsets

    def traces(self, rows: slice) -> list[tuple[Array, slice]]:
        """Views of the illumination, each stack and each offset, at some positions that begin at a gather.

        Each comes with those of the positions that it has.
        """
        sections = self.image.illumination.data, self.image.stack.data, *self.angles
        gathers = np.asarray(self.image.gathers)[rows.start // self.every : math.ceil(rows.stop / self.every)]
        sparse = [(each, slice(None, None, self.every)) for each in gathers.swapaxes(0, 1)]
        return [(each[rows], slice(None)) for each in sections] + sparse


@dataclass(frozen=True, eq=False)
class Migrated:
    """A final image before attenuation is undone, with its velocity (km/s) and the misfit that left each pick (s)."""

    final: FinalImage
    vp: Model
    misfit: Array

    def serves(self, vp: Model, misfit: Array, every: int, period: float) -> bool:
        """Whether a model that leaves the same picks that misfit would stack them alike, on the same grid."""
        grid = self.vp.distance == vp.distance and self.vp.depth.d == vp.depth.d and self.final.every == every
        if not (grid and len(misfit) == len(self.misfit) > 0):
            return False
        return bool(np.quantile(np.abs(misfit - self.misfit), _MIN_UNCHANGED_SHARE) < STACKING_PERIODS * period)

    def stretched(self, vp: Model) -> FinalImage:
        """The image at the depths that another model gives the same vertical times."""
        old = self.final
        new = _blank(vp, old.offsets, old.every)
        for rows, _ in _blocks(old):
            before, after = (vertical_times(_part(each, rows)) for each in (self.vp, vp))
            depths = each_row(after, before, self.vp.depth.values)
            inside = np.diff(depths, prepend=-1) > 0
            for (traces, own), (moved, _) in zip(old.traces(rows), new.traces(rows), strict=True):
                moved[:] = read_at(traces, self.vp.depth, depths[own]) * inside[own]
        return new


def strided(axis: Axis, every: int) -> Axis:
    """Every so many samples of an axis, from the first."""
    return replace(axis, n=math.ceil(axis.n / every), d=axis.d * every)


def migrate_final(imager: Imager, earth: Earth, vp: Model, offsets: Axis, every: int) -> FinalImage:
    """Migrate on the grid of vp (km/s), in panels, so that memory grows with neither length nor depth."""
    final = _blank(vp, offsets, every)
    distance = vp.distance
    margin = round(_PANEL_OVERLAP * imager.wavelength / distance.d)
    for depths, taper, coarse in _depth_ranges(vp.depth, imager.wavelength):
        depth = _sampled_for(vp, depths, imager.line.period)
        count = math.ceil(4 * offsets.n * depth.n * distance.n / _PANEL_BYTES)
        for stretch, _ in column_blocks(distance, every * math.ceil(distance.n / count / every)):
            first = max(stretch.start - margin, 0)
            end = min(stretch.stop + margin, distance.n)
            along = replace(distance, n=end - first, o=float(distance.values[first]))
            panel = imager.final_image(earth, depth, along, offsets, coarse)
            _add_panel(final, panel, vp, first, stretch, depths, taper)
            del panel  # before the next is made
    return final


def _depth_ranges(depth: Axis, wavelength: float) -> Iterator[tuple[slice, Array, float]]:
    """Ranges of depth that double, each with a taper, and how coarse its traveltimes may be. The tapers sum to one.

    Wavefronts flatten as they go, so deep tables need fewer nodes, and every band then has tables of about one size.
    """
    z = depth.values / wavelength
    top = -np.inf
    coarse = 1.0
    while top < np.inf:
        base = coarse * _FINE_TABLE_DEPTH if coarse * _FINE_TABLE_DEPTH + 4 * _PANEL_OVERLAP < z[-1] else np.inf
        taper = ramp(z - top, 0, _PANEL_OVERLAP) * (1 - ramp(z - base, 0, _PANEL_OVERLAP))
        inside = np.flatnonzero((z > top) & (z < base + _PANEL_OVERLAP))
        if len(inside):
            yield slice(inside[0], inside[-1] + 1), taper[inside].astype(np.float32), coarse
        top = base
        coarse = 2 * coarse


def _sampled_for(vp: Model, depths: slice, period: float) -> Axis:
    """Depths over a range of those of a model (km/s), as far apart as its slowest rock allows for a period (s)."""
    shortest = 0.5 * float(vp.data[:, depths].min()) * period / MAX_FREQUENCY_RATIO
    every = max(int(shortest / _SAMPLES_PER_WAVELENGTH / vp.depth.d), 1) if depths.start else 1
    z = vp.depth.values[depths]
    step = every * vp.depth.d
    spare = _SINC_REACH if every > 1 else 0
    return replace(vp.depth, n=math.ceil((len(z) - 1) / every) + 1 + 2 * spare, d=step, o=float(z[0]) - spare * step)


def _add_panel(
    final: FinalImage, panel: Image, vp: Model, first: int, stretch: slice, depths: slice, taper: Array
) -> None:
    """Add a stretch of the positions of a panel, which begins at position number first."""
    z = vp.depth.values[depths]

    def resampled(traces: Array) -> Array:
        if panel.stack.depth.d == vp.depth.d:
            return traces
        rows = traces.reshape(-1, traces.shape[-1])
        places = np.tile(z.astype(np.float32), (len(rows), 1))
        return read_at(rows, panel.stack.depth, places).reshape(*traces.shape[:-1], -1)

    step = _BLOCK_GATHERS * final.every
    sections = panel.illumination.data, panel.stack.data, np.asarray(panel.gathers)
    for start in range(stretch.start, stretch.stop, step):
        rows = slice(start, min(start + step, stretch.stop))
        lit, stack, binned = (resampled(each[rows.start - first : rows.stop - first]) for each in sections)
        angles = angle_stacks(binned, final.offsets, _part(vp, rows), depths)
        parts = lit, stack, *angles, *binned[:: final.every].swapaxes(0, 1)
        for (traces, _), part in zip(final.traces(rows), parts, strict=True):
            traces[:, depths] += taper * part


def mute_water(final: FinalImage, seabed: Array, wavelength: float) -> None:
    """Mute the stacks above the seabed (km at each position), where they hold only the aliases of sparse shots.

    The seabed keeps its side lobe, a fifth of a wavelength (km) above it.
    """
    for rows, _ in _blocks(final):
        taper = ramp((seabed[rows, None] - final.image.stack.depth.values) / wavelength, *_WATER_MUTE)
        for stack in (final.image.stack.data, *final.angles):
            stack[rows] *= taper


def undo_attenuation(final: FinalImage, vp: Model, seabed: Array, floor: float, period: float) -> Attenuation | None:
    """Measure attenuation on the gathers, and correct the stacks and the gathers for it, in place.

    seabed is its depth (km) at each position of vp. floor is the time under it (s) down to which there are primaries.
    """
    gathers = np.asarray(final.image.gathers)
    depth = vp.depth
    step = period / _SAMPLES_PER_PERIOD

    def under_seabed(rows: slice, time: Axis) -> tuple[Array, Array]:
        """The time under the seabed of each sample, and the depth of each such time."""
        times = vertical_times(_part(vp, rows))
        times -= each_row(seabed[rows, None], depth.values, times)
        depths = each_row(time.values, times, depth.values)
        return times, np.where(time.values < times[:, -1:], depths, 2 * depth.last)

    # Alternate bins of offset hold the same reflections, and other noise. Wide angles would add their stretch.
    skip = len(gathers) // _SPECTRUM_GATHERS + 1
    parity = np.arange(gathers.shape[1])[:, None] % 2
    some = slice(None, None, skip * final.every)
    measured = Axis(int(floor / step) + 1, step)
    times, depths = under_seabed(some, measured)
    stacks = (angle_stacks(gathers[::skip] * (parity == n), final.offsets, _part(vp, some)) for n in (0, 1))
    halves = np.array([read_at(near + mid, depth, depths) for near, mid, _ in stacks])
    if not (attenuation := measure_attenuation(halves, measured, period)):
        return None

    time = Axis(int(times.max() / step) + _SAMPLES_PER_PERIOD, step)
    change = attenuation.inverse(time) - np.eye(time.n, dtype=np.float32)
    for rows, _ in _blocks(final):
        times, depths = under_seabed(rows, time)
        for traces, own in final.traces(rows)[1:]:
            traces += read_at(read_at(traces, depth, depths[own]) @ change, time, times[own]) * (traces != 0)
    return attenuation


def _blank(vp: Model, offsets: Axis, every: int) -> FinalImage:
    stack, lit = (replace(vp, data=np.zeros_like(vp.data)) for _ in range(2))
    gathers = np.zeros((strided(vp.distance, every).n, offsets.n, vp.depth.n), np.float32)
    return FinalImage(Image(stack, lit, gathers, offsets), every, np.zeros((3, *vp.data.shape), np.float32))


def _blocks(final: FinalImage) -> Iterator[tuple[slice, Axis]]:
    """Blocks of positions that each begin at a gather."""
    return column_blocks(final.image.stack.distance, _BLOCK_GATHERS * final.every)


def _part(section: Model, rows: slice) -> Model:
    x = section.distance.values[rows]
    along = replace(section.distance, n=len(x), d=section.distance.d * (rows.step or 1), o=float(x[0]))
    return Model(section.data[rows], section.depth, along)
