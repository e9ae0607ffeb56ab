"""Finding and picking the next primary reflection under a known overburden."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.numerics.interpolate import read_at, refine_peaks
from subbasalt.numerics.smooth import running_max, running_mean
from subbasalt.taup.tausum import Intercepts, Knots, ray_offsets
from subbasalt.taup.wavefield import PICK_STEP_PERIODS, Wavefield

MIN_RAYS = 12  # for a scan
MIN_PICKS = 6  # for a fit
_RAYS = 64  # to about how many the slownesses are averaged
_MAX_OVERBURDEN_SINE = 0.98
_MAX_LAYER_SINE = 0.85  # up to which one velocity describes a layer
_UNTAPERED_SPREAD = 0.85  # of the longest offset, within which a ray must emerge
# The scan.
_MAX_LAYER_SECONDS = 2.5  # two-way
_TIMES_PER_PERIOD = 6
_MIN_VELOCITY = 1.3  # km/s
_VMAX_MARGIN = 1.08  # times vmax: the last velocity
_VELOCITY_STEP = 0.025  # relative
_PEAK_STEPS = 8  # in velocity to each side, that a peak must top, and half as many in time
_MIN_PEAK_RATIO = 3.0  # times the median of the scan, which chance seldom reaches
_MIN_COHERENCE = 0.75  # the stack of a reflection over that of its magnitudes
_MIN_STEEP_SHARE = 0.6  # of that stack, in its steeper half: a converted wave fades toward vertical incidence
# The picks.
_MIN_CRITICAL_SHARE = 0.4  # of the largest slowness, past which a critical angle is sought
_CRITICAL_GAIN = 1.3  # the amplitude there, over that of the steep rays
_PRECRITICAL_SHARE = 0.9  # of the critical slowness, up to which phase is steady
_NOISY_SHARE = 0.15  # of the largest slowness, under which noise gathers
_PHASE_ERROR = 0.7  # in steps of PICK_STEP_PERIODS; a pick of the envelope has 1
_NO_PEAK_ERROR = 10  # the same where the envelope has no peak
_NOISY_ERROR_FACTOR = 3
# The test for a multiple.
_MIN_MULTIPLE_SHARE = 0.2  # of the amplitude of an event, that a multiple must have to explain it
_MAX_GAP_PERIODS = 0.4  # the mean of the gap between the two
_MAX_SCATTER_PERIODS = 0.15  # and its scatter


@dataclass(frozen=True)
class Reflector:
    """An interface that has been found."""

    above: Knots  # the model down to it
    amplitude: complex  # of its steep rays; about 1 in magnitude for a total reflection


@dataclass(frozen=True)
class Event:
    """A reflection, taken as the base of one uniform layer under the overburden."""

    time: float  # two-way and vertical, in the layer, s
    velocity: float  # of the layer, km/s
    amplitude: complex  # as that of a Reflector


@dataclass(frozen=True, eq=False)
class Flattened:
    """The plane waves that pass through an overburden, shifted so that its base lies at delay 0."""

    field: Wavefield
    p: Array  # rising, s/km
    base: Array  # the intercept time of the base at each p, s
    delay: Axis  # the time behind the base, s
    waves: Array  # analytic signals (p, delay), scaled so that a total reflection is about 1

    def recorded(self, delays: Array) -> Array:
        """For each p, whether the reflection with those delays (s) emerges within the spread."""
        return ray_offsets(self.base + delays, self.p) < _UNTAPERED_SPREAD * self.field.longest


def flatten(field: Wavefield, overburden: Knots, unit: float) -> Flattened:
    """Remove the delay of an overburden from each plane wave, and average over neighbouring slownesses.

    unit is the amplitude of a total reflection in the panel, times the vertical slowness in water (s/km).
    """
    p = field.slowness.values[field.slowness.values * overburden.velocity.max() < _MAX_OVERBURDEN_SINE]
    group = max(len(p) // _RAYS, 1)
    p = p[len(p) % group :]
    base = overburden.intercepts(p, field.water.zrec)
    lead = int(2 * field.period / field.tau.d)
    delay = Axis(max(int((field.tau.last - base[0]) / field.tau.d), 0) + lead, field.tau.d, -lead * field.tau.d)
    waves = read_at(field.rows(p), field.tau, base[:, None] + delay.values)
    waves *= (field.water.vertical_slowness(p) / unit).astype(np.float32)[:, None]
    p, base, waves = (values.reshape(-1, group, *values.shape[1:]).mean(axis=1) for values in (p, base, waves))
    return Flattened(field, p, base, delay, waves)


def scan_events(flat: Flattened, vmax: float, weakest: float) -> list[Event]:
    """The reflections of at least the weakest amplitude that are not converted waves, earliest first.

    They are peaks of stacks along the ellipses delay = t sqrt(1 - p^2 v^2) of a uniform layer, up to vmax (km/s).
    """
    period = flat.field.period
    times = np.arange(0.5 * period, min(flat.delay.last, _MAX_LAYER_SECONDS), period / _TIMES_PER_PERIOD)
    if len(times) < _PEAK_STEPS:
        return []
    speeds = np.exp(np.arange(np.log(_MIN_VELOCITY), np.log(_VMAX_MARGIN * vmax), _VELOCITY_STEP))
    # The root of the magnitude keeps the few strong rays near a critical angle from ruling the stack.
    rooted = flat.waves / np.sqrt(np.abs(flat.waves) + np.float32(1e-20))
    stack, magnitudes, steep = np.stack([_stacks(flat, rooted, times, speed) for speed in speeds], axis=-1)
    size = np.abs(stack)
    if not size.any():
        return []
    peaks = size >= running_max(running_max(size, _PEAK_STEPS).T, _PEAK_STEPS // 2).T
    peaks &= (times[:, None] > period) & (size**2 > weakest) & (size > _MIN_PEAK_RATIO * np.median(size[size > 0]))
    peaks &= (size > _MIN_COHERENCE * magnitudes.real) & (np.abs(steep) > _MIN_STEEP_SHARE * size)
    peaks[:, [0, -1]] = False
    return [Event(float(times[j]), float(speeds[k]), complex(stack[j, k] * size[j, k])) for j, k in np.argwhere(peaks)]


def _stacks(flat: Flattened, waves: Array, times: Array, speed: float) -> tuple[Array, Array, Array]:
    """At each vertical time, the means along its ellipse: of the waves, their magnitudes, and the steeper half."""
    p = flat.p[flat.p * speed < _MAX_LAYER_SINE, None]
    cosine = np.sqrt(1 - (p * speed) ** 2)
    offsets = ray_offsets(flat.base, flat.p)[: len(p), None] + times * speed**2 * p / cosine
    recorded = offsets < _UNTAPERED_SPREAD * flat.field.longest
    weight = recorded * np.sqrt(p)  # noise gathers at low slowness
    fold = recorded.sum(axis=0)
    read = read_at(waves[: len(p)], flat.delay, cosine * times) * weight
    total = weight.sum(axis=0) + 1e-30
    steeper = np.arange(len(p))[:, None] < 0.5 * fold
    stack = read.sum(axis=0) / total * (fold >= min(MIN_RAYS, len(flat.p) // 2))
    steep = (read * steeper).sum(axis=0) / ((weight * steeper).sum(axis=0) + 1e-30)
    return stack, np.abs(read).sum(axis=0) / total, steep


def pick_event(flat: Flattened, delays: Array, usable: Array, fastest: float) -> tuple[Intercepts, complex]:
    """Picks of delay within half a period of a curve, at the usable slownesses; and the amplitude of the steep rays.

    They are picked by phase where that is steady, and else by the envelope. Phase is not steady near a critical angle,
    nor where rays would turn at the fastest velocity (km/s).
    """
    period = flat.field.period
    p = flat.p[usable]
    step = PICK_STEP_PERIODS * period
    shifts = np.arange(-period, period + step, 2 * step) / 2
    near = read_at(flat.waves[usable], flat.delay, delays[usable, None] + shifts)
    smooth = running_mean(near.T, 2).T

    def peaks(envelopes: Array) -> Array:
        return shifts[0] + refine_peaks(envelopes, envelopes.argmax(axis=1)) * step

    moved = peaks(np.abs(smooth))
    error = step * np.where(np.abs(moved) < 0.5 * (period - step), 1.0, _NO_PEAK_ERROR)
    steep = near[len(p) // 6 : len(p) // 2 + 1].mean(axis=0)
    size = running_mean(np.abs(smooth).max(axis=1), 2) * (p > _MIN_CRITICAL_SHARE * p[-1])
    critical = p[size.argmax()] if size.max() > _CRITICAL_GAIN * np.abs(steep).max() else np.inf
    steady = (p * fastest < _MAX_LAYER_SINE) & (p < _PRECRITICAL_SHARE * critical)
    if steady.sum() >= MIN_PICKS:
        wavelet = np.sqrt(p[steady]) @ near[steady]
        omega = max(np.angle(np.vdot(wavelet[:-1], wavelet[1:])) / step, np.pi / period)
        moved[steady] = peaks(np.abs(wavelet)[None]) - np.angle(smooth[steady] @ wavelet.conj()) / omega
        error[steady] = _PHASE_ERROR * step
    error[p < _NOISY_SHARE * flat.p[-1]] *= _NOISY_ERROR_FACTOR
    return Intercepts(p, delays[usable] + moved, error), complex(steep[np.abs(steep).argmax()])


def is_multiple(flat: Flattened, event: Event, known: Sequence[Reflector]) -> bool:
    """Whether an event has the time and moveout of a first-order multiple that is strong enough to explain it.

    Such a multiple comes up from two known reflectors, and between them goes down from a shallower one or from
    the sea surface. Reflectors are listed from the top down.
    """
    water, period = flat.field.water, flat.field.period
    delays = event.time * np.sqrt((1 - (flat.p * event.velocity) ** 2).clip(0))
    used = (flat.p * event.velocity < _MAX_LAYER_SINE) & flat.recorded(delays)
    p = flat.p[used]
    observed = (flat.base + delays)[used] + water.zrec * water.vertical_slowness(p)
    times = [np.zeros(len(p)), *(each.above.intercepts(p) for each in known)]
    sizes = [1.0, *(abs(each.amplitude) for each in known)]
    for a, b in combinations_with_replacement(range(1, len(times)), 2):
        for c in range(a):
            gap = times[a] + times[b] - times[c] - observed
            strong = (1 if a == b else 2) * sizes[a] * sizes[b] * sizes[c] > _MIN_MULTIPLE_SHARE * abs(event.amplitude)
            if strong and np.abs(gap).mean() < _MAX_GAP_PERIODS * period and gap.std() < _MAX_SCATTER_PERIODS * period:
                return True
    return False
