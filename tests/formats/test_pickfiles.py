from pathlib import Path

import numpy as np
import pytest

from tests.support import axes_of, load

EXPECTED = [[0, 10, 0.01, 0.001, -1, -2], [0, 20, 0.015, 0.002, -1, -3]]
GEOMETRY = "1 0 0 1\n2 10 0 2\n3 20 0 3\n3 20 0 3\n"


@pytest.mark.parametrize(
    ("name", "text", "keys"),
    [
        (
            "a.sgt",
            "3 # points\n#x y\n0 1\n10 2\n20 3\n3\n#g s t err valid\n2 1 .01 .001 1\n3 1 .015 .002 1\n3 2 9 1 0\n",
            "",
        ),
        ("a.dat", "3\n# x y z\n0 0 1\n10 0 2\n20 0 3\n2\n# s g t err\n1 2 .01 .001\n1 3 .015 .002\n0\n", ""),
        ("a.txt", "0 10 .01 .001 -1 -2\n0 20 .015 .002 -1 -3\n", "unit=m"),
        (
            "a.csv",
            "Line 4\nReceiver x (m);Source x (m);Time (ms);Error;Source z (m);Receiver z (m)\n"
            "10;0;10;1;-1;-2\n20;0;15,0;2;-1;-3\n30;0;;;-1;-3\n",
            "",
        ),
        ("a.txt", "1 2 10 9 11\n1 3 15 13 17\n", "shots=s.geo tunit=ms"),
    ],
)
def test_formats(sh, name, text, keys):
    Path(name).write_text(text)
    Path("s.geo").write_text(GEOMETRY)
    sh(f"sfpicksimport file={name} {keys} > p.rsf")
    np.testing.assert_allclose(load("p.rsf"), EXPECTED, rtol=1e-6)
    assert axes_of("p.rsf")[0].unit == "m"


def test_rayinvr_phases(sh):
    rows = [
        (5, 1, 0, 0),
        (11, 1, 0.05, 1),
        (11, 4, 0.05, 2),
        (50, -1, 0, 0),
        (20, 6, 0.1, 3),
        (0, 0, 0, -1),
        (9, 9, 9, 1),
    ]
    Path("picks").write_text("".join(f"{x:10.3f}{t:10.3f}{e:10.3f}{phase:10d}\n" for x, t, e, phase in rows))
    for keys, times in (("", [1, 4, 6]), ("phases=2,3", [4, 6]), ("first=y", [1, 6])):
        sh(f"sfpicksimport file=picks {keys} > p.rsf")
        assert load("p.rsf")[:, 2].tolist() == times and load("p.rsf")[-1, :2].tolist() == [50, 20]
    sh.refuses("sfpicksimport file=picks phases=7", "[1, 2, 3]")


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        ("0 10 .01\n0 20 .015\n", "", "set unit="),
        ("1 2 .01\n1 7 .015\n", "shots=s.geo", "receiver 7"),
        ("2\n0 0\n10 0\n5\n1 2 .01\n", "", "1 of 5 picks"),
        ("2\n0 0\n10 0\n1\n1 2 soon\n", "", "line 5"),
        ("source time\n0 1\n", "", "receiver and time are needed"),
    ],
)
def test_bad_files(sh, text, keys, cause):
    Path("a").write_text(text)
    Path("s.geo").write_text(GEOMETRY)
    sh.refuses(f"sfpicksimport file=a {keys}", cause)


@pytest.mark.data
@pytest.mark.parametrize(
    ("name", "count", "row"),
    [
        ("pyrefra/picks.dat", 1858, [0, 0.94, 0.00612, 0.0005]),
        ("koenigsee.sgt", 714, [-4.5, 3]),
        ("tx7.in", 1786, [5.07, 21.339, 2.934, 0.025]),
    ],
)
def test_public_files(sh, name, count, row):
    sh(f"sfpicksimport file=$DATA/picks/{name} > p.rsf")
    assert len(load("p.rsf")) == count and load("p.rsf")[1, : len(row)] == pytest.approx(row)


def test_joined_and_several_rayinvr_files(sh):
    for name, shot in (("a.in", 10), ("b.in", 30)):
        rows = [(shot, 1, 0, 0), (shot + 5, 1.0, 0.05, 1), (shot + 9, 1.8, 0.05, 1), (0, 0, 0, -1)]
        Path(name).write_text("".join("{:10.3f}{:10.3f}{:10.3f}{:10d}\n".format(*row) for row in rows))
    sh("cat a.in b.in | sfpicksimport > joined.rsf; sfpicksimport file=a.in b.in > named.rsf")
    assert load("joined.rsf")[:, 0].tolist() == [10, 10, 30, 30] and np.array_equal(
        load("named.rsf"), load("joined.rsf")
    )


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("3\n#x y z\n1000 2000 5\n1030 2040 6\n1060 2080 7\n3\n#s g t\n1 2 50\n1 3 100\n3 2 -1\n", "tunit=ms"),
        ("3\n#x y z\n1000 2000 5\n1030 2040 6\n1060 2080 7\n2\n#s g t/ms\n1 2 50\n1 3 100\n", ""),
        (
            "sx,sy,gx,gy,time,selev,gelev\nm,m,m,m,ms,m,m\n7,9,37,49,50,5,6\n7,9,67,89,100,5,7\n7,9,97,129,-999.25,5,8\n",
            "",
        ),
        (
            "time (s);receiver (ft);source (m);Source z (km);zrec\n"
            "0.05;164.042;0;-0.005;-6\n0.1;328.084;0;-0.005;-7\n0;400;0;0;0\n",
            "",
        ),
        ("shot,receiver,time\n1,2,0.05\n1,3,0.1\n", "shots=stations.txt"),
    ],
)
def test_map_coordinates_units_and_unpicked_rows(sh, text, keys):
    Path("picks").write_text(text)
    Path("stations.txt").write_text("northing elevation station easting\n2000 5 1 1000\n2040 6 2 1030\n2080 7 3 1060\n")
    sh(f"sfpicksimport file=picks {keys} > p.rsf")
    np.testing.assert_allclose(load("p.rsf"), [[0, 50, 0.05, 0, -5, -6], [0, 100, 0.1, 0, -5, -7]], atol=1e-3)
