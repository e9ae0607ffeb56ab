"""Long lines, start-up, and how time and memory grow."""

from pathlib import Path

import numpy as np

from subbasalt import Axis
from subbasalt.modelling import Layer, add_noise, layered_gather, layered_model
from tests.bench.timing import measured, seconds
from tests.support import flat_gather, flat_model, save, save_gathers

ROCKALL = Layer(0, 1.48), Layer(1.2, 1.7, gradient=0.8), Layer(2.6, 4.5, gradient=0.4), Layer(3.9, 3.6), Layer(5.2, 5.8)
# Each with its input, and enough gathers for some seconds of work.
STREAMING = {
    "sftaup": ("gathers", 30),
    "sfradonop np=100": ("gathers", 50),
    "sfradonsolve np=100": ("gathers", 30),
    "sfradonmute np=60 pcut=0.005 niter=8": ("gathers", 4),
    "sfvelimage vel=v.rsf": ("gathers", 30),
    "sfsubenhance top=1.5 vtop=1.8": ("gathers", 6),
    "sftvwhiten": ("gathers", 6),
    "sfgdrtsep vel=v.rsf passes=1 niter=4": ("gathers", 2),
    "sfwavepath vp=v.rsf ox=0 nx=300": ("gathers", 6),
    "sfsurfmult": ("panels", 2),
    "sfzpvel": ("panels", 2),
    "sfzpdown vel=v.rsf": ("panels", 30),
}


def rockall():
    """811 supergathers, 15 km at 25 m and 13 s at 4 ms: 6.3 GB."""
    depth, time, offsets = Axis(1601, 0.005, 0, "Depth", "km"), Axis(3251, 0.004), Axis(600, 0.025, 0.025)
    model = layered_model(ROCKALL, depth, Axis(1)).vp
    gather = add_noise(layered_gather(model.profile(0), time, offsets.values, frequency=10), 0.01, 10, 0)
    save("v.rsf", model.data, depth)
    save("one.rsf", gather.data, time, offsets)
    with open("line.bin", "wb") as file:
        for _ in range(811):
            file.write(gather.data.astype(np.float32).data)
    header = Path("one.rsf").read_text("latin-1").partition("\x0c")[0]
    for name, keys, count in (
        ("a given model", "vel=v.rsf", 811),
        ("velocity at every gather", "dz=0.005 nz=1601", 24),
    ):
        Path("line.rsf").write_text(f'{header}\nn3={count} d3=0.1 o3=0 in="line.bin"\n')
        seconds(f"sfvelimage {keys} < one.rsf > out.rsf", 1)
        spent, peak = measured(f"sfvelimage {keys} < line.rsf > out.rsf")
        print(f"{f'sfvelimage, {name}':45}{spent * 811 / count:7.1f} s{peak:7.0f} MB, from {count} gathers", flush=True)


def start_up():
    save_gathers("small.rsf", flat_gather(longest=1), 1)
    print(f"{'a manual':40}{seconds('sfwavepath --help > out.txt', 9):7.3f} s")
    for program in ("sfradonop np=20", "sftaup np=20"):
        print(f"{program:40}{seconds(f'{program} < small.rsf > out.rsf', 9):7.3f} s")


def scaling():
    profile = flat_model()[0]
    save("v.rsf", profile.velocity, profile.depth)
    print(f"{'ten times the gathers':40}   time  memory   two threads")
    for program, (kind, count) in STREAMING.items():
        runs = []
        for gathers, threads in ((1, 2), (count, 2), (10 * count, 2), (10 * count, 1)):
            save_gathers("gathers.rsf", flat_gather(), gathers)
            if kind == "panels":
                seconds("sftaup < gathers.rsf > panels.rsf", 1)
            runs.append(measured(f"OMP_NUM_THREADS={threads} {program} < {kind}.rsf > out.rsf"))
        (few, small), (many, large), (alone, _) = runs[1:]
        print(f"{program:40}{many / few:7.1f}{large / small:8.2f}{alone / many:8.2f}   in {many:.0f} s", flush=True)
