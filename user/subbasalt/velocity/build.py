"""From shots to a velocity model and an image, in three rounds: overburden, basalt, beneath."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from subbasalt import taup
from subbasalt.core.axis import Array, Axis, round_step
from subbasalt.core.errors import InputError, require, require_choice, require_positive
from subbasalt.core.values import Model
from subbasalt.migration import Image
from subbasalt.numerics.interpolate import read_at
from subbasalt.tomography.moveout import ImageGathers
from subbasalt.tomography.regions import Regions
from subbasalt.velocity.boundaries import find_seabed, peak_near
from subbasalt.velocity.descent import Stage, descend, fit_together, second_opinion, under_seabed
from subbasalt.velocity.doubts import flatness, pick_fit
from subbasalt.velocity.findings import basalt_bounds, fast_bodies, findings, velocity_errors
from subbasalt.velocity.floods import Hints
from subbasalt.velocity.imaging import Imager
from subbasalt.velocity.line import Line
from subbasalt.velocity.seabed import SeabedLine
from subbasalt.velocity.soundings import Sounding, find_refractor, from_time, take_soundings
from subbasalt.velocity.steps import TimeImage
from subbasalt.velocity.well import Well

_TILTED = 35.0  # degrees of phase at the seabed, beyond which the data are not taken for zero-phase
_COLUMNS = 2.5  # wavelengths in water between columns of nodes
_POOLED = 0.35  # of the longest offset: how far to each side soundings are pooled
_SEABED = 0.08, 0.5  # the reflection coefficients that a seabed may have
_FINAL = 0.02  # the error of the final model that separation allows for
_OFFSETS = 20


@dataclass(frozen=True)
class Round:
    """How many regions it measured, and the flatness of their gathers before and after, from 0 to 1."""

    name: str
    layers: int
    before: float = math.nan
    after: float = math.nan
    held: bool = False  # by a given horizon

    @property
    def kept(self) -> bool:
        return self.held or self.after > self.before

    def __str__(self) -> str:
        if not self.layers:
            return f"{self.name}: no reflection to measure"
        verdict = (
            "kept" + " for the given horizons" * self.held if self.kept else "no flatter, so its first picks stand"
        )
        layers = f"{self.layers} layer{'s' * (self.layers > 1)}"
        return f"{self.name}: {layers}, flatness {self.before:.3f} to {self.after:.3f}, {verdict}"


@dataclass(frozen=True, eq=False)
class Built:
    """A model and the image made with it, on one grid, in km and km/s.

    error is relative, and 1 where the data say nothing. horizons is (horizon, distance), the boundaries of
    the regions from the seabed down. basalt is its top and base, which coincide where it is absent, or None.
    findings are sentences, and those on what looks wrong begin with "warning: ".
    """

    vp: Model
    error: Model
    horizons: Array
    basalt: Array | None
    image: Image
    rounds: tuple[Round, ...]
    findings: tuple[str, ...] = ()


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
    report: Callable[[str], None] = lambda text: None,
) -> Built:
    """Work down through the regions, fit them together, and migrate with the result.

    Parameters
    ----------
    line : the shots of a streamer, or a SeabedLine.
    vwater : km/s; by default it is measured on the seabed reflection.
    depth, distance : the grid of the result, km.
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
    """
    require_choice("domain", domain, ("depth", "time"))
    on_seabed = isinstance(line, SeabedLine)
    require(on_seabed or len(line) >= 8, f"velocity building needs a line of at least 8 gathers, not {len(line)}")
    require(vwater is None or 1.4 <= vwater <= 1.56, "vwater= must lie between 1.4 and 1.56 km/s")
    require(line.survey.zrec is not None and line.survey.zrec <= 0.05, "a streamer lies above 50 m")
    depth, distance = depth or default_depth(line), distance or default_distance(line)
    vwater = line.vwater if isinstance(line, SeabedLine) else vwater
    try:
        soundings = take_soundings(line, vwater)
    except InputError:
        if not (start and vwater):
            raise
        soundings = []
    vwater = vwater or float(np.median([each.profile.velocity[0] for each in soundings]))
    timed = domain == "time"
    refractor, line = None if start and not timed else find_refractor(line), line.without_direct_wave(vwater)
    wavelength = vwater * line.period
    step = round_step(0.5 * wavelength)
    imager = Imager.of(line, wavelength, line.covered(step), depth.last)
    water = _water(default_distance(line, step), wavelength, vwater)
    given = list(np.array([horizons.column(x) for x in water.distance.values]).T) if horizons else []
    hints = Hints(soundings, _POOLED * line.survey.longest, refractor, horizons=given, well=well, timed=timed)
    if start and timed:
        hints = replace(hints, dix=[from_time(start, x) for x in water.columns.values])
    elif start:
        starts = [Sounding(x, start.profile(x), 0.0, start.depth.last) for x in water.columns.values]
        hints = replace(hints, given=starts)

    imager, gathers, seabed = _zero_phase(imager, water, zero_phased, report)
    if not on_seabed and _has_multiples(gathers, 0.5 * vwater * seabed):
        report("the line has sea-surface multiples" + ", so each deep round begins with local separation" * separate)
        imager = replace(imager, multiples=separate)
    stage = under_seabed(imager, water, seabed, hints)
    while not stage.finished:
        top = np.median(stage.model.tops(imager.distance.values)[-1])
        report(f"measuring layer {len(stage.boundaries)}, under {top:.2f} km")
        stage = descend(imager, stage, hints)
    more = []
    if stations:
        more = second_opinion(Imager.of(stations, wavelength, imager.distance, depth.last), stage)
        count = sum(len(each.residual) for each in more)
        report(f"the stations add {count} moveout picks" if count else "warning: the stations add nothing to this line")
    solution = fit_together(imager, stage, hints, more)

    model, covered = solution.model, imager.distance
    bodies = fast_bodies(model, stage.boundaries, covered.values)
    errors, rounds = (
        velocity_errors(solution, stage.boundaries, bodies, covered, depth, distance),
        _rounds(stage, bodies, hints),
    )
    unused = len(given) - sum(boundary.given is not None for boundary in stage.boundaries)
    for text in map(str, rounds):
        report(text)
    if unused:
        report(f"{unused} of the given horizons match no reflection, and were not used")
    vp, image = (
        model.velocity(depth, distance),
        imager.separated(model, _FINAL).final_image(model, depth, distance, gather_offsets(line)),
    )
    basalt = basalt_bounds(model, bodies, distance.values) if bodies else None
    tops, picks = model.tops(distance.values)[1:], [update.moveout for update in stage.updates]
    assert image.gathers is not None
    found = findings(model, stage.boundaries, bodies, errors, covered) + pick_fit(
        model, picks, line.period, covered.values
    )
    found += flatness(image.gathers, gather_offsets(line), vp, errors, tops, covered, line.period)
    for text in found:
        report(text)
    return Built(vp, errors, tops, basalt, image, rounds, tuple(found))


def default_depth(line: Line, n: int | None = None, d: float | None = None) -> Axis:
    """Fine enough for the band, and as deep as the record and the spread can see."""
    return taup.depth_axis(line.survey.time, line.survey.longest, n=n, d=d or round_step(0.11 * line.period))


def default_distance(line: Line, d: float | None = None) -> Axis:
    """From the first station to the last."""
    require_positive(dx=d)
    d, places = d or round_step(0.25 * line.period), line.spool.positions
    ends = [line.survey.stations(at, np.r_[0, x]) for at, x in zip(places, line.spool.offsets, strict=True)]
    first, last = math.floor(min(map(np.min, ends)) / d + 1e-6), math.ceil(max(map(np.max, ends)) / d - 1e-6)
    return Axis(last - first + 1, d, first * d, "Distance", "km")


def gather_offsets(line: Line) -> Axis:
    return Axis(_OFFSETS, line.survey.longest / _OFFSETS, 0.5 * line.survey.longest / _OFFSETS, "Offset", "km")


def _water(distance: Axis, wavelength: float, vwater: float) -> Regions:
    span = distance.last - distance.o
    count = max(math.ceil(span / (_COLUMNS * wavelength)), 3)
    return Regions(distance, Axis(count + 1, span / count, distance.o)).over("water", np.zeros(distance.n), vwater)


def _zero_phase(
    imager: Imager, water: Regions, known: bool, report: Callable[[str], None]
) -> tuple[Imager, ImageGathers, Array]:
    """With the line turned, if need be, so that the seabed is a peak; its gathers through water, and that peak (s)."""
    gathers, line = imager.near_gathers(water), imager.line
    if isinstance(line, SeabedLine):
        seabed, phase = 2 * np.interp(imager.distance.values, *line.floor) / line.vwater, 0.0
    else:
        seabed, phase = find_seabed(gathers, imager.wavelength)
    require(np.median(seabed) < 0.9 * TimeImage.of(gathers).time.last, "the model ends at the seabed: raise nz=")
    if abs(phase) > _TILTED and not known:
        phase = 180.0 if abs(phase) > 180 - _TILTED else phase
        report(f"the seabed has a phase of {phase:.0f} degrees, so the data are turned to zero phase")
        # Depth runs the same way as time, so the phase of the image is that of the data.
        imager = replace(imager, line=imager.line.rotated(-phase))
        gathers = imager.near_gathers(water)
    return imager, gathers, peak_near(TimeImage.of(gathers), seabed)


def _has_multiples(gathers: ImageGathers, seabed: Array) -> bool:
    """Whether the seabed (km) comes again at twice its depth, reversed, and alike at all its precritical offsets."""
    near = gathers.data[:, : max(int(np.sum(gathers.offsets.values < 1.6 * np.median(seabed))), 3)].swapaxes(0, 1)
    first, second = (
        np.median([read_at(traces, gathers.velocity.depth, z[:, None])[:, 0] for traces in near], axis=1)
        for z in (seabed, 2 * seabed)
    )
    ratios = -second / (np.abs(first[:2]).mean() + 1e-30)
    return bool(ratios.min() > max(_SEABED[0], 0.5 * ratios.max()) and ratios.max() < _SEABED[1])


def _rounds(stage: Stage, bodies: list[int], hints: Hints) -> tuple[Round, ...]:
    """The regions above the first fast body, the fast bodies, and the rest."""
    measured = [index for index, update in enumerate(stage.updates, 1) if len(update.moveout.residual)]
    above = [index for index in measured if index < min(bodies, default=2)]
    groups = above, [index for index in measured if index in bodies], [n for n in measured if n not in above + bodies]
    rounds = []
    for name, group in zip(("overburden", "basalt", "beneath"), groups, strict=True):
        flatness = [(stage.updates[index - 1].before, stage.updates[index - 1].after) for index in group]
        held = any(hints.held_depths(each) is not None for n, each in enumerate(stage.boundaries) if n in group)
        before, after = np.mean(flatness, axis=0).tolist() if group else (math.nan, math.nan)
        rounds.append(Round(name, len(group), before, after, held))
    return tuple(rounds)
