#!/usr/bin/env python
"""The local Radon operator for t = tau + P x + Q x^2 in overlapping windows, its exact adjoint and its inverse.

x is the signed offset from the centre of a window. A volume has the axes tau, P, Q, window and position.
It is large, so to filter a line use sfgdrtsep, which keeps one window at a time.
"""

from dataclasses import replace
from itertools import chain

from subbasalt import Gather, rsf
from subbasalt.cli.files import GatherInput
from subbasalt.cli.panels import Origin, offsets_to_restore, record_origin
from subbasalt.core.axis import Array
from subbasalt.core.errors import require, require_positive
from subbasalt.core.units import Units
from subbasalt.gdrt import LocalRadon, Windows
from subbasalt.gdrt.operator import default_axes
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
        units, time = gathers.units, gathers.time
        windows = Windows.over(gathers.offsets, window, units.km(centre))
        slopes = np, units.moveout(dp, 1), units.moveout(p0, 1)
        p, q = default_axes(time, windows.half, slopes, (nq, units.moveout(dq, 2), units.moveout(q0, 2)))

        def stack(gather: Gather) -> Array:
            operator = LocalRadon(time, gather.offsets, windows, p, q)
            if inv or sparse:
                return operator.solve(gather.data, sparse=sparse, niter=niter, eps=eps)
            return operator.stack(gather.data)

        centres = replace(units.length_axis(windows.centres), label="Window")
        out.put_axes([inp.axis(1), units.moveout_axis(p, 1), units.moveout_axis(q, 2), centres, *gathers.outer])
        record_origin(out, gathers)
        out.put("gdrt_half", windows.half / units.km_per_unit)
        out.write_each(progress(stream(stack, gathers), gathers.count))
        return

    units = Units.named(Origin.read(inp).unit or inp.axis(4).unit, inp.axis(1).unit, "axis 1")
    time, reach = units.in_seconds(inp.axis(1)), inp.float("gdrt_half")
    p, q = (inp.axis(1 + power).scaled(units.moveout(1.0, power), "") for power in (1, 2))
    across, rows = offsets_to_restore(inp, units.length, out, offset, nx, dx, ox, rank=4)
    if reach and window is None and centre is None:
        windows = Windows(units.in_km(inp.axis(4)), units.km(reach))
    else:
        first = next(rows)
        windows, rows = Windows.over(first * units.km_per_unit, window, units.km(centre)), chain([first], rows)
    require(windows.centres.n == inp.axis(4).n, f"n4={inp.axis(4).n}, but window= makes {windows.centres.n} windows")

    def spread(job: tuple[Array, Array]) -> Array:
        return LocalRadon(time, job[1] * units.km_per_unit, windows, p, q).spread(job[0])

    out.put_axes([replace(inp.axis(1), label="Time"), across, *inp.axes[4:]])
    out.write_each(progress(stream(spread, zip(inp.slices(4), rows, strict=True)), inp.size(4)))


if __name__ == "__main__":
    rsf.run(main)
