"""The outputs of a program: standard output, the RSF files that its keys name, and its log."""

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


def is_dry_run() -> bool:
    """Whether --dryrun=y asks for the output header alone."""
    return rsf.Par().bool("--dryrun", False)


def optional_output(key: str) -> rsf.Output | None:
    """The RSF output that a key names, if it is given."""
    return rsf.Output(key) if rsf.Par().string(key) else None


def open_outputs(
    out: rsf.Output, axes: dict[str, list[Axis]], quantities: dict[str, str], line: MapLine | None, late: Container[str]
) -> Files:
    """Open each key of axes that names a file, and then standard output. Headers not in late are written at once."""
    files = {key: rsf.Output(key) for key in axes if key != "out" and rsf.Par().string(key)} | {"out": out}
    for key, output in files.items():
        output.put_axes(axes[key])
        output.put("head", "")
        output.put("quantity", quantities.get(key, ""))
        put_map(output, line)
        if key not in late or is_dry_run():
            output.begin()
    return files


def write_outputs(files: Files, data: dict[str, Array], summary: str = "") -> None:
    """Append to each file the data of its key. The summary goes into the headers that are not yet written."""
    for key, output in files.items():
        if summary:
            output.put("summary", summary)
        output.write_each(data[key] if data[key].ndim > 2 else [data[key]])  # image gathers are too large to copy whole


def text_output(name: str | None) -> contextlib.AbstractContextManager[str]:
    """A path to write text to. It becomes the named file if the block succeeds; with no name, the text is dropped."""
    return whole_file(name if name and not world.follower else os.devnull)


@contextlib.contextmanager
def logged(name: str | None, first: Iterable[str] = ()) -> Iterator[Callable[[str], None]]:
    """A function that prints a line and keeps it for the named log file. The lines in first are printed at once."""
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
    """Write each gather or panel minus its modelled noise, which has one part for each output in removed.

    A gather that cannot be modelled passes unchanged, unless none can.
    """

    def attempt(job: tuple[int, Callable[[], Slice]]) -> tuple[Array, Array, InputError | None]:
        index, load = job
        gather = load()
        data: Array = gather.data
        try:
            return data, model(index, gather).reshape(-1, *data.shape), None
        except InputError as error:
            return data, np.zeros((len(removed), *data.shape), data.dtype), error.with_traceback(None)

    kept.begin()
    tally = Tally()
    for data, noise, error in progress(deal(attempt, enumerate(loaders)), count):
        tally.note(error)
        require(tally.failed < count, tally.reason)
        for output, part in zip(removed, noise, strict=True):
            if output:
                output.write(part)
        kept.write(data - noise.sum(axis=0))
    if tally.failed:
        rsf.say(tally.report("are left as they were"))
