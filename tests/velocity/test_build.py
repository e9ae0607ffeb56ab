"""Velocity building on quick flat lines."""

from pathlib import Path

import numpy as np
import pytest

from flat import BASIN, DEPTH, MARGIN, las_text, save_shots, shots, velocity
from subbasalt import Axis, Model
from subbasalt.velocity import Line, Strata, Stratum, build_velocity, first_velocities, settle, stripping, track_horizon
from support import axes_of, load, peak_near, ricker, save

BUILD = "sfvelbuild vwater=1.5 separate=n nz=400 dz=0.01 < shots.rsf > v.rsf"
INSIDE = [100, 175, 250]  # a depth in each layer of the margin


def middle(name):
    return load(name)[len(load(name)) // 2]


def test_a_margin_of_reversed_polarity_and_tiny_amplitude(sh):
    save_shots(MARGIN, -1e-12)
    said = sh(f"{BUILD} image=i.rsf basalt=b.rsf tops=t.rsf error=e.rsf cig=g.rsf log=log.txt").stderr
    assert np.all(np.abs(middle("v.rsf") / load("true.rsf").ravel() - 1)[INSIDE] < [0.02, 0.03, 0.05])
    assert load("t.rsf")[:, 80] == pytest.approx([0.6, 1.4, 2.1, 2.9], abs=0.03)
    assert np.array_equal(load("b.rsf"), load("t.rsf")[1:3]) and load("g.rsf").shape[1] == axes_of("g.rsf")[1].n
    found, peak = peak_near(middle("i.rsf"), DEPTH, 2.1, 0.12)
    assert abs(found - 2.1) < 0.03 and peak < 0
    assert middle("e.rsf")[INSIDE].max() < 0.1 and middle("e.rsf")[350] == load("e.rsf")[-1, 100] == 1
    assert "180 degrees" in said and said.count("flatness") == 3 and "no basalt" not in said
    assert Path("log.txt").read_text() == said.replace("sfvelbuild: ", "")


def test_a_basin_has_no_basalt(sh):
    save_shots(BASIN)
    assert "no basalt" in sh(f"{BUILD} basalt=b.rsf").stderr
    assert middle("v.rsf")[[100, 180]] == pytest.approx(load("true.rsf").ravel()[[100, 180]], rel=0.02)
    assert "no basalt" in sh("sfvpvsscan vp=v.rsf basalt=b.rsf < shots.rsf > r.rsf").stderr and not load("r.rsf").any()


def test_horizons_a_well_and_a_wrong_start(sh):
    save_shots(MARGIN)
    true = velocity(MARGIN).data[0]
    save("start.rsf", np.where(DEPTH.values < 0.6, 1.5, 1.08 * true), DEPTH)
    save("h.rsf", [[2.12], [3.8]], Axis(1, unit="km"), Axis(2))
    Path("w.las").write_text(las_text(DEPTH.values[70:], true[70:]))
    said = sh(f"{BUILD} vel=start.rsf horizons=h.rsf las=w.las wellx=2 basalt=b.rsf").stderr
    assert load("b.rsf")[1] == pytest.approx(2.12) and "1 of the given horizons" in said
    assert middle("v.rsf")[100] == pytest.approx(true[100], rel=0.02)
    assert middle("v.rsf")[300] == pytest.approx(4.2, rel=0.03)  # only the well knows it


def test_a_round_that_harms_is_dropped(monkeypatch):
    def harmful(line, strata, time, sign, prior, beneath=0, widest=0.8):
        layer = strata.open
        strata = strata.reopened(Stratum(layer.top, 1.1 * layer.speed, layer.gradient, 0.01))
        return settle(line, strata, time, sign, 1e-6, beneath)

    monkeypatch.setattr(stripping, "settle", harmful)
    built = build_velocity(Line.of(shots(MARGIN)), 1.5, DEPTH, separate=False)
    assert not built.rounds[0].kept and built.rounds[0].after < built.rounds[0].before - 0.01
    assert built.vp.column(3)[100] == pytest.approx(velocity(MARGIN).data[0, 100], rel=0.02)


def test_each_step_alone():
    line = Line.of(shots(MARGIN))
    start = first_velocities(line)
    assert start.fast == pytest.approx(4.5, rel=0.05) and start.seabed == pytest.approx((0.8, 0.8), abs=0.02)
    ones = np.ones(line.fine_positions.n)
    strata = Strata.water(line.fine_positions, 1.5).above(Stratum(0.6 * ones, 2.1 * ones, 0.6))
    strata, found = settle(line, strata, 1.55 * ones, beneath=4.4)
    assert strata.open.speed == pytest.approx(1.9, rel=0.015) and np.median(found.depth) == pytest.approx(
        1.4, abs=0.015
    )


def test_a_horizon_is_tracked_over_a_fault_in_noise():
    x = Axis(200, 0.02)
    true = 2 + 0.03 * np.sin(2 * x.values) + 0.15 * (x.values > 2.3)
    image = ricker(DEPTH.values - true[:, None], 6) + 0.2 * np.random.default_rng(0).normal(size=(x.n, DEPTH.n))
    found = track_horizon(Model(-image, DEPTH, x), 2 + 0.15 * (x.values > 2.5), 0.33, -1)
    assert np.percentile(np.abs(found - true), 98) < 0.02


@pytest.mark.parametrize(
    ("keys", "cause"),
    [("vwater=1480", "impossible"), ("las=w.las", "wellx="), ("source=plane", "source"), ("image=no/i.rsf", "No such")],
)
def test_refusals(sh, keys, cause):
    save_shots(BASIN)
    sh.refuses(f"sfvelbuild {keys} < shots.rsf", cause)
