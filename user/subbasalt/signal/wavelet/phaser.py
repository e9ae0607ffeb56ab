"""The one filter of sfzerophase, which zero-phases, debubbles and deghosts any traces."""

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require, require_positive
from subbasalt.core.values import Signature
from subbasalt.numerics.smooth import running_mean
from subbasalt.signal.filters import WHITE_NOISE
from subbasalt.signal.noise import NoiseLevel
from subbasalt.signal.wavelet.ghosts import Ghosts

_FILTER_TIME = 2.0  # s of padding, so that the filter does not wrap round a trace
_SMOOTHING_HZ = 4.0  # to each side: enough to fill the notches of a bubble, and not to widen the band
_DAMPING = 0.15  # of the smoothed spectrum: deeper notches are not filled
_MAX_GAIN = 4.0  # at any frequency of the wavelet


class ZeroPhaser:
    """A filter from a signature to the zero-phase wavelet of its own spectrum, smoothed so that the bubble goes.

    Call it with traces (trace, time). It needs no offsets, so it serves unsorted traces and tau-p panels. Shots do
    better by marineprep.prepare_line, which deghosts by angle: on two modelled lines, offsets beyond 4 km
    correlate 0.60 and 0.68 with those without a sea surface, against 0.34 and 0.51 by this filter.

    Parameters
    ----------
    time : of the traces, s.
    signature : the source wavelet; with None, traces are only deghosted.
    ghosts : those to remove.
    ghosted : whether the signature holds them.
    slownesses : of the traces of a tau-p panel, s/km, each of which then has its own ghosts.
    white : the share of the peak amplitude below which a frequency is no longer restored.
    datum : delay the result to a source and receivers at sea level.
    noise : restore a frequency only as far as its signal exceeds this. Ghosts vanish at 0 Hz, where swell is strongest.
    """

    def __init__(
        self,
        time: Axis,
        signature: Signature | None,
        ghosts: Ghosts,
        *,
        ghosted: bool = False,
        slownesses: Array | float = 0.0,
        white: float = WHITE_NOISE,
        datum: bool = False,
        noise: NoiseLevel | None = None,
    ) -> None:
        require_positive(white=white)
        self._count = time.n
        self._size = fft.next_fast_len(time.n + int(_FILTER_TIME / time.d), real=True)
        f = fft.rfftfreq(self._size, time.d)
        wavelet = np.ones(len(f), complex) if signature is None else signature.spectrum(f)
        require(wavelet.any(), "the signature is all zero")
        wavelet /= np.abs(wavelet).max()
        if ghosted:
            vertical = ghosts.response(f)[0]
            wavelet *= vertical.conj() / (np.abs(vertical) + 1e-12)
        amplitudes = np.abs(wavelet)
        half = max(int(_SMOOTHING_HZ / f[1]), 1)
        wanted = running_mean(running_mean(amplitudes, half), half // 2)
        gain = wanted * amplitudes / (amplitudes**2 + (_DAMPING * wanted) ** 2 + white**2)
        gain = np.minimum(gain, _MAX_GAIN) / (1 + (noise.ratio(f) if noise else 0))
        response = gain * np.exp(-1j * np.angle(wavelet))
        if ghosts.depths:
            ghost = ghosts.response(f, slownesses)
            response = response * ghost.conj() / (np.abs(ghost) ** 2 + (4 * white) ** 2)  # two ghosts peak at 4
        if datum:
            response = response * np.exp(-2j * np.pi * f * sum(ghosts.depths) * ghosts.vertical(slownesses))
        self._response = response.astype(np.complex64)

    def __call__(self, traces: Array) -> Array:
        return fft.irfft(fft.rfft(traces, self._size) * self._response, self._size)[:, : self._count]
