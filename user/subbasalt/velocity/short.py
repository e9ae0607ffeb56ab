"""Lines too short for image gathers: a few shots of a streamer, or a few stations on the seabed."""

import math
from dataclasses import replace

import numpy as np

from subbasalt.core.axis import Axis
from subbasalt.core.values import Model, Picks
from subbasalt.runtime.spool import Spool
from subbasalt.tomography.firstbreaks import invert_picks
from subbasalt.traveltime import Earth
from subbasalt.velocity.checks.quality import UNCONSTRAINED
from subbasalt.velocity.picking.soundings import full_fold
from subbasalt.velocity.result import Built
from subbasalt.velocity.survey.final import migrate_final, mute_water
from subbasalt.velocity.survey.imaging import Imager
from subbasalt.velocity.survey.line import Line, spanning
from subbasalt.velocity.survey.seabed import SeabedLine

_FEWEST_GATHERS = 8  # of a streamer
_LEVEL = 2.0  # wavelengths in water to each side of the middle gather, over which the layers are taken to be flat
_INTERVAL = 0.5  # wavelengths in water between repeated gathers
_FULL_FOLD = 20  # wavelengths in water along which they have every offset
_FITTED = 0.07  # s: the rms misfit of first arrivals that is worth a warning


def is_short(line: Line) -> bool:
    """Whether a streamer has too few gathers, or no midpoint with both near and far offsets."""
    return not isinstance(line, SeabedLine) and (len(line) < _FEWEST_GATHERS or np.diff(full_fold(line))[0] <= 0)


def midpoint_span(line: Line, step: float) -> Axis:
    """The positions (km) under which a line has any reflection."""
    midpoints = np.concatenate([line.midpoints(n) for n in range(len(line))])
    return spanning(midpoints.min(), midpoints.max(), step)


def repeated(line: Line, wavelength: float) -> Line:
    """The line that flat layers would give: the middle gathers in turn, until all their midpoints have every offset."""
    places = line.spool.positions
    middle = places[np.abs(places - np.median(places)).argmin()]
    near = np.flatnonzero(np.abs(places - middle) <= _LEVEL * wavelength)
    interval = _INTERVAL * wavelength
    reach = 0.5 * (line.survey.longest + _FULL_FOLD * wavelength)
    count = math.ceil(reach / interval)
    spool = Spool((middle + n * interval, line.spool[near[n % len(near)]]) for n in range(-count, count + 1))
    return Line(replace(line.survey, interval=interval), spool)


def short_line(line: Line) -> str:
    """The first sentence of the verdict."""
    return (
        f"warning: the line is short, with {len(line)} gather{'s' * (len(line) > 1)}, so the model has little lateral "
        "change; it and the image gathers take the layers to be flat, and any dip biases them"
    )


def from_first_arrivals(
    line: SeabedLine, picks: Picks, start: Model | None, depth: Axis, distance: Axis, offsets: Axis, every: int
) -> Built:
    """The smoothest model that fits the first arrivals at a few stations, and their image. The grid is in km."""
    fit = invert_picks(picks, start, line.floor, line.vwater)
    x, z = distance.values[:, None], depth.values
    seabed = np.interp(distance.values, *line.floor)
    vp = Model(np.where(z < seabed[:, None], line.vwater, fit.vp.at(x, z)).astype(np.float32), depth, distance)
    error = replace(vp, data=(np.where(z > fit.vp.depth.last, 1, fit.error.at(x, z)) * (z >= seabed[:, None])))

    wavelength = line.vwater * line.period
    final = migrate_final(Imager.of(line, wavelength, distance, depth.last), Earth(fit.vp), vp, offsets, every)
    mute_water(final, seabed, wavelength)

    stations = f"{len(line)} station{'s' * (len(line) > 1)}"
    findings = [
        f"warning: the line is short, with {stations}, so the model has as little lateral change as the first arrivals "
        "allow; it is isotropic, shows no slow layer, and takes the depth of the water from the stations alone"
    ]
    for side, own in (("before", picks.source < picks.receiver), ("after", picks.source > picks.receiver)):
        if own.any():
            misfit = math.sqrt(np.mean((picks.time - fit.predicted)[own] ** 2))
            text = f"{own.sum()} first arrivals from shots {side} a station are fitted to {1e3 * misfit:.0f} ms rms"
            findings.append("warning: " * (misfit > _FITTED) + text)
    floor = z[(error.data < UNCONSTRAINED).any(axis=0)].max(initial=0)
    findings += ["no horizon is named", f"the data do not constrain velocity below {floor:.3f} km"]
    zero = replace(vp, data=np.zeros_like(vp.data))
    built = Built(vp, error, seabed[None], None, final.image, (), tuple(findings), zero, zero)
    fitted = np.c_[picks.table[:, :3], fit.predicted, np.ones(len(picks.time))]
    angles = tuple(replace(vp, data=each) for each in final.angles)
    return replace(built, angles=angles, gather_positions=final.gather_positions, fitted=fitted)
