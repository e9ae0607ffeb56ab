"""From the tau image to depth, column by column."""

import numpy as np

from subbasalt.core.axis import Array, Axis, round_step, samples_to
from subbasalt.core.errors import require, require_choice, require_positive
from subbasalt.core.values import Model
from subbasalt.numerics.smooth import running_max, running_mean
from subbasalt.refraction.cloud import TauImage
from subbasalt.refraction.smoothing import blend_columns
from subbasalt.runtime.jit import kernel
from subbasalt.runtime.memory import require_memory
from subbasalt.traveltime.tausum import strip_column

FILLS = ("above", "below", "none", "gradient")
_CELL = 0.02  # the least ratio, less 1, between the velocities of two steps of a column
_OWN, _BORROWED = 3, 30  # points behind each step of a column: its own, and a deeper one that it borrows
_STRAY = 0.2  # what a faster cell of like tau counts for, as a rival
_REACH = 0.35  # how far to each side a point serves, over tau times its velocity


def depth_image(
    image: TauImage,
    *,
    fill: str | float | Model = "above",
    vsurface: float | None = None,
    n: int | None = None,
    d: float | None = None,
    steady: bool = True,
) -> tuple[Model, Array]:
    """Velocity in depth, on n depths d (km) apart, and for each column the depth of its deepest turning point.

    fill serves the depths at which no ray turns. above continues the layer above; none places the layers
    in the same way and leaves the gaps 0; below shows them at the velocity beneath; gradient joins the two.
    A velocity (km/s) or a model is used as it is. Unless fill is none, the last velocity continues downward.
    With steady, the columns of a sparse and rough image are blended with their neighbours.
    """
    require_positive(nz=n, dz=d)
    require(image.data.any(), "the tau image is empty")
    x = image.distance.values
    top, speed = image.surface.at(x)
    speed = np.full(len(x), vsurface) if vsurface else speed
    given, grid = np.zeros((len(x), 0)), Axis(1)
    if isinstance(fill, str):
        require_choice("fill", fill, FILLS)
    elif isinstance(fill, Model):
        given, grid = np.array([fill.column(place) for place in x], np.float64), fill.depth
    else:
        given = np.full((len(x), 1), fill)
    rows = _curves(image)
    if not vsurface:  # a ray can be no slower than the surface
        speed = np.minimum(speed, [row[0].min(initial=np.inf) for row in rows])
    columns = [
        strip_column(
            *row,
            top[i],
            speed[i],
            image.longest,
            max(0.07, 1.8 * _cell(image)),
            fill == "gradient",
            given[i],
            grid.o,
            grid.d,
        )
        for i, row in enumerate(rows)
    ]
    filled = np.flatnonzero([len(row[0]) > 0 for row in rows])
    deepest = np.array([column[0][-1] for column in columns])

    extent = max(1.25 * float(np.quantile(deepest[filled] - top.min(), 0.98)), 0.05 * image.longest)
    d = d or round_step(extent / 250)
    first = d * np.floor(min(top.min(), 0) / d + 1e-6)
    depth = Axis(n or samples_to(top.min() + extent - first, d), d, float(first), "Depth", "km")
    require_memory(32.0 * depth.n * len(x), "the model", "lower nz=, or raise dz=")
    data = np.zeros((len(x), depth.n), np.float32)
    for i in filled:
        data[i] = _paint(*columns[i], depth, fill if isinstance(fill, str) else "above")
    if fill != "none":  # a column without rays follows its nearest neighbour, up or down with the surface
        for i in np.setdiff1d(np.arange(len(x)), filled):
            near = filled[np.abs(filled - i).argmin()]
            data[i] = np.interp(depth.values - top[i] + top[near], depth.values, data[near])
        # With few and rough points a column is partly chance, and rays would thread the fast ones.
        levels = np.log(data)
        jitter = np.mean(np.abs(np.diff(levels, axis=0)).sum(axis=0) - 2 * np.ptp(levels, axis=0))
        if steady and jitter > 0 and image.resolution > _CELL and np.count_nonzero(image.data) < 15 * len(x):
            data = blend_columns(Model(data, depth, image.distance), deepest)
    return Model(data, depth, image.distance), deepest


def _cell(image: TauImage) -> float:
    """Velocities closer than their errors are one step of a column, or their scatter would pass for a gradient."""
    return max(_CELL, image.resolution)


def _curves(image: TauImage) -> list[tuple[Array, Array]]:
    """For each column, rising velocities and their intercept times."""
    row, column = np.nonzero(image.data.T)
    tau, speed = image.tau.values[row], image.data[column, row].astype(np.float64)
    cell = np.round(np.log(speed / speed.min()) / _cell(image)).astype(np.int64)
    # A point serves as far as its ray runs near its deepest, and farther where points of its tau are few.
    band = max(image.tau.n // 20, 1)
    company = running_mean(np.bincount(row, minlength=image.tau.n), band)[row] * (2 * band + 1)
    along_ray = np.minimum(_REACH * tau * speed, 0.15 * image.longest) / abs(image.distance.d)
    # Stretches of the line count alike, since a head wave fills one bin of a column and scattered arrivals many.
    crowd = running_max(np.bincount(column), image.distance.n // 100 + 1)[column]

    def cells(points: float) -> tuple[Array, Array, Array]:
        reach = np.maximum(along_ray, np.clip(points / company, 1.5 / image.distance.n, 0.3) * image.distance.n)
        return _gather_cells(column, tau, 1 / speed, cell, reach, crowd, image.distance.n, image.tau.d)

    curves = []
    for near, far in zip(np.stack(cells(_OWN), axis=1), np.stack(cells(_BORROWED), axis=1), strict=True):
        own, borrowed = (each[:, _rising(each[0], each[1], 2 * image.tau.d)] for each in (near, far))
        if own.size:  # distant points may only add what lies deeper
            borrowed = borrowed[
                :, (borrowed[1] > 1.5 * own[1, -1] + 4 * image.tau.d) & (borrowed[2] < 0.95 * own[2, -1])
            ]
        weights, times, p = np.hstack([own, borrowed])
        kept = ~_crossovers(weights, times, p, image.tau.d)
        curves.append((1 / p[kept], times[kept]))
    return curves


@kernel
def _gather_cells(
    column: Array, tau: Array, p: Array, cell: Array, reach: Array, crowd: Array, count: int, step: float
) -> tuple[Array, Array, Array]:
    """Means (column, velocity cell) of the points within reach, which come in order of tau.

    Each counts inversely as its crowd.
    Points beyond a wide gap in tau, after the first quarter of a cell, are multiples and are left out.
    """
    shape = (count, cell.max() + 1)
    total, weights, taus, slownesses = np.zeros(shape), np.zeros(shape), np.zeros(shape), np.zeros(shape)
    latest = np.zeros(shape)
    for stage in range(2):
        for k in range(len(tau)):
            c, wide = cell[k], int(reach[k])
            for i in range(max(column[k] - wide, 0), min(column[k] + wide + 1, count)):
                w = (1.02 - abs(i - column[k]) / reach[k]) / (reach[k] * crowd[k])
                if stage == 0:
                    total[i, c] += w
                elif weights[i, c] < 0.25 * total[i, c] or tau[k] < 1.15 * latest[i, c] + 10 * step:
                    latest[i, c] = tau[k]
                    weights[i, c] += w
                    taus[i, c] += w * tau[k]
                    slownesses[i, c] += w * p[k]
    return weights, taus / np.maximum(weights, 1e-30), slownesses / np.maximum(weights, 1e-30)


@kernel
def _rising(weight: Array, tau: Array, slack: float) -> Array:
    """The heaviest chain of cells in which tau does not fall as velocity rises: the rest are inversions."""
    rivals = np.zeros(len(weight))  # the heaviest cell of like velocity, or slower and no earlier
    for c in range(len(weight)):
        for other in range(min(c + 4, len(weight))):
            if other >= c - 3 or (tau[other] > 0.7 * tau[c] - slack and tau[other] < 1.5 * tau[c] + slack):
                rivals[c] = max(rivals[c], weight[other])
        for other in range(c + 4, len(weight)):  # a few strays must not push a well sampled refractor down
            if tau[other] < 1.7 * tau[c]:
                rivals[c] = max(rivals[c], _STRAY * weight[other])
    cells = np.flatnonzero(weight > 0.3 * rivals)
    best, before = np.sqrt(weight[cells]), np.full(len(cells), -1)
    for b in range(len(cells)):
        own = best[b]
        for a in range(b):
            if tau[cells[a]] <= 1.05 * tau[cells[b]] + slack and best[a] + own > best[b]:
                best[b], before[b] = best[a] + own, a
    kept = np.zeros(len(weight), np.bool_)
    link = np.argmax(best) if len(cells) else -1
    while link >= 0:
        kept[cells[link]], link = True, before[link]
    return kept


@kernel
def _crossovers(weight: Array, tau: Array, p: Array, step: float) -> Array:
    """Light cells on the straight line between two distant heavy ones.

    They are rays through one crossover, where rounded picks take every slope between those of two branches.
    """
    found = np.zeros(len(tau), np.bool_)
    for a in range(len(tau)):
        for b in range(a + 2, len(tau)):
            if p[a] > 1.5 * p[b] and weight[a + 1 : b].max() < 0.7 * min(weight[a], weight[b]):
                chord = tau[a] + (tau[b] - tau[a]) * (p[a] - p[a + 1 : b]) / (p[a] - p[b])
                if np.abs(tau[a + 1 : b] - chord).max() < 2 * step + 0.04 * (tau[b] - tau[a]):
                    found[a + 1 : b] = True
    return found


def _paint(z: Array, v: Array, sampled: Array, depth: Axis, fill: str) -> Array:
    depths = depth.values
    values = 1 / np.interp(depths, z + 1e-12 * np.arange(len(z)), 1 / v)
    if fill in ("above", "gradient"):
        return values
    below = np.searchsorted(z, depths).clip(0, len(z) - 1)
    # A gap thinner than this is the unsampled edge of a step.
    thin = np.diff(z, prepend=z[0]) < 0.03 * (z[-1] - z[0])
    gap = ~(sampled | thin)[below]
    if fill == "below":
        return np.where(gap, v[(below + 1).clip(0, len(z) - 1)], values)
    values[gap | (depths < z[0]) | (depths > z[-1])] = 0
    shown = np.ceil((z[sampled] - depth.o) / depth.d - 1e-6).astype(int)  # a head wave turns at one depth
    inside = shown < depth.n
    values[shown[inside]] = np.where(values[shown[inside]] > 0, values[shown[inside]], v[sampled][inside])
    return values


def to_time(model: Model, filled: Model, n: int | None = None, d: float | None = None) -> Model:
    """A model on two-way time (s) from its first depth, by the velocities of filled, which has no gaps."""
    require_positive(nt=n, dt=d)
    slowness = 1 / filled.data
    times = 2 * filled.depth.d * (np.cumsum(slowness, axis=1) - 0.5 * (slowness + slowness[:, :1]))
    d = d or round_step(float(times[:, -1].max()) / (2 * model.depth.n))
    axis = Axis(n or samples_to(float(times[:, -1].max()), d), d, 0.0, "Two-way time", "s")
    rows = [
        values[np.round(np.interp(axis.values, own, np.arange(len(own)))).astype(int)]
        for values, own in zip(model.data, times, strict=True)
    ]
    return Model(np.array(rows), axis, model.distance)
