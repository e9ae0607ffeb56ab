"""The receiver gathers of a line of stations on the seabed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require
from subbasalt.core.values import Gather, Picks, Station
from subbasalt.numerics.taper import ramp
from subbasalt.refraction.line import pick_line
from subbasalt.runtime.spool import Spool
from subbasalt.signal.fan import gentle_slopes
from subbasalt.signal.seabed.stationfit import WaterWave
from subbasalt.signal.seabed.updown import prepare_stations
from subbasalt.tomography.firstbreaks import MIN_PICKS
from subbasalt.velocity.survey.line import Line, spanning

MIN_STATIONS = 4  # between which moveout can be measured
_MIGRATED_SHARE = 2 / 3  # of the longest offset: the rest is shot for refractions
_CRITICAL_TAPER = 0.65, 0.9  # sines of the angle up to which all is kept, and from which nothing is
_SEABED_TAPER = 5.0, 3.0  # periods after the seabed reflection by which all is filtered, and up to which nothing is
_PRECURSOR_PERIODS = 4.0  # ahead of the water wave, in which its precursor hides any weaker arrival


@dataclass(frozen=True, eq=False)
class SeabedLine(Line):
    """A line of stations on the seabed: the upgoing waves at each, and their mirror image in the sea surface.

    Parameters
    ----------
    mirror : the downgoing waves, as if recorded as far above the sea as the station lies under it.
    depths : of the stations, km.
    vwater : km/s.
    inline : the horizontal geophones, of the stations that have one.
    breaks : the first arrivals through rock, if the stations are too few for anything else.
    whole : the upgoing waves with all that was muted about the water wave, which soundings need.
    """

    mirror: Line
    depths: Array
    vwater: float
    inline: Spool | None = None
    breaks: Picks | None = None
    whole: Spool | None = None

    @classmethod
    def recorded(
        cls,
        stations: Sequence[Station],
        vred: float | None = None,
        vwater: float | None = None,
        source: str = "point",
        report: Callable[[str], None] = lambda _: None,
    ) -> "SeabedLine":
        """Make zero-phase upgoing and downgoing waves from stations as they were recorded.

        Parameters
        ----------
        stations : in order along the line.
        vred : the velocity at which time was reduced, km/s.
        vwater : km/s; by default it is measured.
        source : point, or line for 2-D synthetics.
        report : is called with each line of the log.

        Returns
        -------
        The line. Its survey leaves out the outer third of the offsets.
        """
        wave, prepared = prepare_stations(stations, vred, vwater, source, report)
        fields = list(prepared)
        up = Line.of(((each.position, each.up) for each in fields), source, common="receiver")
        survey = replace(up.survey, longest=_MIGRATED_SHARE * up.survey.longest)
        mirror = Line(survey, Spool((each.position, each.mirror) for each in fields))
        inline = [(each.position, each.inline) for each in fields if each.inline]
        breaks = _first_arrivals(stations, wave, vred) if len(stations) < MIN_STATIONS else None
        whole = Spool((each.position, replace(each.up, data=each.up.data + each.water_wave)) for each in fields)
        geophones = Spool(inline) if inline else None
        return cls(survey, up.spool, mirror, wave.depths, wave.velocity, geophones, breaks, whole)

    @property
    def floor(self) -> tuple[Array, Array]:
        """The positions and depths of the stations, km."""
        return self.spool.positions, self.depths

    def covered(self, step: float) -> Axis:
        """The stretch of the stations, and what their mirrors image beyond the first and the last.

        Parameters
        ----------
        step : between positions, km.

        Returns
        -------
        Positions at multiples of the step, km.
        """
        margin = 0.5 * min(self.survey.interval, float(self.depths.mean()))
        return spanning(self.spool.positions[0] - margin, self.spool.positions[-1] + margin, step)

    def changed(self, change: Callable[[float, Gather], Array]) -> "SeabedLine":
        """Apply a process to the upgoing waves and to the mirror.

        Parameters
        ----------
        change : gives new traces (offset, time) from a position (km) and its gather.

        Returns
        -------
        A line of the new traces, with the inline geophones as they were.
        """
        return replace(self, spool=Line.changed(self, change).spool, mirror=self.mirror.changed(change))

    def precritical(self, velocity: float) -> "SeabedLine":
        """Filter out the slopes that are nearly critical on fast rock.

        The seabed reflection in the mirror is spared, since deconvolution takes the wavelet from it.

        Parameters
        ----------
        velocity : of that rock, km/s.

        Returns
        -------
        The filtered line.
        """

        def gentle(_: float, gather: Gather) -> Array:
            return gentle_slopes(gather, *(sine / velocity for sine in _CRITICAL_TAPER))

        def sparing_the_seabed(position: float, gather: Gather) -> Array:
            depth = float(np.interp(position, *self.floor))
            distance = np.abs(gather.offsets)[:, None]
            # That reflection crosses the water three times.
            delay = (gather.time.values - np.hypot(distance, 3 * depth) / self.vwater) / self.period
            spared = ramp(delay, *_SEABED_TAPER) * ramp(distance, 3 * depth, 2 * depth)
            return spared * gather.data + (1 - spared) * gentle(position, gather)

        return replace(self, spool=Line.changed(self, gentle).spool, mirror=self.mirror.changed(sparing_the_seabed))

    def thinned(self, fmax: float) -> "SeabedLine":
        """Do nothing, since stations are few.

        Parameters
        ----------
        fmax : not used.

        Returns
        -------
        This line.
        """
        return self

    def without_direct_wave(self, vwater: float) -> "SeabedLine":
        """Do nothing, since `recorded` has dealt with the direct wave.

        Parameters
        ----------
        vwater : not used.

        Returns
        -------
        This line.
        """
        return self


def _first_arrivals(stations: Sequence[Station], wave: WaterWave, vred: float | None) -> Picks:
    """Pick the hydrophones as recorded, since a few water waves give a poor signature. vred is in km/s."""
    tables = []
    for station, depth, drift in zip(stations, wave.depths, wave.drifts, strict=True):
        picks = pick_line([(station.position, station.hydrophone)], share=1.0, vred=vred, depths=(0.0, depth))
        picks = replace(picks, receiver=np.full(len(picks.time), station.position - drift))
        water_wave = np.hypot(picks.offset, depth) / wave.velocity
        tables.append(picks.table[picks.time < water_wave - _PRECURSOR_PERIODS * wave.period])
    few = f"there are too few first arrivals through rock for a line of under {MIN_STATIONS} stations"
    require(sum(map(len, tables)) >= MIN_PICKS, few)
    return Picks.from_table(np.vstack(tables))
