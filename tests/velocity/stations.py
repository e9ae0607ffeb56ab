"""Ocean-bottom lines over the bedded earths beside the test data: python -m tests.velocity.stations SEED FOLDER.

By reciprocity each component of a station is one run, with a source on the seabed and pressure recorded at the guns.
The record has the sea surface, an airgun, noise, geophones of unknown gain, and time reduced at 6 km/s.
"""

import ctypes
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import segyio
from scipy import signal

from tests.velocity.bedded import EARTHS

STATIONS, SHOTS, VRED, SAMPLES, STEP = 8.0 + np.arange(12), 0.5 + 0.05 * np.arange(441), 6.0, 600, 0.008
# The identification code of each component, and its longest offset: PS in the cover needs no more.
COMPONENTS = (11, 15.0), (12, 15.0), (14, 4.0)
_FORCES = {12: "vz[source] += bz[source]", 14: "vx[source] += bx[source]"}


def compiled(code):
    """The kernel of the earths, with a point force in place of its explosion where the component is a geophone."""
    text, mirror = (EARTHS / "elastic.c").read_text(), "for (int j = 0; surface && j < TOP; j++)"
    if code in _FORCES:
        force = f"if (i == source / nz) {_FORCES[code]} * wavelet[sample * every + step];\n"
        assert mirror in text and "if (push)" in text
        text = text.replace(mirror, force + mirror).replace("if (push)", "if (0)")
    with tempfile.TemporaryDirectory() as folder:
        flags = ["-O3", "-march=native", "-mprefer-vector-width=512", "-fno-inline", "-shared", "-fPIC", "-x", "c", "-"]
        subprocess.run(["cc", *flags, "-o", f"{folder}/shot.so"], input=text, text=True, check=True)
        return ctypes.CDLL(f"{folder}/shot.so").shot


def record(line, kernel, earth, station, code, longest):
    """The shots in reach, their traces in reduced time, and the depth of the station."""
    h, pad, shots = line.H, line.PAD, SHOTS[np.abs(SHOTS - station) <= longest + 1e-6]
    first, samples = (
        round(shots[0] / h) - 16 - pad,
        line.LEAD + SAMPLES + int(np.abs(shots - station).max() / VRED / STEP),
    )
    columns = np.arange(first, round(shots[-1] / h) + 16 + pad).clip(0, line.X.size - 1)
    rows = (np.arange((line.Z.size + pad - 4) // 16 * 16) - 4).clip(0, line.Z.size - 1)
    vp, vs, density, q = (a[np.ix_(columns, rows)] for a in (earth.vp, earth.vs, earth.density, earth.q))
    (nx, nz), (i, j) = vp.shape, np.indices(vp.shape)
    sponge = sum((np.maximum(pad - distance, 0) / pad) ** 3 for distance in (i, nx - 1 - i, nz - 9 - j))
    mu = density * vs**2
    soft = 1 / np.maximum(mu, 1e-12)
    soft = soft + np.roll(soft, -1, 0)
    constants = [2 / (density + np.roll(density, -1, axis)) for axis in (0, 1)]
    constants += [density * vp**2 - 2 * mu, mu, 4 / (soft + np.roll(soft, -1, 1))]
    damp, rate = np.exp(-0.035 * vp * sponge - np.pi * 10 * line.DT / q), np.cumsum(line.signature(False))
    arrays = [np.ascontiguousarray(a, "f4") for a in (*(c * line.DT / h for c in constants), damp, rate)]
    at, pressure = round(station / h) - first, np.zeros((samples, nx), "f4")
    rock = int((vs[at] > 0).argmax())
    pointers = [a.ctypes.data_as(ctypes.c_void_p) for a in (*arrays, pressure)]
    speed, place = ctypes.c_float(vp.max() * line.DT / h), at * nz + rock - (code != 14)
    kernel(nx, nz, samples, line.EVERY, 1, speed, *pointers[:-1], place, 4 + round(line.ZSRC / h), pointers[-1])

    traces = pressure[:, np.rint(shots / h).astype(int) - first].T * np.minimum(np.arange(samples, 0, -1) / 12, 1)
    f, early = np.fft.rfftfreq(2048, STEP), np.abs(shots - station)[:, None] / VRED
    turn = np.sqrt(2j * np.pi * f) * np.exp(2j * np.pi * f * (early + (line.LEAD - 1) * STEP))
    traces = np.fft.irfft(np.fft.rfft(traces, 2048) * turn)[:, :SAMPLES]
    return shots, traces / np.sqrt(np.maximum(early + STEP * np.arange(SAMPLES), 0.1)), (rock - 4.5) * h


def write_line(seed, folder, threads=2):
    sys.path.insert(0, str(EARTHS))
    import make_line as line

    earth, rng, key = line.margin(seed), np.random.default_rng(seed), segyio.TraceField
    jobs = [(kernel, x, *each) for each in COMPONENTS for kernel in [compiled(each[0])] for x in STATIONS]
    with ThreadPoolExecutor(threads) as pool:
        gathers = list(pool.map(lambda job: record(line, job[0], earth, *job[1:]), jobs))
    spec, band, number = segyio.spec(), signal.butter(3, (2, 40), "band", fs=1 / STEP, output="sos"), 0
    spec.format, spec.samples, spec.tracecount = 5, 8.0 * np.arange(SAMPLES), sum(len(each[0]) for each in gathers)
    folder.mkdir(parents=True, exist_ok=True)
    with segyio.create(folder / "stations.part", spec) as file:
        file.bin.update(hdt=8000, mfeet=1)
        for (_, x, code, _), (shots, traces, depth) in zip(jobs, gathers, strict=True):
            # As on the streamer, noise is scaled to the weak arrivals, here those that have crossed the lava.
            level = np.median(np.abs(traces[np.abs(shots - x) > 0.6 * np.abs(shots - x).max(), 150:300]))
            traces = traces + 0.5 * level * signal.sosfiltfilt(band, rng.normal(size=traces.shape))
            traces *= 1 if code == 11 else rng.uniform(100, 300)
            for shot, trace in zip(shots, traces, strict=True):
                file.header[number] = {
                    key.FieldRecord: round((shot - SHOTS[0]) / 0.05) + 1,
                    key.TraceNumber: round(x),
                    key.TraceIdentificationCode: code,
                    key.offset: round(1e3 * (x - shot)),
                    key.SourceGroupScalar: -10,
                    key.SourceX: round(1e4 * shot),
                    key.GroupX: round(1e4 * x),
                    key.ElevationScalar: -10,
                    key.SourceDepth: round(1e4 * line.ZSRC),
                    key.ReceiverGroupElevation: -round(1e4 * depth),
                    key.CoordinateUnits: 1,
                    key.TRACE_SAMPLE_COUNT: SAMPLES,
                    key.TRACE_SAMPLE_INTERVAL: 8000,
                }
                file.trace[number], number = trace.astype("f4"), number + 1
    (folder / "stations.part").rename(folder / "stations.sgy")


if __name__ == "__main__":
    write_line(int(sys.argv[1]), Path(sys.argv[2]))
