"""A small line over a fast sill, with a sea surface, and a start that lacks the sill. Lengths are km."""

from dataclasses import replace
from functools import cache

import numpy as np

from subbasalt import Axis, Model
from subbasalt.core.values import Signature
from subbasalt.modelling import ElasticModel, Shooter
from subbasalt.waveform import Recorded, gridded_rocks
from tests.support import ricker, save

DEPTH, DISTANCE = Axis(70, 0.02, 0, "Depth", "km"), Axis(360, 0.02, 0, "Distance", "km")
TIME, OFFSETS = Axis(230, 0.016, 0, "Time", "s"), Axis(96, -0.04, -0.12, "Offset", "km")
SHOTS, STATIONS = Axis(16, 0.2, 4.0, "Shot", "km"), Axis(3, 1.0, 2.6, "Receiver", "km")
AROUND = Axis(126, 0.04, -2.5, "Offset", "km")
SEABED, ZSRC, ZREC = 0.31, 0.008, 0.015
X, Z = np.meshgrid(DISTANCE.values, DEPTH.values, indexing="ij")
ROCK = Z > SEABED
SMOOTH = np.where(ROCK, 2.0 + 1.6 * (Z - SEABED), 1.5)
TRUE = SMOOTH * (1 + 0.2 * np.exp(-(((X - 4.2) / 0.7) ** 4) - ((Z - 0.7) / 0.08) ** 2))
SEEN = (np.abs(X - 4.2) < 1.2) & (Z > 0.4) & (Z < 0.95)


def section(values):
    return Model(values.astype(np.float32), DEPTH, DISTANCE)


def error(vp):
    """The rms error in % about the sill."""
    return 100 * np.sqrt(np.mean((vp.at(X, Z) / TRUE - 1)[SEEN] ** 2))


@cache
def shooter(surface=True):
    """Its wavelet is late and has a bubble."""
    time = Axis(250, 0.004, -0.3)
    wavelet = Signature(ricker(time.values - 0.04, 6) + 0.3 * ricker(time.values - 0.16, 5), time)
    earth = ElasticModel(*map(section, (TRUE, ROCK * TRUE / 1.8, np.where(ROCK, 1.74 * TRUE**0.25, 1.03))), q=80)
    return Shooter(earth, TIME, 6, free_surface=surface, wavelet=wavelet)


def noisy(gather, seed):
    noise = np.random.default_rng(seed).normal(size=gather.data.shape) * 0.02 * gather.data.std(axis=1).min()
    return replace(gather, data=(gather.data + noise).astype(np.float32))


@cache
def shots(surface=True):
    return [(x, noisy(shooter(surface).shoot(x, OFFSETS.values, ZSRC, ZREC), n)) for n, x in enumerate(SHOTS.values)]


def streamer(gathers=None):
    return Recorded.of(gathers or shots(), "line", ZSRC, ZREC)


def stations():
    """By reciprocity. An offset is the receiver less the source."""
    made = (shooter().shoot(x, -AROUND.values, SEABED - 0.01, ZSRC) for x in STATIONS.values)
    gathers = (noisy(replace(each, offsets=AROUND.values), n) for n, each in enumerate(made))
    return Recorded.of(zip(STATIONS.values, gathers, strict=True), "line", ZSRC, None, "receiver")


def start(recorded, vp=SMOOTH):
    return gridded_rocks(section(vp), recorded.extent, 0.05)


def save_line():
    """As shots.rsf and start.rsf."""
    save("shots.rsf", [gather.data for _, gather in shots()], TIME, OFFSETS, SHOTS)
    save("start.rsf", SMOOTH, DEPTH, DISTANCE)
