"""Rays through a smoothed model, and the traveltimes of a fan of them."""

import math

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.errors import require
from subbasalt.core.values import Model
from subbasalt.numerics.smooth import running_mean
from subbasalt.runtime.jit import inner
from subbasalt.runtime.memory import require_memory
from subbasalt.traveltime.modes import thomsen_on
from subbasalt.traveltime.vti import delta_rate, norm_rates, norm_squared

_MAX_GAP_CELLS = 8.0  # between neighbouring rays, beyond which a shadow lies between them
_TUBE_RAYS = 8  # to each side, which span about a wavelength far from the source
_MIN_RAYS = 720  # in a whole fan
_BATCH_RAYS = 256  # that are traced at a time
_OUTSIDE = -1e9  # in place of a point of a ray that has left the model


def smoothed(velocity: Model, reach: float) -> Model:
    """Smooth slowness by a Gaussian, which keeps the time across it, and a gradient at the edges.

    Parameters
    ----------
    velocity : km/s.
    reach : the standard deviation of the Gaussian, km.

    Returns
    -------
    Velocity on the same grid, km/s.
    """
    return Model(1 / blurred(1 / velocity.data.astype(float), velocity, reach), velocity.depth, velocity.distance)


def blurred(values: Array, grid: Model, reach: float) -> Array:
    """Values on the grid of a model, smoothed by a Gaussian of that deviation (km) and kept within their range."""
    from scipy import ndimage  # slow to import, and most jobs need no rays

    require(reach >= 0, "smooth= cannot be below 0")
    widths = [reach / abs(axis.d) * (axis.n > 1) for axis in (grid.distance, grid.depth)]
    pads = [math.ceil(4 * width) for width in widths]
    wide = ndimage.gaussian_filter(np.pad(values, [(n, n) for n in pads], "reflect", reflect_type="odd"), widths)
    inside = wide[pads[0] : len(wide) - pads[0], pads[1] : wide.shape[1] - pads[1]]
    return inside.clip(values.min(), values.max())


def trace_rays(
    velocity: Model,
    x: float,
    z: float,
    angles: Array,
    step: float,
    count: int,
    epsilon: Model | float = 0.0,
    delta: Model | float = 0.0,
) -> Array:
    """Trace a fan of rays by the midpoint rule.

    Parameters
    ----------
    velocity : a smooth model, km/s.
    x, z : the position and depth of the source, km.
    angles : of take-off, radians from straight down towards greater distance. They are those of the wavefront's normal.
    step : between the points of a ray, s.
    count : points on each.
    epsilon, delta : Thomsen's parameters, as in Earth, and smooth. The velocity is the vertical one.

    Returns
    -------
    (ray, time, [distance, depth]) in km, and NaN once a ray has left the model.
    """
    paths = _paths_in_cells(
        velocity, x, z, angles, step, count, _fields(velocity, thomsen_on(velocity, epsilon, delta))
    )
    across, down = velocity.distance, velocity.depth
    return np.where(paths > _OUTSIDE, paths * [across.d, down.d] + [across.o, down.o], np.nan)


def ray_times(
    velocity: Model,
    x: float,
    z: float,
    strongest: bool = False,
    epsilon: Model | float = 0.0,
    delta: Model | float = 0.0,
) -> Array:
    """Traveltimes (distance, depth) in s through a smooth model, from a dense fan of rays; infinity in shadows.

    Where branches cross it takes the earliest or, with strongest, the one whose rays have spread least.
    """
    across, down = velocity.distance, velocity.depth
    cell = min(abs(across.d), down.d)
    far = math.hypot(max(abs(across.o - x), abs(across.last - x)), down.last - down.o)
    thomsen = thomsen_on(velocity, epsilon, delta)
    speeds = velocity.data if thomsen is None else np.r_[[velocity.data], velocity.data * np.sqrt(1 + 2 * thomsen)]
    step = 2 * cell / float(speeds.max())
    count = math.ceil(far / float(speeds.min()) / step) + 2
    angles = np.linspace(-np.pi, np.pi, max(math.ceil(np.pi * far / cell), _MIN_RAYS) + 1)
    best = np.full((2, *velocity.data.shape), -_OUTSIDE, np.float32)
    fields = _fields(velocity, thomsen)
    for first in range(0, len(angles) - 1, _BATCH_RAYS):
        paths = _paths_in_cells(velocity, x, z, angles[first : first + _BATCH_RAYS + 1], step, count, fields)
        _fill_between_rays(paths, step, _widths(paths) if strongest else np.zeros((len(paths) - 1, count)), best)
    return np.where(best[0] < -_OUTSIDE, best[0], np.inf)


def _widths(paths: Array) -> Array:
    """The cells of wavefront between neighbouring rays, as a mean over enough that no caustic makes it 0."""
    inside = (np.minimum(paths[1:, :, 0], paths[:-1, :, 0]) > _OUTSIDE).T
    gaps = np.linalg.norm(np.diff(paths, axis=0), axis=2).T * inside
    widths = running_mean(gaps, _TUBE_RAYS) / running_mean(1.0 * inside, _TUBE_RAYS).clip(1e-9)
    return np.ascontiguousarray(widths.T.clip(1e-6), float)


def _fields(velocity: Model, thomsen: Array | None) -> Array:
    """(distance, depth, [velocity, its derivative across, its derivative down]), then those of epsilon and delta."""
    require(min(velocity.data.shape) > 1, "rays need a model with two or more depths and positions")
    sections = [values.astype(float) for values in (velocity.data, *(() if thomsen is None else thomsen))]
    steps = velocity.distance.d, velocity.depth.d
    return np.stack([field for values in sections for field in (values, *np.gradient(values, *steps))], axis=-1)


def _paths_in_cells(
    velocity: Model, x: float, z: float, angles: Array, step: float, count: int, fields: Array
) -> Array:
    across, down = velocity.distance, velocity.depth
    require_memory(16.0 * len(angles) * count, "the fan of rays", "use a coarser model")
    paths = np.full((len(angles), count, 2), _OUTSIDE)
    paths[:, 0] = (x - across.o) / across.d, (z - down.o) / down.d
    _follow(fields, np.asarray(angles, float), step, across.d, down.d, paths)
    return paths


@inner
def _follow(fields: Array, angles: Array, step: float, dx: float, dz: float, paths: Array) -> None:
    """Trace rays by the midpoint rule, until each lies a few cells outside the model."""
    for ray in range(len(paths)):
        i, j = paths[ray, 0, 0], paths[ray, 0, 1]
        angle = angles[ray]
        for n in range(1, paths.shape[1]):
            across, down, turn = _rates(fields, i, j, angle)
            half = 0.5 * step
            across, down, turn = _rates(fields, i + half * across / dx, j + half * down / dz, angle + half * turn)
            i += step * across / dx
            j += step * down / dz
            angle += step * turn
            paths[ray, n, 0], paths[ray, n, 1] = i, j
            if not (
                -_MAX_GAP_CELLS < i < fields.shape[0] + _MAX_GAP_CELLS
                and -_MAX_GAP_CELLS < j < fields.shape[1] + _MAX_GAP_CELLS
            ):
                break


@inner
def _rates(fields: Array, i: float, j: float, angle: float) -> tuple[float, float, float]:
    """The group velocity across and down (km/s) at a place in cells, and the turn of the phase angle, radians/s."""
    i = min(max(i, 0.0), fields.shape[0] - 1.001)
    j = min(max(j, 0.0), fields.shape[1] - 1.001)
    v = _sample(fields, i, j, 0)
    vx = _sample(fields, i, j, 1)
    vz = _sample(fields, i, j, 2)
    sine = math.sin(angle)
    cosine = math.cos(angle)
    if fields.shape[2] == 3:
        return v * sine, v * cosine, vz * sine - vx * cosine
    # Hamilton's equations for ln(v N), in which the slowness is the unit normal over the phase velocity.
    epsilon, delta = _sample(fields, i, j, 3), _sample(fields, i, j, 6)
    phase = v * math.sqrt(norm_squared(sine, cosine, epsilon, delta))
    across, down, by_epsilon = norm_rates(sine, cosine, epsilon, delta)
    by_delta = delta_rate(sine, cosine, epsilon, delta)
    gain_x = vx / v + by_epsilon * _sample(fields, i, j, 4) + by_delta * _sample(fields, i, j, 7)
    gain_z = vz / v + by_epsilon * _sample(fields, i, j, 5) + by_delta * _sample(fields, i, j, 8)
    return phase * across, phase * down, phase * (gain_z * sine - gain_x * cosine)


@inner
def _sample(fields: Array, i: float, j: float, which: int) -> float:
    a, b = int(i), int(j)
    left = fields[a, b, which] + (j - b) * (fields[a, b + 1, which] - fields[a, b, which])
    right = fields[a + 1, b, which] + (j - b) * (fields[a + 1, b + 1, which] - fields[a + 1, b, which])
    return left + (i - a) * (right - left)


@inner
def _fill_between_rays(paths: Array, step: float, widths: Array, best: Array) -> None:
    """Interpolate times to the nodes in the two triangles that lie between each two rays and two wavefronts.

    best holds the time at each node, and what it was chosen by: the width between the rays or, if that is 0, the time.
    """
    for ray in range(len(paths) - 1):
        one, other = paths[ray], paths[ray + 1]
        for n in range(paths.shape[1] - 1):
            if min(one[n + 1, 0], other[n + 1, 0]) <= _OUTSIDE:
                break
            if max(abs(one[n + 1, 0] - other[n + 1, 0]), abs(one[n + 1, 1] - other[n + 1, 1])) < _MAX_GAP_CELLS:
                width = widths[ray, n + 1]
                _fill_triangle(one[n], other[n], one[n + 1], n * step, step, width, best)
                _fill_triangle(one[n + 1], other[n + 1], other[n], (n + 1) * step, -step, width, best)


@inner
def _fill_triangle(a: Array, b: Array, tip: Array, time: float, later: float, width: float, best: Array) -> None:
    """a and b lie on the wavefront of a time (s), and the tip on that which is later by so much."""
    times, ranks = best[0], best[1]
    bx, bz = b[0] - a[0], b[1] - a[1]
    tx, tz = tip[0] - a[0], tip[1] - a[1]
    area = bx * tz - bz * tx
    if abs(area) < 1e-12:
        return
    left = math.ceil(min(a[0], b[0], tip[0]) - 1e-6)
    right = math.floor(max(a[0], b[0], tip[0]) + 1e-6)
    top = math.ceil(min(a[1], b[1], tip[1]) - 1e-6)
    bottom = math.floor(max(a[1], b[1], tip[1]) + 1e-6)
    for i in range(max(left, 0), min(right + 1, times.shape[0])):
        for j in range(max(top, 0), min(bottom + 1, times.shape[1])):
            along = ((i - a[0]) * tz - (j - a[1]) * tx) / area
            out = ((j - a[1]) * bx - (i - a[0]) * bz) / area
            if min(along, out, 1 - along - out) >= -1e-6:
                rank = width or time + out * later
                if rank < ranks[i, j]:
                    times[i, j] = time + out * later
                    ranks[i, j] = rank
