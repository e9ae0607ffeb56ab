"""The result of velocity building, and how it is made from the last round."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.horizon import Horizon
from subbasalt.core.values import Model
from subbasalt.interpretation.names import Names
from subbasalt.interpretation.tie import Tied
from subbasalt.migration import Image
from subbasalt.velocity.quality import Round

_MAJOR_STEP = 0.1  # in ln(v), of a horizon that is listed among the boundaries
_MAJOR_LENGTH = 0.5  # of the line, which it must span


@dataclass(frozen=True, eq=False)
class Built:
    """A velocity model and the depth image made with it, on one grid.

    Parameters
    ----------
    vp : P velocity, km/s: the vertical one if the model is tied, and else the NMO velocity.
    error : its relative standard error, which is 1 where the data say nothing.
    horizons : (horizon, distance), the main boundaries from the seabed down, km.
    basalt : (2, distance), its top and base, which coincide where it is absent, km; None if the line has none.
    image : the stack and its gathers.
    rounds : how much flatter the gathers got in the overburden, in the basalt and beneath.
    findings : sentences on the result. Those on what looks wrong begin with "warning: ".
    delta, epsilon : Thomsen's. Unless the model is tied, delta is 0 and epsilon is eta.
    tied : whether a well or a given delta has put it at true depths.
    named : the seabed, the top and base of the basalt, each sill and basement, where they are seen, with errors, km.
    """

    vp: Model
    error: Model
    horizons: Array
    basalt: Array | None
    image: Image
    rounds: tuple[Round, ...]
    findings: tuple[str, ...] = ()
    delta: Model | None = None
    epsilon: Model | None = None
    tied: bool = False
    named: tuple[Horizon, ...] = ()


def main_boundaries(tied: Tied, names: Names, covered: Axis, period: float) -> list[Horizon]:
    """The seabed, the pile, and the long horizons with a large step under it or without it, from the top down."""
    model, x = tied.model, covered.values
    mesh, steps = model.mesh, model.mesh.steps
    found = [each for each in (Horizon(mesh.distance.values, mesh.surface), names.top, names.base) if each]
    others = [names.basement] if names.basement else []
    for number, piece in enumerate(mesh.horizons):
        own = (steps.horizon == number) & (steps.bedded == steps.level)
        large = own.any() and abs(np.median(model.unknowns[steps.unknown[own]])) > _MAJOR_STEP
        apart = all(np.median(np.abs(piece.at(x) - each.at(x))) > period for each in (*found, *others))
        over = not names.basement or np.median(names.basement.at(x) - piece.at(x)) > 0
        if large and apart and over and np.isfinite(piece.at(x, np.nan)).mean() > _MAJOR_LENGTH:
            others.append(piece)
    deeper = [each for each in others if np.median(each.at(x) - found[-1].at(x)) > 0]
    return found + sorted(deeper, key=lambda each: np.median(each.at(x)))


def boundary_depths(
    tied: Tied, boundaries: Sequence[Horizon], given: Sequence[tuple[Horizon, Horizon]], distance: Axis, period: float
) -> Array:
    """(boundary, distance), km. One on a reflection whose depths were given, as the second of a pair, takes those."""
    x = distance.values
    depths = tied.columns(distance).depth_of(np.transpose([each.at(x) for each in boundaries])).T
    for row, boundary in zip(depths, boundaries, strict=True):
        for reflection, own in given:
            if np.median(np.abs(boundary.at(reflection.x) - reflection.level)) < 0.5 * period:
                np.copyto(row, own.at(x), where=np.isfinite(own.at(x, np.nan)))
    return np.maximum.accumulate(depths)


def named_horizons(tied: Tied, names: Names) -> list[Horizon]:
    """In time, from the seabed on."""
    mesh = tied.model.mesh
    seabed = Horizon(mesh.distance.values, mesh.surface, name="seabed")
    sills = sorted(names.sills, key=lambda each: each.x[0])
    return [each for each in (seabed, names.top, names.base, *sills, names.basement) if each]
