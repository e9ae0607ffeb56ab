#!/usr/bin/env python
"""Least-squares or sparse (high-resolution) Radon transform.

Input: gathers (time, offset, position). All-zero traces count as missing. Output: panels (tau, p, position). The
curves are those of sfradonop, whose adj=n models gathers from the panels at any offsets. Keys are in the units of
the input axes.
"""

from functools import partial

from subbasalt import rsf
from subbasalt.cli.files import GatherInput
from subbasalt.cli.methods.radonfiles import describe_panels, read_p_axis
from subbasalt.cli.outputs import optional_output
from subbasalt.core.errors import require_positive
from subbasalt.radon import radon_operator
from subbasalt.radon.solve import solve_gather
from subbasalt.runtime.stream import progress, stream


def main() -> None:
    par = rsf.Par()
    curve = par.string("curve", "linear")  # [linear,parabolic,hyperbolic] moveout curve
    np = par.int("np")  # number of p values (default: from the geometry)
    dp = par.float("dp")  # p increment, as moveout time at offset x0 (default: from the geometry)
    p0 = par.float("p0")  # first p, likewise (default: from the geometry)
    x0 = par.float("x0", 1.0)  # reference offset, at which the moveout equals p
    offset = par.string("offset")  # RSF file of irregular offsets, one per trace of a gather or of the whole input
    sparse = par.bool("sparse", False)  # high-resolution solution, which also bridges gaps and aliasing
    niter = par.int("niter", 60)  # conjugate-gradient iterations, for sparse=y or curve=hyperbolic
    eps = par.float("eps", 0.01)  # damping, relative to the number of traces
    fmin = par.float("fmin", 0.0)  # lowest frequency, Hz
    fmax = par.float("fmax")  # highest frequency, Hz (default: Nyquist)
    par.string("fill")  # output RSF file of the gathers with their missing traces interpolated
    require_positive(niter=niter, eps=eps)

    inp = rsf.Input()
    gathers = GatherInput(inp, offset, any_unit=True)
    p = read_p_axis(gathers, curve, x0, (np, dp, p0), fmax)
    operator_at = partial(radon_operator, curve, gathers.time, p=p, x0=gathers.units.km(x0), fmin=fmin, fmax=fmax)
    out = rsf.Output()
    fill = optional_output("fill")
    describe_panels(out, gathers, curve, x0, p)
    out.begin()
    results = stream(lambda gather: solve_gather(gather, operator_at, bool(fill), sparse, niter, eps), gathers)
    for panel, filled_gather in progress(results, gathers.count):
        if fill:
            fill.write(filled_gather)
        out.write(panel)


if __name__ == "__main__":
    rsf.run(main)
