#!/usr/bin/env python
"""Turn first-break picks into an image of velocity against intercept time and turning point (Barton and Barker).

Input: a pick table from sffirstbreak or sfpicksimport. Output: velocity (intercept time, distance), 0 in empty
bins, for sftauveldepth. Velocities are corrected for dip using the slopes at both ends of each ray. Lengths in keys
are in the unit of the picks.

The points= table has one row per point: position, tau, velocity, its lower and upper 95 percent limits, error of
tau, phase number, 1 if the velocity is only apparent (not dip-corrected), offset, and the row of its pick.
"""

from subbasalt import rsf
from subbasalt.cli.methods.picks import read_picks, read_water
from subbasalt.cli.methods.tauimage import write_image, write_points
from subbasalt.core.errors import require_positive
from subbasalt.refraction.image import tau_image
from subbasalt.refraction.surface import ahead_of_water, lacks_direct_wave, sea_surface


def main() -> None:
    par = rsf.Par()
    maxerr = par.float("maxerr")
    # largest error of tau to accept, s (default: 0.3, or a third of the latest pick time if that is less)
    maxverr = par.float("maxverr", 0.2)  # largest relative velocity error to accept
    dx = par.float("dx")  # bin width (default: the station interval)
    dtau = par.float("dtau")  # bin height, s (default: for about 200 rows)
    timeterms = par.bool("timeterms", True)  # correct head waves for refractor relief, by time terms
    vwater = par.float("vwater")  # water velocity, for marine picks without a direct wave (default: from the header)
    points = par.string("points")  # output RSF table of the points before binning
    verb = par.bool("verb", False)  # print how many points were kept
    require_positive(maxerr=maxerr, maxverr=maxverr, dx=dx, dtau=dtau)

    inp = rsf.Input()
    picks, units = read_picks(inp)
    water = read_water(inp, units, vwater)
    if not water and lacks_direct_wave(picks):
        rsf.say("warning: the near-offset picks are too flat to be a direct wave: for marine data, give vwater=")
    if water and not read_water(
        inp, units, None
    ):  # the picks were made without vwater=, so they include the water wave
        picks = ahead_of_water(picks, water)
    surface = sea_surface(picks, water) if water else None
    width = units.km(dx)
    image, cloud = tau_image(picks, surface, maxerr=maxerr, maxverr=maxverr, timeterms=timeterms, dx=width, dtau=dtau)
    if verb or cloud.apparent.mean() > 0.25:
        rsf.say(f"{len(cloud.tau)} points from {len(picks.time)} picks; {cloud.apparent.mean():.0%} are only apparent")
    if points:
        write_points(rsf.Output("points"), cloud, units)
    out = rsf.Output()
    write_image(out, image, units)


if __name__ == "__main__":
    rsf.run(main)
