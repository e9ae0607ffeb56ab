"""The seabed reflection on gathers migrated through water: its time, its phase and its multiple."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array
from subbasalt.core.errors import require
from subbasalt.interpretation.image import TimeImage
from subbasalt.interpretation.tracking import snap_times, track_times
from subbasalt.numerics.interpolate import read_at
from subbasalt.numerics.spectrum import analytic
from subbasalt.tomography.gathers import ImageGathers
from subbasalt.tomography.model import Subsurface, each_row
from subbasalt.velocity.survey.imaging import Imager
from subbasalt.velocity.survey.seabed import SeabedLine

_MIN_OFFSETS = 3  # the nearest, which are compared
_MIN_STRENGTH = 0.3  # of the strongest flat event near it: a seabed as strong as this scores in full
_PEAK_POSITIONS = 9  # about four wavelengths in water, among which that event is sought
_RELIEF_COST = 3.0  # as in track_times
_MIN_PHASE_COHERENCE = 0.6  # the length of the mean of the seabed's unit phasors along the line
_PHASE_TOLERANCE = 35.0  # degrees from 0, or from 180, within which the wavelet is taken to be symmetric
_MAX_SEABED_SHARE = 0.9  # of the time to the bottom of the model: a deeper seabed leaves no rock to analyse
_PRECRITICAL_OFFSET = 1.6  # depths of water, up to which the seabed and its multiple are compared
_MIN_COEFFICIENT, _MAX_COEFFICIENT = 0.08, 0.5  # of reflection at a seabed


def pick_seabed(
    imager: Imager, water: Subsurface, zero_phased: bool, separate: bool, report: Callable[[str], None]
) -> tuple[Imager, Array, float]:
    """Pick the seabed, rotate the line to make it a peak unless it is zero-phased, and look for its multiple.

    Returns the imager to go on with, the two-way time of the seabed at each of its positions (s), and the degrees by
    which its line was rotated.
    """
    gathers = imager.near_gathers(water)
    line = imager.line
    image = imager.in_time(gathers)
    if isinstance(line, SeabedLine):
        times = 2 * np.interp(imager.distance.values, *line.floor) / line.vwater
        phase = 0.0
    else:
        times, phase = _first_flat_event(gathers, image)
    require(np.median(times) < _MAX_SEABED_SHARE * image.time.last, "the model ends at the seabed: raise nz=")
    turn = 0.0
    if abs(phase) > _PHASE_TOLERANCE and not zero_phased:
        phase = 180.0 if abs(phase) > 180 - _PHASE_TOLERANCE else phase
        report(f"the seabed has a phase of {phase:.0f} degrees, so the data are rotated to zero phase")
        # Depth runs the same way as time, so the phase of the image is that of the data.
        turn = -phase
        imager = replace(imager, line=line.rotated(turn))
        gathers = imager.near_gathers(water)
        image = imager.in_time(gathers)
    times = snap_times(image, image.data, times)
    if not isinstance(line, SeabedLine) and _has_multiple(gathers, image.depth_of(times)):
        remedy = ", which the local Radon transform separates before each round after the first" if separate else ""
        report(f"the line has sea-surface multiples{remedy}")
        imager = replace(imager, multiples=separate)
    return imager, times, turn


def _first_flat_event(gathers: ImageGathers, image: TimeImage) -> tuple[Array, float]:
    """The times (s) of the peak of its envelope, and its phase (degrees). Remains of the direct wave are not flat."""
    flat = _flat_envelope(gathers, image)
    # An event scores by its strength, and loses by that of anything more than a period before it.
    earlier = np.pad(np.maximum.accumulate(flat, axis=1), ((0, 0), (round(image.period / image.time.d), 0)))
    own = np.minimum(flat / _MIN_STRENGTH, 1)
    before = np.minimum(earlier[:, : image.time.n] / _MIN_STRENGTH, 1)
    rough = track_times(image, own + _MIN_STRENGTH * flat - 2 * before**2, _MIN_STRENGTH * _RELIEF_COST)
    waves = analytic(image.data, image.time.d)
    times = snap_times(image, np.abs(waves), rough)
    phasors = image.along(waves, times)
    mean = np.mean(phasors / (np.abs(phasors) + 1e-30))
    doubt = "no seabed reflection keeps its phase along the line: are the traces and their offsets right?"
    require(abs(mean) > _MIN_PHASE_COHERENCE, doubt)
    return times, float(np.degrees(np.angle(mean)))


def _flat_envelope(gathers: ImageGathers, image: TimeImage) -> Array:
    """(distance, time): the envelope of the stack of the nearest offsets where they agree, over its peak nearby."""
    nearest = np.cumsum(gathers.data.any(axis=2), axis=1) <= _MIN_OFFSETS
    depth = gathers.velocity.depth
    near = gathers.data * (nearest / np.abs(gathers.data).max().clip(1e-30))[:, :, None]
    waves = analytic(near[:, np.flatnonzero(near.any(axis=(0, 2)))], depth.d)
    stack = np.abs(waves.sum(axis=1))
    flat = stack * (stack / (np.abs(waves).sum(axis=1) + 1e-30)) ** 4
    flat = each_row(image.depths, depth.values, flat)
    require(flat.any(), "no reflection was imaged, not even the seabed")
    return flat / (ndimage.maximum_filter1d(flat.max(axis=1), _PEAK_POSITIONS)[:, None] + 1e-30)


def _has_multiple(gathers: ImageGathers, seabed: Array) -> bool:
    """Whether the seabed (km) comes again at twice its depth, reversed, and alike at all its precritical offsets."""
    count = max(int(np.sum(gathers.offsets.values < _PRECRITICAL_OFFSET * np.median(seabed))), _MIN_OFFSETS)
    sections = gathers.data[:, :count].swapaxes(0, 1)
    depth = gathers.velocity.depth
    primary, multiple = np.median([read_at(each, depth, np.outer(seabed, [1, 2])) for each in sections], axis=1).T
    ratios = -multiple / (np.abs(primary[:2]).mean() + 1e-30)
    return bool(ratios.min() > max(_MIN_COEFFICIENT, 0.5 * ratios.max()) and ratios.max() < _MAX_COEFFICIENT)
