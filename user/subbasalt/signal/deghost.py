"""Taking off the ghosts by angle, as far as the noise allows."""

from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from subbasalt.core.axis import Array
from subbasalt.core.values import Gather
from subbasalt.geometry.lattice import Lattice
from subbasalt.numerics.filtering import filtered, padded_size, padded_spectra, wavenumbers
from subbasalt.numerics.taper import ramp
from subbasalt.numerics.windows import from_patches, leakage, to_patches
from subbasalt.signal.noise import NoiseLevel
from subbasalt.signal.shaping import FLOOR
from subbasalt.signal.signature import Ghosts
from subbasalt.signal.water import moved_out, nearest_traces

_EDGE = 32  # traces mirrored at each end of a spread
_PATCH = 3.5, 1.7  # wavelengths and periods between the patches in which signal is weighed against noise
_GRAZING = 0.6, 0.8  # the sines of the angle in water between which the wide-angle filter takes over
_LEEWAY = 2.0  # by which a wave may exceed what its angle explains
_STRONG = 0.01  # the damping there, over the usual: before their ghosts, those are the strongest waves of a shot
_FLATTEST = 0.85  # the sine from which waves fade out everywhere else


def deghost(gather: Gather, ghosts: Ghosts, noise: NoiseLevel, tilt: Array, period: float, apex: float = 0.0) -> Gather:
    """Move source and receivers to sea level and take off their ghosts, for each plane wave.

    With G the response of the ghosts, the filter is Wiener's G* / (|G|^2 + N / S). The source is taken to send
    each wave at the angle at which it arrives. Traces too far apart to show angles get the vertical ghosts.

    Parameters
    ----------
    noise : as measured on the line, through the ghosts.
    tilt : a further filter, at the frequencies of padded_size.
    period : of the signal, s.
    apex : the time of the seabed reflection at zero offset, s.
    """
    size, lattice, time = padded_size(gather.time.n, gather.time.d), Lattice.of(gather), gather.time
    f = fft.rfftfreq(size, time.d)
    strength = ghosts.envelope(f).clip(1e-6)
    vertical = ghosts.at_sea_level(f) / strength
    # The signal was measured through the ghosts, so beside a notch it is the earth's times theirs.
    damping = (noise.ratio(f) * np.abs(vertical[0]).clip(0.5) ** 2 + FLOOR**2).astype(np.float32)

    def wiener(response: Array, damping: Array) -> Array:
        return response.conj() / (np.abs(response) ** 2 + damping) * (tilt / strength).astype(np.float32)

    aliased = not lattice.regular or lattice.step * noise.band[0] > 0.25 * ghosts.vwater
    if aliased or len(lattice.traces) < _EDGE or not ghosts.zsrc + ghosts.zrec:
        return filtered(gather, wiener(vertical, damping))
    side = np.sign(gather.offsets.min() + gather.offsets.max()) * (gather.offsets.min() * gather.offsets.max() >= 0)
    row, first = _continued(gather, lattice, side, ghosts.vwater)
    waves = fft.fft(padded_spectra(row, size), fft.next_fast_len(len(row)), axis=0)
    sines = ghosts.vwater * wavenumbers(len(waves), lattice.step, side * f / ghosts.vwater) / f.clip(1e-9)
    response = (ghosts.at_sea_level(f, np.sqrt(1 - sines.clip(-1, 1) ** 2)) / strength).astype(np.complex64)

    def through(inverse: Array) -> Array:
        return fft.irfft(fft.ifft(waves * inverse, axis=0)[first:][: lattice.cells[-1] + 1], size)[:, : time.n]

    # Away from the wide-angle reflections, what travels along the surface is the direct wave, or noise.
    inverse = wiener(response, damping) * ramp(np.abs(sines), 1.0, _FLATTEST).astype(np.float32)
    raised = np.abs(inverse) ** 2 * np.interp(f, noise.frequencies, noise.noise)
    halves = _PATCH[0] * ghosts.vwater * period / lattice.step, _PATCH[1] * period / time.d
    steep = _above_noise(through(inverse), raised, f * time.d, *(max(round(half), 2) for half in halves))
    wide = through(np.where(sines * side <= 0, wiener(response, _STRONG * damping), inverse))
    steep, wide = (lattice.gathered(each, len(gather.offsets)) for each in (steep, wide))
    direct, t = np.abs(gather.offsets)[:, None] / ghosts.vwater, time.values
    share = ramp(direct / t.clip(time.d), *_GRAZING) * ramp(t - np.hypot(apex, direct), -2 * period, -period)
    result, reference = steep + share.astype(np.float32) * (wide - steep), filtered(gather, wiener(vertical, damping))
    return replace(gather, data=_within_reach(result, reference, direct, period) * gather.live[:, None])


def _continued(gather: Gather, lattice: Lattice, side: float, vwater: float) -> tuple[Array, int]:
    """The spread with mirror images that fade beyond its ends, and the row of its first trace.

    The near end is mirrored in zero offset, across a filled gap: a kink there would radiate along the surface.
    """
    row, near = lattice.spread(gather.data), nearest_traces(gather, 1)
    count = round(2 * abs(near.offsets[0]) / lattice.step) - 1
    if not side or not 0 < count < 2 * _EDGE:
        row, first = np.pad(row, ((_EDGE, _EDGE), (0, 0)), "reflect"), _EDGE
    else:
        row = row[:: int(side)]
        gap = moved_out(near, abs(near.offsets[0]) - lattice.step * np.arange(count, 0, -1), vwater)
        row = np.vstack([row[:_EDGE][::-1], gap, row, row[-2 : -2 - _EDGE : -1]])[:: int(side)]
        first = _EDGE + count if side > 0 else len(row) - _EDGE - count - lattice.cells[-1] - 1
    return row * ramp(np.minimum(np.arange(len(row)), np.arange(len(row))[::-1]), -1, _EDGE)[:, None].astype(
        np.float32
    ), first


def _within_reach(traces: Array, vertical: Gather, direct: Array, period: float) -> Array:
    """No stronger than their angle allows, against what the vertical filter gives: the rest has leaked from elsewhere.

    Two ghosts weaken a wave by its cosine squared. Its sine is at most the ratio of its time and the direct wave's (s).
    """
    t, peak = vertical.time.values.clip(vertical.time.d), np.abs(vertical.data).max()
    sines = np.minimum(t / (direct + 1e-9), direct / t).astype(np.float32)
    window = 3, 2 * round(period / vertical.time.d) + 1
    own, allowed = (ndimage.uniform_filter((each / peak) ** 2, window).clip(1e-30) for each in (traces, vertical.data))
    return traces * np.minimum(_LEEWAY * np.sqrt(allowed / own) / (1 - sines**2).clip(0.02), 1)


def _above_noise(traces: Array, noise: Array, frequencies: Array, across: int, down: int) -> Array:
    """A second Wiener filter, in patches, since signal fades with time and offset and noise does not.

    noise is its power (wavenumber, frequency), and frequencies are in cycles a sample.
    """
    peak = float(np.abs(traces).max()) or 1.0
    expected = leakage(down, frequencies)[: down + 1] @ noise.T @ leakage(across, fft.fftfreq(len(noise))).T / peak**2
    patches = to_patches(traces / np.float32(peak), across, down)
    power = ndimage.uniform_filter1d(np.abs(patches) ** 2, 3, axis=2).clip(0)
    return from_patches(patches * (power / (power + expected.astype(np.float32) + 1e-30)), traces.shape) * peak
