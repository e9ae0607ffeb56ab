#!/usr/bin/env python
"""Prestack depth migration of P or converted waves: wavepath, Kirchhoff or reverse-time migration (RTM).

Input: shot, receiver or CMP gathers, or unsorted traces with a tfile. Output: a depth image (depth, distance). With
zero-phase data, a PP image is zero-phase and positive where impedance increases. Lengths in keys and outputs are in
the unit of vp=.

The wavepath method smears each event only over the Fresnel zone that its measured slope points to. RTM is for PP
only, and makes no image gathers. vp= is taken as NMO velocity unless its header has velocity=vertical; in either
case delta= puts the image at true depth.

Runs under mpiexec, where --input= and --output= can replace standard input and output.
"""

from subbasalt import rsf
from subbasalt.cli.checkpoint import open_checkpoint
from subbasalt.cli.headerkeys import is_vertical
from subbasalt.cli.methods.earthfiles import read_earth, station_depth
from subbasalt.cli.methods.imagefiles import ImageOutputs, ModelledGathers, gather_axis, read_band, read_migration_files
from subbasalt.cli.prestack.stations import StationGathers
from subbasalt.core.errors import require
from subbasalt.migration import Migration, Mutes, Survey


def main() -> None:
    par = rsf.Par()
    par.string("vp")  # P velocity, RSF (depth, distance), or one trace for a 1-D model (required)
    mode = par.string("mode", "PP")  # [PP,PS,SP,SS,PSPPSP] down and up legs; PSPPSP is S only inside the basalt
    vs = par.string("vs")  # S velocity model, RSF (depth, distance), 0 in water
    vpvs = par.float("vpvs")  # constant Vp/Vs ratio, in place of vs=
    basalt = par.string("basalt")  # for PSPPSP: depths of top and base basalt, RSF (distance, 2)
    method = par.string("method", "wavepath")  # [wavepath,kirchhoff,rtm] migration algorithm
    source = par.string("source", "point")  # [point,line] point for field data, line for 2-D synthetics
    nz = par.int("nz")  # number of depth samples (default: to the bottom of vp)
    dz = par.float("dz")  # depth increment (default: that of vp)
    oz = par.float("oz")  # first depth (default: that of vp)
    nx = par.int("nx")  # number of image traces (default: to the end of vp, or of the line if vp is one trace)
    dx = par.float("dx")  # image trace spacing (default: that of vp)
    ox = par.float("ox")  # position of the first image trace (default: that of vp)
    cig = par.string("cig")  # output RSF file of common image gathers (depth, absolute offset, distance)
    nh = par.int("nh")  # number of offset bins in cig= (default: about 20, or as many as dh= needs)
    dh = par.float("dh")  # width of an offset bin (default: from nh and the longest offset)
    par.string("illum")  # output RSF file of illumination: the summed trace weights (depth, distance)
    zsrc = par.float("zsrc", 0.0)  # source depth
    zrec = par.string("zrec", "0")  # receiver depth, or the word seabed
    horizontal = par.bool("horizontal", False)  # the input is from inline horizontal geophones
    dip = par.float("dip", 80.0)  # steepest reflector dip, degrees; the last fifth is tapered
    aperture = par.float("aperture")  # aperture beyond source and receiver (default: 1.75 times the image depth)
    stretch = par.float("stretch")  # stretch mute, as a ratio of wavelet lengths (default: 1.7 for PP, else 2)
    direct = par.bool("direct", True)  # mute the direct wave
    longest = par.float("maxoffset")  # longest offset to migrate (default: all)
    antialias = par.float("antialias", 1.0)  # strength of the operator anti-alias filter; 1 suits the trace spacing
    coherence = par.float("coherence", 1.0)  # wavepath: exponent of the weight for coherence across offset; 0 is off
    weighted = par.bool("weighted", False)  # kirchhoff: apply that coherence weight too
    threshold = par.float("threshold", 0.003)  # wavepath: skip slopes below this fraction of the peak power
    guide = par.string("guide")  # wavepath: RSF image whose reflectors fix the specular points, as in the paper
    delta = par.string("delta")  # Thomsen delta below the seabed: a number, or RSF (true depth, distance) (default: 0)
    epsilon = par.string("epsilon")  # Thomsen epsilon, given like delta (default: equal to delta)
    freq = par.float("freq")  # dominant frequency, Hz (default: from the data)
    fmax = par.float("fmax")  # highest frequency, Hz (default: from the data)
    table = par.string("table")
    # RSF traveltimes (depth, distance, source) from sfmodetime or sfeikonal (default: computed)
    rtable = par.string("rtable")  # traveltimes of the receiver leg, if they differ from table=
    tfile = par.string("tfile")  # RSF trace headers (tfile) of unsorted traces (default: head= of the input)
    offset = par.string("offset")  # RSF file of irregular offsets, one per trace of a gather or of the whole input
    half = par.bool("half", False)  # y if the offsets are half offsets
    adj = par.bool("adj", True)  # n demigrates an image into gathers: the exact adjoint of method=kirchhoff
    like = par.string("like")  # RSF gathers that give the band, and for adj=n the geometry (then required)
    checkpoint = par.string("checkpoint")  # file from which an interrupted run resumes; it is removed at the end
    interval = par.float("interval", 300.0)  # time between checkpoints, s
    verb = par.bool("verb", False)  # print the number of gathers and the band chosen
    par.need("vp", "the P velocity")
    require(adj or like, "adj=n needs like=: gathers with the geometry to model")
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
    options = read_migration_files(vp, delta, table, rtable, guide, units)
    options |= {"antialias": antialias, "coherence": coherence, "threshold": threshold, "weighted": weighted}
    migration = Migration(earth, survey, *result.axes, mode, method, mutes=mutes, offsets=offsets, **options)
    if verb:
        rsf.say(f"{line.count} {line.common} gathers, freq={survey.frequency:.3g} fmax={survey.fmax:.3g}")
    keys = line.count, survey, result.axes, offsets, mutes, mode, method, vpvs, antialias, coherence, threshold
    files = vp.name, vs, basalt, table, rtable, guide
    inputs = (*keys, "weighted") if weighted else keys, files, delta, epsilon, is_vertical(vp)
    result.write(migration, gathers, open_checkpoint(checkpoint, interval, *inputs) if checkpoint and adj else None)


if __name__ == "__main__":
    rsf.run(main)
