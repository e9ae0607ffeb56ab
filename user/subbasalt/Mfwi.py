#!/usr/bin/env python
"""Refine P velocity by elastic full-waveform inversion (FWI) of raw shot records.

Input: hydrophone data with their ghosts and multiples, as streamer shot gathers, ocean-bottom receiver gathers, or
unsorted traces with a tfile. Frequency bands, grids, shot subsets, time windows and the wavelet are chosen from the
data.

Output: P velocity (depth, distance) on the grid of vel=, extended or refined if the survey requires. Some traces
are held out of the inversion; unless the result fits them better, the starting model is returned.

Lengths in keys are in the unit of the offset axis (km with a tfile), and velocities in that unit per second. Runs
under mpiexec, where --input= and --output= can replace standard input and output.
"""

from subbasalt import rsf
from subbasalt.cli.building.rounds import kept_passes
from subbasalt.cli.building.waveformfiles import InversionOutputs, read_recorded, read_start
from subbasalt.cli.outputs import logged
from subbasalt.cli.prestack.stations import StationGathers
from subbasalt.waveform import invert_waveforms
from subbasalt.waveform.inversion import finest_cell


def main() -> None:
    par = rsf.Par()
    par.string("vel")
    # starting vertical P velocity with its water layer, RSF (depth, distance) (default: by tomography)
    par.string("delta")  # Thomsen delta below the seabed: a number, or RSF (true depth, distance) (default: 0)
    par.string("epsilon")  # Thomsen epsilon, given like delta (default: equal to delta)
    par.string("vs")  # S velocity, RSF (depth, distance); its ratio to Vp is held (default: a fitted Vp-Vs relation)
    par.string("den")  # density, RSF (depth, distance) (default: Gardner relation)
    par.string("q")  # quality factor Q of the rock: a number, or RSF (depth, distance) (default: 100)
    fmin = par.float("fmin")  # lowest frequency, Hz (default: where signal exceeds noise)
    fmax = par.float("fmax")  # top of the last frequency band, Hz (default: from the bandwidth and the offsets)
    surface = par.bool("freesurface")  # model the free surface (default: whichever fits the data better)
    source = par.string("source", "point")  # [point,line] point for field data, line for 2-D synthetics
    zsrc = par.float("zsrc")  # source depth (default: from the headers)
    zrec = par.float("zrec")  # receiver depth; over 50 m means on the seabed (default: from the headers)
    vred = par.float("vred")  # reduction velocity of the time axis (default: not reduced)
    epsilon_out = par.string("epsilonout")
    # output RSF file of epsilon, which is then inverted too (default: held fixed)
    par.string("predicted")  # output RSF file of all gathers, modelled in the final model and the last band
    par.string("compared")  # output RSF file of the held-out gathers, with recorded and modelled traces interleaved
    log = par.string("log")  # output text file with a copy of the printed report
    checkpoint = par.string("checkpoint")  # file, or folder for one, from which an interrupted run resumes
    tfile = par.string("tfile")  # RSF trace headers (tfile) of unsorted traces (default: head= of the input)
    offset = par.string("offset")  # RSF file of irregular offsets, one per trace of a gather or of the whole input
    half = par.bool("half", False)  # y if the offsets are half offsets

    inp = rsf.Input()
    gathers = StationGathers(inp, tfile, offset, half)
    recorded = read_recorded(gathers, source, zsrc, zrec, vred)
    out = rsf.Output()
    with logged(log) as report:
        start = read_start(recorded, finest_cell(recorded, fmin, fmax), report)
        outputs = InversionOutputs(out, gathers, start)
        with kept_passes(checkpoint, recorded, start, fmin, fmax, surface, not epsilon_out) as options:
            options.update(surface=surface, hold_epsilon=not epsilon_out, report=report)
            inverted = invert_waveforms(recorded, start, fmin, fmax, **options)
            for text in inverted.findings:
                report(text)
            outputs.write(recorded, inverted)


if __name__ == "__main__":
    rsf.run(main)
