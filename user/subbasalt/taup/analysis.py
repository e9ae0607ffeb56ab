"""Velocity against depth from one tau-p panel, with no picking."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.values import WATER_VELOCITY, Acquisition, Panel, Profile
from subbasalt.numerics.smooth import running_mean
from subbasalt.taup.bounds import model_range, trial_models
from subbasalt.taup.column import DELAY, Column
from subbasalt.taup.continuation import depth_axis, require_eta
from subbasalt.taup.diving import diving_path, repick, tracked_slownesses
from subbasalt.taup.flatten import Flattening, Moveout
from subbasalt.taup.hidden import Stripped, refit_layers, strip_layers
from subbasalt.taup.published import MIN_SLOWNESS, iterate_as_published
from subbasalt.taup.tausum import Intercepts, Knots, ray_offsets, tau_sum
from subbasalt.taup.turning import extend_path
from subbasalt.taup.water import Water
from subbasalt.taup.wavefield import Wavefield, measure_panel, prepare

VMAX = 8.0  # km/s, the upper mantle
_MIN_VMAX_RATIO = 1.1  # over the velocity of water
_MIN_CORRELATION = 0.9  # from which two panels hold the same events, within a third of a period
_COMPARED_SLOWNESSES = 60  # that are enough for that
_COMPARED_BANDS = 6  # of slowness, which are judged each alone
_MIN_POWER_GAIN = 1.15  # stack power of a smooth fit over that of a few layers, up to which it only fitted their noise
_MIN_ETA = 0.035  # more than isotropic rock shows through the phase of wide angles; any gain in power then counts
_MIN_REFLECTIONS = 4  # flat windows, under which a gather shows no reflections to fit, as on many seabed records
_MIN_DIVING_PICKS = 10  # that a gather must record, to be fitted from its neighbour
_DEPTH_TOLERANCE = 0.005  # of the last depth: the change of any depth under which the iteration stops


@dataclass(frozen=True, eq=False)
class Estimate:
    """A velocity function, and how well it is known.

    Parameters
    ----------
    profile : P velocity against depth; in anisotropic rock, the NMO velocity.
    seabed : its depth, km.
    reliable_depth : the last depth at which velocity was measured, km.
    bounds : if asked for, (4, depth): the lowest and the highest velocity there, km/s, and the shallowest and
        deepest place of a reflector imaged there, km.
    eta : the anellipticity of the rock, by which its horizontal velocity is sqrt(1 + 2 eta) times as fast.
    """

    profile: Profile
    seabed: float
    reliable_depth: float
    bounds: Array | None = None
    eta: float = 0.0

    def __str__(self) -> str:
        water = self.profile.velocity[0]
        text = f"water {water:.3f} km/s to {self.seabed:.3f} km; velocity measured to {self.reliable_depth:.2f} km"
        return f"{text}; eta {self.eta:.3f}" if self.eta else text


def find_velocity(
    panel: Panel,
    survey: Acquisition,
    depth: Axis | None = None,
    *,
    vmax: float = VMAX,
    flood: float | None = None,
    hidden: bool = True,
    rounds: int = 10,
    bounds: bool = False,
    published: bool = False,
    eta: float | None = None,
    flatten: bool = True,
) -> Estimate:
    """Velocity against depth from the diving rays and reflections of one gather.

    After section 4.1 of Jones et al. (2007): a tau-sum, an iteration, and a flood below the last depth measured.
    The tracker of the diving path, the hidden layers, anisotropy and the bounds are not in the paper.

    Parameters
    ----------
    panel : plane waves in intercept time.
    survey : how they were recorded and transformed.
    depth : of the result, km; by default from depth_axis.
    vmax : highest velocity looked for, km/s.
    flood : velocity below the last depth measured, km/s; by default carried on from above.
    hidden : whether reflections give the layers that turn no rays.
    rounds : of the iteration, at most; 0 leaves the tau-sum as it is.
    bounds : whether to bound velocity and depth.
    published : whether to iterate as the paper prints it, which finds no hidden layer and no bounds.
    eta : of the rock; by default it is found.
    flatten : whether to go on and flatten all reflections. Otherwise the rock is taken to be isotropic.

    Returns
    -------
    The velocity function.
    """
    search: dict[str, Any] = {"vmax": vmax, "flood": flood, "hidden": hidden, "rounds": rounds, "bounds": bounds}
    return analyse(panel, survey, depth, None, published=published, eta=eta, flatten=flatten, **search)[0]


@dataclass(frozen=True, eq=False)
class Findings:
    """What the analysis of a panel found, from which that of its neighbour can start."""

    field: Wavefield
    picks: Intercepts  # of the diving path
    knots: Knots  # their tau-sum
    stripped: Stripped | None  # any layers that turn no rays


def analyse(
    panel: Panel,
    survey: Acquisition,
    depth: Axis | None,
    start: Findings | None,
    *,
    vmax: float = VMAX,
    flood: float | None = None,
    hidden: bool = True,
    rounds: int = 10,
    bounds: bool = False,
    published: bool = False,
    eta: float | None = None,
    flatten: bool = True,
) -> tuple[Estimate, Findings]:
    """Do the work of find_velocity. If the panel is like a neighbour's, pick its events again, and search for none."""
    require(
        vmax > _MIN_VMAX_RATIO * (survey.vwater or WATER_VELOCITY), "vmax= must lie well above the velocity of water"
    )
    require(not (published and bounds), "the published iteration gives no bounds=")
    flatten = flatten and not published
    require(not eta or flatten, "eta= needs flatten=y, and published=n")
    require_eta(eta or 0.0)
    depth = depth or depth_axis(panel.vertical, survey.longest)
    vmax = min(vmax, 1 / MIN_SLOWNESS) if published else vmax
    found = _follow_neighbour(panel, survey, start, rounds) if start and not published else None
    found = found or _search_panel(prepare(panel, survey), vmax, hidden, rounds, published)
    water, stripped = found.field.water, found.stripped
    knots = stripped.knots(stripped.reflectors[0].above) if stripped else found.knots
    if flatten and (flat := _flattened(found, knots, depth.last if hidden else 0.0, eta, survey)):
        return _estimate(flat, float(found.knots.depth[-1]), depth, flood, vmax, bounds), found
    profile = knots.sample(depth, flood)
    reliable = float(knots.depth[-1])
    ranges = model_range(profile, trial_models(found.picks, stripped, water), reliable, vmax) if bounds else None
    return Estimate(profile, water.depth, reliable, ranges), found


def carry(
    panel: Panel,
    survey: Acquisition,
    spread: tuple[float, float],
    neighbour: Estimate,
    apart: float,
    flood: float | None,
    vmax: float,
) -> Estimate:
    """Fit a gather that holds only some offsets (km), from the velocity and eta of a neighbour so far apart (km).

    Without near offsets it takes the neighbour's water too.
    """
    profile = neighbour.profile
    nearest, longest = spread
    given_water = Water(float(profile.velocity[0]), neighbour.seabed, survey.zrec)
    z = profile.depth.values
    waves, period, water = measure_panel(
        panel, replace(survey, vwater=given_water.velocity), given_water if nearest else None
    )
    reduction = 1 / (survey.vred or np.inf)
    no_traces = waves[:0], period, np.array([longest])  # only the search needs the traces in offset
    field = Wavefield(waves, panel.vertical, panel.slowness, period, water, *no_traces, reduction, nearest)

    depths = np.r_[given_water.depth, z[z > given_water.depth]]
    knots = Knots(np.r_[0, depths], np.r_[water.velocity, profile.at(depths.clip(depths[1]))])
    start = Column.of(knots, 0.5 * period, z[-1], neighbour.eta)
    p = tracked_slownesses(field, vmax)
    p = p[p * start.horizontal[: np.sum(depths <= neighbour.reliable_depth)].max() > 1]
    require(len(p) >= _MIN_DIVING_PICKS, "the offsets of this gather record too few diving waves")
    tau = water.delay(p) + start.layer_delays(p)[DELAY].sum(axis=1)
    offsets = ray_offsets(running_mean(tau, 2), p)
    recorded = (offsets > nearest) & (offsets < longest)
    require(recorded.sum() >= _MIN_DIVING_PICKS, "the offsets of this gather record too few diving waves")
    doubt = min(apart / (survey.longest or longest), 1)  # rock a whole spread away is no better a start than a flood
    flat = Moveout(field, start).fitted(repick(field, p, tau).where(recorded), np.inf, neighbour.eta, True, doubt)
    return _estimate(flat, water.depth, profile.depth, flood, vmax, neighbour.bounds is not None)


def _flattened(
    found: Findings, layers: Knots, bottom: float, eta: float | None, survey: Acquisition
) -> Flattening | None:
    """The smooth fit from the tau-sum, down to a depth (km); None if the isotropic layers do as well.

    Layers that are right but for a small error stack poorly at high frequency, so they are judged after the same fit.
    """
    field = found.field
    step = 0.5 * field.period
    turning = Column.of(found.knots, step, 0.0).time[-1] - step
    water_known = bool(survey.vwater) or field.water.on_seabed
    smooth, layered = (Moveout(field, Column.of(knots, step, bottom)) for knots in (found.knots, layers))
    flat = smooth.fitted(found.picks, turning, eta, water_known)
    if eta:
        return flat
    anisotropic = flat.column.eta > _MIN_ETA
    enough = layered.unfitted().power * (1 if anisotropic else _MIN_POWER_GAIN)
    if len(flat.reflections) < _MIN_REFLECTIONS or flat.power <= enough:
        return None
    if anisotropic or not found.stripped:
        return flat
    refitted = layered.fitted(found.picks, turning, 0.0, water_known)
    return flat if flat.power > _MIN_POWER_GAIN * refitted.power else None


def _estimate(
    flat: Flattening, diving_depth: float, depth: Axis, flood: float | None, vmax: float, bounds: bool
) -> Estimate:
    """The estimate of a fit, which is reliable down to its last flat reflection or its deepest diving ray (km)."""
    water = flat.water
    knots = flat.column.knots(water)
    reliable = max(float(np.interp(flat.reflections.max(initial=0), flat.column.time, knots.depth[2:])), diving_depth)
    profile = (knots.down_to(reliable) if flood else knots).sample(depth, flood)
    trials = [flat.column.knots(water, np.exp(errors * flat.error)) for errors in (-2, 2)]
    ranges = model_range(profile, trials, reliable, vmax) if bounds else None
    return Estimate(profile, water.depth, reliable, ranges, flat.column.eta)


def _search_panel(field: Wavefield, vmax: float, hidden: bool, rounds: int, published: bool) -> Findings:
    """Track the diving path, fit it, and strip the hidden layers beneath."""
    picks = extend_path(field, diving_path(field, vmax), vmax)
    knots = tau_sum(picks, field.water)
    if published:
        return Findings(field, picks, iterate_as_published(field, knots), None)
    picks, knots = iterate(field, picks, knots, rounds)
    return Findings(field, picks, knots, strip_layers(field, picks, knots, vmax) if hidden else None)


def _follow_neighbour(panel: Panel, survey: Acquisition, start: Findings, rounds: int) -> Findings | None:
    """The events of a neighbour, picked on this panel and fitted; None if they are not all there."""
    old = start.field
    p = start.picks.p
    waves, period, water = measure_panel(panel, survey)
    # Only the search needs the traces in offset.
    field = replace(old, panel=waves, tau=panel.vertical, period=period, water=water, traces=old.traces[:0])
    if (
        panel.slowness != old.slowness
        or p.max() * water.velocity >= 1
        or _panel_correlation(old, field) < _MIN_CORRELATION
    ):
        return None
    picks = repick(field, p, start.knots.intercepts(p, water.zrec) + water.delay(p) - old.water.delay(p))
    picks, knots = iterate(field, picks, tau_sum(picks, water), rounds)
    if not start.stripped:
        return Findings(field, picks, knots, None)
    stripped = refit_layers(field, picks, knots, start.stripped)
    return Findings(field, picks, knots, stripped) if stripped else None


def _panel_correlation(one: Wavefield, other: Wavefield) -> float:
    """The least correlation of the power of two panels in any band of slowness but the first, where noise gathers."""
    p = one.slowness.values[one.slowness.values * one.water.velocity < 1]
    p = p[:: max(len(p) // _COMPARED_SLOWNESSES, 1)]
    tau = np.arange(one.tau.o, one.tau.last, 0.5 * one.period)
    both = np.array([field.envelope(p, np.tile(tau, (len(p), 1))) for field in (one, other)], float) ** 2
    bands = np.array_split(both - both.mean(axis=2, keepdims=True), _COMPARED_BANDS, axis=1)[1:]
    return min(float(np.vdot(a, b) / (np.linalg.norm(a) * np.linalg.norm(b) + 1e-300)) for a, b in bands)


def iterate(field: Wavefield, picks: Intercepts, knots: Knots, rounds: int) -> tuple[Intercepts, Knots]:
    """Pick again along the model's own curve, fit, and average with the last model, for at most so many rounds.

    After section 4.1 of Jones et al. (2007), whose iterates also swing about the answer. They pick in z-p. This is
    the same curve in tau-p, where a pick at a turning point is not stretched without limit.
    """
    for _ in range(rounds):
        picks = repick(field, picks.p, knots.intercepts(picks.p, field.water.zrec))
        before = knots
        knots = Knots(0.5 * (knots.depth + tau_sum(picks, field.water).depth), knots.velocity)
        if np.abs(knots.depth - before.depth).max() < _DEPTH_TOLERANCE * knots.depth[-1]:
            break
    return picks, knots
