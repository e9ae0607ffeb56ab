"""Real records, too short for a model that changes along the line, through the one command."""

import re
from pathlib import Path

import eikonalfm
import numpy as np
import pytest

from subbasalt import Model
from tests.support import DATA, axes_of, load

pytestmark = [pytest.mark.slow, pytest.mark.data]


def test_four_shots_of_a_streamer(sh):
    sh("subbasalt line $DATA/field/viking_small.segy .", 900)
    verdict, vp = Path("verdict.txt").read_text(), Model(load("vp.rsf"), *axes_of("vp.rsf"))
    assert verdict.startswith("warning: the line is short") and "no basalt" in verdict
    # What is left of the water multiples curves down, and the verdict may warn of that.
    assert "curve up" not in verdict and int(re.search(r"reflections: (\d+) %", verdict)[1]) >= 85
    assert load("tops.rsf")[0] == pytest.approx(0.35, abs=0.025)
    rock = vp.at(np.linspace(1.7, 3.1, 8)[:, None], np.linspace(0.4, 1.8, 30))
    assert rock.min() > 1.5 and rock.max() < 3.3 and np.median(rock.std(axis=0) / rock.mean(axis=0)) < 0.01


def station_misfits(folder):
    """The rms (s) by which another eikonal solver misses the model-labelled first arrivals on each side."""
    vp = Model(load(folder / "vp.rsf"), *axes_of(folder / "vp.rsf"))
    station, steps = float(load(folder / "station-offsets.rsf").max()), (vp.distance.d, vp.depth.d)
    node = round((station - vp.distance.o) / vp.distance.d), round(1.13 / vp.depth.d)
    times = eikonalfm.fast_marching(vp.data.astype(float), node, steps, 2)[:, 0]
    sides = [np.loadtxt(DATA / f"field/ew0210_o30-{side}.txt").T for side in ("positive", "negative")]
    return [np.sqrt(np.mean((np.interp(station - h, vp.distance.values, times) - t) ** 2)) for h, t in sides]


def test_one_station(sh):
    sh("subbasalt line $DATA/field/ew0210_o30.segy . vred=7", 900)
    assert Path("verdict.txt").read_text().startswith("warning: the line is short")
    assert max(station_misfits(Path())) < 0.07
