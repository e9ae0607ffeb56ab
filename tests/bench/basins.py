"""The main job on the papers' surveys, with waveforms, by rays, and by rays with no well: figures, time and memory."""

import json
import shlex
import shutil
import subprocess
from pathlib import Path

from tests.bench.timing import usage
from tests.velocity.basins import BASINS, PAPERS, judged, modelled_survey

SEEDS = 101, 102, 103


def surveys_named(words):
    """Pairs of setting and seed. Seeds belong to the setting before them, or else to each of the papers' settings."""
    groups = []
    for word in words:
        if not word.isdigit():
            groups.append(([word], []))
        elif groups:
            groups[-1][1].append(int(word))
        else:
            groups.append((PAPERS, [int(word)]))
    return [(name, seed) for names, seeds in groups or [(PAPERS, [])] for name in names for seed in seeds or SEEDS]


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
    if not BASINS.is_dir():
        print("the basins are missing: they lie beside the folder that SUBBASALT_DATA names")
        return
    for setting, seed in surveys_named(words):
        folder = modelled_survey(setting, seed, "lines")
        for well, keys in ((True, []), (True, ["fwi=n"]), (False, ["fwi=n"])):
            run_line(folder, well, keys)
