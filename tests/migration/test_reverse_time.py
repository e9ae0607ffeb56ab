"""method=rtm against known reflectors."""

import numpy as np
import pytest
from scipy.signal import hilbert

from subbasalt import Axis
from subbasalt.modelling import Layer, layered_gather
from tests.migration.scatter import DEPTH, FREQUENCY, OFFSETS, SHOTS, TIME, migrate, plane, shots
from tests.support import flat_model, load, peak_near, save


@pytest.mark.parametrize("source", ["point", "line"])
def test_the_image_is_zero_phase_at_the_true_depths(sh, source):
    profile, density = flat_model((Layer(0, 1.5), Layer(0.5, 1.8), Layer(1.0, 1.6, density=1.6), Layer(1.4, 2.0)))
    gather = layered_gather(profile, TIME, np.abs(OFFSETS.values), FREQUENCY, density=density, source=source)
    save("d.rsf", [gather.data] * 12, TIME, OFFSETS, Axis(12, 0.15, 1.6))
    save("v.rsf", profile.velocity, profile.depth)
    command = f"sfwavepath method=rtm vp=v.rsf ox=1 nx=201 dx=0.01 source={source}"
    sh(f"{command} < d.rsf > i.rsf")
    trace = load("i.rsf")[100]
    for depth, sign in ((0.5, 1), (1.0, -1), (1.4, 1)):
        found, peak = peak_near(trace, profile.depth, depth, 0.04)
        assert abs(found - depth) < 0.006
        assert sign * peak > 0.93 * np.abs(hilbert(trace))[round(depth / 0.005) + np.arange(-8, 9)].max()
    sh.refuses(f"{command} cig=g.rsf < d.rsf", "takes no cig=")


def test_dipping_reflectors_are_in_place():
    planes = [(2, 0.9, 25), (2.7, 0.45, -45)]
    image = migrate(
        shots(*(plane(*where) for where in planes)) * (np.arange(SHOTS.n) % 3 == 0)[:, None, None], "rtm"
    ).stack
    for x, z, dip in planes:
        found, peak = peak_near(image.column(x), DEPTH, z, 0.03)
        assert abs(found - z) * np.cos(np.radians(dip)) < 0.006 and peak > 0
