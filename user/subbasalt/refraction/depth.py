"""From the tau image to depth and to two-way time, column by column (Barton & Barker, "Depth conversion")."""

import numpy as np

from subbasalt.core.axis import Array, Axis, round_step, samples_to
from subbasalt.core.errors import require, require_choice, require_positive
from subbasalt.core.values import Model
from subbasalt.refraction.columns import column_curves
from subbasalt.refraction.image import CELL_BYTES, TauImage
from subbasalt.refraction.smoothing import blend_columns, smooth_model
from subbasalt.runtime.memory import require_memory
from subbasalt.traveltime.tausum import strip_column
from subbasalt.traveltime.vertical import vertical_times

Fill = str | float | Model
Sampling = tuple[int | None, float | None]  # the count and step of an axis, where they are given
FILLS = ("above", "below", "none", "gradient")
_MIN_VELOCITY_STEP = 0.02  # relative, down a column
_GAP_VELOCITY_STEP = 0.07  # a larger one, if it is over two cells too, is a gap
_MIN_ROWS = 250  # of the default depth axis
_DEPTH_QUANTILE = 0.98  # of the turning depths, which sets that axis
_DEPTH_MARGIN = 1.25  # it reaches so many times as deep,
_MIN_DEPTH_TO_OFFSET = 0.05  # and at least this share of the longest offset
_MIN_COLUMN_POINTS = 15  # under which a column is partly chance
_MIN_GAP_SHARE = 0.03  # of a column's height: a thinner gap is the unsampled edge of a step, and is not shown


def velocity_section(
    image: TauImage, fill: Fill, vsurface: float | None, smooth: bool, depths: Sampling, times: Sampling | None
) -> Model:
    """All the steps from the tau image to velocity (km/s) in depth, or with times in two-way time: sftauveldepth."""
    n, d = depths
    model, deepest = depth_image(image, fill=fill, vsurface=vsurface, n=n, d=d, steady=not smooth)
    if smooth:
        model = smooth_model(model, deepest)
    if times is None:
        return model
    filled = depth_image(image, vsurface=vsurface, n=n, d=d)[0] if fill in ("none", "below") else model
    return to_time(model, filled, *times)


def depth_image(
    image: TauImage,
    *,
    fill: str | float | Model = "above",
    vsurface: float | None = None,
    n: int | None = None,
    d: float | None = None,
    steady: bool = True,
) -> tuple[Model, Array]:
    """Convert each column of the tau image to layer thicknesses by the tau-sum, from the surface down.

    Velocities closer than the resolution of the image are one step, or their scatter would pass for a gradient.

    Parameters
    ----------
    image : from `bin_cloud`.
    fill : what serves the depths at which no ray turns. "above" continues the layer above. "none" places the layers
        in the same way and leaves the gaps 0, and "below" shows the gaps at the velocity beneath. "gradient" joins the
        two velocities. A velocity or a model, km/s, is used as it is. Unless fill is "none", the last velocity
        continues downward, and a column without rays copies the nearest one that has some.
    vsurface : the velocity at the datum, km/s; by default the image's own, or that of a column's slowest ray if less.
    n, d : the number of depths and their step, km; by default to a little below the deepest turning points.
    steady : whether to blend the columns of a sparse and rough image, since rays would thread the fast ones.

    Returns
    -------
    The velocity, km/s, and for each column the depth of its deepest turning point, km.
    """
    require_positive(nz=n, dz=d)
    require(image.data.any(), "the tau image is empty")
    x = image.distance.values
    kind = fill if isinstance(fill, str) else "above"
    cell = max(_MIN_VELOCITY_STEP, image.resolution)
    require_choice("fill", kind, FILLS)
    top, speed = image.surface.at(x)
    curves = column_curves(image, cell)
    jump = max(_GAP_VELOCITY_STEP, 2 * cell)
    columns = []
    for k, (speeds, taus) in enumerate(curves):
        datum = top[k], float(vsurface or speeds.min(initial=speed[k]))
        columns.append(strip_column(speeds, taus, datum, image.longest, jump, kind == "gradient", _given(fill, x[k])))
    with_rays = np.flatnonzero([len(speeds) for speeds, _ in curves])
    deepest = np.array([z[-1] for z, _, _ in columns])

    usual_deepest = float(np.quantile(deepest[with_rays] - top.min(), _DEPTH_QUANTILE))
    extent = max(_DEPTH_MARGIN * usual_deepest, _MIN_DEPTH_TO_OFFSET * image.longest)
    d = d or round_step(extent / _MIN_ROWS)
    first = d * np.floor(min(top.min(), 0) / d + 1e-6)
    depth = Axis(n or samples_to(top.min() + extent - first, d), d, float(first), "Depth", "km")
    require_memory(CELL_BYTES * depth.n * len(x), "the model", "lower nz=, or raise dz=")
    data = np.zeros((len(x), depth.n), np.float32)
    for i in with_rays:
        data[i] = _sample(*columns[i], depth, kind)
    if kind != "none":
        for i in np.setdiff1d(np.arange(len(x)), with_rays):
            near = with_rays[np.abs(with_rays - i).argmin()]
            data[i] = np.interp(depth.values - top[i] + top[near], depth.values, data[near])
        sparse = np.count_nonzero(image.data) < _MIN_COLUMN_POINTS * len(x)
        if steady and sparse and cell > _MIN_VELOCITY_STEP and _is_jagged(np.log(data)):
            data = blend_columns(Model(data, depth, image.distance), deepest)
    return Model(data, depth, image.distance), deepest


def _given(fill: Fill, place: float) -> tuple[Array, float, float]:
    """The velocities that are given for the gaps at a place, if any, with their first depth and depth step."""
    if isinstance(fill, Model):
        return fill.column(place).astype(float), float(fill.depth.o), float(fill.depth.d)
    return np.array([] if isinstance(fill, str) else [fill], float), 0.0, 1.0


def _is_jagged(values: Array) -> bool:
    """Whether, at the average depth, they go up and down along the line by more than twice their range."""
    return bool(np.mean(np.abs(np.diff(values, axis=0)).sum(axis=0) - 2 * np.ptp(values, axis=0)) > 0)


def _sample(z: Array, v: Array, sampled: Array, depth: Axis, fill: str) -> Array:
    """The knots of `strip_column` on a grid. With fill "none", a head wave keeps the one depth at which it turns."""
    depths = depth.values
    values = 1 / np.interp(depths, z + 1e-12 * np.arange(len(z)), 1 / v)
    if fill in ("above", "gradient"):
        return values
    below = np.searchsorted(z, depths).clip(0, len(z) - 1)
    gap = (~sampled & (np.diff(z, prepend=z[0]) >= _MIN_GAP_SHARE * (z[-1] - z[0])))[below]
    if fill == "below":
        return np.where(gap, v[(below + 1).clip(0, len(z) - 1)], values)
    values[gap | (depths < z[0]) | (depths > z[-1])] = 0
    rows = np.ceil((z - depth.o) / depth.d - 1e-6).astype(int)
    shown = sampled & (rows < depth.n)
    values[rows[shown]] = np.where(values[rows[shown]] > 0, values[rows[shown]], v[shown])
    return values


def to_time(model: Model, filled: Model, n: int | None = None, d: float | None = None) -> Model:
    """Put a model on vertical two-way time from its first depth. Each time takes the nearest sample, so gaps stay 0.

    Parameters
    ----------
    model : in depth.
    filled : the velocity that gives the times, on the same grid and without gaps, km/s.
    n, d : the number of times and their step, s; by default at least twice as many as there are depths.

    Returns
    -------
    The same values, with time in place of the depth axis.
    """
    require_positive(nt=n, dt=d)
    times = vertical_times(filled)
    d = d or round_step(float(times.max()) / (2 * model.depth.n))
    axis = Axis(n or samples_to(float(times.max()), d), d, 0.0, "Two-way time", "s")
    rows = np.round([np.interp(axis.values, own, np.arange(len(own))) for own in times]).astype(int)
    return Model(np.take_along_axis(model.data, rows, axis=1), axis, model.distance)
