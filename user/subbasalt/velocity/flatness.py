"""Whether one model leaves flatter gathers than another."""

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.signal.interpolate import read_at
from subbasalt.signal.spectrum import analytic
from subbasalt.velocity.gathers import known_paths, offset_images, offset_of
from subbasalt.velocity.line import Line
from subbasalt.velocity.strata import Strata

_BINS = 24


def compare_flatness(line: Line, before: Strata, after: Strata, first: int) -> tuple[float, float]:
    """For each model, how well offsets agree on its horizons from the first-th on, from 0 to 1.

    Both are judged on the same offsets: those that come short of a critical angle.
    """
    step = float(after.layers[0].speed[0]) * line.period / 14
    bottom = max(float(each.open.top.max()) for each in (before, after)) + float(after.open.speed[0]) * line.period
    depth = Axis(int(bottom / step), step)
    v, reaches = np.median(after.velocity(depth).data, axis=0), []
    for layer, speed in list(zip(after.layers[1:], after.means, strict=True))[first:]:
        above = v[: max(int(np.median(layer.top) / step) - 1, 1)]
        grazing = layer.echo < 0 and speed > 0.9 * above.max()  # no ray is critical on slower rock
        widest = 0.97 / above.max() if grazing else min(0.8 / max(speed, np.median(layer.speed)), 0.9 / above.max())
        reaches.append(min(offset_of(above, step, widest), line.survey.longest))
    offsets = Axis(_BINS, max(reaches) / _BINS, 0.5 * max(reaches) / _BINS)

    def flatness(strata: Strata) -> float:
        gathers = offset_images(line, strata.velocity(depth), depth, offsets, after.means[-1] * line.period, 0.97)
        waves = analytic(gathers / np.abs(gathers).max(), step)
        waves *= known_paths(strata.distance, offsets)[:, :, None]
        each = zip(strata.horizons[first:], reaches, strict=True)
        return float(np.mean([_agreement(waves[:, offsets.values <= max(h, offsets.d)], depth, z) for z, h in each]))

    return flatness(before), flatness(after)


def _agreement(waves: Array, depth: Axis, horizon: Array) -> float:
    places = np.repeat(horizon, waves.shape[1])[:, None]
    values = read_at(waves.reshape(-1, depth.n), depth, places).reshape(waves.shape[:2])
    values = values / np.sqrt(np.abs(values) + 1e-30)
    return float(np.abs(values.sum(axis=1)).sum() / (np.abs(values).sum() + 1e-30))
