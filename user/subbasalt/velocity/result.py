"""The result of velocity building, and how it is made from the last round."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.horizon import BASE, BASEMENT, SEABED, TOP, Horizon
from subbasalt.core.values import Model, column_blocks
from subbasalt.interpretation.names import Names
from subbasalt.interpretation.tie import Tied
from subbasalt.migration import Image
from subbasalt.tomography.model import each_row
from subbasalt.tomography.reflections import Reflections
from subbasalt.tomography.refractions import Refractions
from subbasalt.traveltime.vertical import vertical_times
from subbasalt.velocity.checks.quality import Round
from subbasalt.velocity.rounds import Outcome
from subbasalt.waveform.shown import Compared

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
    angles : the near, middle and far angle stacks.
    gather_positions : of the image gathers, km, if they are not those of the stack.
    fitted : a row for each pick: source and receiver (km), picked and modelled time (s), and 1 for a refraction or 0.
    compared : if waveforms were tried, the shots that they left out, beside those that this model predicts.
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
    angles: tuple[Model, ...] = ()
    gather_positions: Axis | None = None
    fitted: Array | None = None
    compared: Compared | None = None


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


def fitted_picks(outcome: Outcome) -> Array:
    """The rows of Built.fitted, for the line's own reflections and refractions."""
    rows = [np.zeros((0, 5))]
    for (name, term), evidence in zip(outcome.terms.items(), outcome.fit.data, strict=True):
        if name == "reflections" and isinstance(term, Reflections):
            picks = term.recorded[:, :3]
        elif isinstance(term, Refractions):
            picks = term.picks.table[:, :3]
        else:
            continue
        misfit = evidence.misfit(evidence.weights())[: len(picks)]
        known = np.isfinite(evidence.error[: len(picks)])
        rows.append(np.c_[picks, picks[:, 2] - misfit, np.full(len(picks), isinstance(term, Refractions))][known])
    return np.vstack(rows)


def named_horizons(tied: Tied, names: Names) -> list[Horizon]:
    """In time, from the seabed on."""
    mesh = tied.model.mesh
    seabed = Horizon(mesh.distance.values, mesh.surface, name=SEABED)
    sills = sorted(names.sills, key=lambda each: each.x[0])
    return [each for each in (seabed, names.top, names.base, *sills, names.basement) if each]


def listed_horizons(built: Built, given: Sequence[Horizon]) -> list[tuple[Horizon, Array]]:
    """For a table: each horizon in depth at the positions of the model where it is known, with its two-way times (s).

    They are the named ones, with the sills numbered, and then the given pieces that have other names.
    """
    x, z = built.vp.distance.values, built.vp.depth.values
    times = np.empty(built.vp.data.shape, np.float32)
    for rows, along in column_blocks(built.vp.distance):
        times[rows] = vertical_times(Model(built.vp.data[rows], built.vp.depth, along))
    named = {each.name: each for each in built.named}
    sills = itertools.count(1)
    own = [replace(each, name=f"sill {next(sills)}") if each.name == "sill" else each for each in built.named]
    own = own or [Horizon(x, built.horizons[0], np.nan, name=SEABED, timed=False)]
    taken = {TOP, BASE, BASEMENT, *(each.name for each in own)}
    listed = []
    for horizon in (*own, *(replace(each, error=np.nan) for each in given if each.name not in taken)):
        known = np.isfinite(horizon.at(x, np.nan))
        if horizon.name == BASEMENT and len(horizon.x) > 1:  # it may be seen in stretches
            steps = np.diff(horizon.x)
            known &= steps[np.searchsorted(horizon.x[1:-1], x)] < 1.5 * steps.min()
        if horizon.name in (TOP, BASE):
            known &= named[BASE].at(x) > named[TOP].at(x)
        if known.any():
            levels = horizon.at(x[known])[:, None]
            depths = np.broadcast_to(z, times[known].shape)
            other = each_row(levels, *((times[known], depths) if horizon.timed else (depths, times[known])))
            depth, time = (other, levels) if horizon.timed else (levels, other)
            errors = horizon.along(horizon.error, x[known])
            listed.append((Horizon(x[known], depth[:, 0], errors, name=horizon.name, timed=False), time[:, 0]))
    return listed
