"""sfgdrtsep on the streamer line, and beside PyLops on a shot whose primaries are known."""

import time

import numpy as np

from subbasalt.gdrt import ModeFit, Separator
from subbasalt.gdrt.windows import Window
from subbasalt.traveltime import Earth
from tests.bench.timing import megabytes, seconds
from tests.gdrt.parts import OFFSETS, TIME, known_shot
from tests.support import DATA


def sliding_radon(shot, fit, traces, steps):
    """The seconds and the result of FISTA over sliding linear Radon windows, with the same rays as a mask.

    A PyLops window has slope or curvature, not both, so each beam is given its most favourable curvature.
    """
    import pylops

    half, p = 0.00625 * traces, np.linspace(-0.72, 0.72, 2 * traces + 1)
    beside = 0.0125 * (np.arange(traces) - 0.5 * (traces - 1))
    keys = {"flims": (10, 300), "engine": "numba", "dtype": "float32"}
    radon = pylops.signalprocessing.FourierRadon2D(TIME.values, beside, p, 1024, **keys)
    count, dims, _, ends = pylops.signalprocessing.sliding2d_design((240, TIME.n), traces, traces // 2, radon.dims)
    operator = pylops.signalprocessing.Sliding2D(radon, dims, (240, TIME.n), traces, traces // 2, tapertype="cosine")
    t, slope = (grid.ravel() for grid in np.meshgrid(TIME.values, p))
    mask = [
        np.max([fit(Window(centre, half, 1 / 32), np.c_[t, q + 0 * t, slope]) for q in (0, 0.03, 0.08, 0.15)], axis=0)
        for centre in OFFSETS[np.array(ends[0])] + half
    ]
    data = shot.gather.data.ravel()
    weight = 0.01 * np.abs(operator.H @ data).max()
    start = time.perf_counter()
    keys = {"niter": steps, "eps": weight, "eigsdict": {"niter": 3, "tol": 0.1}}
    panel = pylops.optimization.sparsity.fista(operator, data, **keys)[0]
    result = data - operator @ (panel * (1 - np.ravel(mask)))
    return time.perf_counter() - start, result.reshape(240, -1)


def separation():
    if DATA.is_dir():
        seconds(f"sfsegyimport file={DATA}/streamer/shots.sgy tfile=h.rsf | sfgathers > shots.rsf", 1)
        job = f"sfgdrtsep vel={DATA}/streamer/vp.rsf < shots.rsf > out.rsf"
        peak = megabytes(job)
        print(f"{'sfgdrtsep, streamer line':40}{seconds(job, 1):7.2f} s{peak:7.0f} MB")
    else:
        print("the streamer line is missing: set SUBBASALT_DATA")
    shot = known_shot()
    fit = ModeFit(Earth(shot.model), "PP", TIME.last, 3.1, 32).at(0)
    for name, separator in {"default": Separator(), "window=40 niter=12": Separator([40], niter=12)}.items():
        separator(shot.gather, fit)
        start = time.perf_counter()
        result = shot.gather.data - separator(shot.gather, fit).noise
        print(f"{f'known shot, {name}':40}{time.perf_counter() - start:7.2f} s{shot.snr(result):7.1f} dB")
    for traces, steps in ((24, 20), (24, 80), (48, 20)):
        spent, result = sliding_radon(shot, fit, traces, steps)
        print(f"{f'PyLops, {traces} traces, {steps} steps':40}{spent:7.2f} s{shot.snr(result):7.1f} dB", flush=True)
