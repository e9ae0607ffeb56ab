"""What a user supplies, made ready for the fit: horizons, the steps of a starting model, and anisotropy."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array
from subbasalt.core.horizon import Horizon
from subbasalt.core.values import Model
from subbasalt.interpretation.image import TimeImage
from subbasalt.interpretation.pieces import extend_to_edges, reflection_near
from subbasalt.interpretation.pile import BASALT_STEP
from subbasalt.tomography.mesh import Mesh
from subbasalt.tomography.model import Subsurface

BOUNDARY_STEP = 0.5 * BASALT_STEP  # the least change of ln(v) that makes a boundary in a log or a given model
_DEPTH_MISTIE = 0.05  # of its time under the seabed, by which a given depth may miss its reflection
_TIME_MISTIE = 0.01  # the same for a given time
_KNOWN_STEP_ERROR = 1e-3  # of ln(v)


def pieces_of(horizons: Model | None, timed: bool) -> list[Horizon]:
    """Horizons from a section with a row for each position and a sample for each horizon. One row serves all."""
    if not horizons:
        return []
    order = np.argsort(horizons.distance.values)
    x = horizons.distance.values[order] if len(order) > 1 else np.array([-1e6, 1e6])
    return [Horizon(x, np.resize(levels[order], len(x)).astype(float), timed=timed) for levels in horizons.data.T]


def match_reflections(
    given: Sequence[Horizon], image: TimeImage, dips: Model, model: Subsurface
) -> list[Horizon | None]:
    """The reflection that each given horizon stands for in a levelled image, or None if there is none near it."""
    x = image.distance.values
    columns = model.columns(image.distance)
    seabed = model.mesh.surface_at(x)
    found = []
    for horizon in given:
        levels = horizon.at(x, np.nan)
        times = levels if horizon.timed else columns.time_of(levels[:, None])[:, 0]
        window = 0.3 * image.period + (_TIME_MISTIE if horizon.timed else _DEPTH_MISTIE) * (times - seabed)
        inside = np.nanmedian(np.r_[times - seabed, 0]) < model.mesh.levels[-1]
        in_rock = np.where(times > seabed + image.period, times, np.nan)
        found.append(reflection_near(image, dips, in_rock, window) if inside else None)
    return found


def merge_pieces(
    picked: Sequence[Horizon], more: Sequence[Horizon | None], image: TimeImage, mesh: Mesh
) -> tuple[Horizon, ...]:
    """The picked pieces and some others, which replace those that run along the same reflector."""
    added = [each for each in more if each]

    def repeated(piece: Horizon) -> bool:
        near = (np.abs(other.at(piece.x, np.inf) - piece.level) < 0.25 * image.period for other in added)
        return any(np.mean(each) > 0.5 for each in near)

    kept = (piece for piece in picked if not repeated(piece))
    return *kept, *(extend_to_edges(each, image, mesh.distance) for each in added)


def as_boundaries(named: Sequence[Horizon], found: Sequence[Horizon], image: TimeImage, mesh: Mesh) -> list[Horizon]:
    """The stretches of named picks in time that no piece runs along. The fit decides how far velocity steps there."""
    pieces = []
    for piece in named:
        level = mesh.level_of(piece, piece.x)
        apart = np.full(len(piece.x), np.inf)
        for other in found:
            apart = np.minimum(apart, np.abs(other.at(piece.x, np.inf) - piece.level))
        new = (apart > 0.25 * image.period) & (level > image.period) & (level < mesh.levels[-1])
        for (run,) in ndimage.find_objects(ndimage.label(new)[0]):
            if np.ptp(piece.x[run]) > mesh.columns.d:
                pieces.append(Horizon(piece.x[run], piece.level[run], step_error=BOUNDARY_STEP))
    return pieces


def against_background(horizons: Sequence[Horizon], mesh: Mesh, period: float) -> tuple[Horizon, ...]:
    """The horizons for a mesh whose background, a user's model, has steps of its own.

    A step near a reflection is moved onto it: one more horizon takes it away from where the user has it. Any other
    reflection is expected to add no step.
    """
    if not (background := mesh.background) or mesh.held:
        return tuple(horizons)
    levels = background.depth.values
    found = []
    changes = np.diff(background.data, axis=1, append=background.data[:, -1:])
    steps = ndimage.uniform_filter1d(changes, 3, axis=1) * 3
    for piece in horizons:
        rows = np.round((piece.x - mesh.distance.o) / mesh.distance.d).astype(int).clip(0, mesh.distance.n - 1)
        sign = np.sign(np.median(piece.step))
        own = mesh.level_of(piece, piece.x)[:, None]
        near = np.abs(levels - own) < period + _DEPTH_MISTIE * own
        at = np.argmax(sign * changes[rows] * near, axis=1)
        size = steps[rows, at]
        if np.median(sign * size) > BOUNDARY_STEP and abs(np.median(piece.step)) > BOUNDARY_STEP:
            level = mesh.surface_at(piece.x) + levels[at] + 0.5 * background.depth.d
            found += [replace(piece, step=size), Horizon(piece.x, level, step=-size, step_error=_KNOWN_STEP_ERROR)]
            steps[rows, at] = 0
        else:
            found.append(replace(piece, step=1e-3 * np.asarray(piece.step)))
    return tuple(found)


def given_eta(model: Subsurface, delta: Model | float | None, epsilon: Model | float | None) -> Array | None:
    """Eta at the coarse nodes of a model, if epsilon is given. Each is a number, or a section against true depth."""
    if epsilon is None:
        return None
    down, across = model.mesh.coarse
    x = across.values[:, None]
    z = model.columns(across).depth_of(model.mesh.surface_at(x) + down.values.clip(0.25 * down.d))

    def at_nodes(values: Model | float) -> Array:
        return values.at(x, z) if isinstance(values, Model) else np.full(z.shape, values)

    deltas = at_nodes(delta or 0.0)
    return (at_nodes(epsilon) - deltas) / (1 + 2 * deltas)
