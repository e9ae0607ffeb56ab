"""What a well adds to the picks: its time-depth curve, the steps in its log, and the drilled base of the basalt."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array
from subbasalt.core.horizon import Horizon
from subbasalt.core.values import MIN_BASALT_VELOCITY, Model
from subbasalt.interpretation.image import TimeImage
from subbasalt.interpretation.names import Names
from subbasalt.interpretation.overrule import base_from_well
from subbasalt.interpretation.pile import BASALT_STEP, find_pile
from subbasalt.numerics.smooth import running_max
from subbasalt.tomography.controls import WellTimes
from subbasalt.tomography.mesh import Mesh
from subbasalt.tomography.model import Subsurface
from subbasalt.velocity.picking.given import BOUNDARY_STEP
from subbasalt.velocity.well import Well

_LOG_SAMPLES = 4000  # depths at which the times of a well are tabulated
_SILL_STEP = 2 * BASALT_STEP  # in ln(v), by which a sill is faster than its host
_SILL_STEP_ERROR = 0.2  # relative, along its length


def well_times(position: float, well: Well, mesh: Mesh) -> WellTimes:
    """The term of a well at a position (km), with two depths to each level of nodes."""
    fine = np.linspace(*well.extent, _LOG_SAMPLES)
    times = well.times(fine)
    depths = np.interp(np.linspace(times[0], times[-1], int(2 * np.ptp(times) / mesh.levels[1]) + 2), times, fine)
    return WellTimes(position, depths, partial(well.times, depths))


def logged_column(well: Well, term: WellTimes, model: Subsurface, step: float) -> tuple[Array, Array]:
    """The log at even steps of time (s): the times of their edges, and ln(km/s) between those."""
    fine = np.linspace(*well.extent, _LOG_SAMPLES)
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
    for (bed,) in ndimage.find_objects(ndimage.label(logs - host > _SILL_STEP)[0]):
        if piece := nearest(edges[bed.start], 1):
            size = float(np.mean((logs - host)[bed]))
            top = replace(piece, step=size, step_error=_SILL_STEP_ERROR * size)
            found += [top, replace(top, level=top.level + (edges[bed.stop] - edges[bed.start]), step=-size)]
    sums = np.r_[0, np.cumsum(host)]
    steps = (sums[2 * half :] - 2 * sums[half:-half] + sums[: -2 * half]) / half
    large = (np.abs(steps) > BOUNDARY_STEP) & (np.abs(steps) >= running_max(np.abs(steps), 2 * half))
    for time, size in zip(edges[half:-half][large], steps[large], strict=True):
        if not nearest(time, size):
            found.append(replace(_along_bed(dips, term.position, time), step=size, step_error=abs(size)))
    return found


def named_by_well(names: Names, well: Well, term: WellTimes, model: Subsurface, image: TimeImage) -> Names:
    """Take the base of the pile from a well and carry it along the line, if the model has fast rock down to it.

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
