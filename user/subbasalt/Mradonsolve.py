#!/usr/bin/env python
"""Find the Radon panel that explains each gather, by least squares or sparsely.

Curves are as in sfradonop, whose adj=n turns the panel back into gathers at any offsets.
All-zero traces are missing: they do not count, and fill= gets the gathers with them filled in.
"""

from functools import partial

from subbasalt import rsf
from subbasalt.cli.files import GatherInput
from subbasalt.cli.methods.radonfiles import describe_panels, read_p_axis
from subbasalt.core.errors import require_positive
from subbasalt.radon import radon_operator
from subbasalt.radon.solve import solve_gather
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
    p = read_p_axis(gathers, curve, x0, (np, dp, p0), fmax)
    operator_at = partial(radon_operator, curve, gathers.time, p=p, x0=gathers.units.km(x0), fmin=fmin, fmax=fmax)
    out = rsf.Output()
    fill = rsf.Output("fill") if filled else None
    describe_panels(out, gathers, curve, x0, p)
    out.begin()
    results = stream(lambda gather: solve_gather(gather, operator_at, bool(fill), sparse, niter, eps), gathers)
    for panel, whole in progress(results, gathers.count):
        if fill:
            fill.write(whole)
        out.write(panel)


if __name__ == "__main__":
    rsf.run(main)
