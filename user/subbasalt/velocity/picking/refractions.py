"""Refractions as terms: branches that are picked on gathers, and the diving and head waves of soundings."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from subbasalt.core.axis import Array, Axis, samples_to
from subbasalt.core.horizon import Horizon
from subbasalt.core.values import MIN_BASALT_CONTRAST, Picks
from subbasalt.interpretation.pile import BASALT_STEP
from subbasalt.refraction.branches import pick_branches
from subbasalt.runtime.cluster import share
from subbasalt.tomography.diving import DivingWaves, HeadWaves
from subbasalt.tomography.model import Subsurface
from subbasalt.tomography.reflections import UNPICKED_SEABED_ERROR
from subbasalt.tomography.refractions import Refractions
from subbasalt.traveltime.flatlayers import layer_intercepts
from subbasalt.velocity.picking.soundings import MAX_SOUNDED_VELOCITY, Sounding
from subbasalt.velocity.survey.imaging import Imager
from subbasalt.velocity.survey.seabed import SeabedLine

_WINDOW_WAVELENGTHS = 2.5  # the half width of the windows in which branches are picked
_MAX_WINDOWS = 40  # along the spread
_DEPTH_STEP = 0.33  # wavelengths in water, of the grid on which they are traced
_INTERCEPT_ERROR_PERIODS = 0.04
_INTERCEPT_ERROR_SHARE = 0.007  # of the time in rock, which is not quite flat


def pick_refractions(imager: Imager, model: Subsurface) -> Refractions:
    """Pick branches on some gathers, in windows that lie at the same positions for all, so that they share tables."""
    line, covered = imager.line, imager.distance
    longest = max(float(np.abs(offsets).max()) for offsets in line.spool.offsets)
    intervals = np.diff(np.unique(line.spool.offsets[len(line) // 2]))
    spacing = float(np.median(intervals)) if len(intervals) else 0.0
    width = max(_WINDOW_WAVELENGTHS * imager.wavelength, longest / _MAX_WINDOWS, 4 * spacing)
    gap = max(0.5 * width, longest / _MAX_WINDOWS)
    sign = -1 if line.survey.common == "receiver" else 1

    def pick(index: int) -> list[Array]:
        position, gather = line.spool.positions[index], line.spool[index]
        places = line.survey.stations(position, gather.offsets)
        centres = gap * np.arange(math.ceil(places.min() / gap), math.floor(places.max() / gap) + 1)
        depth = float(line.depths[index]) if isinstance(line, SeabedLine) else 0.0
        found = pick_branches(gather, sign * (centres - position), width, line.period, model.water)
        return [np.array([(position, position + sign * h, t, e, depth, 0) for h, t, e in rows]) for rows in found]

    chosen = np.unique(np.round(line.spool.positions / width), return_index=True)[1]
    branches = [rows for found in share(pick, chosen.tolist()) for rows in found]
    picks = Picks.from_table(np.vstack([np.zeros((0, 6)), *branches]))
    beyond = np.maximum(covered.o - picks.receiver, picks.receiver - covered.last).clip(0)
    picks = replace(picks, error=np.hypot(picks.error, UNPICKED_SEABED_ERROR * beyond))
    bottom = float(model.columns().depths[:, -2].max())
    step = _DEPTH_STEP * imager.wavelength
    branch = np.repeat(np.arange(len(branches)), [len(rows) for rows in branches])
    return Refractions(picks, branch, line.period, Axis(samples_to(bottom, step), step))


def diving_waves(soundings: Sequence[Sounding], period: float) -> DivingWaves:
    """The intercept times that each sounding was made from, for the waves that turn above its first large step."""
    rows = [np.zeros((0, 4))]
    for each in soundings:
        z, v = each.profile.depth.values, each.profile.velocity
        times = each.times(z)
        first = float(each.times(each.top)) + period
        at_end = (np.interp(times + period, times, v) > MIN_BASALT_CONTRAST * v) | (z > each.bottom)
        turns = np.arange(first, times[at_end & (times > first - 0.5 * period)].min(initial=times[-1]), period)
        p = 1 / np.interp(turns, times, np.maximum.accumulate(v))
        delays = layer_intercepts(p[:, None], v, 2 * each.profile.depth.d) * (times <= turns[:, None])
        errors = np.hypot(_INTERCEPT_ERROR_PERIODS * period, _INTERCEPT_ERROR_SHARE * (turns - first + period))
        rows.append(np.c_[np.full(len(p), each.position), p, delays.sum(axis=1) - 0.5 * delays[:, 0], errors])
    return DivingWaves(*np.vstack(rows).T)


def head_waves(soundings: Sequence[Sounding], horizons: Sequence[Horizon], period: float) -> HeadWaves:
    """The velocity under each step into fast rock that both a sounding and the image show.

    It is put under any thin bed at that top, which neither a head wave nor the nodes can see.
    """
    rows = []
    for each in soundings:
        if not (step := each.fast_step(period)):
            continue
        time, velocity = step
        at = np.array(each.position)
        above = np.interp(time - 0.5 * period, each.times(each.profile.depth.values), each.profile.velocity)
        levels = [float(own.at(at, np.inf)) for own in horizons]
        tops = [level for level, own in zip(levels, horizons, strict=True) if own.along(own.step, at) > BASALT_STEP]
        top = min(tops, key=lambda level: abs(level - time), default=np.inf)
        if abs(top - time) < period and MIN_BASALT_CONTRAST**2 * above < velocity < MAX_SOUNDED_VELOCITY:
            last = max(level for level in levels if level < top + period)
            rows.append((each.position, last + 0.4 * period, velocity))
    return HeadWaves(*np.reshape(rows, (-1, 3)).T)
