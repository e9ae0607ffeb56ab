"""What a user knows, as horizons and terms: picked horizons, and a well."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array
from subbasalt.core.horizon import Horizon
from subbasalt.core.values import MIN_BASALT_CONTRAST, MIN_BASALT_VELOCITY, Model
from subbasalt.interpretation.image import TimeImage
from subbasalt.interpretation.names import Names, find_pile
from subbasalt.interpretation.overrule import base_from_well
from subbasalt.interpretation.pieces import carried_on, reflection_near
from subbasalt.numerics.smooth import running_max
from subbasalt.tomography.controls import WellTimes
from subbasalt.tomography.mesh import Mesh
from subbasalt.tomography.model import Subsurface
from subbasalt.velocity.well import Well

_MISTIE, _TIME_MISTIE = 0.05, 0.01  # of its time under the seabed, by which a depth or a time may miss its reflection
_EXACT = 1e-3  # the error of a step of ln(v) that is known
_LOGGED_STEP = 0.5 * np.log(MIN_BASALT_CONTRAST)  # in ln(v), between the half periods above and under a boundary
_SILL = 2 * np.log(MIN_BASALT_CONTRAST)  # in ln(v), by which a sill is faster than its host
_DRILLED = 0.2  # the relative error of the step of a drilled sill, along its length


def pieces_of(horizons: Model | None, timed: bool) -> list[Horizon]:
    """From a section with a row for each position and a sample for each horizon. One row serves the whole line."""
    if not horizons:
        return []
    order = np.argsort(horizons.distance.values)
    x = horizons.distance.values[order] if len(order) > 1 else np.array([-1e6, 1e6])
    return [Horizon(x, np.resize(levels[order], len(x)).astype(float), timed=timed) for levels in horizons.data.T]


def matched(given: Sequence[Horizon], image: TimeImage, dips: Model, model: Subsurface) -> list[Horizon | None]:
    """The reflection that each given horizon stands for in a levelled image, or None if there is none near it."""
    x = image.distance.values
    columns = model.columns(image.distance)
    found = []
    seabed = model.mesh.surface_at(x)
    for horizon in given:
        levels = horizon.at(x, np.nan)
        times = levels if horizon.timed else columns.time_of(levels[:, None])[:, 0]
        window = 0.3 * image.period + (_TIME_MISTIE if horizon.timed else _MISTIE) * (times - seabed)
        inside = np.nanmedian(np.r_[times - seabed, 0]) < model.mesh.levels[-1]
        found.append(
            reflection_near(image, dips, np.where(times > seabed + image.period, times, np.nan), window)
            if inside
            else None
        )
    return found


def with_pieces(
    picked: Sequence[Horizon], more: Sequence[Horizon], image: TimeImage, mesh: Mesh
) -> tuple[Horizon, ...]:
    """The picked pieces and some others, which replace those that run along the same reflector."""

    def repeated(piece: Horizon) -> bool:
        near = (np.abs(other.at(piece.x, np.inf) - piece.level) < 0.25 * image.period for other in more)
        return any(np.mean(each) > 0.5 for each in near)

    added = (carried_on(each, image, mesh.distance.o, mesh.distance.last) for each in more)
    return (*(piece for piece in picked if not repeated(piece)), *added)


def as_boundaries(named: Sequence[Horizon], found: Sequence[Horizon], image: TimeImage, mesh: Mesh) -> list[Horizon]:
    """The stretches of named picks in time that no piece runs along. The fit decides how far velocity steps there."""
    pieces = []
    for piece in named:
        level = mesh.level_of(piece, piece.x)
        apart = np.full(len(piece.x), np.inf)
        for other in found:
            apart = np.minimum(apart, np.abs(other.at(piece.x, np.inf) - piece.level))
        new = (apart > 0.25 * image.period) & (level > image.period) & (level < mesh.levels[-1])
        for (run,) in ndimage.find_objects(ndimage.label(new)[0]):
            if np.ptp(piece.x[run]) > mesh.columns.d:
                pieces.append(Horizon(piece.x[run], piece.level[run], step_error=_LOGGED_STEP))
    return pieces


def against_background(horizons: Sequence[Horizon], mesh: Mesh, period: float) -> tuple[Horizon, ...]:
    """The horizons for a mesh whose background, a user's model, has steps of its own.

    A step near a reflection is moved onto it: one more horizon takes it away from where the user has it. Any other
    reflection is expected to add no step.
    """
    if not (background := mesh.background) or mesh.held:
        return tuple(horizons)
    levels, found = background.depth.values, []
    changes = np.diff(background.data, axis=1, append=background.data[:, -1:])
    steps = ndimage.uniform_filter1d(changes, 3, axis=1) * 3
    for piece in horizons:
        rows = np.round((piece.x - mesh.distance.o) / mesh.distance.d).astype(int).clip(0, mesh.distance.n - 1)
        sign = np.sign(np.median(piece.step))
        own = mesh.level_of(piece, piece.x)[:, None]
        near = np.abs(levels - own) < period + _MISTIE * own
        at = np.argmax(sign * changes[rows] * near, axis=1)
        size = steps[rows, at]
        if np.median(sign * size) > _LOGGED_STEP and abs(np.median(piece.step)) > _LOGGED_STEP:
            level = mesh.surface_at(piece.x) + levels[at] + 0.5 * background.depth.d
            found += [replace(piece, step=size), Horizon(piece.x, level, step=-size, step_error=_EXACT)]
            steps[rows, at] = 0
        else:
            found.append(replace(piece, step=1e-3 * np.asarray(piece.step)))
    return tuple(found)


def given_eta(model: Subsurface, delta: Model | float | None, epsilon: Model | float | None) -> Array | None:
    """Eta at the coarse nodes of a model, if epsilon is given. Each is a number, or a section against true depth."""
    if epsilon is None:
        return None
    down, across = model.mesh.coarse
    columns = model.columns(across)
    z = columns.depth_of(model.mesh.surface_at(across.values)[:, None] + down.values.clip(0.25 * down.d))
    deltas, epsilons = (
        each.at(across.values[:, None], z) if isinstance(each, Model) else each + 0 * z
        for each in (delta or 0.0, epsilon)
    )
    return (epsilons - deltas) / (1 + 2 * deltas)


def well_times(position: float, well: Well, mesh: Mesh) -> WellTimes:
    """The term of a well at a position (km), with two depths to each level of nodes."""
    fine = np.linspace(*well.extent, 4000)
    times = well.times(fine)
    depths = np.interp(np.linspace(times[0], times[-1], int(2 * np.ptp(times) / mesh.levels[1]) + 2), times, fine)
    return WellTimes(position, depths, partial(well.times, depths))


def logged_column(well: Well, term: WellTimes, model: Subsurface, step: float) -> tuple[Array, Array]:
    """The log at even steps of time (s): the times of their edges, and ln(km/s) between those."""
    fine = np.linspace(*well.extent, 4000)
    times = well.times(fine, float(term.times_in(model)[0]))
    edges = np.arange(times[0], times[-1], step)
    return edges, np.log(2 * np.diff(np.interp(edges, times, fine)) / step)


def drilled_horizons(
    well: Well, term: WellTimes, model: Subsurface, image: TimeImage, dips: Model, picked: Sequence[Horizon]
) -> list[Horizon]:
    """What a log adds to the picked pieces: its sills, and its other large steps, carried along the beds."""
    half = round(0.5 * image.period / image.time.d)
    edges, logs = logged_column(well, term, model, image.time.d)
    if len(logs) <= 2 * half:
        return []
    host = ndimage.median_filter(logs, 2 * round(model.mesh.thin / image.time.d) + 1, mode="nearest")

    def nearest(time: float, sign: float) -> Horizon | None:
        apart = {each: abs(each.at(np.array(term.position), np.inf) - time) for each in picked}
        alike = [each for each in picked if np.median(each.step) * sign > 0 and apart[each] < 0.5 * image.period]
        return min(alike, key=lambda each: apart[each], default=None)

    found = []
    # Left out, the velocity of a sill would pass for a low delta of all the rock around it.
    for (bed,) in ndimage.find_objects(ndimage.label(logs - host > _SILL)[0]):
        if piece := nearest(edges[bed.start], 1):
            size = float(np.mean((logs - host)[bed]))
            across = edges[bed.stop] - edges[bed.start]
            top = replace(piece, step=size, step_error=_DRILLED * size)
            found += [top, replace(top, level=top.level + across, step=-size)]
    sums = np.r_[0, np.cumsum(host)]
    steps = (sums[2 * half :] - 2 * sums[half:-half] + sums[: -2 * half]) / half
    large = (np.abs(steps) > _LOGGED_STEP) & (np.abs(steps) >= running_max(np.abs(steps), 2 * half))
    for time, size in zip(edges[half:-half][large], steps[large], strict=True):
        if not nearest(time, size):
            found.append(replace(_along_bed(dips, term.position, time), step=size, step_error=abs(size)))
    return found


def named_by_well(names: Names, well: Well, term: WellTimes, model: Subsurface, image: TimeImage) -> Names:
    """With the drilled base of the pile, carried along the line, if the model has fast rock down to it.

    Seismic velocities alone cannot tell a lower lava from the fast rock that it lies on.
    """
    step = model.edges[1]
    at = np.array([term.position])
    period = image.period
    edges, logs = logged_column(well, term, model, step)
    if not (names.top and names.base and len(logs)):
        return names
    top, base = edges[0] + step * np.array(find_pile(logs, period / step))
    (upper,), (lower,) = names.top.at(at), names.base.at(at)
    if not (abs(top - upper) < period and upper < lower < base + 0.5 * period):
        return names
    level = base - 0.5 * period - model.mesh.surface_at(at)[0]
    if np.interp(level, model.edges[1:], model.log_velocity(at)[0]) < np.log(MIN_BASALT_VELOCITY):
        return names
    levels = base_from_well(names.top, names.base, term.position, base, image)
    return names.with_pile(names.base.x, names.top.level, levels, period)


def _along_bed(dips: Model, position: float, time: float) -> Horizon:
    """The bed through a time (s) at a position (km)."""
    x = dips.distance.values
    times = np.full(dips.distance.n, time)
    at = int(np.abs(x - position).argmin())
    for n in range(at + 1, len(x)):
        times[n] = times[n - 1] + dips.distance.d * dips.at(x[n], times[n - 1])
    for n in range(at - 1, -1, -1):
        times[n] = times[n + 1] - dips.distance.d * dips.at(x[n], times[n + 1])
    return Horizon(x, times)
