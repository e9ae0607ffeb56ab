#!/usr/bin/env python
"""Remove multiples from CMP gathers by their moveout, in one step.

For curve=parabolic the gathers are NMO-corrected, or vnmo= is given and they are not.
The events beyond pcut are modelled and subtracted; the primaries never pass through the transform.
"""

from subbasalt import Gather, rsf
from subbasalt.cli.files import GatherInput, read_curves
from subbasalt.cli.subtraction import subtract_each
from subbasalt.core.axis import Array
from subbasalt.core.errors import require_positive
from subbasalt.radon import model_multiples
from subbasalt.radon.operators import p_axis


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
    units, positions = gathers.units, gathers.positions
    p = p_axis(
        curve, gathers.time, gathers.fullest, units.km(x0), n=np, d=units.seconds(dp), o=units.seconds(p0), fmax=fmax
    )
    vnmo = rsf.Input("vnmo") if given else None
    speeds = read_curves(vnmo, gathers.time) if vnmo else None
    for extreme in (speeds.data.min(), speeds.data.max()) if speeds else ():
        units.velocity(float(extreme), "vnmo=")

    def model(index: int, gather: Gather) -> Array:
        velocity = speeds.column(positions[index]) * units.km_per_unit if speeds else None
        return model_multiples(
            gather,
            curve,
            p,
            units.km(x0),
            pcut=units.seconds(pcut),
            velocity=velocity,
            tmin=units.seconds(tmin),
            sparse=sparse,
            niter=niter,
            eps=eps,
            fmin=fmin,
            fmax=fmax,
        )

    out = rsf.Output()
    multiples = rsf.Output("multiples") if wanted else None
    subtract_each(model, gathers.loaders(), gathers.count, out, multiples)


if __name__ == "__main__":
    rsf.run(main)
