"""One robust least-squares fit of a model to evidence of any kind, and the errors of the result.

It finds the unknowns m that minimise

    sum of rho((residual - J (m - m0) - shift) / error) + |R (m - reference)|^2

by reweighting, where rho grows more slowly than a square and R is the roughness. Each ray spans a short stretch of the
line, so with the nodes in order of position the normal equations are banded, and their cost grows only as its length.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import Model
from subbasalt.numerics.robust import CAUCHY, reweighted, robust_spread, robust_weights
from subbasalt.runtime.jit import inner
from subbasalt.runtime.memory import require_memory
from subbasalt.tomography.prior import Beds, extrapolated, free_nodes, roughness
from subbasalt.tomography.regions import Regions, filled_cells

_DRAWS = 64  # models drawn from the posterior, which give each error within a tenth of itself
_COVERED = 0.2  # the share of its interpolation that a cell must take from crossed nodes, to be given an error


@dataclass(frozen=True, eq=False)
class Evidence:
    """Times that a model should explain, linearised about the model in which they were measured.

    It stays valid while later models differ little along its rays, and when regions are added beneath them.

    Parameters
    ----------
    jacobian : (datum, unknown), s for a unit change of ln(v).
    residual : observed less modelled time, s.
    error : its standard error, s.
    about : the unknowns of that model.
    event : for each datum, the number of the event whose depth, or delay, is unknown; None if there is no such thing.
    shift : for each datum, its change with that unknown.
    redundancy : how many data share one error, and so count as one.
    tail : of `numerics.robust.robust_weights`: 0 for least squares, 1/2 for a cost like Huber's, 1 for Cauchy's.
    """

    jacobian: sparse.csr_array
    residual: Array
    error: Array
    about: Array
    event: Array | None = None
    shift: Array | None = None
    redundancy: float = 1.0
    tail: float = 1.0

    def misfit(self, unknowns: Array, weights: Array | None = None) -> Array:
        """The residuals that another model would leave, with each event at its best depth.

        Parameters
        ----------
        unknowns : of that model, ln(km/s).
        weights : of the data in placing the events, 1/s^2; by default from their errors.

        Returns
        -------
        One for each datum, s.
        """
        left = self.residual - self.jacobian @ (unknowns[: len(self.about)] - self.about)
        if self.event is None or self.shift is None:
            return left
        pull = self.shift * (self.error**-2 if weights is None else weights)
        best = np.bincount(self.event, pull * left) / (np.bincount(self.event, pull * self.shift) + 1e-300)
        return left - self.shift * best[self.event]

    def weights(self, unknowns: Array, before: Array | None = None) -> Array:
        """Robust weights for the data, from their misfit to a model.

        Misfits are measured in errors, or in their own spread if that is larger: while most data are far off, being
        far off is no sign of a blunder.

        Parameters
        ----------
        unknowns : of that model, ln(km/s).
        before : the weights with which it was fitted, if any.

        Returns
        -------
        One for each datum, 1/s^2.
        """
        if not self.tail or not len(self.error):
            return self.error**-2 / self.redundancy
        scaled = self.misfit(unknowns, before) / self.error
        scaled /= max(robust_spread(scaled), 1.0)
        weights = robust_weights(scaled / CAUCHY, self.tail)
        if self.event is not None:  # a multiple is wrong as a whole
            rms = np.sqrt(np.bincount(self.event, scaled**2) / np.bincount(self.event).clip(1))
            weights *= robust_weights(rms)[self.event]
        return weights / (self.error**2 * self.redundancy)


@dataclass(frozen=True, eq=False)
class Solution:
    """The result of one step, with what its errors are computed from.

    Parameters
    ----------
    model : the fitted one.
    weights : for each piece of evidence, those that its data ended with, 1/s^2.
    factor : the Cholesky factor of the normal equations, in LAPACK's lower band form.
    order : the numbers of the unknowns that the factor is for.
    crossed : True for each unknown that some ray touches.
    """

    model: Regions
    weights: list[Array]
    factor: Array
    order: Array
    crossed: Array

    def errors(self, depth: Axis, distance: Axis) -> Model:
        """The relative standard error of velocity, from random models with the posterior covariance.

        That is the whole covariance, so the error of a zone includes what it inherits from those above it.

        Parameters
        ----------
        depth, distance : the grid, km.

        Returns
        -------
        Errors without a unit: 1 where no ray passes, and 0 where the velocity is known.
        """
        model, noise = self.model, np.random.default_rng(0).normal(size=(len(self.order), _DRAWS))
        draws = np.zeros((len(model.unknowns), _DRAWS))
        draws[self.order] = linalg.lapack.dtbtrs(self.factor, noise, "L", "T")[0]
        spread, errors = np.sqrt(np.mean(draws**2, axis=1)), np.zeros((distance.n, depth.n), np.float32)
        for index, share in enumerate(model.shares(depth, distance)):
            for i, k in filled_cells(share * bool(model.regions[index].smoothness)):
                nodes, weights = model.stencil(index, distance.values[i], depth.values[k])
                weights *= self.crossed[nodes]
                reached = weights.sum(axis=0)
                own = np.where(reached > _COVERED, np.sum(weights * spread[nodes], axis=0) / (reached + 1e-30), 1)
                errors[i, k] += share[i, k] * own.clip(0, 1)
        return Model(errors, depth, distance)


def solve(
    model: Regions,
    evidence: Sequence[Evidence],
    bottom: float,
    beds: Beds | None = None,
    stiffness: float = 1.0,
    passes: int = 3,
    damping: float = 0.0,
    rough: sparse.csr_array | None = None,
) -> Solution:
    """One Gauss-Newton step on the misfit at the head of this file.

    Parameters
    ----------
    model : to start from.
    evidence : the data, each piece linearised about this model or one near it.
    bottom : the depth to which the model is free, km.
    beds : the layering to smooth along; without it, each region's datum.
    stiffness : a factor on the roughness term of the misfit.
    passes : of reweighting.
    damping : a factor on the roughness of the step itself, which keeps it within the reach of the linearisation.
    rough : the matrix of `prior.roughness`, if it is at hand.

    Returns
    -------
    The new model, with its weights and its covariance.
    """
    free = free_nodes(model, bottom)
    columns = [np.repeat(np.arange(model.columns.n), len(region.levels)) for region in model.regions]
    order = np.flatnonzero(free)[np.argsort(np.concatenate(columns)[free], kind="stable")]
    rough = roughness(model, free, beds) if rough is None else rough
    excess = rough @ (model.unknowns - np.concatenate([region.reference.ravel() for region in model.regions]))
    rough, jacobians = _ordered(rough, order), [_ordered(each.jacobian, order) for each in evidence]

    def fit(weights: list[Array]) -> tuple[Array, list[Array], Array]:
        terms, target = [(rough, np.full(len(excess), stiffness + damping))], -stiffness * (rough.T @ excess)
        for each, jacobian, weight in zip(evidence, jacobians, weights, strict=True):
            terms += [(jacobian, weight), *_unknown_shifts(each, jacobian, weight)]
            target += jacobian.T @ (weight * each.misfit(model.unknowns, weight))
        factor = linalg.cholesky_banded(_normal_band(terms), overwrite_ab=True, lower=True, check_finite=False)
        unknowns = model.unknowns.copy()
        unknowns[order] += linalg.cho_solve_banded((factor, True), target, check_finite=False)
        return unknowns, weights, factor

    def weigh(fitted: tuple[Array, list[Array], Array]) -> list[Array]:
        return [each.weights(fitted[0], before) for each, before in zip(evidence, fitted[1], strict=True)]

    unknowns, weights, factor = reweighted(fit, weigh, [each.weights(model.unknowns) for each in evidence], passes)
    crossed = np.zeros(len(unknowns), bool)
    crossed[order] = sum(abs(jacobian).T @ weight for jacobian, weight in zip(jacobians, weights, strict=True)) > 0
    return Solution(model.updated(extrapolated(model, unknowns, free)), weights, factor, order, crossed)


def _ordered(matrix: sparse.csr_array, order: Array) -> sparse.csr_array:
    """With only those columns, in that order. It may lack the columns of regions that came later."""
    width = max(matrix.shape[1], int(order.max()) + 1)
    return sparse.csr_array((matrix.data, matrix.indices, matrix.indptr), (matrix.shape[0], width))[:, order]


def _unknown_shifts(
    evidence: Evidence, jacobian: sparse.csr_array, weights: Array
) -> list[tuple[sparse.csr_array, Array]]:
    """Rows of negative weight that take out what the unknown place of each event can explain: a Schur complement."""
    if evidence.event is None or evidence.shift is None or not len(weights):
        return []
    pull = sparse.csr_array((weights * evidence.shift, (evidence.event, np.arange(len(weights)))))
    return [(pull @ jacobian, -1 / (pull @ evidence.shift + 1e-300))]


def _normal_band(terms: list[tuple[sparse.csr_array, Array]]) -> Array:
    """The sum of weight * row row' over all rows, in LAPACK's lower band form."""
    width, size = 1, terms[0][0].shape[1]
    for rows, _ in terms:
        rows.sort_indices()
        used = np.diff(rows.indptr) > 0
        spans = rows.indices[rows.indptr[1:][used] - 1] - rows.indices[rows.indptr[:-1][used]]
        width = max(width, int(spans.max(initial=0)) + 1)
    require_memory(16.0 * size * width, "tomography", "split the line, or leave out the longest offsets")
    band = np.zeros((size, width))
    for rows, weights in terms:
        _add_outer(rows.indptr.astype(np.int64), rows.indices.astype(np.uint32), rows.data, weights, band)
    return band.T


@inner
def _add_outer(starts: Array, columns: Array, values: Array, weights: Array, band: Array) -> None:
    """Add weight * row row' to the band, for each row of a CSR matrix with sorted columns."""
    for row in range(len(weights)):
        own, entries = columns[starts[row] : starts[row + 1]], values[starts[row] : starts[row + 1]]
        for a in range(len(own)):
            first, scaled = own[a], weights[row] * entries[a]
            into = band[first]
            for b in range(np.uint64(a), np.uint64(len(own))):
                into[np.uint32(own[b] - first)] += scaled * entries[b]
