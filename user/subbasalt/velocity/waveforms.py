"""Waveform inversion between the rounds of rays: whether to run it, its start, and its result as a background."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array, Axis, samples_to
from subbasalt.core.values import Model
from subbasalt.interpretation.tie import Tied
from subbasalt.numerics.smooth import gaussian
from subbasalt.tomography.model import Subsurface, each_row
from subbasalt.traveltime.vertical import vertical_times
from subbasalt.waveform import Inverted, Recorded, Rocks, invert_waveforms
from subbasalt.waveform.band import GRID_VELOCITY
from subbasalt.waveform.inversion import MAX_OFFSET_WAVELENGTHS, Progress, finest_cell
from subbasalt.waveform.recorded import signal_spectrum
from subbasalt.waveform.shown import Compared, compared_shots

_TURNING = 3.0  # the offset at which a diving wave returns, over the depth at which it turns
_LEAST_REACH = 2.0  # the longest offset over the depth that rays constrain, from which waveforms are fitted by default
_OVER_LOWEST = 1.25  # times the lowest frequency of the signal, from which it is strong enough to fit
_UNDER_FLOOR = 1.1  # times the depth that rays constrain, down to which waveforms are modelled
_DEPTHS_PER_CELL = 4  # of the model, in a cell of the last band
_TURNED, _HIDDEN = 0.005, 0.05  # the spread of ln(v) that waveforms leave where waves turn, and where none do
_SLOWER = 0.1  # in ln(v) under the fastest rock above, from which no wave turns


@dataclass(frozen=True, eq=False)
class Waveforms:
    """The records whose waveforms velocity building may fit.

    Parameters
    ----------
    recorded : the same line before it was prepared.
    forced : fit them even if they lack the low frequencies or the offsets.
    resume, keep : as in invert_waveforms.
    """

    recorded: Recorded
    forced: bool = False
    resume: Progress | None = None
    keep: Callable[[Progress], None] = lambda _: None


def reason_to_skip(waveforms: Waveforms, depth: float) -> str:
    """Why waveforms are not fitted on a line that rays constrain to a depth (km); empty if they are."""
    if waveforms.forced:
        return ""
    longest, lowest = waveforms.recorded.longest, signal_spectrum(waveforms.recorded).lowest
    if longest < (needed := _LEAST_REACH * depth):
        return not_fitted(f"offsets reach {longest:.1f} km, and a model {depth:.1f} km deep needs {needed:.1f} km")
    if longest > MAX_OFFSET_WAVELENGTHS * GRID_VELOCITY / (_OVER_LOWEST * lowest):
        return not_fitted(f"the signal begins at {lowest:.1f} Hz, which is too high for offsets of {longest:.1f} km")
    return ""


def not_fitted(reason: str) -> str:
    """The sentence of the verdict."""
    return f"waveforms were not fitted: {reason}; fwi=y fits them all the same"


def fitted_waveforms(
    waveforms: Waveforms, tied: Tied, depth: float, hold_epsilon: bool, report: Callable[[str], None]
) -> Inverted:
    """From a model that rays constrain to a depth (km)."""
    recorded = waveforms.recorded
    step = finest_cell(recorded) / _DEPTHS_PER_CELL
    start = _rocks(tied, Axis(samples_to(max(_UNDER_FLOOR * depth, recorded.longest / _TURNING), step), step))
    resume, keep = waveforms.resume, waveforms.keep
    return invert_waveforms(recorded, start, hold_epsilon=hold_epsilon, report=report, resume=resume, keep=keep)


def final_comparison(
    waveforms: Waveforms | None, inverted: Inverted | str | None, tied: Tied
) -> tuple[list[str], Compared | None]:
    """Sentences on an inversion or on why there was none, and its left-out shots as the last model predicts them."""
    if not (waveforms and isinstance(inverted, Inverted)):
        return [str(inverted)] * bool(inverted), None
    rocks = replace(_rocks(tied, inverted.rocks.vp.depth), relations=inverted.rocks.relations)
    compared = compared_shots(waveforms.recorded, replace(inverted, rocks=rocks))
    final = [f"with the final model, whose moveout was corrected after that, they correlate {compared.fit:.2f}"]
    first, *others = inverted.findings
    return [first, *final * inverted.changed, *others], compared


def _rocks(tied: Tied, depth: Axis) -> Rocks:
    mesh = tied.model.mesh
    vp, delta, epsilon = tied.sections(depth, mesh.distance)
    return Rocks(vp, 0.5 * tied.model.water * mesh.surface, delta, epsilon)


def with_background(model: Subsurface, rocks: Rocks, covered: Axis, longest: float) -> Subsurface:
    """A model whose velocity is that of some rocks, with its mesh but no steps of its own.

    It is held there as firmly as offsets up to the longest (km) fix it. covered are the positions that rays reach.
    """
    mesh, edges, z = model.mesh, model.edges, rocks.vp.depth.values
    slices = Axis(len(edges) - 1, edges[1], 0.5 * edges[1])
    x = mesh.distance.values

    def in_rock(section: Model) -> Array:
        return section.at(x[:, None], np.maximum(z, rocks.seabed[:, None] + z[1]))

    vp, delta, epsilon = map(in_rock, (rocks.vp, rocks.delta, rocks.epsilon))
    levels = vertical_times(replace(rocks.vp, data=vp))
    depths = np.broadcast_to(z, vp.shape)
    levels -= each_row(rocks.seabed[:, None], depths, levels)
    middles = each_row(slices.values, levels, depths)
    stretch = np.sqrt(1 + 2 * each_row(middles, depths, delta))
    speeds = 2 * np.diff(each_row(edges, levels, depths)) / edges[1] * stretch
    logs = np.where(edges[1:] < levels[:, -1:], np.log(speeds.clip(1e-3)), model.log_velocity(x))

    inside = (x >= covered.o) & (x <= covered.last)
    down, across = mesh.coarse
    eta = each_row(middles, depths, (epsilon - delta) / (1 + 2 * delta)) - model.eta_at(x[:, None], slices.values)
    change = gaussian(eta[inside].mean(axis=0), (0.3 * down.d / slices.d,))
    unknowns = model.unknowns.copy()
    unknowns[: mesh.water] = 0
    unknowns[mesh.water] = math.log(rocks.vp.data[0, 0])
    unknowns[mesh.eta] += np.interp(down.values, slices.values, change)

    smooth = gaussian(logs, (longest / 30 / mesh.distance.d, mesh.levels[1] / slices.d))
    slower = (np.maximum.accumulate(smooth, axis=1) - smooth) / _SLOWER
    # The errors of a slow layer pass into all that lies under it.
    hidden = np.maximum(np.maximum.accumulate(slower, axis=1), 4 * (_TURNING * middles / longest - 1)).clip(0, 1)
    held = Model(_TURNED + (_HIDDEN - _TURNED) * hidden, slices, mesh.distance)
    return Subsurface(replace(mesh, background=Model(logs, slices, mesh.distance), held=held), unknowns)
