"""Files and synthetics that the tests share."""

import os
import re
from functools import cache
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d

from subbasalt import Axis, Gather, rsf
from subbasalt.modelling import Layer, add_noise, layered_gather, layered_model

ROOT = Path(__file__).parent.parent
DATA = Path(os.environ.get("SUBBASALT_DATA") or ROOT.parent / "shared" / "data").resolve()
RSFROOT = Path(os.environ["RSFROOT"]) if Path(os.environ.get("RSFROOT", "/none"), "bin/sfin").exists() else None


def save(name, data, *axes, **keys):
    """A packed RSF file, written without the code under test."""
    data = np.asarray(data)
    kind = "int" if data.dtype.kind == "i" else "float"
    axes = axes or [Axis(n) for n in reversed(data.shape)]
    lines = [
        f'n{i}={a.n} d{i}={a.d:.12g} o{i}={a.o:.12g} label{i}="{a.label}" unit{i}="{a.unit}"'
        for i, a in enumerate(axes, 1)
    ]
    lines += [f"{key}={value}" for key, value in keys.items()] + [f'data_format="native_{kind}" in="stdin"\n']
    Path(name).write_bytes("\n".join(lines).encode() + b"\x0c\x0c\x04" + data.astype(f"{kind[0]}4").tobytes())


def save_gathers(name, gather, copies=1, unit="km"):
    scale = {"km": 1, "m": 1000}[unit]
    x = gather.offsets * scale
    time = Axis(gather.time.n, gather.time.d, gather.time.o, "Time", "s")
    axes = time, Axis(len(x), x[1] - x[0], x[0], "Offset", unit), Axis(copies, 0.1 * scale, 0, "Midpoint", unit)
    save(name, np.tile(gather.data, (copies, 1, 1)), *axes)


def load(name):
    with rsf.Input(Path(name)) as file:
        return file.read()


def axes_of(name):
    with rsf.Input(Path(name)) as file:
        return file.axes


def blocks(page, language):
    """The code of a page of the manual."""
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def ricker(t, frequency):
    a = (np.pi * frequency * t) ** 2
    return (1 - 2 * a) * np.exp(-a)


def misfit(result, expected):
    return np.linalg.norm(np.asarray(result, float) - expected) / np.linalg.norm(np.asarray(expected, float))


def likeness(traces, expected, inside):
    """Their correlation inside a window, once the two have the same smooth spectrum."""
    spectra = [np.fft.rfft(each * inside) for each in (traces, expected)]
    sizes = [gaussian_filter1d(np.mean(np.abs(each) ** 2, axis=0), 4) ** 0.5 for each in spectra]
    matched = np.fft.irfft(spectra[0] * sizes[1] / (sizes[0] + 0.02 * sizes[0].max()), traces.shape[1])
    return np.corrcoef(matched[inside], expected[inside])[0, 1]


def peak_near(trace, axis, place, reach):
    """Where the largest magnitude near a place lies, and its signed value."""
    fine = place + reach * np.linspace(-1, 1, 801)
    values = CubicSpline(axis.values, trace)(fine)
    return fine[np.abs(values).argmax()], values[np.abs(values).argmax()]


def hyperbolae(time, offsets, events, frequency):
    """Ricker wavelets on curves (zero-offset time, velocity, amplitude)."""
    data = sum(a * ricker(time.values - np.hypot(t0, offsets / v)[:, None], frequency) for t0, v, a in events)
    return Gather(data.astype(np.float32), time, offsets)


MARGIN = (
    Layer(0, 1.5),
    Layer(0.7, 1.8, gradient=0.9),
    Layer(1.9, 4.3, gradient=0.55),
    Layer(3.4, 3.5),
    Layer(4.1, 5.6, gradient=0.1),
)


def flat_model(layers=MARGIN, dz=0.005):
    """The profile and the density."""
    model = layered_model(layers, Axis(int((layers[-1].top + 1) / dz), dz, 0, "Depth", "km"), Axis(1))
    return model.vp.profile(0), model.density.data[0]


@cache
def flat_gather(layers=MARGIN, frequency=9, longest=14, spacing=0.03, nearest=0.12, noise=0.0, **keys):
    profile, density = flat_model(layers)
    step = 0.008 if frequency <= 10 else 0.004
    time, offsets = Axis(int(min(0.7 * longest, 12) / step), step), np.arange(nearest, longest, spacing)
    return add_noise(layered_gather(profile, time, offsets, frequency, density=density, **keys), noise, frequency)


def layer_errors(found, layers):
    """The rms error in percent of each layer but the last, 100 m clear of its top and base."""
    true, z = flat_model(layers)[0], found.depth.values
    errors = []
    for layer, below in zip(layers, layers[1:], strict=False):
        inside = z[(z > layer.top + 0.1) & (z < below.top - 0.1)]
        errors.append(100 * np.sqrt(np.mean((found.at(inside) / true.at(inside) - 1) ** 2)))
    return errors


def flatness_scores(before, after, time, offsets):
    """For the Gulf of Mexico gather, by plain stacks over its far half, where flat and curved events part.

    How many dB the events 0.3 to 0.6 s late at the far offset fell after 3.8 s, and the share of flat events kept.
    """
    far = np.abs(offsets) > 0.5 * np.abs(offsets).max()
    t, reach = time.values[(time.values > 3.8) & (time.values < 6.3)], (offsets[far] / np.abs(offsets).max()) ** 2

    def stacks(data, moveouts):
        rows = list(zip(data[far], reach, strict=True))
        return np.array([sum(np.interp(t + late * r, time.values, trace) for trace, r in rows) for late in moveouts])

    curved, flat = np.arange(0.3, 0.6, 0.02), np.arange(-0.08, 0.03, 0.02)
    removed = 20 * np.log10(np.linalg.norm(stacks(before, curved)) / np.linalg.norm(stacks(after, curved)))
    return removed, np.sum(stacks(after, flat) * stacks(before, flat)) / np.sum(stacks(before, flat) ** 2)
