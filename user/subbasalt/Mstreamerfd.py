#!/usr/bin/env python
"""Model viscoelastic shot gathers of a streamer, or of sensors on the seabed, by 2-D finite differences.

The input is P velocity: with delta= or epsilon=, the vertical one. The output is time, offset and shot, from a line
source with a Ricker wavelet, an airgun or any other. A grid that is dispersive or unstable is refused.
It runs under mpiexec, where --input= and --output= can stand for standard input and output.
"""

from subbasalt import rsf
from subbasalt.cli.methods.earthfiles import read_elastic, station_depth
from subbasalt.cli.prestack.marinefiles import open_signature, put_depths
from subbasalt.core.errors import require, require_positive
from subbasalt.core.units import Units
from subbasalt.modelling import Shooter, survey
from subbasalt.modelling.wavelet import peak_frequency
from subbasalt.runtime.stream import progress
from subbasalt.traveltime.modes import seabed


def main() -> None:
    par = rsf.Par()
    shear = par.string("vs")  # S velocity, 0 in water (default: 0 everywhere)
    dense = par.string("den")  # density (default: constant)
    delta = par.string("delta")  # Thomsen delta where vs is above 0, a number or a section (default: 0)
    epsilon = par.string("epsilon")  # Thomsen epsilon, likewise (default: delta, which is elliptical)
    q = par.string("q")  # quality factor at freq where vs is above 0, a number or a section (default: no attenuation)
    surface = par.bool("freesurface", False)  # the top is the sea surface; otherwise it absorbs
    freq = par.float("freq")  # peak frequency in Hz (default: 10, or from wavelet=)
    given = par.string("wavelet")  # the source, as RSF or as text with times (default: a zero-phase Ricker wavelet)
    nt = par.int("nt")  # number of time samples (default: until the bottom reflection reaches the last receiver)
    dt = par.float("dt")  # time step of the output in s (default: from freq)
    ns = par.int("ns", 1)  # number of shots
    ds = par.float("ds")  # shot interval (default: four receiver intervals)
    s0 = par.float("s0")  # first shot (default: where the streamer just fits the model)
    nh = par.int("nh")  # number of receivers (default: as many as fit the model)
    dh = par.float("dh")  # offset step, negative for a trailing streamer (default: the model step)
    h0 = par.float("h0", 0.0)  # first offset
    zsrc = par.float("zsrc")  # source depth (default: 0, or 8 m under a sea surface)
    zrec = par.string("zrec")  # receiver depth, or seabed (default: the same)
    component = par.string("component", "pressure")  # [pressure,vertical,inline] the last two are particle velocity
    refine = par.int("refine", 1)  # divide the cells of the model by this
    step = par.float("step")  # time step of the computation in s (default: the longest stable one)
    noise = par.float("noise", 0.0)  # rms of added noise, as a share of the typical trace peak
    bubble = par.float("bubble")  # its period in s, for the signature of an airgun (default: a Ricker wavelet)
    swell = par.float("swell", 0.0)  # rms of bursts of swell, as a share of the typical trace peak
    dead = par.int("dead", 0)  # number of dead channels
    par.string("gap")  # for two ships: the distances from the source between which there is no streamer, as 12,13
    gain = par.float("gain", 1.0)  # of the streamer beyond that gap
    seed = par.int("seed", 0)  # of the noise
    require_positive(freq=freq, ns=ns, nh=nh, nt=nt, dt=dt, bubble=bubble)
    require(not (given and bubble), "give wavelet= or bubble=, not both")

    inp = rsf.Input()
    model = read_elastic(inp, shear, dense, delta, epsilon, q)
    units = Units.named(inp.axis(1).unit)
    vp = model.vp
    wavelet = open_signature(given, None, "wavelet") if given else None
    freq = freq or (peak_frequency(wavelet) if wavelet else 10.0)
    offsets, shots = survey.streamer_axes(vp, nh, units.km(dh), units.km(h0), ns, units.km(ds), units.km(s0))
    time = survey.record_axis(vp, offsets, freq, nt, dt, flat=False)
    towed = vp.depth.o + survey.TOW_DEPTH * surface
    zs = towed if zsrc is None else units.km(zsrc)
    zr = station_depth("zrec", zrec, units) if zrec else towed
    shooter = Shooter(model, time, freq, free_surface=surface, refine=refine, step=step, wavelet=wavelet)
    gathers = survey.shoot_line(shooter, shots, offsets, zs, zr, noise, bubble, swell, dead, seed, component)
    weights = survey.two_ships(offsets, [units.km(end) for end in par.floats("gap") or ()], gain)

    out = rsf.Output()
    out.put_axes([time, units.length_axis(offsets), units.length_axis(shots)])
    if surface:
        floor = float(seabed(vp).mean())
        put_depths(out, *((z - vp.depth.o) / units.km_per_unit for z in (zs, floor if zr is None else zr)))
    out.write_each(shot.data * weights for shot in progress(gathers, ns, "shot"))


if __name__ == "__main__":
    rsf.run(main)
