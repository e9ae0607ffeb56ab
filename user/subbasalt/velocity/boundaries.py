"""Picking the boundary under a region: the next large rise in impedance, or the base of a fast body.

In the paper an interpreter picks top and base basalt on the first depth image (section 2.3, iteration 2).
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array
from subbasalt.velocity.imaging import MARGIN
from subbasalt.velocity.impedance import Reflectivity, TimeImage
from subbasalt.velocity.soundings import LARGE_STEP, RESOLVED
from subbasalt.velocity.tracking import FORBIDDEN, UPPER_QUARTILE, snap_times, track_times

RELIEF = 3.0  # what a period of relief costs a horizon: so many wavelengths (in water) of a strong reflector
NEIGHBOURS = 9  # positions, or about four wavelengths in water, over which a reflector is judged
_BROAD, _SHARP = 0.4, 0.15  # periods over which spikes are summed, to find a step and to place it
_FAINTEST = 0.05  # of the seabed's step: multiples and noise make steps as large
_STRONG = 0.5  # share of the strongest step from which another counts
_BASE = 0.2  # of the step at the top of a body: the least at its base
_CLEAR_BASE = 1.5  # times the faintest step: a fall as large under a piece shows that it is the top of a body
_PIECES = 8  # how many of the strongest pieces of reflector are tried
_LONG = 1.3  # times its depth: moveout cannot tell the velocity under a shorter reflector, such as a sill
_WIDENING = 0.3  # periods for each wavelength beyond the end of a piece, by which its search window grows
_TOP_WINDOW, _FAULT_WINDOW = 3, 6  # periods to which it grows: for the top of a body, and for any other rise
_LOUDEST = 1.2  # times the step of a piece: a larger one, such as a sill's, scores no more
_PINCHED = 0.3  # periods under its top, within which the base of a body is not seen
_UPPER_BASE = 0.75  # of the strongest fall: an earlier one as strong is the base, and the other that of a second body
_MISTIE, _TIME_MISTIE = 0.15, 0.05  # of the time across the region, by which a given horizon may miss its reflection
_GUIDED_RELIEF = 0.3  # in place of RELIEF, where a given horizon already guides the path


@dataclass(frozen=True, eq=False)
class Boundary:
    """The top of a region, as picked at each position of the image.

    Parameters
    ----------
    time : vertical and two-way, s.
    step : the change of impedance across it, over the seabed's.
    seen : True where it reflects, and False where it is only carried on.
    given : the number of the user's horizon that it matches, if any.
    """

    time: Array
    step: Array
    seen: Array
    given: int | None = None

    @property
    def strength(self) -> float:
        """Its median step where it is seen: positive for a rise in impedance."""
        return float(np.median(self.step[self.seen])) if self.seen.any() else 0.0


def next_rise(reflectivity: Reflectivity, top: Boundary) -> Boundary | None:
    """Pick the first long piece of reflector whose step is large, or else the clearest rise along the line.

    Parameters
    ----------
    reflectivity : from a migration in which the region floods all under its top.
    top : of the region.

    Returns
    -------
    The boundary, or None if no rise is long and strong enough.
    """
    image, steps, large = reflectivity.image, reflectivity.steps(_BROAD), math.log(LARGE_STEP) / reflectivity.gain
    below = image.time.values > top.time[:, None] + RESOLVED * image.period
    rises = steps * (below & (image.depths < image.depths.max() - MARGIN * image.wavelength))
    first, others = None, []
    for piece in _pieces(rises):
        rise, own = _extended(image, rises, piece, -steps), piece.any(axis=1)
        rise = replace(rise, time=np.maximum(rise.time, top.time))
        enough = min(_LONG * np.median(image.depth_of(rise.time)) / image.distance.d, 0.5 * image.distance.n)
        if own.sum() > enough and np.median(rise.step[own]) > large:
            both = own & first.seen if first else own
            if not first or (both.any() and np.median((first.time - rise.time)[both]) > image.period):
                first = rise
        elif rise.seen.sum() > enough and rise.strength > max(_STRONG * min(top.strength, large), _FAINTEST):
            others.append(rise)
    chosen = first or max(others, key=lambda each: np.median(each.step), default=None)
    return chosen and refined(reflectivity, chosen, top)


def _pieces(rises: Array) -> list[Array]:
    """The largest connected patches of strong rises, the largest first, each in a section that is 0 elsewhere."""
    labels, count = ndimage.label(rises > max(_STRONG * np.percentile(rises.max(axis=1), UPPER_QUARTILE), _FAINTEST))
    order = np.argsort(-ndimage.sum_labels(rises, labels, np.arange(1, count + 1)))
    return [np.where(labels == label, rises, 0) for label in 1 + order[:_PIECES]]


def _extended(image: TimeImage, rises: Array, piece: Array, falls: Array) -> Boundary:
    """A piece of reflector, tracked on from its ends to those of the line.

    Basement may go on beyond faults. The top of a body ends where the body does, and must not stray to a sill.
    """
    t, every, own = image.time.values, np.arange(len(rises)), np.flatnonzero(piece.any(axis=1))
    strength = float(np.median(piece[own].max(axis=1)))
    middle = np.interp(every, own, t[piece[own].argmax(axis=1)])[:, None]
    has_base = np.median(np.max(falls * (t > middle), axis=1)[own]) > max(_BASE * strength, _CLEAR_BASE * _FAINTEST)
    beyond = image.distance.d * np.maximum(own[0] - every, every - own[-1]).clip(0) / image.wavelength
    window = np.minimum(1 + _WIDENING * beyond, _TOP_WINDOW if has_base else _FAULT_WINDOW) * image.period
    score = np.minimum(rises / strength, _LOUDEST) - FORBIDDEN * (np.abs(t - middle) > window[:, None])
    times = track_times(image, score, RELIEF)
    step = image.along(rises, times)
    return Boundary(times, step, step > _STRONG * strength)


def base_of_body(reflectivity: Reflectivity, top: Boundary) -> Boundary | None:
    """Pick the fall in impedance under the top of a fast body.

    Parameters
    ----------
    reflectivity : from a migration in which the body floods all under its top.
    top : of the body.

    Returns
    -------
    The base, which joins the top where the body is absent, or None if too little of it is seen.
    """
    image, falls = reflectivity.image, -reflectivity.steps(_BROAD)
    score = _base_score(image, falls, top)

    def tracked(allowed: Array | bool) -> Boundary:
        times = track_times(image, score, _BASE * RELIEF, allowed)
        fall = image.along(falls, times)
        seen = (fall > max(_BASE * top.strength, _FAINTEST)) & (times > top.time + _PINCHED * image.period)
        return Boundary(np.maximum(times, top.time), -fall, seen)

    base = tracked(True)
    # Of two bodies, the lower may have the stronger base.
    thick = base.time - top.time > 2 * RESOLVED * image.period
    upper = tracked((image.time.values < base.time[:, None] - RESOLVED * image.period) | ~thick[:, None])
    if thick.any() and np.median(upper.step[thick]) < _UPPER_BASE * np.median(base.step[thick]):
        base = upper
    length = image.distance.d * (base.seen & top.seen).sum()
    enough = min(np.median(image.depth_of(base.time)), 0.5 * image.distance.d * top.seen.sum())
    return refined(reflectivity, base, top) if length >= enough else None


def _base_score(image: TimeImage, falls: Array, top: Boundary) -> Array:
    """(distance, time): falls under the top over its own step, and on the top the score of having no thickness."""
    t = image.time.values
    score = falls / top.strength * (t > top.time[:, None])
    score -= FORBIDDEN * (t < top.time[:, None] - image.time.d)
    # Where the top has under a third of its usual step the body may well be absent; where it has all, it is there.
    absent = (2 - 3 * top.step / top.strength).clip(-1, 1)
    absent = ndimage.gaussian_filter1d(absent, 2 * image.wavelength / image.distance.d)
    score[np.arange(len(score)), np.round(top.time / image.time.d).astype(int).clip(0, len(t) - 1)] = _BASE * absent
    return np.minimum(score, 1)


def reflection_near(reflectivity: Reflectivity, top: Boundary, horizon: Array, timed: bool) -> Boundary | None:
    """Pick the step, of either sign, that matches a given horizon within what the flood may be off.

    Parameters
    ----------
    reflectivity : from a migration in which the region floods all under its top.
    top : of the region.
    horizon : at each position of the image: depths (km), or vertical two-way times (s) if timed.
    timed : narrows the search, since only the bending of rays moves a time.

    Returns
    -------
    The boundary, or None if no step is seen along half of the horizon.
    """
    image, steps, found = reflectivity.image, reflectivity.steps(_BROAD), []
    guess = np.maximum(horizon if timed else image.time_of(horizon), top.time)
    window = (_TIME_MISTIE if timed else _MISTIE) * (guess - top.time) + 0.25 * image.period
    near, apart = np.abs(image.time.values - guess[:, None]) <= window[:, None], guess > top.time + 0.5 * image.period
    for sign in (1, -1) if apart.any() and near.any() else ():
        times = track_times(image, sign * steps / (np.abs(steps[near]).max() + 1e-30), _GUIDED_RELIEF, near)
        step = image.along(steps, times)
        found.append(Boundary(np.where(apart, times, guess), step, apart & (sign * step > 0.5 * _FAINTEST)))
    matches = [each for each in found if each.seen.sum() > 0.5 * apart.sum()]
    return refined(reflectivity, max(matches, key=lambda each: abs(each.strength)), top) if matches else None


def refined(reflectivity: Reflectivity, rough: Boundary, top: Boundary) -> Boundary:
    """Put a boundary on the nearest sharp step where it is seen, and smooth it over a few positions where it is not.

    Parameters
    ----------
    reflectivity : in which it is placed.
    rough : the boundary, within half a period.
    top : the boundary above, which it may join but not cross.

    Returns
    -------
    The boundary with new times.
    """
    image = reflectivity.image
    sharp = snap_times(image, np.sign(rough.strength) * reflectivity.steps(_SHARP), rough.time)
    seen = ndimage.gaussian_filter1d(1.0 * rough.seen, 2)
    times = seen * sharp + (1 - seen) * ndimage.gaussian_filter1d(rough.time, 4, mode="nearest")
    present = ndimage.gaussian_filter1d(1.0 * (rough.time > top.time + image.time.d), 1, mode="nearest")
    return replace(rough, time=top.time + present * (times - top.time).clip(0))
