"""Released names that sfvelbuild no longer needs: layers that span the line, and the steps that served them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import Model
from subbasalt.numerics.interpolate import read_at, refine_peaks
from subbasalt.numerics.smooth import running_median
from subbasalt.numerics.track import best_path
from subbasalt.velocity.imaging import Imager
from subbasalt.velocity.line import Line
from subbasalt.velocity.moveout import STEEPEST, scan_gather
from subbasalt.velocity.rounds import longest_offset
from subbasalt.velocity.soundings import FASTEST_ROCK, Sounding, find_refractor, refractor_time, take_soundings

_GROWS = 2.0  # km into the open layer, below which its velocity is held
_USUAL = 4.8  # km/s, of basalt
_LOGS = np.linspace(-0.15, 0.15, 31)  # of the trial ratios
_PHASE = 0.06  # radians by which interference and the change with angle shift a clean event
_PASSES = 4


@dataclass(frozen=True, eq=False)
class Stratum:
    """At each position: the depth of its top (km), the velocity there (km/s) and the gradient (1/s).

    error is the relative error of that velocity, or 1 where the data say nothing of it.
    echo is the signed amplitude of the reflection from its top.
    """

    top: Array
    speed: Array
    gradient: float
    error: Array | float = 1.0
    echo: float = 0.0

    def velocity(self, depth: Array) -> Array:
        return self.speed + self.gradient * (depth - self.top)

    def mean(self, base: Array) -> float:
        """Its typical velocity, down to a base."""
        return float(np.median(self.velocity(0.5 * (self.top + base))))

    def time_to(self, depth: Array) -> Array:
        """Vertical and two-way, from its top."""
        g = self.gradient or 1e-6
        return 2 / g * np.log1p(g * (depth - self.top) / self.speed)

    def depth_at(self, time: Array) -> Array:
        g = self.gradient or 1e-6
        return self.top + self.speed / g * np.expm1(0.5 * g * time)


@dataclass(frozen=True, eq=False)
class Strata:
    """Layers along a line, the water first. The last is open: it floods all that lies below its top."""

    distance: Axis
    layers: tuple[Stratum, ...]

    @classmethod
    def water(cls, distance: Axis, velocity: float) -> "Strata":
        return cls(distance, (Stratum(np.zeros(distance.n), np.full(distance.n, velocity), 0.0, 0.0),))

    @property
    def open(self) -> Stratum:
        return self.layers[-1]

    @property
    def horizons(self) -> Array:
        """(horizon, distance), from the seabed down."""
        return np.array([layer.top for layer in self.layers[1:]]).reshape(-1, self.distance.n)

    @property
    def times(self) -> Array:
        """Vertical two-way times to the top of each layer."""
        parts = [layer.time_to(base) for layer, base in zip(self.layers, self.horizons, strict=False)]
        return np.cumsum([np.zeros(self.distance.n), *parts], axis=0)

    @property
    def means(self) -> list[float]:
        """The typical velocity of each closed layer."""
        return [layer.mean(base) for layer, base in zip(self.layers, self.horizons, strict=False)]

    def time_to(self, depth: Array) -> Array:
        """Of a surface in the open layer."""
        return self.times[-1] + self.open.time_to(depth)

    def depth_at(self, time: Array) -> Array:
        return self.open.depth_at((time - self.times[-1]).clip(0))

    def above(self, layer: Stratum) -> "Strata":
        """With the open layer closed by a new one."""
        return replace(self, layers=(*self.layers, replace(layer, top=np.maximum(layer.top, self.open.top))))

    def reopened(self, layer: Stratum) -> "Strata":
        return replace(self, layers=(*self.layers[:-1], layer))

    def upper(self, count: int) -> "Strata":
        return replace(self, layers=self.layers[:count])

    def velocity(self, depth: Axis, distance: Axis | None = None) -> Model:
        """A cell that a horizon cuts has the mean slowness, so that times do not jump with the grid."""
        x, z = (distance or self.distance).values, depth.values
        slowness = np.zeros((len(x), depth.n))
        for layer in self.layers:
            below = z - np.interp(x, self.distance.values, layer.top)[:, None]
            inside = below.clip(0, _GROWS if layer is self.open else None)
            own = 1 / (np.interp(x, self.distance.values, layer.speed)[:, None] + layer.gradient * inside).clip(1, 9)
            slowness += (own - slowness) * ((below / depth.d + 0.5).clip(0, 1) if slowness.any() else 1)
        return Model((1 / slowness).astype(np.float32), depth, distance or self.distance)

    def errors(self, depth: Axis, distance: Axis) -> Model:
        x, own = distance.values, self.distance.values
        errors = np.zeros((distance.n, depth.n), np.float32)
        for layer in self.layers[1:]:
            along = np.interp(x, own, np.broadcast_to(layer.error, len(own)), 1, 1)
            errors = np.where(depth.values >= np.interp(x, own, layer.top)[:, None], along[:, None], errors)
        return Model(errors.astype(np.float32), depth, distance)


@dataclass(frozen=True, eq=False)
class Reflection:
    """The depth (km) of a reflector along the line in some model, its signed amplitude, and its flatness, 0 to 1."""

    depth: Array
    echo: float
    flatness: float


def settle(
    line: Line,
    strata: Strata,
    time: Array,
    sign: float = 1.0,
    prior: float = 0.3,
    beneath: float = 0.0,
    widest: float = STEEPEST,
) -> tuple[Strata, Reflection]:
    """Migrate, track and update until the reflection near a vertical time is flat.

    prior is the relative error of the velocity that the open layer has now. widest is the sine of the widest angle in
    it, and rays that would be critical on rock as fast as beneath (km/s) are left out. Where no moveout shows,
    the layer keeps its velocity and gets an error of 1.
    """
    first, along, total = strata.open, strata.distance, np.zeros(strata.distance.n)
    wavelength, length = (float(np.median(layer.speed)) * line.period for layer in (strata.layers[0], first))
    imager, every = Imager(line, wavelength, along, np.inf), np.arange(along.n)
    for _ in range(_PASSES):
        guess = strata.depth_at(time)
        longest = longest_offset(strata.velocity(imager.depth(guess.max())), guess, widest)
        gathers = imager.gathers(strata, first.top.min(), guess.max() + 2 * length, longest)
        image = gathers.near_stack()
        depth = track_horizon(image, guess, length, sign)
        time, rows = strata.time_to(depth), np.round(depth / image.depth.d).astype(int)
        grid, ratios = (image.depth, gathers.offsets.values), np.exp(_LOGS)
        scans = [
            scan_gather(gather, *grid, v, ratios, top, slice(row - 1, row + 2), beneath, widest)
            for gather, v, top, row in zip(gathers.data, gathers.velocity.data, first.top, rows, strict=True)
        ]
        curves = np.array(
            [np.abs(s.stack).mean(axis=1) / (s.level.mean() + 1e-30) * (s.fold.min() >= 3) for s in scans]
        )
        peaks = curves.argmax(axis=1).clip(1, len(_LOGS) - 2)
        logs = np.interp(refine_peaks(curves, peaks), np.arange(len(_LOGS)), _LOGS)
        weights = (-np.diff(curves, 2)[every, peaks - 1]).clip(0) / (_PHASE * (_LOGS[1] - _LOGS[0])) ** 2
        # Moveout averages over about a spread, and cannot see shorter changes.
        width = max(float(np.median(depth)), 0.25 * line.survey.longest) / along.d
        pull, weight = (ndimage.gaussian_filter1d(each, width) for each in (weights * (total + logs), weights))
        total = pull / (weight + prior**-2)
        error = np.where(weight > 0, (weight + prior**-2) ** -0.5, 1)
        strata = strata.reopened(replace(first, speed=first.speed * np.exp(total), error=error))
    amplitude = float(np.median(read_at(image.data, image.depth, depth[:, None])))
    return strata, Reflection(strata.depth_at(time), amplitude, min(float(np.median(curves[:, len(_LOGS) // 2])), 1.0))


def track_horizon(image: Model, near: Array, wavelength: float, sign: float = 1.0, reach: float = 0.2) -> Array:
    """The depth (km) at each position of the peak, or with sign=-1 the trough, that runs near a first guess.

    It keeps within reach wavelengths (km) of the guess, or of its neighbours, so that a fault can move.
    """
    z, size = image.depth.values, 2 * round(wavelength / abs(image.distance.d)) + 1
    low, high = ndimage.minimum_filter1d(near, size), ndimage.maximum_filter1d(near, size)
    inside = (z >= low[:, None] - reach * wavelength) & (z <= high[:, None] + reach * wavelength)
    data = sign * image.data
    peaks = np.where(inside, data, 0).max(axis=1)
    typical = np.maximum(ndimage.uniform_filter1d(peaks, 2 * size + 1), 0.3 * np.median(peaks)) + 1e-30
    cost = 0.6 * image.depth.d / abs(image.distance.d)
    rows = best_path(np.where(inside, data / typical[:, None], -9), cost)
    close = np.abs(np.arange(len(z)) - rows[:, None]) <= 1
    return z[0] + image.depth.d * refine_peaks(data, np.where(close, data, -np.inf).argmax(axis=1))


@dataclass(frozen=True, eq=False)
class Guide:
    """Soundings along a line, the relative error of their velocities, and how far (km) to each side they are pooled."""

    soundings: Sequence[Sounding]
    error: float
    reach: float = 0.0


@dataclass(frozen=True, eq=False)
class Start:
    """What is known before any migration.

    seabed and step are the ranges of vertical time (s) that hold the seabed and the top of any fast layer.
    fast is the velocity of that layer, and seen the time down to which diving waves give velocity.
    """

    guide: Guide
    period: float
    seabed: tuple[float, float]
    seen: float
    step: tuple[float, float] | None = None
    fast: float = 0.0


def first_velocities(line: Line, vwater: float | None = None) -> Start:
    """By depth-slowness analysis of a few supergathers. First breaks give the fast layer where that misses it."""
    soundings = take_soundings(line, vwater)
    floors = [float(each.times(each.top)) for each in soundings]
    seen = float(np.median([each.times(each.bottom) for each in soundings]))
    start = Guide(soundings, 0.012, 0.7 * line.survey.longest), line.period, (min(floors), max(floors)), seen
    steps, refractor = [step for each in soundings if (step := each.fast_step(line.period))], find_refractor(line)
    if 2 * len(steps) > len(soundings):
        times, speeds = running_median(np.array(steps).T, 1)
        fast = float(np.median(speeds))
        # A thin layer turns no rays, and first breaks may come from beneath it.
        if refractor and refractor[0] < 1.1 * fast:
            fast = refractor[0] if fast > 1.1 * refractor[0] else 0.5 * (fast + refractor[0])
        fast = fast if fast < FASTEST_ROCK else _USUAL
        return Start(*start, (float(times.min()), float(times.max())), fast)
    hits = [time for each in soundings if refractor and (time := refractor_time(each, *refractor))]
    if refractor and 2 * len(hits) > len(soundings):
        return Start(*start, (min(hits), max(hits)), refractor[0])
    return Start(*start)
