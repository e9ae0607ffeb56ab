#!/usr/bin/env python
"""Remove multiples from CMP gathers by their moveout, in one step.

For curve=parabolic the gathers are NMO-corrected, or vnmo= is given and they are not.
The events beyond pcut are modelled and subtracted; the primaries never pass through the transform.
"""

from functools import partial

from subbasalt import Gather, rsf
from subbasalt.cli.files import GatherInput
from subbasalt.cli.methods.radonfiles import read_p_axis, read_vnmo
from subbasalt.cli.prestack.subtraction import subtract_each
from subbasalt.core.axis import Array
from subbasalt.core.errors import require_positive
from subbasalt.radon import model_multiples


def main() -> None:
    par = rsf.Par()
    curve = par.string("curve", "parabolic")  # [parabolic,hyperbolic,linear] the shape of an event, as in sfradonop
    pcut = par.float("pcut")
    # events of larger p are multiples (default: 1.5 periods late at the far offset, or 8 percent slower than vnmo)
    given = par.string("vnmo")  # stacking velocity of the primaries: time, and position if it varies
    tmin = par.float("tmin")  # nothing is removed before this zero-offset time
    np = par.int("np")  # number of curves (default: from the geometry)
    dp = par.float("dp")  # step in p
    p0 = par.float("p0")  # first p
    x0 = par.float("x0", 1.0)  # the offset at which p is the moveout
    offset = par.string("offset")  # irregular offsets: one for each trace of a gather, or of the file
    sparse = par.bool("sparse", True)  # focus events, which parts them better at near offsets
    niter = par.int("niter", 60)  # conjugate-gradient steps, for sparse=y or curve=hyperbolic
    eps = par.float("eps", 0.01)  # damping, as a share of the number of traces
    fmin = par.float("fmin", 0.0)  # lowest frequency in Hz
    fmax = par.float("fmax")  # highest frequency in Hz (default: Nyquist)
    wanted = par.string("multiples")  # what was removed, to write
    require_positive(niter=niter, eps=eps)

    inp = rsf.Input()
    gathers = GatherInput(inp, offset, any_unit=not given)
    units = gathers.units
    positions = gathers.positions
    p = read_p_axis(gathers, curve, x0, (np, dp, p0), fmax)
    speeds = read_vnmo(rsf.Input("vnmo"), gathers) if given else None
    pcut, tmin = units.seconds(pcut), units.seconds(tmin)
    find = partial(model_multiples, pcut=pcut, tmin=tmin, sparse=sparse, niter=niter, eps=eps, fmin=fmin, fmax=fmax)

    def model(index: int, gather: Gather) -> Array:
        return find(gather, curve, p, units.km(x0), velocity=speeds.column(positions[index]) if speeds else None)

    out = rsf.Output()
    multiples = rsf.Output("multiples") if wanted else None
    subtract_each(model, gathers.loaders(), gathers.count, out, multiples)


if __name__ == "__main__":
    rsf.run(main)
