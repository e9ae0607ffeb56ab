"""The main job: from the gathers of a line to a velocity model and a depth image."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from subbasalt.core.axis import Array, Axis, round_step, samples_to
from subbasalt.core.errors import InputError, require, require_choice
from subbasalt.core.horizon import BASE, BASEMENT, TOP, Horizon
from subbasalt.core.values import MAX_WATER_VELOCITY, MIN_WATER_VELOCITY, Model
from subbasalt.tomography.mesh import Mesh
from subbasalt.tomography.model import Subsurface
from subbasalt.tomography.rocks import Known
from subbasalt.velocity.checks.uncertainty import Uncertainty
from subbasalt.velocity.convergence import Interim, LinePicks, Surveyed, converged, refitted, round_flatness
from subbasalt.velocity.finish import Wanted, finished
from subbasalt.velocity.grid import default_depth, default_distance, gather_offsets, require_grid
from subbasalt.velocity.initial import given_model, line_mesh, sounded_model, water_model
from subbasalt.velocity.picking.given import given_eta, pieces_of
from subbasalt.velocity.picking.measure import deepest_reflector, pick_refractions
from subbasalt.velocity.picking.soundings import Sounding, take_soundings
from subbasalt.velocity.picking.waterbottom import pick_seabed
from subbasalt.velocity.refinement import refined
from subbasalt.velocity.result import Built
from subbasalt.velocity.rounds import Controls
from subbasalt.velocity.short import from_first_arrivals, is_short, repeated
from subbasalt.velocity.survey.final import Migrated
from subbasalt.velocity.survey.imaging import HIGHEST, Imager
from subbasalt.velocity.survey.line import Line
from subbasalt.velocity.survey.seabed import FEWEST_STATIONS, SeabedLine
from subbasalt.velocity.waveforms import Waveforms, final_comparison, not_fitted
from subbasalt.velocity.well import Well

_TOWED = 0.05  # km: the deepest streamer
_WATER_ERRORS = 1e-5, 0.007, 0.02  # relative: of a velocity of water that is given, measured at the surface, or sounded
_LEAST_DEPTH = 0.4, 3.0  # of the longest offset, and km: the model reaches both, and any strong reflector under them
_UNDER_LAST = 5.0, 0.15  # periods, and share of its time, that the model goes on under that reflector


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
    wells: Sequence[tuple[float, Well]] = (),
    interpreted: Sequence[Horizon] = (),
    picks: LinePicks | None = None,
    keep_picks: Callable[[LinePicks], None] = lambda _: None,
    every: int = 1,
    compensate: bool = False,
    start_domain: str | None = None,
    waveforms: Waveforms | None = None,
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
    wells : further wells, each like well. Delta is interpolated between them.
    interpreted : pieces of horizon. One named "top of basalt", "base of basalt" or "basement" replaces that which is
        found. The others count as those of horizons do.
    picks, keep_picks : keep_picks is shown what was picked. Given that as picks, the same line is only fitted again,
        and its image stretched, unless the model then changes much.
    every : image gathers are kept at every so many positions.
    compensate : measure attenuation, and correct the image for it.
    start_domain : that of start, if it differs from that of horizons.
    waveforms : the line as recorded. Its waveforms refine the model of the rays, if it has the frequencies and offsets.

    Returns
    -------
    The model, its errors and horizons, the image, and what the checks found.
    """
    require_choice("domain", domain, ("depth", "time"))
    wells = sorted([*wells, *filter(None, [well])], key=lambda each: each[0])
    require(not wells or delta is None, "give a well or delta=, not both")
    require(len({position for position, _ in wells}) == len(wells), "two wells lie at one place on the line: give one")
    _require_usable(line, vwater)
    deepen = deepen or not depth
    depth = depth or default_depth(line)
    distance = distance or default_distance(line)
    require_grid(line, depth, distance, deepen)
    if isinstance(line, SeabedLine) and line.breaks:
        anisotropic = delta is not None or epsilon is not None
        timed = "time" in (domain, start_domain)
        unusable = wells or horizons or interpreted or timed or anisotropic
        require(not unusable, f"a well, horizons, times or anisotropy need {FEWEST_STATIONS} stations, or a streamer")
        require(not (waveforms and waveforms.forced), f"fwi=y needs {FEWEST_STATIONS} stations: sffwi takes fewer")
        built = from_first_arrivals(line, line.breaks, start or earlier, depth, distance, gather_offsets(line), every)
        unfitted = ["waveforms were not fitted: the line is short; sffwi can refine this model"] * bool(waveforms)
        return _reported(replace(built, findings=(*built.findings, *unfitted)), report)
    short = line if is_short(line) else None
    line = repeated(line, MAX_WATER_VELOCITY * line.period) if short else line

    # 1. Velocities that need no migration.
    water_error = _WATER_ERRORS[0 if vwater else 1 if surface_water or isinstance(line, SeabedLine) else 2]
    picks = None if resume else picks
    if picks:
        soundings, vwater = picks.surveyed.soundings, picks.surveyed.vwater
    else:
        soundings, vwater = _soundings(line, vwater or surface_water)
    line = line.without_direct_wave(vwater)
    whole, water = _through_water(line, vwater, depth.last)

    def first_model(mesh: Mesh) -> Subsurface:
        if start and (start_domain or domain) == "depth":
            return given_model(mesh, start, vwater)
        return sounded_model(mesh, soundings, vwater, line.survey.longest, start)

    # 2. The seabed, and the model to start from.
    if picks:
        surveyed = picks.surveyed
        state = Interim(vwater, picks.picked.migrated, picks.history)
        imager = None
    else:
        imager, seabed, turn = pick_seabed(_thinned(whole), water, zero_phased, separate, report)
        if resume:
            report(f"resuming after round {len(resume.history)}")
        else:
            mesh = _mesh(imager, water, seabed, first_model, None if deepen else depth.last)
            if earlier:
                report("starting from the model of an earlier run")
            resume = Interim(vwater, given_model(mesh, earlier, vwater, kept=False) if earlier else first_model(mesh))
        state = resume
        surveyed = Surveyed(vwater, soundings, turn, imager.multiples, pick_refractions(imager, state.model))
    whole = replace(whole, multiples=surveyed.multiples)

    # 3 to 5. Migrate, pick and fit, until the model no longer changes.
    named = [piece for piece in interpreted if piece.name in (TOP, BASE, BASEMENT)]
    others = [*pieces_of(horizons, domain == "time"), *(piece for piece in interpreted if piece not in named)]
    known = Known(vwater, water_error, bool(wells), given_eta(state.model, delta, epsilon))
    under = Imager.of(stations, whole.wavelength, whole.distance, whole.bottom) if stations else None
    controls = Controls(known, surveyed.refractions, others, wells, under, surveyed.soundings, named, delta)
    outcome = None
    first = first_model(_bare(state.model.mesh))
    if picks:
        outcome, state = refitted(picks, controls, first, report)
    if not outcome:
        imager = imager or _thinned(replace(whole, line=_turned(line, surveyed.turn)))
        outcome, state = converged(imager, state, controls, report, keep)
        inverted = picks.waveforms if picks else None
        if waveforms and short and not waveforms.forced:
            inverted = not_fitted("the line is short")
        elif waveforms and not state.model.mesh.held:
            outcome, state, inverted = refined(imager, outcome, state, controls, waveforms, report)
        logs = first.log_velocity(first.mesh.columns.values)
        picks = LinePicks(surveyed, outcome.picked, state.history, outcome.change, logs, waveforms=inverted)
    del imager  # its copy of the line takes room on the disk

    # 6 to 8. State errors, name, tie, migrate and check.
    errors = Uncertainty.of(outcome.fit, delta is not None, max(len(line) / len(short), 1.0) if short else 1.0)
    outcome = outcome.without_rays()
    if deepen:
        bottom = np.median(outcome.fit.model.columns(whole.distance).depths[:, -2])
        depth = replace(depth, n=max(depth.n, samples_to(bottom, depth.d)))
    whole = replace(whole, line=_turned(line, surveyed.turn), bottom=depth.last)
    short = short and _turned(short.without_direct_wave(vwater), surveyed.turn)
    history = (*state.history, round_flatness(outcome))
    wanted = Wanted(depth, distance, every, compensate)
    assert picks

    def keep_image(migrated: Migrated) -> None:
        keep_picks(replace(picks, migrated=migrated))

    compare = partial(final_comparison, waveforms, picks.waveforms)
    built = finished(whole, outcome, errors, controls, history, wanted, short, picks.migrated, keep_image, compare)
    return _reported(built, report)


def _reported(built: Built, report: Callable[[str], None]) -> Built:
    for text in (*map(str, built.rounds), *built.findings):
        report(text)
    return built


def _require_usable(line: Line, vwater: float | None) -> None:
    slowest, fastest = MIN_WATER_VELOCITY, MAX_WATER_VELOCITY
    require(vwater is None or slowest <= vwater <= fastest, f"vwater= must lie between {slowest} and {fastest} km/s")
    require(line.survey.zrec is not None and line.survey.zrec <= _TOWED, f"a streamer lies above {1000 * _TOWED:g} m")


def _soundings(line: Line, vwater: float | None) -> tuple[tuple[Sounding, ...], float]:
    """The profiles to start from, and the velocity of water (km/s). If that is known, they may all fail."""
    vwater = line.vwater if isinstance(line, SeabedLine) else vwater
    try:
        soundings = take_soundings(line, vwater)
    except InputError:
        if not vwater:
            raise
        soundings = []
    return tuple(soundings), vwater or float(np.median([each.profile.velocity[0] for each in soundings]))


def _turned(line: Line, degrees: float) -> Line:
    return line.rotated(degrees) if degrees else line


def _thinned(imager: Imager) -> Imager:
    """With as few shots, channels and samples as velocity analysis needs. Stations are too few already."""
    line = imager.line if isinstance(imager.line, SeabedLine) else imager.line.sparser(imager.wavelength)
    return replace(imager, line=line.thinned(HIGHEST / line.period))


def _bare(mesh: Mesh) -> Mesh:
    return replace(mesh, horizons=(), background=None, held=None, wells=())


def _through_water(line: Line, vwater: float, bottom: float) -> tuple[Imager, Subsurface]:
    """An imager with positions about half a wavelength apart, and a model of water alone along the whole line."""
    wavelength = vwater * line.period
    distance = default_distance(line, round_step(0.5 * wavelength))
    deepest = min(bottom, 0.5 * vwater * line.survey.time.last)
    return Imager.of(line, wavelength, line.covered(distance.d), deepest), water_model(distance, vwater)


def _mesh(
    imager: Imager, water: Subsurface, seabed: Array, first_model: Callable[[Mesh], Subsurface], bottom: float | None
) -> Mesh:
    """One that reaches under the last strong reflector, or to a bottom (km) if that comes first."""
    survey, period, distance = imager.line.survey, imager.line.period, water.mesh.distance
    seabed = np.interp(distance.values, imager.distance.values, seabed)

    def down_to(duration: float) -> Mesh:
        return line_mesh(distance, seabed, max(duration, 4 * period), period, imager.wavelength, survey.longest)

    record = survey.time.last - float(np.median(seabed))
    columns = (model := first_model(down_to(record))).columns(imager.distance)
    least = max(_LEAST_DEPTH[0] * survey.longest, _LEAST_DEPTH[1])
    levels = np.median(columns.level_of(np.array([least, bottom or np.inf])), axis=0) * (1 + _UNDER_LAST[1])
    searched = replace(
        imager, bottom=min(float(columns.depths[:, -2].min()), (1 + _UNDER_LAST[1]) * (bottom or np.inf))
    )
    last = deepest_reflector(searched, model)
    return down_to(min(max(levels[0], last + max(_UNDER_LAST[0] * period, _UNDER_LAST[1] * last)), levels[1], record))
