"""Each setting gives an earth from a seed, and the survey that is shot over it. Lengths are km."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.ndimage import gaussian_filter

from book.subbasalt.line.rocks import Earth, Section
from tests.support import DATA

MARMOUSI_DEPTHS = 1.6, 2.9  # the bases of its two zones


@dataclass(frozen=True)
class Survey:
    shots: np.ndarray  # positions; the streamer trails toward smaller x
    offsets: np.ndarray
    zsrc: float
    zrec: np.ndarray  # of each channel, as planned
    dt: float
    seconds: float
    band: tuple  # Hz: the low cut, and where the high cut starts and ends
    scored: tuple  # the stretch that is judged
    well: float  # its position
    reach: float  # how far the well goes under the base of the lava
    gain: np.ndarray | float = 1.0  # of each channel


def cover(s, seabed, unconformity, top_speed, gradient):
    """Bedded muds and sands, the more anisotropic the deeper they lie."""
    burial = (s.z - seabed).clip(0)
    vp = (top_speed + gradient * burial) * (1 + 0.015 * s.wobble(2.0))
    young = s.beds(0.5 * burial / (unconformity - seabed), 0.025)
    vp = vp * np.where(s.z < unconformity, 1 + 0.02 * young, 1.08 + 0.03 * s.beds(s.z - unconformity, 0.03))
    delta = s.between(0.04, 0.08) * np.tanh(burial / 0.5)
    s.lay(s.z > 0, vp, np.interp(burial, (0, 0.4, 1.5), (3.2, 2.5, 1.95)), 120, s.between(1.8, 2.4) * delta, delta)


def sill(s, centre, depth, half_width, thickness):
    """A saucer of dolerite that thins toward its rim."""
    out = np.abs(s.x - centre) / half_width
    middle = depth - 0.16 * half_width * out.clip(0, 1) ** 3
    s.lay(np.abs(s.z - middle) < 0.5 * thickness * (1 - out**4), s.between(5.4, 5.8), 1.85, 200, heavier=0.2)


def erlend(seed, lava_log=None):
    """Droujinine et al.: shallow water, a 3 km streamer, and the flank of a volcano on faulted Cretaceous mudstone."""
    s = Section(seed, 0.05 / 6, 11.0, 3.3, lava_log)
    survey = Survey(
        shots=4.4 + 0.05 * np.arange(120),
        offsets=0.095 + 0.0125 * np.arange(240),
        zsrc=0.006,
        zrec=np.full(240, 0.008),
        dt=0.004,
        seconds=3.5,
        band=(6, 30, 56),
        scored=(4.4, 8.9),
        well=7.4,
        reach=0.5,
    )
    along = np.tanh((s.x - 6.6) / 3.5) * s.rng.choice((-1, 1))
    seabed = s.between(0.19, 0.24) + 0.02 * along + 0.002 * s.wobble(0.3)
    unconformity = s.between(0.62, 0.72) + 0.05 * along + 0.012 * s.wobble(0.6)
    smooth_top = s.between(1.12, 1.22) + 0.11 * along + 0.015 * s.wobble(0.6)
    top = smooth_top + 0.007 * s.wobble(0.04)
    lava_base = smooth_top + s.between(0.2, 0.3) - 0.1 * along
    base = lava_base + s.between(0.3, 0.38) - 0.14 * along + 0.012 * s.wobble(0.3)
    strata = s.z - s.faults(3, 5.0, 8.4, 0.11, 2.2) - s.between(2.1, 2.2) - 0.012 * s.wobble(0.8)
    floor = s.between(0.36, 0.46) + 0.025 * s.wobble(0.5)
    cover(s, seabed, unconformity, s.between(1.72, 1.8), s.between(0.42, 0.55))
    older = (s.between(2.7, 2.9) + 0.4 * (s.z - 1.8)) * (np.where(strata < 0, 1, 1.1) + 0.03 * s.beds(strata, 0.03))
    s.lay(s.z >= base, older * (1 + 0.015 * s.wobble(1.5)), 1.95, 110, 0.15, s.between(0.05, 0.09))
    s.lay(
        (s.z >= top) & (s.z < base),
        s.between(3.55, 3.85) * (1 + 0.06 * s.beds(s.z - base + 0.15 * along, 0.015)),
        1.9,
        60,
    )
    s.lay(
        (s.z >= top) & (s.z < lava_base), s.between(4.4, 4.7) * s.flows(s.z - smooth_top, 0.5), 1.85, 50, heavier=0.12
    )
    sill(s, s.between(5.4, 7.9), 2.08, 0.8, 0.035)
    s.lay(strata >= floor, s.between(4.9, 5.3), 1.75, 250)
    horizons = [seabed, unconformity, top, base, s.depth_of(strata >= 0), s.depth_of(strata >= floor)]
    return s.earth(1.485 - 0.03 * s.z, horizons, survey.well), survey


def faroe(seed, lava_log=None):
    """Jones et al., example 1, and Spitzer et al.: two ships to 18 km, over 1.5 to 2 km of lava and its debris.

    The first multiple of the seabed arrives with the top of the lava.
    """
    s = Section(seed, 0.025, 35.5, 6.9, lava_log)
    offsets = np.r_[0.175 + 0.025 * np.arange(480), 13.15 + 0.025 * np.arange(200)]
    survey = Survey(
        shots=19.5 + 0.1 * np.arange(150),
        offsets=offsets,
        zsrc=0.012,
        zrec=np.where(offsets < 12.5, 0.018, 0.015),
        dt=0.008,
        seconds=9.0,
        band=(3, 9, 21),
        scored=(19.5, 29.5),
        well=23.0,
        reach=0.6,
        gain=np.where(offsets < 12.5, 1.0, 0.6),
    )
    along = np.tanh((s.x - 24.5) / 8) * s.rng.choice((-1, 1))
    seabed = s.between(1.02, 1.08) + 0.07 * along + 0.004 * s.wobble(0.8)
    unconformity = seabed + s.between(0.75, 0.95) + 0.03 * s.wobble(1.5)
    smooth_top = s.between(2.45, 2.65) + 0.14 * along + 0.03 * s.wobble(1.2)
    top = smooth_top + 0.014 * s.wobble(0.08)
    lava_base = smooth_top + s.between(1.0, 1.25) - 0.35 * along + 0.02 * s.wobble(0.8)
    base = lava_base + s.between(0.45, 0.65) + 0.04 * s.wobble(1.0)
    strata = s.z - s.faults(3, 20.5, 28.5, 0.3, 5.2) - s.between(4.95, 5.05) + 0.15 * along - 0.02 * s.wobble(1.5)
    floor = s.between(0.42, 0.55) + 0.04 * s.wobble(1.0)
    cover(s, seabed, unconformity, s.between(1.62, 1.7), s.between(0.72, 0.85))
    older = (s.between(3.65, 3.95) + 0.22 * (s.z - 4.4)) * (np.where(strata < 0, 1, 1.1) + 0.03 * s.beds(strata, 0.05))
    s.lay(s.z >= base, older * (1 + 0.015 * s.wobble(2.5)), 1.78, 150, 0.1, s.between(0.03, 0.06))
    foresets = s.beds(s.z - lava_base - 0.3 * (s.x - 24.5), 0.04)
    s.lay((s.z >= top) & (s.z < base), s.between(4.4, 4.65) * (1 + 0.045 * foresets), 1.88, 70, heavier=0.05)
    lava = (s.between(4.2, 4.45) + 0.9 * np.tanh((s.z - top) / 0.7)) * (1 + 0.02 * s.wobble(2.0))
    s.lay(
        (s.z >= top) & (s.z < lava_base), (lava * s.flows(s.z - smooth_top, 1.2)).clip(2.4, 6.3), 1.84, 70, heavier=0.12
    )
    s.lay(strata >= floor, s.between(5.6, 5.9) + 0.1 * (s.z - 5.5), 1.74, 300)
    horizons = [seabed, unconformity, top, base, s.depth_of(strata >= 0), s.depth_of(strata >= floor)]
    return s.earth(1.46 + 0.032 / (1 + np.exp((s.z - 0.45) / 0.08)) + 0.008 * s.z, horizons, survey.well), survey


def rockall(seed, lava_log=None):
    """Jones et al., example 2: deep water, offsets to 15 km, and no lava, but a complex of sills over a deep rift."""
    s = Section(seed, 0.025, 31.0, 8.1, lava_log)
    survey = Survey(
        shots=16.5 + 0.1 * np.arange(136),
        offsets=0.175 + 0.025 * np.arange(600),
        zsrc=0.012,
        zrec=np.full(600, 0.018),
        dt=0.008,
        seconds=10.0,
        band=(3, 9, 21),
        scored=(16.5, 25.5),
        well=20.0,
        reach=1.9,
    )
    along = np.tanh((s.x - 21) / 8) * s.rng.choice((-1, 1))
    seabed = s.between(1.75, 1.85) + 0.05 * along + 0.005 * s.wobble(0.8)
    unconformity = seabed + s.between(0.7, 0.9) + 0.04 * s.wobble(1.5)
    top = s.between(3.4, 3.55) + 0.12 * along + 0.04 * s.wobble(1.5)  # of the rocks that the sills intrude
    strata = s.z - s.faults(3, 17.5, 24.5, 0.5, 6.2) - s.between(5.6, 5.8) - 0.03 * s.wobble(1.5)
    floor = s.between(0.8, 1.0) + 0.06 * s.wobble(1.0)
    cover(s, seabed, unconformity, s.between(1.58, 1.66), s.between(0.55, 0.65))
    draped = np.where(strata < 0, 1 + 0.03 * s.beds(s.z - top, 0.06), 1.1 + 0.03 * s.beds(strata, 0.06))
    older = (s.between(2.95, 3.15) + 0.42 * (s.z - top)) * draped * (1 + 0.015 * s.wobble(2.5))
    s.lay(s.z >= top, older, 1.85, 150, 0.13, s.between(0.04, 0.07))
    for centre in np.r_[np.linspace(10, 28, 8), np.linspace(16, 26, 3)]:
        sill(s, centre + s.between(-0.6, 0.6), s.between(3.95, 4.75), s.between(1.0, 2.2), s.between(0.07, 0.15))
    s.lay(strata >= floor, s.between(5.7, 6.0) + 0.08 * (s.z - 6.5), 1.74, 300)
    horizons = [seabed, unconformity, top, top, s.depth_of(strata >= 0), s.depth_of(strata >= floor)]
    return s.earth(1.5 - 0.008 * np.sin(s.z / 0.6), horizons, survey.well), survey


def margin(seed, lava_log=None):
    """The easy case: isotropic sediments, and up to 1 km of lava that thins to nothing, under an 8 km streamer."""
    s = Section(seed, 0.02, 23.0, 4.6, lava_log)
    survey = Survey(
        shots=9.6 + 0.1 * np.arange(120),
        offsets=0.15 + 0.025 * np.arange(320),
        zsrc=0.0125,
        zrec=np.full(320, 0.025),
        dt=0.008,
        seconds=5.6,
        band=(3, 12, 26),
        scored=(9.6, 17.6),
        well=13.0,
        reach=0.5,
    )
    along = np.tanh((s.x - 13.5) / 6)
    seabed = s.between(0.6, 0.9) + s.between(0.08, 0.2) * along + 0.01 * s.wobble(0.6)
    unconformity = seabed + s.between(0.32, 0.48) + 0.03 * s.wobble(1.2)
    top = unconformity + s.between(0.42, 0.62) + 0.05 * s.wobble(1.0)
    base = top + s.between(0.75, 1.0) * np.tanh((s.between(15.5, 16.5) - s.x).clip(0) / 4.5)
    strata = s.z - s.faults(3, 10.0, 17.0, 0.15, 3.2) - s.between(3.05, 3.2) - 0.03 * s.wobble(1.0)
    floor = s.between(0.5, 0.62) + 0.04 * s.wobble(0.8)
    cover(s, seabed, unconformity, s.between(1.68, 1.8), s.between(0.55, 0.8))
    older = (s.between(2.95, 3.3) + 0.28 * (s.z - 2.2)) * (np.where(strata < 0, 1, 1.15) + 0.025 * s.beds(strata, 0.05))
    s.lay(s.z >= base, older * (1 + 0.02 * s.wobble(2.0)), 1.8, 150)
    lava = (s.between(4.45, 4.8) + 0.35 * (s.z - top)) * (1 + 0.085 * s.beds(s.z - top, 0.028))
    s.lay((s.z >= top) & (s.z < base), lava.clip(3.2, 5.7), 1.85, 70, heavier=0.12)
    s.lay(strata >= floor, s.between(5.1, 5.5), 1.8, 150)
    horizons = [seabed, unconformity, top, base, s.depth_of(strata >= 0), s.depth_of(strata >= floor)]
    earth = s.earth(1.48, horizons, survey.well)
    return replace(earth, epsilon=0 * earth.epsilon, delta=0 * earth.delta), survey


def marmousi(seed, lava_log=None, eta=0.0):
    """Elastic Marmousi2 from 6 to 16 km, with its edges continued, under an 8 km streamer. The seed sets the noise.

    Beds slower than the rock within some 100 m have this eta, with a delta of 0. The horizons only bound the judge's
    zones: cover is the upper, and open the lower.
    """
    h = 0.02
    files = (DATA / f"models/marmousi_II_marine.{name}" for name in ("vp", "vs", "rho"))
    sections = (np.fromfile(file, "<f4").reshape(500, 174) / 1e3 for file in files)
    vp, vs, density = (np.pad(section.astype(float), ((300, 125), (0, 0)), "edge") for section in sections)
    rock = vs > 0
    slow = rock & (vp * gaussian_filter(1.0 * rock, 0.1 / h) < gaussian_filter(vp * rock, 0.1 / h))
    upper, lower = MARMOUSI_DEPTHS
    horizons = np.array(np.broadcast_arrays(h * (rock.argmax(axis=1) - 0.5), upper, upper, upper, lower, lower))
    survey = Survey(
        shots=8.2 + 0.1 * np.arange(100),
        offsets=0.12 + 0.04 * np.arange(198),
        zsrc=0.01,
        zrec=np.full(198, 0.015),
        dt=0.008,
        seconds=6.0,
        band=(3, 11, 24),
        scored=(8.2, 14.1),
        well=9.0,
        reach=1.0,
    )
    at = round(survey.well / h)
    z = np.arange(0, h * (vp.shape[1] - 1), 0.002)
    cell = np.rint(z / h).astype(int)
    log = np.array([z, vp[at, cell], density[at, cell]])
    no_loss = np.full(vp.shape, 1e6)
    return Earth(h, vp, vs, density, eta * slow, 0 * vp, no_loss, horizons, log), survey


def kutch(seed, lava_log=None):
    """A shelf with fast cover. A tilted wedge of weathered lava pinches out over folded, very anisotropic shale."""
    s = Section(seed, 0.0125, 12.5, 3.6, lava_log)
    survey = Survey(
        shots=5.1 + 0.075 * np.arange(92),
        offsets=0.14 + 0.025 * np.arange(184),
        zsrc=0.005,
        zrec=np.full(184, 0.011),
        dt=0.004,
        seconds=4.0,
        band=(4.5, 18, 36),
        scored=(5.1, 9.6),
        well=7.9,
        reach=0.35,
    )
    downdip = 3.2 * np.tanh((s.x - 7.3) / 3.2)
    seabed = s.between(0.11, 0.13) + 0.006 * downdip + 0.002 * s.wobble(0.3)
    unconformity = s.between(0.38, 0.44) + 0.025 * downdip + 0.01 * s.wobble(0.6)
    top = s.between(0.85, 0.95) + s.between(0.09, 0.12) * downdip + 0.01 * s.wobble(0.5) + 0.004 * s.wobble(0.05)
    base = top + 0.95 * np.tanh(s.between(0.2, 0.25) * (s.x - s.between(5.7, 6.1)).clip(0))
    fold = 0.07 * np.sin(2 * np.pi * s.x / s.between(3.5, 4.5) + s.between(0, 6))
    strata = s.z - s.between(2.15, 2.25) - 0.12 * downdip - fold
    floor = s.between(0.42, 0.5) + 0.03 * s.wobble(0.6)

    burial = (s.z - seabed).clip(0)
    sands = (s.between(1.85, 1.95) + 0.8 * burial) * (1 + 0.025 * s.beds(burial / (unconformity - seabed), 0.08))
    s.lay(s.z > 0, sands, 2.4, 90, 0.04 * np.tanh(burial / 0.2), 0.01 * np.tanh(burial / 0.2))
    within = (s.z - unconformity) / (top - unconformity)
    marls = (s.between(2.65, 2.85) - 0.25 * within.clip(0, 1)) * (1 + 0.04 * s.beds(within, 0.06))
    s.lay(s.z >= unconformity, marls * (1 + 0.02 * s.wobble(1.5)), 2.0, 110, 0.08, s.between(0.0, 0.03))
    shale = (s.between(2.75, 2.95) + 0.3 * (s.z - 1.5)) * (np.where(strata < 0, 1, 1.13) + 0.03 * s.beds(strata, 0.04))
    s.lay(s.z >= top, shale * (1 + 0.015 * s.wobble(1.5)), 2.0, 80, s.between(0.24, 0.3), s.between(0.11, 0.15))
    fanned = 0.6 * (s.z - top) / (base - top).clip(0.25)
    lava = s.between(4.0, 4.3) * (1 + 0.03 * s.wobble(1.0)) * s.flows(fanned, 0.4)
    s.lay((s.z >= top) & (s.z < base), lava.clip(2.3, 5.6), 1.92, 40, heavier=0.08)
    s.lay(strata >= floor, s.between(4.5, 4.8), 1.72, 200)
    horizons = [seabed, unconformity, top, base, s.depth_of(strata >= 0), s.depth_of(strata >= floor)]
    return s.earth(1.535 - 0.12 * s.z.clip(0, 0.2), horizons, survey.well), survey


def pelotas(seed, lava_log=None):
    """A deep slope with thin, slow cover. Two lavas, parted by sediments, lie on carbonates that are nearly as fast."""
    s = Section(seed, 0.025, 22.5, 7.0, lava_log)
    survey = Survey(
        shots=10.75 + 0.125 * np.arange(88),
        offsets=0.25 + 0.0375 * np.arange(264),
        zsrc=0.009,
        zrec=np.linspace(0.012, 0.024, 264),
        dt=0.008,
        seconds=9.2,
        band=(4, 11, 23),
        scored=(10.8, 16.6),
        well=12.5,
        reach=0.25,
    )
    along = np.tanh((s.x - 13.7) / 5) * s.rng.choice((-1, 1))
    seabed = s.between(2.35, 2.5) + 0.25 * along + 0.015 * s.wobble(0.4)
    unconformity = seabed + s.between(0.35, 0.45) - 0.08 * along + 0.02 * s.wobble(0.8)
    smooth_top = s.between(3.3, 3.4) + 0.08 * along + 0.025 * s.wobble(1.0)
    top = smooth_top + 0.01 * s.wobble(0.08)
    upper_base = smooth_top + s.between(0.28, 0.36) + 0.1 * along
    lower_top = upper_base + s.between(0.26, 0.36) - 0.14 * along + 0.02 * s.wobble(0.8)
    base = lower_top + s.between(0.55, 0.7) + 0.12 * along + 0.03 * s.wobble(0.8)
    strata = s.z - s.faults(2, 12.0, 15.5, 0.22, 5.7) - s.between(5.35, 5.45) - 0.02 * s.wobble(1.2)
    floor = s.between(0.55, 0.7) + 0.04 * s.wobble(0.8)

    burial = (s.z - seabed).clip(0)
    young = 1 + 0.02 * s.beds(burial / (unconformity - seabed), 0.08)
    bedding = np.where(s.z < unconformity, young, 1.06 + 0.03 * s.beds(s.z - unconformity, 0.04))
    ooze = (s.between(1.56, 1.62) + s.between(0.35, 0.45) * burial) * bedding * (1 + 0.01 * s.wobble(2.0))
    compaction = np.tanh(burial / 0.3)
    s.lay(s.z > 0, ooze, 2.8, 150, s.between(0.12, 0.16) * compaction, s.between(0.09, 0.11) * compaction)
    limestone = s.between(4.85, 5.1) * (np.where(strata < 0, 1, 0.88) + 0.035 * s.beds(strata, 0.06))
    s.lay(s.z >= base, limestone * (1 + 0.015 * s.wobble(2.0)), 1.88, 220, 0.03, s.between(-0.03, 0.0), heavier=0.03)
    upper = s.between(4.7, 5.0) * s.flows(s.z - smooth_top, 0.8)
    s.lay((s.z >= top) & (s.z < upper_base), upper.clip(2.6, 6.2), 1.85, 80, heavier=0.12)
    parting = s.between(2.9, 3.2) * (1 + 0.04 * s.beds(s.z - upper_base, 0.04))
    s.lay((s.z >= upper_base) & (s.z < lower_top), parting, 1.95, 90, 0.14, 0.06)
    lower = s.between(5.3, 5.55) * np.sqrt(s.flows(s.z - lower_top, 1.5))
    s.lay((s.z >= lower_top) & (s.z < base), lower.clip(3.0, 6.3), 1.8, 120, heavier=0.18)
    s.lay(strata >= floor, s.between(6.1, 6.35), 1.73, 400)
    horizons = [seabed, unconformity, top, base, s.depth_of(strata >= 0), s.depth_of(strata >= floor)]
    return s.earth(1.475 + 0.05 * np.exp(-s.z / 0.3) + 0.012 * s.z, horizons, survey.well), survey


SETTINGS = {each.__name__: each for each in (erlend, faroe, rockall, margin, kutch, pelotas, marmousi)}
SETTINGS["marmousi-eta"] = partial(marmousi, eta=0.2)
