"""Start-up and compilation."""

import shutil
import sys
from pathlib import Path

from tests.support import ROOT, load, save

RUN = f"{sys.executable} -B copy/sfradonop np=4 dp=1 p0=0 < in.rsf"


def test_a_manual_loads_no_numpy(sh):
    imports = sh("PYTHONPROFILEIMPORTTIME=1 sftaup --help").stderr
    assert "subbasalt.rsf" in imports and "numpy" not in imports


def test_cold_starts_together_where_nothing_can_be_written(sh):
    """Files stand where the caches would go, which stops even root."""
    shutil.copytree(ROOT / "user/subbasalt", "copy/subbasalt", ignore=shutil.ignore_patterns("__pycache__"))
    for folder in Path("copy/subbasalt").glob("*/"):
        (folder / "__pycache__").touch()
    Path("copy/sfradonop").write_text("from subbasalt.cli.launch import Mradonop\nMradonop()")
    Path("home").touch()
    Path("tmp").mkdir()
    sh.env |= {"HOME": f"{Path.cwd()}/home", "XDG_CACHE_HOME": f"{Path.cwd()}/home", "TMPDIR": f"{Path.cwd()}/tmp"}
    sh.env.pop("NUMBA_CACHE_DIR", None)
    save("in.rsf", [[0, 1, 0, 0], [0, 0, 1, 0]])
    sh(" ".join(f"{RUN} > {n}.rsf 2> {n}.txt &" for n in range(4)) + " wait")
    assert all(abs(load(f"{n}.rsf")[1, 1] - 2) < 1e-4 for n in range(4))
    assert any(Path(f"{n}.txt").read_text().count("compiling") == 1 for n in range(4))
    sh(f"{RUN} > again.rsf 2> again.txt")
    assert not Path("again.txt").read_text()


def test_the_cache_follows_an_edit_to_an_imported_kernel(sh):
    """Even one that is imported at second hand. Without an edit, nothing is compiled again."""
    head = "from subbasalt.runtime.jit import inner, kernel\n"
    Path("middle.py").write_text(f"{head}from base import one\n@inner\ndef two(): return 2 * one()")
    Path("top.py").write_text(f"{head}from middle import two\n@kernel\ndef four(): return 2 * two()")
    run = f"{sys.executable} -B -c 'from top import four; print(four(), len(four.stats.cache_hits))' > said.txt"
    for value, expected in ((1, "4 0"), (1, "4 1"), (2, "8 0")):
        Path("base.py").write_text(f"{head}@inner\ndef one(): return {value}")
        sh(run)
        assert Path("said.txt").read_text().strip() == expected
