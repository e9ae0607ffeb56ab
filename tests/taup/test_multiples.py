from dataclasses import replace

import numpy as np
import pytest

from subbasalt import Axis, taup
from subbasalt.modelling import Layer, add_noise
from tests.support import MARGIN, axes_of, flat_gather, load, misfit, save, save_gathers

SLOWNESS = Axis(371, 0.002)
DEEP = (Layer(0, 1.5), Layer(1.8, 1.8, gradient=0.9), Layer(3.1, 4.3, gradient=0.5), Layer(4.5, 3.5), Layer(5.2, 5.6))
SHALLOW = (
    Layer(0, 1.5),
    Layer(0.25, 1.8, gradient=0.9),
    Layer(1.55, 4.3, gradient=0.5),
    Layer(2.95, 3.5),
    Layer(3.65, 5.6),
)


def gain(remove, layers=MARGIN, source="point", zrec=0.0, **keys):
    """dB by which multiples fall for p up to 0.2 s/km, in the 4 s after the seabed."""
    gathers = [flat_gather(layers, source=source, zrec=zrec, multiples=flag, **keys) for flag in (True, False)]
    given, clean = (taup.to_taup(gather, SLOWNESS, source=source) for gather in gathers)
    result = given.data - remove(given, taup.Acquisition(gathers[0].offsets[-1], source, zrec=zrec))
    window = np.ix_(SLOWNESS.values <= 0.2, given.vertical.values < layers[1].top / 0.75 + 4)
    return 20 * np.log10(
        np.linalg.norm((given.data - clean.data)[window]) / np.linalg.norm((result - clean.data)[window])
    )


@pytest.mark.parametrize(
    "keys",
    [{}, {"layers": DEEP, "frequency": 14, "longest": 12, "source": "line"}, {"layers": SHALLOW, "longest": 8}],
    ids=["margin", "deep", "shallow"],
)
def test_surface_multiples_fall(keys):
    assert gain(taup.surface_multiples, **keys) > 12


@pytest.mark.parametrize("level", [0.03, 0.1])
def test_noise_never_makes_a_band_of_slowness_worse(level):
    with_them, without = (flat_gather(SHALLOW, multiples=flag, longest=8) for flag in (True, False))
    noise = add_noise(without, level, 9, 1).data - without.data
    given, clean = (
        taup.to_taup(replace(each, data=each.data + noise), SLOWNESS, fmax=35) for each in (with_them, without)
    )
    left = given.data - taup.surface_multiples(given, taup.Acquisition(8.0)) - clean.data
    bands = np.split(np.arange(SLOWNESS.n), [25, 100, 200])
    gains = [
        20 * np.log10(np.linalg.norm((given.data - clean.data)[rows]) / np.linalg.norm(left[rows])) for rows in bands
    ]
    assert min(gains) > -0.1 and max(gains) > 3


def test_water_layer_prediction_and_deconvolution():
    assert gain(lambda panel, survey: taup.surface_multiples(panel, survey, "water")) > 6
    assert gain(taup.water_reverberation) > 6
    assert gain(taup.water_reverberation, zrec=0.7) > 6


@pytest.mark.parametrize(("program", "change"), [("sfsurfmult", 0.01), ("sftaupdecon", 0.25)])
def test_primaries_alone_and_a_dead_gather_pass(sh, program, change):
    save_gathers("a.rsf", flat_gather(), 2)
    save("a.rsf", load("a.rsf") * np.array([1, 0])[:, None, None], *axes_of("a.rsf"))
    sh(f"sftaup dp=0.002 < a.rsf > b.rsf; {program} multiples=m.rsf < b.rsf > c.rsf")
    assert misfit(load("c.rsf")[0, :100], load("b.rsf")[0, :100]) < change and not load("c.rsf")[1].any()
    assert misfit(load("c.rsf") + load("m.rsf"), load("b.rsf")) < 1e-6


@pytest.mark.data
def test_margin_multiples_go_and_top_basalt_stays(sh):
    sh("sftaup < $DATA/margin/point-multiples.rsf > in.rsf; sftaup < $DATA/margin/point.rsf > clean.rsf")
    sh("sfsurfmult vwater=1.48 < in.rsf > out.rsf")
    sh.score("multiples out.rsf in.rsf clean.rsf --at-least 12")
    tau, slowness = axes_of("out.rsf")
    overlaid = np.ix_(slowness.values < 0.08, np.abs(tau.values - 2.68) < 0.1)
    before, after, clean = (np.abs(load(f"{name}.rsf")[overlaid]).max(axis=1) for name in ("in", "out", "clean"))
    assert np.abs(after / clean - 1).max() < 0.1 < np.abs(before / clean - 1).max()
