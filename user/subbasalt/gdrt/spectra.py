"""Other views of local attributes: P-Q panels, effective velocity, and the slope along the line."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.values import Gather
from subbasalt.gdrt.ranges import slowness_squared
from subbasalt.gdrt.scan import Attributes, scan
from subbasalt.gdrt.windows import MAX_SLOPE, Windows
from subbasalt.numerics.interpolate import read_at, refine_peaks
from subbasalt.numerics.smooth import running_max, running_mean
from subbasalt.numerics.spectrum import analytic, dominant_frequency
from subbasalt.runtime.stream import stream, with_neighbours

VMIN, VMAX = 1.2, 6.0  # km/s: the default range of a velocity spectrum
_SLOPES, _CURVATURES = 121, 41  # the size of a panel
_MIN_BEND, _MAX_BEND = -0.2, 0.3  # s/km: its range of Q, times half a window
_PEAK_PERIODS = 4  # a vote for a velocity counts against the peak within these
_PEAK_FLOOR = 0.02  # plus this share of the peak of the trace
_VOTE_STEPS, _VOTE_PERIODS = 1.5, 0.4  # the smoothing of those votes, in velocity and in time
_TRIALS_PER_PERIOD = 8  # slopes along the line, for each period of delay to the farthest neighbour
_GATE_PERIODS = 0.75  # to each side, over which neighbouring gathers are correlated
PanelGrid = tuple[float, float, Axis, Axis, Axis]  # what semblance_panels takes after the gather


def scan_line(
    gathers: Iterable[Gather],
    positions: Array,
    per_line: int,
    window: int,
    pmax: float,
    grid: PanelGrid,
    velocity: Axis,
    wanted: Sequence[str],
) -> Iterator[dict[str, Array]]:
    """For each gather in turn, those wanted of slope, curvature, semblance, midslope, panel and spectrum, by name.

    Gathers lie at positions (km), in lines of per_line each. velocity (km/s) is the axis of the spectrum.
    """

    def views(job: tuple[tuple[int, Attributes], list[tuple[int, Attributes]]]) -> dict[str, Array]:
        (index, found), neighbours = job
        others = [(positions[i] - positions[index], at) for i, at in neighbours if i // per_line == index // per_line]
        makers: dict[str, Callable[[], Array]] = {
            "slope": lambda: found.p,
            "curvature": lambda: found.q,
            "semblance": lambda: found.semblance,
            "midslope": lambda: line_slope(found, others, pmax),
            "panel": lambda: semblance_panels(found.gather, *grid),
            "spectrum": lambda: velocity_spectrum(found, velocity),
        }
        return {name: makers[name]() for name in wanted}

    scans = stream(lambda gather: scan(gather, window, pmax), gathers)
    return stream(views, with_neighbours(enumerate(scans)))


def panel_grid(
    time: Axis, offsets: Array, window: int, pmax: float, centre: float | None, at: float | None
) -> PanelGrid:
    """The window and axes of P-Q panels: about a centre (km) or mid-spread, and at one time (s) or every fourth."""
    centre = 0.5 * (offsets.min() + offsets.max()) if centre is None else centre
    require(offsets.min() <= centre <= offsets.max(), "centre= lies outside the spread")
    require(at is None or time.o <= at <= time.last, "time= lies outside the record")
    half = Windows.over(offsets, window, centre).half
    times = Axis((time.n + 3) // 4, 4 * time.d, time.o, "Time") if at is None else Axis(1, time.d, at, "Time")
    q = Axis(_CURVATURES, (_MAX_BEND - _MIN_BEND) / (_CURVATURES - 1) / half, _MIN_BEND / half, "Q")
    return centre, half, times, Axis(_SLOPES, 2 * pmax / (_SLOPES - 1), -pmax, "P"), q


def semblance_panels(gather: Gather, centre: float, half: float, times: Axis, p: Axis, q: Axis) -> Array:
    """Compute the P-Q semblance panels of one window: Droujinine et al. (2008), section 2.1.

    Parameters
    ----------
    gather : of a shot, a receiver or a midpoint.
    centre, half : the reference offset and half length of the window, km.
    times : tau of each panel, s.
    p, q : slopes, s/km, and curvatures, s/km^2.

    Returns
    -------
    Semblance (time, Q, P) over half a period, from 0 to 1.
    """
    inside = gather.live & (np.abs(gather.offsets - centre) <= half)
    panels = np.zeros((times.n, q.n, p.n), np.float32)
    if inside.any():
        data = gather.data[inside] / np.abs(gather.data).max()
        h = gather.offsets[inside] - centre
        traces = analytic(data, gather.time.d)
        gate = times.values[:, None] + np.array([-0.25, 0, 0.25]) / dominant_frequency(data, gather.time.d)
        for row, bend in enumerate(q.values):
            places = (np.outer(h, p.values) + bend * h[:, None] ** 2)[:, :, None, None] + gate
            values = read_at(traces, gather.time, places.reshape(len(h), -1)).reshape(places.shape)
            energy = len(h) * (np.abs(values) ** 2).sum(axis=(0, 3))
            panels[:, row] = ((np.abs(values.sum(axis=0)) ** 2).sum(axis=2) / (energy + 1e-9 * len(h) ** 2)).T
    return panels


def velocity_spectrum(found: Attributes, velocity: Axis) -> Array:
    """Turn P and Q into a spectrum of effective velocity, as Droujinine et al. (2008) view them in section 2.1.

    Each sample votes for its own hyperbola, with its semblance and its strength among its neighbours in time.

    Parameters
    ----------
    found : from scan.
    velocity : km/s.

    Returns
    -------
    (velocity, zero-offset time): how much of the gather is coherent along each hyperbola, from 0 to 1.
    """
    time, window = found.gather.time, found.window
    x = found.gather.offsets[:, None]
    t = time.values.clip(window.period)
    samples = window.period / time.d
    squared = slowness_squared(window, t, x, found.p, found.q)
    apex = t**2 - x**2 * squared
    envelope = np.abs(analytic(found.beam / (np.abs(found.beam).max() or 1), time.d))
    peak = running_max(envelope, round(_PEAK_PERIODS * samples))
    strength = envelope / (peak + _PEAK_FLOOR * envelope.max(axis=1)[:, None] + 1e-30)
    real = (squared > 0) & (apex > 0)
    edges = [axis.o + axis.d * (np.arange(axis.n + 1) - 0.5) for axis in (velocity, time)]
    weights = (found.semblance * strength)[real] ** 2
    votes = np.histogram2d(squared[real] ** -0.5, np.sqrt(apex[real]), edges, weights=weights)[0]
    blurred = ndimage.gaussian_filter(votes, (_VOTE_STEPS, _VOTE_PERIODS * samples), mode="constant")
    per_trace = blurred * _VOTE_STEPS * np.sqrt(2 * np.pi) / max(found.gather.live.sum(), 1)
    return np.sqrt(per_trace).clip(0, 1).astype(np.float32)


def line_slope(found: Attributes, others: Sequence[tuple[float, Attributes]], pmax: float = MAX_SLOPE) -> Array:
    """Measure the slope of events along the line at constant offset: D0 of the appendix of Droujinine et al. (2008).

    The beams of neighbouring gathers are correlated with those of this one, at each trial slope.

    Parameters
    ----------
    found : from scan.
    others : for each neighbouring gather, how far ahead it lies (km), and its scan.
    pmax : the steepest slope of one leg, s/km; both move along the line, so twice that is searched.

    Returns
    -------
    dt / d(midpoint) at each sample, s/km; 0 where nothing correlates.
    """
    time, x = found.gather.time, found.gather.offsets
    period = found.window.period
    others = [(ahead, other) for ahead, other in others if ahead and other.gather.live.any()]
    result = np.zeros(found.p.shape, np.float32)
    if not others:
        return result
    step = period / (_TRIALS_PER_PERIOD * max(abs(ahead) for ahead, _ in others))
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
        score = running_mean(score, round(_GATE_PERIODS * period / time.d)).T
        result[trace] = (slopes[0] + step * refine_peaks(score, score.argmax(axis=1))) * (score.max(axis=1) > 0)
    return result
