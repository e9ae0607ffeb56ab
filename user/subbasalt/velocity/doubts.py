"""Checks of a finished model against the data: whether its picks are fitted, and its gathers flat."""

from collections.abc import Sequence

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.stream import stream
from subbasalt.core.values import Model
from subbasalt.signal.smooth import running_median
from subbasalt.tomography.regions import Regions
from subbasalt.tomography.solver import Evidence
from subbasalt.velocity.findings import stretches
from subbasalt.velocity.moveout import residual_moveout

_FITTED = 0.125  # periods: a pick that is nearer than this stacks with the others
_ENOUGH = 0.7  # the share of picks that a right model fits, at the least
_CURVED = 0.04  # the error of velocity that is worth a warning, where moveout shows it
_SURE = 0.3  # the confidence from which an event counts
_CURVES = (1, "curve up, as under too slow a model,"), (-1, "curve down, as from multiples or too fast a model,")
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


def flatness(gathers: Array, offsets: Axis, vp: Model, errors: Model, tops: Array, covered: Axis) -> list[str]:
    """Where the final gathers (distance, offset, depth) still curve, in each region whose velocity is constrained.

    tops (boundary, distance) are in km, from the seabed down, on the grid of vp.
    """
    step = max((covered.last - covered.o) / _GATHERS, covered.d)
    along, z = Axis(int((covered.last - covered.o) / step) + 1, step, covered.o), vp.depth.values
    if vp.depth.n < 16:
        return []

    def curvature(x: float) -> list[float]:
        """Of the clearest event in each region: weaker ones may be multiples."""
        column = int(np.abs(vp.distance.values - x).argmin())
        found = residual_moveout(gathers[column], vp.depth, offsets.values, _RATIOS, vp.profile(x), tops[0, column])
        sure = found.confidence * (found.confidence > _SURE) * (errors.data[column] < 0.5)
        region = np.searchsorted(tops[:, column] + 3 * vp.depth.d, z) - 1  # a base belongs to the region above
        clearest = [(sure * (region == index)).argmax() for index in range(len(tops))]
        return [float(found.ratio[row] - 1) * bool(row) for row in clearest]

    lines, errors_along = [], running_median(np.array(list(stream(curvature, along.values.tolist()))).T, 3)
    for top, error in zip(tops, errors_along, strict=True):
        if ways := [
            f"{words} {where}" for sign, words in _CURVES if (where := stretches(sign * error > _CURVED, along))
        ]:
            depth = np.median(np.interp(along.values, vp.distance.values, top))
            lines.append(
                f"warning: gathers are not flat in the layer under {depth:.2f} km: they {'; they '.join(ways)}"
            )
    return lines or [f"the image gathers are flat within {100 * _CURVED:.0f} % of velocity"]
