from types import SimpleNamespace

import numpy as np
import pytest

from subbasalt import Axis, taup
from subbasalt.modelling import Layer
from subbasalt.taup.reflections import Flattened, pick_event
from tests.support import MARGIN, flat_gather, flat_model, layer_errors, peak_near


def drawn(seed, slow=True):
    """Layers, and the keys of a survey over them."""
    rng = np.random.default_rng(seed)
    tops = np.cumsum(rng.uniform([0.4, 0.8, 0.8, 0.5], [2.0, 2.2, 2.2, 1.0])).round(2)
    water, mud, basalt, beneath, basement = rng.uniform([1.47, 1.6, 4.2, 3.2, 5.8], [1.52, 1.9, 4.9, 3.9, 6.3])
    layers = (
        Layer(0, water),
        Layer(tops[0], mud, gradient=rng.uniform(0.45, 0.8)),
        Layer(tops[1], basalt, gradient=rng.uniform(0.15, 0.35)),
        Layer(tops[2], beneath if slow else 6.2),
        Layer(tops[3], basement if slow else 7.0),
    )
    survey = {"frequency": int(rng.choice([7, 9, 12])), "longest": int(rng.choice([14, 18])), "spacing": 0.025}
    return layers, survey | {"noise": rng.uniform(0, 0.01)}


def analyse(layers, **keys):
    gather = flat_gather(layers, **keys)
    panel = taup.to_taup(gather)
    found = taup.find_velocity(panel, taup.Acquisition(gather.offsets[-1]), bounds=True)
    return found, taup.stack_panel(taup.continue_down(panel, found.profile), found.profile)


def check_depths(layers, found, image):
    for layer in layers[1:]:
        assert abs(peak_near(image, found.profile.depth, layer.top, 0.12)[0] - layer.top) < 0.05


QUICK = 0, 1, 2, 3, 4, 21  # on the last, the layers and the smooth fit have windows of different lengths


@pytest.mark.parametrize("seed", [s if s in QUICK else pytest.param(s, marks=pytest.mark.slow) for s in range(30)])
def test_slow_layer_of_a_random_margin(seed):
    layers, survey = drawn(seed)
    found, image = analyse(layers, **survey)
    _, sediments, basalt, slow = layer_errors(found.profile, layers)
    assert sediments < 2 and basalt < 2 and slow < 5
    check_depths(layers, found, image)


@pytest.mark.parametrize("seed", [100, 101, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(102, 110))])
def test_no_slow_layer_is_invented(seed):
    layers, survey = drawn(seed, slow=False)
    found, image = analyse(layers, **survey)
    velocity = found.profile.velocity
    assert np.all(velocity > 0.95 * np.maximum.accumulate(velocity))
    assert layer_errors(found.profile, layers)[3] < 5
    check_depths(layers, found, image)


@pytest.mark.parametrize("side", [-1, 1])
def test_a_pick_at_the_edge_of_its_window_has_a_large_error_at_any_period(side):
    p, delay = np.linspace(0.1, 0.2, 12), Axis(200, 0.004, -0.4)
    waves = np.tile(np.exp(side * delay.values), (12, 1)).astype(np.complex64)
    for period in np.linspace(0.08, 0.2, 40):
        flat = Flattened(SimpleNamespace(period=period), p, 0 * p, delay, waves)
        assert pick_event(flat, 0 * p, p > 0, np.inf)[0].error.min() > 0.4 * period


def test_bounds_hold_the_truth_and_widen_with_a_short_spread():
    true, widths = flat_model()[0], []
    for longest in (14, 6):
        found = analyse(MARGIN, longest=longest)[0]
        z = found.profile.depth.values
        low, high = found.bounds[:2]
        slow, unseen = (z > 3.55) & (z < 3.95), z > found.reliable_depth
        assert np.all((low <= true.at(z))[slow] & (true.at(z) <= high)[slow])
        assert (high - low)[unseen].min() > 3
        widths.append(np.mean((high - low)[slow]))
    assert widths[0] < 0.5 and widths[1] > 1.5 * widths[0]


@pytest.mark.data
@pytest.mark.parametrize(
    ("name", "source", "step"),
    [("point", "point", "cat"), ("line", "line", "cat"), ("point-multiples", "point", "sfsurfmult")],
)
def test_margin(sh, name, source, step):
    sh(f"sftaup source={source} < $DATA/margin/{name}.rsf | {step} > a.rsf; sfzpvel vwater=1.48 < a.rsf > v.rsf")
    sh("sfzpdown vel=v.rsf < a.rsf | sfzpstack vel=v.rsf > image.rsf")
    sh.score("velocity v.rsf $DATA/margin --layers base_basalt --within 5")
    sh.score("depths image.rsf $DATA/margin --layers seabed,top_basalt,base_basalt,basement --within 50")


@pytest.mark.data
@pytest.mark.slow
def test_streamer_line_with_its_thin_basalt(sh):
    sh("sfsegyimport file=$DATA/streamer/shots.sgy tfile=t.rsf | sfgathers by=cmp > cmp.rsf")
    sh("sfvelimage source=line vwater=1.48 velout=v.rsf < cmp.rsf > image.rsf")
    sh.score("velocity v.rsf $DATA/streamer --layers seabed,sediment --within 2")
    sh.score("velocity v.rsf $DATA/streamer --layers top_basalt --within 4")
    sh.score("top v.rsf $DATA/streamer --within 20")
    sh.score("depths image.rsf $DATA/streamer --layers top_basalt --within 20")
