"""What real rocks do: the prior of a marine line, whose mesh is timed.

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
SEDIMENTS = Smoothness(spread=0.045, along=4000.0, across=270.0, finest=8.0, coherent=0.3)
_GRAINS = 6.0  # km/s, which rock nears as it loses its pores: dv/dz = compaction (that - v)
_COMPACTION = 0.12, 0.06  # per km: its mean and spread
_SEABED = 1.15, 0.3  # velocity under the seabed over that of water, and the spread of its logarithm
_UNDER_WATER = 0.03  # the spread of ln(v) under that of water
_STEP_DATA = 4  # independent data that the amplitudes along one horizon amount to
_FOLLOWED = 0.7  # the share of a change of amplitude that is one of the step, and not of tuning or illumination
_STEP_DRIFT = 0.2  # of the error of a step, by which it changes in a km along its horizon
_ETA = 0.06  # its spread about 0: rock has no eta unless the data ask for it
_NEGATIVE_ETA = 0.01  # its spread under 0, where layering cannot take it
_ETA_DRIFT = 0.04, 0.003  # its change in a second down, and in a km along the line
_CEMENTED, _CRYSTALLINE = 2.0, 0.15  # km/s under that of the grains from which anisotropy fades, and what is left
_HELD = 0.003  # the error of an eta or a delta that is not solved for
_TIED = 0.015  # the error of a delta that a well has given
_DELTA = 0.03, 0.06  # mean and spread
_DELTA_DRIFT, _DELTA_BY_STEP = 0.02, 0.15  # its change in a second, and with a unit step of ln(v)


@dataclass(frozen=True, eq=False)
class Known:
    """What is known of a line before its fit.

    Parameters
    ----------
    water, water_error : its velocity (km/s), and the relative error of that.
    drilled : whether a well can measure delta. Otherwise the fit has none.
    eta : if it is given, at the coarse nodes of the mesh.
    tie : the stretch at the nodes of the wells with which waveforms were fitted.
    """

    water: float
    water_error: float
    drilled: bool = False
    eta: Array | None = None
    tie: Array | None = None


def porous(velocity: Array) -> Array:
    """How much anisotropy rock of a velocity (km/s) may have, from 1 for sediments to little for rock without pores."""
    return ((_GRAINS - velocity) / _CEMENTED).clip(_CRYSTALLINE, 1)


@dataclass(frozen=True, eq=False)
class RockPrior:
    """The prior terms on one mesh.

    Parameters
    ----------
    mesh : timed.
    beds : the layering of the image.
    known : of the water and the anisotropy.
    smoothness : of the rock.
    """

    mesh: Mesh
    beds: Beds | None
    known: Known
    smoothness: Smoothness = SEDIMENTS

    @property
    def terms(self) -> list[Term]:
        """Each gives the evidence of one expectation. The last is of the border."""
        rock = [self.along_beds, self.across_beds, self.step_sizes, self.step_changes, self.floor]
        kept = [self.waveforms] * bool(self.mesh.held) + [self.tie] * (self.known.tie is not None)
        return [*rock, *kept, self.border]

    def along_beds(self, model: Subsurface) -> Evidence:
        """Velocity changes slowly along the beds, but for faults and the ends of bodies."""
        return expecting(self._lateral, model.unknowns, 0.0, 1.0, tail=0.5)

    def across_beds(self, model: Subsurface) -> Evidence:
        """Between horizons, velocity follows the compaction trend, unless the background has its own."""
        mesh, (rows, spread) = self.mesh, self._vertical
        if not mesh.background:
            velocity = np.exp(self._log_velocity(model))
            gains = 0.5 * np.diff(mesh.levels) * (_GRAINS - 0.5 * (velocity[:, 1:] + velocity[:, :-1])).clip(0)
            rows = rows - mesh.rows(np.full((1, gains.size), mesh.compaction), gains.ravel())
        return expecting(rows, model.unknowns, 0.0, spread)

    def step_sizes(self, model: Subsurface) -> Evidence:
        """A step is as large as its reflection says. One horizon counts as a few data, however long it is."""
        steps, (told, errors) = self.mesh.steps, self._told
        spreads = errors * np.sqrt(np.bincount(steps.horizon)[steps.horizon] / _STEP_DATA).clip(1)
        return expecting(self.mesh.rows(steps.unknown[None], 1.0), model.unknowns, told, spreads)

    def step_changes(self, model: Subsurface) -> Evidence:
        """A step changes slowly along its horizon, and where its amplitude does."""
        steps = self.mesh.steps
        order = np.lexsort((steps.column, steps.horizon))
        pairs = np.array([order[1:], order[:-1]])[:, np.diff(steps.horizon[order]) == 0]
        rows = self.mesh.rows(steps.unknown[pairs], np.array([[1.0], [-1.0]]))
        spread = _STEP_DRIFT * np.sqrt(self.mesh.columns.d) * self._told[1][pairs].max(axis=0)
        told = self._told[0][pairs[0]] - self._told[0][pairs[1]]
        return expecting(rows, model.unknowns, _FOLLOWED * told, np.hypot(spread, _FOLLOWED * told), tail=0.5)

    def floor(self, model: Subsurface) -> Evidence:
        """Rock is hardly slower than water. Multiples that pass for primaries would make it so."""
        short = np.log(self.known.water) - self._log_velocity(model).ravel()
        return Evidence(self._nodes, short, np.where(short > 0, _UNDER_WATER, np.inf), tail=0.0)

    def waveforms(self, model: Subsurface) -> Evidence:
        """Velocity stays near a background that fits the waveforms."""
        mesh = self.mesh
        assert mesh.held
        return expecting(
            self._nodes, model.unknowns, 0.0, mesh.held.at(mesh.columns.values[:, None], mesh.levels).ravel()
        )

    def tie(self, model: Subsurface) -> Evidence:
        """Delta stays near that with which the waveforms were fitted."""
        assert self.known.tie is not None
        rows = self.mesh.rows(self.mesh.stretch.ravel()[None], 1.0)
        return expecting(rows, model.unknowns, self.known.tie.ravel(), _TIED)

    def border(self, model: Subsurface) -> Evidence:
        """The water, the rock just under it, the compaction rate, eta and delta."""
        mesh, (down, across), known = self.mesh, self.mesh.coarse, self.known
        logs = np.median(self._log_velocity(model), axis=0)
        scales = np.tile(porous(np.exp(np.interp(down.values, mesh.levels, logs))), across.n)
        delta_changes = np.hypot(_DELTA_DRIFT * np.sqrt(np.diff(mesh.levels)), _DELTA_BY_STEP * np.diff(logs))
        seabed = 0.0 if mesh.background else np.log(_SEABED[0] * known.water)
        eta = 0.0 if known.eta is None else known.eta.ravel()
        eta_spread = _ETA * np.sqrt(down.n) * scales**2 if known.eta is None else _HELD
        delta = _DELTA[0] if known.drilled else 0.0
        delta_spread = _DELTA[1] * np.sqrt(len(mesh.levels)) if known.drilled else 1e-3 * _HELD
        values: list[tuple[Array, Array | float, Array | float]] = [
            (np.array([mesh.water]), np.log(known.water), known.water_error),
            (mesh.nodes[:, 0], seabed, _SEABED[1] * np.sqrt(mesh.columns.n)),
            (np.array([mesh.compaction]), *_COMPACTION),
            (mesh.eta.ravel(), eta, eta_spread),
            (mesh.eta.ravel(), 0.0, np.where(model.unknowns[mesh.eta.ravel()] < 0, _NEGATIVE_ETA, np.inf)),
            (mesh.stretch.ravel(), delta, delta_spread),
        ]
        eta_changes = np.hypot(_ETA_DRIFT[0] * np.sqrt(down.d), _ETA * np.diff(scales[: down.n])).repeat(across.n)
        changes = [
            (mesh.eta.T, eta_changes),
            (mesh.eta, _ETA_DRIFT[1] * np.sqrt(across.d)),
            (mesh.stretch.T, delta_changes.repeat(len(mesh.stretch))),
        ]
        parts = [(mesh.rows(numbers[None], 1.0), mean, spread) for numbers, mean, spread in values]
        parts += [(mesh.rows(own[None, 1:], 1.0) - mesh.rows(own[None, :-1], 1.0), 0.0, each) for own, each in changes]
        means = np.concatenate([np.broadcast_to(mean, rows.shape[:1]) for rows, mean, _ in parts])
        spreads = np.concatenate([np.broadcast_to(spread, rows.shape[:1]) for rows, _, spread in parts])
        return expecting(sparse.csr_array(sparse.vstack([part[0] for part in parts])), model.unknowns, means, spreads)

    def _log_velocity(self, model: Subsurface) -> Array:
        """ln(km/s) at (column, level), without thin beds."""
        mesh = self.mesh
        background = mesh.background.at(mesh.columns.values[:, None], mesh.levels) if mesh.background else 0.0
        return (self._nodes @ model.unknowns).reshape(mesh.nodes.shape) + background

    @cached_property
    def _told(self) -> tuple[Array, Array]:
        """Each step as its reflection tells it, and the error of that.

        A trough right above a peak is more often one step, whose wavelet has turned in phase, than a thin slow bed.
        """
        steps = self.mesh.steps
        told = np.zeros((2, len(self.mesh.steps.column)))
        for number, horizon in enumerate(self.mesh.horizons):
            own = steps.horizon == number
            x = self.mesh.columns.values[steps.column[own]]
            told[:, own] = horizon.along(horizon.step, x), horizon.along(horizon.step_error, x)
        sizes, errors = told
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
        column, level = np.meshgrid(np.arange(self.mesh.columns.n), self.mesh.levels, indexing="ij")
        return self.mesh.in_columns(column.ravel(), level.ravel())

    @cached_property
    def _lateral(self) -> sparse.csr_array:
        return lateral_roughness(self.mesh, self.smoothness, self.beds)

    @cached_property
    def _vertical(self) -> tuple[sparse.csr_array, Array]:
        return vertical_roughness(self.mesh, self.smoothness, self.beds)
