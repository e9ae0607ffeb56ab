"""The reflections from the sea surface that follow each wave at the source and at the receivers, and their removal."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage

from subbasalt.core.axis import Array
from subbasalt.core.errors import require
from subbasalt.core.values import WATER_VELOCITY, Gather
from subbasalt.geometry.lattice import Lattice
from subbasalt.numerics.filtering import filtered, padded_size, padded_spectra, wavenumbers
from subbasalt.numerics.taper import ramp
from subbasalt.numerics.windows import from_patches, leakage, to_patches
from subbasalt.signal.arrivals import nearest_traces
from subbasalt.signal.filters import AMPLITUDE_FLOOR
from subbasalt.signal.noise import NoiseLevel
from subbasalt.signal.water import GRAZING_SINE, cosine, moved_out

MAX_TOW_DEPTH = 0.1  # km: a receiver deeper than this lies on the seabed
_PAD_TRACES = 32  # mirrored at each end of a spread
_PATCH_WAVELENGTHS = 3.5  # between the patches in which signal is weighed against noise
_PATCH_PERIODS = 1.7  # the same in time
_WIDE_SINES = 0.6, 0.8  # of the angle in water, between which the wide-angle filter takes over
_WIDE_DAMPING = 0.01  # over the usual: before their ghosts, those are the strongest waves of a shot
_AMPLITUDE_MARGIN = 2.0  # the factor by which a wave may exceed what its angle explains
_MIN_SQUARED_COSINE = 0.02  # of that angle


@dataclass(frozen=True)
class Ghosts:
    """The ghosts of a source and receivers under a flat sea.

    Parameters
    ----------
    zsrc, zrec : their depths, km; 0 where there is no ghost.
    vwater : km/s.
    """

    zsrc: float = 0.0
    zrec: float = 0.0
    vwater: float = WATER_VELOCITY

    def __post_init__(self) -> None:
        require(all(0 <= z < MAX_TOW_DEPTH for z in self.depths), "zsrc= and zrec= must lie between 0 and 100 m")

    @property
    def depths(self) -> list[float]:
        """The depth (km) of each end that has a ghost; empty if neither has."""
        return [depth for depth in (self.zsrc, self.zrec) if depth]

    def vertical(self, slownesses: Array | float) -> Array:
        """The vertical slowness in water, q = sqrt(1 / v^2 - p^2).

        Parameters
        ----------
        slownesses : horizontal, p, s/km.

        Returns
        -------
        (slowness, 1), s/km; 0 for evanescent waves.
        """
        return cosine(self.vwater * np.reshape(slownesses, (-1, 1))) / self.vwater

    def response(self, frequencies: Array, slownesses: Array | float = 0.0) -> Array:
        """A plane wave with its ghosts, timed from its own arrival: the product of 1 - exp(-2 i w q z) over both ends.

        Parameters
        ----------
        frequencies : Hz.
        slownesses : horizontal, s/km.

        Returns
        -------
        (slowness, frequency), complex.
        """
        q = self.vertical(slownesses)
        delay = q * sum(self.depths)
        return self.at_sea_level(frequencies, self.vwater * q) * np.exp(-2j * np.pi * frequencies * delay)

    def at_sea_level(self, frequencies: Array, cosines: Array | float = 1.0) -> Array:
        """The same, timed as for a source and receivers at sea level: the product of 2 i sin(w q z).

        Parameters
        ----------
        frequencies : Hz.
        cosines : of the angles in the water: (angle), or (angle, frequency).

        Returns
        -------
        (angle, frequency), complex.
        """
        cosines = np.asarray(cosines)
        kz = 2 * np.pi / self.vwater * frequencies * (cosines if cosines.ndim == 2 else cosines.reshape(-1, 1))
        return 2j ** len(self.depths) * math.prod((np.sin(kz * z) for z in self.depths), start=np.ones(kz.shape))

    def envelope(self, frequencies: Array) -> Array:
        """The amplitude of the vertical ghosts without their notches: it rises from 0 Hz to their first peaks.

        Parameters
        ----------
        frequencies : Hz.

        Returns
        -------
        A factor for each, up to 2 for each ghost.
        """
        k = 2 * np.pi / self.vwater * frequencies
        return math.prod((2 * np.sin(np.minimum(k * z, np.pi / 2)) for z in self.depths), start=np.ones(k.shape))


def deghost(gather: Gather, ghosts: Ghosts, noise: NoiseLevel, tilt: Array, period: float, apex: float = 0.0) -> Gather:
    """Deghost each plane wave of a shot, and move source and receivers to sea level.

    With G the response of the ghosts, the filter is Wiener's G* / (|G|^2 + N / S), times a tilt at the frequencies of
    padded_size. The source is taken to send each wave at the angle at which it arrives. Traces too far apart to show
    angles get the vertical ghosts. apex is the zero-offset time of the seabed, s.
    """
    time = gather.time
    lattice = Lattice.of(gather)
    size = padded_size(time.n, time.d)
    f = fft.rfftfreq(size, time.d)
    vwater = ghosts.vwater
    strength = ghosts.envelope(f).clip(1e-6)
    upright = ghosts.at_sea_level(f)[0]
    # The signal was measured through the ghosts, so beside a notch it is the earth's times theirs.
    usual = (noise.ratio(f) * np.abs(upright / strength).clip(0.5) ** 2 + AMPLITUDE_FLOOR**2).astype(np.float32)

    def wiener(response: Array, damping: Array) -> Array:
        return response.conj() / (np.abs(response) ** 2 + damping) * (tilt / strength).astype(np.float32)

    vertical = filtered(gather, wiener(upright / strength, usual))
    aliased = not lattice.regular or lattice.step * noise.band[0] > 0.25 * vwater
    if aliased or len(lattice.traces) < _PAD_TRACES or not ghosts.depths:
        return vertical

    low, high = gather.offsets.min(), gather.offsets.max()
    side = 0 if low < 0 < high else int(np.sign(low + high))
    traces, first = _extended_spread(gather, lattice, side, vwater)
    waves = fft.fft(padded_spectra(traces, size), fft.next_fast_len(len(traces)), axis=0)
    sines = vwater * wavenumbers(len(waves), lattice.step, side * f / vwater) / f.clip(1e-9)
    response = (ghosts.at_sea_level(f, cosine(sines)) / strength).astype(np.complex64)

    def through(inverse: Array) -> Array:
        return fft.irfft(fft.ifft(waves * inverse, axis=0)[first:][: lattice.cells[-1] + 1], size)[:, : time.n]

    # Away from the wide-angle reflections, what travels along the surface is the direct wave, or noise.
    inverse = wiener(response, usual) * ramp(np.abs(sines), 1.0, GRAZING_SINE).astype(np.float32)
    raised_noise = np.abs(inverse) ** 2 * np.interp(f, noise.frequencies, noise.noise)
    across = max(round(_PATCH_WAVELENGTHS * vwater * period / lattice.step), 2)
    down = max(round(_PATCH_PERIODS * period / time.d), 2)
    steep = _local_wiener(through(inverse), raised_noise, f * time.d, across, down)
    wide = through(np.where(sines * side <= 0, wiener(response, _WIDE_DAMPING * usual), inverse))

    steep, wide = (lattice.gathered(each, len(gather.offsets)) for each in (steep, wide))
    direct = np.abs(gather.offsets)[:, None] / vwater
    t = time.values
    share = ramp(direct / t.clip(time.d), *_WIDE_SINES) * ramp(t - np.hypot(apex, direct), -2 * period, -period)
    blended = steep + share.astype(np.float32) * (wide - steep)
    return replace(gather, data=_limited_by_angle(blended, vertical, direct, period) * gather.live[:, None])


def _extended_spread(gather: Gather, lattice: Lattice, side: int, vwater: float) -> tuple[Array, int]:
    """The traces with mirror images that fade beyond the ends of the spread, and the row of its first trace.

    The near end is mirrored in zero offset, across a filled gap: a kink there would radiate along the surface.
    side is the sign of the offsets, or 0 for a split spread.
    """
    traces = lattice.spread(gather.data)
    near = nearest_traces(gather, 1)
    count = round(2 * abs(near.offsets[0]) / lattice.step) - 1
    if not side or not 0 < count < 2 * _PAD_TRACES:
        traces = np.pad(traces, ((_PAD_TRACES, _PAD_TRACES), (0, 0)), "reflect")
        first = _PAD_TRACES
    else:
        outward = traces[::side]
        gap = moved_out(near, abs(near.offsets[0]) - lattice.step * np.arange(count, 0, -1), vwater)
        traces = np.vstack([outward[:_PAD_TRACES][::-1], gap, outward, outward[-2 : -2 - _PAD_TRACES : -1]])[::side]
        first = _PAD_TRACES + count if side > 0 else min(_PAD_TRACES, len(outward) - 1)
    rows = np.arange(len(traces))
    return traces * ramp(np.minimum(rows, rows[::-1]), -1, _PAD_TRACES)[:, None].astype(np.float32), first


def _local_wiener(traces: Array, noise: Array, frequencies: Array, across: int, down: int) -> Array:
    """A second Wiener filter, in patches of traces and samples, since signal fades with time and offset.

    noise is its power (wavenumber, frequency), and frequencies are in cycles a sample.
    """
    peak = float(np.abs(traces).max()) or 1.0
    expected = leakage(down, frequencies)[: down + 1] @ noise.T @ leakage(across, fft.fftfreq(len(noise))).T / peak**2
    patches = to_patches(traces / np.float32(peak), across, down)
    power = ndimage.uniform_filter1d(np.abs(patches) ** 2, 3, axis=2).clip(0)
    return from_patches(patches * (power / (power + expected.astype(np.float32) + 1e-30)), traces.shape) * peak


def _limited_by_angle(traces: Array, vertical: Gather, direct: Array, period: float) -> Array:
    """The traces, no stronger than their angle allows against those of the vertical filter: more has leaked in.

    Two ghosts weaken a wave by its cosine squared. Its sine is at most the ratio of its time and the direct wave's (s).
    """
    t = vertical.time.values.clip(vertical.time.d)
    peak = np.abs(vertical.data).max()
    sines = np.minimum(t / (direct + 1e-9), direct / t).astype(np.float32)
    window = 3, 2 * round(period / vertical.time.d) + 1
    own, allowed = (ndimage.uniform_filter((each / peak) ** 2, window).clip(1e-30) for each in (traces, vertical.data))
    gain = _AMPLITUDE_MARGIN * np.sqrt(allowed / own) / (1 - sines**2).clip(_MIN_SQUARED_COSINE)
    return traces * np.minimum(gain, 1)
