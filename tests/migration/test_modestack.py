from pathlib import Path

import numpy as np
from scipy.signal import hilbert

from subbasalt import Axis
from tests.support import load, misfit, peak_near, ricker, save

DEPTH, ALONG = Axis(300, 0.01, 0, "Depth", "km"), Axis(200, 0.02, 0, "Distance", "km")


def image(depths, wavenumber, depth=DEPTH, along=ALONG):
    return sum(ricker(depth.values - z - 0.1 * along.values[:, None], wavenumber) for z in depths)


def test_each_mode_fills_the_shadow_of_the_other(sh):
    """The second has another grid, band, scale and phase, and strong noise where the first is clean."""
    rng, fine, wide = np.random.default_rng(0), Axis(600, 0.005), Axis(160, 0.025)
    first = image([0.5, 1.1], 7) + image([1.9], 7) * (ALONG.values < 2)[:, None]
    second = (hilbert(image([0.5, 1.1, 1.9], 9, fine, wide)) * np.exp(2j)).real
    second += (wide.values < 1.5)[:, None] * 2 * rng.normal(size=second.shape)
    save("a.rsf", first + 0.03 * rng.normal(size=first.shape), DEPTH, ALONG)
    save("b.rsf", 1e-6 * second, fine, wide)
    sh("sfmodestack b.rsf weights=w.rsf < a.rsf > sum.rsf")
    total = load("sum.rsf")
    found, peak = peak_near(total[160], DEPTH, 1.9 + 0.32, 0.1)
    assert abs(found - 2.22) < 0.005 and 0.6 < peak < 1.3
    assert misfit(total[:60], first[:60]) < misfit(load("a.rsf")[:60], first[:60])
    assert load("w.rsf")[1, 160, 222] > 0.8 > 0.2 > load("w.rsf")[1, 30, 196]


def test_an_image_adds_only_where_it_agrees(sh):
    """The second shows the shallow beds in another phase, and deep events of its own that are just as coherent."""
    rng, beds = np.random.default_rng(0), [0.3, 0.52, 0.8]
    true = image([*beds, 1.75, 2.0, 2.4], 7)
    first = true + 0.25 * rng.normal(size=true.shape)
    false = sum(ricker(DEPTH.values - z + 0.15 * ALONG.values[:, None], 9) for z in (2.35, 2.6, 2.95))
    second = (hilbert(image(beds, 9) + false) * np.exp(2j)).real + 0.05 * rng.normal(size=true.shape)
    metres = Axis(300, 10, 0, "Depth", "m"), Axis(200, 20, 0, "Distance", "m")
    save("a.rsf", first, *metres)
    save("b.rsf", 1e-6 * second, DEPTH, ALONG)
    sh("sfmodestack b.rsf agree=y weights=w.rsf log=said.txt < a.rsf > sum.rsf")
    total, first = load("sum.rsf"), load("a.rsf")
    assert misfit(total[:, :120], true[:, :120]) < 0.95 * misfit(first[:, :120], true[:, :120])
    assert np.array_equal(total[:, 180:], first[:, 180:]) and np.allclose(load("w.rsf").sum(axis=0), 1)
    agrees, noise = Path("said.txt").read_text().splitlines()
    assert "from 0 to 3980 m" in agrees and 1200 < float(agrees.split()[-4]) < 1800 and "noise" in noise


def test_refusals(sh):
    save("a.rsf", image([1], 7), DEPTH, ALONG)
    save("far.rsf", image([1], 7), DEPTH, Axis(200, 0.02, 90))
    sh.refuses("sfmodestack < a.rsf", "name the further images")
    sh.refuses("sfmodestack far.rsf < a.rsf", "empty where the first one lies")
