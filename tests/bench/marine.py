"""Lines as recorded at sea: the judges' figures, and the cost of sfmarineprep and sfsrme."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from tests.bench.timing import measured, released, seconds
from tests.support import axes_of, load, save
from tests.velocity.bedded import EARTHS, judged, judged_shots, modelled_line

SEEDS = 201, 202, 203
STEPS = "sfmarineprep < raw.rsf > prepared.rsf 2> said.txt", "sfsrme < prepared.rsf > shots.rsf 2> said.txt"


def sea(seeds=()):
    if not EARTHS.is_dir():
        print("the earths are missing: they lie beside the folder that SUBBASALT_DATA names")
        return
    for seed in seeds or SEEDS:
        line, clean = (modelled_line(seed, "lines", kind) for kind in ("sea", "clean"))
        spent, peak = measured(f"subbasalt line {line}/shots.sgy . fwi=n > said.txt 2>&1")
        print(f"seed {seed}: {spent:.0f} s, {peak:.0f} MB; shots {judged_shots(clean, 'shots.rsf')}")
        print(judged(line)[0] + Path("verdict.txt").read_text(), flush=True)


def marine():
    if not EARTHS.is_dir():
        print("the earths are missing: they lie beside the folder that SUBBASALT_DATA names")
        return
    line = modelled_line(SEEDS[0], "lines", "sea")
    seconds(f"sfsegyimport file={line}/shots.sgy tfile=h.rsf | sfgathers > raw.rsf", 1)
    costs = [(seconds(step), measured(step)[1]) for step in STEPS]
    reference = seconds(f"{released('sfwavepath')} vp={line}/vp.rsf < shots.rsf > image.rsf")
    print(f"reference migration {reference:.1f} s; both programs {sum(s for s, _ in costs) / reference:.1f} of those")
    data, (time, offset, shot) = load("raw.rsf"), axes_of("raw.rsf")
    longer = np.concatenate([data[:: (-1) ** n] for n in range(10)])
    save("raw.rsf", longer, time, offset, replace(shot, n=len(longer)), source_depth=0.0125, receiver_depth=0.025)
    for step, (spent, peak) in zip(STEPS, costs, strict=True):
        long, large = measured(step)
        print(
            f"{step.split()[0]:14}{spent:6.1f} s{peak:6.0f} MB; ten times as long{long:6.0f} s{large:6.0f} MB",
            flush=True,
        )
