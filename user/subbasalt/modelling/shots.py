"""Elastic shot gathers from a line source, by finite differences."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require, require_positive
from subbasalt.core.values import FASTEST, SLOWEST, Gather, Model
from subbasalt.modelling.elastic import ABSORBING, COURANT, HALO, Wavefield, absorbing_profile, advance
from subbasalt.modelling.wavelet import HALF_LENGTH, HIGHEST, check_sampling, ricker_integral
from subbasalt.numerics.interpolate import sinc_weights
from subbasalt.numerics.taper import ramp
from subbasalt.runtime.memory import require_memory
from subbasalt.runtime.simd import aligned_zeros, whole_vectors

LARGEST_VS_RATIO = math.sqrt(3) / 2  # of vs to vp, at which the bulk modulus is 0
_CELLS_PER_WAVELENGTH = 2.9  # at the highest frequency, where the stencil then errs by 2 %
_STABLE = 0.95  # of the Courant limit
_LONGEST_STEP = 0.02  # periods
_TAPS = np.arange(-3, 5)  # nodes about a source or receiver
_BYTES_PER_CELL = 160.0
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
    """

    vp: Model
    vs: Model
    density: Model
    delta: Model | float = 0.0
    epsilon: Model | float = 0.0

    def __post_init__(self) -> None:
        low, high = self.vp.data.min(), self.vp.data.max()
        require(low >= SLOWEST and high <= FASTEST, f"impossible velocity: vp runs from {low:g} to {high:g} km/s")
        require(self.vs.data.min() >= 0, "vs cannot be negative")
        require(self.density.data.min() > 0, "density must be above 0")
        least, most = _THOMSEN_RANGE
        for name, values in (("delta", _values(self.delta)), ("epsilon", _values(self.epsilon))):
            require(np.all((values >= least) & (values <= most)), f"{name} must lie between {least:g} and {most:g}")
        require(
            self.isotropic or self.vs.data.any(), "delta and epsilon apply only in rock, where vs is above 0: give vs="
        )

    @property
    def isotropic(self) -> bool:
        """Whether delta and epsilon are 0 everywhere."""
        return not (_values(self.delta).any() or _values(self.epsilon).any())

    @property
    def fastest(self) -> float:
        """A bound on P velocity in any direction, km/s."""

        def on_vp_grid(thomsen: Model | float) -> Array:
            shared = isinstance(thomsen, Model) and (thomsen.depth, thomsen.distance) == (
                self.vp.depth,
                self.vp.distance,
            )
            return _values(thomsen) if shared else _values(thomsen).max()

        return _fastest(self.vp.data, on_vp_grid(self.delta), on_vp_grid(self.epsilon))


class Shooter:
    """Pressure records of a zero-phase Ricker source, computed on the grid of vp.

    A grid that is dispersive or unstable is refused.

    Parameters
    ----------
    model : the earth. One column serves every position.
    time : of the record, s, from 0.
    frequency : peak frequency, Hz.
    free_surface : whether the top of the model is the sea surface; otherwise every edge absorbs.
    refine : into how many parts the longer side of each cell is divided.
    step : time step of the computation, s; by default the longest that is stable and accurate.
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
    ) -> None:
        check_sampling(frequency, time)
        require(time.o == 0, "the record must start at time 0")
        require_positive(refine=refine, step=step)
        self.model, self.time, self.frequency, self.free_surface = model, time, frequency, free_surface
        depth, distance = model.vp.depth, model.vp.distance
        given = (abs(distance.d) if distance.n > 1 else depth.d, depth.d)
        self.dx, self.dz = (d / math.ceil(refine * d / max(given) - 1e-6) for d in given)
        require(round((depth.last - depth.o) / self.dz) >= 2 * HALO, "the model must be at least 8 cells deep")

        slowest = min(model.vp.data.min(), model.vs.data.min(initial=FASTEST, where=model.vs.data > 0))
        coarsest, cell = slowest / (HIGHEST * frequency * _CELLS_PER_WAVELENGTH), max(self.dx, self.dz)
        require(
            cell <= coarsest * 1.0001,
            f"the grid is dispersive: waves of {slowest:.3g} km/s and {frequency:g} Hz need cells of "
            f"{1e3 * coarsest:.3g} m, not {1e3 * cell:.3g}: "
            f"set refine={math.ceil(max(given) / coarsest)} or lower freq=",
        )
        stable = _STABLE * COURANT / (model.fastest * math.hypot(1 / self.dx, 1 / self.dz))
        require(step is None or step <= stable, f"the grid is unstable: step= must not exceed {stable:.3g} s")
        self.substeps = math.ceil(time.d / (step or min(stable, _LONGEST_STEP / frequency)) - 1e-9)
        self.step = time.d / self.substeps

    def shoot(self, position: float, offsets: Array, zsrc: float = 0.0, zrec: float = 0.0) -> Gather:
        """Model one shot.

        Parameters
        ----------
        position : of the source, km.
        offsets : of the receivers from the source, signed, km.
        zsrc, zrec : depths of source and receivers, km.

        Returns
        -------
        The shot gather of pressure.
        """
        receivers = position + offsets
        self.check(np.r_[position, receivers], zsrc, zrec)
        x, z = self._grid(min(position, receivers.min()), max(position, receivers.max()))
        vp, medium, fastest = self._medium(x, z)
        wave = self._at_rest(x, z, medium, fastest)

        columns, across = _stencil(x, np.r_[position, receivers])
        (source_rows, source_down), (rows, down) = self._vertical(z, zsrc), self._vertical(z, zrec)
        left, right = columns[0, 0], columns[0, -1] + 1
        source = np.outer(across[0], source_down) * vp[left:right, source_rows] ** 2 * self.step / (x.d * z.d)
        lead = math.ceil(HALF_LENGTH / self.frequency / self.time.d)
        times = self.step * (np.arange(-lead * self.substeps, (self.time.n + lead) * self.substeps) + 0.5)
        wavelet = ricker_integral(times, self.frequency).astype(np.float32).reshape(-1, self.substeps)
        record = np.empty((len(offsets), len(wavelet)), np.float32)
        for sample, amounts in enumerate(wavelet):
            pressure = -0.5 * (wave.fields[2, :, rows] + wave.fields[3, :, rows]) @ down
            record[:, sample] = (pressure[columns[1:]] * across[1:]).sum(axis=1)
            reach = 2 * HALO + math.ceil(fastest * (sample + 1) * self.time.d / x.d)
            first, end = max(left - reach, HALO), min(right + reach, x.n - HALO)
            advance(wave, first, end, amounts, source, left, source_rows.start)
        return Gather(self._undo_time_dispersion(record, lead), self.time, np.asarray(offsets))

    def _at_rest(self, x: Axis, z: Axis, medium: Array, fastest: float) -> Wavefield:
        """The wavefield before the shot."""
        edge_x = absorbing_profile(x.n, x.d, self.step, fastest, self.frequency, True)
        edge_z = absorbing_profile(z.n, z.d, self.step, fastest, self.frequency, not self.free_surface)
        fields, memory, constants = (aligned_zeros(count, x.n, z.n, first=HALO) for count in (5, 8, len(medium)))
        constants[:] = medium
        # A trace of noise keeps the quiet parts clear of denormal numbers, which are slow.
        quiet = fields[2:4, HALO:-HALO, HALO + 1 : -HALO]
        quiet += 1e-18 * np.random.default_rng(0).standard_normal(quiet.shape[1:], np.float32)
        per_x, per_z = np.float32(1 / x.d), np.float32(1 / z.d)
        return Wavefield(fields, memory, constants, edge_x, edge_z, per_x, per_z, self.free_surface)

    def _undo_time_dispersion(self, record: Array, lead: int) -> Array:
        """Stepping in time only relabels frequency, w for (2 / step) sin(w step / 2), so label it back.

        The record has lead extra samples at each end.
        """
        count = record.shape[1]
        size = fft.next_fast_len(count + count // 4, real=True)
        true = 2 * np.pi * fft.rfftfreq(size, self.time.d)
        true = true[true < 2 * np.pi * 4 * self.frequency]
        phase = np.outer(self.time.d * (np.arange(count) - lead), 2 / self.step * np.arcsin(0.5 * self.step * true))
        faded = record * ramp(np.arange(count), count, count - lead // 2)
        spectra = faded @ np.cos(phase) - 1j * (faded @ np.sin(phase))
        return fft.irfft(spectra, size)[:, : self.time.n].astype(np.float32)

    def check(self, positions: Array, zsrc: float, zrec: float) -> None:
        """Refuse sources and receivers that lie outside the model, or on the sea surface.

        Parameters
        ----------
        positions : of sources and receivers, km.
        zsrc, zrec : their depths, km.
        """
        depth, distance = self.model.vp.depth, self.model.vp.distance
        left, right = sorted((distance.o, distance.last))
        require(
            distance.n == 1 or (left - self.dx <= positions.min() and positions.max() <= right + self.dx),
            f"the survey runs from {positions.min():g} to {positions.max():g} km, the model from {left:g} to {right:g}",
        )
        for key, value in (("zsrc", zsrc), ("zrec", zrec)):
            require(depth.o <= value <= depth.last, f"{key}= lies outside the model")
            require(value > depth.o or not self.free_surface, f"{key}= lies on the sea surface, where pressure is 0")

    def _grid(self, left: float, right: float) -> tuple[Axis, Axis]:
        """The spread and as much beside it as can send back a dipping reflection, inside absorbing edges."""
        depth, distance = self.model.vp.depth, self.model.vp.distance
        pad = HALO + ABSORBING + len(_TAPS) // 2
        if distance.n > 1:
            start, end = sorted((distance.o, distance.last))
            margin = 0.5 * (depth.last - depth.o)
            left, right = max(left - margin, min(start, left)), min(right + margin, max(end, right))
        first = math.floor((left - distance.o) / self.dx) - pad
        x = Axis(math.ceil((right - left) / self.dx) + 2 * pad + 2, self.dx, distance.o + first * self.dx)
        above = HALO if self.free_surface else pad
        rows = whole_vectors(round((depth.last - depth.o) / self.dz) + 1 + above + pad)
        z = Axis(rows, self.dz, depth.o - above * self.dz)
        require_memory(_BYTES_PER_CELL * x.n * z.n, "one shot", "lower refine=, or shorten the spread")
        return x, z

    def _medium(self, x: Axis, z: Axis) -> tuple[Array, Array, float]:
        """Vertical P velocity on the grid, the coefficients that elastic.advance takes, and the top speed (km/s)."""
        vp, vs, rho = (_nearest(model, x, z) for model in (self.model.vp, self.model.vs, self.model.density))
        require(np.all(vs < (LARGEST_VS_RATIO + 1e-3) * vp), "vs must stay below 0.866 vp: are both in the same unit?")
        require(not (self.free_surface and vs[:, : 2 * HALO].any()), "the sea surface needs 4 cells of water under it")
        rho = rho / rho.max()
        mu = rho * vs**2

        def paired(values: Array, axis: int) -> Array:
            return 0.5 * (values + np.roll(values, -1, axis))

        # The harmonic mean frees the seabed of shear stress.
        shear = np.where(mu > 0, 1 / paired(paired(1 / np.maximum(mu, 1e-20), 0), 1), 0)
        buoyancy = [1 / paired(rho, 0), 1 / paired(rho, 1)]
        c33 = rho * vp**2
        c55 = shear * (shear > 1e-12)
        if self.model.isotropic:
            stiffness = [c33, c33 - 2 * mu, c55]
            fastest = float(vp.max())
        else:
            delta, epsilon = (_in_rock(each, vs, x, z) for each in (self.model.delta, self.model.epsilon))
            c11, c13 = _vti_stiffness(c33, mu, delta, epsilon)
            stiffness = [c33, c13, c55, c11]
            fastest = _fastest(vp, delta, epsilon)
        return vp, (self.step * np.array(buoyancy + stiffness)).astype(np.float32), fastest

    def _vertical(self, z: Axis, depth: float) -> tuple[slice, Array]:
        """Rows and weights of a point. Under a sea surface, weights above it return with their sign reversed."""
        rows, weights = (values[0] for values in _stencil(z, np.array([depth])))
        if self.free_surface:
            column = np.zeros(z.n, np.float32)
            np.add.at(column, HALO + np.abs(rows - HALO), weights * np.sign(rows - HALO))
            weights = column[rows]
        return slice(rows[0], rows[-1] + 1), weights


def _values(thomsen: Model | float) -> Array:
    """The samples of a section, or a number as an array."""
    return thomsen.data if isinstance(thomsen, Model) else np.array(thomsen)


def _in_rock(thomsen: Model | float, vs: Array, x: Axis, z: Axis) -> Array:
    """A Thomsen parameter on the grid, and 0 in fluids."""
    return np.where(vs > 0, _nearest(thomsen, x, z) if isinstance(thomsen, Model) else thomsen, 0.0)


def _fastest(vp: Array, delta: Array, epsilon: Array) -> float:
    """The highest P velocity (km/s) of the elliptical rocks that enclose these."""
    return float(np.max(vp * np.sqrt(1 + 2 * np.maximum(delta, epsilon).clip(0))))


def _vti_stiffness(c33: Array, c55: Array, delta: Array, epsilon: Array) -> tuple[Array, Array]:
    """The stiffnesses c11 and c13 from Thomsen's parameters, in the unit of c33 and c55."""
    c11 = c33 * (1 + 2 * epsilon)
    coupling = (c33 - c55) * (c33 * (1 + 2 * delta) - c55)  # the square of c13 + c55
    require(np.all(coupling > 0), "delta is too low for this vs: the NMO velocity must exceed vs")
    # Beyond this limit the S wavefront folds about an axis, and a perfectly matched layer amplifies it.
    limit = np.minimum(c11 * (c33 - c55), c33 * (c11 - c55))
    require(
        np.all(coupling <= limit * (1 + 1e-9)),
        "the absorbing edges are unstable where delta exceeds epsilon by about (vs / vp)^2 / 2: raise epsilon= or vs=",
    )
    return c11, np.sqrt(coupling) - c55


def _stencil(axis: Axis, places: Array) -> tuple[Array, Array]:
    """Indices and weights (place, tap) that put a point between the nodes."""
    where = (places - axis.o) / axis.d
    index = np.floor(where + 1e-6).astype(int)[:, None] + _TAPS
    return index, sinc_weights(index - where[:, None]).astype(np.float32)


def _nearest(model: Model, x: Axis, z: Axis) -> Array:
    """Not interpolated, which would put impossibly slow shear waves between water and rock."""

    def index(new: Axis, old: Axis) -> Array:
        return np.floor((new.values - old.o) / old.d + 0.5 + 1e-6).astype(int).clip(0, old.n - 1)

    return model.data[np.ix_(index(x, model.distance), index(z, model.depth))].astype(np.float64)
