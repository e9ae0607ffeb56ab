"""Each way to install, for real."""

import shutil
import sys
from pathlib import Path

import pytest

from subbasalt import Model
from tests.support import ROOT, RSFROOT, axes_of, blocks, flat_gather, load, save_gathers

PLAIN = "from rsf.proj import *\nFlow('b', 'a', 'window n3=1 | taup np=30 | scale dscale=2')\nEnd()\n"
FILTER = "import m8r\nprint(m8r.taup(np=30)[m8r.File('a.rsf')].int('n2'))\n"


@pytest.mark.slow
@pytest.mark.parametrize("route", ["wheel", "git"])
def test_a_clean_environment_runs_the_main_job(sh, route):
    save_gathers("cmp.rsf", flat_gather(), 2)
    sh.env["HOME"] = str(Path.home())  # for the settings of pip
    sh(f"git clone -q {ROOT} clone; {sys.executable} -m venv env")
    if route == "wheel":
        sh("env/bin/pip wheel -q --no-deps ./clone && env/bin/pip install -q subbasalt-*.whl")
    else:
        sh("env/bin/pip install -q git+file://$PWD/clone")
    shutil.rmtree("clone")
    sh.env["PATH"] = f"{Path.cwd()}/env/bin:/usr/bin:/bin"
    sh("sfsegyexport file=a.sgy < cmp.rsf; sfsegyimport file=a.sgy tfile=h.rsf > traces.rsf")
    sh("sfgathers by=cmp bin=0.1 < traces.rsf | sfvelimage velout=v.rsf > i.rsf")
    sh("sfseisplot vel=v.rsf file=i.png < i.rsf")
    assert load("v.rsf")[0, 500] == pytest.approx(4.63, rel=0.03) and Path("i.png").exists()
    sh("set -e\n" + blocks("docs/modelling.md", "sh")[0] + "subbasalt line line.sgy results source=line", 1200)
    vp = Model(load("results/vp.rsf"), *axes_of("results/vp.rsf"))
    assert vp.profile(6.5).at([1.0, 1.75, 2.5]) == pytest.approx([2.14, 4.5, 3.28], rel=0.05)
    assert Path("results/SConstruct").read_text() == (ROOT / "book/subbasalt/line/SConstruct").read_text()


@pytest.mark.madagascar
def test_registering_and_undoing_it(sh):
    """On a copy of the installation."""
    root, original = Path.cwd() / "root", Path(sh.env["PYTHONPATH"])
    packages = root / original.relative_to(RSFROOT)
    shutil.copytree(original, packages, symlinks=True)
    sh(f"cp -rs {RSFROOT}/bin root/; sed -i 's|{RSFROOT}|{root}|' {packages}/rsf/prog.py")
    sh.env |= {"RSFROOT": str(root), "PYTHONPATH": str(packages), "PYTHONDONTWRITEBYTECODE": "1"}
    listing = "find root | sort; cat root/lib*/python*/*/rsf/prog.py"
    before = sh(listing).stdout
    sh("subbasalt register && subbasalt register")
    save_gathers("a.rsf", flat_gather(), 2)
    Path("SConstruct").write_text(PLAIN)
    Path("filter.py").write_text(FILTER)
    assert "slowness" in sh("PAGER=cat sfdoc sftaup").stdout
    sh("scons -Q CHECKPAR=y")
    assert len(load("b.rsf")) == 30 and sh("python filter.py").stdout.strip() == "30"
    sh("subbasalt unregister")
    assert sh(listing).stdout == before
    (root / "bin/sftaup").write_text("theirs")
    assert "not replaced" in sh.run("subbasalt register").stderr and (root / "bin/sftaup").read_text() == "theirs"


def test_registering_needs_madagascar(sh):
    done = sh.run("subbasalt register .")
    assert done.returncode == 1 and "no installed Madagascar" in done.stderr
