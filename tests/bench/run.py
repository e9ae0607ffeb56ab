"""Whole processes, side by side with Madagascar's: `./run bench [job ...]`. Set RSFROOT for the peers.

Numbers among the jobs are the seeds for `accuracy`, `margin` and `sea`, or the gathers of `rockall`. Names of programs
limit `scaling` to those. `basins` is followed by settings, each with its seeds: `basins faroe 1 2 rockall 1`.
"""

import os
import sys
import tempfile
from itertools import takewhile

from tests.bench.accuracy import accuracy, margin
from tests.bench.basins import basins
from tests.bench.imaging import building, clarity, migration
from tests.bench.marine import marine, sea
from tests.bench.modelling import modelling
from tests.bench.rockall import rockall
from tests.bench.scaling import scaling, start_up
from tests.bench.separation import separation
from tests.bench.tomography import tomography
from tests.bench.transforms import radon
from tests.bench.traveltimes import million_picks, tables
from tests.velocity.basins import SETTINGS

JOBS = {
    "radon": radon,
    "tables": tables,
    "migration": migration,
    "clarity": clarity,
    "modelling": modelling,
    "tomography": tomography,
    "margin": margin,
    "rockall": rockall,
    "start": start_up,
    "scaling": scaling,
    "picks": million_picks,
    "gdrt": separation,
    "velbuild": building,
    "accuracy": accuracy,
    "sea": sea,
    "marine": marine,
    "basins": basins,
}


def split_surveys(words):
    """The settings and seeds that follow `basins`, and the other words. There `rockall` is a setting, not the job."""
    start = words.index("basins") + 1 if "basins" in words else len(words)
    surveys = list(takewhile(lambda word: word in SETTINGS or word.isdigit(), words[start:]))
    return surveys, words[:start] + words[start + len(surveys) :]


if __name__ == "__main__":
    surveys, words = split_surveys(sys.argv[1:])
    numbers, programs = [word for word in words if word.isdigit()], [word for word in words if word[:2] == "sf"]
    names = [word for word in words if word not in (*numbers, *programs)]
    more = dict.fromkeys(("accuracy", "margin", "sea", "rockall"), (numbers,)) | {"scaling": (programs,)}
    more["basins"] = (surveys,)
    if unknown := set(names) - set(JOBS):
        sys.exit(f"no job {', '.join(unknown)}: choose from {', '.join(JOBS)}")
    os.environ["DATAPATH"] = "./"
    if lines := os.environ.get("SUBBASALT_LINES"):
        os.environ["SUBBASALT_LINES"] = os.path.abspath(lines)
    for name in names or JOBS:
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)
            print(f"-- {name}, on {len(os.sched_getaffinity(0))} processors", flush=True)
            JOBS[name](*more.get(name, ()))
