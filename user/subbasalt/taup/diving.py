"""The diving path: the intercept times of the rays that turn or are totally reflected.

This is the "diving ray trajectory" of Jones et al. (2007, section 2). They take the largest amplitude at each
slowness, which jumps between reflections. Here one connected path is tracked.
"""

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.numerics.interpolate import read_at, refine_peaks
from subbasalt.numerics.smooth import running_max, running_mean
from subbasalt.numerics.taper import ramp
from subbasalt.numerics.track import rising_paths
from subbasalt.taup.arrivals import CLEAR_CONTRAST, contrast, first_times, onsets
from subbasalt.taup.tausum import Intercepts, ray_offsets
from subbasalt.taup.wavefield import PICK_STEP_PERIODS, Wavefield

_SLOWNESS_STEP = 0.002  # s/km, of the tracker, unless the panel is coarser
_DELAYS_PER_PERIOD = 10
_MAX_DELAY_PER_KM = 0.4  # s behind the seabed, for each km of the longest offset
_ONSET_WEIGHT = 1.5  # of the onsets in the score, beside 1 for each other view
_MAX_STEP_COST = 0.6  # of a step whose ray emerges at the longest offset; a strong event scores 1 in each view
_SEABED_PENALTY = 0.4  # the share of its score that a point loses on the seabed or its multiples
_LATE_PENALTY = 0.6  # and behind an event that is as strong
_PEG_LEG_PENALTY = 0.8  # and one bounce in the water behind an event
_SIMILAR_AMPLITUDE = 0.7  # a ratio that counts as alike
_SEPARATION_PERIODS = 1.2  # between events that are two
_MIN_CONTRAST = 0.1  # the mean that a longer path must exceed
_MIN_CONTRAST_GAIN = 0.003  # and by how much
_MIN_BRANCH_SHARE = 0.1  # of the offsets, at which a new branch must arrive first
_CRITICAL_RATIO = 1.25  # by which amplitude falls at a critical angle
_CRITICAL_STEPS = 8  # of slowness, over which it does
_PICK_REACH_PERIODS = 0.4
_PICK_ERROR_PERIODS = 1 / 12
_EDGE_SHARE = 0.7  # of the longest offset, from which errors grow
_EDGE_ERROR_FACTOR = 5  # at the longest offset


def diving_path(field: Wavefield, vmax: float) -> Intercepts:
    """Picks of the diving path, from the slowness of water to that of the deepest turning ray, or 1 / vmax (km/s)."""
    p = tracked_slownesses(field, vmax)
    # Delay is counted from the seabed. It can only grow as p falls, at a rate that is the offset of the ray.
    dp = p[0] - p[1]
    step = field.period / _DELAYS_PER_PERIOD
    delays = np.arange(0, max(min(field.tau.last, _MAX_DELAY_PER_KM * field.longest), 3 * field.period), step)
    score = _score(field, p, delays)
    moves = np.arange(int(field.longest * dp / step) + 2)
    score[0, 2:] -= 1e9  # the path starts at the seabed
    paths = rising_paths(score, _MAX_STEP_COST * (moves / moves[-1]) ** 2)
    curves = [field.water.delay(p[: len(path)]) + delays[path] for path in paths]
    end, clarity = _end_by_arrivals(field, p, curves)
    if clarity < CLEAR_CONTRAST:  # noise hides the first arrivals
        end = max(end, _end_by_amplitude(field, p, np.array([tau[-1] for tau in curves])))
    return repick(field, p[: end + 1], curves[end])


def tracked_slownesses(field: Wavefield, vmax: float) -> Array:
    """The slownesses (s/km) at which the diving path is sought, falling evenly from that of water to 1 / vmax."""
    every = field.slowness.values
    stride = max(round(_SLOWNESS_STEP / field.slowness.d), 1)
    p = every[(every * field.water.velocity < 1) & (every * vmax >= 1)][::-stride]
    require(len(p) >= 10, "the panel has under 10 slownesses between those of the water and of vmax=")
    return p


def repick(field: Wavefield, p: Array, tau: Array) -> Intercepts:
    """Move each point of a tau(p) curve to the peak of the envelope beside it, or double its error if there is none.

    Phase would turn past the critical angle.
    """
    shifts = field.period * np.arange(
        -_PICK_REACH_PERIODS, _PICK_REACH_PERIODS + PICK_STEP_PERIODS / 2, PICK_STEP_PERIODS
    )
    near = field.envelope(p, tau[:, None] + shifts)
    best = near.argmax(axis=1)
    peaked = (best > 0) & (best < len(shifts) - 1)
    moved = np.where(peaked, shifts[0] + refine_peaks(near, best) * (shifts[1] - shifts[0]), 0)
    # The end of the spread leaves an artefact with the slope of the rays that emerge there.
    at_edge = ramp(ray_offsets(running_mean(tau, 2), p), _EDGE_SHARE * field.longest, field.longest)
    error = _PICK_ERROR_PERIODS * field.period * np.where(peaked, 1, 2) * (1 + (_EDGE_ERROR_FACTOR - 1) * at_edge)
    return Intercepts(p, tau + moved, error)


def _score(field: Wavefield, p: Array, delays: Array) -> Array:
    """How like the diving path each point (slowness, delay behind the seabed) is, summed over three views.

    Each view fails somewhere: true amplitudes are drowned by the near traces of an ocean-bottom record,
    balanced traces favour multiples, and onsets hold the first arrivals alone.
    """
    rising = Axis(len(p), p[0] - p[1], p[-1])
    places = field.water.delay(p)[:, None] + delays
    balanced = field.traces.real / (field.traces.real.std(axis=1, keepdims=True) + np.float32(1e-30))
    first = read_at(field.restack(onsets(field), rising)[::-1], field.tau, places)
    score = _ONSET_WEIGHT * first / (first.max() + 1e-30) * _off_seabed(field, p, delays)
    envelopes = np.abs(field.rows(p)), field.restack(balanced, rising)[::-1]
    return score + sum(_primaries(field, envelope, p, delays) for envelope in envelopes)


def _off_seabed(field: Wavefield, p: Array, delays: Array) -> Array:
    """A weight that is low on the seabed and its multiples, which are strong at every slowness."""
    ringing = (2 if field.water.on_seabed else 1) * field.period
    bounce = field.water.bounce(p)[:, None] + 1e-9
    since = delays % bounce
    return 1 - _SEABED_PENALTY * (1 - np.minimum(ramp(since, 0.0, ringing), ramp(bounce - since, 0.0, field.period)))


def _primaries(field: Wavefield, envelope: Array, p: Array, delays: Array) -> Array:
    """An envelope (slowness, delay) near 1 on the earliest strong event, and low on what may be its multiples."""
    places = field.water.delay(p)[:, None] + delays
    below_seabed = delays > field.period
    amplitude = read_at(envelope, field.tau, places).clip(0) * _off_seabed(field, p, delays)
    scale = running_max(amplitude.max(axis=1), 4)[:, None] + 1e-30
    amplitude /= scale
    bounce_ago = read_at(envelope, field.tau, places - field.water.bounce(p)[:, None]) / scale
    lag = int(_SEPARATION_PERIODS * _DELAYS_PER_PERIOD)
    earlier = np.pad(np.maximum.accumulate(amplitude * below_seabed, axis=1)[:, :-lag], ((0, 0), (lag, 0)))
    behind_bounce = ramp(bounce_ago * below_seabed, 0.25 * amplitude, 0.5 * amplitude)
    behind_event = ramp(earlier, _SIMILAR_AMPLITUDE * amplitude, amplitude)
    amplitude *= (1 - _LATE_PENALTY * behind_event) * (1 - _PEG_LEG_PENALTY * behind_bounce)
    return amplitude / np.sqrt(running_max(amplitude.max(axis=1), 4)[:, None] + 1e-30)


def _end_by_arrivals(field: Wavefield, p: Array, curves: list[Array]) -> tuple[int, float]:
    """Which of the ever longer curves explains the first arrivals best, and its mean contrast.

    Past its true end a path follows some reflection, and predicts arrivals before there are any.
    """
    times = np.array([first_times(p[: len(tau)], tau, field.offsets) for tau in curves])
    clarity = contrast(field, times)
    overall = clarity.mean(axis=1)
    peaked = overall >= running_max(overall, 2)
    end = 2
    for i in range(end + 1, len(p)):
        sooner = times[i] < times[end] - field.trace_period
        new_branch = peaked[i] and sooner.mean() > _MIN_BRANCH_SHARE and clarity[i, sooner].mean() > CLEAR_CONTRAST
        if new_branch or overall[i] > max(overall[end], _MIN_CONTRAST) + _MIN_CONTRAST_GAIN:
            end = i
    return end, overall[end]


def _end_by_amplitude(field: Wavefield, p: Array, tau: Array) -> int:
    """The step of the last sharp fall from a strong amplitude along a curve, which is a critical angle; or 0."""
    amplitude = field.envelope(p, tau[:, None])[:, 0] * field.water.vertical_slowness(p)
    level = running_mean(amplitude, 3)
    before = level[:-_CRITICAL_STEPS]
    after = level[_CRITICAL_STEPS:] + 1e-30
    ratio = np.where(before > _SIMILAR_AMPLITUDE * np.median(amplitude[: len(p) // 2]), before / after, 0)
    falls = np.flatnonzero((ratio > _CRITICAL_RATIO) & (ratio >= running_max(ratio, _CRITICAL_STEPS - 2)))
    return int(falls[-1]) + _CRITICAL_STEPS // 2 + 1 if falls.size else 0
