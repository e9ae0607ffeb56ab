"""sfvelbuild on bedded margins: every figure of the judge for every seed, with time and memory."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from tests.bench.timing import in_turn, measured, megabytes, released, seconds
from tests.support import axes_of, load, save
from tests.velocity.bedded import EARTHS, judged, modelled_line

SEEDS = 101, 102, 103
BUILD = "sfvelbuild vwater=1.48 image=image.rsf error=error.rsf cig=cig.rsf < shots.rsf > vp.rsf 2> said.txt"


def accuracy(seeds=()):
    if not EARTHS.is_dir():
        print("the earths are missing: they lie beside the folder that SUBBASALT_DATA names")
        return
    for seed in seeds or SEEDS:
        folder = modelled_line(seed, Path.cwd())
        seconds(f"sfsegyimport file={folder}/shots.sgy tfile=h.rsf | sfgathers > shots.rsf", 1)
        reference = min(seconds(f"{released('sfwavepath')} vp={folder}/vp.rsf < shots.rsf > r.rsf", 1) for _ in "12")
        spent, peak = measured(BUILD)
        print(f"seed {seed}: {spent:.0f} s, {spent / reference:.1f} migrations of {reference:.1f} s, {peak:.0f} MB")
        print(judged(folder)[0], flush=True)


def margin(seeds=()):
    """Migration beside that of the release, and velocity building on the line and on one ten times as long."""
    if not EARTHS.is_dir():
        print("the earths are missing: they lie beside the folder that SUBBASALT_DATA names")
        return
    folder = modelled_line((*seeds, SEEDS[0])[0], Path.cwd())
    seconds(f"sfsegyimport file={folder}/shots.sgy tfile=h.rsf | sfgathers > shots.rsf", 1)
    jobs = [f"{name} vp={folder}/vp.rsf < shots.rsf > image.rsf" for name in (released("sfwavepath"), "sfwavepath")]
    peaks = [min(megabytes(job), megabytes(job)) for job in jobs]  # the first run compiles, if need be
    reference, ours = in_turn(*jobs)
    print(f"sfwavepath of the release{reference:7.1f} s{peaks[0]:6.0f} MB")
    print(f"sfwavepath{ours:22.1f} s{peaks[1]:6.0f} MB{reference / ours:6.1f} times as fast", flush=True)
    spent, peak = measured(BUILD)
    print(f"sfvelbuild{spent:22.1f} s{peak:6.0f} MB{spent / reference:6.1f} migrations of the release", flush=True)
    # The shots run to and fro, so that the earth has no step.
    data, (time, offset, shot) = load("shots.rsf"), axes_of("shots.rsf")
    longer = np.concatenate([data[:: (-1) ** n] for n in range(10)])
    save("shots.rsf", longer, time, offset, replace(shot, n=len(longer)))
    long, large = measured(BUILD)
    print(f"ten times as long{long:15.1f} s{large:6.0f} MB{long / spent:6.1f} times the time")
