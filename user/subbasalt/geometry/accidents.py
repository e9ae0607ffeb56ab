"""What goes wrong with the places of shots in the field: a counter that wraps, a bad fix, a change of zone."""

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.errors import InputError
from subbasalt.numerics.smooth import running_median

_COUNTERS = 1000, 10_000, 32_768, 65_536, 100_000, 1_000_000  # at which record numbers begin again
_MISSED = 10  # shots that may be missing where they do
_NEIGHBOURS = 2  # shots to each side whose median is the track, so that two bad fixes together are found
_ASTRAY = 3.0  # shot intervals from the track, from which a fix is bad
_STEADY = 0.8  # the share of shots that lie within half an interval of the track, on a line that was shot in order
_JUMP = 50.0, 100  # km and shot intervals: no gap within one line exceeds both


def unwrapped(records: Array) -> tuple[Array, list[str]]:
    """Record numbers that go on where their counter began again, from 0 or from 1, and a warning if it did."""
    numbers = np.unique(records)
    if len(numbers) < 2:
        return records, []
    gaps = np.diff(numbers)
    span = numbers[-1] - numbers[0]
    counter = next((each for each in _COUNTERS if 0 < each - span <= _MISSED), 0)
    if not counter or gaps.max() < _MISSED * (counter - span + np.median(gaps)) / 2:
        return records, []
    note = f"warning: the record numbers wrap from {numbers[-1]:.0f} to {numbers[0]:.0f}, and are counted on"
    return records + (counter - (numbers[0] == 1)) * (records <= numbers[gaps.argmax()]), [note]


def fix_errors(sources: Array, records: Array) -> Array:
    """How far each shot lies from the track of its neighbours, where that is a blunder, and else 0.

    sources are x + i y in any unit, for shots in the order of the file, and records are their numbers.
    """
    errors = np.zeros(len(sources), complex)
    if len(sources) <= 4 * _NEIGHBOURS or not np.all(np.diff(records)):
        return errors
    steps = np.diff(sources) / np.diff(records)
    step = np.median(steps.real) + 1j * np.median(steps.imag)
    drift = sources - sources[0] - step * records
    interval = abs(step) * np.median(np.abs(np.diff(records)))
    east, north = (running_median(each, _NEIGHBOURS, ends="reflect") for each in (drift.real, drift.imag))
    errors = drift - east - 1j * north
    steady = np.mean(np.abs(errors) < 0.5 * interval) >= _STEADY
    return errors * (np.abs(errors) > _ASTRAY * interval) * steady


def require_one_line(sources: Array, records: Array) -> None:
    """Refuse traces whose sources (x + i y, km) lie in groups far apart. records are their numbers."""
    places, first = np.unique(sources, return_index=True)
    along = places.real if np.ptp(places.real) >= np.ptp(places.imag) else places.imag
    order = np.argsort(along)
    gaps = np.abs(np.diff(places[order]))
    if len(gaps) > 2 and gaps.max() > max(_JUMP[0], _JUMP[1] * np.median(gaps)):
        before, after = np.sort(records[first[order[gaps.argmax() :][:2]]])
        jump = f"the coordinates jump by {gaps.max():.0f} km between records {before:.0f} and {after:.0f}"
        raise InputError(f"{jump}, as at a change of UTM zone: put them in one projection, or give nav= or ds=")
