#!/usr/bin/env python
"""Local slope P, curvature Q and semblance at every sample, for t = tau + P x + Q x^2 about its offset.

The output is P, which follows the signed offset. The other results are written where a key names a file.
"""

from subbasalt import rsf
from subbasalt.cli.files import GatherInput
from subbasalt.cli.methods.gdrtfiles import velocity_axis, write_scans
from subbasalt.core.errors import require, require_positive
from subbasalt.gdrt.spectra import panel_grid, scan_line
from subbasalt.gdrt.windows import MAX_SLOPE


def main() -> None:
    par = rsf.Par()
    window = par.int("window", 20)  # traces in a window
    pmax = par.float("pmax")  # steepest slope to look for (default: 0.72 s/km, a little beyond water)
    par.string("curvature")  # Q, to write
    par.string("semblance")  # the semblance along that parabola, to write
    par.string("midslope")  # the slope along the line at constant offset, to write
    par.string("panel")  # semblance against P, Q and time for the window about centre=, to write
    centre = par.float("centre")  # offset of the panels (default: the middle of the spread)
    time = par.float("time")  # the one time for which to write a panel (default: every fourth sample)
    par.string("spectrum")  # coherence against zero-offset time and effective velocity, to write
    nv = par.int("nv", 120)  # number of velocities in it
    vmin = par.float("vmin")  # the lowest (default: 1.2 km/s)
    vmax = par.float("vmax")  # the highest (default: 6 km/s)
    offset = par.string("offset")  # irregular offsets: one for each trace of a gather, or of the file
    half = par.bool("half", False)  # offsets are half offsets
    require_positive(nv=nv, pmax=pmax)

    inp = rsf.Input()
    gathers = GatherInput(inp, offset, half)
    units = gathers.units
    pmax = units.moveout(pmax, 1) or MAX_SLOPE
    speeds = velocity_axis(units, nv, vmin, vmax)
    grid = panel_grid(gathers.time, gathers.offsets, window, pmax, units.km(centre), units.seconds(time))
    keys = [key for key in ("curvature", "semblance", "midslope", "panel", "spectrum") if par.string(key)]
    require(gathers.count > 1 or "midslope" not in keys, "midslope= needs a line of gathers")
    out = rsf.Output()
    outputs = {key: rsf.Output(key) for key in keys} | {"slope": out}
    scans = scan_line(gathers, gathers.positions, gathers.outer[0].n, window, pmax, grid, speeds, list(outputs))
    write_scans(outputs, scans, gathers, grid, speeds)


if __name__ == "__main__":
    rsf.run(main)
