"""Which picked events are primaries. A fit cannot tell: where few are seen, it would flatten the multiples."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.horizon import Horizon
from subbasalt.core.values import Model
from subbasalt.interpretation.image import SAMPLES_PER_PERIOD, TimeImage
from subbasalt.numerics.smooth import running_max
from subbasalt.numerics.spectrum import analytic
from subbasalt.tomography.model import Subsurface, each_row
from subbasalt.tomography.reflections import Reflections

_STRONG_AMPLITUDE = 3.5  # times the usual reflection
_MAX_PEG_LEG = 0.7  # of its primary: two paths, each with a seabed that reflects a third
_MULTIPLE_SHARE = 0.7  # of the way from the model's rms velocity to a multiple's, from which an event is taken for one
_MIN_VELOCITY_MARGIN = 0.04  # the share by which a primary may be slower than the model, however shallow the water
_LARGE_STEP = 0.2  # of ln(v): gathers that were migrated without it mislead beneath it
_THIN_BED_SHARE = 0.5  # of its own step: a horizon whose neighbours leave less than this is one side of a thin bed
_NEAR_GATHERS = 3  # supergathers to each side, among which an event must continue
_FAR_GATHERS = 12  # the same, over which the deepest reflector and the trend of velocity are judged
_MIN_SUPPORT = 0.45  # the share of either that must have such an event
_MAX_TIME_MISS, _MAX_MOVEOUT_MISS = 0.4, 0.2  # periods by which it may differ among the near ones
_MAX_RELIEF = 1.5  # periods, of the deepest reflector among the far ones


def keep_primaries(
    reflections: Reflections, model: Subsurface, horizons: Sequence[Horizon], near: TimeImage, image: TimeImage
) -> Reflections:
    """The events that are continuous, faster than any multiple of the model, and above all steps that it lacked.

    model is that of their migration. horizons are those of its near image, which is given as it is and levelled.
    """
    picks, period = reflections.picks, image.period
    if not len(picks.x):
        return reflections
    x, time, slope, spacing = (each[picks.firsts] for each in (picks.x, picks.time, picks.slope, picks.spacing))
    excess, moveout = _velocity_errors(reflections)
    strong = stands_out(near, image, x, time, model.mesh.surface_at(x))
    limit = _multiple_limit(model, x, time)

    # Each test looks among the events that those before it have left, whose numbers are n.
    n = np.flatnonzero((strong | (excess > limit)) & ~_under_new_steps(model, horizons, x, time, period))
    n = n[_continuous(x[n], time[n] / period, slope[n] / period, moveout[n] / period, spacing[n], image.distance)]
    n = n[strong[n] | _above_last_reflector(x[n], time[n] / period, spacing[n], image.distance)]
    trend = _fast_trend(x[n], time[n], excess[n], _last_step(horizons, x[n], time[n], period), spacing[n])
    n = n[strong[n] | (excess[n] - trend > limit[n])]
    return reflections.where(np.isin(picks.event, n))


def stands_out(near: TimeImage, levelled: TimeImage, x: Array, time: Array, seabed: Array) -> Array:
    """Whether each event is strong, and stronger than a surface multiple of any two reflectors above it could be."""
    envelope, relative = (each.section(np.abs(analytic(each.data, each.time.d))) for each in (near, levelled))
    crests = replace(envelope, data=running_max(envelope.data, SAMPLES_PER_PERIOD // 2))
    first = near.time.values[:: SAMPLES_PER_PERIOD // 2]  # the times of the shallower of the two
    x, time, seabed = x[:, None], time[:, None], seabed[:, None]
    bounce = (crests.at(x, first) / (crests.at(x, seabed) + 1e-30)).clip(0, 1) * (first > seabed - 0.5 * near.period)
    multiple = np.max(bounce * crests.at(x, time - first) * (first <= 0.5 * time), axis=1, initial=0)
    return (relative.at(x, time)[:, 0] > _STRONG_AMPLITUDE) & (envelope.at(x, time)[:, 0] > _MAX_PEG_LEG * multiple)


def _velocity_errors(reflections: Reflections) -> tuple[Array, Array]:
    """For each event, the share e by which its rms velocity exceeds the model's, and the moveout that makes (s).

    By least squares from delay = constant - e p h.
    """
    picks = reflections.picks
    curve = reflections.slowness * picks.offset
    centred = picks.less_event_means(curve)
    errors = -np.bincount(picks.event, centred * picks.delay) / (np.bincount(picks.event, centred**2) + 1e-30)
    return errors, -errors * curve[np.cumsum(np.bincount(picks.event)) - 1]


def _multiple_limit(model: Subsurface, x: Array, time: Array) -> Array:
    """The least such share that a primary may have, at each position (km) and time (s).

    The fastest surface multiple at a time is the peg-leg of the seabed. Other multiples of the cover, and waves that
    convert to S, are slower still.
    """
    columns = model.columns(model.mesh.columns)
    axis = Axis(200, time.max() / 199 or 1.0)
    sums = np.cumsum(np.c_[np.zeros(columns.distance.n), columns.velocity**2 * np.diff(columns.times, axis=1)], axis=1)
    sums = each_row(axis.values, columns.times, sums)
    squares = Model(sums - sums[:, :1], axis, columns.distance)  # t v_rms^2
    seabed = model.mesh.surface_at(x)
    multiple = squares.at(x, time - seabed) + model.water**2 * seabed
    slower = np.sqrt(multiple / squares.at(x, time).clip(1e-9)) - 1
    return np.where(time > 1.9 * seabed, np.minimum(_MULTIPLE_SHARE * slower, -_MIN_VELOCITY_MARGIN), -np.inf)


def _under_new_steps(model: Subsurface, horizons: Sequence[Horizon], x: Array, time: Array, period: float) -> Array:
    """Whether each point lies under a strong horizon that the model does not have.

    The top and base of a thin bed cancel, and leave the gathers beneath as they are.
    """
    under = np.zeros(len(x), bool)
    if model.mesh.background:  # it has steps that are no horizons
        return under
    for horizon in horizons:
        level = horizon.at(x, np.inf)
        step = np.abs(horizon.along(horizon.step, x))
        own = np.flatnonzero((time > level + 0.5 * period) & (step > _LARGE_STEP))
        own = own[np.abs(_net_step(horizons, x[own], level[own], model.mesh.thin)) > _THIN_BED_SHARE * step[own]]
        if len(own):
            known = np.any([np.abs(old.at(x[own], np.inf) - level[own]) < period for old in model.mesh.horizons], 0)
            under[own] |= 2 * known.sum() < len(own)
    return under


def _net_step(horizons: Sequence[Horizon], x: Array, time: Array, reach: float) -> Array:
    """The sum of the steps of ln(v) within a reach (s) of each point."""
    return np.sum([one.along(one.step, x) * (np.abs(one.at(x, np.inf) - time) < reach) for one in horizons], axis=0)


def _last_step(horizons: Sequence[Horizon], x: Array, time: Array, period: float) -> Array:
    """The time (s) of the last strong rise in velocity above each point, or NaN."""
    tops = np.full(len(x), np.nan)
    for horizon in horizons:
        level = horizon.at(x, np.inf)
        own = (level < time - 0.5 * period) & (horizon.along(horizon.step, x) > _LARGE_STEP)
        tops[own] = np.fmax(tops, level)[own]
    return tops


def _fast_trend(x: Array, time: Array, excess: Array, tops: Array, spacing: Array) -> Array:
    """The share by which each event would be faster than the model, to judge by the deeper ones around it.

    If those are fast, the model is too slow under the last strong rise, whose multiples then pass for primaries.
    An excess e of rms velocity at t is taken to build up evenly from that top, so e t / (t - top) is constant.
    """
    rates = excess * time / (time - tops)
    trend = np.zeros(len(x))
    for n, around in enumerate(_neighbours(x, _FAR_GATHERS * spacing)):
        deeper = (time[around] > time[n]) & (tops[around] < time[n])
        if np.isfinite(tops[n]) and deeper.sum() >= _FAR_GATHERS:
            trend[n] = max(np.median(rates[around][deeper]), 0) * (1 - tops[n] / time[n])
    return trend


def _continuous(x: Array, time: Array, slope: Array, moveout: Array, spacing: Array, covered: Axis) -> Array:
    """Whether enough of the nearest supergathers have each event. Times are in periods, and x and spacing in km."""
    reach = (_NEAR_GATHERS + 0.5) * spacing
    gathers = np.floor((np.minimum([x - covered.o, covered.last - x], reach) + 1e-6) / spacing).sum(axis=0)
    support = np.zeros(len(x))
    for n, around in enumerate(_neighbours(x, reach)):
        apart = x[around] - x[n]
        time_miss = np.abs(time[around] - time[n] - 0.5 * (slope[around] + slope[n]) * apart)
        moveout_miss = np.abs(moveout[around] - moveout[n])
        support[n] = np.sum((time_miss < _MAX_TIME_MISS) & (moveout_miss < _MAX_MOVEOUT_MISS) & (apart != 0))
    return support >= _MIN_SUPPORT * gathers


def _above_last_reflector(x: Array, time: Array, spacing: Array, covered: Axis) -> Array:
    """Whether enough supergathers far around have an event as deep. Under the last primary, only noise lines up."""
    reach = _FAR_GATHERS * spacing
    gathers = np.minimum([x - covered.o, covered.last - x], reach).sum(axis=0) / spacing
    support = np.zeros(len(x))
    for n, around in enumerate(_neighbours(x, reach)):
        support[n] = len(np.unique(x[around][time[around] > time[n] - _MAX_RELIEF]))
    return support >= _MIN_SUPPORT * gathers


def _neighbours(x: Array, reach: Array) -> Iterator[slice]:
    """For each of some rising positions, those that lie within its reach."""
    return map(slice, np.searchsorted(x, x - reach), np.searchsorted(x, x + reach))
