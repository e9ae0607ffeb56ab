"""The seabed reflection on gathers migrated through water: its time, its phase and its multiple."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array
from subbasalt.core.errors import require
from subbasalt.interpretation.image import TimeImage
from subbasalt.interpretation.tracking import NEIGHBOURS, RELIEF, snap_times, track_times
from subbasalt.numerics.interpolate import read_at
from subbasalt.numerics.spectrum import analytic
from subbasalt.tomography.gathers import ImageGathers
from subbasalt.tomography.model import Subsurface
from subbasalt.velocity.survey.imaging import Imager
from subbasalt.velocity.survey.seabed import SeabedLine

_NEAREST = 3  # offsets that are compared, at the least
_WEAKEST = 0.3  # of the strongest flat event near it: a seabed as strong as this scores in full
_STEADY = 0.6  # the least length of the mean of its unit phasors along the line
_ZERO_PHASE = 35.0  # degrees from 0, or from 180, within which the wavelet is taken to be symmetric
_DEEPEST = 0.9  # of the time to the bottom of the model: a seabed beneath it leaves no rock to analyse
_PRECRITICAL = 1.6  # depths of water: the offsets at which the seabed and its multiple are compared
_COEFFICIENTS = 0.08, 0.5  # the range of the reflection coefficient of a seabed


def pick_seabed(
    imager: Imager, water: Subsurface, zero_phased: bool, separate: bool, report: Callable[[str], None]
) -> tuple[Imager, Array, float]:
    """Pick the seabed, rotate the line so that it is a peak, and look for its sea-surface multiple.

    Parameters
    ----------
    imager : of the line.
    water : a model of water alone.
    zero_phased : whether the phase is known to be right, and must stay.
    separate : whether multiples, if there are any, are to be separated.
    report : is told what was found.

    Returns
    -------
    The imager to go on with, the two-way time of the seabed at each of its positions (s), and the degrees by which
    its line was rotated.
    """
    gathers = imager.near_gathers(water)
    line = imager.line
    image = imager.in_time(gathers)
    if isinstance(line, SeabedLine):
        times = 2 * np.interp(imager.distance.values, *line.floor) / line.vwater
        phase = 0.0
    else:
        times, phase = _first_flat_event(gathers, image)
    require(np.median(times) < _DEEPEST * image.time.last, "the model ends at the seabed: raise nz=")
    turn = 0.0
    if abs(phase) > _ZERO_PHASE and not zero_phased:
        phase = 180.0 if abs(phase) > 180 - _ZERO_PHASE else phase
        report(f"the seabed has a phase of {phase:.0f} degrees, so the data are turned to zero phase")
        # Depth runs the same way as time, so the phase of the image is that of the data.
        turn = -phase
        imager = replace(imager, line=line.rotated(turn))
        gathers = imager.near_gathers(water)
        image = imager.in_time(gathers)
    times = snap_times(image, image.data, times)
    if not isinstance(line, SeabedLine) and _has_multiple(gathers, image.depth_of(times)):
        report("the line has sea-surface multiples" + ", so each later round begins with local separation" * separate)
        imager = replace(imager, multiples=separate)
    return imager, times, turn


def _first_flat_event(gathers: ImageGathers, image: TimeImage) -> tuple[Array, float]:
    """The times (s) of the peak of its envelope, and its phase (degrees). Remains of the direct wave are not flat."""
    flat = _flat_envelope(gathers, image)
    # An event scores by its strength, and loses by that of anything more than a period before it.
    earlier = np.pad(np.maximum.accumulate(flat, axis=1), ((0, 0), (round(image.period / image.time.d), 0)))
    own, before = (np.minimum(each[:, : image.time.n] / _WEAKEST, 1) for each in (flat, earlier))
    rough = track_times(image, own + _WEAKEST * flat - 2 * before**2, _WEAKEST * RELIEF)
    waves = analytic(image.data, image.time.d)
    times = snap_times(image, np.abs(waves), rough)
    phasors = image.along(waves, times)
    mean = np.mean(phasors / (np.abs(phasors) + 1e-30))
    doubt = "no seabed reflection keeps its phase along the line: are the traces and their offsets right?"
    require(abs(mean) > _STEADY, doubt)
    return times, float(np.degrees(np.angle(mean)))


def _flat_envelope(gathers: ImageGathers, image: TimeImage) -> Array:
    """(distance, time): the envelope of the stack of the nearest offsets where they agree, over its peak nearby."""
    nearest = np.cumsum(gathers.data.any(axis=2), axis=1) <= _NEAREST
    depth = gathers.velocity.depth
    near = gathers.data * (nearest / np.abs(gathers.data).max().clip(1e-30))[:, :, None]
    waves = analytic(near[:, np.flatnonzero(near.any(axis=(0, 2)))], depth.d)
    stack = np.abs(waves.sum(axis=1))
    flat = stack * (stack / (np.abs(waves).sum(axis=1) + 1e-30)) ** 4
    flat = np.array([np.interp(z, depth.values, own) for z, own in zip(image.depths, flat, strict=True)])
    require(flat.any(), "no reflection was imaged, not even the seabed")
    return flat / (ndimage.maximum_filter1d(flat.max(axis=1), NEIGHBOURS)[:, None] + 1e-30)


def _has_multiple(gathers: ImageGathers, seabed: Array) -> bool:
    """Whether the seabed (km) comes again at twice its depth, reversed, and alike at all its precritical offsets."""
    count = max(int(np.sum(gathers.offsets.values < _PRECRITICAL * np.median(seabed))), _NEAREST)
    sections = gathers.data[:, :count].swapaxes(0, 1)
    depth = gathers.velocity.depth
    primary, multiple = np.median([read_at(each, depth, np.outer(seabed, [1, 2])) for each in sections], axis=1).T
    ratios = -multiple / (np.abs(primary[:2]).mean() + 1e-30)
    return bool(ratios.min() > max(_COEFFICIENTS[0], 0.5 * ratios.max()) and ratios.max() < _COEFFICIENTS[1])
