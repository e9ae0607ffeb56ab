"""A vertical well beside the seismic velocity.

Reflections give the NMO velocity, and a well the vertical one: v_nmo = v sqrt(1 + 2 delta). So between any two
vertical times, the seismic layer is thicker than the drilled one by that root.
"""

import math
from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array, Axis, samples_to
from subbasalt.core.errors import require, require_positive
from subbasalt.core.values import Model, Profile
from subbasalt.numerics.smooth import running_max
from subbasalt.traveltime.modes import seabed
from subbasalt.velocity.soundings import Sounding

_STEP = 0.08  # the least change in the log of velocity that marks a layer
_THINNEST, _THICKEST = 0.25, 1.2  # km, of an interval with one delta
_TIMING = 0.002  # s, the error of a two-way time


@dataclass(frozen=True, eq=False)
class Well:
    """Sonic velocities (km/s) at depths (km) below sea level, and any check shots: depths and two-way times (s)."""

    depth: Array
    velocity: Array
    shots: tuple[Array, Array] | None = None

    def __post_init__(self) -> None:
        require(len(self.depth) == len(self.velocity) > 1, "a log needs one velocity for each of its depths")
        require(
            np.all(np.diff(self.depth) > 0) and self.velocity.min() > 0, "depths must rise, and velocities be above 0"
        )

    def times(self, depths: Array, hung: float = 0.0) -> Array:
        """Two-way. Check shots correct the drift of the log and extend it; without them, its top is at hung."""
        sonic = np.r_[0, np.cumsum(np.diff(self.depth) * (1 / self.velocity[1:] + 1 / self.velocity[:-1]))]
        ends = [2 / np.median(part) for part in (self.velocity[:50], self.velocity[-50:])]

        def logged(z: Array) -> Array:
            above, below = (z - self.depth[0]).clip(None, 0), (z - self.depth[-1]).clip(0)
            return np.interp(z, self.depth, sonic) + ends[0] * above + ends[1] * below

        drift = np.interp(depths, self.shots[0], self.shots[1] - logged(self.shots[0])) if self.shots else hung
        return logged(depths) + drift

    def upscaled(self, depth: Axis, window: float) -> Profile:
        """The mean slowness over a window (km), which keeps the traveltime. Beyond the well it is constant."""
        z = depth.values.clip(*self.extent)
        top, base = (z - 0.5 * window).clip(*self.extent), (z + 0.5 * window).clip(*self.extent)
        return Profile(2 * (base - top) / (self.times(base) - self.times(top)), depth)

    @property
    def extent(self) -> tuple[float, float]:
        depths = np.r_[self.depth[[0, -1]], self.shots[0] if self.shots else []]
        return float(depths.min()), float(depths.max())

    def sounding(self, position: float, above: Profile, window: float) -> Sounding:
        """As a guide at a position. Another profile serves above it."""
        depth = Axis(samples_to(self.extent[1], above.depth.d), above.depth.d)
        velocity = np.where(
            depth.values < self.extent[0], above.at(depth.values), self.upscaled(depth, window).velocity
        )
        return Sounding(position, Profile(velocity, depth), *self.extent)


@dataclass(frozen=True, eq=False)
class WellTie:
    """On the true depths of guide, which is the upscaled log: delta, and its 95 % limits (2, depth).

    overall is one delta for the whole well, with its own margin. before and after are how much too deep (km) the
    model has each of the markers, which are true depths.
    """

    guide: Profile
    delta: Array
    limits: Array
    overall: float
    margin: float
    markers: Array
    before: Array
    after: Array

    def __str__(self) -> str:
        worst = [1e3 * np.abs(each).max() for each in (self.before, self.after)]
        return (
            f"delta {self.overall:.3f} within {self.margin:.3f}; "
            f"worst mis-tie at {len(self.markers)} markers {worst[0]:.0f} m before, {worst[1]:.0f} m after"
        )


def tie_well(seismic: Profile, well: Well, window: float = 0.05, verr: float = 0.01) -> WellTie:
    """From the seismic velocity at the well, whose relative error in a layer is verr."""
    require_positive(window=window, verr=verr)
    depth, z = seismic.depth, seismic.depth.values
    clock = Sounding(0.0, seismic, 0.0, 0.0).times(z)
    floor = float(seabed(Model(seismic.velocity[None], depth, Axis(1)))[0])
    top, bottom = max(well.extent[0], floor), well.extent[1]
    require(min(bottom, depth.last) - top > _THINNEST, "the well and the model share less than 250 m of rock")
    true = np.linspace(top, bottom, 2000)
    stretch = 1.0
    for _ in range(12):  # without check shots, the rock above the log is taken to be as anisotropic as that in it
        hung = float(np.interp(floor + stretch * (well.depth[0] - floor), z, clock))
        times = well.times(true, hung)
        inside = times <= clock[-1]
        require(inside.sum() > 20, "the check shots are later than the bottom of the model")
        seen, shared = np.interp(times[inside], clock, z), true[inside]
        stretch = float((seen[-1] - floor) / (shared[-1] - floor))
    steps = _steps(seismic, window)
    knots = _knots(floor, np.interp(steps[0], seen, shared, np.nan, np.nan), shared[0], shared[-1])
    places = np.r_[floor, np.interp(knots[1:], shared, seen)]
    squares = (np.diff(places) / np.diff(knots)) ** 2
    errors = 2 * squares * np.hypot(verr, 1.4 * _TIMING / np.diff(np.interp(places, z, clock)))
    which = np.searchsorted(knots[1:-1], z)
    delta, margin = (np.where(z > floor, values[which], 0) for values in (0.5 * (squares - 1), errors))
    require(
        0.6 < stretch**2 < 2,
        f"the well and the model differ by {100 * (stretch - 1):.0f} %: are their units and datums right?",
    )

    guide = well.upscaled(depth, window)
    markers, imaged = _paired(_steps(guide, window), steps, np.interp(steps[0], places, knots, np.nan, np.nan), window)
    if not len(markers):  # a smooth model shows no layers, so equal times stand in for them
        markers, imaged = shared[:: max(len(shared) // 20, 1)], seen[:: max(len(shared) // 20, 1)]
    overall = 0.5 * (stretch**2 - 1), float(np.sqrt(np.sum((errors * np.diff(knots)) ** 2)) / np.ptp(knots))
    misses = imaged - markers, np.interp(imaged, places, knots) - markers
    return WellTie(guide, delta, delta + np.outer([-1, 1], margin), *overall, markers, *misses)


def _steps(profile: Profile, window: float) -> tuple[Array, Array]:
    """The depths and signed sizes of the steps in velocity."""
    z, reach = profile.depth.values, max(window, 2 * profile.depth.d)
    logs = np.log(profile.velocity)
    jumps = np.interp(z + 0.6 * reach, z, logs) - np.interp(z - 0.6 * reach, z, logs)
    peaks = np.flatnonzero(
        (np.abs(jumps) > _STEP) & (np.abs(jumps) >= running_max(np.abs(jumps), round(2 * reach / profile.depth.d)))
    )
    peaks = peaks[np.diff(z[peaks], prepend=-np.inf) > reach]
    change, middles = np.diff(1 / profile.velocity), 0.5 * (z[1:] + z[:-1])
    weights = [(-change * np.sign(jumps[k])).clip(0) ** 2 * (np.abs(middles - z[k]) < 1.2 * reach) for k in peaks]
    return np.array([each @ middles / each.sum() for each in weights]), jumps[peaks]


def _knots(floor: float, steps: Array, top: float, bottom: float) -> Array:
    """The seabed, then the layers of the model, none too thin or too thick."""
    knots = [floor]
    for depth in steps[(steps > top + 0.4 * _THINNEST) & (steps < bottom - _THINNEST)]:
        knots += [float(depth)] * bool(depth > knots[-1] + _THINNEST)
    pairs = zip(knots, [*knots[1:], bottom], strict=True)
    parts = np.concatenate([np.linspace(a, b, math.ceil((b - a) / _THICKEST) + 1)[1:] for a, b in pairs])
    return np.r_[floor, parts[parts > top]]


def _paired(
    logged: tuple[Array, Array], modelled: tuple[Array, Array], tied: Array, window: float
) -> tuple[Array, Array]:
    """For each step of the model, the depths of the strongest like step of the log near it, and of itself."""
    pairs = []
    for depth, jump, near in zip(*modelled, tied, strict=True):
        alike = logged[1] * np.sign(jump) * (np.abs(logged[0] - near) < 0.08 + window)
        if alike.size and alike.max() > 0:
            pairs.append((logged[0][alike.argmax()], depth))
    markers, imaged = np.reshape(pairs, (-1, 2)).T
    return markers, imaged
