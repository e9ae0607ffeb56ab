"""The velocity of the open layer, from the moveout of the reflection at its base."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array
from subbasalt.signal.interpolate import refine_peaks
from subbasalt.velocity.gathers import Gathers
from subbasalt.velocity.horizons import along, cleaned, track_horizon
from subbasalt.velocity.line import Line
from subbasalt.velocity.moveout import STEEPEST
from subbasalt.velocity.strata import Strata

_LOGS = np.linspace(-0.15, 0.15, 31)  # of the trial ratios
_PHASE = 0.06  # radians by which interference and the change with angle shift a clean event
_PASSES, _SETTLED, _RESTLESS = 4, 0.004, 0.02


@dataclass(frozen=True, eq=False)
class Reflection:
    """The depth (km) of a reflector along the line in some model, its signed amplitude, and its flatness, 0 to 1."""

    depth: Array
    echo: float
    flatness: float


def measure(
    line: Line, strata: Strata, time: Array, sign: float, beneath: float, widest: float = STEEPEST
) -> tuple[Reflection, Array, Array]:
    """The reflection near a vertical time and, along the line, the log of its ratio and the weight of that."""
    guess = strata.depth_at(time)
    gathers = Gathers.of(line, strata, float(guess.max()), beneath, widest)
    image, x = gathers.stack(guess), strata.distance.values
    # The shortest relief that the image resolves grows with depth.
    blur = (0.12 * gathers.wavelength + 0.01 * len(strata.layers) * float(np.median(guess))) / strata.distance.d
    depth = cleaned(track_horizon(image, guess, gathers.wavelength, sign), blur)
    reach = max(round(0.08 * gathers.wavelength / gathers.depth.d), 1)
    scan = gathers.scan(np.exp(_LOGS), (depth / gathers.depth.d).round().astype(int) - reach, 2 * reach + 1)
    level = scan.level.mean(axis=(1, 2))
    curves = np.abs(scan.stack).mean(axis=2) / (np.maximum(level, np.median(level))[:, None] + 1e-30)
    curves = ndimage.gaussian_filter1d(curves * (scan.fold.mean(axis=1) >= 3)[:, None], 3, axis=0)
    peaks, every = curves.argmax(axis=1).clip(1, len(_LOGS) - 2), np.arange(len(curves))
    logs = np.interp(refine_peaks(curves, peaks), np.arange(len(_LOGS)), _LOGS)
    bend = (
        -np.diff(ndimage.gaussian_filter1d(curves, 1, mode="nearest"), 2)[every, peaks - 1] / (_LOGS[1] - _LOGS[0]) ** 2
    )
    weights = bend.clip(0) / (_PHASE**2 + 0.1 * (1 - curves[every, peaks].clip(0, 1)))
    flat = np.abs(scan.stack[:, len(_LOGS) // 2]).sum() / (scan.level[:, len(_LOGS) // 2].sum() + 1e-30)
    found = Reflection(depth, float(np.median(along(image, depth))), float(flat))
    return found, np.interp(x, x[gathers.columns], logs), np.interp(x, x[gathers.columns], weights)


def settle(
    line: Line,
    strata: Strata,
    time: Array,
    sign: float = 1.0,
    prior: float = 0.3,
    beneath: float = 0.0,
    widest: float = STEEPEST,
) -> tuple[Strata, Reflection]:
    """Migrate, track and update until the reflection near a vertical time is flat.

    prior is the relative error of the velocity that the open layer has now. widest is the sine of the widest angle in
    it, and rays that would be critical on rock as fast as beneath (km/s) are left out. If the updates do not
    die down, the layer keeps its velocity and gets an error of 1.
    """
    first, total = strata.open, np.zeros(strata.distance.n)
    for _ in range(_PASSES):
        found, logs, weights = measure(line, strata, time, sign, beneath, widest)
        time = strata.time_to(found.depth)
        # Moveout averages over about a spread, and cannot see shorter changes.
        width = max(float(np.median(found.depth)), 0.25 * line.survey.longest) / strata.distance.d
        pull, weight = (
            ndimage.gaussian_filter1d(v, width, mode="reflect") for v in (weights * (total + logs), weights)
        )
        change, total = total, pull / (weight + prior**-2)
        strata = strata.reopened(replace(first, speed=first.speed * np.exp(total), error=(weight + prior**-2) ** -0.5))
        if np.abs(total - change).mean() < _SETTLED:
            break
    if np.abs(total - change).mean() > _RESTLESS:  # it is no primary, and nothing is known
        strata = strata.reopened(replace(first, error=1.0))
    return strata, replace(found, depth=strata.depth_at(time))
