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
from subbasalt.core.values import MIN_BASALT_VELOCITY
from subbasalt.numerics.interpolate import read_at
from subbasalt.numerics.robust import robust_spread
from subbasalt.numerics.smooth import running_max
from subbasalt.taup import reflections
from subbasalt.taup.arrivals import contrast, first_times
from subbasalt.taup.reflections import MIN_PICKS, MIN_RAYS, Event, Flattened, Reflector
from subbasalt.taup.tausum import Intercepts, Knots, tau_sum
from subbasalt.taup.wavefield import Wavefield
from subbasalt.traveltime.tausum import layer_delays

# The top of the fast layer.
_MIN_STEP_RATIO = 1.15  # of the velocities across it
_STEP_WAVELENGTHS = 0.15  # within which that step lies
_OVERBURDEN_SHARE = 0.7  # how far up the step, in log velocity, the overburden ends
_MAX_REFLECTED_SINE = 0.8  # p v, for v under an interface: steeper rays are reflected there
_MIN_TURNING_SINE = 1.04  # and flatter ones turn sooner
_TOTAL_REFLECTION_PERCENTILE = 80  # of the amplitudes on the diving path
_CLEARANCE_WAVELENGTHS = 0.7  # between the fast layer and the deepest of the reflectors above it
_DEPTHS_PER_WAVELENGTH = 12  # at which those are sought
# The layers that are credible.
_MAX_LAYERS = 8
_MAX_VELOCITY_ERROR = 0.15  # relative
_MIN_AMPLITUDE_SHARE = 0.05  # of that of the top of the fast layer, for a reflection beneath it
_MIN_FAST_VELOCITY = 3.3  # km/s, of the fast layer
_MIN_FAST_SHARE = 0.68  # the same, of the velocity that its top shows
_MIN_RISE_RATIO = 0.95  # plus the amplitude of the reflection: of the velocities where impedance rises
_MIN_FALL_RATIO, _MAX_FALL_RATIO = 0.45, 1.03  # and where it falls
_SLOW_LAYER_RATIO = 0.93  # of velocities, under which a layer is a slow one
_MAX_SCAN_RATIO = 1.3  # how many times faster or slower a layer may be than its scan, or faster than its top showed
_MIN_CONTRAST = 0.3  # from which first arrivals are a check
_MIN_CONTRAST_SHARE = 0.8  # of it, that the layers must keep
_MAX_AMPLITUDE_CHANGE = 0.5  # relative, from one gather to the next, beyond which a reflection calls for a new scan
_ARRIVAL_RAYS = 200  # that predict first arrivals
# The fit of a layer.
_GRADIENT, _GRADIENT_ERROR = 0.15, 0.2  # 1/s, of any buried rock: from none to that of young sediments
_TOP_ERROR = 0.04  # relative, of the velocity that the diving path shows at the top of the fast layer
_SCAN_VELOCITY_ERROR = 0.08  # relative
_SCAN_ERROR_PERIODS = 0.1
_MAX_SINES = 0.8, 0.9, 1.0, 1.0  # of the angles that are picked, round by round
_RESOLUTION_PERIODS = 0.9  # behind the top of a layer, from which its base can be picked
_THIN_LAYER_SHARE = 0.7  # or, in a thinner layer, this share of its vertical time
_INDEPENDENT_PICKS = 8  # that a curve is worth, since neighbours share their errors


@dataclass(frozen=True)
class Stratum:
    """A layer with a linear gradient."""

    thickness: float  # km
    top: float  # its velocity there, km/s
    base: float
    error: float = np.inf  # relative, of velocity and thickness together; their ratio is well known


@dataclass(frozen=True, eq=False)
class Stripped:
    """What layer stripping found."""

    picks: Intercepts  # the diving path above the fast layer, and the reflection from its top
    step: float  # the velocity at which the tau-sum of those picks ends, km/s
    layers: list[Stratum]  # from the fast one down
    beneath: float  # the velocity under the last, km/s
    reflectors: list[Reflector]  # the top of the fast layer, and the base of each layer

    def knots(self, overburden: Knots, errors: Array | None = None) -> Knots:
        """The layers under an overburden, each made faster and thicker by so many of its errors."""
        for layer, off in zip(self.layers, np.zeros(len(self.layers)) if errors is None else errors, strict=True):
            scale = 1 + off * layer.error
            overburden = overburden.with_layer(layer.thickness * scale, layer.top * scale, layer.base * scale)
        return overburden.with_layer(0.0, self.beneath, self.beneath)


def strip_layers(field: Wavefield, picks: Intercepts, diving: Knots, vmax: float) -> Stripped | None:
    """The layers from the first fast one down, given the picks of the diving path and their tau-sum.

    None where there is no fast layer, or reflections add nothing credible to the tau-sum.
    """
    unit = _total_reflection(field, picks)
    if not (found := _fast_top(field, picks, diving, unit)):
        return None
    picks, step, critical, top = found
    overburden = top.above
    known = [*_shallow_reflectors(field, overburden, unit), top]
    layers: list[Stratum] = []
    while len(layers) < _MAX_LAYERS and (below := _next_layer(field, known, layers, critical, unit, vmax)):
        layers.append(below[0])
        known.append(below[1])
    rises = _same_polarity(known[-1].amplitude, top.amplitude)
    slow = any(0.5 * (layer.top + layer.base) < _SLOW_LAYER_RATIO * above.base for above, layer in pairwise(layers))
    if not layers or (not slow and rises and diving.depth[-1] > known[-1].above.depth[-1]):
        return None
    stripped = _stripped(picks, step, layers, known[-1 - len(layers) :])
    # Clear first arrivals outrank reflections, which on a noisy record may be chance.
    before, after = (_arrival_contrast(field, knots) for knots in (diving, stripped.knots(overburden)))
    return stripped if before < _MIN_CONTRAST or after >= _MIN_CONTRAST_SHARE * before else None


def refit_layers(field: Wavefield, picks: Intercepts, diving: Knots, before: Stripped) -> Stripped | None:
    """The layers of a neighbouring gather, fitted with no scan; None if a reflection has changed or no longer fits."""
    unit = _total_reflection(field, picks)
    if not (found := _fast_top(field, picks, diving, unit)):
        return None
    picks, step, critical, top = found
    known, layers = [top], []
    for old, reflector in zip(before.layers, before.reflectors[1:], strict=True):
        flat = reflections.flatten(field, known[-1].above, unit)
        speed = math.sqrt(old.top * old.base)
        if len(flat.p) < MIN_RAYS:
            return None
        event = Event(2 * old.thickness / speed, speed, reflector.amplitude)
        layer, amplitude = _fit_layer(flat, event, None if len(known) > 1 else critical)
        steady = abs(amplitude - event.amplitude) < _MAX_AMPLITUDE_CHANGE * abs(event.amplitude)
        near_last = speed / _MAX_SCAN_RATIO < layer.top and layer.base < _MAX_SCAN_RATIO * speed
        if not (steady and near_last and layer.error < _MAX_VELOCITY_ERROR):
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
    if len(flat.p) < MIN_RAYS:
        return None
    usable = (flat.p * critical < _MAX_REFLECTED_SINE) & flat.recorded(0 * flat.p)
    if usable.sum() < MIN_PICKS:
        return None
    # The reflection from the top of the fast layer fixes its depth better than the diving path does.
    top, amplitude = reflections.pick_event(flat, 0 * flat.p, usable, critical)
    picks = picks.where(picks.p * critical > _MIN_TURNING_SINE) + replace(top, tau=top.tau + flat.base[usable])
    return picks, step, critical, Reflector(tau_sum(picks, field.water, step), amplitude)


def _stripped(picks: Intercepts, step: float, layers: list[Stratum], reflectors: list[Reflector]) -> Stripped:
    """The result of stripping. Under a last rise of impedance, rock is taken to be as fast as any above it."""
    rises = _same_polarity(reflectors[-1].amplitude, reflectors[0].amplitude)
    beneath = max(layer.base for layer in layers) if rises else layers[-1].base
    return Stripped(picks, step, layers, beneath, reflectors)


def _arrival_contrast(field: Wavefield, knots: Knots) -> float:
    """How clear the arrivals are where a model predicts them. Under a slow layer there are two branches to try."""
    fastest = np.maximum.accumulate(knots.velocity)
    curves = []
    for end in [*np.flatnonzero(np.diff(knots.velocity) < 0), len(fastest) - 1]:
        p = np.linspace(1 / knots.velocity[0], 1 / fastest[end], _ARRIVAL_RAYS)
        curves.append(first_times(p, knots.intercepts(p, field.water.zrec), field.offsets))
    return float(contrast(field, np.array(curves)).max(axis=0).clip(0).mean())


def _same_polarity(first: complex, second: complex) -> bool:
    return (first * second.conjugate()).real > 0


def _fast_step(field: Wavefield, knots: Knots) -> tuple[float, float] | None:
    """The first step into fast rock: a velocity within the step, and the one just under it."""
    depth, velocity = knots.depth[1:], knots.velocity[1:]
    under = np.interp(
        depth + _STEP_WAVELENGTHS * field.period * velocity, depth + 1e-9 * np.arange(len(depth)), velocity
    )
    ratio = np.where(under > MIN_BASALT_VELOCITY, under / velocity, 1)
    for first in np.flatnonzero((ratio > _MIN_STEP_RATIO) & (ratio >= running_max(ratio, 10))):
        return float(velocity[first] * ratio[first] ** _OVERBURDEN_SHARE), float(under[first])
    return None


def _total_reflection(field: Wavefield, picks: Intercepts) -> float:
    """The amplitude of a total reflection in the panel, times the vertical slowness in water."""
    along = np.abs(read_at(field.rows(picks.p), field.tau, picks.tau[:, None]))[:, 0]
    return float(np.percentile(along * field.water.vertical_slowness(picks.p), _TOTAL_REFLECTION_PERCENTILE)) + 1e-30


def _shallow_reflectors(field: Wavefield, overburden: Knots, unit: float) -> list[Reflector]:
    """The four strongest reflectors from the seabed to the fast layer, whose multiples must be told from primaries."""
    p = field.slowness.values[field.slowness.values * overburden.velocity[-1] < _MAX_REFLECTED_SINE]
    wavelength = field.period * field.water.velocity
    deepest = overburden.depth[-1] - _CLEARANCE_WAVELENGTHS * wavelength
    cuts = [
        overburden.down_to(depth)
        for depth in np.arange(field.water.depth, deepest, wavelength / _DEPTHS_PER_WAVELENGTH)
    ]
    if not cuts:
        return []
    times = np.array([cut.intercepts(p, field.water.zrec) for cut in cuts]).T
    weight = np.sqrt(p) * field.water.vertical_slowness(p) / (unit * np.sqrt(p).sum())
    stack = weight @ read_at(field.rows(p), field.tau, times)
    peaks = np.flatnonzero(np.abs(stack) >= running_max(np.abs(stack), _DEPTHS_PER_WAVELENGTH // 2))
    strongest = peaks[np.argsort(-np.abs(stack[peaks]))[:4]]
    return [Reflector(cuts[i], complex(stack[i])) for i in sorted(strongest)]


def _next_layer(
    field: Wavefield, known: list[Reflector], layers: list[Stratum], critical: float, unit: float, vmax: float
) -> tuple[Stratum, Reflector] | None:
    """The layer and its base, from the earliest primary under the last known reflector that has a fitting velocity."""
    top, fast_top = known[-1], known[-1 - len(layers)]
    flat = reflections.flatten(field, top.above, unit)
    if len(flat.p) < MIN_RAYS:
        return None
    if not layers:
        low = max(_MIN_FAST_SHARE * critical, _MIN_FAST_VELOCITY)
        high = min(_MAX_SCAN_RATIO * critical, vmax)
    elif _same_polarity(top.amplitude, fast_top.amplitude):
        low = (_MIN_RISE_RATIO + abs(top.amplitude)) * layers[-1].base
        high = vmax
    else:
        low = _MIN_FALL_RATIO * layers[-1].base
        high = min(_MAX_FALL_RATIO * layers[-1].base, vmax)
    for event in reflections.scan_events(flat, vmax, _MIN_AMPLITUDE_SHARE * abs(fast_top.amplitude)):
        if low <= event.velocity <= high and not reflections.is_multiple(flat, event, known):
            layer, amplitude = _fit_layer(flat, event, None if layers else critical)
            near_scan = event.velocity / _MAX_SCAN_RATIO < layer.top and layer.base <= min(
                vmax, _MAX_SCAN_RATIO * event.velocity
            )
            if near_scan and layer.error < _MAX_VELOCITY_ERROR:
                return layer, Reflector(top.above.with_layer(layer.thickness, layer.top, layer.base), amplitude)
    return None


def _stratum(logs: Array) -> Stratum:
    """The layer for the unknowns of the fit: the logs of two-way time, velocity, and its ratio from base to top."""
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
        from_scan = (logs - scanned)[:2] / [_SCAN_ERROR_PERIODS * period / event.time, _SCAN_VELOCITY_ERROR]
        residuals = (_delays(layer, picks.p) - picks.tau) / picks.error
        return np.r_[residuals * np.sqrt(_INDEPENDENT_PICKS / len(picks.p)), priors, from_scan]

    logs = scanned
    layer = _stratum(scanned)
    amplitude = event.amplitude
    for max_sine in _MAX_SINES:
        delays = _delays(layer, flat.p)
        resolved = delays > min(_RESOLUTION_PERIODS * period, _THIN_LAYER_SHARE * delays[0])
        usable = flat.recorded(delays) & (flat.p * layer.top < max_sine) & resolved
        if usable.sum() < MIN_PICKS:
            break
        picks, amplitude = reflections.pick_event(flat, delays, usable, layer.base)
        fit = least_squares(misfits, logs, args=(picks,), loss="cauchy", f_scale=0.5)
        logs = fit.x
        layer = _stratum(fit.x)
        scatter = max(robust_spread((_delays(layer, picks.p) - picks.tau) / picks.error), 0.5)
        variance = np.linalg.pinv(fit.jac[:-2].T @ fit.jac[:-2])[1, 1]  # without the scan, which saw the same data
        layer = replace(layer, error=scatter * float(np.sqrt(variance)))
    return layer, amplitude
