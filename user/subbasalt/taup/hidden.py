"""Layers that turn no rays, from the flatness of their reflections: thin basalt, and slow rock beneath it.

The diving path gives the sediments and the top of the fast layer. Below that, layers are stripped one
at a time: each takes the velocity that flattens the next primary reflection.
"""

from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.numerics.interpolate import read_at
from subbasalt.numerics.smooth import running_max
from subbasalt.taup.arrivals import contrast, first_times
from subbasalt.taup.reflections import Candidate, Rays, Reflector
from subbasalt.taup.tausum import Intercepts, Knots, tau_sum
from subbasalt.taup.wavefield import Wavefield
from subbasalt.traveltime.tausum import layer_delays

_FAST = 3.4  # km/s: slower rock hides nothing
_STEP = 1.15  # the ratio of velocities across the top of a fast layer
_MOST_LAYERS = 8
_WORST_ERROR = 0.15


@dataclass(frozen=True)
class Stratum:
    """Thickness in km, velocities in km/s, and the relative error of both, whose ratio is well known."""

    thickness: float
    top: float
    base: float
    error: float

    @property
    def mean(self) -> float:
        return 0.5 * (self.top + self.base)

    def delays(self, p: Array) -> Array:
        return self.thickness * layer_delays(p, 1 / np.array([self.top, self.base]))[:, 0]


@dataclass(frozen=True, eq=False)
class Stripped:
    """The picks that give the overburden, the velocity at which it ends, the layers, and the velocity beneath."""

    picks: Intercepts
    step: float
    layers: list[Stratum]
    beneath: float

    def knots(self, overburden: Knots, errors: Array | None = None) -> Knots:
        """The whole model, with each layer off by so many of its errors."""
        for layer, off in zip(self.layers, np.zeros(len(self.layers)) if errors is None else errors, strict=True):
            scale = 1 + off * layer.error
            overburden = overburden.with_layer(layer.thickness * scale, layer.top * scale, layer.base * scale)
        return overburden.with_layer(0.0, self.beneath, self.beneath)


def strip_layers(field: Wavefield, picks: Intercepts, diving: Knots, vmax: float) -> Stripped | None:
    """None where reflections add nothing to the model of the diving path."""
    found = _fast_step(field, diving)
    if found is None:
        return None
    step, critical = found
    unit = _total_reflection(field, picks)
    rays = Rays(field, diving.until(step), unit)
    if len(rays.p) < 12:
        return None
    usable = (rays.p * critical < 0.8) & rays.heard(0 * rays.p)
    if usable.sum() < 6:
        return None
    top, amplitude = rays.pick(0 * rays.p, usable, critical)
    picks = picks.where(picks.p * critical > 1.04) + Intercepts(top.p, top.tau + rays.base[usable], top.error)
    model = tau_sum(picks, field.water, step)
    known = [*_shallow_reflectors(field, model, unit), Reflector(model, amplitude)]
    layers: list[Stratum] = []
    while len(layers) < _MOST_LAYERS and (
        found_next := _next_layer(field, known, layers, critical, unit, vmax, abs(amplitude))
    ):
        layers.append(found_next[0])
        known.append(found_next[1])
    if not layers:
        return None
    rises = _agree(known[-1].amplitude, amplitude)
    slow = any(layer.mean < 0.93 * above.base for above, layer in zip(layers, layers[1:], strict=False))
    if not slow and rises and diving.depth[-1] > known[-1].above.depth[-1]:
        return None
    beneath = max(layer.base for layer in layers) if rises else layers[-1].base
    stripped = Stripped(picks, step, layers, beneath)
    # Clear first arrivals outrank reflections, which on a noisy record may be chance.
    clarity = _explained(field, diving)
    return stripped if clarity < 0.3 or _explained(field, stripped.knots(model)) >= 0.8 * clarity else None


def _explained(field: Wavefield, knots: Knots) -> float:
    """How clear the arrivals are where a model predicts them. Under a slow layer there are two branches to try."""
    fastest = np.maximum.accumulate(knots.velocity)
    curves = []
    for end in [*np.flatnonzero(np.diff(knots.velocity) < 0), len(fastest) - 1]:
        p = np.linspace(1 / knots.velocity[0], 1 / fastest[end], 200)
        curves.append(first_times(p, knots.intercepts(p, field.water.zrec), field.offsets))
    return float(contrast(field, np.array(curves)).max(axis=0).clip(0).mean())


def _agree(first: complex, second: complex) -> bool:
    return (first * second.conjugate()).real > 0


def _fast_step(field: Wavefield, knots: Knots) -> tuple[float, float] | None:
    """The first step into fast rock: a velocity within the step, and the one just under it."""
    depth, velocity = knots.depth[1:], knots.velocity[1:]
    reach = 0.15 * field.period * velocity
    under = np.interp(depth + reach, depth + 1e-9 * np.arange(len(depth)), velocity)
    ratio = np.where(under > _FAST, under / velocity, 1)
    steps = np.flatnonzero((ratio > _STEP) & (ratio >= running_max(ratio, 10)))
    if not steps.size:
        return None
    first = steps[0]
    return float(velocity[first] ** 0.3 * under[first] ** 0.7), float(under[first])


def _total_reflection(field: Wavefield, picks: Intercepts) -> float:
    rows = np.round((picks.p - field.slowness.o) / field.slowness.d).astype(int)
    along = np.abs(read_at(field.panel[rows], field.tau, picks.tau[:, None]))[:, 0]
    return float(np.percentile(along * field.water.vertical_slowness(picks.p), 80)) + 1e-30


def _shallow_reflectors(field: Wavefield, model: Knots, unit: float) -> list[Reflector]:
    """The seabed and the strongest reflectors of the sediments, for their multiples."""
    rows = np.flatnonzero(field.slowness.values * model.velocity[-1] < 0.8)
    p = field.slowness.values[rows]
    wavelength = field.period * model.velocity[0]
    depths = np.arange(field.water.depth, model.depth[-1] - 0.7 * wavelength, wavelength / 12)
    cuts = [model.down_to(depth) for depth in depths]
    if not cuts:
        return []
    times = np.array([cut.intercepts(p, field.water.zrec) for cut in cuts]).T
    weight = np.sqrt(p) * field.water.vertical_slowness(p) / (unit * np.sqrt(p).sum())
    stack = weight @ read_at(field.panel[rows], field.tau, times)
    peaks = np.flatnonzero(np.abs(stack) >= running_max(np.abs(stack), 6))
    return [Reflector(cuts[i], complex(stack[i])) for i in sorted(peaks[np.argsort(-np.abs(stack[peaks]))[:4]])]


def _next_layer(
    field: Wavefield,
    known: list[Reflector],
    layers: list[Stratum],
    critical: float,
    unit: float,
    vmax: float,
    strength: float,
) -> tuple[Stratum, Reflector] | None:
    above, first = known[-1], known[-1 - len(layers)]
    rays = Rays(field, above.above, unit)
    if len(rays.p) < 12:
        return None
    before = layers[-1].base if layers else critical
    rises = _agree(above.amplitude, first.amplitude)
    for event in rays.candidates(vmax, 0.05 * strength):
        # The polarity of its top says which way the velocity of a layer must go.
        low, high = (
            (max(0.68, 3.3 / critical), 1.3)
            if not layers
            else (0.95 + abs(above.amplitude), np.inf)
            if rises
            else (0.45, 1.03)
        )
        if not low * before <= event.velocity <= min(high * before, vmax) or rays.is_multiple(event, known):
            continue
        layer, amplitude = _fit_layer(rays, event, None if layers else critical)
        if (
            layer.error < _WORST_ERROR
            and event.velocity / 1.3 < layer.top
            and layer.base <= min(vmax, 1.3 * event.velocity)
        ):
            return layer, Reflector(above.above.with_layer(layer.thickness, layer.top, layer.base), amplitude)
    return None


def _fit_layer(rays: Rays, event: Candidate, critical: float | None) -> tuple[Stratum, complex]:
    """Fit thickness and a gradient to the reflection and to the rays that turn above it, picking ever wider."""
    from scipy.optimize import least_squares  # slow to load

    period = rays.field.period
    guess = scanned = np.array([np.log(event.time), np.log(event.velocity), 0.0])

    def layer_of(values: Array) -> Stratum:
        time, speed = np.exp(values[:2])
        return Stratum(0.5 * time * speed, speed * np.exp(-0.5 * values[2]), speed * np.exp(0.5 * values[2]), 0.0)

    def misfits(values: Array, picks: Intercepts) -> Array:
        layer = layer_of(values)
        gradient = (layer.base - layer.top) / layer.thickness
        priors = (
            [(gradient - 0.3) / 0.2, np.log(layer.top / critical) / 0.04] if critical else [(gradient - 0.08) / 0.1]
        )
        # The scan stacks coherently, so in noise it is better than the picks.
        near_scan = (values[:2] - scanned[:2]) / [0.1 * period / event.time, 0.08]
        # Neighbouring picks share their errors, so they count as about eight.
        return np.r_[(layer.delays(picks.p) - picks.tau) / picks.error * np.sqrt(8 / len(picks.p)), priors, near_scan]

    amplitude, error = event.amplitude, np.inf
    for widest in (0.8, 0.9, 1.0, 1.0):
        layer = layer_of(guess)
        delays = layer.delays(rays.p)
        usable = rays.heard(delays) & (rays.p * layer.top < widest) & (delays > min(0.9 * period, 0.7 * delays[0]))
        if usable.sum() < 6:
            break
        picks, amplitude = rays.pick(delays, usable, layer.base)
        fit = least_squares(misfits, guess, args=(picks,), loss="cauchy", f_scale=0.5, x_scale=0.05, max_nfev=30)
        guess = fit.x
        scatter = max(1.5 * float(np.median(np.abs(layer_of(guess).delays(picks.p) - picks.tau) / picks.error)), 0.5)
        error = scatter * float(np.sqrt(np.linalg.pinv(fit.jac[:-2].T @ fit.jac[:-2])[1, 1]))
    layer = layer_of(guess)
    return Stratum(layer.thickness, layer.top, layer.base, error), amplitude
