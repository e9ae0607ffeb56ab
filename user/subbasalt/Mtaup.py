#!/usr/bin/env python
"""Decompose gathers into plane waves (tau-p), or go back with inv=y.

Offsets are folded to their magnitude. Zero-phase gathers give zero-phase plane waves.
With inv=y, keys that are not given are as they were in the forward transform.
"""

from subbasalt import Gather, Panel, rsf
from subbasalt.cli.files import GatherInput, PanelInput
from subbasalt.cli.methods.panels import Origin, record_origin, restore_gathers, slownesses
from subbasalt.core.errors import require_choice
from subbasalt.runtime.stream import progress, stream
from subbasalt.taup.transform import SOURCES, band_limit, from_taup, intercept_axis, to_taup


def main() -> None:
    par = rsf.Par()
    inv = par.bool("inv", False)  # go back from plane waves to offsets
    source = par.string("source")  # [point,line] point (the default) for field data, line for 2-D synthetics
    offset = par.string("offset")  # irregular offsets: one for each trace of a gather, or of the file
    half = par.bool("half")  # offsets are half offsets (default: n)
    vred = par.float("vred")  # the velocity at which time was reduced
    fmin = par.float("fmin", 0.0)  # lowest frequency in Hz
    fmax = par.float("fmax")  # highest frequency in Hz (default: where the signal of each gather ends)
    np = par.int("np")  # number of slownesses (default: enough to pass that of water)
    dp = par.float("dp")  # slowness step (default: fine enough for inv=y)
    p0 = par.float("p0", 0.0)  # first slowness
    tau0 = par.float("tau0", 0.0)  # first intercept time; below 0 it keeps the whole direct wave
    antialias = par.bool("antialias", True)  # cut the frequencies that the trace spacing aliases
    nx = par.int("nx")  # with inv=y: number of offsets
    dx = par.float("dx")  # with inv=y: offset step
    ox = par.float("ox")  # with inv=y: first offset
    verb = par.bool("verb", False)  # print the values chosen
    require_choice("source", source or "point", SOURCES)

    inp = rsf.Input()
    out = rsf.Output()
    if inv:
        panels = PanelInput(inp)
        origin = Origin.read(inp).changed(source=source or None, half=half, vred=vred)
        time, jobs = restore_gathers(panels, origin, out, offset, nx, dx, ox)
        kind = origin.source
        speed = panels.units.velocity(origin.vred or None, "vred=")
        back = stream(lambda job: from_taup(*job, time, source=kind, vred=speed, fmin=fmin, fmax=fmax), jobs)
        out.write_each(gather.data for gather in progress(back, panels.count))
        return

    gathers = GatherInput(inp, offset, bool(half))
    units = gathers.units
    kind = source or "point"
    slowness = slownesses(gathers, np, dp, p0, fmax)
    speed = units.velocity(vred or None, "vred=")
    start = units.seconds(tau0)
    across = units.slowness_axis(slowness)
    if verb:
        rsf.say(f"np={across.n} dp={across.d:g} p0={across.o:g}")

    def forward(gather: Gather) -> Panel:
        if verb and not fmax:
            rsf.say(f"fmax={band_limit(gather):.3g}")
        return to_taup(gather, slowness, source=kind, vred=speed, fmin=fmin, fmax=fmax, tau0=start, antialias=antialias)

    out.put_axes([units.time_axis(intercept_axis(gathers.time, start)), across, *gathers.outer])
    record_origin(out, gathers, kind, vred, bool(half))
    out.write_each(panel.data for panel in progress(stream(forward, gathers), gathers.count))


if __name__ == "__main__":
    rsf.run(main)
