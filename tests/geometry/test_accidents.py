"""Headers with what goes wrong in the field, and values as other programs write them."""

from pathlib import Path

import numpy as np
import pytest

from subbasalt import Axis, InputError
from subbasalt.core.values import Picks
from subbasalt.formats import headers
from subbasalt.formats.bathymetry import read_seabed
from subbasalt.geometry.evidence import HeaderWords, Rulings, locate
from tests.formats.segyfiles import write_line
from tests.support import axes_of, load, ricker, save

SHOT, CHANNEL = np.divmod(np.arange(20 * 12), 12)
SOURCE, OFFSET = 400_000 + 37.5 * SHOT, -150 - 25.0 * CHANNEL


def placed(source=SOURCE, receiver=SOURCE + OFFSET, offset=OFFSET, record=101 + SHOT, **rulings):
    zeros = 0.0 * SHOT
    words = record + zeros, CHANNEL + 1, zeros, offset, source + 0j + zeros, receiver + 0j + zeros, zeros + 0j
    return locate(HeaderWords(*words, zeros + 1, zeros + 1, record + zeros), Rulings(**rulings))


def check(geometry, *words):
    found = 1e3 * np.array([geometry.source, geometry.receiver])
    np.testing.assert_allclose(found - found[0, 0], [SOURCE - SOURCE[0], SOURCE + OFFSET - SOURCE[0]], atol=1)
    assert all(each in "\n".join(geometry.notes) for each in words), geometry.notes


@pytest.mark.parametrize(
    "record", [(9992 + SHOT) % 10000, (990 + SHOT) % 999 + 1, (32760 + SHOT + 32768) % 65536 - 32768]
)
def test_a_counter_that_wraps_is_counted_on(record):
    check(placed(0, 0, record=record, interval=0.0375), "wrap")
    check(placed(receiver=0, record=record), "wrap")


def test_a_gap_in_the_records_is_no_wrap():
    assert np.ptp(placed(0, 0, record=1 + SHOT + 400 * (SHOT > 9), interval=0.05).source) == pytest.approx(0.05 * 419)


def test_a_streamer_trails_its_source_and_other_spreads_are_doubted():
    check(placed(receiver=0, offset=-OFFSET, towed=True), "sign=-1")
    check(placed(0, 0, offset=-OFFSET, interval=0.0375, towed=True), "sign=-1")
    assert "ahead of the source" in placed(receiver=0, offset=-OFFSET).notes[1]


@pytest.mark.parametrize("error", [900, -400 + 700j, 250_000])
def test_a_bad_fix_is_put_back_on_the_track(error):
    stray = error * np.isin(SHOT, [7, 19])
    check(placed(SOURCE + stray, SOURCE + OFFSET + stray), "2 shots have a bad fix, first record 108")
    check(placed(SOURCE + stray), "bad fix")
    check(placed(SOURCE + stray, offset=-np.abs(OFFSET - stray)), "bad fix")


@pytest.mark.parametrize("ends", [1, 2])
def test_a_change_of_zone_is_refused(ends):
    source = SOURCE - 310_000 * (SHOT > 11)
    with pytest.raises(InputError, match="jump by 3.. km between records 1.. and 1.., as at a change of UTM zone"):
        placed(source, (source + OFFSET) * (ends == 2))


def test_keys_give_the_true_offsets():
    geometry = placed(receiver=SOURCE + 0.5 * OFFSET, offset=0.5 * OFFSET).respaced(0.15, 0.025)
    check(geometry)
    np.testing.assert_allclose([geometry.offset, geometry.midpoint - geometry.source], [OFFSET / 1e3, OFFSET / 2e3])


def test_land_is_told_from_depths_of_either_sign():
    def on_land(receiver, source, offsets):
        columns = np.zeros((len(offsets), headers.COUNT), int)
        columns[:, headers.GELEV], columns[:, headers.SELEV], columns[:, headers.OFFSET] = receiver, source, offsets
        return headers.is_on_land(columns[:, headers.GEOMETRY], 1e-3)

    assert on_land(420, 418, OFFSET) and on_land(12, 12, OFFSET + 290)
    assert not (on_land(9, 6, OFFSET) or on_land(-9, -6, OFFSET) or on_land(2100, 8, OFFSET + 290))


def test_uneven_shots_keep_their_places_and_channels_their_depths(sh):
    source = 5000 + np.cumsum(np.where(np.arange(20) > 8, 25, 55))[SHOT]
    times = (np.hypot(source - 5300, 400) + np.hypot(source + OFFSET - 5300, 400)) / 2000
    traces = ricker(0.004 * np.arange(250) - times[:, None], 25).astype("f4")
    write_line("a.sgy", traces, fldr=SHOT + 1, sx=source, gx=source + OFFSET, offset=OFFSET, gelev=-8 - CHANNEL)
    save("v.rsf", np.full(80, 2.0), Axis(80, 0.01))
    assert "unevenly spaced" in sh("sfsegyimport file=a.sgy tfile=h.rsf | sfgathers > g.rsf").stderr
    sh("sfwavepath method=kirchhoff vp=v.rsf nz=60 ox=4.9 nx=80 dx=0.01 < g.rsf > i.rsf")
    across, down = np.unravel_index(np.abs(load("i.rsf")).argmax(), (80, 60))
    assert (axes_of("i.rsf")[1].values[across], 0.01 * down) == pytest.approx((5.3, 0.4), abs=0.015)
    sh("sfgathers by=cmp offset=o.rsf < g.rsf > cmp.rsf")
    sh("sfsegyexport file=b.sgy < g.rsf; sfsegyimport file=b.sgy tfile=b.rsf > t.rsf")
    assert load("b.rsf")[:, headers.SX] / 100 == pytest.approx(source, abs=0.02)
    assert "gather_places=0" in Path("cmp.rsf").read_text() and "0.008,0.009,0.01," in Path("g.rsf").read_text()
    sh.refuses("(cat g.rsf; echo o3=5.01) | sfwavepath vp=v.rsf", "no longer fits their places")
    sh.refuses("sfwavepath vp=v.rsf dz=12.5 < g.rsf", "dz=12.5 is too large")
    sh.refuses("sfmarineprep zrec=2 < g.rsf", "zrec=2 is too large")


@pytest.mark.parametrize("null", ["-999.25", "9999", "1e30", "-9999"])
def test_null_soundings_are_bridged_and_others_refused(null):
    picks = Picks.from_table(np.array([[0.0, 1, 1, 0, 0, 0]]))
    table = "distance(m) depth(m)\n0 800\n250 {}\n500 820\n1000 840\n"
    assert read_seabed(table.format(null).encode(), "m", picks)[1] == pytest.approx([0.8, 0.82, 0.84])
    with pytest.raises(InputError, match="jumps from 800 to 0 m at 0.25 km"):
        read_seabed(table.format(0).encode(), "m", picks)


def test_horizons_and_models_from_other_programs(sh):
    depth, along = Axis(60, 0.02, 0, "Depth", "km"), Axis(21, 0.05, 0, "Distance", "km")
    model, basalt = np.tile(np.where(depth.values < 0.4, 2.0, 4.5), (21, 1)), np.repeat([[0.4], [0.9]], 21, axis=1)
    save("v.rsf", model, depth, along)
    times = "sfmodetime leg=PSP vpvs=1.8 basalt=b.rsf ns=1 s0=0.5 < v.rsf"
    save("b.rsf", basalt, along, Axis(2))
    sh(f"{times} > whole.rsf")
    save("b.rsf", np.where(np.abs(along.values - 0.5) < 0.12, [[-999.25], [1e30]], basalt), along, Axis(2))
    assert "10 values of b.rsf are nulls" in sh(f"{times} > holed.rsf").stderr
    assert np.array_equal(load("holed.rsf"), load("whole.rsf"))
    for factor, cause in ((1000, "in metres"), (5, "under the model")):
        save("b.rsf", factor * basalt, along, Axis(2))
        sh.refuses(times, cause)
    save("t.rsf", model.T, along, depth)
    sh.refuses("sfmodetime < t.rsf", "sftransp")
