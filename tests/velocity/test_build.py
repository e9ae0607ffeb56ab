"""Velocity building on quick flat lines."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from subbasalt import Axis, Gather, Model
from subbasalt.velocity import Line, Strata, Stratum, build_velocity, first_velocities, settle, track_horizon
from tests.support import axes_of, load, peak_near, ricker, save
from tests.velocity.flat import (
    BASIN,
    DEPTH,
    MARGIN,
    OFFSETS,
    SHOTS,
    TIME,
    gather,
    las_text,
    save_shots,
    shots,
    velocity,
)

BUILD = "sfvelbuild vwater=1.5 separate=n nz=400 dz=0.01 < shots.rsf > v.rsf"
INSIDE = [100, 175, 250]  # a depth in each layer of the margin


def middle(name):
    return load(name)[len(load(name)) // 2]


def test_a_margin_of_reversed_polarity_and_tiny_amplitude(sh):
    save_shots(MARGIN, -1e-12)
    said = sh(f"{BUILD} image=i.rsf basalt=b.rsf tops=t.rsf error=e.rsf cig=g.rsf log=log.txt").stderr
    assert np.all(np.abs(middle("v.rsf") / load("true.rsf").ravel() - 1)[INSIDE] < [0.02, 0.03, 0.05])
    assert np.all(np.abs(load("t.rsf")[:, 80] - [0.6, 1.4, 2.1, 2.9]) < [0.03, 0.03, 0.03, 0.04])
    assert np.array_equal(load("b.rsf"), load("t.rsf")[1:3]) and load("g.rsf").shape[1] == axes_of("g.rsf")[1].n
    found, peak = peak_near(middle("i.rsf"), DEPTH, 2.1, 0.12)
    assert abs(found - 2.1) < 0.03 and peak < 0
    seabed = middle("i.rsf")[50:70]
    assert not middle("i.rsf")[:45].any() and seabed[:10].min() < -0.2 * seabed.max()  # its side lobe stays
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


def test_a_well_that_the_data_contradict_opens_the_verdict(sh):
    save_shots(BASIN)
    Path("w.las").write_text(las_text(DEPTH.values[70:260], velocity(MARGIN).data[0, 70:260]))
    sh(f"{BUILD} las=w.las wellx=2 verdict=verdict.txt")
    assert Path("verdict.txt").read_text().startswith("warning: the seismic data contradict the well")


def test_a_short_line_is_taken_as_flat_layers(sh):
    save("shots.rsf", np.tile(gather(MARGIN), (3, 1, 1)), TIME, OFFSETS, replace(SHOTS, n=3))
    sh(f"{BUILD} verdict=verdict.txt error=e.rsf")
    assert Path("verdict.txt").read_text().startswith("warning: the line is short, with 3 gathers")
    vp, error = (Model(load(name), *axes_of(name)) for name in ("v.rsf", "e.rsf"))
    misses = np.abs(vp.at(np.array([[0.5], [1.9]]), DEPTH.values[INSIDE]) / velocity(MARGIN).data[0, INSIDE] - 1)
    assert np.all(misses < [0.025, 0.03, 0.05]) and np.all(error.column(1)[INSIDE] < 0.2)
    assert error.column(3.5)[100] == 1  # beyond the last midpoint


def test_a_start_from_the_time_route(sh):
    """Dix velocities are smeared, too slow, and useless under the basalt. A time horizon fixes no depth."""
    save_shots(MARGIN)
    true, time = velocity(MARGIN).data[0], Axis(100, 30, 0, "Time", "ms")
    times = 2 * DEPTH.d * np.cumsum(1 / true)
    save("dix.rsf", np.interp(time.values, [600, 1400, 2000], [1.5, 2.1, 1.6]), time)
    save("h.rsf", [[times[140] + 0.02], [times[210] - 0.02], [3.4]], Axis(1, unit="km"), Axis(3))
    said = sh(f"{BUILD} domain=time vel=dix.rsf horizons=h.rsf tops=t.rsf").stderr
    assert np.all(np.abs(middle("v.rsf") / true - 1)[INSIDE] < [0.03, 0.03, 0.05])  # the first aim is 0.02
    assert "1 of the given horizons" in said
    assert load("t.rsf")[:3, 80] == pytest.approx([0.6, 1.4, 2.1], abs=0.03)
    sh.refuses("sfvelbuild domain=time vel=true.rsf < shots.rsf", "axis 1 of true.rsf")
    sh.refuses("sfvelbuild vel=dix.rsf < shots.rsf", "axis 1 of dix.rsf")


def test_a_line_shot_the_other_way_in_metres(sh):
    axes = TIME, Axis(OFFSETS.n, -1e3 * OFFSETS.d, -1e3 * OFFSETS.o, "Offset", "m"), Axis(30, -150, 9000, "Shot", "m")
    save("shots.rsf", np.broadcast_to(gather(MARGIN), (30, OFFSETS.n, TIME.n)), *axes)
    sh("sfvelbuild vwater=1500 nz=400 dz=10 basalt=b.rsf < shots.rsf > v.rsf")
    assert np.all(np.abs(middle("v.rsf") / (1e3 * velocity(MARGIN).data[0]) - 1)[INSIDE] < [0.02, 0.03, 0.05])
    assert np.median(load("b.rsf"), axis=1) == pytest.approx([1400, 2100], abs=30)


def test_a_start_keeps_its_detail_where_the_data_are_blind():
    x = Axis(50, 0.2)
    start = velocity(MARGIN).data[0] * (1 + 0.1 * np.sin(2 * x.values)[:, None] * (DEPTH.values > 3.1))
    built = build_velocity(Line.of(shots(MARGIN)), 1.5, DEPTH, start=Model(start, DEPTH, x))
    assert built.vp.at(x.values[5:35], np.r_[3.7]) == pytest.approx(start[5:35, 370], rel=0.03)
    assert built.vp.column(3)[INSIDE] == pytest.approx(start[15, INSIDE], rel=0.03)


def test_a_body_with_no_base_floods_and_says_so(sh):
    save_shots(MARGIN[:3])
    said = sh(f"{BUILD} error=e.rsf").stderr
    top = re.search(r"fast rock from (\S+) km has no visible base", said)
    assert float(top[1]) == pytest.approx(1.4, abs=0.02)
    assert middle("v.rsf")[150:] == pytest.approx(4.8, rel=0.14) and middle("e.rsf")[160:].min() == 1


def test_short_offsets_get_wide_errors():
    line = Line.of([(x, Gather(each.data[:24], TIME, each.offsets[:24])) for x, each in shots(MARGIN)])
    built = build_velocity(line, 1.5, DEPTH)
    misses = np.abs(built.vp.column(2) / velocity(MARGIN).data[0] - 1)[INSIDE]
    assert np.all(misses < 3 * built.error.column(2)[INSIDE]) and built.error.column(2)[250] > 0.04


def test_dead_gathers_are_refused(sh):
    save_shots(MARGIN, 0.0)
    sh.refuses("sfvelbuild < shots.rsf", "only zeros")


def test_noise_is_refused(sh):
    noise = np.random.default_rng(0).normal(size=(SHOTS.n, OFFSETS.n, TIME.n))
    save("shots.rsf", noise, TIME, OFFSETS, SHOTS)
    sh.refuses("sfvelbuild vwater=1.5 nz=300 dz=0.01 < shots.rsf", "no seabed reflection")


def test_the_released_steps():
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
    [("vwater=1480", "impossible"), ("wellx=2", "las="), ("source=plane", "source"), ("image=no/i.rsf", "No such")],
)
def test_refusals(sh, keys, cause):
    save_shots(BASIN)
    sh.refuses(f"sfvelbuild {keys} < shots.rsf", cause)
