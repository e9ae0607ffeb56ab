#!/usr/bin/env python
"""From shots as recorded at sea to zero-phase shots at sea level, without ghosts, swell or bad traces.

It mends mistimed shots, bad traces and swell, levels the shots, removes the direct wave, the bubble and the ghosts,
and prints what it found. The input is shot gathers, ocean-bottom receiver gathers, or traces with a tfile.
It runs under mpiexec, where --input= and --output= can stand for standard input and output.
"""

from typing import Any

from subbasalt import rsf, signal
from subbasalt.cli.logs import logged
from subbasalt.cli.prestack.marinefiles import PHASE_KEY, WATER_KEY, open_signature, put_depths, write_signature
from subbasalt.cli.prestack.stations import StationGathers
from subbasalt.runtime.stream import progress


def main() -> None:
    par = rsf.Par()
    zsrc = par.float("zsrc")  # source depth (default: from the trace headers)
    zrec = par.float("zrec")  # receiver depth (default: from the trace headers, unless the ghosts clearly differ)
    given = par.string("signature")  # far-field wavelet without ghosts, RSF or text, from firing (default: measured)
    step = par.float("dtsig")  # its sample interval in s, if it is a text without times
    vwater = par.float("vwater")  # water velocity (default: measured)
    source = par.string("source", "point")  # [point,line] line is for 2-D synthetics, and keeps their phase
    repair = par.bool("repair", True)  # undo bias, gun delays, and late, reversed or missed shots
    wanted = par.string("wavelet")  # the signature that was used, to write
    log = par.string("log")  # a text file for what is printed
    tfile = par.string("tfile")  # trace headers, for unsorted traces (default: the head= of the input)
    offset = par.string("offset")  # irregular offsets: one for each trace of a gather, or of the file
    half = par.bool("half", False)  # offsets are half offsets

    inp = rsf.Input()
    shots = StationGathers(inp, tfile, offset, half, placed=False)
    units = shots.units
    signature = open_signature(given, step) if given else None
    stated = [own if key is None else units.km(key) for key, own in zip((zsrc, zrec), shots.depths, strict=True)]
    out = rsf.Output()
    wavelet = rsf.Output("wavelet") if wanted else None
    shots.describe(out)
    if par.bool("--dryrun", False):
        out.begin()
    with logged(log) as report:
        keys: dict[str, Any] = {"signature": signature, "source": source, "trusted": zrec is not None, "report": report}
        keys |= {"vwater": units.velocity(vwater, "vwater="), "towing": shots.towing if zrec is None else None}
        recording, prepared = signal.prepare_line(shots, *stated, repair=repair, **keys)
        if wavelet:
            write_signature(wavelet, recording.signature, units)
        put_depths(out, 0.0, stated[1] * (not recording.streamer) / units.km_per_unit)
        out.put(PHASE_KEY, "y" if recording.measured_phase else "n")
        if recording.measured_water:
            out.put(WATER_KEY, round(recording.ghosts.vwater / units.km_per_unit, 4))
        shots.write(out, (shot.data for shot in progress(prepared, shots.count, "shot")))


if __name__ == "__main__":
    rsf.run(main)
