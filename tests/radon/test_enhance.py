import numpy as np
import pytest

from subbasalt import Axis, Gather
from subbasalt.numerics.spectrum import band_filter
from subbasalt.radon import enhance_subbasalt
from tests.support import axes_of, hyperbolae, load, peak_near, save

TIME, X = Axis(650, 0.008, 0, "Time", "s"), 0.1 + 0.025 * np.arange(156)
PRIMARIES = [(2.6, 2.7, -0.1), (3.15, 3.0, 0.08), (3.8, 3.3, 0.06)]
MULTIPLES = [(2.2, 1.5, -0.5), (3.1, 1.95, -0.5), (3.3, 1.5, 0.25), (4.0, 2.05, -0.25), (4.2, 1.85, 0.25)]
TREND = 1 - 0.5 * X / X[-1]
SIGNAL = hyperbolae(TIME, X, PRIMARIES, 8).data * TREND[:, None]
UNWANTED = hyperbolae(TIME, X, [(1.1, 1.5, 1), (2.0, 2.2, 1), *MULTIPLES], 8).data
DEEP = (TIME.values > 2.35) & (TIME.values < 4.6)


def noise(seed):
    values = band_filter(np.random.default_rng(seed).normal(size=SIGNAL.shape), TIME.d, 3, 25)
    return 0.06 * values / values.std()


def enhance(data):
    return enhance_subbasalt(Gather(data.astype(np.float32), TIME, X), 2.0, 2.2).merged


def flatten(data):
    speeds = np.interp(
        TIME.values,
        [2, *(t + s for t, _, _ in PRIMARIES for s in (-0.15, 0.15))],
        [2.2, *np.repeat([e[1] for e in PRIMARIES], 2)],
    )
    return np.array(
        [np.interp(np.hypot(TIME.values, x / speeds), TIME.values, trace) for x, trace in zip(X, data, strict=True)]
    )


def signal_to_noise(data):
    """In dB. All that differs from the stack of the primaries alone counts as noise, distortion too."""
    stack, clean = flatten(data).mean(axis=0)[DEEP], flatten(SIGNAL).mean(axis=0)[DEEP]
    return 20 * np.log10(np.linalg.norm(clean) / np.linalg.norm(stack - clean))


@pytest.mark.parametrize("seed", range(3))
def test_weak_primaries_stand_out_and_keep_their_character(seed):
    data = SIGNAL + UNWANTED + noise(seed)
    result = enhance(data)
    assert signal_to_noise(result) > signal_to_noise(data) + 10
    flat = flatten(result)
    for t0, _, amplitude in PRIMARIES:
        when, value = peak_near(flat.mean(axis=0), TIME, t0, 0.05)
        assert abs(when - t0) <= TIME.d and value / amplitude == pytest.approx(TREND.mean(), rel=0.2)
    along = sum(amplitude * flat[:, round(t0 / TIME.d)] for t0, _, amplitude in PRIMARIES)
    assert along[78:].mean() / along[:78].mean() == pytest.approx(TREND[78:].mean() / TREND[:78].mean(), abs=0.1)
    above = TIME.values <= np.hypot(2.0, X / 2.2)[:, None] + 0.08
    np.testing.assert_array_equal(result[above], data.astype(np.float32)[above])


def test_squaring_as_published(sh):
    """Each sample of the panel is squared with its sign, so the ratios between events are squared too."""
    save("a.rsf", SIGNAL, TIME, Axis(156, 0.025, 0.1, "Offset", "km"))
    for stage in ("radon", "squared", "merged"):
        sh(f"sfsubenhance top=2 vtop=2.2 published=y stage={stage} < a.rsf > {stage}.rsf")
    panel, curvature = load("radon.rsf"), axes_of("radon.rsf")[1]
    np.testing.assert_allclose(load("squared.rsf"), panel * np.abs(panel) / np.abs(panel).max(), atol=1e-7)
    assert not panel[curvature.values > 0.5 * curvature.d].any()
    stack = flatten(load("merged.rsf")).mean(axis=0)
    times, values = np.array([peak_near(stack, TIME, t0, 0.05) for t0, _, _ in PRIMARIES]).T
    assert times == pytest.approx([t0 for t0, _, _ in PRIMARIES], abs=TIME.d)
    assert np.sign(values).tolist() == [-1, 1, 1] and abs(values[2] / values[0]) < 0.5  # 0.6 in the input


def test_without_noise_times_are_exact():
    stack = flatten(enhance(SIGNAL + UNWANTED)).mean(axis=0)
    assert [peak_near(stack, TIME, t0, 0.05)[0] - t0 for t0, _, _ in PRIMARIES] == pytest.approx([0] * 3, abs=0.001)


def test_noise_alone_makes_no_reflector():
    """The strongest thing left in any of ten gathers is under a quarter of the weakest primary above."""
    below = TIME.values > np.hypot(2.0, X / 2.2)[:, None] + 0.25
    left = [enhance(noise(seed))[below] for seed in range(10)]
    assert max(np.abs(values).max() for values in left) < 0.015
    assert np.std(left) < 0.02 * 0.06


def test_top_and_velocity_vary_along_the_line(sh):
    data = SIGNAL + UNWANTED + noise(0)
    offset = Axis(156, 25, 100, "Offset", "m")
    save("a.rsf", [data, data, 0 * data], TIME, offset, Axis(3, 500, 0, "Midpoint", "m"))
    save("top.rsf", [2.0, 3.8], Axis(2, 1, 0, "Distance", "km"))
    save("v.rsf", [2200.0, 2800.0], Axis(2, 1000, 0, "Distance", "m"))
    sh("sfsubenhance top=top.rsf vtop=v.rsf < a.rsf > b.rsf")
    sh("sfsubenhance top=2 vtop=2200 stage=squared < a.rsf > c.rsf")
    np.testing.assert_allclose(load("b.rsf")[0], enhance(data), atol=1e-3)
    second = enhance_subbasalt(Gather(data.astype(np.float32), TIME, X), 2.9, 2.5).merged
    np.testing.assert_allclose(load("b.rsf")[1], second, atol=1e-3)
    assert not load("b.rsf")[2].any() and axes_of("c.rsf")[1].unit == "s/m^2"
    sh.refuses("sfsubenhance top=2 vtop=2.2 < a.rsf", "impossible velocity")
    sh.refuses("sfsubenhance top=20 vtop=2200 < a.rsf", "outside the record")
