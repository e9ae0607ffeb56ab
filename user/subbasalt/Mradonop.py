#!/usr/bin/env python
"""Linear, parabolic or hyperbolic Radon operator and its exact adjoint.

The curves are t = tau + p x/x0, t = tau + p (x/x0)^2 and t^2 = tau^2 + (p x/x0)^2, as in sfradon. With adj=y the
input is gathers (time, offset, position) and the output is panels (tau, p, position); adj=n goes back. Keys are in
the units of the input axes.

Nothing is inverted, so it can be used with sfdottest and sfconjgrad. For the inverse use sfradonsolve.
"""

from subbasalt import Gather, rsf
from subbasalt.cli.files import GatherInput
from subbasalt.cli.methods.radonfiles import describe_panels, read_p_axis, read_panels
from subbasalt.core.axis import Array
from subbasalt.core.errors import require_choice
from subbasalt.radon.operators import CURVES, radon_operator
from subbasalt.runtime.stream import progress, stream


def main() -> None:
    par = rsf.Par()
    adj = par.bool("adj", True)  # y stacks gathers along the curves; n models gathers from panels
    curve = par.string("curve")  # [linear,parabolic,hyperbolic] (default: linear; with adj=n, that of the panel)
    np = par.int("np")  # number of p values (default: from the geometry)
    dp = par.float("dp")  # p increment, as moveout time at offset x0 (default: from the geometry)
    p0 = par.float("p0")  # first p, likewise (default: from the geometry)
    x0 = par.float("x0")  # reference offset, at which the moveout equals p (default: 1)
    nx = par.int("nx")  # with adj=n: number of offsets (default: as in the forward transform)
    dx = par.float("dx")  # with adj=n: offset increment (default: likewise)
    ox = par.float("ox")  # with adj=n: first offset (default: likewise)
    offset = par.string("offset")  # RSF file of irregular offsets, one per trace of a gather or of the whole input
    fmin = par.float("fmin", 0.0)  # lowest frequency, Hz
    fmax = par.float("fmax")  # highest frequency, Hz (default: Nyquist)
    require_choice("curve", curve or "linear", CURVES)

    inp = rsf.Input()
    out = rsf.Output()
    if adj:
        gathers = GatherInput(inp, offset, any_unit=True)
        kind = curve or "linear"
        x0 = 1.0 if x0 is None else x0
        p = read_p_axis(gathers, kind, x0, (np, dp, p0), fmax)
        reference = gathers.units.km(x0)
        describe_panels(out, gathers, kind, x0, p)

        def stack(gather: Gather) -> Array:
            return radon_operator(kind, gather.time, gather.offsets, p, reference, fmin, fmax).stack(gather.data)

        results = stream(stack, gathers)
    else:
        kind = curve or inp.string("radon_curve", "linear")
        x0 = inp.float("radon_x0", 1.0) if x0 is None else x0
        time, p, panels = read_panels(inp, out, offset, (nx, dx, ox))
        results = stream(lambda job: radon_operator(kind, time, job[1], p, x0, fmin, fmax).spread(job[0]), panels)
    out.write_each(progress(results, inp.size(2)))


if __name__ == "__main__":
    rsf.run(main)
