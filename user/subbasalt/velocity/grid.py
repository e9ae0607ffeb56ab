"""The grid of a result, where the user gives none."""

import math
from dataclasses import replace

import numpy as np

from subbasalt import taup
from subbasalt.core.axis import Axis, round_step, samples_to
from subbasalt.core.errors import require, require_positive
from subbasalt.core.values import WATER_VELOCITY
from subbasalt.signal.water import seabed_time
from subbasalt.tomography.model import Subsurface
from subbasalt.velocity.picking.soundings import is_short
from subbasalt.velocity.survey.imaging import GATHER_BINS
from subbasalt.velocity.survey.line import Line, spanning
from subbasalt.velocity.survey.seabed import SeabedLine

LIT_SHARE = 0.25  # of a streamer, whose midpoints bound the image: farther offsets alone light little but deep rock
_DEPTH_STEP = 0.11  # km for each second of period: 1/14 of a wavelength in water
_DISTANCE_STEP = 0.25  # the same: 1/6 of a wavelength
_MAX_DEPTH_STEP = 0.25  # of the longest offset, which sees about twice as deep
_SEABED_SHOTS = 8  # under which the depth of water is checked against a grid


def default_depth(line: Line, n: int | None = None, d: float | None = None) -> Axis:
    """The depths of a result (km): fine enough for the band and as deep as the data see, unless n or d is given."""
    return taup.depth_axis(line.survey.time, line.survey.longest, n=n, d=d or round_step(_DEPTH_STEP * line.period))


def default_distance(line: Line, d: float | None = None) -> Axis:
    """The positions of a result (km), from the first source or receiver to the last. The band sets the default step."""
    require_positive(dx=d)
    d = d or round_step(_DISTANCE_STEP * line.period)
    places = line.spool.positions
    ends = [line.survey.stations(at, np.r_[0, x]) for at, x in zip(places, line.spool.offsets, strict=True)]
    return spanning(min(map(np.min, ends)) + 1e-6 * d, max(map(np.max, ends)) - 1e-6 * d, d)


def _lit_stretch(line: Line) -> tuple[float, float]:
    """The ends of a delivered section, km. The model of stations rests on refractions too, so reaches their shots."""
    if isinstance(line, SeabedLine):
        whole = default_distance(line)
        return whole.o, whole.last
    share = 1.0 if is_short(line) else LIT_SHARE
    offsets = map(np.abs, line.spool.offsets)
    midpoints = np.concatenate([line.midpoints(n)[x <= np.quantile(x, share)] for n, x in enumerate(offsets)])
    return float(midpoints.min()), float(midpoints.max())


def cdp_positions(line: Line, cdp: tuple[float, float] | None, d: float | None = None) -> Axis:
    """The positions of a delivered section: on its CDPs, and without the unlit ends.

    cdp is the number at distance 0 and its change in a km. d is the step (km), by default a whole number of CDPs.
    """
    require_positive(dx=d)
    wanted = _DISTANCE_STEP * line.period
    interval, origin = (1 / abs(cdp[1]), -cdp[0] / cdp[1]) if cdp else (round_step(wanted), 0.0)
    # CDPs much coarser than the band would alias the image, so traces then share their numbers.
    if not d:
        d = interval * int(wanted / interval) if interval <= wanted else interval / math.ceil(interval / wanted / 2)
    left, right = _lit_stretch(line)
    axis = spanning(left - origin, right - origin, d)
    return replace(axis, o=axis.o + origin)


def gather_offsets(line: Line) -> Axis:
    """The middles of the offset bins of the final image gathers, km."""
    step = line.survey.longest / GATHER_BINS
    return Axis(GATHER_BINS, step, 0.5 * step, "Offset", "km")


def deepened(depth: Axis, model: Subsurface, covered: Axis) -> Axis:
    """Extend an axis of depth (km) to the usual bottom of a model under some positions."""
    bottom = np.median(model.columns(covered).depths[:, -2])
    return replace(depth, n=max(depth.n, samples_to(bottom, depth.d)))


def require_grid(line: Line, depth: Axis, distance: Axis, deepen: bool) -> None:
    """Refuse a grid (km) that can hold no model. deepen tells that its depths go on if the model does."""
    seen = line.survey.longest
    require(
        depth.d < _MAX_DEPTH_STEP * seen, f"dz= is {depth.d:g} km, for offsets of {seen:g} km: is it in the right unit?"
    )
    require(distance.d < seen, f"dx= is {distance.d:g} km, for offsets of {seen:g} km: is it in the right unit?")
    if not deepen:
        times = (seabed_time(line.spool[n], line.period, WATER_VELOCITY) for n in line.spool.sample(_SEABED_SHOTS))
        floor = line.floor[1].min() if isinstance(line, SeabedLine) else 0.5 * WATER_VELOCITY * min(times)
        require(depth.last > floor, f"the grid ends at {depth.last:g} km, in the water: raise nz= or dz=")
