#!/usr/bin/env python
"""The local Radon operator for t = tau + P x + Q x^2 in overlapping windows, its exact adjoint and its inverse.

x is the signed offset from the centre of a window. A volume has the axes tau, P, Q, window and position.
It is large, so to filter a line use sfgdrtsep, which keeps one window at a time.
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
    adj = par.bool("adj", True)  # y makes volumes from gathers; n makes gathers from volumes
    inv = par.bool("inv", False)  # the least-squares volume, which adj=n turns back into the gather
    sparse = par.bool("sparse", False)  # the sparse volume that does so
    np = par.int("np")  # number of slopes (default: from the window, out to water velocity)
    dp = par.float("dp")  # step in P
    p0 = par.float("p0")  # first P
    nq = par.int("nq")  # number of curvatures (default: from the window)
    dq = par.float("dq")  # step in Q
    q0 = par.float("q0")  # first Q
    window = par.int("window")  # traces in a window (default: 20, or all with centre=)
    centre = par.float("centre")  # use one untapered window about this offset
    niter = par.int("niter", 40)  # conjugate-gradient steps of the inverse
    eps = par.float("eps", 0.003)  # its damping, as a share of the number of traces in a window
    nx = par.int("nx")  # with adj=n: number of offsets (default: as the volume was made)
    dx = par.float("dx")  # with adj=n: offset step
    ox = par.float("ox")  # with adj=n: first offset
    offset = par.string("offset")  # irregular offsets: one for each trace of a gather, or of the file
    require_positive(np=np, dp=dp, nq=nq, dq=dq, niter=niter, eps=eps)

    inp = rsf.Input()
    out = rsf.Output()
    if adj:
        gathers = GatherInput(inp, offset)
        windows = Windows.over(gathers.offsets, window, gathers.units.km(centre))
        p, q = describe_volumes(out, gathers, windows, (np, dp, p0), (nq, dq, q0))

        def transform(gather: Gather) -> Array:
            operator = LocalRadon(gather.time, gather.offsets, windows, p, q)
            data = gather.data
            return operator.solve(data, sparse=sparse, niter=niter, eps=eps) if inv or sparse else operator.stack(data)

        out.write_each(progress(stream(transform, gathers), gathers.count))
    else:
        time, windows, p, q, volumes = read_volumes(inp, out, offset, (nx, dx, ox), window, centre)
        results = stream(lambda job: LocalRadon(time, job[1], windows, p, q).spread(job[0]), volumes)
        out.write_each(progress(results, inp.size(4)))


if __name__ == "__main__":
    rsf.run(main)
