from dataclasses import replace

import numpy as np
import pytest

from subbasalt import Axis, InputError, Model
from subbasalt.traveltime import Earth, Traveltimes, trace_rays, vti
from subbasalt.traveltime.legs import Legs
from subbasalt.traveltime.marching import mean_slowness
from subbasalt.traveltime.rays import ray_times
from tests.support import load, save
from tests.traveltime.vti import compacting, direct_times, first_arrivals, layers, sections, uniform, vertical

DEPTH, ALONG, SOURCE = Axis(241, 0.025), Axis(761, 0.025), 0.51
MARINE = layers([0.5125, 2.0125], (1.5, 0, 0), (2.2, 0.25, 0.1), (4.5, 0.05, 0))
ROCKS = {
    "shale": uniform(2, 0.25, 0.1),
    "negative eta": uniform(2, 0.05, 0.15),
    "compacting": compacting(0.25, 0.1),
    "marine": MARINE,
}
LIMIT = 0.002  # s


def worst(errors):
    return np.abs(errors).max()


def test_the_norm_is_one_on_the_exact_slowness_curve():
    p = np.linspace(0, 0.4, 9)
    q = vertical(p, 2, 0.25, 0.1)
    assert 4 * vti.norm_squared(p, q, 0.25, 0.1) == pytest.approx(1)
    assert vti.vertical_slowness(p, 0.5, 0.25, 0.1) == pytest.approx(q)
    assert vti.vertical_slowness(0.9, 0.5, 0.25, 0.1) == 0


@pytest.mark.parametrize("which", range(4))
def test_the_rates_leave_a_remainder_of_second_order(which):
    point = np.random.default_rng(0).uniform([-0.5, 0.1, 0, -0.05], [0.5, 0.5, 0.3, 0.15], (50, 4)).T.copy()
    rate = (*vti.norm_rates(*point), vti.delta_rate(*point))[which]

    def remainder(step):
        moved = point + step * np.eye(4)[which][:, None]
        return np.linalg.norm(0.5 * np.log(vti.norm_squared(*moved) / vti.norm_squared(*point)) - step * rate)

    assert remainder(1e-3) / remainder(1e-4) == pytest.approx(100, rel=0.05)


@pytest.mark.parametrize("name", ROCKS)
def test_sweeping_to_18_km(name):
    vp, epsilon, delta = sections(ROCKS[name], DEPTH, ALONG)
    (times,) = Traveltimes(vp, "downgoing", epsilon=epsilon, delta=delta)(np.array([SOURCE]), np.zeros(1))
    errors = [times[:, k] - direct_times(ROCKS[name], ALONG.values - SOURCE, DEPTH.values[k]) for k in (12, 60, 160)]
    assert worst(errors) < LIMIT


def test_sweeping_follows_diving_waves():
    vp, epsilon, delta = sections(ROCKS["compacting"], DEPTH, ALONG)
    (times,) = Traveltimes(vp, "first", epsilon=epsilon, delta=delta)(np.array([SOURCE]), np.zeros(1))
    assert worst(times[:600, 0] - first_arrivals(ROCKS["compacting"], ALONG.values[:600] - SOURCE, 6)) < LIMIT


def marched(rock):
    vp, epsilon, _ = sections(rock, DEPTH, ALONG)
    corners = np.array([[ALONG.last, 0], [ALONG.last, DEPTH.last]])
    mean = mean_slowness(replace(vp, data=1 / vp.data), SOURCE, 0, corners, epsilon=epsilon.data)
    return mean * np.hypot(ALONG.values[:, None] - SOURCE, DEPTH.values)


def test_marching_to_18_km():
    x = ALONG.values - SOURCE
    assert worst(marched(uniform(2, 0.2, 0))[:, 160] - direct_times(uniform(2, 0.2, 0), x, 4)) < LIMIT
    assert worst(marched(compacting(0.2, 0))[:, 0] - first_arrivals(compacting(0.2, 0), x, 6)) < LIMIT


def test_marching_follows_head_waves():
    """A step between two nodes delays them, by as much in isotropic rock. One spread over a few cells does not."""
    x = ALONG.values - SOURCE

    def rock(width, epsilon):
        def values(z):
            shale, lava = (0.5 + 0.5 * np.tanh((z - top) / width) for top in (0.5125, 2.0125))
            return np.array([1.5 + 0.7 * shale + 2.3 * lava, epsilon * (shale - 0.75 * lava), 0 * z])

        return values

    smooth, step, isotropic = (
        marched(each)[:, 0] - first_arrivals(each, x, 6) for each in (rock(0.05, 0.2), rock(1e-4, 0.2), rock(1e-4, 0))
    )
    assert worst(smooth) < LIMIT and worst(step) < worst(isotropic) + LIMIT


@pytest.mark.parametrize("name", ["shale", "negative eta", "compacting"])
def test_rays(name):
    depth, along = Axis(121, 0.025), Axis(161, 0.025)
    vp, epsilon, delta = sections(ROCKS[name], depth, along)
    times = ray_times(vp, SOURCE, 0, False, epsilon, delta)
    assert worst(times[:, 100] - direct_times(ROCKS[name], along.values - SOURCE, 2.5)) < LIMIT


def test_rays_and_sweeps_agree_where_anisotropy_changes_along_the_line():
    depth, along = Axis(121, 0.02), Axis(201, 0.02)
    vp = Model(2 + 0.3 * depth.values + 0.1 * along.values[:, None], depth, along)
    keys = {"epsilon": Model(np.array([[0.0], [0.3]]), Axis(1), Axis(2, 4.0))}
    keys["delta"] = Model(np.array([[0.1, 0], [-0.05, 0.2]]), Axis(2, 2.4), Axis(2, 4.0))
    (swept,), (traced,) = (Traveltimes(vp, rays=rays, **keys)(np.ones(1), np.zeros(1)) for rays in (False, True))
    assert 0 < worst((swept - traced)[:, 30:]) < LIMIT


def test_a_ray_leaves_the_normal_of_its_wavefront():
    (vp, *_), angle = sections(uniform(2, 0, 0), Axis(50, 0.1), Axis(50, 0.1)), 0.6
    x, z = trace_rays(vp, 0, 0, np.array([angle]), 0.01, 50, epsilon=0.2, delta=0.2)[0, -1]
    assert x / z == pytest.approx(1.4 * np.tan(angle))


@pytest.mark.parametrize("mode", ["PP", "PS", "PSPPSP"])
def test_tables_are_anisotropic_only_where_a_leg_is_p_in_rock(mode):
    tops, water, shale, lava = [0.505, 1.505, 2.005], (1.5, 0, 0), (2.2, 0.25, 0.1), (4.5, 0.25, 0.1)
    rocks = {"P": (shale, lava, shale), "S": ((1.1, 0, 0), (2.25, 0, 0), (1.1, 0, 0))}
    rocks["PSP"] = shale, (2.25, 0, 0), shale
    vp = sections(layers(tops, water, *rocks["P"]), Axis(301, 0.01))[0]
    earth = Earth(vp, 2.0, np.array([tops[1:]]).T, epsilon=0.25, delta=0.1)
    tables, x = Legs.through(earth, mode, 15, 9).up, Axis(81, 0.1)
    rock, times = layers(tops, water, *rocks[{"PP": "P", "PS": "S", "PSPPSP": "PSP"}[mode]]), tables.on(0, x)[0]
    rows = np.searchsorted(tables.depth.values, [1.2, 2.8])
    assert worst([times[:, k] - direct_times(rock, x.values, tables.depth.values[k]) for k in rows]) < LIMIT


def test_values_that_no_rock_has_are_refused():
    vp = sections(MARINE, DEPTH, Axis(3))[0]
    for keys, cause in (({"epsilon": 20.0}, "epsilon= must"), ({"delta": np.nan}, "delta= must")):
        with pytest.raises(InputError, match=cause):
            Traveltimes(vp, **keys)
    with pytest.raises(InputError, match="eta must"):
        Traveltimes(vp, epsilon=-0.2, delta=0.8)


def test_sfmodetime_reads_the_kind_of_velocity_from_the_header(sh):
    """The same earth, as vertical velocity at true depths, and as NMO velocity at its own depths."""
    depth, along, stretch = Axis(121, 0.02), Axis(151, 0.02), 1.1
    save("vertical.rsf", np.full((along.n, depth.n), 2.0), depth, along, velocity="vertical")
    save("nmo.rsf", np.full((along.n, depth.n), 2 * stretch), depth, along)
    save("epsilon.rsf", [0.25, 0.25])
    exact = direct_times(uniform(2, 0.25, 0.105), along.values, 2)
    for name, row in (("vertical", 100), ("nmo", 110)):
        for epsilon in ("0.25", "epsilon.rsf"):
            assert "warning" not in sh(f"sfmodetime ns=1 delta=0.105 epsilon={epsilon} < {name}.rsf > t.rsf").stderr
            assert worst(load("t.rsf").reshape(along.n, -1)[:, row] - exact) < LIMIT
    said = sh("sfmodetime ns=1 < vertical.rsf > t.rsf").stderr
    assert said.count("warning") == 1 and "delta= and epsilon=" in said
