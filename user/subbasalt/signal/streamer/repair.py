"""The accidents of a line: bias, channels in reverse order, gun delays, and shots that are late, reversed or missed.

They are measured on the direct wave and undone before any other step. Offsets that it contradicts are only reported.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.values import MAX_WATER_VELOCITY, MIN_WATER_VELOCITY, WATER_VELOCITY, Gather, Signature
from subbasalt.geometry.lattice import Lattice
from subbasalt.numerics.interpolate import read_at
from subbasalt.runtime.cluster import share
from subbasalt.runtime.spool import Spool
from subbasalt.runtime.stream import progress
from subbasalt.signal.arrivals import require_samples, signal_period
from subbasalt.signal.streamer.direct import MIN_TRACES, FirstArrival, contrast, first_arrival, neighbour_lag, onset_of
from subbasalt.signal.streamer.stacks import seabed_curves, seabed_velocity

SAMPLE = 16  # shots that are enough to measure a line by
_BIAS, _LEAST_BIAS = 0.5, 1e-4  # of the median deviation of a trace, and of its peak: a constant that is taken off
_LINE_DELAY, _SHOT_DELAY = 0.3, 0.1  # periods: the measured signature takes up less, and a drifting streamer makes less
_FOUND = 0.7  # of the usual correlation with the direct wave, from which a shot is taken to have it
_NOISE_ALONE = 2.0  # the contrast under which a record holds no arrival
_RESOLVED = 0.01  # the relative difference of velocity that the moveout of the seabed shows
_STEEPEST = 0.35  # the slope of a seabed, 20 degrees, by which it may change the times of the next shot
_LISTED = 5  # shots whose places are named


def repaired_line(line: Spool, streamer: bool = True, signature: Signature | None = None) -> tuple[Spool, list[str]]:
    """The gathers with those accidents undone, and sentences on each. Of stations, only bias is taken off.

    signature, if it is known, says when the wavelet begins after the instant of firing.
    """
    require_samples(line.time)
    biased = np.mean(np.concatenate([_bias(line[n].data) for n in line.sample(SAMPLE)]) != 0)
    said = [f"a DC bias was taken off {100 * biased:.0f} % of the traces"] * bool(biased > 0.1)
    line = line.derived(lambda _, shot: shot.data - _bias(shot.data)[:, None] * (shot.data != 0))
    if not streamer or any(x.min() < 0 < x.max() for x in line.offsets):
        return line, said

    shots = [line[n] for n in line.sample(SAMPLE)]
    period = signal_period(shots)
    arrival = first_arrival(shots, period)
    if not (arrival and arrival.in_water):
        turned = [replace(shot, data=_in_reverse_order(shot)) for shot in shots]
        if (other := first_arrival(turned, period)) and other.in_water:
            line = line.derived(lambda _, shot: _in_reverse_order(shot))
            shots = turned
            arrival = other
            said.append("warning: the channels run against their offsets in the headers, and were put in reverse order")
    direct = arrival if arrival and arrival.in_water else None
    delay, findings = _line_delay(direct, shots, signature) if direct else (0.0, _check_interval(arrival, shots))
    delays, signs, notes = _shot_faults(line, direct, period)
    notes += [] if direct else _breaks(line, line.live[signs[line.live] != 0], period)
    return _undone(line, delay + delays, signs), said + findings + notes


def _bias(traces: Array) -> Array:
    """The constant in each trace, or 0 where it has none to speak of."""
    some = traces[:, :: max(traces.shape[1] // 128, 1)]
    middle = np.median(some, axis=1, keepdims=True)
    least = np.maximum(_BIAS * np.median(np.abs(some - middle), axis=1), _LEAST_BIAS * np.abs(some).max(axis=1))
    bias = np.zeros(len(traces), np.float32)
    biased = np.abs(middle[:, 0]) > least
    bias[biased] = np.median(traces[biased], axis=1)
    return bias


def _in_reverse_order(shot: Gather) -> Array:
    if not shot.live.any():
        return shot.data
    lattice = Lattice.of(shot)
    return lattice.gathered(lattice.spread(shot.data)[::-1], len(shot.offsets))


def _advanced(shot: Gather, delay: float) -> Array:
    """The traces, earlier by a delay (s)."""
    return read_at(shot.data, shot.time, np.tile(shot.time.values + delay, (len(shot.data), 1))) if delay else shot.data


def _line_delay(direct: FirstArrival, shots: Sequence[Gather], signature: Signature | None) -> tuple[float, list[str]]:
    """By how much the guns fire after time 0 (s), and sentences on that.

    A streamer that lies farther back delays the direct wave too, but leaves the seabed the curvature of water.
    """
    delay = direct.onset - (onset_of(signature.samples[None], signature.time) if signature else 0.0)
    peak = delay + direct.intercept - direct.onset  # a zero-phase wavelet begins before its time
    if delay < _LINE_DELAY * direct.period and peak > -_LINE_DELAY * direct.period:
        return 0.0, []
    curves = seabed_curves([replace(shot, data=_advanced(shot, delay)) for shot in shots], direct.period)
    fired, moved = (seabed_velocity(curves, lag - peak + delay) * direct.slowness - 1 for lag in (0.0, delay))
    late = f"the direct wave is about {abs(1e3 * delay):.0f} ms {'late' if delay > 0 else 'early'}"
    nearest = direct.offsets[0] + delay / direct.slowness
    resolved = max(_RESOLVED, 0.5 * direct.lags.d / (direct.slowness * np.ptp(direct.offsets)))
    if abs(fired) > max(2 * abs(moved), resolved) and nearest > 0:
        stated = f"the near offset is about {1e3 * nearest:.0f} m, and not {1e3 * direct.offsets[0]:.0f}"
        return 0.0, [f"warning: the data contradict the offsets: {late} and the seabed is not, so {stated}; give h0="]
    doubt = "" if abs(moved) > max(2 * abs(fired), resolved) else "; if instead the near offset is wrong, give h0="
    return delay, [f"warning: {late}, which was taken off as a gun delay{doubt}"]


def _check_interval(arrival: FirstArrival | None, shots: Sequence[Gather]) -> list[str]:
    """A warning if another group interval gives both the first arrival and the seabed the velocity of water."""
    if not arrival:
        return []
    factor = arrival.slowness * WATER_VELOCITY
    nearest = arrival.offsets[0]
    respaced = [replace(shot, offsets=nearest + factor * (np.abs(shot.offsets) - nearest)) for shot in shots]
    if not MIN_WATER_VELOCITY < seabed_velocity(seabed_curves(respaced, arrival.period)) < MAX_WATER_VELOCITY:
        return []
    found = f"the direct wave and the seabed need {factor:.2f} times the group interval of the headers"
    return [f"warning: the data contradict the offsets: {found}; give dh="]


def _shot_faults(line: Spool, direct: FirstArrival | None, period: float) -> tuple[Array, Array, list[str]]:
    """For each shot its delay against the usual (s) and its polarity, which is 0 if the guns missed; and warnings."""

    def measure(index: int) -> tuple[float, ...]:
        shot = line[index]
        if shot.live.sum() < MIN_TRACES:
            return np.nan, 0.0, np.nan
        return contrast(shot, period), *(direct.compare(shot) if direct else (0.0, np.nan))

    rows = progress(share(measure, range(len(line))), len(line), "shot", "timing")
    contrasts, delays, likeness = np.array(list(rows)).T
    clear = np.mean(contrasts > 2 * _NOISE_ALONE) > np.mean(np.isfinite(contrasts)) / 3  # AGC leaves no contrast
    missed = clear & (contrasts < _NOISE_ALONE)
    compared = np.isfinite(likeness) & ~missed
    found = compared & (np.abs(likeness) > _FOUND * np.median(np.abs(likeness[compared]) if compared.any() else 0))
    delays = found * (delays - np.median(delays[found] if found.any() else 0))
    delays[np.abs(delays) <= _SHOT_DELAY * period] = 0
    flipped = found & (likeness * np.sign(np.sign(likeness[found]).sum() + 0.5) < 0)
    span = f"{1e3 * delays.min():.0f} to {1e3 * delays.max():.0f} ms"
    faults = {
        f"were mistimed by {span} against the others, and were moved": delays != 0,
        "had the reverse polarity of the others, and were turned": flipped,
        "hold only noise, as when the guns misfire, and were emptied": missed,
        "lack the direct wave of the others, so their timing is unchecked": compared & ~found,
    }
    said = [_listed(line.positions[mask], len(line), what) for what, mask in faults.items() if mask.any()]
    return delays, np.where(missed, 0, 1 - 2 * flipped), said


def _breaks(line: Spool, shots: Array, period: float) -> list[str]:
    """Without a direct wave, shots can only be held against their neighbours. Warnings of those that differ."""
    order = shots[np.argsort(line.positions[shots], kind="stable")]
    rows = share(lambda n: neighbour_lag(line[order[n - 1]], line[order[n]], period), range(1, len(order)))
    lags, likeness = np.array(list(rows)).reshape(-1, 2).T
    places = line.positions[order[1:]]
    by_dip = 2 * _STEEPEST * np.diff(line.positions[order]) / WATER_VELOCITY
    faults = {
        "differ in polarity from the shot before, which is not mended": likeness < -_FOUND,
        "differ in timing from the shot before, which is not mended": (likeness > _FOUND) & (np.abs(lags) > by_dip),
    }
    said = [_listed(places[mask], len(line), what) for what, mask in faults.items() if mask.any()]
    return ["no direct wave is seen, so gun delays and offsets were not checked", *said]


def _listed(places: Array, count: int, what: str) -> str:
    some = ", ".join(f"{place:.3f}" for place in places[:_LISTED]) + ", ..." * (len(places) > _LISTED)
    return f"warning: {len(places)} of {count} shots {what} (at {some} km)"


def _undone(line: Spool, delays: Array, signs: Array) -> Spool:
    result = line.derived(lambda n, shot: _advanced(shot, delays[n]) * np.float32(signs[n]))
    result.live = result.live[signs[result.live] != 0]
    return result
