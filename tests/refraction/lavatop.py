"""The top of the lava of a bedded margin, as first breaks should see it."""

import json

import numpy as np
from scipy.ndimage import gaussian_filter, gaussian_filter1d

from tests.support import axes_of, load, save

UPPER, THICK = 0.25, 0.3  # km: the part of the lava that is judged, and the least thickness at which it is


def save_cover(folder, name):
    """The true velocity above the lava, smoothed, and continued downward."""
    depth, distance = axes_of(folder / "vp.rsf")
    seabed, _, top = load(folder / "horizons.rsf")[:3, :, None]
    true, inside = load(folder / "vp.rsf"), (depth.values > seabed) & (depth.values < top - 0.02)
    smooth = (gaussian_filter(1.0 * inside, 4) + 1e-9) / (gaussian_filter(inside / true, 4) + 1e-9)
    last = np.minimum(np.arange(depth.n), (top - 0.02) // depth.d).astype(int)
    save(name, np.where(depth.values > seabed, np.take_along_axis(smooth, last, 1), true), depth, distance)


def along_beds(folder):
    """Places (km), the top of the lava there, and Backus's horizontal P velocity of its upper 250 m.

    The velocity is smoothed along the line by 400 m, as the margins' own judge does.
    """
    depth, distance = axes_of(folder / "vp.rsf")
    vp, vs, density = (load(folder / f"{name}.rsf").astype(float) for name in ("vp", "vs", "density"))
    top, base = load(folder / "horizons.rsf")[2:4]
    inside = (depth.values > top[:, None] + depth.d) & (depth.values < np.minimum(top + UPPER, base)[:, None])

    def mean(values):
        sums = (gaussian_filter1d(np.sum(each * inside, axis=1), 0.4 / distance.d) for each in (values, 1.0))
        return next(sums) / (next(sums) + 1e-30) + 1e-30

    modulus, rigidity = density * vp**2, density * vs**2
    lame = modulus - 2 * rigidity
    c11 = mean(4 * rigidity * (lame + rigidity) / modulus) + mean(lame / modulus) ** 2 / mean(1 / modulus)
    left, right = json.loads((folder / "truth.json").read_text())["scored_km"]
    judged = (distance.values >= left) & (distance.values <= right) & (base - top > THICK)
    return distance.values[judged], top[judged], np.sqrt(c11 / mean(density))[judged]


def top_errors(folder, name):
    """Errors of a model at each place judged.

    Relative errors of velocity from 100 to 250 m under the true top of the lava, and under the model's own top,
    which is where it first reaches three quarters of the true velocity; and the error of that top, km.
    """
    places, top, wanted = along_beds(folder)
    (depth, distance), found = axes_of(name), load(name)
    columns = found[np.round((places - distance.o) / distance.d).astype(int).clip(0, distance.n - 1)]
    own = depth.values[np.argmax(columns > 0.75 * wanted[:, None], axis=1)]

    def under(roofs):
        rows = zip(roofs[:, None] + np.linspace(0.1, UPPER, 16), columns, strict=True)
        return np.array([np.interp(z, depth.values, column) for z, column in rows]) / wanted[:, None] - 1

    return under(top), under(own), own - top
