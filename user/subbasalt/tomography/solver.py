"""One robust least-squares step of a model toward evidence of any kind, and the errors of the result.

It finds the change m of the unknowns that minimises

    sum of weight (residual - J m - shift)^2

Each ray spans a short stretch of the line, so with the unknowns in order of position the normal equations are a band
with a thin border, and their cost grows only as the length of the line.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from subbasalt.core.axis import Array
from subbasalt.numerics.robust import CAUCHY, robust_spread, robust_weights
from subbasalt.runtime.jit import kernel
from subbasalt.runtime.memory import require_memory
from subbasalt.runtime.stream import stream

_DRAWS = 64  # models drawn from the posterior, which give each error within a tenth of itself
_BLOCK_ROWS = 384  # rows that are multiplied as one dense matrix
_WIDTH_CLASSES = 3  # classes of the width of a row, for each doubling of it


@dataclass(frozen=True, eq=False)
class Evidence:
    """The residuals that a model leaves in some data, and their derivatives by its unknowns."""

    jacobian: sparse.csr_array  # (datum, unknown), of what is modelled
    residual: Array  # observed less modelled
    error: Array  # standard; infinite for a datum that cannot be modelled
    event: Array | None = None  # for each datum, the number of its event, whose depth or delay is unknown
    shift: Array | None = None  # for each datum, its derivative by that depth or delay
    redundancy: float = 1.0  # how many data share one error, and so count as one
    tail: float = 1.0  # of robust_weights: 0 for least squares, 1/2 for a cost like Huber's, 1 for Cauchy's
    peers: Array | None = None  # (event, neighbour): the events that sample much the same rock, itself included

    def misfit(self, weights: Array | None = None, change: Array | None = None) -> Array:
        """The residuals after a change of the unknowns, if any, with each event where those weights fit it best."""
        left = self.residual if change is None else self.residual - self.jacobian @ change.astype(self.jacobian.dtype)
        if self.event is None or self.shift is None:
            return left
        pull = self.shift * (self.error**-2 if weights is None else weights)
        best = np.bincount(self.event, pull * left) / (np.bincount(self.event, pull * self.shift) + 1e-300)
        return left - self.shift * best[self.event]

    def weights(self, before: Array | None = None, change: Array | None = None) -> Array:
        """Robust weights from the same misfits.

        Misfits are measured in errors, or in their own spread if that is larger: while most data are far off, being
        far off is no sign of a blunder. The same holds among peers, where only their part of the model is wrong.
        """
        known = np.isfinite(self.error)
        if not self.tail or not known.any():
            return self.error**-2 / self.redundancy
        scaled = self.misfit(before, change) / self.error
        scaled /= max(robust_spread(scaled[known]), 1.0)
        weights = self.error**-2 / self.redundancy
        if self.event is not None:  # a multiple is wrong as a whole
            rms = np.sqrt(np.bincount(self.event, scaled**2) / np.bincount(self.event, known).clip(1))
            usual = np.ones(len(rms)) if self.peers is None else np.median(rms[self.peers] / CAUCHY, axis=1).clip(1)
            weights *= robust_weights(rms / usual, self.tail)[self.event]
            scaled /= usual[self.event]
        return weights * robust_weights(scaled / CAUCHY, self.tail)


@dataclass(frozen=True, eq=False)
class Posterior:
    """The Cholesky factor of the normal equations: [[band, 0], [border', corner]]."""

    band: Array  # in LAPACK's lower band form
    border: Array  # (unknown of the band, unknown of the border)
    corner: Array  # lower triangular

    def solve(self, target: Array) -> Array:
        """The unknowns for a right-hand side of the normal equations."""
        count = len(self.border)
        upper = linalg.lapack.dtbtrs(self.band, target[:count, None], "L", "N")[0]
        lower = linalg.solve_triangular(self.corner, target[count:, None] - self.border.T @ upper, lower=True)
        return self._back(upper, lower)[:, 0]

    def draws(self) -> Array:
        """(unknown, draw): random changes of the model with the posterior covariance."""
        noise = np.random.default_rng(0).normal(size=(sum(self.border.shape), _DRAWS))
        return self._back(*np.split(noise, [len(self.border)]))

    def _back(self, upper: Array, lower: Array) -> Array:
        lower = linalg.solve_triangular(self.corner, lower, lower=True, trans="T")
        return np.vstack([linalg.lapack.dtbtrs(self.band, upper - self.border @ lower, "L", "T")[0], lower])


def solve(evidence: Sequence[Evidence], weights: Sequence[Array], banded: int) -> tuple[Array, Posterior]:
    """The change of the unknowns that fits weighted evidence best. The first banded unknowns make the band."""
    terms = []
    target = np.zeros(evidence[0].jacobian.shape[1])
    for each, weight in zip(evidence, weights, strict=True):
        terms += [(each.jacobian, weight), *_unknown_shifts(each, weight)]
        target += (weight * each.misfit(weight)).astype(each.jacobian.dtype) @ each.jacobian
    band, border = _normal_equations(terms, banded)
    band = linalg.cholesky_banded(band.T, overwrite_ab=True, lower=True, check_finite=False)
    side = linalg.lapack.dtbtrs(band, border[:banded], "L", "N")[0]
    corner = np.triu(border[banded:]) + np.triu(border[banded:], 1).T
    posterior = Posterior(band, side, np.linalg.cholesky(corner - side.T @ side))
    return posterior.solve(target), posterior


def _unknown_shifts(evidence: Evidence, weights: Array) -> list[tuple[sparse.csr_array, Array]]:
    """Rows of negative weight that take out what the unknown place of each event can explain: a Schur complement."""
    if evidence.event is None or evidence.shift is None or not len(weights):
        return []
    pull = sparse.csr_array((weights * evidence.shift, (evidence.event, np.arange(len(weights)))))
    own = pull @ evidence.shift
    return [(pull @ evidence.jacobian, -(own > 0).astype(float) / own.clip(1e-100))]


def _normal_equations(terms: list[tuple[sparse.csr_array, Array]], banded: int) -> tuple[Array, Array]:
    """The sum of weight * row row' over all rows: (unknown, diagonal) of its band, and (unknown, border).

    Rows of like width and place touch nearly the same unknowns, so a block of them is one product of dense matrices.
    """
    size = terms[0][0].shape[1]
    width = 1
    blocks = []
    for rows, weights in terms:
        first, span = _extents(rows.indptr, rows.indices, banded)
        order = np.lexsort((first, np.round(_WIDTH_CLASSES * np.log2(span.clip(1)))))
        order = order[weights[order] != 0]
        width = max(width, int(span[order].max(initial=1)))
        blocks += [(rows, weights, order[start : start + _BLOCK_ROWS]) for start in range(0, len(order), _BLOCK_ROWS)]
    require_memory(16.0 * banded * width, "tomography", "split the line, or leave out the longest offsets")

    def product(block: tuple[sparse.csr_array, Array, Array]) -> tuple[Array, Array, float]:
        rows, weights, chosen = block
        roots = np.sqrt(np.abs(weights[chosen]))
        dense, touched = _dense(rows.indptr, rows.indices, rows.data, chosen, roots, size)
        return dense.T @ dense, touched, float(np.sign(weights[chosen[0]]))

    band, border = np.zeros((banded, width)), np.zeros((size, size - banded))
    for square, touched, sign in stream(product, blocks):
        _scatter(square, touched, sign, band, border)
    return band, border


@kernel
def _extents(starts: Array, columns: Array, banded: int) -> tuple[Array, Array]:
    """The first unknown of the band that each row of a CSR matrix touches, and how many it spans."""
    first = np.zeros(len(starts) - 1, np.int64)
    span = np.zeros(len(starts) - 1, np.int64)
    for row in range(len(first)):
        low, high = banded, -1
        for column in columns[starts[row] : starts[row + 1]]:
            low = min(low, column)
            high = max(high, column if column < banded else -1)
        first[row] = low
        span[row] = max(high - low + 1, 0)
    return first, span


@kernel
def _dense(starts: Array, columns: Array, values: Array, rows: Array, scales: Array, size: int) -> tuple[Array, Array]:
    """Some rows of a CSR matrix, each times its scale, with only the columns that they touch; and those columns."""
    used = np.zeros(size, np.int32)
    for row in rows:
        for column in columns[starts[row] : starts[row + 1]]:
            used[column] = 1
    touched = np.flatnonzero(used)
    used[touched] = np.arange(len(touched))
    dense = np.zeros((len(rows), len(touched)))
    for n in range(len(rows)):
        for entry in range(starts[rows[n]], starts[rows[n] + 1]):
            dense[n, used[columns[entry]]] += scales[n] * values[entry]
    return dense, touched


@kernel
def _scatter(square: Array, touched: Array, sign: float, band: Array, border: Array) -> None:
    """Add a symmetric matrix of the touched unknowns to the band and to the border."""
    banded = int(np.searchsorted(touched, len(band)))
    for a in range(len(touched)):
        first, row = touched[a], square[a]
        if a < banded:
            into = band[first]
            for b in range(a, min(int(np.searchsorted(touched, first + len(into))), banded)):
                into[np.uint64(touched[b] - first)] += sign * row[b]
        for b in range(max(a, banded), len(touched)):
            border[first, touched[b] - len(band)] += sign * row[b]
