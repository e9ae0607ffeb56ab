"""sfvelbuild on several ranks, and after it was killed."""

import signal
import subprocess
import time
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

from subbasalt.cli.rounds import STORED
from tests.support import load, misfit, save
from tests.velocity.flat import BASIN, MARGIN, OFFSETS, SHOTS, TIME, gather

BUILD = "sfvelbuild vwater=1.5 nz=400 dz=0.01"
VERSION_1 = """
Interim soundings vwater refractor stage
Sounding position profile top bottom
Stage model boundaries near updates
Boundary time step seen given
Reflectivity image spikes gain
TimeImage data depths time distance period wavelength
Update model moveout before after
Evidence jacobian residual error about event shift redundancy tail
Axis n d o label unit
Profile velocity depth
Regions distance columns regions
Region name top datum levels log_velocity reference smoothness
Smoothness spread along across finest
"""


def save_shots(layers):
    """Each has its own noise, so that one out of order would show."""
    noise = 1e-3 * np.abs(gather(layers)).max() * np.random.default_rng(0).normal(size=(SHOTS.n, OFFSETS.n, TIME.n))
    save("shots.rsf", gather(layers) + noise, TIME, OFFSETS, SHOTS)


def test_what_a_checkpoint_stores_has_not_changed():
    stored = [" ".join([kind.__name__, *(field.name for field in fields(kind))]) for kind in STORED]
    assert stored == VERSION_1.strip().splitlines()


@pytest.mark.slow
def test_a_killed_run_resumes_on_other_ranks_with_the_same_result(sh):
    save_shots(MARGIN)
    whole = sh(f"{BUILD} image=i.rsf error=e.rsf < shots.rsf > v.rsf").stderr
    job = subprocess.Popen(f"exec {BUILD} checkpoint=c.npz < shots.rsf > killed.rsf", shell=True, env=sh.env)
    while not Path("c.npz").exists() and job.poll() is None:
        time.sleep(0.02)
    job.send_signal(signal.SIGKILL)
    assert job.wait() == -signal.SIGKILL

    sh.refuses(f"{BUILD} separate=n checkpoint=c.npz < shots.rsf", "other inputs")
    save_shots(BASIN)
    sh.refuses(f"{BUILD} checkpoint=c.npz < shots.rsf", "other inputs")
    save_shots(MARGIN)
    files = "image=i2.rsf error=e2.rsf log=log.txt --input=shots.rsf --output=v2.rsf"
    said = sh(f"mpiexec -n 2 {BUILD} checkpoint=c.npz {files}").stderr
    assert "resuming after layer" in said and "measuring layer 1" not in said and not Path("c.npz").exists()
    assert said.splitlines()[-3:] == whole.splitlines()[-3:] and "resuming" in Path("log.txt").read_text()
    for name in "vie":
        assert np.array_equal(load(f"{name}2.rsf"), load(f"{name}.rsf"))

    Path("c.npz").write_text("notes")
    sh.refuses(f"{BUILD} checkpoint=c.npz < shots.rsf", "no checkpoint")


@pytest.mark.slow
def test_three_ranks_match_one(sh):
    save_shots(MARGIN)
    sh(f"{BUILD} image=i.rsf < shots.rsf > v.rsf")
    sh(f"mpiexec -n 3 {BUILD} checkpoint=. image=i3.rsf --input=shots.rsf --output=v3.rsf")
    assert misfit(load("v3.rsf"), load("v.rsf")) == misfit(load("i3.rsf"), load("i.rsf")) == 0
    assert not list(Path().glob("*.npz"))
