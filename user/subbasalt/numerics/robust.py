"""Statistics that a few blunders do not move."""

import numpy as np

from subbasalt.core.axis import Array

CAUCHY = 2.385  # standard errors at which a datum has half weight: 95 % efficient on Gaussian noise


def robust_spread(values: Array) -> float:
    """The standard deviation of values about 0, from their median magnitude."""
    return 1.4826 * float(np.median(np.abs(values)))
