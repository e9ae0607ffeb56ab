"""A vertical well beside the seismic velocity.

Reflections give the NMO velocity, and a well the vertical one: v_nmo = v sqrt(1 + 2 delta), equation 1 of Droujinine
et al. (2008). So between any two vertical times, the seismic layer is thicker than the drilled one by that root.
"""

import math
from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array, Axis, samples_to
from subbasalt.core.errors import require, require_positive
from subbasalt.core.values import Model, Profile
from subbasalt.numerics.smooth import running_max
from subbasalt.traveltime.modes import seabed
from subbasalt.velocity.picking.soundings import Sounding

UPSCALING_WINDOW = 0.05  # km, over which a log is upscaled by default
_END_SAMPLES = 50  # at each end of a log, whose median velocity extends it
_MIN_STEP = 0.08  # of ln(v), that marks a layer
_STEP_REACH = 0.6  # windows above and under a depth, between which a step is measured: just clear of the upscaling
_MIN_THICKNESS, _MAX_THICKNESS = 0.25, 1.2  # km, of an interval with one delta
_MIN_LOGGED = 0.1  # km of the first interval, which the well must have sampled
_MAX_MISTIE = 0.08  # km, beyond a window, by which a step of the log may miss the same step of the tied model
_TIME_ERROR = 0.002  # s, two-way
_MIN_SQUARED_STRETCH, _MAX_SQUARED_STRETCH = 0.6, 2  # 1 + 2 delta; beyond them a unit or a datum is wrong
_COMPARED_DEPTHS = 2000
_ITERATIONS = 12  # to find the time of the top of a log
_MARKERS = 20  # of equal time, at which the mis-tie of a smooth model is given


@dataclass(frozen=True, eq=False)
class Well:
    """The sonic log of a vertical well, and any check shots.

    Parameters
    ----------
    depth : of its samples below sea level, rising, km.
    velocity : at those depths, km/s.
    shots : the depths (km) and vertical two-way times (s) of the check shots.
    """

    depth: Array
    velocity: Array
    shots: tuple[Array, Array] | None = None

    def __post_init__(self) -> None:
        require(len(self.depth) == len(self.velocity) > 1, "a log needs one velocity for each of its depths")
        rising = np.all(np.diff(self.depth) > 0)
        require(rising and self.velocity.min() > 0, "depths must rise, and velocities be above 0")

    def times(self, depths: Array, hung: float = 0.0) -> Array:
        """Integrate the log. Check shots correct its drift and extend it.

        Parameters
        ----------
        depths : km.
        hung : the two-way time of the top of the log (s), if there are no check shots to give it.

        Returns
        -------
        Vertical two-way times, s.
        """
        sonic = np.r_[0, np.cumsum(np.diff(self.depth) * (1 / self.velocity[1:] + 1 / self.velocity[:-1]))]
        ends = [2 / np.median(part) for part in (self.velocity[:_END_SAMPLES], self.velocity[-_END_SAMPLES:])]

        def logged(z: Array) -> Array:
            above, below = (z - self.depth[0]).clip(None, 0), (z - self.depth[-1]).clip(0)
            return np.interp(z, self.depth, sonic) + ends[0] * above + ends[1] * below

        drift = np.interp(depths, self.shots[0], self.shots[1] - logged(self.shots[0])) if self.shots else hung
        return logged(depths) + drift

    def upscaled(self, depth: Axis, window: float) -> Profile:
        """Smooth the log by its mean slowness, which keeps the traveltime.

        Parameters
        ----------
        depth : of the result, km.
        window : the length of the mean, km.

        Returns
        -------
        Velocity (km/s), which is constant beyond the ends of the well.
        """
        z = depth.values.clip(*self.extent)
        top = (z - 0.5 * window).clip(*self.extent)
        base = (z + 0.5 * window).clip(*self.extent)
        return Profile(2 * (base - top) / (self.times(base) - self.times(top)), depth)

    @property
    def extent(self) -> tuple[float, float]:
        """The first and last depth of the log and the check shots together, km."""
        depths = np.r_[self.depth[[0, -1]], self.shots[0] if self.shots else []]
        return float(depths.min()), float(depths.max())

    def sounding(self, position: float, above: Profile, window: float) -> Sounding:
        """The upscaled log as a profile from sea level down: the guide function of the paper's section 2.2.

        Parameters
        ----------
        position : of the well, km.
        above : serves above the well, and gives the depth step.
        window : of the upscaling, km.

        Returns
        -------
        A sounding that is known over the extent of the well.
        """
        depth = Axis(samples_to(self.extent[1], above.depth.d), above.depth.d)
        logged = self.upscaled(depth, window).velocity
        velocity = np.where(depth.values < self.extent[0], above.at(depth.values), logged)
        return Sounding(position, Profile(velocity, depth), *self.extent)


@dataclass(frozen=True, eq=False)
class WellTie:
    """Thomsen's delta from a well, and the mis-tie that it removes.

    Parameters
    ----------
    guide : the upscaled log, against true depth.
    delta : at the depths of guide.
    limits : (2, depth), its lowest and highest value at 95 %.
    overall, margin : one delta for the whole well, and how far that may be off at 95 %.
    markers : the true depths at which the mis-tie is measured, km.
    before, after : how much too deep the model has each marker, without and with delta, km.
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
        before, after = (1e3 * np.abs(each).max() for each in (self.before, self.after))
        worst = f"worst mis-tie at {len(self.markers)} markers {before:.0f} m before, {after:.0f} m after"
        return f"delta {self.overall:.3f} within {self.margin:.3f}; {worst}"


def tie_well(seismic: Profile, well: Well, window: float = UPSCALING_WINDOW, verr: float = 0.01) -> WellTie:
    """Find Thomsen's delta in each layer, by equation 1 of Droujinine et al. (2008): v_nmo = v sqrt(1 + 2 delta).

    Parameters
    ----------
    seismic : the velocity of the model at the well, from sea level down.
    well : the log, and any check shots.
    window : the length over which the log is upscaled, km.
    verr : the relative standard error of the seismic velocity of a layer.

    Returns
    -------
    Delta with its limits, and the mis-tie before and after.
    """
    require_positive(window=window, verr=verr)
    z = seismic.depth.values
    guide = well.upscaled(seismic.depth, window)
    floor = float(seabed(Model(seismic.velocity[None], seismic.depth, Axis(1)))[0])
    times = Sounding(0.0, seismic, 0.0, 0.0).times(z)
    drilled, imaged, stretch = _equal_times(well, z, times, floor)

    # The ends of the layers: knots in the well, and places in the model.
    steps = _steps(seismic, window)
    knots = _knots(floor, np.interp(steps[0], imaged, drilled, np.nan, np.nan), drilled[0], drilled[-1])
    places = np.r_[floor, np.interp(knots[1:], drilled, imaged)]
    squares = (np.diff(places) / np.diff(knots)) ** 2  # 1 + 2 delta
    errors = 2 * squares * np.hypot(verr, math.sqrt(2) * _TIME_ERROR / np.diff(np.interp(places, z, times)))
    layer = np.searchsorted(knots[1:-1], z)
    delta = np.where(z > floor, 0.5 * (squares[layer] - 1), 0)
    limits = delta + np.outer([-1, 1], np.where(z > floor, errors[layer], 0))
    overall = 0.5 * (stretch**2 - 1)
    margin = float(np.sqrt(np.sum((errors * np.diff(knots)) ** 2)) / np.ptp(knots))

    markers, seen = _paired(_steps(guide, window), steps, np.interp(steps[0], places, knots, np.nan, np.nan), window)
    if not len(markers):  # a smooth model shows no layers, so equal times stand in for them
        markers, seen = (each[:: len(drilled) // _MARKERS] for each in (drilled, imaged))
    return WellTie(
        guide, delta, limits, overall, margin, markers, seen - markers, np.interp(seen, places, knots) - markers
    )


def profile_at_well(model: Model, position: float | None) -> Profile:
    """The column of a velocity model (km/s) at a well (km), which must lie inside it unless it is one trace."""
    along = model.distance
    x = position or 0.0
    if along.n > 1:
        require(position is not None, "wellx= is needed: where the well lies on the line")
        require(abs(2 * x - along.o - along.last) <= along.n * abs(along.d), "wellx= lies outside the model")
    return model.profile(x)


def _equal_times(well: Well, z: Array, times: Array, floor: float) -> tuple[Array, Array, float]:
    """Depths in the well, those in the model at the same times (s, given at z), and their ratio under the seabed.

    Without check shots, the rock above the log is taken to be as anisotropic as that in it, which takes iteration.
    """
    top = max(well.extent[0], floor)
    bottom = well.extent[1]
    shared = min(bottom, z[-1]) - top
    require(shared > _MIN_THICKNESS, f"the well and the model share less than {_MIN_THICKNESS:g} km of rock")
    true = np.linspace(top, bottom, _COMPARED_DEPTHS)
    stretch = 1.0
    for _ in range(_ITERATIONS):
        logged = well.times(true, float(np.interp(floor + stretch * (well.depth[0] - floor), z, times)))
        inside = logged <= times[-1]
        require(inside.sum() > _MARKERS, "the check shots are later than the bottom of the model")
        drilled = true[inside]
        imaged = np.interp(logged[inside], times, z)
        stretch = float((imaged[-1] - floor) / (drilled[-1] - floor))
    doubt = f"the well and the model differ by {100 * (stretch - 1):.0f} %: are their units and datums right?"
    require(_MIN_SQUARED_STRETCH < stretch**2 < _MAX_SQUARED_STRETCH, doubt)
    return drilled, imaged, stretch


def _steps(profile: Profile, window: float) -> tuple[Array, Array]:
    """The depths (km) of the steps in velocity, and the change of ln(v) across each."""
    z = profile.depth.values
    logs = np.log(profile.velocity)
    window = max(window, 2 * profile.depth.d)
    jumps = np.interp(z + _STEP_REACH * window, z, logs) - np.interp(z - _STEP_REACH * window, z, logs)
    largest = running_max(np.abs(jumps), round(2 * window / profile.depth.d))
    peaks = np.flatnonzero((np.abs(jumps) > _MIN_STEP) & (np.abs(jumps) >= largest))
    peaks = peaks[np.diff(z[peaks], prepend=-np.inf) > window]
    # Each lies at the centre of the change of slowness around it.
    change = np.diff(1 / profile.velocity)
    middles = 0.5 * (z[1:] + z[:-1])
    reach = 2 * _STEP_REACH * window
    weights = [(-change * np.sign(jumps[k])).clip(0) ** 2 * (np.abs(middles - z[k]) < reach) for k in peaks]
    return np.array([each @ middles / each.sum() for each in weights]), jumps[peaks]


def _knots(floor: float, steps: Array, top: float, bottom: float) -> Array:
    """The depths (km) that part the intervals of one delta: the seabed, then steps, none too near or too far apart."""
    knots = [floor]
    for depth in steps[(steps > top + _MIN_LOGGED) & (steps < bottom - _MIN_THICKNESS)]:
        if depth > knots[-1] + _MIN_THICKNESS:
            knots.append(float(depth))
    pairs = zip(knots, [*knots[1:], bottom], strict=True)
    parts = np.concatenate([np.linspace(a, b, math.ceil((b - a) / _MAX_THICKNESS) + 1)[1:] for a, b in pairs])
    return np.r_[floor, parts[parts > top]]


def _paired(logged: tuple[Array, Array], modelled: tuple[Array, Array], tied: Array, window: float) -> Array:
    """(2, marker): for each step of the model, the depth of the strongest like step of the log nearby, and its own."""
    pairs = []
    for depth, jump, near in zip(*modelled, tied, strict=True):
        alike = logged[1] * np.sign(jump) * (np.abs(logged[0] - near) < _MAX_MISTIE + window)
        if alike.size and alike.max() > 0:
            pairs.append((logged[0][alike.argmax()], depth))
    return np.reshape(pairs, (-1, 2)).T
