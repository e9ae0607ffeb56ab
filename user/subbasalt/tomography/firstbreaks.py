"""First-arrival tomography: the smoothest model that fits picks to their errors."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage, sparse

from subbasalt.core.axis import Array, Axis, round_step, samples_to
from subbasalt.core.errors import require, require_positive
from subbasalt.core.values import Model, Picks
from subbasalt.runtime.memory import require_memory
from subbasalt.signal.water import require_water
from subbasalt.tomography.arrivals import Medium, first_arrivals
from subbasalt.tomography.inversion import Fit, Term, invert
from subbasalt.tomography.model import Subsurface
from subbasalt.tomography.noise import outliers, with_errors
from subbasalt.tomography.prior import Smoothness, expecting, lateral_roughness, vertical_bending, vertical_roughness
from subbasalt.tomography.solver import Evidence
from subbasalt.tomography.start import LATERAL_SCALE, at_sea, behind_direct_wave, starting_model, water_velocity

MIN_PICKS = 5
_MAX_TURNING_DEPTH = 0.35  # of the longest offset: no ray turns deeper, in any gradient that rock has
_GRID_DEPTHS = 150  # of the grid for times
_GRID_POSITIONS = 200  # along the longest offset
_CELL_BYTES = 200.0  # of memory for each cell of a grid
_STIFFNESS = 0.05  # the first weight on the roughness, for each pick and each error of misfit
_VELOCITY_SPREAD = 0.3  # of ln(v) about its trend
_VERTICAL_SCALE = 0.1  # of the longest offset: the depth over which ln(v) changes by so much
_MIN_COVERAGE = 0.2  # the share of its interpolation that a cell must take from crossed nodes, to be given an error
_MAX_CHI = 2.0  # the rms misfit, in errors, from which the model is not to be trusted
_FIXED_ERROR = 1e-6  # of the unknowns that are not solved for
_MAX_STEPS = 30
_MAX_STALLED_STEPS = 3


@dataclass(frozen=True, eq=False)
class Tomogram:
    """A model that fits first arrivals.

    Parameters
    ----------
    vp : km/s.
    error : its relative standard error, and 1 where no ray passes.
    picks : as they were fitted, each with an error.
    predicted : the time of each through the model, s.
    error_scale : the factor by which the stated errors were shrunk, where the picks agree better than those allow.
    later : True for each pick at sea that comes after the direct wave, and so is no first arrival.
    """

    vp: Model
    error: Model
    picks: Picks
    predicted: Array
    error_scale: float = 1.0
    later: Array | bool = False

    @property
    def outliers(self) -> Array:
        """True for each pick that is too far off, or too late, to have counted."""
        return outliers(self.picks, self.picks.time - self.predicted) | self.later

    @property
    def chi(self) -> float:
        """The rms residual of the other picks, in errors."""
        return math.sqrt(np.mean(((self.picks.time - self.predicted) / self.picks.error)[~self.outliers] ** 2))

    def __str__(self) -> str:
        residuals = 1e3 * (self.picks.time - self.predicted)
        text = f"{len(residuals)} picks are fitted to {math.sqrt(np.mean(residuals**2)):.3g} ms rms"
        if count := int(self.outliers.sum()):
            rest = math.sqrt(np.mean(residuals[~self.outliers] ** 2))
            text += f"; without {count} {'outliers' if count > 1 else 'outlier'}, to {rest:.3g} ms"
        chi = self.chi * self.error_scale
        text += f", which is {chi:.2f} times their errors"
        if np.any(self.later):
            text += f"; {np.sum(self.later)} of the outliers come after the direct wave"
        if chi > _MAX_CHI:
            advice = "look for later arrivals among them, and at sea give seabed="
            text += f"\nwarning: the model does not fit the picks: {advice}"
        elif self.error_scale < 1 and chi < 1:
            text += f"; they scatter less than those errors, which were scaled by {self.error_scale:.2f}"
        return text


def invert_picks(
    picks: Picks,
    start: Model | None = None,
    seabed: tuple[Array, Array] | None = None,
    vwater: float | None = None,
    *,
    nz: int | None = None,
    dz: float | None = None,
    dx: float | None = None,
) -> Tomogram:
    """Fit first arrivals by Gauss-Newton steps, with the smoothing eased until they fit to their errors.

    Parameters
    ----------
    picks : first arrivals. Errors of 0 are estimated from their scatter.
    start : the velocity (km/s) to start from and to stay near; by default, the velocity image of the picks.
    seabed : rising positions, and the depth of the water there, km. The water keeps its velocity. Without it,
        picks that show a sea get a model that is nowhere slower than its water.
    vwater : that velocity, km/s; by default, from the direct wave.
    nz, dz, dx : the number of depths and the steps (km) of the result; by default, those on which it is computed.

    Returns
    -------
    The model, its errors, and the times that it predicts.
    """
    require_positive(nz=nz, dz=dz, dx=dx)
    _require_usable(picks)
    if vwater is not None:
        require_water(vwater)
    picks, error_scale = with_errors(picks)
    depth, distance = _grid(picks, seabed)
    down = _resampled(depth, dz, nz)
    across = _resampled(distance, dx)
    require_memory(_CELL_BYTES * down.n * across.n, "the model", "lower nz=, or raise dz= or dx=")

    water_depth = _water_depth(picks, seabed, depth, distance)
    marine = water_depth is not None
    model = starting_model(picks, depth, distance, start, water_depth, vwater or water_velocity(picks))
    later = behind_direct_wave(picks, model.water) & marine
    term = _first_breaks(picks, later, model, depth)
    prior = _smoothness(model, float(np.abs(picks.offset).max()))
    # The first stiffness makes the picks together weigh as a few of them, however many they are and however far off.
    stiffness = _STIFFNESS * len(picks.time) * max(Fit(model, [term(model)], []).chi, 1.0)
    slowest = model.water if marine else None
    fit = invert(model, [term], [prior], _MAX_STEPS, _MAX_STALLED_STEPS, stiffness, slowest)

    predicted = picks.time - fit.data[0].residual
    errors = _errors(fit, down, across, marine)
    return Tomogram(fit.model.velocity(down, across), errors, picks, predicted, error_scale, later)


def _require_usable(picks: Picks) -> None:
    require(np.isfinite(picks.table).all(), "a pick is not a finite number")
    require(picks.error.min(initial=0) >= 0, "a pick has a negative error")
    usable = np.sum((picks.time > 0) & (picks.offset != 0))
    require(usable >= MIN_PICKS, f"tomography needs {MIN_PICKS} picks with an offset and a time")


def _resampled(axis: Axis, step: float | None, count: int | None = None) -> Axis:
    """The same axis, with the step and the number of samples that the user gave, if any."""
    step = step or axis.d
    return replace(axis, n=count or samples_to(axis.last - axis.o, step), d=step)


def _water_depth(picks: Picks, seabed: tuple[Array, Array] | None, depth: Axis, distance: Axis) -> Array | None:
    """At each position, km, or None on land. At sea with no seabed given, the water just holds the upper stations."""
    if seabed:
        return np.interp(distance.values, *seabed)
    return np.full(distance.n, min(picks.zsrc.max(), picks.zrec.max()) + 2 * depth.d) if at_sea(picks) else None


def _first_breaks(picks: Picks, later: Array, start: Subsurface, depth: Axis) -> Term:
    """The one term of the fit, which leaves out later arrivals and the outliers of each model."""
    deepest = max(picks.zsrc.max(), picks.zrec.max(), start.mesh.surface.max()) + 2 * depth.d

    def term(model: Subsurface) -> Evidence:
        times, jacobian = first_arrivals(Medium.of(model, depth, deepest), picks)
        errors = np.where(outliers(picks, picks.time - times) | later, np.inf, picks.error)
        return Evidence(jacobian, picks.time - times, errors, tail=0.5)

    return term


def _smoothness(start: Subsurface, longest: float) -> Term:
    """The prior. The data know the trend along a spread better than the start did, so only the rest counts as rough."""
    mesh = start.mesh
    smoothness = Smoothness(_VELOCITY_SPREAD, LATERAL_SCALE * longest, _VERTICAL_SCALE * longest, finest=3.0)
    differences, spreads = vertical_roughness(mesh, smoothness)
    vertical = sparse.diags_array(1 / spreads) @ differences
    border = mesh.rows(np.arange(mesh.water, mesh.size)[None], 1 / _FIXED_ERROR)
    parts = [lateral_roughness(mesh, smoothness), vertical, vertical_bending(mesh, smoothness), border]
    rows = sparse.vstack(parts, "csr")

    def prior(model: Subsurface) -> Evidence:
        reference = start.unknowns.copy()
        change = (model.unknowns - start.unknowns)[mesh.nodes]
        reference[mesh.nodes] += ndimage.gaussian_filter1d(change, longest / mesh.columns.d, axis=0)
        return expecting(rows, model.unknowns - reference, 0.0, 1.0)

    return prior


def _grid(picks: Picks, seabed: tuple[Array, Array] | None) -> tuple[Axis, Axis]:
    """Depths and positions that hold every station and ray, a few hundred of each along the longest ray."""
    x = np.r_[picks.source, picks.receiver]
    z = np.r_[picks.zsrc, picks.zrec]
    longest = np.abs(picks.offset).max()
    if seabed:
        z = np.r_[z, 0, np.interp(x, *seabed)]
    dz = round_step((np.ptp(z) + _MAX_TURNING_DEPTH * longest) / _GRID_DEPTHS)
    dx = round_step(longest / _GRID_POSITIONS)
    top = dz * math.floor(z.min() / dz + 1e-6)
    left = dx * math.floor(x.min() / dx + 1e-6)
    depth = Axis(samples_to(z.max() + _MAX_TURNING_DEPTH * longest - top, dz), dz, top, "Depth", "km")
    distance = Axis(samples_to(x.max() - left, dx), dx, left, "Distance", "km")
    require_memory(_CELL_BYTES * depth.n * distance.n, "a line so much longer than its offsets", "split it")
    return depth, distance


def _errors(fit: Fit, depth: Axis, distance: Axis, marine: bool) -> Model:
    """The relative errors on a grid, widened if the picks scatter more than their own errors allow.

    They are 1 in air and where no ray passes, and 0 in water.
    """
    mesh = fit.model.mesh
    columns = fit.model.columns(distance)
    levels = columns.level_of(depth.values)
    rows = np.interp(levels, mesh.levels, np.arange(len(mesh.levels)))

    def gridded(nodes: Array) -> Array:
        return Model(nodes, Axis(len(mesh.levels)), mesh.columns).at(distance.values[:, None], rows)

    crossed = fit.crossed_nodes()
    coverage = gridded(crossed.astype(float))
    spread = gridded(np.where(crossed, max(fit.chi, 1.0) * fit.relative_errors(), 0.0))
    errors = np.where(coverage > _MIN_COVERAGE, spread / coverage.clip(_MIN_COVERAGE), 1).clip(0, 1)
    errors[levels < columns.levels[1]] = 0 if marine else 1
    return Model(errors.astype(np.float32), depth, distance)
