"""Picking the boundaries of regions: the seabed, the next rise in impedance, and the base of a fast body."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array
from subbasalt.core.errors import require
from subbasalt.numerics.interpolate import refine_peaks
from subbasalt.numerics.spectrum import analytic
from subbasalt.numerics.track import best_path
from subbasalt.tomography.moveout import ImageGathers
from subbasalt.velocity.steps import TimeImage, net_steps

_BROAD, _SHARP = 0.4, 0.15  # periods over which spikes are summed, to find a step and to place it
_RELIEF = 3.0  # what a period of relief costs a horizon: so many wavelengths (in water) of a strong reflector
_STRONG = 0.5  # share of the strongest step from which another counts
_FAINTEST = 0.05  # of the seabed: multiples and noise make steps as large
_MATCH = 0.15  # of the thickness above it, by which a given horizon may miss its reflection
_TIMED = 0.05  # the same for one in time, which only the bending of rays moves
_PIECES = 8  # the strongest, that are tried
_BASE = 0.2  # of the step at the top of a body: the least at its base


@dataclass(frozen=True, eq=False)
class Boundary:
    """At each position: its vertical two-way time (s), its step in impedance over the seabed's, and whether it is seen.

    given is the number of the user's horizon that it matches, if any.
    """

    time: Array
    step: Array
    seen: Array
    given: int | None = None

    @property
    def strength(self) -> float:
        """Its usual step, where it is seen."""
        return float(np.median(self.step[self.seen])) if self.seen.any() else 0.0


def find_seabed(gathers: ImageGathers, wavelength: float) -> tuple[Array, float]:
    """The time (s) of the peak of its envelope and its phase in degrees, from gathers migrated through water.

    It is the first strong event that is flat. What is left of the direct wave is not flat.
    """
    image, live = TimeImage.of(gathers), gathers.data.any(axis=2)
    near = gathers.data * ((np.cumsum(live, axis=1) <= 3) / np.abs(gathers.data).max().clip(1e-30))[:, :, None]
    waves = analytic(near[:, np.flatnonzero(near.any(axis=(0, 2)))], gathers.velocity.depth.d)
    stack = np.abs(waves.sum(axis=1))
    flat = stack * (stack / (np.abs(waves).sum(axis=1) + 1e-30)) ** 4
    flat = np.array(
        [np.interp(z, gathers.velocity.depth.values, own) for z, own in zip(image.depths, flat, strict=True)]
    )
    require(flat.any(), "no reflection was imaged, not even the seabed")
    flat /= ndimage.maximum_filter1d(flat.max(axis=1), 9)[:, None] + 1e-30
    earlier = np.pad(np.maximum.accumulate(flat, axis=1), ((0, 0), (round(image.period / image.time.d), 0)))
    score = np.minimum(flat / 0.3, 1) + 0.3 * flat - 2 * np.minimum(earlier[:, : image.time.n] / 0.3, 1) ** 2
    trace = analytic(image.data, image.time.d)
    times = _sharpened(image, np.abs(trace), _track(image, score, wavelength, 0.3 * _RELIEF))
    phases = image.along(trace, times)
    mean = np.mean(phases / (np.abs(phases) + 1e-30))
    require(
        abs(mean) > 0.6, "no seabed reflection keeps its phase along the line: are the traces and their offsets right?"
    )
    return times, float(np.degrees(np.angle(mean)))


def peak_near(image: TimeImage, times: Array) -> Array:
    """The times (s) of the peak of the image beside a horizon."""
    return _sharpened(image, image.data, times)


def next_rise(image: TimeImage, spikes: Array, top: Boundary, wavelength: float, large: float) -> Boundary | None:
    """The first long piece of reflector under a top whose step is large, or else the clearest rise along the line.

    Long means longer than it is deep: moveout cannot tell the velocity under anything shorter, such as a sill.
    """
    t, dx, every = image.time.values, image.distance.d, net_steps(spikes, _BROAD)
    steps = every * (
        (t > top.time[:, None] + 1.5 * image.period) & (image.depths < image.depths.max() - 3 * wavelength)
    )
    labels, count = ndimage.label(steps > max(_STRONG * np.percentile(steps.max(axis=1), 75), _FAINTEST))
    first, others = None, []
    for label in 1 + np.argsort(-ndimage.sum_labels(steps, labels, np.arange(1, count + 1)))[:_PIECES]:
        piece = np.where(labels == label, steps, 0)
        rise, own = _carried_on(image, steps, piece, -every, wavelength), piece.any(axis=1)
        rise = replace(rise, time=np.maximum(rise.time, top.time))
        enough = min(1.3 * np.median(image.depth_of(rise.time)) / dx, 0.5 * len(steps))
        if own.sum() > enough and np.median(rise.step[own]) > large:
            both = own & first.seen if first else own
            if not first or (both.any() and np.median((first.time - rise.time)[both]) > image.period):
                first = rise
        elif rise.seen.sum() > enough and rise.strength > max(_STRONG * min(top.strength, large), _FAINTEST):
            others.append(rise)
    chosen = first or max(others, key=lambda each: np.median(each.step), default=None)
    return chosen and placed(image, spikes, chosen, top.time)


def _carried_on(image: TimeImage, steps: Array, piece: Array, falls: Array, wavelength: float) -> Boundary:
    """A piece of reflector, tracked on from its ends to those of the line.

    Basement may go on beyond faults. The top of a body ends where the body does, and must not stray to a sill.
    """
    t, every, own = image.time.values, np.arange(len(steps)), np.flatnonzero(piece.any(axis=1))
    strength, middle = float(np.median(piece[own].max(axis=1))), np.interp(every, own, t[piece[own].argmax(axis=1)])
    has_base = np.median(np.max(falls * (t > middle[:, None]), axis=1)[own]) > max(_BASE * strength, 1.5 * _FAINTEST)
    beyond = image.distance.d * np.maximum(own[0] - every, every - own[-1]).clip(0) / wavelength
    reach = np.minimum(1 + 0.3 * beyond, 3 if has_base else 6) * image.period
    score = np.minimum(steps / strength, 1.2) - 9 * (np.abs(t - middle[:, None]) > reach[:, None])
    times = _track(image, score, wavelength, _RELIEF)
    step = image.along(steps, times)
    return Boundary(times, step, step > _STRONG * strength)


def base_of_body(image: TimeImage, spikes: Array, top: Boundary, wavelength: float) -> Boundary | None:
    """The fall in impedance under the top of a fast body. It joins the top where the body is absent."""
    t, period, every = image.time.values, image.period, np.arange(len(spikes))
    falls = -net_steps(spikes, _BROAD) / top.strength * (t > top.time[:, None])
    falls -= 9 * (t < top.time[:, None] - image.time.d)
    # Under a weak top the body may well be absent. Under a strong one it is there, even if its base is not seen.
    weak = ndimage.gaussian_filter1d((2 - 3 * top.step / top.strength).clip(-1, 1), 2 * wavelength / image.distance.d)
    falls[every, np.round(top.time / image.time.d).astype(int).clip(0, len(t) - 1)] = _BASE * weak

    def tracked(allowed: Array | bool) -> tuple[Boundary, float]:
        times = _track(image, np.where(allowed, np.minimum(falls, 1), -9), wavelength, _BASE * _RELIEF)
        fall = image.along(-net_steps(spikes, _BROAD), times)
        seen = (fall > max(_BASE * top.strength, _FAINTEST)) & (times > top.time + 0.3 * period)
        return Boundary(np.maximum(times, top.time), -fall, seen), float(fall[seen].sum())

    base, weight = tracked(True)
    # Of two bodies, the lower may have the stronger base.
    thick = base.time - top.time > 3 * period
    upper, _ = tracked((t < base.time[:, None] - 1.5 * period) | ~thick[:, None])
    if thick.any() and np.median(upper.step[thick]) < 0.75 * np.median(base.step[thick]):
        base = upper
    length = image.distance.d * (base.seen & top.seen).sum()
    if length < min(np.median(image.depth_of(base.time)), 0.5 * image.distance.d * top.seen.sum()):
        return None
    return placed(image, spikes, base, top.time)


def reflection_near(
    image: TimeImage, spikes: Array, top: Array, horizon: Array, timed: bool, wavelength: float
) -> Boundary | None:
    """The step that matches a horizon (km, or s if timed) under a top (s), within what the flood may be off."""
    guess, found = np.maximum(horizon if timed else image.time_of(horizon), top), []
    doubt = (_TIMED if timed else _MATCH) * (guess - top) + 0.25 * image.period
    near = np.abs(image.time.values - guess[:, None]) <= doubt[:, None]
    steps, apart = net_steps(spikes, _BROAD), guess > top + 0.5 * image.period
    for sign in (1, -1) if apart.any() and near.any() else ():
        times = _track(image, np.where(near, sign * steps / (np.abs(steps[near]).max() + 1e-30), -9), wavelength, 0.3)
        step = image.along(steps, times)
        found.append(Boundary(np.where(apart, times, guess), step, apart & (sign * step > 0.5 * _FAINTEST)))
    matches = [each for each in found if each.seen.sum() > 0.5 * apart.sum()]
    return placed(image, spikes, max(matches, key=lambda each: abs(each.strength)), top) if matches else None


def placed(image: TimeImage, spikes: Array, rough: Boundary, ceiling: Array) -> Boundary:
    """On the nearest sharp step where it is seen, smooth where it is not, and nowhere above a ceiling (s)."""
    sharp = _sharpened(image, np.sign(rough.strength) * net_steps(spikes, _SHARP), rough.time)
    trust = ndimage.gaussian_filter1d(1.0 * rough.seen, 2)
    times = trust * sharp + (1 - trust) * ndimage.gaussian_filter1d(rough.time, 4, mode="nearest")
    thickness = ndimage.gaussian_filter1d(np.where(rough.time > ceiling + image.time.d, 1.0, 0), 1, mode="nearest")
    return replace(rough, time=ceiling + thickness * (times - ceiling).clip(0))


def _track(image: TimeImage, score: Array, wavelength: float, relief: float) -> Array:
    """The times (s) of the path along the line with the most score, less the cost of its relief."""
    cost = relief * wavelength / image.distance.d * image.time.d / image.period
    return image.time.values[best_path(score, cost)]


def _sharpened(image: TimeImage, values: Array, times: Array) -> Array:
    """The times (s) of the crest of values within half a period of a horizon."""
    near = np.abs(image.time.values - times[:, None]) <= 0.5 * image.period
    scale = np.percentile(np.where(near, values, 0).max(axis=1), 75) + 1e-30
    rows = best_path(np.where(near, values / scale, -9), 0.03)
    crest = image.time.d * refine_peaks(values, rows)
    return ndimage.gaussian_filter1d(crest, 0.7, mode="nearest")
