#!/usr/bin/env python
"""Turn picks into an image of velocity against intercept time and turning place.

Velocity is corrected for dip from the slopes at both ends of each ray. A bin with no point is 0.
The points file has a row for each point: place, tau, velocity, its lowest and highest value (95 percent),
the error of tau, phase, 1 if the velocity is only apparent, offset, and the row of its pick.
"""

from subbasalt import rsf
from subbasalt.cli.methods.picks import read_picks, read_water
from subbasalt.cli.methods.tauimage import write_image, write_points
from subbasalt.core.errors import require_positive
from subbasalt.refraction.image import tau_image
from subbasalt.refraction.surface import ahead_of_water, lacks_direct_wave, sea_surface


def main() -> None:
    par = rsf.Par()
    maxerr = par.float("maxerr")  # largest error of tau in s (default: 0.3, or a third of the last time if less)
    maxverr = par.float("maxverr", 0.2)  # largest relative error of velocity
    dx = par.float("dx")  # width of a bin (default: the station interval)
    dtau = par.float("dtau")  # height of a bin in s (default: for about 200 rows)
    timeterms = par.bool("timeterms", True)  # correct head waves for the relief of their refractor
    vwater = par.float("vwater")  # velocity of the sea, for picks with no direct wave (default: from the header)
    points = par.string("points")  # the point cloud, to write
    verb = par.bool("verb", False)  # print how many points were kept
    require_positive(maxerr=maxerr, maxverr=maxverr, dx=dx, dtau=dtau)

    inp = rsf.Input()
    picks, units = read_picks(inp)
    water = read_water(inp, units, vwater)
    if not water and lacks_direct_wave(picks):
        rsf.say("warning: the nearest picks hardly move out, so they are no direct wave: at sea, give vwater=")
    if water and not read_water(inp, units, None):  # plain first breaks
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
