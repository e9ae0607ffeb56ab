"""Turn a synthetic survey into what a contractor and an interpreter hand over: python package.py FOLDER OUT.

FOLDER has shots.sgy, whose streamer trails toward smaller x, beside the truth and the well of rocks.py. OUT gets:

  line.sgy        at 2 ms, with noise to 200 Hz; its headers have shot points, channels and the source's depth
  line.p190       UKOOA P1/90: the source and every group on the map; the streamer feathers by 1 to 5 degrees
  well.las        with its easting and northing, and checkshots.txt
  velocities.txt  stacking velocities every kilometre, up to 3 % wrong
  base.txt        the base of the basalt in two-way time, along the middle of the line only, with one null
"""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import segyio
from scipy import signal
from segyio import TraceField as Field

from subbasalt import rsf

NAME = "VM26-104"
ORIGIN = np.array([540_000, 6_810_000])  # m: x = 0 on the map
AZIMUTH = np.radians(125)
ALONG = np.array([np.sin(AZIMUTH), np.cos(AZIMUTH)])
ACROSS = np.array([np.cos(AZIMUTH), -np.sin(AZIMUTH)])
P190_HEADER = """H0100SURVEY AREA                Synthetic volcanic margin
H0202TAPE VERSION               UKOOA P1/90
H1500GEODETIC DATUM AS PLOTTED  ED50        INT 1924     6378388.000 297.0000000
H1800PROJECTION                 001 UTM NORTHERN HEMISPHERE
H1900PROJECTION ZONE            ZONE 30  NORTHERN HEMISPHERE
H2000GRID UNITS                 1METRES                   1.000000000000
H2001HEIGHT UNITS               1METRES                   1.000000000000"""


def on_map(x, aside=0.0):
    """Easting and northing (m) of places along the line and beside it (km)."""
    return ORIGIN + 1e3 * (np.multiply.outer(x, ALONG) + np.multiply.outer(aside, ACROSS))


def kilometres(value, scalar):
    """A SEG-Y header word with its scalar."""
    return 1e-3 * value * (1 / -scalar if scalar < 0 else max(scalar, 1))


def navigation_records(shot, x, water_depth, offsets, depths):
    """The S record of a shot and the R records of its groups. Lengths are km."""
    feather = np.radians(3 + 2 * np.sin(shot / 40))
    east, north = on_map(x)
    yield f"S{NAME:15}11 {1001 + shot:6d}{'':21}{east:9.1f}{north:9.1f}{1e3 * water_depth:6.1f}"
    places = on_map(x - offsets * np.cos(feather), offsets * np.sin(feather))
    groups = [f"{n + 1:4d}{east:9.1f}{north:9.1f}{1e3 * depths[n]:4.1f}" for n, (east, north) in enumerate(places)]
    for n in range(0, len(groups), 3):
        yield f"R{''.join(groups[n : n + 3]):78}1"


def at_two_ms(data, factor, rng):
    """A shot resampled, with noise above its old band at the level of that before the first arrival."""
    level = np.median(np.diff(data[len(data) // 2 :, :60]).std(axis=1))
    band = signal.butter(4, (200 / factor, 200), "band", fs=500, output="sos")
    noise = signal.sosfilt(band, rng.normal(size=(len(data), factor * data.shape[1])))
    live = data.any(axis=1, keepdims=True)
    return (signal.resample_poly(data, factor, 1, axis=1, window=("kaiser", 9)) + level * noise * live).astype("f4")


def write_line(folder, out, seabed):
    """line.sgy and line.p190. seabed gives the depth of water at a position."""
    rng = np.random.default_rng(0)
    navigation = P190_HEADER.splitlines()
    with segyio.open(folder / "shots.sgy", ignore_geometry=True) as old:
        factor = int(segyio.dt(old) // 2000)
        channels = old.attributes(Field.TraceNumber)[:].max()
        scalar = old.header[0][Field.ElevationScalar]
        offsets = 1e-3 * np.abs(old.attributes(Field.offset)[:channels])
        depths = -kilometres(old.attributes(Field.ReceiverGroupElevation)[:channels], scalar)
        spec = segyio.spec()
        spec.format = 1
        spec.samples = 2.0 * np.arange(factor * len(old.samples))
        spec.tracecount = old.tracecount
        common = {
            Field.TraceIdentificationCode: 1,
            Field.ElevationScalar: scalar,
            Field.SourceDepth: old.header[0][Field.SourceDepth],
            Field.TRACE_SAMPLE_COUNT: len(spec.samples),
            Field.TRACE_SAMPLE_INTERVAL: 2000,
        }
        with segyio.create(out / "line.sgy", spec) as new:
            text = {1: f"LINE {NAME}  SYNTHETIC FIELD RECORDS", 2: "ED50 / UTM ZONE 30N  EPSG:23030"}
            new.text[0] = segyio.tools.create_text_header(text)
            new.bin.update(hdt=2000, mfeet=1)
            for shot, first in enumerate(range(0, old.tracecount, channels)):
                numbers = {Field.FieldRecord: 1 + shot, Field.EnergySourcePoint: 1001 + shot}
                for n, trace in enumerate(at_two_ms(old.trace.raw[first : first + channels], factor, rng)):
                    new.header[first + n] = common | numbers | {Field.TraceNumber: n + 1}
                    new.trace[first + n] = trace
                x = kilometres(old.header[first][Field.SourceX], old.header[first][Field.SourceGroupScalar])
                navigation += navigation_records(shot, x, seabed(x), offsets, depths)
    (out / "line.p190").write_text("".join(f"{line:80}\n" for line in navigation))


def write_package(folder, out):
    out.mkdir(parents=True, exist_ok=True)
    truth = json.loads((folder / "truth.json").read_text())
    left, right = truth["scored_km"]
    with rsf.Input(folder / "nmo/vp.rsf") as section, rsf.Input(folder / "nmo/horizons.rsf") as horizons:
        z, x = (axis.values for axis in section.axes[:2])
        vp = section.read().astype(float)
        tops = horizons.read()
    time = 2e3 * z[1] * (np.cumsum(1 / vp, axis=1) - 0.5 / vp - 0.5 / vp[:, :1])
    write_line(folder, out, lambda at: np.interp(at, x, tops[0]))

    place = "XCOORD.M {:.1f} : Easting\nYCOORD.M {:.1f} : Northing\n~Parameter".format(*on_map(truth["well_km"], 0.04))
    (out / "well.las").write_text((folder / "well.las").read_text().replace("~Parameter", place))
    shutil.copy(folder / "checkshots.txt", out)

    rows = ["X Y TWT(ms) Vrms(m/s)"]
    for i in np.searchsorted(x, np.arange(left, right + 2)):
        east, north = on_map(x[i])
        rms = 1e3 * np.sqrt(np.cumsum(vp[i]) / np.cumsum(1 / vp[i]))
        for depth in np.interp(np.arange(0, 5.1, 0.5), range(6), tops[:, i]):
            wrong = 1 + 0.03 * np.sin(x[i]) * (depth - tops[0, i]) / (tops[5, i] - tops[0, i])
            velocity = wrong * np.interp(depth, z, rms)
            rows.append(f"{east:.1f} {north:.1f} {np.interp(depth, z, time[i]):.0f} {velocity:.0f}")
    (out / "velocities.txt").write_text("\n".join(dict.fromkeys(rows)) + "\n")

    rows = ["X Y TWT(ms)"]
    for n, i in enumerate(np.flatnonzero(np.abs(x - (left + right) / 2) < (right - left) / 4)[::2]):
        east, north = on_map(x[i])
        rows.append(f"{east:.1f} {north:.1f} {-999.25 if n == 7 else np.interp(tops[3, i], z, time[i]):.2f}")
    (out / "base.txt").write_text("\n".join(rows) + "\n")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    write_package(Path(sys.argv[1]), Path(sys.argv[2]))
