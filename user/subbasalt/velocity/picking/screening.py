"""Which picked events are evidence. A fit cannot tell: where few primaries are seen, it would flatten the multiples."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.horizon import Horizon
from subbasalt.core.values import Model
from subbasalt.interpretation.image import SAMPLES, TimeImage
from subbasalt.numerics.smooth import running_max
from subbasalt.numerics.spectrum import analytic
from subbasalt.tomography.model import Subsurface, each_row
from subbasalt.tomography.reflections import Reflections

_LARGE_STEP = 0.2  # of ln(v): gathers that were migrated without it mislead beneath it
_THIN_BED = 0.5  # of its own step: a horizon whose neighbours leave less than this is one side of a thin bed
_NEARER = 0.7  # of the way from the model's rms velocity to a multiple's, beyond which an event is taken for one
_LEAST_MARGIN = 0.04  # the share by which a primary may be slower than the model, however shallow the water
_STANDS_OUT = 3.5  # times the usual reflection
_PEG_LEG = 0.7  # of its primary, at the most: two paths, each with a seabed that reflects a third
_NEIGHBOURS, _SUPPORT = 3, 0.45  # supergathers to each side of an event, and the share of them that must have it too
_FLOOR_REACH, _FLOOR_RELIEF = 12, 1.5  # supergathers to each side, and periods, over which the last reflector is judged
_ALIKE = 0.4, 0.2  # periods by which it may differ there: in time, and in moveout


def credible(
    reflections: Reflections, model: Subsurface, horizons: Sequence[Horizon], near: TimeImage, image: TimeImage
) -> Reflections:
    """The events that are continuous, faster than any multiple of the model, and above all steps that it lacked.

    model is that of their migration, and horizons are those of the new image.
    """
    picks, period = reflections.picks, image.period
    if not len(picks.x):
        return reflections
    first = np.flatnonzero(np.diff(picks.event, prepend=-1))
    x, time, ratio, moveout = picks.x[first], picks.time[first], *_velocity_errors(reflections)
    sure = stands_out(near, image, x, time, model.mesh.surface_at(x))
    limit = _multiple_limit(model, x, time)
    kept = (sure | (ratio > limit)) & ~_under_new_steps(model, horizons, x, time, period)
    cycles = time / period
    slope = picks.slope[first] / period
    moveout = moveout / period
    spacing = picks.spacing[first]
    kept[kept] = _continuous(x[kept], cycles[kept], slope[kept], moveout[kept], spacing[kept], image.distance)
    kept[kept] = sure[kept] | _above_last_reflector(x[kept], cycles[kept], spacing[kept], image.distance)
    x, time, ratio, limit, sure, spacing = (each[kept] for each in (x, time, ratio, limit, sure, spacing))
    trend = _fast_trend(x, time, ratio, _last_step(horizons, x, time, period), spacing)
    kept[kept] = sure | (ratio - trend > limit)
    return reflections.where(kept[picks.event])


def _velocity_errors(reflections: Reflections) -> tuple[Array, Array]:
    """For each event, how much faster than the model's its rms velocity is, and the moveout that makes (s).

    By least squares from delay = constant - e p h.
    """
    picks = reflections.picks
    counts = np.bincount(reflections.picks.event)
    curve = reflections.slowness * picks.offset
    centred = curve - (np.bincount(picks.event, curve) / counts)[picks.event]
    errors = -np.bincount(picks.event, centred * picks.delay) / (np.bincount(picks.event, centred**2) + 1e-30)
    return errors, -errors * curve[np.cumsum(counts) - 1]


def _multiple_limit(model: Subsurface, x: Array, time: Array) -> Array:
    """The least share by which an event at each position (km) and time (s) may be faster than the model.

    The fastest surface multiple at a time is the peg-leg of the seabed. Other multiples of the cover, and waves that
    convert to S, are slower still.
    """
    columns = model.columns(model.mesh.columns)
    axis = Axis(200, time.max() / 199 or 1.0)
    sums = np.cumsum(np.c_[np.zeros(columns.distance.n), columns.velocity**2 * np.diff(columns.times, axis=1)], axis=1)
    sums = each_row(axis.values, columns.times, sums)
    squares = Model(sums - sums[:, :1], axis, columns.distance)
    seabed = model.mesh.surface_at(x)
    multiple = squares.at(x, time - seabed) + model.water**2 * seabed
    slower = np.sqrt(multiple / squares.at(x, time).clip(1e-9)) - 1
    return np.where(time > 1.9 * seabed, np.minimum(_NEARER * slower, -_LEAST_MARGIN), -np.inf)


def stands_out(near: TimeImage, levelled: TimeImage, x: Array, time: Array, seabed: Array) -> Array:
    """Whether an event stands out, and is stronger than a surface multiple of any two reflectors above it could be."""
    own, usual = (each.section(np.abs(analytic(each.data, each.time.d))) for each in (near, levelled))
    crests = replace(own, data=running_max(own.data, SAMPLES // 2))
    first = near.time.values[:: SAMPLES // 2]
    x, time, seabed = x[:, None], time[:, None], seabed[:, None]
    bounce = (crests.at(x, first) / (crests.at(x, seabed) + 1e-30)).clip(0, 1) * (first > seabed - 0.5 * near.period)
    multiple = np.max(bounce * crests.at(x, time - first) * (first <= 0.5 * time), axis=1, initial=0)
    return (usual.at(x, time)[:, 0] > _STANDS_OUT) & (own.at(x, time)[:, 0] > _PEG_LEG * multiple)


def _under_new_steps(model: Subsurface, horizons: Sequence[Horizon], x: Array, time: Array, period: float) -> Array:
    """Whether each point lies under a strong horizon that the model does not have.

    The top and base of a thin bed cancel, and leave the gathers beneath as they are.
    """
    under = np.zeros(len(x), bool)
    for horizon in horizons:
        level = horizon.at(x, np.inf)
        step = np.abs(horizon.along(horizon.step, x))
        own = np.flatnonzero((time > level + 0.5 * period) & (step > _LARGE_STEP))
        own = own[np.abs(_net_step(horizons, x[own], level[own], model.mesh.thin)) > _THIN_BED * step[own]]
        known = np.zeros(len(own), bool)
        for old in model.mesh.horizons if len(own) else ():
            known |= np.abs(old.at(x[own], np.inf) - horizon.at(x[own])) < period
        under[own] |= 2 * known.sum() < len(own) and not model.mesh.background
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


def _fast_trend(x: Array, time: Array, ratio: Array, tops: Array, spacing: Array) -> Array:
    """The share by which each event would be faster than the model, to judge by the deeper ones around it.

    If those are fast, the model is too slow under the last strong rise, whose multiples then pass for primaries.
    An excess e of rms velocity at t is taken to build up evenly from that top, so e t / (t - top) is constant.
    """
    rates = ratio * time / (time - tops)
    trend = np.zeros(len(x))
    reach = _FLOOR_REACH * spacing
    for n, (first, end) in enumerate(zip(np.searchsorted(x, x - reach), np.searchsorted(x, x + reach), strict=True)):
        deeper = (time[first:end] > time[n]) & (tops[first:end] < time[n])
        if np.isfinite(tops[n]) and deeper.sum() >= _FLOOR_REACH:
            trend[n] = max(np.median(rates[first:end][deeper]), 0) * (1 - tops[n] / time[n])
    return trend


def _continuous(x: Array, time: Array, slope: Array, moveout: Array, spacing: Array, covered: Axis) -> Array:
    """Whether enough of the nearest supergathers have each event. Times are in periods, and x and spacing in km."""
    reach = (_NEIGHBOURS + 0.5) * spacing
    room = np.floor((np.minimum(x - covered.o, reach) + 1e-6) / spacing) + np.floor(
        (np.minimum(covered.last - x, reach) + 1e-6) / spacing
    )
    support = np.zeros(len(x))
    for n, (first, end) in enumerate(zip(np.searchsorted(x, x - reach), np.searchsorted(x, x + reach), strict=True)):
        apart = x[first:end] - x[n]
        missed = time[first:end] - time[n] - 0.5 * (slope[first:end] + slope[n]) * apart
        support[n] = np.sum(
            (np.abs(missed) < _ALIKE[0]) & (np.abs(moveout[first:end] - moveout[n]) < _ALIKE[1]) & (apart != 0)
        )
    return support >= _SUPPORT * room


def _above_last_reflector(x: Array, time: Array, spacing: Array, covered: Axis) -> Array:
    """Whether enough supergathers far around have an event as deep. Under the last primary, only noise lines up."""
    reach = _FLOOR_REACH * spacing
    room = (np.minimum(x - covered.o, reach) + np.minimum(covered.last - x, reach)) / spacing
    spans = zip(np.searchsorted(x, x - reach), np.searchsorted(x, x + reach), time, strict=True)
    deeper = [len(np.unique(x[first:end][time[first:end] > own - _FLOOR_RELIEF])) for first, end, own in spans]
    return np.array(deeper) >= _SUPPORT * room
