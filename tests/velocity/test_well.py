from pathlib import Path

import numpy as np
import pytest

from subbasalt import InputError
from subbasalt.formats.checkshots import read_checkshots
from subbasalt.formats.welllog import read_sonic
from tests.support import load, peak_near, save
from tests.velocity.flat import DEPTH, MARGIN, drilled, las_text, save_shots, velocity

SEABED = 0.595
TRUE = drilled(DEPTH.values, velocity(MARGIN).data[0], SEABED, 0.1)


def write_well(first, feet=False, drift=1.0):
    depth, speed = TRUE
    Path("w.las").write_text(las_text(depth[first:], drift * speed[first:], feet))
    times = 2 * SEABED / 1.5 + 2 * np.cumsum(np.diff(depth, prepend=SEABED) / speed)
    rows = (f"{1e3 * z:.1f},{1e3 * t:.1f}\n" for z, t in zip(depth[20::25], times[20::25], strict=True))
    Path("cs.txt").write_text("Depth (m),TWT (ms)\n" + "".join(rows))


@pytest.mark.parametrize(("feet", "drift", "keys"), [(False, 1, ""), (True, 1.05, "checkshots=cs.txt")])
def test_delta_is_recovered_and_ties_the_image(sh, feet, drift, keys):
    save_shots(MARGIN)
    write_well(30, feet, drift)
    said = sh(f"sfwelltie las=w.las {keys} limits=l.rsf guide=g.rsf mistie=m.rsf < true.rsf > d.rsf").stderr
    assert float(said.split()[2]) == pytest.approx(0.1, abs=0.005)
    assert load("d.rsf")[65:350] == pytest.approx(0.1, abs=0.02) and not load("d.rsf")[:59].any()
    assert np.all(load("l.rsf")[0, 65:] < 0.1) and np.all(load("l.rsf")[1, 65:] > 0.1)
    assert load("g.rsf")[230] == pytest.approx(3.2 / np.sqrt(1.2), rel=0.01)
    markers, before, after = load("m.rsf").T
    assert len(markers) == 3 and before.min() > 0.05 and np.abs(after).max() < 0.015
    sh("sfwavepath vp=true.rsf delta=d.rsf ox=3 nx=2 < shots.rsf > i.rsf")
    for depth in SEABED + (np.array([1.4, 2.1, 2.9]) - SEABED) / np.sqrt(1.2):
        assert peak_near(load("i.rsf")[0], DEPTH, depth, 0.1)[0] == pytest.approx(depth, abs=0.015)


def test_a_log_on_the_wrong_datum_keeps_a_mistie(sh):
    save("v.rsf", velocity(MARGIN).data, DEPTH)
    write_well(30)
    sh("sfwelltie las=w.las kb=0.085 mistie=m.rsf < v.rsf > d.rsf")
    assert np.abs(load("m.rsf")[:, 2]).max() > 0.03


@pytest.mark.parametrize("change", [lambda t: t.replace("\n", "\r\n").encode(), lambda t: t.encode("utf-16")])
def test_logs_as_people_save_them(change):
    text = las_text(*TRUE)
    changed, plain = read_sonic(change(text)), read_sonic(text.encode())
    assert np.array_equal([changed.depth, changed.velocity], [plain.depth, plain.velocity])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("DT.US/M", "XX.US/M", "curve="),
        ("DT.US/M", "DT.", "unit none"),
        ("DT.US/M", "DT.M/S", "credible"),
        ("~", "", "LAS"),
    ],
)
def test_bad_logs(old, new, cause):
    with pytest.raises(InputError, match=cause):
        read_sonic(las_text(*TRUE).replace(old, new).encode())


def test_check_shots():
    for text in ("1 0.5\n2 0.8", "owt(ms);depth(m)\n800;2000\n500;1000", "depth twt\n1,0 1,0\n2,0 1,6"):
        assert np.allclose(read_checkshots(text.encode()), [[1, 2], [1, 1.6]])
    for text, cause in (("1000 0.5\n2000 0.8", "line 1"), ("1 0.6\n2 0.5", "must rise")):
        with pytest.raises(InputError, match=cause):
            read_checkshots(text.encode())
