"""The main job on synthetic surveys that are modelled and judged here: accuracy, time and memory."""

import json
import shlex
import shutil
import subprocess
from pathlib import Path

from tests.bench.timing import usage
from tests.earths.judge import judged
from tests.earths.lines import modelled_survey
from tests.earths.settings import SETTINGS

HEADLINE = "erlend", "faroe", "rockall", "margin"
SEED = 201


def surveys_named(words):
    """Pairs of setting and seed, from words such as faroe 1 2 rockall. With none, the lines of the headline figures."""
    seeds = {}
    for word in words or HEADLINE:
        if word in SETTINGS:
            own = seeds[word] = []
        elif word.isdigit() and seeds:
            own.append(int(word))
    return [(setting, seed) for setting, own in seeds.items() for seed in own or [SEED]]


def survey_folders(words):
    """With the word logged, the lava follows the real sonic log of the test data."""
    named = surveys_named([word for word in words if word != "logged"])
    return (modelled_survey(setting, seed, "lines", real_lava="logged" in words) for setting, seed in named)


def well_keys(folder):
    position = json.loads((folder / "truth.json").read_text())["well_km"]
    return [f"las={folder}/well.las", f"checkshots={folder}/checkshots.txt", f"wellx={position}"]


def run_line(folder, well, keys):
    """Run the main job on one survey and print the outcome. A failure is printed too, so that the others still run."""
    results = Path("results")
    title = f"{folder.name}, {'with' if well else 'without'} the well {' '.join(keys)}"
    command = ["subbasalt", "line", f"{folder}/shots.sgy", str(results), *keys, "vpvs=n", *well_keys(folder) * well]
    try:
        wall, peak, cpu = usage(f"{shlex.join(command)} > said.txt 2>&1")
        print(f"{title}: {cpu / 60:.1f} CPU minutes, {wall:.0f} s, {peak:.0f} MB", flush=True)
        print(judged(folder, well, results)[0] + (results / "verdict.txt").read_text(), flush=True)
    except subprocess.CalledProcessError:
        print(f"{title}: failed", *Path("said.txt").read_text().splitlines()[-5:], sep="\n", flush=True)
    shutil.rmtree(results, ignore_errors=True)


def basins(words=()):
    for folder in survey_folders(words):
        run_line(folder, well=not folder.name.startswith("marmousi"), keys=[])


def rays(words=()):
    """Without waveform inversion, with the well and without it."""
    for folder in survey_folders(words):
        for well in (True, False):
            run_line(folder, well, ["fwi=n"])
