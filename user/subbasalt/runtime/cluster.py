"""Distribution of gathers over the ranks of an MPI job. Without MPI, it falls back on runtime.stream.

Every rank runs the same main. Rank 0 hands out item numbers as threads come free on any rank, and receives the results.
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

_POLL_SECONDS = 0.002  # s between looks for a message; MPI's own wait would spin on a core
_BATCH_PER_THREAD = 8  # results that rank 0 collects before it sends them to all
_BACKLOG_PER_THREAD = 4  # results that may wait for an earlier one


def deal(work: Callable[[Item], Result], items: Iterable[Item], last: bool = True) -> Iterator[Result]:
    """Yield work(item) in order, on rank 0 alone. Every rank must give the same items.

    After the last deal of a program only rank 0 goes on.
    """
    comm = world.comm
    if comm is None:
        yield from stream(work, items)
        return
    listed = list(items)
    threads, counts = zip(*comm.allgather((thread_count(), len(listed))), strict=True)
    require(len(set(counts)) == 1, "the MPI ranks computed different results: run them all on one kind of CPU")
    with _Workers(lambda index: work(listed[index])) as workers:
        if comm.rank:
            _serve(comm, workers)
        else:
            yield from _lead(comm, workers, len(listed), threads)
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
    size = _BATCH_PER_THREAD * comm.allreduce(thread_count())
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


class _Workers:
    """The threads of one rank. A report is an item number, its result, and any error."""

    def __init__(self, work: Callable[[int], Any]) -> None:
        self._work = work
        self._pool = ThreadPoolExecutor(thread_count())
        self._reports: SimpleQueue[tuple[int, Any, BaseException | None]] = SimpleQueue()

    def start(self, index: int) -> None:
        self._pool.submit(self._run, index)

    def report(self) -> tuple[int, Any, BaseException | None] | None:
        try:
            return self._reports.get(timeout=_POLL_SECONDS)
        except Empty:
            return None

    def _run(self, index: int) -> None:
        try:
            self._reports.put((index, self._work(index), None))
        except BaseException as error:  # rank 0 must hear of it, or it would wait for ever
            self._reports.put((index, None, error))

    def __enter__(self) -> "_Workers":
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)


def _lead(comm: Any, workers: _Workers, count: int, threads: Sequence[int]) -> Iterator[Any]:
    """On rank 0: hand out count items to the ranks, which have so many threads each, and yield results in order."""
    # One more than its threads, so that a rank does not idle while its result travels.
    free = deque(rank for turn in range(max(threads) + 1) for rank, own in enumerate(threads) if turn <= own)
    owners: dict[int, int] = {}
    done = {}
    unsent = 0
    backlog = _BACKLOG_PER_THREAD * len(free)
    for wanted in range(count):
        while wanted not in done:
            while free and unsent < min(count, wanted + backlog):
                owners[unsent] = free.popleft()
                if owners[unsent]:
                    comm.send(unsent, owners[unsent])
                else:
                    workers.start(unsent)
                unsent += 1
            if report := comm.recv() if comm.iprobe() else workers.report():
                index, result, error = report
                if error:
                    raise error
                done[index] = result
                free.append(owners.pop(index))
        yield done.pop(wanted)
    for rank in range(1, comm.size):
        comm.send(None, rank)


def _serve(comm: Any, workers: _Workers) -> None:
    """On any other rank: work on the item numbers that rank 0 sends, until it sends None."""
    while True:
        while comm.iprobe(0):
            if (index := comm.recv(source=0)) is None:
                return
            workers.start(index)
        if report := workers.report():
            request = comm.isend(report, 0)
            while not request.Test():
                time.sleep(0.1 * _POLL_SECONDS)
