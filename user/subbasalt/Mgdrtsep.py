#!/usr/bin/env python
"""Separate events by their local slope P and curvature Q, in t = tau + P x + Q x^2 about each offset.

Give ranges to pass or reject, or a velocity model and a wave mode, or both.
A range is pmin,pmax,qmin,qmax,tmin,tmax,xmin,xmax, where an empty or missing entry is no limit, or a text table
with columns from time, offset, pmin, pmax, qmin, qmax, vmin, vmax. Colons join ranges. P follows the signed offset.
The output is the input less the noise; with residual= it is less the residual too.
It runs under mpiexec, where --input= and --output= can stand for standard input and output.
"""

import numpy as np

from subbasalt import Gather, rsf
from subbasalt.cli.earthfiles import read_earth, station_depth
from subbasalt.cli.files import GatherInput
from subbasalt.cli.subtraction import subtract_each
from subbasalt.core.axis import Array
from subbasalt.core.errors import require, require_choice
from subbasalt.formats.rangetable import read_range
from subbasalt.gdrt import ModeFit, Range, Separator, select
from subbasalt.gdrt.windows import STEEPEST
from subbasalt.geometry.positions import receiver_share
from subbasalt.numerics.spectrum import gather_frequency
from subbasalt.runtime.stream import first_that_serves
from subbasalt.traveltime.modes import MODES, Earth


def main() -> None:
    par = rsf.Par()
    passed = par.string("pass", "")  # ranges to keep (default: everything)
    rejected = par.string("reject", "")  # ranges to remove
    given = par.string("vel")  # P velocity: keep only what could be a primary reflection of the mode
    mode = par.string("mode", "PP")  # [PP,PS,SP,SS,PSPPSP] down and up; PSPPSP is S inside the basalt only
    vs = par.string("vs")  # S velocity, 0 in water
    vpvs = par.float("vpvs")  # or the ratio of P to S velocity
    basalt = par.string("basalt")  # for PSPPSP: horizons of its top and base
    dip = par.float("dip")  # steepest reflector to keep, in degrees (default: 4 beyond the dips of the model)
    verr = par.float("verr", 0.01)  # how wrong the velocities may be, as a share of them
    protect = par.bool("protect", True)  # with vel= and PP: spare what migration uses, and what is in doubt
    diffractions = par.bool("diffractions", False)  # with vel=: keep them too, and dips to 30 degrees
    zsrc = par.float("zsrc", 0.0)  # source depth
    zrec = par.string("zrec", "0")  # receiver depth, or seabed
    par.string("window")  # traces in a window, for each pass (default: a Fresnel zone, then 0.4 of that)
    passes = par.int("passes")  # each works on what the last one left (default: one for each window)
    par.string("split")  # frequencies in Hz between bands that are separated each alone
    fmin = par.float("fmin", 0.0)  # lower frequencies are spared
    fmax = par.float("fmax")  # and higher ones
    pmax = par.float("pmax")  # steepest slope that is modelled (default: 0.72 s/km, a little beyond water)
    qmin = par.float("qmin")  # lowest curvature that is modelled (default: from the window, and lower for ranges)
    antialias = par.bool("antialias", True)  # weight beams by their semblance in the band that is not aliased
    match = par.bool("match", True)  # match the noise to the data in amplitude and phase before it is subtracted
    restore = par.bool("restore", False)  # take back from the noise what has the shape of the kept events
    niter = par.int("niter", 24)  # conjugate-gradient steps in each window
    offset = par.string("offset")  # irregular offsets: one for each trace of a gather, or of the file
    half = par.bool("half", False)  # offsets are half offsets
    par.string("noise")  # what was rejected, to write
    par.string("residual")  # what no beam explains, to write
    verb = par.bool("verb", False)  # print the values chosen
    require(passed or rejected or given, "pass=, reject= or vel= is needed: nothing says what to remove")
    require_choice("mode", mode, MODES)

    inp = rsf.Input()
    gathers = GatherInput(inp, offset, half)
    units, positions, share = gathers.units, gathers.positions, receiver_share(inp.axis(3).label)
    wanted, unwanted = ([Range.of(read_range(t, units)) for t in text.split(":") if t] for text in (passed, rejected))
    steepest, lowest = units.moveout(pmax, 1) or STEEPEST, units.moveout(qmin, 2)
    window, split = par.ints("window") or (), par.floats("split") or ()
    protect = bool(protect and given and mode == "PP")
    separator = Separator(
        window, passes, split, fmin, fmax, steepest, lowest, not given, antialias, match, niter, restore, protect
    )
    earth = Earth(*read_earth(rsf.Input("vel"), vs, vpvs, basalt)) if given else None
    depths = units.km(zsrc), station_depth("zrec", zrec, units)

    out = rsf.Output()
    others = [rsf.Output(key) if par.string(key) else None for key in ("noise", "residual")]
    if par.bool("--dryrun", False):
        out.begin()
    frequency, slices = first_that_serves(gathers.loaders(), lambda load: gather_frequency(load()), gathers.count)
    survey = gathers.time.last, gathers.longest, frequency
    fit = ModeFit(earth, mode, *survey, dip, verr, *depths, protect, diffractions) if earth else None
    if verb:
        rsf.say(f"dominant frequency {frequency:.3g} Hz" + (f", dip={fit.dip:.3g}" if fit else ""))

    def model(index: int, gather: Gather) -> Array:
        parts = separator(gather, select(wanted, unwanted, fit.at(positions[index], share) if fit else None))
        return np.array([parts.noise, parts.residual * bool(others[1])])

    subtract_each(model, slices, gathers.count, out, *others)


if __name__ == "__main__":
    rsf.run(main)
