"""Standard output together with the files that the keys of a program name."""

import contextlib
import os
from collections.abc import Callable, Container, Iterable, Iterator
from pathlib import Path
from typing import TypeVar

import numpy as np

from subbasalt import rsf
from subbasalt.cli.headerkeys import put_map
from subbasalt.core.axis import Array, Axis
from subbasalt.core.errors import InputError, require
from subbasalt.core.values import Gather, Panel
from subbasalt.geometry.maps import MapLine
from subbasalt.rsf.pending import whole_file
from subbasalt.runtime.cluster import deal
from subbasalt.runtime.stream import Tally, progress
from subbasalt.runtime.world import world

Files = dict[str, rsf.Output]  # by the key that names each; standard output is "out", and comes last
Slice = TypeVar("Slice", Gather, Panel)


def open_outputs(
    out: rsf.Output, axes: dict[str, list[Axis]], quantities: dict[str, str], line: MapLine | None, late: Container[str]
) -> Files:
    """Those of the keys that name a file, then standard output. Headers are written now, but for the late ones."""
    files = {key: rsf.Output(key) for key in axes if key != "out" and rsf.Par().string(key)} | {"out": out}
    for key, output in files.items():
        output.put_axes(axes[key])
        output.put("head", "")
        output.put("quantity", quantities.get(key, ""))
        put_map(output, line)
        if key not in late or rsf.Par().bool("--dryrun", False):
            output.begin()
    return files


def write_outputs(files: Files, data: dict[str, Array], summary: str = "") -> None:
    """Append to each file. A summary goes into the headers that are not yet written."""
    for key, output in files.items():
        if summary:
            output.put("summary", summary)
        output.write_each(data[key] if data[key].ndim > 2 else [data[key]])  # image gathers are too large to copy whole


def text_output(name: str | None) -> contextlib.AbstractContextManager[str]:
    """A path to write to, which becomes that name, if any, when the block ends well. Only rank 0 writes."""
    return whole_file(name if name and not world.follower else os.devnull)


@contextlib.contextmanager
def logged(name: str | None, first: Iterable[str] = ()) -> Iterator[Callable[[str], None]]:
    """A function that prints a line, after the first ones. If the block ends well, all go to the file of that name."""
    lines: list[str] = []

    def report(text: str) -> None:
        lines.append(text)
        rsf.say(text)

    with text_output(name) as path:
        for text in first:
            report(text)
        yield report
        Path(path).write_text("\n".join([*lines, ""]))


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
