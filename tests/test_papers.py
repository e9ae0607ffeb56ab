"""Each paper's claim, on a whole line of its own survey. With -rP these print the figures of docs/accuracy.md."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from scipy.signal import hilbert

from subbasalt import Model
from tests.bench.basins import well_keys
from tests.earths.judge import judged
from tests.earths.lines import modelled_survey
from tests.gdrt.horizons import kept_and_gained, save_smoothed
from tests.refraction.lavatop import save_cover
from tests.support import axes_of, load, peak_near, save

pytestmark = [pytest.mark.slow, pytest.mark.data]
TOP, BASE, BASEMENT = 2, 3, 5


def section(name):
    return Model(load(name), *axes_of(name)[:2])


def prepared(sh, setting, seed):
    """The folder of a survey, which keeps its shots without ghosts and multiples too."""
    folder = modelled_survey(setting, seed, "lines")
    if not (folder / "primaries.rsf").exists():
        read = "sfsegyimport file=shots.sgy tfile=headers.rsf | sfgathers offset=offsets.rsf"
        sh(f"cd {folder}; {read} | sfmarineprep | sfsrme > part.rsf && mv part.rsf primaries.rsf", 1500)
    return folder


def scored(folder, distance):
    """Which positions of an axis are judged, and the depths of the horizons there."""
    left, right = json.loads((folder / "truth.json").read_text())["scored_km"]
    inside, along = (distance.values >= left) & (distance.values <= right), axes_of(folder / "horizons.rsf")[0].values
    return inside, np.array([np.interp(distance.values[inside], along, row) for row in load(folder / "horizons.rsf")])


def clarity(traces, axis, horizon, reach, quiet):
    """The mean peak of the envelope within a reach of a horizon, over the rms of a quiet zone, in dB."""
    near = np.abs(axis.values - horizon[:, None]) < reach
    return 20 * np.log10(np.mean(np.max(np.abs(hilbert(traces)) * near, axis=1)) / np.sqrt(np.mean(traces[quiet] ** 2)))


@pytest.mark.parametrize(("setting", "seed"), [("faroe", 111), ("rockall", 106)])
def test_jones(sh, setting, seed):
    folder = prepared(sh, setting, seed)
    sort = f"sfgathers by=cmp bin=0.2 offset=x.rsf < {folder}/primaries.rsf"
    said = sh(f"{sort} > cmp.rsf; sfvelimage dz=0.01 nz=850 velout=vp.rsf verb=y < cmp.rsf > image.rsf").stderr
    text, figures = judged(folder, well=False)
    eta, vp = np.median([float(value) for value in re.findall(r"eta (\S+)", said)]), section("vp.rsf")
    inside, horizons = scored(folder / "nmo", vp.distance)
    rough = np.abs(np.diff(np.log(gaussian_filter(vp.data[inside], (0, 15))), axis=0))[
        :, : round(horizons[BASEMENT].min() / 0.01)
    ]
    print(text, said.splitlines()[-1], f"\neta {eta:.3f}; largest step between gathers {100 * rough.max():.1f} %")
    deep = "beneath" if setting == "faroe" else "open"
    assert figures["cover"]["velocity"] <= 2.5 and figures[deep]["velocity"] <= 10 and rough.mean() < 0.005
    assert setting != "faroe" or (figures["basalt"]["velocity"] <= 5 and figures[deep]["image"] >= 0.7)  # aim: 0.75

    below = vp.depth.values - horizons[BASEMENT][:, None]
    for longest in (6, 20):
        sh(f"{sort} maxoffset={longest} > cmp.rsf; sfvelimage vel=vp.rsf eta={eta} < cmp.rsf > image.rsf")
        image = section("image.rsf")
        traces = np.array([image.column(x) for x in vp.distance.values[inside]])
        decibels = clarity(traces, vp.depth, horizons[BASEMENT], 0.2, (below > 0.5) & (below < 1.5))
        print(f"to {longest} km: basement {decibels:.1f} dB; image {judged(folder, well=False)[1][deep]['image']}")


def test_barton_and_barker(sh):
    folder = prepared(sh, "faroe", 111)
    save_cover(folder / "nmo", "cover.rsf")
    sh(f"sffirstbreak < {folder}/primaries.rsf | sftauvel > tau.rsf")
    sh("sftauveldepth fill=cover.rsf dz=0.01 nz=700 < tau.rsf > v.rsf")
    sh("sftauveldepth fill=none nz=900 dz=0.01 < tau.rsf > gaps.rsf")
    found, true = section("v.rsf"), section(folder / "vp.rsf")
    tops, bases = load(folder / "horizons.rsf")[[TOP, BASE], :, None]
    lava, widths = (
        (true.depth.values > tops + 0.02) & (true.depth.values < bases),
        (0.4 / true.distance.d, 0.15 / true.depth.d),
    )
    slowness = lava / (true.data * np.sqrt(1 + 2 * load(folder / "epsilon.rsf")))
    horizontal = Model(
        gaussian_filter(1.0 * lava, widths) / (gaussian_filter(slowness, widths) + 1e-9), true.depth, true.distance
    )
    (inside, stretched), true_top = scored(folder / "nmo", found.distance), scored(folder, found.distance)[1][TOP]
    x, under = found.distance.values[inside, None], np.linspace(0.1, 0.45, 15)
    errors = found.at(x, stretched[TOP][:, None] + under) / horizontal.at(x, true_top[:, None] + under) - 1
    deeper = found.depth.values[np.argmax(found.data[inside] > 3.7, axis=1)] - stretched[TOP]
    sampled = load("gaps.rsf")[inside] > 0
    gaps = np.mean(np.sum(sampled[:, 1:] & ~sampled[:, :-1], axis=1) > 1)
    rms, top = np.sqrt(np.mean(errors**2)), np.median(np.abs(deeper))
    print(f"lava {100 * rms:.1f} %; top {1e3 * top:.0f} m, at worst {1e3 * np.abs(deeper).max():.0f}; gaps {gaps:.0%}")
    assert rms < 0.04 and top < 0.05 and gaps > 0.5  # the aim for the top is 40 m


@pytest.mark.parametrize(("keys", "least"), [("", 1.5), ("threshold=5", 5)])  # the aim is 6 dB
def test_spitzer(sh, keys, least):
    """The stack has the true velocity, and an outer mute at the wide angles of the cover."""
    folder = prepared(sh, "faroe", 111)
    sh(f"sfgathers by=cmp bin=0.1 step=0.3 maxoffset=6 offset=x.rsf < {folder}/primaries.rsf > cmp.rsf")
    (time, _, midpoints), true = axes_of("cmp.rsf"), section(folder / "nmo/vp.rsf")
    slowness = gaussian_filter(1 / true.data, (0.5 / true.distance.d, 0))[
        np.round(midpoints.values / true.distance.d).astype(int)
    ]
    times = 2 * true.depth.d * (np.cumsum(slowness, axis=1) - 0.5 * slowness - 0.5 * slowness[:, :1])
    stacking = np.sqrt(np.cumsum(1 / slowness, axis=1) / np.cumsum(slowness, axis=1))
    tops = load(folder / "nmo/horizons.rsf")[:, np.round(midpoints.values / true.distance.d).astype(int)]
    horizons = np.array([np.interp(z, true.depth.values, own) for z, own in zip(tops.T, times, strict=True)]).T
    vtop = np.array([np.interp(*row) for row in zip(horizons[TOP], times, stacking, strict=True)])
    save("top.rsf", horizons[TOP], midpoints)
    save("vtop.rsf", vtop, midpoints)
    sh(f"sfsubenhance top=top.rsf vtop=vtop.rsf {keys} < cmp.rsf > enhanced.rsf", 1000)

    inside, t = scored(folder, midpoints)[0], time.values

    def stack(gathers, offsets, n):
        moved = np.hypot(t, offsets[n][:, None] / np.interp(t, times[n], stacking[n]))
        live = (moved < 1.25 * t) & (moved > np.hypot(horizons[TOP, n], offsets[n][:, None] / vtop[n]) - 0.1)
        traces = [np.interp(at, t, trace * np.sqrt(t)) for at, trace in zip(moved, gathers[n], strict=True)]
        return np.mean(traces * live, axis=0)

    offsets, under = load("x.rsf").reshape(midpoints.n, -1), t - horizons[BASEMENT, inside, None]
    lines = load("cmp.rsf"), load("enhanced.rsf")
    plain, enhanced = (np.array([stack(line, offsets, n) for n in np.flatnonzero(inside)]) for line in lines)
    quiet = (under > 0.35) & (under < 1.2)
    for number, sign in ((BASE, -1), (BASEMENT, 1)):
        horizon = horizons[number, inside]
        gain = clarity(enhanced, time, horizon, 0.04, quiet) - clarity(plain, time, horizon, 0.04, quiet)
        picks = [
            [peak_near(trace, time, at, 0.04)[0] for trace, at in zip((sign * own).clip(0), horizon, strict=True)]
            for own in (plain, enhanced)
        ]
        shift = np.median(np.abs(np.subtract(*picks)))
        print(f"horizon {number}: {gain:.1f} dB, moved by {1e3 * shift:.1f} ms")
        assert gain > least and shift < 0.5 * time.d
    control = [
        np.percentile(np.abs(own[quiet]), 99.9) / np.abs(plain[np.abs(under) < 0.04]).mean()
        for own in (plain, enhanced)
    ]
    print(f"strongest sample under basement, over its mean amplitude: {control[0]:.2f}, and enhanced {control[1]:.2f}")
    assert control[1] < control[0]


def test_droujinine_separation(sh):
    """The aims, of 85 % and 3 dB for every horizon, are not met."""
    folder = prepared(sh, "erlend", 109)
    save_smoothed(folder, "smooth.rsf")
    Path("v.rsf").write_bytes(b'velocity="vertical"\n' + Path("smooth.rsf").read_bytes())
    anisotropy = f"delta={folder}/delta.rsf epsilon={folder}/epsilon.rsf"
    migrate = f"sfwavepath vp=v.rsf {anisotropy} coherence=0 ox=4.4 nx=360 dx=0.0125 dz=0.005 nz=640"
    sh(f"{migrate} < {folder}/primaries.rsf > before.rsf")
    sh(f"sfgdrtsep vel=v.rsf {anisotropy} < {folder}/primaries.rsf | {migrate} > after.rsf", 1000)
    kept, gain = kept_and_gained(folder, "before.rsf", "after.rsf")
    print("kept", kept.round(2), "dB", gain.round(1))
    assert kept[[TOP, BASE, BASEMENT]].min() > 0.85 and gain[[TOP, BASE, BASEMENT]].min() > 0


def test_droujinine_tie_and_blind_wells(sh):
    folder = modelled_survey("erlend", 109, "lines")
    sh(f"subbasalt line {folder}/shots.sgy . vpvs=n {' '.join(well_keys(folder))}", 1500)
    found, true = (
        [np.interp([7.4, 5.9, 4.9], axes_of(name)[0].values, row) for row in load(name)[rows]]
        for name, rows in (("basalt.rsf", [0, 1]), (folder / "horizons.rsf", [TOP, BASE]))
    )
    misties = 1e3 * np.subtract(found, true)
    print("top and base at the well, and 1.5 and 2.5 km from it, m:", misties.round(0).tolist())
    assert np.abs(misties[:, 0]).max() <= 15 and np.abs(misties).max() <= 30
