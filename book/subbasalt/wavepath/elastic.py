"""The A-A' section of the SEG/EAGE salt model (Aminzadeh et al. 1997) as an elastic earth: Vp, vs= and den=."""

import numpy as np

from subbasalt import Axis, rsf
from subbasalt.core.errors import require

DEPTH, DISTANCE = Axis(150, 0.024384, 0, "Depth", "km"), Axis(645, 0.024384, 0, "Distance", "km")
WATER, SALT = 1.56, 4.4  # km/s: below and above which a cell is one or the other


def main() -> None:
    par = rsf.Par()
    par.string("file")  # little-endian P velocities in m/s, depth fastest
    par.string("vs")  # S velocity, to write
    par.string("den")  # density, to write
    name = par.need("file", "the model")
    vp = np.fromfile(name, "<f4") / 1000
    require(vp.size == DISTANCE.n * DEPTH.n, f"{name} does not hold {DISTANCE.n} traces of {DEPTH.n} velocities")
    vp = vp.reshape(DISTANCE.n, DEPTH.n)
    kinds = [vp < WATER, vp > SALT]
    # The sediments get one Vp/Vs, since true mud is too slow for the grid, and Gardner's density.
    vs, density = np.select(kinds, [0, vp / 1.73], vp / 1.9), np.select(kinds, [1.03, 2.16], 1.74 * vp**0.25)
    for key, values in (("vs", vs), ("den", density), ("out", vp)):
        output = rsf.Output(key)
        output.put_axes([DEPTH, DISTANCE])
        output.write(values)


if __name__ == "__main__":
    rsf.run(main)
