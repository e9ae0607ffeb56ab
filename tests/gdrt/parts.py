"""A shot with the geometry of Droujinine et al., built from known parts by rays through flat layers."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from subbasalt import Axis, Gather, Model
from subbasalt.radon import radon_operator, solve_radon
from subbasalt.signal import nmo

TIME = Axis(876, 0.004, 0, "Time", "s")
OFFSETS = 0.095 + 0.0125 * np.arange(240)


def wavelets(times, amplitudes):
    """(event, trace) arrivals as a gather, flat from 15 to 50 Hz."""
    f = np.fft.rfftfreq(2048, TIME.d)
    shape = np.sin(0.5 * np.pi * np.interp(f, [7, 15, 50, 70], [0, 1, 1, 0])) ** 2
    spectra = sum(a[:, None] * np.exp(-2j * np.pi * f * t[:, None]) for t, a in zip(times, amplitudes, strict=True))
    return np.fft.irfft(spectra * shape, 2048)[:, : TIME.n].astype(np.float32)


def ray_times(legs, offsets=OFFSETS):
    """Through (thickness, velocity) legs."""
    h, v = np.array([leg for leg in legs if leg[0] > 0]).T
    p = np.sin(np.linspace(0, 1.57, 4000))[:, None] / v.max()
    cosine = np.sqrt(1 - (p * v) ** 2)
    return np.interp(np.abs(offsets), (h * p * v / cosine).sum(axis=1), (h / v / cosine).sum(axis=1))


@dataclass
class Shot:
    tops: np.ndarray
    vp: np.ndarray
    primaries: np.ndarray
    noise: np.ndarray

    @property
    def gather(self):
        return Gather(self.primaries + self.noise, TIME, OFFSETS)

    @property
    def model(self):
        depth = Axis(900, 0.005, 0, "Depth", "km")
        return Model(self.vp[np.searchsorted(self.tops, depth.values, "right") - 1][None], depth, Axis(1))

    def legs(self, depth, slower=()):
        """One way down to a depth, as S in the layers listed."""
        thickness = np.diff(np.r_[self.tops, 99].clip(0, depth))
        return [(h, v / 1.85 if i in slower else v) for i, (h, v) in enumerate(zip(thickness, self.vp, strict=True))]

    def snr(self, data):
        return 10 * np.log10(np.sum(self.primaries**2) / np.sum((data - self.primaries) ** 2))


def known_shot(seed=0):
    """Water, two sediments, basalt and two layers under it. Half the reflectors are not in the model."""
    rng = np.random.default_rng(seed)
    tops = np.cumsum(np.array([0, 0.35, 0.4, 0.45, 0.6, 0.9]) * rng.uniform(0.85, 1.15, 6))
    shot = Shot(tops, np.array([1.48, *np.array([1.9, 2.3, 4.5, 3.3, 4.2]) * rng.uniform(0.94, 1.06, 5)]), None, None)
    x, (water, _, top, base, floor) = OFFSETS, tops[1:]
    depths = [top, base, floor, *(base + np.array([0.4, 1.5, 2.3]) * rng.uniform(0.85, 1.15, 3))]
    times = [ray_times(2 * shot.legs(z)) for z in depths]
    shot.primaries = wavelets(times, [rng.choice([-1, 1]) * rng.uniform(0.6, 1) * t[0] / t for t in times])

    events = []
    for layer in (1, 2, 3):  # head waves beyond their critical distance, and their echoes in the water
        h, v = np.array(shot.legs(tops[layer])[:layer]).T
        p = 1 / shot.vp[layer]
        q = np.sqrt(1 / v**2 - p**2)
        for echo in range(1 + (layer < 3)):
            start = 2 * np.sum(h * p / q) + 2 * echo * water * p / q[0]
            events.append((2 * np.sum(h * q) + 2 * echo * water * q[0] + p * x, ((x - start) / 0.8).clip(0, 1)))
    for down, up in (
        (shot.legs(top), shot.legs(top, (1, 2))),
        (shot.legs(base, (3,)), shot.legs(base, (3,))),
        (shot.legs(base), shot.legs(base, (1, 2, 3))),
    ):  # converted waves, which vanish at zero offset
        events.append((ray_times(down + up), np.sin(0.5 * np.pi * (x / 1.5).clip(0, 1))))
    for start in np.linspace(1.2, 3.0, 7) + rng.uniform(-0.1, 0.1, 7):
        apex, speed = rng.choice([-1, 1]) * rng.uniform(0.2, 0.9), rng.uniform(1.5, 2.1)
        t = np.hypot(start, (x - apex) / speed)
        events.append((t, start / t))
    noise = wavelets([t for t, _ in events], [a * rng.choice([-1, 1]) * rng.uniform(0.6, 1) for _, a in events])
    shot.noise = noise * (10 ** (5.5 / 20) * np.linalg.norm(shot.primaries) / np.linalg.norm(noise))
    return shot


def best_parabolic(shot):
    """The best signal-to-noise of a global parabolic filter, tuned against the answer.

    It may use NMO at the primaries' own stacking velocities or none, either solver, any pair of cuts,
    and either keep the events inside them or subtract the others.
    """
    depth = np.linspace(0.05, 8, 160)
    times = np.array([ray_times(2 * shot.legs(z), np.array([0, 1.5])) for z in depth])
    velocity = np.interp(TIME.values, times[:, 0], 1.5 / np.sqrt(times[:, 1] ** 2 - times[:, 0] ** 2))
    best = -np.inf
    for moved, p in ((True, Axis(161, 0.001, -0.05)), (False, Axis(161, 0.001, -0.01))):
        flat = nmo.correct(shot.gather, velocity).data if moved else shot.gather.data
        operator = radon_operator("parabolic", TIME, OFFSETS, p)
        for sparse in (False, True):
            panel = solve_radon(operator, flat, sparse=sparse)
            lows, highs = ([0, 35, 44, 47], [52, 54, 57, 62, 70]) if moved else ([0, 15], [30, 40, 50, 65])
            for low, high in product(lows, highs):
                inside = (np.arange(p.n)[:, None] >= low) & (np.arange(p.n)[:, None] <= high)
                kept, other = operator.spread(panel * inside), operator.spread(panel * ~inside)
                if moved:
                    kept, other = (nmo.uncorrect(Gather(d, TIME, OFFSETS), velocity).data for d in (kept, other))
                best = max(best, shot.snr(kept), shot.snr(shot.gather.data - other))
    return best
