from dataclasses import replace

import numpy as np
import pytest

from subbasalt import Axis, Gather, taup
from subbasalt.modelling import Layer
from tests.support import axes_of, flat_gather, hyperbolae, load, misfit, ricker, save, save_gathers

TIME, X = Axis(1000, 0.004), 0.0125 * np.arange(400)
SLOWNESS = Axis(50, 0.01)
EVENTS = [(0.8, 1.5, 1), (1.4, 2.0, -0.7), (2.1, 3.0, 0.5)]


def mirror(offsets, time=TIME, reduction=0.0):
    """A point source 1.2 km away in water, whose plane waves are wavelet / q at tau = 1.2 q."""
    r = np.hypot(offsets, 1.2)[:, None]
    data = ricker(time.values + reduction * np.abs(offsets)[:, None] - r / 1.5, 15) / r
    return Gather(data.astype(np.float32), time, offsets)


def plane_waves(tau, distance=1.2, frequency=15):
    q = np.sqrt(1.5**-2 - SLOWNESS.values**2)[:, None]
    return ricker(tau.values - distance * q, frequency) / q


def near_event(panel, expected):
    """The misfit where the event is; the end of the spread leaves a faint echo elsewhere."""
    window = np.abs(expected) > 1e-3
    return misfit(panel.data[window], expected[window])


def jittered():
    rng = np.random.default_rng(0)
    return rng.permutation((X + rng.uniform(0, 0.01, len(X))) * rng.choice([-1, 1], len(X)))


@pytest.mark.parametrize("offsets", [X, X[20:], -X[::-1], jittered(), np.r_[X, X, -X]], ids=range(5))
def test_point_source_gives_the_analytic_plane_waves(offsets):
    assert near_event(taup.to_taup(mirror(offsets), SLOWNESS), plane_waves(TIME)) < 0.03


def test_line_source_gives_the_analytic_plane_waves():
    layers = (Layer(0, 1.5, density=1), Layer(0.6, 1.5, 0, density=3))
    gather = flat_gather(layers, 15, 5, 0.0125, 0.2, source="line")
    panel = taup.to_taup(gather, SLOWNESS, source="line")
    assert near_event(panel, 0.5 * plane_waves(panel.vertical) / 2) < 0.03


def test_dead_traces_are_bridged():
    gather = mirror(X)
    gather.data[np.random.default_rng(0).random(len(X)) < 0.15] = 0
    assert near_event(taup.to_taup(gather, SLOWNESS), plane_waves(TIME)) < 0.05


def test_reduced_and_delayed_time():
    panel = taup.to_taup(mirror(X, Axis(700, 0.004, 0.6), 1 / 7), SLOWNESS, vred=7)
    assert panel.vertical.o == pytest.approx(0, abs=1e-9)
    assert near_event(panel, plane_waves(panel.vertical)) < 0.03


def test_negative_intercepts_do_not_wrap():
    time, x = Axis(500, 0.004), np.arange(4, 6, 0.01)
    slowness = Axis(101, 0.005)
    late, early = (Gather(ricker(time.values - t0 - 0.3 * x[:, None], 20), time, x) for t0 in (0.1, -0.5))
    assert (
        np.abs(taup.to_taup(early, slowness).data[55:66]).max()
        < 0.002 * np.abs(taup.to_taup(late, slowness).data).max()
    )


def test_antialias_removes_the_false_slope():
    x = 0.1 * np.arange(100)
    gather = Gather(ricker(Axis(2000, 0.004).values - 0.5 - 0.66 * x[:, None], 20), Axis(2000, 0.004), x)
    raw, guarded = (taup.to_taup(gather, Axis(20, 0.01, 0.05), antialias=flag).data[:, 300:] for flag in (False, True))
    assert np.linalg.norm(guarded) < 0.15 * np.linalg.norm(raw)


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_amplitude_does_not_matter(scale):
    gather = mirror(X)
    scaled = taup.to_taup(replace(gather, data=gather.data * np.float32(scale)), SLOWNESS)
    assert misfit(scaled.data / scale, taup.to_taup(gather, SLOWNESS).data) < 1e-4


def test_dead_gather_and_single_live_trace_stay_finite():
    gather = mirror(X[:8])
    gather.data[1:] = 0
    assert np.isfinite(taup.to_taup(gather, SLOWNESS).data).all()
    gather.data[0] = 0
    assert not taup.to_taup(gather, SLOWNESS).data.any()


@pytest.mark.parametrize("keys", ["source=point", "source=line", "vred=6", "half=y"])
def test_inverse_returns_the_gather(sh, keys):
    gather = hyperbolae(Axis(1100, 0.004, 0.2), X[8:], EVENTS, 15)
    if keys == "vred=6":
        gather.data[:] = [
            np.interp(gather.time.values + x / 6, gather.time.values, d)
            for x, d in zip(X[8:], gather.data, strict=True)
        ]
    save_gathers("a.rsf", replace(gather, offsets=gather.offsets / (1 + (keys == "half=y"))), 2)
    sh(f"sftaup {keys} < a.rsf | sftaup inv=y > b.rsf")
    for before, after in zip(axes_of("a.rsf"), axes_of("b.rsf"), strict=True):
        np.testing.assert_allclose(after.values, before.values, atol=1e-9)
    assert misfit(load("b.rsf")[1, 10:330], gather.data[10:330]) < 0.05


def test_inverse_to_irregular_offsets(sh):
    gather = hyperbolae(TIME, jittered(), EVENTS, 15)
    save("a.rsf", gather.data, TIME, Axis(len(X)))
    save("x.rsf", gather.offsets)
    sh("sftaup offset=x.rsf < a.rsf | sftaup inv=y > b.rsf")
    inside = np.abs(gather.offsets) < 4.2
    assert misfit(load("b.rsf")[inside], gather.data[inside]) < 0.05


def test_threads_do_not_change_the_result(sh):
    save_gathers("a.rsf", mirror(X), 5)
    sh("OMP_NUM_THREADS=1 sftaup np=40 < a.rsf > one.rsf; OMP_NUM_THREADS=4 sftaup np=40 < a.rsf > four.rsf")
    np.testing.assert_array_equal(load("one.rsf"), load("four.rsf"))
