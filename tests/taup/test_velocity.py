import numpy as np
import pytest

from subbasalt import Axis, Profile, taup
from subbasalt.modelling import Layer
from subbasalt.taup.along import between
from tests.support import MARGIN, axes_of, flat_gather, flat_model, layer_errors, load, save, save_gathers

DEEP = (Layer(0, 1.47), Layer(1.9, 1.65, gradient=0.7), Layer(3.6, 4.2, gradient=0.5), Layer(5.6, 3.6), Layer(6.2, 5.9))


def estimate(layers=MARGIN, source="point", zrec=0.0, options=None, **keys):
    gather = flat_gather(layers, source=source, zrec=zrec, **keys)
    survey = taup.Acquisition(gather.offsets[-1], source, zrec=zrec)
    return taup.find_velocity(taup.to_taup(gather, source=source), survey, **options or {})


def test_tau_sum_of_an_analytic_curve(sh):
    """1 km of water on v = 1.8 + 0.7 z, whose intercept time has a closed form."""
    slowness = Axis(100, 0.005, 0.17, "Slowness", "s/km")
    p = slowness.values
    cosine = np.sqrt((1 - (1.8 * p) ** 2).clip(0))
    save("curve.rsf", 2 * np.sqrt(1.5**-2 - p**2) + 2 / 0.7 * (np.arctanh(cosine) - cosine), slowness)
    sh("sftausum vwater=1.5 < curve.rsf > v.rsf")
    found, z = Profile(load("v.rsf"), axes_of("v.rsf")[0]), np.linspace(1.05, 6.5, 50)
    np.testing.assert_allclose(found.at(z), 1.8 + 0.7 * (z - 1), rtol=0.01)
    assert found.at(np.array([0.95]))[0] == pytest.approx(1.5, rel=0.005)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"source": "line", "noise": 0.002},
        {"multiples": True},
        {"zrec": 0.7, "multiples": True},
        {"layers": DEEP, "frequency": 14, "longest": 20, "spacing": 0.025, "nearest": 0.25},
    ],
    ids=str,
)
def test_sediments_and_basalt_with_nothing_given(keys):
    layers = keys.get("layers", MARGIN)
    found = estimate(**keys)
    water, sediments, basalt = layer_errors(found.profile, layers)[:3]
    assert water < 0.5 and sediments < 2 and basalt < 2
    assert found.seabed == pytest.approx(layers[1].top, abs=0.01)


def test_the_iteration_as_published(sh):
    """It finds what turns rays, less well than ours, and floods the slow layer."""
    save_gathers("a.rsf", flat_gather())
    sh("sftaup < a.rsf | sfzpvel published=y > v.rsf; sfvelimage published=y flood=4 velout=w.rsf < a.rsf > i.rsf")
    found, flooded = (Profile(load(name).ravel(), axes_of(name)[0]) for name in ("v.rsf", "w.rsf"))
    theirs, ours = layer_errors(found, MARGIN), layer_errors(estimate().profile, MARGIN)
    assert ours[1] < theirs[1] < 3 and ours[2] < theirs[2] < 3 and theirs[3] > 20
    assert max(layer_errors(flooded, MARGIN)[:2]) < 3 and flooded.velocity[-1] == 4
    sh.refuses("sfvelimage published=y bounds=b.rsf < a.rsf", "no bounds=")


def test_flood_and_bounds():
    found = estimate(options={"flood": 4.0, "bounds": True, "hidden": False})
    z, true = found.profile.depth.values, flat_model()[0]
    low, high, shallow, deep = found.bounds
    below = z > found.reliable_depth + 0.01
    assert 2.5 < found.reliable_depth < 4.5 and np.all(found.profile.velocity[below] == 4)
    assert np.mean((low - 0.03 <= true.at(z)) & (true.at(z) <= high + 0.03)) > 0.97
    assert np.all((shallow <= z + 1e-6) & (z <= deep + 1e-6))
    sediments = (z > 0.9) & (z < 1.7)
    assert 0 < np.mean((high - low)[sediments]) < 0.2 and (high - low)[below].min() > 3
    assert (deep - shallow)[sediments].max() < 0.1 < (deep - shallow)[-1]


def test_interpolation_moves_a_step_and_keeps_it_sharp():
    depth = Axis(300, 0.01)
    first, second = (
        taup.Estimate(Profile(np.where(depth.values < z, 1.5, v), depth), z, 3) for z, v in ((1, 4.0), (2, 5.0))
    )
    (middle,) = between(first, second, np.array([0.5]))
    assert middle.profile.at(np.array([1.47, 1.52])) == pytest.approx([1.5, 4.5])


def test_every_nth_gather_and_a_dead_one_in_metres(sh):
    gather = flat_gather()
    save_gathers("a.rsf", gather, 5, "m")
    data = load("a.rsf")
    data[2] = 0
    save("a.rsf", data, *axes_of("a.rsf"))
    done = sh("sftaup < a.rsf | sfzpvel every=2 vwater=1500 dz=10 nz=500 bounds=b.rsf > v.rsf")
    assert "1 of 3 gathers" in done.stderr
    assert load("b.rsf").shape == (5, 4, 500)
    for velocity in load("v.rsf"):
        assert max(layer_errors(Profile(velocity / 1000, Axis(500, 0.01)), MARGIN)[:3]) < 2
    sh("sfvelimage every=2 vwater=1500 dz=10 nz=500 velout=w.rsf < a.rsf > image.rsf")
    np.testing.assert_allclose(load("w.rsf"), load("v.rsf"), rtol=1e-3)
    assert load("image.rsf").any(axis=1).tolist() == [True, True, False, True, True]


@pytest.mark.parametrize("keys", ["", "dp=0.005"])
def test_tau_sum_of_a_panel(sh, keys):
    save_gathers("a.rsf", flat_gather())
    sh(f"sftaup {keys} < a.rsf | sftausum > v.rsf")
    errors = layer_errors(Profile(load("v.rsf"), axes_of("v.rsf")[0]), MARGIN)
    assert errors[1] < 2 and errors[2] < 5


@pytest.mark.data
@pytest.mark.parametrize("source", ["point", "line"])
def test_margin_with_no_velocity(sh, source):
    sh(f"sftaup source={source} < $DATA/margin/{source}.rsf | sfzpvel vwater=1.48 > a.rsf")
    sh(f"sfvelimage source={source} velout=b.rsf < $DATA/margin/{source}.rsf > image.rsf")
    for name in ("a", "b"):
        sh.score(f"velocity {name}.rsf $DATA/margin --layers seabed,top_basalt --within 2")


@pytest.mark.data
@pytest.mark.parametrize(("side", "longest"), [("positive", 23), ("negative", 35)])
def test_ocean_bottom_record_predicts_its_first_arrivals(sh, side, longest):
    sh("sfsegyimport file=$DATA/field/ew0210_o30.segy tfile=t.rsf > traces.rsf")
    sh(f"sfgathers tfile=t.rsf by=receiver side={side} maxoffset={longest} offset=x.rsf < traces.rsf > g.rsf")
    sh("sftaup offset=x.rsf vred=7 < g.rsf | sfzpvel zrec=1.13 vwater=1.49 > a.rsf")
    sh("sfvelimage offset=x.rsf vred=7 zrec=1.13 vwater=1.49 velout=b.rsf < g.rsf > image.rsf")
    for name in ("a", "b"):
        sh.score(f"arrivals {name}.rsf $DATA/field/ew0210_o30-{side}.txt --receiver-depth 1.13 --within 80")
