import shutil
from pathlib import Path

import pytest
from matplotlib.image import imread

from support import DATA, ROOT, load

PICTURES = {
    "jones": ["fig1", "fig2", "fig3", "fig4", "fig5", "velocity", "line"],
    "spitzer": ["fig2", "images"],
    "demultiple": ["surface", "radon", "images"],
    "barton": ["picks", "tau", "depth"],
    "gdrt": ["fig4", "spectra", "attributes"],
    "wavepath": ["fig1", "fig3", "fig4", "fig5", "sum"],
    "line": ["shot", "final", "image", "gathers", "moveout", "error"],
}
FIELD_PICTURES = {
    "jones": ["obs-positive", "obs-negative"],
    "demultiple": ["gom"],
    "barton": ["pyrefra", "koenigsee", "tx7", "land"],
    "gdrt": ["viking", "viking-spectra"],
}
MADAGASCAR_PICTURES = {
    "line": ["time-velocities", "time-images"],
    "spitzer": ["migrated", "scans", "stacks"],
    "demultiple": ["gom-compared"] * DATA.is_dir(),
}
MIXED = """
from subbasalt.proj import *
Flow("vp", None, "echo 0 1.5 | layermodel nz=10 dz=1")
Flow("part", "vp", "window n1=4 | scale dscale=2")
Result("part", "seisplot title=part")
End()
"""


@pytest.mark.parametrize("real", [False, pytest.param(True, marks=pytest.mark.madagascar)])
@pytest.mark.parametrize("flow", [pytest.param(f, marks=[pytest.mark.slow] * (f != "jones")) for f in PICTURES])
def test_book(sh, flow, real):
    for path in [ROOT / "book/subbasalt" / flow / "SConstruct", *(ROOT / "book/subbasalt" / flow).glob("*.txt")]:
        shutil.copy(path, ".")
    sh("scons -Q", 2000)
    for name in (
        PICTURES[flow] + FIELD_PICTURES.get(flow, []) * DATA.is_dir() + MADAGASCAR_PICTURES.get(flow, []) * real
    ):
        assert imread(f"Fig/{name}.png").std() > 0.05
    assert "up to date" in sh("scons -Q").stdout
    assert (sh.run("scons -Q results").returncode == 0) == real  # a target that only rsf.proj makes
    sh("scons -Q -c")
    assert not list(Path().glob("*.rsf*"))


def test_stock_steps_are_skipped_without_madagascar(sh):
    Path("SConstruct").write_text(MIXED)
    skipped = sh("mkdir store; DATAPATH=$PWD/store/ scons -Q").stderr.splitlines()
    assert len(skipped) == 2 and "part.rsf: sfwindow" in skipped[0]
    assert load("vp.rsf").tolist() == [1.5] * 10 and list(Path("store").rglob("vp.rsf@"))


@pytest.mark.madagascar
def test_stock_steps_run_with_madagascar(sh):
    Path("SConstruct").write_text(MIXED)
    sh("scons -Q")
    assert load("part.rsf").tolist() == [3] * 4 and Path("Fig/part.png").exists()
