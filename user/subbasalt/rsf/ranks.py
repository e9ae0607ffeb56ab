"""Standard input and output for the ranks of an MPI job. Rank 0 alone writes, and speaks."""

import os

from subbasalt.core.errors import require
from subbasalt.rsf.header import SEPARATOR
from subbasalt.rsf.par import Par
from subbasalt.rsf.session import current
from subbasalt.runtime.world import join, launched_ranks, world

KEYS = ("--input", "--output")  # as sfmpi has them
_LONGEST = 1 << 24


def connect() -> None:
    """Join the job if there is one, and put the files that the keys name on standard input and output."""
    source, target = (Par().string(key) for key in KEYS)
    if launched_ranks() > 1:
        join()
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
