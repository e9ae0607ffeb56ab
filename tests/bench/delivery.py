"""The main job on a contractor's package: its time against the 4 ms original, a rerun, and a tenth of a real size."""

import shlex
import shutil
import threading
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np

from tests.bench.basins import survey_folders, well_keys
from tests.bench.timing import usage
from tests.earths import settings
from tests.earths import shots as modeller
from tests.earths.packages import judged_package, package_keys, package_of


def job(title, *words):
    """Run the main job into results, and print its cost. Disk is that of the file system, scratch included."""
    before, most, done = shutil.disk_usage(".").used, [0], threading.Event()

    def watch():
        while not done.wait(0.2):
            most[0] = max(most[0], shutil.disk_usage(".").used - before)

    threading.Thread(target=watch, daemon=True).start()
    wall, peak, cpu = usage(f"TMPDIR=$PWD subbasalt line {shlex.join(map(str, words))} fwi=n > said.txt 2>&1")
    done.set()
    print(
        f"{title}: {cpu:.0f} CPU s, {wall:.0f} s, {peak:.0f} MB of memory, {most[0] / 1e6:.0f} MB of disk", flush=True
    )
    return cpu


def delivery(words=()):
    for folder in survey_folders(words or ["erlend"]):
        package = package_of(folder)
        original = job(f"{folder.name} at 4 ms", folder / "shots.sgy", "results", *well_keys(folder))
        shutil.rmtree("results")
        keys = package_keys(package)
        first = job("its package", package / "line.sgy", "results", *keys)
        print(judged_package(folder, "results")[0])
        again = job("again, without base=", package / "line.sgy", "results", *keys[:-1])
        print(f"package over original {first / original:.2f}; rerun over first run {again / first:.2f}", flush=True)
        shutil.rmtree("results")


def flat_line(folder, shots):
    """An erlend earth without dip, under 480 channels and 8 s, with shots 25 m apart. One is modelled for them all."""
    earth, survey = settings.erlend(1)
    at, columns = round(survey.well / earth.h), round((7.5 + 0.025 * shots) / earth.h)
    fields = {name: getattr(earth, name)[[at] * columns] for name in ("vp", "vs", "density", "epsilon", "delta", "q")}
    earth = replace(earth, **fields, horizons=earth.horizons[:, [at] * columns])
    places = 6.5 + 0.025 * np.arange(shots)
    survey = replace(survey, shots=places, offsets=0.095 + 0.0125 * np.arange(480), zrec=np.full(480, 0.008))
    survey = replace(survey, seconds=7.996, scored=(6.5, places[-1] - 3))
    shot = modeller.record(modeller.compiled(), earth, survey, places[0], survey.zrec, False)
    with mock.patch.object(modeller, "record", return_value=shot):
        modeller.write_survey(earth, survey, folder, 1)


def full_size(numbers=()):
    """2,000 shots are the whole: 15 GB."""
    for shots in map(int, numbers or [200]):
        folder = Path(f"flat{shots}").resolve()
        flat_line(folder, shots)
        package = package_of(folder)
        (folder / "shots.sgy").unlink()
        size, keys = (package / "line.sgy").stat().st_size, package_keys(package)
        first = job(f"{shots} shots, {size / 1e6:.0f} MB", package / "line.sgy", "results", *keys)
        print(Path("said.txt").read_text().partition("\n")[0], judged_package(folder, "results")[0], sep="\n")
        again = job("again, without base=", package / "line.sgy", "results", *keys[:-1])
        print(f"rerun over first run {again / first:.2f}", flush=True)
        shutil.rmtree("results")
