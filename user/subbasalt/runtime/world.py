"""The MPI job that this process is a rank of, if any."""

import array
import contextlib
import fcntl
import math
import os
import termios
import time
import warnings
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from subbasalt.core.errors import InputError, require
from subbasalt.runtime.cgroups import processor_limit

_MAX_READ_SECONDS = 5.0  # for the launcher to read a last message
_RELAY_SECONDS = 0.2  # for it to pass that on


class Dismissed(BaseException):
    """Ends the main of a rank other than 0, once it has done its share."""


@dataclass
class _World:
    comm: Any = None

    @property
    def follower(self) -> bool:
        return bool(self.comm and self.comm.rank)


world = _World()


def thread_count() -> int:
    """OMP_NUM_THREADS, or else every processor that this process may use."""
    asked = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if asked.isdigit() and int(asked) > 0:
        return int(asked)
    return math.ceil(min(len(own_cores()), processor_limit()))


def own_cores() -> set[int]:
    """The numbers of the processors that this process is bound to."""
    return set(os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(os.cpu_count() or 1))


def is_rank() -> bool:
    """Whether a launcher may have started this process beside others. The pieces of Madagascar's sfmpi are alone."""
    size = _launched_ranks()
    return (size > 1 or (not size and "PMI_PORT" in os.environ)) and "sfmpi" not in _ancestors()


def _launched_ranks() -> int:
    """How many ranks the launcher says that it started, or 0."""
    size = os.environ.get("PMI_SIZE") or os.environ.get("OMPI_COMM_WORLD_SIZE")
    if not size and os.environ.get("PMIX_RANK"):
        size = os.environ.get("SLURM_STEP_NUM_TASKS")
    return int(size) if size and size.isdigit() else 0


def join() -> None:
    """Start MPI. Ranks share the processors that they have in common, unless OMP_NUM_THREADS says otherwise."""
    try:
        with warnings.catch_warnings(action="ignore"):  # on a launcher of another library, which is refused below
            from mpi4py import MPI
    except (ImportError, RuntimeError):
        raise InputError("under mpiexec this needs mpi4py and an MPI library: pip install mpi4py") from None

    launched = _launched_ranks()
    library = MPI.get_vendor()[0]
    require(
        launched in (0, MPI.COMM_WORLD.size),
        f"the launcher started {launched} ranks that mpi4py cannot reach: use the mpiexec of its library, {library}",
    )
    world.comm = MPI.COMM_WORLD
    neighbours = world.comm.Split_type(MPI.COMM_TYPE_SHARED).allgather(own_cores())
    cores = sum(Fraction(1, sum(core in each for each in neighbours)) for core in own_cores())
    os.environ.setdefault("OMP_NUM_THREADS", str(max(int(min(cores, processor_limit() / len(neighbours))), 1)))


def abort() -> None:
    """End every rank, once the launcher has read standard error: it drops what is still in that pipe."""
    unread = array.array("i", [0])
    deadline = time.monotonic() + _MAX_READ_SECONDS
    with contextlib.suppress(OSError):
        while fcntl.ioctl(2, termios.FIONREAD, unread) == 0 and unread[0] and time.monotonic() < deadline:
            time.sleep(0.01)
    time.sleep(_RELAY_SECONDS)
    world.comm.Abort(1)


def _ancestors() -> list[str]:
    """The names of the three nearest ancestors of this process."""
    names: list[str] = []
    process = os.getppid()
    while process > 1 and len(names) < 3:
        try:
            with open(f"/proc/{process}/stat") as file:
                head, _, rest = file.read().rpartition(")")
        except OSError:
            break
        names.append(head.partition("(")[2])
        process = int(rest.split()[1])
    return names
