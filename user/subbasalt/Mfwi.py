#!/usr/bin/env python
"""Refine P velocity by elastic full-waveform inversion (FWI) of shots as they were recorded, with no schedule to tune.

The input is pressure with its ghosts and multiples: shots of a streamer, receiver gathers of stations on the seabed, or
traces with a tfile. Bands, grids, shots, windows and the wavelet come from the data. The output is the start itself
unless it fits traces that were left out better. It has the grid of vel=, extended or refined if the survey needs that.
It runs under mpiexec, where --input= and --output= can stand for standard input and output.
"""

from subbasalt import rsf
from subbasalt.cli.building.rounds import kept_passes
from subbasalt.cli.building.waveformfiles import InversionOutputs, read_recorded, read_start
from subbasalt.cli.logs import logged
from subbasalt.cli.prestack.stations import StationGathers
from subbasalt.waveform import invert_waveforms
from subbasalt.waveform.inversion import finest_cell


def main() -> None:
    par = rsf.Par()
    par.string("vel")  # vertical P velocity to start from, with water on top (default: built by tomography)
    par.string("delta")  # Thomsen delta under the seabed, a number or a section (default: 0)
    par.string("epsilon")  # Thomsen epsilon, likewise (default: delta)
    par.string("vs")  # S velocity, whose ratio to P is kept (default: a relation to P that is fitted)
    par.string("den")  # density (default: Gardner's law)
    par.string("q")  # quality factor of rock, a number or a section (default: 100)
    fmin = par.float("fmin")  # lowest frequency in Hz (default: where signal exceeds noise)
    fmax = par.float("fmax")  # frequency at which the last band ends (default: from the band and the offsets)
    surface = par.bool("freesurface")  # the data have a sea surface (default: whichever fits them better)
    source = par.string("source", "point")  # [point,line] line is for 2-D synthetics
    zsrc = par.float("zsrc")  # source depth (default: from the headers)
    zrec = par.float("zrec")  # receiver depth (default: from the headers); deeper than 50 m means on the seabed
    vred = par.float("vred")  # the velocity at which time was reduced
    free = par.string("epsilonout")  # epsilon, to write; it is then fitted too, and else it is held
    par.string("predicted")  # all the gathers as the result predicts them in the last band, to write
    par.string("compared")  # the left-out gathers, with blocks of recorded and predicted traces in turn, to write
    log = par.string("log")  # a text file for what is printed
    saved = par.string("checkpoint")  # a file, or a folder for one, from which a killed run resumes at its last pass
    tfile = par.string("tfile")  # trace headers, for unsorted traces (default: the head= of the input)
    offset = par.string("offset")  # irregular offsets: one for each trace of a gather, or of the file
    half = par.bool("half", False)  # offsets are half offsets

    inp = rsf.Input()
    gathers = StationGathers(inp, tfile, offset, half)
    recorded = read_recorded(gathers, source, zsrc, zrec, vred)
    out = rsf.Output()
    with logged(log) as report:
        start = read_start(recorded, finest_cell(recorded, fmin, fmax), report)
        outputs = InversionOutputs(out, gathers, start)
        with kept_passes(saved, recorded, start, fmin, fmax, surface, not free) as kept:
            kept.update(surface=surface, hold_epsilon=not free, report=report)
            inverted = invert_waveforms(recorded, start, fmin, fmax, **kept)
            for text in inverted.findings:
                report(text)
            outputs.write(recorded, inverted)


if __name__ == "__main__":
    rsf.run(main)
