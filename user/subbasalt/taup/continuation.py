"""From intercept time to depth, and the stack over slowness (Jones, Barton & Singh 2007)."""

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.values import Panel, Profile
from subbasalt.numerics.interpolate import read_at
from subbasalt.numerics.smooth import running_mean
from subbasalt.numerics.spectrum import dominant_frequency
from subbasalt.numerics.taper import ramp
from subbasalt.runtime.jit import kernel

SHIFT = 0.05  # s/km, as in the paper


def intercept_times(profile: Profile, slownesses: Array, depth: Axis, zrec: float = 0.0) -> Array:
    """tau(p, z) in s: down from the surface to each depth, and up to a receiver at zrec (km).

    Where a ray has turned, the magnitude of the vertical slowness carries the panel on, as in
    Clayton & McMechan (1981), so that the diving wave shows whole.
    """
    require(depth.o >= 0 and depth.d > 0, "depths must rise, from 0 or more")
    require(zrec >= 0, "zrec= cannot be negative")
    nodes = np.unique(np.r_[0, zrec, depth.values, profile.depth.values.clip(0, depth.last)].round(9))
    middle = 0.5 * (nodes[1:] + nodes[:-1])
    path = np.diff(nodes) * np.where(middle < zrec, 1, 2)
    times = np.empty((len(slownesses), len(nodes)), np.float32)
    _integrate(1 / profile.at(middle) ** 2, path, np.asarray(slownesses, np.float64), times)
    return times if len(nodes) == depth.n else times[:, np.searchsorted(nodes, depth.values.round(9))]


@kernel
def _integrate(squares: Array, path: Array, slownesses: Array, times: Array) -> None:
    delays = np.empty(len(path))
    for i, p in enumerate(slownesses):
        for k in range(len(path)):
            delays[k] = path[k] * np.sqrt(abs(squares[k] - p * p))
        total = times[i, 0] = 0.0
        for k in range(len(path)):
            total += delays[k]
            times[i, k + 1] = total


def continue_down(panel: Panel, profile: Profile, depth: Axis | None = None, zrec: float = 0.0) -> Panel:
    """The z-p panel, in which the right velocity makes reflections flat. It is zero above the receiver."""
    depth = depth or profile.depth
    times = intercept_times(profile, panel.slowness.values, depth, zrec)
    data = read_at(panel.data, panel.vertical, times)
    data[:, depth.values < zrec - 1e-9] = 0
    return Panel(data, depth, panel.slowness)


def mute_curve(profile: Profile, depths: Array, shift: float = SHIFT) -> Array:
    """The largest slowness (s/km) stacked at each depth: the least slowness met so far, less shift."""
    require(shift >= 0, "shift= cannot be negative")
    nodes = np.union1d(profile.depth.values, depths)
    least = np.minimum.accumulate(1 / profile.at(nodes))
    return np.interp(depths, nodes, least) - shift


def stack_panel(panel: Panel, profile: Profile, shift: float = SHIFT, lead: float | None = None) -> Array:
    """The image trace: the mean of a z-p panel over the live slownesses inside the mute.

    The mute is read lead (km) deeper, by default most of a wavelength. Otherwise the top of a
    wavelet would be stacked over more slownesses than its base, and its peak would rise.
    """
    depth, p = panel.vertical, panel.slowness.values
    require(lead is None or lead >= 0, "lead= cannot be negative")
    live = np.asarray(panel.data.any(axis=1))
    if lead is None:
        steep = panel.data[live & (p <= mute_curve(profile, depth.values[-1:], shift)[0])]
        usable = steep.size and depth.n > 16
        lead = min(0.8 / dominant_frequency(steep, depth.d), 0.1 * depth.n * depth.d) if usable else 0.0
    limit = running_mean(mute_curve(profile, depth.values + lead, shift), int(0.25 * lead / depth.d))
    kept = (p[:, None] <= limit + 1e-9) & live[:, None]
    image = np.einsum("pz,pz->z", panel.data, kept) / np.maximum(kept.sum(axis=0), 1)
    if lead and np.ptp(profile.at(np.linspace(0, 2 * lead, 20))) < 0.01:
        image *= ramp(depth.values, lead, 1.4 * lead)  # the direct wave, in open water, is no reflector
    return image.astype(np.float32)
