"""The loop of every program that models unwanted events and subtracts them."""

from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np

from subbasalt import rsf
from subbasalt.core.axis import Array
from subbasalt.core.errors import InputError, require
from subbasalt.core.values import Gather, Panel
from subbasalt.runtime.cluster import deal
from subbasalt.runtime.stream import Tally, progress

Slice = TypeVar("Slice", Gather, Panel)


def subtract_each(
    model: Callable[[int, Slice], Array],
    loaders: Iterable[Callable[[], Slice]],
    count: int,
    kept: rsf.Output,
    *removed: rsf.Output | None,
) -> None:
    """Write each slice less its model. One that cannot be modelled passes unchanged, unless none can.

    With several removed outputs, the model has a part for each.
    """

    def attempt(numbered: tuple[int, Callable[[], Slice]]) -> tuple[Array, Array, InputError | None]:
        loaded = numbered[1]()
        data: Array = loaded.data
        try:
            return data, model(numbered[0], loaded).reshape(-1, *data.shape), None
        except InputError as error:
            return data, np.zeros((len(removed), *data.shape), data.dtype), error.with_traceback(None)

    kept.begin()
    tally = Tally()
    for data, unwanted, error in progress(deal(attempt, enumerate(loaders)), count):
        tally.note(error)
        require(tally.failed < count, tally.reason)
        for output, part in zip(removed, unwanted, strict=True):
            if output:
                output.write(part)
        kept.write(data - unwanted.sum(axis=0))
    if tally.failed:
        rsf.say(tally.report("are left as they were"))
