"""Finding and picking the next primary reflection under a known overburden."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.numerics.interpolate import read_at, refine_peaks
from subbasalt.numerics.smooth import running_max, running_mean
from subbasalt.taup.tausum import Intercepts, Knots
from subbasalt.taup.wavefield import Wavefield

_ROWS = 64
_STEEPEST = 0.85  # sine of the angle in a layer, up to which one velocity describes it
_REACH = 0.85  # of the longest offset
_COHERENT = 0.75
_STANDING = 3.0  # times the median of a scan, which chance seldom reaches


@dataclass(frozen=True)
class Reflector:
    """The model down to it, and its complex amplitude, which is about 1 for a total reflection."""

    above: Knots
    amplitude: complex


@dataclass(frozen=True)
class Candidate:
    """An event as the base of a uniform layer: two-way vertical time in it (s) and velocity (km/s)."""

    time: float
    velocity: float
    amplitude: complex


class Rays:
    """The rays that get through an overburden, with the panel flattened on its base and scaled by unit."""

    def __init__(self, field: Wavefield, above: Knots, unit: float) -> None:
        self.field, self.above = field, above
        every = field.slowness.values
        rows = np.flatnonzero(every * above.velocity.max() < 0.98)
        group = max(len(rows) // _ROWS, 1)
        rows = rows[len(rows) % group :]
        base = above.intercepts(every[rows], field.water.zrec)
        lead = int(2 * field.period / field.tau.d)
        self.delay = Axis(
            max(int((field.tau.last - base[0]) / field.tau.d), 0) + lead, field.tau.d, -lead * field.tau.d
        )
        flat = read_at(field.panel[rows], field.tau, base[:, None] + self.delay.values)
        flat *= (field.water.vertical_slowness(every[rows]) / unit).astype(np.float32)[:, None]
        self.waves = flat.reshape(-1, group, self.delay.n).mean(axis=1)
        self.p, self.base = (values.reshape(-1, group).mean(axis=1) for values in (every[rows], base))
        self.offset = -np.gradient(self.base, self.p)

    def candidates(self, vmax: float, weakest: float) -> Iterator[Candidate]:
        """Events that some velocity flattens, earliest first."""
        field, p = self.field, self.p[:, None]
        times = np.arange(0.5 * field.period, min(self.delay.last, 2.5), field.period / 6)
        if len(times) < 8:
            return
        speeds = np.exp(np.arange(np.log(1.3), np.log(1.08 * vmax), 0.025))
        # The root of the magnitude keeps the few strong rays near a critical angle from ruling the stack.
        tempered = self.waves / np.sqrt(np.abs(self.waves) + np.float32(1e-20))
        stack = np.zeros((len(speeds), len(times)), complex)
        coherence, steep = np.zeros((2, *stack.shape))
        for k, speed in enumerate(speeds):
            count = int(np.sum(self.p * speed < _STEEPEST))
            cosine = np.sqrt(1 - (p[:count] * speed) ** 2)
            heard = self.offset[:count, None] + times * speed**2 * p[:count] / cosine < _REACH * field.longest
            weight = heard * np.sqrt(p[:count])  # noise gathers at low slowness
            read = read_at(tempered[:count], self.delay, cosine * times) * weight
            total = weight.sum(axis=0) + 1e-30
            stack[k] = read.sum(axis=0) / total * (heard.sum(axis=0) >= min(12, len(p) // 2))
            coherence[k] = np.abs(stack[k]) * total / (np.abs(read).sum(axis=0) + 1e-30)
            inner = np.arange(count)[:, None] < 0.5 * heard.sum(axis=0)
            steep[k] = np.abs((read * inner).sum(axis=0)) / ((weight * inner).sum(axis=0) + 1e-30)
        size = np.abs(stack)
        peaks = (size >= running_max(running_max(size, 4).T, 8).T) & (times > field.period)
        peaks &= size > _STANDING * np.median(size[size > 0]) if size.any() else False
        # A converted wave fades toward vertical incidence; a P reflection does not.
        peaks &= (coherence > _COHERENT) & (size**2 > weakest) & (steep > 0.6 * size)
        for j, k in zip(*np.nonzero(peaks.T), strict=True):
            if 0 < k < len(speeds) - 1:
                yield Candidate(float(times[j]), float(speeds[k]), complex(stack[k, j] * size[k, j]))

    def pick(self, delays: Array, usable: Array, fastest: float) -> tuple[Intercepts, complex]:
        """An event near a curve of delays, as delays too, and the amplitude of its steep rays.

        Phase times the rays on which it is steady: those well short of turning in rock as fast as
        fastest, and of the critical angle, where amplitude peaks. The envelope times the rest.
        """
        period, rows = self.field.period, np.flatnonzero(usable)
        p, shifts = self.p[rows], period * np.linspace(-0.5, 0.5, 21)
        near = read_at(self.waves[rows], self.delay, delays[rows, None] + shifts)
        smooth = running_mean(near.T, 2).T

        def peaks(envelopes: Array) -> Array:
            return shifts[0] + refine_peaks(envelopes, envelopes.argmax(axis=1)) * (shifts[1] - shifts[0])

        moved = peaks(np.abs(smooth))
        doubt = np.where(np.abs(moved) < shifts[-1], 1.0, 10.0)
        steep = near[len(rows) // 6 : len(rows) // 2 + 1].mean(axis=0)
        size = running_mean(np.abs(smooth).max(axis=1), 2) * (p > 0.4 * p[-1])
        critical = p[size.argmax()] if size.max() > 1.3 * np.abs(steep).max() else np.inf
        steady = (p * fastest < _STEEPEST) & (p < 0.9 * critical)
        if steady.sum() >= 6:
            wavelet = np.sqrt(p[steady]) @ near[steady]
            rate = max(np.angle(np.vdot(wavelet[:-1], wavelet[1:])) / (shifts[1] - shifts[0]), np.pi / period)
            moved[steady] = peaks(np.abs(wavelet)[None]) - np.angle(smooth[steady] @ wavelet.conj()) / rate
            doubt[steady] = 0.7
        doubt *= 1 + 2 * (p < 0.15 * self.p[-1])
        return Intercepts(p, delays[rows] + moved, period / 20 * doubt), complex(steep[np.abs(steep).argmax()])

    def heard(self, delays: Array) -> Array:
        """Which rays of a curve emerge within the spread."""
        return self.offset - np.gradient(delays, self.p) < _REACH * self.field.longest

    def is_multiple(self, event: Candidate, known: Sequence[Reflector]) -> bool:
        """Whether two bounces off known reflectors, and one off a shallower one or the sea surface, explain it."""
        delays = event.time * np.sqrt((1 - (self.p * event.velocity) ** 2).clip(0))
        used = (self.p * event.velocity < _STEEPEST) & self.heard(delays)
        p = self.p[used]
        observed = (self.base + delays)[used] + self.field.water.zrec * self.field.water.vertical_slowness(p)
        times = [np.zeros(len(p)), *(each.above.intercepts(p) for each in known)]
        sizes = [1.0, *(abs(each.amplitude) for each in known)]
        for a, b in combinations_with_replacement(range(1, len(times)), 2):
            for c in range(a):
                gap = times[a] + times[b] - times[c] - observed
                strong = (1 if a == b else 2) * sizes[a] * sizes[b] * sizes[c] > 0.2 * abs(event.amplitude)
                if strong and np.abs(gap).mean() < 0.4 * self.field.period and gap.std() < 0.15 * self.field.period:
                    return True
        return False
