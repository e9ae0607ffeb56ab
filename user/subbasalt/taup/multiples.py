"""Multiples of the sea surface, predicted in tau-p, where over flat layers each slowness is a 1-D problem.

With q the vertical slowness in the water, S the wavelet and P the data D without surface multiples,

    P = D + (q / S) P D

in frequency. 1 / S is the short filter that leaves the least behind. Jones et al. (2007, section 2) need the
multiples gone before they continue down, but remove them by Radon filtering and deconvolution.
Predictive deconvolution is here too, since in tau-p the water layer rings at one period on each trace.
"""

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require, require_choice, require_positive
from subbasalt.core.values import Acquisition, Panel
from subbasalt.numerics.robust import reweighted, robust_weights
from subbasalt.numerics.smooth import gaussian, running_mean
from subbasalt.numerics.taper import ramp
from subbasalt.taup.aperture import END_TAPER
from subbasalt.taup.water import WAVELET_PERIODS, Water
from subbasalt.taup.wavefield import measure_panel

KINDS = ("surface", "water")
_MIN_ORDERS, _MAX_ORDERS = 6, 12  # of multiple that are predicted by default
_MAX_LEVEL_RATIO = 1.5  # of the predicted multiples to the data
_MAX_BAND = 5  # times the dominant frequency
# The fit of the matching filter.
_FITTED_ORDERS = 3
_MAX_FITTED_SINE = 0.6  # in water
_FITTED_ROWS = 40
_DEEP_OFFSET_RATIO = 1.5  # the offset of a deeper multiple, over that of one of the same time in water alone
_UNTAPERED_RECORD = 0.92  # of its length, within which a fitted multiple must arrive
_HUBER_SHARE = 0.03  # of the mean magnitude, under which the misfit is squared
_ROUNDS = 6  # of reweighting
# Noise, and the subtraction in it.
_NOISE_ROWS = 2  # to each side, over which power is averaged
_NOISE_QUANTILE = 0.2  # of that power
_NOISE_PEAK_RATIO = 4.0  # of the peaks of noise to its level, in power
_MATCH_SHARE = 0.01  # of the slownesses: the window in which the prediction is sought in the data
_MATCH_PERIODS = 8  # the same in time
_SUBTRACTED_RATIO = 1.25  # times what is found of the prediction; energy still falls up to 2


def surface_multiples(panel: Panel, survey: Acquisition, kind: str = "surface", niter: int | None = None) -> Array:
    """Predict the surface multiples in a tau-p panel of streamer data, and match them to it.

    Parameters
    ----------
    panel : plane waves in intercept time.
    survey : gives the longest offset, and perhaps the velocity of water.
    kind : "surface" for all, or "water" for those with a bounce on the seabed.
    niter : rounds, each of which adds an order of multiple; by default enough for the record, from 6 to 12.

    Returns
    -------
    The multiples (slowness, tau), ready to subtract.
    """
    require_choice("kind", kind, KINDS)
    require_positive(niter=niter)
    scale = float(np.abs(panel.data).max())
    if scale == 0:
        return np.zeros_like(panel.data)
    tau, p = panel.vertical, panel.slowness.values
    _, period, water = measure_panel(panel, survey)
    require(not water.on_seabed, "surface multiples are predicted for streamers; sftaupdecon serves seabed receivers")
    seabed = water.delay(p)[:, None]
    # The direct wave reflects nothing, and near grazing it cannot be told from the seabed.
    recorded = (panel.data / scale * water.direct_mute(p, tau, period) * ramp(seabed, period, 2 * period)).astype("f4")
    noise, signal = _noise_and_signal(panel.data / np.float32(scale), period / tau.d)
    data = recorded * signal
    seabed_event = data * ramp(tau.values, seabed + 2 * period, seabed + period).astype(np.float32)
    predictor = _Predictor(panel, water, period, survey.longest)
    level = _level(data, period / tau.d)
    rows, orders = _fitted_samples(tau, p, water, period, survey.longest)

    multiples = np.zeros_like(data)
    taps = np.zeros(2 * int(WAVELET_PERIODS * period / tau.d) + 3)
    niter = niter or min(max(int(tau.last / seabed[0, 0]), _MIN_ORDERS), _MAX_ORDERS)
    for order in range(1, niter + 1):
        if kind == "surface":
            predicted = predictor.convolve(data - multiples * signal, data)
        else:  # a bounce at either end or both, less the path that is counted twice
            once = predictor.filter(predictor.convolve(seabed_event, data), taps) if order > 1 else 0
            predicted = predictor.convolve(seabed_event, 2 * data - seabed_event + once)
        taps = _matching_filter(predicted[rows], recorded[rows], orders < min(order, _FITTED_ORDERS), taps)
        multiples = -predictor.filter(predicted, taps)
        # What was never recorded would be added, not removed, and would grow from round to round.
        multiples *= np.minimum(_MAX_LEVEL_RATIO * level / _level(multiples, period / tau.d), 1)
    return np.float32(scale) * multiples * _found_share(multiples, recorded, noise, period / tau.d)


def _noise_and_signal(panel: Array, period: float) -> tuple[Array, Array]:
    """The power of the noise of each plane wave, from its quietest stretch; and the share of signal in each sample.

    Noise that entered the convolution would be spread over the whole record, and grow from round to round.
    """
    power = running_mean(running_mean(panel**2, round(0.5 * period)).T, _NOISE_ROWS).T.clip(0)
    noise = np.quantile(power, _NOISE_QUANTILE, axis=1, keepdims=True)
    return noise, (1 - _NOISE_PEAK_RATIO * noise / (power + 1e-30)).clip(0).astype(np.float32)


def _found_share(multiples: Array, data: Array, noise: Array, period: float) -> Array:
    """How much of the prediction the data hold beyond chance, from 0 to 1.

    What stands well above the noise is taken whole, since a primary that crosses it may hide it.
    """
    widths = _MATCH_SHARE * len(data), _MATCH_PERIODS * period
    found = gaussian(multiples * data, widths)
    predicted = gaussian(multiples * multiples, widths)
    chance = np.sqrt(_NOISE_PEAK_RATIO * noise * predicted.clip(0) / _MATCH_PERIODS)
    share = _SUBTRACTED_RATIO * (found - chance) / (predicted + 1e-30)
    loud = ramp(_level(multiples, period) ** 2 / (noise + 1e-30), _NOISE_PEAK_RATIO, _NOISE_PEAK_RATIO**2)
    return np.maximum(share, loud).clip(0, 1).astype(np.float32)


def _level(traces: Array, period: float) -> Array:
    """The running rms over two periods (in samples) to each side."""
    return np.sqrt(running_mean(traces**2, round(2 * period)).clip(0) + 1e-30).astype(np.float32)


class _Predictor:
    """Convolutions along tau that keep time zero where it is."""

    def __init__(self, panel: Panel, water: Water, period: float, longest: float | None) -> None:
        tau, p = panel.vertical, panel.slowness
        self._tau = tau
        self._size = fft.next_fast_len(2 * tau.n + int(4 * WAVELET_PERIODS * period / tau.d), real=True)
        frequencies = fft.rfftfreq(self._size, tau.d)
        self._omega = 2 * np.pi * frequencies[frequencies < _MAX_BAND / period]
        delay = np.exp(-1j * self._omega * tau.o)
        self._obliquity = (water.vertical_slowness(p.values)[:, None] * delay).astype(np.complex64)
        # The slope of an event is its offset. A multiple that emerges past the last receiver is not in the data.
        offsets = np.pi * np.arange(p.n)[:, None] / ((p.n - 1) * p.d * np.maximum(self._omega, 1 / period))
        self._recorded = ramp(offsets / (longest or np.inf), 1.0, 1 - END_TAPER).astype(np.float32)

    def convolve(self, first: Array, second: Array) -> Array:
        """q times the convolution of two panels, without what emerges beyond the spread."""
        product = self._spectra(first) * self._spectra(second) * self._obliquity
        return self._traces(fft.idct(fft.dct(product, 1, axis=0) * self._recorded, 1, axis=0))

    def filter(self, traces: Array, taps: Array) -> Array:
        """The traces through a filter whose middle tap is at lag 0."""
        response = self._spectra(taps[None]) * np.exp(1j * self._omega * self._tau.d * (len(taps) // 2))
        return self._traces(self._spectra(traces) * response.astype(np.complex64))

    def _spectra(self, traces: Array) -> Array:
        return fft.rfft(traces, self._size)[:, : len(self._omega)]

    def _traces(self, spectra: Array) -> Array:
        return fft.irfft(spectra, self._size)[:, : self._tau.n]


def _fitted_samples(tau: Axis, p: Array, water: Water, period: float, longest: float | None) -> tuple[Array, Array]:
    """The rows to which the filter is fitted, and the order of water multiple that each of their samples has reached.

    That is infinite for a sample that is not to be used, and 0 within the first four periods.
    """
    offset = 4 * water.depth * p / np.maximum(water.vertical_slowness(p), 1e-9)  # of the first water multiple
    rows = np.flatnonzero((p * water.velocity < _MAX_FITTED_SINE) & (offset < 0.5 * (longest or np.inf)))
    require(len(rows), "the spread is too short to record the multiples that would be matched")
    rows = rows[:: max(len(rows) // _FITTED_ROWS, 1)]
    p = p[rows, None]
    bounce = water.bounce(p)
    since = tau.values + period - (water.delay(p) + bounce)
    arrival = tau.values + p * _DEEP_OFFSET_RATIO * offset[rows, None] * tau.values / (2 * bounce)
    possible = (since > 0) & (arrival < _UNTAPERED_RECORD * tau.last)
    require(possible.any(), "the record ends before the first multiple")
    return rows, np.where(possible, since / bounce * (since >= 4 * period), np.inf)


def _matching_filter(predicted: Array, data: Array, used: Array, start: Array) -> Array:
    """The taps with which the prediction cancels the used samples of the data, starting from earlier taps or zeros.

    One filter serves all slownesses, so that a primary under a multiple at some of them cannot bend it. The misfit
    is the magnitude: least squares would spend the filter on the strongest primary.
    """
    padded = np.pad(predicted.astype(np.float64), ((0, 0), (len(start) // 2,) * 2))
    lagged = np.lib.stride_tricks.sliding_window_view(padded, len(start), axis=1)[used][:, ::-1]
    target = data[used]

    def fit(weights: Array) -> Array:
        weighted = lagged.T * weights
        matrix = weighted @ lagged
        matrix += (1e-6 * np.trace(matrix) / len(matrix) + 1e-300) * np.eye(len(matrix))
        return np.linalg.solve(matrix, -weighted @ target)

    def weigh(taps: Array) -> Array:
        return robust_weights((target + lagged @ taps) / (_HUBER_SHARE * np.abs(target).mean() + 1e-30), 0.5)

    return reweighted(fit, weigh, weigh(start) if start.any() else np.ones(len(target)), _ROUNDS)


def water_reverberation(panel: Panel, survey: Acquisition, length: float | None = None, white: float = 0.01) -> Array:
    """Predict each plane wave from itself, one and two water-layer bounces earlier, by a Wiener filter.

    Slownesses whose bounce is shorter than the wavelet are left alone.

    Parameters
    ----------
    panel : plane waves in intercept time.
    survey : gives the receiver depth, and perhaps the velocity of water.
    length : of the filter about each of the two lags, s; by default two periods.
    white : share of white noise that steadies the filter.

    Returns
    -------
    The reverberation (slowness, tau), ready to subtract.
    """
    require_positive(length=length, white=white)
    scale = float(np.abs(panel.data).max())
    if scale == 0:
        return np.zeros_like(panel.data, np.float32)
    _, period, water = measure_panel(panel, survey)
    tau, p = panel.vertical, panel.slowness.values
    half = max(round(0.5 * (length or 2 * period) / tau.d), 1)
    size = fft.next_fast_len(2 * tau.n + 2 * half + 2, real=True)
    spectra = fft.rfft(panel.data.astype(np.float64) / scale * water.direct_mute(p, tau, period), size)
    correlations = fft.irfft(np.abs(spectra) ** 2, size)
    taps = np.zeros((len(p), size))
    for row, bounce in enumerate(water.bounce(p)):
        centres = np.round(np.array([1, 2]) * bounce / tau.d).astype(int)
        lags = np.unique(centres[:, None] + np.arange(-half, half + 1))
        lags = lags[(lags * tau.d > WAVELET_PERIODS * period) & (lags < tau.n)]
        own = correlations[row]
        if bounce < WAVELET_PERIODS * period or not lags.size or own[0] <= 0:
            continue
        normal = own[np.abs(lags[:, None] - lags)] + white * own[0] * np.eye(len(lags))
        taps[row, lags] = np.linalg.solve(normal, own[lags])
    return (scale * fft.irfft(spectra * fft.rfft(taps), size)[:, : tau.n]).astype(np.float32)
