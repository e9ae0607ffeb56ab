"""What a container, a scheduler or a full disk does to a job."""

import math
import sys
from pathlib import Path

import numpy as np
import pytest

from subbasalt import Axis
from subbasalt.runtime import cgroups
from tests.support import load, save

GROUPS = {
    "version 2": ("0::/a/b", {"a/memory.max": "3000", "a/b/memory.max": "max", "a/b/cpu.max": "250000 100000"}),
    "version 1": (
        "5:memory:/a\n3:cpu,cpuacct:/a\n0::/",
        {"memory/a/memory.limit_in_bytes": "3000", "cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}
        | {"cpu/a/cpu.cfs_quota_us": "250000", "cpu/a/cpu.cfs_period_us": "100000"},
    ),
    "no limits": ("0::/", {"cpu.max": "max 100000"}),
}
SHOOT = "sfstreamerfd freq=5 nt=20 ns=2 nh=10 --input=v.rsf"


@pytest.mark.parametrize("kind", GROUPS)
def test_limits_of_control_groups(monkeypatch, kind):
    groups, files = GROUPS[kind]
    files = {f"/sys/fs/cgroup/{name}": text for name, text in files.items()} | {"/proc/self/cgroup": groups}
    monkeypatch.setattr(cgroups, "_text", lambda path: files.get(str(path), ""))
    expected = (math.inf, math.inf) if kind == "no limits" else (3000, 2.5)
    assert (cgroups.memory_limit(), cgroups.processor_limit.__wrapped__()) == expected


def test_ranks_are_one_job_or_are_refused(sh):
    save("v.rsf", np.full((60, 40), 1.5), Axis(40, 0.02), Axis(60, 0.02))
    sh(f"{SHOOT} > one.rsf; mpiexec -pmi-port -n 2 {SHOOT} > two.rsf")
    assert Path("two.rsf").read_bytes().count(b"\x0c\x0c\x04") == 1 and np.array_equal(load("two.rsf"), load("one.rsf"))
    sh.refuses(f"OMPI_COMM_WORLD_SIZE=2 {SHOOT}", "cannot reach")


def test_ranks_share_the_cores_that_they_have_in_common(sh):
    code = "import os; os.sched_getaffinity = lambda _: set(range(12)); from subbasalt.runtime import world as w"
    code += "; w.processor_limit = lambda: 99; w.join(); os.write(1, b'%d ' % w.thread_count())"
    assert sh(f'env -u OMP_NUM_THREADS mpiexec -n 3 {sys.executable} -c "{code}"').stdout.split() == ["4"] * 3


def test_kernels_follow_the_release_and_need_no_room(sh):
    Path("job.py").write_text(
        "import sys, subbasalt\nsubbasalt.__version__ = sys.argv[1]\nfrom subbasalt.runtime.jit import kernel\n"
        "@kernel\ndef double(x):\n    return 2 * x\nprint(double(4), sum(double.stats.cache_hits.values()))\n"
    )
    job = f"NUMBA_CACHE_DIR=kernels {sys.executable} job.py"
    runs = sh(f"(ulimit -f 1; {job} 1) | cat; {job} 1; {job} 1; {job} 2").stdout
    assert runs.splitlines() == ["8 0", "8 0", "8 1", "8 0"]


def test_a_full_disk_is_named(sh):
    data = np.random.default_rng(0).normal(size=(8, 40, 500))
    save("g.rsf", data, Axis(500, 0.004), Axis(40, 0.05, 0.1), Axis(8, 0.05))
    limited = 'mkdir -p spare; ulimit -f 200; cat g.rsf | TMPDIR="$PWD/spare"'
    assert "spare, which TMPDIR sets: File too large" in sh.run(f"{limited} sfmarineprep | wc -c").stderr
    assert "low.rsf@: File too large" in sh.run(f"{limited} sflowband fmax=90 --output=low.rsf").stderr
