import eikonalfm
import numpy as np
import pytest

from subbasalt import Axis, InputError, Model
from subbasalt.traveltime import Earth, Traveltimes, smoothed, trace_rays
from subbasalt.traveltime import tables as coarse
from subbasalt.traveltime.legs import Legs
from subbasalt.traveltime.rays import ray_times
from tests.support import axes_of, load, save


def model(velocity, depth, distance):
    x, z = np.meshgrid(distance.values, depth.values, indexing="ij")
    return Model((velocity(x, z) + 0 * x).astype(np.float32), depth, distance)


def table(velocity, x, z, **keys):
    return next(Traveltimes(velocity, **keys)(np.array([x], float), np.array([z], float)))


def in_gradient(velocity, gradient, x, z, distance, depth):
    """The exact time where velocity(x, z) is linear, with a gradient of that size."""
    across, down = np.meshgrid(distance.values, depth.values, indexing="ij")
    squared = (across - x) ** 2 + (down - z) ** 2
    return np.arccosh(1 + gradient**2 * squared / (2 * velocity(x, z) * velocity(across, down))) / gradient


@pytest.mark.parametrize("method", ["eikonal", "ray"])
def test_linear_gradient_from_sources_off_the_grid_and_at_depth(sh, method):
    def velocity(x, z):
        return 1.8 + 0.08 * x + 0.6 * z

    vp = model(velocity, Axis(301, 0.01), Axis(501, 0.01))
    save("v.rsf", 1000 * vp.data, vp.depth.scaled(1000, "m"), vp.distance.scaled(1000, "m"))
    sh(f"sfmodetime method={method} ns=2 s0=1234.5 ds=2001 zsrc=306.7 < v.rsf > t.rsf")
    for times, x in zip(load("t.rsf"), (1.2345, 3.2355), strict=True):
        exact = in_gradient(velocity, np.hypot(0.08, 0.6), x, 0.3067, vp.distance, vp.depth)
        assert np.abs(times - exact)[:, :270].max() < 2e-4  # rays to the deepest rows would leave the model
    assert axes_of("t.rsf")[2] == Axis(2, 2001, 1234.5, "Source", "m")


def test_constant_velocity():
    diagonal = np.diag(table(model(lambda x, z: 1, Axis(5), Axis(5)), 0, 0))
    assert diagonal == pytest.approx(np.arange(5) * np.sqrt(2), abs=1e-5)
    times = table(model(lambda x, z: 2, Axis(41, 0.025), Axis(81, 0.025)), 0.013, 0.007)
    assert times[40, 20] == pytest.approx(0.55164, abs=1e-5)


def test_corners_and_a_source_outside(sh):
    vp = model(lambda x, z: 2, Axis(101, 0.01), Axis(81, 0.025))
    for x, z in ((0, 0), (2, 0), (0, 1), (2, 1)):
        assert table(vp, x, z)[-(x == 0), -(z == 0)] == pytest.approx(1.11803, abs=1e-5)
    save("v.rsf", vp.data, vp.depth, vp.distance)
    for keys, cause in {
        "s0=2.1": "outside the model",
        "zsrc=-0.1": "outside",
        "leg=S": "vs=",
        "leg=Q": "choose",
    }.items():
        sh.refuses(f"sfmodetime {keys} < v.rsf", cause)


@pytest.mark.parametrize("arrival", ["transmitted", "first", "downgoing"])
def test_random_cells(arrival):
    vp = model(lambda x, z: np.random.default_rng(0).choice([1.5, 6], x.shape), Axis(60, 0.02), Axis(90, 0.02))
    r = np.hypot(vp.distance.values[:, None] - 0.5, vp.depth.values - 0.3)
    times = table(vp, 0.5, 0.3, arrival=arrival)
    assert np.all((times >= r / 6 - 1e-6) & (times <= r / 1.5 + 1e-6))


def test_a_diving_wave():
    vp = model(lambda x, z: 2 + 0.5 * z, Axis(151, 0.02), Axis(526, 0.02))
    surface = table(vp, 0, 0)[:, 0]
    assert (surface[500], np.gradient(surface, 0.02)[500]) == pytest.approx((4.1904, 0.3123), abs=3e-4)
    x, z = trace_rays(vp, 0, 0, np.arcsin([2 * 0.31235]), 0.0041904, 1001)[0].T
    assert (x[-1], z[-1], z.max()) == pytest.approx((10, 0, 2.403), abs=0.002)


def test_only_the_first_arrival_has_a_head_wave():
    vp = model(lambda x, z: np.where(z < 1, 2, 4.5), Axis(150, 0.01, 0.005), Axis(1001, 0.01))
    assert table(vp, 0, 0.005, arrival="first")[-1, 0] == pytest.approx(3.118 - 0.0045, abs=0.005)  # both ends 5 m down
    direct = np.hypot(vp.distance.values[:, None], vp.depth.values[:99] - 0.005) / 2
    assert np.abs(table(vp, 0, 0.005)[:, :99] - direct).max() < 1e-3


def test_rays_and_a_peer_agree_with_the_eikonal_about_a_lens():
    def lens(x, z):
        return 2 + 0.4 * z + 1.2 * (np.hypot(x - 2, 2 * (z - 1)) < 0.7)

    vp = smoothed(model(lens, Axis(201, 0.01), Axis(401, 0.01)), 0.08)
    ours, rays = (table(vp, 1.5, 0, arrival="first", rays=rays) for rays in (False, True))
    keys = (150, 0), (0.01, 0.01)
    peer = eikonalfm.factored_fast_marching(vp.data.astype(float), *keys, 2)
    peer *= eikonalfm.distance(vp.data.shape, keys[1], keys[0], indexing="ij")
    assert np.abs(ours - peer).max() < 1e-3
    assert np.mean(rays != ours) > 0.9 and np.percentile(np.abs(rays - ours), 95) < 1e-3


@pytest.mark.parametrize(
    "keys, slow", [("leg=P", 0), ("leg=S", 1.5 / 3), ("leg=PSP", 0.6 / 3), ("leg=S zsrc=seabed", 0)]
)
def test_each_leg_under_water(sh, keys, slow):
    vp = model(lambda x, z: np.where(z < 0.5, 1.5, 3), Axis(201, 0.01, -0.005), Axis(1))
    save("v.rsf", vp.data, vp.depth)
    save("b.rsf", [[1.0], [1.6]])
    sh(f"sfmodetime {keys} vpvs=2 basalt=b.rsf aperture=1 jx=5 < v.rsf > t.rsf")
    expected = 1.495 / 1.5 if "seabed" in keys else 0.5 / 1.5 + 1.495 / 3 + slow
    assert axes_of("t.rsf")[1].o == -1 and load("t.rsf").reshape(41, -1)[20, -1] == pytest.approx(expected, abs=0.003)


def test_coarse_tables_blend_anywhere_in_bounded_memory(monkeypatch):
    def velocity(x, z):
        return 1.8 + 0.01 * x + 0.6 * z

    monkeypatch.setattr(coarse, "_HELD_BYTES", 1)
    tables = Legs.through(Earth(model(velocity, Axis(151, 0.02), Axis(2001, 0.02))), "PP", 12, 1.5).down
    for x in (2.013, 9.9, 17.3, 21.07, 30.5, 37.77, 2.013):
        distance = Axis(81, 0.025, x - 1)
        before, exact, after = (
            in_gradient(velocity, np.hypot(0.01, 0.6), x + d, 0, distance, tables.depth)[:, 20:140]
            for d in (-1e-3, 0, 1e-3)
        )
        times, slopes = (values[:, 20:140] for values in tables.on(x, distance))
        assert np.abs(times - exact).max() < 3e-4 and np.abs(slopes - (after - before) / 2e-3).max() < 0.005
    assert len(tables._blocks) == 4


def test_the_strongest_ray_is_the_one_that_has_spread_least():
    """Under a fast lens, the earliest rays have fanned out through it, and later ones have passed beside it."""
    depth, distance = Axis(201, 0.01), Axis(301, 0.01, -1.5)
    x, z = distance.values[:, None], depth.values
    lens = Model(2 + 2.5 * np.exp(-(((x - 0.25) / 0.2) ** 4) - ((z - 0.6) / 0.15) ** 2), depth, distance)
    earliest, strongest = (ray_times(lens, 0, 0, choice) for choice in (False, True))
    assert np.array_equal(np.isfinite(earliest), np.isfinite(strongest))
    # Rays that pass to the left of the lens are straight.
    straight = np.hypot(x, z) / 2
    overtaken = (x < -0.2 * z) & (earliest < straight - 0.005)
    assert overtaken.sum() > 100 and np.mean(np.abs(strongest - straight)[overtaken] < 0.003) > 0.9
    with pytest.raises(InputError, match="needs method=ray"):
        Traveltimes(lens, "strongest")
