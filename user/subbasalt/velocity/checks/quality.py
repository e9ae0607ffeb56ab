"""Quality control, in sentences: whether the picks and the final gathers bear a model out.

A sentence on something that looks wrong begins with "warning: ".
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array, Axis
from subbasalt.core.horizon import Horizon
from subbasalt.core.values import Model
from subbasalt.numerics.smooth import running_median
from subbasalt.runtime.stream import stream
from subbasalt.tomography.solver import Evidence
from subbasalt.velocity.picking.moveout import MIN_DEPTHS, residual_moveout

UNCONSTRAINED_ERROR = 0.5  # relative, from which the data say nothing of a velocity
STACKING_PERIODS = 0.125  # a pick with a smaller misfit stacks with the others
_MIN_FITTED_SHARE = 0.7  # of the picks, which a right model fits so well
_MIN_STRETCH = 0.05  # of the line: a shorter stretch is not reported
_MAX_VELOCITY_ERROR = 0.04  # relative, that residual moveout may show without a warning
_MIN_CONFIDENCE = 0.4  # from which an event counts
_WAVELET_TAIL = 0.3  # wavelengths under a base that its own wavelet reaches, and that count with the layer above
_SCANNED_GATHERS = 60
_TRIAL_RATIOS = Axis(26, 0.02, 0.8)  # of velocities
_CURVES = {1: "up (velocity too low)", -1: "down (velocity too high, or multiples)"}


@dataclass(frozen=True)
class Round:
    """What velocity building did to the flatness of the gathers in one zone.

    Parameters
    ----------
    name : overburden, basalt or beneath.
    layers : how many layers the horizons of the zone part it into; 0 if no moveout was picked there.
    before, after : the share of their amplitude that the picked events keep when stacked, at first and at last.
    held : whether a given horizon fixes a depth in it.
    """

    name: str
    layers: int
    before: float = math.nan
    after: float = math.nan
    held: bool = False

    @property
    def kept(self) -> bool:
        """Whether the gathers got flatter, or a given horizon decided."""
        return self.held or self.after > self.before

    def __str__(self) -> str:
        if not self.layers:
            return f"{self.name}: no residual moveout could be picked"
        values = f"{self.before:.3f} in the first round and {self.after:.3f} in the last"
        return f"{self.name}: gather flatness, where 1 is flat, was {values}"


def flatness(delays: Array, period: float) -> Array:
    """The share of its amplitude that a pick with each delay (s) adds to a stack: cos(2 pi delay / period)."""
    return np.cos(2 * np.pi * (delays / period).clip(-0.5, 0.5))


def summarise_zones(
    history: Sequence[Array],
    bounds: Sequence[Horizon],
    pieces: Sequence[Horizon],
    held: Sequence[Horizon],
    period: float,
) -> tuple[Round, ...]:
    """The flatness above, between and under two horizons of time.

    history has rows of position (km), time (s) and flatness for the picks of each round, and held the given horizons.
    """

    def zone_of(x: Array, times: Array) -> Array:
        return np.sum([times > each.at(x) + 0.5 * period for each in bounds], axis=0)

    def count(horizons: Sequence[Horizon], zone: int) -> int:
        return sum(int(np.median(zone_of(each.x, each.level))) == zone for each in horizons)

    rounds = []
    for zone, name in enumerate(("overburden", "basalt", "beneath")):
        picks = [rows[zone_of(*rows.T[:2]) == zone, 2] for rows in history]
        means = [max(float(own.mean()), 0.0) for own in picks if len(own)]
        if means:
            rounds.append(Round(name, max(count(pieces, zone), 1), means[0], means[-1], count(held, zone) > 0))
        else:
            rounds.append(Round(name, 0))
    return tuple(rounds)


def check_terms(evidence: dict[str, Evidence], period: float) -> list[str]:
    """How well the final model fits each kind of time, as traced through it, with a warning if that is poor."""
    lines = []
    for name, each in evidence.items():
        known = np.isfinite(each.error)
        if not known.any():
            continue
        limit = STACKING_PERIODS * period
        if not name.startswith("reflections"):  # refractions are of a lower band
            limit *= 2
        misfits = np.abs(each.misfit(each.weights()))[known]
        share = np.mean(misfits < limit)
        text = f"{name}: {100 * share:.0f} % of {known.sum()} picks are fitted within {1e3 * limit:.0f} ms"
        text += f", with a median traveltime misfit of {1e3 * np.median(misfits):.1f} ms"
        doubt = f"warning: {text}; multiples or other waves may have been picked"
        lines.append(text if share >= _MIN_FITTED_SHARE else doubt)
    return lines or ["warning: no reflection or refraction could be picked, so the model is only a first guess"]


def check_gathers(
    gathers: Array, offsets: Axis, vp: Model, errors: Model, tops: Array, covered: Axis, period: float, every: int = 1
) -> list[str]:
    """Say where the final image gathers still curve: the paper's test of a finished model (section 3.5).

    gathers are (distance, offset, depth), at every so many positions of vp. tops are the depths (boundary, distance)
    that part the layers, km. Only the covered positions, and only constrained velocities, are checked.
    """
    if vp.depth.n < MIN_DEPTHS:
        return []
    step = max((covered.last - covered.o) / _SCANNED_GATHERS, covered.d)
    along = Axis(int((covered.last - covered.o) / step) + 1, step, covered.o)
    z = vp.depth.values

    def curvature(x: float) -> Array:
        """The relative error of velocity that moveout shows in each layer."""
        column = every * int(np.abs(vp.distance.values[::every] - x).argmin())
        gather = gathers[column // every]
        found = residual_moveout(gather, vp.depth, offsets.values, _TRIAL_RATIOS, vp.profile(x), tops[0, column])
        above = z - _WAVELET_TAIL * period * vp.data[column]
        region = np.searchsorted(tops[:, column], above)
        # The clearest events decide, since weaker ones may be multiples.
        weights = found.confidence**4 * (np.interp(above, z, errors.data[column]) < UNCONSTRAINED_ERROR)
        total, weight = (np.bincount(region, each, len(tops) + 1) for each in (weights * (found.ratio - 1), weights))
        return (total / (weight + _MIN_CONFIDENCE**4 * period * vp.data[column].mean() / vp.depth.d))[1:]

    lines = []
    curvatures = running_median(np.array(list(stream(curvature, along.values.tolist()))).T, 3)
    for top, own in zip(tops, curvatures, strict=True):
        places = {way: stretches(sign * own > _MAX_VELOCITY_ERROR, along) for sign, way in _CURVES.items()}
        if ways := [f"they curve {way} {where}" for way, where in places.items() if where]:
            depth = np.median(np.interp(along.values, vp.distance.values, top))
            lines.append(f"warning: gathers are not flat in the layer under {depth:.2f} km: {'; '.join(ways)}")
    flat = f"the image gathers are flat: residual moveout shows velocity errors under {100 * _MAX_VELOCITY_ERROR:.0f} %"
    return lines or [flat]


def stretches(mask: Array, along: Axis, shortest: float = _MIN_STRETCH) -> str:
    """In words, where a mask holds for over some share of the line; empty if nowhere."""
    runs = [along.values[run] for run in ndimage.find_objects(ndimage.label(mask)[0])]
    spans = [f"from {run[0]:.1f} to {run[-1]:.1f} km" for run in runs if len(run) > shortest * along.n]
    return " and ".join(spans) + " along the line" if spans else ""
