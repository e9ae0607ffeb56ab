import numpy as np
import pytest

from subbasalt import Axis, Model, Panel, Profile, taup
from subbasalt.taup.continuation import intercept_times
from tests.support import MARGIN, axes_of, flat_gather, flat_model, load, misfit, peak_near, save, save_gathers


def test_intercept_time_of_a_linear_gradient():
    """v = 2 + 0.5 z: the ray that emerges at 10 km after 4.1904 s has p = 0.3123 and turns at 2.403 km."""
    depth = Axis(2404, 0.001)
    tau = intercept_times(Profile(2 + 0.5 * depth.values, depth), np.array([0.31235]), depth)
    assert tau[0, -1] + 0.31235 * 10 == pytest.approx(4.1904, abs=3e-4)


def test_layers_above_a_seabed_receiver_count_once():
    profile = Profile(np.array([2.0, 2.0]), Axis(2, 5.0))
    assert intercept_times(profile, np.array([0.3]), Axis(1, 1, 3.0), zrec=1)[0, 0] == pytest.approx(0.4 * (1 + 2 * 2))


def test_mute_does_not_reopen_under_a_fast_layer():
    profile, depth, slowness = flat_model()[0], Axis(500, 0.01), Axis(70, 0.01)
    limit = taup.mute_curve(profile, np.array([0.3, 3.8]))
    assert limit == pytest.approx([1 / 1.5 - 0.05, 1 / (4.3 + 0.55 * 1.5) - 0.05], abs=1e-3)
    panel = Panel(np.repeat(slowness.values[:, None] + 1, 500, axis=1), depth, slowness)
    assert taup.stack_panel(panel, profile, lead=0)[380] == pytest.approx(1.07)  # the mean of p = 0 to 0.14


@pytest.mark.parametrize(("keys", "zrec"), [({"source": "point"}, 0), ({"source": "line"}, 0), ({}, 0.7)])
def test_interfaces_image_at_their_depth_and_polarity(keys, zrec):
    profile = flat_model()[0]
    panel = taup.to_taup(flat_gather(zrec=zrec, **keys), **keys)
    image = taup.stack_panel(taup.continue_down(panel, profile, zrec=zrec), profile)
    for layer, sign in list(zip(MARGIN[1:], (1, 1, -1, 1), strict=True))[zrec > 0 :]:
        depth, value = peak_near(image, profile.depth, layer.top, 0.12)
        assert abs(depth - layer.top) < 0.008 and np.sign(value) == sign
    assert not image[profile.depth.values < zrec - 1e-6].any()


def test_one_pass_equals_the_pipe_in_km_and_in_metres(sh):
    profile = flat_model()[0]
    save_gathers("km.rsf", flat_gather(), 2)
    save_gathers("m.rsf", flat_gather(), 2, "m")
    save("vkm.rsf", profile.velocity, profile.depth)
    save("vm.rsf", 1000 * profile.velocity, profile.depth.scaled(1000, "m"))
    sh("sftaup < m.rsf | sfzpdown vel=vm.rsf dz=10 | sfzpstack vel=vkm.rsf > pipe.rsf")
    sh("sfvelimage vel=vkm.rsf dz=0.01 velout=v.rsf < km.rsf > one.rsf")
    assert misfit(load("one.rsf"), load("pipe.rsf")) < 0.01
    assert [(a.d, a.unit) for a in axes_of("pipe.rsf")] == [(10, "m"), (100, "m")]
    np.testing.assert_allclose(load("v.rsf")[1, :510], profile.velocity[::2], rtol=1e-5)


def test_a_line_is_imaged_by_one_call():
    gather, profile = flat_gather(), flat_model()[0]
    imaging = taup.Imaging(taup.slowness_axis(gather.time, gather.offsets), profile.depth)
    model = Model(profile.velocity[None], profile.depth, Axis(1))
    results = taup.image_line([gather, lambda: gather], np.arange(2), taup.Acquisition(), imaging, model)
    (first, _), (second, _) = results
    assert np.array_equal(first, second)
    assert peak_near(first, profile.depth, MARGIN[2].top, 0.12)[0] == pytest.approx(MARGIN[2].top, abs=0.008)


def test_each_gather_takes_the_velocity_under_it(sh):
    """The model has another grid than the line, and is a tenth faster at its far end."""
    profile = flat_model()[0]
    save_gathers("a.rsf", flat_gather(), 3)
    save("v.rsf", np.outer([1, 1.1], profile.velocity), profile.depth, Axis(2, 200, 0, "Distance", "m"))
    sh("sfvelimage vel=v.rsf < a.rsf > b.rsf")
    seabeds = [peak_near(trace, profile.depth, 0.73, 0.1)[0] for trace in load("b.rsf")]
    assert np.diff(seabeds).min() > 0.025 and seabeds[0] == pytest.approx(0.7, abs=0.005)


@pytest.mark.data
@pytest.mark.parametrize("source", ["point", "line"])
def test_margin_with_its_true_velocity(sh, source):
    vel = "vel=$DATA/margin/velocity.rsf"
    sh(f"sftaup source={source} < $DATA/margin/{source}.rsf | sfzpdown {vel} | sfzpstack {vel} > a.rsf")
    sh(f"sfvelimage source={source} {vel} < $DATA/margin/{source}.rsf > b.rsf")
    for name in ("a", "b"):
        sh.score(f"depths {name}.rsf $DATA/margin --within 15")
