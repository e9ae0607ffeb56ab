"""The limits that a container or a batch job sets through control groups, of either version."""

import math
from functools import cache
from pathlib import Path, PurePosixPath


def memory_limit() -> float:
    """The memory that the job may use, bytes; infinite if there is no limit."""
    found = [*_settings("", "memory.max"), *_settings("memory", "memory.limit_in_bytes")]
    return min((size for (size,) in found), default=math.inf)


@cache
def processor_limit() -> float:
    """The processors' worth of time that the job may use; infinite if there is no quota."""
    found = [*_settings("", "cpu.max"), *_settings("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us")]
    return min((quota / period for quota, period in found if quota > 0), default=math.inf)


def _settings(controller: str, *names: str) -> list[list[int]]:
    """The numbers in some files of this process's group and of each above it. Version 2 names no controller."""
    rows = (line.split(":", 2) for line in _text(Path("/proc/self/cgroup")).splitlines())
    groups = [PurePosixPath(path.lstrip("/")) for _, own, path in rows if controller in own.split(",")]
    folders = [Path("/sys/fs/cgroup", controller, each) for group in groups for each in (group, *group.parents)]
    found = [" ".join(_text(folder / name) for name in names).split() for folder in folders]
    return [[int(word) for word in words] for words in found if words and "max" not in words]


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""
