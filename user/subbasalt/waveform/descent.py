"""Some steps of L-BFGS on the misfit of some shots."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from subbasalt.core.axis import Array
from subbasalt.modelling.elastic import HALO
from subbasalt.numerics.smooth import gaussian
from subbasalt.numerics.taper import ramp
from subbasalt.runtime.cluster import share
from subbasalt.waveform.band import Band, Shot
from subbasalt.waveform.rocks import changed_medium, gradient_by_change

Misfit = Callable[[Shot, Array], tuple[float, Array]]  # of predicted traces, with its derivative by them
_FIRST_STEP = 0.01  # the largest change of ln(v) in the first step
_LINEAR_CHANGE = 0.05  # of ln(v), from which its penalty grows only linearly, so that a sill can be afforded
_PENALTY = 1.0  # on such a change of all the rock, as a share of the misfit
_GRADIENT_FLOOR = 0.03  # of the strongest gradient: preconditioning raises weaker ones no further
_DEPTH_SMOOTHING = 3.0  # cells, over which the strength of the gradient is measured


@dataclass(frozen=True)
class Scales:
    """The smoothing of an update: a sum of Gaussians, each with its weight and its widths along and down, in cells.

    A wavelength in rock is 5 to 15 cells. speed is for ln(vp), and sideways for ln(horizontal over vertical velocity).
    """

    speed: tuple[tuple[float, tuple[float, float]], ...]
    sideways: tuple[tuple[float, tuple[float, float]], ...] = ()

    def __call__(self, values: Array) -> Array:
        """Smooth (2, x, z). It is its own transpose."""
        smooth = np.zeros(values.shape)
        for plane, scales in enumerate((self.speed, self.sideways)):
            for weight, widths in scales:
                smooth[plane] += weight * gaussian(values[plane], widths)
        return smooth


DETAILED = Scales(((1.0, (2.0, 0.45)), (0.5, (10.0, 4.0))), ((5.0, (60.0, 5.0)),))
SMOOTH = Scales(((1.0, (12.0, 3.0)),))


def misfit_and_gradient(
    band: Band, shots: Sequence[Shot], wavelet: Array, misfit: Misfit, change: Array
) -> tuple[float, Array]:
    """The mean misfit of some shots after a change as in changed_rocks, and its derivative by that change.

    The sum is in the order of the shots, whatever the threads or ranks.
    """
    medium = changed_medium(band.medium, change)

    def one(shot: Shot) -> tuple[float, Array]:
        grid = shot.propagator
        values = []

        def residual(predicted: Array) -> Array:
            value, derivative = misfit(shot, predicted)
            values.append(value)
            return derivative

        amounts = grid.injected(wavelet[None, : grid.time.n])
        own = grid.gradient(medium.columns(shot.columns), shot.source, amounts, shot.receivers, shot.spans, residual)
        return values[0], own

    total = 0.0
    gradient = np.zeros((6, *change.shape[1:]))
    for shot, (value, own) in zip(shots, share(one, shots), strict=True):
        total += value
        gradient[:, shot.columns] += own
    return total / len(shots), gradient_by_change(medium, gradient) / len(shots)


def descend(
    band: Band, shots: Sequence[Shot], wavelet: Array, misfit: Misfit, scales: Scales, count: int, drift: Array | None
) -> Array:
    """The change (2, x, z) that lowers the misfit most in a count of evaluations.

    drift is the change that has been made from the start. If it is given, the total change has a penalty, in
    proportion to the misfit. Events that the modelling lacks would otherwise be fitted by large and false changes, and
    shots that are left out have those events too.
    L-BFGS solves for unknowns that are smoothed, and then scaled so that the first step is as large at every depth.
    """
    free = _free_cells(band)
    room = band.room()
    none = np.zeros((2, *free.shape))
    first = misfit_and_gradient(band, shots, wavelet, misfit, none)
    power = np.sum(scales(first[1] * free)[0] ** 2, axis=0) / (np.sum(free**2, axis=0) + 1)
    if not power.max() > 0:
        return none
    level = np.sqrt(gaussian(power / power.max(), (_DEPTH_SMOOTHING,)))
    scale = free / np.sqrt(level + _GRADIENT_FLOOR * level.max())
    direction = scales(scale * first[1])
    scale *= _FIRST_STEP * np.linalg.norm(direction) / np.abs(scale * scales(direction)).max()
    best = (np.inf, none)
    done = 0
    penalty = 0.0 if drift is None else _PENALTY * first[0] * free / free.sum()

    def objective(unknowns: Array) -> tuple[float, Array]:
        nonlocal best, done
        if done == count:
            raise StopIteration
        change = scale * scales(unknowns.reshape(none.shape))
        most = room - change[1].clip(0)
        stable = change[0] <= most
        change[0] = np.minimum(change[0], most)
        value, gradient = misfit_and_gradient(band, shots, wavelet, misfit, change) if done else first
        total = (change if drift is None else drift + change) / _LINEAR_CHANGE
        value += np.sum(penalty * np.hypot(1, total))
        gradient = gradient + penalty * total / (_LINEAR_CHANGE * np.hypot(1, total))
        if value < best[0]:
            best = value, change
        done += 1
        return value, scales(scale * stable * gradient).ravel()

    with contextlib.suppress(StopIteration):
        optimize.minimize(objective, none.ravel(), jac=True, method="L-BFGS-B", options={"gtol": 0.0, "ftol": 0.0})
    # The change in the first cell of rock holds up to the seabed, wherever that lies between the nodes.
    rows = np.maximum(np.arange(free.shape[1]), (free > 0).argmax(axis=1)[:, None])
    return np.take_along_axis(best[1], rows[None], axis=2)


def _free_cells(band: Band) -> Array:
    """1 in rock, fading out at the bottom of the model, and else 0."""
    grid = band.propagator
    solid = band.medium.c55 > 0
    bottom = band.rocks.vp.depth.last
    return solid * ramp(grid.z.values, bottom, bottom - HALO * grid.z.d)
