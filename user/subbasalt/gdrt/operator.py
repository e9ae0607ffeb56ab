"""The exact local P-Q operator.

d(t, x) = sum over windows w, P and Q of  taper_w(x) m_w(t - P (x - x_w) - Q (x - x_w)^2, P, Q)
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse.linalg import LinearOperator

from subbasalt.core.axis import Array, Axis, Given, samples_to
from subbasalt.core.errors import require
from subbasalt.gdrt.beams import beams_for
from subbasalt.gdrt.windows import Windows, curvature_axis, slope_axis
from subbasalt.numerics.robust import reweighted
from subbasalt.radon.base import Band, Radon
from subbasalt.radon.operators import DEFAULT_NYQUIST_SHARE
from subbasalt.radon.solve import period_samples, solve_radon, sparse_weights, weighted_solver
from subbasalt.runtime.memory import require_memory

_WEIGHT_POWERS = 4, 1.3, 1.1  # in the rounds of a sparse solution; the first sharpens a plain stack
_MIN_WEIGHT = np.float32(0.005)
_SPARSE_DAMPING = 0.1  # of the damping of least squares, since the weights damp too


class LocalRadon(LinearOperator):  # type: ignore[misc]
    """The GDRT of Droujinine et al. (2008), equation A1, as a linear map from a volume (window, Q, P, tau) to a gather.

    As a LinearOperator it takes both flattened. One window about offset 0 is the parabolic Radon transform if P = 0,
    and the slant stack if Q = 0 (their remark 2).

    Parameters
    ----------
    time : of both gather and volume, s.
    offsets : of the traces, signed and in any order, km.
    windows : along offset.
    p, q : slopes, s/km, and curvatures, s/km^2.
    """

    def __init__(self, time: Axis, offsets: Array, windows: Windows, p: Axis, q: Axis) -> None:
        self.volume = (windows.centres.n, q.n, p.n, time.n)
        require(min(self.volume) > 0, "np= and nq= must be above 0")
        require_memory(12.0 * math.prod(self.volume), "the volume of one gather", "lower np= or nq=")
        super().__init__(np.float32, (len(offsets) * time.n, math.prod(self.volume)))
        self._axes = (time, p, q)
        self._tapers = windows.tapers(offsets)
        self._distances = offsets - windows.centres.values[:, None]

    def spread(self, volume: Array) -> Array:
        """Model a gather, in which each sample of a volume becomes a tapered piece of its parabola.

        Parameters
        ----------
        volume : (window, Q, P, tau).

        Returns
        -------
        The gather (offset, time).
        """
        data = np.zeros((self._tapers.shape[1], self.volume[3]), np.float32)
        for number, inside, window in self._windows():
            data[inside] += self._tapers[number, inside, None] * window.spread(volume[number])
        return data

    def stack(self, data: Array) -> Array:
        """Sum each tapered window along its parabolae: the exact adjoint of spread.

        Parameters
        ----------
        data : (offset, time).

        Returns
        -------
        The volume (window, Q, P, tau).
        """
        volume = np.zeros(self.volume, np.float32)
        for number, inside, window in self._windows():
            volume[number] = window.stack(self._tapers[number, inside, None] * data[inside]).reshape(self.volume[1:])
        return volume

    def solve(self, data: Array, *, sparse: bool = False, niter: int = 40, eps: float = 0.003) -> Array:
        """Find the volume that spread turns into the live traces. Tapers sum to one, so each window is solved alone.

        Parameters
        ----------
        data : (offset, time), in which a missing trace is all zeros.
        sparse : focus each event, where the paper's least squares smear it.
        niter : conjugate-gradient steps.
        eps : the damping, as a share of the number of traces in a window.

        Returns
        -------
        The volume (window, Q, P, tau).
        """
        volume = np.zeros(self.volume, np.float32)
        solver = _solve_sparse if sparse else solve_radon
        for number, inside, window in self._windows(np.asarray(data.any(axis=1))):
            volume[number] = solver(window, data[inside], niter=niter, eps=eps).reshape(self.volume[1:])
        return volume

    def _windows(self, live: Array | bool = True) -> Iterator[tuple[int, Array, Radon]]:
        """The number, the mask of live traces and the operator of each window that has any."""
        for number, inside in enumerate((self._tapers > 0) & live):
            if inside.any():
                yield number, inside, _WindowRadon(self._distances[number, inside], *self._axes)

    def _matvec(self, x: Array) -> Array:
        return self.spread(x.reshape(self.volume)).ravel()

    def _rmatvec(self, x: Array) -> Array:
        return self.stack(x.reshape(-1, self.volume[3])).ravel()


class _WindowRadon(Radon):
    """The Beams of one untapered window, between real traces and a panel with Q and P together on its first axis."""

    def __init__(self, distances: Array, time: Axis, p: Axis, q: Axis) -> None:
        super().__init__(time, distances, Axis(q.n * p.n))
        far = float(np.abs(distances).max())
        longest = max(abs(p.o), abs(p.last)) * far + max(abs(q.o), abs(q.last)) * far**2
        self._band = Band.padded(time, longest, self.p.n + len(distances), "check dp= and dq=")
        self._beams = beams_for(self._band, distances, p, q, decimals=10)

    def spread(self, panel: Array) -> Array:
        spectra = self._band.spectra(panel.reshape(self.p.n, -1)).reshape(self._beams.shape)
        return self._band.traces(self._beams.traces(self._beams.spread(self._beams.lay_panel(spectra))))

    def stack(self, data: Array) -> Array:
        panel = self._beams.stack(self._beams.lay(self._band.spectra(data)))
        return self._band.traces(self._beams.panel(panel).reshape(-1, self.p.n))


def _solve_sparse(window: Radon, data: Array, *, niter: int, eps: float) -> Array:
    """A sparse panel. Least squares over so few traces is too smeared, so the first weights come from the stack."""
    scale = np.abs(data).max()
    rounds = len(_WEIGHT_POWERS)
    powers = iter(_WEIGHT_POWERS)
    data = (data / scale).astype(np.float32)
    period = period_samples(data, window.time.d)

    def weigh(last: Array) -> tuple[Array, Array]:
        return np.zeros_like(last), sparse_weights(last, period) ** next(powers) + _MIN_WEIGHT

    fit = weighted_solver(window, data, _SPARSE_DAMPING * eps, math.ceil(niter / rounds))
    panel = reweighted(fit, weigh, weigh(window.stack(data)), rounds)
    rest = solve_radon(window, data - window.spread(panel), niter=math.ceil(niter / (rounds + 1)), eps=eps)
    return (panel + rest) * scale


def default_axes(time: Axis, half: float, p: Given, q: Given) -> tuple[Axis, Axis]:
    """The P and Q axes for windows of a half length (km), as far as they are not given, up to 0.6 of Nyquist."""

    def filled(usual: Axis, n: int | None, d: float | None, o: float | None) -> Axis:
        span = usual.last - (usual.o if o is None else o)
        require(span > 0 or n == 1 or (n and d), f"{usual.label.lower()}0= lies beyond the default range")
        d = d or (span / (n - 1) if n and n > 1 else usual.d)
        if o is None:  # with 0 on the grid, and the same share to each side of it
            o = d * round(usual.o / d if n is None else (n - 1) * usual.o / span)
        return replace(usual, n=n or samples_to(usual.last - o, d), d=d, o=o)

    frequency = 0.5 * DEFAULT_NYQUIST_SHARE / time.d
    return filled(slope_axis(half, frequency), *p), filled(curvature_axis(half, frequency), *q)
