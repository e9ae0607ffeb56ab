"""One region's turn: migrate, pick residual moveout, and fit the whole model, until its gathers are flat."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array
from subbasalt.core.values import Model
from subbasalt.numerics.interpolate import read_at
from subbasalt.numerics.taper import ramp
from subbasalt.tomography.beds import bed_slope
from subbasalt.tomography.moveout import Window, pick_moveout
from subbasalt.tomography.prior import Beds
from subbasalt.tomography.reflections import moveout_evidence
from subbasalt.tomography.regions import Regions
from subbasalt.tomography.solver import Evidence, solve
from subbasalt.velocity.imaging import Imager
from subbasalt.velocity.steps import TimeImage, net_steps, vertical_times

Known = Callable[[Regions], list[Evidence]]
_UPDATES = 4
_NARROWEST = 0.04  # the least error of velocity that moveout is searched for
_SETTLED = 0.006  # the rms change of ln(v) under which another migration is not worth its time
_WIDEST, _GRAZING = (0.8, 0.93)  # sines of the widest angles in sediments, and in a fast body
_SCARCE = 1.5  # events in each wavelength of line, under which the last region holds only noise
_WANDER = 0.01  # per km: the variance that ln(v) gains with depth where nothing reflects
_STEP_WIDTH = 0.3  # periods


@dataclass(frozen=True, eq=False)
class View:
    """A near stack, its spikes, and the change of ln(v) that a unit spike stands for."""

    image: TimeImage
    spikes: Array
    gain: float

    def under(self, other: "View", times: Array) -> "View":
        """With the spikes of another view above a horizon (s)."""
        count, spikes = min(self.image.time.n, other.image.time.n), self.spikes.copy()
        np.copyto(spikes[:, :count], other.spikes[:, :count], where=self.image.time.values[:count] < times[:, None])
        return replace(self, spikes=spikes)

    def beds(self, velocity: Model, boundaries: Array, wavelength: float) -> tuple[Beds, Array]:
        """At the depths of a model (km/s): the layering, and the fastest rock within half a wavelength of each point.

        boundaries is (boundary, distance), km.
        """
        times, v, period = vertical_times(velocity), velocity.data, self.image.period
        steps = self.gain * read_at(net_steps(self.spikes, _STEP_WIDTH), self.image.time, times)
        slope = bed_slope(replace(velocity, data=read_at(self.image.data, self.image.time, times)), wavelength)
        # A boundary takes up its own step.
        own = Model(times, velocity.depth, velocity.distance).at(velocity.distance.values, boundaries)
        inside = steps * ramp(np.abs(times - own[:, :, None]).min(axis=0) / period, 0.8, 1.2)
        looseness = 1 + inside**2 / (np.sqrt(np.pi) * _STEP_WIDTH * period * v / 2) / _WANDER
        reach = max(round(0.5 * float(np.median(v)) * period / velocity.depth.d), 1)
        fastest = ndimage.maximum_filter1d(v * np.exp(inside.clip(0)), 2 * reach + 1)
        return Beds(slope, replace(velocity, data=looseness)), fastest


@dataclass(frozen=True, eq=False)
class Update:
    """A model, the moveout of one region as last measured, and its flatness (0 to 1) at first and at last."""

    model: Regions
    moveout: Evidence
    before: float
    after: float


def update_region(
    imager: Imager, model: Regions, index: int, view: View, known: Known, search: float, fast: bool = False
) -> Update:
    """Flatten the reflections in one region, and that from its base, and fit all that is known besides.

    Parameters
    ----------
    known : gives the evidence from the regions above, wells and horizons, for a model.
    search : how far off its velocity may be, relative.
    fast : whether it is a fast body.
    """
    x, widest = imager.distance.values, _GRAZING if fast else _WIDEST
    updates: list[Update] = []
    imager = imager.within(widest * float(np.median(model.slowness(index, x, model.tops(x)[index]))))
    for turn in range(_UPDATES):
        moveout, beds = _measure(imager, model, index, view, search, fast)
        flatness = _flatness(moveout, imager.line.period)
        if not len(moveout.residual):
            return updates[-1] if updates else Update(model, moveout, 0.0, 0.0)
        top, base = _bounds(imager, model, index)
        inside = x[:, None], top[:, None] + (base - top)[:, None] * np.linspace(0.1, 0.9, 5)
        old, model = model, solve(model, [*known(model), moveout], float(base.max()), beds).model
        updates.append(Update(model, moveout, updates[0].before if updates else flatness, flatness))
        changes = np.log(model.slowness(index, *inside) / old.slowness(index, *inside)).mean(axis=1)
        change = float(np.sqrt(np.average(changes**2, weights=base - top + 1e-9)))
        if change < _SETTLED and turn:
            break
        search = max(0.5 * search, min(2 * change, search), _NARROWEST)
    last = updates[-1]
    return last if last.after > last.before else replace(updates[0], after=last.after)


def check_region(imager: Imager, model: Regions, index: int, view: View) -> Evidence:
    """The moveout of one region of a finished model, as another survey of the same line measures it."""
    x, fast = imager.distance.values, model.regions[index].name == "fast" and index + 1 < len(model.regions)
    slowness = (_GRAZING if fast else _WIDEST) * float(np.median(model.slowness(index, x, model.tops(x)[index])))
    return _measure(imager.within(slowness), model, index, view, _NARROWEST, fast)[0]


def _measure(
    imager: Imager, model: Regions, index: int, view: View, search: float, fast: bool
) -> tuple[Evidence, Beds]:
    """The region floods what lies under it in the migration, so that no step distorts the wavelet at its base."""
    x, flooded, (top, base) = imager.distance.values, model.upper(index + 1), _bounds(imager, model, index)
    length = imager.line.period * float(np.median(1 / model.slowness(index, x, 0.5 * (top + base))))
    depth, tops, widest = imager.depth(base.max() + 1.5 * length), model.tops(x), _GRAZING if fast else _WIDEST
    longest = longest_offset(flooded.velocity(depth, imager.distance), base, widest)
    gathers = imager.gathers(flooded, top.min() - 0.5 * length, depth.last, longest)
    beds, fastest = view.beds(gathers.velocity, tops[1:], imager.wavelength)
    # The flows of a body are too thin to have critical angles of their own.
    beneath = fastest * (not fast)
    if index + 1 < len(tops):
        under = 1 / model.slowness(index + 1, x, base)[:, None]
        beneath = np.maximum(beneath, under * (depth.values > base[:, None] - 0.5 * length))
    rises = [tops[n] for n in range(1, index + 1) if n == 1 or model.regions[n].name == "fast"]
    first, last = top + 0.4 * length, np.minimum(base + 0.15 * length, depth.last - length)
    picks = pick_moveout(
        gathers, beds.slope, Window(first, last, search, widest, beneath, rises, top if fast else None)
    )
    if index > 1 and index + 1 == len(tops) and len(np.unique(picks.event)) < _SCARCE * np.ptp(x) / length:
        picks = picks.where(np.zeros(len(picks.x), bool))
    return moveout_evidence(flooded, picks, gathers.velocity, imager.wavelength), beds


def _bounds(imager: Imager, model: Regions, index: int) -> tuple[Array, Array]:
    tops = model.tops(imager.distance.values)
    return tops[index], tops[index + 1] if index + 1 < len(tops) else np.maximum(tops[index], imager.bottom)


def longest_offset(velocity: Model, base: Array, widest: float) -> float:
    """The offset (km) at which rays to most of a base (km) are that wide in the fastest rock on their way."""
    above = velocity.data * (velocity.depth.values < base[:, None])
    sines = widest * above / above.max(axis=1, keepdims=True).clip(1e-9)
    return float(np.percentile(2 * velocity.depth.d * np.sum(sines / np.sqrt(1 - sines**2), axis=1), 75))


def _flatness(moveout: Evidence, period: float) -> float:
    """The share of their amplitude that the picked events keep when their offsets are stacked."""
    if not len(moveout.residual):
        return 0.0
    return max(float(np.mean(np.cos(2 * np.pi * (moveout.misfit(moveout.about) / period).clip(-0.5, 0.5)))), 0.0)
