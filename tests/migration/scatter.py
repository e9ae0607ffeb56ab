"""Shots over planes and points in constant velocity, from mirror sources."""

import numpy as np

from subbasalt import Axis, Gather, Model
from subbasalt.migration import Migration, Survey
from subbasalt.traveltime import Earth
from tests.support import ricker, save

SPEED, FREQUENCY = 2.0, 15
TIME, DEPTH = Axis(600, 0.004, 0, "Time", "s"), Axis(260, 0.005, 0, "Depth", "km")
ALONG, SHOTS = Axis(201, 0.01, 1, "Distance", "km"), Axis(75, 0.05, 0.6, "Shot", "km")
OFFSETS = Axis(60, 0.02, -1.2, "Offset", "km")
CONSTANT = Model(np.full((1, DEPTH.n), SPEED, np.float32), DEPTH, Axis(1))


def plane(x, z, dip):
    """Through a point, dipping by degrees. Gives the path length between a source and receivers (complex km)."""
    normal = 1j * np.exp(1j * np.radians(dip))

    def path(source, receivers):
        above = [((x + 1j * z - end) / normal).real for end in (source, receivers)]
        return np.where(np.minimum(*above) > 0.05, np.abs(source + 2 * above[0] * normal - receivers), 1e3)

    return path


def point(x, z):
    return lambda source, receivers: abs(source - x - 1j * z) + np.abs(receivers - x - 1j * z)


def traces(events, source, receivers):
    """From a point source."""
    paths = [event(source + 0j, receivers + 0j)[:, None] for event in events]
    return sum(ricker(TIME.values - path / SPEED, FREQUENCY) / path for path in paths).astype(np.float32)


def shots(*events):
    return np.array([traces(events, x, x + OFFSETS.values) for x in SHOTS.values])


def save_line(data):
    save("d.rsf", data, TIME, OFFSETS, SHOTS)
    save("v.rsf", CONSTANT.data, DEPTH)


def migrate(data, method="wavepath", **keys):
    survey = Survey(TIME, 1.2, FREQUENCY, 3 * FREQUENCY, SHOTS.d)
    gathers = [(x, Gather(gather, TIME, OFFSETS.values)) for x, gather in zip(SHOTS.values, data, strict=True)]
    return Migration(Earth(CONSTANT), survey, DEPTH, ALONG, method=method, **keys)(gathers)
