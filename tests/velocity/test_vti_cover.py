"""Converted waves under an anisotropic cover."""

from types import SimpleNamespace

import numpy as np
import pytest

from subbasalt import Axis, Gather
from subbasalt.runtime.spool import Spool
from subbasalt.traveltime import Earth
from subbasalt.velocity.shear.cover import _stacks, scan_cover
from tests.support import ricker
from tests.traveltime.vti import layers, sections, vertical


def test_the_ratio_of_an_anisotropic_cover():
    time, offsets, p = Axis(700, 0.004), np.linspace(-2.5, 2.5, 126), np.linspace(0, 0.36, 400)
    tau = 0.5 * vertical(p, 1.5, 0, 0) + vertical(p, 2.2, 0.25, 0.15) + vertical(p, 2.2 / 2.5, 0, 0)
    times = (p[:, None] * np.abs(offsets) + tau[:, None]).max(axis=0)
    inline = Gather((np.tanh(offsets)[:, None] * ricker(time.values - times[:, None], 12)).astype("f4"), time, offsets)
    line = SimpleNamespace(inline=Spool([(0.0, inline)]), floor=([0.0], [0.5]), period=1 / 12)
    vp = sections(layers([0.495], (1.5, 0, 0), (2.2, 0, 0)), Axis(200, 0.01))[0]
    base = sections(lambda z: [np.array([1.5])], Axis(1))[0]
    assert scan_cover(line, vp, base, epsilon=0.25, delta=0.15).ratio == pytest.approx(2.5, abs=0.01)
    right, isotropic = (
        _stacks(earth, inline, 0.0, 0.5, 1.5, np.linspace(2.2, 2.8, 61), line.period)[0].max()
        for earth in (Earth(vp, epsilon=0.25, delta=0.15), Earth(vp))
    )
    assert right > 0.75 and isotropic < 0.6 * right
