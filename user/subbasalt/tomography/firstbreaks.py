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
from subbasalt.tomography.errors import crossed_nodes, relative_errors
from subbasalt.tomography.inversion import Fit, Term, invert
from subbasalt.tomography.model import Subsurface
from subbasalt.tomography.noise import outliers, with_errors
from subbasalt.tomography.prior import Smoothness, expecting, lateral_roughness, vertical_bending, vertical_roughness
from subbasalt.tomography.solver import Evidence
from subbasalt.tomography.start import ALONG, at_sea, behind_direct_wave, starting_model, water_velocity

FEWEST_PICKS = 5
_DEEPEST = 0.35  # of the longest offset: no ray turns deeper, in any gradient that rock has
_ROWS, _COLUMNS = 150, 200  # of the grid for times: in all, and along the longest offset
_CELL_BYTES = 200.0  # of memory for each cell of a grid
_STIFFNESS = 0.05  # on the roughness at first, for each pick and each error of misfit
_SPREAD, _ACROSS = 0.3, 0.1  # of ln(v) about its trend, and the longest offsets of depth over which it changes so much
_COVERED = 0.2  # the share of its interpolation that a cell must take from crossed nodes, to be given an error
_POOR_FIT = 2.0  # errors of rms misfit, from which the model is not to be trusted
_FIXED = 1e-6  # the error of the unknowns that first arrivals are not asked for
_STEPS, _PATIENCE = 30, 3  # steps at most, and how many in a row may gain little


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
        count = int(self.outliers.sum())
        whole, kept = (math.sqrt(np.mean(each**2)) for each in (residuals, residuals[~self.outliers]))
        text = f"{len(residuals)} picks are fitted to {whole:.3g} ms rms"
        text += f"; without {count} outlier{'s' * (count > 1)}, to {kept:.3g} ms" * bool(count)
        text += f", which is {self.chi * self.error_scale:.2f} times their errors"
        text += f"; {np.sum(self.later)} of the outliers come after the direct wave" * bool(np.any(self.later))
        if self.chi * self.error_scale > _POOR_FIT:
            advice = "look for later arrivals among them, and at sea give seabed="
            return f"{text}\nwarning: the model does not fit the picks: {advice}"
        scaled = f"; they scatter less than those errors, which were scaled by {self.error_scale:.2f}"
        return text + scaled * (self.error_scale < 1 and self.chi * self.error_scale < 1)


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
    require(np.isfinite(picks.table).all(), "a pick is not a finite number")
    require(picks.error.min(initial=0) >= 0, "a pick has a negative error")
    usable = np.sum((picks.time > 0) & (picks.offset != 0))
    require(usable >= FEWEST_PICKS, f"tomography needs {FEWEST_PICKS} picks with an offset and a time")
    if vwater is not None:
        require_water(vwater)
    picks, scale = with_errors(picks)
    depth, distance = _grid(picks, seabed)
    down = replace(depth, n=nz or samples_to(depth.last - depth.o, dz or depth.d), d=dz or depth.d)
    across = replace(distance, n=samples_to(distance.last - distance.o, dx or distance.d), d=dx or distance.d)
    require_memory(_CELL_BYTES * down.n * across.n, "the model", "lower nz=, or raise dz= or dx=")
    floor = np.interp(distance.values, *seabed) if seabed else None
    if not seabed and at_sea(picks):
        floor = np.full(distance.n, min(picks.zsrc.max(), picks.zrec.max()) + 2 * depth.d)
    model = starting_model(picks, depth, distance, start, floor, vwater or water_velocity(picks))
    later = behind_direct_wave(picks, model.water) & (floor is not None)
    term = _first_breaks(picks, later, model, depth)
    priors = [_smoothness(model, float(np.abs(picks.offset).max()))]
    # The first stiffness makes the picks together weigh as a few of them, however many they are and however far off.
    stiffness = _STIFFNESS * len(picks.time) * max(Fit(model, [term(model)], []).chi, 1.0)
    fit = invert(model, [term], priors, _STEPS, _PATIENCE, stiffness, None if floor is None else model.water)
    errors = _errors(fit, down, across, on_land=floor is None)
    return Tomogram(fit.model.velocity(down, across), errors, picks, picks.time - fit.data[0].residual, scale, later)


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
    smoothness = Smoothness(_SPREAD, ALONG * longest, _ACROSS * longest, finest=3.0)
    differences, spreads = vertical_roughness(mesh, smoothness)
    border = mesh.rows(np.arange(mesh.water, mesh.size)[None], 1 / _FIXED)
    parts = lateral_roughness(mesh, smoothness), sparse.diags_array(1 / spreads) @ differences
    rows = sparse.vstack([*parts, vertical_bending(mesh, smoothness), border], "csr")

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
    dz = round_step((np.ptp(z) + _DEEPEST * longest) / _ROWS)
    dx = round_step(longest / _COLUMNS)
    top = dz * math.floor(z.min() / dz + 1e-6)
    left = dx * math.floor(x.min() / dx + 1e-6)
    depth = Axis(samples_to(z.max() + _DEEPEST * longest - top, dz), dz, top, "Depth", "km")
    distance = Axis(samples_to(x.max() - left, dx), dx, left, "Distance", "km")
    require_memory(_CELL_BYTES * depth.n * distance.n, "a line so much longer than its offsets", "split it")
    return depth, distance


def _errors(fit: Fit, depth: Axis, distance: Axis, on_land: bool) -> Model:
    """The relative errors of the model, widened if the picks scatter more than their own errors allow."""
    assert fit.posterior
    mesh = fit.model.mesh
    columns = fit.model.columns(distance)
    spread = np.where(crossed_nodes(fit), max(fit.chi, 1.0) * relative_errors(mesh, fit.posterior.draws()), np.nan)
    x = distance.values[:, None]
    levels = columns.level_of(depth.values)
    rows = np.interp(levels, mesh.levels, np.arange(len(mesh.levels)))
    known, reached = (
        Model(each, Axis(len(mesh.levels)), mesh.columns).at(x, rows)
        for each in (np.nan_to_num(spread), 1.0 * np.isfinite(spread))
    )
    errors = np.where(reached > _COVERED, known / reached.clip(_COVERED), 1).clip(0, 1)
    return Model(np.where(levels < columns.levels[1], float(on_land), errors).astype(np.float32), depth, distance)
