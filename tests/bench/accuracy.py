"""sfvelbuild on bedded margins: every figure of the judge for every seed, with time and memory."""

from pathlib import Path

from tests.bench.timing import measured, seconds
from tests.velocity.bedded import EARTHS, judged, modelled_line

SEEDS = 101, 102, 103


def accuracy(seeds=()):
    if not EARTHS.is_dir():
        print("the earths are missing: they lie beside the folder that SUBBASALT_DATA names")
        return
    for seed in seeds or SEEDS:
        folder = modelled_line(seed, Path.cwd())
        seconds(f"sfsegyimport file={folder}/shots.sgy tfile=h.rsf | sfgathers > shots.rsf", 1)
        reference = seconds(f"sfwavepath vp={folder}/vp.rsf < shots.rsf > reference.rsf", 1)
        spent, peak = measured("sfvelbuild vwater=1.48 image=image.rsf error=error.rsf < shots.rsf > vp.rsf")
        print(f"seed {seed}: {spent:.0f} s, {spent / reference:.1f} migrations of {reference:.1f} s, {peak:.0f} MB")
        print(judged(folder)[0], flush=True)
