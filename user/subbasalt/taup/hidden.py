"""Layers that turn no rays, from the flatness of their reflections: thin basalt, and slow rock beneath it.

Jones et al. (2007, sections 3 and 4.1) find no velocity for these, and flood them. Here the diving path gives the
sediments and the top of the fast layer. Below that, layers are stripped one at a time: each takes the velocity
that flattens the next primary reflection.

This works on one gather in tau-p with no migration, in 0.2 to 0.6 s of CPU. So it serves for every gather of a line,
and for the starting velocities of sfvelbuild, which follows dip and relief but takes minutes.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.numerics.interpolate import read_at
from subbasalt.numerics.robust import robust_spread
from subbasalt.numerics.smooth import running_max
from subbasalt.taup import reflections
from subbasalt.taup.arrivals import contrast, first_times
from subbasalt.taup.reflections import FEWEST_PICKS, FEWEST_RAYS, Event, Flattened, Reflector
from subbasalt.taup.tausum import Intercepts, Knots, tau_sum
from subbasalt.taup.wavefield import Wavefield
from subbasalt.traveltime.tausum import layer_delays

_FAST = 3.4  # km/s: slower rock hides nothing
_STEP, _STEP_WIDTH = 1.15, 0.15  # ratio of velocities across the top of a fast layer; within how many wavelengths
_IN_STEP = 0.7  # how far up that step, in log velocity, the overburden ends
_STEEP, _TURNING = 0.8, 1.04  # p v, for v under an interface: rays below it are reflected; rays above it turn sooner
_TOTAL = 80  # percentile of the amplitudes on the diving path that is taken for a total reflection
_CLEAR_OF_TOP, _PER_WAVELENGTH = 0.7, 12  # shallow reflectors: wavelengths above the fast layer; depths tried in one
_MOST_LAYERS, _WORST_ERROR = 8, 0.15  # that are kept; the relative error of the velocity of each
_WEAKEST = 0.05  # of the amplitude of the top of the fast layer, for a reflection beneath it
_SLOWEST_FIRST, _LEAST_FIRST = 3.3, 0.68  # of the fast layer: km/s, and share of the velocity that its top shows
_LEAST_RISE = 0.95  # plus the amplitude of its top: the least ratio of velocities where impedance rises
_MOST_FALL, _LEAST_FALL = 0.45, 1.03  # between which that ratio lies where impedance falls
_SLOWER = 0.93  # a ratio of velocities under which a layer is a slow one
_DRIFT = 1.3  # how many times faster or slower a layer may be than its scan, or faster than its top showed
_VISIBLE, _AS_WELL = 0.3, 0.8  # contrast from which first arrivals are a check; the share of it that layers must keep
_FADED = 0.5  # the relative change of a reflection, from one gather to the next, that calls for a new scan
_RAYS = 200  # that predict first arrivals
_GRADIENT, _GRADIENT_ERROR = 0.15, 0.2  # 1/s, of any buried rock: from none to that of young sediments
_TOP_ERROR = 0.04  # relative, of the velocity that the diving path shows at the top of the fast layer
_SCAN_ERROR, _SCAN_TIME_ERROR = 0.08, 0.1  # of an event of the scan: relative, of its velocity; periods, of its time
_APERTURES = 0.8, 0.9, 1.0, 1.0  # sines of the widest angle that is picked, round by round
_RESOLVED = 0.9  # periods behind the top of a layer from which its base can be picked
_THIN = 0.7  # or, in a thinner layer, this share of its vertical time
_INDEPENDENT = 8  # picks that a curve is worth, since neighbours share their errors


@dataclass(frozen=True)
class Stratum:
    """A layer with a linear gradient.

    Parameters
    ----------
    thickness : km.
    top, base : velocities, km/s.
    error : relative, of velocity and thickness together; their ratio is well known.
    """

    thickness: float
    top: float
    base: float
    error: float = np.inf


@dataclass(frozen=True, eq=False)
class Stripped:
    """What layer stripping found.

    Parameters
    ----------
    picks : the diving path above the fast layer, and the reflection from its top.
    step : velocity at which the tau-sum of those picks ends, km/s.
    layers : from the fast one down.
    beneath : velocity under the last, km/s.
    reflectors : the top of the fast layer, and the base of each layer.
    """

    picks: Intercepts
    step: float
    layers: list[Stratum]
    beneath: float
    reflectors: list[Reflector]

    def knots(self, overburden: Knots, errors: Array | None = None) -> Knots:
        """The whole model.

        Parameters
        ----------
        overburden : a tau-sum of the picks.
        errors : by how many of its errors each layer is made faster and thicker; by default none.

        Returns
        -------
        The overburden with the layers under it.
        """
        for layer, off in zip(self.layers, np.zeros(len(self.layers)) if errors is None else errors, strict=True):
            scale = 1 + off * layer.error
            overburden = overburden.with_layer(layer.thickness * scale, layer.top * scale, layer.base * scale)
        return overburden.with_layer(0.0, self.beneath, self.beneath)


def strip_layers(field: Wavefield, picks: Intercepts, diving: Knots, vmax: float) -> Stripped | None:
    """Find the top of the first fast layer, and strip the layers under it.

    Parameters
    ----------
    field : the gather.
    picks : the diving path.
    diving : its tau-sum.
    vmax : highest velocity looked for, km/s.

    Returns
    -------
    The layers; None where there is no fast layer, or reflections add nothing credible to the tau-sum.
    """
    unit = _total_reflection(field, picks)
    if not (found := _fast_top(field, picks, diving, unit)):
        return None
    picks, step, critical, top = found
    overburden, amplitude = top.above, top.amplitude
    known = [*_shallow_reflectors(field, overburden, unit), top]
    layers: list[Stratum] = []
    while len(layers) < _MOST_LAYERS and (below := _next_layer(field, known, layers, critical, unit, vmax)):
        layers.append(below[0])
        known.append(below[1])
    rises = _same_polarity(known[-1].amplitude, amplitude)
    slow = any(0.5 * (layer.top + layer.base) < _SLOWER * above.base for above, layer in pairwise(layers))
    if not layers or (not slow and rises and diving.depth[-1] > known[-1].above.depth[-1]):
        return None
    stripped = _stripped(picks, step, layers, known[-1 - len(layers) :])
    # Clear first arrivals outrank reflections, which on a noisy record may be chance.
    before, after = (_arrival_contrast(field, knots) for knots in (diving, stripped.knots(overburden)))
    return stripped if before < _VISIBLE or after >= _AS_WELL * before else None


def refit_layers(field: Wavefield, picks: Intercepts, diving: Knots, before: Stripped) -> Stripped | None:
    """Fit the layers that a neighbouring gather had, each from where it lay there, with no scan.

    Parameters
    ----------
    field, picks, diving : as in strip_layers.
    before : the layers of the neighbour.

    Returns
    -------
    The layers, or None if a reflection has changed its strength, or a layer no longer fits.
    """
    unit = _total_reflection(field, picks)
    if not (found := _fast_top(field, picks, diving, unit)):
        return None
    picks, step, critical, top = found
    known, layers = [top], []
    for old, reflector in zip(before.layers, before.reflectors[1:], strict=True):
        flat = reflections.flatten(field, known[-1].above, unit)
        speed = math.sqrt(old.top * old.base)
        if len(flat.p) < FEWEST_RAYS:
            return None
        event = Event(2 * old.thickness / speed, speed, reflector.amplitude)
        layer, amplitude = _fit_layer(flat, event, None if len(known) > 1 else critical)
        steady = abs(amplitude - event.amplitude) < _FADED * abs(event.amplitude)
        if not (steady and layer.error < _WORST_ERROR and speed / _DRIFT < layer.top and layer.base < _DRIFT * speed):
            return None
        layers.append(layer)
        known.append(Reflector(known[-1].above.with_layer(layer.thickness, layer.top, layer.base), amplitude))
    return _stripped(picks, step, layers, known)


def _fast_top(
    field: Wavefield, picks: Intercepts, diving: Knots, unit: float
) -> tuple[Intercepts, float, float, Reflector] | None:
    """The picks above the first fast layer, the two velocities of _fast_step, and its top."""
    if not (found := _fast_step(field, diving)):
        return None
    step, critical = found
    flat = reflections.flatten(field, diving.until(step), unit)
    if len(flat.p) < FEWEST_RAYS:
        return None
    usable = (flat.p * critical < _STEEP) & flat.recorded(0 * flat.p)
    if usable.sum() < FEWEST_PICKS:
        return None
    # The reflection from the top of the fast layer fixes its depth better than the diving path does.
    top, amplitude = reflections.pick_event(flat, 0 * flat.p, usable, critical)
    picks = picks.where(picks.p * critical > _TURNING) + replace(top, tau=top.tau + flat.base[usable])
    return picks, step, critical, Reflector(tau_sum(picks, field.water, step), amplitude)


def _stripped(picks: Intercepts, step: float, layers: list[Stratum], reflectors: list[Reflector]) -> Stripped:
    """Under a rise of impedance the rock is taken to be as fast as any above it."""
    rises = _same_polarity(reflectors[-1].amplitude, reflectors[0].amplitude)
    return Stripped(picks, step, layers, max(layer.base for layer in layers) if rises else layers[-1].base, reflectors)


def _arrival_contrast(field: Wavefield, knots: Knots) -> float:
    """How clear the arrivals are where a model predicts them. Under a slow layer there are two branches to try."""
    fastest = np.maximum.accumulate(knots.velocity)
    curves = []
    for end in [*np.flatnonzero(np.diff(knots.velocity) < 0), len(fastest) - 1]:
        p = np.linspace(1 / knots.velocity[0], 1 / fastest[end], _RAYS)
        curves.append(first_times(p, knots.intercepts(p, field.water.zrec), field.offsets))
    return float(contrast(field, np.array(curves)).max(axis=0).clip(0).mean())


def _same_polarity(first: complex, second: complex) -> bool:
    return (first * second.conjugate()).real > 0


def _fast_step(field: Wavefield, knots: Knots) -> tuple[float, float] | None:
    """The first step into fast rock: a velocity within the step, and the one just under it."""
    depth, velocity = knots.depth[1:], knots.velocity[1:]
    under = np.interp(depth + _STEP_WIDTH * field.period * velocity, depth + 1e-9 * np.arange(len(depth)), velocity)
    ratio = np.where(under > _FAST, under / velocity, 1)
    for first in np.flatnonzero((ratio > _STEP) & (ratio >= running_max(ratio, 10))):
        return float(velocity[first] * ratio[first] ** _IN_STEP), float(under[first])
    return None


def _total_reflection(field: Wavefield, picks: Intercepts) -> float:
    """The amplitude of a total reflection in the panel, times the vertical slowness in water."""
    along = np.abs(read_at(field.rows(picks.p), field.tau, picks.tau[:, None]))[:, 0]
    return float(np.percentile(along * field.water.vertical_slowness(picks.p), _TOTAL)) + 1e-30


def _shallow_reflectors(field: Wavefield, overburden: Knots, unit: float) -> list[Reflector]:
    """The four strongest reflectors from the seabed to the fast layer, whose multiples must be told from primaries."""
    p = field.slowness.values[field.slowness.values * overburden.velocity[-1] < _STEEP]
    wavelength = field.period * field.water.velocity
    deepest = overburden.depth[-1] - _CLEAR_OF_TOP * wavelength
    cuts = [overburden.down_to(depth) for depth in np.arange(field.water.depth, deepest, wavelength / _PER_WAVELENGTH)]
    if not cuts:
        return []
    times = np.array([cut.intercepts(p, field.water.zrec) for cut in cuts]).T
    weight = np.sqrt(p) * field.water.vertical_slowness(p) / (unit * np.sqrt(p).sum())
    stack = weight @ read_at(field.rows(p), field.tau, times)
    peaks = np.flatnonzero(np.abs(stack) >= running_max(np.abs(stack), _PER_WAVELENGTH // 2))
    return [Reflector(cuts[i], complex(stack[i])) for i in sorted(peaks[np.argsort(-np.abs(stack[peaks]))[:4]])]


def _next_layer(
    field: Wavefield, known: list[Reflector], layers: list[Stratum], critical: float, unit: float, vmax: float
) -> tuple[Stratum, Reflector] | None:
    """The layer and its base, from the earliest primary under the last known reflector that has a fitting velocity."""
    top, fast_top = known[-1], known[-1 - len(layers)]
    flat = reflections.flatten(field, top.above, unit)
    if len(flat.p) < FEWEST_RAYS:
        return None
    if not layers:
        low = max(_LEAST_FIRST * critical, _SLOWEST_FIRST)
        high = min(_DRIFT * critical, vmax)
    elif _same_polarity(top.amplitude, fast_top.amplitude):
        low = (_LEAST_RISE + abs(top.amplitude)) * layers[-1].base
        high = vmax
    else:
        low = _MOST_FALL * layers[-1].base
        high = min(_LEAST_FALL * layers[-1].base, vmax)
    for event in reflections.scan_events(flat, vmax, _WEAKEST * abs(fast_top.amplitude)):
        if low <= event.velocity <= high and not reflections.is_multiple(flat, event, known):
            layer, amplitude = _fit_layer(flat, event, None if layers else critical)
            near_scan = event.velocity / _DRIFT < layer.top and layer.base <= min(vmax, _DRIFT * event.velocity)
            if near_scan and layer.error < _WORST_ERROR:
                return layer, Reflector(top.above.with_layer(layer.thickness, layer.top, layer.base), amplitude)
    return None


def _stratum(logs: Array) -> Stratum:
    """From the unknowns of the fit: the logs of two-way time, of velocity, and of its ratio from base to top."""
    time, speed = np.exp(logs[:2])
    return Stratum(0.5 * time * speed, speed * np.exp(-0.5 * logs[2]), speed * np.exp(0.5 * logs[2]))


def _delays(layer: Stratum, p: Array) -> Array:
    return layer.thickness * layer_delays(p, 1 / np.array([layer.top, layer.base]))[:, 0]


def _fit_layer(flat: Flattened, event: Event, critical: float | None) -> tuple[Stratum, complex]:
    """Fit a layer to picks of its base and of the rays that turn in it, picking ever wider; and the base's amplitude.

    critical is the velocity that the diving path shows at the top of the fast layer, and None for the others.
    """
    from scipy.optimize import least_squares  # slow to load

    period = flat.field.period
    scanned = np.log([event.time, event.velocity, 1])

    def misfits(logs: Array, picks: Intercepts) -> Array:
        layer = _stratum(logs)
        gradient = (layer.base - layer.top) / layer.thickness
        priors = [(gradient - _GRADIENT) / _GRADIENT_ERROR]
        if critical:
            priors.append(np.log(layer.top / critical) / _TOP_ERROR)
        # The scan stacks coherently, so in noise it is better than the picks.
        from_scan = (logs - scanned)[:2] / [_SCAN_TIME_ERROR * period / event.time, _SCAN_ERROR]
        residuals = (_delays(layer, picks.p) - picks.tau) / picks.error
        return np.r_[residuals * np.sqrt(_INDEPENDENT / len(picks.p)), priors, from_scan]

    logs = scanned
    layer = _stratum(scanned)
    amplitude = event.amplitude
    for widest in _APERTURES:
        delays = _delays(layer, flat.p)
        resolved = delays > min(_RESOLVED * period, _THIN * delays[0])
        usable = flat.recorded(delays) & (flat.p * layer.top < widest) & resolved
        if usable.sum() < FEWEST_PICKS:
            break
        picks, amplitude = reflections.pick_event(flat, delays, usable, layer.base)
        fit = least_squares(misfits, logs, args=(picks,), loss="cauchy", f_scale=0.5)
        logs = fit.x
        layer = _stratum(fit.x)
        scatter = max(robust_spread((_delays(layer, picks.p) - picks.tau) / picks.error), 0.5)
        variance = np.linalg.pinv(fit.jac[:-2].T @ fit.jac[:-2])[1, 1]  # without the scan, which saw the same data
        layer = replace(layer, error=scatter * float(np.sqrt(variance)))
    return layer, amplitude
