"""What first-arrival tomography starts from: the ground or the seabed, and a smooth model."""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import InputError
from subbasalt.core.values import MAX_WATER_VELOCITY, MIN_WATER_VELOCITY, WATER_VELOCITY, Model, Picks
from subbasalt.refraction.depth import depth_image
from subbasalt.refraction.image import tau_image
from subbasalt.refraction.smoothing import smooth_model
from subbasalt.refraction.surface import find_surface, on_two_levels, straight_distance
from subbasalt.tomography.mesh import Mesh
from subbasalt.tomography.model import Subsurface

LATERAL_SCALE = 0.5  # longest offsets over which velocity changes along the line
_AIR_VELOCITY = 0.34  # km/s
_MIN_DIRECT_PICKS = 10  # of the direct wave, to measure the water by
_MIN_SEA_DISTANCE = 0.3  # km, over which no ground keeps the velocity of water
_DIRECT_DELAY_SHARE = 0.02  # of its time, by which the direct wave may be picked late,
_DIRECT_DELAY_ERRORS = 6.0  # plus so many errors of the pick
_MAX_COLUMNS = 60  # of nodes along the longest offset
_COLUMN_STEP = 0.75  # station intervals between columns, unless that leaves under 10 along the longest offset
_LEVEL_GROWTH = 1.12  # from one gap between levels to the next, since resolution fades with depth
_SMOOTHING_LEVELS = 1.5  # over which the velocity image is smoothed


def _is_direct_wave(picks: Picks) -> Array:
    """True for each pick that is as fast as a straight path through sea water."""
    speeds = straight_distance(picks) / picks.time.clip(1e-9)
    return (speeds > MIN_WATER_VELOCITY) & (speeds < MAX_WATER_VELOCITY)


def water_velocity(picks: Picks) -> float:
    """The median velocity (km/s) of the picks that came straight through the water; 1.5 if there are too few."""
    direct = _is_direct_wave(picks)
    speeds = straight_distance(picks)[direct] / picks.time[direct]
    return float(np.median(speeds)) if len(speeds) >= _MIN_DIRECT_PICKS else WATER_VELOCITY


def at_sea(picks: Picks) -> bool:
    """Whether nearly all picks to a long distance have the velocity of water, as no ground would give them."""
    direct = _is_direct_wave(picks)
    distance = straight_distance(picks)
    reach = float(np.median(distance[direct])) if direct.sum() >= _MIN_DIRECT_PICKS else 0.0
    return reach > _MIN_SEA_DISTANCE and direct[(distance > 0.5 * reach) & (distance <= reach)].mean() > 0.8


def behind_direct_wave(picks: Picks, vwater: float) -> Array:
    """True for each pick at sea that is no first arrival. Where the direct wave fades, a picker takes the next."""
    latest = (1 + _DIRECT_DELAY_SHARE) * straight_distance(picks) / vwater + _DIRECT_DELAY_ERRORS * picks.error
    return picks.time > latest


def starting_model(
    picks: Picks, depth: Axis, distance: Axis, velocity: Model | None, seabed: Array | None, vwater: float
) -> Subsurface:
    """Rock under water or air on a mesh of depths, from a velocity (km/s) or else from the velocity image of the picks.

    seabed is its depth (km) at each position. Without it, the rock reaches up to the stations, and air keeps rays from
    cutting across valleys.
    """
    longest = float(np.abs(picks.offset).max())
    mesh = _mesh(picks, depth, distance, _ground(picks, distance) if seabed is None else seabed)
    x = mesh.columns.values[:, None]
    if velocity:
        nodes = velocity.at(x, mesh.surface_at(x) + np.maximum(mesh.levels, velocity.depth.d))
    else:
        clear = mesh.columns.d / (4 if seabed is None else 2)  # of the water, which the image smears into the rock
        image = _velocity_image(picks, depth, marine=seabed is not None)
        logs = np.log(image.at(x, mesh.surface_at(x) + np.maximum(mesh.levels, clear)))
        widths = LATERAL_SCALE * longest / mesh.columns.d, _SMOOTHING_LEVELS
        nodes = np.exp(ndimage.gaussian_filter(logs, widths, mode="nearest"))
    if seabed is not None:
        return Subsurface.of(mesh, vwater, nodes.clip(vwater))
    # Air begins clear of the cells that hold stations.
    headroom = 2 * depth.d + distance.d * np.abs(np.gradient(mesh.surface, distance.d))
    return Subsurface.of(replace(mesh, headroom=headroom), min(_AIR_VELOCITY, float(nodes.min())), nodes)


def _mesh(picks: Picks, depth: Axis, distance: Axis, surface: Array) -> Mesh:
    """Columns about as close as the stations, and levels whose gaps grow with depth under a surface (km)."""
    longest = float(np.abs(picks.offset).max())
    span = distance.last - distance.o
    interval = min(span / len(np.unique(end)) for end in (picks.source, picks.receiver))
    count = math.ceil(span / max(longest / _MAX_COLUMNS, _COLUMN_STEP * min(interval, longest / 10)))
    columns = Axis(count + 1, span / count, distance.o)
    first = columns.d / 4
    gaps = math.log1p((depth.last - surface.min()) / first * (_LEVEL_GROWTH - 1)) / math.log(_LEVEL_GROWTH)
    levels = first * (_LEVEL_GROWTH ** np.arange(math.ceil(gaps) + 1) - 1) / (_LEVEL_GROWTH - 1)
    return Mesh(distance, columns, levels, surface, timed=False)


def _ground(picks: Picks, distance: Axis) -> Array:
    """The depth (km) of the highest station at each place; of the upper kind, if one lies far below the other."""
    ends = [(picks.source, picks.zsrc), (picks.receiver, picks.zrec)]
    both = np.r_[picks.source, picks.receiver], np.r_[picks.zsrc, picks.zrec]
    lines = []
    for x, z in (*ends, both):
        order = np.lexsort((z, x))
        places, first = np.unique(x[order], return_index=True)
        lines.append(np.interp(distance.values, places, z[order][first]))
    return np.min(lines if on_two_levels(lines[0], lines[1]) else lines[2:], axis=0)


def _velocity_image(picks: Picks, depth: Axis, marine: bool) -> Model:
    """The velocity image of Barton & Barker, as sftauveldepth makes it. Picks too few for slopes give one gradient."""
    surface = find_surface(picks)
    try:
        return smooth_model(*depth_image(tau_image(picks, surface, timeterms=False)[0], fill="gradient"))
    except InputError:
        speeds = straight_distance(picks)[picks.time > 0] / picks.time[picks.time > 0]
        slow, fast = np.quantile(speeds, (0.1, 0.9))
        fast *= 2.0 if marine else 1.5  # a straight ray understates the velocity at depth, the more so through water
        return Model(np.linspace(slow, fast, depth.n)[None], depth, Axis(1))
