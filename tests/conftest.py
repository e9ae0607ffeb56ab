import os
import re
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.support import DATA, RSFROOT


def pytest_runtest_setup(item):
    if item.get_closest_marker("data") and not DATA.is_dir():
        pytest.skip("the test data are absent: set SUBBASALT_DATA")
    if item.get_closest_marker("madagascar") and RSFROOT is None:
        pytest.skip("Madagascar is absent: set RSFROOT")


class Shell:
    """Runs command lines in a scratch folder, as a user would. $DATA is the test data."""

    def __init__(self, madagascar):
        self.env = {k: v for k, v in os.environ.items() if k not in ("DATAPATH", "TMPDATAPATH", "PYTHONPATH")}
        self.env |= {"PATH": sysconfig.get_path("scripts") + os.pathsep + os.defpath, "DATA": str(DATA)}
        self.env |= {"HOME": os.getcwd(), "SUBBASALT_DATA": str(DATA)}
        self.env.setdefault("MPLCONFIGDIR", str(Path.home() / ".cache" / "matplotlib"))
        if madagascar:
            self.env["PATH"] += f"{os.pathsep}{RSFROOT}/bin"
            self.env["PYTHONPATH"] = str(next(RSFROOT.glob("lib*/python*/*-packages/rsf")).parent)

    def run(self, command, timeout=400):
        line = ["bash", "-o", "pipefail", "-c", command]
        keys = {"stdin": subprocess.DEVNULL, "capture_output": True, "text": True, "errors": "replace"}
        done = subprocess.run(line, env=self.env, timeout=timeout, **keys)
        done.stderr = re.sub(r"sf\w+: compiling.*\n", "", done.stderr)  # which test is first to compile is chance
        return done

    def __call__(self, command, timeout=400):
        done = self.run(command, timeout)
        assert done.returncode == 0, f"{command}\n{done.stdout[-2000:]}\n{done.stderr[-2000:]}"
        return done

    def refuses(self, command, cause):
        """One line that names the cause, status 1, and nothing left that looks like a result."""
        before = set(os.listdir())
        done = self.run(f"{command} > refused.rsf")
        assert done.returncode == 1, done.stderr
        assert len(done.stderr.splitlines()) == 1 and done.stderr.startswith("sf"), done.stderr
        assert cause in done.stderr
        assert os.path.getsize("refused.rsf") == 0
        assert set(os.listdir()) - before <= {"refused.rsf"}

    def score(self, arguments):
        return self(f"{sys.executable} $DATA/../score.py {arguments}").stdout


@pytest.fixture
def sh(tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("DATAPATH", raising=False)
    return Shell(request.node.get_closest_marker("madagascar"))
