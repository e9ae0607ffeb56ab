"""The prior of a marine line: compaction, steps at reflectors, and the anisotropy of real rocks.

Nothing here says how fast any rock is. Trends are unknowns, which the well-measured part of a line fixes for the rest.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from subbasalt.core.axis import Array
from subbasalt.tomography.inversion import Term
from subbasalt.tomography.mesh import Mesh
from subbasalt.tomography.model import Subsurface
from subbasalt.tomography.prior import Beds, Smoothness, expecting, lateral_roughness, vertical_roughness
from subbasalt.tomography.solver import Evidence

# A layer 1 km thick changes by about 1.5 % in a km along its beds. The mean itself is hardly known.
_SEDIMENTS = Smoothness(spread=0.045, along=4000.0, across=270.0, finest=8.0, coherent=0.3)
SEABED_CONTRAST = 1.15  # the usual velocity under the seabed, over that of water
_SEABED_SPREAD = 0.3  # of its logarithm
_SUBWATER_SPREAD = 0.03  # of ln(v), where rock is slower than water
_MATRIX_VELOCITY = 6.0  # km/s, which rock nears as it loses its pores: dv/dz = compaction (that - v)
_COMPACTION, _COMPACTION_SPREAD = 0.12, 0.06  # per km
_DATA_PER_HORIZON = 4  # the independent data that the amplitudes along one horizon amount to
_AMPLITUDE_TRUST = 0.7  # the share of a change of amplitude that is one of the step, and not of tuning or illumination
_STEP_DRIFT = 0.2  # of the error of a step, by which it changes in a km along its horizon
_ETA_SPREAD = 0.06  # about 0: rock has no eta unless the data ask for it
_NEGATIVE_ETA_SPREAD = 0.01  # layering cannot make eta negative
_ETA_DRIFT_DOWN, _ETA_DRIFT_ALONG = 0.04, 0.003  # its change in a second, and in a km
_CEMENTED_RANGE = 2.0  # km/s under the matrix velocity, over which anisotropy fades
_MIN_ANISOTROPY_SCALE = 0.15  # what is left of it in rock without pores
_DELTA, _DELTA_SPREAD = 0.03, 0.06
_DELTA_DRIFT = 0.02  # its change in a second
_DELTA_BY_STEP = 0.15  # its change with a unit step of ln(v)
_GIVEN_ERROR = 0.003  # of an eta or a delta that is not solved for
_TIED_DELTA_ERROR = 0.015  # of a delta that a well has given


@dataclass(frozen=True, eq=False)
class Known:
    """What is known of a line before its fit."""

    water: float  # its velocity, km/s
    water_error: float  # relative
    drilled: bool = False  # whether a well can measure delta; otherwise the fit has none
    eta: Array | None = None  # if it is given, at the coarse nodes of the mesh
    tie: Array | None = None  # the stretch at the nodes of the wells, with which waveforms were fitted


def anisotropy_scale(velocity: Array) -> Array:
    """How much anisotropy rock of a velocity (km/s) may have, from 1 for sediments to little for rock without pores."""
    return ((_MATRIX_VELOCITY - velocity) / _CEMENTED_RANGE).clip(_MIN_ANISOTROPY_SCALE, 1)


@dataclass(frozen=True, eq=False)
class RockPrior:
    """The prior terms on one timed mesh."""

    mesh: Mesh
    beds: Beds | None
    known: Known

    @property
    def terms(self) -> list[Term]:
        """One for each expectation. The last is that of the border."""
        terms: list[Term] = [self.along_beds, self.across_beds, self.step_sizes, self.step_changes, self.floor]
        if self.mesh.held:
            terms.append(self.waveforms)
        if self.known.tie is not None:
            terms.append(self.tie)
        return [*terms, self.border]

    def along_beds(self, model: Subsurface) -> Evidence:
        """Velocity changes slowly along the beds, but for faults and the ends of bodies."""
        return expecting(self._lateral, model.unknowns, 0.0, 1.0, tail=0.5)

    def across_beds(self, model: Subsurface) -> Evidence:
        """Between horizons, velocity follows the compaction trend, unless the background has its own."""
        mesh = self.mesh
        rows, spread = self._vertical
        if not mesh.background:
            velocity = np.exp(self._log_velocity(model))
            gains = 0.5 * np.diff(mesh.levels) * (_MATRIX_VELOCITY - 0.5 * (velocity[:, 1:] + velocity[:, :-1])).clip(0)
            rows = rows - mesh.rows(np.full((1, gains.size), mesh.compaction), gains.ravel())
        return expecting(rows, model.unknowns, 0.0, spread)

    def step_sizes(self, model: Subsurface) -> Evidence:
        """A step is as large as its amplitude suggests. One horizon counts as a few data, however long it is."""
        steps = self.mesh.steps
        sizes, errors = self._expected_steps
        spreads = errors * np.sqrt(np.bincount(steps.horizon)[steps.horizon] / _DATA_PER_HORIZON).clip(1)
        return expecting(self.mesh.rows(steps.unknown[None], 1.0), model.unknowns, sizes, spreads)

    def step_changes(self, model: Subsurface) -> Evidence:
        """A step changes slowly along its horizon, and where its amplitude does."""
        steps = self.mesh.steps
        sizes, errors = self._expected_steps
        order = np.lexsort((steps.column, steps.horizon))
        pairs = np.array([order[1:], order[:-1]])[:, np.diff(steps.horizon[order]) == 0]
        rows = self.mesh.rows(steps.unknown[pairs], np.array([[1.0], [-1.0]]))
        spread = _STEP_DRIFT * np.sqrt(self.mesh.columns.d) * errors[pairs].max(axis=0)
        change = _AMPLITUDE_TRUST * (sizes[pairs[0]] - sizes[pairs[1]])
        return expecting(rows, model.unknowns, change, np.hypot(spread, change), tail=0.5)

    def floor(self, model: Subsurface) -> Evidence:
        """Rock is hardly slower than water. Multiples that pass for primaries would make it so."""
        short = np.log(self.known.water) - self._log_velocity(model).ravel()
        return Evidence(self._nodes, short, np.where(short > 0, _SUBWATER_SPREAD, np.inf), tail=0.0)

    def waveforms(self, model: Subsurface) -> Evidence:
        """Velocity stays near a background that fits the waveforms."""
        assert self.mesh.held
        spread = self.mesh.held.at(self.mesh.columns.values[:, None], self.mesh.levels)
        return expecting(self._nodes, model.unknowns, 0.0, spread.ravel())

    def tie(self, model: Subsurface) -> Evidence:
        """Delta stays near that with which the waveforms were fitted."""
        assert self.known.tie is not None
        rows = self.mesh.rows(self.mesh.stretch.ravel()[None], 1.0)
        return expecting(rows, model.unknowns, self.known.tie.ravel(), _TIED_DELTA_ERROR)

    def border(self, model: Subsurface) -> Evidence:
        """The water, the rock just under it, the compaction rate, eta and delta."""
        mesh, known = self.mesh, self.known
        down, across = mesh.coarse
        logs = np.median(self._log_velocity(model), axis=0)
        scale = anisotropy_scale(np.exp(np.interp(down.values, mesh.levels, logs)))

        def values(numbers: Array | int) -> sparse.csr_array:
            return mesh.rows(np.reshape(numbers, (1, -1)), 1.0)

        def differences(numbers: Array) -> sparse.csr_array:
            return values(numbers[1:]) - values(numbers[:-1])

        seabed = 0.0 if mesh.background else np.log(SEABED_CONTRAST * known.water)
        free_eta = 0.0, _ETA_SPREAD * np.sqrt(down.n) * np.tile(scale, across.n) ** 2
        eta = free_eta if known.eta is None else (known.eta.ravel(), _GIVEN_ERROR)
        negative_eta = np.where(model.unknowns[mesh.eta.ravel()] < 0, _NEGATIVE_ETA_SPREAD, np.inf)
        delta = (_DELTA, _DELTA_SPREAD * np.sqrt(len(mesh.levels))) if known.drilled else (0.0, 1e-3 * _GIVEN_ERROR)
        eta_down = np.hypot(_ETA_DRIFT_DOWN * np.sqrt(down.d), _ETA_SPREAD * np.diff(scale))
        delta_down = np.hypot(_DELTA_DRIFT * np.sqrt(np.diff(mesh.levels)), _DELTA_BY_STEP * np.diff(logs))
        parts: list[tuple[sparse.csr_array, Array | float, Array | float]] = [  # rows, their mean, and their spread
            (values(mesh.water), np.log(known.water), known.water_error),
            (values(mesh.nodes[:, 0]), seabed, _SEABED_SPREAD * np.sqrt(mesh.columns.n)),
            (values(mesh.compaction), _COMPACTION, _COMPACTION_SPREAD),
            (values(mesh.eta), *eta),
            (values(mesh.eta), 0.0, negative_eta),
            (values(mesh.stretch), *delta),
            (differences(mesh.eta.T), 0.0, eta_down.repeat(across.n)),
            (differences(mesh.eta), 0.0, _ETA_DRIFT_ALONG * np.sqrt(across.d)),
            (differences(mesh.stretch.T), 0.0, delta_down.repeat(len(mesh.stretch))),
        ]
        means = np.concatenate([np.broadcast_to(mean, rows.shape[:1]) for rows, mean, _ in parts])
        spreads = np.concatenate([np.broadcast_to(spread, rows.shape[:1]) for rows, _, spread in parts])
        return expecting(sparse.csr_array(sparse.vstack([part[0] for part in parts])), model.unknowns, means, spreads)

    def _log_velocity(self, model: Subsurface) -> Array:
        """ln(km/s) at (column, level), without thin beds."""
        mesh = self.mesh
        background = mesh.background_at(mesh.columns.values[:, None], mesh.levels)
        return (self._nodes @ model.unknowns).reshape(mesh.nodes.shape) + background

    @cached_property
    def _expected_steps(self) -> tuple[Array, Array]:
        """The size of each step as the amplitude of its reflection suggests it, and the error of that.

        A trough right above a peak is more often one step, whose wavelet has turned in phase, than a thin slow bed.
        """
        steps = self.mesh.steps
        sizes, errors = np.zeros((2, len(steps.column)))
        for number, horizon in enumerate(self.mesh.horizons):
            own = steps.horizon == number
            x = self.mesh.columns.values[steps.column[own]]
            sizes[own] = horizon.along(horizon.step, x)
            errors[own] = horizon.along(horizon.step_error, x)
        if held := self.mesh.held:  # the background has the steps already
            return 0 * sizes, np.minimum(errors, held.at(self.mesh.columns.values[steps.column], steps.level))
        close = (np.diff(steps.column) == 0) & (np.diff(steps.level) < self.mesh.thin)
        close[1:] &= (steps.bedded == steps.level)[:-2]  # unless that trough is the base of a fast one
        shared = np.minimum(-sizes[:-1], sizes[1:]).clip(0) * close
        sizes[:-1] += shared
        sizes[1:] -= shared
        return sizes, errors

    @cached_property
    def _nodes(self) -> sparse.csr_array:
        return self.mesh.in_columns(*self.mesh.node_places())

    @cached_property
    def _lateral(self) -> sparse.csr_array:
        return lateral_roughness(self.mesh, _SEDIMENTS, self.beds)

    @cached_property
    def _vertical(self) -> tuple[sparse.csr_array, Array]:
        return vertical_roughness(self.mesh, _SEDIMENTS, self.beds)
