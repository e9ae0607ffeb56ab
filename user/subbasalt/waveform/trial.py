"""Which traces are fitted, which are left out, and how well a model predicts those."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.values import Gather
from subbasalt.modelling.medium import Medium
from subbasalt.runtime.cluster import share
from subbasalt.waveform.band import Band, Shot
from subbasalt.waveform.misfit import correlation_misfit, first_wavelet, matched_wavelet
from subbasalt.waveform.recorded import Recorded
from subbasalt.waveform.skipping import skipped_share

_FITTED_PER_SPREAD = 14  # gathers that one pass fits along the longest offset, at the most
_LEFT_OUT_PER_SPREAD = 3  # gathers that are never fitted, along that distance, and on a line at the least
_MIN_GATHERS = 12  # under which blocks of traces are left out, and not whole gathers
_BLOCKS_PER_GATHER = 16
_LEFT_OUT_STRIDE = 4  # one block in so many is left out
_PASS_SHIFT = 0.618  # of the gap between fitted gathers: the golden ratio, so that passes come to use them all
_WAVELET_ROUNDS = 2  # the gain of the traces does not commute with a filter, so the wavelet is matched again


def left_out_shots(band: Band) -> list[Shot]:
    """The shots, or on a short line the traces, that no pass fits, and that therefore validate each."""
    spool = band.recorded.spool
    if len(spool.live) < _MIN_GATHERS:
        return list(share(lambda n: band.shot(n, _left_out_traces(spool[n])), spool.live.tolist()))
    return list(share(band.shot, _left_out_gathers(band.recorded)))


def fitted_shots(band: Band, number: int, every: int = 1) -> list[Shot]:
    """The shots that the pass of a number fits, spread evenly along the line, or every so many of those."""
    recorded = band.recorded
    spool = recorded.spool
    if len(spool.live) < _MIN_GATHERS:
        return list(share(lambda n: band.shot(n, ~_left_out_traces(spool[n])), spool.live.tolist()))
    allowed = np.setdiff1d(spool.live, _left_out_gathers(recorded))
    places = spool.positions[allowed]
    gap = min(recorded.longest / _FITTED_PER_SPREAD, np.ptp(places) / _MIN_GATHERS)
    wanted = np.arange(places.min() + gap * (number * _PASS_SHIFT % 1), places.max(), gap)[every // 2 :: every]
    return list(share(band.shot, np.unique(allowed[np.abs(places - wanted[:, None]).argmin(axis=1)]).tolist()))


def _left_out_gathers(recorded: Recorded) -> list[int]:
    order = recorded.spool.live[np.argsort(recorded.spool.positions[recorded.spool.live], kind="stable")]
    count = min(
        round(_LEFT_OUT_PER_SPREAD * max(np.ptp(recorded.spool.positions) / recorded.longest, 1)), len(order) // 4
    )
    return list(order[((np.arange(count) + 0.5) * len(order) / count).astype(int)].tolist())


def _left_out_traces(gather: Gather) -> Array:
    live = np.sort(gather.offsets[gather.live])
    blocks = np.searchsorted(live, gather.offsets) * min(_BLOCKS_PER_GATHER, len(live)) // len(live)
    return np.asarray(blocks % _LEFT_OUT_STRIDE == 1)


@dataclass(frozen=True, eq=False)
class Prediction:
    """Some shots as a medium predicts them, with the wavelet that suits it."""

    shots: Sequence[Shot]
    wavelet: Array
    traces: Sequence[Array]

    @classmethod
    def of(cls, band: Band, medium: Medium, shots: Sequence[Shot], wavelet: Array | None = None) -> "Prediction":
        """Model the shots with a wavelet that is matched to them, from a given one or else from that of the band."""
        made = cls.given(medium, shots, first_wavelet(band) if wavelet is None else wavelet)
        for _ in range(_WAVELET_ROUNDS if wavelet is None else 1):
            made = cls.given(medium, shots, matched_wavelet(band, made.wavelet, shots, made.traces))
        return made

    @classmethod
    def given(cls, medium: Medium, shots: Sequence[Shot], wavelet: Array) -> "Prediction":
        """Model the shots with a wavelet as it is."""
        return cls(shots, wavelet, list(share(lambda shot: shot.predicted(medium, wavelet), shots)))

    @property
    def fit(self) -> float:
        """The mean correlation with the recorded traces; -1 if the modelling failed."""
        misfits = [correlation_misfit(*pair)[0] for pair in zip(self.shots, self.traces, strict=True)]
        return float(np.nan_to_num(1 - np.mean(misfits), nan=-1.0))

    @property
    def skipped(self) -> float:
        """The share of the first arrivals that are more than half a period off."""
        return float(np.mean([skipped_share(*pair) for pair in zip(self.shots, self.traces, strict=True)]))
