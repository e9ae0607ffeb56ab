"""Pieces of horizon from an image: every stretch of strong, continuous reflector, with no question of what it is."""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array, Axis
from subbasalt.core.horizon import Horizon
from subbasalt.core.values import Model
from subbasalt.interpretation.image import SAMPLES_PER_PERIOD, TimeImage
from subbasalt.interpretation.tracking import follow_crest, highest_near, track_times
from subbasalt.numerics.interpolate import refine_peaks
from subbasalt.numerics.smooth import gaussian, running_max

# Amplitudes are in units of the usual reflection, and lengths in wavelengths in water.
MIN_AMPLITUDE = 2.0  # of a horizon
BED_SMOOTHING = 1.2  # the length to each side over which the image is averaged along the beds
_MIN_LENGTH = 8.0  # of a piece
_AMPLITUDE_SMOOTHING = 2.5  # the half width over which its amplitude is judged, so that a shorter gap is bridged
_MAX_JUMP = 0.35  # periods from one position to the next, at which it ends
_MAIN_LOBE_RATIOS = 0.7, 0.9  # to the larger lobe beside it: a lobe counts from the first, and in full from the second
# For each sign: the number of paths, the amplitude that counts for nothing, and the cost of relief as in track_times.
# The second search is for short, bright bodies, which the first passes by.
_SEARCHES = (10, 0.0, 4.0), (3, 3 * MIN_AMPLITUDE, 0.5)
_MIN_STEP, _MAX_STEP = 0.005, 0.9  # of ln(v): under which a reflection is noise, and between mud and basalt
_THIN_BED_AMPLITUDE = 4.0  # an event so strong is as likely a thin bed, with no net step, as a step
_MIN_STEP_ERROR = 0.03  # of a step that is estimated from its amplitude,
_STEP_ERROR_SHARE = 0.65  # plus this share of its size
_TUNING_PERIODS = 1.5  # between two reflectors, within which the side lobe of one hides the other
_MAX_EXTRAPOLATION = 5.0  # of the hidden one, over the length on which its dip is measured
_FADED_SHARE = 0.6  # of its step, at which a reflection has faded


def pick_pieces(image: TimeImage, dips: Model, seabed: Array) -> list[Horizon]:
    """The pieces in a levelled image, from the strongest on. seabed is its time at each position, s.

    Each pass tracks the best path along the whole line, keeps the stretches on which it follows a reflector, and takes
    those out of the image. So pieces may overlap, as sills do.
    """
    smooth = image.along_beds(dips, BED_SMOOTHING)
    rock = image.time.values > seabed[:, None] + image.period
    found = []
    for sign in (1, -1):
        crests = (sign * smooth).clip(0)
        beside = running_max((-sign * smooth).clip(0), SAMPLES_PER_PERIOD * 3 // 4)
        left = crests * rock * np.interp(crests / (beside + 1e-9), _MAIN_LOBE_RATIOS, (0, 1))
        for passes, weakest, relief in _SEARCHES:
            for _ in range(passes):
                score = np.tanh(0.5 * (left - weakest).clip(0) / MIN_AMPLITUDE)
                path = np.round(track_times(image, score, relief) / image.time.d).astype(int)
                path = highest_near(sign * smooth, path, 0.2 * SAMPLES_PER_PERIOD)
                found += _pieces_along(image, sign * smooth, left, path, sign)
                left = left * (np.abs(np.arange(image.time.n) - path[:, None]) > 0.4 * SAMPLES_PER_PERIOD)
    found = sorted(found, key=lambda piece: -float(np.sum(np.abs(piece.step))))
    return [_pinched_out(piece, found[:number], image) for number, piece in enumerate(found)]


def _pinched_out(piece: Horizon, stronger: list[Horizon], image: TimeImage) -> Horizon:
    """Continue a piece that runs into the side lobe of a stronger one, at its dip, until they meet."""
    count = min(round(_MIN_LENGTH / 2 * image.wavelength / image.distance.d), len(piece.x) - 1)
    for end, side in ((0, -1), (-1, 1)):
        pair = [end, end - side * count]
        for other in stronger:
            near, far = piece.level[pair] - other.at(piece.x[pair], np.nan)
            converging = near * (far - near) > 0 and abs(near) < _MAX_EXTRAPOLATION * abs(far - near)
            if converging and abs(near) < _TUNING_PERIODS * image.period:
                length = math.ceil(count * near / (far - near))
                x = piece.x[end] + side * image.distance.d * np.arange(1, length + 1)
                # A wedge ends where the reflection of its other side fades, if that comes first.
                faded = other.along(other.step, x) / other.along(other.step, piece.x[end]) < _FADED_SHARE
                x = x[: int(faded.argmax()) + 1] if faded.any() else x
                level = other.at(x) + near * np.linspace(1, 0, len(x) + 1)[1:]
                places = np.r_[piece.x, x]
                order = np.argsort(places)
                step, step_error = (piece.along(each, places[order]) for each in (piece.step, piece.step_error))
                piece = Horizon(places[order], np.r_[piece.level, level][order], piece.error, step, step_error)
                break
    return piece


def _pieces_along(image: TimeImage, crests: Array, left: Array, path: Array, sign: int) -> list[Horizon]:
    """The stretches of a path that run without a jump along a strong reflector."""
    every = np.arange(len(path))
    per_wavelength = image.wavelength / image.distance.d
    times = image.time.d * refine_peaks(crests, path)
    found = []
    for run in np.split(every, np.flatnonzero(np.abs(np.diff(times)) > _MAX_JUMP * image.period) + 1):
        own = left[run, path[run]]
        strong = gaussian(own.clip(0, 2 * MIN_AMPLITUDE), (_AMPLITUDE_SMOOTHING * per_wavelength,)) > MIN_AMPLITUDE
        for (part,) in ndimage.find_objects(ndimage.label(strong)[0]):
            seen = np.flatnonzero(own[part] > 0.5 * MIN_AMPLITUDE)
            rows = run[part][seen[0] : seen[-1] + 1] if len(seen) else seen
            if len(rows) >= min(_MIN_LENGTH * per_wavelength, len(path)):
                found.append(_piece(image, rows, times[rows], crests[rows, path[rows]], sign))
    return found


def _piece(image: TimeImage, rows: Array, times: Array, amplitudes: Array, sign: int) -> Horizon:
    """A horizon at some positions of a levelled image, with the step that its amplitudes there suggest."""
    sizes = gaussian(amplitudes, (_AMPLITUDE_SMOOTHING * image.wavelength / image.distance.d,)).clip(1e-3)
    gains = image.section(np.broadcast_to(image.gain, image.data.shape)).at(image.distance.values[rows], times)
    full = np.minimum(gains * sizes, _MAX_STEP)
    step = sign * full * sizes**2 / (sizes**2 + _THIN_BED_AMPLITUDE**2)
    level = ndimage.gaussian_filter1d(times, 1.0, mode="nearest")
    step_error = _MIN_STEP_ERROR + _STEP_ERROR_SHARE * full
    return Horizon(image.distance.values[rows], level, image.period / sizes.mean() / 2, step, step_error)


def reflection_near(image: TimeImage, dips: Model, times: Array, window: Array) -> Horizon | None:
    """The peak or trough of a levelled image within a window (s) of some times, which are NaN where none is given."""
    rows = np.flatnonzero(np.isfinite(times))
    if len(rows) < 2:
        return None
    smooth = image.along_beds(dips, BED_SMOOTHING)
    allowed = ~(np.abs(image.time.values - times[:, None]) > window[:, None])
    found = []
    for sign in (1, -1):
        crests = sign * smooth * np.isfinite(times)[:, None]
        path = follow_crest(crests, allowed)
        amplitudes = crests[rows, path[rows]]
        if np.median(amplitudes) > 0.5 * MIN_AMPLITUDE:
            piece = _piece(image, rows, image.time.d * refine_peaks(crests, path)[rows], amplitudes, sign)
            found.append(replace(piece, step_error=np.maximum(piece.step_error, Horizon.step_error)))
    found = [each for each in found if abs(np.median(each.step)) > _MIN_STEP]
    return max(found, key=lambda piece: abs(float(np.median(piece.step))), default=None)


def extend_to_edges(piece: Horizon, image: TimeImage, edges: Axis) -> Horizon:
    """Continue a piece that reaches an end of the image, level, to that end of a wider axis (km)."""
    x = piece.x
    margin = _MIN_LENGTH / 2 * image.wavelength
    if edges.o < x[0] < image.distance.o + margin:
        x = np.r_[edges.o, x]
    if image.distance.last - margin < x[-1] < edges.last:
        x = np.r_[x, edges.last]
    step, step_error = piece.along(piece.step, x), piece.along(piece.step_error, x)
    return replace(piece, x=x, level=piece.at(x), step=step, step_error=step_error)
