"""A kit for synthetic earths, for the demo and the benchmark. Lengths are km, and velocities km/s.

Units are laid from the top down on a 2 m grid, and then Backus-averaged into the cells of a modelling grid.
"""

import json
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from subbasalt import Axis

HORIZONS = "seabed", "unconformity", "top_basalt", "base_basalt", "marker", "basement"
RIG_HEIGHT = 25.0  # m above the sea


@dataclass
class Earth:
    """Sections are (x, z) in square cells of h km, with vertical velocities. Horizons are (HORIZONS, x).

    Top and base of basalt coincide where there is no lava. log is depth, vp and density at the well, every 2 m.
    """

    h: float
    vp: np.ndarray
    vs: np.ndarray
    density: np.ndarray
    epsilon: np.ndarray
    delta: np.ndarray
    q: np.ndarray
    horizons: np.ndarray
    log: np.ndarray


def stiffness(vp, vs, density, epsilon, delta):
    """c11, c13, c33 and c55 from Thomsen's parameters."""
    c33 = density * vp**2
    c55 = density * vs**2
    return c33 * (1 + 2 * epsilon), np.sqrt((c33 - c55) * (c33 * (1 + 2 * delta) - c55)) - c55, c33, c55


def vertical_times(vp, dz):
    """One-way time (s) down to each sample, along the last axis."""
    return dz * (np.cumsum(1 / vp, axis=-1) - 0.5 / vp - 0.5 / vp[..., :1])


def synthetic_lava_log():
    """Depth (m) and velocity (m/s) through 900 m of flows, each a slow vesicular crust on a fast massive core.

    Its scatter is near that of a sonic log in Parana flood basalt: 16 % in all, and 8 % when smoothed over 10 m.
    """
    rng = np.random.default_rng(0)
    depth = np.arange(0, 900, 0.6)
    tops = np.r_[0, np.cumsum(rng.lognormal(np.log(32), 0.6, 100))]
    flow = np.searchsorted(tops, depth, "right") - 1
    within = (depth - tops[flow]) / np.diff(tops)[flow]
    crust = rng.uniform(0.2, 0.6, tops.size)[flow]
    surface = rng.uniform(3000, 4200, tops.size)[flow]
    core = rng.normal(5900, 130, tops.size)[flow]
    return depth, (surface + (core - surface) * (within / crust).clip(0, 1) ** 2) * rng.normal(1, 0.02, depth.size)


class Section:
    """An earth under construction. x is a column and z a row, so expressions in them broadcast to the section."""

    def __init__(self, seed, h, width, depth, lava_log=None):
        self.rng = np.random.default_rng(seed)
        self.between = self.rng.uniform
        self.h = h
        self.fine = round(h / 0.002)
        self.x = h * np.arange(round(width / h) + 1)[:, None]
        self.z = ((np.arange(round(depth / h) * self.fine) - (self.fine - 1) / 2) * h / self.fine)[None]
        self.rock = np.zeros((6, self.x.size, self.z.size))
        self.lava_log = synthetic_lava_log() if lava_log is None else lava_log

    def wobble(self, length):
        """A smooth random function of x, of unit variance."""
        noise = gaussian_filter1d(self.rng.normal(size=self.x.size), length / self.h)
        return ((noise - noise.mean()) / noise.std())[:, None]

    def beds(self, depth, thickness):
        """Blocky layering of unit variance, as a function of depth within a unit."""
        edges = np.cumsum(self.rng.exponential(thickness, 6000)) - 12
        return self.rng.normal(size=edges.size + 1).clip(-2, 2)[np.searchsorted(edges, depth)]

    def flows(self, depth, length):
        """The lava log as a velocity factor about 1. Each package of flows gives way to another within about length."""
        z, vp = self.lava_log
        step = self.h / self.fine
        slowness = gaussian_filter1d(1 / vp, 0.3 * step / (1e-3 * np.median(np.diff(z))))
        slowness = np.interp(np.arange(z[0], z[-1], 1e3 * step), z, slowness)
        factor = gaussian_filter1d(slowness, 0.1 / step) / slowness
        factor = np.concatenate([factor, factor[::-1]])
        sample = np.rint(depth / step).astype(int)
        one, other = (factor[(sample + self.rng.integers(factor.size)) % factor.size] for _ in range(2))
        package = np.floor(depth / 0.09).astype(int) % 16
        chosen = np.hstack([self.wobble(length) for _ in range(16)])[np.arange(self.x.size)[:, None], package]
        return np.where(chosen > -0.4, one, other)

    def faults(self, count, first, last, throw, level):
        """Vertical displacement by normal faults between two positions, which part tilted blocks."""
        places = np.linspace(first, last, count) + self.between(-0.25, 0.25, count) * (last - first) / count
        side = self.rng.choice((-1, 1))
        steps = sum(self.between(0.6, 1) * throw * (self.x > x + 0.6 * side * (self.z - level)) for x in places)
        tilt = ((self.x - first) / (last - first) * (1 - 1 / count) + 0.5 / count).clip(0, 1)
        return side * (steps - 0.8 * throw * count * tilt)

    def lay(self, where, vp, vp_over_vs, q, epsilon=0.0, delta=0.0, heavier=0.0):
        """Put a unit where the mask is true. Its density is Gardner's, plus heavier in g/cm3."""
        vp = np.broadcast_to(vp, self.rock[0].shape)
        values = vp, (vp / vp_over_vs).clip(0.55), 1.74 * vp.clip(1) ** 0.25 + heavier, epsilon, delta, 1 / q
        for field, value in zip(self.rock, values, strict=True):
            np.copyto(field, value, where=where)

    def depth_of(self, below):
        """The top of a mask."""
        first = np.broadcast_to(below, self.rock[0].shape).argmax(axis=1)
        return self.z[0, first][:, None] - self.h / self.fine / 2

    def earth(self, water, horizons, well):
        """Fill the sea with that velocity, and take Backus's average over each cell. The well lies at that x."""
        wet = np.broadcast_to(self.z < horizons[0], self.rock[0].shape)
        for field, value in zip(self.rock, (water, 0, 1.03, 0, 0, 0), strict=True):
            np.copyto(field, value, where=wet)

        def mean(values):
            return values.reshape(self.x.size, -1, self.fine).mean(axis=2)

        c11, c13, c33, c55 = stiffness(*self.rock[:5])
        a33 = 1 / mean(1 / c33)
        a13 = mean(c13 / c33) * a33
        a11 = mean(c11 - c13**2 / c33) + a13**2 / a33
        a55 = np.where(mean(wet) > 0, 0, 1 / mean(1 / c55.clip(1e-6)))
        density = mean(self.rock[2])
        epsilon = np.where(a55 > 0, a11 / a33 / 2 - 0.5, 0)
        delta = np.where(a55 > 0, ((a13 + a55) ** 2 - (a33 - a55) ** 2) / (2 * a33 * (a33 - a55)), 0)
        vp, vs = np.sqrt(a33 / density), np.sqrt(a55 / density)
        q = 1 / mean(self.rock[5]).clip(1e-6)
        at = round(well / self.h)
        log = np.array([self.z[0], self.rock[0, at], self.rock[2, at]])
        return Earth(self.h, vp, vs, density, epsilon, delta, q, np.hstack(horizons).T, log)


def write_rsf(path, data, *axes):
    """One file, with its samples after the header."""
    keys = (
        f'n{i}={a.n} o{i}={a.o:g} d{i}={a.d:.9g} label{i}="{a.label}" unit{i}="{a.unit}"' for i, a in enumerate(axes, 1)
    )
    header = "\n".join([*keys, 'data_format="native_float" esize=4 in="stdin"', "", "\f\f\x04"])
    path.write_bytes(header.encode() + np.ascontiguousarray(data, "f4").tobytes())


def write_well(folder, earth, position, below_lava):
    """well.las, from 250 m under the seabed to so far below the lava, and checkshots.txt, every 100 m."""
    at = round(position / earth.h)
    first = earth.horizons[0, at] + 0.25
    last = earth.horizons[3, at] + below_lava
    logged = earth.log.T[(earth.log[0] >= first) & (earth.log[0] <= last)]
    rows = [f"{1e3 * z + RIG_HEIGHT:9.2f} {304.8 / vp:8.2f} {density:6.3f}" for z, vp, density in logged]
    header = f"""~Version
VERS. 2.0 :
WRAP. NO :
~Well
STRT.M {rows[0].split()[0]} :
STOP.M {rows[-1].split()[0]} :
STEP.M 0 :
NULL. -999.25 :
WELL. SYNTHETIC-1 :
~Parameter
EKB.M {RIG_HEIGHT} : Kelly bushing above sea level
~Curve
DEPT.M :
DT.US/F :
RHOB.G/C3 :
~ASCII"""
    (folder / "well.las").write_text("\n".join([header, *rows, ""]))
    depths = np.arange(np.ceil(10 * first) / 10, last, 0.1)
    times = np.interp(depths, earth.h * np.arange(earth.vp.shape[1]), vertical_times(earth.vp[at], earth.h))
    rows = [f"{1e3 * z:.1f} {1e3 * t:.1f}" for z, t in zip(depths, times, strict=True)]
    (folder / "checkshots.txt").write_text("\n".join(["TVDSS(m) OWT(ms)", *rows, ""]))


def write_truth(folder, earth, facts, every=1):
    """The sections and horizons at every so many columns, and truth.json, with the facts that the judge needs.

    nmo/ gets the isotropic earth with the same vertical times and NMO velocities: all that surface data can find.
    """
    sections = {name: getattr(earth, name)[::every] for name in ("vp", "vs", "density", "epsilon", "delta", "q")}
    horizons = earth.horizons[:, ::every]
    depth = Axis(earth.vp.shape[1], earth.h, 0, "Depth", "km")
    distance = Axis(horizons.shape[1], every * earth.h, 0, "Distance", "km")

    stretch = np.sqrt(1 + 2 * gaussian_filter1d(sections["delta"], 0.03 / earth.h, axis=1))
    nmo_depths = earth.h * (np.cumsum(stretch, axis=1) - stretch / 2 - 0.5)

    def stretched(section):
        return np.array([np.interp(depth.values, *pair) for pair in zip(nmo_depths, section, strict=True)])

    nmo = {"vp": 1 / stretched(1 / (sections["vp"] * stretch)), "density": stretched(sections["density"])}
    nmo_horizons = [np.interp(z, depth.values, new) for z, new in zip(horizons.T, nmo_depths, strict=True)]
    for place, own, tops in ((folder, sections, horizons), (folder / "nmo", nmo, np.transpose(nmo_horizons))):
        place.mkdir(parents=True, exist_ok=True)
        for name, section in own.items():
            write_rsf(place / f"{name}.rsf", section, depth, distance)
        write_rsf(place / "horizons.rsf", tops, distance, Axis(len(HORIZONS), label="Horizon"))
        (place / "truth.json").write_text(json.dumps({"horizons": HORIZONS} | facts) + "\n")
