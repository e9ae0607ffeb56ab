"""The source wavelet with its ghosts, read off the seabed reflection of a single gather, for sfzerophase."""

from dataclasses import replace

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array
from subbasalt.core.errors import require
from subbasalt.core.values import WATER_VELOCITY, Gather, Signature
from subbasalt.numerics.spectrum import analytic, unit_peak
from subbasalt.signal import arrivals
from subbasalt.signal.arrivals import LEAD_PERIODS, NEAR_TRACES, SAMPLES_PER_PERIOD, lag_axis, windows_along
from subbasalt.signal.streamer.farfield import firing_delay
from subbasalt.signal.streamer.stacks import stack_water_arrivals
from subbasalt.signal.water import seabed_time
from subbasalt.signal.wavelet.ghosts import Ghosts
from subbasalt.signal.wavelet.phaser import ZeroPhaser

_GHOSTED_LEAD_PERIODS = 2.5  # of the wavelet, that are kept before its peak
_STACK_TANGENT = 0.25  # of the widest angle that is stacked, unless fewer than three traces lie within it
_MAX_NEAR_TANGENT = 0.6  # the same for the nearest trace to serve at all
_GRAZING_COSINE = 0.3  # under which ghosts made at sea have clearly weakened the seabed
_PICK_ERROR_PERIODS = 0.01  # a pick that misses the hyperbola by more counts less
_DELAY_ERROR_PERIODS = 4.0  # the prior error of the delay
_GIVEN_VELOCITY_ERROR = 0.0004  # km/s: the same of a velocity of water that is given
_ASSUMED_VELOCITY_ERROR = 0.06  # km/s: and of one that is assumed
_OFFSET_GROWTH = 1.3  # the factor by which the offsets that are picked grow in each round


def seabed_signature(gather: Gather, length: float, vwater: float | None = None, depths: float = 0.0) -> Signature:
    """The stack of the seabed reflection on the near traces of a gather, as its source wavelet.

    Its shape does not tell which instant of it is the arrival. The moveout does: only one constant delay leaves an
    exact hyperbola.

    Parameters
    ----------
    gather : with at least 12 live traces, the nearest well within the depth of the water.
    length : of the wavelet after its peak, s.
    vwater : km/s, if it is known, which makes the delay surer.
    depths : that of the source plus that of the receivers, km.

    Returns
    -------
    The wavelet, ghosts included, with time 0 at the arrival.
    """
    near = arrivals.nearest_traces(gather)
    time = gather.time
    velocity = vwater or WATER_VELOCITY
    require(len(near.offsets) >= NEAR_TRACES, "too few live traces to estimate a signature from the seabed")
    traces = unit_peak(near.data)
    x = np.abs(near.offsets)
    period = arrivals.signal_period([near])
    apex = seabed_time(near, period, velocity)
    path = apex * velocity  # down and up at zero offset, km
    require(x[0] < _MAX_NEAR_TANGENT * path, "the near offset is too long to estimate a signature from the seabed")

    lags = lag_axis(time.d, _GHOSTED_LEAD_PERIODS * period, length)
    steep = x <= max(_STACK_TANGENT * path, x[2])
    stack = windows_along(traces[steep], time, np.hypot(apex, x[steep] / velocity), lags).mean(axis=0)
    signature = Signature(stack * arrivals.end_taper(lags), lags)
    envelopes = np.abs(analytic(ZeroPhaser(time, signature, Ghosts())(traces), time.d))
    delay = _moveout_delay(Gather(envelopes, time, x), apex, period, vwater)
    if _ghosts_fade(near, apex, period, velocity):
        delay += depths / velocity  # their delay then falls with angle as the water's does, and passed for depth
    return replace(signature, time=replace(lags, o=lags.o + delay))


def timed_by_direct_wave(signature: Signature, gather: Gather, ghosts: Ghosts, low: float) -> Signature:
    """Take time 0 of a ghosted wavelet from the direct wave above low (Hz), which is surer than moveout."""
    step = gather.time.d
    direct = stack_water_arrivals([gather], arrivals.signal_period([gather]), low, None, True)[1]
    if not direct or not (ghosts.zsrc and ghosts.zrec):
        return signature
    f = fft.rfftfreq(4 * signature.time.n, step)
    delay = firing_delay(signature.spectrum(f) * ghosts.response(f)[0].conj(), step, direct, ghosts)
    return replace(signature, time=replace(signature.time, o=signature.time.o + delay))


def _ghosts_fade(near: Gather, apex: float, period: float, vwater: float) -> bool:
    """Whether the seabed weakens toward grazing, as with ghosts made at sea but not those put on a synthetic."""
    times = np.hypot(apex, near.offsets / vwater)
    grazing = (apex < _GRAZING_COSINE * times) & (times < near.time.last - LEAD_PERIODS * period)
    windows = windows_along(near.data, near.time, times, lag_axis(period / SAMPLES_PER_PERIOD, LEAD_PERIODS * period))
    strength = np.abs(windows).max(axis=1) * times
    return bool(not grazing.any() or np.median(strength[grazing]) < strength[0])


def _moveout_delay(envelopes: Gather, apex: float, period: float, vwater: float | None) -> float:
    """The delay (s) in t = delay + hypot(apex - delay, x / v), fitted to picks of the seabed ever further out."""
    from scipy.optimize import least_squares  # slow to load

    def curve(model: Array, offsets: Array) -> Array:
        return model[0] + np.hypot(model[1] - model[0], offsets / model[2])

    def misfits(model: Array, offsets: Array, picks: Array) -> Array:
        # The priors only hold what a short spread leaves free.
        priors = model[0] / (_DELAY_ERROR_PERIODS * period), (model[2] - velocity) / velocity_error
        return np.r_[(curve(model, offsets) - picks) / (_PICK_ERROR_PERIODS * period), priors]

    x = envelopes.offsets
    time = envelopes.time
    shifts = lag_axis(period / SAMPLES_PER_PERIOD, 0.5 * period)
    velocity = vwater or WATER_VELOCITY
    velocity_error = _GIVEN_VELOCITY_ERROR if vwater else _ASSUMED_VELOCITY_ERROR
    model = np.array([0.0, apex, velocity])
    reach = max(_STACK_TANGENT * apex * model[2], x[NEAR_TRACES - 1])
    while True:
        rows = np.flatnonzero((x <= reach) & (curve(model, x) < time.last - LEAD_PERIODS * period))
        require(len(rows) >= 2 * len(model), "the record ends too soon after the seabed reflection")
        expected = curve(model, x[rows])
        picks = expected + arrivals.best_trial(windows_along(envelopes.data[rows], time, expected, shifts), shifts)
        model = least_squares(misfits, model, args=(x[rows], picks), loss="cauchy", x_scale=shifts.d).x
        if reach > x[-1]:
            return float(model[0])
        reach *= _OFFSET_GROWTH
