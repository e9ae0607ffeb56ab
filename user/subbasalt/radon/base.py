"""What every Radon operator shares."""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator

from subbasalt.core.axis import Array, Axis


class Radon(LinearOperator):  # type: ignore[misc]
    """From a panel (p, tau) to a gather (offset, time). As a LinearOperator it takes both flattened."""

    def __init__(self, time: Axis, distances: Array, p: Axis) -> None:
        super().__init__(np.float32, (len(distances) * time.n, p.n * time.n))
        self.time, self.distances, self.p = time, distances, p

    def spread(self, panel: Array) -> Array:
        """The gather in which each sample of the panel has become its curve."""
        raise NotImplementedError

    def stack(self, data: Array) -> Array:
        """The sum along each curve: the exact adjoint of spread."""
        raise NotImplementedError

    def normal(self) -> Callable[[Array], Array]:
        """stack after spread, by the fastest route."""
        return lambda panel: self.stack(self.spread(panel))

    def _matvec(self, x: Array) -> Array:
        return self.spread(x.reshape(self.p.n, self.time.n)).ravel()

    def _rmatvec(self, x: Array) -> Array:
        return self.stack(x.reshape(-1, self.time.n)).ravel()
