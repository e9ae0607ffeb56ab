"""Residual moveout, picked on every coherent event of image gathers.

A relative error e in velocity delays a reflection by e p h, where p is its slope at offset h. A scan along such curves
finds the events. Each offset is then timed on its own against their stack, so that the picks need not follow any curve.
A delay dt is a residual depth of dt v / (2 cos(angle) cos(dip)).
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import Model
from subbasalt.numerics.interpolate import read_at, refine_peaks
from subbasalt.numerics.spectrum import analytic
from subbasalt.runtime.cluster import share
from subbasalt.runtime.stream import progress

_RAYS = 400  # slownesses at which rays through flat layers are tabulated
_GRAZING = 0.99  # the sine beyond which a ray is taken not to pass a layer
_NEAR = 0.6  # of the depth: the offsets of a near stack, which stay short of the critical angle of basalt
_PRECRITICAL = 0.8  # of the critical slowness, beyond which a reflection turns in phase
_CROSSING = 1.0  # periods to each side of a crossing wave that are not used
_RESOLUTION = 0.7  # wavelengths between supergathers, and periods of the window in which an event must be the peak
_TRIAL = 0.1  # periods of moveout from one trial curve to the next
_LARGEST = 4  # periods of moveout that a scan can reach
_COHERENT = 0.75  # the least coherence of an event, and of one offset with the rest
_IN_PHASE = 0.3  # the least real part of that of one offset, which bounds its delay
_FOLD, _AGREEING = 4, 0.6  # the least number of offsets of an event, and their least share of the usable ones
_LOBES = 0.5  # the side lobes of an event n periods away are this over 1 + n^2
_TIMING = 0.02  # periods: the error of a perfect pick, from interference that changes with angle
_LAGS = np.linspace(-0.6, 0.6, 9)  # periods about an event over which it is timed
_TAPER = np.cos(0.4 * np.pi * _LAGS / _LAGS[-1])


@dataclass(frozen=True, eq=False)
class ImageGathers:
    """Depth images of each offset.

    Parameters
    ----------
    data : (distance, offset, depth), from sea level down, and 0 where an offset does not reach.
    offsets : the middles of the bins, km.
    velocity : that of the migration, on the same grid, km/s.
    period : the dominant one, s.
    steepest : the slope (s/km) beyond which events were taken out of the shots.
    """

    data: Array
    offsets: Axis
    velocity: Model
    period: float
    steepest: float = np.inf

    def near_stack(self) -> Model:
        """The mean of the short offsets, or else of the nearest two."""
        live = np.asarray(self.data.any(axis=2))
        near = self.offsets.values[:, None] <= _NEAR * self.velocity.depth.values
        used = live[:, :, None] & (near | (np.cumsum(live, axis=1) <= 2)[:, :, None])
        stack = np.sum(self.data, axis=1, where=used) / used.sum(axis=1).clip(1)
        return Model(stack.astype(np.float32), self.velocity.depth, self.velocity.distance)


@dataclass(frozen=True, eq=False)
class MoveoutPicks:
    """Picks of residual depth, one for each offset of each event.

    Parameters
    ----------
    event : its number, from 0 and in order.
    x, z, slope : the place (km) and dz/dx of the event.
    offset : km.
    depth : how much deeper than z this offset images it, km.
    error : of the pick, s.
    """

    event: Array
    x: Array
    z: Array
    slope: Array
    offset: Array
    depth: Array
    error: Array

    def where(self, kept: Array) -> "MoveoutPicks":
        """Select picks.

        Parameters
        ----------
        kept : a mask or indices.

        Returns
        -------
        Those picks, with their events numbered anew from 0.
        """
        own = [getattr(self, field.name)[kept] for field in fields(self)]
        return MoveoutPicks(np.unique(own[0], return_inverse=True)[1], *own[1:])


@dataclass(frozen=True, eq=False)
class Window:
    """Where in image gathers moveout is picked. Depths are in km, at each distance of the gathers.

    Parameters
    ----------
    top, base : the depths between which events are sought.
    search : the largest relative error of the velocity between them.
    widest : the sine of the widest angle of incidence.
    beneath : (distance, depth): the fastest rock just under each point, km/s, which sets its critical angle.
    rises : the depths of strong rises in velocity above. Where the wide-angle reflection from one crosses an event it
        is far the stronger, unless it was filtered out.
    refractor : those of the top of fast rock, whose head wave crosses too and is not filtered out.
    """

    top: Array
    base: Array
    search: float
    widest: float
    beneath: Array | float = 0.0
    rises: Sequence[Array] = ()
    refractor: Array | None = None


def pick_moveout(gathers: ImageGathers, slope: Model, window: Window) -> MoveoutPicks:
    """Pick the residual depth of each offset of each coherent event, in supergathers under a wavelength apart.

    Parameters
    ----------
    gathers : migrated with the model to be updated.
    slope : dz/dx of the beds on the same grid, along which neighbouring gathers are summed.
    window : where to pick.

    Returns
    -------
    The picks, in order of position.
    """
    velocity, h = gathers.velocity, gathers.offsets.values
    depth, distance = velocity.depth, velocity.distance
    middle = velocity.at(distance.values, 0.5 * (window.top + window.base))
    half = max(round(_RESOLUTION * float(np.median(middle)) * gathers.period / distance.d), 1)
    smooth = 1 / ndimage.uniform_filter1d(1 / velocity.data, 2 * half + 1, axis=0)
    none = np.zeros((len(fields(MoveoutPicks)), 0))

    def column(i: int) -> Array:
        rays = _rays(gathers, smooth[i], window, i)
        if len(rays.rows) < 3:
            return none
        offset, row, residual, error = _picks(_supergather(gathers, slope.data[i], i, half), rays, gathers.period)
        place = np.full(len(row), distance.values[i])
        return np.array([i * depth.n + row, place, depth.values[row], slope.data[i, row], h[offset], residual, error])

    columns = range(half // 2, distance.n, half)
    table = np.hstack([none, *progress(share(column, columns), len(columns), step="picking")])
    return MoveoutPicks(*table).where(np.ones(table.shape[1], bool))


@dataclass(frozen=True, eq=False)
class _Rays:
    """The geometry of one gather.

    Parameters
    ----------
    depth : its axis, km.
    rows : the samples of that axis at which events are sought.
    usable : (offset, depth), True where a sample may be picked.
    curve : (offset, depth), p h: the delay for a unit relative error of velocity, s.
    reach : the largest moveout to look for at each depth, s.
    per_second : (offset, depth), km of residual depth for a second of delay.
    """

    depth: Axis
    rows: Array
    usable: Array
    curve: Array
    reach: Array
    per_second: Array


def _rays(gathers: ImageGathers, v: Array, window: Window, i: int) -> _Rays:
    """Which samples of gather i can be used and how they move, as if its velocities v (km/s) were flat layers.

    Only the part of an offset that a ray covers under the top of the window feels an error of velocity there.
    The part above is summed over every fourth cell, which is enough.
    """
    depth, h, z = gathers.velocity.depth, gathers.offsets.values[:, None], gathers.velocity.depth.values
    p, t = _flat_rays(v, depth.d, h[:, 0])
    beneath = np.broadcast_to(window.beneath, gathers.velocity.data.shape)[i]
    usable = (p * v < window.widest) & (p * np.maximum.accumulate(v) < _GRAZING) & gathers.data[i].any(axis=1)[:, None]
    usable &= (p * beneath < _PRECRITICAL) | (beneath <= (1 + 1e-3) * gathers.velocity.data[i])
    crossings = [(rise, gathers.steepest) for rise in window.rises]
    for boundary, filtered in crossings if window.refractor is None else [*crossings, (window.refractor, np.inf)]:
        row = np.clip(int(boundary[i] / depth.d) - 1, 0, depth.n - 1)
        usable &= (np.abs(t - t[:, row, None]) > _CROSSING * gathers.period) | (p[:, row, None] > filtered)
    sines = (p[:, :, None] * v[z < window.top[i]][::4]).clip(0, _GRAZING)
    beneath_top = (h - 2 * 4 * depth.d * np.sum(sines / np.sqrt(1 - sines**2), axis=2)).clip(0)
    rows = np.flatnonzero((z > window.top[i]) & (z < window.base[i]) & (usable.sum(axis=0) >= _FOLD))
    per_second = 0.5 * v / np.sqrt(1 - (p * v).clip(0, window.widest) ** 2)
    return _Rays(depth, rows, usable, p * h, window.search * np.max(p * beneath_top * usable, axis=0), per_second)


def _flat_rays(velocity: Array, step: float, offsets: Array) -> tuple[Array, Array]:
    """The slowness p (s/km) and time (s) at (offset, depth) of the reflection from each depth of a column of cells.

    h = 2 sum of dz p v / cos and t = p h + 2 sum of dz cos / v, with cos = sqrt(1 - (p v)^2). Lengths are in km.
    """
    p = np.linspace(0, 1 / float(velocity.min()), _RAYS)
    sines = (velocity[:, None] * p).clip(0, 1 - 1e-8)
    cosines = np.sqrt(1 - sines**2)
    reach, tau = (2 * step * np.cumsum(each, axis=0) for each in (sines / cosines, cosines / velocity[:, None]))
    slowness = np.array([np.interp(offsets, row, p) for row in reach])
    intercepts = np.array([np.interp(own, p, row) for own, row in zip(slowness, tau, strict=True)])
    return slowness.T, (slowness * offsets + intercepts).T


def _supergather(gathers: ImageGathers, slope: Array, column: int, half: int) -> Array:
    """The analytic signal (offset, depth) of the gathers around a column, summed along the beds."""
    depth, distance = gathers.velocity.depth, gathers.velocity.distance
    total = np.zeros(gathers.data.shape[1:], np.float32)
    reach = min(half, column, distance.n - 1 - column)
    for step in range(-reach, reach + 1):
        places = np.broadcast_to(depth.values + step * distance.d * slope, total.shape)
        total += np.float32(1 - abs(step) / (half + 1)) * read_at(gathers.data[column + step], depth, places)
    return analytic(total / (np.abs(total).max() + np.float32(1e-30)), depth.d)


def _picks(waves: Array, rays: _Rays, period: float) -> tuple[Array, Array, Array, Array]:
    """The offset bin and row of each pick, its residual depth (km) and its error (s)."""
    rows, curves = _events(waves, rays, period)
    usable, leak = rays.usable[:, rows], _leakage(waves, rays, period, rows)
    curves, windows = _centred_windows(waves, rays, period, rows, curves)
    match, angular = _correlate(windows, usable, period)
    delay, coherence = -np.angle(match) / angular, np.abs(match)
    good = usable & (coherence > _COHERENT) & (match.real > _IN_PHASE)
    good &= (good.sum(axis=0) >= np.maximum(_FOLD, _AGREEING * usable.sum(axis=0))) & (leak < 1)
    event, offset = np.nonzero(good.T)
    noise = np.sqrt((coherence[offset, event] ** -2 - 1).clip(0))
    errors = np.hypot(_TIMING * period, np.hypot(0.5 * noise, leak[event]) / angular[event])
    return offset, rows[event], (curves + delay * rays.per_second[:, rows])[offset, event], errors


def _centred_windows(waves: Array, rays: _Rays, period: float, rows: Array, curves: Array) -> tuple[Array, Array]:
    """The curves moved to the peak of their stack's envelope, and the samples (offset, event, lag) around them.

    Windows stretch with offset about their centres, so one that is off the peak would see false moveout.
    """
    z, usable, per_second = rays.depth.values[rows], rays.usable[:, rows], rays.per_second[:, rows]

    def around(depths: Array) -> Array:
        places = depths[:, :, None] + per_second[:, :, None] * period * _LAGS
        return read_at(waves, rays.depth, places.reshape(len(waves), -1)).reshape(places.shape)

    envelope = np.abs(np.sum(around(z + curves) * usable[:, :, None], axis=0))
    crest = 2 + envelope[:, 2:-2].argmax(axis=1)
    lag = period * np.interp(refine_peaks(envelope, crest), np.arange(len(_LAGS)), _LAGS)
    curves = curves + lag * np.sum(per_second * usable, axis=0) / usable.sum(axis=0)
    return curves, around(z + curves)


def _correlate(windows: Array, usable: Array, period: float) -> tuple[Array, Array]:
    """The complex correlation (offset, event) of each offset with the rest, and each event's frequency, radians/s.

    An offset is first mixed with its two neighbours, which takes out most of any steep event that crosses it.
    """
    windows *= _TAPER
    windows *= usable[:, :, None] / (np.linalg.norm(windows, axis=2, keepdims=True) + 1e-30)
    mixed = ndimage.convolve1d(windows, [1, 1, 1], axis=0, mode="constant")
    pilot = windows.sum(axis=0) - mixed
    mixed /= np.linalg.norm(mixed, axis=2, keepdims=True) + 1e-30
    match = np.sum(mixed * pilot.conj(), axis=2) / (np.linalg.norm(pilot, axis=2) + 1e-30)
    turn = np.angle(np.sum(mixed[..., 1:] * mixed[..., :-1].conj(), axis=(0, 2))) / (period * (_LAGS[1] - _LAGS[0]))
    return match, turn.clip(np.pi / period)


def _leakage(waves: Array, rays: _Rays, period: float, rows: Array) -> Array:
    """The amplitude of the side lobes of other events at each of the rows, over that of what is there.

    A lobe moves away from its event as the wavelet stretches with offset, and so has a false moveout.
    """
    nearest = np.flatnonzero(waves.any(axis=1))[:_FOLD]
    envelope = np.abs(waves[nearest].sum(axis=0))
    times = np.cumsum(rays.depth.d / rays.per_second[0]) / period
    apart = np.abs(times[rows, None] - times)
    return np.max(envelope * _LOBES / (1 + apart**2) * (apart > 0.5), axis=1, initial=0) / (envelope[rows] + 1e-30)


def _events(waves: Array, rays: _Rays, period: float) -> tuple[Array, Array]:
    """The rows at which the stack along some curve peaks, and those curves as residual depths (offset, event), km.

    Samples are stacked at the root of their magnitude, so that a strong event that crosses does not dominate.
    """
    rows = np.arange(max(rays.rows[0] - 1, 0), min(rays.rows[-1] + 2, rays.depth.n))
    usable, reach = rays.usable[:, rows], rays.reach[rows] / period + 3 * _TRIAL
    count = int(min(reach.max(), _LARGEST) / _TRIAL)
    trials, curve = _TRIAL * np.arange(-count, count + 1), rays.curve[:, rows] * usable
    shifts = (period * curve / (curve.max(axis=0) + 1e-30) * rays.per_second[:, rows])[:, None] * trials[:, None]
    places = (rays.depth.values[rows] + shifts).reshape(len(waves), -1)
    values = read_at(waves, rays.depth, places).reshape(shifts.shape)
    values *= usable[:, None] / np.sqrt(np.abs(values) + np.float32(1e-30))
    size = np.abs(values.sum(axis=0))
    coherence = size / (np.abs(values).sum(axis=0) + 1e-30)
    score = size * coherence / usable.sum(axis=0).clip(1) * (np.abs(trials)[:, None] <= reach)
    best, trial = score.max(axis=0), score.argmax(axis=0)
    apart = (
        2 * max(round(0.5 * _RESOLUTION * period * float(np.median(rays.per_second[0, rows])) / rays.depth.d), 1) + 1
    )
    peaks = (best >= ndimage.maximum_filter1d(best, apart)) & np.isin(rows, rays.rows)
    peaks &= (coherence[trial, np.arange(len(rows))] > _COHERENT) & (np.abs(trials[trial]) < reach - _TRIAL)
    return rows[peaks], shifts[:, trial[peaks], np.flatnonzero(peaks)]
