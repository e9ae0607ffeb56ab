"""Whole processes, side by side with Madagascar's: `./run bench [job ...]`. Set RSFROOT for the peers."""

import os
import sys
import tempfile
from pathlib import Path

sys.path[:0] = [str(Path(__file__).parent.parent / folder) for folder in ("", "refraction", "gdrt")]

from imaging import building, migration  # noqa: E402
from scaling import rockall, scaling, start_up  # noqa: E402
from separation import separation  # noqa: E402
from transforms import radon  # noqa: E402
from traveltimes import million_picks, tables  # noqa: E402

JOBS = {
    "radon": radon,
    "tables": tables,
    "migration": migration,
    "rockall": rockall,
    "start": start_up,
    "scaling": scaling,
    "picks": million_picks,
    "gdrt": separation,
    "velbuild": building,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(JOBS):
        sys.exit(f"no job {', '.join(unknown)}: choose from {', '.join(JOBS)}")
    os.environ["DATAPATH"] = "./"
    for name in sys.argv[1:] or JOBS:
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)
            print(f"-- {name}, on {len(os.sched_getaffinity(0))} processors", flush=True)
            JOBS[name]()
