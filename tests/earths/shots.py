"""Shoot a survey over an earth, with a finite-difference code that shares nothing with the product's."""

import ctypes
import os
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import segyio
from scipy import fft, signal
from scipy.ndimage import gaussian_filter1d
from segyio import TraceField as Field

from book.subbasalt.line.rocks import stiffness, write_rsf, write_truth, write_well
from subbasalt import Axis

LEAD = 40  # samples modelled before time 0
SPONGE = 48  # cells
TAPS, TOP = 8, 4  # as in viscoelastic.c


def sinc(distance, half=4):
    """Kaiser-windowed, of a distance in cells."""
    window = np.i0(5 * np.sqrt((1 - (distance / half) ** 2).clip(0))) / np.i0(5)
    return np.sinc(distance) * window * (np.abs(distance) < half)


def signature(survey, clean, dt, n=16384):
    """The far-field wavelet without ghosts, with time 0 at LEAD samples of the record. A clean one is zero-phase."""
    f = np.fft.rfftfreq(n, dt)
    low, start, end = survey.band
    low_cut = signal.freqs(*signal.butter(3, low, "high", analog=True), f)[1]
    bubble = 1 / (1 - 0.2 * np.exp(-2j * np.pi * f * 0.11 - (f / 35) ** 2))
    gun = np.abs(low_cut) * f / np.hypot(f, 0.6 * start) if clean else low_cut * bubble / (1 + 1j * f / (0.7 * start))
    high_cut = np.cos(0.5 * np.pi * ((f - start) / (end - start)).clip(0, 1)) ** 2
    return np.fft.irfft(gun * high_cut * np.exp(-2j * np.pi * f * survey.dt * LEAD), n)


def compiled():
    flags = ["-O3", "-march=native", "-mprefer-vector-width=512", "-ffp-contract=fast", "-fno-inline"]
    source = Path(__file__).with_name("viscoelastic.c")
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["cc", *flags, "-shared", "-fPIC", source, "-o", f"{folder}/s.so"], check=True)
        return ctypes.CDLL(f"{folder}/s.so").shot


def grid_constants(earth, columns, rows, dt, clean):
    """Buoyancies and relaxed stiffnesses times dt / h, the strength of the loss, and the damping of the sponge."""
    names = "vp", "vs", "density", "epsilon", "delta", "q"
    vp, vs, density, epsilon, delta, q = (getattr(earth, name)[np.ix_(columns, rows)] for name in names)
    i, j = np.indices(vp.shape, sparse=True)
    edges = [i, len(columns) - 1 - i, len(rows) - 9 - j] + ([j] if clean else [])
    sponge = sum((np.maximum(SPONGE - distance, 0) / SPONGE) ** 3 for distance in edges)
    tau = 2 / (q - 1)
    c11, c13, c33, c55 = (c / (1 + tau / 2) for c in stiffness(vp, vs, density, epsilon, delta))
    compliance = 1 / np.maximum(c55, 1e-12)
    compliance = compliance + np.roll(compliance, -1, 0)
    buoyancies = [2 / (density + np.roll(density, -1, axis)) for axis in (0, 1)]
    constants = [*buoyancies, c11, c13, c33, 4 / (compliance + np.roll(compliance, -1, 1))]
    return [*(c * dt / earth.h for c in constants), tau, np.exp(-0.4 * vp * dt / earth.h * sponge)]


def record(kernel, earth, survey, shot, zrec, clean):
    """Pressure along the streamer, as (channel, time). Velocities hold at the start of the high cut."""
    h = earth.h
    width, depth = earth.vp.shape
    fastest = (earth.vp * np.sqrt(1 + 2 * earth.epsilon.clip(0)) * (1 + 0.5 / earth.q)).max()
    every = int(np.ceil(survey.dt * fastest / (0.54 * h)))
    dt = survey.dt / every
    samples = round(survey.seconds / survey.dt) + LEAD + 1
    above = SPONGE if clean else TOP
    origin = round(shot / h)
    columns = np.arange(origin - round(survey.offsets[-1] / h) - 16 - SPONGE, origin + 56 + SPONGE).clip(0, width - 1)
    rows = (np.arange((above + depth + SPONGE + 8) // 16 * 16) - above).clip(0, depth - 1)
    nx, nz = len(columns), len(rows)
    first_row = above - 3 if clean else above + 1
    level = first_row - above + np.arange(TAPS)

    def at_depth(z):
        return sinc(level - 0 * z) if clean else sinc(level - z / h) - sinc(level + z / h)

    rate = np.cumsum(signature(survey, clean, dt))[: samples * every]  # so pressure is wavelet times Green function
    inputs = [*grid_constants(earth, columns, rows, dt, clean), rate, at_depth(survey.zsrc)]
    pressure = np.zeros((samples, nx, TAPS), "f4")
    arrays = [*(np.ascontiguousarray(each, "f4") for each in inputs), pressure]
    *given, result = (each.ctypes.data_as(ctypes.c_void_p) for each in arrays)
    relaxation = np.pi * survey.band[1] * dt
    reach = ctypes.c_float(fastest * dt / h)
    keep = ctypes.c_float((1 - relaxation) / (1 + relaxation))
    source = nx - 56 - SPONGE
    kernel(nx, nz, samples, every, int(not clean), reach, keep, *given, source * nz + first_row, first_row, result)

    places = source - survey.offsets / h
    near = np.floor(places + 1e-6).astype(int)[:, None] + np.arange(-3, 5)
    weights = (sinc(near - places[:, None])[..., None] * at_depth(zrec[:, None])[:, None]).astype("f4")
    return as_point_source(np.einsum("tcxz,cxz->ct", pressure[:, near], weights), survey.dt)


def as_point_source(traces, dt):
    """From a line source, by a half derivative and 1 / sqrt(t). The samples before time 0 are dropped."""
    samples = traces.shape[1]
    traces *= np.minimum(np.arange(samples, 0, -1) / 12, 1)
    f = np.fft.rfftfreq(4096, dt)
    delay = np.exp(-2j * np.pi * f * dt)  # each sample was taken after its steps
    traces = fft.irfft(fft.rfft(traces, 4096) * (np.sqrt(2j * np.pi * f) * delay).astype("c8"))[:, LEAD:samples]
    return traces / np.sqrt(np.maximum(dt * np.arange(samples - LEAD), 0.1)).astype("f4")


def add_noise(data, survey, rng, clean):
    """Noise, swell, uneven gains and dead channels, scaled to the late record at middle offsets, where they matter."""
    _, channels, samples = data.shape
    late = data[::5, channels // 8 : channels // 2, 6 * samples // 10 : 8 * samples // 10]
    level = np.median(np.sqrt(np.mean(late**2, axis=2)))

    def noise(low, high):
        band = signal.butter(3, (low, high), "band", fs=1 / survey.dt, output="sos")
        return signal.sosfilt(band, rng.normal(size=data.shape[1:]))

    dead = rng.choice(np.arange(5, channels), channels // 70, replace=False)
    for shot in data:
        if clean:
            shot += 0.05 * level * noise(2, 0.4 / survey.dt)
            continue
        bursts = signal.lfilter(np.ones(5), 1, rng.random(channels) < 0.008)[:, None]
        shot += level * (0.12 * noise(2, 0.4 / survey.dt) + (0.4 + 25 * bursts) * noise(0.7, 3))
        shot *= rng.normal(1, 0.04) * np.reshape(survey.gain, (-1, 1))
        shot[dead] = 0


def write_segy(path, data, survey, clean):
    """The headers give the planned depths, from which the streamer strays by 4 %."""
    interval = round(1e6 * survey.dt)
    spec = segyio.spec()
    spec.format = 5
    spec.samples = 1e3 * survey.dt * np.arange(data.shape[2])
    spec.tracecount = data[..., 0].size
    with segyio.create(path, spec) as file:
        file.text[0] = segyio.tools.create_text_header({1: "SYNTHETIC VISCOELASTIC STREAMER LINE"})
        file.bin.update(hdt=interval, mfeet=1)
        for n, (shot, channel) in enumerate(np.ndindex(data.shape[:2])):
            file.header[n] = {
                Field.TRACE_SEQUENCE_LINE: n + 1,
                Field.FieldRecord: 1001 + shot,
                Field.TraceNumber: channel + 1,
                Field.TraceIdentificationCode: 1,
                Field.offset: round(1e3 * survey.offsets[channel]),
                Field.SourceGroupScalar: -10,
                Field.CoordinateUnits: 1,
                Field.SourceX: round(1e4 * survey.shots[shot]),
                Field.GroupX: round(1e4 * (survey.shots[shot] - survey.offsets[channel])),
                Field.ElevationScalar: -10,
                Field.SourceDepth: 0 if clean else round(1e4 * survey.zsrc),
                Field.ReceiverGroupElevation: 0 if clean else -round(1e4 * survey.zrec[channel]),
                Field.TRACE_SAMPLE_COUNT: data.shape[2],
                Field.TRACE_SAMPLE_INTERVAL: interval,
            }
            file.trace[n] = data[shot, channel]


def write_survey(earth, survey, folder, seed, clean=False):
    """shots.sgy, well.las and checkshots.txt, beside the truth. Clean shots have no sea surface and little noise."""
    low, _, high = survey.band
    facts = {"scored_km": survey.scored, "well_km": survey.well, "seconds": survey.seconds}
    facts["band_hz"] = low, 2 * low, 0.6 * high, 0.85 * high
    write_truth(folder, earth, facts, every=max(1, round(0.025 / earth.h)))
    write_well(folder, earth, survey.well, survey.reach)
    time = Axis(200, survey.dt, -survey.dt * LEAD, "Time", "s")
    write_rsf(folder / "signature.rsf", signature(survey, clean, survey.dt)[: time.n], time)

    rng = np.random.default_rng(seed)
    sag = gaussian_filter1d(rng.normal(size=(survey.shots.size, survey.offsets.size)), 40, axis=1)
    sag = gaussian_filter1d(sag, 5, axis=0)
    depths = survey.zrec * (1 + 0.04 * sag / sag.std())
    kernel = compiled()
    with ThreadPoolExecutor(int(os.environ.get("OMP_NUM_THREADS") or os.cpu_count())) as pool:
        shots = pool.map(lambda shot, zrec: record(kernel, earth, survey, shot, zrec, clean), survey.shots, depths)
        data = np.array(list(shots), "f4")
    data /= np.abs(data).max()
    add_noise(data, survey, rng, clean)
    write_segy(folder / "shots.part", data, survey, clean)
    (folder / "shots.part").rename(folder / "shots.sgy")
