"""The result of velocity building, and its horizons as a table lists them."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.horizon import BASE, BASEMENT, SEABED, TOP, Horizon
from subbasalt.core.values import Model, column_blocks
from subbasalt.interpretation.names import SILL
from subbasalt.migration import Image
from subbasalt.tomography.model import each_row
from subbasalt.traveltime.vertical import vertical_times
from subbasalt.velocity.checks.quality import Round
from subbasalt.waveform.shown import Compared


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
    own = [replace(each, name=f"{SILL} {next(sills)}") if each.name == SILL else each for each in built.named]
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
        if not known.any():
            continue
        depth = time = horizon.at(x[known])
        if horizon.timed:
            depth = each_row(time[:, None], times[known], z)[:, 0]
        else:
            time = each_row(depth[:, None], z, times[known])[:, 0]
        errors = horizon.along(horizon.error, x[known])
        listed.append((Horizon(x[known], depth, errors, name=horizon.name, timed=False), time))
    return listed
