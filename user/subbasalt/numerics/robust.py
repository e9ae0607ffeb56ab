"""Statistics and fits that a few blunders do not move."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from subbasalt.core.axis import Array

Weights = TypeVar("Weights")
Fit = TypeVar("Fit")

CAUCHY = 2.385  # standard errors at which a datum has half weight: 95 % efficient on Gaussian noise
_SIGMA_PER_MEDIAN = 1.4826  # of the magnitude of Gaussian noise


def robust_spread(values: Array) -> float:
    """The standard deviation of values about 0, from their median magnitude."""
    return _SIGMA_PER_MEDIAN * float(np.median(np.abs(values)))


def robust_weights(misfit: Array, tail: float = 1.0) -> Array:
    """Least-squares weights (1 + misfit^2)^-tail, for residuals over the size from which they count as blunders.

    A tail of 0 gives least squares, 1/2 a cost that grows as the magnitude (as Huber's), and 1 Cauchy's logarithm.
    """
    return (1 + misfit**2) ** -tail


def reweighted(fit: Callable[[Weights], Fit], weigh: Callable[[Fit], Weights], first: Weights, rounds: int) -> Fit:
    """Iteratively reweighted least squares: fit with the first weights, then with those that weigh gives each fit."""
    solution = fit(first)
    for _ in range(rounds - 1):
        weights = weigh(solution)
        del solution  # it may hold a factor as large as the one to come
        solution = fit(weights)
    return solution
