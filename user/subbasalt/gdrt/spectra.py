"""Other views of local attributes: P-Q panels, effective velocity, and the slope along the line."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.values import Gather
from subbasalt.gdrt.ranges import slowness_squared
from subbasalt.gdrt.scan import Attributes
from subbasalt.gdrt.windows import STEEPEST
from subbasalt.numerics.interpolate import read_at, refine_peaks
from subbasalt.numerics.smooth import running_max, running_mean
from subbasalt.numerics.spectrum import analytic, dominant_frequency


def panel_axes(time: Axis, half: float, pmax: float, at: float | None = None) -> tuple[Axis, Axis, Axis]:
    """Times, P and Q for the panels of windows of that half length: at one time, or at every fourth."""
    require(at is None or time.o <= at <= time.last, "time= lies outside the record")
    times = Axis(-(-time.n // 4), 4 * time.d, time.o, "Time") if at is None else Axis(1, time.d, at, "Time")
    return times, Axis(121, pmax / 60, -pmax, "P"), Axis(41, 0.0125 / half, -0.2 / half, "Q")


def semblance_panels(gather: Gather, centre: float, half: float, times: Axis, p: Axis, q: Axis) -> Array:
    """Semblance (time, Q, P) over half a period, of the traces within half (km) of the offset centre."""
    inside = gather.live & (np.abs(gather.offsets - centre) <= half)
    panels = np.zeros((times.n, q.n, p.n), np.float32)
    if inside.any():
        data, h = gather.data[inside] / np.abs(gather.data).max(), gather.offsets[inside] - centre
        traces = analytic(data, gather.time.d)
        gate = times.values[:, None] + np.array([-0.25, 0, 0.25]) / dominant_frequency(data, gather.time.d)
        for row, bend in enumerate(q.values):
            places = (np.outer(h, p.values) + bend * h[:, None] ** 2)[:, :, None, None] + gate
            values = read_at(traces, gather.time, places.reshape(len(h), -1)).reshape(places.shape)
            energy = len(h) * (np.abs(values) ** 2).sum(axis=(0, 3))
            panels[:, row] = ((np.abs(values.sum(axis=0)) ** 2).sum(axis=2) / (energy + 1e-9 * len(h) ** 2)).T
    return panels


def velocity_spectrum(found: Attributes, velocity: Axis) -> Array:
    """(velocity, zero-offset time): how much of the gather is coherent along each hyperbola, from 0 to 1.

    Each sample votes, with its semblance and its strength among its neighbours in time, for its own hyperbola.
    """
    time, window, x = found.gather.time, found.window, found.gather.offsets[:, None]
    t, samples = time.values.clip(window.period), window.period / time.d
    squared = slowness_squared(t, x, found.p, found.q, window.slope_error, window.curvature_error)
    apex = t**2 - x**2 * squared
    envelope = np.abs(analytic(found.beam / (np.abs(found.beam).max() or 1), time.d))
    strength = envelope / (running_max(envelope, round(4 * samples)) + 0.02 * envelope.max(axis=1)[:, None] + 1e-30)
    real = (squared > 0) & (apex > 0)
    edges = [axis.o + axis.d * (np.arange(axis.n + 1) - 0.5) for axis in (velocity, time)]
    votes = np.histogram2d(
        squared[real] ** -0.5, np.sqrt(apex[real]), edges, weights=(found.semblance * strength)[real] ** 2
    )[0]
    spread = ndimage.gaussian_filter(votes, (1.5, 0.4 * samples), mode="constant")
    return np.sqrt(spread * 1.5 * np.sqrt(2 * np.pi) / max(found.gather.live.sum(), 1)).clip(0, 1).astype(np.float32)


def line_slope(found: Attributes, others: Sequence[tuple[float, Attributes]], pmax: float = STEEPEST) -> Array:
    """dt / d(midpoint) at constant offset (s/km), from neighbouring gathers and how far (km) ahead each lies."""
    time, x, period = found.gather.time, found.gather.offsets, found.window.period
    others = [(ahead, other) for ahead, other in others if ahead and other.gather.live.any()]
    result = np.zeros(found.p.shape, np.float32)
    if not others:
        return result
    step = period / (8 * max(abs(ahead) for ahead, _ in others))
    slopes = step * np.arange(-int(2 * pmax / step) - 1, int(2 * pmax / step) + 2)
    scale = np.abs(found.beam).max() or 1
    for trace in np.flatnonzero(found.gather.live):
        score = np.zeros((len(slopes), time.n))
        for ahead, other in others:
            near = np.where(other.gather.live, np.abs(other.gather.offsets - x[trace]), np.inf).argmin()
            h = other.gather.offsets[near] - x[trace]
            places = time.values + (found.p[trace] + found.q[trace] * h) * h + ahead * slopes[:, None]
            shifted = read_at(other.beam[near][None] / scale, time, places.reshape(1, -1)).reshape(places.shape)
            score += shifted * (found.beam[trace] / scale)
        score = running_mean(score, round(0.75 * period / time.d)).T
        result[trace] = (slopes[0] + step * refine_peaks(score, score.argmax(axis=1))) * (score.max(axis=1) > 0)
    return result
