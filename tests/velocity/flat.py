"""A quick line over flat fluid layers: one gather, repeated."""

from functools import cache

import numpy as np

from subbasalt import Axis, Gather
from subbasalt.modelling import Layer, layered_gather, layered_model
from tests.support import save

DEPTH, TIME = Axis(400, 0.01, 0, "Depth", "km"), Axis(300, 0.012, 0, "Time", "s")
OFFSETS, SHOTS = Axis(80, 0.05, 0.1, "Offset", "km"), Axis(30, 0.15, 0, "Shot", "km")
MARGIN = (Layer(0, 1.5), Layer(0.6, 1.9, gradient=0.6), Layer(1.4, 4.4, gradient=0.3), Layer(2.1, 3.2), Layer(2.9, 4.2))
BASIN = (Layer(0, 1.5), Layer(0.6, 1.9, gradient=0.6), Layer(1.4, 2.7, gradient=0.3), Layer(2.2, 3.3))


def velocity(layers):
    return layered_model(layers, DEPTH, Axis(1)).vp


@cache
def gather(layers):
    return layered_gather(velocity(layers).profile(0), TIME, OFFSETS.values, frequency=7).data


def shots(layers):
    return [(x, Gather(gather(layers), TIME, OFFSETS.values)) for x in SHOTS.values]


def save_shots(layers, scale=1.0):
    save("shots.rsf", np.broadcast_to(scale * gather(layers), (SHOTS.n, OFFSETS.n, TIME.n)), TIME, OFFSETS, SHOTS)
    save("true.rsf", velocity(layers).data, DEPTH)


def drilled(depth, vp, seabed, delta):
    """Depth and vertical velocity of the elliptical earth that gives the same data as an isotropic one."""
    rock, root = depth > seabed, np.sqrt(1 + 2 * delta)
    return seabed + (depth[rock] - seabed) / root, vp[rock] / root


def las_text(depth, velocity, feet=False, height=0.025):
    """From km and km/s below sea level, with nulls, and a skipped cycle."""
    unit, scale = ("F", 1 / 0.3048e-3) if feet else ("M", 1e3)
    fine = np.arange(depth[0], depth[-1], 0.0005)
    slowness = 1e6 / scale / np.interp(fine, depth, velocity)
    slowness[40:60], slowness[300] = -999.25, 9000
    rows = "\n".join(f"{(z + height) * scale:.3f} 50.0 {s:.3f}" for z, s in zip(fine, slowness, strict=True))
    return (
        "~Version\nVERS. 2.0 :\nWRAP. NO :\n~Well\nNULL. -999.25 :\n"
        f"~Parameter\nEKB.{unit} {height * scale:.3f} : kelly bushing\n"
        f"~Curve\nDEPT.{unit} :\nGR.GAPI :\nDT.US/{unit} :\n~A\n{rows}\n"
    )
