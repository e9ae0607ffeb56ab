"""Start-up, and how time and memory grow with the line and fall with the threads."""

import numpy as np

from subbasalt import Axis
from subbasalt.modelling import add_noise
from tests.bench.timing import seconds, usage
from tests.support import flat_gather, flat_model, save, save_gathers

# Each with its input, and enough gathers for about half a second of work.
STREAMING = {
    "sftaup": ("gathers", 10),
    "sftaup inv=y": ("panels", 10),
    "sfradonop np=100": ("gathers", 60),
    "sfradonsolve np=100": ("gathers", 30),
    "sfradonmute np=60 pcut=0.005 niter=8": ("gathers", 10),
    "sfvelimage vel=v.rsf": ("gathers", 15),
    "sfvelimage": ("gathers", 16),
    "sfsubenhance top=1.5 vtop=1.8": ("gathers", 2),
    "sftvwhiten": ("gathers", 6),
    "sfzerophase": ("gathers", 60),
    "sfgapbalance": ("gathers", 30),
    "sffirstbreak": ("gathers", 6),
    "sfmarineprep": ("gathers", 16),
    "sfsrme": ("gathers", 12),
    "sfgdrt window=400 np=21 nq=5": ("gathers", 12),
    "sfgdrtscan": ("gathers", 2),
    "sfgdrtsep vel=v.rsf": ("gathers", 2),
    "sfwavepath vp=v.rsf": ("gathers", 8),
    "sfsurfmult": ("panels", 2),
    "sftaupdecon": ("panels", 6),
    "sftausum": ("panels", 4),
    "sfzpvel follow=y": ("panels", 16),
    "sfzpdown vel=v.rsf": ("panels", 16),
    "sfzpstack vel=v.rsf": ("continued", 50),
    "sfrmoscan": ("images", 30),
    "sfmodetime aperture=4 s0=0 ds=0.1 ns={}": ("v", 16),
    "sfstreamerfd freq=8 nt=40 nh=100 ns={}": ("v", 2),
}
SPACING = 0.05  # km between gathers


def start_up():
    save_gathers("small.rsf", flat_gather(longest=1), 1)
    print(f"{'a manual':40}{seconds('sfwavepath --help > out.txt', 9):7.3f} s")
    for program in ("sfradonop np=20", "sftaup np=20"):
        print(f"{program:40}{seconds(f'{program} < small.rsf > out.rsf', 9):7.3f} s")


def save_input(kind, count):
    """Gathers with noise of their own, or what other programs make of them."""
    gather = flat_gather()
    offsets = Axis(len(gather.offsets), gather.offsets[1] - gather.offsets[0], gather.offsets[0], "Offset", "km")
    if kind == "images":
        data = np.random.default_rng(0).normal(size=(count, 20, 600))
        save("images.rsf", data, Axis(600, 0.01, 0, "Depth", "km"), Axis(20, 0.3, 0.15), Axis(count, SPACING))
    elif kind != "v":
        noisy = [add_noise(gather, 0.002, 10, seed).data for seed in range(min(count, 20))]
        data = np.array([noisy[n % len(noisy)] for n in range(count)], np.float32)
        save("gathers.rsf", data, gather.time, offsets, Axis(count, SPACING, 0, "Shot", "km"))
    if kind in ("panels", "continued"):
        seconds("sftaup < gathers.rsf > panels.rsf", 1)
    if kind == "continued":
        seconds("sfzpdown vel=v.rsf < panels.rsf > continued.rsf", 1)


def scaling(chosen=()):
    """Threads and cores busy (CPU time over wall time) are of the difference between the sizes, so without start-up."""
    profile = flat_model()[0]
    save("v.rsf", profile.velocity, profile.depth)
    print(f"{'ten times the gathers':44}time  memory  two threads  cores busy")
    for program, (kind, count) in STREAMING.items():
        if chosen and program.split()[0] not in chosen:
            continue

        def run(gathers, threads, program=program, kind=kind):
            files = f"--pack=y < {kind}.rsf > /dev/null 2> said.txt"  # a gigabyte of output would time the disk
            return usage(f"OMP_NUM_THREADS={threads} {program.format(gathers)} {files}")

        def medians(gathers, run=run, kind=kind):
            """On two threads and on one, which take turns so that a slow spell of the machine falls on both."""
            save_input(kind, gathers)
            return np.median([[run(gathers, threads) for threads in (2, 1)] for _ in range(3)], axis=0)

        (few, few_alone), (many, many_alone) = medians(count), medians(10 * count)  # a median drops a run that compiles
        (spent, _, cpu), alone = many - few, (many_alone - few_alone)[0]
        figures = f"{many[0] / few[0]:6.1f}{many[1] / few[1]:8.2f}{alone / spent:11.2f}{cpu / spent:12.2f}"
        print(f"{program.format('N'):42}{figures}   in {many[0]:.0f} s", flush=True)
