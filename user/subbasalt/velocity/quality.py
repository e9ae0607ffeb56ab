"""Quality control, in sentences: what each round did, what each region is, and whether picks and gathers bear it out.

A sentence on something that looks wrong begins with "warning: ".
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import Model
from subbasalt.numerics.smooth import running_median
from subbasalt.runtime.stream import stream
from subbasalt.tomography.regions import Regions
from subbasalt.tomography.solver import Evidence
from subbasalt.velocity.appraisal import ABSENT, interval_velocity, unseen_base
from subbasalt.velocity.boundaries import Boundary
from subbasalt.velocity.imaging import MARGIN
from subbasalt.velocity.initial import Priors
from subbasalt.velocity.moveout import FEWEST_DEPTHS, residual_moveout
from subbasalt.velocity.stripping import Stage

_UNCONSTRAINED = 0.5  # the relative error from which the data say nothing of a velocity
_LOOSE = 0.06  # the relative error of a velocity that is worth a warning
_SHORTEST = 0.05  # of the line: a shorter stretch is not worth a word
_FITTED = 0.125  # periods: a pick that is nearer than this stacks with the others
_ENOUGH = 0.7  # the share of picks that a right model fits, at the least
_CURVED = 0.04  # the relative error of velocity that is worth a warning, where moveout shows it
_SURE = 0.4  # the confidence from which an event counts
_TAIL = 0.3  # wavelengths under a base that its own wavelet reaches, and that count with the region above
_GATHERS = 60  # that are scanned
_RATIOS = Axis(26, 0.02, 0.8)  # the ratios of velocities that are tried
_CURVES = {1: "up, as under too slow a model", -1: "down, as from multiples or too fast a model"}


@dataclass(frozen=True)
class Round:
    """What the updates of one group of regions did to the flatness of their gathers.

    Parameters
    ----------
    name : overburden, basalt or beneath.
    layers : in how many of its regions moveout was picked.
    before, after : the share of their amplitude that the picked events keep when stacked, at first and at last.
    held : whether a given horizon fixes a depth in it.
    """

    name: str
    layers: int
    before: float = math.nan
    after: float = math.nan
    held: bool = False

    @property
    def kept(self) -> bool:
        """Whether the gathers got flatter, or a given horizon decided."""
        return self.held or self.after > self.before

    def __str__(self) -> str:
        if not self.layers:
            return f"{self.name}: no reflection to measure"
        kept = "kept for the given horizons" if self.held else "kept"
        verdict = kept if self.kept else "no flatter, so its first picks stand"
        layers = f"{self.layers} layer{'s' * (self.layers > 1)}"
        return f"{self.name}: {layers}, flatness {self.before:.3f} to {self.after:.3f}, {verdict}"


def summarise_rounds(stage: Stage, bodies: list[int], priors: Priors) -> tuple[Round, ...]:
    """Group the updates as those above the first fast body, those in fast bodies, and the rest.

    Parameters
    ----------
    stage : finished.
    bodies : the numbers of the fast bodies. With none, the overburden is the cover alone.
    priors : tell which boundaries are held.

    Returns
    -------
    The three rounds.
    """
    above = [index for index in stage.measured if index < min(bodies, default=2)]
    inside = [index for index in stage.measured if index in bodies]
    beneath = [index for index in stage.measured if index not in above + bodies]
    rounds = []
    for name, group in (("overburden", above), ("basalt", inside), ("beneath", beneath)):
        flatness = [(stage.updates[index - 1].before, stage.updates[index - 1].after) for index in group]
        held = any(priors.held_depths(each) is not None for n, each in enumerate(stage.boundaries) if n in group)
        before, after = np.mean(flatness, axis=0).tolist() if group else (math.nan, math.nan)
        rounds.append(Round(name, len(group), before, after, held))
    return tuple(rounds)


def describe_regions(
    model: Regions, boundaries: Sequence[Boundary], bodies: list[int], errors: Model, covered: Axis
) -> list[str]:
    """Say what each region is, how well it is known, and what was not found.

    Parameters
    ----------
    model : finished.
    boundaries : the top of each region under the water.
    bodies : the numbers of the fast bodies.
    errors : the relative error of velocity.
    covered : the positions of the picks, km.

    Returns
    -------
    Sentences, from the top down.
    """
    x, last, lines = covered.values, len(model.regions) - 1, []
    for index in range(1, last):
        lines += _describe_layer(model, index, boundaries[index], index in bodies, errors, covered)
    top, known = model.tops(x)[last], errors.at(x[:, None], errors.depth.values) < _UNCONSTRAINED
    if model.regions[last].name == "fast":
        text = f"fast rock from {np.median(top):.3f} km has no base that can be seen"
        lines.append(f"{'' if bodies else 'warning: '}{text}: it may be basement, or thick basalt")
    deepest = float(np.median(errors.depth.values[-1 - known[:, ::-1].argmax(axis=1)]))
    flood = np.median(1 / model.slowness(last, x, np.maximum(top, deepest)))
    lines.append(f"the data do not constrain velocity below {deepest:.3f} km, where {flood:.2f} km/s floods the model")
    return lines if bodies else [*lines, "no basalt: no fast layer has slower rock beneath it"]


def _describe_layer(model: Regions, index: int, base: Boundary, fast: bool, errors: Model, covered: Axis) -> list[str]:
    """The sentences on one region that has a base."""
    x, kind = covered.values, "basalt" if fast else "layer"
    upper, lower = model.tops(x)[index : index + 2]
    if not (present := lower > upper + ABSENT).any():
        return []
    top, bottom = np.median(upper[present]), np.median(lower[present])
    local = errors.at(x, 0.5 * (upper + lower))
    error, velocity = float(np.median(local[present])), interval_velocity(model, index, x[present])
    sure = f"within {100 * error:.1f} %" if error < _UNCONSTRAINED else "but no reflection constrains it"
    lines = [f"{kind} from {top:.3f} to {bottom:.3f} km: {velocity:.2f} km/s, {sure}"]
    if where := _stretches(~present, covered):
        lines.append(f"that {kind} is absent {where}")
    if fast and (where := _stretches(unseen_base(model, base, index, x) > 0.5, covered)):
        lines.append(f"warning: the base of the basalt is not seen {where}, and is carried on from the sides")
    if error < _UNCONSTRAINED and (where := _stretches(present & (local > _UNCONSTRAINED), covered)):
        lines.append(f"warning: no reflection constrains the {kind} under {top:.2f} km {where}")
    if error > _LOOSE:
        lines.append(f"warning: the {kind} under {top:.2f} km is poorly constrained, and so is every depth below it")
    return lines


def check_room(deepest: Array, bottom: float, wavelength: float) -> list[str]:
    """Warn of a boundary so near the bottom of the model that a side lobe may have been picked in its place.

    Parameters
    ----------
    deepest : the last boundary at each position of the picks, km.
    bottom : of the model, km.
    wavelength : the dominant one in water, km.

    Returns
    -------
    The warning, or nothing.
    """
    if (depth := float(np.median(deepest))) < bottom - MARGIN * wavelength:
        return []
    return [f"warning: the boundary at {depth:.2f} km is too near the bottom to be picked well: raise nz="]


def check_picks(model: Regions, picks: Sequence[Evidence], period: float, x: Array) -> list[str]:
    """Say how well a model fits the picks of moveout.

    Parameters
    ----------
    model : finished.
    picks : those of each region under the water.
    period : the dominant one, s.
    x : the positions of the image, km.

    Returns
    -------
    A sentence on all picks, and a warning for each region in which too few are fitted.
    """
    misfits = [np.abs(each.misfit(model.unknowns)) for each in picks]
    if not sum(map(len, misfits)):
        return ["warning: no reflection could be picked, so the model is only a first guess"]
    every, limit = np.concatenate(misfits), _FITTED * period
    lines = [f"the model fits {np.mean(every < limit):.0%} of {len(every)} moveout picks within {1000 * limit:.0f} ms"]
    for top, misfit in zip(np.median(model.tops(x)[1:], axis=1), misfits, strict=False):
        if len(misfit) and (share := np.mean(misfit < limit)) < _ENOUGH:
            cause = "multiples may have been picked there, or a boundary missed"
            lines.append(f"warning: only {share:.0%} of the picks in the layer under {top:.2f} km are fitted: {cause}")
    return [line.replace("%", " %") for line in lines]


def check_gathers(
    gathers: Array, offsets: Axis, vp: Model, errors: Model, tops: Array, covered: Axis, period: float
) -> list[str]:
    """Say where the final image gathers still curve: the paper's test of a finished model (section 3.5).

    Parameters
    ----------
    gathers : (distance, offset, depth), on the grid of vp.
    offsets : the middles of their bins, km.
    vp : the velocity of the migration, km/s.
    errors : its relative error. Only what is constrained is checked.
    tops : (boundary, distance), from the seabed down, km.
    covered : the stretch to check, km.
    period : the dominant one, s.

    Returns
    -------
    A warning for each region that is not flat, or else one sentence that all are.
    """
    if vp.depth.n < FEWEST_DEPTHS:
        return []
    step = max((covered.last - covered.o) / _GATHERS, covered.d)
    along, z = Axis(int((covered.last - covered.o) / step) + 1, step, covered.o), vp.depth.values

    def curvature(x: float) -> Array:
        """The relative error of velocity that moveout shows in each region."""
        column = int(np.abs(vp.distance.values - x).argmin())
        found = residual_moveout(gathers[column], vp.depth, offsets.values, _RATIOS, vp.profile(x), tops[0, column])
        above = z - _TAIL * period * vp.data[column]
        region = np.searchsorted(tops[:, column], above)
        # The clearest events decide, since weaker ones may be multiples.
        weights = found.confidence**4 * (np.interp(above, z, errors.data[column]) < _UNCONSTRAINED)
        total, weight = (np.bincount(region, each, len(tops) + 1) for each in (weights * (found.ratio - 1), weights))
        return (total / (weight + _SURE**4 * period * vp.data[column].mean() / vp.depth.d))[1:]

    lines, curvatures = [], running_median(np.array(list(stream(curvature, along.values.tolist()))).T, 3)
    for top, own in zip(tops, curvatures, strict=True):
        places = {way: _stretches(sign * own > _CURVED, along) for sign, way in _CURVES.items()}
        if ways := [f"they curve {way}, {where}" for way, where in places.items() if where]:
            depth = np.median(np.interp(along.values, vp.distance.values, top))
            lines.append(f"warning: gathers are not flat in the layer under {depth:.2f} km: {'; '.join(ways)}")
    return lines or [f"the image gathers are flat within {100 * _CURVED:.0f} % of velocity"]


def _stretches(mask: Array, along: Axis) -> str:
    """In words, where along the line a mask holds for long enough to matter; empty if nowhere."""
    runs = [along.values[run] for run in ndimage.find_objects(ndimage.label(mask)[0])]
    spans = [f"from {run[0]:.1f} to {run[-1]:.1f} km" for run in runs if len(run) > _SHORTEST * along.n]
    return " and ".join(spans) + " along the line" if spans else ""
