"""Down through the earth, one region at a time: flood, pick the boundary under it, update, and open the next."""

from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.tomography.regions import Regions
from subbasalt.tomography.solver import Evidence
from subbasalt.velocity.boundaries import Boundary, base_of_body, next_rise, placed
from subbasalt.velocity.floods import Hints, opened, sounded, step_gain, velocity_under
from subbasalt.velocity.guide import FAST, STEP
from subbasalt.velocity.imaging import Imager
from subbasalt.velocity.rounds import Update, View, update_region
from subbasalt.velocity.steps import TimeImage

_SOUNDED, _GUESSED = 0.1, 0.25  # how far off a first velocity may be: from soundings, and from an amplitude


@dataclass(frozen=True, eq=False)
class Stage:
    """A model whose last region is open, the top of each region under the water, and the update of each closed one."""

    model: Regions
    boundaries: tuple[Boundary, ...]
    updates: tuple[Update, ...] = ()
    view: View | None = None

    @property
    def evidence(self) -> list[Evidence]:
        return [update.moveout for update in self.updates]

    @property
    def finished(self) -> bool:
        return len(self.updates) == len(self.boundaries)


def descend(imager: Imager, stage: Stage, hints: Hints) -> Stage:
    """Close the open region at the next boundary and update it. Where there is none, update it to the bottom."""
    model, top, index, period = stage.model, stage.boundaries[-1], len(stage.boundaries), imager.line.period
    view = _view(imager, model, stage.boundaries)
    fast = model.regions[index].name == "fast"
    base = base_of_body(view.image, view.spikes, top, imager.wavelength) if fast else None
    fast, base = bool(base), base or next_rise(view.image, view.spikes, top.time, imager.wavelength, np.log(STEP) / view.gain)
    search = _SOUNDED if index == 1 or hints.given else _GUESSED
    if base is None:
        update = update_region(imager, model, index, view, stage.evidence, _SOUNDED)
        return Stage(update.model, stage.boundaries, (*stage.updates, update), view)
    if index == 1 or hints.given:
        model = sounded(model, hints, _spread(imager, model, top.time), _spread(imager, model, base.time), period)
    update = update_region(imager, _closed(imager, model, base, view, hints), index, view, stage.evidence, search, fast)

    # The boundary is placed again on the better image, and the rock under it guessed again from the better velocity.
    model = update.model.upper(index + 1)
    view = _view(imager, model, stage.boundaries)
    base = placed(view.image, view.spikes, base, top.time)
    return Stage(_closed(imager, model, base, view, hints), (*stage.boundaries, base), (*stage.updates, update), view)


def _view(imager: Imager, model: Regions, boundaries: tuple[Boundary, ...]) -> View:
    image = TimeImage.of(imager.near_gathers(model))
    return View(image, image.spikes(boundaries[0].time), step_gain(model, boundaries, imager.distance.values))


def _closed(imager: Imager, model: Regions, base: Boundary, view: View, hints: Hints) -> Regions:
    """With a new region under a boundary."""
    period, times = imager.line.period, _spread(imager, model, base.time)
    top = model.depth_at(times)
    inside = np.interp(imager.distance.values, model.distance.values, top)
    above = float(np.median(1 / model.slowness(len(model.regions) - 1, imager.distance.values, inside)[base.seen]))
    velocity = hints.fast_velocity(base, imager.distance, period) if base.strength > 0 else None
    velocity = velocity or velocity_under(above, base, view.gain)
    name = "fast" if velocity > max(FAST, STEP * above) else "sediments"
    model = opened(model, name, top, velocity, period, imager.bottom)
    return sounded(model, hints, times, None, period) if hints.given else model


def _spread(imager: Imager, model: Regions, values: Array) -> Array:
    """From the positions of the image to those of the model, level beyond its ends."""
    return np.interp(model.distance.values, imager.distance.values, values)
