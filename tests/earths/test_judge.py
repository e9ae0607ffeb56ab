"""The judge of the benchmark, on results whose errors are known."""

from pathlib import Path

import numpy as np
import pytest

from book.subbasalt.line.rocks import Section, write_truth
from subbasalt import Axis
from tests.earths.judge import judged
from tests.support import axes_of, load, save

FACTS = {"scored_km": (0.5, 2.5), "seconds": 3.0, "band_hz": (3, 7, 17, 23)}
SEABED, TOP, BASE, BASEMENT = 0.41, 1.01, 1.61, 2.41
DELTA = 0.1


@pytest.fixture
def truth(sh):
    """Flat, bedded units, with an anisotropic overburden."""
    s = Section(1, 0.02, 3.0, 3.0)
    s.lay(s.z > 0, 2.0 * (1 + 0.03 * s.beds(s.z, 0.05)), 2.0, 100, DELTA, DELTA)
    s.lay(s.z > TOP, 4.5 * (1 + 0.03 * s.beds(s.z, 0.05)), 1.8, 100)
    s.lay(s.z > BASE, 3.0 * (1 + 0.03 * s.beds(s.z, 0.05)), 1.8, 100)
    s.lay(s.z > BASEMENT, 5.5, 1.8, 100)
    horizons = [depth + 0 * s.x for depth in (SEABED, 0.7, TOP, BASE, 2.0, BASEMENT)]
    write_truth(Path("truth"), s.earth(1.5, horizons, 1.5), FACTS)
    return load("truth/vp.rsf"), axes_of("truth/vp.rsf")


def test_a_fast_lava_and_all_that_follows_from_it(truth):
    vp, (z, x) = truth
    save("vp.rsf", vp * np.where((z.values > TOP) & (z.values < BASE), 1.05, 1), z, x)
    save("error.rsf", 0.02 + 0 * vp, z, x)
    save("basalt.rsf", np.outer([TOP, BASE + 0.03], np.ones(x.n)), x, Axis(2))
    figures = judged("truth")[1]
    assert [figures[zone]["velocity"] for zone in ("cover", "basalt", "beneath")] == [0, 5, 0]
    assert [figures[zone]["covered"] for zone in ("cover", "basalt", "beneath")] == [100, 0, 100]
    assert figures["basalt"]["depth"] == pytest.approx(20, abs=3)  # the time that it saves, at 3 km/s
    assert figures["pile"] == {"top": 0, "base": 30}


@pytest.mark.parametrize("polarity", [1, -1])
def test_the_image_is_compared_with_the_reflectivity(truth, polarity):
    vp, axes = truth
    save("vp.rsf", vp, *axes)
    save("image.rsf", polarity * np.gradient(np.log(vp * load("truth/density.rsf")), axis=1), *axes)
    assert polarity * judged("truth")[1]["beneath"]["image"] > 0.9


def test_without_the_well_the_truth_is_the_nmo_velocity(truth):
    vp, axes = truth
    save("vp.rsf", vp, *axes)
    assert judged("truth", well=False)[1]["cover"]["bias"] == pytest.approx(100 * ((1 + 2 * DELTA) ** -0.5 - 1), abs=1)
