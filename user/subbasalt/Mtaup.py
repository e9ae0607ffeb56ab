#!/usr/bin/env python
"""Tau-p transform (plane-wave decomposition) of gathers, or its inverse.

Input: gathers (time, offset, position). Output: tau-p panels (intercept time, slowness, position). Positive and
negative offsets are folded together, and zero-phase data stay zero-phase. With inv=y it goes back to gathers, with
the offsets, source, half and vred of the forward transform unless they are given.

Lengths and times in keys are in the units of the input axes (km and s if they have no label), and velocities are in
that length unit per second. Slownesses are in seconds per length unit.
"""

from subbasalt import Gather, Panel, rsf
from subbasalt.cli.files import GatherInput, PanelInput
from subbasalt.cli.methods.panels import GatherKeys, put_gather_keys, slownesses, write_inverse_taup
from subbasalt.core.errors import require_choice
from subbasalt.runtime.stream import progress, stream
from subbasalt.taup.transform import SOURCES, band_limit, intercept_axis, to_taup


def main() -> None:
    par = rsf.Par()
    inv = par.bool("inv", False)  # inverse transform, from tau-p to offsets
    source = par.string("source")  # [point,line] point for field data, line for 2-D synthetics (default: point)
    offset = par.string("offset")  # RSF file of irregular offsets, one per trace of a gather or of the whole input
    half = par.bool("half")  # y if the offsets are half offsets (default: n)
    vred = par.float("vred")  # reduction velocity of the time axis (default: not reduced)
    fmin = par.float("fmin", 0.0)  # lowest frequency, Hz
    fmax = par.float("fmax")  # highest frequency, Hz (default: where the signal of each gather ends)
    np = par.int("np")  # number of slownesses (default: to just beyond water slowness)
    dp = par.float("dp")  # slowness increment (default: fine enough for inv=y)
    p0 = par.float("p0", 0.0)  # first slowness
    tau0 = par.float("tau0", 0.0)  # first intercept time; a negative one keeps the whole direct wave
    antialias = par.bool("antialias", True)  # remove frequencies that are spatially aliased
    nx = par.int("nx")  # with inv=y: number of offsets
    dx = par.float("dx")  # with inv=y: offset increment
    ox = par.float("ox")  # with inv=y: first offset
    verb = par.bool("verb", False)  # print the slowness axis and the fmax chosen
    require_choice("source", source or "point", SOURCES)

    inp = rsf.Input()
    out = rsf.Output()
    if inv:
        origin = GatherKeys.read(inp).changed(source=source or None, half=half, vred=vred)
        write_inverse_taup(out, PanelInput(inp), origin, offset, (nx, dx, ox), fmin, fmax)
        return

    gathers = GatherInput(inp, offset, bool(half))
    units = gathers.units
    kind = source or "point"
    p = slownesses(gathers, np, dp, p0, fmax)
    reduction = units.velocity(vred or None, "vred=")
    start = units.seconds(tau0)
    across = units.slowness_axis(p)
    if verb:
        rsf.say(f"np={across.n} dp={across.d:g} p0={across.o:g}")

    def forward(gather: Gather) -> Panel:
        if verb and not fmax:
            rsf.say(f"fmax={band_limit(gather):.3g}")
        return to_taup(gather, p, source=kind, vred=reduction, fmin=fmin, fmax=fmax, tau0=start, antialias=antialias)

    out.put_axes([units.time_axis(intercept_axis(gathers.time, start)), across, *gathers.outer])
    put_gather_keys(out, gathers, kind, vred, bool(half))
    out.write_each(panel.data for panel in progress(stream(forward, gathers), gathers.count))


if __name__ == "__main__":
    rsf.run(main)
