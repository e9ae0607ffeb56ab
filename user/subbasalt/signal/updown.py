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
from scipy import fft, ndimage

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require, require_choice
from subbasalt.core.values import Gather, Station
from subbasalt.numerics.filtering import filtered, padded_size
from subbasalt.numerics.interpolate import read_at
from subbasalt.numerics.spectrum import gather_frequency
from subbasalt.numerics.taper import ramp
from subbasalt.runtime.stream import stream
from subbasalt.signal.shaping import Shaping
from subbasalt.signal.signature import Ghosts
from subbasalt.signal.watercolumn import WaterColumn
from subbasalt.signal.waterwave import LEAD, WaterWave, find_water_wave

_SMOOTH = 0.15  # of the dominant frequency: the detail in the response of a geophone
_USUAL = 0.3  # the reflection coefficient of a seabed, where no multiple gives it
_GHOSTS = 2  # terms of 1 / (1 - B): each reaches one more trip through the water down the record


@dataclass(frozen=True, eq=False)
class Wavefields:
    """One station in true time, zero-phase, with the source at sea level and no reverberation in the water.

    Parameters
    ----------
    position, depth : km.
    up : the waves from under the seabed.
    mirror : those and the seabed reflection, as a receiver would record them that lay as far above the sea as the
        station lies under it.
    inline : the horizontal geophone, if there is one. It keeps the reverberation.
    """

    position: float
    depth: float
    up: Gather
    mirror: Gather
    inline: Gather | None = None


def prepare_stations(
    stations: Sequence[Station],
    vred: float | None = None,
    vwater: float | None = None,
    source: str = "point",
    report: Callable[[str], None] = lambda text: None,
) -> tuple[WaterWave, Iterator[Wavefields]]:
    """What the water wave says of a line, and the wavefields of each station in turn.

    Parameters
    ----------
    stations : as recorded, in order along the line.
    vred : the velocity at which time was reduced, km/s.
    vwater : km/s; by default it is measured.
    source : point, or line for 2-D synthetics, whose waves keep their phase of 45 degrees.
    report : is told what was found.
    """
    require_choice("source", source, ("point", "line"))
    require(vred is None or vred > 1.6, "vred= must lie above the velocity of water")
    near = [_true_time(_nearest(each.hydrophone), vred) for each in stations]
    period = 1 / float(np.median([gather_frequency(gather) for gather in near]))
    wave = find_water_wave(near, period, vwater, 1.0 if source == "point" else 0.5)
    signature, strengths = wave.signature(near)
    positions = np.array([each.position for each in stations]) - wave.drifts
    longest = max(float(np.abs(each.hydrophone.offsets).max()) for each in stations)
    time = _true_axis(stations[0].hydrophone.time, longest, vred)
    shaping = Shaping.of(signature, Ghosts(), fft.rfftfreq(padded_size(time.n, time.d), time.d))
    response = shaping.inverse * shaping.tilt * np.exp(-0.25j * np.pi * (source == "line"))
    # Two-dimensional filters need the amplitudes of a line source.
    spreading = np.sqrt(time.values.clip(period) if source == "point" else np.ones(time.n)).astype(np.float32)
    for text in _in_words(stations, wave):
        report(text)

    def shaped(n: int, gather: Gather) -> Gather:
        gather = _true_time(replace(gather, data=gather.data / np.float32(strengths[n])), vred, time)
        return replace(filtered(gather, response), offsets=gather.offsets - wave.drifts[n])

    def prepare(n: int) -> Wavefields:
        station = stations[n]
        pressure = shaped(n, station.hydrophone)
        vertical = shaped(n, on_offsets(station.vertical, station.hydrophone.offsets)) if station.vertical else None
        live = pressure.live & (vertical.live if vertical else True)
        floor = (positions[n] - positions)[::-1], wave.depths[::-1]
        water = WaterColumn(pressure, live, wave.velocity, floor, period)
        if vertical:
            parts = _summed(water, pressure.data * spreading, vertical.data * spreading, wave.reflection)
        else:
            parts = _deghosted(water, pressure.data * spreading, wave.reflection)
        up, mirror = (replace(pressure, data=each * live[:, None] / spreading) for each in parts)
        inline = _oriented(water, pressure, shaped(n, station.inline)) if station.inline else None
        return Wavefields(float(positions[n]), float(wave.depths[n]), up, mirror, inline)

    return wave, iter(stream(prepare, range(len(stations))))


def on_offsets(gather: Gather, offsets: Array) -> Gather:
    """Its traces at those offsets (km), and missing ones where it has none within a metre."""
    order = np.flatnonzero(gather.live)[np.argsort(gather.offsets[gather.live])]
    own = gather.offsets[order]
    nearest = np.searchsorted(0.5 * (own[1:] + own[:-1]), offsets)
    return Gather(gather.data[order[nearest]] * (np.abs(own[nearest] - offsets) < 1e-3)[:, None], gather.time, offsets)


def _nearest(gather: Gather, count: int = 64) -> Gather:
    rows = np.flatnonzero(gather.live)[np.argsort(np.abs(gather.offsets[gather.live]))[:count]]
    return Gather(gather.data[rows], gather.time, gather.offsets[rows])


def _true_axis(reduced: Axis, longest: float, vred: float | None) -> Axis:
    return Axis(
        max(int((reduced.last + (longest / vred if vred else 0)) / reduced.d), 0) + 1, reduced.d, 0.0, "Time", "s"
    )


def _true_time(gather: Gather, vred: float | None, time: Axis | None = None) -> Gather:
    time = time or _true_axis(gather.time, float(np.abs(gather.offsets).max()), vred)
    require(time.n >= 32, "the traces need at least 32 samples after the shot")
    early = np.abs(gather.offsets)[:, None] * (1 / vred if vred else 0)
    faded = gather.data * ramp(np.arange(gather.time.n), gather.time.n, 0.97 * gather.time.n)
    return Gather(read_at(faded, gather.time, time.values - early), time, gather.offsets)


def _in_words(stations: Sequence[Station], wave: WaterWave) -> list[str]:
    alone, places = sum(not each.vertical for each in stations), [each.position for each in stations]
    lines = [
        f"{len(stations)} stations from {places[0]:.2f} to {places[-1]:.2f} km lie {1000 * wave.depths.min():.0f} to "
        f"{1000 * wave.depths.max():.0f} m deep, within {1000 * np.abs(wave.drifts).max():.0f} m of the stated places",
        f"the velocity of water is {wave.velocity:.3f} km/s, and the signature is that of the water wave",
    ]
    if wave.distorted:
        lines.append("warning: the water wave is unlike its multiple, as if clipped, so the wavelet may be wrong")
    if not wave.reflection:
        return [*lines, "warning: the water wave has no multiple, so no mirror image fills in between stations"]
    lines += [f"hydrophone and vertical geophone are summed at {len(stations) - alone} stations"] * (
        alone < len(stations)
    )
    return lines + [
        f"warning: {alone} stations have no vertical geophone, so water multiples may pass for boundaries"
    ] * bool(alone)


def _summed(water: WaterColumn, pressure: Array, vertical: Array, reflection: float) -> tuple[Array, Array]:
    """The upgoing wave and the mirror, from both sensors. reflection is r, or 0 without a sea surface."""
    direct, r = _direct(water), np.float32(reflection or _USUAL)
    up = 0.5 * (1 - r) * (pressure + _calibrated(water, pressure, water.upright(vertical)))
    down = (pressure - up) / (1 + r)
    up, seabed = up * _clear(water), r * water.receiver_bounce(down * direct)
    if not reflection:
        return up, seabed + water.ghost(up)
    # Bounces at the two ends arrive together, so they are matched as one.
    mirror, ringing = -down * (1 - direct) - seabed, r * water.receiver_bounce(down * (1 - direct))
    mirror = seabed + water.without(mirror, ringing - r * water.source_bounce(mirror - ringing))
    # At steep angles nothing can come ahead of the seabed.
    steep = ramp(np.abs(water.gather.offsets), 4 * water.depth, 3 * water.depth)[:, None]
    mirror *= 1 - steep * ramp(water.after_direct(1), -LEAD, -1.5 * LEAD)
    return water.without(up, -r * water.source_bounce(up)), mirror


def _deghosted(water: WaterColumn, pressure: Array, reflection: float) -> tuple[Array, Array]:
    """The same from the hydrophone alone, by (1 + r B) P = (1 + r) direct + (1 - B) U."""
    direct, r = _direct(water), np.float32(reflection or _USUAL)
    up = recorded = pressure * (1 - direct)
    if reflection:
        up = ghosted = recorded + r * water.receiver_bounce(pressure)
        for _ in range(_GHOSTS):
            up = ghosted + water.ghost(up)
        up = water.without(recorded, recorded - up - r * water.source_bounce(up))
    return up, r / (1 + r) * water.receiver_bounce(pressure * direct) + water.ghost(up)


def _oriented(water: WaterColumn, pressure: Gather, inline: Gather) -> Gather:
    """With the sign and gain at which the water wave pushes it away from each shot as hard as it presses."""
    window = _direct(water) * (np.abs(pressure.offsets) < water.depth)[:, None]
    along = on_offsets(inline, pressure.offsets).data * np.sign(pressure.offsets)[:, None] * window
    scale = (
        np.sign(np.sum(along * pressure.data))
        * np.linalg.norm(pressure.data * window)
        / (np.linalg.norm(along) or np.inf)
    )
    return replace(inline, data=inline.data * np.float32(scale))


def _direct(water: WaterColumn) -> Array:
    """A window on the water wave."""
    return ramp(np.abs(water.after_direct()), 1.25 * LEAD, 0.75 * LEAD).astype(np.float32)


def _clear(water: WaterColumn) -> Array:
    """A gap along the water wave, which the sum cancels at steep angles only."""
    return ramp(np.abs(water.after_direct()), 0.5, 1.5).astype(np.float32)


def _calibrated(water: WaterColumn, pressure: Array, vertical: Array) -> Array:
    """The geophone, of any gain and sign, through the filter that cancels the steep water wave on the hydrophone."""
    gather, distance = water.gather, np.abs(water.gather.offsets)[:, None]
    size, near = padded_size(gather.time.n, gather.time.d), max(0.4 * water.depth, np.sort(distance[water.live, 0])[2])
    window = _direct(water) * ramp(distance, 2 * near, near) * water.live[:, None]
    p, z = (fft.rfft(each * window, size) for each in (pressure, vertical))
    width = _SMOOTH * size * gather.time.d / water.period
    cross, power = (ndimage.gaussian_filter1d(np.sum(each * z.conj(), axis=0), width) for each in (p, z))
    return filtered(replace(gather, data=vertical), -cross / (power.real + 1e-4 * power.real.max() + 1e-300)).data
