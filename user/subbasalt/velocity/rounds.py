"""One region's turn: migrate, pick residual moveout, and fit the whole model, until its gathers are flat."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array
from subbasalt.core.values import Model
from subbasalt.signal.interpolate import read_at
from subbasalt.tomography.beds import bed_slope
from subbasalt.tomography.moveout import pick_moveout
from subbasalt.tomography.prior import Beds
from subbasalt.tomography.reflections import moveout_evidence
from subbasalt.tomography.regions import Regions
from subbasalt.tomography.solver import Evidence, solve
from subbasalt.velocity.imaging import Imager
from subbasalt.velocity.steps import TimeImage, net_steps, vertical_times

_UPDATES = 4
_SETTLED = 0.006  # the rms change of ln(v) under which another migration is not worth its time
_WIDEST, _GRAZING = 0.8, 0.93  # sines of the widest angles in sediments, and in a fast body, whose base has no critical one
_SCARCE = 0.5  # gathers with an event in each wavelength of line, under which the last region holds only noise
_WANDER = 0.005  # per km: the variance that ln(v) gains with depth where nothing reflects
_STEP_WIDTH = 0.3  # periods


@dataclass(frozen=True, eq=False)
class View:
    """A near stack, its spikes, and the change of ln(v) that a unit spike stands for."""

    image: TimeImage
    spikes: Array
    gain: float

    def beds(self, velocity: Model, wavelength: float) -> tuple[Beds, Model]:
        """At the depths of a model (km/s): the layering, and the fastest rock within a wavelength under each point."""
        times, v, period = vertical_times(velocity), velocity.data, self.image.period
        steps = self.gain * read_at(net_steps(self.spikes, _STEP_WIDTH), self.image.time, times)
        slope = bed_slope(replace(velocity, data=read_at(self.image.data, self.image.time, times)), wavelength)
        looseness = 1 + steps**2 / (np.sqrt(np.pi) * _STEP_WIDTH * period * v / 2) / _WANDER
        reach = max(round(0.5 * float(np.median(v)) * period / velocity.depth.d), 1)
        fastest = ndimage.maximum_filter1d(v * np.exp(steps.clip(0)), 2 * reach + 1)
        return Beds(slope, replace(velocity, data=looseness)), replace(velocity, data=fastest)


@dataclass(frozen=True, eq=False)
class Update:
    """A model, the moveout of one region as last measured, and its flatness (0 to 1) at first and at last."""

    model: Regions
    moveout: Evidence
    before: float
    after: float


def update_region(
    imager: Imager, model: Regions, index: int, view: View, known: list[Evidence], search: float, fast: bool = False
) -> Update:
    """Flatten the reflections in one region, and that from its base, and fit all that is known besides.

    The region floods what lies under it in the migration, so that no step distorts the wavelet at its base.

    Parameters
    ----------
    known : evidence from the regions above, wells and horizons.
    search : how far off its velocity may be, relative.
    fast : whether it is a fast body.
    """
    x, period, flatness = imager.distance.values, imager.line.period, []
    widest = _GRAZING if fast else _WIDEST
    imager = imager.within(widest * float(np.median(model.slowness(index, x, model.tops(x)[index]))))
    for turn in range(_UPDATES):
        flooded, tops = model.upper(index + 1), model.tops(x)
        top, base = tops[index], tops[index + 1] if index + 1 < len(tops) else np.full(len(x), imager.bottom)
        length = period * float(np.median(1 / model.slowness(index, x, 0.5 * (top + base))))
        depth = imager.depth(base.max() + 1.5 * length)
        longest = _longest_offset(flooded.velocity(depth, imager.distance), base, widest)
        gathers = imager.gathers(flooded, top.min() - 0.5 * length, depth.last, longest)
        beds, beneath = view.beds(gathers.velocity, imager.wavelength)
        under = np.where(depth.values > base[:, None] - 0.5 * length, model.velocity(depth, imager.distance).at(x[:, None], base[:, None] + length / 4), 0)
        beneath = replace(beneath, data=np.maximum(beneath.data * (not fast), under))
        last = np.minimum(base + 0.15 * length, depth.last - length)
        picks = pick_moveout(gathers, beds.slope, beneath, top + 0.4 * length, last, widest, search)
        moveout = moveout_evidence(flooded, picks, gathers.velocity, imager.wavelength)
        flatness.append(_flatness(moveout, period))
        if index + 1 == len(tops) and len(np.unique(picks.x)) < _SCARCE * np.ptp(x) / length:
            return Update(model, moveout_evidence(flooded, picks.where(picks.x < -np.inf), gathers.velocity, imager.wavelength), 0.0, 0.0)
        old, solution = model, solve(model, [*known, moveout], float(base.max()), beds)
        model = solution.model
        middle = x[:, None], top[:, None] + (base - top)[:, None] * np.linspace(0.1, 0.9, 5)
        change = np.sqrt(np.average(np.log(model.slowness(index, *middle) / old.slowness(index, *middle)).mean(axis=1) ** 2, weights=base - top + 1e-9))
        DEBUG(locals())
        search = max(0.5 * search, 2 * change, 0.04)
        if change < _SETTLED and turn:
            break
    return Update(model, moveout, flatness[0], flatness[-1])


def DEBUG(names):
    pass


def _longest_offset(velocity: Model, base: Array, widest: float) -> float:
    """The offset (km) at which rays to most of a base (km) are that wide in the fastest rock on their way."""
    above = velocity.data * (velocity.depth.values < base[:, None])
    sines = widest * above / above.max(axis=1, keepdims=True).clip(1e-9)
    return float(np.percentile(2 * velocity.depth.d * np.sum(sines / np.sqrt(1 - sines**2), axis=1), 75))


def _flatness(moveout: Evidence, period: float) -> float:
    """The share of their amplitude that the picked events keep when their offsets are stacked."""
    if not len(moveout.residual):
        return 0.0
    return max(float(np.mean(np.cos(2 * np.pi * (moveout.misfit(moveout.about) / period).clip(-0.5, 0.5)))), 0.0)
