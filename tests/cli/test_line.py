"""The subbasalt line command. The tutorial's test runs its whole flow, and tests/velocity/test_sea.py whole lines."""

import hashlib
import json
import os
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

from subbasalt import Axis
from tests.support import ROOT, load, save
from tests.velocity.flat import MARGIN, OFFSETS, TIME, save_shots

FLOW = (ROOT / "book/subbasalt/line/SConstruct").read_text()
EDITED = """
from subbasalt.proj import *
keys = Keys(numbers="nz", files="segy", time="y n", vpvs="y n")
Flow("traces", keys.file("segy"), "segyimport file=$SOURCE", stdin=0)
Flow("model", "traces", f"./wait.sh && echo 0 1.5 | layermodel dz=1 {keys('nz')}", stdin=0)
End()
"""


@pytest.fixture
def segy(sh):
    """Shots of noise, in which no seabed is found, so that the flow soon ends."""
    name = "my <b> $(line); '1.sgy"
    save(
        "shots.rsf",
        np.random.default_rng(0).normal(size=(3, OFFSETS.n, TIME.n)),
        TIME,
        OFFSETS,
        Axis(3, 0.1, 0, "Shot", "km"),
    )
    sh.env["NAME"] = name
    sh('sfsegyexport file="$NAME" < shots.rsf')
    return name


def test_a_failure_leaves_a_report_that_says_why(sh, segy):
    Path("a folder").mkdir()
    Path("a folder/SConstruct").write_text(old := "# the flow of an older release\n")
    state = {"format": 1, "keys": {}, "flow": hashlib.sha256(old.encode()).hexdigest()}
    Path("a folder/subbasalt.json").write_text(json.dumps(state))
    done = sh.run('subbasalt line "$NAME" "a folder"')
    assert done.returncode == 1 and "sfmarineprep > prepared.rsf" in done.stdout and "Traceback" not in done.stderr
    page = Path("a folder/report.html").read_text()
    assert "there is no result" in page and "no seabed reflection" in page
    assert "my &lt;b&gt; $(line); &#x27;1.sgy" in page and "<b>" not in page
    assert Path("a folder/SConstruct").read_text() == FLOW
    assert done.stderr.startswith("Estimate for 240 traces")


def test_the_model_of_an_earlier_release_is_kept_and_becomes_the_start(sh, segy):
    Path("out").mkdir()
    Path("out/SConstruct").write_text(old := "# the flow of an older release\n")
    keys, flow = {"segy": os.path.abspath(segy)}, hashlib.sha256(old.encode()).hexdigest()
    Path("out/subbasalt.json").write_text(json.dumps({"format": 1, "keys": keys, "flow": flow}))
    sh("echo 0 1.5 | sflayermodel dz=1 nz=5 --pack=y > out/vp.rsf")
    model = Path("out/vp.rsf").read_bytes()
    assert "becomes the start" in sh.run('subbasalt line "$NAME" out').stdout
    assert (
        Path("out/earlier-vp.rsf").read_bytes() == model
        and "earlier=given-earlier.link" in sh("cd out; scons -n").stdout
    )
    sh('cp "$NAME" other.sgy')
    sh.run("subbasalt line other.sgy out")
    assert "earlier=" not in sh("cd out; scons -n").stdout


def test_bad_words_and_folders_are_refused(sh, segy):
    Path("mine").mkdir()
    Path("mine/vp.rsf").write_text("mine")
    Path("image.sgy").write_bytes(Path(segy).read_bytes())
    for words, cause in {
        "none.sgy": "no such file",
        '"$NAME" a b': "key=value",
        '"$NAME" shots.rsf': "is a file",
        '"$NAME" a vwatr=1.5': "did you mean vwater=",
        "\"$NAME\" a 'nz=1;touch x'": "must be a number",
        '"$NAME" mine': "would replace mine/vp.rsf",
        "image.sgy .": "would replace",
        '"$NAME" a checkshots=shots.rsf': "give its log with las=",
        '"$NAME" a zsrc=6': "lengths are in km",
        '"$NAME" a shots=7,9': "shot points of the line are 1 to 3",
        '"$NAME" a nav=mine/vp.rsf': "nav=: it has no source record",
        '"$NAME" a base=mine/vp.rsf': "base=: the table has no row",
        '"$NAME" a nz=99999 dx=0.0002 dz=0.0002 "line=a;b"': "line= may hold only",
        '"$NAME" a las=mine/vp.rsf wellx=1': "LAS",
        '"$NAME" a fwi=maybe': "fwi= must be",
    }.items():
        done = sh.run(f"subbasalt line {words}")
        assert done.returncode == 1 and cause in done.stderr and len(done.stderr.splitlines()) == 1, done.stderr
    assert Path("mine/vp.rsf").read_text() == "mine" and Path("image.sgy").exists() and not Path("a/x").exists()


def test_an_edited_flow_is_kept_and_a_rerun_does_only_what_changed(sh, segy):
    Path("out").mkdir()
    Path("out/SConstruct").write_text(EDITED)
    Path("out/wait.sh").write_text("#!/bin/sh\n[ ! -e slow ] || { : > model.rsf; touch waiting; sleep 60; }\n")
    Path("out/wait.sh").chmod(0o755)
    Path("out/slow").touch()

    def interrupted(key):
        words = ["subbasalt", "line", segy, "out", key]
        restore = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
        with subprocess.Popen(
            words, env=sh.env, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **restore
        ) as job:
            while not Path("out/waiting").exists() and job.poll() is None:
                time.sleep(0.05)
            assert "another run" in sh.run('subbasalt line "$NAME" out').stderr
            job.send_signal(signal.SIGINT)
            out, said = job.communicate(timeout=30)
        assert job.returncode == -signal.SIGINT and "interrupted" in said and "Traceback" not in said
        os.remove("out/slow"), os.remove("out/waiting")
        return out

    assert "sfsegyimport" in interrupted("nz=5")
    out = sh('subbasalt line "$NAME" out nz=5').stdout
    assert "has been edited" in out and "sfsegyimport" not in out and "sflayermodel" in out
    assert "Nothing has changed" in sh('subbasalt line "$NAME" out nz=5').stdout
    Path("out/slow").touch()
    interrupted("nz=7")
    sh('subbasalt line "$NAME" out nz=5')
    assert len(load("out/model.rsf")) == 5 and Path("out/SConstruct").read_text() == EDITED
    assert "up to date" in sh("cd out; scons -Q").stdout  # with the keys of the last command


@pytest.mark.slow
def test_the_long_steps_run_on_ranks(sh):
    save_shots(MARGIN)
    sh("sfsegyexport file=a.sgy < shots.rsf; subbasalt line a.sgy one vpvs=n")
    assert "whole number" in sh.run("subbasalt line a.sgy two ranks=0").stderr
    shown = sh("subbasalt line a.sgy two vpvs=n ranks=2").stdout
    assert "sfvelbuild > vp.rsf" in shown and np.array_equal(load("two/vp.rsf"), load("one/vp.rsf"))
    assert (
        "Nothing has changed" not in shown and "sfvelbuild" not in sh("subbasalt line a.sgy two vpvs=n ranks=3").stdout
    )
    assert sh("cd two; rm vp.rsf; scons -n ranks=2").stdout.count("mpiexec -n 2") == 1
