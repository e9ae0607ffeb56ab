"""What migration must know of a line before it sees every gather."""

from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import require, require_choice, require_positive
from subbasalt.core.values import Gather
from subbasalt.numerics.spectrum import gather_frequency, highest_frequency


@dataclass(frozen=True)
class Survey:
    """The record, the longest offset (km), and the dominant and highest frequency (Hz).

    Gathers are of one shot or, if common says so, of one receiver; interval (km) lies between them. Depths
    are in km, and zrec=None is the seabed. horizontal means an inline geophone, not a hydrophone.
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
        """The dominant and the highest frequency, from a gather unless they are given."""
        require_positive(freq=frequency, fmax=fmax)
        if frequency and fmax:
            return frequency, fmax
        peak = frequency or min(gather_frequency(gather), 0.6 * (fmax or np.inf))
        top = 1.2 * highest_frequency(gather.data[gather.live], gather.time.d, 1e-4)
        return peak, fmax or min(max(top, 2 * peak), 3.5 * peak, 0.5 / gather.time.d)

    def stations(self, position: float, offsets: Array) -> Array:
        """Where the other end of each trace of a gather lies."""
        return position + (offsets if self.common == "shot" else np.negative(offsets))
