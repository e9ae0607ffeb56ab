"""A user's sections as the rock that an inversion starts from."""

import math
from dataclasses import replace

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.values import GARDNER, WATER_DENSITY, Model
from subbasalt.modelling.shots import MIN_Q
from subbasalt.traveltime.modes import seabed, thomsen_on
from subbasalt.waveform.rocks import DEFAULT_Q, Relations, Rocks

_MIN_VPVS = 1.3  # under which no rock lies


def gridded_rocks(
    vp: Model,
    extent: tuple[float, float],
    cell: float,
    delta: Model | float = 0.0,
    epsilon: Model | float = 0.0,
    vs: Model | None = None,
    density: Model | None = None,
    q: Model | float = DEFAULT_Q,
) -> Rocks:
    """Put sections on one grid: that of vp, which is extended and refined as far as an inversion needs.

    Parameters
    ----------
    vp : vertical P velocity, km/s, with water on top. One column serves every position.
    extent : of the survey, km.
    cell : of the last band, km.
    delta, epsilon : Thomsen's, each a section or a number.
    vs : S velocity, km/s. Its ratio to vp is kept. By default that is estimated.
    density : in any unit. By default it follows Gardner's law.
    q : the quality factor.

    Returns
    -------
    The rock.
    """
    floor = _seabed_depths(vp)
    require(np.all(floor > vp.depth.o), "the starting model must have water on top, slower than 1.56 km/s")
    require(np.all(floor < vp.depth.last - 4 * cell), "the starting model must reach well under the seabed")
    left, right = sorted((vp.distance.o, vp.distance.last))
    apart = vp.distance.n > 1 and (right < extent[0] or left > extent[1])
    require(
        not apart,
        f"the survey runs from {extent[0]:g} to {extent[1]:g} km, the starting model from {left:g} to {right:g}",
    )
    across = Axis(vp.distance.n, abs(vp.distance.d), left) if vp.distance.n > 1 else Axis(1, cell, extent[0])
    x = replace(_extended(across, *extent, 2 * cell), label="Distance")
    z = replace(_extended(vp.depth, 0.0, vp.depth.last, cell), label="Depth")
    along = x.values[:, None]
    down = z.values[z.values > -1e-6]
    z = replace(z, n=len(down), o=float(down[0]))
    floor = Model(floor[:, None], Axis(1), vp.distance).at(x.values, np.zeros(1))
    speed = Model(vp.at(along, down).astype(np.float32), z, x)

    def in_rock(section: Model) -> Array:
        """Read clear of the samples that have water in them."""
        return section.at(along, np.maximum(down, floor[:, None] + 1.5 * max(section.depth.d, vp.depth.d)))

    thomsen = thomsen_on(speed, epsilon, delta)
    if thomsen is None:
        thomsen = np.zeros((2, x.n, z.n), np.float32)
    epsilons, deltas = (replace(speed, data=each) for each in thomsen)
    if isinstance(q, Model):
        q = replace(speed, data=in_rock(q))
    require(np.all((q.data if isinstance(q, Model) else q) >= MIN_Q), f"q= must be {MIN_Q:g} or more in rock")
    rocks = Rocks(speed, floor, deltas, epsilons, q=q)
    if vs:
        shear = in_rock(vs)
        ratio = in_rock(vp) / np.where(shear > 0, shear, Relations()(in_rock(vp)).clip(0.1))
        require(np.median(ratio) > _MIN_VPVS, "vs= is too fast for this P velocity: are both in the same unit?")
        rocks = replace(rocks, vpvs=replace(speed, data=ratio.clip(_MIN_VPVS)))
    if density:
        require(density.data.min() > 0, "density must be above 0")
        scaled = in_rock(density) * WATER_DENSITY / np.median(density.data[:, 0])
        rocks = replace(rocks, gardner=replace(speed, data=scaled / in_rock(vp) ** GARDNER[1]))
    return rocks


def _seabed_depths(vp: Model) -> Array:
    """The depth of the seabed (km) between samples: the slowness of a mixed sample gives its share of water."""
    coarse = seabed(vp)
    first = np.rint((coarse - vp.depth.o) / vp.depth.d + 0.5).astype(int)
    rows = (first[:, None] + np.arange(-2, 2)).clip(0, vp.depth.n - 1)
    water, *mixed, rock = np.take_along_axis(1 / vp.data, rows, 1).T
    shares = np.sum(((mixed - rock) / np.maximum(water - rock, 1e-6)).clip(0, 1), axis=0)
    return np.where((first > 1) & (first < vp.depth.n), coarse + vp.depth.d * (shares - 1), coarse)


def _extended(axis: Axis, first: float, last: float, coarsest: float) -> Axis:
    """Refine an axis by a whole factor until its step is at most coarsest, and extend it to reach two ends."""
    parts = math.ceil(axis.d / coarsest - 1e-6)
    step = axis.d / parts
    before, after = (max(math.ceil(gap / step - 1), 0) for gap in (axis.o - first, last - axis.last))
    return replace(axis, n=(axis.n - 1) * parts + 1 + before + after, d=step, o=axis.o - before * step)
