"""The source wavelet, read off the seabed reflection."""

from dataclasses import replace

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.values import Gather
from subbasalt.numerics.interpolate import read_at, refine_peaks
from subbasalt.numerics.smooth import running_max
from subbasalt.numerics.spectrum import analytic, dominant_frequency, unit_peak
from subbasalt.numerics.taper import ramp
from subbasalt.signal.farfield import firing_delay, water_arrivals
from subbasalt.signal.signature import Ghosts, Signature, ZeroPhaser
from subbasalt.signal.water import WATER, signal_period


def seabed_signature(gather: Gather, length: float, vwater: float | None = None, depths: float = 0.0) -> Signature:
    """The near traces' seabed reflection, ghosts included, to length (s) after its peak.

    Its shape does not tell which instant of it is the arrival. The moveout does: only one constant
    delay leaves an exact hyperbola. Knowing vwater (km/s) makes that delay surer. depths (km) is that
    of the source plus that of the receivers.
    """
    order = np.flatnonzero(gather.live)
    order = order[np.argsort(np.abs(gather.offsets[order]))]
    require(len(order) >= 12, "too few live traces to estimate a signature from the seabed")
    data, x, time = unit_peak(gather.data[order]), np.abs(gather.offsets[order]), gather.time
    period = 1 / dominant_frequency(data[:12], time.d)
    speed = vwater or WATER
    first = _first_reflection(np.abs(analytic(data[:1], time.d))[0], time, x[0] / speed + 2 * period, period)
    apex = np.sqrt(first**2 - (x[0] / speed) ** 2)
    near = x < max(0.25 * apex * speed, x[2] + 1e-9)
    require(x[0] < 0.6 * apex * speed, "the nearest offset is too far out to estimate a signature from the seabed")

    lead = min(2.5 * period, 0.6 * apex)
    lags = Axis(round((lead + length) / time.d) + 1, time.d, -lead)
    window = ramp(lags.values, lags.o, 0.6 * lags.o) * ramp(lags.values, lags.last, 0.6 * lags.last)
    stacked = read_at(data[near], time, np.hypot(apex, x[near, None] / speed) + lags.values).mean(axis=0)
    signature = Signature(stacked * window, lags)
    envelope = np.abs(analytic(ZeroPhaser(time, signature, Ghosts())(data), time.d))
    delay = _delay(envelope, time, x, apex, period, vwater)
    if _ghosts_fade(gather.data[order], time, x, apex, speed, period):
        delay += depths / speed  # their delay then falls with angle as the water's does, and passed for depth
    return replace(signature, time=replace(lags, o=lags.o + delay))


def timed_by_direct_wave(signature: Signature, gather: Gather, ghosts: Ghosts, low: float) -> Signature:
    """With time 0 from the direct wave, which is surer than moveout, if one is there above low (Hz)."""
    step, direct = gather.time.d, water_arrivals([gather], signal_period([gather]), low, None, True)[1]
    if not direct or not (ghosts.zsrc and ghosts.zrec):
        return signature
    f = fft.rfftfreq(4 * signature.time.n, step)
    delay = firing_delay(signature.spectrum(f) * ghosts.response(f)[0].conj(), step, direct, ghosts)
    return replace(signature, time=replace(signature.time, o=signature.time.o + delay))


def _ghosts_fade(data: Array, time: Axis, x: Array, apex: float, speed: float, period: float) -> bool:
    """Ghosts made at sea cancel the reflection toward grazing. Those convolved onto a synthetic do not."""
    times = np.hypot(apex, x / speed)
    grazing = (apex < 0.3 * times) & (times < time.last - 2 * period)
    around = read_at(data, time, times[:, None] + period * np.linspace(-3, 3, 61))
    strength = np.abs(around).max(axis=1) * times
    return bool(not grazing.any() or np.median(strength[grazing]) < strength[0])


def _first_reflection(envelope: Array, time: Axis, after: float, period: float) -> float:
    """The first strong peak after the direct wave, whose tail may still ring."""
    peaks = np.flatnonzero((envelope >= running_max(envelope, int(2 * period / time.d))) & (time.values > after))
    require(peaks.size, "no seabed reflection can be found")
    first = peaks[envelope[peaks] > 0.3 * envelope[peaks].max()][:1]
    return float(time.o + time.d * refine_peaks(envelope[None], first)[0])


def _delay(envelope: Array, time: Axis, x: Array, apex: float, period: float, vwater: float | None) -> float:
    """Follow the seabed outward, fitting t = delay + hypot(apex - delay, x / v) at each widening."""
    from scipy.optimize import least_squares  # slow to load

    def curve(values: Array, offsets: Array) -> Array:
        return values[0] + np.hypot(values[1] - values[0], offsets / values[2])

    def misfits(values: Array, offsets: Array, picks: Array) -> Array:
        # The priors only hold what a short spread leaves free.
        priors = [values[0] / (20 * period), (values[2] - (vwater or WATER)) / (0.002 if vwater else 0.3)]
        return np.r_[(curve(values, offsets) - picks) / (0.05 * period), priors]

    values, shifts = np.array([0.0, apex, vwater or WATER]), period * np.linspace(-0.5, 0.5, 21)
    reach = max(0.4 * apex * values[2], x[11])
    while True:
        rows = np.flatnonzero((x <= reach) & (curve(values, x) < time.last - 2 * period))
        require(len(rows) >= 6, "the record ends too soon after the seabed reflection")
        near = read_at(envelope[rows], time, curve(values, x[rows])[:, None] + shifts)
        picks = curve(values, x[rows]) + shifts[0] + refine_peaks(near, near.argmax(axis=1)) * (shifts[1] - shifts[0])
        values = least_squares(misfits, values, args=(x[rows], picks), loss="cauchy", f_scale=0.2, x_scale=0.01).x
        if reach > x[-1]:
            return float(values[0])
        reach *= 1.3
