"""What first-arrival tomography starts from: the ground or the seabed, and a smooth model."""

import math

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

_AIR = 0.34  # km/s
_FEWEST_DIRECT = 10  # picks of the direct wave, to measure the water by
_OPEN_WATER = 0.3  # km
_BEHIND = 0.02, 6.0  # share of its time, and errors of a pick, by which the direct wave may be picked late
_COLUMNS = 60  # of nodes, at most, along the longest offset
_COLUMN_STEP = 0.75  # station intervals between columns, unless that leaves under 10 along the longest offset
_GROWTH = 1.12  # from one gap between levels to the next, since resolution fades with depth
_BLUR = 1.5  # levels over which the velocity image is smoothed
ALONG = 0.5  # longest offsets over which velocity changes along the line
_EXTREME = 0.1  # the share of straight-ray velocities left out at each end, to set a gradient
_AT_SEA, _ON_LAND = 2.0, 1.5  # the velocity at the base of that gradient, over the fastest straight-ray velocity


def direct_wave(picks: Picks) -> Array:
    """True for each pick that is as fast as a straight path through sea water."""
    speeds = straight_distance(picks) / picks.time.clip(1e-9)
    return (speeds > MIN_WATER_VELOCITY) & (speeds < MAX_WATER_VELOCITY)


def water_velocity(picks: Picks) -> float:
    """The median velocity (km/s) of the picks that came straight through the water; 1.5 if there are too few."""
    direct = direct_wave(picks)
    speeds = straight_distance(picks)[direct] / picks.time[direct]
    return float(np.median(speeds)) if len(speeds) >= _FEWEST_DIRECT else WATER_VELOCITY


def at_sea(picks: Picks) -> bool:
    """Whether nearly all picks to a long distance have the velocity of water, as no ground would give them."""
    direct = direct_wave(picks)
    distance = straight_distance(picks)
    reach = float(np.median(distance[direct])) if direct.sum() >= _FEWEST_DIRECT else 0.0
    return reach > _OPEN_WATER and direct[(distance > 0.5 * reach) & (distance <= reach)].mean() > 0.8


def behind_direct_wave(picks: Picks, vwater: float) -> Array:
    """True for each pick at sea that is no first arrival. Where the direct wave fades, a picker takes the next."""
    return picks.time > (1 + _BEHIND[0]) * straight_distance(picks) / vwater + _BEHIND[1] * picks.error


def starting_model(
    picks: Picks, depth: Axis, distance: Axis, velocity: Model | None, seabed: Array | None, vwater: float
) -> Subsurface:
    """Rock under water or air, with nodes hung from its surface.

    Air keeps rays from cutting across valleys. It begins clear of the cells that hold stations.

    Parameters
    ----------
    picks : their stations set the spacing of the nodes.
    depth, distance : the grid on which times will be computed, km.
    velocity : km/s; without it, the velocity image of Barton & Barker, smoothed along the line.
    seabed : its depth at each distance, km; without it, the rock reaches up to the stations.
    vwater : km/s.

    Returns
    -------
    The model, on a mesh of depths.
    """
    longest = float(np.abs(picks.offset).max())
    span = distance.last - distance.o
    interval = min(span / len(np.unique(end)) for end in (picks.source, picks.receiver))
    count = math.ceil(span / max(longest / _COLUMNS, _COLUMN_STEP * min(interval, longest / 10))) + 1
    columns = Axis(count, span / (count - 1), distance.o)
    surface = _ground(picks, distance) if seabed is None else seabed
    first = columns.d / 4
    gaps = math.log1p((depth.last - surface.min()) / first * (_GROWTH - 1)) / math.log(_GROWTH)
    levels = first * (_GROWTH ** np.arange(math.ceil(gaps) + 1) - 1) / (_GROWTH - 1)
    x, top = columns.values[:, None], np.interp(columns.values, distance.values, surface)[:, None]
    if velocity:
        nodes = velocity.at(x, top + np.maximum(levels, velocity.depth.d))
    else:
        clear = first if seabed is None else 2 * first  # of the water, which the image smears into the rock
        logs = np.log(_velocity_image(picks, depth, seabed is not None).at(x, top + np.maximum(levels, clear)))
        nodes = np.exp(ndimage.gaussian_filter(logs, (ALONG * longest / columns.d, _BLUR), mode="nearest"))
    if seabed is not None:
        return Subsurface.of(Mesh(distance, columns, levels, seabed, timed=False), vwater, nodes.clip(vwater))
    lift = 2 * depth.d + distance.d * np.abs(np.gradient(surface, distance.d))
    mesh = Mesh(distance, columns, levels, surface, timed=False, headroom=lift)
    return Subsurface.of(mesh, min(_AIR, float(nodes.min())), nodes)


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
    """As sftauvel and sftauveldepth make it. Picks too few for slopes give one gradient."""
    surface = find_surface(picks)
    try:
        return smooth_model(*depth_image(tau_image(picks, surface, timeterms=False)[0], fill="gradient"))
    except InputError:
        speeds = straight_distance(picks)[picks.time > 0] / picks.time[picks.time > 0]
        slow, fast = np.quantile(speeds, (_EXTREME, 1 - _EXTREME)) * (1, _AT_SEA if marine else _ON_LAND)
        return Model(np.linspace(slow, fast, depth.n)[None], depth, Axis(1))
