"""From shots to a velocity model and an image, in three rounds: overburden, basalt, beneath."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from subbasalt import taup
from subbasalt.core.axis import Array, Axis, round_step
from subbasalt.core.errors import require, require_positive
from subbasalt.core.values import Model
from subbasalt.migration import Image, Migration
from subbasalt.traveltime import Earth
from subbasalt.velocity.flatness import compare_flatness
from subbasalt.velocity.guide import FAST, STEP, Guide, first_velocities
from subbasalt.velocity.line import Line
from subbasalt.velocity.strata import Strata
from subbasalt.velocity.stripping import Stripper
from subbasalt.velocity.well import Well

_TILTED = 35.0  # degrees of phase at the seabed, beyond which the data are not taken for zero-phase
_ROUGH, _FINE = 0.06, 0.02  # errors that separation allows for: of a flood velocity, and of the final model
_ANISOTROPIC = 0.05  # by which the velocity in a well may differ from the seismic one
_OFFSETS = 20


@dataclass(frozen=True)
class Round:
    """How many layers it closed, and the flatness of their gathers before and after, from 0 to 1."""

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
            "kept" + " for the given horizons" * self.held if self.kept else "no better, so the first velocities stay"
        )
        layers = f"{self.layers} layer{'s' * (self.layers > 1)}"
        return f"{self.name}: {layers}, flatness {self.before:.3f} to {self.after:.3f}, {verdict}"


@dataclass(frozen=True, eq=False)
class Built:
    """A model and the image made with it, on one grid, in km and km/s.

    error is relative, and 1 where the data say nothing. horizons is (horizon, distance), from the seabed
    down. basalt is the two of them that bound it, or None if there is none.
    """

    vp: Model
    error: Model
    horizons: Array
    basalt: Array | None
    image: Image
    rounds: tuple[Round, ...]


def build_velocity(
    line: Line,
    vwater: float | None = None,
    depth: Axis | None = None,
    distance: Axis | None = None,
    *,
    start: Model | None = None,
    horizons: Model | None = None,
    well: tuple[float, Well] | None = None,
    separate: bool = True,
    report: Callable[[str], None] = lambda text: None,
) -> Built:
    """Work down through the reflectors, and migrate with the result. report is told of each step.

    start gives each layer its first velocity and gradient. horizons, with a row for each position and a sample for
    each horizon, are honoured where a reflection matches them. A well, with its position, guides the layers
    that turn no rays.
    """
    require(len(line) >= 8, f"velocity building needs a line of at least 8 gathers, not {len(line)}")
    require(vwater is None or 1.4 <= vwater <= 1.56, "vwater= must lie between 1.4 and 1.56 km/s")
    require(line.survey.zrec is not None and line.survey.zrec <= 0.05, "velocity building needs a streamer, above 50 m")
    first = first_velocities(line, vwater)
    vwater = vwater or float(np.median([each.profile.velocity[0] for each in first.guide.soundings]))
    wavelength = vwater * line.period
    along, depth = line.fine_positions, depth or default_depth(line)
    model = Guide.of_model(start, along, 0.1) if start else None
    given = list(np.array([horizons.column(x) for x in along.values]).T) if horizons else []
    deep = model
    if well:
        nearest = min(first.guide.soundings, key=lambda each: abs(each.position - well[0]))
        deep = Guide([well[1].sounding(well[0], nearest.profile, wavelength / 4)], _ANISOTROPIC)
    stripper = Stripper(first, depth.last, model or first.guide, deep, given)

    water = Strata.water(along, vwater)
    seabed, phase = stripper.seabed(line, water)
    if abs(phase) > _TILTED:
        phase = 180.0 if abs(phase) > 180 - _TILTED else phase
        report(f"the seabed has a phase of {phase:.0f} degrees, so the data are turned to zero phase")
        line = line.rotated(-phase)
    rounds: list[Round] = []

    def judged(name: str, data: Line, above: Strata, strata: Strata) -> Strata:
        count, done = len(above.layers) - 1, Round(name, len(strata.layers) - len(above.layers))
        if done.layers:
            before = _unchanged(above, strata, stripper)
            done = Round(name, done.layers, *compare_flatness(data, before, strata, count), stripper.tied > count)
            strata = strata if done.kept else before
        rounds.append(done)
        report(str(done))
        return strata

    def cleaned(strata: Strata, verr: float) -> Line:
        return line.separated(Earth(strata.velocity(depth)), verr) if separate else line

    strata = stripper.overburden(line, water, seabed)
    strata = judged("overburden", line, strata.upper(2), strata)
    if first.step:
        data, above = cleaned(strata, _ROUGH), strata
        # Separation with a poor first velocity can take the base away.
        while strata.open.echo > 0 and (
            closed := stripper.deeper(data, strata, line) or (data is not line and stripper.deeper(line, strata, line))
        ):
            strata = closed
        strata = judged("basalt", line, above, strata)
    data, above = cleaned(strata, _ROUGH), strata
    while closed := stripper.deeper(data, strata):
        strata = closed
    # Separation favours the velocity that it was given, so the recorded data have the last word.
    strata = judged("beneath", data, above, stripper.again(line, strata, len(above.layers) - 1))

    bounds = _basalt(strata)
    for text in _findings(strata, bounds, len(stripper.given)):
        report(text)
    distance = distance or default_distance(line)
    vp, found = strata.velocity(depth, distance), [np.interp(distance.values, along.values, z) for z in strata.horizons]
    image = Migration(Earth(vp), line.survey, depth, distance, offsets=gather_offsets(line))(cleaned(strata, _FINE))
    basalt = np.array([found[index - 1] for index in bounds]) if bounds else None
    return Built(vp, strata.errors(depth, distance), np.array(found), basalt, image, tuple(rounds))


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


def _unchanged(above: Strata, strata: Strata, stripper: Stripper) -> Strata:
    """The same horizons in time, with the velocities that the round began with."""
    result = above
    for index in range(len(above.layers), len(strata.layers)):
        old = replace(stripper.first[index - 1], top=result.open.top, error=strata.layers[index - 1].error)
        result = result.reopened(old)
        result = result.above(replace(strata.layers[index], top=result.depth_at(strata.times[index])))
    return result


def _basalt(strata: Strata) -> tuple[int, int] | None:
    """The layers whose tops bound it: fast rock under a step, down to where impedance falls."""
    means = strata.means
    top = next((n for n in range(1, len(means)) if means[n] > max(FAST, STEP * means[n - 1])), len(means))
    base = next((n for n in range(top + 1, len(means) + 1) if strata.layers[n].echo < 0), None)
    return (top, base) if base else None


def _findings(strata: Strata, bounds: tuple[int, int] | None, unused: int) -> list[str]:
    tops, lines = np.median([layer.top for layer in strata.layers], axis=1), []
    for n, speed in list(enumerate(strata.means))[1:]:
        kind, error = "basalt" if bounds and bounds[0] <= n < bounds[1] else "layer", np.median(strata.layers[n].error)
        lines.append(f"{kind} from {tops[n]:.3f} to {tops[n + 1]:.3f} km: {speed:.2f} km/s, within {100 * error:.1f} %")
    lines.append(f"the data do not constrain velocity below {tops[-1]:.3f} km")
    if not bounds:
        lines.append("no basalt: no fast layer has slower rock beneath it")
    if unused:
        lines.append(f"{unused} of the given horizons match no reflection, and were not used")
    return lines
