"""The image that is delivered: all offsets at the full band, with its angle stacks, corrected for attenuation."""

import math
from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import Model
from subbasalt.migration import Image
from subbasalt.migration.angles import angle_stacks
from subbasalt.numerics.interpolate import read_at
from subbasalt.signal.attenuation import Attenuation, measure_attenuation
from subbasalt.tomography.model import each_row
from subbasalt.traveltime import Earth
from subbasalt.traveltime.vertical import vertical_times
from subbasalt.velocity.imaging import Imager
from subbasalt.velocity.quality import STACKING_PERIODS

_PANEL_BYTES = 1e9  # of the gathers of one stretch of the line, which is migrated on its own
_OVERLAP = 12.0  # wavelengths in water that are imaged beyond such a stretch, for the weight for coherence
_ALIKE_SHARE = 0.95  # of the picks, whose moveout must stay as it was for an image to be kept
_SAMPLES = 8  # in a period, on which attenuation is measured and undone
_BLOCK = 256  # positions that are worked on at a time


@dataclass(frozen=True, eq=False)
class FinalImage:
    """The image, with gathers at every so many positions, and its angle stacks (near middle far, distance, depth)."""

    image: Image
    every: int
    angles: Array

    @property
    def gather_positions(self) -> Axis:
        """km."""
        return strided(self.image.stack.distance, self.every)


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
        return bool(np.quantile(np.abs(misfit - self.misfit), _ALIKE_SHARE) < STACKING_PERIODS * period)

    def stretched(self, vp: Model) -> FinalImage:
        """At the depths that another model gives the same vertical times."""
        image, every, old = self.final.image, self.final.every, self.vp.depth
        depths = each_row(vertical_times(vp), vertical_times(self.vp), np.broadcast_to(old.values, self.vp.data.shape))
        inside = np.diff(depths, prepend=-1) > 0

        def moved(traces: Array, rows: slice = slice(None)) -> Array:
            return (read_at(traces, old, depths[rows]) * inside[rows]).astype(np.float32)

        stack, lit = (replace(vp, data=moved(each.data)) for each in (image.stack, image.illumination))
        gathers = np.stack(
            [moved(each, slice(None, None, every)) for each in np.swapaxes(np.asarray(image.gathers), 0, 1)], axis=1
        )
        return FinalImage(
            Image(stack, lit, gathers, image.offsets), every, np.array([moved(each) for each in self.final.angles])
        )


def strided(axis: Axis, every: int) -> Axis:
    """Every so many samples of an axis, from the first."""
    return replace(axis, n=math.ceil(axis.n / every), d=axis.d * every)


def migrate_final(imager: Imager, earth: Earth, vp: Model, offsets: Axis, every: int) -> FinalImage:
    """On the grid of vp (km/s), one stretch after another, so that memory does not follow the length of the line."""
    depth, distance = vp.depth, vp.distance
    count = math.ceil(4 * offsets.n * vp.data.size / _PANEL_BYTES)
    width, margin = every * math.ceil(distance.n / count / every), round(_OVERLAP * imager.wavelength / distance.d)
    stack, lit, *_ = sections = np.zeros((5, distance.n, depth.n), np.float32)
    gathers = np.zeros((strided(distance, every).n, offsets.n, depth.n), np.float32)
    for start in range(0, distance.n, width):
        first, end = max(start - margin, 0), min(start + width, distance.n)
        along = replace(distance, n=min(end + margin, distance.n) - first, o=float(distance.values[first]))
        panel = imager.final_image(earth, depth, along, offsets)
        own = slice(start - first, end - first)
        stack[start:end], lit[start:end] = panel.stack.data[own], panel.illumination.data[own]
        binned = np.asarray(panel.gathers)[own]
        gathers[start // every : math.ceil(end / every)] = binned[::every]
        for at in range(start, end, _BLOCK):
            rows = slice(at, min(at + _BLOCK, end))
            sections[2:, rows] = angle_stacks(binned[at - start :][:_BLOCK], offsets, _part(vp, rows))
        del panel, binned
    return FinalImage(Image(replace(vp, data=stack), replace(vp, data=lit), gathers, offsets), every, sections[2:])


def compensated(final: FinalImage, vp: Model, seabed: Array, floor: float, period: float) -> Attenuation | None:
    """Measure attenuation on the gathers, and correct the stacks and the gathers for it, in place.

    seabed is its depth (km) at each position of vp. floor is the time under it (s) down to which there are primaries.
    """
    gathers, sparse, depth = np.asarray(final.image.gathers), slice(None, None, final.every), vp.depth
    levels = vertical_times(vp)
    levels -= each_row(seabed[:, None], np.broadcast_to(depth.values, levels.shape), levels)
    step = period / _SAMPLES

    def in_time(traces: Array, own: Array, time: Axis) -> Array:
        depths = each_row(time.values, own, np.broadcast_to(depth.values, own.shape))
        return read_at(traces, depth, depths) * (time.values < own[:, -1:])

    # Alternate bins of offset hold the same reflections, and other noise. Wide angles would add their stretch.
    assert final.image.offsets
    some = slice(None, None, len(gathers) // _BLOCK + 1)
    parity = np.arange(gathers.shape[1])[:, None] % 2
    velocity, measured = _part(_part(vp, sparse), some), Axis(int(floor / step), step)
    narrow = (
        angle_stacks(gathers[some] * (parity == n), final.image.offsets, velocity)[:2].sum(axis=0) for n in (0, 1)
    )
    halves = np.array([in_time(each, levels[sparse][some], measured) for each in narrow])
    if not (attenuation := measure_attenuation(halves, measured, period)):
        return None

    time = Axis(int(levels.max() / step) + 2, step)
    change = attenuation.inverse(time) - np.eye(time.n, dtype=np.float32)
    sections = [(final.image.stack.data, levels), *((each, levels) for each in final.angles)]
    for traces, own in (*sections, *((each, levels[sparse]) for each in gathers.swapaxes(0, 1))):
        for at in range(0, len(traces), _BLOCK):
            rows = slice(at, at + _BLOCK)
            added = read_at(in_time(traces[rows], own[rows], time) @ change, time, own[rows])
            traces[rows] += added * (traces[rows] != 0)
    return attenuation


def _part(section: Model, rows: slice) -> Model:
    x = section.distance.values[rows]
    along = replace(section.distance, n=len(x), d=section.distance.d * (rows.step or 1), o=float(x[0]))
    return Model(section.data[rows], section.depth, along)
