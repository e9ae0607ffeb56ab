#!/usr/bin/env python
"""Find the Radon panel that explains each gather, by least squares or sparsely.

Curves are as in sfradonop, whose adj=n turns the panel back into gathers at any offsets.
All-zero traces are missing: they do not count, and fill= gets the gathers with them filled in.
"""

import numpy

from subbasalt import Gather, rsf
from subbasalt.cli.files import GatherInput
from subbasalt.cli.panels import record_origin
from subbasalt.cli.radonfiles import file_axis
from subbasalt.core.axis import Array
from subbasalt.core.errors import require_positive
from subbasalt.radon import radon_operator, solve_radon
from subbasalt.radon.operators import p_axis
from subbasalt.runtime.stream import progress, stream


def main() -> None:
    par = rsf.Par()
    curve = par.string("curve", "linear")  # [linear,parabolic,hyperbolic] the shape of an event
    np = par.int("np")  # number of curves (default: from the geometry)
    dp = par.float("dp")  # step in p
    p0 = par.float("p0")  # first p
    x0 = par.float("x0", 1.0)  # the offset at which p is the moveout
    offset = par.string("offset")  # irregular offsets: one for each trace of a gather, or of the file
    sparse = par.bool("sparse", False)  # focus events, which also carries them across gaps and aliasing
    niter = par.int("niter", 60)  # conjugate-gradient steps, for sparse=y or curve=hyperbolic
    eps = par.float("eps", 0.01)  # damping, as a share of the number of traces
    fmin = par.float("fmin", 0.0)  # lowest frequency in Hz
    fmax = par.float("fmax")  # highest frequency in Hz (default: Nyquist)
    filled = par.string("fill")  # the gathers with their missing traces filled, to write
    require_positive(niter=niter, eps=eps)

    inp = rsf.Input()
    gathers = GatherInput(inp, offset, any_unit=True)
    units = gathers.units
    p = p_axis(
        curve, gathers.time, gathers.fullest, units.km(x0), n=np, d=units.seconds(dp), o=units.seconds(p0), fmax=fmax
    )

    def solve(gather: Gather) -> tuple[Array, Array]:
        live, whole = gather.live, gather.data
        operator = radon_operator(curve, gather.time, gather.offsets[live], p, units.km(x0), fmin, fmax)
        panel = solve_radon(operator, whole if live.all() else whole[live], sparse=sparse, niter=niter, eps=eps)
        if filled:
            modelled = radon_operator(curve, gather.time, gather.offsets, p, units.km(x0), fmin, fmax).spread(panel)
            whole = numpy.where(live[:, None], whole, modelled)
        return panel, whole

    out = rsf.Output()
    fill = rsf.Output("fill") if filled else None
    out.put_axes([inp.axis(1), file_axis(p, curve, x0, units), *gathers.outer])
    record_origin(out, gathers)
    out.put("radon_curve", curve)
    out.put("radon_x0", x0)
    out.begin()
    for panel, whole in progress(stream(solve, gathers), gathers.count):
        if fill:
            fill.write(whole)
        out.write(panel)


if __name__ == "__main__":
    rsf.run(main)
