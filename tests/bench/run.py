"""Whole processes, side by side with Madagascar's: `./run bench [job ...]`. Set RSFROOT for the peers.

Numbers among the jobs are the seeds for `accuracy` and `sea`.
"""

import os
import sys
import tempfile
from pathlib import Path

sys.path[:0] = [str(Path(__file__).parent.parent / folder) for folder in ("", "refraction", "gdrt", "velocity")]

from accuracy import accuracy  # noqa: E402
from imaging import building, migration  # noqa: E402
from marine import marine, sea  # noqa: E402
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
