"""The main job: from the gathers of a line to a velocity model and a depth image."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from subbasalt import taup
from subbasalt.core.axis import Array, Axis, round_step
from subbasalt.core.errors import InputError, require, require_choice, require_positive
from subbasalt.core.values import Model
from subbasalt.migration import Image
from subbasalt.tomography.regions import Regions
from subbasalt.tomography.solver import Evidence, Solution
from subbasalt.velocity.appraisal import basalt_bounds, fast_bodies, velocity_errors
from subbasalt.velocity.imaging import BINS, Imager
from subbasalt.velocity.initial import Priors, node_columns
from subbasalt.velocity.line import Line, spanning
from subbasalt.velocity.quality import Round, check_gathers, check_picks, check_room, describe_regions, summarise_rounds
from subbasalt.velocity.seabed import SeabedLine
from subbasalt.velocity.soundings import Sounding, find_refractor, from_time, take_soundings
from subbasalt.velocity.stripping import Stage, fit_together, flood_with_cover, strip_layer
from subbasalt.velocity.update import measure_region
from subbasalt.velocity.waterbottom import pick_seabed, without_water
from subbasalt.velocity.well import Well

_FEWEST = 8  # gathers of a streamer
_SEA_WATER = 1.4, 1.56  # the range of its velocity, km/s
_TOWED = 0.05  # km: the deepest streamer
_FINAL_ERROR = 0.02  # the relative error of the final model that separation allows for
_DEPTH_STEP, _DISTANCE_STEP = 0.11, 0.25  # km for each second of period: 1/14 and 1/6 of a wavelength in water


@dataclass(frozen=True, eq=False)
class Built:
    """A velocity model and the depth image made with it, on one grid.

    Parameters
    ----------
    vp : P velocity, km/s.
    error : its relative standard error, which is 1 where the data say nothing.
    horizons : (horizon, distance), the boundaries of the regions from the seabed down, km.
    basalt : (2, distance), its top and base, which coincide where it is absent, km; None if the line has none.
    image : the stack and its gathers.
    rounds : how much flatter the gathers got in the overburden, in the basalt and beneath.
    findings : sentences on the result. Those on what looks wrong begin with "warning: ".
    """

    vp: Model
    error: Model
    horizons: Array
    basalt: Array | None
    image: Image
    rounds: tuple[Round, ...]
    findings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Interim:
    """All that velocity building has found by the end of a round.

    Parameters
    ----------
    soundings : the velocities that need no migration.
    vwater : km/s.
    refractor : the velocity (km/s) and intercept time (s) of any fast rock in the first breaks.
    stage : how far layer stripping has come.
    """

    soundings: Sequence[Sounding]
    vwater: float
    refractor: tuple[float, float] | None
    stage: Stage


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
) -> Built:
    """Build a P velocity model by layer stripping and tomography, with no picking, and migrate the line with it.

    After section 2.3 of Droujinine et al. (2008). The numbers of the steps are those in the docstring of the package.

    Parameters
    ----------
    line : the shots of a streamer, or a SeabedLine.
    vwater : km/s; by default it is measured on the seabed reflection.
    depth, distance : the grid of the result, km; by default from the band and the line.
    start : the velocity (km/s) that each region starts from and stays near; by default, that of the soundings.
    horizons : depths (km), with a row for each position and a sample for each horizon. One that a reflection matches
        becomes a boundary.
    domain : time if those two come from the time route. start is then interval velocity against two-way time (s), and
        serves the cover alone. horizons are two-way times (s), which choose the boundaries and leave their depths free.
    well : its position (km), and its log.
    stations : an ocean-bottom line under the streamer's. Its moveout joins the last fit.
    separate : whether a line with sea-surface multiples has them, and converted waves, removed in each deep round.
    zero_phased : whether the wavelet is known to be zero-phase; else the data are turned if the seabed is not a peak.
    report : is told what was found.
    resume, keep : keep is shown each finished round. Given one as resume, with the same inputs, work goes on from it.

    Returns
    -------
    The model, its errors and boundaries, the image, and what the checks found.
    """
    require_choice("domain", domain, ("depth", "time"))
    _require_usable(line, vwater)
    depth, distance, timed = depth or default_depth(line), distance or default_distance(line), domain == "time"

    # 1. Velocities that need no migration.
    if resume:
        soundings, vwater, refractor = resume.soundings, resume.vwater, resume.refractor
    else:
        soundings, vwater = _soundings_and_water(line, vwater, start)
        refractor = None if start and not timed else find_refractor(line)
    priors = Priors(soundings, refractor, timed=timed, well=well)

    # 2. The water, and the seabed.
    line = line.without_direct_wave(vwater)
    imager, water = _through_water(line, vwater, depth.last)
    priors = _with_user_model(priors, water, start, horizons)
    imager, seabed = pick_seabed(imager, water, zero_phased, separate, report)

    # 3 to 5. Down through the regions: flood, pick the base, update.
    stage = resume.stage if resume else flood_with_cover(imager, water, seabed, priors)
    if resume:
        report(f"resuming after layer {len(stage.updates)}")
    while not stage.finished:
        top = np.median(stage.model.tops(imager.distance.values)[-1])
        report(f"measuring layer {len(stage.boundaries)}, under {top:.2f} km")
        stage = strip_layer(imager, stage, priors)
        keep(Interim(soundings, vwater, refractor, stage))

    # 6. One fit of all regions.
    more = _station_moveout(stations, imager, stage, report) if stations else []
    solution = fit_together(imager, stage, priors, more)

    # 7. The final migration.
    model = solution.model
    image = imager.separated(model, _FINAL_ERROR).final_image(model, depth, distance, gather_offsets(line))
    image = replace(image, stack=without_water(image.stack, model.tops(distance.values)[1], imager.wavelength))

    # 8. Errors and checks.
    return _appraised(imager, stage, priors, solution, image, report)


def _require_usable(line: Line, vwater: float | None) -> None:
    enough, (slowest, fastest) = isinstance(line, SeabedLine) or len(line) >= _FEWEST, _SEA_WATER
    require(enough, f"velocity building needs a line of at least {_FEWEST} gathers, not {len(line)}")
    require(vwater is None or slowest <= vwater <= fastest, f"vwater= must lie between {slowest} and {fastest} km/s")
    require(line.survey.zrec is not None and line.survey.zrec <= _TOWED, f"a streamer lies above {1000 * _TOWED:g} m")


def _soundings_and_water(line: Line, vwater: float | None, start: Model | None) -> tuple[Sequence[Sounding], float]:
    """The soundings, and the velocity of water (km/s). With that and a start given, soundings may fail."""
    vwater = line.vwater if isinstance(line, SeabedLine) else vwater
    try:
        soundings = take_soundings(line, vwater)
    except InputError:
        if not (start and vwater):
            raise
        soundings = []
    return soundings, vwater or float(np.median([each.profile.velocity[0] for each in soundings]))


def _through_water(line: Line, vwater: float, bottom: float) -> tuple[Imager, Regions]:
    """An imager with positions about half a wavelength apart, and a model of water alone along the whole line."""
    wavelength = vwater * line.period
    distance = default_distance(line, round_step(0.5 * wavelength))
    water = Regions(distance, node_columns(distance, wavelength)).over("water", np.zeros(distance.n), vwater)
    return Imager.of(line, wavelength, line.covered(distance.d), bottom), water


def _with_user_model(priors: Priors, grid: Regions, start: Model | None, horizons: Model | None) -> Priors:
    """With the user's horizons at the positions of a model, and the user's velocity at its columns of nodes."""
    if horizons:
        priors = replace(priors, horizons=list(np.array([horizons.column(x) for x in grid.distance.values]).T))
    if start and priors.timed:
        return replace(priors, dix=[from_time(start, x) for x in grid.columns.values])
    if start:
        return replace(priors, given=[Sounding(x, start.profile(x), 0, start.depth.last) for x in grid.columns.values])
    return priors


def _station_moveout(line: SeabedLine, towed: Imager, stage: Stage, report: Callable[[str], None]) -> list[Evidence]:
    """The moveout that stations show in each region in which the streamer found reflections."""
    imager = Imager.of(line, towed.wavelength, towed.distance, towed.bottom)
    evidence = [measure_region(imager, stage.model, index, stage.near) for index in stage.measured]
    count = sum(len(each.residual) for each in evidence)
    report(f"the stations add {count} moveout picks" if count else "warning: the stations add nothing to this line")
    return evidence


def _appraised(
    imager: Imager, stage: Stage, priors: Priors, solution: Solution, image: Image, report: Callable[[str], None]
) -> Built:
    """The model on the grid of its image, with the basalt, the errors and the checks, which are also reported."""
    model, covered, period = solution.model, imager.distance, imager.line.period
    depth, distance = image.stack.depth, image.stack.distance
    vp, tops = model.velocity(depth, distance), model.tops(distance.values)[1:]
    bodies = fast_bodies(model, stage.boundaries, covered.values)
    errors = velocity_errors(solution, stage.boundaries, bodies, covered, depth, distance)

    rounds = summarise_rounds(stage, bodies, priors)
    unused = len(priors.horizons) - sum(boundary.given is not None for boundary in stage.boundaries)
    notes = [f"{unused} of the given horizons match no reflection, and were not used"] if unused else []
    findings = describe_regions(model, stage.boundaries, bodies, errors, covered)
    findings += check_room(model.tops(covered.values)[-1], imager.bottom, imager.wavelength)
    findings += check_picks(model, [update.moveout for update in stage.updates], period, covered.values)
    findings += check_gathers(np.asarray(image.gathers), gather_offsets(imager.line), vp, errors, tops, covered, period)
    for text in (*map(str, rounds), *notes, *findings):
        report(text)
    basalt = basalt_bounds(model, bodies, distance.values) if bodies else None
    return Built(vp, errors, tops, basalt, image, rounds, tuple(findings))


def default_depth(line: Line, n: int | None = None, d: float | None = None) -> Axis:
    """The depths of a result: fine enough for the band, and as deep as the record and the spread can see.

    Parameters
    ----------
    line : the gathers.
    n, d : the number of depths and their step (km), if the user gives them.

    Returns
    -------
    An axis from sea level, km.
    """
    return taup.depth_axis(line.survey.time, line.survey.longest, n=n, d=d or round_step(_DEPTH_STEP * line.period))


def default_distance(line: Line, d: float | None = None) -> Axis:
    """The positions of a result: from the first source or receiver to the last.

    Parameters
    ----------
    line : the gathers.
    d : the step, km; by default from the band.

    Returns
    -------
    Positions at multiples of the step, km.
    """
    require_positive(dx=d)
    d, places = d or round_step(_DISTANCE_STEP * line.period), line.spool.positions
    ends = [line.survey.stations(at, np.r_[0, x]) for at, x in zip(places, line.spool.offsets, strict=True)]
    return spanning(min(map(np.min, ends)) + 1e-6 * d, max(map(np.max, ends)) - 1e-6 * d, d)


def gather_offsets(line: Line) -> Axis:
    """The offsets of the final image gathers.

    Parameters
    ----------
    line : the gathers.

    Returns
    -------
    The middles of equal bins from 0 to its longest offset, km.
    """
    return Axis(BINS, line.survey.longest / BINS, 0.5 * line.survey.longest / BINS, "Offset", "km")
