"""Vp/Vs of the cover, from the wave that goes down to its base as P and comes up to the seabed as S.

With the P velocity known, only the ratio moves that reflection. Each station stacks its inline geophone along the curve
of each trial ratio, and the ratio whose stack has the strongest envelope is taken.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array
from subbasalt.core.errors import require
from subbasalt.core.values import Gather, Model, Profile
from subbasalt.migration import Migration, Mutes
from subbasalt.numerics.interpolate import read_at, refine_peaks
from subbasalt.numerics.smooth import running_median
from subbasalt.numerics.spectrum import analytic
from subbasalt.traveltime import Earth
from subbasalt.velocity.seabed import SeabedLine

_WIDEST = 0.8  # of the critical slowness of P under the base, beyond which the conversion turns in phase
_NARROWEST = 0.2  # of that slowness: nearer to the vertical, little converts
_ASTRAY = 0.12  # relative: how far the ratio of one station may lie from that of its neighbours
_CHANCE = 2.6  # over the root of their number: the most that traces of noise keep in a stack, at any trial ratio
_FAINT = 0.5  # of the usual peak, under which a station takes the ratio of its neighbours
_TRIALS = 400


@dataclass(frozen=True, eq=False)
class CoverRatio:
    """The mean Vp/Vs of the cover at positions (km), and whether the traces of most stations stack in phase."""

    ratio: Array
    positions: Array
    clear: bool

    def __str__(self) -> str:
        found = (
            f"Vp/Vs of the cover is {np.median(self.ratio):.2f}, from {self.ratio.min():.2f} to {self.ratio.max():.2f}"
        )
        return found if self.clear else f"warning: {found}, but no converted wave stands out on the inline geophones"


def scan_cover(line: SeabedLine, vp: Model, base: Model, lowest: float = 1.5, highest: float = 5.0) -> CoverRatio:
    """Scan the ratio at each station that has an inline geophone.

    Parameters
    ----------
    vp : km/s.
    base : the depth of the base of the cover (km), as one sample at each position.
    lowest, highest : the ratios that are tried.
    """
    require(line.inline, "no station has an inline geophone")
    require(1.2 <= lowest < 0.9 * highest, "rmin= must be at least 1.2, and well below rmax")
    assert line.inline
    trials, positions = np.geomspace(lowest, highest, _TRIALS), line.inline.positions
    floors, bases = np.interp(positions, *line.floor), base.at(positions, 0 * positions)
    jobs = zip(line.inline, map(vp.profile, positions), floors, bases, strict=True)
    strength, chance = np.swapaxes([_stacks(*job, trials, line.period) for job in jobs], 0, 1)
    # Neighbours choose the event, and each station then times it.
    shared = ndimage.gaussian_filter(
        (strength / strength.max(axis=1, keepdims=True)) ** 2, (2, 0.3 * _ASTRAY / np.log(trials[1] / trials[0]))
    )
    near = np.abs(np.log(trials / trials[shared.argmax(axis=1), None])) < _ASTRAY
    best, every = (strength * near).argmax(axis=1), np.arange(len(positions))
    ratio, peaks = np.interp(refine_peaks(strength, best), np.arange(_TRIALS), trials), strength[every, best]
    # Where the base hardly reflects, its depth is a guess and the peak is another event.
    sure = peaks >= _FAINT * np.quantile(peaks, 0.75)
    ratio = np.interp(positions, positions[sure], running_median(ratio[sure], 1))
    return CoverRatio(ratio, positions, bool(np.median((peaks / chance[every, best])[sure]) > 1))


def converted_image(line: SeabedLine, vp: Model, base: Model, found: CoverRatio) -> Model:
    """The PS image of the cover and its base on the grid of vp, from the arguments of scan_cover and its result."""
    assert line.inline
    x, z, wavelength = vp.distance.values, vp.depth.values, line.vwater * line.period
    bottom, floor = base.at(x, np.zeros(len(x)))[:, None], np.interp(x, *line.floor)[:, None]
    # The cover floods all below it, so that no step distorts the wavelet at its base.
    flooded = replace(vp, data=vp.at(x[:, None], np.minimum(z, np.maximum(bottom - 0.5 * wavelength, floor))))
    ratio = np.interp(x, found.positions, found.ratio)[:, None]
    shear = replace(vp, data=np.where(z > floor, flooded.data / ratio, 0))
    depth = replace(vp.depth, n=int(np.sum(z < bottom.max() + 3 * wavelength)))
    survey = replace(line.survey, longest=min(2 * depth.last, line.survey.longest), zrec=None, horizontal=True)
    migration = Migration(
        Earth(flooded, shear), survey, depth, vp.distance, "PS", mutes=Mutes(40, aperture=0.5 * depth.last)
    )
    image = migration(zip(line.inline.positions.tolist(), line.inline, strict=True)).stack.data
    return replace(vp, data=np.pad(image * (depth.values > floor), ((0, 0), (0, len(z) - depth.n))))


def _stacks(gather: Gather, profile: Profile, floor: float, base: float, trials: Array, period: float) -> Array:
    """For each trial ratio, the envelope of the stack over flat layers, and the most that chance would give."""
    v, depth = profile.velocity, profile.depth
    require(base > floor + 2 * depth.d, "the base of the cover must lie under the stations")
    edges = np.r_[0, np.linspace(floor, base, 21)]
    thickness, speed = np.diff(edges), np.interp(0.5 * (edges[1:] + edges[:-1]), depth.values, v)
    critical = 1 / v[depth.values < base + v[depth.values <= base][-1] * period].max()
    p = np.linspace(_NARROWEST, _WIDEST, 24)[:, None] * critical

    def leg(speeds: Array, cells: Array) -> Array:
        """The offset (km) and time (s) of each ray."""
        cosines = np.sqrt(1 - (p * speeds) ** 2)
        return np.array([p * speeds / cosines, 1 / (speeds * cosines)]) @ cells

    waves = analytic(gather.data, gather.time.d)
    down, distance = leg(speed, thickness), np.abs(gather.offsets)
    curves = (down + leg(speed[1:] / ratio, thickness[1:]) for ratio in trials)
    times = np.array([np.interp(distance, h, t, np.nan, np.nan) for h, t in curves]).T
    values = read_at(waves, gather.time, np.nan_to_num(times, nan=-1.0))
    # The geophone has opposite signs on its two sides, and dip sets them apart.
    sides = (gather.offsets > 0, gather.offsets < 0)
    stack = sum(np.abs(values[side].sum(axis=0)) for side in sides)
    count = np.isfinite(times).sum(axis=0).clip(1)
    return np.array([stack, np.abs(values).sum(axis=0) * _CHANCE / np.sqrt(0.5 * count)]) / count + 1e-30
