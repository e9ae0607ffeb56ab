#!/usr/bin/env python
"""Decompose gathers into plane waves (tau-p), or go back with inv=y.

Offsets are folded to their magnitude. Zero-phase gathers give zero-phase plane waves.
With inv=y, keys that are not given are as they were in the forward transform.
"""

from dataclasses import replace

from subbasalt import Gather, Panel, rsf
from subbasalt.cli.files import GatherInput, PanelInput
from subbasalt.cli.panels import Origin, offsets_to_restore, record_origin
from subbasalt.core.axis import Array
from subbasalt.core.errors import require_choice
from subbasalt.runtime.stream import progress, stream
from subbasalt.taup import transform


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
    require_choice("source", source or "point", transform.SOURCES)

    inp = rsf.Input()
    out = rsf.Output()
    if inv:
        panels = PanelInput(inp)
        units, origin, tau = panels.units, Origin.read(inp), panels.vertical
        across, offsets = offsets_to_restore(inp, units.length, out, offset, nx, dx, ox)
        scale = units.km_per_unit * (2 if (origin.half if half is None else half) else 1)
        speed = units.velocity((origin.vred if vred is None else vred) or None, "vred=")
        count = min(origin.samples or tau.n, tau.n)
        time = replace(tau, n=count, o=tau.o + (tau.n - count) * tau.d, label="Time")

        def back(job: tuple[Panel, Array]) -> Array:
            kind = source or origin.source
            return transform.from_taup(job[0], scale * job[1], time, source=kind, vred=speed, fmin=fmin, fmax=fmax).data

        out.put_axes([units.time_axis(time), across, *panels.outer])
        out.write_each(progress(stream(back, zip(panels, offsets, strict=True)), panels.count))
        return

    gathers = GatherInput(inp, offset, bool(half))
    units, kind = gathers.units, source or "point"
    speed, start = units.velocity(vred or None, "vred="), units.seconds(tau0)
    slowness = transform.slowness_axis(
        gathers.time, gathers.fullest, n=np, d=units.slowness(dp), o=units.slowness(p0), fmax=fmax
    )

    def forward(gather: Gather) -> Array:
        if verb and not fmax:
            rsf.say(f"fmax={transform.band_limit(gather):.3g}")
        return transform.to_taup(
            gather, slowness, source=kind, vred=speed, fmin=fmin, fmax=fmax, tau0=start, antialias=antialias
        ).data

    across = units.slowness_axis(slowness)
    if verb:
        rsf.say(f"np={across.n} dp={across.d:g} p0={across.o:g}")
    out.put_axes([units.time_axis(transform.intercept_axis(gathers.time, start)), across, *gathers.outer])
    record_origin(out, gathers, kind, vred, bool(half))
    out.write_each(progress(stream(forward, gathers), gathers.count))


if __name__ == "__main__":
    rsf.run(main)
