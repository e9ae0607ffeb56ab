"""The one propagator: records from sources, and its adjoint, for modelling, waveform inversion and migration."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array, Axis
from subbasalt.modelling import elastic
from subbasalt.modelling.elastic import COURANT, HALO, PLANES, SXX, SZZ, VX, VZ, Points, Wavefield
from subbasalt.modelling.medium import Medium
from subbasalt.numerics.interpolate import sinc_weights
from subbasalt.runtime.memory import memory_share
from subbasalt.runtime.simd import LINE, aligned_zeros, whole_vectors
from subbasalt.runtime.world import thread_count

COMPONENTS = {"pressure": SXX, "vertical": VZ, "inline": VX}
_TAPS = np.arange(-3, 5)  # nodes about a source or receiver
_COURANT_SHARE = 0.95  # of the Courant limit
_SHIFT_FALL = 0.9  # share by which the frequency shift of the absorbing layer falls toward the outside
_DECADES_PER_CELL = 0.4  # by which an absorbing layer weakens a wave that crosses it and returns
_HELD_BYTES = 6e8  # of the wavefield that one thread holds, at the most
_CHUNK_SAMPLES = 64  # that are stepped between two chances to interrupt
_DITHER = 1e-13  # noise that keeps the fields and their products clear of denormal numbers, which are slow


def stable_step(fastest: float, dx: float, dz: float) -> float:
    """The longest time step (s) for a velocity (km/s) in cells of a size (km)."""
    return _COURANT_SHARE * COURANT / (fastest * math.hypot(1 / dx, 1 / dz))


def rows_for(top: float, bottom: float, dz: float, absorbing: int, surface: bool) -> Axis:
    """The depths (km) of a grid that holds a range inside absorbing layers of so many cells, or under a sea surface."""
    above = HALO if surface else HALO + absorbing + len(_TAPS) // 2
    count = above + round((bottom - top) / dz) + 1 + absorbing + 2 * HALO
    return Axis(whole_vectors(count, LINE), dz, top - above * dz)


@dataclass(frozen=True)
class Propagator:
    """A grid in space and time, with its edges. None of it follows the medium, so a misfit is smooth in that."""

    x: Axis  # km
    z: Axis  # from rows_for, km
    time: Axis  # of the records, s; the fields are at rest at its start
    every: int  # time steps to a sample
    fastest: float  # a bound on the velocity of any wave, km/s
    frequency: float  # Hz at which velocities hold, Q is least, and the edges absorb best
    absorbing: int  # cells in the layer at each edge
    surface: bool  # whether row HALO is the sea surface

    @property
    def step(self) -> float:
        """The time step, s."""
        return self.time.d / self.every

    def around(self, left: float, right: float) -> tuple["Propagator", slice]:
        """The part that holds a stretch (km) inside its absorbing layers, and its columns."""
        pad = HALO + self.absorbing + len(_TAPS) // 2
        first = max(math.floor((left - self.x.o) / self.x.d) - pad, 0)
        end = min(math.ceil((right - self.x.o) / self.x.d) + pad + 1, self.x.n)
        return replace(self, x=Axis(end - first, self.x.d, self.x.o + first * self.x.d)), slice(first, end)

    def points(self, x: Array, z: Array | float, component: str = "pressure", wet: bool = False) -> Points:
        """Places (km) between the nodes. Under a sea surface, the weights above it return as a mirror image.

        The pressure of wet ones is the vertical stress, which unlike the mean stress is continuous at the seabed.
        """
        columns, across = _stencil(self.x, x, staggered=component == "inline")
        rows, down = _stencil(self.z, np.broadcast_to(z, x.shape), staggered=component == "vertical")
        if self.surface and component == "vertical":
            rows = np.where(rows < HALO, 2 * HALO - 1 - rows, rows)
        elif self.surface:
            down = down * np.sign(rows - HALO)
            rows = HALO + np.abs(rows - HALO)
        vectors, lanes = np.divmod(columns[:, :, None] * self.z.n + rows[:, None], LINE)
        pairs, term = np.unique(vectors * len(x) + np.arange(len(x))[:, None, None], return_inverse=True)
        weights = aligned_zeros(len(pairs), LINE)
        np.add.at(weights, (term.reshape(lanes.shape), lanes), across[:, :, None] * down[:, None])
        vectors, terms = np.unique(pairs // len(x), return_index=True)
        starts = np.searchsorted(LINE * vectors, self.z.n * np.arange(self.x.n + 1))
        lateral = np.float32(0.0 if wet else 0.5)
        return Points(starts, LINE * vectors, np.r_[terms, len(pairs)], pairs % len(x), weights, len(x), lateral)

    def spans(self, source: float, receivers: Array | None = None, until: Array | None = None) -> Array:
        """For each sample, the first and the end of the columns that waves can have reached from a source (km).

        With receivers (km), only those from which a wave can reach one by its time (s).
        """
        x = self.x.values
        t = self.time.values[:, None]
        spare = 3 * HALO * self.x.d / self.fastest + self.time.d
        last = np.inf if receivers is None else np.max(until - np.abs(x[:, None] - receivers) / self.fastest, axis=1)
        needed: Array = (np.abs(x - source) / self.fastest <= t - self.time.o + spare) & (t - spare <= last)
        needed[:, :HALO] = needed[:, -HALO:] = False
        return np.c_[needed.argmax(1), self.x.n - needed[:, ::-1].argmax(1)] * needed.any(1, keepdims=True)

    def true_frequency(self, stepped: Array) -> Array:
        """Time stepping only relabels frequency: the grid does at f (Hz) what the earth does at f sinc(f step)."""
        return np.sin(np.pi * stepped * self.step) / (np.pi * self.step)

    def stepped_frequency(self, true: Array) -> Array:
        """The inverse of true_frequency."""
        return np.arcsin(np.minimum(np.pi * true * self.step, 1)) / (np.pi * self.step)

    def injected(self, wavelets: Array) -> Array:
        """The amounts (sample, step, point) that give, in a fluid of unit density, each trace (point, time) times G.

        G is the Green's function of the 2-D wave equation. A source injects the integral of its wavelet.
        """
        amounts = np.cumsum(self._at_steps(wavelets), axis=0) * np.float32(self.step / (self.x.d * self.z.d))
        return amounts.reshape(self.time.n, self.every, -1)

    def record(
        self,
        medium: Medium,
        sources: Points,
        amounts: Array,
        receivers: Points,
        spans: Array,
        component: str = "pressure",
    ) -> Array:
        """The traces (receiver, time). Those of particle velocity are half a step early."""
        wave = self._at_rest(medium)
        record = np.zeros((self.time.n, receivers.size), np.float32)
        nothing = np.zeros((0, PLANES, self.z.n), np.float32)
        plane = COMPONENTS[component]
        for first in range(0, self.time.n, _CHUNK_SAMPLES):
            part = slice(first, first + _CHUNK_SAMPLES)
            elastic.run_forward(wave, spans[part], sources, amounts[part], receivers, plane, record[part], nothing)
        return record.T

    def gradient(
        self,
        medium: Medium,
        sources: Points,
        amounts: Array,
        receivers: Points,
        spans: Array,
        residual: Callable[[Array], Array],
        seen: Callable[[Array, Array], None] = lambda *_: None,
    ) -> Array:
        """The derivatives of a function of the pressure traces, whose own derivative residual gives from them.

        They are (6, x, z), by the two densities and by the compliances s11, s33, s55 and s13, which are the inverse of
        the stiffnesses. They are exact outside the absorbing layers, if the source has nothing above the Nyquist
        frequency. A wavefield too large to hold is computed again in parts. seen is shown each part with its spans.
        """
        wave = self._at_rest(medium)
        record = np.zeros((self.time.n, receivers.size), np.float32)
        sizes = np.diff(spans)[:, 0]
        room = max(int(memory_share(_HELD_BYTES, thread_count()) / (4 * PLANES * self.z.n)), 2 * self.x.n)
        turns = np.flatnonzero(np.diff((np.cumsum(sizes[::-1]) // (room - self.x.n))[::-1])) + 1
        parts = [slice(*ends) for ends in pairwise([0, *turns.tolist(), self.time.n])]
        store = aligned_zeros(max(sizes[part].sum() for part in parts), PLANES, self.z.n)

        def forward(part: slice, held: Array) -> None:
            elastic.run_forward(wave, spans[part], sources, amounts[part], receivers, SXX, record[part], held)

        checkpoints = []
        for part in parts[:-1]:
            checkpoints.append((wave.fields.copy(), wave.memory.copy()))
            forward(part, store[:0])
        forward(parts[-1], store)

        traces = residual(record.T.copy())
        scale = float(np.abs(traces).max()) or 1.0
        rates = -np.diff(self._at_steps(traces / scale), axis=0, append=np.float32(0)) / np.float32(self.step)
        rates = np.ascontiguousarray(rates[::-1]).reshape(self.time.n, self.every, -1)
        adjoint = wave._replace(fields=self._dithered_fields(), memory=aligned_zeros(*wave.memory.shape))
        sums = aligned_zeros(self.x.n, PLANES + 1, self.z.n)
        for part in parts[::-1]:
            held = store[: sizes[part].sum()]
            if part != parts[-1]:
                wave.fields[:], wave.memory[:] = checkpoints.pop()
                forward(part, held)
            seen(held, spans[part])
            elastic.run_backward(adjoint, spans[part], receivers, rates[self.time.n - part.stop :], held, sums)

        # The stiffnesses that were stepped are the relaxed ones.
        relaxed = 1 + 0.5 * _relaxing_share(medium)
        return scale * np.array([sums[:, n] if n < SXX else -relaxed * sums[:, n] for n in range(PLANES + 1)])

    def _at_steps(self, traces: Array) -> Array:
        """Traces (point, time) as (step, point), by Fourier interpolation."""
        size = fft.next_fast_len(self.time.n + LINE, real=True)
        spectra = fft.rfft(traces.astype(np.float32), size)[:, : (size + 1) // 2] * np.float32(self.every)
        return np.ascontiguousarray(fft.irfft(spectra, size * self.every)[:, : self.time.n * self.every].T)

    def _at_rest(self, medium: Medium) -> Wavefield:
        """The wavefield before a shot."""
        tau = _relaxing_share(medium)
        relaxation = np.pi * self.frequency * self.step
        keep = (1 - relaxation) / (1 + relaxation)
        planes = aligned_zeros(7, self.x.n, self.z.n)
        planes[:2] = self.step / medium.density_x, self.step / medium.density_z
        planes[2:6] = medium.c11, medium.c13, medium.c33, medium.c55
        planes[2:6] *= self.step / (1 + 0.5 * tau)
        planes[6] = 0.5 * (1 + keep) * tau
        planes[:, :, :HALO] = planes[:, :, -HALO:] = 0
        if self.surface:
            planes[2:5, :, HALO] = 0
        solid_rows = np.flatnonzero(planes[5:].any(axis=(0, 1)))
        return Wavefield(
            fields=self._dithered_fields(),
            memory=aligned_zeros(8, self.x.n, self.z.n),
            medium=planes,
            edge_x=self._edge(self.x, True),
            edge_z=self._edge(self.z, not self.surface),
            per_x=np.float32(1 / self.x.d),
            per_z=np.float32(1 / self.z.d),
            keep=np.float32(keep),
            surface=self.surface,
            top=0 if self.surface else HALO + self.absorbing + 1,
            bottom=self.z.n - HALO - self.absorbing - 1,
            solid=int(solid_rows.min(initial=self.z.n + 2 * HALO)),
            lossy=bool(tau.any()),
        )

    def _dithered_fields(self) -> Array:
        fields = aligned_zeros(8, self.x.n, self.z.n)
        stresses = fields[SXX : SZZ + 1, HALO:-HALO, HALO + 1 : -HALO]
        stresses += _DITHER * np.random.default_rng(0).random(stresses.shape[1:], np.float32)
        return fields

    def _edge(self, axis: Axis, first: bool) -> Array:
        """The coefficients of the absorbing layers along an axis: at its end, and perhaps at its first cells."""
        start = HALO + self.absorbing
        cells = np.arange(axis.n) + np.array([[0.0], [0.5]])
        into = (np.maximum((start - cells) * first, cells - (axis.n - 1 - start)) / self.absorbing).clip(0, 1)
        damping = 1.5 * self.fastest * _DECADES_PER_CELL * np.log(10) / axis.d * into**2
        shift = np.pi * min(self.frequency, 0.25 / self.time.d) * (1 - _SHIFT_FALL * into)
        decay = np.exp(-(damping + shift) * self.step)
        return np.stack([decay, damping / (damping + shift) * (decay - 1)], axis=1).astype(np.float32)


def retimed(
    traces: Array, time: Axis, new: Axis, read_at: Callable[[Array], Array], gain: Callable[[Array], Array]
) -> Array:
    """Traces on a new time axis (s), whose spectrum at each frequency (Hz) is a gain times the old one at another."""
    duration = max(time.last, new.last) - min(time.o, new.o)
    size = fft.next_fast_len(math.ceil(1.25 * duration / new.d) + LINE, real=True)
    frequencies = fft.rfftfreq(size, new.d)
    gains = gain(frequencies) * (read_at(frequencies) < 0.5 / time.d) * time.d / new.d
    used = slice(np.nonzero(gains)[-1].max(initial=0) + 1)
    phase = 2 * np.pi * (np.outer(time.values, read_at(frequencies[used])) - new.o * frequencies[used])
    spectra = traces @ np.cos(phase).astype(np.float32) - 1j * (traces @ np.sin(phase).astype(np.float32))
    return fft.irfft(spectra * gains[..., used], size)[:, : new.n].astype(np.float32)


def _relaxing_share(medium: Medium) -> Array:
    """By how much the unrelaxed stiffnesses exceed the relaxed: 2 / (Q - 1)."""
    return 2 * medium.loss / (1 - medium.loss)


def _stencil(axis: Axis, places: Array, staggered: bool) -> tuple[Array, Array]:
    """Indices and weights (place, tap) that put a point between the nodes, or between those half a cell on."""
    where = (places - (0.5 * axis.d if staggered else 0.0) - axis.o) / axis.d
    index = np.floor(where + 1e-6).astype(int)[:, None] + _TAPS
    return index, sinc_weights(index - where[:, None]).astype(np.float32)
