"""The cost of sfmarineprep and sfsrme on the isotropic margin, and on a line ten times as long."""

from dataclasses import replace

import numpy as np

from tests.bench.timing import measured, seconds
from tests.earths.lines import modelled_survey
from tests.support import axes_of, load, save

STEPS = "sfmarineprep < raw.rsf > prepared.rsf 2> said.txt", "sfsrme < prepared.rsf > shots.rsf 2> said.txt"


def marine():
    line = modelled_survey("margin", 201, "lines", real_lava=False)
    seconds(f"sfsegyimport file={line}/shots.sgy tfile=h.rsf | sfgathers > raw.rsf", 1)
    costs = [(seconds(step), measured(step)[1]) for step in STEPS]
    data, (time, offset, shot) = load("raw.rsf"), axes_of("raw.rsf")
    longer = np.concatenate([data[:: (-1) ** n] for n in range(10)])  # to and fro, so that the earth has no step
    save("raw.rsf", longer, time, offset, replace(shot, n=len(longer)), source_depth=0.0125, receiver_depth=0.025)
    for step, (spent, peak) in zip(STEPS, costs, strict=True):
        long, large = measured(step)
        print(f"{step.split()[0]:14}{spent:6.1f} s{peak:6.0f} MB; ten times as long{long:6.0f} s{large:6.0f} MB")
