"""Acoustic gathers over flat layers, exact to all orders of multiple, by summing over wavenumber."""

import numpy as np
from scipy import fft
from scipy.special import j0

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require, require_choice
from subbasalt.core.values import Gather, Profile
from subbasalt.modelling.wavelet import HALF_LENGTH_PERIODS, check_sampling, ricker_spectrum
from subbasalt.numerics.taper import ramp
from subbasalt.runtime.jit import kernel
from subbasalt.runtime.memory import require_memory
from subbasalt.runtime.stream import stream

_BLOCK = 64  # wavenumbers that share one pass up the layers
_MAX_DECAY = 7.0  # nepers, one way, below which nothing comes back
_FFT_RECORDS = 1.2  # the length of the FFT over that of the record
_WRAP_DECAY = 6  # nepers by which what wraps round it is damped
_BAND_END = 3.6  # times the peak frequency, where the spectrum is down to 1e-4
_CLEARANCE = 1.1  # the distance to the copies of the source, over that from which they would reach the record
_MAX_LAYER_PHASE = 0.8  # radians across a layer, up to which the series of _admittance are exact


def layered_gather(
    profile: Profile,
    time: Axis,
    offsets: Array,
    frequency: float,
    *,
    density: Array | None = None,
    source: str = "point",
    zrec: float = 0.0,
    multiples: bool = False,
) -> Gather:
    """Pressure over flat fluid layers, from a zero-phase Ricker source at z = 0, without ghosts.

    The reflection coefficient of the whole stack is found for each frequency and horizontal wavenumber, and then
    summed over wavenumber. Frequency is complex, which damps what would wrap round in time.

    Parameters
    ----------
    profile : P velocity from depth 0. Each sample is a layer that starts at its depth.
    time : of the record, s.
    offsets : of the receivers, km.
    frequency : peak frequency, Hz.
    density : at each depth of the profile, in any unit; by default constant.
    source : "point" or "line".
    zrec : receiver depth within the top layer, km. The direct wave is recorded only if it is above 0.
    multiples : whether to add every bounce off the sea surface.

    Returns
    -------
    The gather.
    """
    require_choice("source", source, ("point", "line"))
    check_sampling(frequency, time)
    require(profile.depth.o == 0, "the model must start at depth 0")
    velocity = np.asarray(profile.velocity, np.float64)
    rho = np.ones_like(velocity) if density is None else np.asarray(density, np.float64)
    require(rho.shape == velocity.shape and rho.min() > 0, "density must be above 0 at every depth")
    changes = np.flatnonzero((velocity != velocity[0]) | (rho != rho[0]))
    require(changes.size, "the model is uniform, so nothing is reflected")
    top = changes[0]
    seabed = top * profile.depth.d
    require(0 <= zrec <= seabed + 1e-9, f"zrec= must lie in the top layer, which ends at {seabed:g} km")

    lead = HALF_LENGTH_PERIODS / frequency
    size = fft.next_fast_len(int(_FFT_RECORDS * (time.last + lead) / time.d) + 1, real=True)
    damping = _WRAP_DECAY / (size * time.d)
    frequencies = fft.rfftfreq(size, time.d)
    omegas = 2 * np.pi * frequencies[frequencies <= _BAND_END * frequency] - 1j * damping
    distances = np.abs(offsets)
    # Sampling in wavenumber repeats the source; waves from the copies must arrive after the record ends.
    dk = 2 * np.pi / (_CLEARANCE * (distances.max() + velocity.max() * (time.last + lead)))
    evanescent = _MAX_DECAY / (zrec or 2 * seabed)
    ends = np.hypot(omegas.real / velocity.min(), evanescent) + evanescent
    count = int(ends[-1] / dk) + _BLOCK
    require_memory(16.0 * count * (len(omegas) + len(offsets)), "the sum", "shorten the record or lower freq=")
    k = dk * np.arange(count - count % _BLOCK)
    parts = int(np.ceil(max(ends[-1], 1e-9) * profile.depth.d / _MAX_LAYER_PHASE))
    below = np.repeat(velocity[top:], parts)
    below_rho = np.repeat(rho[top:], parts)

    def plane_waves(index: int) -> Array:
        """The pressure at the receivers for one frequency and every wavenumber."""
        omega = omegas[index]
        row = np.zeros(len(k), np.complex128)
        used = k[: -(-int(ends[index] / dk) // _BLOCK) * _BLOCK]
        kz = -1j * np.sqrt(used**2 - (omega / velocity[0]) ** 2)
        admittance = _admittance(omega, used, 1 / below**2, below_rho, profile.depth.d / parts)
        reflection = (1j * kz / rho[0] + admittance) / (1j * kz / rho[0] - admittance)
        field = reflection * np.exp(-1j * kz * (2 * seabed - zrec)) + (np.exp(-1j * kz * zrec) if zrec else 0)
        if multiples:
            field /= 1 + reflection * np.exp(-2j * kz * seabed)
        row[: len(used)] = field / (1j * kz) * ramp(used, ends[index], ends[index] - evanescent)
        return row

    waves = np.array(list(stream(plane_waves, range(len(omegas)))))
    basis = _basis(k, distances, source)
    spectra = (waves.real @ basis + 1j * (waves.imag @ basis)).T
    spectra *= ricker_spectrum(omegas, frequency) * np.exp(1j * omegas * time.o) / time.d
    data = fft.irfft(spectra, size)[:, : time.n] * np.exp(damping * time.d * np.arange(time.n))
    return Gather(data.astype(np.float32), time, np.asarray(offsets))


def _basis(k: Array, distances: Array, source: str) -> Array:
    """(wavenumber, offset): the Hankel or cosine transform as a matrix, by the trapezoid rule."""
    if source == "point":  # k[1] / 12 is the rule's end correction at k = 0
        return j0(np.outer(k, distances)) * (k[1] * np.maximum(k, k[1] / 12))[:, None]
    return np.cos(np.outer(k, distances)) * (k[1] / (2 * np.pi) * np.where(k == 0, 0.5, 1))[:, None]


@kernel
def _admittance(omega: complex, k: Array, slowness2: Array, rho: Array, h: float) -> Array:
    """(dP/dz) / (rho P) at the top of the layers, by carrying P and its gradient up from below."""
    result = np.empty(len(k), np.complex128)
    p_re = np.empty(_BLOCK)
    p_im = np.empty(_BLOCK)
    g_re = np.empty(_BLOCK)
    g_im = np.empty(_BLOCK)
    for first in range(0, len(k), _BLOCK):
        k2 = k[first : first + _BLOCK] ** 2
        deepest = 0
        decay = 0.0
        while deepest < len(rho) - 1 and decay < _MAX_DECAY:
            decay += h * np.sqrt(max(k2[0] - omega.real**2 * slowness2[deepest], 0.0))
            deepest += 1
        for j in range(_BLOCK):
            start = -np.sqrt(k2[j] - omega**2 * slowness2[deepest]) / rho[deepest]
            p_re[j], p_im[j], g_re[j], g_im[j] = 1.0, 0.0, start.real, start.imag
        for layer in range(deepest - 1, -1, -1):
            whole = omega**2 * slowness2[layer] * h * h
            down = h * rho[layer]
            up = 1 / (h * rho[layer])
            for j in range(_BLOCK):
                a = whole - k2[j] * h * h  # (kz h)^2, in which cos and sinc are short series
                cos = 1 + a * (-1 / 2 + a * (1 / 24 + a * (-1 / 720 + a * (1 / 40320))))
                sinc = 1 + a * (-1 / 6 + a * (1 / 120 + a * (-1 / 5040 + a * (1 / 362880))))
                p, g = complex(p_re[j], p_im[j]), complex(g_re[j], g_im[j])
                p, g = cos * p - down * sinc * g, cos * g + up * a * sinc * p
                p_re[j], p_im[j], g_re[j], g_im[j] = p.real, p.imag, g.real, g.imag
        for j in range(_BLOCK):
            result[first + j] = complex(g_re[j], g_im[j]) / complex(p_re[j], p_im[j])
    return result
