#!/usr/bin/env python
"""Local generalized Radon transform (GDRT): the operator, its exact adjoint and its inverse.

Events are summed along t = tau + P x + Q x^2 in overlapping windows of traces, where x is signed offset from the
window centre, P is slope (time/length) and Q is curvature (time/length^2), in the units of the input axes.

With adj=y the input is gathers (time, offset, position) and the output is volumes (tau, P, Q, window, position);
adj=n goes back. Volumes are large: to filter a line use sfgdrtsep, which holds one window at a time.
"""

from subbasalt import Gather, rsf
from subbasalt.cli.files import GatherInput
from subbasalt.cli.methods.gdrtfiles import describe_volumes, read_volumes
from subbasalt.core.axis import Array
from subbasalt.core.errors import require_positive
from subbasalt.gdrt import LocalRadon, Windows
from subbasalt.runtime.stream import progress, stream


def main() -> None:
    par = rsf.Par()
    adj = par.bool("adj", True)  # y transforms gathers to volumes; n models gathers from volumes
    inv = par.bool("inv", False)  # solve for the least-squares volume, from which adj=n restores the gather
    sparse = par.bool("sparse", False)  # solve for a sparse (high-resolution) volume instead
    np = par.int("np")  # number of slopes (default: from the window length, out to water slowness)
    dp = par.float("dp")  # slope increment (default: from the window length)
    p0 = par.float("p0")  # first slope (default: from the window length)
    nq = par.int("nq")  # number of curvatures (default: from the window length)
    dq = par.float("dq")  # curvature increment (default: from the window length)
    q0 = par.float("q0")  # first curvature (default: from the window length)
    window = par.int("window")  # traces per window (default: 20, or all with centre=)
    centre = par.float("centre")  # use one untapered window centred on this offset
    niter = par.int("niter", 40)  # conjugate-gradient iterations, for inv=y or sparse=y
    eps = par.float("eps", 0.003)  # damping of the inverse, relative to the number of traces per window
    nx = par.int("nx")  # with adj=n: number of offsets (default: as in the forward transform)
    dx = par.float("dx")  # with adj=n: offset increment (default: likewise)
    ox = par.float("ox")  # with adj=n: first offset (default: likewise)
    offset = par.string("offset")  # RSF file of irregular offsets, one per trace of a gather or of the whole input
    require_positive(np=np, dp=dp, nq=nq, dq=dq, niter=niter, eps=eps)

    inp = rsf.Input()
    out = rsf.Output()
    if adj:
        gathers = GatherInput(inp, offset)
        windows = Windows.over(gathers.offsets, window, gathers.units.km(centre))
        p, q = describe_volumes(out, gathers, windows, (np, dp, p0), (nq, dq, q0))

        def transform(gather: Gather) -> Array:
            operator = LocalRadon(gather.time, gather.offsets, windows, p, q)
            if inv or sparse:
                return operator.solve(gather.data, sparse=sparse, niter=niter, eps=eps)
            return operator.stack(gather.data)

        out.write_each(progress(stream(transform, gathers), gathers.count))
    else:
        time, windows, p, q, volumes = read_volumes(inp, out, offset, (nx, dx, ox), window, centre)
        results = stream(lambda job: LocalRadon(time, job[1], windows, p, q).spread(job[0]), volumes)
        out.write_each(progress(results, inp.size(4)))


if __name__ == "__main__":
    rsf.run(main)
