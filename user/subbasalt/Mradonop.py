#!/usr/bin/env python
"""The linear, parabolic or hyperbolic Radon operator, and its exact adjoint.

Curves are t = tau + p x/x0, t = tau + p (x/x0)^2 and t^2 = tau^2 + (p x/x0)^2, as in sfradon.
It never inverts, so it serves sfdottest and sfconjgrad; sfradonsolve inverts.
"""

from dataclasses import replace

from subbasalt import Gather, rsf
from subbasalt.cli.files import GatherInput
from subbasalt.cli.panels import Origin, offsets_to_restore, record_origin
from subbasalt.cli.radonfiles import file_axis
from subbasalt.core.axis import Array
from subbasalt.core.errors import require_choice
from subbasalt.core.units import Units
from subbasalt.radon.operators import CURVES, p_axis, radon_operator
from subbasalt.runtime.stream import progress, stream


def main() -> None:
    par = rsf.Par()
    adj = par.bool("adj", True)  # y sums gathers along curves; n makes gathers from panels
    curve = par.string("curve")  # [linear,parabolic,hyperbolic] default: linear, or with adj=n as the panel was made
    np = par.int("np")  # number of curves (default: from the geometry)
    dp = par.float("dp")  # step in p
    p0 = par.float("p0")  # first p
    x0 = par.float("x0")  # the offset at which p is the moveout (default: 1)
    nx = par.int("nx")  # with adj=n: number of offsets (default: as the panel was made)
    dx = par.float("dx")  # with adj=n: offset step
    ox = par.float("ox")  # with adj=n: first offset
    offset = par.string("offset")  # irregular offsets: one for each trace of a gather, or of the file
    fmin = par.float("fmin", 0.0)  # lowest frequency in Hz
    fmax = par.float("fmax")  # highest frequency in Hz (default: Nyquist)
    require_choice("curve", curve or "linear", CURVES)

    inp = rsf.Input()
    out = rsf.Output()
    if adj:
        gathers = GatherInput(inp, offset, any_unit=True)
        units, kind, reference = gathers.units, curve or "linear", 1.0 if x0 is None else x0
        p = p_axis(
            kind,
            gathers.time,
            gathers.fullest,
            units.km(reference),
            n=np,
            d=units.seconds(dp),
            o=units.seconds(p0),
            fmax=fmax,
        )

        def stack(gather: Gather) -> Array:
            return radon_operator(kind, gather.time, gather.offsets, p, units.km(reference), fmin, fmax).stack(
                gather.data
            )

        out.put_axes([inp.axis(1), file_axis(p, kind, reference, units), *gathers.outer])
        record_origin(out, gathers)
        out.put("radon_curve", kind)
        out.put("radon_x0", reference)
        out.write_each(progress(stream(stack, gathers), gathers.count))
        return

    units = Units.named(Origin.read(inp).unit, inp.axis(1).unit, "axis 1")
    kind, reference = curve or inp.string("radon_curve", "linear"), inp.float("radon_x0", 1.0) if x0 is None else x0
    time, p = units.in_seconds(inp.axis(1)), units.in_seconds(inp.axis(2))
    across, offsets = offsets_to_restore(inp, units.length, out, offset, nx, dx, ox)

    def spread(job: tuple[Array, Array]) -> Array:
        return radon_operator(kind, time, job[1], p, reference, fmin, fmax).spread(job[0])

    out.put_axes([replace(inp.axis(1), label="Time"), across, *inp.axes[2:]])
    out.write_each(progress(stream(spread, zip(inp.slices(2), offsets, strict=True)), inp.size(2)))


if __name__ == "__main__":
    rsf.run(main)
