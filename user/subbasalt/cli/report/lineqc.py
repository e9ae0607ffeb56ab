"""From the files of a finished line to the figures and the table of sflineqc."""

import csv
import io
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from subbasalt import rsf
from subbasalt.cli.exchange.wellfiles import WELL_KEYS, Drilled, given_keys, read_wells
from subbasalt.cli.headerkeys import line_unit, read_map, read_title
from subbasalt.cli.prestack.stations import StationGathers
from subbasalt.cli.prestack.traces import HeaderTable
from subbasalt.core.axis import Array, Axis
from subbasalt.core.horizon import Horizon
from subbasalt.core.units import LENGTHS, Units
from subbasalt.core.values import Model
from subbasalt.formats import headers
from subbasalt.formats.horizontables import as_text, read_delivered, usual_name
from subbasalt.geometry.coordinates import as_declared
from subbasalt.interpretation.synthetic import Mistie, misties, synthetic_seismogram
from subbasalt.plotting.linefigures import ShownWell, picks_figure, survey_figure
from subbasalt.rsf.session import text_input
from subbasalt.traveltime.vertical import vertical_times

_SHOWN_GATHERS = 3
_SHORTEST_LOG = 0.1  # s of two-way time, under which a log makes no synthetic
_GARDNER = 0.25  # density grows as this power of velocity, where it was not logged


def read_horizon_pieces(name: str, file: rsf.Input, along: Axis) -> list[Horizon]:
    """The pieces in depth, with their errors, of a table that was written for a section."""
    pieces = []
    for horizon in read_delivered(text_input(name), read_map(file)):
        for run in np.split(np.arange(len(horizon.x)), np.flatnonzero(np.abs(np.diff(horizon.x)) > 1.5 * along.d) + 1):
            pieces.append(
                replace(horizon, x=horizon.x[run], level=horizon.level[run], error=np.asarray(horizon.error)[run])
            )
    return pieces


def tied_wells(file: rsf.Input, image: Model, vp: Model, horizons: list[Horizon]) -> tuple[list[ShownWell], str]:
    """The wells that the keys name, and the table of their mis-ties as CSV."""
    line = read_map(file)
    along = vp.distance
    shown = []
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow(["Well", "Marker", "Drilled (m)", "Result (m)", "Mis-tie (m)", "Stated error (m)"])
    for number, drilled in enumerate(read_wells(given_keys(WELL_KEYS), Units(), line_unit(file)), 1):
        epsg = read_title(file).epsg
        name = drilled.log.name or f"well {number}"
        x = drilled.placed(line, epsg, (along.o, along.last))[0]
        point = None
        if line and drilled.x is None:
            place = drilled.on_map(line, epsg)
            point = complex(place.by["map"][0]) * (LENGTHS[place.unit] / LENGTHS[line.unit] if place.unit else 1)
        well, rows = _tied(drilled, x, image, vp, horizons)
        shown.append(replace(well, name=name, point=point))
        for row in rows:
            lengths = row.drilled, row.imaged, row.imaged - row.drilled, row.error
            writer.writerow(
                [
                    as_text(name),
                    as_text(row.marker),
                    *(round(1e3 * each) if np.isfinite(each) else "" for each in lengths),
                ]
            )
    return shown, text.getvalue()


def _tied(
    drilled: Drilled, x: float, image: Model, vp: Model, horizons: list[Horizon]
) -> tuple[ShownWell, list[Mistie]]:
    """A log without check shots hangs where the model reaches its top."""
    log = drilled.log
    well = drilled.well
    column = Model(vp.column(x)[None], vp.depth, Axis(1))
    hung = float(np.interp(log.depth[0], vp.depth.values, vertical_times(column)[0]))
    inside = log.depth < vp.depth.last
    times = well.times(log.depth[inside], hung)
    density = _density(log.velocity, log.density)
    shown = ShownWell("", x, None, log.depth, log.velocity, drilled.tops, None)
    if not inside.any() or np.ptp(times) < _SHORTEST_LOG:
        return shown, []
    synthetic = synthetic_seismogram(log.depth[inside], times, (log.velocity * density)[inside], image, vp, x)
    depths = np.linspace(*well.extent, 4000)
    tops = [(usual_name(name), depth) for name, depth in drilled.tops]
    return replace(shown, synthetic=synthetic), misties(
        depths, well.times(depths, hung), tops, horizons, vp, x, synthetic.period
    )


def _density(velocity: Array, logged: Array | None) -> Array:
    """Gardner's relation, scaled to the log, fills its gaps."""
    guess = velocity**_GARDNER
    if logged is None or not np.any(logged > 0):
        return guess
    return np.where(logged > 0, logged, guess * np.median((logged / guess)[logged > 0]))


def survey(gathers: StationGathers, tfile: str | None, wells: list[ShownWell]) -> Figure:
    """The map of a line. tfile has the trace headers of its streamer, as it was shot."""
    sign = 1 if gathers.common == "shot" else -1
    midpoints = np.concatenate(
        [at + 0.5 * sign * np.unique(x) for at, x in zip(gathers.positions, gathers.offsets, strict=True)]
    )
    ends, record = np.zeros((2, 0), complex), np.zeros(0, int)
    if tfile:
        table = HeaderTable(rsf.Input(Path(tfile)))
        words = headers.geometry_words(table.columns(headers.GEOMETRY))
        both = (
            (words.receiver != 0) & (words.source != words.receiver) & ((words.source != 0) | ~words.source.imag.any())
        )
        if both.any():
            words = words.where(both)
            raw = np.array([words.source, words.receiver])
            ends = as_declared(raw, words.scale, int(np.median(words.code)), table.unit).on_map(raw, words.scale)
            record = words.records
    title = read_title(gathers.file)
    return survey_figure(
        gathers.map, ends, record, midpoints, wells, f"{title.system} {f'EPSG:{title.epsg}' * bool(title.epsg)}".strip()
    )


def fitted_gathers(gathers: StationGathers, fitted: rsf.Input) -> Figure:
    """A few gathers from along the line, among those that have refractions, with the picks of sfvelbuild."""
    rows = fitted.floats((fitted.size(1), 5)).astype(float)
    rows[:, :2] *= gathers.units.km_per_unit
    places = np.unique(rows[rows[:, 4] == 1, 0]) if np.any(rows[:, 4] == 1) else gathers.positions
    wanted = np.quantile(places, (np.arange(_SHOWN_GATHERS) + 0.5) / _SHOWN_GATHERS, method="nearest")
    loaders = list(gathers.loaders())
    chosen = [loaders[n] for n in np.unique(np.abs(gathers.positions[:, None] - wanted).argmin(axis=0))]
    # Reflections are picked between shots, and their times hardly change from one to the next.
    reach = min(0.5 * gathers.interval or np.inf, 0.05)
    return picks_figure([(x, load()) for x, load in chosen], rows, reach, 1 if gathers.common == "shot" else -1)
