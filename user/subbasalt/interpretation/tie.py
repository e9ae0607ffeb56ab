"""From NMO velocity to vertical velocity and true depth: delta from a well, carried along the layers.

    v_nmo = v sqrt(1 + 2 delta),    epsilon = delta + eta (1 + 2 delta)

The first is equation 1 of Droujinine et al. (2008). Vertical times do not change, so each layer thins by that root.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import Model, column_blocks
from subbasalt.interpretation.names import Names
from subbasalt.tomography.model import Columns, Subsurface, each_row
from subbasalt.tomography.rocks import anisotropy_scale


@dataclass(frozen=True, eq=False)
class Tied:
    """A model at true depths."""

    model: Subsurface  # of NMO velocity and eta
    stretch: Model  # ln(NMO over vertical velocity), against level and position

    def columns(self, distance: Axis) -> Columns:
        """The slices under some positions, with their true depths and so their vertical velocity."""
        own = self.model.columns(distance)
        middles = 0.5 * (own.levels[1:] + own.levels[:-1])
        thickness = np.diff(own.depths, axis=1) * np.exp(-self._stretch_at(distance.values, middles))
        return replace(own, depths=np.cumsum(np.c_[own.depths[:, 0], thickness], axis=1))

    def sections(self, depth: Axis, distance: Axis) -> tuple[Model, Model, Model]:
        """Vertical velocity (km/s), delta and epsilon on a grid."""
        vp, delta, epsilon = (Model(np.empty((distance.n, depth.n), np.float32), depth, distance) for _ in range(3))
        for rows, along in column_blocks(distance):
            columns = self.columns(along)
            x = along.values
            levels = columns.level_of(depth.values)
            square = np.exp(2 * self._stretch_at(x, levels))
            vp.data[rows] = columns.on(depth).data
            delta.data[rows] = 0.5 * (square - 1)
            epsilon.data[rows] = 0.5 * (square - 1) + self.model.eta_at(x[:, None], levels) * square
        return vp, delta, epsilon

    def _stretch_at(self, x: Array, levels: Array) -> Array:
        return self.stretch.at(x[:, None], levels) * (levels > 0)


def tied_to_wells(model: Subsurface, names: Names, deepest: Sequence[float]) -> Tied:
    """Carry the delta that the fit found at each well along the cover, the pile and the rock beneath.

    It is interpolated between wells. deepest is the level (s) at which each ends.
    """
    mesh = model.mesh
    wells = zip(mesh.wells, model.unknowns[mesh.stretch], deepest, strict=True)
    carried = np.array([_carried(model, names, *each) for each in wells])
    stretch = np.einsum("xw,wxz->xz", mesh.well_shares(mesh.distance.values), carried)
    return Tied(model, Model(stretch, model.slices, mesh.distance))


def _carried(model: Subsurface, names: Names, position: float, nodes: Array, deepest: float) -> Array:
    """The stretch (position, slice) from that at the nodes of one well. Under its end it fades as rock gets faster."""
    x = np.r_[model.mesh.distance.values, position]
    levels = model.slices.values
    logs = model.log_velocity(x)
    knots = np.zeros((len(x), 4))  # the levels of the seabed, the top and the base of the pile, and far beneath
    if names.top and names.base:
        knots[:, 1:3] = np.transpose([model.mesh.level_of(each, x) for each in (names.top, names.base)])
    knots[:, 3] = knots[:, 2] + model.slices.last + model.slices.d
    knots, well_knots = knots[:-1], knots[-1]
    in_well = each_row(levels, knots, well_knots)  # the level at which the well has the same bed
    drilled = np.interp(np.minimum(in_well, deepest), levels, logs[-1])
    fading = np.minimum(anisotropy_scale(np.exp(logs[:-1])) / anisotropy_scale(np.exp(drilled)), 1)
    stretch = np.interp(in_well, levels, model.in_slices(nodes)) * np.where(in_well > deepest, fading, 1)
    if well_knots[2] <= well_knots[1]:  # the well missed the lava, and its sediments say nothing of that
        stretch *= (levels < knots[:, 1:2]) | (levels >= knots[:, 2:3])
    return stretch


def tied_to_delta(model: Subsurface, delta: Model | float) -> Tied:
    """Apply a given delta: a number for all rock, or a section against true depth."""
    if not isinstance(delta, Model):
        return Tied(model, Model(np.full((1, 1), 0.5 * np.log1p(2 * delta)), Axis(1), Axis(1)))
    tied = tied_to_delta(model, 0.0)
    distance = model.mesh.distance
    for _ in range(4):  # true depths depend on the delta that is read at them
        depths = tied.columns(distance).depths[:, 2:-1]
        values = delta.at(distance.values[:, None], 0.5 * (depths[:, 1:] + depths[:, :-1]))
        tied = Tied(model, Model(0.5 * np.log1p(2 * values), model.slices, distance))
    return tied
