"""Migration of data from wave equations."""

import re

import numpy as np
import pytest
from scipy import ndimage
from scipy.signal import hilbert

from subbasalt import Axis
from tests.gdrt.horizons import kept_and_gained, save_smoothed
from tests.support import DATA, axes_of, load, peak_near, save
from tests.velocity.bedded import modelled_line

SHOTS = "sfsegyimport file=$DATA/streamer/shots.sgy tfile=h.rsf | sfgathers > d.rsf"
TRUE = "vp=$DATA/streamer/vp.rsf source=line ox=6.6 nx=261"
CONVERTED = "vs=$DATA/streamer/vs.rsf basalt=$DATA/streamer/basalt.rsf mode=PSPPSP"
ELASTIC = """
top vp  vs  density dip
0   1.5 0   1.0     0
0.2 2.6 1.3 2.0     0
0.7 2.8 1.7 2.4     0
0.9 3.1 2.0 3.0     8
"""


def clarity(sh, name, keys=""):
    """The dB of each horizon above the noise, once the depths have passed."""
    return np.array(re.findall(r"(\S+) dB", sh.score(f"depths {name} $DATA/streamer {keys}")), float)


@pytest.mark.data
@pytest.mark.slow
def test_streamer(sh):
    sh(f"{SHOTS}; sfwavepath {TRUE} < d.rsf > w.rsf; sfwavepath {TRUE} method=kirchhoff < d.rsf > k.rsf")
    ours, kirchhoff = clarity(sh, "w.rsf")[3:], clarity(sh, "k.rsf")[3:]
    sh(f"sfwavepath {TRUE} coherence=0 < d.rsf > w0.rsf")
    sh(f"sfwavepath {TRUE} method=kirchhoff weighted=y < d.rsf > k1.rsf")
    plain, weighted = clarity(sh, "w0.rsf")[3:], clarity(sh, "k1.rsf")[3:]
    assert np.all(ours >= kirchhoff + 3) and np.all(ours >= [20, 14, 19])
    assert np.all(plain >= kirchhoff - 2) and np.all(ours >= plain + 3) and np.all(weighted >= kirchhoff + 3)
    x, faulted = 6.6 + 0.02 * np.arange(261), load(DATA / "streamer/horizons.rsf")[4]
    true = np.interp(x, axes_of(DATA / "streamer/horizons.rsf")[0].values, faulted)
    beside = np.abs(np.abs(x - x[np.abs(np.diff(true)).argmax()]) - 0.2) < 0.11  # from 90 m off the fault
    for name in ("w.rsf", "k.rsf"):
        assert np.abs(0.01 * (232 + load(name)[:, 232:262].argmax(axis=1)) - true)[beside].max() < 0.02


@pytest.mark.data
@pytest.mark.slow
def test_streamer_after_separation(sh):
    sh(f"{SHOTS}; sfwavepath {TRUE} < d.rsf > before.rsf")
    sh(f"sfgdrtsep vel=$DATA/streamer/vp.rsf < d.rsf > s.rsf; sfwavepath {TRUE} < s.rsf > pp.rsf")
    sh(f"sfwavepath {TRUE} method=kirchhoff < s.rsf > k.rsf")
    sh(f"sfgdrtsep vel=$DATA/streamer/vp.rsf {CONVERTED} < d.rsf | sfwavepath {TRUE} {CONVERTED} > c.rsf")
    sh("sfmodestack c.rsf < pp.rsf > sum.rsf")
    before, after, kirchhoff, summed = (clarity(sh, f"{name}.rsf") for name in ("before", "pp", "k", "sum"))
    assert np.all(after[3:] >= np.maximum(before, kirchhoff)[3:] + 3) and np.all(summed >= after)
    assert clarity(sh, "c.rsf", "--envelope --layers base_basalt --within 25")[3] > 10


@pytest.mark.data
@pytest.mark.slow
def test_separation_keeps_the_horizons_of_the_streamer(sh):
    """The aim is 85 % and 3 dB. Horizons under the basalt miss the first, and are held near what they reach."""
    sh(f"{SHOTS}; sfwavepath {TRUE} coherence=0 < d.rsf > before.rsf")
    sh(f"sfgdrtsep vel=$DATA/streamer/vp.rsf < d.rsf | sfwavepath {TRUE} coherence=0 > after.rsf")
    assert np.all(
        kept_and_gained(DATA / "streamer", "before.rsf", "after.rsf")[0] > [0.85, 0.85, 0.85, 0.78, 0.67, 0.77]
    )
    assert np.all(clarity(sh, "after.rsf") - clarity(sh, "before.rsf") > 2.95)  # printed to 0.1 dB


@pytest.mark.data
@pytest.mark.slow
def test_separation_keeps_the_horizons_of_a_bedded_margin(sh):
    """On 32 shots over thick lava. The faint marker misses the 85 % of the others, and the gain is under 3 dB."""
    folder = modelled_line(302, ".")
    save_smoothed(folder, "v.rsf")
    sh(f"sfsegyimport file={folder}/shots.sgy tfile=h.rsf | sfgathers > all.rsf")
    time, offsets, shots = axes_of("all.rsf")
    save("d.rsf", load("all.rsf")[55:87], time, offsets, Axis(32, shots.d, shots.values[55], shots.label, shots.unit))
    migrate = "sfwavepath vp=v.rsf coherence=0 ox=14.4 nx=90 dx=0.025"
    sh(f"{migrate} < d.rsf > before.rsf; sfgdrtsep vel=v.rsf < d.rsf | {migrate} > after.rsf")
    kept, gained = kept_and_gained(folder, "before.rsf", "after.rsf")
    assert np.all(kept > [0.85, 0.85, 0.85, 0.85, 0.55, 0.85]) and np.median(gained) > 1


@pytest.mark.slow
def test_converted_modes_of_an_elastic_line(sh):
    sh(f"echo '{ELASTIC}' | sflayermodel dz=0.01 nz=170 nx=400 vs=vs.rsf den=den.rsf > vp.rsf")
    survey = "freq=15 dt=0.004 nt=600 s0=2.1 ds=0.06 ns=28 h0=-0.06 dh=-0.02 nh=100"
    sh(f"sfstreamerfd vs=vs.rsf den=den.rsf {survey} < vp.rsf > d.rsf")
    mixed = 2 / (1 / 2.6 + 1 / 1.3)
    # Each is judged where it has all its offsets: a conversion lies toward the end of its S leg.
    for mode, speed, first in (("PS", mixed, 135), ("SP", mixed, 190), ("SS", 1.3, 150)):
        lit, wavelength = np.arange(first, first + 70), speed / 15
        keys = f"vs=vs.rsf mode={mode}"
        sh(f"sfgdrtsep vel=vp.rsf {keys} < d.rsf | sfwavepath vp=vp.rsf {keys} source=line > {mode}.rsf")
        envelope, depth = np.abs(hilbert(load(f"{mode}.rsf"))), axes_of("vp.rsf")[0]
        for top, dip in ((0.695, 0), (0.895, np.tan(np.radians(8)))):
            true = top + dip * 0.01 * lit
            errors = [peak_near(trace, depth, z, 0.1)[0] - z for trace, z in zip(envelope[lit], true, strict=True)]
            assert np.abs(errors).max() < wavelength / 4


@pytest.mark.data
@pytest.mark.slow
@pytest.mark.madagascar
def test_marmousi_beside_sfkirmig(sh):
    vp = np.fromfile(DATA / "models/marmousi_II_marine.vp", "<f4").reshape(500, 174) / 1000
    axes = Axis(174, 0.02, 0, "Depth", "km"), Axis(500, 0.02, 0, "Distance", "km")
    save("true.rsf", vp, *axes)
    save("v.rsf", 1 / ndimage.gaussian_filter(1 / vp, 4, mode="nearest"), *axes)
    survey = "freq=9 dt=0.008 nt=500 s0=3.1 ds=0.1 ns=66 h0=-3 dh=0.02 nh=146"
    sh(f"sfstreamerfd {survey} < true.rsf > all.rsf")
    time, offsets, shots = axes_of("all.rsf")
    late = np.clip((time.values - np.abs(offsets.values)[:, None] / 1.5 - 0.2) / 0.1, 0, 1)  # sfkirmig has no mute
    save("d.rsf", load("all.rsf") * late, time, offsets, shots)
    sh("sfmodetime ds=0.08 < v.rsf > t.rsf")
    save("slopes.rsf", np.gradient(load("t.rsf"), 0.08, axis=0), *axes_of("t.rsf"))
    # It sums plainly, so it is given the filter for a line source.
    f = np.fft.rfftfreq(1024, time.d)
    save("shaped.rsf", np.fft.irfft(np.fft.rfft(load("d.rsf"), 1024) * f, 1024)[..., : time.n], time, offsets, shots)
    sh("sfkirmig table=t.rsf deriv=slopes.rsf aperture=60 antialias=0.25 < shaped.rsf > sfkirmig.rsf")
    for method in ("wavepath", "kirchhoff"):
        sh(f"sfwavepath vp=v.rsf source=line method={method} < d.rsf > {method}.rsf")
    sh("sfseisplot kirchhoff.rsf sfkirmig.rsf file=beside.png titles=wavepath:kirchhoff:sfkirmig < wavepath.rsf")

    def balanced(image):
        band = ndimage.gaussian_filter1d(image, 0.8) - ndimage.gaussian_filter1d(image, 4)
        return (band / np.sqrt(ndimage.gaussian_filter(band**2, 15) + 1e-30))[130:420, 35:150].ravel()

    reflectivity = balanced(np.gradient(np.log(vp), axis=1))
    found = {
        m: np.corrcoef(balanced(load(f"{m}.rsf").reshape(vp.shape)), reflectivity)[0, 1]
        for m in ("wavepath", "kirchhoff", "sfkirmig")
    }
    assert min(found["wavepath"], found["kirchhoff"]) > max(found["sfkirmig"] - 0.02, 0.5)
