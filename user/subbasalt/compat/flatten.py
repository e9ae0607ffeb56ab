"""Building a model by hand: the velocity of the last layer of `Strata` is updated until one reflection is flat.

The user names each reflection, where `build_velocity` picks them. Migration, picks of moveout and tomography
are those of `build_velocity`. Only the model differs, since each layer keeps the gradient that it was given.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage, sparse

from subbasalt.compat.strata import Strata
from subbasalt.core.axis import Array, Axis
from subbasalt.core.horizon import Horizon
from subbasalt.core.values import Model
from subbasalt.interpretation.tracking import follow_crest, highest_near
from subbasalt.numerics.interpolate import read_at, refine_peaks
from subbasalt.tomography.inversion import invert
from subbasalt.tomography.model import Subsurface
from subbasalt.tomography.moveout import Window, pick_moveout
from subbasalt.tomography.prior import expecting
from subbasalt.tomography.reflections import Reflections
from subbasalt.tomography.solver import Evidence
from subbasalt.velocity.checks.quality import flatness
from subbasalt.velocity.initial import given_model, line_mesh
from subbasalt.velocity.picking.moveout import SCAN_SINE
from subbasalt.velocity.survey.imaging import Imager
from subbasalt.velocity.survey.line import Line

_DIP_COST = 0.6  # of a dip of 45 degrees, at each position of a tracked horizon
_MIGRATIONS = 4
_MARGIN_WAVELENGTHS = 1.5  # that are imaged under the reflection, for its wavelet and its moveout
_FIXED_ERROR = 1e-5  # of the unknowns that stay as they are
_LATERAL_DRIFT = 0.003  # per km: the change along the line that the correction of ln(v) is expected to have


@dataclass(frozen=True, eq=False)
class Reflection:
    """A reflector as one model images it.

    Parameters
    ----------
    depth : at each position, km.
    echo : its median signed amplitude in the near-offset stack.
    flatness : of its gathers, from 0 to 1.
    """

    depth: Array
    echo: float
    flatness: float


def track_horizon(image: Model, near: Array, wavelength: float, sign: float = 1.0, reach: float = 0.2) -> Array:
    """Track the peak or trough of a depth image that runs near a first guess.

    Parameters
    ----------
    image : a stack.
    near : the guess at each position, km.
    wavelength : the dominant one at the horizon, km.
    sign : 1 for a peak, -1 for a trough.
    reach : wavelengths by which it may leave the guess, or that of a neighbour, so that a fault can move.

    Returns
    -------
    Its depth at each position, km.
    """
    z = image.depth.values
    data = sign * image.data
    size = 2 * round(wavelength / abs(image.distance.d)) + 1
    low = ndimage.minimum_filter1d(near, size)
    high = ndimage.maximum_filter1d(near, size)
    inside = (z >= low[:, None] - reach * wavelength) & (z <= high[:, None] + reach * wavelength)
    path = follow_crest(data, inside, _DIP_COST * image.depth.d / abs(image.distance.d))
    return z[0] + image.depth.d * refine_peaks(data, highest_near(data, path, 1))


def flatten_reflector(
    line: Line,
    strata: Strata,
    time: Array,
    sign: float = 1.0,
    prior: float = 0.3,
    beneath: float = 0.0,
    widest: float = SCAN_SINE,
) -> tuple[Strata, Reflection]:
    """Update the velocity of the last layer until one reflection in it is flat. `settle` is the same function.

    Parameters
    ----------
    line : the gathers.
    strata : the model. Only speed and error of its last layer change.
    time : roughly, the vertical two-way time of the reflection at each position of the model, s.
    sign : 1 if it is a peak, -1 if a trough.
    prior : the relative error of the velocity that the layer has now.
    beneath : rays that would be critical on rock of this velocity are left out, km/s.
    widest : the sine of the widest angle in the layer.

    Returns
    -------
    The new model, and the reflection in it. Without moveout, the layer keeps its velocity and gets an error of 1.
    """
    first = strata.open
    along = strata.distance
    in_water, wavelength = (float(np.median(layer.speed)) * line.period for layer in (strata.layers[0], first))
    imager = Imager(line, in_water, along, np.inf)
    for _ in range(_MIGRATIONS):
        guess = strata.depth_at(time)
        bottom = float(guess.max()) + _MARGIN_WAVELENGTHS * wavelength
        duration = float(time.max()) + 2 * _MARGIN_WAVELENGTHS * line.period
        model = _as_subsurface(strata, line, imager.depth(bottom), duration)
        sine = min(widest, float(np.median(strata.open.speed)) / beneath) if beneath else widest
        gathers = imager.gathers(model, first.top.min(), bottom, 2 * bottom * sine / np.sqrt(1 - sine**2))
        image = gathers.near_stack()
        depth = track_horizon(image, guess, wavelength, sign)
        time = strata.time_to(depth)
        window = Window(time - line.period / 2, time + line.period / 2, prior, widest, beneath)
        picks = pick_moveout(gathers, imager.in_time(gathers).dips(), window)
        reflections = Reflections.demigrated(picks, model, in_water, along)
        change, error, delays = _layer_change(model, reflections, np.log(strata.open.speed / first.speed), prior)
        strata = strata.reopened(replace(strata.open, speed=strata.open.speed * np.exp(change), error=error))
    amplitude = float(np.median(read_at(image.data, image.depth, depth[:, None])))
    flat = max(float(np.mean(flatness(delays, line.period))), 0.0) if len(delays) else 0.0
    return strata, Reflection(strata.depth_at(time), amplitude, flat)


def _as_subsurface(strata: Strata, line: Line, depth: Axis, duration: float) -> Subsurface:
    """For the tomography: the layers as a background, with one step at the top of the last."""
    water = float(np.median(strata.layers[0].speed))
    along = strata.distance
    seabed = strata.times[min(1, len(strata.layers) - 1)]
    mesh = line_mesh(along, seabed, duration - seabed.min(), line.period, water * line.period, line.survey.longest)
    x = np.r_[along.o - mesh.columns.d, along.values, along.last + mesh.columns.d]
    top = Horizon(x, np.pad(strata.times[-1], 1, "edge"))
    return given_model(replace(mesh, horizons=(top,)), strata.velocity(depth), water)


def _layer_change(
    model: Subsurface, reflections: Reflections, so_far: Array, prior: float
) -> tuple[Array, Array, Array]:
    """At each position, the change of ln(v) in the last layer and its error; and the delays of the picks, s."""
    mesh = model.mesh
    steps = mesh.steps.unknown
    x, columns = mesh.distance.values, mesh.columns.values
    if not len(reflections.picks.x):
        return np.zeros(len(x)), np.ones(len(x)), np.zeros(0)
    others = mesh.rows(np.setdiff1d(np.arange(mesh.size), steps)[None], 1 / _FIXED_ERROR)
    sizes = mesh.rows(steps[None], 1 / prior / np.sqrt(len(steps)))
    weights = np.array([[1], [-1]]) / _LATERAL_DRIFT / np.sqrt(mesh.columns.d)
    changes = mesh.rows(np.array([steps[1:], steps[:-1]]), weights)
    rows = sparse.vstack([others, sizes, changes], "csr")
    reference = model.unknowns.copy()
    reference[steps] -= np.interp(columns, x, so_far)

    def held(trial: Subsurface) -> Evidence:
        return expecting(rows, trial.unknowns - reference, 0.0, 1.0)

    fit = invert(model, [reflections], [held], 2)
    errors = fit.relative_errors()[:, -1]
    return np.interp(x, columns, fit.model.unknowns[steps]), np.interp(x, columns, errors), reflections(model).misfit()


settle = flatten_reflector  # its first released name
