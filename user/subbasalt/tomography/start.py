"""What first-arrival tomography starts from: the ground or the seabed, and a smooth model."""

import math

import numpy as np
from scipy import ndimage

from subbasalt import refraction
from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import InputError
from subbasalt.core.values import Model, Picks
from subbasalt.tomography.regions import Regions, Smoothness

SEA_WATER = 1.44, 1.56  # km/s
_AIR = 0.34  # km/s
_COLUMNS = 60  # of nodes, at most, along the longest offset
_GROWTH = 1.12  # from one gap between levels to the next, since resolution fades with depth


def water_velocity(picks: Picks) -> float:
    """From the picks that came straight through the water, or else 1.5 km/s."""
    speeds = np.hypot(picks.offset, picks.zrec - picks.zsrc) / picks.time.clip(1e-9)
    direct = speeds[(speeds > SEA_WATER[0]) & (speeds < SEA_WATER[1])]
    return float(np.median(direct)) if len(direct) >= 10 else 1.5


def starting_model(
    picks: Picks, depth: Axis, distance: Axis, velocity: Model | None, seabed: Array | None, vwater: float
) -> Regions:
    """Rock under water or air, with nodes hung from its surface.

    Parameters
    ----------
    depth, distance : the grid on which times will be computed, km.
    velocity : km/s; without it, the velocity image of Barton & Barker, smoothed along the line.
    seabed : its depth at each distance, km; without it, the rock reaches up to the stations.
    """
    longest, span = float(np.abs(picks.offset).max()), distance.last - distance.o
    interval = min(span / len(np.unique(end)) for end in (picks.source, picks.receiver))
    count = math.ceil(span / max(longest / _COLUMNS, 0.75 * min(interval, longest / 10))) + 1
    model = Regions(distance, Axis(count, span / (count - 1), distance.o))
    surface = _ground(picks, distance) if seabed is None else seabed
    first = model.columns.d / 4
    gaps = math.log1p((depth.last - surface.min()) / first * (_GROWTH - 1)) / math.log(_GROWTH)
    levels = first * (_GROWTH ** np.arange(math.ceil(gaps) + 1) - 1) / (_GROWTH - 1)
    x, top = model.columns.values[:, None], np.interp(model.columns.values, distance.values, surface)[:, None]
    if velocity:
        nodes = velocity.at(x, top + np.maximum(levels, velocity.depth.d))
    else:
        logs = np.log(_velocity_image(picks, depth, seabed is not None).at(x, top + np.maximum(levels, first)))
        nodes = np.exp(ndimage.gaussian_filter(logs, (0.5 * longest / model.columns.d, 1.5), mode="nearest"))
    belief = Smoothness(spread=0.3, along=0.5 * longest, across=0.1 * longest, finest=3.0)
    if seabed is not None:
        return model.over("water", 0 * seabed, vwater).over("rock", seabed, nodes.clip(vwater), belief, levels)
    # Air keeps rays from cutting across valleys. It begins clear of the cells that hold stations.
    lift = 2 * depth.d + distance.d * np.abs(np.gradient(surface, distance.d))
    air = model.over("air", np.minimum(surface - lift, depth.o), min(_AIR, float(nodes.min())))
    return air.over("rock", surface - lift, nodes, belief, levels, surface)


def _ground(picks: Picks, distance: Axis) -> Array:
    """Through the highest station at each place. Where one kind of station lies far below the other, the upper kind."""
    ends = [(picks.source, picks.zsrc), (picks.receiver, picks.zrec)]
    both = np.r_[picks.source, picks.receiver], np.r_[picks.zsrc, picks.zrec]
    lines = []
    for x, z in (*ends, both):
        order = np.lexsort((z, x))
        places, first = np.unique(x[order], return_index=True)
        lines.append(np.interp(distance.values, places, z[order][first]))
    apart = np.abs(np.median(lines[0] - lines[1])) > 0.25 * max(np.ptp(lines[0]), np.ptp(lines[1]))
    return np.min(lines if apart else lines[2:], axis=0)


def _velocity_image(picks: Picks, depth: Axis, at_sea: bool) -> Model:
    """As sftauvel and sftauveldepth make it. Picks too few for slopes give one gradient."""
    surface = refraction.find_surface(picks)
    try:
        cloud = refraction.tau_cloud(picks, surface).certain(min(0.3, picks.time.max() / 3))
        image, deepest = refraction.depth_image(refraction.bin_cloud(cloud, picks, surface), fill="gradient")
        return refraction.smooth_model(image, deepest)
    except InputError:
        speeds = np.hypot(picks.offset, picks.zrec - picks.zsrc)[picks.time > 0] / picks.time[picks.time > 0]
        slow, fast = np.quantile(speeds, (0.1, 0.9)) * (1, 2 if at_sea else 1.5)
        return Model(np.linspace(slow, fast, depth.n)[None], depth, Axis(1))
