"""The exact local P-Q operator.

d(t, x) = sum over windows w, P and Q of  taper_w(x) m_w(t - P (x - x_w) - Q (x - x_w)^2, P, Q)
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import fft
from scipy.sparse.linalg import LinearOperator

from subbasalt.core.axis import Array, Axis, samples_to
from subbasalt.core.errors import require
from subbasalt.gdrt.windows import Windows, curvature_axis, slope_axis
from subbasalt.numerics import slant
from subbasalt.numerics.spectrum import dominant_frequency
from subbasalt.radon.base import Radon
from subbasalt.radon.solve import solve_radon, sparse_weights, weighted_solver
from subbasalt.runtime.memory import require_memory


class LocalRadon(LinearOperator):  # type: ignore[misc]
    """From a volume (window, Q, P, tau) to a gather (offset, time). As a LinearOperator it takes both flattened."""

    def __init__(self, time: Axis, offsets: Array, windows: Windows, p: Axis, q: Axis) -> None:
        self.volume = (windows.centres.n, q.n, p.n, time.n)
        require(min(self.volume) > 0, "np= and nq= must be above 0")
        require_memory(12.0 * math.prod(self.volume), "the volume of one gather", "lower np= or nq=")
        super().__init__(np.float32, (len(offsets) * time.n, math.prod(self.volume)))
        self._parts = [
            (inside, taper[inside, None], _Window(time, offsets[inside] - centre, p, q))
            for centre, taper in zip(windows.centres.values, windows.tapers(offsets), strict=True)
            for inside in [np.flatnonzero(taper > 0)]
        ]

    def spread(self, volume: Array) -> Array:
        """The gather in which each sample has become a tapered piece of its parabola."""
        data = np.zeros((self.shape[0] // self.volume[3], self.volume[3]), np.float32)
        for (inside, taper, window), panel in zip(self._parts, volume, strict=True):
            if len(inside):
                data[inside] += taper * window.spread(panel)
        return data

    def stack(self, data: Array) -> Array:
        """The exact adjoint of spread."""
        volume = np.zeros(self.volume, np.float32)
        for (inside, taper, window), panel in zip(self._parts, volume, strict=True):
            if len(inside):
                panel[:] = window.stack(taper * data[inside]).reshape(panel.shape)
        return volume

    def solve(self, data: Array, *, sparse: bool = False, niter: int = 40, eps: float = 0.003) -> Array:
        """The volume that spread turns into the live traces. Tapers sum to one, so each window is solved alone."""
        volume = np.zeros(self.volume, np.float32)
        for (inside, _, window), panel in zip(self._parts, volume, strict=True):
            live = data[inside].any(axis=1)
            if live.any():
                known = _Window(window.time, window.distances[live], *window.axes)
                solver = _sparse if sparse else solve_radon
                panel[:] = solver(known, data[inside[live]], niter=niter, eps=eps).reshape(panel.shape)
        return volume

    def _matvec(self, x: Array) -> Array:
        return self.spread(x.reshape(self.volume)).ravel()

    def _rmatvec(self, x: Array) -> Array:
        return self.stack(x.reshape(-1, self.volume[3])).ravel()


class _Window(Radon):
    """One untapered window, with Q and P together on the first axis of its panel."""

    def __init__(self, time: Axis, beside: Array, p: Axis, q: Axis) -> None:
        super().__init__(time, beside, Axis(q.n * p.n))
        self.axes, far = (p, q), float(np.abs(beside).max(initial=0))
        longest = max(abs(p.o), abs(p.last)) * far + max(abs(q.o), abs(q.last)) * far**2
        size = time.n + longest / time.d + 16
        require_memory(24 * size * (self.p.n + len(beside)), f"a shift of {longest:.3g} s", "check dp= and dq=")
        self._size = fft.next_fast_len(math.ceil(size), real=True)
        self._omega = Axis(self._size // 2 + 1, 2 * np.pi / (self._size * time.d))

    def spread(self, panel: Array) -> Array:
        p, q = self.axes
        spectra = fft.rfft(np.asarray(panel, np.float32).reshape(q.n, p.n, -1), self._size)
        total = sum(
            slant.spread(plane.T, self._omega, self.distances, p) * bend.conj()
            for plane, bend in zip(spectra, self._bends(), strict=True)
        )
        return fft.irfft(np.transpose(total), self._size)[:, : self.time.n]

    def stack(self, data: Array) -> Array:
        spectra = fft.rfft(np.asarray(data, np.float32), self._size).T
        planes = [slant.stack(spectra * bend, self._omega, self.distances, self.axes[0]).T for bend in self._bends()]
        return fft.irfft(np.concatenate(planes), self._size)[:, : self.time.n]

    def _bends(self) -> Iterator[Array]:
        q, phase = self.axes[1], np.outer(self._omega.values, self.distances**2)
        bend, step = np.exp(1j * q.o * phase), np.exp(1j * q.d * phase)
        for _ in range(q.n):
            yield bend.astype(np.complex64)
            bend = bend * step


def _sparse(window: Radon, data: Array, *, niter: int, eps: float) -> Array:
    """Least squares over so few traces is too smeared to start from, so the first weights come from the stack."""
    scale = np.abs(data).max()
    data = (data / scale).astype(np.float32)
    period = max(round(1 / (dominant_frequency(data, window.time.d) * window.time.d)), 2)
    refine, panel = weighted_solver(window, data, 0.1 * eps, -(-niter // 3)), window.stack(data)
    for power in (4, 1.3, 1.1):
        panel = refine(np.zeros_like(panel), sparse_weights(panel, period) ** power + np.float32(0.005))
    return (panel + solve_radon(window, data - window.spread(panel), niter=-(-niter // 4), eps=eps)) * scale


Given = tuple[int | None, float | None, float | None]


def default_axes(time: Axis, half: float, p: Given, q: Given) -> tuple[Axis, Axis]:
    """P and Q for windows of that half length, with what (n, d, o) leave open fit for 0.6 of Nyquist."""

    def filled(usual: Axis, n: int | None, d: float | None, o: float | None) -> Axis:
        span = usual.last - (usual.o if o is None else o)
        require(span > 0 or n == 1 or (n and d), f"{usual.label.lower()}0= lies beyond the default range")
        d = d or (span / (n - 1) if n and n > 1 else usual.d)
        if o is None:  # with 0 on the grid, and the same share to each side of it
            o = d * round(usual.o / d if n is None else (n - 1) * usual.o / span)
        return replace(usual, n=n or samples_to(usual.last - o, d), d=d, o=o)

    frequency = 0.3 / time.d
    bends = curvature_axis(half, frequency, -0.05 / half, 0.2 / half)
    return filled(slope_axis(half, frequency), *p), filled(bends, *q)
