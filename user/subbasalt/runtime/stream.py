"""Work on gathers in threads, in order, with a progress bar."""

import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sized
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from itertools import chain
from typing import TypeVar

from subbasalt.core.errors import InputError
from subbasalt.runtime.world import thread_count, world

Item = TypeVar("Item")
Result = TypeVar("Result")
Block = TypeVar("Block", bound=Sized)


@dataclass
class Tally:
    """How many gathers of a line were tried, how many of them could not be used, and the last reason."""

    tried: int = 0
    failed: int = 0
    reason: str = ""

    def note(self, error: Exception | None) -> None:
        """Count one gather, with the error that it raised, if any."""
        self.tried += 1
        if error:
            self.failed += 1
            self.reason = str(error)

    def report(self, outcome: str) -> str:
        """A sentence that says what became of the failed gathers, and why the last failed."""
        return f"{self.failed} of {self.tried} gathers {outcome}; the last: {self.reason}"


def progress(items: Iterable[Item], total: int | None, unit: str = "gather", step: str = "") -> Iterable[Item]:
    """The same items, with a bar and the time left if standard error is a terminal, or is passed on to one.

    step names one of several passes of a program.
    """
    if world.follower or not (sys.stderr.isatty() or os.environ.get("SUBBASALT_PROGRESS")):
        return items
    from tqdm import tqdm

    name = os.path.basename(sys.argv[0])
    if step:
        name += f", {step}"
    return tqdm(items, desc=name, total=total, unit=unit, leave=False, delay=0.5)


def counted(blocks: Iterable[Block], total: int, unit: str) -> Iterator[Block]:
    """The same blocks, with a progress bar that counts their rows."""
    bar: Iterable[object] = progress((), total, unit)
    for block in blocks:
        yield block
        if hasattr(bar, "update"):
            bar.update(len(block))
    deque(bar, 0)  # the end of its items clears it


def stream(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Yield work(item) in order. Only one item more than there are threads is held at a time."""
    threads = thread_count()
    if threads == 1:
        yield from map(work, items)
        return
    pool = ThreadPoolExecutor(threads)
    pending: deque[Future[Result]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def first_that_serves(items: Iterable[Item], use: Callable[[Item], Result], most: int) -> tuple[Result, Iterator[Item]]:
    """The result of the first item that raises no InputError, among the first most, and all the items again."""
    rest = iter(items)
    held = []
    for item in rest:
        held.append(item)
        try:
            return use(item), chain(held, rest)
        except InputError as error:
            if len(held) >= most:
                raise
            reason = error
    raise reason


def with_neighbours(items: Iterable[Item]) -> Iterator[tuple[Item, list[Item]]]:
    """Each item with the one before and the one after, where there are such."""
    held: deque[Item] = deque(maxlen=3)
    for item in items:
        held.append(item)
        if len(held) > 1:
            yield held[-2], [*list(held)[:-2], item]
    if held:
        yield held[-1], list(held)[-2:-1]
