"""sfvelbuild on several ranks, and after it was killed."""

import hashlib
import json
import signal
import subprocess
import time
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

from subbasalt import Axis
from subbasalt.cli.building.rounds import STORED, kept_rounds
from subbasalt.cli.checkpoint import write_archive
from subbasalt.tomography.mesh import Mesh
from subbasalt.tomography.model import Subsurface
from subbasalt.velocity.convergence import Interim
from tests.support import load, misfit, save
from tests.velocity.flat import BASIN, MARGIN, OFFSETS, SHOTS, TIME, gather

BUILD = "sfvelbuild vwater=1.5 nz=400 dz=0.01"
VERSION_3 = """
Interim vwater model history
Subsurface mesh unknowns
Mesh distance columns levels surface timed horizons background coarse headroom thin wells held
Horizon x level error step step_error name timed
Model data depth distance
Axis n d o label unit
"""


def save_shots(layers):
    """Each has its own noise, so that one out of order would show."""
    noise = 1e-3 * np.abs(gather(layers)).max() * np.random.default_rng(0).normal(size=(SHOTS.n, OFFSETS.n, TIME.n))
    save("shots.rsf", gather(layers) + noise, TIME, OFFSETS, SHOTS)


def test_what_a_checkpoint_stores_has_not_changed():
    stored = [" ".join([kind.__name__, *(field.name for field in fields(kind))]) for kind in STORED]
    assert stored == VERSION_3.strip().splitlines()


def test_a_checkpoint_of_version_2_resumes(tmp_path):
    mesh = Mesh(Axis(5), Axis(2, 4.0), np.array([0.0, 2.0]), np.full(5, 0.8))
    name, state = str(tmp_path / "c.npz"), Interim(1.5, Subsurface(mesh, np.arange(float(mesh.size))))
    with kept_rounds(name, (), 1.5) as kept:
        kept["keep"](state)
        arrays = dict(np.load(name))
    tree = json.loads(str(arrays["tree"]))
    del tree["fields"]["model"]["fields"]["mesh"]["fields"]["held"]
    np.savez(name, **arrays | {"version": 2, "tree": np.array(json.dumps(tree))})
    with kept_rounds(name, (), 1.5) as kept:
        assert np.array_equal(kept["resume"].model.unknowns, state.model.unknowns)


def test_the_model_of_a_checkpoint_of_version_1_becomes_the_start(tmp_path):
    def axis(n, d):
        return {"kind": "Axis", "fields": {"n": n, "d": d, "o": 0.0, "label": "", "unit": ""}}

    def region(name, *keys):
        return {"kind": "Region", "fields": {"name": name} | {key: {"array": name + key} for key in keys}}

    arrays, levels = {}, np.array([0.0, 2.0])
    for name, top, speeds in (("water", 0.0, [1.5, 1.5]), ("rock", 0.6, [2.0, 3.0])):
        own = {"top": np.full(5, top), "datum": np.full(5, top), "levels": levels, "log_velocity": np.log([speeds] * 2)}
        arrays |= {name + key: values for key, values in own.items()}
    regions = [region(name, *own) for name in ("water", "rock")]
    model = {"kind": "Regions", "fields": {"distance": axis(5, 1.0), "columns": axis(2, 4.0), "regions": regions}}
    tree = {"kind": "Interim", "fields": {"vwater": 1.5, "stage": {"kind": "Stage", "fields": {"model": model}}}}
    fingerprint = hashlib.sha256(b"[1.5]").hexdigest()
    write_archive(name := str(tmp_path / "c.npz"), fingerprint, {"tree": np.array(json.dumps(tree)), **arrays}, 1)
    with kept_rounds(name, (), 1.5) as kept:
        assert kept["earlier"].at(np.r_[2.0], np.array([0.3, 1.6])) == pytest.approx([1.5, 6**0.5], rel=0.002)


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
    assert "resuming after round" in said and "round 1:" not in said and not Path("c.npz").exists()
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
