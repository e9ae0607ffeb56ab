"""What a finished model says: where the basalt is, how sure each part is, and the same in words."""

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import Model
from subbasalt.tomography.regions import Regions
from subbasalt.tomography.solver import Solution
from subbasalt.velocity.boundaries import Boundary
from subbasalt.velocity.soundings import FAST, STEP

_BEDDED, _LAVA = 0.01, 0.02  # by which sediments and stacked flows may be faster along their beds than across
_SHARED = 1.2  # widens the errors of the fit, which takes those of distant picks for independent
_SLOWER = 1.04  # the least ratio of the velocity of a body to that beneath: about the error of the latter
_LOOSE = 0.06  # the relative error of a velocity that is worth a warning
_SHORTEST = 0.05  # of the line: a shorter stretch is not worth a word


def fast_bodies(model: Regions, boundaries: tuple[Boundary, ...], x: Array) -> list[int]:
    """The regions of fast rock that lie under a step and on slower rock. Boundaries are at positions x (km)."""
    found, tops = [], model.tops(x)
    for index, base in enumerate(boundaries[1:], 1):
        if base.strength < 0 and index > 1:
            above, under = (
                np.median(1 / model.slowness(n, x, tops[k])[base.seen])
                for n, k in ((index - 1, index), (index + 1, index + 1))
            )
            found += [index] * bool(_typical(model, index, x[base.seen]) > max(FAST, STEP * above, _SLOWER * under))
    return found


def basalt_bounds(model: Regions, bodies: list[int], x: Array) -> Array:
    """The top of the first body and the base of the last at each position, km. They coincide where there is none."""
    tops = model.tops(x)
    upper, lower = tops[bodies], tops[np.array(bodies) + 1]
    present, every = lower > upper + 1e-3, np.arange(len(x))
    top = upper[present.argmax(axis=0), every]
    return np.array([top, np.where(present, lower, top).max(axis=0)])


def velocity_errors(
    solution: Solution, boundaries: tuple[Boundary, ...], bodies: list[int], covered: Axis, depth: Axis, distance: Axis
) -> Model:
    """The relative standard error: 1 where no ray passes, beyond the near offsets, and 0 in water.

    To that of the fit it adds what the fit cannot know: anisotropy, and the place of a base that was not seen.
    """
    model, x, z = solution.model, distance.values, depth.values
    shares, tops, variance = (
        model.shares(depth, distance),
        model.tops(x),
        (_SHARED * solution.errors(depth, distance).data) ** 2,
    )
    for index, share in enumerate(shares[1:], 1):
        variance += share * (_LAVA if index in bodies else _BEDDED) ** 2
    for index in bodies:
        lost = np.interp(x, covered.values, _unseen(model, boundaries, index, covered))
        inside, under = (model.slowness(n, x, tops[index + 1]) for n in (index, index + 1))
        doubt = 0.5 * (tops[index + 1] - tops[index]).clip(depth.d)[:, None]
        variance += (0.5 * lost * np.log(under / inside))[:, None] ** 2 * np.exp(
            -(((z - tops[index + 1][:, None]) / doubt) ** 2)
        )
    variance[shares[0] >= 1] = 0
    outside = (x < covered.o - 1e-6) | (x > covered.last + 1e-6)
    variance[outside[:, None] & (shares[0] < 1)] = 1
    return Model(np.sqrt(variance).clip(0, 1).astype(np.float32), depth, distance)


def findings(
    model: Regions, boundaries: tuple[Boundary, ...], bodies: list[int], errors: Model, covered: Axis
) -> list[str]:
    """A line for each region, and for each thing that was not found."""
    x, lines = covered.values, []
    tops = model.tops(x)
    for index in range(1, len(tops) - 1):
        present = tops[index + 1] > tops[index] + 1e-3
        if not present.any():
            continue
        top, base = np.median(tops[index : index + 2, present], axis=1)
        own = errors.at(x, 0.5 * (tops[index] + tops[index + 1]))
        kind, error = "basalt" if index in bodies else "layer", float(np.median(own[present]))
        sure = f"within {100 * error:.1f} %" if error < 0.5 else "but no reflection constrains it"
        lines.append(f"{kind} from {top:.3f} to {base:.3f} km: {_typical(model, index, x[present]):.2f} km/s, {sure}")
        if where := stretches(~present, covered):
            lines.append(f"that {kind} is absent {where}")
        if index in bodies and (where := stretches(_unseen(model, boundaries, index, covered) > 0.5, covered)):
            lines.append(f"warning: the base of the basalt is not seen {where}, and is carried on from the sides")
        if error < 0.5 and (where := stretches(present & (own > 0.5), covered)):
            lines.append(f"warning: no reflection constrains the {kind} under {top:.2f} km {where}")
        if error > _LOOSE:
            lines.append(
                f"warning: the {kind} under {top:.2f} km is poorly constrained, and so is every depth below it"
            )
    known = errors.at(x[:, None], errors.depth.values) < 0.5
    deepest = float(np.median(errors.depth.values[-1 - known[:, ::-1].argmax(axis=1)]))
    last, flood = (
        float(np.median(tops[-1])),
        float(np.median(1 / model.slowness(len(tops) - 1, x, np.maximum(tops[-1], deepest)))),
    )
    if model.regions[-1].name == "fast":
        doubt = f"fast rock from {last:.3f} km has no base that can be seen: it may be basement, or thick basalt"
        lines.append(doubt if bodies else f"warning: {doubt}")
    lines.append(f"the data do not constrain velocity below {deepest:.3f} km, where {flood:.2f} km/s floods the model")
    return lines + ["no basalt: no fast layer has slower rock beneath it"] * (not bodies)


def _typical(model: Regions, index: int, x: Array) -> float:
    """The median along the line of the mean velocity across a region, km/s."""
    top, base = model.tops(x)[index : index + 2, :, None]
    return float(
        np.median(1 / model.slowness(index, x[:, None], top + (base - top) * np.linspace(0, 1, 9)).mean(axis=1))
    )


def _unseen(model: Regions, boundaries: tuple[Boundary, ...], index: int, covered: Axis) -> Array:
    """From 0 to 1: where a body is present and its base was not seen."""
    top, base = model.tops(covered.values)[index : index + 2]
    return ndimage.uniform_filter1d(1.0 * (~boundaries[index].seen & (base > top + 1e-3)), 9)


def stretches(mask: Array, along: Axis) -> str:
    """In words, where along the line a mask holds for long enough to matter."""
    runs = [
        run[0]
        for run in ndimage.find_objects(ndimage.label(mask)[0])
        if run[0].stop - run[0].start > _SHORTEST * along.n
    ]
    spans = [f"from {along.values[run.start]:.1f} to {along.values[run.stop - 1]:.1f} km" for run in runs]
    return " and ".join(spans) + " along the line" * bool(runs)
