#!/usr/bin/env python
"""From a streamer or ocean-bottom line to P velocity, the basalt's top and base, and a depth image, with no picking.

Reflections, refractions and wells are fitted by one anisotropic tomography, which prints what it found. With a well or
delta the result is vertical velocity at true depths, and else NMO velocity. The input is shot,
receiver or CMP gathers, or traces with a tfile. Lengths have the unit of the offset axis, or km with a tfile.
Stations on the seabed come as they were recorded: as traces of all components, or as receiver gathers of hydrophones.
It runs under mpiexec, where --input= and --output= can stand for standard input and output.
"""

from subbasalt import rsf, velocity
from subbasalt.cli.building.buildfiles import read_constraints, read_guesses
from subbasalt.cli.building.resultfiles import ResultGrid, open_built, open_texts, write_built, write_texts
from subbasalt.cli.building.rounds import kept_work
from subbasalt.cli.building.waveformfiles import read_waveforms
from subbasalt.cli.logs import logged
from subbasalt.cli.prestack.marinefiles import PHASE_KEY, WATER_KEY
from subbasalt.cli.prestack.seabedfiles import read_lines
from subbasalt.cli.prestack.stations import StationGathers


def main() -> None:
    par = rsf.Par()
    vwater = par.float("vwater")  # water velocity, to hold (default: fitted, near what sfmarineprep measured)
    source = par.string("source", "point")  # [point,line] line is for 2-D synthetics
    nz = par.int("nz")  # number of depths (default: from the offsets, and on under the last strong reflector)
    dz = par.float("dz")  # depth step (default: from the band)
    dx = par.float("dx")  # position step (default: from the band)
    kind = par.string("grid", "whole")  # [whole,cdp] cdp has traces on CDPs, no unlit ends, and fewer gathers
    compensate = par.bool("q", False)  # measure attenuation, and correct the images for it
    par.string("image")  # the final depth image, to write
    par.string("cig")  # its gathers, to write
    par.string("angles")  # its near, middle and far angle stacks, to write
    par.string("basalt")  # its top and base, to write; they meet where it ends, or at the bottom if there is none
    par.string("tops")  # the main boundaries, from the seabed down, to write
    table = par.string("table")  # the named horizons in time and depth, with their errors, to write as CSV
    par.string("error")  # relative error of the velocity, to write; 1 marks what the data do not constrain
    par.string("deltaout")  # Thomsen delta, to write
    par.string("epsilonout")  # Thomsen epsilon, to write; with no well or delta it is eta
    par.string("fitted")  # rows of source, receiver, picked time, modelled time and 1 for a refraction, to write
    log = par.string("log")  # a text file for what is printed
    verdict = par.string("verdict")  # a text file for only what was found and what looks wrong
    par.string("vel")  # velocities to start from, as a table, SEG-Y or RSF; a model in depth keeps its detail
    par.string("earlier")  # the model of an earlier run, only as a first guess
    par.string("delta")  # Thomsen delta under the seabed, a number or a section, for a line with no well
    par.string("epsilon")  # the same for epsilon, to hold the anisotropy (default: fitted)
    par.string("top")  # a table of the top of the basalt, which replaces the automatic pick where it is given
    par.string("base")  # the same for its base
    par.string("basement")  # the same for basement
    par.string("horizons")  # a table of any horizons, or RSF; others than those three count where a reflection matches
    par.string("domain", "depth")  # [depth,time] of vel= and horizons= in RSF; for a table, of levels with no unit
    par.string("las")  # sonic logs, with commas between; they give delta, and the result is tied to them
    par.string("checkshots")  # their check shots, as in sfwelltie
    par.string("wellx")  # where each well lies along the line (default: from its header)
    par.string("wellxy")  # or its easting and northing
    par.string("kb")  # height of the zero of each log above the sea (default: from its header, else 0)
    par.string("curve")  # the mnemonic of the sonic (default: DT, or another usual one)
    separate = par.bool("separate", True)  # if there are surface multiples, remove them before each round; n is faster
    par.string("stations")  # an ocean-bottom line to fit together with the streamer of the input
    par.string("vertical")  # receiver gathers of the vertical geophones of the stations (default: among their traces)
    vred = par.float("vred")  # the velocity at which the time of the stations was reduced
    zsrc = par.float("zsrc", 0.0)  # source depth
    zrec = par.float("zrec", 0.0)  # receiver depth; deeper than 50 m means on the seabed, where each depth is measured
    tfile = par.string("tfile")  # trace headers, for unsorted traces (default: the head= of the input)
    offset = par.string("offset")  # irregular offsets: one for each trace of a gather, or of the file
    half = par.bool("half", False)  # offsets are half offsets
    par.string("checkpoint")  # a file, or a folder for one, from which a killed run resumes at its last round
    par.string("picks")  # a file that keeps the picks, which a run with other horizons, wells or velocities fits again
    par.string("recorded")  # the same gathers with their ghosts and multiples, whose waveforms then refine the model
    par.bool("fwi")  # fit those waveforms (default: if they have the low frequencies and the offsets)
    par.string("compared")  # the shots that this left out, with recorded and predicted traces in turn, to write

    inp = rsf.Input()
    gathers = StationGathers(inp, tfile, offset, half)
    units = gathers.units
    water = units.velocity(inp.float(WATER_KEY) if vwater is None else vwater, "vwater=")
    given, supplied = read_constraints(gathers)
    given.update(separate=separate, zero_phased=inp.string(PHASE_KEY) == "y", **read_guesses())
    given.update(read_waveforms(source, units.velocity(vred, "vred=")))
    line, stations, notes = read_lines(gathers, source, zsrc, zrec, vred, water)
    grid = ResultGrid.of(line, gathers.map, kind, nz, units.km(dz), units.km(dx))

    out = rsf.Output()
    outputs = open_built(out, units, grid)
    work = kept_work((line, stations), (water, source, zsrc, zrec, nz, dz, dx), given)
    given.update(stations=stations, surface_water=water, deepen=not nz, every=grid.every, compensate=compensate)
    with work as kept, logged(log, supplied + notes) as report, open_texts(verdict, table) as texts:
        given.update(kept, report=report)
        built = velocity.build_velocity(line, vwater and water, grid.depth, grid.distance, **given)
        write_texts(*texts, built, given["interpreted"], grid)
        write_built(outputs, built, units, grid)


if __name__ == "__main__":
    rsf.run(main)
