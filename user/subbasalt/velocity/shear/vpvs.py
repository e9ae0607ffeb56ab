"""Vp/Vs of the basalt, by migrating its converted wave with trial ratios.

The paper scans the ratio until the converted image gathers are flat (section 3.5). Here the event must also lie on the
base of the basalt that PP has given, which tells it from flows inside the lava, since those follow the top.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.values import Model
from subbasalt.interpretation.tracking import follow_crest, highest_near
from subbasalt.numerics.interpolate import read_at, refine_peaks
from subbasalt.numerics.taper import ramp
from subbasalt.traveltime import Earth
from subbasalt.traveltime.modes import seabed_along, thomsen_at
from subbasalt.traveltime.vti import norm_rates, vertical_slowness
from subbasalt.velocity.picking.moveout import GRAZING_SINE
from subbasalt.velocity.shear.converted import PASSED_SLOPES, USUAL_VPVS, WAVELET_LENGTH, ConvertedWaves, thick_stretch
from subbasalt.velocity.survey.line import Line

_MIN_VPVS = 1.2  # that may be tried
_MAX_RANGE_RATIO = 0.9  # of rmin to rmax
_MIN_TRIALS, _MAX_TRIALS = 13, 40
_TRIALS_PER_WAVELENGTH = 4  # of S, by which the image of the base moves: enough for its envelope
_LAG_STEP = 0.1  # S wavelengths between the depths at which the stack is read
_OFFSET_BINS = 16
_OFFSET_MARGIN = 1.5  # times the offset at which the band begins to fall: the longest that is migrated
_FLATNESS_POWER = 3  # of the agreement between offsets, which weights a stack
_MIN_PEAK_RATIO = 3.0  # to what the scan, or the image beneath the base, has without the event


@dataclass(frozen=True, eq=False)
class VpVs:
    """The result of a scan of Vp/Vs in the basalt.

    Parameters
    ----------
    ratio : at each position.
    distance : those positions, km.
    trials : the ratios that were tried.
    strength : for each, the mean along the line of the converted wave on the base, with a peak of 1.
    beneath : the strength of what lies just under the base at the best trial, on the same scale.
    multiple : whether the P wave that crosses the cover twice more would arrive with the converted wave.
    """

    ratio: Array
    distance: Axis
    trials: Array
    strength: Array
    beneath: float = 0.0
    multiple: bool = False

    @property
    def clear(self) -> bool:
        """Whether the scan has a peak that stands out on both sides and above what follows, and is no multiple."""
        best = self.strength.argmax()
        flanks = self.strength[: best + 1].min(), self.strength[best:].min()
        floor = max(*flanks, np.median(self.strength), self.beneath)
        return bool(self.strength[best] > _MIN_PEAK_RATIO * floor and not self.multiple)


def scan_vpvs(line: Line, earth: Earth, lowest: float = 1.5, highest: float = 2.2) -> VpVs:
    """Find Vp/Vs of the basalt, as the ratio that images the converted wave (PSPPSP) flat and on its base.

    Parameters
    ----------
    line : gathers with offsets beyond the critical angle of P at the top of the basalt.
    earth : P velocity, and the top and base of the basalt.
    lowest, highest : the range of trial ratios.

    Returns
    -------
    The ratio along the stretch of thick basalt, and the scan that it comes from.
    """
    return _scan(ConvertedWaves.of(line, earth), lowest, highest)


def basalt_converted_waves(
    line: Line, earth: Earth, lowest: float = 1.5, highest: float = 2.2, across: Axis | None = None
) -> tuple[Array, Model | None, str]:
    """Scan Vp/Vs as `scan_vpvs` does, and migrate the converted wave with it if it is clear. This is sfvpvsscan.

    Parameters
    ----------
    line : gathers with offsets beyond the critical angle of P at the top of the basalt.
    earth : P velocity, and the top and base of the basalt if there is any.
    lowest, highest : the range of trial ratios.
    across : the positions (km) of the image, if one is wanted.

    Returns
    -------
    The ratio at line.fine_positions, which is 0 if the basalt is absent or too thin; the PSPPSP image, or None; and a
    sentence on what was found.
    """
    if earth.basalt is None or not thick_stretch(line, earth):
        cause = "no basalt" if earth.basalt is None else "the basalt is too thin for this band"
        return np.zeros(line.fine_positions.n), None, f"{cause}, so no Vp/Vs"
    waves = ConvertedWaves.of(line, earth)
    found = _scan(waves, lowest, highest)
    ratio = np.interp(line.fine_positions.values, found.distance.values, found.ratio)
    summary = f"Vp/Vs {np.median(found.ratio):.2f}, from {found.ratio.min():.2f} to {found.ratio.max():.2f}"
    if found.clear:
        return ratio, waves.image(found.ratio, found.distance.values, across) if across else None, summary
    # The scan puts its strongest event on the base, so even a multiple would seem to agree with PP there.
    cause = f"none stands out from {lowest:g} to {highest:g}"
    if found.multiple:
        cause = "an overburden multiple fits as well"
    doubt = f"warning: no converted wave gives Vp/Vs, since {cause}; the best trial is written, but is doubtful"
    return ratio, None, f"{doubt}, and its image is left empty" if across else doubt


def require_ratios(lowest: float, highest: float) -> None:
    """Refuse a range of Vp/Vs that no rock has, or that is too narrow to scan."""
    message = f"rmin= must be at least {_MIN_VPVS}, and well below rmax"
    require(_MIN_VPVS <= lowest < _MAX_RANGE_RATIO * highest, message)


def _scan(waves: ConvertedWaves, lowest: float, highest: float) -> VpVs:
    """Migrate with each trial ratio, stack along the base, and follow the best ratio along the line."""
    require_ratios(lowest, highest)
    top, base = waves.basalt
    count = _TRIALS_PER_WAVELENGTH * math.log(highest / lowest) * np.median(base - top) / waves.wavelength
    trials = np.geomspace(lowest, highest, int(np.clip(count, _MIN_TRIALS, _MAX_TRIALS)))
    # On the base, just above and under it, and beneath its wavelet.
    lags = np.r_[0, -_LAG_STEP, _LAG_STEP, np.arange(WAVELET_LENGTH, 3 * WAVELET_LENGTH + _LAG_STEP / 2, _LAG_STEP)]
    stacks, flatness = _stacks_along_base(waves, trials, lags)
    flat = stacks * flatness**_FLATNESS_POWER
    flat /= flat[:, :, 0].mean(axis=1).max() + 1e-300
    on_base = flat[:, :, 0].T
    strength = flat[:, :, 0].mean(axis=1)
    best = int(strength.argmax())
    ratio = np.interp(_best_trials(on_base, stacks[:, :, 1].T, stacks[:, :, 2].T), np.arange(len(trials)), trials)
    beneath = np.sqrt(np.mean(flat[best, :, 3:].mean(axis=0) ** 2))
    multiple = on_base[_meets_multiple(waves, ratio), best].sum() > 0.5 * on_base[:, best].sum()
    return VpVs(ratio, waves.distance, trials, strength, float(beneath), bool(multiple))


def _stacks_along_base(waves: ConvertedWaves, trials: Array, lags: Array) -> Array:
    """(2, trial, distance, lag): the envelope of the stack at lags (S wavelengths) under the base, and its flatness.

    The envelope is taken since conversion turns the phase. Flatness is how well the offsets agree, from 0 to 1.
    """
    flood = waves.flooded()
    wavelength = waves.wavelength
    top, base = waves.basalt
    near, far = (_offset_of_base(waves, flood, base, slope) for slope in PASSED_SLOPES)
    offsets = Axis(_OFFSET_BINS, _OFFSET_MARGIN * far / _OFFSET_BINS, 0.5 * _OFFSET_MARGIN * far / _OFFSET_BINS)
    # Conversions in the cover are strongest at the near end of the band, and the S wave at the far end.
    weights = ramp(offsets.values, near, far)[:, None] * waves.clear_of_top(base - top)[:, None, None]
    depths = np.repeat(base[:, None] + wavelength * lags, offsets.n, axis=0)
    results = []
    for ratio in trials.tolist():
        gathers, depth = waves.migrated(replace(flood, vs=ratio), base.min() - 2 * wavelength, wavelength, offsets)
        found = weights * read_at(gathers.reshape(-1, depth.n), depth, depths).reshape(len(base), offsets.n, -1)
        # Rays reach the base from about its depth to each side, so nothing shorter is resolved.
        found = ndimage.gaussian_filter1d(found, np.median(base) / waves.distance.d, axis=0, mode="constant")
        stack = np.abs(found.sum(axis=1))
        results.append([stack, stack / (np.abs(found).sum(axis=1) + 1e-300)])
    return np.swapaxes(results, 0, 1)


def _best_trials(on_base: Array, above: Array, under: Array) -> Array:
    """The fractional number of the best trial at each position, from strengths (distance, trial) at three depths."""
    # With half the mean of the line added, a stretch that shows nothing takes the ratio of the line.
    on_base, above, under = (each + 0.5 * each.mean(axis=0) + 1e-300 for each in (on_base, above, under))
    # Only the main peak of the whole line is followed, out to the troughs on its two sides.
    mean = on_base.mean(axis=0)
    peak = np.cumsum(np.diff(np.sign(np.diff(mean)), prepend=-1, append=1) > 0)
    index = highest_near(on_base, follow_crest(on_base, peak == peak[mean.argmax()]), 1)
    # The peak lies too high, since a higher ratio lets more of the band through. The ratio that centres the
    # envelope on the base lies too low, since the beds above it add to the envelope.
    return 0.5 * (refine_peaks(np.log(on_base), index) + _zero_beside(np.log(under / above), index))


def _zero_beside(rows: Array, index: Array) -> Array:
    """In each row, the fractional index at which it falls through 0, within one of the index given."""
    inner = index.clip(1, rows.shape[1] - 2)
    before, at, after = np.take_along_axis(rows, inner[:, None] + [-1, 0, 1], 1).T
    fall = np.where(at > 0, at - after, before - at)
    return np.where(fall > 0, inner + at / fall.clip(1e-9), index).clip(index - 1, index + 1)


def _meets_multiple(waves: ConvertedWaves, ratio: Array) -> Array:
    """Where the converted wave comes within half a period of the multiple between seabed and top basalt.

    P in the cover is about as fast as S in the basalt, so moveout cannot tell the two apart. Their intercept times
    are compared in the middle of the band.
    """
    model = waves.earth.vp
    x, z = waves.distance.values[:, None], model.depth.values
    top, base = waves.basalt
    p = np.mean(PASSED_SLOPES) / waves.vp
    cover = (z > seabed_along(model)(x)) & (z < top[:, None])
    epsilon, delta = (thomsen_at(values, model, x, z) for values in waves.earth.anisotropy("P"))
    multiple = 2 * model.depth.d * np.sum(cover * vertical_slowness(p, 1 / model.at(x, z), epsilon, delta), axis=1)
    converted = 2 * (base - top) * np.sqrt(((ratio / waves.vp) ** 2 - p**2).clip(0))
    return np.abs(multiple - converted) < 0.5 * waves.wavelength * USUAL_VPVS / waves.vp


def _offset_of_base(waves: ConvertedWaves, flood: Earth, base: Array, slope: float) -> float:
    """The typical offset (km) at which the converted wave from the base has a slope, given times Vp of the basalt."""
    earth = replace(flood, vs=USUAL_VPVS)
    x, z = waves.distance.values[:, None], flood.vp.depth.values
    slowness = 1 / earth.velocity("PSP").at(x, z)
    epsilon, delta = (thomsen_at(values, flood.vp, x, z) for values in earth.anisotropy("PSP"))
    p = np.minimum(slope / waves.vp, GRAZING_SINE * slowness / np.sqrt(1 + 2 * epsilon))
    across, down, _ = norm_rates(p, vertical_slowness(p, slowness, epsilon, delta), epsilon, delta)
    return float(np.median(2 * flood.vp.depth.d * np.sum(across / down * (z < base[:, None]), axis=1)))
