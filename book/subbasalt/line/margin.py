"""The earth of the demo and the tutorial: an anisotropic volcanic margin with a well.

python margin.py FOLDER HZ writes well.las, checkshots.txt, and RSF sections on a grid for a wavelet of that frequency.
"""

import sys
from pathlib import Path

import numpy as np
from rocks import Section, write_truth, write_well

WELL = 6.2  # km along the line
MIN_VS = 0.88  # km/s: slower shear waves would need a finer grid
CELLS_PER_WAVELENGTH = 7.3  # of those, at the peak frequency, as sfstreamerfd requires


def margin(cell):
    """Bedded sediments on a wedge of lava flows, which buries faulted mudstones and basement."""
    s = Section(1, cell, 10.8, 3.1)
    along = np.tanh((s.x - 7.0) / 2.6)
    seabed = 0.47 + 0.035 * along
    unconformity = 0.84 + 0.05 * along + 0.008 * s.wobble(0.6)
    top = 1.22 + 0.07 * along + 0.012 * s.wobble(0.5)
    base = 1.78 - 0.16 * along + 0.008 * s.wobble(0.6)
    strata = s.z - s.faults(2, 5.7, 7.7, 0.1, 2.4) - 2.22 - 0.012 * s.wobble(0.8)
    floor = 0.42 + 0.015 * s.wobble(0.6)

    burial = (s.z - seabed).clip(0)
    young = 1 + 0.035 * s.beds(burial / (unconformity - seabed), 0.1)
    bedding = np.where(s.z < unconformity, young, 1.08 + 0.04 * s.beds(s.z - unconformity, 0.04))
    delta = 0.06 * np.tanh(burial / 0.4)
    s.lay(s.z > 0, (1.8 + 0.5 * burial) * bedding, 2.3, 120, 2 * delta, delta)
    bedding = np.where(strata < 0, 1, 1.13) + 0.03 * s.beds(strata, 0.06)
    s.lay(s.z >= base, (3.0 + 0.3 * (s.z - 1.8)) * bedding, 1.85, 150, 0.12, 0.06)
    lava = (4.45 + 0.5 * (s.z - top)) * s.flows(s.z - top, 1.5) ** 0.6
    s.lay((s.z >= top) & (s.z < base), lava.clip(max=5.2), 1.85, 90, heavier=0.12)
    s.lay(strata >= floor, 5.1, 1.75, 250)
    earth = s.earth(1.49, [seabed, unconformity, top, base, s.depth_of(strata >= 0), s.depth_of(strata >= floor)], WELL)

    # A boundary between fluid and solid is a staircase on a grid, and would diffract. So the mud is fluid to one level.
    solid = cell * np.arange(earth.vp.shape[1]) > seabed.max() + cell
    earth.vs = solid * earth.vs.clip(MIN_VS)
    earth.delta *= solid
    earth.epsilon *= solid
    return earth


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    folder = Path(sys.argv[1])
    earth = margin(round(MIN_VS / (CELLS_PER_WAVELENGTH * float(sys.argv[2])), 4))
    write_truth(folder, earth, {"scored_km": (4.2, 8.4), "well_km": WELL, "seconds": 3.4, "band_hz": (3, 6, 15, 21)})
    write_well(folder, earth, WELL, below_lava=0.55)
