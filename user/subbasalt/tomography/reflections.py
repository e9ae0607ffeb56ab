"""Picks of residual moveout as evidence: two rays from each reflector up to the surface (Stork 1992)."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import Model
from subbasalt.runtime.stream import stream
from subbasalt.tomography.moveout import MoveoutPicks
from subbasalt.tomography.regions import Regions
from subbasalt.tomography.sensitivity import Sensitivity
from subbasalt.tomography.solver import Evidence
from subbasalt.traveltime.rays import Medium, smoothed

_ANGLES = np.arcsin(np.linspace(0, 0.98, 30))  # of the trial rays to each side of the normal, radians
_BATCH = 64  # events whose rays are held at a time
_REDUNDANCY = 4.0  # picks that share one error, since neighbouring gathers overlap and offsets are mixed
_DRIFT = 0.004  # s of error for each km that a ray runs beyond the stretch where boundaries were picked


def moveout_evidence(model: Regions, picks: MoveoutPicks, imaged: Model, wavelength: float) -> Evidence:
    """Turn residual depths into time residuals along the two rays of each pick.

    An offset that images a reflector too deep by dz arrived later than modelled by 2 dz cos(angle) cos(dip) / v.
    Rays are traced in a model smoothed over half a wavelength, and sampled every quarter.

    Parameters
    ----------
    model : that of the migration.
    picks : from `moveout.pick_moveout`.
    imaged : the model's velocity on the grid of the gathers, km/s.
    wavelength : the shortest dominant one, km.

    Returns
    -------
    One datum for each pick whose rays reach the surface. The true depth of each event is left unknown.
    """
    depth = Axis(int(imaged.depth.last / (0.25 * wavelength)) + 3, 0.25 * wavelength)
    distance = replace(model.distance, n=model.distance.n // 2 + 1, d=2 * model.distance.d)
    sensitivity = Sensitivity.of(model, depth, distance)
    medium = Medium.of(smoothed(model.velocity(depth, distance), 0.5 * wavelength))
    batches = np.split(np.arange(len(picks.x)), np.flatnonzero(np.diff(picks.event // _BATCH)) + 1)
    parts = list(stream(lambda rows: _rays(picks.where(rows), medium, sensitivity), batches)) if len(picks.x) else []
    jacobian = sparse.vstack([sparse.csr_array((0, len(model.unknowns))), *(part[0] for part in parts)], "csr")
    angle, left, right = np.hstack([np.zeros((3, 0)), *(part[1] for part in parts)])
    found = np.isfinite(angle + left + right)
    picks, along = picks.where(found), imaged.distance
    shift = 2 * np.cos(angle[found]) / np.hypot(1, picks.slope) / medium.velocity.at(picks.x, picks.z)
    beyond = np.maximum(along.o - left[found], right[found] - along.last).clip(0)
    errors = np.hypot(picks.error, _DRIFT * beyond)
    return Evidence(jacobian[found], shift * picks.depth, errors, model.unknowns, picks.event, shift, _REDUNDANCY)


def _rays(picks: MoveoutPicks, medium: Medium, sensitivity: Sensitivity) -> tuple[sparse.csr_array, Array]:
    """The derivatives of each pick, and its angle of incidence and where its two rays emerge (km), or NaN."""
    first = np.flatnonzero(np.diff(picks.event, prepend=-1))
    normal, sides = np.pi - np.arctan(picks.slope), np.array([1, -1])[:, None]
    trials = normal[first, None, None] + sides * _ANGLES
    x, z = (each[first].repeat(2 * len(_ANGLES)) for each in (picks.x, picks.z))
    ends = medium.to_surface(x, z, trials.ravel())[2].reshape(trials.shape)
    angles = np.full(len(picks.x), np.nan)
    for event, offsets in enumerate(ends[:, 1] - ends[:, 0]):
        rising = np.isfinite(offsets) & (offsets >= np.fmax.accumulate(offsets))
        if rising.sum() > 1:
            own = picks.event == event
            angles[own] = np.interp(picks.offset[own], offsets[rising], _ANGLES[rising], np.nan, np.nan)
    pairs = (normal + sides * np.nan_to_num(angles)).T.ravel()
    points, bounds, emerged = medium.to_surface(picks.x.repeat(2), picks.z.repeat(2), pairs)
    legs = sensitivity.along(points, bounds)
    return legs[::2] + legs[1::2], np.array([angles, emerged[::2], emerged[1::2]])
