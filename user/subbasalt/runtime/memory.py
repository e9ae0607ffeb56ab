"""The memory that this process may have, and how it is given back."""

import ctypes
import os
import resource
from functools import cache

from subbasalt.core.errors import require
from subbasalt.runtime.cgroups import memory_limit

_M_TOP_PAD, _M_MMAP_THRESHOLD = -2, -3  # the numbers of two settings of glibc's mallopt
_SPARE_BYTES = 32 << 20  # of free memory that a thread keeps
_MIN_MAPPED_BYTES = 16 << 20  # the least allocation that is mapped alone


def require_memory(size: float, what: str, remedy: str) -> None:
    """Refuse at once a job that needs more bytes than this process may have."""
    have = _memory()
    require(size <= have, f"{what} needs {size / 1e9:.3g} GB of memory, of {have / 1e9:.3g} here: {remedy}")


def memory_share(wanted: float, takers: int) -> float:
    """The bytes that each of some users may take: as many as wanted, if half of the memory then stays free."""
    return min(wanted, 0.5 * _memory() / takers)


def keep_freed_memory() -> None:
    """Let one gather reuse the arrays of the last. glibc would return them, and page faults then cost up to a third.

    It changes the whole process, so programs call it and the library does not. Without glibc it does nothing.
    """
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_TOP_PAD, _SPARE_BYTES)
        mallopt(_M_MMAP_THRESHOLD, _MIN_MAPPED_BYTES)


@cache
def _memory() -> float:
    """The bytes of the machine, or the limit of a container, a batch job or ulimit."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), resource.getrlimit(resource.RLIMIT_AS)[0]]
    return min(limit for limit in (*limits, memory_limit()) if limit > 0)
