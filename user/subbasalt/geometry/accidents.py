"""Faults in the positions of shots: a record counter that wraps, a bad navigation fix, a change of UTM zone."""

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.errors import InputError
from subbasalt.geometry.coordinates import median_point
from subbasalt.numerics.smooth import running_median

_COUNTER_LIMITS = 1000, 10_000, 32_768, 65_536, 100_000, 1_000_000  # at which record numbers begin again
_MAX_MISSED_SHOTS = 10  # where they do
_MEDIAN_SHOTS = 2  # to each side, whose median is the track, so that two bad fixes together are found
_BAD_FIX_INTERVALS = 3.0  # shot intervals from the track, from which a fix is bad
_MIN_ON_TRACK = 0.8  # the share of shots within half an interval of the track, on a line that was shot in order
_MAX_GAP = 50.0  # km: no gap within one line exceeds both this
_MAX_GAP_INTERVALS = 100  # and so many shot intervals


def unwrapped(records: Array) -> tuple[Array, list[str]]:
    """Unwrap record numbers whose counter began again from 0 or 1, with a warning if it did."""
    numbers = np.unique(records)
    if len(numbers) < 2:
        return records, []
    gaps = np.diff(numbers)
    span = numbers[-1] - numbers[0]
    counter = next((each for each in _COUNTER_LIMITS if 0 < each - span <= _MAX_MISSED_SHOTS), 0)
    if not counter or gaps.max() < _MAX_MISSED_SHOTS * (counter - span + np.median(gaps)) / 2:
        return records, []
    note = f"warning: the record numbers wrap from {numbers[-1]:.0f} to {numbers[0]:.0f}, and were renumbered"
    cycle = counter - 1 if numbers[0] == 1 else counter
    return np.where(records <= numbers[gaps.argmax()], records + cycle, records), [note]


def fix_errors(sources: Array, records: Array) -> Array:
    """How far each shot lies from the track of its neighbours, where that is a blunder, and else 0.

    sources are x + i y in any unit, for shots in the order of the file, and records are their numbers.
    """
    errors = np.zeros(len(sources), complex)
    if len(sources) <= 4 * _MEDIAN_SHOTS or not np.all(np.diff(records)):
        return errors
    step = median_point(np.diff(sources) / np.diff(records))
    drift = sources - sources[0] - step * records
    interval = abs(step) * np.median(np.abs(np.diff(records)))
    east, north = (running_median(each, _MEDIAN_SHOTS, ends="reflect") for each in (drift.real, drift.imag))
    errors = drift - east - 1j * north
    in_order = np.mean(np.abs(errors) < 0.5 * interval) >= _MIN_ON_TRACK
    return np.where(in_order & (np.abs(errors) > _BAD_FIX_INTERVALS * interval), errors, 0)


def require_one_line(sources: Array, records: Array) -> None:
    """Refuse traces whose sources (x + i y, km) lie in groups far apart. records are their numbers."""
    places, first = np.unique(sources, return_index=True)
    along = places.real if np.ptp(places.real) >= np.ptp(places.imag) else places.imag
    order = np.argsort(along)
    gaps = np.abs(np.diff(places[order]))
    if len(gaps) > 2 and gaps.max() > max(_MAX_GAP, _MAX_GAP_INTERVALS * np.median(gaps)):
        before, after = np.sort(records[first[order[gaps.argmax() :][:2]]])
        jump = f"the coordinates jump by {gaps.max():.0f} km between records {before:.0f} and {after:.0f}"
        raise InputError(f"{jump}, as at a change of UTM zone: put them in one projection, or give nav= or ds=")
