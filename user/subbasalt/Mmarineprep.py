#!/usr/bin/env python
"""Preprocess raw marine shots: trace editing, swell noise removal, designature and deghosting.

Input: shot gathers, ocean-bottom receiver gathers, or unsorted traces with a tfile. Output: the same traces,
zero-phase and at sea-level datum, ready for sfsrme.

It corrects mistimed shots, repairs bad traces, removes swell noise, balances the shots, and removes the direct
wave, the bubble and the source and receiver ghosts. What it measured and changed is printed.

Lengths in keys are in the unit of the offset axis (km with a tfile), and velocities in that unit per second. Runs
under mpiexec, where --input= and --output= can replace standard input and output.
"""

from typing import Any

from subbasalt import rsf, signal
from subbasalt.cli.headerkeys import PHASE_KEY, WATER_KEY, put_depths
from subbasalt.cli.outputs import is_dry_run, logged, optional_output
from subbasalt.cli.prestack.signatures import open_signature, write_signature
from subbasalt.cli.prestack.stations import StationGathers
from subbasalt.runtime.stream import progress


def main() -> None:
    par = rsf.Par()
    zsrc = par.float("zsrc")  # source depth (default: from the trace headers)
    zrec = par.float("zrec")  # receiver depth (default: from the trace headers, unless the ghosts contradict them)
    signature_file = par.string("signature")
    # far-field signature without ghosts, as one RSF trace or as text, with time 0 at firing (default: measured)
    dtsig = par.float("dtsig")  # sample interval, s, of a text signature that has no time column
    vwater = par.float("vwater")  # water velocity (default: measured)
    source = par.string("source", "point")  # [point,line] line is for 2-D synthetics, and keeps their phase
    repair = par.bool("repair", True)  # correct DC bias, gun delays, and late, reversed or missed shots
    par.string("wavelet")  # output RSF file of the signature used
    log = par.string("log")  # output text file with a copy of the printed report
    tfile = par.string("tfile")  # RSF trace headers (tfile) of unsorted traces (default: head= of the input)
    offset = par.string("offset")  # RSF file of irregular offsets, one per trace of a gather or of the whole input
    half = par.bool("half", False)  # y if the offsets are half offsets

    inp = rsf.Input()
    shots = StationGathers(inp, tfile, offset, half, placed=False)
    units = shots.units
    signature = open_signature(signature_file, dtsig) if signature_file else None
    depths = shots.depths_with(zsrc, zrec)
    out = rsf.Output()
    wavelet = optional_output("wavelet")
    shots.describe(out)
    if is_dry_run():
        out.begin()
    with logged(log) as report:
        keys: dict[str, Any] = {"signature": signature, "source": source, "trusted": zrec is not None, "report": report}
        keys |= {"vwater": units.velocity(vwater, "vwater="), "towing": shots.towing if zrec is None else None}
        recording, prepared = signal.prepare_line(shots, *depths, repair=repair, **keys)
        if wavelet:
            write_signature(wavelet, recording.signature, units)
        put_depths(out, 0.0, 0.0 if recording.streamer else depths[1] / units.km_per_unit)
        out.put(PHASE_KEY, "y" if recording.measured_phase else "n")
        if recording.measured_water:
            out.put(WATER_KEY, round(recording.ghosts.vwater / units.km_per_unit, 4))
        shots.write(out, (shot.data for shot in progress(prepared, shots.count, "shot")))


if __name__ == "__main__":
    rsf.run(main)
