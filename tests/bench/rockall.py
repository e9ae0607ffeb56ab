"""The Rockall job of Jones et al.: 811 supergathers, 15 km at 25 m and 13 s at 4 ms, in 6.3 GB."""

from pathlib import Path

import numpy as np

from subbasalt import Axis, Gather
from subbasalt.modelling import Layer, add_noise, layered_gather, layered_model
from subbasalt.runtime.stream import stream
from tests.bench.timing import measured, seconds
from tests.support import load, save

DEPTH, TIME, ALONG = Axis(1601, 0.005, 0, "Depth", "km"), Axis(3251, 0.004), Axis(811, 0.1, 0, "Distance", "km")
OFFSETS = Axis(600, 0.025, 0.025)
EARTHS = 82  # that are modelled; each serves ten gathers, which differ in their offsets, dead traces and noise


def earth(x):
    """The seabed, the cover, the basalt and the basement each change along the line, at their own wavelengths."""
    wave = np.sin(2 * np.pi * x / np.array([70, 37, 53, 29, 45]) + np.arange(5))
    tops = np.cumsum(np.array([1.2, 1.4, 1.3, 1.3]) + np.array([0.2, 0.15, 0.25, 0.2]) * wave[:4])
    cover, basalt = Layer(tops[0], 1.7, gradient=0.8), Layer(tops[1], 4.5 + 0.2 * wave[4], gradient=0.4)
    return layered_model((Layer(0, 1.48), cover, basalt, Layer(tops[2], 3.6), Layer(tops[3], 5.8)), DEPTH, Axis(1)).vp


def make_line(count):
    """Returns the true velocity. A trace lies in one of three places in its bin, and one in thirty is dead."""
    places = (OFFSETS.values[:, None] + OFFSETS.d * np.array([-0.3, 0, 0.3])).ravel()
    groups, rows, true = np.array_split(np.arange(count), -(-count * EARTHS // ALONG.n)), [], []

    def gathers(group):
        model, made = earth(ALONG.values[group].mean()), []
        dense = layered_gather(model.profile(0), TIME, places, frequency=10).data
        for number in group:
            rng = np.random.default_rng(number)
            chosen = 3 * np.arange(OFFSETS.n) + rng.integers(3, size=OFFSETS.n)
            noisy = add_noise(Gather(dense[chosen], TIME, places[chosen]), rng.uniform(0.005, 0.02), 10, int(number))
            made.append(((noisy.data * (rng.random((OFFSETS.n, 1)) > 1 / 30)).astype(np.float32), places[chosen]))
        return model.data[0], made

    with open("line.bin", "wb") as file:
        for velocity, made in stream(gathers, groups):
            for data, offsets in made:
                file.write(data.data)
                rows.append(offsets)
                true.append(velocity)
    along = Axis(count, ALONG.d, 0, "Distance", "km")
    save("v.rsf", np.array(true), DEPTH, along)
    save("x.rsf", np.array(rows), OFFSETS, along)
    save("one.rsf", data, TIME, OFFSETS)
    header = Path("one.rsf").read_text("latin-1").partition("\x0c")[0]
    Path("line.rsf").write_text(f'{header}\nn3={count} d3={ALONG.d} o3=0 in="line.bin"\n')
    return np.array(true)


def cover_errors(found, true):
    """For each gather, the mean relative error of slowness from the seabed to the top of the basalt."""
    cover = (true > 1.5) & (np.maximum.accumulate(true, axis=1) < 3.5)
    return np.sum(np.abs(true / found - 1) * cover, axis=1) / cover.sum(axis=1)


def rockall(sizes=()):
    true = make_line(int(sizes[0]) if sizes else ALONG.n)
    times = []
    for name, keys in (("a given model", "vel=v.rsf"), ("velocity at every gather", "dz=0.005 nz=1601 velout=u.rsf")):
        seconds(f"sfvelimage {keys} < one.rsf > out.rsf", 1)
        spent, peak = measured(f"sfvelimage {keys} offset=x.rsf < line.rsf > out.rsf")
        times.append(spent)
        print(f"{f'sfvelimage, {name}':45}{spent:7.1f} s{peak:7.0f} MB{spent / times[0]:6.1f} times", flush=True)
    errors = 100 * cover_errors(load("u.rsf"), true)
    print(f"error in the cover: median {np.median(errors):.2f} %, worst {errors.max():.2f} %")
