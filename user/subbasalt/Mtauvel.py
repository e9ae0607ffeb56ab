#!/usr/bin/env python
"""Turn picks into an image of velocity against intercept time and turning place.

Velocity is corrected for dip from the slopes at both ends of each ray. A bin with no point is 0.
The points file has a row for each point: place, tau, velocity, its lowest and highest value (95 percent),
the error of tau, phase, 1 if the velocity is only apparent, offset, and the row of its pick.
"""

import numpy as np

from subbasalt import refraction, rsf
from subbasalt.cli.picks import read_picks, write_table
from subbasalt.core.errors import require_positive
from subbasalt.refraction.cloud import CONFIDENCE, find_surface


def main() -> None:
    par = rsf.Par()
    maxerr = par.float("maxerr")  # largest error of tau in s (default: 0.3, or a third of the last time if less)
    maxverr = par.float("maxverr", 0.2)  # largest relative error of velocity
    dx = par.float("dx")  # width of a bin (default: the station interval)
    dtau = par.float("dtau")  # height of a bin in s (default: for about 200 rows)
    timeterms = par.bool("timeterms", True)  # correct head waves for the relief of their refractor
    wanted = par.string("points")  # the point cloud, to write
    verb = par.bool("verb", False)  # print how many points were kept
    require_positive(maxerr=maxerr, maxverr=maxverr, dx=dx, dtau=dtau)

    inp = rsf.Input()
    picks, units = read_picks(inp)
    surface, scale = find_surface(picks), 1 / units.km_per_unit
    cloud = refraction.tau_cloud(picks, surface).certain(maxerr or min(0.3, picks.time.max() / 3), maxverr)
    cloud = refraction.follow_refractors(cloud, picks, surface) if timeterms else cloud
    image = refraction.bin_cloud(cloud, picks, surface, units.km(dx), dtau)
    if verb or cloud.apparent.mean() > 0.25:
        rsf.say(f"{len(cloud.tau)} points from {len(picks.time)} picks; {cloud.apparent.mean():.0%} are only apparent")
    if wanted:
        points = rsf.Output("points")
        speeds = np.c_[cloud.velocity, cloud.lowest, cloud.highest] * scale
        rows = np.c_[cloud.place * scale, cloud.tau, speeds, cloud.tau_error, cloud.phases(), cloud.apparent]
        points.put("confidence", CONFIDENCE)
        names = "place,tau,velocity,lowest,highest,tau_error,phase,apparent,offset,pick"
        write_table(points, np.c_[rows, cloud.offset * scale, cloud.pick], "Point", names, units)

    out = rsf.Output()
    out.put_axes([image.tau, units.length_axis(image.distance)])
    out.put("quantity", f"Velocity ({units.length}/s)")
    out.put("longest", image.longest * scale)
    out.put("resolution", image.resolution)
    out.put("surface_o", surface.distance.o * scale)
    out.put("surface_d", surface.distance.d * scale)
    out.put("surface_depth", surface.depth * scale)
    out.put("surface_velocity", surface.velocity * scale)
    out.write(image.data * scale)


if __name__ == "__main__":
    rsf.run(main)
