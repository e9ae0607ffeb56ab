"""The one way to deal gathers to the ranks of an MPI job. Alone, it is runtime.stream.

Every rank runs the same main. Rank 0 hands out item numbers as threads come free, anywhere, and receives the results.
Each rank reads its own items, so an item must be cheap until it is worked on. Only main threads call MPI.
"""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any, TypeVar, cast

from subbasalt.core.errors import InputError, require
from subbasalt.runtime.stream import stream
from subbasalt.runtime.world import Dismissed, thread_count, world

Item = TypeVar("Item")
Result = TypeVar("Result")

_PAUSE = 0.002  # s between looks for a message; MPI's own wait would spin on a core
_BATCH = 8  # results for each thread that rank 0 collects before it sends them to all
_AHEAD = 4  # results for each thread that may wait for an earlier one


def deal(work: Callable[[Item], Result], items: Iterable[Item], last: bool = True) -> Iterator[Result]:
    """Yield work(item) in order, on rank 0 alone. Every rank must give the same items.

    After the last deal of a program only rank 0 goes on.
    """
    comm = world.comm
    if comm is None:
        yield from stream(work, items)
        return
    listed = list(items)
    slots, counts = zip(*comm.allgather((thread_count(), len(listed))), strict=True)
    require(len(set(counts)) == 1, "the ranks have come to different results: give them all one kind of processor")
    with _Hands(lambda index: work(listed[index])) as hands:
        if comm.rank:
            _serve(comm, hands)
        else:
            yield from _lead(comm, hands, len(listed), slots)
    if last and comm.rank:
        raise Dismissed


def share(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Yield work(item) in order, on every rank, so that all can go on together. An InputError too is raised on all."""
    comm = world.comm
    if comm is None:
        yield from stream(work, items)
        return

    def attempt(item: Item) -> tuple[Any, InputError | None]:
        try:
            return work(item), None
        except InputError as error:
            return None, error

    rest = iter(items)
    size = _BATCH * comm.allreduce(thread_count())
    while batch := list(islice(rest, size)):
        outcomes = deque(deal(attempt, batch, last=False))
        for _ in batch:
            result, error = from_leader(outcomes.popleft() if outcomes else (None, None))
            if error:
                raise error
            yield cast(Result, result)


def from_leader(value: Result) -> Result:
    """What rank 0 gives, on every rank."""
    return world.comm.bcast(value) if world.comm else value


class _Hands:
    """The threads of one rank. A report is an item number, its result, and any error."""

    def __init__(self, work: Callable[[int], Any]) -> None:
        self._work = work
        self._pool = ThreadPoolExecutor(thread_count())
        self._reports: SimpleQueue[tuple[int, Any, BaseException | None]] = SimpleQueue()

    def start(self, index: int) -> None:
        self._pool.submit(self._run, index)

    def report(self) -> tuple[int, Any, BaseException | None] | None:
        try:
            return self._reports.get(timeout=_PAUSE)
        except Empty:
            return None

    def _run(self, index: int) -> None:
        try:
            self._reports.put((index, self._work(index), None))
        except BaseException as error:  # rank 0 must hear of it, or it would wait for ever
            self._reports.put((index, None, error))

    def __enter__(self) -> "_Hands":
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)


def _lead(comm: Any, hands: _Hands, count: int, slots: Sequence[int]) -> Iterator[Any]:
    # One more than its threads, so that a rank does not idle while its result travels.
    free = deque(rank for turn in range(max(slots) + 1) for rank, own in enumerate(slots) if turn <= own)
    owners: dict[int, int] = {}
    done = {}
    due = 0
    ahead = _AHEAD * len(free)
    for wanted in range(count):
        while wanted not in done:
            while free and due < min(count, wanted + ahead):
                owners[due] = free.popleft()
                comm.send(due, owners[due]) if owners[due] else hands.start(due)
                due += 1
            if report := comm.recv() if comm.iprobe() else hands.report():
                index, done[index], error = report[0], report[1], report[2]
                if error:
                    raise error
                free.append(owners.pop(index))
        yield done.pop(wanted)
    for rank in range(1, comm.size):
        comm.send(None, rank)


def _serve(comm: Any, hands: _Hands) -> None:
    while True:
        while comm.iprobe(0):
            if (index := comm.recv(source=0)) is None:
                return
            hands.start(index)
        if report := hands.report():
            request = comm.isend(report, 0)
            while not request.Test():
                time.sleep(0.1 * _PAUSE)
