"""A line of stations on the seabed, and its image gathers."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.values import Gather, Station
from subbasalt.numerics.taper import ramp
from subbasalt.runtime.spool import Spool
from subbasalt.signal.fan import gentle_slopes
from subbasalt.signal.updown import prepare_stations
from subbasalt.velocity.line import Line

_REFLECTED = 2 / 3  # of the longest offset: the rest is shot for refractions, and is not migrated
_PRECRITICAL = 0.65, 0.9  # the sines up to which all is kept, and from which nothing is
_WAVELET = 5.0, 3.0  # periods after the seabed, which gives the wavelet, between which its filter fades out
_FEWEST = 4  # stations: moveout is measured between them


@dataclass(frozen=True, eq=False)
class SeabedLine(Line):
    """The upgoing waves at each station.

    Parameters
    ----------
    mirror : the same seen in the sea surface.
    depths : of the stations, km.
    vwater : km/s.
    inline : the horizontal geophones, of the stations that have one.
    """

    mirror: Line
    depths: Array
    vwater: float
    inline: Spool | None = None

    @classmethod
    def recorded(
        cls,
        stations: Sequence[Station],
        vred: float | None = None,
        vwater: float | None = None,
        source: str = "point",
        report: Callable[[str], None] = lambda text: None,
    ) -> "SeabedLine":
        """From stations as they were recorded, in order along the line.

        Parameters
        ----------
        vred : the velocity at which time was reduced, km/s.
        vwater : km/s; by default it is measured.
        source : point, or line for 2-D synthetics.
        report : is told what was found.
        """
        require(len(stations) >= _FEWEST, f"an ocean-bottom line needs {_FEWEST} stations, not {len(stations)}")
        wave, prepared = prepare_stations(stations, vred, vwater, source, report)
        fields = list(prepared)
        up = Line.of(((each.position, each.up) for each in fields), source, common="receiver")
        survey = replace(up.survey, longest=_REFLECTED * up.survey.longest)
        mirror = Line(survey, Spool((each.position, each.mirror) for each in fields))
        inline = [(each.position, each.inline) for each in fields if each.inline]
        return cls(survey, up.spool, mirror, wave.depths, wave.velocity, Spool(inline) if inline else None)

    @property
    def floor(self) -> tuple[Array, Array]:
        """The positions and depths of the stations, km."""
        return self.spool.positions, self.depths

    def covered(self, step: float) -> Axis:
        """From half an interval before the first station to as far beyond the last, which their mirrors see."""
        margin = 0.5 * min(self.survey.interval, float(self.depths.mean()))
        first = math.floor((self.spool.positions[0] - margin) / step)
        return Axis(
            math.ceil((self.spool.positions[-1] + margin) / step) - first + 1, step, first * step, "Distance", "km"
        )

    def changed(self, change: Callable[[float, Gather], Array]) -> "SeabedLine":
        return replace(self, spool=Line.changed(self, change).spool, mirror=self.mirror.changed(change))

    def precritical(self, velocity: float) -> "SeabedLine":
        """With only the slopes that enter rock of that velocity (km/s) well short of grazing, and the whole seabed."""

        def gentle(_: float, gather: Gather) -> Array:
            return gentle_slopes(gather, *(sine / velocity for sine in _PRECRITICAL))

        def but_the_seabed(position: float, gather: Gather) -> Array:
            depth, distance = float(np.interp(position, *self.floor)), np.abs(gather.offsets)[:, None]
            late = (gather.time.values - np.hypot(distance, 3 * depth) / self.vwater) / self.period
            whole = ramp(late, *_WAVELET) * ramp(distance, 3 * depth, 2 * depth)
            return whole * gather.data + (1 - whole) * gentle(position, gather)

        return replace(self, spool=Line.changed(self, gentle).spool, mirror=self.mirror.changed(but_the_seabed))

    def without_direct_wave(self, vwater: float) -> "SeabedLine":
        return self
