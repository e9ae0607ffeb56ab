"""The main job: from the gathers of a line to a velocity model and a depth image."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from subbasalt.core.axis import Axis
from subbasalt.core.errors import require, require_choice
from subbasalt.core.horizon import Horizon
from subbasalt.core.values import MAX_WATER_VELOCITY, MIN_WATER_VELOCITY, Model
from subbasalt.tomography.rocks import Known
from subbasalt.velocity.checks.findings import describe_attenuation, list_findings
from subbasalt.velocity.checks.uncertainty import Uncertainty
from subbasalt.velocity.convergence import Interim, LinePicks, refit_picks, run_rounds
from subbasalt.velocity.finish import assemble, final_image, final_model
from subbasalt.velocity.grid import deepened, default_depth, default_distance, gather_offsets, require_grid
from subbasalt.velocity.initial import FirstGuess, sound_line, start_line, water_error
from subbasalt.velocity.picking.given import given_eta, pieces_of
from subbasalt.velocity.picking.soundings import is_short
from subbasalt.velocity.result import Built
from subbasalt.velocity.rounds import Controls
from subbasalt.velocity.short import from_first_arrivals, midpoint_span, repeated
from subbasalt.velocity.survey.final import Migrated, mute_water, undo_attenuation
from subbasalt.velocity.survey.imaging import Imager
from subbasalt.velocity.survey.line import Line
from subbasalt.velocity.survey.seabed import MIN_STATIONS, SeabedLine
from subbasalt.velocity.waveforms import Waveforms, compare_waveforms, refine_by_waveforms
from subbasalt.velocity.well import Well

_MAX_STREAMER_DEPTH = 0.05  # km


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

    Reflections, refractions, wells and given horizons are fitted together. A few shots get a model of flat layers, and
    a few stations one from first arrivals. The docstring of the package explains the numbered steps.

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
    zero_phased : whether the wavelet is known to be zero-phase; else the data are rotated to make the seabed a peak.
    report : is called with each line of the log.
    resume, keep : keep is called after each round. Given one as resume, with the same inputs, work goes on from it.
    delta : Thomsen's, for a line with no well: a number for all rock, or a section against true depth.
    epsilon : the same, to hold eta = (epsilon - delta) / (1 + 2 delta); by default eta is fitted.
    earlier : the velocity (km/s) of an earlier run, as a first guess of which nothing is kept.
    surface_water : the velocity of the direct wave (km/s), near which that of the whole water is sought.
    deepen : whether the given depths go on, if the model does. By default they do only if none are given.
    wells : further wells, each like well. Delta is interpolated between them.
    interpreted : pieces of horizon. One named "top of basalt", "base of basalt" or "basement" replaces that which is
        found. The others count as those of horizons do.
    picks, keep_picks : keep_picks is called with what was picked. Given that as picks, the same line is only fitted
        again, and its image stretched, unless the model then changes much.
    every : image gathers are kept at every so many positions.
    compensate : measure attenuation, and correct the image for it.
    start_domain : that of start, if it differs from that of horizons.
    waveforms : the line as recorded. Its waveforms refine the model of the rays, if it has the frequencies and offsets.

    Returns
    -------
    The model, its errors and horizons, the image, and what the checks found.
    """
    wells = sorted([*wells, well] if well else wells, key=lambda each: each[0])
    pieces = [*pieces_of(horizons, domain == "time"), *interpreted]
    _require_usable(line, vwater, domain, wells, delta)
    deepen = deepen or not depth
    depth, distance = depth or default_depth(line), distance or default_distance(line)
    require_grid(line, depth, distance, deepen)
    if isinstance(line, SeabedLine) and line.breaks:
        unusable = wells or pieces or "time" in (domain, start_domain) or (delta, epsilon) != (None, None)
        require(not unusable, f"a well, horizons, times or anisotropy need {MIN_STATIONS} stations, or a streamer")
        grid = depth, distance, gather_offsets(line), every
        return _reported(from_first_arrivals(line, start or earlier, *grid, waveforms), report)
    short = line if is_short(line) else None
    line = repeated(line) if short else line
    picks = None if resume else picks

    # 1. Velocities that need no migration.
    soundings, water = sound_line(line, vwater or surface_water, picks)
    guess = FirstGuess(soundings, water, line.survey.longest, start, (start_domain or domain) == "time", earlier)
    whole = Imager.along(line.without_direct_wave(water), water, depth.last)

    # 2. The seabed, the starting model and the refractions, on a thinned copy of the line.
    if picks:
        thinned, surveyed, state = None, picks.surveyed, Interim(water, picks.picked.migrated)
    else:
        bottom = None if deepen else depth.last
        thinned, surveyed, state = start_line(whole, guess, resume, bottom, zero_phased, separate, report)
    whole = replace(whole, line=whole.line.rotated(surveyed.turn), multiples=surveyed.multiples)
    known = Known(water, water_error(line, vwater, surface_water), bool(wells), given_eta(state.model, delta, epsilon))
    under = whole.of_line(stations) if stations else None
    controls = Controls(known, surveyed.refractions, soundings, pieces, wells, under, delta)

    # 3 and 4. Tomography, and then waveform inversion, unless the picks of an earlier run serve.
    first = guess.without_horizons(state.model.mesh)
    outcome = refit_picks(picks, controls, first, report) if picks else state
    if isinstance(outcome, Interim):
        thinned = thinned or whole.thinned()
        outcome = run_rounds(thinned, outcome, controls, report, keep)
        inverted = picks.waveforms if picks else None
        if waveforms and not outcome.fit.model.mesh.held:
            outcome, inverted = refine_by_waveforms(thinned, outcome, controls, waveforms, bool(short), report)
        picks = LinePicks.of(surveyed, outcome, first, inverted)
    assert picks
    del thinned  # it takes room on the disk

    # 5. Errors, names and the tie to the wells.
    errors = Uncertainty.of(outcome.fit, delta is not None, copies=len(line) / len(short or line))
    outcome = outcome.without_rays()
    depth = deepened(depth, outcome.fit.model, whole.distance) if deepen else depth
    covered = midpoint_span(short, whole.distance.d) if short else whole.distance
    model = final_model(outcome, errors, controls, covered, depth, distance)

    # 6. The final migration, unless the image of an earlier run serves.
    misfit = outcome.fit.data[0].misfit()
    if picks.migrated and picks.migrated.serves(model.vp, misfit, every, model.period):
        image = picks.migrated.stretched(model.vp)
    else:
        image = final_image(whole, model, every, short and short.without_direct_wave(water).rotated(surveyed.turn))
        keep_picks(replace(picks, migrated=Migrated(image, model.vp, misfit)))

    # 7 and 8. Checks, and the last corrections to the image.
    on_waveforms, compared = compare_waveforms(waveforms, picks.waveforms, model.tied)
    findings = list_findings(model, image, outcome, controls, short, on_waveforms)
    if compensate:
        attenuation = undo_attenuation(image, model.vp, model.tops[0], model.duration, model.period)
        findings.append(describe_attenuation(attenuation, model.duration))
    mute_water(image, model.tops[0], whole.wavelength)
    return _reported(assemble(model, image, outcome, controls, findings, compared), report)


def _reported(built: Built, report: Callable[[str], None]) -> Built:
    for text in (*map(str, built.rounds), *built.findings):
        report(text)
    return built


def _require_usable(
    line: Line, vwater: float | None, domain: str, wells: Sequence[tuple[float, Well]], delta: Model | float | None
) -> None:
    require_choice("domain", domain, ("depth", "time"))
    require(not wells or delta is None, "give a well or delta=, not both")
    require(len({position for position, _ in wells}) == len(wells), "two wells lie at one place on the line: give one")
    slowest, fastest = MIN_WATER_VELOCITY, MAX_WATER_VELOCITY
    require(vwater is None or slowest <= vwater <= fastest, f"vwater= must lie between {slowest} and {fastest} km/s")
    towed = line.survey.zrec is not None and line.survey.zrec <= _MAX_STREAMER_DEPTH
    require(towed, f"a streamer lies above {1000 * _MAX_STREAMER_DEPTH:g} m: check zrec=")
