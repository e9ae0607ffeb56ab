import hashlib

import numpy as np
import pytest

from subbasalt import Axis, Gather, InputError, Model
from subbasalt.cli.checkpoint import open_checkpoint
from subbasalt.migration import Migration, Mutes, Survey
from subbasalt.migration.elliptical import stretched_eta
from subbasalt.traveltime import Earth
from tests.migration.scatter import ALONG, CONSTANT, DEPTH, FREQUENCY, SHOTS, TIME
from tests.support import load, peak_near, ricker, save
from tests.traveltime.vti import direct_times, layers, sections, uniform, vertical

OFFSETS, SEABED, REFLECTOR = Axis(100, 0.02, -2, "Offset", "km"), 0.2025, 0.9
ROCK = layers([SEABED], (1.5, 0, 0), (2, 0.25, 0.1))
SURVEY = Survey(TIME, 2.0, FREQUENCY, 3 * FREQUENCY, SHOTS.d)
MIGRATE = "sfwavepath ox=1 nx=201 dx=0.01 stretch=2.5 cig=g.rsf nh=5 < d.rsf > i.rsf"


def reflection(rock):
    times = 2 * direct_times(rock, OFFSETS.values / 2, REFLECTOR)
    return ricker(TIME.values - times[:, None], FREQUENCY).astype(np.float32)


def depths():
    """Of the reflector in the stack and at each offset."""
    return [peak_near(trace, DEPTH, REFLECTOR, 0.12)[0] for trace in (load("i.rsf")[100], *load("g.rsf")[100])]


@pytest.fixture
def line(sh):
    save("d.rsf", [reflection(ROCK)] * SHOTS.n, TIME, OFFSETS, SHOTS)
    vp = ROCK(DEPTH.values)[0]
    save("vertical.rsf", vp, DEPTH, velocity="vertical")
    save("nmo.rsf", np.where(vp > 1.5, vp * np.sqrt(1.2), vp), DEPTH, velocity="nmo")


@pytest.mark.parametrize("method", ["wavepath", "kirchhoff"])
@pytest.mark.parametrize("model", ["vertical", "nmo"])
def test_gathers_are_flat_at_the_true_depth(sh, line, model, method):
    assert "warning" not in sh(f"{MIGRATE} vp={model}.rsf delta=0.1 epsilon=0.25 method={method}").stderr
    assert depths() == pytest.approx([REFLECTOR] * 6, abs=0.004)


def test_without_epsilon_far_offsets_are_shallow(sh, line):
    sh(f"{MIGRATE} vp=vertical.rsf delta=0.1")
    _, near, *_, far = depths()
    assert near == pytest.approx(REFLECTOR, abs=0.004) and far < REFLECTOR - 0.03
    said = sh(f"{MIGRATE} vp=vertical.rsf").stderr
    assert said.count("warning") == 1 and "delta= and epsilon=" in said


def test_delta_is_not_applied_twice():
    with pytest.raises(InputError, match="twice"):
        Migration(Earth(CONSTANT, delta=0.1), SURVEY, DEPTH, ALONG, delta=0.1)


def test_eta_moves_to_the_depths_of_the_nmo_velocity():
    """A bed from 0.5 km down, under 0.3 km of rock that is stretched by a tenth."""
    vp, epsilon, delta = sections(layers([SEABED, 0.5], (1.5, 0, 0), (2, 0.105, 0.105), (2, 0.226, 0.105)), DEPTH)
    eta = stretched_eta(epsilon, delta, vp)
    assert eta.at(np.zeros(3), np.array([0.1, 0.52, 0.54])) == pytest.approx([0, 0, 0.1], abs=1e-4)


def test_the_stretch_mute_ends_at_the_stretch_of_the_wavelet():
    """That is the slowness of a vertical ray over the vertical slowness of this one."""
    rock, bins = uniform(2, 0.3, 0.1), Axis(40, 0.05, 0.025)
    gathers = [(x, Gather(reflection(rock), TIME, OFFSETS.values)) for x in SHOTS.values]
    earth, mutes = Earth(CONSTANT, epsilon=0.3, delta=0.1), Mutes(stretch=1.15)
    image = Migration(earth, SURVEY, DEPTH, ALONG, method="kirchhoff", mutes=mutes, offsets=bins)(gathers)
    slopes = np.gradient(direct_times(rock, bins.values / 2, REFLECTOR), bins.d / 2)
    stretch = 0.5 / vertical(slopes, 2, 0.3, 0.1)
    strength = np.abs(image.gathers[100, :, round(REFLECTOR / DEPTH.d)])
    assert strength[stretch < 1.06].min() > 0.5 * strength[0] and strength[stretch > 1.16].max() < 0.02 * strength[0]


def test_a_checkpoint_tells_the_meanings_of_the_keys_apart(sh):
    save("e.rsf", [0.2, 0.2])
    save("f.rsf", [0.2, 0.3])

    def fingerprint(*thomsen):
        open_checkpoint("c.npz", 0, (1,), (), *thomsen).keep(*np.zeros((3, 1)))
        with np.load("c.npz") as file:
            return str(file["fingerprint"])

    assert fingerprint("0.1") == hashlib.sha256(b"(1, '0.1')").hexdigest()
    assert fingerprint(None, None, True) == fingerprint(None)
    runs = [("0.1", epsilon, marked) for epsilon in (None, "0.2", "e.rsf", "f.rsf") for marked in (False, True)]
    assert len({fingerprint(*run) for run in runs}) == len(runs)


def test_a_model_of_one_trace_takes_anisotropy_that_changes_along_the_line():
    epsilon = Model(np.array([[0.3], [0.3], [0]]), Axis(1), Axis(3, 5.0))
    gathers = [(x, Gather(reflection(uniform(2, 0.3, 0)), TIME, OFFSETS.values)) for x in SHOTS.values]
    image = Migration(Earth(CONSTANT, epsilon=epsilon), SURVEY, DEPTH, ALONG, offsets=Axis(4, 0.5, 0.25))(gathers)
    assert peak_near(image.gathers[100, 2], DEPTH, REFLECTOR, 0.1)[0] == pytest.approx(REFLECTOR, abs=0.004)
