"""sfsrme: the order of work of surface-related multiple elimination along a streamer line.

Primaries P follow from the data D by P <- D - A (P * D), where * joins two wavefields at the sea surface and A is one
filter (Verschuur & Berkhout 1997). In a shallow sea the water layer G goes first, at the receivers and then at the
sources, since D lacks its reflection. Each iteration passes once along the line, and waits in a temporary file.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.errors import require, require_choice, require_positive
from subbasalt.core.values import WATER_VELOCITY, Gather
from subbasalt.numerics.filtering import filtered
from subbasalt.numerics.smooth import running_max, running_median
from subbasalt.numerics.spectrum import highest_frequency
from subbasalt.runtime.cluster import share
from subbasalt.runtime.spool import Spool
from subbasalt.runtime.stream import progress
from subbasalt.signal.arrivals import NEAR_TRACES, nearest_traces, require_samples, signal_part, signal_period
from subbasalt.signal.filters import WATER_LEVEL
from subbasalt.signal.multiples.matching import fit_surface_filter, match_locally
from subbasalt.signal.multiples.prediction import Grid, Wavefield, join_at_surface, make_grid, recorded_wavefield
from subbasalt.signal.multiples.shallow import reverberation_time, water_layer
from subbasalt.signal.water import HALF_WIDTH_PERIODS, mute_water, require_water, seabed_time

_SAMPLE_SHOTS = 12  # that the line is measured on, and its filter fitted to
_APERTURE_WAVELENGTHS = 8.0  # in water
_ITERATIONS = 4  # each gets one more order of multiple to its right strength
_MIN_CORRELATION = 0.15  # from which a prediction is of something in the data
_MAX_OFFSET_TO_DEPTH = 1.4  # the near offset over the depth of water: beyond 35 degrees, the seabed cannot fill the gap
_SHALLOW_MARGIN = 3.0  # up to so many times that depth, a seabed pick may be the direct wave or a multiple
_MAX_SHOT_WAVELENGTHS = 2.0  # in water between shots, beyond which a dipping multiple cannot be interpolated
_MEDIAN_SHOTS = 5  # to each side, in the running median of reverberation times


@dataclass(frozen=True, eq=False)
class _Line:
    shots: Spool  # the live ones, by position
    grid: Grid
    period: float  # the dominant one, s
    apexes: Array  # the zero-offset time of the seabed at each shot, s
    signal_end: float  # s

    def each_shot(self, work: Callable[[int], Gather], step: str) -> Spool:
        """One pass along the line: the result of work for the number of each shot."""
        gathers = progress(share(work, range(len(self.shots))), len(self.shots), "shot", step)
        return Spool(zip(self.shots.positions.tolist(), gathers, strict=True), whole=True)


def remove_surface_multiples(
    shots: Iterable[tuple[float, Gather]],
    vwater: float = WATER_VELOCITY,
    source: str = "point",
    *,
    depths: Array | None = None,
    fmax: float | None = None,
    report: Callable[[str], None] = lambda _: None,
) -> Iterator[tuple[Gather, Gather]]:
    """Predict the sea-surface multiples of a line from its own data, and subtract them.

    Parameters
    ----------
    shots : each with its position (km): zero-phase, at sea level, without ghosts or the direct wave.
    vwater : km/s.
    source : point, or line for 2-D synthetics.
    depths : of the water at each shot, km; by default they are measured.
    fmax : the highest frequency to predict, Hz; by default that of the data.
    report : is called with each line of the log.

    Yields
    ------
    The primaries and the multiples of each shot. A line in which no multiple is found comes back as it is.
    """
    require_choice("source", source, ("point", "line"))
    require_water(vwater)
    require_positive(fmax=fmax)
    given = Spool(shots, whole=True)
    order = given.live[np.argsort(given.positions[given.live], kind="stable")]
    # Scaled so that products stay within float32.
    scale = float(max(np.abs(given[n].data).max() for n in given.sample(_SAMPLE_SHOTS)))
    rows = {n: _by_offset(given[n]) for n in order.tolist()}
    offsets = [given.offsets[n][own] for n, own in rows.items()]
    live = given.derived(lambda n, shot: shot.data[rows[n]] * (1 / scale), list(rows), offsets)
    line, shallow = _measure_line(live, vwater, source, None if depths is None else depths[order], fmax, report)
    data = _without_water_layer(line, report) if shallow else live
    primaries = live if data is None else _iterate(line, data, shallow, report)
    places = {index: place for place, index in enumerate(order.tolist())}
    for index, shot in enumerate(given):
        multiples = np.zeros_like(shot.data)
        if index in places and primaries is not live:
            multiples[rows[index]] = (live[places[index]].data - primaries[places[index]].data) * scale
        yield replace(shot, data=shot.data - multiples), replace(shot, data=multiples)


def _by_offset(shot: Gather) -> Array:
    """The rows of the live traces, by rising offset."""
    return np.flatnonzero(shot.live)[np.argsort(shot.offsets[shot.live], kind="stable")]


def _measure_line(
    shots: Spool, vwater: float, source: str, depths: Array | None, fmax: float | None, report: Callable[[str], None]
) -> tuple[_Line, bool]:
    """The line, and whether its sea is shallow: whether its depth predicts multiples better than the data do."""
    time = shots.time
    require_samples(time)
    some = signal_part([shots[n] for n in shots.sample(_SAMPLE_SHOTS)])
    channels = np.median([len(np.unique(shot.offsets)) for shot in some])
    require(channels >= NEAR_TRACES, f"SRME needs shots of at least {NEAR_TRACES} offsets")
    period = signal_period(some)
    nearest = float(np.median([np.abs(shot.offsets).min() for shot in some]))
    near = np.vstack([nearest_traces(shot, NEAR_TRACES).data for shot in some])
    aperture = max(_APERTURE_WAVELENGTHS * vwater * period, 2 * nearest)
    grid = make_grid(shots, fmax or highest_frequency(near, time.d, WATER_LEVEL), aperture, vwater, source == "point")
    if depths is None:
        apexes = running_median(np.array(list(share(lambda shot: seabed_time(shot, period, vwater), shots))), 2)
    else:
        apexes = 2 * depths / vwater
        inside = apexes.min() > 0 and apexes.max() < time.last
        require(inside, "depth= must lie between 0 and the end of the record, in the unit of the offsets")
    line = _Line(shots, grid, period, apexes, some[0].time.last)

    shallow_time = 2 * nearest / _MAX_OFFSET_TO_DEPTH / vwater  # an earlier seabed is reflected into the near gap
    shallow = bool(np.median(apexes) < shallow_time)
    if depths is None and np.median(apexes) < _SHALLOW_MARGIN * shallow_time:
        times = np.array(list(share(lambda shot: reverberation_time(shot, shallow_time, period, vwater), shots)))
        ringing = replace(line, apexes=running_median(times, _MEDIAN_SHOTS))
        recorded = recorded_wavefield(shots, grid, keep=False)
        if shallow or _correlation(ringing, recorded, _layer(ringing)) > _correlation(line, recorded, recorded):
            line = ringing
            shallow = True

    low, high = 1000 * vwater * np.quantile(line.apexes, (0, 1)) / 2
    report(f"the water is {low:.0f} to {high:.0f} m deep, and the nearest offset is {1000 * nearest:.0f} m")
    gaps = np.diff(shots.positions)
    if not gaps.any():
        report("warning: with one shot position, the earth is taken to be flat")
    elif (interval := np.median(gaps[gaps > 0])) > _MAX_SHOT_WAVELENGTHS * vwater * period:
        report(f"warning: shots {1000 * interval:.0f} m apart are too sparse to predict the multiples of dipping beds")
    return line, shallow


def _iterate(line: _Line, data: Spool, shallow: bool, report: Callable[[str], None]) -> Spool:
    """The primaries, by iterating P <- D - A (P * D) from P = D; the data themselves if they hold no multiples."""

    def wavefield(shots: Spool, keep: bool) -> Wavefield:
        return recorded_wavefield(_without_seabed(line, shots) if shallow else shots, line.grid, keep)

    recorded = wavefield(data, keep=True)
    primaries = data
    for turn in range(_ITERATIONS):
        predicted = _predict(line, wavefield(primaries, keep=False) if turn else recorded, recorded)
        primaries = data  # frees the disk that the last ones took
        response, correlation = _fit(line, data, predicted)
        if not turn and correlation < _MIN_CORRELATION:
            kind = "other surface multiples" if shallow else "surface multiples"
            report(f"SRME found no {kind}: its prediction correlates only {correlation:.2f} with the data")
            return data
        primaries = _subtract(line, data, predicted, response, locally=turn == _ITERATIONS - 1)
        del predicted
    report(f"SRME removed the surface multiples: its prediction correlates {correlation:.2f} with the data")
    return primaries


def _without_water_layer(line: _Line, report: Callable[[str], None]) -> Spool | None:
    """The data less D * G, and that less G * D; None if they hold no multiples of the water layer G."""
    grid = line.grid
    layer = _layer(line)
    predicted = _predict(line, recorded_wavefield(line.shots, grid, keep=False), layer)
    response, correlation = _fit(line, line.shots, predicted)
    if correlation < _MIN_CORRELATION:
        report(f"found no water-layer multiples: their prediction correlates only {correlation:.2f} with the data")
        return None
    report(f"the water layer was predicted from its depth: its multiples correlate {correlation:.2f} with the data")
    data = _subtract(line, line.shots, predicted, response, locally=True)
    del predicted
    # The seabed's own multiples have one side only, and are gone.
    predicted = _predict(line, layer, recorded_wavefield(_without_seabed(line, data), grid, keep=True))
    return _subtract(line, data, predicted, _fit(line, data, predicted)[0], locally=True)


def _layer(line: _Line) -> Wavefield:
    """The wavefield G of the water layer under each shot."""
    positions = line.shots.positions
    midpoints = 0.5 * line.grid.offsets.values
    return lambda index: water_layer(line.grid, np.interp(positions[index] + midpoints, positions, line.apexes))


def _predicted_shot(line: _Line, first: Wavefield, second: Wavefield, index: int) -> Gather:
    """first * second at the traces of one shot, muted before the first multiple."""
    grid = line.grid
    positions = line.shots.positions
    spectra = join_at_surface(first(index), second, positions[index], positions, grid)
    x = line.shots.offsets[index]
    traces = Gather(grid.traces(grid.resampled(spectra, grid.offsets.values, x)), grid.time, x)
    return mute_water(traces, 2 * line.apexes[index], line.period, grid.vwater)


def _predict(line: _Line, first: Wavefield, second: Wavefield) -> Spool:
    """first * second for every shot."""
    return line.each_shot(partial(_predicted_shot, line, first, second), "predicting")


def _correlation(line: _Line, first: Wavefield, second: Wavefield) -> float:
    """The correlation of first * second with the data."""
    predicted = {n: _predicted_shot(line, first, second, n) for n in line.shots.sample(_SAMPLE_SHOTS)}
    return _fit(line, line.shots, predicted)[1]


def _fit(line: _Line, data: Spool, predicted: Spool | dict[int, Gather]) -> tuple[Array, float]:
    """The filter A, from a sample of the shots, and the correlation of their predictions with the data."""
    kept = line.shots.time.values <= line.signal_end  # the noise after it would drown the correlation
    pairs = [(data[n], predicted[n]) for n in line.shots.sample(_SAMPLE_SHOTS)]
    return fit_surface_filter([(shot, replace(own, data=own.data * kept)) for shot, own in pairs], line.period)


def _subtract(line: _Line, data: Spool, predicted: Spool, response: Array, locally: bool) -> Spool:
    """The data less the prediction through the filter A, and if locally, through local corrections too."""
    wavelength = line.grid.vwater * line.period / line.grid.offsets.d

    def subtract(index: int) -> Gather:
        shot = data[index]
        multiples = filtered(predicted[index], response)
        if locally:
            multiples = match_locally(shot, multiples, line.period, wavelength)
        # Where the prediction outgrows all that the trace has recorded so far, it has wrapped round or aliased.
        half = max(round(line.period / shot.time.d), 1)
        recorded, level = (running_max(np.abs(each.data), half) for each in (shot, multiples))
        possible = np.minimum(np.maximum.accumulate(recorded, axis=1) / (level + np.float32(1e-30)), 1)
        return replace(shot, data=shot.data - possible * multiples.data)

    return line.each_shot(subtract, "subtracting")


def _without_seabed(line: _Line, data: Spool) -> Spool:
    """The data, muted to the end of the seabed reflection."""
    ends = line.apexes + 2 * HALF_WIDTH_PERIODS * line.period
    return data.derived(lambda index, shot: mute_water(shot, ends[index], line.period, line.grid.vwater).data)
