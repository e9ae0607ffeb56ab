"""The layout of a synthetic survey, and the shooting of a line."""

from collections.abc import Iterator, Sequence

import numpy as np

from subbasalt.core.axis import Array, Axis, round_step, samples_to
from subbasalt.core.errors import require
from subbasalt.core.values import Gather, Model
from subbasalt.modelling.sea import with_airgun, with_swell
from subbasalt.modelling.shots import Shooter
from subbasalt.modelling.wavelet import add_noise
from subbasalt.runtime.cluster import deal

TOW_DEPTH = 0.008  # km under a sea surface, of a source or streamer whose depth is not given
_MAX_DT_PERIODS = 0.08  # five samples to a period of the highest frequency


def record_axis(vp: Model, offsets: Axis, frequency: float, n: int | None, d: float | None, *, flat: bool) -> Axis:
    """The times of a record, with n samples d (s) apart; by default until two periods after the last arrival.

    Over flat layers that is the slowest direct wave or the vertical reflection from the bottom of the model. Otherwise
    it is that reflection at the last receiver.
    """
    vertical = 2 * vp.depth.d * (1 / vp.data).sum(axis=1).max()
    longest = np.abs(offsets.values).max()
    last = max(longest / vp.data.min(), vertical) if flat else vertical + longest / np.median(vp.data)
    d = d or round_step(_MAX_DT_PERIODS / frequency)
    return Axis(n or samples_to(last + 2 / frequency, d), d, 0.0, "Time", "s")


def streamer_axes(
    vp: Model, nh: int | None, dh: float | None, h0: float, ns: int, ds: float | None, s0: float | None
) -> tuple[Axis, Axis]:
    """The offsets and shot positions (km), each from count, step and origin. What is None is fitted to the model."""
    left, right = sorted((vp.distance.o, vp.distance.last))
    dh = dh or (abs(vp.distance.d) if right > left else vp.depth.d)
    ds = ds or 4 * abs(dh)
    room = (right - left or 2 * vp.depth.last) - abs(h0) - (ns - 1) * abs(ds)
    offsets = Axis(nh or max(int(room / abs(dh) + 1e-6), 0) + 1, dh, h0, "Offset")
    first = left - min(offsets.o, offsets.last, 0) - min((ns - 1) * ds, 0)
    return offsets, Axis(ns, ds, first if s0 is None else s0, "Shot")


def two_ships(offsets: Axis, gap: Sequence[float], gain: float) -> Array:
    """A column of the gain of each channel: 0 between two distances (km), if any are given, and another beyond."""
    require(len(gap) in (0, 2) and list(gap) == sorted(gap), "gap= takes two distances from the source, nearer first")
    require(gap or gain == 1, "gain= is that of a second streamer, and needs gap=")
    return np.array([1, 0, gain], np.float32)[np.searchsorted(gap, np.abs(offsets.values)), None]


def shoot_line(
    shooter: Shooter,
    shots: Axis,
    offsets: Axis,
    zsrc: float = 0.0,
    zrec: float | None = 0.0,
    noise: float = 0.0,
    bubble: float | None = None,
    swell: float = 0.0,
    dead: int = 0,
    seed: int = 0,
    component: str = "pressure",
) -> Iterator[Gather]:
    """Model the shots of a towed streamer, on all threads and MPI ranks.

    Parameters
    ----------
    shooter : the earth, the record and the wavelet.
    shots : source positions, km.
    offsets : of the receivers, signed, km.
    zsrc, zrec : depths of source and receivers, km. None puts the receivers on the seabed.
    noise, swell : rms of noise in the band of the wavelet, and of bursts of swell, over the median peak of the traces.
    bubble : period of an airgun's bubble, s; None keeps the Ricker wavelet.
    dead : number of dead channels.
    seed : of the noise and the swell, which differ from shot to shot.
    component : pressure, or the vertical or inline particle velocity.

    Returns
    -------
    The shot gathers in order, modelled as they are asked for.
    """
    shooter.check(np.add.outer([shots.o, shots.last], [0, offsets.o, offsets.last]), zsrc, zrec)

    def shoot(index: int) -> Gather:
        shot = shooter.shoot(shots.values[index], offsets.values, zsrc, zrec, component)
        own_seed = seed * shots.n + index
        shot = with_airgun(shot, shooter.frequency, bubble) if bubble else shot
        shot = add_noise(shot, noise, shooter.frequency, own_seed)
        return with_swell(shot, swell, dead, own_seed) if swell or dead else shot

    return deal(shoot, range(shots.n))
