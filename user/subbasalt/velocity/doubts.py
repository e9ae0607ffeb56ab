"""Checks of a finished model against the data: whether its picks are fitted, and its gathers flat."""

from collections.abc import Sequence

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import Model
from subbasalt.numerics.smooth import running_median
from subbasalt.runtime.stream import stream
from subbasalt.tomography.regions import Regions
from subbasalt.tomography.solver import Evidence
from subbasalt.velocity.findings import stretches
from subbasalt.velocity.moveout import residual_moveout

_FITTED = 0.125  # periods: a pick that is nearer than this stacks with the others
_ENOUGH = 0.7  # the share of picks that a right model fits, at the least
_CURVED = 0.04  # the error of velocity that is worth a warning, where moveout shows it
_SURE = 0.4  # the confidence from which an event counts
_CURVES = (
    (1, "they curve up, as under too slow a model,"),
    (-1, "they curve down, as from multiples or too fast a model,"),
)
_GATHERS = 60  # that are scanned
_RATIOS = Axis(26, 0.02, 0.8)


def pick_fit(model: Regions, picks: Sequence[Evidence], period: float, x: Array) -> list[str]:
    """How well the moveout picks of each region under the water are fitted. period is in s, and positions x in km."""
    misfits = [np.abs(each.misfit(model.unknowns)) for each in picks]
    if not sum(map(len, misfits)):
        return ["warning: no reflection could be picked, so the model is only a first guess"]
    every, limit = np.concatenate(misfits), _FITTED * period
    lines = [f"the model fits {np.mean(every < limit):.0%} of {len(every)} moveout picks within {1000 * limit:.0f} ms"]
    for top, misfit in zip(np.median(model.tops(x)[1:], axis=1), misfits, strict=False):
        if len(misfit) and (share := np.mean(misfit < limit)) < _ENOUGH:
            lines.append(
                f"warning: only {share:.0%} of the picks in the layer under {top:.2f} km are fitted: "
                "multiples may have been picked there, or a boundary missed"
            )
    return [line.replace("%", " %") for line in lines]


def flatness(
    gathers: Array, offsets: Axis, vp: Model, errors: Model, tops: Array, covered: Axis, period: float
) -> list[str]:
    """Where the final gathers (distance, offset, depth) still curve, in each region whose velocity is constrained.

    tops (boundary, distance) are in km, from the seabed down, on the grid of vp. period is in s.
    """
    step = max((covered.last - covered.o) / _GATHERS, covered.d)
    along, z = Axis(int((covered.last - covered.o) / step) + 1, step, covered.o), vp.depth.values
    if vp.depth.n < 16:
        return []

    def curvature(x: float) -> Array:
        column = int(np.abs(vp.distance.values - x).argmin())
        found = residual_moveout(gathers[column], vp.depth, offsets.values, _RATIOS, vp.profile(x), tops[0, column])
        # The wavelet of a base reaches below it, and belongs to the region above.
        above = z - 0.3 * period * vp.data[column]
        region, known = np.searchsorted(tops[:, column], above), np.interp(above, z, errors.data[column]) < 0.5
        # The clearest events decide, since weaker ones may be multiples.
        weights = found.confidence**4 * known
        total, weight = (np.bincount(region, each, len(tops) + 1) for each in (weights * (found.ratio - 1), weights))
        return (total / (weight + _SURE**4 * period * vp.data[column].mean() / vp.depth.d))[1:]

    lines, curvatures = [], running_median(np.array(list(stream(curvature, along.values.tolist()))).T, 3)
    for top, own in zip(tops, curvatures, strict=True):
        ways = [f"{words} {where}" for sign, words in _CURVES if (where := stretches(sign * own > _CURVED, along))]
        depth = np.median(np.interp(along.values, vp.distance.values, top))
        lines += [f"warning: gathers are not flat in the layer under {depth:.2f} km: {'; '.join(ways)}"] * bool(ways)
    return lines or [f"the image gathers are flat within {100 * _CURVED:.0f} % of velocity"]
