"""How the time along a ray changes with the model.

By Fermat's principle the ray may be held fixed. With slownesses p across and q down, in a mesh of depth

    dt = -integral of (p dx + q dz) (d ln(v) + d ln(N))

where N is that of traveltime/vti.py. In a timed mesh a change of velocity also sinks all beneath it, the reflector
included, by Z = integral of d ln(v) dz. The vertical part then cancels, and what the ray feels is the tilt of Z:

    dt = -integral of (p + q slope) d ln(v) dx + integral of q (dZ/dx) dx - integral of (p dx + q dz) d ln(N)

with slope = dz/dx of the level, along which dZ/dx is taken.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from subbasalt.core.axis import Array, Axis
from subbasalt.runtime.jit import inner, kernel
from subbasalt.tomography.mesh import Mesh
from subbasalt.tomography.model import Subsurface, each_row
from subbasalt.traveltime.vti import norm_rates

_LEVEL, _SLOPE, _ETA = range(3)  # the fields of the grid


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """A model, tabulated for integrals along rays."""

    mesh: Mesh
    fields: Array  # (distance, depth, [level, its slope, eta]) on a grid
    frame: Array  # rows of origin and step: of the grid's distance and depth, the columns, and the two axes of eta
    sinking: Array  # (column, level, [above, below]): how far a unit change at a node sinks what is under each half, km
    stepped: Array  # (step, level): how far a unit step sinks each level of its column, km
    traces: Array  # (step, position): the level of each step, from the column before its own to the next

    @classmethod
    def of(cls, model: Subsurface, depth: Axis, distance: Axis) -> "Sensitivity":
        """Prepare a model, on a grid (km) that holds the rays."""
        mesh, steps = model.mesh, model.mesh.steps
        columns = model.columns(distance)
        level = columns.level_of(depth.values)
        slope = np.zeros_like(level)
        if mesh.timed:
            slope = -np.gradient(level, distance.d, axis=0) / np.gradient(level, depth.d, axis=1)
        fields = np.stack([level, slope, model.eta_at(distance.values[:, None], level)], axis=-1)
        frame = np.array([[axis.o, axis.d] for axis in (distance, depth, mesh.columns, *mesh.coarse[::-1])])

        own = model.columns(mesh.columns)
        depths = each_row(mesh.levels, own.levels, own.depths)
        halves = np.pad(0.5 * np.diff(depths, axis=1), ((0, 0), (1, 1)))
        sinking = np.stack([halves[:, :-1], halves[:, 1:]], axis=-1)
        at_steps = [np.interp(u, own.levels, own.depths[n]) for n, u in zip(steps.column, steps.level, strict=True)]
        stepped = (depths[steps.column] - np.reshape(at_steps, (-1, 1))).clip(0)

        reach = np.linspace(-1, 1, 4 * round(mesh.columns.d / mesh.distance.d) + 3) * mesh.columns.d
        traces = np.zeros((len(steps.column), len(reach)))
        for number, horizon in enumerate(mesh.horizons):
            mine = steps.horizon == number
            traces[mine] = mesh.level_of(horizon, mesh.columns.values[steps.column[mine], None] + reach)
        return cls(mesh, fields, frame, sinking, stepped, traces)

    def along(self, points: Array, ends: Array) -> sparse.csr_array:
        """The derivatives (ray, unknown) of the time along rays, s.

        points are (point, [distance, depth, p, q]) of all the rays in turn, in km and s/km. ends has the index one past
        the last point of each ray. A ray goes the way of its slowness, and skips a point that is not finite.
        """
        mesh = self.mesh
        layout = mesh.levels.astype(float), mesh.starts, mesh.eta, mesh.timed, mesh.size
        model = self.fields, self.frame, self.sinking, self.stepped, self.traces
        return sparse.csr_array(_integrate(points, ends, *layout, *model), (len(ends), mesh.size))


@kernel
def _integrate(
    points: Array,
    ends: Array,
    levels: Array,
    starts: Array,
    eta: Array,
    timed: bool,
    size: int,
    fields: Array,
    frame: Array,
    sinking: Array,
    stepped: Array,
    traces: Array,
) -> tuple[Array, Array, Array]:
    """The equations at the head of this file by the midpoint rule, as the data, indices and bounds of a CSR matrix."""
    count = len(levels)
    water = starts[-1]
    columns = len(starts) - 1
    sums, tilts = np.zeros(size), np.zeros((columns, count))
    data = np.empty(4 * size, np.float32)
    indices = np.empty(4 * size, np.int32)
    bounds = np.zeros(len(ends) + 1, np.int32)
    for ray in range(len(ends)):
        left, right = columns, 0
        k = 0
        for n in range((ends[ray - 1] if ray else 0) + 1, ends[ray]):
            one, other = points[n - 1], points[n]
            if one[2] > 1e9 or other[2] > 1e9:
                continue
            dx, dz = other[0] - one[0], other[1] - one[1]
            x, z = one[0] + 0.5 * dx, one[1] + 0.5 * dz
            p, q = 0.5 * (one[2] + other[2]), 0.5 * (one[3] + other[3])
            level, slope, anellipticity = _read(fields, frame, x, z)
            time = abs(p * dx + q * dz)
            direct = -(p + q * slope) * dx if timed else -time
            if level < 0 and timed:
                sums[water] += direct
                continue
            c, across = _split((x - frame[2, 0]) / frame[2, 1], columns)
            left = min(left, c)
            right = max(right, c + 1)
            while k and level < levels[k]:
                k -= 1
            while k < count - 2 and level >= levels[k + 1]:
                k += 1
            down = min(max((level - levels[k]) / (levels[k + 1] - levels[k]), 0.0), 1.0)
            for side in range(2):
                first = starts[c + side]
                weight = direct * (across if side else 1 - across)
                sums[first + k] += weight * (1 - down)
                sums[first + k + 1] += weight * down
                place = int((across - side + 1) * 0.5 * (traces.shape[1] - 1) + 0.5)
                for unknown in range(first + count, starts[c + side + 1]):
                    sums[unknown] += weight * (level >= traces[unknown - (c + side + 1) * count, place])
                tilt = (2 * side - 1) * q * dx / frame[2, 1] * timed
                tilts[c + side, k] += tilt * (1 - down)
                tilts[c + side, k + 1] += tilt * down
            if timed:
                _add_eta(sums, eta, frame, x, level, -time * norm_rates(p, q, anellipticity, 0.0)[2])
        for c in range(left, right + 1):
            _add_sinking(sums[starts[c] : starts[c + 1]], tilts[c], sinking[c], stepped[starts[c] - c * count :])
        used = bounds[ray]
        if used + size > len(data):
            data, indices = np.concatenate((data, data)), np.concatenate((indices, indices))
        for first, end in ((starts[min(left, right)], starts[right + 1]), (water, eta[-1, -1] + 1)):
            for unknown in range(first, end):
                data[used], indices[used] = sums[unknown], unknown
                used += sums[unknown] != 0
                sums[unknown] = 0.0
        bounds[ray + 1] = used
    return data[: bounds[-1]].copy(), indices[: bounds[-1]].copy(), bounds


@inner
def _split(place: float, count: int) -> tuple[int, float]:
    """The node before a place that is given in steps, and the share of the next."""
    place = min(max(place, 0.0), count - 1.0)
    before = max(min(int(place), count - 2), 0)
    return before, place - before


@inner
def _read(fields: Array, frame: Array, x: float, z: float) -> tuple[Any, Any, Any]:
    """The level, which is interpolated, and its slope and eta at the node before."""
    i, across = _split((x - frame[0, 0]) / frame[0, 1], fields.shape[0])
    k, down = _split((z - frame[1, 0]) / frame[1, 1], fields.shape[1])
    upper = fields[i, k, _LEVEL] + across * (fields[i + 1, k, _LEVEL] - fields[i, k, _LEVEL])
    lower = fields[i, k + 1, _LEVEL] + across * (fields[i + 1, k + 1, _LEVEL] - fields[i, k + 1, _LEVEL])
    i, k = i + int(across + 0.5), k + int(down + 0.5)
    return upper + down * (lower - upper), fields[i, k, _SLOPE], fields[i, k, _ETA]


@inner
def _add_eta(sums: Array, eta: Array, frame: Array, x: float, level: float, weight: float) -> None:
    i, across = _split((x - frame[3, 0]) / frame[3, 1], eta.shape[0])
    k, down = _split((level - frame[4, 0]) / frame[4, 1], eta.shape[1])
    right, lower = min(i + 1, eta.shape[0] - 1), min(k + 1, eta.shape[1] - 1)
    sums[eta[i, k]] += weight * (1 - across) * (1 - down)
    sums[eta[i, lower]] += weight * (1 - across) * down
    sums[eta[right, k]] += weight * across * (1 - down)
    sums[eta[right, lower]] += weight * across * down


@inner
def _add_sinking(sums: Array, tilts: Array, sinking: Array, stepped: Array) -> None:
    """Turn what a ray gains from the sinking of each level of one column into derivatives, and clear it."""
    count = len(tilts)
    beneath = 0.0
    for step in range(len(sums) - count):
        for k in range(count):
            sums[count + step] += tilts[k] * stepped[step, k]
    for k in range(count - 1, -1, -1):
        sums[k] += sinking[k, 1] * beneath + sinking[k, 0] * (beneath + tilts[k])
        beneath += tilts[k]
        tilts[k] = 0.0
