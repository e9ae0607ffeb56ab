"""Ranks under mpiexec, and checkpoints."""

import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from subbasalt import Axis
from tests.signal.test_marineprep import recorded, save_line
from tests.support import load, misfit, save
from tests.velocity.flat import MARGIN, OFFSETS, TIME, gather, save_shots

MIGRATE = "sfwavepath vp=true.rsf method=kirchhoff ox=1 nx=200"
JOBS = {
    "wavepath": "sfwavepath vp=true.rsf ox=1 nx=100 cig=second.rsf",
    "velimage": "sfvelimage every=2 velout=second.rsf",
    "gdrtsep": "sfgdrtsep reject=0.4,0.7 passes=1 niter=4 noise=second.rsf",
    "streamerfd": "sfstreamerfd freq=5 nt=40 ns=3 nh=20 noise=0.1",
}


def save_few(label="Shot"):
    """Each gather differs, so that one out of order would show."""
    save_shots(MARGIN)
    save("few.rsf", gather(MARGIN) * np.arange(1, 6)[:, None, None], TIME, OFFSETS, Axis(5, 0.3, 0, label, "km"))


@pytest.mark.parametrize("job", JOBS)
def test_two_ranks_match_one(sh, job):
    save_few()
    source, extra = ("true.rsf", []) if job == "streamerfd" else ("few.rsf", ["second.rsf"])
    sh(f"{JOBS[job]} < {source} > first.rsf")
    alone = [load(name) for name in ("first.rsf", *extra)]
    sh(f"rm -f second.rsf*; mpiexec -n 2 {JOBS[job]} --input={source} --output=ranks.rsf")
    for name, expected in zip(("ranks.rsf", *extra), alone, strict=True):
        assert misfit(load(name), expected) < 1e-4


def test_a_header_may_come_through_the_launcher(sh):
    save_few()
    sh(f"sfgathers < few.rsf > apart.rsf; {MIGRATE} < apart.rsf > one.rsf")
    sh(f"mpiexec -n 3 {MIGRATE} < apart.rsf > three.rsf")
    assert misfit(load("three.rsf"), load("one.rsf")) < 1e-6
    piped = sh.run(f"sfgathers < few.rsf | head -c 9000 | mpiexec -n 2 {MIGRATE} > out.rsf", 60)
    assert piped.returncode and "--input=" in piped.stderr


def test_a_failed_rank_ends_the_job(sh):
    save_few()
    data = load("few.rsf").copy()
    data[1:, 3, 7] = np.nan
    save("bad.rsf", data, TIME, OFFSETS, Axis(5, 0.3))
    few, bad, absent = (f"-n 1 {MIGRATE} --input={name}.rsf --output=out.rsf" for name in ("few", "bad", "absent"))
    for ranks, cause in (((bad, bad), "NaN"), ((absent, absent), "absent.rsf"), ((few, bad), "the ranks differ")):
        done = sh.run(f"mpiexec {' : '.join(ranks)}", 60)
        assert done.returncode and cause in done.stderr and "Traceback" not in done.stderr
        assert not Path("out.rsf@").exists()


def test_an_abort_waits_until_its_cause_has_been_read():
    script = """
import os, types
from subbasalt.runtime.world import abort, world
world.comm = types.SimpleNamespace(Abort=os._exit)
os.write(2, b"cause")
os.write(1, b"!")
abort()
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as rank:
        rank.stdout.read(1)
        with pytest.raises(subprocess.TimeoutExpired):
            rank.wait(1)
        assert rank.stderr.read(5) == b"cause" and rank.wait() == 1


def test_a_killed_migration_resumes(sh):
    save_shots(MARGIN)
    sh(f"{MIGRATE} < shots.rsf > whole.rsf")
    # Half of the line comes down a pipe that stays open, so the job cannot end before it is killed.
    command = f"{MIGRATE} checkpoint=c.npz interval=0"
    sh("sfgathers < shots.rsf | cat > packed.rsf")
    job = subprocess.Popen(f"exec {command} > killed.rsf", shell=True, stdin=subprocess.PIPE, env=sh.env)
    job.stdin.write(Path("packed.rsf").read_bytes()[: os.path.getsize("packed.rsf") // 2])
    job.stdin.flush()
    while not Path("c.npz").exists() and job.poll() is None:
        time.sleep(0.05)
    job.send_signal(signal.SIGKILL)
    job.communicate()
    with np.load("c.npz") as saved:
        assert 0 < len(saved["checksums"]) < 16
        arrays = dict(saved)

    sh.refuses(f"{command} dip=60 < shots.rsf", "other inputs")
    save_shots(MARGIN, 2.0)
    sh.refuses(f"{command} < shots.rsf", "other data")
    save_shots(MARGIN[:3])
    sh.refuses(f"{command} < packed.rsf", "other inputs")
    save_shots(MARGIN)
    sh(f"mpiexec -n 2 {command} --input=packed.rsf --output=resumed.rsf")
    assert np.array_equal(load("resumed.rsf"), load("whole.rsf")) and not Path("c.npz").exists()

    np.savez("c.npz", **arrays | {"images": 0 * arrays["images"]})  # so the sums must have come from the file
    sh(f"{command} < packed.rsf > lacking.rsf")
    assert misfit(load("lacking.rsf"), load("whole.rsf")) > 0.01
    Path("c.npz").write_text("notes")
    sh.refuses(f"{command} < packed.rsf", "no checkpoint")


@pytest.mark.parametrize("ranks", [2, pytest.param(3, marks=pytest.mark.slow)])
def test_shots_are_prepared_alike_on_any_ranks(sh, ranks):
    save_line("raw.rsf", recorded())
    steps = {"raw": "sfmarineprep zsrc=0.01 zrec=0.02 source=line", "a": "sfsrme source=line"}
    for (source, step), target in zip(steps.items(), "ab", strict=True):
        sh(f"{step} log=one.txt < {source}.rsf > {target}.rsf")
        said = sh(f"mpiexec -n {ranks} {step} log=ranks.txt --input={source}.rsf --output=ranks.rsf").stderr
        assert np.array_equal(load("ranks.rsf"), load(f"{target}.rsf"))
        assert misfit(load("ranks.rsf"), load(f"{source}.rsf")) > 0.01
        assert Path("ranks.txt").read_text() == Path("one.txt").read_text() == re.sub(r"(?m)^sf\w+: ", "", said)


def test_an_error_in_shared_work_reaches_every_rank(sh):
    Path("job.py").write_text(
        """
from subbasalt.core.errors import InputError, require
from subbasalt.runtime.cluster import share
from subbasalt.runtime.world import join, world
join()
got = []
try:
    got.extend(share(lambda n: require(n < 20, "too large") or n * n, range(50)))
except InputError as error:
    open(f"rank{world.comm.rank}", "w").write(f"{sum(got)} {error} {list(share(abs, [-1, -2]))}")
"""
    )
    sh(f"mpiexec -n 2 {sys.executable} job.py", 60)
    assert Path("rank0").read_text() == Path("rank1").read_text() == "2470 too large [1, 2]"
