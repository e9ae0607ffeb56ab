"""From the files of a finished line to the figures and the table of sflineqc."""

import csv
import io
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from subbasalt import rsf
from subbasalt.cli.exchange.wellfiles import WELL_KEYS, SuppliedWell, given_keys, read_wells
from subbasalt.cli.headerkeys import line_unit, read_map, read_title
from subbasalt.cli.prestack.stations import StationGathers
from subbasalt.cli.prestack.traces import HeaderTable
from subbasalt.core.axis import Array, Axis
from subbasalt.core.horizon import Horizon
from subbasalt.core.units import LENGTHS, Units
from subbasalt.core.values import GARDNER, Model
from subbasalt.formats import headers
from subbasalt.formats.horizontables import as_text, read_delivered, usual_name
from subbasalt.geometry.coordinates import as_declared
from subbasalt.interpretation.synthetic import Mistie, misties, synthetic_seismogram
from subbasalt.plotting.linefigures import ShownWell, draw_picks, draw_survey
from subbasalt.rsf.session import text_input
from subbasalt.traveltime.vertical import vertical_times

_SHOWN_GATHERS = 3
_MIN_LOG_TIME = 0.1  # s of two-way time that a log must span to make a synthetic seismogram
_MAX_PICK_DISTANCE = 0.05  # km from a gather, within which the times of reflections hardly change


def read_horizon_pieces(name: str, file: rsf.Input, along: Axis) -> list[Horizon]:
    """The horizons of the table of sfvelbuild in depth (km), split into pieces where they skip a trace of along."""
    pieces = []
    for horizon in read_delivered(text_input(name), read_map(file)):
        breaks = np.flatnonzero(np.abs(np.diff(horizon.x)) > 1.5 * along.d) + 1
        errors = np.asarray(horizon.error)
        for run in np.split(np.arange(len(horizon.x)), breaks):
            pieces.append(replace(horizon, x=horizon.x[run], level=horizon.level[run], error=errors[run]))
    return pieces


def tied_wells(file: rsf.Input, image: Model, vp: Model, horizons: list[Horizon]) -> tuple[list[ShownWell], str]:
    """The wells that the keys name, and the table of their mis-ties as CSV."""
    line = read_map(file)
    epsg = read_title(file).epsg
    shown = []
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow(["Well", "Marker", "Drilled (m)", "Result (m)", "Mis-tie (m)", "Stated error (m)"])
    for number, drilled in enumerate(read_wells(given_keys(WELL_KEYS), Units(), line_unit(file)), 1):
        name = drilled.log.name or f"well {number}"
        x = drilled.placed(line, epsg, (vp.distance.o, vp.distance.last))[0]
        point = None
        if line and drilled.x is None:
            place = drilled.on_map(line, epsg)
            point = complex(place.by["map"][0]) * (LENGTHS[place.unit] / LENGTHS[line.unit] if place.unit else 1)
        well, rows = _tie(drilled, x, image, vp, horizons)
        shown.append(replace(well, name=name, point=point))
        for row in rows:
            lengths = row.drilled, row.imaged, row.imaged - row.drilled, row.error
            metres = [round(1e3 * each) if np.isfinite(each) else "" for each in lengths]
            writer.writerow([as_text(name), as_text(row.marker), *metres])
    return shown, text.getvalue()


def _tie(
    drilled: SuppliedWell, x: float, image: Model, vp: Model, horizons: list[Horizon]
) -> tuple[ShownWell, list[Mistie]]:
    """A well at x (km) with its synthetic and mis-ties. Without check shots, the model times the top of the log."""
    log = drilled.log
    well = drilled.well
    column = Model(vp.column(x)[None], vp.depth, Axis(1))
    top_time = float(np.interp(log.depth[0], vp.depth.values, vertical_times(column)[0]))
    inside = log.depth < vp.depth.last
    times = well.times(log.depth[inside], top_time)
    density = _density(log.velocity, log.density)
    shown = ShownWell("", x, None, log.depth, log.velocity, drilled.tops, None)
    if not inside.any() or np.ptp(times) < _MIN_LOG_TIME:
        return shown, []
    synthetic = synthetic_seismogram(log.depth[inside], times, (log.velocity * density)[inside], image, vp, x)
    depths = np.linspace(*well.extent, 4000)
    tops = [(usual_name(name), depth) for name, depth in drilled.tops]
    rows = misties(depths, well.times(depths, top_time), tops, horizons, vp, x, synthetic.period)
    return replace(shown, synthetic=synthetic), rows


def _density(velocity: Array, logged: Array | None) -> Array:
    """The density log, with its gaps filled by Gardner's relation scaled to it."""
    guess = velocity ** GARDNER[1]
    if logged is None or not np.any(logged > 0):
        return guess
    return np.where(logged > 0, logged, guess * np.median((logged / guess)[logged > 0]))


def survey_figure(gathers: StationGathers, tfile: str | None, wells: list[ShownWell]) -> Figure:
    """The map, fold and feathering of a line. tfile names the trace headers of its streamer, in shooting order."""
    sign = 1 if gathers.common == "shot" else -1
    spreads = zip(gathers.positions, gathers.offsets, strict=True)
    midpoints = np.concatenate([position + 0.5 * sign * np.unique(offsets) for position, offsets in spreads])
    ends = np.zeros((2, 0), complex)
    record = np.zeros(0, int)
    if tfile:
        table = HeaderTable(rsf.Input(Path(tfile)))
        words = headers.geometry_words(table.columns(headers.GEOMETRY))
        has_source = (words.source != 0) | ~words.source.imag.any()  # on a line along x, a source may lie at 0
        located = has_source & (words.receiver != 0) & (words.source != words.receiver)
        if located.any():
            words = words.where(located)
            raw = np.array([words.source, words.receiver])
            ends = as_declared(raw, words.scale, int(np.median(words.code)), table.unit).on_map(raw, words.scale)
            record = words.records
    title = read_title(gathers.file)
    system = f"{title.system} EPSG:{title.epsg}" if title.epsg else title.system
    return draw_survey(gathers.map, ends, record, midpoints, wells, system.strip())


def fit_figure(gathers: StationGathers, fitted: rsf.Input) -> Figure:
    """A few gathers from along the line, among those that have refractions, with the picks of sfvelbuild."""
    rows = fitted.floats((fitted.size(1), 5)).astype(float)
    rows[:, :2] *= gathers.units.km_per_unit
    refractions = rows[rows[:, 4] == 1]
    places = np.unique(refractions[:, 0]) if len(refractions) else gathers.positions
    wanted = np.quantile(places, (np.arange(_SHOWN_GATHERS) + 0.5) / _SHOWN_GATHERS, method="nearest")
    loaders = list(gathers.loaders())
    chosen = [loaders[n] for n in np.unique(np.abs(gathers.positions[:, None] - wanted).argmin(axis=0))]
    reach = min(0.5 * gathers.interval or np.inf, _MAX_PICK_DISTANCE)  # reflections are picked between shots
    return draw_picks([(x, load()) for x, load in chosen], rows, reach, 1 if gathers.common == "shot" else -1)
