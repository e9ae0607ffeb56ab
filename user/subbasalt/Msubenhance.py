#!/usr/bin/env python
"""Enhance the reflections beneath top basalt in CMP gathers, in the parabolic Radon domain.

The gathers are not NMO-corrected, and neither is the result. The part above the basalt is not touched.
top= and vtop= are numbers, or files whose first axis is distance along the line.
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
    par.string("top")  # two-way time of top basalt
    par.string("vtop")  # its stacking velocity
    domain = par.string("domain", "time")  # [time,depth] what top= is; a depth becomes the time 2 top / vtop
    fmin = par.float("fmin", 0.0)  # lowest frequency kept beneath the basalt, in Hz
    fmax = par.float("fmax", 15.0)  # highest frequency kept beneath the basalt, in Hz
    power = par.float("power", 2.0)  # to which the Radon panel is raised; 1 only removes multiples and noise outside it
    threshold = par.float("threshold", 3.6)  # events that stack to less than this times the noise are dropped
    sparse = par.bool("sparse", True)  # n gives plain least squares, which is faster and lets more of the multiples in
    published = par.bool("published", False)  # square each sample of a least-squares panel, as Spitzer et al. do
    stage = par.string("stage", "merged")  # [merged,corrected,radon,squared,restored] the step whose result is written
    offset = par.string("offset")  # irregular offsets: one for each trace of a gather, or of the file
    half = par.bool("half", False)  # offsets are half offsets
    require_choice("stage", stage, ("merged", "corrected", "radon", "squared", "restored"))
    require_choice("domain", domain, ("time", "depth"))

    inp = rsf.Input()
    gathers = GatherInput(inp, offset, half)
    top = par.need("top", "the time of top basalt")
    vtop = par.need("vtop", "the stacking velocity of top basalt")
    times, speeds = read_top(gathers, top, vtop, domain)
    out = rsf.Output()
    units, shared = gathers.units, None
    if stage in ("radon", "squared"):  # panels in one file need one axis
        shared = curvature_axis(gathers.time, gathers.longest, min(times), min(speeds), fmax)
        out.put_axes([inp.axis(1), shared.scaled(units.km_per_unit**2, f"s/{units.length}^2"), *gathers.outer])
    enhance = partial(enhance_subbasalt, fmin=fmin, fmax=fmax, power=power, threshold=threshold, sparse=sparse)
    jobs = zip(gathers, times, speeds, strict=True)
    results = stream(lambda job: getattr(enhance(*job, curvature=shared, published=published), stage), jobs)
    out.write_each(progress(results, gathers.count))


if __name__ == "__main__":
    rsf.run(main)
