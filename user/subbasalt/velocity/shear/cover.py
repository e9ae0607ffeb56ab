"""Vp/Vs of the overburden, from the wave that goes down to its base as P and comes up to the seabed as S.

With the P velocity known, only the ratio moves that reflection. Each station stacks its inline geophone along the curve
of each trial ratio, and the ratio whose stack has the strongest envelope is taken. The paper has no stations.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.values import Gather, Model, Station
from subbasalt.interpretation.tracking import UPPER_QUARTILE, highest_near
from subbasalt.migration import Migration, Mutes
from subbasalt.numerics.interpolate import read_at, refine_peaks
from subbasalt.numerics.smooth import running_median
from subbasalt.numerics.spectrum import analytic
from subbasalt.traveltime import Earth
from subbasalt.traveltime.flatlayers import layer_offsets, ray_cosines
from subbasalt.traveltime.modes import thomsen_at
from subbasalt.traveltime.vti import norm_rates, vertical_slowness
from subbasalt.velocity.shear.vpvs import require_ratios
from subbasalt.velocity.survey.imaging import EDGE_WAVELENGTHS
from subbasalt.velocity.survey.line import Line
from subbasalt.velocity.survey.seabed import SeabedLine

_SLOWNESS_RANGE = 0.2, 0.8  # of the critical one of P under the base: below, little converts; beyond, the phase turns
_MAX_RATIO_MISS = 0.12  # relative: how far the ratio of one station may lie from that of its neighbours
_NOISE_STACK = 2.6  # over the root of their number: the most that traces of noise keep in a stack, at any trial ratio
_MIN_PEAK = 0.5  # of the usual one, under which a station takes the ratio of its neighbours
_TRIALS = 400  # ratios
_RAYS = 24
_SLICES = 20  # of the cover
_MAX_DIP_DEGREES = 40


@dataclass(frozen=True, eq=False)
class CoverRatio:
    """The result of a scan of Vp/Vs in the cover.

    Parameters
    ----------
    ratio : the mean between the seabed and the base of the cover, at each station.
    positions : of those stations, km.
    clear : whether the traces of most of them stack better than noise would.
    """

    ratio: Array
    positions: Array
    clear: bool

    def __str__(self) -> str:
        lowest, middle, highest = np.percentile(self.ratio, (0, 50, 100))
        found = f"Vp/Vs of the overburden is {middle:.2f}, from {lowest:.2f} to {highest:.2f}"
        return found if self.clear else f"warning: {found}, but no converted wave stands out on the inline geophones"


def cover_converted_waves(
    stations: Sequence[Station],
    vp: Model,
    tops: Model,
    vred: float | None = None,
    source: str = "point",
    lowest: float = 1.5,
    highest: float = 5.0,
    imaged: bool = True,
    epsilon: Model | float = 0.0,
    delta: Model | float = 0.0,
) -> tuple[Array, Model | None, str]:
    """Scan Vp/Vs of the overburden as `scan_cover` does, and migrate the PS wave with it. This is sfpsscan.

    Parameters
    ----------
    stations : as recorded, in order along the line.
    vp : km/s.
    tops : depths (km) with a row for each position: the seabed, then the base of the cover.
    vred : the velocity at which time was reduced, km/s.
    source : point, or line for 2-D synthetics.
    lowest, highest : the range of trial ratios.
    imaged : whether the image is wanted.
    epsilon, delta : Thomsen's parameters, as in Earth. vp is the vertical velocity.

    Returns
    -------
    The ratio at the positions of vp, which is 0 if no station has an inline geophone; the image on the grid of vp, or
    None; and a sentence on what was found.
    """
    if not any(each.inline for each in stations):
        return (
            np.zeros(vp.distance.n),
            None,
            "no station has an inline geophone, so there is no Vp/Vs of the overburden",
        )
    require(tops.depth.n > 1, "tops= needs the base of the overburden under the seabed")
    line = SeabedLine.recorded(stations, vred, source=source)
    base = Model(tops.data[:, 1:2], Axis(1), tops.distance)
    found = scan_cover(line, vp, base, lowest, highest, epsilon, delta)
    ratio = np.interp(vp.distance.values, found.positions, found.ratio)
    return ratio, converted_image(line, vp, base, ratio, epsilon, delta) if imaged else None, str(found)


def scan_cover(
    line: SeabedLine,
    vp: Model,
    base: Model,
    lowest: float = 1.5,
    highest: float = 5.0,
    epsilon: Model | float = 0.0,
    delta: Model | float = 0.0,
) -> CoverRatio:
    """Find Vp/Vs of the overburden at each station that has an inline geophone, from the PS reflection at its base.

    Parameters
    ----------
    line : the stations.
    vp : km/s.
    base : the depth of the base of the cover (km), as one sample at each position.
    lowest, highest : the range of trial ratios.
    epsilon, delta : Thomsen's parameters, as in Earth. vp is the vertical velocity.

    Returns
    -------
    The ratio at those stations.
    """
    require(line.inline, "no station has an inline geophone")
    require_ratios(lowest, highest)
    assert line.inline
    trials = np.geomspace(lowest, highest, _TRIALS)
    positions = line.inline.positions
    floors = np.interp(positions, *line.floor)
    bases = base.at(positions, 0 * positions)
    earth = Earth(vp, epsilon=epsilon, delta=delta)
    jobs = zip(line.inline, positions, floors, bases, strict=True)
    strength, noise = np.swapaxes([_stacks(earth, *job, trials, line.period) for job in jobs], 0, 1)
    # Neighbours choose the event, by a Gaussian that ends at three deviations, and each station then times it.
    reach = _MAX_RATIO_MISS / np.log(trials[1] / trials[0])
    shared = ndimage.gaussian_filter((strength / strength.max(axis=1, keepdims=True)) ** 2, (2, reach / 3))
    best = highest_near(strength, shared.argmax(axis=1), reach)
    every = np.arange(len(positions))
    ratio = np.interp(refine_peaks(strength, best), np.arange(_TRIALS), trials)
    peaks = strength[every, best]
    # Where the base hardly reflects, its depth is a guess and the peak is another event.
    sure = peaks >= _MIN_PEAK * np.percentile(peaks, UPPER_QUARTILE)
    ratio = np.interp(positions, positions[sure], running_median(ratio[sure], 1))
    return CoverRatio(ratio, positions, bool(np.median((peaks / noise[every, best])[sure]) > 1))


def converted_image(
    line: SeabedLine, vp: Model, base: Model, ratio: Array, epsilon: Model | float = 0.0, delta: Model | float = 0.0
) -> Model:
    """Migrate the inline geophones as PS on the grid of vp, with Vp/Vs of the overburden at each of its positions."""
    assert line.inline
    x = vp.distance.values
    z = vp.depth.values
    wavelength = line.vwater * line.period
    bottom = base.at(x, np.zeros(len(x)))[:, None]
    floor = np.interp(x, *line.floor)[:, None]
    # The cover floods all below it, so that no step distorts the wavelet at its base.
    held = np.minimum(z, np.maximum(bottom - 0.5 * wavelength, floor))
    flooded = replace(vp, data=vp.at(x[:, None], held))
    epsilon, delta = (replace(vp, data=thomsen_at(values, vp, x[:, None], held)) for values in (epsilon, delta))
    shear = replace(vp, data=np.where(z > floor, flooded.data / ratio[:, None], 0))
    earth = Earth(flooded, shear, epsilon=epsilon, delta=delta)
    depth = replace(vp.depth, n=int(np.sum(z < bottom.max() + EDGE_WAVELENGTHS * wavelength)))
    survey = replace(line.survey, longest=min(2 * depth.last, line.survey.longest), zrec=None, horizontal=True)
    mutes = Mutes(_MAX_DIP_DEGREES, aperture=0.5 * depth.last)
    migration = Migration(earth, survey, depth, vp.distance, "PS", mutes=mutes)
    image = Line(line.survey, line.inline).migrated(migration).stack.data
    return replace(vp, data=np.pad(image * (depth.values > floor), ((0, 0), (0, len(z) - depth.n))))


def _stacks(earth: Earth, gather: Gather, x: float, floor: float, base: float, trials: Array, period: float) -> Array:
    """For each trial ratio, the envelope of the stack over flat layers, and the most that noise would give."""
    profile = earth.vp.profile(x)
    v, depth = profile.velocity, profile.depth
    require(base > floor + 2 * depth.d, "the base of the overburden must lie under the stations")
    edges = np.r_[0, np.linspace(floor, base, _SLICES + 1)]
    thickness = np.diff(edges)
    middles = 0.5 * (edges[1:] + edges[:-1])
    speed = profile.at(middles)
    epsilon, delta = (thomsen_at(values, earth.vp, np.array(x), middles) for values in earth.anisotropy("P"))
    horizontal = v * np.sqrt(1 + 2 * thomsen_at(earth.epsilon, earth.vp, np.array(x), depth.values))
    critical = 1 / horizontal[depth.values < base + v[depth.values <= base][-1] * period].max()
    p = np.linspace(*_SLOWNESS_RANGE, _RAYS)[:, None] * critical

    def up(ratio: float) -> Array:
        """The offset (km) and time (s) of each ray of S, from the base to the seabed."""
        vs = speed[1:] / ratio
        return np.sum([layer_offsets(p * vs, thickness[1:]), thickness[1:] / (vs * ray_cosines(p * vs))], axis=2)

    across, descent, _ = norm_rates(p, vertical_slowness(p, 1 / speed, epsilon, delta), epsilon, delta)
    down = np.array([across / descent, 1 / descent]) @ thickness
    distance = np.abs(gather.offsets)
    curves = (down + up(ratio) for ratio in trials)
    times = np.array([np.interp(distance, h, t, np.nan, np.nan) for h, t in curves]).T
    values = read_at(analytic(gather.data, gather.time.d), gather.time, np.nan_to_num(times, nan=-1.0))
    # The geophone has opposite signs on its two sides, and dip sets them apart.
    stack = sum(np.abs(values[side].sum(axis=0)) for side in (gather.offsets > 0, gather.offsets < 0))
    count = np.isfinite(times).sum(axis=0).clip(1)
    return np.array([stack, np.abs(values).sum(axis=0) * _NOISE_STACK / np.sqrt(0.5 * count)]) / count + 1e-30
