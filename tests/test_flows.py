import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread
from scipy.signal import hilbert

from tests.support import DATA, ROOT, axes_of, flat_gather, load, peak_near, save_gathers
from tests.velocity import flat

PICTURES = {
    "jones": ["fig1", "fig2", "fig3", "fig4", "fig5", "velocity", "fig7", "fig8", "fig10", "fig19", "faroe-offsets"],
    "spitzer": ["fig2", "images", "control"],
    "demultiple": ["surface", "radon", "images"],
    "barton": ["picks", "tau", "depth", "image", "tomography"],
    "gdrt": ["fig4", "spectra", "attributes", "chain", "tied", "blind"],
    "wavepath": ["fig1", "fig3", "fig4", "fig5", "lit", "specular", "arrivals", "sum", "shear"],
    "line": ["geometry", "spectra", "shot", "final", "image", "gathers", "moveout", "error", "truth", "modes"],
}
FIELD_PICTURES = {
    "jones": ["obs-positive", "obs-negative"],
    "demultiple": ["gom"],
    "barton": ["pyrefra", "koenigsee", "tx7", "land"],
    "gdrt": ["viking", "viking-spectra"],
}
MADAGASCAR_PICTURES = {
    "line": ["time-velocities", "time-images"],
    "spitzer": ["migrated", "scans", "fig3"],
    "demultiple": ["gom-compared"] * DATA.is_dir(),
}
MIXED = """
from subbasalt.proj import *
Flow("vp", None, "echo 0 1.5 | layermodel nz=10 dz=1")
Flow("part", "vp", "window n1=4 | scale dscale=2")
Result("part", "seisplot title=part")
End()
"""


def copy_flow(name):
    for pattern in ("SConstruct", "*.txt", "*.py"):
        for path in (ROOT / "book/subbasalt" / name).glob(pattern):
            shutil.copy(path, ".")


@pytest.mark.slow
@pytest.mark.parametrize("real", [False, pytest.param(True, marks=pytest.mark.madagascar)])
@pytest.mark.parametrize("flow", PICTURES)
def test_book(sh, flow, real):
    copy_flow(flow)
    sh("scons -Q", 3000)
    for name in (
        PICTURES[flow] + FIELD_PICTURES.get(flow, []) * DATA.is_dir() + MADAGASCAR_PICTURES.get(flow, []) * real
    ):
        assert imread(f"Fig/{name}.png").std() > 0.05
    assert "up to date" in sh("scons -Q").stdout
    assert (sh.run("scons -Q results").returncode == 0) == real  # a target that only rsf.proj makes
    sh("scons -Q -c")
    assert not list(Path().glob("*.rsf*"))


@pytest.mark.slow
@pytest.mark.madagascar
def test_time_migration_in_the_spitzer_flow_leaves_a_flat_seabed_in_place(sh):
    copy_flow("spitzer")
    sh("scons -Q again.rsf", 1000)
    time, offset = axes_of("cmp.rsf")[:2]
    middle = len(load("cmp.rsf")) // 2
    for row in (-10, -20, -30):
        seabed = np.hypot(1.96, offset.values[row]) / 1.48
        before, after = (
            peak_near(np.abs(hilbert(load(name)[middle, row])), time, seabed, 0.08)[0]
            for name in ("cmp.rsf", "again.rsf")
        )
        assert after == pytest.approx(before, abs=0.005)


@pytest.mark.data
@pytest.mark.slow
def test_the_wavepath_flow_finds_the_base_of_the_seg_eage_salt(sh):
    copy_flow("wavepath")
    sh("scons -Q PP.rsf guided.rsf PS.rsf", 2000)
    (rows, columns), (depth, distance) = (axes_of(name)[:2] for name in ("vp.rsf", "PP.rsf"))
    bases = rows.d * (rows.n - 0.5 - (load("vp.rsf")[:, ::-1] > 4.4).argmax(axis=1))
    lit = (distance.values > 6) & (distance.values < 12.8)
    true = np.interp(distance.values[lit], columns.values, bases)
    for name in ("kirchhoffPP.rsf", "PP.rsf", "guided.rsf"):
        troughs = (-load(name)[lit]).clip(0)
        found = [peak_near(trace, depth, z, 0.12)[0] for trace, z in zip(troughs, true, strict=True)]
        assert np.percentile(np.abs(found - true), 90) < 0.03
    found = [
        peak_near(trace, depth, z, 0.12)[0] for trace, z in zip(np.abs(hilbert(load("PS.rsf")[lit])), true, strict=True)
    ]
    assert np.mean(np.abs(found - true) < 0.03) > 0.78


@pytest.mark.slow
def test_the_line_flow_takes_a_file_of_any_name(sh):
    name = "my <b> $line; 1.sgy"
    flat.save_shots(flat.MARGIN)
    sh(f"sfsegyexport file='{name}' < shots.rsf; mkdir flow; cp {ROOT}/book/subbasalt/line/SConstruct flow")
    true = flat.velocity(flat.MARGIN).data[0]
    Path("w.las").write_text(flat.las_text(*flat.drilled(flat.DEPTH.values, true, 0.595, 0.1)))
    sh(f"cd flow; scons -Q segy='../{name}' vwater=1.5 nz=350 las=../w.las wellx=2.5", 1000)
    page = Path("flow/report.html").read_text()
    assert "my &lt;b&gt; $line; 1.sgy" in page
    tied_top = 0.595 + (1.4 - 0.595) / np.sqrt(1 + 2 * 0.1)
    assert float(re.search(r"top of basalt at (\S+) km", page)[1]) == pytest.approx(tied_top, abs=0.015)
    assert page.count("<img") == 13 and Path("flow/image.sgy").stat().st_size > 1e5
    assert "must be a number" in sh.run("cd flow; scons -Q 'vwater=1;ls'").stderr


def test_stock_steps_are_skipped_without_madagascar(sh):
    Path("SConstruct").write_text(MIXED)
    skipped = sh("mkdir store; DATAPATH=$PWD/store/ scons -Q").stderr.splitlines()
    assert len(skipped) == 2 and "part.rsf: sfwindow" in skipped[0]
    assert load("vp.rsf").tolist() == [1.5] * 10 and list(Path("store").rglob("vp.rsf@"))


@pytest.mark.madagascar
def test_one_flow_mixes_our_programs_with_stock_ones(sh):
    save_gathers("cmp.rsf", flat_gather(longest=3), 2)
    sh("sfsegyexport file=line.sgy < cmp.rsf")
    Path("SConstruct").write_text(
        "from subbasalt.proj import *\n"
        "Flow('traces heads', 'line.sgy', 'segyread tape=$SOURCE tfile=${TARGETS[1]} hfile=h bfile=b', stdin=0)\n"
        "Flow('scan', 'traces heads', 'bandpass fhi=30 | gathers tfile=${SOURCES[1]} by=cmp bin=0.1 | '\n"
        "     'window n3=1 | tvwhiten | vscan half=n v0=1.3 dv=0.02 nv=40')\n"
        "Plot('picture', 'cmp', 'taup np=30 | window n3=1 | grey title=Slowness')\n"
        "End()\n"
    )
    sh("scons -Q scan.rsf picture.vpl")
    assert np.abs(load("scan.rsf")[:, 110:124]).max(axis=1).argmax() == pytest.approx(10, abs=2)  # water
    assert b"Slowness" in Path("picture.vpl").read_bytes()


@pytest.mark.madagascar
def test_stock_steps_run_with_madagascar(sh):
    Path("SConstruct").write_text(MIXED)
    sh("scons -Q")
    assert load("part.rsf").tolist() == [3] * 4 and Path("Fig/part.png").exists()
