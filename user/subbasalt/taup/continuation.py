"""From intercept time to depth, and the stack over slowness (Jones et al. 2007, equations 4 to 6)."""

import numpy as np

from subbasalt.core.axis import Array, Axis, round_step, samples_to
from subbasalt.core.errors import require, require_positive
from subbasalt.core.values import WATER_VELOCITY, Panel, Profile
from subbasalt.numerics.interpolate import read_at
from subbasalt.numerics.smooth import running_mean
from subbasalt.numerics.spectrum import dominant_frequency
from subbasalt.numerics.taper import ramp
from subbasalt.runtime.jit import kernel
from subbasalt.runtime.memory import require_memory

SHIFT = 0.05  # s/km, as in section 3 of the paper
ETA_RANGE = -0.1, 0.5  # wider than that of rocks
MIN_DIVISOR = 0.3  # of 1 - 2 eta p^2 v^2, which is only that small where the ray has long turned
_MEAN_VELOCITY = 4.0  # km/s, that turns a record into a depth
_MIN_DEPTH_KM = 5.0  # that any spread is given
_BYTES_PER_DEPTH = 2e4  # of a z-p panel and its times
_LEAD_WAVELENGTHS = 0.8  # by which the mute is read deeper
_MAX_LEAD_SHARE = 0.1  # of the depth axis
_MAX_WATER_RATIO = 1.04  # of the velocity of the sea to that at its surface
_MIN_DEPTHS = 16  # that show a wavelength
_MAX_WATER_CHANGE = 0.01  # km/s by which open water may vary
_DIRECT_WAVE_LEADS = 1.4  # below which the direct wave has ended


def depth_axis(time: Axis, longest: float | None = None, *, n: int | None = None, d: float | None = None) -> Axis:
    """Depths that are fine enough for the time step, and as deep as the record and the spread can see.

    Parameters
    ----------
    time : of the record, s.
    longest : longest offset, km. The depths reach half of it, or 5 km if that is more, unless the record is too short.
    n, d : number of depths and their step (km), in place of the defaults.

    Returns
    -------
    The depth axis from 0, km.
    """
    require_positive(nz=n, dz=d)
    by_spread = max(0.5 * (longest or np.inf), _MIN_DEPTH_KM)
    deepest = max(min(0.5 * _MEAN_VELOCITY * time.last, by_spread), 10 * time.d)
    d = d or round_step(0.5 * WATER_VELOCITY * time.d)
    return regrid(Axis(samples_to(deepest, d), d), n)


def regrid(depth: Axis, n: int | None = None, d: float | None = None) -> Axis:
    """The depths of a model from sea level down (km), with another count n or step d if they are given."""
    require_positive(nz=n, dz=d)
    d = d or depth.d
    o = max(depth.o, 0.0)
    n = n or samples_to(depth.last - o, d)
    require_memory(_BYTES_PER_DEPTH * n, f"a panel of {n} depths", "lower nz=, or raise dz=")
    return Axis(n, d, o, "Depth", "km")


def require_eta(eta: float) -> None:
    """Refuse a value that no rock has, such as one in percent."""
    require(ETA_RANGE[0] <= eta <= ETA_RANGE[1], "eta= must lie between {:g} and {:g}".format(*ETA_RANGE))


def intercept_times(profile: Profile, slownesses: Array, depth: Axis, zrec: float = 0.0, eta: float = 0.0) -> Array:
    """Intercept times (p, depth) in s of plane waves reflected at each depth: equation 4 of Jones et al. (2007).

        Psi(p, z) = integral from 0 to z of sqrt(u(z)^2 - p^2) dz

    where u is the slowness of the model. That is one way. A wave goes down from the surface and comes up to the
    receiver, so tau(p, z) = 2 Psi(p, z) - Psi(p, zrec). Where a ray has turned, the magnitude of u^2 - p^2 is
    taken, so that the diving wave shows whole in z-p. Under the water, p^2 becomes p^2 / (1 - 2 eta p^2 / u^2).
    """
    require(depth.o >= 0 and depth.d > 0, "depths must rise, from 0 or more")
    require(zrec >= 0, "zrec= cannot be negative")
    require_eta(eta)
    nodes = np.unique(np.r_[0, zrec, depth.values, profile.depth.values.clip(0, depth.last)].round(9))
    middle = 0.5 * (nodes[1:] + nodes[:-1])
    path = np.diff(nodes) * np.where(middle < zrec, 1, 2)
    times = np.empty((len(slownesses), len(nodes)), np.float32)
    velocity = profile.at(middle)
    in_rock = np.maximum.accumulate(velocity > _MAX_WATER_RATIO * profile.velocity[0])
    _integrate(velocity**-2, 2 * eta * in_rock * velocity**2, path, np.asarray(slownesses, np.float64), times)
    return times if len(nodes) == depth.n else times[:, np.searchsorted(nodes, depth.values.round(9))]


@kernel
def _integrate(squares: Array, anelliptic: Array, path: Array, slownesses: Array, times: Array) -> None:
    """Fill times (p, node) with the running sum of path (km) times sqrt|u^2 - p^2|, where squares is u^2.

    anelliptic is 2 eta / u^2.
    """
    delays = np.empty(len(path))
    for i, p in enumerate(slownesses):
        for k in range(len(path)):
            delays[k] = path[k] * np.sqrt(abs(squares[k] - p * p / max(1 - anelliptic[k] * p * p, MIN_DIVISOR)))
        total = times[i, 0] = 0.0
        for k in range(len(path)):
            total += delays[k]
            times[i, k + 1] = total


def continue_down(
    panel: Panel, profile: Profile, depth: Axis | None = None, zrec: float = 0.0, eta: float = 0.0
) -> Panel:
    """Map a tau-p panel to z-p, where the right velocity makes reflections flat (Jones et al. 2007, section 2).

    S(p, z) is the plane wave p at the time tau(p, z) of intercept_times.

    Parameters
    ----------
    panel : plane waves in intercept time.
    profile : P velocity against depth.
    depth : of the result, km; by default that of the profile.
    zrec : receiver depth, km.
    eta : the anellipticity of the rock, whose velocity is then the NMO velocity.

    Returns
    -------
    The z-p panel, which is zero above the receiver.
    """
    depth = depth or profile.depth
    times = intercept_times(profile, panel.slowness.values, depth, zrec, eta)
    data = read_at(panel.data, panel.vertical, times)
    data[:, depth.values < zrec - 1e-9] = 0
    return Panel(data, depth, panel.slowness)


def mute_curve(profile: Profile, depths: Array, shift: float = SHIFT) -> Array:
    """The largest slowness that is stacked at each depth: p_max of equation 5 of Jones et al. (2007), less a shift.

    The paper takes p_max = u(z). Here it is the least u above z, since no ray of larger p passes a fast layer.

    Parameters
    ----------
    profile : P velocity against depth.
    depths : km.
    shift : by which the mute stays clear of the diving wave, s/km.

    Returns
    -------
    Slownesses, s/km.
    """
    require(shift >= 0, "shift= cannot be negative")
    nodes = np.union1d(profile.depth.values, depths)
    least = np.minimum.accumulate(1 / profile.at(nodes))
    return np.interp(depths, nodes, least) - shift


def stack_panel(panel: Panel, profile: Profile, shift: float = SHIFT, lead: float | None = None) -> Array:
    """The image trace I(z) = (1 / N) sum of S(p, z) inside the mute: equation 6 of Jones et al. (2007).

    N counts the live slownesses only. Unlike the paper we fade out the direct wave, and read the mute a little
    deeper: otherwise the top of a wavelet is stacked over more slownesses than its base, and its peak rises.

    Parameters
    ----------
    panel : plane waves in depth.
    profile : the velocity with which they were continued down.
    shift : as in mute_curve, s/km.
    lead : how much deeper the mute is read, km; by default 0.8 wavelengths.

    Returns
    -------
    The amplitude at each depth of the panel.
    """
    depth, p = panel.vertical, panel.slowness.values
    require(lead is None or lead >= 0, "lead= cannot be negative")
    live = np.asarray(panel.data.any(axis=1))
    if lead is None:
        steep = panel.data[live & (p <= mute_curve(profile, depth.values[-1:], shift)[0])]
        lead = 0.0
        if steep.size and depth.n > _MIN_DEPTHS:
            lead = min(_LEAD_WAVELENGTHS / dominant_frequency(steep, depth.d), _MAX_LEAD_SHARE * depth.n * depth.d)
    limit = running_mean(mute_curve(profile, depth.values + lead, shift), int(0.25 * lead / depth.d))
    kept = (p[:, None] <= limit + 1e-9) & live[:, None]
    image = np.einsum("pz,pz->z", panel.data, kept) / np.maximum(kept.sum(axis=0), 1)
    if lead and np.ptp(profile.at(np.r_[0, depth.values.clip(0, 2 * lead), 2 * lead])) < _MAX_WATER_CHANGE:
        image *= ramp(depth.values, lead, _DIRECT_WAVE_LEADS * lead)  # the direct wave, in open water, is no reflector
    return image.astype(np.float32)
