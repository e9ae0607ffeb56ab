"""Judge the results of the main job against the truth of a synthetic survey.

The zones are cover (seabed to lava), basalt (where over 200 m thick), beneath (from there to basement), open (the same
depths where there is no lava) and basement (its upper 500 m). Each keeps 50 m clear of its top and base, and has:

  velocity  rms error in % of slowness smoothed inside the zone, over 150 m down and 400 m along; bias is its mean
  depth     error in m of the base of the zone, at its true vertical time: the median, and depth90 the 90th percentile
  image     correlation with the true reflectivity, each in its own vertical time, with equal spectra and gain
  covered   % of the zone whose error lies within twice the stated error, whose median in % is stated

pile gives the errors in m within which four fifths of the top and of the base of the volcanic pile lie.
"""

import json
from pathlib import Path

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.ndimage import gaussian_filter, gaussian_filter1d

from book.subbasalt.line.rocks import vertical_times
from tests.support import axes_of, load

MIN_COLUMNS = 20  # of a zone that is judged


def read(path):
    """The samples, and the values of axes 1 and 2."""
    return load(path).astype(float), *(axis.values for axis in axes_of(path)[:2])


def by_column(new, old, values):
    """np.interp for each row of values."""
    new = np.broadcast_to(new, (len(values), np.shape(new)[-1]))
    return np.array([np.interp(*row) for row in zip(new, np.broadcast_to(old, values.shape), values, strict=True)])


def on_grid(path, z, x, deepest, sinc=False):
    """A section at these depths and positions, which it must cover down to deepest."""
    data, own_z, own_x = read(path)
    assert own_x[0] <= x[0] + 0.1 and own_x[-1] >= x[-1] - 0.1 and own_z[-1] >= deepest, f"{path} is too small"
    columns = make_interp_spline(own_x, data, k=1)(x.clip(own_x[0], own_x[-1]))
    return columns @ np.sinc((own_z[:, None] - z) / (own_z[1] - own_z[0])) if sinc else by_column(z, own_z, columns)


def levelled(section, inside, step, corners):
    """The samples inside a window, with one band and one gain everywhere, so that neither counts."""

    def gained(values):
        return values / np.sqrt(gaussian_filter(values**2, (20, 40)) + 1e-30)

    section = gained(section)
    power = np.mean(np.abs(np.fft.rfft(section * gaussian_filter1d(1.0 * inside, 10))) ** 2, axis=0)
    band = np.interp(np.fft.rfftfreq(section.shape[1], step), corners, (0, 1, 1, 0))
    return gained(np.fft.irfft(np.fft.rfft(section) * band / np.sqrt(gaussian_filter1d(power, 12) + 1e-30)))[inside]


def judge(folder, results, *names, shift=0.0):
    """The figures of each zone for vp.rsf in results, and for those of image, error and basalt that are named.

    shift (km) is added to the positions of the results.
    """
    folder = Path(folder)
    files = {name: Path(results, f"{name}.rsf") for name in ("vp", *names) if Path(results, f"{name}.rsf").exists()}
    truth = json.loads((folder / "truth.json").read_text())
    true, z, x = read(folder / "vp.rsf")
    scored = (x >= truth["scored_km"][0] - 1e-9) & (x <= truth["scored_km"][1] + 1e-9)
    true = true[scored]
    x = x[scored] - shift
    seabed, _, top, base, _, basement = load(folder / "horizons.rsf")[:, scored, None].astype(float)
    thick = base - top > 0.2
    zones = {
        "cover": (seabed, top, top > 0),
        "basalt": (top, base, thick),
        "beneath": (base, basement, thick),
        "open": (base, basement, base - top < 0.01),
        "basement": (basement, np.minimum(basement + 0.5, z[-1]), top > 0),
    }
    found = {name: on_grid(files[name], z, x, basement.max(), name == "image") for name in set(files) - {"basalt"}}
    true_time, time = (2 * vertical_times(vp, z[1]) for vp in (true, found["vp"]))
    step = 0.004 if truth["band_hz"][-1] < 30 else 0.002
    times = step * np.arange(2 * round(truth["seconds"] / step / 2))
    impedance = np.log(true * load(folder / "density.rsf")[scored])
    reflectivity = np.gradient(by_column(times, true_time, impedance), axis=1)

    figures = {}
    for name, (upper, lower, where) in zones.items():
        if where.sum() < MIN_COLUMNS:
            continue
        inside = (z > upper + 0.05) & (z < lower - 0.05) & where
        widths = 0.4 / (x[1] - x[0]), 0.15 / z[1]
        misfit = (
            gaussian_filter(inside / true, widths)[inside] / gaussian_filter(inside / found["vp"], widths)[inside] - 1
        )
        early, late = (by_column(depth, z, true_time) for depth in (upper, lower))
        miss = 1e3 * np.abs(by_column(late, time, np.broadcast_to(z, time.shape)) - lower)[where]
        own = figures[name] = {"velocity": 100 * np.sqrt(np.mean(misfit**2)), "bias": 100 * misfit.mean()}
        own |= {"depth": np.median(miss), "depth90": np.percentile(miss, 90)}
        if "image" in found and name != "basement":
            window = (times > early + 0.06) & (times < late + 0.06) & where
            pair = by_column(times, time, found["image"]), reflectivity
            own["image"] = np.corrcoef(*(levelled(each, window, step, truth["band_hz"]) for each in pair))[0, 1]
        if "error" in found:
            stated = found["error"][inside]
            own |= {"covered": 100 * np.mean(np.abs(misfit) <= 2 * stated), "stated": 100 * np.median(stated)}
    if "basalt" in files and thick.sum() >= MIN_COLUMNS:
        picks, own_x, _ = read(files["basalt"])
        misses = np.abs(by_column(x, own_x, picks[:2])[..., None] - [top, base])[:, thick]
        figures["pile"] = dict(zip(("top", "base"), 1e3 * np.percentile(misses, 80, axis=1), strict=True))
    return {
        zone: {key: round(float(v), 2 if key == "image" else 1) for key, v in own.items()}
        for zone, own in figures.items()
    }


def judged(folder, well=True, results=".", shift=0.0):
    """All figures, as a table and by zone.

    Surface data cannot tell delta from depth. So a result made without the well is judged against nmo/, but its stated
    error against the true earth.
    """
    if well:
        figures = judge(folder, results, "image", "error", "basalt", shift=shift)
    else:
        figures = judge(Path(folder, "nmo"), results, "image", "basalt")
        for zone, true in judge(folder, results, "error").items():
            figures.setdefault(zone, {}).update({key: true[key] for key in ("covered", "stated") if key in true})
    rows = (f"{zone:9}" + "  ".join(f"{key} {value:6}" for key, value in own.items()) for zone, own in figures.items())
    return "".join(f"{row}\n" for row in rows), figures
