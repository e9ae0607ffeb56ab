#!/usr/bin/env python
"""Measure local slope, curvature and semblance at every sample of a gather.

Each sample gets the best-fitting parabola t = tau + P x + Q x^2, where x is signed offset from its own trace.

Input: gathers (time, offset, position). Output: slope P (time/length) on the same axes. Other attributes are
written where a key names a file. Lengths and times in keys are in the units of the input axes (km and s if they
have no label), and velocities are in that length unit per second.
"""

from subbasalt import rsf
from subbasalt.cli.files import GatherInput
from subbasalt.cli.methods.gdrtfiles import velocity_axis, write_scans
from subbasalt.core.errors import require, require_positive
from subbasalt.gdrt.spectra import panel_grid, scan_line
from subbasalt.gdrt.windows import MAX_SLOPE


def main() -> None:
    par = rsf.Par()
    window = par.int("window", 20)  # traces per window
    pmax = par.float("pmax")  # steepest slope to scan (default: 0.72 s/km, just beyond water slowness)
    par.string("curvature")  # output RSF file of curvature Q (time/length^2), on the axes of the input
    par.string("semblance")  # output RSF file of semblance along the parabola, on the axes of the input
    par.string("midslope")  # output RSF file of slope along the line at constant offset, on the axes of the input
    par.string("panel")  # output RSF file of semblance (P, Q, time, position) in the window at centre=
    centre = par.float("centre")  # offset at which panel= is computed (default: the middle of the spread)
    time = par.float("time")  # single time at which panel= is computed (default: every fourth sample)
    par.string("spectrum")  # output RSF file of velocity spectra (zero-offset time, effective velocity, position)
    nv = par.int("nv", 120)  # number of velocities in spectrum=
    vmin = par.float("vmin")  # lowest of them (default: 1.2 km/s)
    vmax = par.float("vmax")  # highest of them (default: 6 km/s)
    offset = par.string("offset")  # RSF file of irregular offsets, one per trace of a gather or of the whole input
    half = par.bool("half", False)  # y if the offsets are half offsets
    require_positive(nv=nv, pmax=pmax)

    inp = rsf.Input()
    gathers = GatherInput(inp, offset, half)
    units = gathers.units
    pmax = units.moveout(pmax, 1) or MAX_SLOPE
    velocities = velocity_axis(units, nv, vmin, vmax)
    grid = panel_grid(gathers.time, gathers.offsets, window, pmax, units.km(centre), units.seconds(time))
    keys = [key for key in ("curvature", "semblance", "midslope", "panel", "spectrum") if par.string(key)]
    require(gathers.count > 1 or "midslope" not in keys, "midslope= needs a line of gathers")
    out = rsf.Output()
    outputs = {key: rsf.Output(key) for key in keys} | {"slope": out}
    scans = scan_line(gathers, gathers.positions, gathers.outer[0].n, window, pmax, grid, velocities, list(outputs))
    write_scans(outputs, scans, gathers, grid, velocities)


if __name__ == "__main__":
    rsf.run(main)
