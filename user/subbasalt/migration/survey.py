"""What migration must know of a line before it sees every gather."""

from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require, require_choice, require_positive
from subbasalt.core.values import Gather
from subbasalt.numerics.spectrum import gather_frequency, highest_frequency

_TAIL_ENERGY = 1e-4  # the share above the band
_BAND_MARGIN = 1.2  # the factor beyond the band, for its taper
_MIN_BAND, _MAX_BAND = 2.0, 3.5  # times the dominant frequency: where a measured band may end
_MAX_PEAK_SHARE = 0.6  # of a given fmax: the most that the dominant frequency is then taken to be


@dataclass(frozen=True)
class Survey:
    """The record, band and stations of a line.

    Parameters
    ----------
    time : of every trace, s.
    longest : longer offsets are left out, km.
    frequency, fmax : the dominant and the highest frequency, Hz.
    interval : between gathers, km; 0 for a lone one.
    source : point, or line for 2-D synthetics.
    zsrc, zrec : the depths of source and receivers, km; zrec=None is the seabed.
    common : whether a gather shares its shot or its receiver.
    horizontal : the traces are of inline geophones, not hydrophones.
    """

    time: Axis
    longest: float
    frequency: float
    fmax: float
    interval: float = 0.0
    source: str = "point"
    zsrc: float = 0.0
    zrec: float | None = 0.0
    common: str = "shot"
    horizontal: bool = False

    def __post_init__(self) -> None:
        require_choice("source", self.source, ("point", "line"))
        require_choice("common", self.common, ("shot", "receiver"))
        require_positive(freq=self.frequency, fmax=self.fmax)
        require(self.time.last > 0, "the record ends before the shot")

    @staticmethod
    def band(gather: Gather, frequency: float | None = None, fmax: float | None = None) -> tuple[float, float]:
        """Measure the band of a gather, as far as it is not given.

        Parameters
        ----------
        gather : any that holds data.
        frequency, fmax : the dominant and the highest frequency where they are known, Hz.

        Returns
        -------
        Those two frequencies, Hz.
        """
        require_positive(freq=frequency, fmax=fmax)
        if frequency and fmax:
            return frequency, fmax
        peak = frequency or min(gather_frequency(gather), _MAX_PEAK_SHARE * (fmax or np.inf))
        top = _BAND_MARGIN * highest_frequency(gather.data[gather.live], gather.time.d, _TAIL_ENERGY)
        return peak, fmax or min(max(top, _MIN_BAND * peak), _MAX_BAND * peak, 0.5 / gather.time.d)

    def stations(self, position: float, offsets: Array) -> Array:
        """Find the other end of each trace of a gather.

        Parameters
        ----------
        position : of the station that the gather shares, km.
        offsets : receiver less source, km.

        Returns
        -------
        Positions, km.
        """
        return position + (offsets if self.common == "shot" else np.negative(offsets))


def moves_on_seabed(survey: Survey) -> bool:
    """Whether the other ends of the traces of a gather lie on the seabed."""
    return survey.zrec is None and survey.common == "shot"
