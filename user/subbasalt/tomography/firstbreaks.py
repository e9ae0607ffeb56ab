"""First-arrival tomography: the smoothest model that fits picks to their errors."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from subbasalt.core.axis import Array, Axis, round_step, samples_to
from subbasalt.core.errors import require, require_positive
from subbasalt.core.values import FASTEST, SLOWEST, Model, Picks
from subbasalt.runtime.memory import require_memory
from subbasalt.tomography.arrivals import first_arrivals
from subbasalt.tomography.noise import chi, outliers, with_errors
from subbasalt.tomography.prior import free_nodes, roughness, with_trend
from subbasalt.tomography.regions import Regions
from subbasalt.tomography.sensitivity import Sensitivity
from subbasalt.tomography.solver import Evidence, Solution, solve
from subbasalt.tomography.start import SEA_WATER, starting_model, water_velocity

_FEWEST = 5  # picks
_DEEPEST = 0.35  # of the longest offset: no ray turns deeper, in any gradient that rock has
_ROWS, _COLUMNS = 150, 200  # of the grid for times: in all, and along the longest offset
_CELL_BYTES = 200.0  # of memory for each cell of a grid
_FITTED = 0.97  # the rms residual sought, in errors: the model takes up a little of the noise
_SHARES = 20  # a step that fits the picks too well is cut back in this many parts
_STIFFNESS = 0.05  # on the roughness at first, for each pick and each error of misfit
_RELAX = 0.4, 0.8  # the range of the factor on the stiffness, from one step to the next
_POWER = 5  # within that range, the factor is the misfit to minus this power
_BORNE_OUT = 0.25, 0.75  # shares of the promised gain: under one the damping rises, and over the other it falls
_STEPS = 30  # at most
_GAIN, _STALLS = 0.04, 3  # the share of the misfit that a step must remove, and how many in a row may fail to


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
    """

    vp: Model
    error: Model
    picks: Picks
    predicted: Array
    error_scale: float = 1.0

    @property
    def outliers(self) -> Array:
        """True for each pick that is too far off to have counted."""
        return outliers(self.picks, self.picks.time - self.predicted)

    @property
    def chi(self) -> float:
        """The rms residual of the other picks, in errors."""
        return chi(self.picks, self.picks.time - self.predicted)

    def __str__(self) -> str:
        residuals, count = 1e3 * (self.picks.time - self.predicted), int(self.outliers.sum())
        whole, kept = (math.sqrt(np.mean(each**2)) for each in (residuals, residuals[~self.outliers]))
        text = f"{len(residuals)} picks are fitted to {whole:.3g} ms rms"
        text += f"; without {count} outlier{'s' * (count > 1)}, to {kept:.3g} ms" * bool(count)
        text += f", which is {self.chi * self.error_scale:.2f} times their errors"
        return text + f"; they agree so well that those were taken at {self.error_scale:.2f}" * (self.error_scale < 1)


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
    seabed : rising positions, and the depth of the water there, km. The water keeps its velocity.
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
    require(usable >= _FEWEST, f"tomography needs {_FEWEST} picks with an offset and a time")
    require(vwater is None or SEA_WATER[0] <= vwater <= SEA_WATER[1], "vwater= must lie between 1.44 and 1.56 km/s")
    picks, scale = with_errors(picks)
    depth, distance = _grid(picks, seabed)
    down = replace(depth, n=nz or samples_to(depth.last - depth.o, dz or depth.d), d=dz or depth.d)
    across = replace(distance, n=samples_to(distance.last - distance.o, dx or distance.d), d=dx or distance.d)
    require_memory(_CELL_BYTES * down.n * across.n, "the model", "lower nz=, or raise dz= or dx=")
    floor = np.interp(distance.values, *seabed) if seabed else None
    model = starting_model(picks, depth, distance, start, floor, vwater or water_velocity(picks))
    fit, solution = _smoothest_fit(_Fit.of(model, picks, depth), picks, depth)
    errors = _errors(fit, picks, solution, down, across)
    return Tomogram(fit.model.velocity(down, across), errors, picks, picks.time - fit.residual, scale)


@dataclass(frozen=True, eq=False)
class _Fit:
    """A model, what it leaves of each pick (s), and the derivatives."""

    model: Regions
    residual: Array
    jacobian: sparse.csr_array

    @classmethod
    def of(cls, model: Regions, picks: Picks, depth: Axis) -> "_Fit":
        deepest = max(picks.zsrc.max(), picks.zrec.max(), model.regions[-1].datum.max()) + 2 * depth.d
        sensitivity = Sensitivity.of(model, depth, model.distance)
        times, jacobian = first_arrivals(model.velocity(depth), picks, sensitivity, deepest)
        return cls(model, picks.time - times, jacobian)


def _smoothest_fit(fit: _Fit, picks: Picks, depth: Axis) -> tuple[_Fit, Solution]:
    """Long wavelengths first, as in Occam's inversion, with steps damped as by Levenberg and Marquardt.

    The first stiffness makes the picks together weigh as a few of them, however many they are and however far off.
    """
    stiffness, damping, stalled = _STIFFNESS * len(picks.time) * max(chi(picks, fit.residual), 1.0), 0.0, 0.0
    reach, rough = float(np.abs(picks.offset).max()), roughness(fit.model, free_nodes(fit.model, depth.last))
    jacobian = fit.jacobian
    for _ in range(_STEPS):
        errors = np.where(outliers(picks, fit.residual), np.inf, picks.error)
        evidence = Evidence(jacobian, fit.residual, errors, fit.model.unknowns, tail=0.5)
        model = with_trend(fit.model, reach)
        solution = solve(model, [evidence], depth.last, stiffness=stiffness, passes=1, damping=damping, rough=rough)
        unknowns = solution.model.unknowns.clip(math.log(SLOWEST), math.log(FASTEST))
        trial = _shortened(fit, _Fit.of(fit.model.updated(unknowns), picks, depth), picks, depth)
        residuals = fit.residual, evidence.misfit(unknowns), trial.residual
        before, promised, after = (float(np.sum(solution.weights[0] * each**2)) for each in residuals)
        borne_out = (before - after) / max(before - promised, 1e-9 * before)
        # A step falls short where rays jump to other paths. Unless the next one minds both, they jump back.
        jacobian = trial.jacobian if borne_out > _BORNE_OUT[1] else 0.5 * (jacobian + trial.jacobian)
        fit, damping = trial if after < before else fit, _damping(damping, stiffness, borne_out)
        # A step that was turned down says less: the damped one after it may well gain.
        stalled = stalled + (1 if after < before else 0.5) if after > (1 - _GAIN) * before else 0.0
        misfit = chi(picks, fit.residual) / _FITTED
        if misfit < 1 or stalled >= _STALLS:
            break
        stiffness *= np.clip(misfit**-_POWER, *_RELAX) if after < before else 1
    return fit, solution


def _damping(last: float, stiffness: float, borne_out: float) -> float:
    """That of the next step, from the share of the gain that the old rays promised which the new ones bore out."""
    if borne_out < _BORNE_OUT[0]:
        return (2 if borne_out > 0 else 4) * max(last, stiffness)
    return 0.5 * last if borne_out > _BORNE_OUT[1] else last


def _shortened(before: _Fit, after: _Fit, picks: Picks, depth: Axis) -> _Fit:
    """The step from before to after, cut short if it would fit the picks better than their errors allow."""
    shares = np.linspace(0, 1, _SHARES + 1)[1:]
    if chi(picks, after.residual) > (1 - 1 / _SHARES) * _FITTED:
        return after
    share = next(s for s in shares if chi(picks, (1 - s) * before.residual + s * after.residual) < _FITTED)
    unknowns = (1 - share) * before.model.unknowns + share * after.model.unknowns
    return _Fit.of(before.model.updated(unknowns), picks, depth)


def _grid(picks: Picks, seabed: tuple[Array, Array] | None) -> tuple[Axis, Axis]:
    """Depths and positions that hold every station and ray, a few hundred of each along the longest ray."""
    x, z, longest = np.r_[picks.source, picks.receiver], np.r_[picks.zsrc, picks.zrec], np.abs(picks.offset).max()
    if seabed:
        z = np.r_[z, 0, np.interp(x, *seabed)]
    dz, dx = round_step((np.ptp(z) + _DEEPEST * longest) / _ROWS), round_step(longest / _COLUMNS)
    top, left = dz * math.floor(z.min() / dz + 1e-6), dx * math.floor(x.min() / dx + 1e-6)
    depth = Axis(samples_to(z.max() + _DEEPEST * longest - top, dz), dz, top, "Depth", "km")
    distance = Axis(samples_to(x.max() - left, dx), dx, left, "Distance", "km")
    require_memory(_CELL_BYTES * depth.n * distance.n, "a line so much longer than its offsets", "split it")
    return depth, distance


def _errors(fit: _Fit, picks: Picks, solution: Solution, depth: Axis, distance: Axis) -> Model:
    """The relative errors of the model, widened if the picks scatter more than their own errors allow."""
    errors = solution.errors(depth, distance).data * np.float32(max(chi(picks, fit.residual), 1.0))
    air = (fit.model.shares(depth, distance)[0] > 0.5) & (fit.model.regions[0].name == "air")
    return Model(np.where(air, 1, errors.clip(0, 1)), depth, distance)
