"""The memory that this process may have."""

import contextlib
import os
import resource
from functools import cache

from subbasalt.core.errors import require


def require_memory(size: float, what: str, remedy: str) -> None:
    """Refuse at once a job that needs more bytes than this process may have."""
    have = _memory()
    require(size <= have, f"{what} needs {size / 1e9:.3g} GB of memory, of {have / 1e9:.3g} here: {remedy}")


@cache
def _memory() -> int:
    """That of the machine, or the limit of a container, a batch job or ulimit."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), resource.getrlimit(resource.RLIMIT_AS)[0]]
    with contextlib.suppress(OSError), open("/proc/self/cgroup") as groups:
        parts = groups.read().rpartition("::")[2].strip().split("/")
        for depth in range(len(parts)):
            with (
                contextlib.suppress(OSError, ValueError),
                open(f"/sys/fs/cgroup{'/'.join(parts[: depth + 1])}/memory.max") as file,
            ):
                limits.append(int(file.read()))
    return min(limit for limit in limits if limit > 0)
