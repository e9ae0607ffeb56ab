"""Where each trace was shot and recorded, along a 2-D line."""

from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.survey import headers

COLUMNS = [headers.FLDR, headers.TRACF, headers.CDP, headers.OFFSET, *range(headers.SCALCO, headers.COUNIT + 1)]
COLUMNS += [headers.GELEV, headers.SELEV, headers.SDEPTH, headers.SCALEL]
_KM_PER_DEGREE = 111.195
_TOWED = 0.05  # km: an elevation under this is a depth of either sign


@dataclass(frozen=True, eq=False)
class Geometry:
    """For each trace, in km: the signed offset, and the places of source and receiver along the line.

    Where the headers give no usable coordinates, located is False and the places are
    the numbers of the field record, the channel and the CDP. depths are the usual ones of the source and the
    receivers below sea level, 0 where the headers give none.
    """

    offset: Array
    source: Array
    receiver: Array
    midpoint: Array
    located: bool = True
    depths: tuple[float, float] = (0.0, 0.0)

    def place(self, by: str) -> Array:
        return {"shot": self.source, "receiver": self.receiver, "cmp": self.midpoint}[by]


def receiver_share(label: str) -> float:
    """How far from source to receiver a gather's position lies: a shot, unless its label says receiver or midpoint."""
    word = label.lower()
    return 1 if word.startswith("rec") else 0.5 if word.startswith(("mid", "cmp", "cdp")) else 0


def from_positions(offsets: Array, positions: Array, label: str) -> Geometry:
    """Of gathers (gather, trace) at positions on an axis with that label."""
    share = receiver_share(label)
    source = (positions[:, None] - share * offsets).ravel()
    return Geometry(offsets.ravel(), source, source + offsets.ravel(), source + 0.5 * offsets.ravel())


def from_headers(columns: Array, km_per_unit: float) -> Geometry:
    """From the COLUMNS of a header table.

    The offset field has no scalar and no choice of unit, so it judges the coordinates: of the ways
    to read them, the first that agrees with it is taken.
    """
    record, channel, cdp, stated, scalar, sx, sy, gx, gy, unit = columns.T[:10].astype(np.float64)
    stated, depths = stated * km_per_unit, _depths(columns.T[10:], km_per_unit)
    raw = np.array([sx + 1j * sy, gx + 1j * gy])
    scaled = raw * headers.scale(scalar)
    readings = [scaled * km_per_unit, _flatten(scaled / 3600), _flatten(scaled), raw * km_per_unit]
    declared = readings[{2: 1, 3: 2}.get(int(np.median(unit)), 0)]
    for ends in [declared, *readings] if raw.any() else []:
        distance = np.abs(ends[1] - ends[0])
        misfit = np.abs(distance - np.abs(stated))
        if not stated.any() or np.median(misfit) <= 0.05 * np.abs(stated).mean() + km_per_unit:
            source, receiver = _along_line(ends)
            measured = np.copysign(distance, receiver - source)
            one_sign = not (stated.min() < 0 < stated.max())
            split = measured.min() < 0 < measured.max()
            # Offsets stored as magnitudes get their side from the coordinates; signed ones keep theirs.
            sign = np.sign(measured if one_sign and (split or stated.min() >= 0) else stated)
            # The field is rounded to whole units, which the coordinates can undo.
            size = np.where((misfit <= km_per_unit) | (not stated.any()), distance, np.abs(stated))
            return Geometry(sign * size, source, receiver, 0.5 * (source + receiver), depths=depths)
    return Geometry(stated, record, channel, cdp, located=False, depths=depths)


def _depths(columns: Array, km_per_unit: float) -> tuple[float, float]:
    """A source without a depth may have it as its elevation."""
    receiver, surface, source = (
        float(np.median(column[column != 0])) if column.any() else 0.0
        for column in columns[:3] * headers.scale(columns[3]) * km_per_unit
    )
    return abs(source) or abs(surface) * (abs(surface) < _TOWED), abs(receiver) * (receiver < _TOWED)


def _flatten(degrees: Array) -> Array:
    centre = degrees.mean()
    return _KM_PER_DEGREE * ((degrees - centre).real * np.cos(np.radians(centre.imag)) + 1j * (degrees - centre).imag)


def _along_line(ends: Array) -> Array:
    """Along x, a line keeps its x. Any other starts at its western end, or its southern if it runs more north."""
    if np.ptp(ends.imag) == 0:
        return ends.real
    centred = ends - ends.mean()
    heading = np.exp(0.5j * np.angle(np.sum(centred**2)))
    if abs(heading.imag) > abs(heading.real) and heading.imag < 0:
        heading = -heading
    along = (centred / heading).real
    return along - along.min()
