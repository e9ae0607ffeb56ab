"""What the data say of a model: the image, its horizons and beds, residual moveout, and the refractions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array, Axis, samples_to
from subbasalt.core.horizon import Horizon
from subbasalt.core.values import MIN_BASALT_CONTRAST, Model, Picks
from subbasalt.interpretation.image import TimeImage
from subbasalt.interpretation.pieces import STRONG, carried_on, pick_horizons
from subbasalt.numerics.smooth import gaussian
from subbasalt.numerics.taper import ramp
from subbasalt.refraction.branches import pick_branches
from subbasalt.runtime.cluster import share
from subbasalt.tomography.diving import DivingWaves, HeadWaves
from subbasalt.tomography.gathers import ImageGathers, MoveoutPicks
from subbasalt.tomography.mesh import Mesh
from subbasalt.tomography.model import Subsurface
from subbasalt.tomography.moveout import MAX_SINE, Window, pick_moveout
from subbasalt.tomography.prior import Beds
from subbasalt.tomography.reflections import DRIFT, Reflections
from subbasalt.tomography.refractions import Refractions
from subbasalt.traveltime.vertical import vertical_times
from subbasalt.velocity.picking.screening import stands_out
from subbasalt.velocity.picking.soundings import FASTEST_ROCK, Sounding
from subbasalt.velocity.survey.imaging import Imager
from subbasalt.velocity.survey.seabed import SeabedLine

_SEARCH = 0.14  # the largest relative error of rms velocity that moveout is searched for
_ZONE_RATIO = 2.0  # of the fastest to the slowest rock in one zone of migration, at the most
_ZONE_SHIFT = 0.25  # in ln(v), by which the limit of a zone may then move to a step
_OVERLAP = 2.0  # periods that are imaged above and under a zone, for wavelets and their moveout
_SLOW_SHARE = 15  # percent of a zone that is too slow for its dip filter
_BED_REACH = 3.0  # wavelengths to each side over which a bed is followed
_OWN_STEP = 0.6, 1.2  # periods from a horizon within which a reflection is all its own, and beyond which all a bed's
_MISSED = 40.0  # so a strong reflector that is no piece may have as large a step as one that is
_TRIAL_DEPTHS = 5  # of a zone, whose offsets are compared
_SOUNDING_ERROR = 0.04, 0.007  # of an intercept time: periods, and share of the time in rock, which is not quite flat
_REFRACTION_STEP = 0.33  # wavelengths in water, between the depths on which refractions are traced
_WIDESPREAD = 0.3  # of the line, along which the pieces of the last reflector are seen
_SHORT = 0.12  # of the deepest depth: offsets that stack through any model
_BREAK_REACH = 1.5, 0.7  # columns beyond the end of a horizon and short of it, over which its step may go on
_RISE = 0.6  # periods to each side of a horizon, within which an event has its critical angle
_THROW = 1.2  # periods above and under the end of a horizon, within which it may go on
_WINDOW, _MOST_WINDOWS = 2.5, 40  # of refractions: their half width in wavelengths, and their number along the spread


@dataclass(frozen=True, eq=False)
class Zone:
    """Gathers of a range of depths, with the offsets and the dip filter that suit its velocity.

    Parameters
    ----------
    gathers : migrated.
    top, base : the vertical two-way times of the zone at each position, s.
    """

    gathers: ImageGathers
    top: Array
    base: Array


def migrate_zones(imager: Imager, model: Subsurface) -> list[Zone]:
    """Migrate the line in zones, each under rock up to twice as fast as the last.

    Wide-angle energy from slow rock crosses every deep gather, and is steeper than any reflection from under fast rock.
    """
    period = imager.line.period
    columns = model.columns(imager.distance)
    times, rock = columns.times[:, 2:-1], columns.velocity[:, 2:-1]
    widths = 4 * imager.wavelength / imager.distance.d, 0.25 * period / model.edges[1]
    fastest = np.maximum.accumulate(1 / gaussian(1 / rock, widths), axis=1)
    limits = _zone_limits(fastest)
    bounds = [times[np.arange(len(times)), np.sum(fastest < limit, axis=1)] + period / 2 for limit in limits]
    zones: list[Zone] = []
    for top, base in zip([times[:, 0] - period, *bounds], [*bounds, times[:, -1]], strict=True):
        inside = (times[:, 1:] > top[:, None]) & (times[:, 1:] <= base[:, None])
        if inside.any():
            slowest = float(np.percentile(fastest[inside], _SLOW_SHARE)) if zones else model.water
            upper, lower = columns.depth_of(np.c_[top - _OVERLAP * period, base + _OVERLAP * period]).T
            longest = _longest_offset(
                rock,
                np.diff(times, axis=1) * (times[:, 1:] <= base[:, None] - period),
                fastest,
                model.water,
                float(np.median(times[:, 0])),
            )
            own = (
                replace(imager, bottom=np.inf).dip_filtered(MAX_SINE / slowest)
                if zones
                else replace(imager, bottom=np.inf)
            )
            zones.append(Zone(own.gathers(model, float(upper.min()), float(lower.max()), longest), top, base))
    return zones


def _zone_limits(fastest: Array) -> list[float]:
    """The velocities (km/s) that part the zones: about even ratios, each moved to a velocity that little rock has.

    A large step then ends a zone. In the next one, its reflection would have too few offsets short of the critical.
    There are at least two zones, since the offset bins of the deepest are too coarse for shallow events.
    """
    low, high = np.median(fastest[:, [0, -1]], axis=0)
    even = np.geomspace(low, high, max(math.ceil(math.log(high / low) / math.log(_ZONE_RATIO)), 2) + 1)[1:-1]
    edges = np.linspace(-_ZONE_SHIFT, _ZONE_SHIFT, 6)
    limits = []
    for limit in even:
        rarest = np.histogram(np.log(fastest / limit), edges)[0].argmin()
        limits.append(float(limit * np.exp(edges[rarest : rarest + 2].mean())))
    return limits


def _longest_offset(rock: Array, times: Array, fastest: Array, water: float, seabed: float) -> float:
    """The offset (km) that reaches the widest angle on any of some slices under the water: sum of v dt tan(angle).

    rock is the velocity of each (km/s), fastest the highest so far, and times the time across it (s), or 0.
    """
    velocity, times = np.c_[np.full(len(rock), water), rock], np.c_[np.full(len(rock), seabed), times]
    offsets = [0.0]
    for end in np.linspace(0, np.flatnonzero(times.any(axis=0))[-1], _TRIAL_DEPTHS + 1)[1:].astype(int):
        sines = (MAX_SINE * velocity[:, : end + 1] / fastest[:, max(end - 1, 0), None]).clip(0, MAX_SINE)
        reached = np.sum((velocity * times)[:, : end + 1] * sines / np.sqrt(1 - sines**2), axis=1)
        offsets.append(float(np.median(reached)))
    return max(offsets)


def near_image(imager: Imager, zones: list[Zone]) -> TimeImage:
    """The near stacks of the zones as one image in time."""
    velocity = max((zone.gathers.velocity for zone in zones), key=lambda each: each.depth.n)
    times = vertical_times(velocity)
    stack = np.zeros_like(velocity.data)
    for zone in zones:
        own = zone.gathers.near_stack().data
        weight = ramp((times - zone.top[:, None]) / imager.line.period, -0.5, 0.5) if zone is not zones[0] else 1.0
        stack += weight * (np.pad(own, ((0, 0), (0, velocity.depth.n - own.shape[1]))) - stack)
    return TimeImage.of(replace(velocity, data=stack), velocity, imager.line.period, imager.wavelength)


def picked_horizons(image: TimeImage, dips: Model, mesh: Mesh) -> tuple[Horizon, ...]:
    """The pieces of a levelled image that lie within a mesh."""
    pieces = pick_horizons(image, dips, mesh.surface_at(image.distance.values))
    inside = [each for each in pieces if np.median(mesh.level_of(each, each.x)) < mesh.levels[-1]]
    return tuple(carried_on(piece, image, mesh.distance.o, mesh.distance.last) for piece in inside)


def beds_of(image: TimeImage, dips: Model, mesh: Mesh) -> Beds:
    """The layering of a levelled image, for the prior of a mesh that has its horizons."""
    x, times, along = image.distance.values, image.time.values, image.distance
    unpicked = (image.along_beds(dips, _BED_REACH) / STRONG) ** 2 * (times > mesh.surface_at(x)[:, None] + image.period)
    unpicked += _MISSED * (unpicked - 1).clip(0)
    for piece in mesh.horizons:
        own = np.isfinite(piece.at(x, np.nan))
        unpicked[own] *= ramp(np.abs(times - piece.at(x[own])[:, None]) / image.period, *_OWN_STEP)
    # Beyond the image the beds are taken to be level, as the pieces are.
    slope = Model(np.pad(dips.data, ((1, 1), (0, 0))), image.time, replace(along, n=along.n + 2, o=along.o - along.d))
    return Beds(slope, image.section(1 + unpicked), _breaks(mesh.horizons, mesh, image.time, image.period))


def deepest_reflector(imager: Imager, model: Subsurface) -> float:
    """How long after the seabed (s) the last strong reflector comes that is no peg-leg, on the near offsets."""
    gathers = imager.dip_filtered(0.5 / model.water).gathers(model, 0.0, imager.bottom, _SHORT * imager.bottom, 4)
    near = imager.in_time(gathers)
    image = near.levelled(model.mesh.surface_at(near.distance.values))
    found = [(0.0, np.inf)]
    for piece in pick_horizons(image, image.dips(), model.mesh.surface_at(near.distance.values)):
        if np.mean(stands_out(near, image, piece.x, piece.level, model.mesh.surface_at(piece.x))) > 0.5:
            found.append((float(np.median(model.mesh.level_of(piece, piece.x))), len(piece.x) / image.distance.n))
    levels, lengths = np.transpose(found)
    alike = np.abs(levels[:, None] - levels) < 2 * _THROW * image.period
    return float(levels[alike @ lengths.clip(0, 1) > _WIDESPREAD].max())


def _breaks(horizons: tuple[Horizon, ...], mesh: Mesh, time: Axis, period: float) -> Model:
    """The variance of a change of ln(v) around the ends of horizons, beyond which their steps may go on unseen."""
    x = mesh.columns.values
    variance = np.zeros((mesh.columns.n, time.n), np.float32)
    for horizon in horizons:
        for end, side in ((0, -1), (-1, 1)):
            if x[0] < horizon.x[end] < x[-1]:
                beyond = side * (x - horizon.x[end])
                reach = mesh.columns.d * np.where(beyond > 0, *_BREAK_REACH)
                near = np.abs(beyond) < 3 * reach
                down = np.exp(-(((time.values - horizon.level[end]) / (_THROW * period)) ** 2))
                size = float(np.median(horizon.step))
                variance[near] += np.outer(size**2 * np.exp(-((beyond / reach)[near] ** 2)), down)
    return Model(variance, time, mesh.columns)


def pick_reflections(
    imager: Imager, model: Subsurface, zones: list[Zone], dips: Model, horizons: Sequence[Horizon]
) -> Reflections:
    """The residual moveout of every zone, as what was recorded. Horizons have critical angles, in the model or not."""
    x = dips.distance.values
    rises = np.zeros_like(dips.data)
    for each in horizons:
        own = np.isfinite(each.at(x, np.nan))
        near = np.abs(dips.depth.values - each.at(x[own])[:, None]) < _RISE * imager.line.period
        rises[own] = np.maximum(rises[own], near * each.along(each.step, x[own])[:, None])
    parts = [
        pick_moveout(zone.gathers, dips, Window(zone.top, zone.base, _SEARCH, rises=replace(dips, data=rises)))
        for zone in zones
    ]
    return Reflections.demigrated(MoveoutPicks.joined(parts), model, imager.wavelength, imager.distance)


def diving_waves(soundings: Sequence[Sounding], period: float) -> DivingWaves:
    """The intercept times that each sounding was made from, for the waves that turn above its first large step."""
    rows = [np.zeros((0, 4))]
    for each in soundings:
        z, v = each.profile.depth.values, each.profile.velocity
        times = each.times(z)
        step = each.profile.depth.d
        first = float(each.times(each.top)) + period
        ahead = np.interp(times + period, times, v)
        last = times[(times > first - 0.5 * period) & ((ahead > MIN_BASALT_CONTRAST * v) | (z > each.bottom))].min(
            initial=times[-1]
        )
        turns = np.arange(first, last, period)
        p = 1 / np.interp(turns, times, np.maximum.accumulate(v))
        intercepts = 2 * step * np.sqrt((v**-2 - p[:, None] ** 2).clip(0)) * (times <= turns[:, None])
        errors = np.hypot(_SOUNDING_ERROR[0] * period, _SOUNDING_ERROR[1] * (turns - first + period))
        rows.append(np.c_[np.full(len(p), each.position), p, intercepts.sum(axis=1) - 0.5 * intercepts[:, 0], errors])
    return DivingWaves(*np.vstack(rows).T)


def head_waves(soundings: Sequence[Sounding], horizons: Sequence[Horizon], period: float) -> HeadWaves:
    """The velocity under each step into fast rock that both a sounding and the image show.

    It is put under any thin bed at that top, which neither a head wave nor the nodes can see.
    """
    rows = []
    for each in soundings:
        if (step := each.fast_step(period)) and step[1] < FASTEST_ROCK:
            at = np.array(each.position)
            time, velocity = step
            z = each.profile.depth.values
            above = np.interp(time - 0.5 * period, each.times(z), each.profile.velocity)
            tops = [
                float(own.at(at, np.inf)) for own in horizons if own.along(own.step, at) > np.log(MIN_BASALT_CONTRAST)
            ]
            top = min(tops, key=lambda level: abs(level - time), default=np.inf)
            if abs(top - time) < period and velocity > MIN_BASALT_CONTRAST**2 * above:
                levels = [float(own.at(at, np.inf)) for own in horizons]
                last = max(level for level in levels if level < top + period)
                rows.append((each.position, last + 0.4 * period, velocity))
    return HeadWaves(*np.reshape(rows, (-1, 3)).T)


def pick_refractions(imager: Imager, model: Subsurface) -> Refractions:
    """The branches of some gathers, in windows that lie at the same positions for all, so that they share tables."""
    line, covered = imager.line, imager.distance
    longest = max(float(np.abs(offsets).max()) for offsets in line.spool.offsets)
    spacing = (
        np.median(np.diff(np.unique(line.spool.offsets[len(line) // 2])))
        if len(line.spool.offsets[len(line) // 2]) > 1
        else 0
    )
    width = max(_WINDOW * imager.wavelength, longest / _MOST_WINDOWS, 4 * float(spacing))
    gap = max(0.5 * width, longest / _MOST_WINDOWS)
    sign = -1 if line.survey.common == "receiver" else 1

    def pick(index: int) -> list[Array]:
        position, gather = line.spool.positions[index], line.spool[index]
        places = line.survey.stations(position, gather.offsets)
        centres = gap * np.arange(math.ceil(places.min() / gap), math.floor(places.max() / gap) + 1)
        depth = float(line.depths[index]) if isinstance(line, SeabedLine) else 0.0
        branches = pick_branches(gather, sign * (centres - position), width, line.period, model.water)
        return [
            np.array([(position, position + sign * h, t, error, depth, 0) for h, t, error in rows]) for rows in branches
        ]

    chosen = np.unique(np.round(line.spool.positions / width), return_index=True)[1]
    branches = [rows for found in share(pick, chosen.tolist()) for rows in found]
    picks = Picks.from_table(np.vstack([np.zeros((0, 6)), *branches]))
    beyond = np.maximum(covered.o - picks.receiver, picks.receiver - covered.last).clip(0)
    picks = replace(picks, error=np.hypot(picks.error, DRIFT * beyond))
    bottom = float(model.columns().depths[:, -2].max())
    step = _REFRACTION_STEP * imager.wavelength
    branch = np.repeat(np.arange(len(branches)), [len(rows) for rows in branches])
    return Refractions(picks, branch, line.period, Axis(samples_to(bottom, step), step))
