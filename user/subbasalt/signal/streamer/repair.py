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

SAMPLE_SHOTS = 16  # that are enough to measure a line by
_MIN_BIAS_TO_NOISE = 0.5  # a DC bias over the median deviation of its trace, from which it is removed
_MIN_BIAS_TO_PEAK = 1e-4  # the same over its peak
_MIN_GUN_DELAY_PERIODS = 0.3  # the measured signature takes up less
_MIN_SHOT_DELAY_PERIODS = 0.1  # a drifting streamer makes less
_MIN_CORRELATION = 0.7  # of a shot with its neighbour, or with the direct wave over the usual one
_MIN_CONTRAST = 2.0  # under which a record holds no arrival
_VELOCITY_RESOLUTION = 0.01  # the relative difference that the moveout of the seabed shows
_MAX_SEABED_SLOPE = 0.35  # 20 degrees, by which it may change the times of the next shot
_MAX_LISTED = 5  # shots whose positions a warning gives


def repaired_line(line: Spool, streamer: bool = True, signature: Signature | None = None) -> tuple[Spool, list[str]]:
    """Correct those accidents, and give a line of the log for each. Stations and split spreads lose only their bias.

    A known signature says when the wavelet begins after the instant of firing.
    """
    require_samples(line.time)
    biased = np.mean(np.concatenate([_bias(line[n].data) for n in line.sample(SAMPLE_SHOTS)]) != 0)
    said = [f"a DC bias was removed from {100 * biased:.0f} % of the traces"] if biased > 0.1 else []
    line = line.derived(lambda _, shot: shot.data - _bias(shot.data)[:, None] * (shot.data != 0))
    if not streamer or any(x.min() < 0 < x.max() for x in line.offsets):
        return line, said

    shots = [line[n] for n in line.sample(SAMPLE_SHOTS)]
    period = signal_period(shots)
    arrival = first_arrival(shots, period)
    direct = arrival if arrival and arrival.in_water else None
    if not direct:
        reordered = [replace(shot, data=_in_reverse_order(shot)) for shot in shots]
        other = first_arrival(reordered, period)
        if other and other.in_water:
            line = line.derived(lambda _, shot: _in_reverse_order(shot))
            shots = reordered
            direct = other
            said.append("warning: the channels run against their offsets in the headers, and were put in reverse order")
    delays, signs, faults = _shot_faults(line, direct, period)
    live = line.live[signs[line.live] != 0]
    if direct:
        gun_delay, warnings = _gun_delay(direct, shots, signature)
        delays += gun_delay
        said += warnings + faults
    else:
        said += _check_interval(arrival, shots) + faults + _neighbour_warnings(line, live, period)
    repaired = line.derived(lambda n, shot: _advanced(shot, delays[n]) * np.float32(signs[n]))
    repaired.live = live
    return repaired, said


def _bias(traces: Array) -> Array:
    """The constant in each trace, or 0 where it has none to speak of."""
    some = traces[:, :: max(traces.shape[1] // 128, 1)]
    middle = np.median(some, axis=1, keepdims=True)
    noise = np.median(np.abs(some - middle), axis=1)
    least = np.maximum(_MIN_BIAS_TO_NOISE * noise, _MIN_BIAS_TO_PEAK * np.abs(some).max(axis=1))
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


def _gun_delay(direct: FirstArrival, shots: Sequence[Gather], signature: Signature | None) -> tuple[float, list[str]]:
    """By how much the guns fire after time 0 (s), and any warning.

    A wrong near offset delays the direct wave too, but then the seabed has the moveout of water without a correction.
    """
    delay = direct.onset - (onset_of(signature.samples[None], signature.time) if signature else 0.0)
    peak = delay + direct.intercept - direct.onset  # a zero-phase wavelet begins before its time
    if delay < _MIN_GUN_DELAY_PERIODS * direct.period and peak > -_MIN_GUN_DELAY_PERIODS * direct.period:
        return 0.0, []
    curves = seabed_curves([replace(shot, data=_advanced(shot, delay)) for shot in shots], direct.period)
    delay_misfit = abs(seabed_velocity(curves, delay - peak) * direct.slowness - 1)
    offset_misfit = abs(seabed_velocity(curves, 2 * delay - peak) * direct.slowness - 1)
    resolution = max(_VELOCITY_RESOLUTION, 0.5 * direct.lags.d / (direct.slowness * np.ptp(direct.offsets)))
    late = f"the direct wave is about {abs(1e3 * delay):.0f} ms {'late' if delay > 0 else 'early'}"
    nearest = direct.offsets[0] + delay / direct.slowness
    if delay_misfit > max(2 * offset_misfit, resolution) and nearest > 0:
        stated = f"the near offset is about {1e3 * nearest:.0f} m, and not {1e3 * direct.offsets[0]:.0f}"
        return 0.0, [f"warning: the data contradict the offsets: {late} and the seabed is not, so {stated}; give h0="]
    warning = f"warning: {late}, which was corrected as a gun delay"
    if offset_misfit > max(2 * delay_misfit, resolution):
        return delay, [warning]
    return delay, [f"{warning}; if instead the near offset is wrong, give h0="]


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
        delay, correlation = direct.compare(shot) if direct else (0.0, np.nan)
        return contrast(shot, period), delay, correlation

    rows = progress(share(measure, range(len(line))), len(line), "shot", "timing")
    contrasts, delays, correlations = np.array(list(rows)).T
    without_agc = np.mean(contrasts > 2 * _MIN_CONTRAST) > np.mean(np.isfinite(contrasts)) / 3
    missed = without_agc & (contrasts < _MIN_CONTRAST)
    compared = np.isfinite(correlations) & ~missed
    usual = np.median(np.abs(correlations[compared])) if compared.any() else 0
    found = compared & (np.abs(correlations) > _MIN_CORRELATION * usual)
    if found.any():
        delays -= np.median(delays[found])
    delays[~found | (np.abs(delays) <= _MIN_SHOT_DELAY_PERIODS * period)] = 0
    majority = 1 if np.sign(correlations[found]).sum() >= 0 else -1
    flipped = found & (majority * correlations < 0)
    signs = np.where(flipped, -1, 1)
    signs[missed] = 0
    span = f"{1e3 * delays.min():.0f} to {1e3 * delays.max():.0f} ms"
    faults = {
        f"were mistimed by {span} against the others, and were shifted": delays != 0,
        "had the reverse polarity of the others, and were flipped": flipped,
        "hold only noise, as when the guns misfire, and were zeroed": missed,
        "lack the direct wave of the others, so their timing is unchecked": compared & ~found,
    }
    return delays, signs, _warnings(faults, line.positions, len(line))


def _neighbour_warnings(line: Spool, shots: Array, period: float) -> list[str]:
    """Warn of shots that differ from their neighbour in polarity or timing: the only check without a direct wave."""
    order = shots[np.argsort(line.positions[shots], kind="stable")]
    rows = share(lambda n: neighbour_lag(line[order[n - 1]], line[order[n]], period), range(1, len(order)))
    lags, correlations = np.array(list(rows)).reshape(-1, 2).T
    lag_by_dip = 2 * _MAX_SEABED_SLOPE * np.diff(line.positions[order]) / WATER_VELOCITY
    mistimed = (correlations > _MIN_CORRELATION) & (np.abs(lags) > lag_by_dip)
    faults = {
        "differ in polarity from the shot before, which is not corrected": correlations < -_MIN_CORRELATION,
        "differ in timing from the shot before, which is not corrected": mistimed,
    }
    warnings = _warnings(faults, line.positions[order[1:]], len(line))
    return ["no direct wave is seen, so gun delays and offsets were not checked", *warnings]


def _warnings(faults: dict[str, Array], positions: Array, count: int) -> list[str]:
    """A warning for each fault that some of count shots have, from its words and its mask of the positions (km)."""
    said = []
    for words, mask in faults.items():
        if mask.any():
            listed = ", ".join(f"{position:.3f}" for position in positions[mask][:_MAX_LISTED])
            more = ", ..." if mask.sum() > _MAX_LISTED else ""
            said.append(f"warning: {mask.sum()} of {count} shots {words} (at {listed}{more} km)")
    return said
