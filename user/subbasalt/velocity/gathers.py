"""Image gathers of the open layer of a model, and their moveout along the line."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array, Axis
from subbasalt.core.stream import stream
from subbasalt.core.values import Model
from subbasalt.migration import Migration, Mutes
from subbasalt.traveltime import Earth
from subbasalt.velocity.line import Line
from subbasalt.velocity.moveout import STEEPEST, Scan, scan_gather
from subbasalt.velocity.strata import Strata

_BINS = 20
_OUTSIDE = 0.2  # share of an offset by which its stations may lie beyond the horizons that were tracked


@dataclass(frozen=True, eq=False)
class Gathers:
    """data is (distance, offset, depth), and velocity lies on the same grid, from sea level down."""

    data: Array
    offsets: Axis
    velocity: Model
    top: Array
    wavelength: float
    beneath: float
    widest: float

    @classmethod
    def of(cls, line: Line, strata: Strata, bottom: float, beneath: float = 0.0, widest: float = STEEPEST) -> "Gathers":
        """Down to a depth (km), and out to the widest useful angle, which is less over rock as fast as beneath."""
        layer, survey = strata.open, line.survey
        wavelength = float(np.median(layer.speed)) * line.period
        step = float(strata.layers[0].speed[0]) * line.period / 14
        velocity = strata.velocity(Axis(math.ceil((bottom + wavelength) / step), step))
        skipped = max(int((layer.top.min() - wavelength) / step), 0)
        v = np.median(velocity.data, axis=0)[: max(int(bottom / step), 1)]
        slowness = min(widest / max(v[-1], 0.9 * beneath), 0.97 / v.max())
        longest = min(1.1 * offset_of(v, step, slowness), survey.longest)
        nearest = min(float(np.abs(offsets).min()) for offsets in line.spool.offsets)
        longest = max(longest, nearest + 2 * wavelength)
        offsets = Axis(_BINS, longest / _BINS, 0.5 * longest / _BINS)
        depth = Axis(velocity.depth.n - skipped, step, skipped * step)
        data = np.pad(offset_images(line, velocity, depth, offsets, wavelength, widest), ((0, 0), (0, 0), (skipped, 0)))
        data[:, offsets.values < nearest] = 0
        return cls(data, offsets, velocity, layer.top, wavelength, beneath, widest)

    @property
    def depth(self) -> Axis:
        return self.velocity.depth

    @property
    def columns(self) -> Array:
        """Those that are scanned."""
        step = max(round(0.4 * self.wavelength / self.velocity.distance.d), 1)
        return np.arange(len(self.data) % step // 2, len(self.data), step)

    def stack(self, depth: Array) -> Model:
        """The mean of the offsets that reach a surface well short of a critical angle."""
        v = np.median(self.velocity.data, axis=0)[: max(int(np.median(depth) / self.depth.d), 1)]
        used = self.offsets.values <= offset_of(v, self.depth.d, 0.7 / max(v.max() * 0.85, v[-1], self.beneath))
        live = self.data.any(axis=(0, 2))
        used = live & (used | (np.cumsum(live) <= 2))
        return replace(self.velocity, data=self.data[:, used].mean(axis=1))

    def scan(self, ratios: Array, first: Array, count: int) -> Scan:
        """At count rows of each column from its first, as (column, ratio, row)."""
        h, inside = self.offsets.values, known_paths(self.velocity.distance, self.offsets)
        size = np.abs(self.data).max() + 1e-30

        def one(i: int) -> Scan:
            gather = np.pad(self.data[i] * inside[i, :, None] / size, ((0, 0), (0, count)))
            v, start = np.pad(self.velocity.data[i], (0, count), "edge"), int(np.clip(first[i], 0, self.depth.n))
            depth = replace(self.depth, n=len(v))
            return scan_gather(
                gather, depth, h, v, ratios, self.top[i], slice(start, start + count), self.beneath, self.widest
            )

        scans = list(stream(one, self.columns.tolist()))
        stack, level, steep = (
            np.sqrt(size) * np.array([getattr(s, n) for s in scans]) for n in ("stack", "level", "steep")
        )
        return Scan(stack, level, steep, np.array([each.fold for each in scans]))


def offset_images(
    line: Line, velocity: Model, depth: Axis, offsets: Axis, wavelength: float, widest: float = STEEPEST
) -> Array:
    """(distance, offset, depth) at the positions of the model, to wide angles and moderate dips."""
    survey, mutes = (
        replace(line.survey, longest=offsets.n * offsets.d),
        Mutes(50, 1.5 / math.sqrt(1 - widest**2), max(depth.last, 4 * wavelength)),
    )
    image = Migration(Earth(velocity), survey, depth, velocity.distance, mutes=mutes, offsets=offsets, coherence=0)(
        line
    )
    assert image.gathers is not None
    return _tamed(image.gathers, wavelength / depth.d) / np.float32(offsets.d)


def offset_of(velocity: Array, step: float, slowness: float) -> float:
    """Where a ray emerges that is reflected at the foot of a column of cells."""
    sines = velocity * slowness
    return float(2 * step * np.sum(sines / np.sqrt(1 - sines**2)))


def known_paths(distance: Axis, offsets: Axis) -> Array:
    """(distance, offset): whether the rays stay under the stretch of line where horizons were tracked."""
    x = distance.values[:, None]
    return (0.5 - _OUTSIDE) * offsets.values <= np.minimum(x - distance.o, distance.last - x).clip(0.1 * offsets.last)


def _tamed(gathers: Array, wavelength: float) -> Array:
    """With each offset turned down where it is far louder than most, as where a post-critical reflection crosses.

    The wavelength is in samples.
    """
    half = max(round(wavelength / 4), 1)
    level = ndimage.uniform_filter1d(np.abs(gathers), 2 * half + 1).clip(0)
    ranked = np.sort(level, axis=1)
    muted = np.sum(ranked < 0.01 * ranked[:, -1:], axis=1, keepdims=True)
    usual = np.take_along_axis(ranked, (muted + level.shape[1]) // 2, axis=1)
    usual = ndimage.maximum_filter1d(usual, 2 * half + 1)
    return gathers * ndimage.uniform_filter1d(
        (2 * usual / np.maximum(level, 2 * usual + 1e-36)) ** 3, half + 1 - half % 2
    )
