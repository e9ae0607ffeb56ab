"""Which event under the top of the open layer is the next primary."""

from dataclasses import dataclass, replace
from itertools import combinations_with_replacement

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array
from subbasalt.signal.interpolate import refine_peaks
from subbasalt.velocity.gathers import Gathers
from subbasalt.velocity.guide import FAST
from subbasalt.velocity.horizons import best_ridge
from subbasalt.velocity.strata import Strata

_STEP = 0.025  # between trial velocities, relative
_EVENTS = 12
_COHERENT, _CLEAR = 0.55, 1.6  # the least coherence, and the least product of that and standing
_WEAKEST = 0.2  # of the strongest primary in the same scan


@dataclass(frozen=True, eq=False)
class Event:
    """Its vertical time along the line, the ratio of velocities that flattens it, and that velocity (km/s).

    amplitude is signed, and cosine is that of its phase. steep compares its near offsets with all of them, and
    standing compares it with the rest of the scan.
    """

    time: Array
    ratio: float
    velocity: float
    amplitude: float
    cosine: float
    coherence: float
    steep: float
    standing: float


def find_events(gathers: Gathers, strata: Strata, low: float, high: float, period: float, gap: float) -> list[Event]:
    """Those that continue along the line, earliest first, from gap (s) under the top. low and high bound the ratio."""
    ratios = np.exp(np.arange(np.log(low) - 3 * _STEP, np.log(high) + 3.5 * _STEP, _STEP))
    depth, distance, columns = gathers.depth, strata.distance, gathers.columns
    first = int(gathers.top.min() / depth.d)
    scan = gathers.scan(ratios, np.full(distance.n, first), depth.n - first)
    z = depth.values[first:]
    times = strata.time_to(np.maximum(z[:, None], gathers.top)).T[columns]
    usable = (times > strata.times[-1][columns, None] + 0.7 * gap) & (scan.fold >= 3)
    usable &= z < z[-1] - 0.5 * gathers.wavelength
    size, coherence = np.abs(scan.stack) * usable[:, None], scan.coherence
    if not size.any():
        return []
    power = ndimage.uniform_filter1d((size * coherence) ** 2, 3, axis=0).clip(0)
    floor = np.median(power[size > 0]) + 1e-4 * power.max()
    score = np.log(power / floor + 1).swapaxes(0, 1) / 3
    cells = distance.d * (columns[1] - columns[0]) / gathers.wavelength, depth.d / gathers.wavelength
    ridges, every, events = [best_ridge(each, *cells) for each in score], np.arange(len(columns)), []
    lag = max(round(0.15 / cells[1]), 1)
    for _ in range(_EVENTS):
        best = int(np.argmax([mean for _, mean in ridges]))
        rows = ridges[best][0]
        curve = power[every, :, rows].mean(axis=0)
        peak = float(refine_peaks(curve[None], np.array([curve.argmax()]))[0])
        at = every, round(peak), rows
        time, value = times[every, rows], scan.stack[at]
        around = np.median(size[:, :, max(rows.min() - 60, 0) : rows.max() + 60][:, ::3].mean(axis=0))
        # A path that hugs the flank of an event already taken is on no crest.
        flanks = (size[every, round(peak), (rows + side * lag).clip(0, len(z) - 1)] for side in (-1, 1))
        crest = np.mean(size[at] > 0.97 * np.maximum(*flanks))
        if 2 <= peak <= len(ratios) - 3 and crest > 0.5:
            ratio, along = float(np.interp(peak, np.arange(len(ratios)), ratios)), distance.values
            whole = np.interp(along, along[columns], time)
            features = (
                float(np.median(v))
                for v in (coherence[at], np.abs(scan.steep[at]) / (size[at] + 1e-30), size[at] / (around + 1e-30))
            )
            amplitude = float(np.median(size[at]) ** 2 * np.sign(value.real.sum()))
            if np.median(whole - strata.times[-1]) > gap:
                events.append(
                    Event(
                        whole,
                        ratio,
                        ratio * strata.open.mean(strata.depth_at(whole)),
                        amplitude,
                        float(np.cos(np.angle(value.sum()))),
                        *features,
                    )
                )
        taken = np.abs(times - time[:, None]) < 0.8 * period
        score[:, taken] = 0
        ridges = [best_ridge(score[r], *cells) if taken[every, own[0]].any() else own for r, own in enumerate(ridges)]
    return sorted(events, key=lambda event: float(np.median(event.time)))


def next_primary(events: list[Event], strata: Strata, period: float) -> Event | None:
    """The earliest that is flat, is seen at near offsets as a converted wave is not, and is no multiple."""
    clear = [e for e in events if e.coherence > max(_COHERENT, _CLEAR / e.standing) and e.steep > 0.6]
    # A faint event must be very flat, or it may be a multiple of reflectors too weak to have been tracked.
    clear = [e for e in clear if abs(e.amplitude) > (0.04 if e.coherence > 0.8 else 0.15) * abs(strata.open.echo)]
    primaries = [e for e in clear if not is_multiple(e, strata, period) and not _is_lobe(e, events, strata, period)]
    strongest = max((abs(event.amplitude) for event in primaries), default=0.0)
    strong = [event for event in primaries if abs(event.amplitude) >= _WEAKEST * strongest]
    if len(strong) < 2:
        return next(iter(strong), None)
    return _signed(strong[0], max(strong[1:], key=lambda event: abs(event.amplitude)), strata)


def _signed(event: Event, deeper: Event, strata: Strata) -> Event:
    """Interference can turn the phase, so the velocity between it and a deeper event has a say in its sign."""
    own, whole = (float(np.median(each.time - strata.times[-1])) for each in (event, deeper))
    square = (deeper.velocity**2 * whole - event.velocity**2 * own) / max(whole - own, 1e-9)
    basalt = event.velocity > FAST > max(strata.means)  # its base must not be missed
    contrast = np.clip(0.5 * np.log(max(square, 1) / event.velocity**2) / 0.2, -1.1 if basalt else -0.6, 0.6)
    return replace(event, amplitude=float(np.copysign(event.amplitude, event.cosine + contrast)))


def _is_lobe(event: Event, events: list[Event], strata: Strata, period: float) -> bool:
    others = [(strata.times[-1], strata.open.echo), *((other.time, other.amplitude) for other in events)]
    return any(
        abs(size) > 4 * abs(event.amplitude) and abs(np.median(t - event.time)) < 1.5 * period for t, size in others
    )


def is_multiple(event: Event, strata: Strata, period: float) -> bool:
    """Whether two bounces off known horizons, and one off a shallower one or the sea, can explain it."""
    times, echoes = strata.times, np.abs([layer.echo for layer in strata.layers])
    spreads = np.cumsum([0, *(np.square(strata.means) * np.median(np.diff(times, axis=0), axis=1))])
    delay = float(np.median(event.time - times[-1]))
    # Against the seabed, whose coefficient is taken on the high side, each echo is a reflection coefficient.
    coefficients = np.r_[1, (0.4 * echoes[1:] / (echoes[1] + 1e-30)).clip(0, 0.6)]
    for a, b in combinations_with_replacement(range(1, len(times)), 2):
        for c in range(a):
            late = times[a] + times[b] - times[c] - event.time
            speed = np.sqrt(max(spreads[a] + spreads[b] - spreads[c] - spreads[-1], 0) / delay)
            size = (1 + (a != b)) * echoes[b] * coefficients[a] * coefficients[c]
            alike = np.median(np.abs(late)) < 0.35 * period and abs(speed / event.velocity - 1) < 0.13
            if alike and size > 0.3 * abs(event.amplitude):
                return True
    return False
