import os
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

from subbasalt import Axis
from subbasalt.command.programs import MAINS
from subbasalt.rsf.selfdoc import Manual
from tests.support import save

TIME, OFFSET = Axis(64, 0.004, 0, "Time", "s"), Axis(8, 0.025, 0, "Offset", "km")


@pytest.mark.parametrize("name", MAINS)
def test_bare_program_prints_a_manual_of_every_key(sh, name):
    text, manual = sh(name).stdout, Manual.of(MAINS[name])
    assert manual.summary[:40] in text
    for key in manual.keys:
        assert f"{key.name}=" in text and key.text and key.kind != "file"
        assert "\n" not in key.default  # a call wrapped over lines breaks Madagascar's extractor


def test_bare_program_runs_on_data(sh):
    save("a.rsf", np.ones((8, 64)), TIME, OFFSET)
    sh("cat a.rsf | sftaup > b.rsf")
    assert "Slowness" in Path("b.rsf").read_text()


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("sftaup sorce=line < a.rsf", "did you mean source="),
        ("sftaup source=plane < a.rsf", "choose point or line"),
        ("sftaup np=many < a.rsf", "not a number"),
        ("sftaup np=0 < a.rsf", "above 0"),
        ("sftaup np=2000000000 < a.rsf", "lower np="),
        ("sftaup fmin=500 < a.rsf", "Nyquist"),
        ("sftaup vred=7000 < a.rsf", "km/s"),
        ("sftaup par=gone < a.rsf", "gone"),
        ("sftaup offset=a.rsf < a.rsf", "offsets, for 3 gathers"),
        ("sftaup np=9 < /dev/null", "empty"),
        ("sftaup np=9 < trace.rsf", "one trace"),
        ("sftaup np=9 < nan.rsf", "sample 6 of trace 24"),
        ("sftaup np=9 < short.rsf", "short"),
        ("cat short.rsf | sftaup np=9", "short"),
        ("sftaup np=9 < lost.rsf", "missing"),
        ("sftaup inv=y < a.rsf", "slowness"),
        ("sfzpdown < a.rsf vel=trace.rsf", "slowness"),
        ("sfvelimage < a.rsf vel=metres.rsf", "must be in km/s"),
        ("sfvelimage < a.rsf vel=a.rsf", "3 axes"),
        ("sfvelimage < a.rsf vwater=1490", "impossible velocity"),
        ("sfvelimage < dead.rsf velout=v.rsf", "no gather gave a velocity"),
    ],
)
def test_bad_input(sh, command, cause):
    data = np.random.default_rng(0).normal(size=(3, 8, 64))
    save("a.rsf", data, TIME, OFFSET, Axis(3))
    save("dead.rsf", 0 * data, TIME, OFFSET, Axis(3))
    save("trace.rsf", data[0, 0], TIME)
    save("metres.rsf", [1500.0, 4500.0], Axis(2, 1, 0, "Depth", "km"))
    data[2, 7, 5] = np.nan
    save("nan.rsf", data, TIME, OFFSET, Axis(3))
    Path("short.rsf").write_bytes(Path("a.rsf").read_bytes()[:-100])
    Path("lost.rsf").write_text("n1=64 n2=8 data_format=native_float in=gone")
    sh.refuses(command, cause)


def test_closed_pipe_and_full_disk_leave_no_traceback(sh):
    assert sh.run("echo 0 1.5 | sflayermodel nz=900000 | head -c 10").stderr == ""
    done = sh.run("echo 0 1.5 | sflayermodel nz=9 > /dev/full")
    assert (done.returncode, done.stderr) == (1, "sflayermodel: No space left on device\n")


@pytest.mark.parametrize("death", [signal.SIGINT, signal.SIGTERM])
def test_interrupt_leaves_nothing(sh, death):
    save("a.rsf", np.ones((3, 8, 64)), TIME, OFFSET, Axis(3))
    with open("b.rsf", "wb") as out:
        restore = {"preexec_fn": lambda: signal.signal(death, signal.SIG_DFL)}  # a background job ignores SIGINT
        program = subprocess.Popen(
            ["sftaup", "np=8"], stdin=subprocess.PIPE, stdout=out, stderr=subprocess.PIPE, env=sh.env, **restore
        )
    with program:
        program.stdin.write(Path("a.rsf").read_bytes()[:-100])
        program.stdin.flush()
        while not os.path.getsize("b.rsf") and program.poll() is None:
            time.sleep(0.05)
        program.send_signal(death)
        assert program.wait(timeout=120) != 0
        assert program.stderr.read() == b"sftaup: interrupted\n"
    assert sorted(os.listdir()) == ["a.rsf", "b.rsf"] and os.path.getsize("b.rsf") == 0
