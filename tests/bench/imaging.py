"""The streamer line: sfwavepath on a 5 m by 10 m image beside sfkirmig, and sfvelbuild."""

import re
import subprocess
import sys
from itertools import product

import numpy as np

from subbasalt import Axis
from tests.bench.timing import measured, megabytes, seconds
from tests.migration.test_lines import TRUE
from tests.support import DATA, RSFROOT, axes_of, load, save

SHOTS = 3  # for sfkirmig, whose time is the same for each


def peer_seconds():
    """For the whole line. A cone of 60 degrees matches our aperture at the bottom, and is narrower above."""
    record, offsets, shots = axes_of("shots.rsf")
    late = np.clip((record.values - np.abs(offsets.values)[:, None] / 1.48 - 0.2) / 0.1, 0, 1)  # it has no mute
    f = np.fft.rfftfreq(1024, record.d)
    some = np.fft.irfft(np.fft.rfft(load("shots.rsf")[50 : 50 + SHOTS] * late, 1024) * f, 1024)[..., : record.n]
    save("slopes.rsf", np.gradient(load("t.rsf"), axes_of("t.rsf")[2].d, axis=0), *axes_of("t.rsf"))
    along = Axis(SHOTS, shots.d, shots.values[50], shots.label, shots.unit)
    save("some.rsf", some, record, offsets, along)
    save("one.rsf", some[:, :1], record, Axis(1, offsets.d, offsets.o), along)
    command = f"{RSFROOT}/bin/sfkirmig table=t.rsf deriv=slopes.rsf aperture=60 antialias=0.25"
    start = seconds(f"{command} < one.rsf > peer.rsf", 1)
    spent = seconds(f"{command} < some.rsf > peer.rsf", 1) - start
    depth, distance = axes_of("vp.rsf")
    under = round((along.o - 0.3 - distance.o) / distance.d)
    seabed = np.interp(
        along.o - 0.3, axes_of(DATA / "streamer/horizons.rsf")[0].values, load(DATA / "streamer/horizons.rsf")[0]
    )
    if (
        abs(depth.values[load("peer.rsf").reshape(distance.n, -1)[under, : round(0.7 / depth.d)].argmax()] - seabed)
        > 0.04
    ):
        sys.exit("sfkirmig misses the seabed, so its time cannot be compared")
    return start + spent * shots.n / SHOTS


def migration():
    if not DATA.is_dir():
        print("the streamer line is missing: set SUBBASALT_DATA")
        return
    seconds(f"sfsegyimport file={DATA}/streamer/shots.sgy tfile=h.rsf | sfgathers > shots.rsf", 1)
    coarse = load(DATA / "streamer/vp.rsf")
    fine = coarse.repeat(2, axis=0).repeat(2, axis=1)[:-1, :-1]
    save("vp.rsf", fine, Axis(fine.shape[1], 0.005, 0, "Depth", "km"), Axis(len(fine), 0.01, 0, "Distance", "km"))
    seconds("sfmodetime s0=0.6 ds=0.16 ns=91 < vp.rsf > t.rsf", 1)
    job = "sfwavepath vp=vp.rsf source=line < shots.rsf > out.rsf"
    seconds(f"{job} method=kirchhoff nx=9 ox=9 table=t.rsf", 1)  # compiles, if need be
    peak = megabytes(job)
    print(f"{'wavepath, with its tables':40}{seconds(job):7.2f} s{peak:7.0f} MB")
    kirchhoff, wavepath = (seconds(f"{job} table=t.rsf method={method}") for method in ("kirchhoff", "wavepath"))
    print(f"{'wavepath, tables given':40}{wavepath:7.2f} s{kirchhoff / wavepath:7.1f} times Kirchhoff")
    print(f"{'Kirchhoff, tables given':40}{kirchhoff:7.2f} s")
    if RSFROOT:
        peer = peer_seconds()
        print(f"{'sfkirmig, on its own threads':40}{peer:7.2f} s{peer / kirchhoff:7.1f} times as long as Kirchhoff")
    else:
        print("sfkirmig is missing: set RSFROOT")


def clarity():
    """Each method with and without the weight for coherence: the dB of the three deepest horizons."""
    if not DATA.is_dir():
        print("the streamer line is missing: set SUBBASALT_DATA")
        return
    seconds(f"sfsegyimport file={DATA}/streamer/shots.sgy tfile=h.rsf | sfgathers > shots.rsf", 1)
    seconds(f"sfgdrtsep vel={DATA}/streamer/vp.rsf < shots.rsf > separated.rsf", 1)
    for data, method, weight in product(("shots", "separated"), ("kirchhoff", "wavepath"), (0, 1)):
        keys = f"{TRUE.replace('$DATA', str(DATA))} method={method} weighted=y coherence={weight}"
        seconds(f"sfwavepath {keys} < {data}.rsf > image.rsf", 1)
        score = [sys.executable, DATA.parent / "score.py", "depths", "image.rsf", DATA / "streamer"]
        figures = re.findall(r"(\S+) dB", subprocess.check_output(score, text=True))[3:]
        print(f"{data:10}{method:10}coherence={weight}", *figures, flush=True)


def building():
    if not DATA.is_dir():
        print("the streamer line is missing: set SUBBASALT_DATA")
        return
    seconds(f"sfsegyimport file={DATA}/streamer/shots.sgy tfile=h.rsf | sfgathers > shots.rsf", 1)
    spent, peak = measured("sfvelbuild vwater=1.48 source=line image=i.rsf basalt=b.rsf < shots.rsf > v.rsf")
    print(f"{'sfvelbuild, streamer line':40}{spent:7.2f} s{peak:7.0f} MB")
    print(f"{'sfvpvsscan':40}{seconds('sfvpvsscan source=line vp=v.rsf basalt=b.rsf < shots.rsf > r.rsf', 1):7.2f} s")
