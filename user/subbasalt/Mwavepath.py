#!/usr/bin/env python
"""Prestack depth migration of one wave mode, along wavepaths or by Kirchhoff summation.

The input is shot, receiver or CMP gathers, or traces with a tfile. Lengths in keys and outputs have the unit of vp.
With zero-phase data, a PP image is zero-phase and positive where impedance rises.
It runs under mpiexec, where --input= and --output= can stand for standard input and output.
"""

from subbasalt import rsf
from subbasalt.cli.checkpoint import Checkpoint, fingerprint
from subbasalt.cli.earthfiles import read_earth, read_number_or_section, station_depth
from subbasalt.cli.files import read_section
from subbasalt.cli.imagefiles import ImageOutputs, gather_axis, image_axes
from subbasalt.cli.stations import StationGathers
from subbasalt.cli.tablefiles import read_tables
from subbasalt.core.errors import require
from subbasalt.core.units import Units
from subbasalt.formats.table import is_number
from subbasalt.migration import Migration, Mutes, Survey
from subbasalt.runtime.cluster import deal
from subbasalt.runtime.stream import first_that_serves, progress
from subbasalt.traveltime import Earth
from subbasalt.traveltime.tables import Stored


def main() -> None:
    par = rsf.Par()
    par.string("vp")  # P velocity; a single trace serves every position
    mode = par.string("mode", "PP")  # [PP,PS,SP,SS,PSPPSP] down and up; PSPPSP is S inside the basalt only
    vs = par.string("vs")  # S velocity, 0 in water
    vpvs = par.float("vpvs")  # or the ratio of P to S velocity
    basalt = par.string("basalt")  # for PSPPSP: horizons of its top and base
    method = par.string("method", "wavepath")  # [wavepath,kirchhoff] spread over Fresnel zones, or whole isochrons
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
    threshold = par.float("threshold", 0.01)  # wavepath: drop slopes with less than this share of the strongest power
    guide = par.string("guide")  # wavepath: a first image, whose reflectors give the specular points as in the paper
    delta = par.string("delta")  # Thomsen delta under the seabed, a number or a section; vp is then NMO velocity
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
    earth, units = Earth(*read_earth(vp, vs, vpvs, basalt)), Units.named(vp.axis(1).unit)
    line = StationGathers(inp if adj else rsf.Input("like"), tfile, offset, half)
    longest = min(line.longest, units.km(longest) or line.longest)
    image = None if adj else read_section(inp)
    axes = image_axes(earth.vp, line, units, (nz, dz, oz), (nx, dx, ox)) if not image else (image.depth, image.distance)
    offsets = gather_axis(longest, nh, units.km(dh)) if cig else None
    out = rsf.Output()
    outputs = ImageOutputs(out, units, *axes, offsets, line.map) if adj else None
    if not adj:
        line.describe(out)
    out.begin()

    sample = StationGathers(rsf.Input("like"), tfile, offset, half) if like else line
    band, gathers = first_that_serves(sample.loaders(), lambda job: Survey.band(job[1](), freq, fmax), line.count)
    depths = units.km(zsrc), station_depth("zrec", zrec, units)
    survey = Survey(line.time, longest, *band, line.interval, source, *depths, line.common, horizontal)
    tables = [Stored(*read_tables(name, units.length)) for name in (table, rtable) if name]
    mutes = Mutes(dip, stretch, units.km(aperture), direct)
    migration = Migration(
        earth, survey, *axes, mode, method, mutes=mutes, offsets=offsets, antialias=antialias,
        coherence=coherence, threshold=threshold, delta=read_number_or_section(delta), tables=tables,
        guide=read_section(rsf.Input("guide")) if guide else None,
    )  # fmt: skip
    if verb:
        rsf.say(f"{line.count} {line.common} gathers, freq={survey.frequency:.3g} fmax={survey.fmax:.3g}")
    if outputs:
        shots, checkpoint = progress(line.loaders() if like else gathers, line.count), None
        if saved:
            number = delta if delta and is_number(delta) else None
            keys = line.count, survey, axes, offsets, mutes, mode, method, vpvs, antialias, coherence, threshold, number
            files = [name for name in (vp.name, vs, basalt, table, rtable, guide, None if number else delta) if name]
            checkpoint = Checkpoint(saved, fingerprint(keys, files), interval)
        result = migration(shots, checkpoint.load(), checkpoint.keep) if checkpoint else migration(shots)
        outputs.write(result.stack.data, result.illumination.data, result.gathers)
        if checkpoint:
            checkpoint.remove()
    elif image:
        jobs = zip(line.positions.tolist(), line.offsets, strict=True)
        line.write(out, progress(deal(lambda job: migration.model(image.data, *job), jobs), line.count))


if __name__ == "__main__":
    rsf.run(main)
