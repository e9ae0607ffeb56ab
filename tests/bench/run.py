"""Whole processes, side by side with Madagascar's: `./run bench [job ...]`. Set RSFROOT for the peers.

Numbers among the jobs are the seeds for `accuracy` and `sea`.
"""

import os
import sys
import tempfile

from tests.bench.accuracy import accuracy
from tests.bench.imaging import building, migration
from tests.bench.marine import marine, sea
from tests.bench.scaling import rockall, scaling, start_up
from tests.bench.separation import separation
from tests.bench.transforms import radon
from tests.bench.traveltimes import million_picks, tables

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
    "accuracy": accuracy,
    "sea": sea,
    "marine": marine,
}

if __name__ == "__main__":
    names, seeds = ([word for word in sys.argv[1:] if word.isdigit() == digits] for digits in (False, True))
    if unknown := set(names) - set(JOBS):
        sys.exit(f"no job {', '.join(unknown)}: choose from {', '.join(JOBS)}")
    os.environ["DATAPATH"] = "./"
    if lines := os.environ.get("SUBBASALT_LINES"):
        os.environ["SUBBASALT_LINES"] = os.path.abspath(lines)
    for name in names or JOBS:
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)
            print(f"-- {name}, on {len(os.sched_getaffinity(0))} processors", flush=True)
            JOBS[name](*[seeds] * (name in ("accuracy", "sea")))
