"""The velocity that each leg of a wave mode travels at."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require, require_choice
from subbasalt.core.values import MAX_WATER_VELOCITY, Model

LEGS = ("P", "S", "PSP")
MODES = {"PP": ("P", "P"), "PS": ("P", "S"), "SP": ("S", "P"), "SS": ("S", "S"), "PSPPSP": ("PSP", "PSP")}
_MIN_VPVS = 1.15  # at sqrt(4 / 3) the bulk modulus is 0
_SLOW_SHEAR_PERCENT = 15  # of a model that may be too slow in S for the sampling
_THOMSEN_RANGE = -0.25, 1.0  # of epsilon and delta, wider than that of rocks at seismic wavelengths
_MIN_ETA = -0.375  # below it the slowness curve is not convex, and wavefronts have cusps


@dataclass(frozen=True, eq=False)
class Earth:
    """An elastic model, from which each leg of a wave mode takes its velocity.

    Parameters
    ----------
    vp : P velocity, km/s. In anisotropic rock it is the vertical one, at true depth.
    vs : S velocity on a grid of its own, km/s and 0 in water; or a number, the ratio vp / vs.
    basalt : ([top, base], position), depths in km.
    along : the positions of those horizons, km.
    epsilon, delta : Thomsen's parameters of P waves: a section on any grid, or a number for all rock under the seabed.
        S waves are isotropic.
    """

    vp: Model
    vs: Model | float | None = None
    basalt: Array | None = None
    along: Axis = Axis(1)
    epsilon: Model | float = 0.0
    delta: Model | float = 0.0

    def __post_init__(self) -> None:
        require(isinstance(self.vs, Model | None) or self.vs > _MIN_VPVS, f"vp / vs must be above {_MIN_VPVS}")
        if self.basalt is not None:
            require(self.basalt.shape == (2, self.along.n), "basalt= needs two horizons: its top and its base")
            require(np.mean(self.basalt[1] - self.basalt[0]) > 0, "basalt= must give the top first, then the base")

    def velocity(self, leg: str) -> Model:
        """The model that one leg travels in. Water is always crossed as P.

        Parameters
        ----------
        leg : P; S, which converts at the seabed; or PSP, which is S inside the basalt only.

        Returns
        -------
        Velocity on the grid of vp, km/s.
        """
        require_choice("leg", leg, LEGS)
        if leg == "P":
            return self.vp
        require(self.vs is not None, "S waves need vs= or vpvs=")
        require(leg == "S" or self.basalt is not None, "S waves inside the basalt need basalt=")
        grid = self.vp
        if grid.distance.n == 1:  # it serves every position, and the others may vary
            wide = self.vs.distance if isinstance(self.vs, Model) and self.vs.distance.n > 1 else self.along
            grid = Model(np.repeat(grid.data, wide.n, axis=0), grid.depth, wide)
        shear = self._shear(grid)
        # Two grids may put an interface a cell apart, so a few S velocities may exceed P.
        require(np.all(shear <= grid.data * 1.5) and np.mean(shear > grid.data) < 0.05, "vs= is faster than P")
        if leg == "S":
            return replace(grid, data=shear)
        assert self.basalt is not None
        horizons = Model(self.basalt.T, Axis(2), self.along)
        top, base = np.array([horizons.column(x) for x in grid.distance.values]).T[:, :, None]
        z = grid.depth.values + 1e-4 * grid.depth.d
        return replace(grid, data=np.where((z >= top) & (z < base), shear, grid.data))

    def anisotropy(self, leg: str) -> tuple[Model | float, Model | float]:
        """The anisotropy that one leg meets, which is none where it travels as S.

        Parameters
        ----------
        leg : as in velocity.

        Returns
        -------
        Epsilon and delta.
        """
        if leg == "P" or (is_zero(self.epsilon) and is_zero(self.delta)):
            return self.epsilon, self.delta
        velocity = widened(self.velocity(leg), self.epsilon, self.delta)
        vp = replace(velocity, data=np.broadcast_to(self.vp.data, velocity.data.shape))
        epsilon, delta = (_on_grid(values, vp) * (velocity.data == vp.data) for values in (self.epsilon, self.delta))
        return replace(vp, data=epsilon), replace(vp, data=delta)

    def basalt_velocity(self) -> float:
        """The median P velocity between the top and base of the basalt, km/s."""
        converted = self.velocity("PSP").data
        vp = np.broadcast_to(self.vp.data, converted.shape)
        return float(np.median(vp[converted != vp]) if np.any(converted != vp) else vp.max())

    def slowest(self, mode: str) -> float:
        """The velocity that sets the sampling. Slow mud is thin, and would ask for far more than the rest needs.

        Parameters
        ----------
        mode : one of MODES.

        Returns
        -------
        The least P velocity, or a low percentile of the S velocity if that is less, km/s.
        """
        require_choice("mode", mode, MODES)
        shear = (float(np.percentile(self.velocity(leg).data, _SLOW_SHEAR_PERCENT)) for leg in set(MODES[mode]) - {"P"})
        return min([float(self.vp.data.min()), *shear])

    def _shear(self, grid: Model) -> Array:
        if not isinstance(self.vs, Model):
            assert self.vs
            return np.where(grid.depth.values < seabed(grid)[:, None], grid.data, grid.data / self.vs)
        # Nearest values, since between water and rock lie impossibly slow ones.
        index = (_nearest(grid.distance, self.vs.distance), _nearest(grid.depth, self.vs.depth))
        shear = self.vs.data[np.ix_(*index)]
        return np.where(shear > 0, shear, grid.data)


def is_zero(values: Model | float) -> bool:
    """Whether a section or a number is 0 everywhere."""
    return not np.any(values.data if isinstance(values, Model) else values)


def widened(velocity: Model, *others: Model | float) -> Model:
    """A model of one trace, repeated at the positions of the first other section that has several."""
    wide = [other.distance for other in others if isinstance(other, Model) and other.distance.n > 1]
    if velocity.distance.n > 1 or not wide:
        return velocity
    return Model(np.repeat(velocity.data, wide[0].n, axis=0), velocity.depth, wide[0])


def thomsen_on(velocity: Model, epsilon: Model | float, delta: Model | float) -> Array | None:
    """([epsilon, delta], distance, depth) on the grid of a velocity; None if both are 0. Numbers skip the water."""
    if is_zero(epsilon) and is_zero(delta):
        return None
    thomsen = np.array([_on_grid(epsilon, velocity), _on_grid(delta, velocity)], np.float32)
    low, high = _THOMSEN_RANGE
    for name, values in zip(("epsilon", "delta"), thomsen, strict=True):
        require(low <= values.min() and values.max() <= high, f"{name}= must lie between {low:g} and {high:g}")
    eta = (thomsen[0] - thomsen[1]) / (1 + 2 * thomsen[1])
    require(eta.min() > _MIN_ETA, f"delta= is too far above epsilon=: eta must be above {_MIN_ETA:g}")
    return thomsen if thomsen.any() else None


def thomsen_at(values: Model | float, vp: Model, x: Array, z: Array) -> Array:
    """Epsilon or delta at points (km) that broadcast together. A number applies under the seabed of vp."""
    return values.at(x, z) if isinstance(values, Model) else float(values) * (z >= seabed_along(vp)(x))


def _on_grid(values: Model | float, vp: Model) -> Array:
    if isinstance(values, Model) and (values.depth, values.distance) == (vp.depth, vp.distance):
        return values.data
    return thomsen_at(values, vp, vp.distance.values[:, None], vp.depth.values)


def seabed(vp: Model) -> Array:
    """The depth (km) at which the water ends under each position: half a step above the first rock."""
    rock = np.c_[vp.data > MAX_WATER_VELOCITY, np.ones(vp.distance.n, bool)]
    return vp.depth.o + vp.depth.d * (rock.argmax(axis=1) - 0.5).clip(0)


def seabed_along(vp: Model) -> Callable[[Array], Array]:
    """A function that gives the depth of the seabed at any positions, both in km."""
    order = np.argsort(vp.distance.values)
    places, depths = vp.distance.values[order], seabed(vp)[order]
    return lambda x: np.interp(x, places, depths)


def _nearest(new: Axis, old: Axis) -> Array:
    return np.floor((new.values - old.o) / old.d + 0.5 + 1e-6).astype(int).clip(0, old.n - 1)
