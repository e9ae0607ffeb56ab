#!/usr/bin/env python
"""Separate wave modes and coherent noise by local slope and curvature (GDRT).

Events are fitted by t = tau + P x + Q x^2 in sliding windows of signed offset x. Say what to keep by ranges (pass=,
reject=), by a velocity model and a wave mode (vel=, mode=), or by both.

A range is pmin,pmax,qmin,qmax,tmin,tmax,xmin,xmax, where an empty or missing entry means no limit. It may also be
the name of a text table with columns chosen from time, offset, pmin, pmax, qmin, qmax, vmin and vmax. Join several
ranges with colons.

Input: gathers (time, offset, position). Output: the input minus the rejected events, and minus the residual if
residual= is given. Lengths and times in keys are in the units of the input axes (km and s if they have no label),
and velocities are in that length unit per second.

Runs under mpiexec, where --input= and --output= can replace standard input and output.
"""

from subbasalt import rsf
from subbasalt.cli.files import GatherInput
from subbasalt.cli.methods.earthfiles import read_earth, station_depth
from subbasalt.cli.methods.gdrtfiles import read_frequency, read_ranges, unwanted_parts
from subbasalt.cli.outputs import optional_output, subtract_each
from subbasalt.core.errors import require, require_choice
from subbasalt.gdrt import ModeFit, Separator
from subbasalt.gdrt.windows import MAX_SLOPE
from subbasalt.traveltime.modes import MODES


def main() -> None:
    par = rsf.Par()
    passed = par.string("pass", "")  # ranges to keep (default: everything)
    rejected = par.string("reject", "")  # ranges to remove
    vel = par.string("vel")  # P velocity, RSF (depth, distance): keep only possible primaries of mode=
    mode = par.string("mode", "PP")  # [PP,PS,SP,SS,PSPPSP] down and up legs; PSPPSP is S only inside the basalt
    vs = par.string("vs")  # S velocity model, RSF (depth, distance), 0 in water
    vpvs = par.float("vpvs")  # constant Vp/Vs ratio, in place of vs=
    basalt = par.string("basalt")  # for PSPPSP: depths of top and base basalt, RSF (distance, 2)
    delta = par.string("delta")  # Thomsen delta below the seabed: a number, or RSF (true depth, distance) (default: 0)
    epsilon = par.string("epsilon")  # Thomsen epsilon, given like delta (default: equal to delta)
    dip = par.float("dip")  # steepest reflector to keep, degrees (default: 4 more than the model has)
    verr = par.float("verr", 0.01)  # relative error allowed for in the velocities
    protect = par.bool("protect", True)  # with vel= and PP: keep what migration would use, and energy in doubt
    diffractions = par.bool("diffractions", False)  # with vel=: also keep diffractions, and dips to 30 degrees
    zsrc = par.float("zsrc", 0.0)  # source depth
    zrec = par.string("zrec", "0")  # receiver depth, or the word seabed
    par.string("window")  # traces per window, one value for each pass (default: a Fresnel zone, then 0.4 of that)
    passes = par.int("passes")  # number of passes, each on the residual of the last (default: one per window)
    par.string("split")  # frequencies, Hz, with commas between, that split the data into bands to separate one by one
    fmin = par.float("fmin", 0.0)  # lowest frequency to separate, Hz; lower ones count as residual
    fmax = par.float("fmax")  # highest frequency to separate, Hz (default: no limit)
    pmax = par.float("pmax")  # steepest slope to model (default: 0.72 s/km, just beyond water slowness)
    qmin = par.float("qmin")  # lowest curvature to model (default: from the window; lower without vel=)
    antialias = par.bool("antialias", True)  # suppress aliases, using semblance in the unaliased band
    match = par.bool("match", True)  # adaptive subtraction: match the noise to the data in amplitude and phase
    restore = par.bool("restore", False)  # recover signal that leaked into the noise (local orthogonalisation)
    niter = par.int("niter", 24)  # conjugate-gradient iterations per window
    offset = par.string("offset")  # RSF file of irregular offsets, one per trace of a gather or of the whole input
    half = par.bool("half", False)  # y if the offsets are half offsets
    par.string("noise")  # output RSF file of the rejected events
    par.string("residual")  # output RSF file of what no parabola fits, such as random noise and bad traces
    verb = par.bool("verb", False)  # print the dominant frequency and the dip limit
    require(passed or rejected or vel, "pass=, reject= or vel= is needed: nothing says what to remove")
    require_choice("mode", mode, MODES)

    inp = rsf.Input()
    gathers = GatherInput(inp, offset, half)
    units = gathers.units
    protect = bool(protect and vel and mode == "PP")
    pass_ranges = read_ranges(passed, units)
    reject_ranges = read_ranges(rejected, units)
    schedule = par.ints("window") or (), passes, par.floats("split") or (), fmin, fmax
    beams = units.moveout(pmax, 1) or MAX_SLOPE, units.moveout(qmin, 2), not vel
    separator = Separator(*schedule, *beams, antialias, match, niter, restore, protect)
    earth = read_earth(rsf.Input("vel"), vs, vpvs, basalt, epsilon, delta)[0] if vel else None
    depths = units.km(zsrc), station_depth("zrec", zrec, units)
    out = rsf.Output()
    noise = optional_output("noise")
    residual = optional_output("residual")
    frequency, loaders = read_frequency(gathers, out)
    survey = gathers.time.last, gathers.longest, frequency
    fit = ModeFit(earth, mode, *survey, dip, verr, *depths, protect, diffractions) if earth else None
    if verb:
        rsf.say(f"dominant frequency {frequency:.3g} Hz" + (f", dip={fit.dip:.3g}" if fit else ""))
    model = unwanted_parts(gathers, separator, pass_ranges, reject_ranges, fit, bool(residual))
    subtract_each(model, loaders, gathers.count, out, noise, residual)


if __name__ == "__main__":
    rsf.run(main)
