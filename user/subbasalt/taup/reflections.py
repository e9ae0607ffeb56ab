"""Finding and picking the next primary reflection under a known overburden."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.numerics.interpolate import read_at, refine_peaks
from subbasalt.numerics.smooth import running_max, running_mean
from subbasalt.taup.tausum import Intercepts, Knots
from subbasalt.taup.wavefield import PICK_STEP, Wavefield

FEWEST_RAYS, FEWEST_PICKS = 12, 6  # for a scan, and for a fit
_RAYS, _GRAZING = 64, 0.98  # to about how many the slownesses are averaged; the largest sine in the overburden
_WIDEST = 0.85  # sine of the angle in a layer, up to which one velocity describes it
_REACH = 0.85  # of the longest offset, within which a ray must emerge
_THICKEST, _PER_PERIOD = 2.5, 6  # of the scan: two-way time in a layer, s; and times in a period
_SLOWEST, _PAST_VMAX, _VELOCITY_STEP = 1.3, 1.08, 0.025  # its velocities: km/s; times vmax; and their relative step
_PEAK_WIDTH = 8  # steps in velocity to each side that a peak of the scan must top, and half as many in time
_STANDING = 3.0  # times the median of the scan, which chance seldom reaches
_COHERENT = 0.75  # of the stack of magnitudes, that the stack of a reflection exceeds
_UNCONVERTED = 0.6  # of that stack, that its steeper half exceeds: a converted wave fades toward vertical incidence
_CRITICAL_FROM, _CRITICAL_GAIN = 0.4, 1.3  # a critical angle: past this share of p, so much above the steep rays
_PRECRITICAL = 0.9  # of the critical slowness, up to which phase is steady
_NOISY = 0.15  # of the largest slowness, under which noise gathers
_BY_PHASE, _NO_PEAK, _IN_NOISE = 0.7, 10, 3  # factors on the error of a pick, which is otherwise PICK_STEP
_MULTIPLE_SHARE = 0.2  # of the amplitude of an event, that a multiple must have to explain it
_SAME_TIME, _SAME_MOVEOUT = 0.4, 0.15  # periods: the mean and the scatter of the gap between the two


@dataclass(frozen=True)
class Reflector:
    """An interface that has been found.

    Parameters
    ----------
    above : the model down to it.
    amplitude : complex, of its steep rays; about 1 in magnitude for a total reflection.
    """

    above: Knots
    amplitude: complex


@dataclass(frozen=True)
class Event:
    """A reflection, taken as the base of one uniform layer under the overburden.

    Parameters
    ----------
    time : two-way vertical time in the layer, s.
    velocity : of the layer, km/s.
    amplitude : as that of a Reflector.
    """

    time: float
    velocity: float
    amplitude: complex


@dataclass(frozen=True, eq=False)
class Flattened:
    """The plane waves that pass through an overburden, shifted so that its base lies at delay 0.

    Parameters
    ----------
    field : the gather.
    p : their slownesses, rising, s/km.
    base : intercept time of the base at each, s.
    delay : time behind the base, s.
    waves : analytic signals (p, delay), scaled so that a total reflection is about 1.
    """

    field: Wavefield
    p: Array
    base: Array
    delay: Axis
    waves: Array

    def recorded(self, delays: Array) -> Array:
        """Which rays of a reflection emerge within the spread, at the offset x = -d tau / d p.

        Parameters
        ----------
        delays : of the reflection at each p, s.

        Returns
        -------
        True or False for each p.
        """
        return -np.gradient(self.base + delays, self.p) < _REACH * self.field.longest


def flatten(field: Wavefield, overburden: Knots, unit: float) -> Flattened:
    """Remove the delay of an overburden from each plane wave, which continues it down to the base.

    Parameters
    ----------
    field : the gather.
    overburden : the model from sea level to the base.
    unit : amplitude of a total reflection in the panel, times the vertical slowness in water (s/km).

    Returns
    -------
    The shifted waves, averaged over neighbouring slownesses.
    """
    p = field.slowness.values[field.slowness.values * overburden.velocity.max() < _GRAZING]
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
    """Find reflections by stacking along the ellipses delay = t sqrt(1 - p^2 v^2) of one more uniform layer.

    Parameters
    ----------
    flat : the waves under the overburden.
    vmax : highest velocity looked for, km/s.
    weakest : least amplitude of an event, where a total reflection is 1.

    Returns
    -------
    The coherent peaks of the scan that are not converted waves, earliest first.
    """
    period = flat.field.period
    times = np.arange(0.5 * period, min(flat.delay.last, _THICKEST), period / _PER_PERIOD)
    if len(times) < _PEAK_WIDTH:
        return []
    speeds = np.exp(np.arange(np.log(_SLOWEST), np.log(_PAST_VMAX * vmax), _VELOCITY_STEP))
    # The root of the magnitude keeps the few strong rays near a critical angle from ruling the stack.
    rooted = flat.waves / np.sqrt(np.abs(flat.waves) + np.float32(1e-20))
    stack, magnitudes, steep = np.stack([_stacks(flat, rooted, times, speed) for speed in speeds], axis=-1)
    size = np.abs(stack)
    peaks = (size >= running_max(running_max(size, _PEAK_WIDTH).T, _PEAK_WIDTH // 2).T) & (times[:, None] > period)
    peaks &= (size > _COHERENT * magnitudes.real) & (size**2 > weakest) & (np.abs(steep) > _UNCONVERTED * size)
    peaks &= size > _STANDING * np.median(size[size > 0]) if size.any() else False
    peaks[:, [0, -1]] = False
    return [Event(float(times[j]), float(speeds[k]), complex(stack[j, k] * size[j, k])) for j, k in np.argwhere(peaks)]


def _stacks(flat: Flattened, waves: Array, times: Array, speed: float) -> tuple[Array, Array, Array]:
    """At each vertical time, the means along its ellipse: of the waves, their magnitudes, and the steeper half."""
    p = flat.p[flat.p * speed < _WIDEST, None]
    cosine = np.sqrt(1 - (p * speed) ** 2)
    offsets = -np.gradient(flat.base, flat.p)[: len(p), None] + times * speed**2 * p / cosine
    recorded = offsets < _REACH * flat.field.longest
    weight, fold = recorded * np.sqrt(p), recorded.sum(axis=0)  # noise gathers at low slowness
    read = read_at(waves[: len(p)], flat.delay, cosine * times) * weight
    total = weight.sum(axis=0) + 1e-30
    steeper = np.arange(len(p))[:, None] < 0.5 * fold
    stack = read.sum(axis=0) / total * (fold >= min(FEWEST_RAYS, len(flat.p) // 2))
    steep = (read * steeper).sum(axis=0) / ((weight * steeper).sum(axis=0) + 1e-30)
    return stack, np.abs(read).sum(axis=0) / total, steep


def pick_event(flat: Flattened, delays: Array, usable: Array, fastest: float) -> tuple[Intercepts, complex]:
    """Pick a reflection within half a period of a curve: by phase where that is steady, and else by the envelope.

    Parameters
    ----------
    flat : the waves under the overburden.
    delays : the curve, at each of their slownesses, s.
    usable : True for the slownesses to pick.
    fastest : velocity in which rays would turn, km/s. Phase is not steady near there, nor near a critical angle.

    Returns
    -------
    The picks, whose times are delays too, and the complex amplitude of the steep rays.
    """
    period, p = flat.field.period, flat.p[usable]
    step = PICK_STEP * period
    shifts = np.arange(-period, period + step, 2 * step) / 2
    near = read_at(flat.waves[usable], flat.delay, delays[usable, None] + shifts)
    smooth = running_mean(near.T, 2).T

    def peaks(envelopes: Array) -> Array:
        return shifts[0] + refine_peaks(envelopes, envelopes.argmax(axis=1)) * step

    moved = peaks(np.abs(smooth))
    error = step * np.where(np.abs(moved) < 0.5 * (period - step), 1.0, _NO_PEAK)
    steep = near[len(p) // 6 : len(p) // 2 + 1].mean(axis=0)
    size = running_mean(np.abs(smooth).max(axis=1), 2) * (p > _CRITICAL_FROM * p[-1])
    critical = p[size.argmax()] if size.max() > _CRITICAL_GAIN * np.abs(steep).max() else np.inf
    steady = (p * fastest < _WIDEST) & (p < _PRECRITICAL * critical)
    if steady.sum() >= FEWEST_PICKS:
        wavelet = np.sqrt(p[steady]) @ near[steady]
        omega = max(np.angle(np.vdot(wavelet[:-1], wavelet[1:])) / step, np.pi / period)
        moved[steady] = peaks(np.abs(wavelet)[None]) - np.angle(smooth[steady] @ wavelet.conj()) / omega
        error[steady] = _BY_PHASE * step
    error[p < _NOISY * flat.p[-1]] *= _IN_NOISE
    return Intercepts(p, delays[usable] + moved, error), complex(steep[np.abs(steep).argmax()])


def is_multiple(flat: Flattened, event: Event, known: Sequence[Reflector]) -> bool:
    """Whether an event has the time and moveout of a first-order multiple that is strong enough to explain it.

    Such a multiple comes up from two known reflectors, and between them goes down from a shallower one or from
    the sea surface.

    Parameters
    ----------
    flat : the waves under the overburden.
    event : found in them.
    known : the reflectors above, from the top down.

    Returns
    -------
    True if any three explain it.
    """
    water, period = flat.field.water, flat.field.period
    delays = event.time * np.sqrt((1 - (flat.p * event.velocity) ** 2).clip(0))
    used = (flat.p * event.velocity < _WIDEST) & flat.recorded(delays)
    p = flat.p[used]
    observed = (flat.base + delays)[used] + water.zrec * water.vertical_slowness(p)
    times = [np.zeros(len(p)), *(each.above.intercepts(p) for each in known)]
    sizes = [1.0, *(abs(each.amplitude) for each in known)]
    for a, b in combinations_with_replacement(range(1, len(times)), 2):
        for c in range(a):
            gap = times[a] + times[b] - times[c] - observed
            strong = (1 if a == b else 2) * sizes[a] * sizes[b] * sizes[c] > _MULTIPLE_SHARE * abs(event.amplitude)
            if strong and np.abs(gap).mean() < _SAME_TIME * period and gap.std() < _SAME_MOVEOUT * period:
                return True
    return False
