"""Elastic lines to build velocities for, and the errors of a result."""

from pathlib import Path

import numpy as np

from tests.support import axes_of, load, peak_near

HEAD = "top vp vs density gradient dip relief wavelength\n"
# Each is a table of layers, the keys of its grid, and those of its survey.
LINES = {
    "deep": (
        """0    1.5  0    1.03 0   0    0    0
           0.95 1.9  1.0  1.9  0.6 -0.5 0    0
           1.6  2.6  1.35 2.15 0.3 0    0.05 7
           2.05 5.0  2.7  2.7  0.3 0.5  0.04 5
           3.05 3.6  1.9  2.35 0.2 0    0.05 8
           3.7  4.3  2.3  2.5  0.1 0.6  0    0
           4.7  5.7  3.2  2.75 0   -0.5 0    0""",
        "dz=0.02 nz=270 nx=950",
        "freq=6.5 dt=0.012 nt=520 s0=8.3 ds=0.16 ns=64 h0=-0.16 dh=-0.04 nh=200 noise=0.01",
    ),
    "rough": (
        """0    1.48 0    1.03 0   0    0     0
           0.55 1.85 0.95 1.9  0.7 0.3  0     0
           1.15 4.3  2.45 2.65 0.4 0    0.022 0.9
           1.55 3.0  1.6  2.25 0.2 0.6  0     0
           2.15 3.7  2.0  2.45 0.2 -0.6 0.02  4
           2.55 5.0  2.8  2.7  0   0.5  0     0""",
        "dz=0.01 nz=310 nx=1030",
        "freq=12 dt=0.006 nt=600 s0=4.2 ds=0.075 ns=80 h0=-0.075 dh=-0.025 nh=160 noise=0.01 freesurface=y",
    ),
    "plain": (
        """0    1.5  0    1.03 0   0    0    0
           0.5  1.85 1.0  1.9  0.5 0.5  0    0
           1.2  2.45 1.3  2.15 0.4 0    0.05 5
           1.8  3.05 1.65 2.3  0.2 1    0    0
           2.6  3.7  2.0  2.45 0   0    0    0""",
        "dz=0.02 nz=160 nx=480",
        "freq=6.5 dt=0.012 nt=360 s0=4.3 ds=0.12 ns=42 h0=-0.12 dh=-0.04 nh=100 noise=0.01",
    ),
}


def model_line(sh, name):
    """Writes true.rsf and shots.rsf."""
    table, grid, survey = LINES[name]
    Path("layers.txt").write_text(HEAD + table)
    sh(f"sflayermodel {grid} vs=vs.rsf den=den.rsf < layers.txt > true.rsf")
    sh(f"sfstreamerfd vs=vs.rsf den=den.rsf {survey} < true.rsf > shots.rsf")


def true_horizons(name, x):
    """As the modelling has them: on average at their depths."""
    rows = np.loadtxt(LINES[name][0].splitlines())[1:]
    return np.array([r[0] + x * np.tan(np.radians(r[5])) + r[6] * np.sin(2 * np.pi * x / (r[7] or 1)) for r in rows])


def full_fold(file):
    """Which traces of a section have every offset."""
    _, offsets, shots = axes_of("shots.rsf")
    x = axes_of(file)[1].values
    return np.flatnonzero((x >= shots.o) & (x <= shots.last + 0.5 * offsets.last))


def typical(errors):
    return max(np.median(np.abs(errors)), np.percentile(np.abs(errors), 90) / 2)


def velocity_errors(name, file):
    """Percent rms in each closed layer under the seabed, 100 m clear of its top and base."""
    (depth, distance), (down, across), inside = axes_of(file), axes_of("true.rsf"), full_fold(file)
    x, z = distance.values[inside], depth.values
    true = np.array([np.interp(z, down.values, v) for v in load("true.rsf")[np.round(x / across.d).astype(int)]])
    misfit, tops = load(file)[inside] / true - 1, true_horizons(name, x)[:, :, None]
    layers = [(z > top + 0.1) & (z < base - 0.1) for top, base in zip(tops, tops[1:], strict=False)]
    return np.array([100 * np.sqrt(np.mean(misfit[layer] ** 2)) for layer in layers])


def depth_errors(name, file):
    """Metres, for each horizon, of the strongest peak or trough within 120 m."""
    (depth, distance), inside = axes_of(file), full_fold(file)
    found = [
        [peak_near(trace, depth, z, 0.12)[0] - z for trace, z in zip(load(file)[inside], horizon, strict=True)]
        for horizon in true_horizons(name, distance.values[inside])
    ]
    return 1e3 * np.array([typical(errors) for errors in found])


def top_error(name, file):
    """Metres, of the step into basalt."""
    (depth, distance), inside = axes_of(file), full_fold(file)
    found = depth.values[(load(file)[inside] > 3.6).argmax(axis=1)]
    return 1e3 * typical(found - true_horizons(name, distance.values[inside])[-4])
