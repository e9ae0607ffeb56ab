"""The velocity of one region: migrate, pick residual moveout and fit the whole model, until its gathers are flat.

This is iteration 3 of the paper's section 2.3. It is done here in every region, and by tomography where the paper
scans percentages of velocity (section 3.5).
"""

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
from subbasalt.traveltime.vertical import vertical_times
from subbasalt.velocity.imaging import Imager
from subbasalt.velocity.impedance import Reflectivity
from subbasalt.velocity.moveout import WIDEST
from subbasalt.velocity.tracking import UPPER_QUARTILE

OtherEvidence = Callable[[Regions], list[Evidence]]
UPDATES = 4  # migrations of one region, at the most
UNDER_BASE = 1.5  # wavelengths that are imaged under a base, for its wavelet and its moveout
_WINDOW = 0.4, 0.15  # wavelengths under the top and under the base of a region, between which events are picked
_NARROWEST = 0.04  # the least relative error of velocity that moveout is searched for
_CONVERGED = 0.006  # the rms change of ln(v) under which another migration is not worth its time
_WIDEST_FAST = 0.93  # in place of WIDEST, the sine of the widest angle, in a fast body
_SCARCE = 1.5  # events in each wavelength of line, under which the last region holds only noise
_WANDER = 0.01  # per km: the variance that ln(v) gains with depth where nothing reflects
_BED = 0.3  # periods over which spikes are summed into the step at a bed
_OWN_STEP = 0.8, 1.2  # periods from a boundary within which a step is all its own, and beyond which all a bed's


@dataclass(frozen=True, eq=False)
class Update:
    """The result of updating one region.

    Parameters
    ----------
    model : the fitted regions.
    moveout : the picks in that region on which the fit rests.
    before, after : the flatness of its gathers in the first and the last migration, from 0 to 1.
    """

    model: Regions
    moveout: Evidence
    before: float
    after: float


def update_region(
    imager: Imager, model: Regions, index: int, near: Reflectivity, others: OtherEvidence, search: float, fast: bool
) -> Update:
    """Flatten the reflections in one region and that from its base, while fitting all other evidence too.

    Parameters
    ----------
    imager : of the line.
    model : to start from.
    index : of the region; the water is 0.
    near : the reflectivity of the near offsets, which shows the beds.
    others : gives, for a model, the evidence from the regions above, soundings, the well and horizons.
    search : the largest relative error of the region's velocity.
    fast : whether it is a fast body with a base.

    Returns
    -------
    The last update, or the first if the gathers got no flatter. With nothing to pick, the model is unchanged.
    """
    imager = _dip_filtered(imager, model, index, fast)
    updates: list[Update] = []
    for turn in range(UPDATES):
        moveout, beds = _measure(imager, model, index, near, search, fast)
        if not len(moveout.residual):
            return updates[-1] if updates else Update(model, moveout, 0.0, 0.0)
        top, base = _bounds(imager, model, index)
        old, model = model, solve(model, [*others(model), moveout], float(base.max()), beds).model
        now = flatness(moveout, imager.line.period)
        updates.append(Update(model, moveout, updates[0].before if updates else now, now))
        change = _change(old, model, index, imager.distance.values, top, base)
        if change < _CONVERGED and turn:
            break
        search = max(0.5 * search, min(2 * change, search), _NARROWEST)
    last = updates[-1]
    return last if last.after > last.before else replace(updates[0], after=last.after)


def measure_region(imager: Imager, model: Regions, index: int, near: Reflectivity) -> Evidence:
    """Pick the moveout in one region of a finished model, on another survey of the same line.

    Parameters
    ----------
    imager : of that survey.
    model : within a few percent of the truth.
    index : of the region; the water is 0.
    near : the reflectivity of the first survey, which shows the beds.

    Returns
    -------
    The picks, as evidence for the tomography.
    """
    fast = model.regions[index].name == "fast" and index + 1 < len(model.regions)
    return _measure(_dip_filtered(imager, model, index, fast), model, index, near, _NARROWEST, fast)[0]


def _dip_filtered(imager: Imager, model: Regions, index: int, fast: bool) -> Imager:
    """Without the slopes that are too steep for a reflection from inside a region."""
    x, widest = imager.distance.values, _WIDEST_FAST if fast else WIDEST
    return imager.dip_filtered(widest * float(np.median(model.slowness(index, x, model.tops(x)[index]))))


def _measure(
    imager: Imager, model: Regions, index: int, near: Reflectivity, search: float, fast: bool
) -> tuple[Evidence, Beds]:
    """Migrate one region, and pick its moveout. It floods what lies under it, so that no step distorts its base."""
    x, flooded, widest = imager.distance.values, model.upper(index + 1), _WIDEST_FAST if fast else WIDEST
    tops, (top, base), deepest = model.tops(x), _bounds(imager, model, index), index + 1 == len(model.regions)
    wavelength = imager.line.period * float(np.median(1 / model.slowness(index, x, 0.5 * (top + base))))
    # A base sinks as the rock over it gets faster, and must stay in view even if it nears the bottom of the result.
    imager = imager if deepest else replace(imager, bottom=np.inf)
    depth = imager.depth(base.max() + UNDER_BASE * wavelength)
    longest = longest_offset(flooded.velocity(depth, imager.distance), base, widest)
    gathers = imager.gathers(flooded, top.min() - 0.5 * wavelength, depth.last, longest)

    beds, fastest = layering(near, gathers.velocity, tops[1:])
    # The rock just under a point sets its critical angle. The flows of a body are too thin to have their own.
    beneath = fastest * (not fast)
    if not deepest:
        under = 1 / model.slowness(index + 1, x, base)[:, None]
        beneath = np.maximum(beneath, under * (depth.values > base[:, None] - 0.5 * wavelength))
    rises = [tops[n] for n in range(1, index + 1) if n == 1 or model.regions[n].name == "fast"]
    first, last = top + _WINDOW[0] * wavelength, np.minimum(base + _WINDOW[1] * wavelength, depth.last - wavelength)
    window = Window(first, last, search, widest, beneath, rises, top if fast else None)
    picks = pick_moveout(gathers, beds.slope, window)
    if index > 1 and deepest and len(np.unique(picks.event)) < _SCARCE * np.ptp(x) / wavelength:
        picks = picks.where(np.zeros(len(picks.x), bool))
    return moveout_evidence(flooded, picks, gathers.velocity, imager.wavelength), beds


def layering(near: Reflectivity, velocity: Model, boundaries: Array) -> tuple[Beds, Array]:
    """What the near offsets show of the beds inside the regions: their dip, and where velocity may change.

    Parameters
    ----------
    near : the reflectivity.
    velocity : km/s, at the positions of the image. It converts the image to depth.
    boundaries : (boundary, distance), km. Their own steps are left out.

    Returns
    -------
    On the grid of velocity: the beds, and the fastest rock (km/s) within half a wavelength of each point.
    """
    image, times, v = near.image, vertical_times(velocity), velocity.data
    slope = bed_slope(replace(velocity, data=read_at(image.data, image.time, times)), image.wavelength)
    own = replace(velocity, data=times).at(velocity.distance.values, boundaries)
    inside = ramp(np.abs(times - own[:, :, None]).min(axis=0) / image.period, *_OWN_STEP)
    steps = near.gain * read_at(near.steps(_BED), image.time, times) * inside
    # The square of a step of ln(v), spread over the thickness in which it was summed, is a variance per km.
    looseness = 1 + steps**2 / (np.sqrt(np.pi) * _BED * image.period * v / 2) / _WANDER
    reach = max(round(0.5 * float(np.median(v)) * image.period / velocity.depth.d), 1)
    fastest = ndimage.maximum_filter1d(v * np.exp(steps.clip(0)), 2 * reach + 1)
    return Beds(slope, replace(velocity, data=looseness)), fastest


def longest_offset(velocity: Model, base: Array, widest: float) -> float:
    """The offset that a reflector needs, over flat layers: 2 sum of dz tan(angle).

    Parameters
    ----------
    velocity : km/s.
    base : the depth of the reflector at each of its positions, km.
    widest : the sine of the ray's angle in the fastest rock on its way.

    Returns
    -------
    The offset (km) that is enough for three quarters of the line.
    """
    above = velocity.data * (velocity.depth.values < base[:, None])
    sines = widest * above / above.max(axis=1, keepdims=True).clip(1e-9)
    return float(np.percentile(2 * velocity.depth.d * np.sum(sines / np.sqrt(1 - sines**2), axis=1), UPPER_QUARTILE))


def _bounds(imager: Imager, model: Regions, index: int) -> tuple[Array, Array]:
    """The top and base (km) of a region at the positions of the image. The last reaches to the bottom."""
    tops = model.tops(imager.distance.values)
    return tops[index], tops[index + 1] if index + 1 < len(tops) else np.maximum(tops[index], imager.bottom)


def _change(old: Regions, new: Regions, index: int, x: Array, top: Array, base: Array) -> float:
    """The rms along the line, weighted by thickness, of the mean change of ln(v) across a region."""
    inside = x[:, None], top[:, None] + (base - top)[:, None] * np.linspace(0.1, 0.9, 5)  # the midpoint rule
    changes = np.log(new.slowness(index, *inside) / old.slowness(index, *inside)).mean(axis=1)
    return float(np.sqrt(np.average(changes**2, weights=base - top + 1e-9)))


def flatness(moveout: Evidence, period: float) -> float:
    """How flat gathers are: the mean of cos(2 pi delay / period) over their picks.

    Parameters
    ----------
    moveout : the picks.
    period : the dominant one, s.

    Returns
    -------
    The share of their amplitude that the events keep when stacked, from 0 to 1; 0 if there are none.
    """
    delays = (moveout.misfit(moveout.about) / period).clip(-0.5, 0.5)
    return max(float(np.mean(np.cos(2 * np.pi * delays))), 0.0) if len(delays) else 0.0
