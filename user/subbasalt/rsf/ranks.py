"""Standard input and output under MPI. Only rank 0 writes results and messages."""

import os
import sys

from subbasalt.core.errors import require
from subbasalt.rsf.header import SEPARATOR
from subbasalt.rsf.par import Par
from subbasalt.rsf.session import current, say
from subbasalt.runtime.world import is_rank, join, own_cores, thread_count, world

KEYS = ("--input", "--output")  # as sfmpi has them
_MAX_HEADER_BYTES = 1 << 24


def connect(shared: bool) -> None:
    """Join the MPI job if the program can share its work, and apply --input= and --output=."""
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
    """Refuse ranks that were started on different lines, whose gathers would be summed into one result."""
    stdin = os.path.realpath("/dev/stdin") if os.path.isfile("/dev/stdin") and not Par().string("--input") else ""
    jobs = world.comm.allgather({current.name, *sys.argv[1:], os.getcwd(), stdin})
    differences = ", ".join(sorted(set.union(*jobs) - set.intersection(*jobs))[:4])
    remedy = "all ranks of one MPI launcher share one job, so start each line with its own launcher"
    require(not differences, f"the ranks differ in their command, folder or input ({differences}): {remedy}")


def _share_header() -> None:
    """Give every rank the header on standard input, which the launcher pipes only to rank 0."""
    text = b""
    while (
        not world.follower and SEPARATOR not in text and len(text) < _MAX_HEADER_BYTES and (more := os.read(0, 65536))
    ):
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
