"""Draw the result of the demo beside its truth: python compare.py EARTH RESULTS PICTURE."""

import json
import sys
from pathlib import Path

import lasio
import numpy as np
from matplotlib.figure import Figure
from rocks import RIG_HEIGHT

from subbasalt import Model, rsf

BOTTOM = 3.0  # km
COLOURS = {"cmap": "turbo", "vmin": 1.4, "vmax": 5.6}


def section(path):
    with rsf.Input(path) as file:
        return Model(file.read(), *file.axes[:2])


def show(axis, model, **style):
    x, z = model.distance, model.depth
    extent = x.o - x.d / 2, x.last + x.d / 2, z.last + z.d / 2, z.o - z.d / 2
    return axis.imshow(model.data.T, extent=extent, aspect="auto", interpolation="bicubic", **style)


def compare(earth, results):
    truth = json.loads((earth / "truth.json").read_text())
    well = truth["well_km"]
    log = lasio.read(earth / "well.las")
    logged = 1e-3 * (log["DEPT"] - RIG_HEIGHT)
    true, found, image = map(section, (earth / "vp.rsf", results / "vp.rsf", results / "image.rsf"))

    figure = Figure((13, 5.2), layout="constrained")
    left, right, beside = figure.subplots(1, 3, sharey=True, width_ratios=(3, 3, 1))
    figure.colorbar(show(left, true, **COLOURS), ax=beside, label="Vertical P velocity (km/s)", aspect=30)
    show(right, found, **COLOURS)
    clip = np.percentile(np.abs(image.data), 99)
    show(
        right, image, cmap="gray_r", vmin=-clip, vmax=clip, alpha=0.85 * (np.abs(image.data.T) / clip).clip(0, 1) ** 0.7
    )
    for axis, title in ((left, "True velocity"), (right, "Velocity and depth image, from the shots and the well")):
        axis.plot([well, well], [0, logged[-1]], "k", linewidth=1.2)
        axis.annotate(" well", (well, 0.15), color="w")
        axis.set(title=title, xlim=truth["scored_km"], xlabel="Distance (km)")
    beside.plot(304.8 / log["DT"], logged, color="0.65", linewidth=0.7, label="sonic log")
    beside.plot(found.profile(well).velocity, found.depth.values, "C3", label="model")
    beside.set(title="At the well", xlabel="Velocity (km/s)", xlim=(1.3, 5.6))
    beside.legend(loc="upper right")
    left.set(ylim=(BOTTOM, 0), ylabel="Depth (km)")
    return figure


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    compare(Path(sys.argv[1]), Path(sys.argv[2])).savefig(sys.argv[3], dpi=110)
