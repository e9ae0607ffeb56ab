"""Velocity images at sea, from a line that has lost its direct wave."""

import numpy as np
import pytest

from subbasalt import Axis
from tests.support import axes_of, load, save
from tests.taup.bedded import DEPTH, ETA, LAYERS, OFFSETS, cover, earth, shot


def save_line(count):
    gather = shot()
    after_seabed = gather.time.values - np.hypot(gather.offsets, 2 * LAYERS[1].top)[:, None] / 1.48
    data = gather.data * np.where(gather.offsets[:, None] < 3.5, (after_seabed + 0.3).clip(0, 0.1) / 0.1, 1)
    save("shots.rsf", np.tile(data, (count, 1, 1)), gather.time, OFFSETS, Axis(count, 0.2, 0, "Shot", "km"))
    save("cover.rsf", cover().data[0], DEPTH)


def test_the_top_of_the_lava_and_the_step_back(sh):
    save_line(32)
    sh("sffirstbreak vwater=1.48 < shots.rsf > picks.rsf; sftauvel < picks.rsf > tau.rsf")
    source, receiver, time = load("picks.rsf")[:, :3].T
    assert np.any(time > (receiver - source) / 1.48 + 0.3)  # the reflection, behind the water wave
    sh("sftauveldepth fill=cover.rsf dz=0.025 nz=200 < tau.rsf > v.rsf")
    distance = axes_of("v.rsf")[1]
    column = load("v.rsf")[np.abs(distance.values - 6.5).argmin()]
    assert DEPTH.values[np.argmax(column > 3.6)] == pytest.approx(LAYERS[2].top, abs=0.06)
    upper = (DEPTH.values > 2.2) & (DEPTH.values < 2.55)
    assert column[upper].mean() == pytest.approx(earth().vp.data[0, upper].mean() * np.sqrt(1 + 2 * ETA), rel=0.05)
    sh("sftauveldepth fill=none dz=0.025 nz=320 < tau.rsf > v.rsf")
    column = load("v.rsf")[np.abs(distance.values - 7).argmin()]
    lava, basement = np.argmax(column > 4.3), np.argmax(column > 5.3)
    assert np.sum(column[lava:basement] == 0) * DEPTH.d > 0.5  # the slow rock is a gap above basement


def test_plain_first_breaks_without_a_direct_wave_are_named(sh):
    save_line(6)
    sh("sffirstbreak < shots.rsf > picks.rsf")
    assert "give vwater=" in sh("sftauvel < picks.rsf > tau.rsf").stderr
    sh("sftauvel vwater=1.48 < picks.rsf | sftauveldepth dz=0.025 nz=200 > v.rsf")
    assert np.abs(load("v.rsf")[:, :50] - 1.48).max() < 0.01
