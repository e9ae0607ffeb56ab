"""The elastic constants that go with a P velocity, and their derivatives by it."""

from dataclasses import dataclass, fields, replace

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import GARDNER, WATER_DENSITY, Model, column_blocks
from subbasalt.modelling.elastic import HALO
from subbasalt.modelling.medium import Medium, fastest_wave, onward
from subbasalt.numerics.smooth import gaussian

DEFAULT_Q = 100.0
_MUDROCK = 0.862, -1.172  # slope and intercept (km/s) of vs against vp (Castagna et al. 1985)
_MIN_SHEAR_VELOCITY = 0.5  # km/s: slower waves would need a far finer grid
_SUBLAYERS = 8  # to a cell, which put the seabed between the nodes


@dataclass(frozen=True)
class Relations:
    """Vs as a function of Vp, for rock whose Vs is not given."""

    hard_vpvs: float = 1.8  # of rock without pores, such as basalt; slower rock has the lower Vs of mudrock
    cemented: float = 0.35  # from 0 for the Vs of mudrock to 1 for that of hard rock
    acoustic: bool = False  # whether all rock has the least Vs that can be modelled, as suits acoustic synthetics

    def __call__(self, vp: Array) -> Array:
        """Vs, km/s."""
        hard = vp / self.hard_vpvs
        return (hard - (1 - self.cemented) * (hard - np.polyval(_MUDROCK, vp)).clip(0)) * (not self.acoustic)


@dataclass(frozen=True, eq=False)
class Rocks:
    """An anelastic, anisotropic model of rock under water.

    Parameters
    ----------
    vp : vertical P velocity, km/s.
    seabed : its depth at each position of vp, km.
    delta, epsilon : Thomsen's, on the grid of vp.
    vpvs : the ratio of P to S velocity; None leaves it to the relations.
    q : the quality factor.
    gardner : density in g/cm3 over the fourth root of vp.
    relations : give Vs where vpvs does not; the inversion calibrates them.
    """

    vp: Model
    seabed: Array
    delta: Model
    epsilon: Model
    vpvs: Model | float | None = None
    q: Model | float = DEFAULT_Q
    gardner: Model | float = GARDNER[0]
    relations: Relations = Relations()

    @property
    def fastest(self) -> float:
        """The highest P velocity in any direction, km/s."""
        return fastest_wave(self.vp.data, self.delta.data, self.epsilon.data)


def seabed_at(rocks: Rocks, x: Array) -> Array:
    """The depth of the seabed at any positions, km."""
    return np.interp(x, rocks.vp.distance.values, rocks.seabed)


def gridded_medium(rocks: Rocks, x: Axis, z: Axis) -> Medium:
    """The elastic constants of a model, averaged over the cells of a grid (km)."""
    parts = [_averaged(rocks, along, z) for _, along in column_blocks(x)]
    return Medium(*(np.vstack([getattr(part, each.name)[:-1] for part in parts]) for each in fields(Medium)))


def _averaged(rocks: Rocks, x: Axis, z: Axis) -> Medium:
    """The same for a few columns, and one more for the values that lie between two."""
    along = (x.o + x.d * np.arange(x.n + 1))[:, None, None]
    depths = z.values[:, None] + z.d * ((np.arange(_SUBLAYERS) + 0.5) / _SUBLAYERS - 0.5)
    seabed = seabed_at(rocks, along)
    mixed = rocks.vp.depth.d
    rock = depths >= seabed
    # The samples next to the seabed are a mixture of water and rock.
    read = np.where(rock, np.maximum(depths, seabed + mixed), np.minimum(depths, seabed - mixed))

    def at(values: Model | float) -> Array:
        return values.at(along, read) if isinstance(values, Model) else np.full(read.shape, values)

    vp = at(rocks.vp)
    solid = rock & (depths >= HALO * z.d)  # the mirror image of a sea surface needs fluid
    vs = np.maximum(vp / at(rocks.vpvs) if rocks.vpvs else rocks.relations(vp), _MIN_SHEAR_VELOCITY) * solid
    density = np.where(rock, at(rocks.gardner) * vp ** GARDNER[1], WATER_DENSITY)
    # Where delta far exceeds epsilon the absorbing edges are unstable.
    epsilon = at(rocks.epsilon) * rock
    delta = np.minimum(at(rocks.delta) * rock, epsilon + 0.25 * (vs / vp) ** 2)
    return Medium.averaged(vp, vs, density, delta, epsilon, solid / at(rocks.q))


def with_faster_water(rocks: Rocks, factor: float) -> Rocks:
    """Scale the velocity of water, and shift the rock in depth so that it keeps its vertical times."""
    x = rocks.vp.distance.values[:, None]
    z = rocks.vp.depth.values
    seabed = factor * rocks.seabed[:, None]
    water = z < seabed
    before = np.where(water, z / factor, z - seabed + rocks.seabed[:, None])
    vp, delta, epsilon = (
        replace(each, data=each.at(x, before).astype(np.float32)) for each in (rocks.vp, rocks.delta, rocks.epsilon)
    )
    vp.data[water] *= factor
    return replace(rocks, vp=vp, seabed=seabed[:, 0], delta=delta, epsilon=epsilon)


def drift_from(rocks: Rocks, start: Rocks, x: Axis, z: Axis) -> Array:
    """The change, as in changed_rocks, from a start that is first given the same water velocity."""
    moved = with_faster_water(start, float(np.median(rocks.seabed / start.seabed)))
    ratios = rocks.vp.data / moved.vp.data, np.sqrt((rocks.epsilon.data + 0.5) / (moved.epsilon.data + 0.5))
    changes = (gaussian(np.log(each), (0, 0.3 * z.d / rocks.vp.depth.d)) for each in ratios)
    return np.array([replace(rocks.vp, data=each).at(x.values[:, None], z.values) for each in changes])


def changed_rocks(rocks: Rocks, change: Array, x: Axis, z: Axis) -> Rocks:
    """Apply a change (2, x, z) of ln(vp) and of ln(horizontal over vertical velocity), given on a grid (km)."""
    along, down = rocks.vp.distance.values, rocks.vp.depth.values
    places = np.meshgrid((along - x.o) / x.d, (down - z.o) / z.d, indexing="ij")
    speed, sideways = (ndimage.map_coordinates(each, places, np.float32, mode="nearest") for each in change)
    rock = down > rocks.seabed[:, None]
    vp = replace(rocks.vp, data=rocks.vp.data * np.exp(speed * rock))
    epsilon = replace(vp, data=(rocks.epsilon.data + 0.5) * np.exp(2 * sideways * rock) - 0.5)
    return replace(rocks, vp=vp, epsilon=epsilon)


def changed_medium(medium: Medium, change: Array) -> Medium:
    """The medium after a change as in changed_rocks. Vs keeps its ratio to vp, and density follows Gardner's law."""
    speed, sideways = change
    stiffer = np.exp((2 + GARDNER[1]) * speed)
    return Medium(
        medium.density_x * np.exp(GARDNER[1] * onward(speed, 0)),
        medium.density_z * np.exp(GARDNER[1] * onward(speed, 1)),
        medium.c11 * stiffer * np.exp(2 * sideways),
        medium.c13 * stiffer,
        medium.c33 * stiffer,
        medium.c55 * np.exp((2 + GARDNER[1]) * onward(onward(speed, 0), 1)),
        medium.loss,
    )


def gradient_by_change(medium: Medium, gradient: Array) -> Array:
    """The chain rule from the gradient of Propagator.gradient to that by such a change. It is 0 in fluids."""

    def backward(values: Array, axis: int) -> Array:
        return 0.5 * (values + np.roll(values, 1, axis))

    by_density_x, by_density_z, by_s11, by_s33, by_s55, by_s13 = gradient
    solid = medium.c55 > 0
    determinant = np.where(solid, medium.c11 * medium.c33 - medium.c13**2, np.inf)
    s11 = medium.c33 / determinant
    s33 = medium.c11 / determinant
    s13 = -medium.c13 / determinant
    softer = by_s11 * s11 + by_s33 * s33 + by_s13 * s13
    softer += backward(backward(by_s55 / np.where(solid, medium.c55, np.inf), 0), 1)
    heavier = backward(by_density_x * medium.density_x, 0) + backward(by_density_z * medium.density_z, 1)
    sideways = -2 * medium.c11 * (by_s11 * s11**2 + by_s33 * s13**2 + by_s13 * s11 * s13)
    return np.array([GARDNER[1] * heavier - (2 + GARDNER[1]) * softer, sideways])
