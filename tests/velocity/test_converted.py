"""Vp/Vs of bedded lava, its converted image, and the control: the same earth as a fluid, in which nothing converts."""

import subprocess
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from subbasalt import Axis, Gather, Model
from subbasalt.migration import Migration
from subbasalt.migration.modestack import stack_agreeing
from subbasalt.modelling import ElasticModel, Shooter
from subbasalt.traveltime import Earth
from subbasalt.velocity import Line, basalt_converted_waves, scan_vpvs
from subbasalt.velocity.shear.converted import ConvertedWaves
from tests.support import axes_of, load, peak_near, save
from tests.velocity.bedded import DEPTH, DISTANCE, EARTHS, SURVEY, modelled_line, small_margin

RATIO = 1.8
SCAN = "sfvpvsscan vp=vp.rsf basalt=basalt.rsf image=converted.rsf log=vpvs.txt < shots.rsf > vpvs.rsf"
SUM = "sfmodestack converted.rsf agree=y log=sum.txt < image.rsf > sum.rsf"
JUDGE = """import argparse, pathlib, sys, judge
keys = argparse.Namespace(folder=pathlib.Path(sys.argv[1]), vp="vp.rsf", image=sys.argv[2], shift=0.0)
keys.error = keys.basalt = keys.png = None
print(*(value for name, value in judge.judge(keys).items() if name.endswith("image")))"""


@cache
def flat_line(rigid, thickness=0.6):
    """Over level lava flows that thick (km). Also the earth without its beds."""
    z, top = DEPTH.values[:120], 1.29
    depth, lava = Axis(len(z), DEPTH.d), (z > top) & (z < top + thickness)
    smooth = np.select([z < 0.29, z < top, lava], [1.5, 1.45 + 0.95 * z, 4.7], 3.3)
    vp = smooth * (1 + 0.08 * lava * np.random.default_rng(0).normal(size=60).clip(-2, 2).repeat(2))
    vs, density = rigid * (z > 0.29) * (vp / RATIO).clip(1.1), np.where(z < 0.29, 1.03, 1.74 * vp**0.25)
    *rock, smooth = (Model(each[None], depth, Axis(1)) for each in (vp, vs, density, smooth))
    gather = Shooter(ElasticModel(*rock), Axis(310, 0.012), 7.5).shoot(0, -0.08 - 0.04 * np.arange(145))
    line = Line.of(((x, gather) for x in 0.15 * np.arange(24)), "line")
    return line, Earth(smooth, None, np.array([[top], [top + thickness]]))


def test_bedded_lava_gives_its_ratio_and_its_base():
    line, earth = flat_line(rigid=True)
    ratio, image, said = basalt_converted_waves(line, earth, across=line.fine_positions)
    assert image.distance == line.fine_positions  # as sfvpvsscan has promised for a velocity of one trace
    assert ratio == pytest.approx(RATIO, abs=0.08) and "doubtful" not in said
    (top,), (base,) = earth.basalt
    depth, peak = peak_near(image.column(0.5), image.depth, base, 0.1)
    assert abs(depth - base) < 0.03 and peak < 0 and not image.data[:, image.depth.values < top + 0.05].any()
    pp = Migration(earth, line.survey, image.depth, image.distance)(line).stack
    (patch,) = stack_agreeing([pp, image])[2][0].patches
    assert patch.top < base < patch.bottom


def test_a_clipped_direct_wave_does_not_set_the_band():
    line, earth = flat_line(rigid=True)

    def clipped(_, gather):
        direct = np.abs(gather.time.values + gather.offsets[:, None] / 1.5) < line.period
        gain = 1 + 30 * direct * np.exp(gather.offsets[:, None] / 0.3)
        return (gain * gather.data).clip(-np.abs(gather.data).max(), np.abs(gather.data).max())

    quiet, loud = (ConvertedWaves.of(each, earth).wavelength for each in (line, line.changed(clipped)))
    assert loud == pytest.approx(quiet, rel=0.1)


def test_p_waves_alone_give_no_ratio_and_no_image():
    _, image, said = basalt_converted_waves(*flat_line(rigid=False), across=Axis(1))
    assert image is None and said.startswith("warning: ") and "doubtful" in said and "left empty" in said


@pytest.mark.slow
def test_a_multiple_of_the_cover_is_not_taken_for_the_converted_wave():
    """Here the multiple of the cover gives a peak as sharp as a true one."""
    found = scan_vpvs(*flat_line(rigid=False, thickness=0.95), 1.7, 2.7)
    assert replace(found, multiple=False).clear and not found.clear


@pytest.mark.parametrize(
    ("thickness", "cause"), [pytest.param(0, "no basalt", marks=pytest.mark.slow), (0.05, "too thin")]
)
def test_without_thick_basalt_the_sum_is_the_pp_image(sh, thickness, cause):
    rng, metres = np.random.default_rng(0), (Axis(100, 20, 0, "Depth", "m"), Axis(40, 50, 0, "Distance", "m"))
    traces = np.sin(0.5 * np.arange(200)) * rng.normal(size=(8, 20, 1))
    save("shots.rsf", traces, Axis(200, 0.008, unit="s"), Axis(20, 50, 100, unit="m"), Axis(8, 100, unit="m"))
    save("vp.rsf", np.where(metres[0].values < 1000, 2000.0, 4500.0) * np.ones((40, 1)), *metres)
    save("basalt.rsf", [[1000.0], [1000 + 1000.0 * thickness]], Axis(1, unit="m"), Axis(2))
    save("image.rsf", rng.normal(size=(40, 100)), *metres)
    sh(f"{SCAN} && {SUM}")
    assert cause in Path("vpvs.txt").read_text() and "empty" in Path("sum.txt").read_text()
    assert axes_of("converted.rsf")[1].d == 50 and not load("converted.rsf").any() and not load("vpvs.rsf").any()
    assert np.array_equal(load("sum.rsf"), load("image.rsf"))


@pytest.mark.slow
def test_a_fluid_margin_whose_lava_thins_to_nothing(sh):
    """Here P passes beside the lava and through its thin edge, and would image what PP does."""
    true, horizons = small_margin()
    save("basalt.rsf", horizons[1:3], DISTANCE, Axis(2))
    sh(f"cp true.rsf vp.rsf; sfstreamerfd den=den.rsf {SURVEY} < vp.rsf > shots.rsf")
    sh(f"sfwavepath vp=vp.rsf source=line < shots.rsf > image.rsf && {SCAN} source=line && {SUM}")
    said = Path("vpvs.txt").read_text()
    assert said.startswith("warning: ") and "doubtful" in said and "left empty" in said
    assert np.array_equal(load("sum.rsf"), load("image.rsf"))

    # Even with a ratio given, what leaks into the converted image does not count.
    (time, offsets, shots), pp = axes_of("shots.rsf"), Model(load("image.rsf"), DEPTH, DISTANCE)
    line = Line.of(zip(shots.values, (Gather(d, time, offsets.values) for d in load("shots.rsf")), strict=True), "line")
    waves = ConvertedWaves.of(line, Earth(true, None, horizons[1:3], DISTANCE))
    total, _, (agreement,) = stack_agreeing([pp, waves.image(np.r_[RATIO], np.zeros(1), DISTANCE)])
    assert np.array_equal(total.data, pp.data) and "it is noise" in agreement.sentences("leak")[0]


def image_scores(folder, name):
    """Of each zone, without the rounding of the judge's text."""
    command = [sys.executable, "-B", "-c", f"import sys; sys.path.insert(0, {str(EARTHS)!r})\n{JUDGE}", folder, name]
    return np.array(subprocess.check_output(command, text=True).splitlines()[-1].split(), float)


@pytest.mark.slow
@pytest.mark.data
@pytest.mark.parametrize("seed", [401])
def test_whole_margins(sh, tmp_path, seed):
    folder = modelled_line(seed, tmp_path)
    sh(f"sfsegyimport file={folder}/shots.sgy tfile=h.rsf | sfgathers > shots.rsf")
    sh(f"sfvelbuild vwater=1.48 image=image.rsf basalt=basalt.rsf < shots.rsf > vp.rsf && {SCAN} && {SUM}", 1500)
    z, (top, base) = axes_of(folder / "vp.rsf")[0].values, load(folder / "horizons.rsf")[2:4, :, None]
    lava = (z > top + 0.02) & (z < base - 0.02)
    true = np.median(load(folder / "vp.rsf")[lava] / load(folder / "vs.rsf")[lava])
    assert load("vpvs.rsf") == pytest.approx(true, abs=0.08) and "warning" not in Path("vpvs.txt").read_text()
    # The judge prints two decimals, and this is half of the last.
    assert np.all(image_scores(folder, "sum.rsf") > image_scores(folder, "image.rsf") - 0.005)
