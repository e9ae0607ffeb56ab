"""Standard input and output for the ranks of an MPI job. Rank 0 alone writes, and speaks."""

import os
import sys

from subbasalt.core.errors import require
from subbasalt.rsf.header import SEPARATOR
from subbasalt.rsf.par import Par
from subbasalt.rsf.session import current, say
from subbasalt.runtime.world import is_rank, join, own_cores, thread_count, world

KEYS = ("--input", "--output")  # as sfmpi has them
_LONGEST = 1 << 24


def connect(shared: bool) -> None:
    """Join the job, if there is one to share, and put the files that the keys name on standard input and output."""
    source, target = (Par().string(key) for key in KEYS)
    if shared and is_rank():
        join()
        _require_one_job()
        if thread_count() > len(own_cores()):
            say(f"warning: {thread_count()} threads are bound to {len(own_cores())} cores: give mpiexec --bind-to none")
    comm = world.comm
    if source:
        _redirect(os.open(source, os.O_RDONLY), 0)
        current.protect(0)
    elif comm and not all(comm.allgather(os.path.isfile("/dev/stdin"))):
        _share_header()
    if world.follower:
        _redirect(os.open(os.devnull, os.O_WRONLY), 1)
    elif target:
        require(not current.is_input(target), f"{target} is an input, and is not overwritten: name another output")
        current.target = target


def _require_one_job() -> None:
    """Tasks that each have a line of their own would sum their gathers into one result."""
    stdin = os.path.realpath("/dev/stdin") if os.path.isfile("/dev/stdin") and not Par().string("--input") else ""
    jobs = world.comm.allgather({current.name, *sys.argv[1:], os.getcwd(), stdin})
    unlike = ", ".join(sorted(set.union(*jobs) - set.intersection(*jobs))[:4])
    remedy = "the ranks of one launcher share one job, so start each line by its own"
    require(not unlike, f"the ranks differ in their command, folder or input ({unlike}): {remedy}")


def _share_header() -> None:
    """The launcher pipes standard input to rank 0 only. A header is enough, since it names its binary."""
    text = b""
    while not world.follower and SEPARATOR not in text and len(text) < _LONGEST and (more := os.read(0, 65536)):
        text += more
    text = world.comm.bcast(text)
    require(SEPARATOR not in text, "each rank reads its own gathers, which a pipe does not allow: give --input=FILE")
    with open(os.memfd_create("header"), "w+b") as file:
        file.write(text)
        file.seek(0)
        os.dup2(file.fileno(), 0)


def _redirect(descriptor: int, standard: int) -> None:
    os.dup2(descriptor, standard)
    os.close(descriptor)
