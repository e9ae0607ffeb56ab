"""Names come last: which parts of a finished model are lava, sills and basement. Nothing before this asks."""

from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.horizon import BASE, BASEMENT, TOP, Horizon
from subbasalt.core.values import MIN_BASALT_CONTRAST, MIN_BASALT_VELOCITY
from subbasalt.interpretation.tracking import follow_ridge
from subbasalt.numerics.smooth import gaussian, running_median
from subbasalt.tomography.model import Subsurface

_SLOWER = 0.07  # in ln(v), the least by which the rock under a pile is slower than the pile: twice its usual error
_ARRIVED = 0.35  # of the fall under a pile, counted up to a large step, that is left at its base
_READINGS = 1.0, 0.75, 1.25, 0.5, 1.5  # factors on the thresholds of a pile, the likeliest first
_RELIEF = 1.5  # what a period of change in the thickness of a pile costs: so many wavelengths on which all agree
_STRONG_STEP = 0.15  # in ln(v), as an amplitude tells it, of a sill or basement
_NO_NET_STEP = 0.4  # of the step that its amplitude tells: a reflector that steps less across a period is a thin bed
_THICK = 1.2  # periods that lava is thick somewhere, and a sill is not
_NEIGHBOURS = 4  # positions to each side, whose median steadies a base
_SEEN = 0.3  # the least share of a line along which basement is seen


@dataclass(frozen=True, eq=False)
class Names:
    """What a model holds, in vertical two-way time.

    Parameters
    ----------
    top, base : of the volcanic pile, debris included. They coincide where it is absent; None if the line has none.
    sills : the top of each. They may overlap.
    basement : the deepest strong rise into fast rock, where it is seen.
    """

    top: Horizon | None
    base: Horizon | None
    sills: tuple[Horizon, ...]
    basement: Horizon | None

    def with_pile(self, x: Array, top: Array, base: Array, period: float) -> "Names":
        """With a pile between two times (s) at some positions (km). A thin bed inside it is a flow, and no sill."""
        sills = tuple(each for each in self.sills if np.mean(_inside(each, x, top - period, base)) < 0.5)
        return Names(Horizon(x, top, name=TOP), Horizon(x, base, name=BASE), sills, self.basement)


def name_horizons(model: Subsurface, covered: Axis, floor: Array, period: float) -> Names:
    """Name what lies under some positions (km), down to the time (s) at each under which the data say nothing."""
    x, mesh, step = covered.values, model.mesh, model.edges[1]
    logs = model.log_velocity(x)
    seabed = mesh.surface_at(x)
    pieces = _with_fitted_steps(model) if mesh.background and not mesh.held else mesh.horizons
    floor = np.maximum(floor, seabed + np.median(floor - seabed))  # at the ends of a line the model is carried on
    strong = [each for each in pieces if np.median(each.step) > _STRONG_STEP and np.isfinite(each.at(x, np.nan)).any()]
    tops = np.bincount(mesh.steps.horizon, mesh.steps.bedded != mesh.steps.level, len(mesh.horizons))
    paired = 2 * tops > np.bincount(mesh.steps.horizon, minlength=len(mesh.horizons))
    thin = [each for each in strong if _is_thin(each, paired[pieces.index(each)], x, logs, seabed, floor, step, period)]
    for piece in thin:
        logs = _without(logs, (piece.at(x, np.nan) - seabed) / step, period / step)

    piles = [
        [find_pile(column[: max(int(end), 1)], period / step, strictness) for strictness in _READINGS]
        for column, end in zip(logs, (floor - seabed) / step, strict=True)
    ]
    wavelength = model.water * period / covered.d
    top, base = _along_line(seabed + step * _tracked(np.array(piles), period / step, wavelength), period)
    lava = _is_wide(top, model, covered)
    if lava:
        top, base = _joined(x, top, base, mesh.horizons, period)
    rises = [each for each in strong if each not in thin]
    basement = _basement(rises, x, logs, seabed, base + period if lava else seabed, floor, step, period)
    names = Names(None, None, tuple(replace(each, name="sill") for each in thin), basement)
    return names.with_pile(x, top, base, period) if lava else names


def _is_wide(top: Array, model: Subsurface, covered: Axis) -> bool:
    """Whether a body, whose top (s) is NaN where it is absent, is wider than its burial, or fills half of the line.

    Moveout cannot tell a narrower one from a few sills.
    """
    present = np.isfinite(top)
    seabed = model.mesh.surface_at(covered.values)
    burial = np.diff(model.columns(covered).depth_of(np.c_[seabed, np.fmax(top, seabed)]))[present]
    return bool(present.any() and (present.mean() > 0.5 or present.sum() * covered.d > np.median(burial)))


def _with_fitted_steps(model: Subsurface) -> tuple[Horizon, ...]:
    """The horizons with the step that the model has across each. Over a background, their amplitudes are not used."""
    mesh, found = model.mesh, []
    x = mesh.distance.values
    logs = model.log_velocity(x)
    for piece in mesh.horizons:
        own, above, under = _across(piece, x, logs, mesh.surface, model.edges[1], 2 * model.edges[1])
        found.append(replace(piece, step=float(np.median(under - above)) if len(own) else 0.0))
    return tuple(found)


def find_pile(logs: Array, period: float, strictness: float = 1.0) -> tuple[float, float]:
    """The top and base of the fast rock in one column of ln(km/s), in samples, or NaN. period is in samples too.

    It lies under a large step, and on slower rock. The strongest fall is often a flow inside it, so the base is where
    velocity has come down to that of the rock beneath. Salt passes for lava. A stricter reading finds less of it.
    """
    above, under = _beside(logs, max(round(0.5 * period), 1))
    rises = under - above
    reach = max(round(0.75 * period), 1)
    found = []
    start = 0
    far_above, far_under = _beside(logs, max(round(period), 1))  # the top flows may be thin, and the rise gradual
    entering = (np.maximum(rises, far_under - far_above) > strictness * np.log(MIN_BASALT_CONTRAST)) & (
        under > np.log(MIN_BASALT_VELOCITY)
    )
    while len(entries := np.flatnonzero(entering[start:])):
        top = start + entries[0]
        top += int(rises[top : top + reach].argmax())
        falls = np.maximum.accumulate(under[top:]) - under[top:]
        slowest = top + int(falls.argmax())
        fastest = top + int(under[top : slowest + 1].argmax())
        enough = under[slowest] + strictness * _ARRIVED * min(falls.max(), np.log(MIN_BASALT_CONTRAST))
        base = fastest + int(np.argmax(under[fastest:] <= enough))
        first = max(base - reach, top + 1)
        base = first + int(np.argmin(np.r_[rises[first : base + reach], np.inf]))
        if np.mean(logs[top : max(base, top + 1)]) - under[slowest] < strictness * _SLOWER:
            break
        found.append((top, base))
        start = base
    found = [each for each in found if each[1] - each[0] > _THICK * period] or found[:1]  # the others are sills
    return (found[0][0], found[-1][1]) if found else (np.nan, np.nan)


def deep_refractor(model: Subsurface, covered: Axis, period: float) -> Horizon | None:
    """The top of the fastest rock that lies under a slower layer, tracked along some positions, if there is any."""
    x, step = covered.values, model.edges[1]
    logs = model.log_velocity(x)
    reach = max(round(0.25 * period / step), 1)
    above, under = _beside(logs, reach)
    rises = (under - above).clip(0, np.log(MIN_BASALT_CONTRAST)) / np.log(MIN_BASALT_CONTRAST)
    rises *= np.maximum.accumulate(above, axis=1) - above > 0.5 * _SLOWER
    if not rises.any():
        return None
    score = gaussian(rises * np.exp(4 * (under - under[rises > 0].max())), (0, reach))
    return Horizon(x, model.mesh.surface_at(x) + step * follow_ridge(score, step / period))


def _beside(logs: Array, count: int) -> tuple[Array, Array]:
    """The means of so many samples above, and of as many under, the upper edge of each sample of the last axis."""
    padded = np.pad(logs, [(0, 0)] * (logs.ndim - 1) + [(count + 1, count)], "edge")
    sums = np.cumsum(padded, axis=-1)
    means = (sums[..., count:] - sums[..., :-count]) / count
    return means[..., : logs.shape[-1]], means[..., count : count + logs.shape[-1]]


def _across(
    piece: Horizon, x: Array, logs: Array, seabed: Array, step: float, reach: float
) -> tuple[Array, Array, Array]:
    """The positions that a piece passes, and ln(v) a time (s) above and under it there."""
    own = np.flatnonzero(np.isfinite(piece.at(x, np.nan)))
    rows = [
        ((piece.at(x[own]) - seabed[own] + side * reach) / step).astype(int).clip(0, logs.shape[1] - 1)
        for side in (-1, 1)
    ]
    return own, logs[own, rows[0]], logs[own, rows[1]]


def _is_thin(
    piece: Horizon, paired: bool, x: Array, logs: Array, seabed: Array, floor: Array, step: float, period: float
) -> bool:
    """Whether a strong reflector has a trough right under it, or the same rock above and under it as measured."""
    own, above, under = _across(piece, x, logs, seabed, step, period)
    measured = np.median(floor[own] - piece.at(x[own])) > 2 * period
    net = np.percentile(under - above, 50 if paired else 75) / np.median(piece.step)
    return bool(measured and net < _NO_NET_STEP * (1.5 if paired else 1))


def _without(logs: Array, rows: Array, period: float) -> Array:
    """With the thin bed under some rows (NaN where it is absent) replaced by the rock around it."""
    logs = logs.copy()
    for column in np.flatnonzero(np.isfinite(rows)):
        first, last = np.clip(rows[column] + period * np.array([-0.3, 1.0]), 0, logs.shape[1] - 1).astype(int)
        logs[column, first:last] = np.minimum(logs[column, first:last], max(logs[column, first], logs[column, last]))
    return logs


def _tracked(piles: Array, period: float, wavelength: float) -> Array:
    """Of the readings (position, reading, [top, base]), those (2, position) whose thickness is most continuous.

    A column near a threshold could be read either way, and its neighbours then decide. They also bridge one that has
    no such reading. period is in samples, as the readings are, and wavelength in positions.
    """
    thickness = np.nan_to_num(piles[..., 1] - piles[..., 0])
    votes = (1 - np.abs(thickness[..., None] - np.arange(thickness.max() + 2)) / period).clip(0).mean(axis=1)
    path = follow_ridge(votes, _RELIEF * wavelength / period)
    misses = np.abs(thickness - path[:, None])
    every = np.arange(len(piles))
    chosen = piles[every, (misses > misses.min(axis=1, keepdims=True) + 0.5 * period).argmin(axis=1)]
    read = misses.min(axis=1) < period
    return np.array([np.interp(every, every[read], each[read]) for each in chosen.T])


def _along_line(piles: Array, period: float) -> tuple[Array, Array]:
    """The piles (2, position) of single columns, steadied, and only in stretches that get thicker than a sill."""
    top = piles[0].copy()
    thickness = running_median(np.nan_to_num(piles[1] - piles[0]), _NEIGHBOURS)
    present = thickness > 0
    for run in np.split(np.arange(len(top)), np.flatnonzero(np.diff(present)) + 1):
        present[run] &= np.percentile(thickness[run], 75) > _THICK * period and len(run) >= min(
            4 * _NEIGHBOURS, len(top)
        )
    if not present.any():
        return top * np.nan, top * np.nan
    every = np.arange(len(top))
    known = present & np.isfinite(top)
    top, base = (np.interp(every, every[known], each[known]) for each in piles)
    steady = [
        np.where(np.abs(own - (usual := running_median(own, 2 * _NEIGHBOURS))) < 0.5 * period, own, usual)
        for own in (top, base)
    ]
    return np.where(present, steady[0], np.nan), np.where(present, np.maximum(*steady), np.nan)


def _joined(x: Array, top: Array, base: Array, pieces: tuple[Horizon, ...], period: float) -> tuple[Array, Array]:
    """Both at every position. Where the pile is absent they follow the piece that its top ends on, if one goes on."""
    present = np.isfinite(top)
    level = np.interp(x, x[present], top[present])
    for piece in pieces[::-1]:
        own = piece.at(x, np.nan)
        if np.median(piece.step) > 0 and np.sum(np.abs(own - top) < 0.3 * period) > _NEIGHBOURS:
            level = np.where(np.isfinite(own) & (~present | (np.abs(own - top) < 0.3 * period)), own, level)
    return level, np.where(present, np.maximum(base, level), level)


def _inside(piece: Horizon, x: Array, top: Array, base: Array) -> Array:
    level = piece.at(x, np.nan)
    return ((level > top) & (level < base))[np.isfinite(level)]


def _basement(
    rises: list[Horizon], x: Array, logs: Array, seabed: Array, ceiling: Array, floor: Array, step: float, period: float
) -> Horizon | None:
    """At each position, the strongest rise into fast rock that lies about as deep as the data reach."""
    level = np.full(len(x), np.nan)
    strength = np.zeros(len(x))
    for piece in rises:
        own, _, under = _across(piece, x, logs, seabed, step, 0.5 * period)
        times = piece.at(x[own])
        size = float(np.median(piece.step))
        deep = np.median(times - ceiling[own]) > 0 and abs(np.median(floor[own] - times) - period) < 4 * period
        if deep and np.median(under) > np.log(MIN_BASALT_VELOCITY):
            level[own] = np.where(size > strength[own], times, level[own])
            strength[own] = np.maximum(strength[own], size)
    seen = np.isfinite(level)
    return Horizon(x[seen], level[seen], name=BASEMENT) if seen.mean() > _SEEN else None
