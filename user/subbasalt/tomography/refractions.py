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

_BRANCH_DELAY = 0.3  # periods by which a branch may be picked late or early as a whole: its phase is not known
_REDUNDANCY = 3.0  # picks that share one error, since neighbouring shots cross the same rock
_EXPECTED_SCATTER = 0.4  # of their errors, for picks about a right model; the rest is what neighbours share
_MATCH_PERIODS = 2.0  # within which a branch must lie of a modelled wave,
_MATCH_SHARE = 0.03  # plus this share of its time


@dataclass(frozen=True, eq=False)
class Refractions:
    """Picked refractions, as a term. A branch is an unbroken event in one gather."""

    picks: Picks  # in order of branch
    branch: Array  # the number of that of each pick
    period: float  # the dominant one, s
    depth: Axis  # of the grid on which they are traced, km
    refractor: Horizon | None = None  # the top of the rock in which they run; None if they are first arrivals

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
        errors = np.r_[self.picks.error, np.full(count, _BRANCH_DELAY * self.period)]
        event = np.r_[self.branch, :count]
        evidence = Evidence(jacobian, residual, errors, event, np.ones(len(event)), _REDUNDANCY)
        scatter = robust_spread((evidence.misfit() / errors)[: len(times)]) if len(times) else 0.0
        return replace(evidence, error=errors * max(scatter / _EXPECTED_SCATTER, 1.0))

    def where(self, kept: Array) -> "Refractions":
        """Those of the picks that a mask selects."""
        branch = np.unique(self.branch[kept], return_inverse=True)[1]
        return replace(self, picks=Picks.from_table(self.picks.table[kept]), branch=branch)

    def sorted_by_wave(self, model: Subsurface, refractor: Horizon | None) -> tuple["Refractions", "Refractions"]:
        """The branches that are first arrivals in a model, and those that its deep refractor explains better.

        A first arrival may be too weak to see, so the first branch of a record need not be one. A branch near neither
        wave is left out.
        """
        late = self._branch_means(self.picks.time - self.traced(model)[0])
        reach = _MATCH_PERIODS * self.period + _MATCH_SHARE * self._branch_means(self.picks.time)
        later = replace(self, refractor=refractor)
        deeper = np.full(len(late), np.inf)
        if refractor and (tried := late > self.period).any():
            own = later.where(tried)
            deeper[tried] = own._branch_means(own.picks.time - own.traced(model)[0])
        is_later = np.abs(deeper) < np.abs(late) - 0.5 * self.period
        return self.where(~is_later & (np.abs(late) < reach)), later.where(is_later & (np.abs(deeper) < reach))

    def _branch_means(self, values: Array) -> Array:
        """For each pick, the mean of some values over its branch."""
        return (np.bincount(self.branch, values) / np.bincount(self.branch).clip(1))[self.branch]
