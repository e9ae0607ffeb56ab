"""No run, however it ends, costs the user a file or leaves a part of one."""

import os
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

from subbasalt import Axis, InputError
from subbasalt.command.programs import MAINS
from subbasalt.rsf import pending
from subbasalt.rsf.selfdoc import Manual
from tests.support import flat_gather, load, save, save_gathers

MIGRATE = "sfwavepath method=kirchhoff nx=20 vp=v.rsf"


def everything():
    return {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}


def test_output_spares_inputs_and_older_results(sh):
    save_gathers("a.rsf", flat_gather(longest=2), 2)
    save("v.rsf", np.full(30, 1.5), Axis(30, 0.03))
    sh(f"{MIGRATE} --output=good.rsf < a.rsf; {MIGRATE} < a.rsf > same.rsf")
    assert load("good.rsf").any() and np.array_equal(load("good.rsf"), load("same.rsf"))
    before = everything()
    for keys, cause in {
        "--output=a.rsf": "is an input",
        "--output=v.rsf": "is an input",
        "--output=good.rsf mode=QQ": "mode=",
        "--output=good.rsf cig=good.rsf": "two outputs",
        "--output=new.rsf cig=good.rsf illum=./good.rsf": "two outputs",
    }.items():
        done = sh.run(f"{MIGRATE} {keys} < a.rsf")
        assert done.returncode == 1 and cause in done.stderr and everything() == before, done.stderr
    sh.refuses(f"{MIGRATE} cig=refused.rsf < a.rsf", "also standard output")


@pytest.mark.parametrize("stop", [signal.SIGHUP, signal.SIGKILL])
def test_a_stopped_run_leaves_nothing(sh, stop):
    if stop == signal.SIGKILL and pending._unnamed_file(".") is None:
        pytest.skip("this file system has no unnamed files")
    Path("out.sgy").write_text("older")
    text = b'n1=50000 d1=0.004 n2=80 d2=0.05 data_format="native_float" in="stdin"\n\f\f\x04'
    keys = {"stdin": subprocess.PIPE, "env": sh.env, "preexec_fn": lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL)}
    with subprocess.Popen(["sfsegyexport", "file=out.sgy"], **keys) as job:
        job.stdin.write(text + bytes(8_000_000))  # far more than a pipe holds, so the program is at work
        job.stdin.flush()
        time.sleep(0.1)
        job.send_signal(stop)
        assert job.wait(30) < 0
    assert everything() == {Path("out.sgy"): b"older"}


@pytest.mark.parametrize("unnamed", [True, False])
def test_a_file_is_replaced_only_when_whole(sh, monkeypatch, unnamed):
    if not unnamed:
        monkeypatch.setattr(pending, "_unnamed_file", lambda folder: None)
    Path("a").write_text("old")
    os.chmod("a", 0o600)
    with pytest.raises(InputError, match="two outputs"), pending.whole_file("a") as path:
        Path(path).write_text("half")
        pending.Pending("a")
    assert everything() == {Path("a"): b"old"}
    with pending.whole_file("a") as path:
        Path(path).write_text("new")
    assert everything() == {Path("a"): b"new"} and os.stat("a").st_mode & 0o777 == 0o600


def test_each_synopsis_names_the_standard_streams():
    for name, source in MAINS.items():
        code, shown = source.read_text(), Manual.of(source).redirections
        assert (" < " in shown) == ("rsf.Input()" in code) and (" > " in shown or "rsf.Output()" not in code), name
        assert "< vp.rsf" not in shown and "distance" not in shown
