"""The loop of every program that models unwanted events and subtracts them."""

from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np

from subbasalt import rsf
from subbasalt.core.axis import Array
from subbasalt.core.errors import InputError, require
from subbasalt.core.stream import Tally, progress, stream
from subbasalt.core.values import Gather, Panel

Slice = TypeVar("Slice", Gather, Panel)


def subtract_each(
    model: Callable[[int, Slice], Array],
    slices: Iterable[Slice],
    count: int,
    kept: rsf.Output,
    removed: rsf.Output | None,
) -> None:
    """Write each slice less its model. One that cannot be modelled passes unchanged, unless none can."""

    def attempt(numbered: tuple[int, Slice]) -> tuple[Array, Array, InputError | None]:
        data = numbered[1].data
        try:
            return data, model(*numbered), None
        except InputError as error:
            return data, np.zeros_like(data), error.with_traceback(None)

    kept.begin()
    tally = Tally()
    for data, unwanted, error in progress(stream(attempt, enumerate(slices)), count):
        tally.note(error)
        require(tally.failed < count, tally.reason)
        if removed:
            removed.write(unwanted)
        kept.write(data - unwanted)
    if tally.failed:
        rsf.say(tally.report("are left as they were"))
