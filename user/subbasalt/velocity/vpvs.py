"""The ratio of P to S velocity in the basalt, from the wave that crosses it both ways as S."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.values import Model
from subbasalt.migration import Migration, Mutes
from subbasalt.signal.interpolate import read_at, refine_peaks
from subbasalt.signal.spectrum import analytic
from subbasalt.traveltime import Earth
from subbasalt.velocity.line import Line

_LAGS = np.linspace(-0.7, 0.7, 57)  # S wavelengths about the base
_STANDING = 1.5  # times the median of the scan


@dataclass(frozen=True, eq=False)
class VpVs:
    """The ratio at each position, and for each trial ratio the strength of the converted wave at the base."""

    ratio: Array
    distance: Axis
    trials: Array
    strength: Array

    @property
    def clear(self) -> bool:
        """Whether the scan has a peak that stands out, and is not at an end."""
        inside = 0 < self.strength.argmax() < len(self.trials) - 1
        return bool(inside and self.strength.max() > _STANDING * np.median(self.strength))


def scan_vpvs(line: Line, earth: Earth, lowest: float = 1.5, highest: float = 2.2) -> VpVs:
    """earth holds P velocity and the basalt.

    Flatness finds the event, and its match in depth with the base gives the ratio. The envelope is matched,
    since the phase of a conversion turns with angle.
    """
    require(1.2 <= lowest < 0.9 * highest, "rmin= must be at least 1.2, and well below rmax")
    require(earth.basalt is not None, "basalt= is needed: its top and base")
    basalt = _Basalt(line, earth)
    count = np.log(highest / lowest) * np.median(basalt.base - basalt.top) / (0.12 * basalt.wavelength)
    trials = np.geomspace(lowest, highest, int(np.clip(count, 11, 40)))
    middle = len(_LAGS) // 2
    strength = np.array([basalt.envelopes(line, ratio)[:, middle].mean() for ratio in trials])
    ratio = float(np.interp(refine_peaks(strength[None], np.r_[strength.argmax()])[0], np.arange(len(trials)), trials))
    width = max(float(np.median(basalt.base)), 0.25 * line.survey.longest) / basalt.distance.d
    for _ in range(3):
        power = basalt.envelopes(line, ratio) ** 2
        miss = _centres(power.mean(axis=0)[None], 0.0)[0]
        local = _centres(ndimage.gaussian_filter1d(power, width, axis=0, mode="reflect"), miss)
        along, ratio = basalt.corrected(ratio, local), float(np.median(basalt.corrected(ratio, miss)))
    return VpVs(along.clip(lowest, highest), basalt.distance, trials, strength / (strength.max() + 1e-30))


def _centres(power: Array, near: float) -> Array:
    """Of the event nearest to a lag, in each row."""
    centres = np.full(len(power), near)
    for _ in range(12):
        weights = (power / (power.max() + 1e-300)) ** 2 * np.exp(-(((_LAGS - centres[:, None]) / 0.3) ** 4))
        centres = weights @ _LAGS / (weights.sum(axis=1) + 1e-300)
    return centres


class _Basalt:
    """Its base is imaged through basalt that goes on down, so that no step there distorts the wavelet."""

    def __init__(self, line: Line, earth: Earth) -> None:
        assert earth.basalt is not None
        vp, horizons = earth.vp, Model(earth.basalt.T, Axis(2), earth.along)
        self._vp = replace(earth, vs=2.0).basalt_velocity()
        self.wavelength = self._vp / 1.85 * line.period
        covered = line.fine_positions
        top, base = np.array([horizons.column(x) for x in covered.values]).T
        thick = np.flatnonzero(base - top > 0.5 * self.wavelength)
        require(len(thick) > 0.1 * covered.n, "the basalt is too thin for this band")
        self.distance = replace(covered, n=int(thick[-1] - thick[0]) + 1, o=float(covered.values[thick[0]]))
        self.top, self.base = top[thick[0] : thick[-1] + 1], base[thick[0] : thick[-1] + 1]
        step = self.wavelength / 16
        first = max(float(self.base.min()) - 2 * self.wavelength, 0.0)
        self._depth = Axis(int((self.base.max() + 2 * self.wavelength - first) / step), step, first)
        self._along = vp.distance if vp.distance.n > 1 else earth.along
        down = replace(vp.depth, n=int((self._depth.last + self.wavelength - vp.depth.o) / vp.depth.d))
        top, base = np.array([horizons.column(x) for x in self._along.values]).T
        held = np.minimum(down.values, np.maximum(base - 2 * vp.depth.d, 0.5 * (top + base))[:, None])
        columns = [np.interp(z, vp.depth.values, vp.column(x)) for x, z in zip(self._along.values, held, strict=True)]
        self._flood, self._horizons = (
            Model(np.array(columns, np.float32), down, self._along),
            np.array([top, top + down.last]),
        )

    def envelopes(self, line: Line, ratio: float) -> Array:
        """(distance, lag), of a stack that is weighted by the flatness of its gathers."""
        mutes = Mutes(40, 2.5, float(self.base.max()))
        image = Migration(
            Earth(self._flood, ratio, self._horizons, self._along),
            line.survey,
            self._depth,
            self.distance,
            "PSPPSP",
            mutes=mutes,
        )(line).stack
        envelope = np.abs(analytic(image.data, self._depth.d))
        x, offset = self.distance.values[:, None], min(2 * float(np.median(self.base)), line.survey.longest)
        # Near the ends of the line, the rays run through rock that was not measured.
        seen = np.minimum(x - line.fine_positions.o, line.fine_positions.last - x) >= 0.3 * offset
        found = read_at(envelope, self._depth, self.base[:, None] + self.wavelength * _LAGS).astype(float)
        return found * np.where(seen, 1, 0.2)

    def corrected(self, ratio: float, lags: Array) -> Array:
        """The ratio that moves an event at those lags onto the base, for rays at about 45 degrees in the basalt."""
        return ratio * (1 + 0.5 * lags * self.wavelength / np.maximum(self.base - self.top, 0.5 * self.wavelength))
