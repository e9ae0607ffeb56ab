"""Making a wavelet zero-phase, and taking off its ghosts and bubble."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require, require_positive
from subbasalt.core.values import Signature as Signature
from subbasalt.numerics.smooth import running_mean
from subbasalt.numerics.spectrum import mean_power
from subbasalt.numerics.taper import ramp
from subbasalt.signal.noise import NoiseLevel

WHITE = 0.02


@dataclass(frozen=True)
class Ghosts:
    """Depths (km) of the source and the receivers, 0 where there is no ghost, and the velocity of water (km/s)."""

    zsrc: float = 0.0
    zrec: float = 0.0
    vwater: float = 1.5

    def __post_init__(self) -> None:
        require(0 <= self.zsrc < 0.1 and 0 <= self.zrec < 0.1, "zsrc= and zrec= must lie between 0 and 100 m")

    def response(self, frequencies: Array, slownesses: Array | float = 0.0) -> Array:
        """(slowness, frequency): each wave, followed by its reflection from the sea surface."""
        result = np.ones((np.size(slownesses), len(frequencies)), complex)
        for depth in filter(None, (self.zsrc, self.zrec)):
            result *= 1 - np.exp(-4j * np.pi * depth * self.vertical(slownesses) * frequencies)
        return result

    def at_sea_level(self, frequencies: Array, cosines: Array | float = 1.0) -> Array:
        """(angle, frequency): the same, against a source and receivers at sea level. Each ghost is 2i sin(kz z).

        cosines, of the angles in the water, is a list or has a column for each frequency.
        """
        cosines = np.asarray(cosines)
        kz = 2 * np.pi / self.vwater * frequencies * (cosines if cosines.ndim == 2 else cosines.reshape(-1, 1))
        depths = list(filter(None, (self.zsrc, self.zrec)))
        return 2j ** len(depths) * math.prod((np.sin(kz * depth) for depth in depths), start=np.ones(kz.shape))

    def envelope(self, frequencies: Array) -> Array:
        """The strength of the vertical ghosts without their notches: it rises from 0 Hz to their first peaks."""
        k = 2 * np.pi / self.vwater * frequencies
        sizes = (2 * np.sin(np.minimum(k * depth, np.pi / 2)) for depth in filter(None, (self.zsrc, self.zrec)))
        return math.prod(sizes, start=np.ones(k.shape))

    def vertical(self, slownesses: Array | float) -> Array:
        return np.sqrt((self.vwater**-2 - np.reshape(slownesses, (-1, 1)) ** 2).clip(0))


class ZeroPhaser:
    """One filter for traces on a time axis (s), or one for each slowness (s/km) of a tau-p panel.

    The signature becomes the zero-phase wavelet of its own spectrum, smoothed so that the bubble
    goes. If it is ghosted it holds the ghosts already; otherwise their phase is taken off too.
    white is the share of the peak amplitude below which a frequency is no longer restored. datum
    delays the result to a source and receivers at sea level. With noise, a frequency is restored only as far as its
    signal exceeds that: both ghosts vanish at 0 Hz, where swell is strongest.
    """

    def __init__(
        self,
        time: Axis,
        signature: Signature | None,
        ghosts: Ghosts,
        *,
        ghosted: bool = False,
        slownesses: Array | float = 0.0,
        white: float = WHITE,
        datum: bool = False,
        noise: NoiseLevel | None = None,
    ) -> None:
        require_positive(white=white)
        self._count, self._size = time.n, fft.next_fast_len(time.n + int(2 / time.d), real=True)
        f = fft.rfftfreq(self._size, time.d)
        upright, ghost = ghosts.response(f)[0], ghosts.response(f, slownesses)
        wavelet = np.ones(len(f), complex) if signature is None else signature.spectrum(f)
        require(wavelet.any(), "the signature is all zero")
        wavelet /= np.abs(wavelet).max()
        if ghosted and ghosts.zsrc + ghosts.zrec:
            wavelet *= upright.conj() / (np.abs(upright) + 1e-12)
        size = np.abs(wavelet)
        # Smoothing over more than the bubble frequency fills its notches, but must not widen the band.
        half = max(int(4.0 / f[1]), 1)
        wanted = running_mean(running_mean(size, half), half // 2)
        gain = wanted * size / (size**2 + (0.15 * wanted) ** 2 + white**2)
        unghost = ghost.conj() / (np.abs(ghost) ** 2 + (4 * white) ** 2) if ghosts.zsrc + ghosts.zrec else 1
        self._filter = np.minimum(gain, 4) * np.exp(-1j * np.angle(wavelet)) * unghost
        if noise:
            self._filter = self._filter / (1 + noise.ratio(f))
        if datum:
            self._filter = self._filter * np.exp(
                -2j * np.pi * f * (ghosts.zsrc + ghosts.zrec) * ghosts.vertical(slownesses)
            )

    def __call__(self, traces: Array) -> Array:
        spectra = fft.rfft(traces, self._size) * self._filter.astype(np.complex64)
        return fft.irfft(spectra, self._size)[:, : self._count]


def minimum_phase(traces: Array, step: float, length: float, white: float = WHITE) -> Signature:
    """The minimum-phase wavelet, length (s) long, that has the mean autocorrelation of the traces."""
    require(traces.any(), "the traces are all zero")
    count = min(max(round(length / step), 4), traces.shape[1] // 2)
    size = 2 * fft.next_fast_len(8 * count, real=True)
    lags = fft.irfft(mean_power(traces[traces.any(axis=1)], step, 500)[1])[:count] * ramp(
        np.arange(count), count, 0.3 * count
    )
    power = np.abs(2 * fft.rfft(lags, size).real - lags[0])
    logs = causal_logarithm(0.5 * np.log(power / power.max() + (0.1 * white) ** 2))
    return Signature(fft.irfft(np.exp(logs), size)[:count], Axis(count, step))


def causal_logarithm(logs: Array) -> Array:
    """The complex logarithm of the minimum-phase filter that has those logarithms of amplitude, from 0 to Nyquist."""
    cepstrum = fft.irfft(logs)
    cepstrum[1 : len(logs) - 1] *= 2
    cepstrum[len(logs) :] = 0
    return fft.rfft(cepstrum)
