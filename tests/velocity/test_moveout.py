import numpy as np
import pytest

from subbasalt import Axis
from tests.support import load, ricker, save
from tests.velocity.flat import DEPTH, MARGIN, save_shots, velocity

OFFSETS = Axis(20, 0.1, 0.05, "Offset", "km")


@pytest.mark.parametrize("scale", [1, 1000])
def test_straight_rays(sh, scale):
    """In a uniform earth, an event at z0 lies at z^2 = z0^2 + (1 / r^2 - 1) h^2 / 4."""
    events = (1.2, 1.08), (2.5, 0.93)
    curves = [np.sqrt(z**2 + (r**-2 - 1) * OFFSETS.values**2 / 4) for z, r in events]
    gather = sum(ricker(DEPTH.values - curve[:, None], 8) for curve in curves)
    noise = np.random.default_rng(0).normal(size=gather.shape)
    axes = (axis.scaled(scale, "m" if scale > 1 else "km") for axis in (DEPTH, OFFSETS, Axis(3)))
    save("g.rsf", [gather + 0.02 * noise, noise, 0 * noise], *axes)
    sh("sfrmoscan confidence=c.rsf panel=p.rsf < g.rsf > r.rsf")
    assert load("r.rsf")[0, [120, 250]] == pytest.approx([1.08, 0.93], abs=0.005)
    assert load("c.rsf")[0, [120, 250]].min() > 0.8 and load("c.rsf")[0, 185] < 0.1
    assert load("c.rsf")[1].mean() < 0.2 and np.all(load("r.rsf")[2] == 1) and load("p.rsf").shape == (3, 41, DEPTH.n)


def test_a_layer_under_basalt(sh):
    save_shots(MARGIN)
    save("v.rsf", np.where(DEPTH.values < 2.1, velocity(MARGIN).data, 3.2 / 1.12), DEPTH)
    sh("sfwavepath vp=v.rsf ox=3 nx=2 oz=1 cig=g.rsf < shots.rsf > i.rsf")
    sh("sfrmoscan vp=v.rsf top=2.1 < g.rsf > r.rsf")
    assert load("r.rsf")[0, round((1.1 + 0.8 / 1.12) / 0.01)] == pytest.approx(1.12, abs=0.03)
    sh.refuses("sfrmoscan < i.rsf", "not image gathers")
