"""The first and later refractions of a marine line, as a term."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from subbasalt.core.axis import Array, Axis
from subbasalt.core.horizon import Horizon
from subbasalt.core.values import Picks
from subbasalt.numerics.robust import robust_spread
from subbasalt.tomography.arrivals import first_arrivals, later_arrivals, on_coarse_grid
from subbasalt.tomography.model import Subsurface
from subbasalt.tomography.solver import Evidence

_DELAY = 0.3  # periods by which a branch may be picked late or early as a whole: its phase is not known
_REDUNDANCY = 3.0  # picks that share one error, since neighbouring shots cross the same rock
_SCATTER = 0.4  # of their errors, by which picks scatter about a right model; the rest is what neighbours share
_MATCHED = 2.0, 0.03  # periods, and share of its time, within which a branch must lie of a modelled wave


@dataclass(frozen=True, eq=False)
class Refractions:
    """Picked branches. Call it with a model for their evidence.

    Parameters
    ----------
    picks : in order of branch.
    branch : for each, the number of the unbroken event of one gather that it lies on.
    period : the dominant one, s.
    depth : of the grid on which they are traced, km.
    refractor : the top of the rock in which they run; None if they are first arrivals.
    """

    picks: Picks
    branch: Array
    period: float
    depth: Axis
    refractor: Horizon | None = None

    def traced(self, model: Subsurface) -> tuple[Array, sparse.csr_array]:
        """The modelled times (s), and their derivatives."""
        if not len(self.branch):
            return np.zeros(0), sparse.csr_array((0, model.mesh.size), dtype=np.float32)
        if self.refractor:
            return later_arrivals(model, self.depth, self.picks, self.refractor)
        return first_arrivals(on_coarse_grid(model, self.depth), self.picks)

    def __call__(self, model: Subsurface) -> Evidence:
        """Each branch has an unknown delay, and one more datum which says that it is small.

        Waves that rays describe badly, such as those guided by sills, count the less the worse they fit as a whole.
        """
        times, rows = self.traced(model)
        count = self.branch.max(initial=-1) + 1
        jacobian = sparse.vstack([rows, sparse.csr_array((count, rows.shape[1]), dtype=rows.dtype)], "csr")
        residual = np.r_[self.picks.time - times, np.zeros(count)]
        errors, event = np.r_[self.picks.error, np.full(count, _DELAY * self.period)], np.r_[self.branch, :count]
        evidence = Evidence(jacobian, residual, errors, event, np.ones(len(event)), _REDUNDANCY)
        scatter = robust_spread((evidence.misfit() / errors)[: len(times)]) if len(times) else 0.0
        return replace(evidence, error=errors * max(scatter / _SCATTER, 1.0))

    def where(self, kept: Array) -> "Refractions":
        """Those of the picks that a mask selects."""
        branch = np.unique(self.branch[kept], return_inverse=True)[1]
        return replace(self, picks=Picks.from_table(self.picks.table[kept]), branch=branch)

    def sorted_by_wave(self, model: Subsurface, refractor: Horizon | None) -> tuple["Refractions", "Refractions"]:
        """The branches that are first arrivals in a model, and those that its deep refractor explains better.

        A first arrival may be too weak to see, so the first branch of a record need not be one. A branch near neither
        wave is left out.
        """
        counts = np.bincount(self.branch).clip(1)
        late = (np.bincount(self.branch, self.picks.time - self.traced(model)[0]) / counts)[self.branch]
        reach = (
            _MATCHED[0] * self.period + _MATCHED[1] * (np.bincount(self.branch, self.picks.time) / counts)[self.branch]
        )
        later = replace(self, refractor=refractor)
        deeper = np.full(len(late), np.inf)
        if refractor and (tried := late > self.period).any():
            own = later.where(tried)
            misses = np.bincount(own.branch, own.picks.time - own.traced(model)[0]) / np.bincount(own.branch)
            deeper[tried] = misses[own.branch]
        is_later = np.abs(deeper) < np.abs(late) - 0.5 * self.period
        return self.where(~is_later & (np.abs(late) < reach)), later.where(is_later & (np.abs(deeper) < reach))
