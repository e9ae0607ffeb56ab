"""Elastic shot gathers from a line source, by finite differences."""

import math
from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require, require_choice, require_positive
from subbasalt.core.values import MAX_VELOCITY, MIN_VELOCITY, Gather, Model, Signature
from subbasalt.modelling.elastic import HALO
from subbasalt.modelling.medium import Medium, fastest_wave
from subbasalt.modelling.propagator import COMPONENTS, Propagator, retimed, rows_for, stable_step
from subbasalt.modelling.wavelet import FMAX_RATIO, HALF_LENGTH_PERIODS, check_sampling, ricker_spectrum
from subbasalt.numerics.taper import ramp
from subbasalt.runtime.memory import require_memory

_CELLS_PER_WAVELENGTH = 2.9  # at the highest frequency, where the stencil then errs by 2 %
_MAX_STEP_PERIODS = 0.02
_ABSORBING_CELLS = 20  # many, since the direct wave grazes the top for km
_BYTES_PER_CELL = 300.0
MIN_Q = 5.0
_THOMSEN_RANGE = (-0.3, 1.0)  # of delta and epsilon: wider than that of rocks, to catch values given in percent


@dataclass(frozen=True, eq=False)
class ElasticModel:
    """An elastic earth, isotropic or with a vertical axis of symmetry (VTI). Each property may have a grid of its own.

    Parameters
    ----------
    vp : vertical P velocity, km/s.
    vs : vertical S velocity, km/s; 0 in water.
    density : in any unit.
    delta, epsilon : Thomsen's parameters, each a section or a number. They apply only in rock, where vs is above 0.
    q : the quality factor of P and S waves at the peak frequency, likewise.
    """

    vp: Model
    vs: Model
    density: Model
    delta: Model | float = 0.0
    epsilon: Model | float = 0.0
    q: Model | float = math.inf

    def __post_init__(self) -> None:
        low, high = self.vp.data.min(), self.vp.data.max()
        possible = low >= MIN_VELOCITY and high <= MAX_VELOCITY
        require(possible, f"impossible velocity: vp runs from {low:g} to {high:g} km/s")
        require(self.vs.data.min() >= 0, "vs cannot be negative")
        require(self.density.data.min() > 0, "density must be above 0")
        least, most = _THOMSEN_RANGE
        for name, values in (("delta", _values(self.delta)), ("epsilon", _values(self.epsilon))):
            require(np.all((values >= least) & (values <= most)), f"{name} must lie between {least:g} and {most:g}")
        q = _values(self.q)
        require(np.all((q >= MIN_Q) | ((q == 0) & (q.ndim > 0))), f"q must be {MIN_Q:g} or more, or 0 in the water")
        fluid = self.isotropic and np.isinf(q).all()
        require(fluid or self.vs.data.any(), "delta, epsilon and q apply only in rock, where vs is above 0: give vs=")

    @property
    def isotropic(self) -> bool:
        """Whether delta and epsilon are 0 everywhere."""
        return not (_values(self.delta).any() or _values(self.epsilon).any())

    @property
    def fastest(self) -> float:
        """A bound on P velocity in any direction, km/s."""

        def on_vp_grid(thomsen: Model | float) -> Array:
            if isinstance(thomsen, Model) and thomsen.depth == self.vp.depth and thomsen.distance == self.vp.distance:
                return thomsen.data
            return _values(thomsen).max()

        unrelaxed = 1 + 0.5 * float(_loss(_values(self.q)).max())
        return unrelaxed * fastest_wave(self.vp.data, on_vp_grid(self.delta), on_vp_grid(self.epsilon))


class Shooter:
    """Records of a source of pressure, computed on the grid of vp.

    A grid that is dispersive or unstable is refused.

    Parameters
    ----------
    model : the earth. One column serves every position.
    time : of the record, s, from 0.
    frequency : peak frequency, Hz.
    free_surface : whether the top of the model is the sea surface; otherwise every edge absorbs.
    refine : into how many parts the longer side of each cell is divided.
    step : time step of the computation, s; by default the longest that is stable and accurate.
    wavelet : of the source, whose band must end by 2.5 times that frequency; by default a zero-phase Ricker wavelet.
    """

    def __init__(
        self,
        model: ElasticModel,
        time: Axis,
        frequency: float,
        *,
        free_surface: bool = False,
        refine: int = 1,
        step: float | None = None,
        wavelet: Signature | None = None,
    ) -> None:
        check_sampling(frequency, time)
        require(time.o == 0, "the record must start at time 0")
        require_positive(refine=refine, step=step)
        self.model = model
        self.time = time
        self.frequency = frequency
        self.free_surface = free_surface
        self.wavelet = wavelet
        depth, distance = model.vp.depth, model.vp.distance
        given = (abs(distance.d) if distance.n > 1 else depth.d, depth.d)
        self.dx, self.dz = (d / math.ceil(refine * d / max(given) - 1e-6) for d in given)
        require(round((depth.last - depth.o) / self.dz) >= 2 * HALO, "the model must be at least 8 cells deep")

        slowest = min(model.vp.data.min(), model.vs.data.min(initial=MAX_VELOCITY, where=model.vs.data > 0))
        coarsest = slowest / (FMAX_RATIO * frequency * _CELLS_PER_WAVELENGTH)
        cell = max(self.dx, self.dz)
        require(
            cell <= coarsest * 1.0001,
            f"the grid is dispersive: waves of {slowest:.3g} km/s and {frequency:g} Hz need cells of "
            f"{1e3 * coarsest:.3g} m, not {1e3 * cell:.3g}: "
            f"set refine={math.ceil(max(given) / coarsest)} or lower freq=",
        )
        stable = stable_step(model.fastest, self.dx, self.dz)
        require(step is None or step <= stable, f"the grid is unstable: step= must not exceed {stable:.3g} s")
        self.substeps = math.ceil(time.d / (step or min(stable, _MAX_STEP_PERIODS / frequency)) - 1e-9)
        self.step = time.d / self.substeps

    def shoot(
        self, position: float, offsets: Array, zsrc: float = 0.0, zrec: float | None = 0.0, component: str = "pressure"
    ) -> Gather:
        """Model one shot.

        Parameters
        ----------
        position : of the source, km.
        offsets : of the receivers from the source, signed, km.
        zsrc, zrec : depths of source and receivers, km. None puts the receivers on the seabed.
        component : pressure, or the vertical (down) or inline particle velocity.

        Returns
        -------
        The shot gather. Particle velocity is in the unit of pressure over that of density times km/s.
        """
        require_choice("component", component, tuple(COMPONENTS))
        places = position + offsets
        self.check(np.r_[position, places], zsrc, zrec)
        grid = self._grid(min(position, places.min()), max(position, places.max()))
        medium = self._medium(grid.x, grid.z)
        depths = self._seabed(grid, places, component) if zrec is None else zrec
        source = grid.points(np.array([position]), zsrc)
        receivers = grid.points(places, depths, component)
        at = round((position - grid.x.o) / self.dx), round((zsrc - grid.z.o) / self.dz)
        # In rock too, the stress at the source changes by vp^2 times the integral of the wavelet.
        scale = 2 * _nearest(self.model.vp, grid.x, grid.z)[at] ** 2 / (medium.c13[at] + medium.c33[at])
        amounts = grid.injected(scale * self._source(grid))
        record = grid.record(medium, source, amounts, receivers, grid.spans(position), component)

        early = 0.0 if component == "pressure" else 0.5 * self.step
        faded = record * ramp(grid.time.values, grid.time.last, 0.5 * (grid.time.last + self.time.last))
        recorded = Axis(grid.time.n, grid.time.d, grid.time.o - early)
        traces = retimed(faded.astype(np.float32), recorded, self.time, grid.stepped_frequency, self._band)
        return Gather(traces, self.time, np.asarray(offsets))

    def _band(self, frequencies: Array) -> Array:
        return ramp(frequencies / self.frequency, 4.0, 3.5)

    def _source(self, grid: Propagator) -> Array:
        """One trace of the wavelet, as the grid must have it."""
        if self.wavelet:
            return retimed(self.wavelet.samples[None], self.wavelet.time, grid.time, grid.true_frequency, self._band)

        def ricker(stepped: Array) -> Array:
            return ricker_spectrum(2 * np.pi * grid.true_frequency(stepped), self.frequency)

        return retimed(np.array([[1 / self.step]]), Axis(1, self.step), grid.time, grid.true_frequency, ricker)

    def _seabed(self, grid: Propagator, places: Array, component: str) -> Array:
        """The depth (km) of the last node in water, of the first in rock for inline motion, or else between the two."""
        rock = _nearest(self.model.vs, grid.x, grid.z)[np.rint((places - grid.x.o) / self.dx).astype(int)] > 0
        require(rock.any(axis=1).all(), "zrec=seabed needs vs=, with rock under every receiver")
        cells_above = {"pressure": 1.0, "vertical": 0.5, "inline": 0.0}[component]
        return grid.z.values[rock.argmax(axis=1)] - self.dz * cells_above

    def check(self, positions: Array, zsrc: float, zrec: float | None) -> None:
        """Refuse sources and receivers that lie outside the model, or on the sea surface.

        Parameters
        ----------
        positions : of sources and receivers, km.
        zsrc, zrec : their depths, km. None is the seabed.
        """
        depth, distance = self.model.vp.depth, self.model.vp.distance
        left, right = sorted((distance.o, distance.last))
        require(
            distance.n == 1 or (left - self.dx <= positions.min() and positions.max() <= right + self.dx),
            f"the survey runs from {positions.min():g} to {positions.max():g} km, the model from {left:g} to {right:g}",
        )
        for key, value in (("zsrc", zsrc), ("zrec", zsrc if zrec is None else zrec)):
            require(depth.o <= value <= depth.last, f"{key}= lies outside the model")
            require(value > depth.o or not self.free_surface, f"{key}= lies on the sea surface, where pressure is 0")

    def _grid(self, left: float, right: float) -> Propagator:
        """The spread and as much beside it as can send back a dipping reflection, inside absorbing edges."""
        depth, distance = self.model.vp.depth, self.model.vp.distance
        pad = 2 * HALO + _ABSORBING_CELLS
        if distance.n > 1:
            start, end = sorted((distance.o, distance.last))
            margin = 0.5 * (depth.last - depth.o)
            left = max(left - margin, min(start, left))
            right = min(right + margin, max(end, right))
        first = math.floor((left - distance.o) / self.dx) - pad
        x = Axis(math.ceil((right - left) / self.dx) + 2 * pad + 2, self.dx, distance.o + first * self.dx)
        z = rows_for(depth.o, depth.last, self.dz, _ABSORBING_CELLS, self.free_surface)
        require_memory(_BYTES_PER_CELL * x.n * z.n, "one shot", "lower refine=, or shorten the spread")
        before = max(HALF_LENGTH_PERIODS / self.frequency, -self.wavelet.time.o if self.wavelet else 0.0)
        lead = math.ceil(before / self.time.d)
        time = Axis(self.time.n + 2 * lead, self.time.d, -lead * self.time.d)
        fastest = self.model.fastest
        return Propagator(x, z, time, self.substeps, fastest, self.frequency, _ABSORBING_CELLS, self.free_surface)

    def _medium(self, x: Axis, z: Axis) -> Medium:
        model = self.model
        vp, vs, density = (_nearest(each, x, z) for each in (model.vp, model.vs, model.density))
        require(not (self.free_surface and vs[:, : 2 * HALO].any()), "the sea surface needs 4 cells of water under it")
        delta, epsilon, q = (
            _nearest(each, x, z) if isinstance(each, Model) else each for each in (model.delta, model.epsilon, model.q)
        )
        rock = vp, vs, density, *(each * (vs > 0) for each in (delta, epsilon, _loss(np.asarray(q))))
        return Medium.averaged(*(np.stack([each, each], axis=2) for each in rock))


def _values(thomsen: Model | float) -> Array:
    """The samples of a section, or a number as an array."""
    return thomsen.data if isinstance(thomsen, Model) else np.array(thomsen)


def _loss(q: Array) -> Array:
    """1 / Q, where a Q of 0 stands for none."""
    return 1 / np.where(q > 0, q, np.inf)


def _nearest(model: Model, x: Axis, z: Axis) -> Array:
    """Resample by nearest neighbour: interpolation would put impossibly slow S waves between water and rock."""

    def index(new: Axis, old: Axis) -> Array:
        return np.floor((new.values - old.o) / old.d + 0.5 + 1e-6).astype(int).clip(0, old.n - 1)

    return model.data[np.ix_(index(x, model.distance), index(z, model.depth))].astype(np.float64)
