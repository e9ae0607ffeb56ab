"""Surface-related multiple elimination along a streamer line: the order of work.

Primaries P follow from the data D by P <- D - A (P * D), where * joins two wavefields at the sea surface and A is one
filter (Verschuur & Berkhout 1997). In a shallow sea the water layer G goes first, at the receivers and then at the
sources, since D lacks its reflection. Each round passes once along the line, and waits in a temporary file.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.errors import require, require_choice, require_positive
from subbasalt.core.values import Gather
from subbasalt.numerics.filtering import filtered
from subbasalt.numerics.smooth import running_median
from subbasalt.numerics.spectrum import highest_frequency
from subbasalt.runtime.spool import Spool
from subbasalt.runtime.stream import progress, stream
from subbasalt.signal.matching import SurfaceFilter, match_locally
from subbasalt.signal.prediction import join_at_surface
from subbasalt.signal.water import WATER, mute_water, nearest_traces, seabed_time, signal_period
from subbasalt.signal.waterlayer import reverberation_time, water_layer
from subbasalt.signal.wavefield import Grid, make_grid, recorded_wavefield

_SAMPLE = 12  # shots that the line's filter is fitted to
_APERTURE = 8.0  # wavelengths in water
_ROUNDS = 4  # each gets one more order of multiple to its right strength
_PRESENT = 0.15  # the correlation from which a prediction is of something in the data
_SHALLOW = (
    1.4  # the nearest offset over the depth of water: beyond 35 degrees, the gap cannot be filled from the seabed
)
_SPARSE = 2.0  # wavelengths in water between shots, beyond which a dipping multiple cannot be interpolated

Wavefield = Callable[[int], Array]


@dataclass(frozen=True, eq=False)
class _Line:
    """The live shots by position, their grid, their period (s), and the two-way time (s) to the seabed at each."""

    shots: Spool
    grid: Grid
    period: float
    apexes: Array

    def spooled(self, work: Callable[[int], Gather]) -> Spool:
        gathers = progress(stream(work, range(len(self.shots))), len(self.shots), "shot")
        return Spool(zip(self.shots.positions.tolist(), gathers, strict=True), whole=True)

    def predicted(self, first: Wavefield, second: Wavefield) -> Spool:
        """The two joined, at the traces of each shot."""
        grid, positions = self.grid, self.shots.positions

        def predict(index: int) -> Gather:
            spectra, x = (
                join_at_surface(first(index), second, positions[index], positions, grid),
                self.shots.offsets[index],
            )
            traces = Gather(grid.traces(grid.resampled(spectra, grid.offsets.values, x)), grid.time, x)
            return mute_water(traces, 2 * self.apexes[index], self.period, grid.vwater)

        return self.spooled(predict)

    def fitted(self, data: Spool, predicted: Spool) -> SurfaceFilter:
        some = self.shots.sample(_SAMPLE)
        return SurfaceFilter.fit([data[n] for n in some], [predicted[n] for n in some], self.period)

    def subtracted(self, data: Spool, predicted: Spool, surface: SurfaceFilter, locally: bool) -> Spool:
        def subtract(index: int) -> Gather:
            shot, multiples = data[index], filtered(predicted[index], surface.response)
            if locally:
                multiples = match_locally(
                    shot, multiples, self.period, self.grid.vwater * self.period / self.grid.offsets.d
                )
            return replace(shot, data=shot.data - multiples.data)

        return self.spooled(subtract)

    def under_seabed(self, data: Spool) -> Spool:
        """Without the seabed reflection."""
        return self.spooled(
            lambda n: mute_water(data[n], self.apexes[n] + 3 * self.period, self.period, self.grid.vwater)
        )


def remove_surface_multiples(
    shots: Iterable[tuple[float, Gather]],
    vwater: float = WATER,
    source: str = "point",
    *,
    depths: Array | None = None,
    fmax: float | None = None,
    report: Callable[[str], None] = lambda text: None,
) -> Iterator[tuple[Gather, Gather]]:
    """Yield the primaries and the multiples of each shot. A line in which no multiple is found comes back as it is.

    Parameters
    ----------
    shots : each with its position (km): zero-phase, at sea level, without ghosts or the direct wave.
    vwater : km/s.
    source : point, or line for 2-D synthetics.
    depths : of the water at each shot, km; by default they are measured.
    fmax : the highest frequency to predict, Hz; by default that of the data.
    report : is told what was found.
    """
    require_choice("source", source, ("point", "line"))
    require(1.4 <= vwater <= 1.56, "vwater= must lie between 1.4 and 1.56 km/s")
    require_positive(fmax=fmax)
    given = Spool(shots, whole=True)
    order = given.live[np.argsort(given.positions[given.live], kind="stable")]
    scale = float(max(np.abs(given[n].data).max() for n in given.sample(_SAMPLE)))  # products stay within float32
    rows = {n: _by_offset(given[n]) for n in order.tolist()}
    live = Spool((given.positions[n], _chosen(given[n], own, 1 / scale)) for n, own in rows.items())
    line, shallow = _measured(live, vwater, source == "point", None if depths is None else depths[order], fmax, report)
    primaries, place = _primaries(line, shallow, report), dict(zip(rows, range(len(rows)), strict=True))
    for index, shot in enumerate(given):
        multiples = np.zeros_like(shot.data)
        if index in rows and primaries is not live:
            multiples[rows[index]] = (live[place[index]].data - primaries[place[index]].data) * scale
        yield replace(shot, data=shot.data - multiples), replace(shot, data=multiples)


def _by_offset(shot: Gather) -> Array:
    return np.flatnonzero(shot.live)[np.argsort(shot.offsets[shot.live], kind="stable")]


def _chosen(shot: Gather, rows: Array, gain: float) -> Gather:
    return Gather(shot.data[rows] * gain, shot.time, shot.offsets[rows])


def _measured(
    shots: Spool, vwater: float, point: bool, depths: Array | None, fmax: float | None, report: Callable[[str], None]
) -> tuple[_Line, bool]:
    """The line, and whether its seabed reflection falls in the near gap."""
    some = [shots[n] for n in shots.sample(_SAMPLE)]
    require(shots.time.n >= 32, "the traces need at least 32 samples")
    require(np.median([len(np.unique(shot.offsets)) for shot in some]) >= 12, "shots of at least 12 offsets are needed")
    period, nearest = signal_period(some), float(np.median([np.abs(shot.offsets).min() for shot in some]))
    highest = fmax or highest_frequency(np.vstack([nearest_traces(s, 12).data for s in some]), shots.time.d, 1e-4)
    grid = make_grid(shots, highest, max(_APERTURE * vwater * period, 2 * nearest), vwater, point)
    longest = 2 * nearest / _SHALLOW / vwater
    if depths is not None:
        apexes = 2 * depths / vwater
        require(
            apexes.min() > 0 and apexes.min() < shots.time.last, "depth= must lie between 0 and the end of the record"
        )
    else:
        apexes = running_median(np.array(list(stream(lambda shot: seabed_time(shot, period, vwater), shots))), 2)
    if depths is None and np.median(apexes) < 3 * longest:
        # Beside the direct wave the seabed is poorly timed, and what was taken for it may be its multiple.
        ringing = stream(lambda shot: reverberation_time(shot, 1.5 * longest, period, vwater), shots)
        times = running_median(np.array(list(ringing)), 5)
        seen, rung = np.median(apexes), np.median(times)
        if seen < longest or (rung < longest and abs(seen - rung * round(seen / rung)) < 0.2 * period):
            apexes = times
    shallow = bool(np.median(apexes) < longest)
    low, high = 500 * vwater * np.quantile(apexes, (0, 1))
    report(f"the water is {low:.0f} to {high:.0f} m deep, and the nearest offset is {1000 * nearest:.0f} m")
    gaps = np.diff(shots.positions)
    if not gaps.any():
        report("warning: with one shot position, the earth is taken to be flat")
    elif (interval := np.median(gaps[gaps > 0])) > _SPARSE * vwater * period:
        report(f"warning: shots {1000 * interval:.0f} m apart are too sparse to predict the multiples of dipping beds")
    return _Line(shots, grid, period, apexes), shallow


def _primaries(line: _Line, shallow: bool, report: Callable[[str], None]) -> Spool:
    data = _without_water_layer(line, report) if shallow else line.shots
    if shallow and data is line.shots:
        return data
    recorded = recorded_wavefield(line.under_seabed(data) if shallow else data, line.grid, keep=True)
    first, primaries = recorded, data
    for turn in range(_ROUNDS):
        predicted = line.predicted(first, recorded)
        surface = line.fitted(data, predicted)
        if not turn and surface.alike < _PRESENT:
            report(f"no {'other ' * shallow}surface multiples: the prediction correlates only {surface.alike:.2f}")
            return data
        primaries = line.subtracted(data, predicted, surface, locally=turn == _ROUNDS - 1)
        if turn < _ROUNDS - 1:
            first = recorded_wavefield(line.under_seabed(primaries) if shallow else primaries, line.grid, keep=False)
    report(f"surface multiples were removed: their prediction correlates {surface.alike:.2f} with the data")
    return primaries


def _without_water_layer(line: _Line, report: Callable[[str], None]) -> Spool:
    grid, positions = line.grid, line.shots.positions

    def layer(index: int) -> Array:
        return water_layer(grid, np.interp(positions[index] + 0.5 * grid.offsets.values, positions, line.apexes))

    predicted = line.predicted(recorded_wavefield(line.shots, grid, keep=False), layer)
    surface = line.fitted(line.shots, predicted)
    if surface.alike < _PRESENT:
        report(f"no multiples of the water layer: their prediction correlates only {surface.alike:.2f} with the data")
        return line.shots
    report(f"the water layer was predicted from its depth: its multiples correlate {surface.alike:.2f} with the data")
    data = line.subtracted(line.shots, predicted, surface, locally=True)
    # The seabed's own multiples have one side only, and are gone.
    predicted = line.predicted(layer, recorded_wavefield(line.under_seabed(data), grid, keep=True))
    return line.subtracted(data, predicted, line.fitted(data, predicted), locally=True)
