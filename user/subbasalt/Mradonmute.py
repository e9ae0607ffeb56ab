#!/usr/bin/env python
"""Radon demultiple of CMP gathers.

Input and output: gathers (time, offset, position). For curve=parabolic the input must be NMO-corrected, unless
vnmo= is given, in which case input and output are both uncorrected.

Events with moveout p above pcut are modelled and subtracted, so the primaries do not pass through the transform.
Lengths and times in keys are in the units of the input axes (km and s if they have no label), and velocities are in
that length unit per second.
"""

from functools import partial

from subbasalt import Gather, rsf
from subbasalt.cli.files import GatherInput
from subbasalt.cli.methods.radonfiles import read_p_axis, read_vnmo
from subbasalt.cli.outputs import optional_output, subtract_each
from subbasalt.core.axis import Array
from subbasalt.core.errors import require_positive
from subbasalt.radon import model_multiples


def main() -> None:
    par = rsf.Par()
    curve = par.string("curve", "parabolic")  # [parabolic,hyperbolic,linear] moveout curve, as in sfradonop
    pcut = par.float("pcut")
    # larger p is a multiple (default: 1.5 periods late at the far offset; for hyperbolae 8 percent below vnmo)
    vnmo = par.string("vnmo")  # stacking velocity of the primaries, RSF (time) or (time, position)
    tmin = par.float("tmin")  # zero-offset time before which nothing is removed (default: no limit)
    np = par.int("np")  # number of p values (default: from the geometry)
    dp = par.float("dp")  # p increment, as moveout time at offset x0 (default: from the geometry)
    p0 = par.float("p0")  # first p, likewise (default: from the geometry)
    x0 = par.float("x0", 1.0)  # reference offset, at which the moveout equals p
    offset = par.string("offset")  # RSF file of irregular offsets, one per trace of a gather or of the whole input
    sparse = par.bool("sparse", True)  # high-resolution Radon, which separates better at near offsets
    niter = par.int("niter", 60)  # conjugate-gradient iterations, for sparse=y or curve=hyperbolic
    eps = par.float("eps", 0.01)  # damping, relative to the number of traces
    fmin = par.float("fmin", 0.0)  # lowest frequency, Hz
    fmax = par.float("fmax")  # highest frequency, Hz (default: Nyquist)
    par.string("multiples")  # output RSF file of the removed multiples
    require_positive(niter=niter, eps=eps)

    inp = rsf.Input()
    gathers = GatherInput(inp, offset, any_unit=not vnmo)
    units = gathers.units
    positions = gathers.positions
    p = read_p_axis(gathers, curve, x0, (np, dp, p0), fmax)
    velocities = read_vnmo(rsf.Input("vnmo"), gathers) if vnmo else None
    pcut = units.seconds(pcut)
    tmin = units.seconds(tmin)
    find = partial(model_multiples, pcut=pcut, tmin=tmin, sparse=sparse, niter=niter, eps=eps, fmin=fmin, fmax=fmax)

    def model(index: int, gather: Gather) -> Array:
        return find(
            gather, curve, p, units.km(x0), velocity=velocities.column(positions[index]) if velocities else None
        )

    out = rsf.Output()
    multiples = optional_output("multiples")
    subtract_each(model, gathers.loaders(), gathers.count, out, multiples)


if __name__ == "__main__":
    rsf.run(main)
