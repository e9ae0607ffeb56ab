"""Multiples of the sea surface, predicted in tau-p, where over flat layers each slowness is a 1-D problem.

With q the vertical slowness in the water, S the wavelet and P the data D without surface multiples,

    P = D + (q / S) P D

in frequency. 1 / S is the short filter that leaves the least behind.
"""

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require, require_choice, require_positive
from subbasalt.core.values import Acquisition, Panel
from subbasalt.numerics.smooth import running_mean
from subbasalt.numerics.taper import ramp
from subbasalt.taup.water import Water
from subbasalt.taup.wavefield import survey_panel

KINDS = ("surface", "water")


def surface_multiples(panel: Panel, survey: Acquisition, kind: str = "surface", niter: int | None = None) -> Array:
    """The multiples in a panel, ready to subtract. kind=water takes only those with a bounce on the seabed.

    Each of niter rounds adds an order of multiple; by default there are enough for the record, up to 12.
    """
    require_choice("kind", kind, KINDS)
    require_positive(niter=niter)
    scale = float(np.abs(panel.data).max())
    if scale == 0:
        return np.zeros_like(panel.data)
    tau, p = panel.vertical, panel.slowness.values
    _, period, water = survey_panel(panel, survey)
    require(not water.on_seabed, "surface multiples are predicted for streamers; sftaupdecon serves seabed receivers")
    seabed, times = water.delay(p)[:, None], tau.values
    # The direct wave reflects nothing, and near grazing it cannot be told from the seabed.
    below = ramp(times, seabed - 1.5 * period, seabed - period) * ramp(seabed, period, 2 * period)
    data = (panel.data / scale * below).astype(np.float32)
    floor = data * ramp(times, seabed + 2 * period, seabed + period).astype(np.float32)
    predictor, fit = _Predictor(panel, water, period, survey.longest), _Fit(data, tau, p, water, period, survey.longest)
    level = _level(data, period / tau.d)

    multiples, lags = np.zeros_like(data), None
    for order in range(1, 1 + (niter or min(max(int(tau.last / seabed[0, 0]), 6), 12))):
        if kind == "surface":
            echo = predictor.convolve(data - multiples, data)
        else:  # a bounce at either end or both, less the path that is counted twice
            once = predictor.shape(predictor.convolve(floor, data), lags) if lags is not None else 0
            echo = predictor.convolve(floor, 2 * data - floor + once)
        lags = fit.filter(echo, order, lags)
        multiples = -predictor.shape(echo, lags)
        # What was never recorded would be added, not removed, and would grow from round to round.
        multiples *= np.minimum(1.5 * level / _level(multiples, period / tau.d), 1)
    return np.float32(scale) * multiples


def _level(traces: Array, period: float) -> Array:
    return np.sqrt(running_mean(traces**2, round(2 * period)).clip(0) + 1e-30).astype(np.float32)


class _Predictor:
    """Convolutions along tau that keep time zero where it is."""

    def __init__(self, panel: Panel, water: Water, period: float, longest: float | None) -> None:
        tau, p = panel.vertical, panel.slowness
        self._tau, self._size = tau, fft.next_fast_len(2 * tau.n + int(8 * period / tau.d), real=True)
        frequencies = fft.rfftfreq(self._size, tau.d)
        self._omega = 2 * np.pi * frequencies[frequencies < 5 / period]
        delay = np.exp(-1j * self._omega * tau.o)
        self._obliquity = (water.vertical_slowness(p.values)[:, None] * delay).astype(np.complex64)
        # The slope of an event is its offset. A multiple that emerges past the last receiver is not in the data.
        offsets = np.pi * np.arange(p.n)[:, None] / ((p.n - 1) * p.d * np.maximum(self._omega, 1 / period))
        self._heard = ramp(offsets, 1.02 * longest, 0.9 * longest).astype(np.float32) if longest else np.float32(1)

    def convolve(self, first: Array, second: Array) -> Array:
        product = self._spectra(first) * self._spectra(second) * self._obliquity
        return self._traces(fft.idct(fft.dct(product, 1, axis=0) * self._heard, 1, axis=0))

    def shape(self, traces: Array, lags: Array) -> Array:
        """Filtered by taps centred on lag 0."""
        response = self._spectra(lags[None]) * np.exp(1j * self._omega * self._tau.d * (len(lags) // 2))
        return self._traces(self._spectra(traces) * response.astype(np.complex64))

    def _spectra(self, traces: Array) -> Array:
        return fft.rfft(traces, self._size)[:, : len(self._omega)]

    def _traces(self, spectra: Array) -> Array:
        return fft.irfft(spectra, self._size)[:, : self._tau.n]


class _Fit:
    """One filter for the whole panel, so that a primary under a multiple at some slownesses cannot bend it."""

    def __init__(self, data: Array, tau: Axis, p: Array, water: Water, period: float, longest: float | None) -> None:
        self._half = int(1.5 * period / tau.d) + 1
        # Rays whose water multiple lands well within the spread, short of the noise at p = 0.
        offset = 4 * water.depth * p / np.maximum(water.vertical_slowness(p), 1e-9)
        rows = np.flatnonzero((p * water.velocity < 0.6) & (offset < 0.5 * (longest or np.inf)) & (p > 0.02))
        require(len(rows), "the spread is too short to record the multiples that would be matched")
        self._rows = rows[:: max(len(rows) // 40, 1)]
        self._data, self._bounce = data[self._rows].astype(np.float64), water.bounce(p[self._rows, None])
        self._since = tau.values - (water.delay(p[self._rows, None]) + self._bounce)
        # Deeper paths emerge farther out than one in the water alone; half as far again is allowed for.
        farthest = 0.75 * offset[self._rows, None] * tau.values / self._bounce
        arrival = tau.values + p[self._rows, None] * farthest
        self._possible = (self._since > -period) & (arrival < 0.92 * tau.last)
        require(self._possible.any(), "the record ends before the first multiple")
        self._period = period

    def filter(self, echo: Array, order: int, start: Array | None) -> Array:
        """Fitted where no multiple is of a higher order than the prediction holds, to the third.

        The misfit is absolute, by reweighting: least squares would spend the filter on the strongest primary.
        """
        used = self._possible & (
            self._since < np.maximum(min(order, 3) * self._bounce, 4 * self._period) - self._period
        )
        padded = np.pad(echo[self._rows].astype(np.float64), ((0, 0), (self._half, self._half)))
        shifted = np.lib.stride_tricks.sliding_window_view(padded, 2 * self._half + 1, axis=1)[used][:, ::-1]
        data = self._data[used]
        lags, floor = start, 0.03 * np.abs(data).mean() + 1e-30
        for _ in range(6):
            weighted = shifted if lags is None else shifted / (np.abs(data + shifted @ lags)[:, None] + floor)
            matrix = weighted.T @ shifted
            matrix += (1e-6 * np.trace(matrix) / len(matrix) + 1e-300) * np.eye(len(matrix))
            lags = np.linalg.solve(matrix, -weighted.T @ data)
        assert lags is not None
        return lags
