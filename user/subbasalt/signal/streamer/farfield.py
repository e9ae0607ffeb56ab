"""The source signature and the depth of the streamer, from the stacked arrivals of a line.

The seabed reflection gives the shape of the wavelet, and its change with angle gives the ghosts. The direct wave
gives the bubble, and also the instant of firing, since its path is known.
"""

import numpy as np
from scipy import fft

from subbasalt.core.axis import Array, Axis
from subbasalt.core.values import Signature
from subbasalt.numerics.spectrum import analytic
from subbasalt.numerics.taper import ramp
from subbasalt.signal.arrivals import LOW_CUT
from subbasalt.signal.filters import damped_ratio, wiener_weight
from subbasalt.signal.streamer.stacks import DirectWave, SeabedStacks
from subbasalt.signal.wavelet.ghosts import Ghosts

_TRIAL_DEPTHS = np.geomspace(0.003, 0.05, 95)  # km: where a streamer may be towed, in steps of 3 %
_FITTED_BAND = np.linspace(LOW_CUT, 2.5, 45)  # of the dominant frequency: where ghosts are fitted
_ROUNDS = 4  # of alternating least squares
_DAMPING = 1e-3  # of the peak power of the ghosts, in the division by them
_OVERSAMPLING = 8  # times the sampling, to which a delay is found
_SMOOTHING_WIDTH = 0.4  # in ln(frequency): the finest detail of the signature that is taken from the seabed
_DIRECT_FLOOR = 0.05  # of its peak, under which the direct wave has no detail to give
_ARRAY_FREQUENCIES = 30.0, 18.0  # Hz between which arrays of about 20 m begin to notch a wave that runs along them


def fit_ghosts(seabed: SeabedStacks, stated: Ghosts, period: float) -> tuple[Ghosts, float]:
    """Scan for the streamer depth whose notches move with angle as those of the seabed's amplitude spectrum do.

    Returns the best ghosts, and their misfit over that of the stated. A source of unknown depth is put halfway down.
    """
    amplitudes = np.abs(seabed.spectra(_FITTED_BAND / period))
    amplitudes /= np.linalg.norm(amplitudes, axis=1, keepdims=True)

    def misfit(ghosts: Ghosts) -> float:
        response = np.abs(ghosts.at_sea_level(_FITTED_BAND / period, seabed.cosines)) + 1e-6
        return float(np.sum((_common_spectrum(amplitudes, response, 0)[1] - amplitudes) ** 2))

    best = min((Ghosts(stated.zsrc or 0.5 * z, z, stated.vwater) for z in _TRIAL_DEPTHS.tolist()), key=misfit)
    return best, misfit(best) / misfit(stated)


def far_field(seabed: SeabedStacks, direct: DirectWave | None, ghosts: Ghosts) -> Signature:
    """The signature without ghosts, peaking at 1, that with them fits the seabed best at all angles.

    The direct wave gives time 0, and the bubble if it has it. Without it, time 0 is the peak of the envelope.
    """
    lags = seabed.wavelets[0].time
    size = 2 * fft.next_fast_len(2 * lags.n, real=True)
    f = fft.rfftfreq(size, lags.d)
    time = Axis(size, lags.d, -(size // 4) * lags.d)
    response = ghosts.at_sea_level(f, seabed.cosines)
    spectrum = _common_spectrum(seabed.spectra(f), response, _DAMPING)[0]
    if direct:
        delay = firing_delay(spectrum, lags.d, direct, ghosts)
    else:
        pulse = _fine_correlation(spectrum.conj() * np.abs(response[0]))
        delay = _peak_lag(np.abs(analytic(pulse, 1.0)), lags.d)
    spectrum = spectrum * np.exp(-2j * np.pi * f * delay)
    if direct and direct.with_bubble:
        spectrum = _with_direct_bubble(spectrum, direct.with_bubble.spectrum(f), f, ghosts)
    samples = fft.irfft(spectrum * np.exp(2j * np.pi * f * time.o), size)
    return Signature(samples / np.abs(samples).max(), time)


def firing_delay(spectrum: Array, step: float, direct: DirectWave, ghosts: Ghosts) -> float:
    """The delay (s) that matches a ghost-free spectrum, from 0 Hz to Nyquist, to the direct wave."""
    f = fft.rfftfreq(2 * (len(spectrum) - 1), step)
    return _peak_lag(_fine_correlation(direct.wavelet.spectrum(f) * (spectrum * _dipole(f, ghosts)).conj()), step)


def _common_spectrum(spectra: Array, response: Array, damping: float) -> tuple[Array, Array]:
    """S and the fit of spectra(angle, f) = scale(angle) response(angle, f) S(f), by solving for S and scale in turn."""
    for _ in range(_ROUNDS):
        common = damped_ratio(np.sum(response.conj() * spectra, axis=0), np.sum(np.abs(response) ** 2, axis=0), damping)
        fitted = response * common
        scales = np.sum(fitted.conj() * spectra, axis=1).real / np.sum(np.abs(fitted) ** 2, axis=1)
        response = response * scales[:, None]
    return common, fitted


def _with_direct_bubble(seabed: Array, direct: Array, frequencies: Array, ghosts: Ghosts) -> Array:
    """The broad shape of the seabed's spectrum, with the detail of the direct wave's wherever that is strong.

    Beds that lie parallel to the seabed survive its stack, and would be taken for the bubble. The direct wave has
    met none, but the arrays of guns and hydrophones filter it.
    """
    f = frequencies.clip(frequencies[1])
    weight = wiener_weight(np.abs(direct), _DIRECT_FLOOR) * ramp(f, *_ARRAY_FREQUENCIES)
    direct = direct / _dipole(f, ghosts)
    smoothing = np.exp(-0.5 * (np.log(f[:, None] / f) / _SMOOTHING_WIDTH) ** 2) * weight
    broad = damped_ratio(smoothing @ (seabed * direct.conj()), smoothing @ np.abs(direct) ** 2, 0)
    return weight * broad * direct + (1 - weight) * seabed


def _dipole(frequencies: Array, ghosts: Ghosts) -> Array | float:
    """The ghost of the direct wave follows so closely that the two make a time derivative."""
    return 1j * frequencies if ghosts.zsrc and ghosts.zrec else 1.0


def _fine_correlation(cross: Array) -> Array:
    """A cross spectrum in time, finely sampled, with lag 0 in the middle."""
    return fft.fftshift(fft.irfft(cross, _OVERSAMPLING * 2 * (len(cross) - 1)))


def _peak_lag(correlation: Array, step: float) -> float:
    """The lag (s) at which that peaks, for traces of that time step (s)."""
    return (int(correlation.argmax()) - len(correlation) // 2) * step / _OVERSAMPLING
