"""Swell and noise in gathers that pass only once, as through a pipe."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice

from subbasalt.core.values import Gather
from subbasalt.runtime.stream import stream
from subbasalt.signal.editing import mend_traces
from subbasalt.signal.noise import NoiseLevel, measure_noise
from subbasalt.signal.water import signal_period

_TRACES = 1500  # that are enough to measure noise by
_HELD = 200  # ensembles, at most, that wait meanwhile


def without_swell(gathers: Iterable[Gather], mend: bool) -> tuple[NoiseLevel | None, Iterator[Gather]]:
    """The noise of the first gathers, and all of them again. With mend, swell and bad traces are rebuilt first."""
    rest, held, count = iter(gathers), [], 0
    for gather in islice(rest, _HELD):
        held.append(gather)
        if (count := count + gather.live.sum()) >= _TRACES:
            break
    if not count:
        return None, chain(held, rest)
    period = signal_period([gather for gather in held if gather.live.any()])

    def mended(some: Iterable[Gather]) -> Iterator[Gather]:
        return stream(lambda gather: mend_traces(gather, period, fill=False).gather, some) if mend else iter(some)

    held = list(mended(held))
    return measure_noise((gather.data for gather in held), held[0].time.d, period), chain(held, mended(rest))
