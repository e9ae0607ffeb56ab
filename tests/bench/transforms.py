"""Radon transforms of 200 gathers of 797 x 1750 samples, to 136 slownesses."""

import sys
import time

import numpy as np

from subbasalt import Axis
from tests.bench.timing import in_turn, seconds
from tests.support import RSFROOT, flat_gather, load, misfit, save

GATHERS, FEW, SOME = 200, 2, 14
LINEAR, PARABOLIC = "np=136 dp=0.005 p0=0", "np=136 dp=0.02 p0=-0.5 x0=20"
# The keys of our program and of sfradon.
CASES = {
    "linear": (LINEAR, LINEAR),
    "parabolic": (f"{PARABOLIC} curve=parabolic", f"{PARABOLIC} parab=y"),
    "irregular": (f"{LINEAR} offset=x.rsf", f"{LINEAR} offset=x.rsf"),
}


def peer(keys, whole=False):
    """The whole job; or its start-up once, and the cost of a gather from the difference between two sizes."""
    command = f"{RSFROOT}/bin/sfomp {RSFROOT}/bin/sfradon {keys} < {{}}.rsf > out.rsf"
    if whole:
        return seconds(command.format("line"), 1)
    few, some = in_turn(command.format("few"), command.format("some"))
    return few + (some - few) * (GATHERS - FEW) / (SOME - FEW)


def report(name, ours, theirs):
    print(
        f"{name:40}{ours:7.2f} s" + (f"{theirs / ours:7.1f} times sfradon, {theirs:.0f} s" if theirs else ""),
        flush=True,
    )


def residual(panel, keys):
    """Of the first gather."""
    seconds(f"sfradonop adj=n {keys} nx=797 ox=0.1 dx=0.025 < {panel} > back.rsf", 1)
    return misfit(load("back.rsf"), load("one.rsf"))


def make_files():
    gather = flat_gather(frequency=8, longest=20.02, spacing=0.025, nearest=0.1, source="line")
    data = np.pad(gather.data, ((0, 0), (0, 1750 - gather.time.n)))
    axes = Axis(1750, 0.008), Axis(len(data), 0.025, 0.1)
    save("one.rsf", data, *axes)
    save("x.rsf", axes[1].values + np.random.default_rng(0).uniform(-0.01, 0.01, len(data)))
    for name, count in (("few.rsf", FEW), ("some.rsf", SOME), ("line.rsf", GATHERS)):
        save(name, np.broadcast_to(data, (count, *data.shape)), *axes, Axis(count))
    return data, axes


def radon():
    data, axes = make_files()
    if not RSFROOT:
        print("sfradon is missing: set RSFROOT")
    for name, (ours, theirs) in CASES.items():
        seconds(f"sfradonop {ours} < one.rsf > stack.rsf; sfradonsolve {ours} < one.rsf > solved.rsf", 1)
        plain = solved = None
        if RSFROOT:
            seconds(f"{RSFROOT}/bin/sfradon adj=y inv=n {theirs} < one.rsf > peer.rsf", 1)
            if misfit(load("stack.rsf")[:100], load("peer.rsf")[:100]) > 0.01:  # steeper shifts wrap in sfradon
                sys.exit("sfradon and sfradonop disagree, so the times cannot be compared")
            seconds(f"{RSFROOT}/bin/sfradon spk=n eps=7.97 {theirs} < one.rsf > peer.rsf", 1)
            left = [residual(panel, ours) for panel in ("solved.rsf", "peer.rsf")]
            if left[0] > 1.02 * left[1]:
                sys.exit(f"sfradonsolve leaves {left[0]:.3f} and sfradon {left[1]:.3f}, so they cannot be compared")
            print(f"{name}: residuals {left[0]:.4f} and {left[1]:.4f}")
            plain, solved = peer(f"adj=y inv=n {theirs}", whole=name == "linear"), peer(f"spk=n eps=7.97 {theirs}")
        report(f"sfradonop, {name}", seconds(f"sfradonop {ours} < line.rsf > out.rsf"), plain)
        report(f"sfradonsolve, {name}", seconds(f"sfradonsolve {ours} < line.rsf > out.rsf"), solved)
    for source in ("line", "point"):
        seconds(f"sftaup source={source} {LINEAR} < one.rsf > out.rsf", 1)
        report(f"sftaup source={source}", seconds(f"sftaup source={source} {LINEAR} < line.rsf > out.rsf"), None)
    pylops_variants(data, *axes)


def pylops_variants(data, record, offsets):
    """One gather in this process, without set-up, scaled to all on two cores."""
    from pylops.signalprocessing import FourierRadon2D, Radon2D

    t, x, p = record.values, offsets.values, 0.005 * np.arange(136)
    variants = {
        "Radon2D": lambda: Radon2D(t, x, p, centeredh=False, onthefly=True, engine="numba", dtype="float32"),
        "FourierRadon2D": lambda: FourierRadon2D(t, x, p, 3456, engine="numba", dtype="float32"),
    }
    for name, make in variants.items():
        operator, spent = make(), []
        for _ in range(2):  # the first compiles
            start = time.perf_counter()
            panel = (operator.H @ data.ravel()).reshape(136, -1)
            spent.append(time.perf_counter() - start)
        seconds(f"sfradonop {LINEAR} < one.rsf > stack.rsf", 1)
        agrees = misfit(panel[:100], load("stack.rsf")[:100]) < 0.1
        report(f"PyLops {name}" + ", which disagrees" * (not agrees), spent[1] * GATHERS / 2, None)
