import numpy as np

from subbasalt import Axis
from tests.support import load, misfit, ricker, save
from tests.traveltime.vti import direct_times, layers

TIME, OFFSETS, DEPTH = Axis(600, 0.004, 0, "Time", "s"), Axis(140, 0.02, 0.1, "Offset", "km"), Axis(200, 0.01)


def test_an_anisotropic_primary_is_told_from_a_slower_event(sh):
    """The other event is what a primary would be at the vertical velocity."""
    shale, isotropic = (layers([0.205], (1.5, 0, 0), (2.2, *thomsen)) for thomsen in ((0.3, 0.15), (0, 0)))
    wanted, other = (
        ricker(TIME.values - 2 * direct_times(rock, OFFSETS.values / 2, z)[:, None], 25)
        for rock, z in ((shale, 1.2), (isotropic, 1.5))
    )
    save("d.rsf", wanted + other, TIME, OFFSETS)
    save("v.rsf", shale(DEPTH.values)[0], DEPTH, velocity="vertical")
    far, errors = OFFSETS.values > 1.5, []
    for keys in ("delta=0.15 epsilon=0.3", "delta=0"):
        sh(f"sfgdrtsep vel=v.rsf protect=n dip=0 {keys} < d.rsf > out.rsf")
        errors.append(misfit(np.squeeze(load("out.rsf"))[far], wanted[far]))
    assert errors[0] < 0.2 and errors[1] > 1
