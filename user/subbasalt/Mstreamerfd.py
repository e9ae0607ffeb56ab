#!/usr/bin/env python
"""Model streamer or ocean-bottom shot gathers by 2-D viscoelastic finite differences.

Input: P velocity (depth, distance); with delta= or epsilon=, the vertical velocity. Output: shot gathers (time,
offset, shot) from a line source. Lengths in keys are in the unit of the depth axis. A grid that would be dispersive
or unstable is refused.

Runs under mpiexec, where --input= and --output= can replace standard input and output.
"""

from subbasalt import rsf
from subbasalt.cli.headerkeys import put_depths
from subbasalt.cli.methods.earthfiles import read_elastic, station_depth
from subbasalt.cli.prestack.signatures import open_signature
from subbasalt.core.errors import require, require_positive
from subbasalt.modelling import Shooter, survey
from subbasalt.modelling.wavelet import peak_frequency
from subbasalt.runtime.stream import progress
from subbasalt.traveltime.modes import seabed


def main() -> None:
    par = rsf.Par()
    vs = par.string("vs")  # S velocity, RSF (depth, distance), 0 in water (default: 0 everywhere)
    den = par.string("den")  # density, RSF (depth, distance) (default: constant)
    delta = par.string("delta")  # Thomsen delta where vs > 0: a number, or RSF (depth, distance) (default: 0)
    epsilon = par.string("epsilon")  # Thomsen epsilon, given like delta (default: equal to delta, so elliptical)
    q = par.string("q")  # quality factor Q at freq where vs > 0, given like delta (default: no attenuation)
    surface = par.bool("freesurface", False)  # free surface on top, for ghosts and multiples; n absorbs
    freq = par.float("freq")  # peak frequency, Hz (default: 10, or that of wavelet=)
    wavelet_file = par.string("wavelet")
    # source wavelet: one RSF trace, or text with times (default: zero-phase Ricker)
    nt = par.int("nt")  # number of time samples (default: until the bottom reflection reaches the last receiver)
    dt = par.float("dt")  # output sample interval, s (default: from freq)
    ns = par.int("ns", 1)  # number of shots
    ds = par.float("ds")  # shot interval (default: four group intervals)
    s0 = par.float("s0")  # position of the first shot (default: where the streamer just fits in the model)
    nh = par.int("nh")  # number of receivers (default: as many as fit in the model)
    dh = par.float("dh")  # group interval, negative for a trailing streamer (default: the model trace spacing)
    h0 = par.float("h0", 0.0)  # first offset
    zsrc = par.float("zsrc")  # source depth (default: 0, or 8 m with a free surface)
    zrec = par.string("zrec")  # receiver depth, or the word seabed (default: 0, or 8 m with a free surface)
    component = par.string("component", "pressure")  # [pressure,vertical,inline] hydrophone, or particle velocity
    refine = par.int("refine", 1)  # subdivide the model cells by this factor
    step = par.float("step")  # time step of the computation, s (default: the largest stable one)
    noise = par.float("noise", 0.0)  # rms of added noise, relative to the median trace peak
    bubble = par.float("bubble")  # bubble period, s: use an airgun signature in place of the Ricker wavelet
    swell = par.float("swell", 0.0)  # rms of added swell noise, relative to the median trace peak
    dead = par.int("dead", 0)  # number of dead channels
    par.string("gap")  # for a two-ship survey: two offsets between which there are no receivers, as 12,13
    gain = par.float("gain", 1.0)  # gain of the streamer beyond that gap
    seed = par.int("seed", 0)  # random seed of the noise
    require_positive(freq=freq, ns=ns, nh=nh, nt=nt, dt=dt, bubble=bubble)
    require(not (wavelet_file and bubble), "give wavelet= or bubble=, not both")

    inp = rsf.Input()
    model, units = read_elastic(inp, vs, den, delta, epsilon, q)
    vp = model.vp
    wavelet = open_signature(wavelet_file, None, "wavelet") if wavelet_file else None
    freq = freq or (peak_frequency(wavelet) if wavelet else 10.0)
    offsets, shots = survey.streamer_axes(vp, nh, units.km(dh), units.km(h0), ns, units.km(ds), units.km(s0))
    time = survey.record_axis(vp, offsets, freq, nt, dt, flat=False)
    tow_depth = vp.depth.o + (survey.TOW_DEPTH if surface else 0.0)
    source_depth = tow_depth if zsrc is None else units.km(zsrc)
    receiver_depth = station_depth("zrec", zrec, units) if zrec else tow_depth
    shooter = Shooter(model, time, freq, free_surface=surface, refine=refine, step=step, wavelet=wavelet)
    depths = source_depth, receiver_depth
    gathers = survey.shoot_line(shooter, shots, offsets, *depths, noise, bubble, swell, dead, seed, component)
    weights = survey.two_ships(offsets, [units.km(end) for end in par.floats("gap") or ()], gain)

    out = rsf.Output()
    out.put_axes([time, units.length_axis(offsets), units.length_axis(shots)])
    if surface:
        receiver_depth = float(seabed(vp).mean()) if receiver_depth is None else receiver_depth
        put_depths(out, *((z - vp.depth.o) / units.km_per_unit for z in (source_depth, receiver_depth)))
    out.write_each(shot.data * weights for shot in progress(gathers, ns, "shot"))


if __name__ == "__main__":
    rsf.run(main)
