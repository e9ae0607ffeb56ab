"""Each pick as a point of intercept time, velocity and turning place, and the image of those points."""

from dataclasses import dataclass, fields

import numpy as np

from subbasalt.core.axis import Array, Axis, round_step, samples_to
from subbasalt.core.errors import require, require_positive
from subbasalt.core.values import FASTEST, SLOWEST, Picks
from subbasalt.numerics.smooth import running_median
from subbasalt.refraction.gathers import arrival_ranks, interval
from subbasalt.refraction.pooling import pool
from subbasalt.refraction.slopes import fit_slopes
from subbasalt.runtime.memory import require_memory
from subbasalt.runtime.stream import stream

CONFIDENCE, _SIGMAS = 0.95, 1.96
MAX_VELOCITY_ERROR = 0.2
_KNOTS = 80
_DIP = 0.03  # the relative error that unknown dip is allowed to make in an apparent slowness


@dataclass(frozen=True, eq=False)
class Surface:
    """The datum of intercept times: the depth (km) of the upper stations, and the velocity (km/s) there."""

    distance: Axis
    depth: Array
    velocity: Array

    def at(self, places: Array) -> tuple[Array, Array]:
        return np.interp(places, self.distance.values, self.depth), np.interp(
            places, self.distance.values, self.velocity
        )


@dataclass(frozen=True, eq=False)
class Cloud:
    """One point for each pick that has a slope, in km and s. Bounds and tau_error hold the truth 95 times in 100.

    apparent marks a velocity measured from one direction only, whose bounds leave out dip. pick is the row of the pick.
    """

    place: Array
    tau: Array
    velocity: Array
    lowest: Array
    highest: Array
    tau_error: Array
    apparent: Array
    offset: Array
    pick: Array

    def where(self, kept: Array) -> "Cloud":
        return Cloud(*(getattr(self, field.name)[kept] for field in fields(self)))

    def certain(self, maxerr: float, maxverr: float = MAX_VELOCITY_ERROR) -> "Cloud":
        """The points with at most that error in tau (s), and that relative error in velocity."""
        return self.where((self.tau_error <= maxerr) & (self.velocity - self.lowest <= maxverr * self.velocity))

    def phases(self) -> Array:
        """A number for each point, from 1 in order of tau, shared by those that join up in place, tau and velocity."""
        from scipy import ndimage  # slow to load

        cells = (
            self.place / max(float(np.ptp(self.place)) / 12, 1e-9),
            self.tau / max(self.tau.max() / 30, 1e-9),
            np.log(self.velocity) / 0.05,
        )
        index = tuple((values - values.min()).astype(int) for values in cells)
        filled = np.zeros([values.max() + 1 for values in index], bool)
        filled[index] = True
        labels = ndimage.label(filled, np.ones((3, 3, 3)))[0][index] - 1
        return np.argsort(np.argsort(np.bincount(labels, self.tau) / np.bincount(labels)))[labels] + 1


@dataclass(frozen=True, eq=False)
class TauImage:
    """Velocity (km/s) at (distance, tau), 0 where no ray turns.

    longest is the longest offset (km) behind it, and resolution the usual relative bound on a velocity.
    """

    data: Array
    tau: Axis
    distance: Axis
    surface: Surface
    longest: float
    resolution: float


def find_surface(picks: Picks) -> Surface:
    """Its velocity is that of the nearest twentieth of the picks, along the straight line between their ends."""
    ends = np.r_[picks.source, picks.receiver]
    left, span = float(ends.min()), float(np.ptp(ends))
    require(span > 0, "all sources and receivers lie at one place")
    distance = Axis(_KNOTS, span / (_KNOTS - 1), left)

    def along(places: Array, values: Array) -> Array:
        cell = np.round((places - left) / distance.d).astype(int)
        count = np.bincount(cell)
        used = count > 0
        return np.interp(
            distance.values,
            np.bincount(cell, places)[used] / count[used],
            np.bincount(cell, values)[used] / count[used],
        )

    sources, receivers = along(picks.source, picks.zsrc), along(picks.receiver, picks.zrec)
    slant = np.hypot(picks.offset, picks.zrec - picks.zsrc)
    # On land both ends lie on one surface. At sea one lies far below the other, and the upper one is the datum.
    apart = abs(float(np.median(sources - receivers))) > max(np.ptp(sources), np.ptp(receivers), 1e-9) * 0.25
    depth = np.minimum(sources, receivers) if apart else along(ends, np.r_[picks.zsrc, picks.zrec])
    usable = (picks.time > 3 * picks.error) & (picks.time > 0) & (slant > 1e-4 * span)
    require(usable.any(), "no pick has a time above its error")
    near = usable & (slant <= 1.01 * np.quantile(slant[usable], 0.05))
    middle = 0.5 * (picks.source + picks.receiver)[near]
    speeds = running_median(along(middle, slant[near]) / along(middle, picks.time[near]), 3)
    typical = float(np.median(slant[usable] / picks.time[usable]))
    require(SLOWEST <= typical <= FASTEST, f"the picks travel at {typical:.4g} km/s: are their units right?")
    return Surface(distance, depth, speeds.clip(SLOWEST, FASTEST))


def tau_cloud(picks: Picks, surface: Surface | None = None) -> Cloud:
    """The mean of the slopes at the two ends of a ray is its slowness, free of dip to first order."""
    require(len(picks.time) >= 3, "at least three picks are needed")
    require(picks.error.min() >= 0, "a pick has a negative error")
    surface = surface or find_surface(picks)
    jobs = ((picks.source, picks.receiver, picks.zrec), (picks.receiver, picks.source, picks.zsrc))
    ranks = arrival_ranks(picks)
    fits = list(stream(lambda job: fit_slopes(*job, picks.time, picks.error, ranks), jobs))
    distance, middle = np.abs(picks.offset), 0.5 * (picks.source + picks.receiver)
    top = 1 / surface.at(middle)[1]

    def vertical(p: Array) -> Array:
        return np.sqrt((top**2 - p**2).clip(0))

    # A station that sinks as it moves away shortens the ray.
    slopes = np.array([fit.slope + fit.tilt * vertical(fit.slope + fit.tilt * vertical(fit.slope)) for fit in fits])
    errors = np.array([fit.error for fit in fits])
    _borrow_reversed(picks, ranks, slopes, errors)
    lone = np.isinf(errors).all(axis=0)
    if lone.mean() > 0.5:  # a few CMP gathers share no shot or receiver, but their own slope is already the mean
        both = fit_slopes(middle, middle + picks.offset, picks.zsrc + picks.zrec, picks.time, picks.error, ranks)
        slopes[:, lone] = (both.slope + both.tilt * vertical(both.slope))[lone]
        errors[:, lone] = np.sqrt(2) * both.error[lone]
    rough = np.where(errors[0] <= errors[1], slopes[0], slopes[1])
    # An end is of use only if it is known about as well as dip would spoil the other.
    apparent = errors.max(axis=0) > np.maximum(
        3 * errors.min(axis=0), np.minimum(3 * _DIP * np.abs(rough), 0.25 / np.maximum(distance, 1e-9))
    )
    slopes = np.where(apparent, rough, slopes)
    p = slopes.mean(axis=0)
    p_error = np.where(apparent, errors.min(axis=0), 0.5 * np.hypot(*errors))
    kept = np.flatnonzero(np.isfinite(p_error) & (p * FASTEST > 1) & (p * SLOWEST < 1) & (distance > 0))
    require(kept.size, "no pick has enough neighbours to give a slope")
    p[kept], p_error[kept] = pool(middle[kept], distance[kept], p[kept], p_error[kept])
    better = fits[0].time_error <= fits[1].time_error
    time, time_error = (np.where(better, *(getattr(fit, name) for fit in fits)) for name in ("time", "time_error"))

    # The direct wave to a deep receiver has every slope, and measures only the water.
    drop = np.abs(picks.zrec - picks.zsrc)
    direct = (drop > 0.1 * distance) & (np.abs(time - np.hypot(distance, drop) * top) < 2 * picks.error + 0.03 * time)
    tau = np.where(direct, 0, time - p * distance)
    p = np.where(direct, top, p)
    # The leg that is steeper is shorter, which moves the turning place toward its end.
    legs = (
        np.tan(np.arcsin((slopes / top).clip(-0.95, 0.95)))
        * tau.clip(0)
        / (2 * vertical(np.minimum(np.abs(p), 0.95 * top)))
    )
    place = middle + np.sign(picks.offset) * (0.5 * (legs[1] - legs[0])).clip(-0.25 * distance, 0.25 * distance)
    tau += (picks.zsrc + picks.zrec - 2 * surface.at(place)[0]) * vertical(p)
    p, bound = p[kept], _SIGMAS * p_error[kept]
    tau_error = np.hypot(bound * distance[kept], _SIGMAS * time_error[kept])
    highest = 1 / np.maximum(p - bound, 1 / FASTEST)
    return Cloud(
        place[kept], tau[kept], 1 / p, 1 / (p + bound), highest, tau_error, apparent[kept], picks.offset[kept], kept
    )


def _borrow_reversed(picks: Picks, ranks: Array, slopes: Array, errors: Array) -> None:
    """By reciprocity, the slope at one end of a ray is that at the other end of a ray shot the opposite way."""
    poor = errors > np.maximum(3 * errors[::-1], 0.02 * np.abs(slopes[::-1]))
    forward = picks.offset > 0
    if poor.mean() < 0.1 or forward.all() or not (picks.offset > 0).any():
        return
    from scipy.spatial import KDTree  # slow to load

    given_slopes, given_errors = slopes.copy(), errors.copy()
    ends = np.c_[picks.source, 1e6 * ranks, picks.receiver]
    for end in (0, 1):
        for side in (forward, ~forward):
            needy, lenders = (
                np.flatnonzero(poor[end] & side),
                np.flatnonzero(np.isfinite(given_errors[1 - end]) & ~side),
            )
            if needy.size and lenders.size:
                apart, nearest = KDTree(ends[lenders, ::-1]).query(ends[needy])
                share, lent = apart / np.maximum(np.abs(picks.offset[needy]), 1e-9), lenders[nearest]
                error = np.hypot(given_errors[1 - end, lent], 0.02 * share * given_slopes[1 - end, lent])
                taken = (share < 0.3) & (error < errors[end, needy])
                slopes[end, needy[taken]], errors[end, needy[taken]] = given_slopes[1 - end, lent[taken]], error[taken]


def bin_cloud(
    cloud: Cloud, picks: Picks, surface: Surface, dx: float | None = None, dtau: float | None = None
) -> TauImage:
    """The most certain point of each bin (km by s), over the whole line. Points with no neighbour are dropped."""
    require_positive(dx=dx, dtau=dtau)
    cloud = cloud.where(cloud.tau > -cloud.tau_error - 0.02 * picks.time.max())
    require(cloud.tau.size, "no pick gives a velocity within maxerr= and maxverr=")
    if cloud.apparent.mean() < 0.2:  # as at the ends of a line; the rest are enough
        cloud = cloud.where(~cloud.apparent)
    span = surface.distance.last - surface.distance.o
    spacings = [step for step in (interval(ends, 1e-5 * span) for ends in (picks.source, picks.receiver)) if step]
    dx = dx or round_step(1.001 * max(min(spacings, default=span / 10), span / 500))
    dtau = dtau or round_step(max(float(np.quantile(cloud.tau, 0.999)), 0.05 * picks.time.max()) / 150)
    left = dx * np.floor(surface.distance.o / dx + 1e-6)
    distance = Axis(samples_to(surface.distance.last - left, dx), dx, left, "Distance", "km")
    tau = Axis(samples_to(1.05 * max(cloud.tau.max(), 0) + 4 * dtau, dtau), dtau, 0.0, "Intercept time", "s")
    require_memory(32.0 * distance.n * tau.n, "the image", "raise dx= or dtau=")

    cell = np.round((cloud.place - left) / dx).astype(int).clip(0, distance.n - 1) * tau.n + np.round(
        cloud.tau / dtau
    ).astype(int).clip(0)
    doubt, least = 1 - cloud.lowest / cloud.velocity + _DIP * cloud.apparent, np.full(distance.n * tau.n, np.inf)
    np.minimum.at(least, cell, doubt)
    image = np.zeros(distance.n * tau.n, np.float32)
    image[cell[doubt == least[cell]]] = cloud.velocity[doubt == least[cell]]
    # Company is counted among the points, in a box a few percent of the image wide and high.
    counts = np.bincount(cell, minlength=image.size).reshape(distance.n, tau.n)
    wide, high = max(distance.n // 25, 2), max(tau.n // 25, 2)
    total = np.pad(counts, ((wide + 1, wide), (high + 1, high))).cumsum(axis=0).cumsum(axis=1)
    across = total[2 * wide + 1 :] - total[: -2 * wide - 1]
    company = across[:, 2 * high + 1 :] - across[:, : -2 * high - 1]
    data = image.reshape(counts.shape) * (company >= min(3, company.max()))
    return TauImage(data, tau, distance, surface, float(np.abs(cloud.offset).max()), float(np.median(doubt)))
