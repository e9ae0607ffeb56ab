"""Trace headers and irregular offsets stay with their traces, from any folder and through stock programs."""

import numpy as np
import pytest

from subbasalt import Axis
from subbasalt.cli.sidefiles import samples_of
from subbasalt.formats import headers
from tests.formats.segyfiles import write_line
from tests.support import axes_of, load, misfit

SOURCE = 3000 + 100 * np.arange(4).repeat(6)
OFFSET = np.tile([100, 130, 210, 250, 370, 520], 4) + np.repeat([0, 17, 41, 9], 6)


def sort(sh, folder=".", shift=0):
    """Each trace holds its own offset."""
    sh(f"mkdir -p {folder}")
    write_line(
        f"{folder}/a.sgy",
        np.outer(OFFSET + shift, np.ones(64)),
        sx=SOURCE,
        gx=SOURCE + OFFSET + shift,
        offset=OFFSET + shift,
    )
    sh(f"cd {folder}; sfsegyimport file=a.sgy tfile=h.rsf > t.rsf; sfgathers offset=x.rsf < t.rsf > g.rsf")


def assert_own_offsets(sh, feed):
    sh(f"{feed} sfsegyexport file=b.sgy; sfsegyimport file=b.sgy tfile=bh.rsf > b.rsf")
    np.testing.assert_array_equal(load("bh.rsf")[:, headers.OFFSET], load("b.rsf")[:, 0])


def test_parts_of_an_axis():
    whole = Axis(10, 0.25, 3)
    assert samples_of(Axis(3, -0.5, 5.25), whole).tolist() == [9, 7, 5]
    assert all(
        samples_of(part, whole) is None for part in (Axis(3, 0.25, 3.1), Axis(10, 0.25, 3.25), Axis(3, 0.125, 3))
    )


def test_side_files_are_those_of_the_header_that_names_them(sh):
    sort(sh, "north"), sort(sh, shift=1000)
    assert_own_offsets(sh, "< north/g.rsf")
    assert_own_offsets(sh, "(cd north; sfgathers offset=x.rsf < t.rsf) |")
    sh("mv north moved")
    assert_own_offsets(sh, "< moved/t.rsf")
    sh("sfgathers offset=x.rsf maxoffset=1.3 < t.rsf > other.rsf")
    sh.refuses("sfsegyexport file=c.sgy < g.rsf", "has been replaced")


def test_a_window_and_a_reversal_as_their_axes_show_them(sh):
    sort(sh)
    across = axes_of("g.rsf")[1]
    load("g.rsf")[1:3, 4:1:-1].tofile("part@")
    sh(f"cp g.rsf part.rsf; echo n2=3 d2={-across.d:g} o2={across.values[4]:g} n3=2 o3=3.1 in=part@ >> part.rsf")
    assert_own_offsets(sh, "< part.rsf")
    sh("sfradonop np=5 < part.rsf | sfradonop adj=n | sfsegyexport file=c.sgy")
    sh("sfsegyimport file=c.sgy tfile=c.rsf > /dev/null")
    assert np.array_equal(load("c.rsf")[:, headers.OFFSET], load("bh.rsf")[:, headers.OFFSET])
    sh("echo o2=0.9 >> part.rsf")
    sh.refuses("sftaup < part.rsf", "no longer fit axis 2")


def test_a_pipe_that_claims_too_much(sh):
    claim = "printf 'n1=50 d1=0.004 n2=4 d2=0.05 n3=2000000000 data_format=native_float in=stdin\\n\\f\\f\\004'"
    for program in ("sftaup", "sfgathers", "sfsegyexport file=a.sgy", "sfmarineprep"):
        sh.refuses(f"{claim} | {program}", "n3")


@pytest.mark.madagascar
def test_stock_programs(sh):
    sort(sh)
    for stock in ("sfwindow f2=1 j2=2 f3=2", "sfreverse which=6", "sfwindow n3=1 f3=3"):
        assert_own_offsets(sh, f"{stock} < g.rsf |")
    assert_own_offsets(sh, "sfwindow f2=5 j2=3 < t.rsf | sfreverse which=2 |")
    sh("OMP_NUM_THREADS=2 sfomp $(which sfradonop) np=9 p0=0 dp=0.05 < g.rsf > split.rsf")
    sh("sfradonop np=9 p0=0 dp=0.05 < g.rsf > alone.rsf")
    assert misfit(load("split.rsf"), load("alone.rsf")) < 1e-5
