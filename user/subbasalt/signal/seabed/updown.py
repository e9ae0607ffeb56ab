"""Stations on the seabed, made ready to image: their upgoing waves, and the same seen in the sea surface as a mirror.

P is the pressure, and Z the vertical geophone, scaled so that they cancel for waves from above.
r is the reflection coefficient of the seabed, and B a trip up and down through the water. What comes up from under
the seabed, and what comes down to it, are

    U = (1 - r) (P + Z) / 2      and      D = (P - U) / (1 + r).

U returns from the sea surface as B U = direct - (1 + r B) D. Neither U nor B U rings above the station, and a further
1 + r B takes off the ringing under the source.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require, require_choice
from subbasalt.core.values import MAX_WATER_VELOCITY, Gather, Station
from subbasalt.numerics.filtering import filtered, padded_size
from subbasalt.numerics.interpolate import read_at
from subbasalt.numerics.spectrum import gather_frequency
from subbasalt.numerics.taper import ramp
from subbasalt.runtime.cluster import share
from subbasalt.runtime.stream import progress
from subbasalt.signal.arrivals import LEAD_PERIODS, nearest_traces, require_samples
from subbasalt.signal.filters import matching_filter
from subbasalt.signal.seabed.bounces import WaterColumn
from subbasalt.signal.seabed.stationfit import WaterWave, find_water_wave, water_wave_signature
from subbasalt.signal.water import HALF_WIDTH_PERIODS
from subbasalt.signal.wavelet.ghosts import Ghosts
from subbasalt.signal.wavelet.shaping import design_shaping

_NEAR_TRACES = 64  # of each station, that the water wave is measured on
_TAPER_START = 0.97  # of a record, whose end would show as an edge in true time
_SMOOTHING_WIDTH = 0.15  # of the dominant frequency, in the response of a geophone
_CALIBRATION_TANGENT = 0.4  # offset over depth, within which the water wave calibrates a geophone in full
_DEFAULT_REFLECTION = 0.3  # the coefficient of a seabed, where no multiple gives it
_GHOST_TERMS = 2  # of 1 / (1 - B): each reaches one more trip through the water down the record


@dataclass(frozen=True, eq=False)
class Wavefields:
    """One station in true time, zero-phase, with the source at sea level and no reverberation in the water."""

    position: float  # km
    depth: float  # km
    up: Gather  # the waves from under the seabed
    mirror: Gather  # those and the seabed reflection, at the station's mirror image above the sea surface
    inline: Gather | None = None  # the horizontal geophone, which keeps the reverberation
    water_wave: Array | float = 0.0  # (offset, time): what was muted with it, where no geophone could part the two


def prepare_stations(
    stations: Sequence[Station],
    vred: float | None = None,
    vwater: float | None = None,
    source: str = "point",
    report: Callable[[str], None] = lambda _: None,
) -> tuple[WaterWave, Iterator[Wavefields]]:
    """Measure the water wave of stations in order along a line, zero-phase each, and part it into up and mirror.

    vred is the velocity at which time was reduced, km/s. A line source keeps its phase of 45 degrees.
    """
    require_choice("source", source, ("point", "line"))
    require(vred is None or vred > MAX_WATER_VELOCITY, "vred= must lie above the velocity of water")
    near = [nearest_traces(each.hydrophone, _NEAR_TRACES) for each in stations]
    near = [_in_true_time(gather, vred, _true_axis([gather], vred)) for gather in near]
    period = 1 / float(np.median([gather_frequency(gather) for gather in near]))
    wave = find_water_wave(near, period, vwater, 1.0 if source == "point" else 0.5)
    signature, strengths = water_wave_signature(near, wave)
    positions = np.array([each.position for each in stations]) - wave.drifts
    time = _true_axis([each.hydrophone for each in stations], vred)
    shaping = design_shaping(signature, Ghosts(), time)
    response = shaping.inverse * shaping.tilt
    if source == "line":
        response *= np.exp(-0.25j * np.pi)
    # Two-dimensional filters need the amplitudes of a line source.
    spreading = np.sqrt(time.values.clip(period) if source == "point" else np.ones(time.n)).astype(np.float32)
    for text in _in_words(stations, wave):
        report(text)

    def shaped(n: int, gather: Gather) -> Gather:
        gather = _in_true_time(replace(gather, data=gather.data / np.float32(strengths[n])), vred, time)
        return replace(filtered(gather, response), offsets=gather.offsets - wave.drifts[n])

    def prepare(n: int) -> Wavefields:
        station = stations[n]
        floor = ((positions[n] - positions)[::-1], wave.depths[::-1])
        pressure = shaped(n, station.hydrophone)
        vertical = shaped(n, _on_offsets(station.vertical, station.hydrophone.offsets)) if station.vertical else None
        water = WaterColumn(pressure, pressure.live & (vertical or pressure).live, wave.velocity, floor, period)
        if vertical:
            parts = separate_by_sum(water, pressure.data * spreading, vertical.data * spreading, wave.reflection)
        else:
            parts = separate_hydrophone(water, pressure.data * spreading, wave.reflection)
        up, mirror = (replace(pressure, data=each * water.live[:, None] / spreading) for each in parts)
        inline = _calibrated_inline(water, pressure, shaped(n, station.inline)) if station.inline else None
        muted = 0.0 if vertical else pressure.data * _direct_window(water)
        return Wavefields(float(positions[n]), float(wave.depths[n]), up, mirror, inline, muted)

    return wave, iter(progress(share(prepare, range(len(stations))), len(stations), "station", "separating"))


def separate_by_sum(water: WaterColumn, pressure: Array, vertical: Array, reflection: float) -> tuple[Array, Array]:
    """The upgoing waves and the mirror by PZ summation, as in the equations of this module.

    The traces are zero-phase, with the spreading of a line source. reflection is r, or 0 without a sea surface.
    """
    direct = _direct_window(water)
    r = np.float32(reflection or _DEFAULT_REFLECTION)
    up = 0.5 * (1 - r) * (pressure + _calibrated_vertical(water, pressure, water.without_obliquity(vertical)))
    down = (pressure - up) / (1 + r)
    # The sum cancels the water wave at steep angles only.
    up = up * ramp(np.abs(water.after_direct()), 0.5, HALF_WIDTH_PERIODS).astype(np.float32)
    seabed = r * water.receiver_bounce(down * direct)
    if not reflection:
        return up, seabed + water.ghost(up)
    # Bounces at the two ends arrive together, so they are matched as one.
    mirror = -down * (1 - direct) - seabed
    ringing = r * water.receiver_bounce(down * (1 - direct))
    mirror = seabed + water.subtract(mirror, ringing - r * water.source_bounce(mirror - ringing))
    # At steep angles nothing can come ahead of the seabed, whose mirror lies three depths down.
    steep = ramp(np.abs(water.gather.offsets), 4 * water.depth, 3 * water.depth)[:, None]
    mirror *= 1 - steep * ramp(-water.after_direct(1), LEAD_PERIODS, LEAD_PERIODS + 1)
    return water.subtract(up, -r * water.source_bounce(up)), mirror


def separate_hydrophone(water: WaterColumn, pressure: Array, reflection: float) -> tuple[Array, Array]:
    """The same without a geophone, by (1 + r B) P = (1 + r) direct + (1 - B) U, as if the layers were flat."""
    direct = _direct_window(water)
    r = np.float32(reflection or _DEFAULT_REFLECTION)
    up = recorded = pressure * (1 - direct)
    if reflection:
        up = ghosted = recorded + r * water.receiver_bounce(pressure)
        for _ in range(_GHOST_TERMS):
            up = ghosted + water.ghost(up)
        up = water.subtract(recorded, recorded - up - r * water.source_bounce(up))
        # What is left of the multiples of the water wave still outweighs the reflections that they cross.
        for bounces in range(1, _GHOST_TERMS + 1):
            up *= ramp(np.abs(water.after_direct(bounces)), 0.5, HALF_WIDTH_PERIODS).astype(np.float32)
    return up, r / (1 + r) * water.receiver_bounce(pressure * direct) + water.ghost(up)


def _direct_window(water: WaterColumn) -> Array:
    """Weights (offset, time) that pass the water wave, and fade out over a period."""
    return ramp(np.abs(water.after_direct()), HALF_WIDTH_PERIODS + 1, HALF_WIDTH_PERIODS).astype(np.float32)


def _calibrated_vertical(water: WaterColumn, pressure: Array, vertical: Array) -> Array:
    """The geophone, of any gain and sign, through the filter that cancels the steep water wave on the hydrophone."""
    gather = water.gather
    distance = np.abs(gather.offsets)[:, None]
    size = padded_size(gather.time.n, gather.time.d)
    near = max(_CALIBRATION_TANGENT * water.depth, np.sort(distance[water.live, 0])[2])
    window = _direct_window(water) * ramp(distance, 2 * near, near) * water.live[:, None]
    p, z = (fft.rfft(each * window, size) for each in (pressure, vertical))
    width = _SMOOTHING_WIDTH * size * gather.time.d / water.period
    response = matching_filter(np.sum(p * z.conj(), axis=0), np.sum(np.abs(z) ** 2, axis=0), width)
    return filtered(replace(gather, data=vertical), -response).data


def _calibrated_inline(water: WaterColumn, pressure: Gather, inline: Gather) -> Gather:
    """Scale the inline geophone so that the water wave is as strong as on the hydrophone, and points from the shot."""
    window = _direct_window(water) * (np.abs(pressure.offsets) < water.depth)[:, None]
    along = _on_offsets(inline, pressure.offsets).data * np.sign(pressure.offsets)[:, None] * window
    gain = np.linalg.norm(pressure.data * window) / (np.linalg.norm(along) or np.inf)
    return replace(inline, data=inline.data * np.float32(np.sign(np.sum(along * pressure.data)) * gain))


def _on_offsets(gather: Gather, offsets: Array) -> Gather:
    """Its traces at those offsets (km), and missing ones where it has none within a metre."""
    order = np.flatnonzero(gather.live)[np.argsort(gather.offsets[gather.live])]
    own = gather.offsets[order]
    nearest = np.searchsorted(0.5 * (own[1:] + own[:-1]), offsets)
    return Gather(gather.data[order[nearest]] * (np.abs(own[nearest] - offsets) < 1e-3)[:, None], gather.time, offsets)


def _true_axis(gathers: Sequence[Gather], vred: float | None) -> Axis:
    """The time axis from the shot to the end of the farthest trace, whose time was reduced at vred (km/s)."""
    reduced = gathers[0].time
    longest = max(np.abs(gather.offsets).max() for gather in gathers)
    time = Axis(int((reduced.last + longest / (vred or np.inf)) / reduced.d) + 1, reduced.d, 0.0, "Time", "s")
    require_samples(time)
    return time


def _in_true_time(gather: Gather, vred: float | None, time: Axis) -> Gather:
    """Resample a gather onto that axis, undoing the reduction at vred (km/s)."""
    faded = gather.data * ramp(np.arange(gather.time.n), gather.time.n, _TAPER_START * gather.time.n)
    reduced = time.values - np.abs(gather.offsets)[:, None] / (vred or np.inf)
    return Gather(read_at(faded, gather.time, reduced), time, gather.offsets)


def _in_words(stations: Sequence[Station], wave: WaterWave) -> list[str]:
    """The lines of the log."""
    alone = sum(not each.vertical for each in stations)
    places = [each.position for each in stations]
    shallowest = 1000 * wave.depths.min()
    deepest = 1000 * wave.depths.max()
    drift = 1000 * np.abs(wave.drifts).max()
    if len(places) > 1:
        where = f"{len(places)} stations from {places[0]:.2f} to {places[-1]:.2f} km"
        said = [f"{where} lie {shallowest:.0f} to {deepest:.0f} m deep, within {drift:.0f} m of the stated places"]
    else:
        where = f"the station at {places[0]:.2f} km"
        said = [f"{where} lies {deepest:.0f} m deep, within {drift:.0f} m of the stated place"]
    said.append(f"the velocity of water is {wave.velocity:.3f} km/s, and the signature is from the direct wave")
    if wave.distorted:
        said.append("warning: the direct wave is unlike its multiple, as if clipped, so the wavelet may be wrong")
    if not wave.reflection:
        return [*said, "warning: the direct wave has no multiple, so no mirror image fills in between stations"]
    if alone < len(stations):
        said.append(f"PZ summation: hydrophone and vertical geophone are summed at {len(stations) - alone} stations")
    if alone:
        which = f"{alone} stations have" if alone > 1 else "1 station has"
        said.append(f"warning: {which} no vertical geophone, so water multiples may be picked as reflectors")
    return said
