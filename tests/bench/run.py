"""Whole processes, side by side with Madagascar's: `./run bench [job ...]`. Set RSFROOT for the peers.

`basins`, `rays`, `delivery` and `rtm` are followed by settings, each with its seeds: `basins faroe 1 2 rockall 1`. The
word `logged` among them takes the lava from the real sonic log of the test data. A number after `rockall` is its count
of gathers, and after `size` of shots. Names of programs limit `scaling` to those.
"""

import os
import sys
import tempfile
from itertools import takewhile

from tests.bench.basins import basins, rays
from tests.bench.delivery import delivery, full_size
from tests.bench.imaging import building, clarity, migration
from tests.bench.marine import marine
from tests.bench.modelling import modelling
from tests.bench.reversetime import reverse_time
from tests.bench.rockall import rockall
from tests.bench.scaling import scaling, start_up
from tests.bench.separation import separation
from tests.bench.tomography import tomography
from tests.bench.transforms import radon
from tests.bench.traveltimes import million_picks, tables
from tests.earths.settings import SETTINGS

JOBS = {
    "radon": radon,
    "tables": tables,
    "migration": migration,
    "clarity": clarity,
    "modelling": modelling,
    "tomography": tomography,
    "rockall": rockall,
    "start": start_up,
    "scaling": scaling,
    "picks": million_picks,
    "gdrt": separation,
    "velbuild": building,
    "marine": marine,
    "basins": basins,
    "rays": rays,
    "delivery": delivery,
    "rtm": reverse_time,
    "size": full_size,
}
ON_SURVEYS = "basins", "rays", "delivery", "rtm"


def split_surveys(words):
    """The settings and seeds after a job that takes them, and the other words. There `rockall` is a setting."""
    start = next((n + 1 for n, word in enumerate(words) if word in ON_SURVEYS), len(words))
    surveys = list(takewhile(lambda word: word in (*SETTINGS, "logged") or word.isdigit(), words[start:]))
    return surveys, words[:start] + words[start + len(surveys) :]


if __name__ == "__main__":
    surveys, words = split_surveys(sys.argv[1:])
    numbers, programs = [word for word in words if word.isdigit()], [word for word in words if word[:2] == "sf"]
    names = [word for word in words if word not in (*numbers, *programs)]
    more = dict.fromkeys(("rockall", "size"), (numbers,)) | {"scaling": (programs,)}
    more |= dict.fromkeys(ON_SURVEYS, (surveys,))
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
