"""Pieces of horizon from an image: every stretch of strong, continuous reflector, with no question of what it is."""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array
from subbasalt.core.horizon import Horizon
from subbasalt.core.values import Model
from subbasalt.interpretation.image import SAMPLES, TimeImage
from subbasalt.interpretation.tracking import follow_crest, highest_near, track_times
from subbasalt.numerics.interpolate import refine_peaks
from subbasalt.numerics.smooth import gaussian, running_max

STRONG = 2.0  # times the usual reflection: the least amplitude of a horizon
_FAINTEST, _LARGEST_STEP = 0.005, 0.9  # of ln(v): under which a reflection is noise, and between mud and basalt
_THIN_BED = 4.0  # times the usual reflection: an event so strong is as likely a thin bed, with no net step, as a step
_STEP_FLOOR, _STEP_SHARE = 0.03, 0.65  # the error of a step as told by its amplitude: of any, and of its size
BED_SMOOTHING = 1.2  # wavelengths to each side over which the image is averaged along the beds
_MAIN_LOBE = 0.7, 0.9  # of the larger lobe beside it: a lobe counts from the first, and in full from the second
# Paths through the image for each sign, the amplitude that counts for nothing, and what a period of relief costs, in
# wavelengths of a strong reflector. The last are for short, bright bodies, which the others pass by.
_SEARCHES = (10, 0.0, 4.0), (3, 3 * STRONG, 0.5)
_JUMP = 0.35  # periods from one position to the next, at which a piece ends
_GAP = 2.5  # wavelengths: the half width over which its amplitude is judged, so that a shorter gap is bridged
_TUNING = 1.5  # periods between two reflectors, within which the side lobe of one hides the other
_FADED = 0.6  # of its step, at which a reflection has faded
_WEDGE = 5.0  # such a reflector is continued for at most so many times the stretch that its dip is measured on
MIN_LENGTH = 8.0  # wavelengths


def pick_horizons(image: TimeImage, dips: Model, seabed: Array) -> list[Horizon]:
    """The pieces in a levelled image, from the strongest on. seabed is its time at each position, s.

    Each pass tracks the best path along the whole line, keeps the stretches on which it follows a reflector, and takes
    those out of the image. So pieces may overlap, as sills do.
    """
    smooth = image.along_beds(dips, BED_SMOOTHING)
    rock = image.time.values > seabed[:, None] + image.period
    found = []
    for sign in (1, -1):
        crests = (sign * smooth).clip(0)
        beside = running_max((-sign * smooth).clip(0), SAMPLES * 3 // 4)
        left = crests * rock * np.interp(crests / (beside + 1e-9), _MAIN_LOBE, (0, 1))
        for passes, weakest, relief in _SEARCHES:
            for _ in range(passes):
                score = np.tanh(0.5 * (left - weakest).clip(0) / STRONG)
                path = np.round(track_times(image, score, relief) / image.time.d).astype(int)
                path = highest_near(sign * smooth, path, 0.2 * SAMPLES)
                found += _pieces(image, sign * smooth, left, path, sign)
                left = left * (np.abs(np.arange(image.time.n) - path[:, None]) > 0.4 * SAMPLES)
    found = sorted(found, key=lambda piece: -float(np.sum(np.abs(piece.step))))
    return [_pinched_out(piece, found[:number], image) for number, piece in enumerate(found)]


def _pinched_out(piece: Horizon, stronger: list[Horizon], image: TimeImage) -> Horizon:
    """A piece that runs into the side lobe of a stronger one, continued at its dip until they meet."""
    count = min(round(MIN_LENGTH / 2 * image.wavelength / image.distance.d), len(piece.x) - 1)
    for end, side in ((0, -1), (-1, 1)):
        pair = [end, end - side * count]
        for other in stronger:
            near, far = piece.level[pair] - other.at(piece.x[pair], np.nan)
            if abs(near) < _TUNING * image.period and near * (far - near) > 0 and abs(near) < _WEDGE * abs(far - near):
                length = math.ceil(count * near / (far - near))
                x = piece.x[end] + side * image.distance.d * np.arange(1, length + 1)
                # A wedge ends where the reflection of its other side fades, if that comes first.
                faded = other.along(other.step, x) / other.along(other.step, piece.x[end]) < _FADED
                x = x[: int(faded.argmax()) + 1] if faded.any() else x
                level = other.at(x) + near * np.linspace(1, 0, len(x) + 1)[1:]
                order = np.argsort(places := np.r_[piece.x, x])
                step, step_error = (piece.along(each, places[order]) for each in (piece.step, piece.step_error))
                piece = Horizon(places[order], np.r_[piece.level, level][order], piece.error, step, step_error)
                break
    return piece


def _pieces(image: TimeImage, crests: Array, left: Array, path: Array, sign: int) -> list[Horizon]:
    """The stretches of a path that run without a jump along a strong reflector."""
    every = np.arange(len(path))
    per_wavelength = image.wavelength / image.distance.d
    times = image.time.d * refine_peaks(crests, path)
    found = []
    for run in np.split(every, np.flatnonzero(np.abs(np.diff(times)) > _JUMP * image.period) + 1):
        own = left[run, path[run]]
        strong = gaussian(own.clip(0, 2 * STRONG), (_GAP * per_wavelength,)) > STRONG
        for (part,) in ndimage.find_objects(ndimage.label(strong)[0]):
            seen = np.flatnonzero(own[part] > 0.5 * STRONG)
            rows = run[part][seen[0] : seen[-1] + 1] if len(seen) else seen
            if len(rows) >= min(MIN_LENGTH * per_wavelength, len(path)):
                found.append(_piece(image, rows, times[rows], crests[rows, path[rows]], sign))
    return found


def _piece(image: TimeImage, rows: Array, times: Array, amplitudes: Array, sign: int) -> Horizon:
    """A horizon at some positions of a levelled image, with the step that its amplitudes there tell."""
    sizes = gaussian(amplitudes, (_GAP * image.wavelength / image.distance.d,)).clip(1e-3)
    gains = image.section(np.broadcast_to(image.gain, image.data.shape)).at(image.distance.values[rows], times)
    full = np.minimum(gains * sizes, _LARGEST_STEP)
    step = sign * full * sizes**2 / (sizes**2 + _THIN_BED**2)
    level = ndimage.gaussian_filter1d(times, 1.0, mode="nearest")
    return Horizon(
        image.distance.values[rows], level, image.period / sizes.mean() / 2, step, _STEP_FLOOR + _STEP_SHARE * full
    )


def reflection_near(image: TimeImage, dips: Model, times: Array, window: Array) -> Horizon | None:
    """The peak or trough of a levelled image within a window (s) of some times, which are NaN where none is given."""
    rows = np.flatnonzero(np.isfinite(times))
    smooth = image.along_beds(dips, BED_SMOOTHING)
    found = []
    allowed = ~(np.abs(image.time.values - times[:, None]) > window[:, None])
    for sign in (1, -1) if len(rows) > 1 else ():
        crests = sign * smooth * np.isfinite(times)[:, None]
        path = follow_crest(crests, allowed)
        amplitudes = crests[rows, path[rows]]
        if np.median(amplitudes) > 0.5 * STRONG:
            piece = _piece(image, rows, image.time.d * refine_peaks(crests, path)[rows], amplitudes, sign)
            found.append(replace(piece, step_error=np.maximum(piece.step_error, Horizon.step_error)))
    found = [each for each in found if abs(np.median(each.step)) > _FAINTEST]
    return max(found, key=lambda piece: abs(float(np.median(piece.step))), default=None)


def carried_on(horizon: Horizon, image: TimeImage, left: float, right: float) -> Horizon:
    """A piece that reaches an end of the image, continued level to that end of the model (km)."""
    x = horizon.x
    margin = MIN_LENGTH / 2 * image.wavelength
    first = x[0] < image.distance.o + margin and left < x[0]
    last = x[-1] > image.distance.last - margin and right > x[-1]
    places = np.r_[[left] * int(first), x, [right] * int(last)]
    inside = places.clip(x[0], x[-1])
    return replace(
        horizon,
        x=places,
        level=horizon.at(inside),
        step=horizon.along(horizon.step, inside),
        step_error=horizon.along(horizon.step_error, inside),
    )
