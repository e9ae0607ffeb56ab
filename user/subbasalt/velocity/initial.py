"""Before the first round: the velocity of the water, the seabed, the mesh of the line, and the model to start from."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import InputError
from subbasalt.core.values import Model
from subbasalt.tomography.mesh import Mesh
from subbasalt.tomography.model import Subsurface, each_row
from subbasalt.tomography.rocks import SEABED_CONTRAST
from subbasalt.traveltime.vertical import vertical_times
from subbasalt.velocity.convergence import Interim, LinePicks, Surveyed
from subbasalt.velocity.grid import default_distance
from subbasalt.velocity.picking.reflections import deepest_reflector
from subbasalt.velocity.picking.refractions import pick_refractions
from subbasalt.velocity.picking.soundings import Sounding, take_soundings
from subbasalt.velocity.picking.waterbottom import pick_seabed
from subbasalt.velocity.survey.imaging import Imager
from subbasalt.velocity.survey.line import Line
from subbasalt.velocity.survey.seabed import SeabedLine

POOLING_REACH = 0.35  # of the longest offset: how far to each side soundings are pooled
_GRADIENT = 0.5  # 1/s: dv/dz where no sounding gives a velocity
_MAX_START_VELOCITY = 5.0  # km/s: a first guess needs no faster rock, and a sounding that has it is seldom right
_MIN_COLUMN_GAP = 2.5  # wavelengths in water between columns of nodes
_MAX_COLUMNS = 36  # along the longest offset; with the levels, they bound the cost of the solver
_MAX_LEVELS = 40
_ETA_LEVELS = 8
_ETA_COLUMN_GAP = 30.0  # km
_THIN_BED_PERIODS = 0.8  # from a peak to the trough under it, within which they are the top and base of one thin bed
_MIN_DEPTH = 3.0  # km that a mesh reaches,
_MIN_DEPTH_RATIO = 0.4  # and this share of the longest offset
_MARGIN_PERIODS = 5.0  # that it goes on under the last strong reflector,
_MARGIN_SHARE = 0.15  # or this share of the time to it


@dataclass(frozen=True, eq=False)
class FirstGuess:
    """The velocities that a line starts from, before they are put on a mesh."""

    soundings: tuple[Sounding, ...]
    vwater: float  # km/s
    longest: float  # offset, km
    start: Model | None  # the user's, km/s
    timed: bool  # whether that is interval velocity against two-way time
    earlier: Model | None  # the result of an earlier run, km/s

    def on(self, mesh: Mesh) -> Subsurface:
        """The user's model in depth, or else the pooled soundings with velocity never falling: a velocity flood.

        Too fast a start is the safe side, since multiples are slower than primaries. So of the soundings and any
        interval velocities in time, such as Dix's, the faster serve.
        """
        if self.start and not self.timed:
            return given_model(mesh, self.start, self.vwater)
        reach = POOLING_REACH * self.longest
        rows = [_on_levels(each, mesh.levels) for each in self.soundings]
        places = np.array([each.position for each, row in zip(self.soundings, rows, strict=True) if len(row)])
        guesses = (
            [_pooled(places, np.array([row for row in rows if len(row)]), mesh.columns, reach)] if len(places) else []
        )
        if self.start:
            x = mesh.columns.values
            times = mesh.surface_at(x)[:, None] + mesh.levels + 0.5 * mesh.levels[1]  # the first is then in rock
            guesses.append(_pooled(x, np.log(self.start.at(x[:, None], times)), mesh.columns, reach))
        trend = np.log(SEABED_CONTRAST * self.vwater) + 0.5 * _GRADIENT * mesh.levels
        flooded = np.maximum.accumulate(np.max(guesses, axis=0) if guesses else trend, axis=-1)
        return Subsurface.of(mesh, self.vwater, np.exp(flooded).clip(self.vwater, _MAX_START_VELOCITY))

    def without_horizons(self, mesh: Mesh) -> Subsurface:
        """The same on the nodes of a mesh, without all that rounds have added to it."""
        return self.on(replace(mesh, horizons=(), background=None, held=None, wells=()))


def sound_line(line: Line, vwater: float | None, picks: LinePicks | None) -> tuple[tuple[Sounding, ...], float]:
    """The soundings of a line and the velocity of its water (km/s), unless kept picks have them."""
    if picks:
        return picks.surveyed.soundings, picks.surveyed.vwater
    vwater = line.vwater if isinstance(line, SeabedLine) else vwater
    try:
        soundings = take_soundings(line, vwater)
    except InputError:
        if not vwater:
            raise
        soundings = []
    return tuple(soundings), vwater or float(np.median([each.profile.velocity[0] for each in soundings]))


def water_error(line: Line, given: float | None, measured: float | None) -> float:
    """The relative error of the velocity of water: as given, as measured on the direct wave, or else as sounded."""
    if given:
        return 1e-5
    return 0.007 if measured or isinstance(line, SeabedLine) else 0.02


def start_line(
    whole: Imager,
    guess: FirstGuess,
    resume: Interim | None,
    bottom: float | None,
    zero_phased: bool,
    separate: bool,
    report: Callable[[str], None],
) -> tuple[Imager, Surveyed, Interim]:
    """Return a thinned zero-phase copy of a line, what is measured on it once, and the state for its next round.

    bottom (km) limits the depth of the model. The other arguments are those of build_velocity.
    """
    distance = default_distance(whole.line, whole.distance.d)
    imager, seabed, turn = pick_seabed(
        whole.thinned(), _water_model(distance, guess.vwater), zero_phased, separate, report
    )
    if resume:
        report(f"resuming after round {len(resume.history)}")
        state = resume
    else:
        mesh = _deep_enough_mesh(imager, distance, seabed, guess, bottom or np.inf)
        if guess.earlier:
            report("starting from the model of an earlier run")
            state = Interim(guess.vwater, given_model(mesh, guess.earlier, guess.vwater, kept=False))
        else:
            state = Interim(guess.vwater, guess.on(mesh))
    refractions = pick_refractions(imager, state.model)
    return imager, Surveyed(guess.vwater, guess.soundings, turn, imager.multiples, refractions), state


def line_mesh(distance: Axis, seabed: Array, duration: float, period: float, wavelength: float, longest: float) -> Mesh:
    """Nodes as close as the band can resolve, from the seabed (s at each position) down for a duration (s)."""
    span = distance.last - distance.o or wavelength
    count = max(math.ceil(span / max(_MIN_COLUMN_GAP * wavelength, longest / _MAX_COLUMNS)), 3)
    columns = Axis(count + 1, span / count, distance.o)
    levels = np.linspace(0, duration, int(np.clip(duration / period, 4, _MAX_LEVELS)) + 1)
    parts = int(span / _ETA_COLUMN_GAP / 2 + 0.25) * 2
    coarse = Axis(_ETA_LEVELS, duration / (_ETA_LEVELS - 1)), Axis(parts + 1, span / max(parts, 1), distance.o)
    return Mesh(distance, columns, levels, seabed, coarse=coarse, thin=_THIN_BED_PERIODS * period)


def given_model(mesh: Mesh, velocity: Model, vwater: float, kept: bool = True) -> Subsurface:
    """Put a model in depth (km/s) on a mesh. If it is kept it is the background, whose detail the fit leaves."""
    step = mesh.levels[1] / 12
    levels = Axis(int(mesh.levels[-1] / step) + 2, step)
    x = mesh.distance.values
    own = replace(velocity, data=np.array([velocity.column(at) for at in x]), distance=mesh.distance)
    times = vertical_times(own) + 2 * own.depth.o / vwater
    # Its seabed may lie a little deeper than the picked one, and water is no start for rock.
    rock = np.minimum((own.data > 1.02 * vwater).argmax(axis=1) + 1, own.depth.n - 1)
    wanted = np.maximum(mesh.surface[:, None] + levels.values, times[np.arange(len(x)), rock, None])
    background = Model(each_row(wanted, times, np.log(own.data)), levels, mesh.distance)
    nodes = np.exp(background.at(mesh.columns.values[:, None], mesh.levels))
    return Subsurface.of(replace(mesh, background=background) if kept else mesh, vwater, nodes)


def _water_model(distance: Axis, vwater: float) -> Subsurface:
    ends = Axis(2, distance.last - distance.o or 1.0, distance.o)
    return Subsurface.of(Mesh(distance, ends, np.array([0.0, 1.0]), np.zeros(distance.n)), vwater, vwater)


def _deep_enough_mesh(imager: Imager, distance: Axis, seabed: Array, guess: FirstGuess, bottom: float) -> Mesh:
    """A mesh that reaches under the last strong reflector, or to a bottom (km) if that comes first."""
    survey, period = imager.line.survey, imager.line.period
    seabed = np.interp(distance.values, imager.distance.values, seabed)

    def down_to(duration: float) -> Mesh:
        return line_mesh(distance, seabed, max(duration, 4 * period), period, imager.wavelength, survey.longest)

    recorded = survey.time.last - float(np.median(seabed))
    model = guess.on(down_to(recorded))
    columns = model.columns(imager.distance)
    depths = np.array([max(_MIN_DEPTH_RATIO * survey.longest, _MIN_DEPTH), bottom])
    shortest, longest = np.median(columns.level_of(depths), axis=0) * (1 + _MARGIN_SHARE)
    searched = min(float(columns.depths[:, -2].min()), (1 + _MARGIN_SHARE) * bottom)
    last = deepest_reflector(replace(imager, bottom=searched), model)
    wanted = max(shortest, last + max(_MARGIN_PERIODS * period, _MARGIN_SHARE * last))
    return down_to(min(wanted, longest, recorded))


def _on_levels(sounding: Sounding, levels: Array) -> Array:
    """ln(km/s) at times under the seabed (s), with a gradient under the sounding's end; empty if it has no rock."""
    profile = sounding.profile
    z = profile.depth.values
    inside = (z > sounding.top + 2 * profile.depth.d) & (z <= sounding.bottom)
    if not inside.any():
        return np.zeros(0)
    known = sounding.times(z[inside]) - sounding.times(sounding.top)
    return np.interp(levels, known, np.log(profile.velocity)[inside]) + 0.5 * _GRADIENT * (levels - known[-1]).clip(0)


def _pooled(places: Array, rows: Array, columns: Axis, reach: float) -> Array:
    """Interpolate rows (place, level) to the columns, with a median and a Gaussian over a reach, km."""
    medians = np.array([np.median(rows[np.abs(places - at) <= reach], axis=0) for at in places])
    order = np.argsort(places)
    logs = np.array([np.interp(columns.values, places[order], level[order]) for level in medians.T]).T
    return ndimage.gaussian_filter(logs, (0.5 * reach / columns.d, 0), mode="nearest")
