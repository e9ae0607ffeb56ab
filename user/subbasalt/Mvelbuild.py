#!/usr/bin/env python
"""From a streamer or ocean-bottom line to P velocity, the basalt's top and base, and a depth image, with no picking.

Reflections, refractions and a well are fitted by one anisotropic tomography, which prints what it found. With a well or
delta the result is vertical velocity at true depths, and else NMO velocity. The input is shot,
receiver or CMP gathers, or traces with a tfile. Lengths have the unit of the offset axis, or km with a tfile.
Stations on the seabed come as they were recorded: as traces of all components, or as receiver gathers of hydrophones.
It runs under mpiexec, where --input= and --output= can stand for standard input and output.
"""

from subbasalt import rsf, velocity
from subbasalt.cli.buildfiles import open_built, read_constraints, read_guesses, write_built
from subbasalt.cli.logs import logged, text_output
from subbasalt.cli.marinefiles import PHASE_KEY, WATER_KEY
from subbasalt.cli.rounds import kept_rounds
from subbasalt.cli.seabedfiles import read_lines
from subbasalt.cli.stations import StationGathers
from subbasalt.velocity.grid import default_depth, default_distance, gather_offsets


def main() -> None:
    par = rsf.Par()
    vwater = par.float("vwater")  # water velocity, to hold (default: fitted, near what sfmarineprep measured)
    source = par.string("source", "point")  # [point,line] line is for 2-D synthetics
    nz = par.int("nz")  # number of depths (default: from the offsets, and on under the last strong reflector)
    dz = par.float("dz")  # depth step (default: from the band)
    dx = par.float("dx")  # position step (default: from the band)
    par.string("image")  # the final depth image, to write
    par.string("cig")  # its gathers, to write
    par.string("basalt")  # its top and base, to write; they meet where it ends, or at the bottom if there is none
    par.string("tops")  # the main boundaries, from the seabed down, to write
    par.string("error")  # relative error of the velocity, to write; 1 marks what the data do not constrain
    par.string("deltaout")  # Thomsen delta, to write
    par.string("epsilonout")  # Thomsen epsilon, to write; with no well or delta it is eta
    log = par.string("log")  # a text file for what is printed
    verdict = par.string("verdict")  # a text file for only what was found and what looks wrong
    par.string("vel")  # a 2-D model to start from and to stay near (default: from plane waves and first breaks)
    par.string("earlier")  # the model of an earlier run, only as a first guess
    par.string("delta")  # Thomsen delta under the seabed, a number or a section, for a line with no well
    par.string("epsilon")  # the same for epsilon, to hold the anisotropy (default: fitted)
    par.string("horizons")  # depths to honour, wherever a reflection matches them
    domain = par.string("domain", "depth")  # [depth,time] time takes Dix velocities and horizons in two-way time
    par.string("las")  # a sonic log; it gives delta, and the result is tied to it
    par.string("checkshots")  # its check shots, as in sfwelltie
    par.float("wellx")  # where that well lies on the line
    separate = par.bool("separate", True)  # if there are surface multiples, remove them before each round; n is faster
    par.string("stations")  # an ocean-bottom line to fit together with the streamer of the input
    par.string("vertical")  # receiver gathers of the vertical geophones of the stations (default: among their traces)
    vred = par.float("vred")  # the velocity at which the time of the stations was reduced
    zsrc = par.float("zsrc", 0.0)  # source depth
    zrec = par.float("zrec", 0.0)  # receiver depth; deeper than 50 m means on the seabed, where each depth is measured
    tfile = par.string("tfile")  # trace headers, for unsorted traces (default: the head= of the input)
    offset = par.string("offset")  # irregular offsets: one for each trace of a gather, or of the file
    half = par.bool("half", False)  # offsets are half offsets
    saved = par.string("checkpoint")  # a file, or a folder for one, from which a killed run resumes at its last round
    par.bool("fwi", False)  # n uses rays alone; waveform inversion is not available

    inp = rsf.Input()
    gathers = StationGathers(inp, tfile, offset, half)
    units, zero = gathers.units, inp.string(PHASE_KEY) == "y"
    water = units.velocity(inp.float(WATER_KEY) if vwater is None else vwater, "vwater=")
    given = read_constraints(domain, units)
    given.update(separate=separate, zero_phased=zero)
    line, stations, notes = read_lines(gathers, source, zsrc, zrec, vred, water)
    depth, distance = default_depth(line, nz, units.km(dz)), default_distance(line, units.km(dx))

    more = read_guesses()
    out = rsf.Output()
    outputs = open_built(out, units, depth, distance, gather_offsets(line), gathers.map)
    rounds = kept_rounds(saved, (line, stations), water, source, zsrc, zrec, nz, dz, dx, *given.values(), *more.items())
    given.update(more, stations=stations, surface_water=water, deepen=not nz)
    with rounds as kept, logged(log, notes) as report, text_output(verdict) as path:
        built = velocity.build_velocity(line, vwater and water, depth, distance, report=report, **given | kept)
        write_built(outputs, built, units, path)


if __name__ == "__main__":
    rsf.run(main)
