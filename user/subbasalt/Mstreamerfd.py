#!/usr/bin/env python
"""Model elastic shot gathers of a towed streamer by 2-D finite differences.

The input is P velocity: with delta= or epsilon=, the vertical one. The output is pressure from a line source with a
zero-phase Ricker wavelet or an airgun, as time, offset and shot. A grid that is dispersive or unstable is refused.
It runs under mpiexec, where --input= and --output= can stand for standard input and output.
"""

from dataclasses import replace
from pathlib import Path

from subbasalt import rsf
from subbasalt.cli.files import read_section, read_velocity
from subbasalt.cli.marinefiles import put_depths
from subbasalt.core.errors import require_positive
from subbasalt.core.units import Units
from subbasalt.formats.table import is_number
from subbasalt.modelling import ElasticModel, Shooter, survey
from subbasalt.runtime.stream import progress


def main() -> None:
    par = rsf.Par()
    shear = par.string("vs")  # S velocity, 0 in water (default: 0 everywhere)
    dense = par.string("den")  # density (default: constant)
    delta = par.string("delta")  # Thomsen delta where vs is above 0, a number or a section (default: 0)
    epsilon = par.string("epsilon")  # Thomsen epsilon, likewise (default: delta, which is elliptical)
    surface = par.bool("freesurface", False)  # the top is the sea surface; otherwise it absorbs
    freq = par.float("freq", 10.0)  # peak frequency in Hz
    nt = par.int("nt")  # number of time samples (default: until the bottom reflection reaches the last receiver)
    dt = par.float("dt")  # time step of the output in s (default: from freq)
    ns = par.int("ns", 1)  # number of shots
    ds = par.float("ds")  # shot interval (default: four receiver intervals)
    s0 = par.float("s0")  # first shot (default: where the streamer just fits the model)
    nh = par.int("nh")  # number of receivers (default: as many as fit the model)
    dh = par.float("dh")  # offset step, negative for a trailing streamer (default: the model step)
    h0 = par.float("h0", 0.0)  # first offset
    zsrc = par.float("zsrc")  # source depth (default: 0, or 8 m under a sea surface)
    zrec = par.float("zrec")  # receiver depth (default: the same)
    refine = par.int("refine", 1)  # divide the cells of the model by this
    step = par.float("step")  # time step of the computation in s (default: the longest stable one)
    noise = par.float("noise", 0.0)  # rms of added noise, as a share of the typical trace peak
    bubble = par.float("bubble")  # its period in s, for the signature of an airgun (default: a Ricker wavelet)
    swell = par.float("swell", 0.0)  # rms of bursts of swell, as a share of the typical trace peak
    dead = par.int("dead", 0)  # number of dead channels
    seed = par.int("seed", 0)  # of the noise
    require_positive(freq=freq, ns=ns, nh=nh, nt=nt, dt=dt, bubble=bubble)

    inp = rsf.Input()
    vs = rsf.Input("vs") if shear else None
    den = rsf.Input("den") if dense else None
    vp, units = read_velocity(inp), Units.named(inp.axis(1).unit)
    vs_model = read_velocity(vs, fluids=True) if vs else replace(vp, data=0 * vp.data)
    density = read_section(den) if den else replace(vp, data=0 * vp.data + 1)
    given = delta or "0", epsilon or delta or "0"
    thomsen = (float(text) if is_number(text) else read_section(rsf.Input(Path(text))) for text in given)
    model = ElasticModel(vp, vs_model, density, *thomsen)
    offsets, shots = survey.streamer_axes(vp, nh, units.km(dh), units.km(h0), ns, units.km(ds), units.km(s0))
    time = survey.record_axis(vp, offsets, freq, nt, dt, flat=False)
    zs, zr = (vp.depth.o + survey.TOW_DEPTH * surface if z is None else units.km(z) for z in (zsrc, zrec))
    shooter = Shooter(model, time, freq, free_surface=surface, refine=refine, step=step)
    gathers = survey.shoot_line(shooter, shots, offsets, zs, zr, noise, bubble, swell, dead, seed)

    out = rsf.Output()
    out.put_axes([time, units.length_axis(offsets), units.length_axis(shots)])
    if surface:
        put_depths(out, *((z - vp.depth.o) / units.km_per_unit for z in (zs, zr)))
    out.write_each(shot.data for shot in progress(gathers, ns, "shot"))


if __name__ == "__main__":
    rsf.run(main)
