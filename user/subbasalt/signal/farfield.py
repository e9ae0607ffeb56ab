"""The source signature, the ghosts and the velocity of water, measured along a line.

The seabed reflection gives the shape of the wavelet, and its change with angle gives the ghosts. The direct wave
gives the bubble, and also the instant of firing and the velocity, since its path is known.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import Gather
from subbasalt.numerics.interpolate import read_at, refine_peaks
from subbasalt.numerics.spectrum import analytic
from subbasalt.numerics.taper import ramp
from subbasalt.signal.signature import Ghosts, Signature
from subbasalt.signal.water import WATER, Arrivals, first_possible, follow_seabed, nearest_traces, seabed_time

_SPEEDS = np.arange(1.43, 1.5601, 0.002)  # km/s: those that sea water may have
_LENGTH = 0.5  # s: by then the bubbles of an airgun have died
_LEAD = 2.0  # periods of wavelet before its peak
_FINER = 8  # times the sampling, to which a delay is found
_BROAD = 0.4  # in ln(frequency): the finest detail of the signature that is taken from the seabed
_WEAK = 0.05  # of its peak, under which the direct wave has no detail to give
_ARRAYS = 30.0, 18.0  # Hz between which arrays of about 20 m begin to notch a wave that runs along them
_ANGLES = 6  # classes of angle
_COHERENT = 0.5  # the semblance from which a stack is an arrival
_FAINTEST = 0.003  # of the strength of the seabed: the least that its ghost leaves of a direct wave
_ALIKE = 0.5  # the semblance of the seabed along a line, under which its stack is no wavelet
_DEPTHS = np.geomspace(0.003, 0.05, 95)  # km: where a gun or a streamer may be towed, in steps of 3 %


@dataclass(frozen=True, eq=False)
class SeabedStacks:
    """The seabed reflection (angle, lag), the cosine of each angle, and how many traces each stack holds.

    strength is its typical peak times its traveltime, and alike its semblance. vwater (km/s) is from its moveout.
    """

    stacks: Array
    lags: Axis
    cosines: Array
    folds: Array
    strength: float
    alike: float
    vwater: float | None

    def spectra(self, frequencies: Array) -> Array:
        return np.array([Signature(stack, self.lags).spectrum(frequencies) for stack in self.stacks])


@dataclass(frozen=True, eq=False)
class DirectWave:
    """Its stack, with time 0 at offset over vwater (km/s), and its typical peak times its traveltime.

    with_bubble is a longer stack, where the water is deep enough for that to come alone too.
    """

    wavelet: Signature
    vwater: float
    strength: float
    with_bubble: Signature | None


def water_arrivals(
    shots: Sequence[Gather], period: float, low: float, vwater: float | None, streamer: bool
) -> tuple[SeabedStacks | None, DirectWave | None, float | None]:
    """The seabed reflection, the direct wave, and the velocity of water, as far as each is there above low (Hz)."""
    apexes = np.array([seabed_time(shot, period, vwater or WATER) for shot in shots])
    seabed = _stack_seabed(shots, apexes, period, vwater or WATER)
    seabed = seabed if seabed and seabed.alike > _ALIKE else None
    if not streamer:
        return seabed, None, vwater
    speed = vwater or (seabed.vwater if seabed else None)
    direct = _stack_direct(shots, apexes, period, np.r_[speed or WATER, _SPEEDS], not vwater, low)
    direct = None if direct and seabed and direct.strength < _FAINTEST * seabed.strength else direct
    return seabed, direct, direct.vwater if direct and direct.vwater != WATER else speed


def _stack_seabed(shots: Sequence[Gather], apexes: Array, period: float, vwater: float) -> SeabedStacks | None:
    """Align and stack the precritical seabed reflection of shots, in which it has those apexes (s).

    The stacks end before its first multiple. Returns None if the near gap hides it.
    """
    step = shots[0].time.d
    lead, length = round(_LEAD * period / step), round(min(_LENGTH, np.median(apexes) - period) / step)
    lags = Axis(lead + max(length, lead) + 1, step, -lead * step)
    found = [(follow_seabed(shot, apex, period, vwater, lags), apex) for shot, apex in zip(shots, apexes, strict=True)]
    found = [(each, apex) for each, apex in found if len(each.times) >= 2]
    if 2 * len(found) < len(shots):
        return None
    main = np.abs(lags.values) < _LEAD * period
    windows = np.vstack(_in_step([each.windows.astype(np.float64) for each, _ in found], lags, main, period))
    times, x = (np.concatenate([getattr(each, name) for each, _ in found]) for name in ("times", "offsets"))
    cosines, strength = np.sqrt(1 - (x / vwater / times).clip(0, 0.9) ** 2), np.abs(windows).max(axis=1) * times
    windows /= np.linalg.norm(windows[:, main], axis=1, keepdims=True) + 1e-300
    alike = float(np.sum(windows[:, main].mean(axis=0) ** 2))
    windows *= _ends(lags)
    classes = np.array_split(np.argsort(-cosines), min(_ANGLES, len(cosines)))
    stacks, means = (np.array([values[rows].mean(axis=0) for rows in classes]) for values in (windows, cosines))
    folds, speed = np.array([len(rows) for rows in classes]), _moveout_speed([each for each, _ in found])
    return SeabedStacks(stacks, lags, means, folds, float(np.median(strength)), alike, speed)


def _in_step(shots: list[Array], lags: Axis, main: Array, period: float) -> list[Array]:
    """The windows of each shot, delayed to match those of the others: envelopes do not fix the phase."""
    means = np.array([windows.mean(axis=0) * main for windows in shots])
    means /= np.linalg.norm(means, axis=1, keepdims=True) + 1e-300
    shifts = period * np.linspace(-0.4, 0.4, 17)
    alike = np.array(
        [read_at(means, lags, np.tile(lags.values + s, (len(means), 1))) @ means.mean(0) for s in shifts]
    ).T
    delays = shifts[0] + (shifts[1] - shifts[0]) * refine_peaks(alike, alike.argmax(axis=1))
    return [
        read_at(windows, lags, np.tile(lags.values + delay, (len(windows), 1))).astype(np.float64)
        for windows, delay in zip(shots, delays, strict=True)
    ]


def _moveout_speed(arrivals: list[Arrivals]) -> float | None:
    """From t^2 = t0^2 + c x + x^2 / v^2, in which c takes up the dip."""
    curvatures = [np.polyfit(a.offsets, a.times**2, 2)[0] for a in arrivals if len(np.unique(a.offsets)) >= 10]
    speed = float(np.median(curvatures).clip(1e-6) ** -0.5) if curvatures else 0.0
    return speed if _SPEEDS[0] < speed < _SPEEDS[-1] else None


def _stack_direct(
    shots: Sequence[Gather], apexes: Array, period: float, speeds: Array, scan: bool, low: float
) -> DirectWave | None:
    """Stack the direct wave where it comes alone, at the one of speeds (km/s) that stacks best.

    Where it is alone over too few offsets to tell, or without scan, the first of speeds is taken. Returns None if
    no such wave is there. Swell is filtered out under low (Hz).
    """
    step, parts = shots[0].time.d, []
    for shot, apex in zip(shots, apexes, strict=True):
        near = nearest_traces(shot)
        x = np.abs(near.offsets)
        room = first_possible(x, apex, speeds[0]) - x / speeds[0]
        alone = (room > _LEAD * period) & (x > 0)
        # A clipped trace has several samples at its largest magnitude.
        unclipped = np.sum(np.abs(near.data) == np.abs(near.data).max(axis=1, keepdims=True), axis=1) < 2
        parts.append((near.data[alone & unclipped], x[alone & unclipped], room[alone & unclipped]))
    traces, x, room = (np.concatenate(each) for each in zip(*parts, strict=True))
    if len(x) < 4:
        return None
    traces, reach = analytic(traces, step, low).real, round(_LEAD * period / step)
    lags = Axis(2 * reach + 1, step, -reach * step)
    taper = ramp(np.abs(lags.values), lags.last, 0.6 * lags.last)

    def windows(speed: float) -> Array:
        return read_at(traces, shots[0].time, x[:, None] / speed + lags.values).astype(np.float64) * taper

    sizes = np.linalg.norm(windows(speeds[0]), axis=1, keepdims=True) + 1e-300
    speeds = speeds if scan and np.ptp(x) > 3 * speeds[0] * period else speeds[:1]
    stacks = np.array([np.mean(windows(speed) / sizes, axis=0) for speed in speeds])
    best = int(np.argmax(np.sum(stacks**2, axis=1)))
    if np.sum(stacks[best] ** 2) < _COHERENT:
        return None
    strength = np.median(np.abs(windows(speeds[best])).max(axis=1) * x / speeds[best])
    length, bubble = min(_LENGTH, float(np.quantile(room, 0.85)) - period), None
    if length > 0.5 * _LENGTH:
        long, rows = replace(lags, n=reach + round(length / step)), room >= length + period
        stack = np.mean(
            read_at(traces[rows], shots[0].time, x[rows, None] / speeds[best] + long.values) / sizes[rows], axis=0
        )
        bubble = Signature(stack * _ends(long), long)
    return DirectWave(Signature(stacks[best], lags), float(speeds[best]), float(strength), bubble)


def _ends(lags: Axis) -> Array:
    return ramp(lags.values, lags.o, 0.6 * lags.o) * ramp(lags.values, lags.last, 0.7 * lags.last)


def fit_ghosts(seabed: SeabedStacks, stated: Ghosts, period: float) -> tuple[Ghosts, float]:
    """The ghosts whose notches move with angle as the seabed's spectrum does, and their misfit over that of the stated.

    Only the depth of the streamer is sought. A source of unknown depth is put halfway down.
    """
    frequencies = np.linspace(0.3, 2.5, 45) / period
    sizes = np.abs(seabed.spectra(frequencies))
    sizes /= np.linalg.norm(sizes, axis=1, keepdims=True)

    def misfit(ghosts: Ghosts) -> float:
        model = np.abs(ghosts.at_sea_level(frequencies, seabed.cosines)) + 1e-6
        for _ in range(4):  # in turn the common spectrum, and the scale of each angle
            fitted = model * np.sum(model * sizes, axis=0) / np.sum(model**2, axis=0)
            model = model * (np.sum(fitted * sizes, axis=1) / np.sum(fitted**2, axis=1))[:, None]
        return float(np.sum((fitted - sizes) ** 2))

    best = min((Ghosts(stated.zsrc or 0.5 * z, z, stated.vwater) for z in _DEPTHS.tolist()), key=misfit)
    return best, misfit(best) / misfit(stated)


def far_field(seabed: SeabedStacks, direct: DirectWave | None, ghosts: Ghosts) -> Signature:
    """The signature without ghosts that, with them, fits the seabed at all angles best.

    Time 0 is where it matches the direct wave. Without a direct wave, it is the peak of its envelope.
    """
    step = seabed.lags.d
    size = 2 * fft.next_fast_len(2 * seabed.lags.n, real=True)
    f = fft.rfftfreq(size, step)
    response, spectra = ghosts.at_sea_level(f, seabed.cosines), seabed.spectra(f)
    model, weights = response, seabed.folds[:, None]
    for _ in range(3):
        power = np.sum(weights * np.abs(model) ** 2, axis=0)
        spectrum = np.sum(weights * model.conj() * spectra, axis=0) / (power + 1e-3 * power.max())
        fitted = model * spectrum
        model = model * (np.sum(fitted.conj() * spectra, axis=1).real / np.sum(np.abs(fitted) ** 2, axis=1))[:, None]
    if direct:
        delay = firing_delay(spectrum, step, direct, ghosts)
    else:
        pulse = fft.fftshift(fft.irfft(spectrum.conj() * np.abs(response[0]), _FINER * size))
        delay = _peak_time(fft.ifftshift(np.abs(analytic(pulse, 1.0))), step / _FINER)
    spectrum = spectrum * np.exp(-2j * np.pi * f * delay)
    if direct and direct.with_bubble:
        spectrum = _without_beds(spectrum, direct.with_bubble.spectrum(f), f, ghosts)
    samples = fft.irfft(spectrum * np.exp(-2j * np.pi * f * (size // 4 * step)), size)
    return Signature(samples / np.abs(samples).max(), replace(seabed.lags, n=size, o=-(size // 4) * step))


def _without_beds(seabed: Array, direct: Array, frequencies: Array, ghosts: Ghosts) -> Array:
    """The broad shape of the seabed's spectrum, with the detail of the direct wave's wherever that is strong.

    Beds that lie parallel to the seabed survive its stack, and would be taken for the bubble. The direct wave has
    met none, but the arrays of guns and hydrophones filter it.
    """
    f = frequencies.clip(frequencies[1])
    trust = np.abs(direct) ** 2 / (np.abs(direct) ** 2 + (_WEAK * np.abs(direct).max()) ** 2)
    trust *= ramp(f, *_ARRAYS)
    direct, near = direct / _dipole(f, ghosts), np.exp(-0.5 * (np.log(f[:, None] / f) / _BROAD) ** 2) * trust
    broad = (near @ (seabed * direct.conj())) / (near @ np.abs(direct) ** 2 + 1e-300)
    return trust * broad * direct + (1 - trust) * seabed


def _dipole(frequencies: Array, ghosts: Ghosts) -> Array | float:
    """The ghost of the direct wave follows so closely that the two make a time derivative."""
    return 1j * frequencies if ghosts.zsrc and ghosts.zrec else 1.0


def firing_delay(spectrum: Array, step: float, direct: DirectWave, ghosts: Ghosts) -> float:
    """The delay (s) that matches a wavelet without ghosts to the direct wave, given its FFT at that time step (s)."""
    size = 2 * (len(spectrum) - 1)
    f = fft.rfftfreq(size, step)
    expected = spectrum * _dipole(f, ghosts)
    return _peak_time(fft.irfft(direct.wavelet.spectrum(f) * expected.conj(), _FINER * size), step / _FINER)


def _peak_time(cyclic: Array, step: float) -> float:
    return step * ((int(cyclic.argmax()) + len(cyclic) // 2) % len(cyclic) - len(cyclic) // 2)
