#!/usr/bin/env python
"""Model acoustic gathers over flat layers by wavenumber summation.

Input: P velocity (depth, distance); each trace is taken as a 1-D earth. Output: one gather for each (time, offset,
midpoint). Lengths in keys are in the unit of the depth axis.

The response is exact, includes interbed multiples, and takes about a second per gather. The source is a zero-phase
Ricker wavelet at depth 0. There are no ghosts, and no direct wave unless zrec= is given.
"""

from dataclasses import replace

from subbasalt import Axis, Profile, rsf
from subbasalt.cli.sections import open_section, read_velocity
from subbasalt.core.axis import Array
from subbasalt.core.errors import require_positive
from subbasalt.core.units import Units
from subbasalt.modelling import add_noise, layered_gather
from subbasalt.modelling.survey import record_axis
from subbasalt.runtime.stream import progress


def main() -> None:
    par = rsf.Par()
    den = par.string("den")  # density, RSF (depth, distance) (default: constant)
    source = par.string("source", "point")  # [point,line] point (3-D spreading) or line (2-D spreading)
    surface = par.bool("freesurface", False)  # include surface multiples
    freq = par.float("freq", 10.0)  # peak frequency, Hz
    nt = par.int("nt")  # number of time samples (default: until the water wave reaches the last receiver)
    dt = par.float("dt")  # sample interval, s (default: from freq)
    nh = par.int("nh", 400)  # number of receivers
    dh = par.float("dh")  # offset increment (default: 25 m)
    h0 = par.float("h0", 0.0)  # first offset
    zrec = par.float("zrec", 0.0)  # receiver depth, in the water or on the seabed
    noise = par.float("noise", 0.0)  # rms of added noise, relative to the median trace peak
    seed = par.int("seed", 0)  # random seed of the noise
    require_positive(freq=freq, nh=nh, nt=nt, dt=dt)

    inp = rsf.Input()
    vp = read_velocity(inp)
    units = Units.named(inp.axis(1).unit)
    density = open_section(den) if den else None
    offsets = Axis(nh, units.km(dh) or 0.025, units.km(h0), "Offset")
    time = record_axis(vp, offsets, freq, nt, dt, flat=True)

    def model(index: int) -> Array:
        rho = density.column(vp.distance.values[index], vp.depth) if density else None
        profile = Profile(vp.data[index], vp.depth)
        gather = layered_gather(
            profile, time, offsets.values, freq, density=rho, source=source, zrec=units.km(zrec), multiples=surface
        )
        return add_noise(gather, noise, freq, seed * vp.distance.n + index).data

    out = rsf.Output()
    along = replace(vp.distance, label="Midpoint")
    out.put_axes([time, units.length_axis(offsets), units.length_axis(along)])
    out.write_each(progress(map(model, range(along.n)), along.n))


if __name__ == "__main__":
    rsf.run(main)
