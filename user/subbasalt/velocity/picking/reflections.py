"""What a migration shows of a model: its near image, the horizons and beds in that, and residual moveout."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.horizon import Horizon
from subbasalt.core.values import Model
from subbasalt.interpretation.image import TimeImage
from subbasalt.interpretation.pieces import MIN_AMPLITUDE, extend_to_edges, pick_pieces
from subbasalt.numerics.smooth import gaussian
from subbasalt.numerics.taper import ramp
from subbasalt.tomography.gathers import ImageGathers, MoveoutPicks
from subbasalt.tomography.mesh import Mesh
from subbasalt.tomography.model import Subsurface
from subbasalt.tomography.moveout import MAX_SINE, Window, pick_moveout
from subbasalt.tomography.prior import Beds
from subbasalt.tomography.reflections import Reflections
from subbasalt.traveltime.flatlayers import layer_offsets
from subbasalt.traveltime.vertical import vertical_times
from subbasalt.velocity.picking.screening import stands_out
from subbasalt.velocity.survey.imaging import Imager

_MAX_ZONE_RATIO = 2.0  # of the fastest to the slowest rock in one zone of migration
_MAX_ZONE_SHIFT = 0.25  # in ln(v), by which the limit of a zone may then move to a step
_ZONE_OVERLAP = 2.0  # periods that are imaged above and under a zone, for wavelets and their moveout
_SLOW_PERCENTILE = 15  # of the velocities of a zone, which sets its dip filter
_TRIAL_DEPTHS = 5  # in a zone, whose longest useful offsets are compared
_MAX_VELOCITY_ERROR = 0.14  # of rms velocity, relative, that moveout is searched for
_CRITICAL_PERIODS = 0.6  # to each side of a horizon, within which an event has the critical angle of its step
_BED_WAVELENGTHS = 3.0  # to each side, over which a bed is followed
_HORIZON_TAPER = 0.6, 1.2  # periods from a horizon within which a reflection is all its own, and beyond which a bed's
_UNPICKED_LOOSENESS = 40.0  # so that a strong reflector that is no piece may have as large a step as one that is
_BREAK_BEYOND, _BREAK_WITHIN = 1.5, 0.7  # columns about the end of a horizon, over which its step may go on
_MAX_THROW = 1.2  # periods above and under that end, within which it may
_MIN_REFLECTOR_LENGTH = 0.3  # of the line, along which the pieces of the deepest reflector are seen
_SHORT_OFFSET_RATIO = 0.12  # to the deepest depth: offsets that stack through any model


@dataclass(frozen=True, eq=False)
class Zone:
    """Gathers of a range of depths, with the offsets and the dip filter that suit its velocity."""

    gathers: ImageGathers
    top: Array  # vertical two-way time at each position, s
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
    every = np.arange(len(times))
    bounds = [times[every, np.sum(fastest < limit, axis=1)] + period / 2 for limit in _zone_limits(fastest)]
    velocity = np.c_[np.full(len(rock), model.water), rock]
    seabed = np.full(len(rock), np.median(times[:, 0]))
    zones: list[Zone] = []
    for top, base in zip([times[:, 0] - period, *bounds], [*bounds, times[:, -1]], strict=True):
        inside = (times[:, 1:] > top[:, None]) & (times[:, 1:] <= base[:, None])
        if not inside.any():
            continue
        own = replace(imager, bottom=np.inf)
        if zones:
            own = own.dip_filtered(MAX_SINE / float(np.percentile(fastest[inside], _SLOW_PERCENTILE)))
        upper, lower = columns.depth_of(np.c_[top - _ZONE_OVERLAP * period, base + _ZONE_OVERLAP * period]).T
        durations = np.c_[seabed, np.diff(times, axis=1) * (times[:, 1:] <= base[:, None] - period)]
        longest = _longest_offset(velocity, durations, fastest)
        zones.append(Zone(own.gathers(model, float(upper.min()), float(lower.max()), longest), top, base))
    return zones


def _zone_limits(fastest: Array) -> list[float]:
    """The velocities (km/s) that part the zones: about even ratios, each moved to a velocity that little rock has.

    A large step then ends a zone. In the next one, its reflection would have too few offsets short of the critical.
    There are at least two zones, since the offset bins of the deepest are too coarse for shallow events.
    """
    low, high = np.median(fastest[:, [0, -1]], axis=0)
    count = max(math.ceil(math.log(high / low) / math.log(_MAX_ZONE_RATIO)), 2)
    edges = np.linspace(-_MAX_ZONE_SHIFT, _MAX_ZONE_SHIFT, 6)
    limits = []
    for limit in np.geomspace(low, high, count + 1)[1:-1]:
        rarest = np.histogram(np.log(fastest / limit), edges)[0].argmin()
        limits.append(float(limit * np.exp(edges[rarest : rarest + 2].mean())))
    return limits


def _longest_offset(velocity: Array, durations: Array, fastest: Array) -> float:
    """The offset (km) at which a reflection from any of some layers (position, layer) reaches the widest angle.

    The first layer is the water. Each has a velocity (km/s) and a two-way duration (s), which is 0 under the zone.
    fastest is the highest velocity down to each layer of rock.
    """
    offsets = [0.0]
    for end in np.linspace(0, np.flatnonzero(durations.any(axis=0))[-1], _TRIAL_DEPTHS + 1)[1:].astype(int):
        above = velocity[:, : end + 1]
        sines = (MAX_SINE * above / fastest[:, max(end - 1, 0), None]).clip(0, MAX_SINE)
        offsets.append(float(np.median(layer_offsets(sines, above * durations[:, : end + 1]).sum(axis=1))))
    return max(offsets)


def near_image(imager: Imager, zones: list[Zone]) -> TimeImage:
    """Join the near stacks of the zones into one image in time."""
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
    pieces = pick_pieces(image, dips, mesh.surface_at(image.distance.values))
    inside = [each for each in pieces if np.median(mesh.level_of(each, each.x)) < mesh.levels[-1]]
    return tuple(extend_to_edges(piece, image, mesh.distance) for piece in inside)


def pick_reflections(
    imager: Imager, model: Subsurface, zones: list[Zone], dips: Model, horizons: Sequence[Horizon]
) -> Reflections:
    """Pick the residual moveout of every zone. The horizons set critical angles, even those that the model lacks."""
    x = dips.distance.values
    rises = replace(dips, data=np.zeros_like(dips.data))
    for each in horizons:
        own = np.isfinite(each.at(x, np.nan))
        near = np.abs(dips.depth.values - each.at(x[own])[:, None]) < _CRITICAL_PERIODS * imager.line.period
        rises.data[own] = np.maximum(rises.data[own], near * each.along(each.step, x[own])[:, None])
    parts = [pick_moveout(z.gathers, dips, Window(z.top, z.base, _MAX_VELOCITY_ERROR, rises=rises)) for z in zones]
    return Reflections.demigrated(MoveoutPicks.joined(parts), model, imager.wavelength, imager.distance)


def beds_of(image: TimeImage, dips: Model, mesh: Mesh) -> Beds:
    """The layering of a levelled image, for the prior of a mesh that has its horizons."""
    along = image.distance
    x, times = along.values, image.time.values
    rock = times > mesh.surface_at(x)[:, None] + image.period
    unpicked = (image.along_beds(dips, _BED_WAVELENGTHS) / MIN_AMPLITUDE) ** 2 * rock
    unpicked += _UNPICKED_LOOSENESS * (unpicked - 1).clip(0)
    for piece in mesh.horizons:
        own = np.isfinite(piece.at(x, np.nan))
        unpicked[own] *= ramp(np.abs(times - piece.at(x[own])[:, None]) / image.period, *_HORIZON_TAPER)
    # Beyond the image the beds are taken to be level, as the pieces are.
    slope = Model(np.pad(dips.data, ((1, 1), (0, 0))), image.time, replace(along, n=along.n + 2, o=along.o - along.d))
    return Beds(slope, image.section(1 + unpicked), _breaks(mesh, image.time, image.period))


def _breaks(mesh: Mesh, time: Axis, period: float) -> Model:
    """The variance of a change of ln(v) around the ends of horizons, beyond which their steps may go on unseen."""
    x = mesh.columns.values
    variance = np.zeros((mesh.columns.n, time.n), np.float32)
    for horizon in mesh.horizons:
        for end, side in ((0, -1), (-1, 1)):
            if x[0] < horizon.x[end] < x[-1]:
                beyond = side * (x - horizon.x[end])
                reach = mesh.columns.d * np.where(beyond > 0, _BREAK_BEYOND, _BREAK_WITHIN)
                near = np.abs(beyond) < 3 * reach
                down = np.exp(-(((time.values - horizon.level[end]) / (_MAX_THROW * period)) ** 2))
                size = float(np.median(horizon.step))
                variance[near] += np.outer(size**2 * np.exp(-((beyond / reach)[near] ** 2)), down)
    return Model(variance, time, mesh.columns)


def deepest_reflector(imager: Imager, model: Subsurface) -> float:
    """The time under the seabed (s) of the last strong, long reflector at near offsets that is no peg-leg."""
    mesh = model.mesh
    filtered = imager.dip_filtered(0.5 / model.water)
    near = imager.in_time(filtered.gathers(model, 0.0, imager.bottom, _SHORT_OFFSET_RATIO * imager.bottom, bins=4))
    seabed = mesh.surface_at(near.distance.values)
    image = near.levelled(seabed)
    found = [(0.0, 1.0)]  # the level of each, and its share of the line
    for piece in pick_pieces(image, image.dips(), seabed):
        if np.mean(stands_out(near, image, piece.x, piece.level, mesh.surface_at(piece.x))) > 0.5:
            found.append((float(np.median(mesh.level_of(piece, piece.x))), len(piece.x) / image.distance.n))
    levels, lengths = np.transpose(found)
    alike = np.abs(levels[:, None] - levels) < 2 * _MAX_THROW * image.period
    return float(levels[alike @ lengths > _MIN_REFLECTOR_LENGTH].max())
