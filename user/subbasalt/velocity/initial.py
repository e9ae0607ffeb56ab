"""The mesh of a line, and the model that the inversion starts from."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import Model
from subbasalt.tomography.mesh import Mesh
from subbasalt.tomography.model import Subsurface, each_row
from subbasalt.traveltime.vertical import vertical_times
from subbasalt.velocity.picking.soundings import Sounding

POOLED = 0.35  # of the longest offset: how far to each side soundings are pooled
_COLUMN_GAP = 2.5  # wavelengths in water between columns of nodes, at the least
_MOST_COLUMNS, _MOST_LEVELS = 36, 40  # along the longest offset, and in a column: they bound the cost of the band
_ETA_LEVELS, _ETA_GAP = 8, 30.0  # levels of the nodes of eta, and km between their columns
_THIN = 0.8  # periods from a peak to the trough under it, within which they are the top and base of one thin bed
_SOFT = 1.15  # the velocity under the seabed over that of water, where no sounding gives one
_GRADIENT = 0.5  # 1/s: dv/dz under it, and under the end of a sounding
_FASTEST_START = 5.0  # km/s: a first guess needs no faster rock, and a sounding that has it is seldom right


def water_model(distance: Axis, vwater: float) -> Subsurface:
    """Water alone (km/s), under some positions."""
    mesh = Mesh(
        distance, Axis(2, distance.last - distance.o or 1.0, distance.o), np.array([0.0, 1.0]), np.zeros(distance.n)
    )
    return Subsurface.of(mesh, vwater, vwater)


def line_mesh(distance: Axis, seabed: Array, duration: float, period: float, wavelength: float, longest: float) -> Mesh:
    """Nodes as close as the band can resolve, from the seabed (s at each position) down for a duration (s)."""
    span = distance.last - distance.o or wavelength
    count = max(math.ceil(span / max(_COLUMN_GAP * wavelength, longest / _MOST_COLUMNS)), 3)
    levels = np.linspace(0, duration, int(np.clip(duration / period, 4, _MOST_LEVELS)) + 1)
    parts = int(span / _ETA_GAP / 2 + 0.25) * 2
    coarse = Axis(_ETA_LEVELS, duration / (_ETA_LEVELS - 1)), Axis(parts + 1, span / max(parts, 1), distance.o)
    return Mesh(distance, Axis(count + 1, span / count, distance.o), levels, seabed, coarse=coarse, thin=_THIN * period)


def sounded_model(
    mesh: Mesh, soundings: Sequence[Sounding], vwater: float, longest: float, intervals: Model | None = None
) -> Subsurface:
    """The soundings, pooled along the line, with velocity never falling: a flood of the fastest rock so far.

    Too fast a start is the safe side, since multiples are slower than primaries. So of those and of any interval
    velocities (km/s) against two-way time, such as Dix's, the faster serve.
    """
    trend = np.log(_SOFT * vwater) + 0.5 * _GRADIENT * mesh.levels
    rows, places = [], []
    for each in soundings:
        z = each.profile.depth.values
        logs = np.log(each.profile.velocity)
        inside = (z > each.top + 2 * each.profile.depth.d) & (z <= each.bottom)
        if inside.any():
            levels = each.times(z[inside]) - each.times(each.top)
            beyond = 0.5 * _GRADIENT * (mesh.levels - levels[-1]).clip(0)
            rows.append(np.interp(mesh.levels, levels, logs[inside]) + beyond)
            places.append(each.position)
    logs = _pooled(np.array(rows), np.array(places), mesh.columns, POOLED * longest) if rows else trend[None]
    if intervals:
        x = mesh.columns.values
        times = mesh.surface_at(x)[:, None] + mesh.levels + 0.5 * mesh.levels[1]  # the first is then in rock
        given = _pooled(np.log(intervals.at(x[:, None], times)), x, mesh.columns, POOLED * longest)
        logs = np.maximum(logs, given) if rows else given
    return Subsurface.of(mesh, vwater, np.exp(np.maximum.accumulate(logs, axis=1)).clip(vwater, _FASTEST_START))


def given_model(mesh: Mesh, velocity: Model, vwater: float, kept: bool = True) -> Subsurface:
    """A model in depth (km/s). If it is kept it is the background, and keeps its detail where the data are blind."""
    step = mesh.levels[1] / 12
    levels = Axis(int(mesh.levels[-1] / step) + 2, step)
    x = mesh.distance.values
    own = replace(velocity, data=np.array([velocity.column(at) for at in x]), distance=mesh.distance)
    times = vertical_times(own) + 2 * own.depth.o / vwater
    # Its seabed may lie a little deeper than the picked one, and water is no start for rock.
    logs = np.log(own.data)
    rock = (own.data > 1.02 * vwater).argmax(axis=1)
    wanted = np.maximum(
        mesh.surface[:, None] + levels.values, times[np.arange(len(x)), np.minimum(rock + 1, own.depth.n - 1), None]
    )
    background = Model(each_row(wanted, times, logs), levels, mesh.distance)
    nodes = np.exp(background.at(mesh.columns.values[:, None], mesh.levels))
    return Subsurface.of(replace(mesh, background=background) if kept else mesh, vwater, nodes)


def _pooled(rows: Array, places: Array, columns: Axis, reach: float) -> Array:
    """Rows (place, level) at the columns, after a median and a Gaussian over a reach, km."""
    medians = np.array([np.median(rows[np.abs(places - at) <= reach], axis=0) for at in places])
    order = np.argsort(places)
    logs = np.array([np.interp(columns.values, places[order], level[order]) for level in medians.T]).T
    return ndimage.gaussian_filter(logs, (0.5 * reach / columns.d, 0), mode="nearest")
