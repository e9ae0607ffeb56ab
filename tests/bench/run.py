"""Whole processes, side by side with Madagascar's: `./run bench [job ...]`. Set RSFROOT for the peers."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

sys.path[:0] = [str(Path(__file__).parent.parent / folder) for folder in ("", "refraction", "gdrt")]

import numpy as np  # noqa: E402

from imaging import building, migration  # noqa: E402
from picksets import spread, tilted  # noqa: E402
from separation import separation  # noqa: E402
from subbasalt import Axis  # noqa: E402
from support import RSFROOT, flat_gather, load, misfit, save  # noqa: E402
from timing import megabytes, seconds  # noqa: E402

GATHERS = 100
AXIS = "np=136 dp=0.005 p0=0"


def slant_stack():
    gather = flat_gather(frequency=8, longest=20.02, spacing=0.025, nearest=0.1, source="line")
    data = np.pad(gather.data, ((0, 0), (0, 1750 - gather.time.n)))
    axes = Axis(1750, 0.008), Axis(len(data), 0.025, 0.1)
    save("one.rsf", data, *axes)
    save("line.rsf", np.broadcast_to(data, (GATHERS, *data.shape)), *axes, Axis(GATHERS))
    print(f"{GATHERS} gathers of {data.shape[0]} x {data.shape[1]}, 136 slownesses, {os.cpu_count()} processors")
    jobs = {
        "sftaup source=line, to Nyquist": f"sftaup source=line {AXIS} fmax=62.5",
        "sftaup source=point, to Nyquist": f"sftaup {AXIS} fmax=62.5",
        "sftaup source=line, band of the data": f"sftaup source=line {AXIS}",
        "sfradonop": f"sfradonop {AXIS}",
    }
    peer = None
    if RSFROOT:
        command = f"{RSFROOT}/bin/sfradon adj=y inv=n {AXIS}"
        subprocess.run(
            f"{command} < one.rsf > peer.rsf && sfradonop {AXIS} < one.rsf > ours.rsf", shell=True, check=True
        )
        # Steeper shifts wrap around in sfradon.
        if misfit(load("ours.rsf")[:100], load("peer.rsf")[:100]) > 0.01:
            sys.exit("sfradon and sfradonop disagree, so the times cannot be compared")
        peer = seconds(f"{command} < line.rsf > out.rsf")
        print(f"{'sfradon adj=y inv=n':40}{peer:7.2f} s")
    else:
        print("sfradon is missing: set RSFROOT")
    for name, command in jobs.items():
        seconds(f"{command} < one.rsf > out.rsf", 1)  # compiles, if need be
        ours = seconds(f"{command} < line.rsf > out.rsf")
        print(f"{name:40}{ours:7.2f} s" + (f"{peer / ours:7.1f} times sfradon" if peer else ""))


def million_picks():
    picks = spread(0.05 * np.arange(2100), 0.05 * np.arange(2100), tilted, 12.8, 0.005)
    rows = picks.table[:1_000_000]
    rows[:, 2] += 0.005 * np.random.default_rng(0).normal(size=len(rows))
    save("picks.rsf", rows)
    command = "sftauvel < picks.rsf | sftauveldepth > out.rsf"
    seconds(command, 1)
    peak = megabytes(command)
    print(f"{f'{len(rows)} picks to a depth image':40}{seconds(command):7.2f} s{peak:7.0f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        os.environ["DATAPATH"] = "./"
        jobs = {
            "slant": slant_stack,
            "picks": million_picks,
            "gdrt": separation,
            "migration": migration,
            "velbuild": building,
        }
        for name in sys.argv[1:] or jobs:
            jobs[name]()
