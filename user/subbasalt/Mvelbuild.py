#!/usr/bin/env python
"""Build a velocity model and a depth image of a streamer or ocean-bottom line, without manual picking.

Residual moveout, refractions, wells and given horizons are fitted together by anisotropic (VTI) tomography, in
rounds of migration and automatic picking. The top and base of the basalt are identified, and the findings are
printed.

Input: streamer data from sfsrme, as shot, receiver or CMP gathers or as unsorted traces with a tfile; or raw
ocean-bottom data, as traces of all components or as hydrophone receiver gathers.

Output: P velocity (depth, distance). With a well or delta= it is vertical velocity at true depth, and otherwise NMO
velocity.

A horizon table has columns for the position (X and Y, CDP, SP or distance) and the level (TWT, OWT or depth). A
velocity table has columns for the position and TWT with Vrms or Vint, or depth with Vint; HANDVEL cards and sunmo
keys are read too.

Lengths in keys are in the unit of the offset axis (km with a tfile), and velocities in that unit per second. Runs
under mpiexec, where --input= and --output= can replace standard input and output.
"""

from subbasalt import rsf, velocity
from subbasalt.cli.building.buildfiles import read_constraints, read_priors
from subbasalt.cli.building.resultfiles import ResultGrid, open_built, write_built, write_texts
from subbasalt.cli.building.rounds import kept_work
from subbasalt.cli.building.waveformfiles import read_waveforms
from subbasalt.cli.headerkeys import PHASE_KEY, WATER_KEY
from subbasalt.cli.outputs import logged, text_output
from subbasalt.cli.prestack.seabedfiles import read_lines
from subbasalt.cli.prestack.stations import StationGathers


def main() -> None:
    par = rsf.Par()
    vwater = par.float("vwater")  # water velocity to hold fixed (default: fitted, near what sfmarineprep measured)
    source = par.string("source", "point")  # [point,line] point for field data, line for 2-D synthetics
    nz = par.int("nz")  # number of depth samples (default: from the offsets, extended below the last strong reflector)
    dz = par.float("dz")  # depth increment (default: from the bandwidth)
    dx = par.float("dx")  # trace spacing (default: from the bandwidth)
    kind = par.string("grid", "whole")
    # [whole,cdp] cdp puts traces on CDPs, trims unilluminated ends and keeps fewer image gathers
    compensate = par.bool("q", False)  # estimate attenuation and apply inverse Q filtering to the images
    par.string("image")  # output RSF file of the final depth image (depth, distance)
    par.string("cig")  # output RSF file of common image gathers (depth, offset, distance)
    par.string("angles")  # output RSF file of near, mid and far angle stacks (depth, distance, 3)
    par.string("basalt")  # output RSF depths of top and base basalt (distance, 2); equal where there is none
    par.string("tops")  # output RSF depths of the main horizons from the seabed down (distance, horizon)
    table = par.string("table")  # output CSV of the named horizons in time and depth, with errors
    par.string("error")  # output RSF file of relative velocity error; 1 where the data give no constraint
    par.string("deltaout")  # output RSF file of Thomsen delta
    par.string("epsilonout")  # output RSF file of Thomsen epsilon; without a well or delta= this is eta
    par.string("fitted")  # output RSF table: source x, receiver x, picked time, modelled time, 1 for a refraction
    log = par.string("log")  # output text file with a copy of the printed report
    verdict = par.string("verdict")  # output text file with only the findings and warnings, for sfqcpage
    par.string("vel")  # starting velocities: a table, SEG-Y or RSF; a model in depth keeps its detail
    par.string("earlier")  # RSF velocity model of an earlier run, used only as a first guess
    par.string("delta")  # Thomsen delta below the seabed if there is no well: a number, or RSF (depth, distance)
    par.string("epsilon")  # Thomsen epsilon to hold fixed, given like delta (default: fitted)
    par.string("top")  # horizon table of top basalt; it replaces the automatic pick where it has values
    par.string("base")  # horizon table of base basalt, likewise
    par.string("basement")  # horizon table of basement, likewise
    par.string("horizons")
    # horizon table with a name column, or RSF (distance, horizon); other horizons must match a reflection
    par.string("domain", "depth")  # [depth,time] of RSF vel= and horizons=, and of table levels without a unit
    par.string("las")  # LAS files with sonic logs, with commas between; they give delta and tie the result
    par.string("checkshots")  # check-shot table of each well, as in sfwelltie
    par.string("wellx")  # position of each well along the line (default: from the LAS header)
    par.string("wellxy")  # easting,northing of each well in map units, in place of wellx=
    par.string("kb")  # kelly bushing height above sea level (default: from the LAS header, else 0)
    par.string("curve")  # mnemonic of the sonic curve (default: DT, or another common one)
    separate = par.bool("separate", True)  # if surface multiples remain, attenuate them by GDRT in each round (slow)
    par.string("stations")  # RSF ocean-bottom data to fit together with the streamer input
    par.string("vertical")  # RSF receiver gathers of the vertical geophones (default: found among the traces)
    vred = par.float("vred")  # reduction velocity of the ocean-bottom data (default: not reduced)
    zsrc = par.float("zsrc", 0.0)  # source depth
    zrec = par.float("zrec", 0.0)  # receiver depth; over 50 m means on the seabed, where depths are measured
    tfile = par.string("tfile")  # RSF trace headers (tfile) of unsorted traces (default: head= of the input)
    offset = par.string("offset")  # RSF file of irregular offsets, one per trace of a gather or of the whole input
    half = par.bool("half", False)  # y if the offsets are half offsets
    par.string("checkpoint")  # file, or folder for one, from which an interrupted run resumes
    par.string("picks")  # file that keeps the picks, to refit quickly with other horizons, wells or velocities
    par.string("recorded")  # RSF raw gathers with their ghosts and multiples, to refine the model by FWI
    par.bool("fwi")  # run FWI on recorded= (default: if it has the low frequencies and long offsets)
    par.string("compared")  # output RSF file of the shots held out of FWI, recorded and modelled traces interleaved

    inp = rsf.Input()
    gathers = StationGathers(inp, tfile, offset, half)
    units = gathers.units
    water = units.velocity(inp.float(WATER_KEY) if vwater is None else vwater, "vwater=")
    options, supplied = read_constraints(gathers)
    options.update(separate=separate, zero_phased=inp.string(PHASE_KEY) == "y", **read_priors())
    options.update(read_waveforms(source, units.velocity(vred, "vred=")))
    line, stations, notes = read_lines(gathers, source, zsrc, zrec, vred, water)
    grid = ResultGrid.of(line, gathers.map, kind, nz, units.km(dz), units.km(dx))

    out = rsf.Output()
    outputs = open_built(out, units, grid)
    checkpoints = kept_work((line, stations), (water, source, zsrc, zrec, nz, dz, dx), options)
    options.update(stations=stations, surface_water=water, deepen=not nz, every=grid.every, compensate=compensate)
    with checkpoints as kept, logged(log, supplied + notes) as report:
        options.update(kept, report=report)
        with text_output(verdict) as verdict_path, text_output(table) as table_path:
            built = velocity.build_velocity(line, vwater and water, grid.depth, grid.distance, **options)
            write_texts(verdict_path, table_path, built, options["interpreted"], grid)
            write_built(outputs, built, units, grid)


if __name__ == "__main__":
    rsf.run(main)
