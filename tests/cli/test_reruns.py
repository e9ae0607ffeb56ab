"""Reruns in a folder of results, on a small flow: what is redone, and what is never touched."""

import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

from subbasalt import Axis
from tests.formats.segyfiles import TRACES, write
from tests.support import load, save

FLOW = """
from subbasalt.proj import *
keys = Keys(numbers="nz", files="segy vel", time="y n", more="y n")
Flow("traces", keys.file("segy"), "segyimport file=$SOURCE", stdin=0)
Flow("model", "traces", f"echo 0 1.5 | layermodel dz=1 {keys('nz')}", stdin=0)
Flow("waited.txt", "model", "./wait.sh", stdin=0)
if "vel" in keys:
    Flow("copy", keys.file("vel"), "lowband fmax=50")
if keys.get("more") == "y":
    Flow("more", "traces", "echo 0 2 | layermodel dz=1 nz=3", stdin=0)
End()
"""


@pytest.fixture
def line(sh):
    write("a.sgy")
    Path("out").mkdir()
    Path("out/SConstruct").write_text(FLOW)
    Path("out/wait.sh").write_text("#!/bin/sh\n[ ! -e slow ] || { echo $$ > pid; mv pid waiting; exec sleep 60; }\n")
    Path("out/wait.sh").chmod(0o755)
    return lambda keys="", file="a.sgy", folder="out": sh.run(f"subbasalt line {file} {folder} {keys}")


def is_running(pid):
    return Path(f"/proc/{pid}").exists() and Path(f"/proc/{pid}/stat").read_text().split()[2] != "Z"


def test_inputs_are_known_by_their_content_also_in_a_copy_of_the_folder(line):
    write("b.sgy", 2 * TRACES)
    Path("v.rsf").write_text('n1=64 d1=0.004 data_format="native_float" in="v.bin"')
    for name, scale in (("a.sgy", 1), ("b.sgy", 2)):
        (scale * np.ones(64, "f4")).tofile("v.bin")
        for each in (name, "v.rsf", "v.bin"):
            os.utime(each, (1.6e9, 1.6e9))
        assert line("vel=v.rsf", name).returncode == 0
        assert np.array_equal(load("out/traces.rsf"), scale * TRACES)
        assert load("out/copy.rsf").mean() == pytest.approx(scale, rel=0.05)
    shutil.copytree("out", "copy")
    assert line("vel=v.rsf", "a.sgy", "copy").returncode == 0 and np.array_equal(load("copy/traces.rsf"), TRACES)
    assert np.array_equal(load("out/traces.rsf"), 2 * TRACES)


def test_a_kill_ends_the_steps_keeps_finished_ones_and_leaves_no_key_behind(sh, line):
    line("nz=5")
    Path("out/slow").touch()
    with subprocess.Popen(["subbasalt", "line", "a.sgy", "out", "nz=7"], env=sh.env, stdout=subprocess.PIPE) as job:
        while not Path("out/waiting").exists() and job.poll() is None:
            time.sleep(0.02)
        job.send_signal(signal.SIGKILL)
    deadline = time.monotonic() + 20
    while is_running(Path("out/waiting").read_text().strip()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    os.remove("out/slow")
    shutil.copytree("out", "again", symlinks=True)
    assert "sflayermodel" not in line("nz=7", folder="again").stdout and len(load("again/model.rsf")) == 7
    assert "sflayermodel" in line("nz=5").stdout and len(load("out/model.rsf")) == 5


def test_results_are_replaced_only_by_finished_ones_and_nothing_of_the_user(line):
    line("nz=5 more=y")
    assert line("nz=-1 more=y").returncode == 1 and len(load("out/model.rsf")) == 5
    assert "earlier-results: more.rsf" in line("nz=5").stderr and not Path("out/more.rsf").exists()
    assert np.all(load("out/earlier-results/more.rsf") == 2)
    Path("out/more.rsf").write_text("mine")
    assert "would replace out/more.rsf" in line("nz=5 more=y").stderr
    save("out/model.rsf", np.ones(4), Axis(4))
    assert "you had changed" in line("nz=6").stderr and len(load("out/model.rsf")) == 6
    assert np.all(load("out/earlier-results/model.rsf") == 1) and Path("out/more.rsf").read_text() == "mine"


def test_a_folder_of_the_last_release_is_taken_over(line):
    line("nz=5 more=y")
    os.remove("out/subbasalt-files.txt")
    assert line("nz=6").returncode == 0 and Path("out/earlier-results/more.rsf").exists()
    Path("out/subbasalt.json").write_text("[" * 100_000)
    assert "damaged" in line().stderr


def test_steps_keep_the_variables_of_the_job_but_not_of_its_rank(sh):
    steps = 'Keys(numbers="nz")\nFlow("seen.txt", None, "env", rsfflow=0)\nEnd()\n'
    Path("SConstruct").write_text(f"from subbasalt.proj import *\n{steps}")
    sh('LD_LIBRARY_PATH=/mine SLURM_JOB_ID=7 PMI_SIZE=4 scons -Q -j 2 nz=5 CLUSTER="localhost 2"')
    seen = Path("seen.txt").read_text()
    assert "LD_LIBRARY_PATH=/mine" in seen and "SLURM_JOB_ID=7" in seen and "PMI_SIZE" not in seen
