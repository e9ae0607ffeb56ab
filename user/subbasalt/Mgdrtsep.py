#!/usr/bin/env python
"""Separate events by their local slope P and curvature Q, in t = tau + P x + Q x^2 about each offset.

Give ranges to pass or reject, or a velocity model and a wave mode, or both.
A range is pmin,pmax,qmin,qmax,tmin,tmax,xmin,xmax, where an empty or missing entry is no limit, or a text table
with columns from time, offset, pmin, pmax, qmin, qmax, vmin, vmax. Colons join ranges. P follows the signed offset.
The output is the input less the noise; with residual= it is less the residual too.
It runs under mpiexec, where --input= and --output= can stand for standard input and output.
"""

from subbasalt import rsf
from subbasalt.cli.files import GatherInput
from subbasalt.cli.methods.earthfiles import read_earth, station_depth
from subbasalt.cli.methods.gdrtfiles import read_frequency, read_ranges, unwanted_parts
from subbasalt.cli.prestack.subtraction import subtract_each
from subbasalt.core.errors import require, require_choice
from subbasalt.gdrt import ModeFit, Separator
from subbasalt.gdrt.windows import MAX_SLOPE
from subbasalt.traveltime.modes import MODES


def main() -> None:
    par = rsf.Par()
    passed = par.string("pass", "")  # ranges to keep (default: everything)
    rejected = par.string("reject", "")  # ranges to remove
    given = par.string("vel")  # P velocity: keep only what could be a primary reflection of the mode
    mode = par.string("mode", "PP")  # [PP,PS,SP,SS,PSPPSP] down and up; PSPPSP is S inside the basalt only
    vs = par.string("vs")  # S velocity, 0 in water
    vpvs = par.float("vpvs")  # or the ratio of P to S velocity
    basalt = par.string("basalt")  # for PSPPSP: horizons of its top and base
    delta = par.string("delta")  # Thomsen delta: a number for all under the seabed, or a section against true depth
    epsilon = par.string("epsilon")  # Thomsen epsilon, likewise (default: delta)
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
    units = gathers.units
    protect = bool(protect and given and mode == "PP")
    ranges = read_ranges(passed, units), read_ranges(rejected, units)
    schedule = par.ints("window") or (), passes, par.floats("split") or (), fmin, fmax
    beams = units.moveout(pmax, 1) or MAX_SLOPE, units.moveout(qmin, 2), not given
    separator = Separator(*schedule, *beams, antialias, match, niter, restore, protect)
    earth = read_earth(rsf.Input("vel"), vs, vpvs, basalt, epsilon, delta)[0] if given else None
    depths = units.km(zsrc), station_depth("zrec", zrec, units)
    out = rsf.Output()
    noise, residual = (rsf.Output(key) if par.string(key) else None for key in ("noise", "residual"))
    frequency, loaders = read_frequency(gathers, out)
    survey = gathers.time.last, gathers.longest, frequency
    fit = ModeFit(earth, mode, *survey, dip, verr, *depths, protect, diffractions) if earth else None
    if verb:
        rsf.say(f"dominant frequency {frequency:.3g} Hz" + (f", dip={fit.dip:.3g}" if fit else ""))
    model = unwanted_parts(gathers, separator, ranges, fit, bool(residual))
    subtract_each(model, loaders, gathers.count, out, noise, residual)


if __name__ == "__main__":
    rsf.run(main)
