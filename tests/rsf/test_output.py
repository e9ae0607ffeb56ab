import os
import socket
from pathlib import Path

import numpy as np
import pytest

from subbasalt import Axis, InputError, rsf
from subbasalt.rsf import header
from tests.support import axes_of, load, save

MAKE = "echo 0 1.5 | sflayermodel nz=3 dz=1"


def keys(name):
    return header.parse(Path(name).read_bytes().partition(header.SEPARATOR)[0].decode())


@pytest.mark.parametrize(
    ("before", "after", "binary"),
    [
        ("", "> a.rsf", "./a.rsf@"),
        ("", "out=ignored | cat > a.rsf", "stdin"),
        ("", "out=stdout > a.rsf", "stdin"),
        ("", "--pack=y > a.rsf", "stdin"),
        ("", "--out=here > a.rsf", "here"),
        ("export DATAPATH=store/x_;", "> a.rsf", "store/x_a.rsf@"),
        ("export DATAPATH=no/; echo datapath=store/ > .datapath;", "> a.rsf", "store/a.rsf@"),
        ("echo datapath=no/ > .datapath;", "datapath=store/ > a.rsf", "store/a.rsf@"),
        ("export HOME=$PWD/store; echo datapath=store/h > ~/.datapath;", "> a.rsf", "store/ha.rsf@"),
        (
            f"printf 'datapath=no/\\n{socket.gethostname()} datapath=store/\\nfar datapath=no/' > .datapath;",
            "> a.rsf",
            "store/a.rsf@",
        ),
    ],
)
def test_place_of_the_binary(sh, before, after, binary):
    sh(f"mkdir store; {before} {MAKE} {after}")
    assert keys("a.rsf")["in"] == binary
    assert load("a.rsf").tolist() == [1.5] * 3


def test_header_in_another_folder_opens_from_anywhere(sh, monkeypatch):
    sh(f"mkdir far; {MAKE} > far/a.rsf")
    monkeypatch.chdir("far")
    assert load("a.rsf").tolist() == [1.5] * 3


def test_dev_null_leaves_nothing(sh):
    sh(f"{MAKE} > /dev/null")
    assert os.listdir() == []


def test_dry_run_writes_a_header_and_nothing_else(sh):
    sh(f"{MAKE} vs=vs.rsf --dryrun=y > a.rsf")
    assert keys("a.rsf")["n1"] == "3"
    assert os.path.getsize("a.rsf@") == 0 and not os.path.exists("vs.rsf")


def test_history_is_kept_and_stale_axes_are_dropped(sh):
    slowness = Axis(4, 0.1, 0, "Slowness", "s/km")
    save("zp.rsf", np.ones((2, 4, 30)), Axis(30, 0.1, 0, "Depth", "km"), slowness, Axis(2), mine=7, odd='"')
    sh(f"{MAKE} > v.rsf; sfzpstack vel=v.rsf < zp.rsf > a.rsf")
    assert (keys("a.rsf")["mine"], keys("a.rsf")["n2"], keys("a.rsf")["n3"]) == ("7", "2", "1")
    assert all(line.count('"') % 2 == 0 for line in Path("a.rsf").read_text().splitlines())


@pytest.mark.parametrize("kind", ["float", "int", "complex"])
def test_round_trip_keeps_text_as_text(sh, kind):
    axis = Axis(3, 0.1, 1234567.891, 'a" n1=9\n\x0c\x0c\x04', "s")
    with rsf.Output(Path("a.rsf"), kind) as out:
        out.put_axes([axis])
        out.put("zero", np.float32(0))
        out.write(np.array([1, 2, 3]))
    assert load("a.rsf").tolist() == [1, 2, 3]
    assert (axes_of("a.rsf")[0].n, axes_of("a.rsf")[0].o, keys("a.rsf")["zero"]) == (3, 1234567.891, "0.0")


def test_an_unfinished_file_does_not_replace_the_old_one(sh):
    sh(f"{MAKE} > a.rsf")
    with pytest.raises(InputError, match="lacks 2 samples"), rsf.Output(Path("a.rsf")) as out:
        out.put_axes([Axis(3)])
        out.write(np.zeros(1))
    assert load("a.rsf").tolist() == [1.5] * 3
    assert sorted(os.listdir()) == ["a.rsf", "a.rsf@"]


def test_inputs_are_never_overwritten(sh):
    sh(f"{MAKE} > a.rsf; mv a.rsf b.rsf; sflayergather --help")
    save("zp.rsf", np.ones((4, 30)), Axis(30, 0.1, 0, "Depth", "km"), Axis(4, 0.1, 0, "Slowness", "s/km"))
    sh("sfzpstack vel=b.rsf < zp.rsf > a.rsf")
    assert load("b.rsf").tolist() == [1.5] * 3
    Path("t.txt").write_text("0 1.5\n")
    sh.refuses("sflayermodel file=t.txt vs=t.txt", "is an input")
    assert Path("t.txt").read_text() == "0 1.5\n"
