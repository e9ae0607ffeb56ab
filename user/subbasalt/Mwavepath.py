#!/usr/bin/env python
"""Prestack depth migration of one wave mode, along wavepaths, by Kirchhoff summation, or in reverse time (RTM).

The input is shot, receiver or CMP gathers, or traces with a tfile. Lengths in keys and outputs have the unit of vp.
With zero-phase data, a PP image is zero-phase and positive where impedance rises.
It runs under mpiexec, where --input= and --output= can stand for standard input and output.
"""

from subbasalt import rsf
from subbasalt.cli.checkpoint import open_checkpoint
from subbasalt.cli.methods.earthfiles import is_vertical, read_earth, read_migration_files, station_depth
from subbasalt.cli.methods.imagefiles import ImageOutputs, ModelledGathers, gather_axis, read_band
from subbasalt.cli.prestack.stations import StationGathers
from subbasalt.core.errors import require
from subbasalt.migration import Migration, Mutes, Survey


def main() -> None:
    par = rsf.Par()
    par.string("vp")  # P velocity: NMO, unless its header has velocity=vertical; one trace serves every position
    mode = par.string("mode", "PP")  # [PP,PS,SP,SS,PSPPSP] down and up; PSPPSP is S inside the basalt only
    vs = par.string("vs")  # S velocity, 0 in water
    vpvs = par.float("vpvs")  # or the ratio of P to S velocity
    basalt = par.string("basalt")  # for PSPPSP: horizons of its top and base
    method = par.string("method", "wavepath")  # [wavepath,kirchhoff,rtm] Fresnel zones, isochrons, or waves for PP
    source = par.string("source", "point")  # [point,line] line is for 2-D synthetics
    nz = par.int("nz")  # number of depths (default: to the bottom of vp)
    dz = par.float("dz")  # depth step (default: that of vp)
    oz = par.float("oz")  # first depth (default: that of vp)
    nx = par.int("nx")  # number of positions (default: to the end of vp, or of the line if vp is one trace)
    dx = par.float("dx")  # position step (default: that of vp)
    ox = par.float("ox")  # first position
    cig = par.string("cig")  # image gathers of depth, offset magnitude and distance, to write
    nh = par.int("nh")  # number of offsets in them (default: 20, or enough for dh)
    dh = par.float("dh")  # their step
    par.string("illum")  # the summed weight of the traces at each point, to write
    zsrc = par.float("zsrc", 0.0)  # source depth
    zrec = par.string("zrec", "0")  # receiver depth, or seabed
    horizontal = par.bool("horizontal", False)  # the traces are of inline horizontal geophones
    dip = par.float("dip", 80.0)  # steepest reflector, in degrees; the last fifth is a taper
    aperture = par.float("aperture")  # distance beyond source and receiver (default: 1.75 times the depth)
    stretch = par.float("stretch")  # mute where the wavelet is this many times too long (default: 1.7 for PP, else 2)
    direct = par.bool("direct", True)  # mute a band about the direct wave
    longest = par.float("maxoffset")  # leave out longer offsets
    antialias = par.float("antialias", 1.0)  # strength of the filter against operator aliasing
    coherence = par.float("coherence", 1.0)  # wavepath: power of the weight for agreement between offsets; 0 is none
    weighted = par.bool("weighted", False)  # kirchhoff: give it the same weight
    threshold = par.float("threshold", 0.003)  # wavepath: drop slopes with under this share of the strongest power
    guide = par.string("guide")  # wavepath: a first image, whose reflectors give the specular points as in the paper
    delta = par.string("delta")  # Thomsen delta under the seabed, a number or a section; the image is at true depth
    epsilon = par.string("epsilon")  # Thomsen epsilon, likewise (default: delta)
    freq = par.float("freq")  # dominant frequency in Hz (default: from the data)
    fmax = par.float("fmax")  # highest frequency (default: from the data)
    table = par.string("table")  # traveltimes from sfmodetime or sfeikonal (default: made as they are needed)
    rtable = par.string("rtable")  # those from the receivers, if they differ
    tfile = par.string("tfile")  # trace headers, for unsorted traces (default: the head= of the input)
    offset = par.string("offset")  # irregular offsets: one for each trace of a gather, or of the file
    half = par.bool("half", False)  # offsets are half offsets
    adj = par.bool("adj", True)  # n makes gathers from an image: the exact adjoint of method=kirchhoff
    like = par.string("like")  # gathers that give the geometry and band for adj=n, and the band for adj=y
    saved = par.string("checkpoint")  # a file that a killed run resumes from; it is removed at the end
    interval = par.float("interval", 300.0)  # seconds between checkpoints
    verb = par.bool("verb", False)  # print the values chosen
    par.need("vp", "the P velocity")
    require(adj or like, "adj=n needs like=: gathers of the geometry to make")
    require(table or not rtable, "rtable= needs table=")

    inp = rsf.Input()
    vp = rsf.Input("vp")
    earth, units = read_earth(vp, vs, vpvs, basalt, epsilon, delta)
    line = StationGathers(inp if adj else rsf.Input("like"), tfile, offset, half)
    longest = min(line.longest, units.km(longest) or line.longest)
    out = rsf.Output()
    offsets = gather_axis(longest, nh, units.km(dh)) if cig else None
    grid = ((nz, dz, oz), (nx, dx, ox))
    result = ImageOutputs(out, earth.vp, line, units, grid, offsets) if adj else ModelledGathers(out, inp, line)
    band, gathers = read_band(line, (tfile, offset, half) if like else None, freq, fmax)
    depths = units.km(zsrc), station_depth("zrec", zrec, units)
    survey = Survey(line.time, longest, *band, line.interval, source, *depths, line.common, horizontal)
    mutes = Mutes(dip, stretch, units.km(aperture), direct)
    more = read_migration_files(vp, delta, table, rtable, guide, units)
    more |= {"antialias": antialias, "coherence": coherence, "threshold": threshold, "weighted": weighted}
    migration = Migration(earth, survey, *result.axes, mode, method, mutes=mutes, offsets=offsets, **more)
    if verb:
        rsf.say(f"{line.count} {line.common} gathers, freq={survey.frequency:.3g} fmax={survey.fmax:.3g}")
    keys = line.count, survey, result.axes, offsets, mutes, mode, method, vpvs, antialias, coherence, threshold
    files = (vp.name, vs, basalt, table, rtable, guide)
    thomsen = (delta, epsilon, is_vertical(vp))
    inputs = (*keys, *["weighted"] * weighted), files, *thomsen
    result.write(migration, gathers, open_checkpoint(saved, interval, *inputs) if saved and adj else None)


if __name__ == "__main__":
    rsf.run(main)
