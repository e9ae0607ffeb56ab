#!/usr/bin/env python
"""Enhance sub-basalt reflections in CMP gathers in the parabolic Radon domain (Spitzer et al. 2003).

Input and output: CMP gathers (time, offset, midpoint) without NMO correction. Data above top basalt are unchanged.
Below it they are NMO-corrected at vtop and Radon-transformed, and the primary side of the panel is raised to a
power and transformed back.

Lengths and times in keys are in the units of the input axes (km and s if they have no label), and velocities are in
that length unit per second.
"""

from functools import partial

from subbasalt import rsf
from subbasalt.cli.files import GatherInput
from subbasalt.cli.methods.radonfiles import read_top
from subbasalt.core.errors import require_choice
from subbasalt.radon.enhance import curvature_axis, enhance_subbasalt
from subbasalt.runtime.stream import progress, stream


def main() -> None:
    par = rsf.Par()
    par.string("top")  # two-way time of top basalt: a number, or an RSF horizon (distance) (required)
    par.string("vtop")  # stacking velocity of top basalt, given like top= (required)
    domain = par.string("domain", "time")  # [time,depth] with depth, top= is a depth, taken to time 2 top / vtop
    fmin = par.float("fmin", 0.0)  # lowest frequency kept below top basalt, Hz
    fmax = par.float("fmax", 15.0)  # highest frequency kept below top basalt, Hz
    power = par.float("power", 2.0)  # exponent for the Radon panel; 1 only removes multiples and noise outside it
    threshold = par.float("threshold", 3.6)  # drop events whose stack is below this multiple of the rms noise
    sparse = par.bool("sparse", True)  # high-resolution Radon; n is least squares, faster but leaking multiples
    published = par.bool("published", False)  # square each sample of a least-squares panel, as in the paper
    stage = par.string("stage", "merged")  # [merged,corrected,radon,squared,restored] step to output, for QC
    offset = par.string("offset")  # RSF file of irregular offsets, one per trace of a gather or of the whole input
    half = par.bool("half", False)  # y if the offsets are half offsets
    require_choice("stage", stage, ("merged", "corrected", "radon", "squared", "restored"))
    require_choice("domain", domain, ("time", "depth"))

    inp = rsf.Input()
    gathers = GatherInput(inp, offset, half)
    top = par.need("top", "the time of top basalt")
    vtop = par.need("vtop", "the stacking velocity of top basalt")
    times, velocities = read_top(gathers, top, vtop, domain)
    out = rsf.Output()
    units = gathers.units
    curvature = None
    if stage in ("radon", "squared"):  # panels in one file need one axis
        curvature = curvature_axis(gathers.time, gathers.longest, min(times), min(velocities), fmax)
        out.put_axes([inp.axis(1), curvature.scaled(units.km_per_unit**2, f"s/{units.length}^2"), *gathers.outer])
    enhance = partial(enhance_subbasalt, fmin=fmin, fmax=fmax, power=power, threshold=threshold, sparse=sparse)
    jobs = zip(gathers, times, velocities, strict=True)
    results = stream(lambda job: getattr(enhance(*job, curvature=curvature, published=published), stage), jobs)
    out.write_each(progress(results, gathers.count))


if __name__ == "__main__":
    rsf.run(main)
