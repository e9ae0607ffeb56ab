"""Bedded lines with a pinch-out, given only the shots and the water velocity."""

import numpy as np
import pytest

from subbasalt import Model
from tests.support import axes_of, load
from tests.velocity.bedded import DEPTH, DISTANCE, SURVEY, judged, modelled_line, small_margin, zone_misfit

LIMITS = {"cover": (2, 15, 0.9), "basalt": (3.5, 30, 0.8), "beneath": (4, 50, 0.75), "open": (4, 50, 0.75)}
# At 7.5 Hz only basement can be picked under the lava, so the rock there gets its mean velocity and no gradient.
SMALL = {"cover": 2, "basalt": 3.5, "beneath": 5.5, "open": 6.5}


def test_a_small_margin(sh):
    true, (seabed, top, base, basement) = small_margin()
    sh(f"sfstreamerfd vs=vs.rsf den=den.rsf {SURVEY} < true.rsf > shots.rsf")
    keys = "source=line vwater=1.5 nz=320 dz=0.01 basalt=b.rsf tops=t.rsf error=e.rsf"
    said = sh(f"sfvelbuild {keys} < shots.rsf > v.rsf").stderr
    vp, error = (Model(load(name), *axes_of(name)) for name in ("v.rsf", "e.rsf"))
    x = DISTANCE.values
    full, thick = (x > 3.9) & (x < 8.2), base - top > 0.2
    zones = {
        "cover": (seabed, top, full),
        "basalt": (top, base, full & thick),
        "beneath": (base, basement, full & thick),
        "open": (base, basement, full & (base == top)),
    }
    for name, zone in zones.items():
        misfit, inside = zone_misfit(vp, true, *zone)
        stated = error.at(x[:, None], DEPTH.values)[inside]
        assert 100 * np.sqrt(np.mean(misfit**2)) < SMALL[name], name
        assert np.mean(np.abs(misfit) < 2 * stated) > (0.5 if name == "open" else 0.8), name
        assert np.median(stated) < 0.07 or name != "beneath"
    found = np.array([np.interp(x, vp.distance.values, each) for each in (*load("b.rsf"), load("t.rsf")[-1])])
    misses = np.abs(found - [top, base, basement])[:, full & thick]
    assert np.all(np.median(misses, axis=1) < [0.015, 0.03, 0.05])
    assert np.all(found[1] - found[0] < 0.01, where=x < 4.8) and "basalt is absent from 3." in said


@pytest.mark.slow
@pytest.mark.data
@pytest.mark.parametrize("seed", [101, 102, 103])
def test_whole_margins(sh, tmp_path, seed):
    folder = modelled_line(seed, tmp_path)
    sh(f"sfsegyimport file={folder}/shots.sgy tfile=h.rsf | sfgathers > shots.rsf")
    sh("sfvelbuild vwater=1.48 image=image.rsf error=error.rsf < shots.rsf > vp.rsf", 1500)
    text, figures = judged(folder)
    for zone, own in figures.items():
        velocity, depth, image = LIMITS[zone]
        assert own["velocity"] <= velocity and own["depth"] <= depth and own["image"] >= image, text
    assert figures["beneath"]["covered"] >= 80 and figures["beneath"]["stated"] < 6, text
