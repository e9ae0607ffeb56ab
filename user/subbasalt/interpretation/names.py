"""Names come last: which parts of a finished model are lava, sills and basement. Nothing before this asks."""

from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.horizon import BASE, BASEMENT, TOP, Horizon
from subbasalt.core.values import MIN_BASALT_VELOCITY
from subbasalt.interpretation.pile import (
    BASALT_STEP,
    MEDIAN_POSITIONS,
    MIN_FALL,
    means_beside,
    thick_stretches,
    track_pile,
)
from subbasalt.interpretation.tracking import follow_ridge
from subbasalt.numerics.smooth import gaussian
from subbasalt.tomography.model import Subsurface

SILL = "sill"
_STRONG_STEP = 0.15  # in ln(v), as its amplitude suggests it, of a sill or basement
_THIN_BED_STEP = 0.4  # of that: a reflector across which the model steps less, over a period, is a thin bed
_MIN_BASEMENT_SHARE = 0.3  # of the line, along which it must be seen


@dataclass(frozen=True, eq=False)
class Names:
    """The named horizons of a model, in vertical two-way time."""

    top: Horizon | None = None  # of the volcanic pile, debris included; None if the line has none
    base: Horizon | None = None  # it coincides with the top where the pile is absent
    sills: tuple[Horizon, ...] = ()  # the top of each; they may overlap
    basement: Horizon | None = None  # the deepest strong rise into fast rock, where it is seen

    @property
    def main(self) -> dict[str, Horizon | None]:
        """Those that a user may give too, by name."""
        return {TOP: self.top, BASE: self.base, BASEMENT: self.basement}

    def with_pile(self, x: Array, top: Array, base: Array, period: float) -> "Names":
        """Put the pile between two times (s) at some positions (km). A thin bed inside it is a flow, and no sill."""

        def is_flow(sill: Horizon) -> bool:
            level = sill.at(x, np.nan)
            return bool(np.mean(((level > top - period) & (level < base))[np.isfinite(level)]) >= 0.5)

        sills = tuple(each for each in self.sills if not is_flow(each))
        return Names(Horizon(x, top, name=TOP), Horizon(x, base, name=BASE), sills, self.basement)


@dataclass(frozen=True, eq=False)
class _Section:
    """A model under some positions, in slices of time from the seabed down."""

    x: Array  # km
    logs: Array  # ln(km/s) at (position, slice)
    seabed: Array  # s
    step: float  # the thickness of a slice, s

    @classmethod
    def of(cls, model: Subsurface, x: Array) -> "_Section":
        return cls(x, model.log_velocity(x), model.mesh.surface_at(x), model.edges[1])

    def across(self, piece: Horizon, reach: float) -> tuple[Array, Array, Array]:
        """The indices of the positions that a piece passes, and ln(v) a time (s) above and under it there."""
        own = np.flatnonzero(np.isfinite(piece.at(self.x, np.nan)))
        levels = piece.at(self.x[own]) - self.seabed[own] + np.array([[-reach], [reach]])
        above, under = self.logs[own, (levels / self.step).astype(int).clip(0, self.logs.shape[1] - 1)]
        return own, above, under

    def without(self, bed: Horizon, period: float) -> "_Section":
        """Replace the thin bed under a horizon by the rock around it."""
        logs = self.logs.copy()
        rows = (bed.at(self.x, np.nan) - self.seabed) / self.step
        for n in np.flatnonzero(np.isfinite(rows)):
            ends = rows[n] + period / self.step * np.array([-0.3, 1.0])
            first, last = ends.clip(0, logs.shape[1] - 1).astype(int)
            logs[n, first:last] = np.minimum(logs[n, first:last], max(logs[n, first], logs[n, last]))
        return replace(self, logs=logs)


def name_horizons(model: Subsurface, covered: Axis, floor: Array, period: float) -> Names:
    """Name what lies under some positions (km), down to the time (s) at each under which the data say nothing."""
    section = _Section.of(model, covered.values)
    x, seabed, step = section.x, section.seabed, section.step
    floor = np.maximum(floor, seabed + np.median(floor - seabed))  # at the ends of a line the model is carried on
    sills, rises = _strong_reflectors(model, section, floor, period)
    for sill in sills:
        section = section.without(sill, period)

    columns = [logs[: max(int(end), 1)] for logs, end in zip(section.logs, (floor - seabed) / step, strict=True)]
    top, base = seabed + step * track_pile(columns, period / step, model.water * period / covered.d)
    top, base = thick_stretches(top, base, period)
    if not _is_wide(top, model, covered):
        return Names(None, None, sills, _basement(rises, section, seabed, floor, period))
    top, base = _along_whole_line(x, top, base, model.mesh.horizons, period)
    names = Names(None, None, sills, _basement(rises, section, base + period, floor, period))
    return names.with_pile(x, top, base, period)


def _strong_reflectors(
    model: Subsurface, section: _Section, floor: Array, period: float
) -> tuple[tuple[Horizon, ...], list[Horizon]]:
    """The strong peaks that are sills, with much the same rock above and under them; and the others."""
    mesh, steps = model.mesh, model.mesh.steps
    pieces = _with_fitted_steps(model) if mesh.background and not mesh.held else mesh.horizons
    sills, rises = [], []
    for number, piece in enumerate(pieces):
        own, above, under = section.across(piece, period)
        if not (np.median(piece.step) > _STRONG_STEP and len(own)):
            continue
        has_base = (steps.bedded != steps.level)[steps.horizon == number]  # a trough right under it
        percentile, margin = (50, 1.5) if 2 * has_base.sum() > len(has_base) else (75, 1)
        net = np.percentile(under - above, percentile) / np.median(piece.step)
        measured = np.median(floor[own] - piece.at(section.x[own])) > 2 * period
        if measured and net < _THIN_BED_STEP * margin:
            sills.append(replace(piece, name=SILL))
        else:
            rises.append(piece)
    return tuple(sills), rises


def _with_fitted_steps(model: Subsurface) -> tuple[Horizon, ...]:
    """The horizons with the step that the model has across each. Over a background, their amplitudes are not used."""
    section = _Section.of(model, model.mesh.distance.values)
    found = []
    for piece in model.mesh.horizons:
        own, above, under = section.across(piece, 2 * section.step)
        found.append(replace(piece, step=float(np.median(under - above)) if len(own) else 0.0))
    return tuple(found)


def _is_wide(top: Array, model: Subsurface, covered: Axis) -> bool:
    """Whether a body, whose top (s) is NaN where it is absent, is wider than its burial, or fills half of the line.

    Moveout cannot tell a narrower one from a few sills.
    """
    present = np.isfinite(top)
    seabed = model.mesh.surface_at(covered.values)
    burial = np.diff(model.columns(covered).depth_of(np.c_[seabed, np.fmax(top, seabed)]))[present]
    return bool(present.any() and (present.mean() > 0.5 or present.sum() * covered.d > np.median(burial)))


def _along_whole_line(
    x: Array, top: Array, base: Array, pieces: tuple[Horizon, ...], period: float
) -> tuple[Array, Array]:
    """Snap the top of a pile to the peaks that it runs along. Where it is absent, top and base both follow those."""
    present = np.isfinite(top)
    level = np.interp(x, x[present], top[present])
    for piece in pieces[::-1]:
        own = piece.at(x, np.nan)
        near = np.abs(own - top) < 0.3 * period
        if np.median(piece.step) > 0 and near.sum() > MEDIAN_POSITIONS:
            level = np.where(np.isfinite(own) & (near | ~present), own, level)
    return level, np.where(present, np.maximum(base, level), level)


def _basement(rises: list[Horizon], section: _Section, ceiling: Array, floor: Array, period: float) -> Horizon | None:
    """At each position, the strongest rise into fast rock under a ceiling (s) and about as deep as the data reach."""
    x = section.x
    level = np.full(len(x), np.nan)
    strength = np.zeros(len(x))
    for piece in rises:
        own, _, under = section.across(piece, 0.5 * period)
        times = piece.at(x[own])
        size = float(np.median(piece.step))
        deep = np.median(times - ceiling[own]) > 0 and -3 * period < np.median(floor[own] - times) < 5 * period
        if deep and np.median(under) > np.log(MIN_BASALT_VELOCITY):
            level[own] = np.where(size > strength[own], times, level[own])
            strength[own] = np.maximum(strength[own], size)
    seen = np.isfinite(level)
    return Horizon(x[seen], level[seen], name=BASEMENT) if seen.mean() > _MIN_BASEMENT_SHARE else None


def deep_refractor(model: Subsurface, covered: Axis, period: float) -> Horizon | None:
    """The top of the fastest rock that lies under a slower layer, tracked along some positions, if there is any."""
    section = _Section.of(model, covered.values)
    reach = max(round(0.25 * period / section.step), 1)
    above, under = means_beside(section.logs, reach)
    rises = (under - above).clip(0, BASALT_STEP) / BASALT_STEP
    rises *= np.maximum.accumulate(above, axis=1) - above > 0.5 * MIN_FALL
    if not rises.any():
        return None
    score = gaussian(rises * np.exp(4 * (under - under[rises > 0].max())), (0, reach))
    return Horizon(section.x, section.seabed + section.step * follow_ridge(score, section.step / period))
