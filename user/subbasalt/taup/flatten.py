"""The NMO velocity and eta that flatten the reflections of a gather in z-p, and still fit its diving path.

Diving waves travel at the horizontal velocity and reflections measure the NMO velocity, so together they give eta.
Reflections also give the slow rock that turns no rays. No event is picked: in each window of time, the phase of each
plane wave against the stack is its residual moveout, and Gauss-Newton steps remove that.

The unknowns are, for each window, the changes in the logarithms of its velocity and of its vertical time, which
lets a step move; and those in eta and in the logarithm of the velocity of water.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.numerics.interpolate import read_at
from subbasalt.numerics.robust import robust_weights
from subbasalt.numerics.smooth import running_mean
from subbasalt.taup.column import BY_ETA, BY_VELOCITY, DELAY, Column
from subbasalt.taup.tausum import Intercepts, ray_offsets
from subbasalt.taup.water import Water
from subbasalt.taup.wavefield import Wavefield

# Sines of the widest angle, step by step. A velocity that is a fifth off skips no cycle within the first.
_MAX_SINES = 0.45, 0.55, 0.65, 0.75, 0.8, 0.85, 0.85
_SLOWNESSES = 96
_MIN_SLOWNESS = 0.03  # s/km, above the noise at 0
_MIN_FOLD = 8  # slownesses in a window
_UNTAPERED_SPREAD = 0.85  # of the longest offset, within which a ray must emerge
_MAX_WINDOWS = 48  # windows are a period long, or several where there would be more
_SAMPLES_PER_PERIOD = 4
_GAIN_PERIODS = 3  # to each side, over which amplitude is evened
_VELOCITY_ERROR = 0.15  # relative, of the start
_TIME_ERROR = 0.05  # relative, of the start
_ETA_ERROR = 0.1
_WATER_ERROR = 0.01  # relative, of its velocity where that was measured on the envelope of the seabed
_CORRELATED_WINDOWS = 2.5  # over which the errors of the start are alike
_MOVEOUT_ERROR_PERIODS = 0.025  # of a whole coherent window
_OUTLIER_PERIODS = 0.15  # the residual moveout from which a plane wave loses weight
_DIVING_PICKS = 20  # independent picks that the diving path is worth
_MIN_SEMBLANCE = 0.5  # from which a window holds a primary
_ETA, _WATER = -2, -1  # the places of those two among the unknowns


@dataclass(frozen=True, eq=False)
class Flattening:
    """A model, and how well it flattens a gather."""

    water: Water
    column: Column
    power: float  # of the stack at even gain, integrated over time
    reflections: Array  # the times under the seabed of the windows that are flat, s
    error: Array  # the relative standard error of velocity at each knot


class Moveout:
    """The residual moveout of one gather, in windows that are tied to the layers of a starting model."""

    def __init__(self, field: Wavefield, start: Column) -> None:
        self._field = field
        self._start = start
        periods = math.ceil(start.time[-1] / field.period / _MAX_WINDOWS)
        self._length = periods * field.period  # of a window, s
        self._samples = periods * _SAMPLES_PER_PERIOD
        self._count = int(start.time[-1] / self._length) + 1
        self._centres = self._length * (np.arange(self._count) + 0.5)
        self._middles = 0.5 * (start.time[1:] + start.time[:-1])
        self._in_window = ((self._middles // self._length)[:, None] == np.arange(self._count)).astype(np.float32)

        times = self._length * (np.arange(self._count * self._samples) + 0.5) / self._samples
        self._layer = np.searchsorted(start.time, times).clip(1, len(start.time) - 1) - 1
        lengths = np.maximum(np.diff(start.time), 1e-9)[self._layer]
        self._unreached = ((start.time[self._layer + 1] - times) / lengths).clip(0, 1).astype(np.float32)

        axis = field.slowness
        steepest = _MAX_SINES[-1] / np.interp(field.period, start.time, start.velocity)
        rows = np.round((np.geomspace(_MIN_SLOWNESS, steepest, _SLOWNESSES) - axis.o) / axis.d).astype(int)
        self._p = axis.values[np.unique(rows.clip(0, axis.n - 1))]
        self._waves = field.rows(self._p) * field.water.vertical_slowness(self._p)[:, None].astype(np.float32)

    def unfitted(self) -> Flattening:
        """How well the start flattens the gather."""
        return self._assess(self._field.water, self._start, np.zeros(self._count))

    def fitted(
        self, picks: Intercepts, turning: float, eta: float | None, water_known: bool, doubt: float = 1.0
    ) -> Flattening:
        """Fit the moveout, and the diving path whose rays turn above a time under the seabed (s).

        Eta is fitted unless it is given. doubt scales the variance of the start.
        """
        prior = doubt * self._prior(eta is None, not water_known)
        expected = np.zeros(2 * self._count + 2)
        if eta is not None:  # the horizontal velocity of the start is kept
            expected[: self._count] = 0.5 * math.log((1 + 2 * self._start.eta) / (1 + 2 * eta))
            expected[_ETA] = eta - self._start.eta
        change = expected
        for max_sine in _MAX_SINES:
            model = self._changed(change)
            moveout = self._moveout_rows(*model, max_sine)
            diving = self._diving_rows(*model, picks, turning)
            products = moveout.T @ moveout + diving.T @ diving
            normal, gradient = products[:-1, :-1], products[:-1, -1]
            covariance = np.linalg.solve(prior @ normal + np.eye(len(prior)), prior)
            change = expected + covariance @ (gradient + normal @ (change - expected))
        return self._assess(*self._changed(change), np.sqrt(np.diag(covariance)[: self._count].clip(0)))

    def _prior(self, find_eta: bool, find_water: bool) -> Array:
        """The covariance of the unknowns before the fit."""
        from scipy.linalg import block_diag  # slow to load

        apart = np.abs(self._centres[:, None] - self._centres) / (_CORRELATED_WINDOWS * self._length)
        alike = (1 + apart) * np.exp(-apart)
        eta_variance = _ETA_ERROR**2 if find_eta else 0.0
        water_variance = _WATER_ERROR**2 if find_water else 0.0
        return block_diag(_VELOCITY_ERROR**2 * alike, _TIME_ERROR**2 * alike, eta_variance, water_variance)

    def _changed(self, change: Array) -> tuple[Water, Column]:
        water = self._field.water
        factor = math.exp(change[_WATER])
        water = replace(water, velocity=factor * water.velocity, depth=factor * water.depth)
        faster = np.interp(self._start.time, self._centres, change[: self._count])
        longer = np.interp(self._middles, self._centres, change[self._count : _ETA])
        return water, self._start.changed(faster, longer, self._start.eta + change[_ETA])

    def _corrected(self, water: Water, column: Column, delays: Array, max_sine: float) -> tuple[Array, Array]:
        """The analytic waves (p, sample) after moveout and at even gain, and the share of each in the stack."""
        field = self._field
        p = self._p[:, None]
        in_rock = np.cumsum(delays, axis=1)[:, self._layer] - self._unreached * delays[:, self._layer]
        tau = water.delay(p).astype(np.float32) + in_rock
        offsets = ray_offsets(tau, self._p)
        live = p * np.maximum.accumulate(column.horizontal)[self._layer + 1] < max_sine
        live &= (offsets >= field.nearest) & (offsets < _UNTAPERED_SPREAD * field.longest)
        live &= tau + (p - field.reduction) * offsets < field.tau.last
        live = (live & (live.sum(axis=0) >= _MIN_FOLD)).astype(np.float32)
        waves = read_at(self._waves, field.tau, tau) * live
        half = _GAIN_PERIODS * _SAMPLES_PER_PERIOD
        level = running_mean(np.abs(waves) ** 2, half) / (running_mean(live, half) + 1e-6)
        share = (np.gradient(self._p) * np.sqrt(self._p)).astype(np.float32)[:, None] * live  # noise gathers at low p
        return waves / np.sqrt(level.clip(0) + 1e-20), share / (share.sum(axis=0) + 1e-30)

    def _by_window(self, values: Array) -> Array:
        smooth = running_mean(values, _SAMPLES_PER_PERIOD // 2)
        return smooth.reshape(*values.shape[:-1], self._count, self._samples).mean(axis=-1)

    def _stacked(self, waves: Array, share: Array) -> tuple[Array, Array, Array]:
        """The stack; and its power and the semblance in each window."""
        stack = (waves * share).sum(axis=0)
        power = self._by_window(np.abs(stack) ** 2)
        return stack, power, power / (self._by_window((np.abs(waves) ** 2 * share).sum(axis=0)) + 1e-30)

    def _moveout_rows(self, water: Water, column: Column, max_sine: float) -> Array:
        """A row for each slowness in each window: its derivatives and then its residual moveout, over their error."""
        terms = column.layer_delays(self._p)
        period = self._field.period
        waves, share = self._corrected(water, column, terms[DELAY], max_sine)
        stack, power, semblance = self._stacked(waves, share)
        cross = waves * stack.conj()
        cross = self._by_window(cross.real) + 1j * self._by_window(cross.imag)
        residual = -np.angle(cross) * np.float32(period / (2 * np.pi))
        coherence = np.abs(cross) ** 2 / (self._by_window(np.abs(waves) ** 2) * power + 1e-30)
        weight = self._by_window(share) * self._by_window((share > 0).astype(np.float32)) ** 2
        weight *= (
            semblance
            * coherence
            * np.minimum(np.abs(cross), 1)
            * robust_weights(residual / (_OUTLIER_PERIODS * period))
        )
        scale = np.sqrt(weight.clip(0)) / np.float32(_MOVEOUT_ERROR_PERIODS * period)

        own = terms @ self._in_window
        above = np.tri(self._count, dtype=np.float32) - 0.5 * np.eye(self._count, dtype="f4")
        by_eta = own[BY_ETA] @ above.T
        by_water = np.outer(_by_water(water, self._p), np.ones(self._count, np.float32))
        rows = np.dstack([own[BY_VELOCITY][:, None] * above, own[DELAY][:, None] * above, by_eta, by_water, residual])
        rows *= scale[..., None]
        # The vertical time of a reflector is not known, so what a change of it would explain is taken out.
        shift = own[DELAY] * scale
        shift /= np.linalg.norm(shift, axis=0) + 1e-30
        rows -= shift[..., None] * np.einsum("pk,pkn->kn", shift, rows)
        return rows[scale > 0]

    def _diving_rows(self, water: Water, column: Column, picks: Intercepts, turning: float) -> Array:
        """The same for the picks of the diving path."""
        terms = column.layer_delays(picks.p) * (self._middles < turning)
        residual = picks.tau - water.delay(picks.p) - terms[DELAY].sum(axis=1)
        scale = np.sqrt(robust_weights(residual / (2 * picks.error)) * _DIVING_PICKS / len(residual)) / picks.error
        own = terms @ self._in_window
        rows = np.c_[own[BY_VELOCITY], own[DELAY], own[BY_ETA].sum(axis=1), _by_water(water, picks.p), residual]
        return rows * scale[:, None]

    def _assess(self, water: Water, column: Column, errors: Array) -> Flattening:
        delays = column.layer_delays(self._p)[DELAY]
        _, power, semblance = self._stacked(*self._corrected(water, column, delays, _MAX_SINES[-1]))
        flat = np.interp(self._centres[semblance > _MIN_SEMBLANCE], self._start.time, column.time)
        energy = self._length * float(power.sum())  # two starts may have windows of different lengths
        return Flattening(water, column, energy, flat, np.interp(self._start.time, self._centres, errors))


def _by_water(water: Water, p: Array) -> Array:
    """The derivative of the time of the seabed (s) by the logarithm of the velocity of water, at one vertical time."""
    sines = (p * water.velocity) ** 2
    return (-water.delay(p) * sines / np.maximum(1 - sines, 1 - _MAX_SINES[-1])).astype(np.float32)
