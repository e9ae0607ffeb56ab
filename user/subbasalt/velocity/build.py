"""The main job: from the gathers of a line to a velocity model and a depth image."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array, Axis, round_step, samples_to
from subbasalt.core.errors import InputError, require, require_choice
from subbasalt.core.values import Model
from subbasalt.tomography.model import Subsurface
from subbasalt.tomography.rocks import Known
from subbasalt.velocity.finish import finished
from subbasalt.velocity.given import given_eta, pieces_of
from subbasalt.velocity.grid import default_depth, default_distance, gather_offsets
from subbasalt.velocity.imaging import HIGHEST, Imager
from subbasalt.velocity.initial import given_model, line_mesh, sounded_model, water_model
from subbasalt.velocity.line import Line
from subbasalt.velocity.measure import deepest_reflector, pick_refractions
from subbasalt.velocity.quality import flatness
from subbasalt.velocity.result import Built
from subbasalt.velocity.rounds import CONVERGED, Controls, Outcome, run_round
from subbasalt.velocity.seabed import FEWEST_STATIONS, SeabedLine
from subbasalt.velocity.short import from_first_arrivals, is_short, repeated
from subbasalt.velocity.soundings import Sounding, from_time, take_soundings
from subbasalt.velocity.waterbottom import pick_seabed
from subbasalt.velocity.well import Well

_SEA_WATER = 1.4, 1.56  # the range of its velocity, km/s
_TOWED = 0.05  # km: the deepest streamer
_WATER_ERRORS = 1e-5, 0.007, 0.02  # relative: of a velocity of water that is given, measured at the surface, or sounded
_SEPARATION_ERROR = 0.06  # the relative error of an early model that separation allows for
_LEAST_DEPTH = 0.4, 3.0  # of the longest offset, and km: the model reaches both, and any strong reflector under them
_UNDER_LAST = 5.0, 0.15  # periods, and share of its time, that the model goes on under that reflector
_ROUNDS = 3, 8  # the fewest and the most


@dataclass(frozen=True, eq=False)
class Interim:
    """All that velocity building has found by the end of a round.

    Parameters
    ----------
    vwater : as it was first given or measured, km/s.
    model : the fitted one.
    history : for each round so far, rows of the position (km), time (s) and flatness of its picks.
    """

    vwater: float
    model: Subsurface
    history: tuple[Array, ...] = ()


def build_velocity(
    line: Line,
    vwater: float | None = None,
    depth: Axis | None = None,
    distance: Axis | None = None,
    *,
    start: Model | None = None,
    horizons: Model | None = None,
    domain: str = "depth",
    well: tuple[float, Well] | None = None,
    stations: SeabedLine | None = None,
    separate: bool = True,
    zero_phased: bool = False,
    report: Callable[[str], None] = lambda _: None,
    resume: Interim | None = None,
    keep: Callable[[Interim], None] = lambda _: None,
    delta: Model | float | None = None,
    epsilon: Model | float | None = None,
    earlier: Model | None = None,
    surface_water: float | None = None,
    deepen: bool = False,
) -> Built:
    """Build an anisotropic P velocity model by tomography, with no picking, and migrate the line with it.

    Reflections, refractions, a well and given horizons are fitted together. The numbers of the steps are those in the
    docstring of the package. A few shots get a model of flat layers, and a few stations one from first arrivals.

    Parameters
    ----------
    line : the shots of a streamer, or a SeabedLine.
    vwater : km/s, to be held; by default it is fitted.
    depth, distance : the grid of the result, km; by default from the band and the line.
    start : the velocity (km/s) to start from, whose detail is kept; by default, that of the soundings.
    horizons : depths (km), with a row for each position and a sample for each horizon. Velocity may step at one that a
        reflection matches, and is fitted to put that reflection there.
    domain : time if those two come from the time route. start is then interval velocity against two-way time (s), and
        only a first guess. horizons are two-way times (s), which leave their depths free.
    well : its position (km), and its log. It gives delta, and the result is tied to it.
    stations : an ocean-bottom line under the streamer's, whose moveout is fitted too.
    separate : whether a line with sea-surface multiples has them, and converted waves, removed before it is picked.
    zero_phased : whether the wavelet is known to be zero-phase; else the data are turned if the seabed is not a peak.
    report : is told what was found.
    resume, keep : keep is shown each finished round. Given one as resume, with the same inputs, work goes on from it.
    delta : Thomsen's, for a line with no well: a number for all rock, or a section against true depth.
    epsilon : the same, to hold eta = (epsilon - delta) / (1 + 2 delta); by default eta is fitted.
    earlier : the velocity (km/s) of an earlier run, as a first guess of which nothing is kept.
    surface_water : the velocity of the direct wave (km/s), near which that of the whole water is sought.
    deepen : whether the given depths go on, if the model does. By default they do only if none are given.

    Returns
    -------
    The model, its errors and horizons, the image, and what the checks found.
    """
    require_choice("domain", domain, ("depth", "time"))
    require(well is None or delta is None, "give a well or delta=, not both")
    _require_usable(line, vwater)
    deepen, depth, distance = deepen or not depth, depth or default_depth(line), distance or default_distance(line)
    if isinstance(line, SeabedLine) and line.breaks:
        unusable = well or horizons or domain == "time" or delta is not None or epsilon is not None
        require(not unusable, f"a well, horizons, times or anisotropy need {FEWEST_STATIONS} stations, or a streamer")
        grid = depth, distance, gather_offsets(line)
        return _reported(from_first_arrivals(line, line.breaks, start or earlier, *grid), report)
    short = line if is_short(line) else None
    line = repeated(line, _SEA_WATER[1] * line.period) if short else line

    # 1. Velocities that need no migration.
    water_error = _WATER_ERRORS[0 if vwater else 1 if surface_water or isinstance(line, SeabedLine) else 2]
    guess = start if domain == "time" else None
    soundings, vwater = _soundings(line, vwater or surface_water, guess)

    # 2. The seabed, and the model to start from.
    line = line.without_direct_wave(vwater)
    imager, water = _through_water(line.thinned(HIGHEST / line.period), vwater, depth.last)
    imager, seabed, turn = pick_seabed(imager, water, zero_phased, separate, report)
    if resume:
        report(f"resuming after round {len(resume.history)}")
    else:
        if earlier:
            report("starting from the model of an earlier run")
        model = _starting_model(
            imager, water, seabed, soundings, None if guess else start, None if deepen else depth.last
        )
        resume = Interim(vwater, given_model(model.mesh, earlier, vwater, kept=False) if earlier else model)

    # 3 to 5. Migrate, pick and fit, until the model no longer changes.
    known = Known(vwater, water_error, bool(well), given_eta(resume.model, delta, epsilon))
    under = Imager.of(stations, imager.wavelength, imager.distance, imager.bottom) if stations else None
    refractions, sounded = pick_refractions(imager, resume.model), [] if guess else soundings
    controls = Controls(known, refractions, pieces_of(horizons, domain == "time"), well, under, sounded)
    outcome, history = _converged(imager, resume, controls, report, keep)

    # 6 to 8. Name, tie, migrate and check.
    if deepen:
        bottom = np.median(outcome.fit.model.columns(imager.distance).depths[:, -2])
        depth = replace(depth, n=max(depth.n, samples_to(bottom, depth.d)))
    whole = replace(imager, line=line.rotated(turn) if turn else line, bottom=depth.last)
    if short:
        short = short.without_direct_wave(vwater).rotated(turn)
    return _reported(finished(whole, outcome, controls, history, delta, (depth, distance), short), report)


def _reported(built: Built, report: Callable[[str], None]) -> Built:
    for text in (*map(str, built.rounds), *built.findings):
        report(text)
    return built


def _require_usable(line: Line, vwater: float | None) -> None:
    slowest, fastest = _SEA_WATER
    require(vwater is None or slowest <= vwater <= fastest, f"vwater= must lie between {slowest} and {fastest} km/s")
    require(line.survey.zrec is not None and line.survey.zrec <= _TOWED, f"a streamer lies above {1000 * _TOWED:g} m")


def _soundings(line: Line, vwater: float | None, dix: Model | None) -> tuple[Sequence[Sounding], float]:
    """The profiles to start from, and the velocity of water (km/s). If that is known, they may all fail."""
    vwater = line.vwater if isinstance(line, SeabedLine) else vwater
    try:
        soundings = [] if dix and vwater else take_soundings(line, vwater)
    except InputError:
        if not vwater:
            raise
        soundings = []
    vwater = vwater or float(np.median([each.profile.velocity[0] for each in soundings]))
    return [
        from_time(dix, x, vwater) for x in line.covered(line.survey.interval or 1.0).values
    ] if dix else soundings, vwater


def _through_water(line: Line, vwater: float, bottom: float) -> tuple[Imager, Subsurface]:
    """An imager with positions about half a wavelength apart, and a model of water alone along the whole line."""
    wavelength = vwater * line.period
    distance = default_distance(line, round_step(0.5 * wavelength))
    deepest = min(bottom, 0.5 * vwater * line.survey.time.last)
    return Imager.of(line, wavelength, line.covered(distance.d), deepest), water_model(distance, vwater)


def _starting_model(
    imager: Imager,
    water: Subsurface,
    seabed: Array,
    soundings: Sequence[Sounding],
    start: Model | None,
    bottom: float | None,
) -> Subsurface:
    """On a mesh that reaches under the last strong reflector, or to a bottom (km) if that comes first."""
    survey, period, distance = imager.line.survey, imager.line.period, water.mesh.distance
    seabed = np.interp(distance.values, imager.distance.values, seabed)

    def down_to(duration: float) -> Subsurface:
        mesh = line_mesh(distance, seabed, max(duration, 4 * period), period, imager.wavelength, survey.longest)
        return (
            given_model(mesh, start, water.water)
            if start
            else sounded_model(mesh, soundings, water.water, survey.longest)
        )

    record = survey.time.last - float(np.median(seabed))
    columns = (model := down_to(record)).columns(imager.distance)
    least = max(_LEAST_DEPTH[0] * survey.longest, _LEAST_DEPTH[1])
    levels = np.median(columns.level_of(np.array([least, bottom or np.inf])), axis=0) * (1 + _UNDER_LAST[1])
    searched = replace(
        imager, bottom=min(float(columns.depths[:, -2].min()), (1 + _UNDER_LAST[1]) * (bottom or np.inf))
    )
    last = deepest_reflector(searched, model)
    return down_to(min(max(levels[0], last + max(_UNDER_LAST[0] * period, _UNDER_LAST[1] * last)), levels[1], record))


def _converged(
    imager: Imager, state: Interim, controls: Controls, report: Callable[[str], None], keep: Callable[[Interim], None]
) -> tuple[Outcome, tuple[Array, ...]]:
    """The last round, and the flatness of the picks of every round."""
    while True:
        number, period = len(state.history) + 1, imager.line.period
        own = imager.separated(state.model, _SEPARATION_ERROR) if number > 1 else imager
        outcome = run_round(own, state.model, controls if number > 2 else replace(controls, stations=None))
        picks = outcome.reflections.picks
        delays = picks.delay - (np.bincount(picks.event, picks.delay) / np.bincount(picks.event).clip(1))[picks.event]
        history = (*state.history, np.c_[picks.x, picks.time, flatness(delays, period)].astype(np.float32))
        picked = f"{len(outcome.fit.model.mesh.horizons)} pieces of horizon and {len(delays)} moveout picks"
        report(f"round {number}: {picked}; velocity changed by {100 * outcome.change:.1f} %")
        if number >= _ROUNDS[1] or (number >= _ROUNDS[0] and outcome.change < CONVERGED):
            return outcome, history
        state = replace(state, model=outcome.fit.model, history=history)
        del outcome, picks  # their rays are large
        keep(state)
