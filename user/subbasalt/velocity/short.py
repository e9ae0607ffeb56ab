"""Lines too short for image gathers: a few shots of a streamer, or a few stations on the seabed."""

import math
from dataclasses import replace

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.values import MAX_WATER_VELOCITY, Model, Picks
from subbasalt.runtime.spool import Spool
from subbasalt.tomography.firstbreaks import invert_picks
from subbasalt.traveltime import Earth
from subbasalt.velocity.checks.quality import UNCONSTRAINED_ERROR
from subbasalt.velocity.result import Built
from subbasalt.velocity.survey.final import migrate_final, mute_water
from subbasalt.velocity.survey.imaging import Imager
from subbasalt.velocity.survey.line import Line, spanning
from subbasalt.velocity.survey.seabed import MIN_STATIONS, SeabedLine
from subbasalt.velocity.waveforms import Waveforms

_FLAT_REACH = 2.0  # wavelengths in water to each side of the middle gather, over which layers are taken to be flat
_REPEAT_INTERVAL = 0.5  # wavelengths in water between repeated gathers
_FULL_FOLD_LENGTH = 20  # wavelengths in water along which they have every offset
_MAX_MISFIT = 0.07  # s rms, of first arrivals, from which there is a warning


def midpoint_span(line: Line, step: float) -> Axis:
    """The positions (km) under which a line has any reflection."""
    midpoints = np.concatenate([line.midpoints(n) for n in range(len(line))])
    return spanning(midpoints.min(), midpoints.max(), step)


def repeated(line: Line) -> Line:
    """The line that flat layers would give: the middle gathers in turn, until all their midpoints have every offset."""
    wavelength = MAX_WATER_VELOCITY * line.period
    places = line.spool.positions
    middle = places[np.abs(places - np.median(places)).argmin()]
    near = np.flatnonzero(np.abs(places - middle) <= _FLAT_REACH * wavelength)
    interval = _REPEAT_INTERVAL * wavelength
    reach = 0.5 * (line.survey.longest + _FULL_FOLD_LENGTH * wavelength)
    count = math.ceil(reach / interval)
    spool = Spool((middle + n * interval, line.spool[near[n % len(near)]]) for n in range(-count, count + 1))
    return Line(replace(line.survey, interval=interval), spool)


def from_first_arrivals(
    line: SeabedLine,
    start: Model | None,
    depth: Axis,
    distance: Axis,
    offsets: Axis,
    every: int,
    waveforms: Waveforms | None,
) -> Built:
    """The smoothest model that fits the first arrivals at a few stations, and their image. The grid is in km."""
    require(not (waveforms and waveforms.forced), f"fwi=y needs {MIN_STATIONS} stations: sffwi takes fewer")
    assert line.breaks
    fit = invert_picks(line.breaks, start, line.floor, line.vwater)
    x, z = distance.values[:, None], depth.values
    seabed = np.interp(distance.values, *line.floor)
    rock = z >= seabed[:, None]
    vp = Model(np.where(rock, fit.vp.at(x, z), line.vwater).astype(np.float32), depth, distance)
    error = replace(vp, data=np.where(z > fit.vp.depth.last, 1, fit.error.at(x, z)) * rock)

    wavelength = line.vwater * line.period
    final = migrate_final(Imager.of(line, wavelength, distance, depth.last), Earth(fit.vp), vp, offsets, every)
    mute_water(final, seabed, wavelength)

    floor = z[(error.data < UNCONSTRAINED_ERROR).any(axis=0)].max(initial=0)
    findings = _check_first_arrivals(len(line), line.breaks, fit.predicted)
    findings += ["no horizon is named", f"the data do not constrain velocity below {floor:.3f} km"]
    if waveforms:
        findings.append("waveforms were not fitted: the line is short; sffwi can refine this model")
    zero = replace(vp, data=np.zeros_like(vp.data))
    built = Built(vp, error, seabed[None], None, final.image, (), tuple(findings), zero, zero)
    fitted = np.c_[line.breaks.table[:, :3], fit.predicted, np.ones(len(fit.predicted))]
    angles = tuple(replace(vp, data=each) for each in final.angles)
    return replace(built, angles=angles, gather_positions=final.gather_positions, fitted=fitted)


def _check_first_arrivals(stations: int, picks: Picks, predicted: Array) -> list[str]:
    findings = [
        f"warning: the line is short, with {stations} {'stations' if stations > 1 else 'station'}, so the model is the "
        "smoothest that fits the first arrivals; it is isotropic, shows no low-velocity layer, and takes the depth of "
        "the water from the stations alone"
    ]
    for side, own in (("before", picks.source < picks.receiver), ("after", picks.source > picks.receiver)):
        if own.any():
            misfit = math.sqrt(np.mean((picks.time - predicted)[own] ** 2))
            text = f"{own.sum()} first arrivals from shots {side} a station are fitted to {1e3 * misfit:.0f} ms rms"
            findings.append(f"warning: {text}" if misfit > _MAX_MISFIT else text)
    return findings
